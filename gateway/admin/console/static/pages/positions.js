// Positions against their limits, fullest first.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { figure, words } from "../core/format.js";
import { linkWith } from "../core/route.js";
import { follow } from "../parts/feed.js";
import { filters, textFilter } from "../parts/filters.js";
import { contractLink, mark, quoted } from "../parts/marks.js";
import { panel } from "../parts/panel.js";
import { column, figures, table } from "../parts/table.js";

const NEAR_PERCENT = 80;

const toneOf = ({ percent }) => (percent >= 100 ? "bad" : percent >= NEAR_PERCENT ? "wait" : "");

function status(row) {
  const room = row.limit - row.held - row.working;
  const text = room < 0 ? "Over the limit" : room === 0 ? "At the limit" : "Near the limit";
  return toneOf(row) && mark(text, toneOf(row));
}

const meter = (row) =>
  row.limit !== null &&
  h("span.meter", { class: toneOf(row), share: Math.min(1, row.percent / 100) });

const COLUMNS = [
  column("Owner", ({ owner }) => quoted(owner), "strong clip"),
  column("As", ({ kind }) => words(kind), "dim"),
  column("Contract", (row) =>
    row.symbol ? contractLink(row.symbol) : `${row.product}, all months`,
  ),
  column("Side", ({ direction }) =>
    h(direction === "long" ? "span.buy" : "span.sell", null, words(direction)),
  ),
  figures("Held", "held", "strong"),
  figures("Working", "working"),
  column("Limit", ({ limit }) => figure(limit) || h("span.dim", null, "None"), "number"),
  figures("Room", (row) => (row.limit === null ? null : row.limit - row.held - row.working)),
  column("Used", ({ percent }) => percent !== null && `${percent}%`, "number"),
  column("", meter),
  column("Status", status),
  column("Limit from", (row) => (row.kind === "account" ? "The account's own" : row.source), "dim"),
];

const key = (row) => JSON.stringify([row.kind, row.owner, row.product, row.symbol, row.direction]);

/** While the list is being read its figures change, but its rows keep their places. */
async function load({ owner, after }) {
  const usage = await get("position-usage", { owner, after });
  const { rows, isPaused } = await follow(["positions", owner, after], () => usage);
  const places = new Map(rows.map((row, place) => [key(row), place]));
  const placeOf = (row) => places.get(key(row)) ?? places.size;
  return { ...usage, isPaused, rows: usage.rows.toSorted((a, b) => placeOf(a) - placeOf(b)) };
}

function view(usage, query) {
  const { rows, total, next_after } = usage;
  const pages = [
    query.after && h("a", { href: linkWith({ after: null }) }, "Fullest"),
    next_after && h("a", { href: linkWith({ after: next_after }) }, "Next"),
  ];
  const order = usage.isPaused ? "kept in place while you read" : "fullest first";
  const note = `${figure(rows.length)} of ${figure(total)}, ${order}`;
  const tools = filters([textFilter("Account or holder", "owner", query, 16)], ["after"]);
  return panel(
    "Positions against limits",
    { note, tools, style: "feed" },
    table(COLUMNS, rows, { key, empty: "Nothing is held or working." }),
    pages.some(Boolean) && h("p.paging", null, pages),
  );
}

export default { name: "positions", title: "Positions", pauseMs: 2000, load, view };
