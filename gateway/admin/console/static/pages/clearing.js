// One trading day's settlement prices and statements, with the cases and payments that are open.

import { approve, overrideSettlement, reject } from "../actions/clearing.js";
import { importSettlementPrices } from "../actions/imports.js";
import { at, get, tryGet } from "../core/api.js";
import { sign, sum } from "../core/decimal.js";
import { h } from "../core/dom.js";
import { dayAndTime, words } from "../core/format.js";
import { memo } from "../core/memo.js";
import { state } from "../core/state.js";
import { actionButton } from "../parts/dialog.js";
import { csvButton } from "../parts/download.js";
import { choiceFilter, filters, fits, textFilter } from "../parts/filters.js";
import { change, mark, quoted, sideMark } from "../parts/marks.js";
import { facts, panel, stack, unlessRefused } from "../parts/panel.js";
import { column, figures, table } from "../parts/table.js";

const VARIATIONS = ["trade_variation", "mark_variation", "final_settlement"];
const MARGINS = ["margin", "collateral", "call"];

const daysRun = memo();
const statementsOf = memo();
const issuedOn = memo();
const symbolsOf = memo();

async function load(query) {
  const clearing = await get("clearing-status");
  const { days } = await daysRun(clearing.last_run, () => get("reports"));
  const day = query.day ?? clearing.last_run ?? state.status.trading_day;
  const contracts = await symbolsOf(state.status.trading_day, () => get("contracts"));
  const isRun = days.includes(day);
  const payments = await get("payments");
  const known = [...days, ...clearing.open_days.map(({ trading_day }) => trading_day)];
  const changes = JSON.stringify([day, clearing.last_run, payments]);
  return {
    clearing,
    days,
    day,
    symbols: contracts.map(({ symbol }) => symbol),
    prices: await tryGet(at`settlement-prices/${day}`),
    statements: isRun ? await statementsOf(day, () => get(at`statements/${day}`)) : null,
    cases: await get("cases"),
    payments,
    issued: await issuedOn(changes, () =>
      paymentsOf(
        day,
        known.find((each) => each > day),
      ),
    ),
  };
}

/** A day's payments as they last stood. They are settled on the next, and filed under that. */
async function paymentsOf(day, nextDay) {
  const filedUnder = async (each) =>
    (await tryGet(at`reports/${each}/payments`, { so_far: true })).found?.rows ?? [];
  const latest = new Map((await filedUnder(day)).map((row) => [row.payment, row]));
  for (const row of nextDay ? await filedUnder(nextDay) : []) {
    if (latest.has(row.payment)) latest.set(row.payment, row);
  }
  return [...latest.values()].filter(({ payment }) => payment !== null);
}

function view(loaded, query) {
  return [
    summary(loaded, query),
    settlementPrices(loaded),
    stack(statements(loaded, query), payments(loaded, query), cases(loaded.cases)),
  ];
}

function summary({ clearing, days, day }, query) {
  const [next] = clearing.open_days;
  const open = clearing.open_days.map(({ trading_day }) => trading_day);
  const choices = [...new Set([...days, ...open, day])].sort().reverse();
  const label = (each) => [each, open.includes(each) ? `${each} (open)` : each];
  const { run } = clearing;
  return h(
    "section.strip",
    null,
    filters([
      choiceFilter("Trading day", "day", day, choices.map(label)),
      textFilter("Participant or account", "find", query),
    ]),
    facts([
      ["Clearing", clearing.halted && mark("Halted by a fault", "bad")],
      ["Running", run && mark(`Stage ${run.stage_number} of ${run.stages}`, "wait")],
      ["Last day run", clearing.last_run ?? "None"],
      ["Next cutoff", dayAndTime(next?.cutoff)],
      ["Next daily run", dayAndTime(next?.daily_run)],
      ["Default period ends", clearing.default_period_ends],
    ]),
  );
}

function settlementPrices({ clearing, day, prices, symbols }) {
  const open = clearing.open_days.map(({ trading_day }) => trading_day);
  const tools = [
    open.length > 0 && [
      actionButton("Override", () => overrideSettlement(open, day, symbols)),
      actionButton("Import", () => importSettlementPrices(open, day)),
    ],
    prices.found?.length > 0 && csvButton(at`settlement-prices/${day}`, `settlement-prices-${day}`),
  ];
  const columns = [
    column("Contract", "symbol"),
    figures("Price", "price", "strong"),
    column(
      "Method",
      ({ method }) => (method === "override" ? mark("Override", "wait") : words(method)),
      "dim",
    ),
  ];
  const empty = "Prices are fixed at the close. Until then only overrides are shown.";
  return panel(
    "Settlement prices",
    { tools },
    unlessRefused(prices, (rows) => table(columns, rows, { key: "symbol", empty })),
  );
}

function statements({ day, statements }, query) {
  const rows = (statements ?? []).filter((row) =>
    fits(query.find, row.participant, row.account, row.name),
  );
  // Accounts with nothing to show go last.
  const isIdle = (row) => [...VARIATIONS, ...MARGINS].every((key) => !sign(row[key]));
  rows.sort((a, b) => isIdle(a) - isIdle(b));
  const variations = VARIATIONS.filter(
    (key) => key !== "final_settlement" || rows.some((row) => sign(row[key])),
  );
  const totals = [...VARIATIONS, ...MARGINS].map((key) => [key, sum(rows.map((row) => row[key]))]);
  const whole = ({ participant }) =>
    participant &&
    csvButton(at`statement/${day}/${participant}`, `statement-${day}-${participant}`);
  const columns = [
    column("Account", "account"),
    column("Name", ({ name }) => quoted(name), "dim fill"),
    column("Participant", "participant"),
    ...variations.map((key) => column(words(key), (row) => change(row[key]), "number")),
    ...MARGINS.map((key) => figures(words(key), key)),
    column("", whole, "buttons"),
  ];
  const tools = statements && csvButton(at`statements/${day}`, `statements-${day}`, "All as CSV");
  return panel(
    "Statements",
    { note: "Variation above zero is received", tools, style: "major" },
    table(columns, rows, {
      key: "account",
      empty: statements ? "No account fits." : `Statements come with the daily run of ${day}.`,
      total: { account: "Total", ...Object.fromEntries(totals) },
    }),
  );
}

const PAYMENT_TONES = { due: "open", settled: "good", missed: "bad", withheld: "bad" };

/** Those that the day issued, as they now stand, and any other that is unsettled. */
function payments({ day, payments, issued }, query) {
  const unsettled = new Set(payments.map(({ payment }) => payment));
  const ended = issued
    .filter(({ payment }) => !unsettled.has(payment))
    .map((row) => (row.state === "due" ? { ...row, state: "no longer due" } : row));
  const rows = [...payments, ...ended].filter((row) =>
    fits(query.find, row.participant, row.account),
  );
  const columns = [
    column("Payment", "payment", "number"),
    column("State", (row) => mark(words(row.state), PAYMENT_TONES[row.state] ?? "idle")),
    column("Kind", ({ kind }) => words(kind)),
    column("Participant", "participant"),
    column("For", ({ account, pool }) => account || words(pool), "fill"),
    column("Amount", ({ amount }) => change(amount), "number"),
    column("Due", ({ due }) => dayAndTime(due), "dim"),
  ];
  return panel(
    "Payments",
    { note: `All that are unsettled, and those of ${day}` },
    table(columns, rows, { key: "payment", empty: "There are no payments." }),
  );
}

function cases(all) {
  const pending = all.filter(({ outcome }) => outcome === "pending");
  const isOurs = (row) => row.awaits_approval && !row.awaits.length;
  const decide = (filing) => [
    isOurs(filing) && actionButton("Approve", () => approve(filing)),
    actionButton("Reject", () => reject(filing)),
  ];
  const columns = [
    column("Case", "case", "number"),
    column("Awaits", (row) => (isOurs(row) ? mark("Approval", "wait") : row.awaits.join(", "))),
    column(
      "Filing",
      (row) => words(row.filing) + (row.terms.kind ? ` (${row.terms.kind})` : ""),
      "fill",
    ),
    column("Filer", "filer"),
    column("Contract", "symbol"),
    column("Side", ({ side }) => sideMark(side)),
    figures("Lots", "lots"),
    figures("Price", "price"),
    column("Lapses", ({ lapses }) => dayAndTime(lapses), "dim"),
    column("", decide, "buttons"),
  ];
  return panel(
    "Pending cases",
    { note: `${pending.filter(isOurs).length} for approval`, style: "minor" },
    table(columns, pending, { key: "case", empty: "No case is pending." }),
  );
}

export default { name: "clearing", title: "Clearing", pauseMs: 3000, load, view };
