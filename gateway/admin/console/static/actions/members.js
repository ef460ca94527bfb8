// Actions on sessions and participants.

import { post } from "../core/api.js";
import { counted, terms, words } from "../core/format.js";

const OWN_SESSIONS = "It is sent to the participant's own sessions.";

export const disable = ({ session, cancel_on_disconnect, working_orders }) => ({
  title: `Disable session ${session}`,
  verb: "Disable",
  isGrave: true,
  effect: () =>
    `${session} is logged out, and its logons are refused until it is enabled. ` +
    `It has ${counted(working_orders, "working order")}. ` +
    (cancel_on_disconnect ? "Cancel on disconnect applies." : "Orders stay in the book."),
  async perform({ reason }) {
    await post("sessions/disable", { session, reason });
    return `Disabled ${session}.`;
  },
});

export const enable = ({ session }) => ({
  title: `Enable session ${session}`,
  verb: "Enable",
  effect: () => `${session} may log on again. Its sequence numbers carry on.`,
  async perform({ reason }) {
    await post("sessions/enable", { session, reason });
    return `Enabled ${session}.`;
  },
});

export const suspend = (participant) => ({
  title: `Suspend ${participant}`,
  verb: "Suspend",
  toldTo: OWN_SESSIONS,
  isGrave: true,
  fields: [
    {
      name: "within",
      label: "Only in",
      isOptional: true,
      hint: "Optional: markets, products or months, with spaces between.",
    },
    { name: "until", label: "Last trading day", type: "date", isOptional: true, hint: "Optional." },
  ],
  effect: ({ within, until }) =>
    `The resting orders of ${participant}, and of the firms that it clears for, are cancelled ` +
    `${within ? `in ${within}` : "in every market"}. New ones are refused until ` +
    (until ? `the end of ${until}.` : "the suspension is lifted."),
  async perform({ within, until, reason }) {
    const extent = { within: within.split(/[\s,]+/).filter(Boolean), until: until || null };
    await post("suspend", { participant, ...extent, reason });
    return `Suspended ${participant}.`;
  },
});

export const lift = (restriction) => ({
  title: `Lift restriction ${restriction.number}`,
  verb: "Lift",
  toldTo: restriction.measure === "Suspend" && OWN_SESSIONS,
  effect: () =>
    `“${words(restriction.measure)}: ${terms(restriction.terms)}” ends now. ` +
    "Orders that it cancelled do not come back.",
  async perform({ reason }) {
    await post("lift", { number: restriction.number, reason });
    return `Lifted restriction ${restriction.number}.`;
  },
});
