// The operator's halts and limit widths that are in force, each with the way to end it.

import { restoreLimitWidth, resume } from "../actions/market.js";
import { reach } from "../actions/scope.js";
import { h } from "../core/dom.js";
import { figure } from "../core/format.js";
import { actionButton } from "./dialog.js";
import { mark } from "./marks.js";

export function overridesInForce({ halts, limit_widths }) {
  const item = (text, tone, button) => h("li", { key: text }, mark(text, tone), button);
  const items = [
    ...halts.map((scope) =>
      item(
        `Halted: ${reach(scope)}`,
        "bad",
        actionButton("Resume", () => resume(scope)),
      ),
    ),
    ...limit_widths.map(({ width, ...scope }) =>
      item(
        `Limits ±${figure(width)}: ${reach(scope)}`,
        "wait",
        actionButton("Restore", () => restoreLimitWidth(scope)),
      ),
    ),
  ];
  return items.length > 0 && h("ul.overrides", { "aria-label": "Overrides in force" }, items);
}
