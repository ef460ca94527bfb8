// The FIX sessions, and their messages decoded.

import { disable, enable } from "../actions/members.js";
import { cancelThese } from "../actions/orders.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { dayAndTime, figure, words } from "../core/format.js";
import { linkTo, linkWith } from "../core/route.js";
import { actionButton } from "../parts/dialog.js";
import { feedNote, follow, nothingFound, paging } from "../parts/feed.js";
import { anyOf, choiceFilter, filters, flagFilter, textFilter } from "../parts/filters.js";
import { mark, moment, quoted } from "../parts/marks.js";
import { direction, fieldTable, rejection } from "../parts/message.js";
import { panel, stack } from "../parts/panel.js";
import { column, figures, table } from "../parts/table.js";

async function load({ session, order, rejected, after, message }) {
  const search = { session, order, rejected, after };
  return {
    sessions: await get("sessions"),
    log: await follow(["messages", search], () => get("messages", search), Boolean(message)),
  };
}

function view({ sessions, log }, query) {
  const chosen = log.rows.find(({ id }) => id === query.message);
  return stack(
    sessionList(sessions, query),
    h("div.split", null, messageLog(sessions, log, query), chosen && detail(chosen)),
  );
}

function sessionState({ disabled, logged_on, must_reconcile }) {
  const link = logged_on ? mark("Logged on", "good") : mark("Logged off", "idle");
  if (!disabled) return must_reconcile ? [link, " ", mark("Must reconcile", "wait")] : link;
  const why = `by ${disabled.operator}, ${dayAndTime(disabled.time)}: ${disabled.reason}`;
  return [mark("Disabled", "bad"), " ", h("span.note", null, quoted(why))];
}

const undelivered = ({ undelivered_reports: count }) =>
  count > 0 ? mark(figure(count), "wait") : "0";

function sessionList(sessions, query) {
  const actions = (row) => [
    row.working_orders > 0 &&
      actionButton("Cancel orders", () =>
        cancelThese({ session: row.session }, `Every resting order of session ${row.session}`),
      ),
    row.disabled
      ? actionButton("Enable", () => enable(row))
      : actionButton("Disable", () => disable(row)),
  ];
  const columns = [
    column("Session", "session", "strong"),
    column("State", sessionState, "clip roomy"),
    column("Participant", "participant"),
    column("Role", ({ role }) => (role === "dma" ? "DMA" : words(role)), "dim"),
    column("Version", "version", "dim"),
    column("Peer", "peer", "dim"),
    figures("Next in", "next_in"),
    figures("Next out", "next_out"),
    column("Undelivered", undelivered, "number"),
    figures("Working orders", "working_orders"),
    column("On disconnect", (row) => (row.cancel_on_disconnect ? "Cancel" : "Keep"), "dim"),
    column("", actions, "buttons"),
  ];
  const isChosen = ({ session }) => session === query.session;
  const link = (row) =>
    linkWith({ session: isChosen(row) ? null : row.session, after: null, message: null });
  const note = `${sessions.filter((row) => row.logged_on).length} of ${sessions.length} logged on`;
  return panel(
    "Sessions",
    { note, style: "minor" },
    table(columns, sessions, { key: "session", empty: "There is no session.", link, isChosen }),
  );
}

function says({ summary, reason }) {
  if (!reason) return quoted(summary);
  return [quoted(summary), h("div.down", null, quoted(reason))];
}

function messageLog(sessions, log, query) {
  const columns = [
    column("Time", ({ time }) => moment(time), "dim"),
    !query.session && column("Session", "session"),
    column("Way", direction, "dim"),
    column("Seq", "sequence", "number dim"),
    column("Type", "name"),
    column("Says", says, "wrap"),
  ];
  const tools = filters(
    [
      choiceFilter("Session", "session", query.session, anyOf(sessions.map((row) => row.session))),
      textFilter("ClOrdID or OrderID", "order", query),
      flagFilter("Only rejects", "rejected", query),
    ],
    ["after", "message"],
  );
  return panel(
    "Messages",
    { note: feedNote(log), tools, style: "feed" },
    table(columns, log.rows, {
      key: "id",
      empty: nothingFound(log, "message"),
      link: ({ id }) => linkWith({ message: id === query.message ? null : id }),
      isChosen: ({ id }) => id === query.message,
      style: ({ reason }) => reason && "alarm",
    }),
    paging(log, query, { message: null }),
  );
}

function detail(message) {
  const { session, order_id, client_id } = message;
  const order = order_id ? { order_id } : client_id && { client_id, of: session };
  const tools = [
    order &&
      h("a", { href: linkTo("orders", { q: order_id ?? client_id, ...order }) }, "Order history"),
    h("a.close", { href: linkWith({ message: null }) }, "Close"),
  ];
  return panel(
    "Message",
    { note: message.name, tools, lead: rejection(message.reason), style: "detail" },
    fieldTable(message),
  );
}

export default { name: "sessions", title: "Sessions", pauseMs: 1500, load, view };
