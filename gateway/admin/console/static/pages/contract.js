// One contract: its ladder, chart and trades.

import { bust, correct, halt, setBasePrice, setLimitWidth } from "../actions/market.js";
import { cancelOrders } from "../actions/orders.js";
import { at, get } from "../core/api.js";
import { h } from "../core/dom.js";
import { clockTime, figure } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { mayAct } from "../core/state.js";
import { chartArea, plot } from "../parts/chart.js";
import { actionButton } from "../parts/dialog.js";
import { feedNote, follow } from "../parts/feed.js";
import { choiceFilter, filters } from "../parts/filters.js";
import { ladder, LEVELS } from "../parts/ladder.js";
import { change, phaseMark, phaseNote, sideMark } from "../parts/marks.js";
import { overridesInForce } from "../parts/overrides.js";
import { facts, panel } from "../parts/panel.js";
import { column, figures, table } from "../parts/table.js";

const BAR_WIDTHS = [
  ["10", "10 seconds"],
  ["60", "1 minute"],
  ["300", "5 minutes"],
  ["900", "15 minutes"],
];
const TRADES = 200;

let lastSymbol = null; // The tab goes back to it.

async function load(query) {
  const { contracts } = await get("board");
  const named = (symbol) => contracts.find((each) => each.symbol === symbol);
  if (query.symbol && !named(query.symbol)) {
    contracts.push(...(await get("spreads")).filter(({ symbol }) => symbol === query.symbol));
  }
  const contract = query.symbol ? named(query.symbol) : (named(lastSymbol) ?? busiest(contracts));
  if (!contract) return { contracts };
  const { symbol } = contract;
  lastSymbol = symbol;
  const chart = await get(at`chart/${symbol}`, { seconds: query.seconds, limit: TRADES });
  return {
    contracts,
    contract,
    chart,
    latest: await follow(["trades", symbol], () => ({ trades: chart.trades })),
    book: await get(at`depth/${symbol}`, { levels: LEVELS }),
    overrides: await get("measures"),
  };
}

const busiest = (contracts) => contracts.toSorted((a, b) => b.volume - a.volume)[0];

function view(loaded, query) {
  const { contracts, contract, chart, book } = loaded;
  const symbols = contracts.map(({ symbol }) => [symbol, symbol]);
  const picker = filters([choiceFilter("Contract", "symbol", contract?.symbol, symbols)]);
  if (!contract) {
    return h("section.strip", null, picker, `${query.symbol ?? "A contract"} is not listed.`);
  }
  const orders = linkTo("orders", { symbol: contract.symbol, status: "working" });
  const widths = filters([choiceFilter("Bars", "seconds", String(chart.seconds), BAR_WIDTHS)]);
  return [
    summary(picker, loaded),
    panel("Depth", { tools: h("a", { href: orders }, "Working orders") }, ladder(book, contract)),
    panel(
      "Price",
      { tools: widths },
      chart.bars.length
        ? chartArea(chart)
        : h("p.empty", null, "The chart starts with the day's first trade."),
    ),
    trades(loaded),
  ];
}

function summary(picker, { contract, overrides }) {
  const { symbol, product, tick, lower_limit, upper_limit } = contract;
  const covers = (scope) =>
    (scope.symbol ?? symbol) === symbol && (scope.product ?? product) === product;
  const halts = contract.phase === "CONTINUOUS" ? [] : overrides.halts.filter(covers);
  return h(
    "section.strip",
    null,
    picker,
    h(
      "p.quote",
      null,
      h("strong", null, figure(contract.last_price, tick) || "–"),
      change(contract.change, tick),
    ),
    h("p", null, phaseMark(contract), h("span.note", null, " ", phaseNote(contract))),
    h(
      "div.tools",
      null,
      actionButton("Halt", () => halt([contract])),
      !contract.near && actionButton("Base price", () => setBasePrice(contract)),
      !contract.near && actionButton("Limit width", () => setLimitWidth([contract])),
      actionButton("Cancel orders", () => cancelOrders([contract])),
    ),
    facts([
      ["Open", figure(contract.open, tick)],
      ["High", figure(contract.high, tick)],
      ["Low", figure(contract.low, tick)],
      ["Volume", figure(contract.volume)],
      ["Open interest", figure(contract.open_interest)],
      ["Base price", figure(contract.base_price, tick)],
      ["Limits", lower_limit && `${figure(lower_limit, tick)} to ${figure(upper_limit, tick)}`],
      ["Tick", tick],
      ["Last trading day", contract.last_trading_day],
    ]),
    overridesInForce({ halts, limit_widths: overrides.limit_widths.filter(covers) }),
  );
}

function trades({ contract: { symbol, tick }, latest }) {
  const taker = (trade) => (trade.spread_leg ? "Leg" : sideMark(trade.aggressor) || "Auction");
  const revise = (trade) => [
    !trade.spread_leg && actionButton("Correct", () => correct(symbol, trade)),
    actionButton("Bust", () => bust(symbol, trade)),
  ];
  const columns = [
    column("Id", "trade_id", "number dim"),
    column("Time", ({ time }) => h("time", { title: time }, clockTime(time))),
    column("Price", ({ price }) => figure(price, tick), "number strong"),
    figures("Lots", "quantity"),
    column("Taker", taker),
    mayAct() && column("", revise, "buttons"),
  ];
  return panel(
    "Trades",
    { note: feedNote(latest), style: "feed" },
    table(columns, latest.trades, { key: "trade_id", empty: "No trade yet in this trading day." }),
  );
}

function drawn({ chart, contract }) {
  if (contract) plot(chart, contract);
}

export default { name: "contract", title: "Contract", load, view, drawn };
