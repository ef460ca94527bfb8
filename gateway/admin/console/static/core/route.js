// The address says what is on show, as in #/orders?session=BROKER1, so any view can be linked to.

import { queryText } from "./api.js";

export function currentRoute() {
  const [, page, query] = location.hash.match(/^#\/([^?]*)\??(.*)$/) ?? [];
  return { page: page || "market", query: Object.fromEntries(new URLSearchParams(query)) };
}

export const linkTo = (page, query) => `#/${page}${queryText(query)}`;

/** A link to this page, with some of its query changed. */
export function linkWith(changes) {
  const { page, query } = currentRoute();
  return linkTo(page, { ...query, ...changes });
}

export function go(link) {
  location.hash = link;
}
