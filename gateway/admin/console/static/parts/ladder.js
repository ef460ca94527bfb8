// A book as a ladder: offers above, bids below, and the touch always in the middle.

import { difference } from "../core/decimal.js";
import { h } from "../core/dom.js";
import { counted, figure } from "../core/format.js";

export const LEVELS = 10;

export function ladder({ bids, asks, market_orders }, { last_price, tick }) {
  const most = Math.max(1, ...[...bids, ...asks].map(({ quantity }) => quantity));
  const ranks = [...Array(LEVELS).keys()];
  const rung = (side, level) => {
    const lots = h(
      "td.number.lots",
      { class: side, share: (level?.quantity ?? 0) / most },
      figure(level?.quantity),
    );
    const orders = h("td.number.dim", null, figure(level?.orders));
    const isLast = level && level.price === last_price;
    const mark = isLast ? { class: "last", title: "The last price" } : null;
    const price = h("td.price", mark, figure(level?.price, tick));
    const none = h("td", { colspan: 2 });
    return h(
      "tr",
      null,
      side === "buy" ? [orders, lots, price, none] : [none, price, lots, orders],
    );
  };
  const gap =
    bids[0] && asks[0] && `Spread ${figure(difference(asks[0].price, bids[0].price), tick)}`;
  const emptiness = !bids.length && !asks.length && "No orders";
  const headings = ["Orders", "Bid", "Price", "Ask", "Orders"];
  return [
    h(
      "table.ladder",
      null,
      h(
        "thead",
        null,
        h(
          "tr",
          null,
          headings.map((heading) => h("th", { scope: "col" }, heading)),
        ),
      ),
      h(
        "tbody",
        null,
        ranks.map((rank) => rung("sell", asks[LEVELS - 1 - rank])),
        h("tr.touch", null, h("td", { colspan: 5 }, gap || emptiness)),
        ranks.map((rank) => rung("buy", bids[rank])),
      ),
    ),
    market_orders.map(({ side, quantity }) =>
      h("p.empty", null, `${counted(quantity, "lot")} to ${side} at market await the auction.`),
    ),
  ];
}
