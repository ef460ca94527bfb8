// Fields that narrow a page, by changing its address.

import { h } from "../core/dom.js";
import { go, linkWith } from "../core/route.js";

/** `resets` are the keys of the address that a new search makes stale. */
export function filters(fields, resets = []) {
  const apply = (event) => {
    event.preventDefault();
    const form = event.currentTarget;
    const values = [...form.elements]
      .filter((field) => field.name)
      .map(({ name, type, checked, value }) => [
        name,
        type === "checkbox" ? checked || null : value,
      ]);
    go(linkWith(Object.fromEntries([...resets.map((key) => [key, null]), ...values])));
  };
  return h(
    "form.filters",
    { role: "search", onsubmit: apply, onchange: apply },
    fields,
    h("button", { hidden: true }), // Without one, Enter submits no form of several fields.
  );
}

export function textFilter(label, name, query, size = 12) {
  const input = { type: "search", name, size, value: query[name], autocomplete: "off" };
  return h("label", null, label, h("input", { ...input, spellcheck: "false" }));
}

/** `choices` are pairs of value and text. */
export function choiceFilter(label, name, value, choices) {
  const option = ([value, text]) => h("option", { key: value, value }, text);
  return h("label", null, label, h("select", { name, value: value ?? "" }, choices.map(option)));
}

export function flagFilter(label, name, query) {
  return h("label", null, h("input", { type: "checkbox", name, checked: query[name] }), label);
}

export const anyOf = (values, all = "All") => [["", all], ...values.map((one) => [one, one])];

/** Whether any of the texts holds what was typed, in either case. */
export function fits(typed, ...texts) {
  const wanted = (typed ?? "").trim().toLowerCase();
  return texts.some((text) => (text ?? "").toLowerCase().includes(wanted));
}
