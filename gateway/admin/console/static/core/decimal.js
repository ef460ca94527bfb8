// Arithmetic on decimal text, exact at any length.

export const placesOf = (text) => text.split(".")[1]?.length ?? 0;

function scaled(text, places) {
  const [whole, fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(places, "0"));
}

export function sum(terms) {
  const places = terms.reduce((most, term) => Math.max(most, placesOf(term)), 0);
  const total = terms.reduce((soFar, term) => soFar + scaled(term, places), 0n);
  const digits = (total < 0n ? -total : total).toString().padStart(places + 1, "0");
  const point = digits.length - places;
  return `${total < 0n ? "-" : ""}${digits.slice(0, point)}${places ? "." : ""}${digits.slice(point)}`;
}

export function difference(left, right) {
  return sum([left, right.startsWith("-") ? right.slice(1) : `-${right}`]);
}

/** -1, 0 or 1. */
export function sign(text) {
  if (!/[1-9]/.test(text)) return 0;
  return text.startsWith("-") ? -1 : 1;
}
