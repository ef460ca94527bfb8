// Actions on the exchange as a whole.

import { get, post } from "../core/api.js";
import { dayAndTime, offsetOf } from "../core/format.js";
import { state } from "../core/state.js";

const HOUR_MS = 3_600_000;

export const announce = () => ({
  title: "Announce",
  verb: "Send",
  fields: [
    { name: "headline", label: "Headline", most: 200 },
    { name: "text", label: "Text", type: "lines", most: 4000 },
  ],
  effect: () =>
    "Every session that is logged on gets the headline and the text as FIX News. " +
    "The reason is not sent.",
  async perform({ headline, text, reason }) {
    await post("announce", { headline, text, reason });
    return "The announcement was sent.";
  },
});

export function endDoubt() {
  const { doubts } = state.status;
  const causes = doubts.map(({ cause }) => cause);
  const isShown = ({ text }) => doubts.some((shown) => shown.text === text);
  return {
    title: "End the doubt",
    verb: "End doubt",
    isGrave: true,
    fields: [
      {
        name: "seconds",
        label: "Pre-open, in seconds",
        hint: "Leave it empty for the usual length.",
        isOptional: true,
      },
      {
        name: "orders",
        label: "Orders of sessions that must reconcile",
        hint: "Keep them only if nothing was lost, as when the data folder was moved.",
        choices: [
          ["cancelled", "Cancel"],
          ["kept", "Keep"],
        ],
        when: () => causes.includes("history"),
      },
    ],
    effect: ({ orders }) =>
      `You vouch for the exchange's ${new Intl.ListFormat("en-GB").format(causes)}. ` +
      (causes.includes("clock") ? "The machine's clock is taken as right, as it reads now. " : "") +
      (causes.includes("history")
        ? `The orders of each session that must still reconcile are ${orders}. `
        : "") +
      "All that has fallen due then runs, closes and daily runs included, and cannot be undone. " +
      "In trading hours, orders collect in a pre-open, and an auction reopens the market.",
    async perform({ seconds, orders, reason }) {
      if (!/^\d*$/.test(seconds)) throw new Error("the pre-open must be a number, such as 300.");
      // The request ends every doubt, and one may have come while the dialog was open.
      if (!(await get("status")).doubts.every(isShown)) {
        throw new Error("there is a new doubt. Go back and read it.");
      }
      await post("end-doubt", {
        pre_open_seconds: seconds ? Number(seconds) : null,
        keep_orders: orders === "kept",
        reason,
      });
      return "The doubt has ended.";
    },
  };
}

export function moveClock() {
  const { time } = state.status;
  // Read as if in UTC, so that the browser's own zone plays no part.
  const inAnHour = new Date(Date.parse(`${time.slice(0, 16)}Z`) + HOUR_MS).toISOString();
  return {
    title: "Move the clock",
    verb: "Move clock",
    isGrave: true,
    fields: [
      {
        name: "to",
        label: "To",
        value: `${inAnHour.slice(0, 10)} ${inAnHour.slice(11, 19)}${offsetOf(time)}`,
        hint: `It is now ${dayAndTime(time)}${offsetOf(time)}.`,
      },
    ],
    effect: () =>
      "All that falls due on the way runs first, in order: auctions, closes, expiries and " +
      "daily runs. The clock cannot be moved back.",
    async perform({ to, reason }) {
      const status = await post("clock", { to: to.replace(" ", "T"), reason });
      return `The clock is at ${dayAndTime(status.time)}.`;
    },
  };
}
