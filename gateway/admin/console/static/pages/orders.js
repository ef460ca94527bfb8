// Finds orders, whether working, finished or rejected, and shows what happened to one.

import { cancelThese } from "../actions/orders.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { counted, words } from "../core/format.js";
import { linkWith } from "../core/route.js";
import { actionButton } from "../parts/dialog.js";
import { feedNote, follow, nothingFound, paging } from "../parts/feed.js";
import { choiceFilter, filters, textFilter } from "../parts/filters.js";
import { mark, moment, quoted, sideMark } from "../parts/marks.js";
import { direction, fieldTable, rejection } from "../parts/message.js";
import { panel, stack } from "../parts/panel.js";
import { column, figures, table } from "../parts/table.js";

const TONES = {
  working: "open",
  filled: "good",
  cancelled: "idle",
  expired: "idle",
  rejected: "bad",
};
const STATUSES = [["", "All"], ...Object.keys(TONES).map((status) => [status, words(status)])];
const NONE_CHOSEN = { order_id: null, client_id: null, of: null, before: null };

async function load({ q, session, account, symbol, status, after, ...chosen }) {
  const search = { q, session, account, symbol, status, after };
  // A rejected order has no OrderID, so it goes by its ClOrdID and the session that it is `of`.
  const { order_id, client_id, of, before } = chosen;
  const order = { order_id, client_id, session: of, after: before };
  return {
    found: await follow(["orders", search], () => get("order-search", search)),
    history: (order_id || client_id) && (await get("order-history", order)),
  };
}

const view = ({ found, history }, query) =>
  stack(h("div.split", null, results(found, query, history), history && story(history, query)));

function cancelButton(order) {
  const { order_id, session, side, leaves, symbol, price } = order;
  const terms = `${side} ${counted(leaves, "lot")} of ${symbol} at ${price ?? "market"}`;
  const action = () => cancelThese({ order_id }, `The order of ${session} to ${terms}`);
  return order.status === "working" && actionButton("Cancel", action);
}

function results(found, query, isNarrow) {
  const columns = [
    column("Time", ({ time }) => moment(time), "dim"),
    column("Status", ({ status }) => mark(words(status), TONES[status] ?? "idle")),
    column("OrderID", "order_id", `number dim ${isNarrow ? "wide" : ""}`),
    column("ClOrdID", (order) => quoted(order.client_id), isNarrow ? "fill" : "clip"),
    column("Session", "session"),
    column("Account", (order) => quoted(order.account), isNarrow ? "clip wide" : "clip"),
    column("Contract", (order) => quoted(order.symbol), "clip"),
    column("Side", ({ side }) => sideMark(side)),
    figures("Lots", "quantity"),
    figures("Price", "price", "clip"),
    figures("Filled", "filled", isNarrow ? "wide" : ""),
    !isNarrow && column("Why", ({ reason }) => quoted(reason), "wrap"),
    column("", cancelButton, "buttons"),
  ];
  const lead = filters(
    [
      textFilter("ClOrdID or OrderID", "q", query, 18),
      textFilter("Session", "session", query, 9),
      textFilter("Account", "account", query, 9),
      textFilter("Contract", "symbol", query),
      choiceFilter("Status", "status", query.status, STATUSES),
    ],
    ["after", ...Object.keys(NONE_CHOSEN)],
  );
  const link = ({ order_id, client_id, session }) =>
    linkWith({ ...NONE_CHOSEN, ...(order_id ? { order_id } : { client_id, of: session }) });
  const isChosen = ({ order_id, client_id, session }) =>
    order_id
      ? String(order_id) === query.order_id
      : client_id === query.client_id && session === query.of;
  return panel(
    "Orders",
    { note: feedNote(found), lead, style: "feed" },
    table(columns, found.rows, { key: "id", empty: nothingFound(found, "order"), link, isChosen }),
    paging(found, query),
  );
}

function story({ rows, next_after }, query) {
  const step = (message) =>
    h(
      "details.step",
      { key: message.id },
      h(
        "summary",
        null,
        h("span.dim", null, moment(message.time), " ", direction(message), " ", message.name),
        h("p", null, quoted(message.summary)),
        rejection(message.reason),
      ),
      fieldTable(message),
    );
  const tools = [
    query.before && h("a", { href: linkWith({ before: null }) }, "Latest"),
    next_after && h("a", { href: linkWith({ before: next_after }) }, "Earlier"),
    h("a.close", { href: linkWith(NONE_CHOSEN) }, "Close"),
  ];
  return panel(
    "History",
    {
      note: query.order_id ? `Order ${query.order_id}` : quoted(query.client_id),
      tools,
      style: "detail",
    },
    rows.length ? rows.map(step) : h("p.empty", null, "No message was found."),
  );
}

export default { name: "orders", title: "Orders", pauseMs: 1500, load, view };
