// Saves a report as CSV. A plain link could not carry the token.

import { getFile } from "../core/api.js";
import { h } from "../core/dom.js";
import { tell } from "./outcome.js";

const KEPT_MS = 60_000;

export function csvButton(path, name, label = "CSV") {
  const attributes = { type: "button", title: `Download ${name}.csv` };
  return h("button", { ...attributes, onclick: () => save(path, `${name}.csv`) }, label);
}

async function save(path, name) {
  try {
    const href = URL.createObjectURL(await getFile(path, { format: "csv" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
  } catch (error) {
    tell(`${name} was not saved: ${error.message}`, "bad");
  }
}
