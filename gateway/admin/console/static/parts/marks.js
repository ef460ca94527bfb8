// Small pieces that say what state a thing is in. Colour only ever repeats a word or a sign.

import { sign } from "../core/decimal.js";
import { h } from "../core/dom.js";
import { clockTime, dayOf, preciseTime, signed, words } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { state } from "../core/state.js";

const PHASES = {
  CONTINUOUS: ["Continuous", "good"],
  PRE_OPEN: ["Pre-open", "wait"],
  PRE_CLOSE: ["Pre-close", "wait"],
  HALTED: ["Halted", "bad"],
  CLOSED: ["Closed", "idle"],
};

/** `tone` is good, open, wait, bad or idle, and each has a shape of its own. */
export const mark = (text, tone) => h("span.mark", { class: tone }, text);

export const phaseMark = ({ phase }) => mark(...(PHASES[phase] ?? [words(phase), "idle"]));

/** What else there is to know of a contract's phase. */
export function phaseNote(contract) {
  if (contract.phase === "HALTED" || contract.phase_cause === "outage") {
    const until = contract.halt_ends ? `, until ${clockTime(contract.halt_ends)}` : "";
    return words(contract.phase_cause) + until;
  }
  return contract.obstacle ?? "";
}

export const sideMark = (side) => side && h("span", { class: side }, words(side));

export function change(text, tick) {
  if (text === null || text === undefined) return "";
  return h("span", { class: ["down", "dim", "up"][sign(text) + 1] }, signed(text, tick));
}

/** To the millisecond, and with its date unless that is the exchange's today. */
export function moment(time) {
  const day = dayOf(time) !== dayOf(state.status.time) && `${time.slice(5, 10)} `;
  return h("time", { title: time }, day, preciseTime(time));
}

/** Text from a client, kept apart so that right-to-left script cannot reorder its neighbours. */
export const quoted = (text) => (text ?? "") !== "" && h("bdi", { title: text }, text);

export const contractLink = (symbol) => h("a", { href: linkTo("contract", { symbol }) }, symbol);
