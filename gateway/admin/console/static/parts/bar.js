// The top of every page: the tabs, the exchange's time, and who is signed in.

import { moveClock } from "../actions/exchange.js";
import { h } from "../core/dom.js";
import { clockTime, dayOf, offsetOf } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { mayAct, state } from "../core/state.js";
import { PAGES } from "../pages/index.js";
import { actionButton } from "./dialog.js";
import { mark } from "./marks.js";

export function bar(current, isLive, signOut) {
  const { status, operator } = state;
  const tab = (page, index) => {
    const attributes = {
      href: linkTo(page.name),
      title: `Press ${index + 1}`,
      "aria-current": page === current ? "page" : null,
    };
    return h("a", attributes, page.title);
  };
  return [
    h("h1", null, "zaraba", status && h("span.note", null, whichExchange(status))),
    h("nav", { "aria-label": "Pages" }, PAGES.map(tab)),
    h(
      "div.status",
      null,
      status?.role === "standby" && mark("Standby", "wait"),
      status && (isLive ? mark("Live", "good") : mark("Stale", "bad")),
      status && clock(status),
      status?.clock === "movable" && actionButton("Move clock", moveClock),
      operator && h("span", null, operator.name, !mayAct() && h("span.dim", null, " (read-only)")),
      h("button", { type: "button", onclick: signOut }, "Sign out"),
    ),
  ];
}

function whichExchange({ rulebook, partition }) {
  return partition ? `${rulebook} · ${partition}` : rulebook;
}

function clock({ time }) {
  return h(
    "time",
    { title: "The exchange's time" },
    h("span.dim", null, dayOf(time), " "),
    h("strong", null, clockTime(time)),
    h("span.dim", null, " ", offsetOf(time)),
  );
}
