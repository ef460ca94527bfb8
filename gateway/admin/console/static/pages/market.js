// Every contract on one line.

import { announce } from "../actions/exchange.js";
import { importBasePrices } from "../actions/imports.js";
import { halt } from "../actions/market.js";
import { cancelOrders } from "../actions/orders.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { figure } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { actionButton } from "../parts/dialog.js";
import { choiceFilter, filters, fits, flagFilter, textFilter } from "../parts/filters.js";
import { change, phaseMark, phaseNote } from "../parts/marks.js";
import { overridesInForce } from "../parts/overrides.js";
import { facts, panel } from "../parts/panel.js";
import { column, figures, prices, table } from "../parts/table.js";

const PHASES = [
  ["", "All"],
  ["CONTINUOUS", "Continuous"],
  ["PRE_OPEN", "Pre-open"],
  ["PRE_CLOSE", "Pre-close"],
  ["HALTED", "Halted"],
  ["CLOSED", "Closed"],
];

const COLUMNS = [
  column("Contract", "symbol", "strong"),
  column(
    "Phase",
    (row) => [phaseMark(row), h("span.note", { title: phaseNote(row) }, " ", phaseNote(row))],
    "phase",
  ),
  prices("Last", "last_price", "strong"),
  column("Change", (row) => change(row.change, row.tick), "number"),
  figures("Lots", "bid_quantity", "dim"),
  prices("Bid", "bid", "buy"),
  prices("Ask", "ask", "sell"),
  figures("Lots", "ask_quantity", "dim"),
  prices("Open", "open", "wide"),
  prices("High", "high", "wide"),
  prices("Low", "low", "wide"),
  figures("Volume", (row) => row.volume || null),
  figures("Open int.", (row) => row.open_interest || null),
  prices("Base", "base_price"),
  prices("Lower limit", "lower_limit", "dim"),
  column("", withinLimits),
  column("Upper limit", (row) => figure(row.upper_limit, row.tick), "dim"),
  column("Last day", "last_trading_day", "dim wide"),
];

async function load(query) {
  return {
    quotes: await get("board"),
    spreads: query.spreads ? await get("spreads") : [],
    overrides: await get("measures"),
  };
}

/** Where the last price lies between the limits. */
function withinLimits({ last_price, lower_limit, upper_limit }) {
  if ([last_price, lower_limit, upper_limit].includes(null)) return null;
  const share = (last_price - lower_limit) / (upper_limit - lower_limit || 1);
  return h("span.range", { share: Math.min(1, Math.max(0, share)) });
}

function view({ quotes, spreads, overrides }, query) {
  const all = [...quotes.contracts, ...spreads];
  const rows = all.filter((row) => fits(query.find, row.symbol) && fits(query.phase, row.phase));
  const firsts = new Set(
    rows.filter((row, index) => index && row.product !== rows[index - 1].product),
  );
  const tools = filters([
    textFilter("Find", "find", query),
    choiceFilter("Phase", "phase", query.phase, PHASES),
    flagFilter("Spreads too", "spreads", query),
  ]);
  return [
    summary(quotes, overrides),
    panel(
      "Contracts",
      { note: rows.length < all.length ? `${rows.length} of ${all.length}` : all.length, tools },
      table(COLUMNS, rows, {
        key: "symbol",
        empty: "No contract fits.",
        link: ({ symbol }) => linkTo("contract", { symbol }),
        style: (row) =>
          `${row.phase === "HALTED" ? "alarm" : ""} ${firsts.has(row) ? "first" : ""}`,
      }),
    ),
  ];
}

function summary({ trading_day, contracts }, overrides) {
  const count = (phase) => contracts.filter((row) => row.phase === phase).length;
  const total = (key) => figure(contracts.reduce((lots, row) => lots + row[key], 0));
  return h(
    "section.strip",
    null,
    facts([
      ["Trading day", trading_day],
      ...PHASES.slice(1).map(([phase, name]) => [name, count(phase)]),
      ["Volume", total("volume")],
      ["Open interest", total("open_interest")],
    ]),
    h(
      "div.tools",
      null,
      actionButton("Halt", () => halt(contracts)),
      actionButton("Cancel orders", () => cancelOrders(contracts)),
      actionButton("Announce", announce),
      actionButton("Import base prices", importBasePrices),
    ),
    overridesInForce(overrides),
  );
}

export default { name: "market", title: "Market", load, view };
