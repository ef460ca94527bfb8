// The clearing house's decisions.

import { at, post, send } from "../core/api.js";
import { terms } from "../core/format.js";
import { go, linkTo } from "../core/route.js";

/** Offers the days whose prices can still be changed, starting with the one on show if it can. */
export const dayField = (open, shown) => ({
  name: "day",
  label: "Trading day",
  value: open.includes(shown) ? shown : open[0],
  choices: open.map((day) => [day, day]),
});

export const overrideSettlement = (open, shown, symbols) => ({
  title: "Override a settlement price",
  verb: "Override",
  fields: [
    dayField(open, shown),
    { name: "symbol", label: "Contract", choices: symbols.map((symbol) => [symbol, symbol]) },
    { name: "price", label: "Settlement price", hint: "On the tick." },
  ],
  effect: ({ day, symbol, price }) =>
    `${symbol} settles at ${price || "this price"} on ${day}, whatever it trades at. ` +
    "Prices derived from it follow. It can be changed again until that day's daily run.",
  async perform({ day, symbol, price, reason, confirm }) {
    await send("PUT", at`settlement-prices/${day}`, { [symbol]: price }, { reason, confirm });
    go(linkTo("clearing", { day }));
    return `Overrode the settlement price of ${symbol}.`;
  },
});

const filed = (filing) => `The filing of ${filing.filer} (${terms(filing.terms)})`;

export const approve = (filing) => ({
  title: `Approve case ${filing.case}`,
  verb: "Approve",
  effect: () => `${filed(filing)} is carried out, and its parties are told.`,
  async perform({ reason }) {
    await post(at`cases/${filing.case}/approve`, { reason });
    return `Approved case ${filing.case}.`;
  },
});

export const reject = (filing) => ({
  title: `Reject case ${filing.case}`,
  verb: "Reject",
  isGrave: true,
  effect: () => `${filed(filing)} ends with no effect. Its parties are told your reason.`,
  async perform({ reason }) {
    await post(at`cases/${filing.case}/reject`, { reason });
    return `Rejected case ${filing.case}.`;
  },
});
