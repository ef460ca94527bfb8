// A contract's bars in Plotly's terms. It reads markup in text, so it gets only figures and times.

import { placesOf } from "../core/decimal.js";
import { clockTime, figure } from "../core/format.js";

const FEWEST_BARS = 24;
const PRICES = ["open", "high", "low", "close"];

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

// Times are read and written as if in UTC, so that Plotly shows them in the exchange's zone.
const startMs = (bar) => Date.parse(`${bar.time.slice(0, 19)}Z`);
const plain = (ms) => new Date(ms).toISOString().slice(0, 19);

export function traces({ bars, seconds }, { tick }) {
  const x = bars.map((bar) => plain(startMs(bar)));
  const series = (rows) =>
    Object.fromEntries(PRICES.map((key) => [key, rows.map((bar) => Number(bar[key]))]));
  const tip = (bar) => [
    clockTime(bar.time),
    ...PRICES.map((key) => `${key} ${figure(bar[key], tick)}`),
    `volume ${figure(bar.volume)}`,
  ];
  const candles = {
    type: "candlestick",
    x,
    ...series(bars),
    // A rise is hollow and a fall is solid.
    increasing: { line: { color: colour("good"), width: 1 }, fillcolor: colour("panel") },
    decreasing: { line: { color: colour("bad"), width: 1 }, fillcolor: colour("bad") },
    text: bars.map((bar) => tip(bar).join("<br>")),
    hoverinfo: "text",
  };
  // Candles are as wide as the nearest two are apart. This unseen one makes that a bar's length.
  const spacer = {
    type: "candlestick",
    x: [plain(startMs(bars[0]) - seconds * 1000)],
    ...series(bars.slice(0, 1)),
    opacity: 0,
    hoverinfo: "skip",
  };
  const volume = {
    type: "bar",
    x,
    y: bars.map((bar) => bar.volume),
    yaxis: "y2",
    width: seconds * 500,
    marker: { color: colour("edge"), line: { width: 0 } },
    hoverinfo: "skip",
  };
  return [candles, spacer, volume];
}

/** `zoom` is the range of times that the reader has chosen, if any. */
export function layout({ bars, seconds }, { tick, base_price }, zoom) {
  const axis = { gridcolor: colour("rule"), zeroline: false, automargin: true };
  const side = { ...axis, side: "right", fixedrange: true, ticklabelstandoff: 6 };
  const font = {
    color: colour("dim"),
    family: getComputedStyle(document.body).fontFamily,
    size: 11,
  };
  const low = Math.min(...bars.map((bar) => Number(bar.low)));
  const high = Math.max(...bars.map((bar) => Number(bar.high)));
  const room = Math.max((high - low) / 8, 3 * Number(tick));
  return {
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    font,
    margin: { t: 10, r: 56, b: 28, l: 12 },
    showlegend: false,
    hovermode: "x",
    hoverlabel: {
      bgcolor: colour("raised"),
      bordercolor: colour("edge"),
      font: { ...font, color: colour("text"), size: 12 },
      align: "left",
    },
    xaxis: {
      ...axis,
      type: "date",
      anchor: "y2",
      range: zoom ?? wholeRange(bars, seconds * 1000),
      rangeslider: { visible: false },
      tickformat: seconds < 60 ? "%H:%M:%S" : "%H:%M",
      ticklabelstandoff: 4,
    },
    yaxis: {
      ...side,
      domain: [0.2, 1],
      range: [low - room, high + room],
      tickformat: `,.${placesOf(tick)}f`,
      nticks: Math.min(12, Math.round((high - low + 2 * room) / Number(tick))),
    },
    yaxis2: { ...side, domain: [0, 0.15], nticks: 3, tickformat: ",d" },
    shapes: base_price ? [baseLine(Number(base_price), font)] : [],
  };
}

/** Wide enough that the first few bars are not drawn huge. */
function wholeRange(bars, widthMs) {
  const [first, last] = [bars[0], bars.at(-1)].map(startMs);
  return [Math.min(first - widthMs, last - FEWEST_BARS * widthMs), last + 0.9 * widthMs].map(plain);
}

const baseLine = (y, font) => ({
  type: "line",
  xref: "paper",
  x0: 0,
  x1: 1,
  y0: y,
  y1: y,
  layer: "above",
  line: { color: font.color, width: 1, dash: "dot" },
  label: { text: "Base price", textposition: "start", font },
});
