// Actions on contracts and trades.

import { post } from "../core/api.js";
import { counted, figure } from "../core/format.js";
import { reach, scopeField, scopeOf } from "./scope.js";

const EVERY_SESSION = "It is sent to every session that is logged on.";

export const halt = (contracts) => ({
  title: "Halt trading",
  verb: "Halt",
  isGrave: true,
  fields: [scopeField(contracts)],
  effect: (values) =>
    `Matching stops in ${reach(scopeOf(values))} until an operator resumes it, ` +
    "across sessions too. Resting orders stay.",
  async perform(values) {
    await post("halt", { ...scopeOf(values), reason: values.reason });
    return `Halted ${reach(scopeOf(values))}.`;
  },
});

export const resume = (scope) => ({
  title: `Resume ${reach(scope)}`,
  verb: "Resume",
  effect: () =>
    `The operator's halt of ${reach(scope)} is lifted. Any orders collected meanwhile meet in ` +
    "an auction, and may trade at once.",
  async perform({ reason }) {
    await post("resume", { ...scope, reason });
    return `Resumed ${reach(scope)}.`;
  },
});

export const setBasePrice = ({ symbol, base_price, tick }) => ({
  title: `Set the base price of ${symbol}`,
  verb: "Set base price",
  fields: [
    {
      name: "price",
      label: "Base price",
      hint: `Now ${figure(base_price) || "not set"}. It is rounded to the tick of ${tick}.`,
    },
  ],
  effect: ({ price }) =>
    `For this trading day, the price limits are centred on ${price || "the new price"}. ` +
    "Resting orders outside them are cancelled.",
  async perform({ price, reason, confirm }) {
    await post("base-price", { symbol, price, reason }, { confirm });
    return `Set the base price of ${symbol}.`;
  },
});

export const setLimitWidth = (contracts) => ({
  title: "Set the width of the price limits",
  verb: "Set width",
  toldTo: EVERY_SESSION,
  fields: [
    scopeField(contracts),
    { name: "width", label: "Width", hint: "From the base price to each limit." },
  ],
  effect: (values) =>
    `In ${reach(scopeOf(values))}, the limits lie ${values.width || "this far"} either side of ` +
    "the base price until they are restored. Minis and rolling spots follow their standard. " +
    "Resting orders outside them are cancelled.",
  async perform(values) {
    const { width, reason, confirm } = values;
    await post("limit-width", { ...scopeOf(values), width, reason }, { confirm });
    return `Set the limits of ${reach(scopeOf(values))}.`;
  },
});

export const restoreLimitWidth = (scope) => ({
  title: `Restore the limits of ${reach(scope)}`,
  verb: "Restore",
  toldTo: EVERY_SESSION,
  effect: () => "The rulebook's width applies again. Resting orders outside it are cancelled.",
  async perform({ reason }) {
    await post("limit-width", { ...scope, restore: true, reason });
    return `Restored the limits of ${reach(scope)}.`;
  },
});

const described = (symbol, { quantity, price }) =>
  `${counted(quantity, "lot")} of ${symbol} at ${figure(price)}`;

export const bust = (symbol, trade) => ({
  title: `Bust trade ${trade.trade_id}`,
  verb: "Bust trade",
  isGrave: true,
  effect: () =>
    `The trade of ${described(symbol, trade)} is undone, and both sides are told. ` +
    (trade.spread_leg ? "So is the other leg of its spread. " : "") +
    "Its lots do not return to the book, and a bust cannot be taken back.",
  async perform({ reason }) {
    await post("bust", { trade_id: trade.trade_id, reason });
    return `Busted trade ${trade.trade_id}.`;
  },
});

export const correct = (symbol, trade) => ({
  title: `Correct trade ${trade.trade_id}`,
  verb: "Correct price",
  fields: [{ name: "price", label: "New price", hint: "On the tick, and within the limits." }],
  effect: ({ price }) =>
    `The trade of ${described(symbol, trade)} is replaced by one at ${price || "the new price"}, ` +
    "and both sides are told.",
  async perform({ price, reason, confirm }) {
    await post("correct", { trade_id: trade.trade_id, price, reason }, { confirm });
    return `Corrected trade ${trade.trade_id}.`;
  },
});
