// A table of rows that may change under the reader.

import { h } from "../core/dom.js";
import { figure } from "../core/format.js";
import { go } from "../core/route.js";

const MOST_ROWS = 1000;

const reader = (cell) => (typeof cell === "function" ? cell : (row) => row[cell]);

/** `cell` is a row's key, or a function of the row. `style` is a list of CSS classes. */
export const column = (title, cell, style = "") => ({ title, cell: reader(cell), style });

/** Aligned right, and with its thousands marked. */
export function figures(title, cell, style = "") {
  const read = reader(cell);
  return column(title, (row) => figure(read(row)), `number ${style}`);
}

/** For rows that have a `tick`. */
export const prices = (title, key, style = "") =>
  column(title, (row) => figure(row[key], row.tick), `number ${style}`);

/**
 * `key` identifies a row, `link` is where a click on it leads, `isChosen` marks the one on show
 * elsewhere, and `style` gives its classes. A column that is false is left out.
 */
export function table(columns, rows, { key, empty, link, isChosen, style, total }) {
  if (!rows.length) return h("p.empty", null, empty);
  const shown = columns.filter(Boolean);
  const heading = ({ title, style }) => h("th", { class: style, scope: "col" }, title);
  const cell = (row) => (each) => h("td", { class: each.style }, each.cell(row));
  const line = (row) =>
    h(
      "tr",
      {
        key: reader(key)(row),
        class: style?.(row),
        "aria-current": isChosen?.(row) ? "true" : null,
        ...(link?.(row) && following(link(row))),
      },
      shown.map(cell(row)),
    );
  return [
    h(
      "table",
      null,
      h("thead", null, h("tr", null, shown.map(heading))),
      h("tbody", null, rows.slice(0, MOST_ROWS).map(line)),
      total && h("tfoot", null, h("tr", null, shown.map(cell(total)))),
    ),
    rows.length > MOST_ROWS &&
      h("p.empty", null, `These are the first ${figure(MOST_ROWS)} of ${figure(rows.length)}.`),
  ];
}

function following(link) {
  return {
    tabindex: 0,
    onclick(event) {
      if (!event.target.closest("a, button") && getSelection().isCollapsed) go(link);
    },
    onkeydown(event) {
      const row = event.currentTarget;
      if (event.target !== row) return;
      if (event.key === "Enter") go(link);
      const step = { ArrowUp: row.previousSibling, ArrowDown: row.nextSibling }[event.key];
      if (step) {
        event.preventDefault();
        step.focus();
      }
    },
  };
}
