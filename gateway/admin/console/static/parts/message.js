// One FIX message, decoded.

import { h } from "../core/dom.js";
import { mark } from "./marks.js";
import { column, table } from "./table.js";

const UNWRITTEN = {
  owed: ["Owed", "wait"],
  redelivered: ["Redelivered later", "idle"],
  dropped: ["Dropped", "bad"],
};

/** What sets a report apart from one that was simply written to its client. */
export function deliveryMark({ delivery, redelivery }) {
  if (UNWRITTEN[delivery]) return mark(...UNWRITTEN[delivery]);
  return redelivery && "← Redelivery";
}

export const direction = (message) =>
  deliveryMark(message) || (message.direction === "in" ? "→ In" : "← Out");

export const rejection = (reason) =>
  reason && h("p.failure", null, h("strong", null, "Rejected: "), h("bdi", null, reason));

export function fieldTable({ fields }) {
  const value = (field) => [
    h("bdi", null, field.value),
    field.meaning && h("span.dim", null, "  ", field.meaning),
  ];
  const columns = [
    column("Tag", "tag", "number dim"),
    column("Field", "name"),
    column("Value", value, "wrap"),
  ];
  return table(columns, fields, { key: "tag" });
}
