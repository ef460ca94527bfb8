// The audit trail: who did what, and why.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { dayOf, preciseTime, terms, words } from "../core/format.js";
import { feedNote, follow, nothingFound, paging } from "../parts/feed.js";
import { choiceFilter, filters, textFilter } from "../parts/filters.js";
import { quoted } from "../parts/marks.js";
import { deliveryMark } from "../parts/message.js";
import { panel } from "../parts/panel.js";
import { column, table } from "../parts/table.js";

const LONGEST_TERMS = 400;
const KINDS = [
  ["operator", "Operators' actions"],
  ["command", "The exchange's own steps"],
  ["in", "Messages in"],
  ["out", "Reports out"],
  ["notice", "Session messages out"],
  ["resend", "Resends"],
  ["all", "Everything"],
];

function load({ kind = "operator", session, after }) {
  const search = { kind: kind === "all" ? null : kind, session, after };
  return follow(["audit", search], () => get("audit", search));
}

function says(entry) {
  const text = terms(entry.terms);
  const short = text.length > LONGEST_TERMS ? `${text.slice(0, LONGEST_TERMS)}…` : text;
  return [
    h("bdi", { title: text }, short || entry.summary),
    deliveryMark(entry) && h("div", null, deliveryMark(entry)),
    entry.refused && h("div.down", null, "Refused: ", quoted(entry.refused)),
  ];
}

const COLUMNS = [
  column(
    "Time",
    ({ time }) => h("time", { title: time }, `${dayOf(time)} ${preciseTime(time)}`),
    "dim",
  ),
  column(
    "Who",
    ({ kind, operator, session }) =>
      kind === "operator" && !operator ? "An operator" : quoted(operator ?? session) || "Exchange",
    "strong clip",
  ),
  column("What", ({ kind, name }) => (["operator", "command"].includes(kind) ? words(name) : name)),
  column("Terms", says, "wrap most"),
  column("Reason", ({ reason }) => quoted(reason), "wrap rest"),
];

function view(trail, query) {
  const tools = filters(
    [
      choiceFilter("Show", "kind", query.kind ?? "operator", KINDS),
      textFilter("Session", "session", query),
    ],
    ["after"],
  );
  return panel(
    "Audit trail",
    { note: feedNote(trail), tools, style: "feed" },
    table(COLUMNS, trail.rows, {
      key: "id",
      empty: nothingFound(trail, "entry"),
      style: ({ refused }) => refused && "alarm",
    }),
    paging(trail, query),
  );
}

export default { name: "audit", title: "Audit", pauseMs: 2000, load, view };
