// Figures and times as people read them. Both stay text throughout: a price never passes through
// a float, and a time keeps the exchange's offset whatever the browser's zone.

import { placesOf, sign } from "./decimal.js";

/** With at least the decimal places of `tick`. What is no number, as from a client, is left alone. */
export function figure(value, tick = "") {
  if (value === null || value === undefined) return "";
  if (!/^-?\d+(\.\d+)?$/.test(value)) return String(value);
  const [whole, decimals = ""] = String(value).split(".");
  const fraction = decimals.padEnd(placesOf(tick), "0");
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, ",").replace("-", "−");
  return fraction ? `${grouped}.${fraction}` : grouped;
}

export const signed = (text, tick) => (sign(text) > 0 ? "+" : "") + figure(text, tick);

export const dayOf = (time) => time.slice(0, 10);

export const clockTime = (time) => time?.slice(11, 19) ?? "";

export const dayAndTime = (time) => (time ? `${dayOf(time)} ${clockTime(time)}` : "");

export function preciseTime(time) {
  const fraction = time.match(/\.(\d{1,3})/)?.[1] ?? "";
  return `${clockTime(time)}.${fraction.padEnd(3, "0")}`;
}

export const offsetOf = (time) => time.match(/[+-]\d\d:\d\d$/)?.[0] ?? "+00:00";

/** "dynamic_breaker" or "DynamicBreaker" as "Dynamic breaker". */
export function words(name) {
  const text = String(name ?? "").replace(/[_-]|(?<=[a-z])(?=[A-Z])/g, " ");
  return text.charAt(0).toUpperCase() + text.slice(1).toLowerCase();
}

export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

function said(term) {
  if (term === true) return "";
  return typeof term === "object" ? ` (${terms(term)})` : ` ${term}`;
}

/** An object as "symbol GOLDR, price 20000". */
export function terms(value) {
  if (Array.isArray(value)) return value.map(terms).join("; ");
  if (value === null || typeof value !== "object") return String(value);
  return Object.entries(value)
    .filter(([, term]) => term !== null && term !== "" && term?.length !== 0)
    .map(([key, term]) => key.replaceAll("_", " ") + said(term))
    .join(", ");
}
