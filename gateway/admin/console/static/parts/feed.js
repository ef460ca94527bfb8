// A list whose newest rows push the rest down, and which stands still while it is being read.
// Its panel has the class "feed".

import { h } from "../core/dom.js";
import { dayAndTime } from "../core/format.js";
import { linkWith } from "../core/route.js";
import { updates } from "../core/state.js";
import { mark } from "./marks.js";

const POINTING_MS = 2500;

let pointedAt = -Infinity;
let last = null;

addEventListener("pointermove", ({ target, movementX, movementY }) => {
  if (!movementX && !movementY) return;
  pointedAt = target.closest?.(".feed tbody") ? performance.now() : -Infinity;
});

// An action may have changed the very rows that are being read.
updates.addEventListener("refresh", () => (last = null));

function isBeingRead() {
  const body = document.querySelector(".feed .body");
  if (!body) return false;
  const selection = getSelection();
  return (
    body.scrollTop > 0 ||
    performance.now() - pointedAt < POINTING_MS ||
    body.querySelector(":focus-visible") !== null ||
    (!selection.isCollapsed && body.contains(selection.anchorNode))
  );
}

/** What `load` gives; or, with `isPaused`, what it last gave for the same `subject`. */
export async function follow(subject, load, isPinned = false) {
  const key = JSON.stringify(subject);
  const pause = () => last?.key === key && (isPinned || isBeingRead());
  if (pause()) return { ...last.answer, isPaused: true };
  const answer = await load();
  if (pause()) return { ...last.answer, isPaused: true };
  if (last && last.key !== key) document.querySelector(".feed .body")?.scrollTo(0, 0);
  last = { key, answer };
  return answer;
}

export const feedNote = ({ isPaused }) => isPaused && mark("Paused while you read", "idle");

/** Links to other pages of the journal. `resets` are keys of the address that go with this one. */
export function paging({ next_after, searched_to, kept_from }, query, resets = {}) {
  if (!next_after && !query.after && !kept_from) return null;
  return h(
    "p.paging",
    null,
    query.after && h("a", { href: linkWith({ ...resets, after: null }) }, "Newest"),
    next_after && h("a", { href: linkWith({ ...resets, after: next_after }) }, "Older"),
    searched_to && h("span.note", null, `Searched back to ${dayAndTime(searched_to)}`),
    kept_from && h("span.note", null, `Nothing before ${dayAndTime(kept_from)} is kept`),
  );
}

/** A search of the journal may stop short of its beginning, so nothing found is not proof. */
export const nothingFound = ({ next_after }, noun) =>
  next_after ? `No ${noun} fits in this stretch of the journal. Try older.` : `No ${noun} fits.`;
