// Cancelling resting orders.

import { post } from "../core/api.js";
import { counted } from "../core/format.js";
import { reach, scopeField, scopeOf } from "./scope.js";

const AFTERWARDS = "even in a non-cancel period. This cannot be taken back.";

async function cancel(which, reason) {
  const { cancelled } = await post("cancel-orders", { ...which, reason });
  return `Cancelled ${counted(cancelled, "order")}.`;
}

/** `which` is the request's keys, and `subject` says the same in words. */
export const cancelThese = (which, subject) => ({
  title: which.order_id ? `Cancel order ${which.order_id}` : "Cancel orders",
  verb: which.order_id ? "Cancel order" : "Cancel orders",
  isGrave: true,
  effect: () => `${subject} is cancelled, ${AFTERWARDS}`,
  perform: ({ reason }) => cancel(which, reason),
});

export const cancelOrders = (contracts) => ({
  title: "Cancel orders",
  verb: "Cancel orders",
  isGrave: true,
  fields: [
    scopeField(contracts),
    {
      name: "owner",
      label: "Whose",
      choices: [
        ["", "Everyone's"],
        ["participant", "One participant's"],
        ["account", "One account's"],
        ["session", "One session's"],
      ],
    },
    { name: "id", label: "Its id", when: ({ owner }) => owner !== "" },
  ],
  effect(values) {
    const whose = values.owner ? ` of ${values.owner} ${values.id || "…"}` : "";
    return `Every resting order${whose} in ${reach(scopeOf(values))} is cancelled, ${AFTERWARDS}`;
  },
  perform(values) {
    if (!values.owner) return cancel(scopeOf(values), values.reason);
    const scope = { ...scopeOf(values), everything: false };
    return cancel({ ...scope, [values.owner]: values.id }, values.reason);
  },
});
