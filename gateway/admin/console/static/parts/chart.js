// Keeps the price chart drawn: as bars arrive, as its panel is resized, and as the reader zooms.

import { h, render } from "../core/dom.js";
import { layout, traces } from "./candles.js";
import { loadPlotly } from "./plotly.js";

const OPTIONS = { displayModeBar: false, showTips: false, doubleClick: false };

let current = null;

/** A new subject gets a new element, and with it no zoom. */
export const chartArea = ({ symbol, seconds, trading_day }) =>
  h("div.chart", {
    key: `${symbol} ${seconds} ${trading_day}`,
    foreign: true,
    role: "img",
    "aria-label": `The price and volume of ${symbol} in this trading day`,
  });

/** Call it after each drawing of the page. */
export function plot(history, contract) {
  const area = document.querySelector(".chart");
  if (current?.area !== area) {
    current?.release();
    current = area && new Chart(area);
  }
  current?.show(history, contract);
}

class Chart {
  #subject = null;
  #drawn = null;
  #zoom = null;
  #isListening = false;
  #sizes = new ResizeObserver(() => this.area.isConnected && window.Plotly.Plots.resize(this.area));

  constructor(area) {
    this.area = area;
  }

  async show(history, contract) {
    this.#subject = [history, contract];
    const Plotly = await loadPlotly().catch((error) => {
      render(this.area, h("p.empty", null, error.message));
    });
    const wanted = JSON.stringify([history.bars, contract.base_price, this.#zoom]);
    if (!Plotly || !this.area.isConnected || wanted === this.#drawn) return;
    if (this.#drawn === null) render(this.area);
    this.#drawn = wanted;
    const view = layout(history, contract, this.#zoom && [...this.#zoom]);
    await Plotly.react(this.area, traces(history, contract), view, OPTIONS);
    if (!this.#isListening && this.area.isConnected) this.#listen();
  }

  release() {
    this.#sizes.disconnect();
    window.Plotly?.purge(this.area);
  }

  #listen() {
    this.#isListening = true;
    this.#sizes.observe(this.area);
    this.area.on("plotly_relayout", (change) => {
      const ends = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (ends.every(Boolean)) this.#zoom = ends;
    });
    this.area.on("plotly_doubleclick", () => {
      [this.#zoom, this.#drawn] = [null, ""];
      this.show(...this.#subject);
    });
  }
}
