// Says for a few seconds how an action ended.

import { h, render } from "../core/dom.js";

const SHOWN_MS = 8000;

let timer;

export function tell(text, tone = "good") {
  const place = document.getElementById("outcome");
  render(place, h("p", { class: tone }, text));
  clearTimeout(timer);
  timer = setTimeout(() => render(place), SHOWN_MS);
}
