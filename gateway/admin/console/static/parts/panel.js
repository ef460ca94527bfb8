// The boxes that a page is made of.

import { h } from "../core/dom.js";

/** `tools` sit beside the title, `lead` stays under it, and the body scrolls by itself. */
export function panel(title, { note, tools, lead, style } = {}, ...body) {
  return h(
    "section.panel",
    { class: style, "aria-label": title },
    h(
      "header",
      null,
      h("h2", null, title),
      note && h("span.note", null, note),
      h("div.tools", null, tools),
    ),
    lead && h("div.lead", null, lead),
    h("div.body", null, body),
  );
}

export const stack = (...panels) => h("div.stack", null, panels);

/** Labelled values in a row. A pair whose value is missing is left out. */
export function facts(pairs) {
  const given = pairs.filter(([, value]) => (value ?? "") !== "" && value !== false);
  const fact = ([name, value]) =>
    h("div", { key: name }, h("dt", null, name), h("dd", null, value));
  return h("dl.facts", null, given.map(fact));
}

/** Show what `tryGet` found, or else why the exchange refused. */
export const unlessRefused = (answer, show) =>
  answer.refused ? h("p.empty", null, sentence(answer.refused)) : show(answer.found);

const sentence = (text) =>
  text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1));
