// The participants, and the restrictions in force on them.

import { importAccounts, importParticipants } from "../actions/imports.js";
import { lift, suspend } from "../actions/members.js";
import { cancelThese } from "../actions/orders.js";
import { get } from "../core/api.js";
import { terms, words } from "../core/format.js";
import { actionButton } from "../parts/dialog.js";
import { filters, fits, textFilter } from "../parts/filters.js";
import { mark, quoted } from "../parts/marks.js";
import { panel, stack } from "../parts/panel.js";
import { column, table } from "../parts/table.js";

async function load() {
  return { participants: await get("participants"), rulings: await get("rulings") };
}

const view = (loaded, query) =>
  stack(participants(loaded.participants, query), restrictions(loaded.rulings));

function status({ rulings, may_not_trade }) {
  const extents = rulings
    .filter(({ measure }) => measure === "Suspend")
    .map((restriction) => restriction.terms.within);
  if (extents.some((within) => !within.length)) return mark("Suspended", "bad");
  if (extents.length) return mark(`Suspended in ${extents.flat().join(", ")}`, "bad");
  if (rulings.length) return mark("Restricted", "wait");
  const barred = Object.keys(may_not_trade);
  return barred.length ? mark(`Not in ${barred.join(", ")}`, "idle") : mark("May trade", "good");
}

function participants(all, query) {
  const rows = all.filter((firm) => fits(query.find, firm.id, firm.name, ...firm.accounts));
  const actions = ({ id }) => [
    actionButton("Cancel orders", () =>
      cancelThese({ participant: id }, `Every resting order of participant ${id}`),
    ),
    actionButton("Suspend", () => suspend(id)),
  ];
  const columns = [
    column("Participant", "id", "strong"),
    column("Name", ({ name }) => quoted(name)),
    column("Type", ({ type }) => words(type), "dim"),
    column("Status", status, "clip"),
    column("Cleared by", ({ clearers }) => [...new Set(Object.values(clearers))].join(", ")),
    column("Accounts", ({ accounts }) => quoted(accounts.join(", ")), "fill"),
    column("", actions, "buttons"),
  ];
  const tools = [
    filters([textFilter("Find", "find", query, 16)]),
    actionButton("Import participants", importParticipants),
    actionButton("Import accounts", importAccounts),
  ];
  return panel(
    "Participants",
    { note: String(rows.length), tools, style: "major" },
    table(columns, rows, { key: "id", empty: "No participant fits." }),
  );
}

function restrictions(rows) {
  const columns = [
    column("Number", "number", "number"),
    column("Restriction", ({ measure }) => words(measure)),
    column("Terms", (restriction) => quoted(terms(restriction.terms)), "wrap"),
    column("", (restriction) => actionButton("Lift", () => lift(restriction)), "buttons"),
  ];
  const empty = "No suspension, restriction or individual limit is in force.";
  return panel(
    "Restrictions in force",
    { style: "minor" },
    table(columns, rows, { key: "number", empty }),
  );
}

export default { name: "members", title: "Members", pauseMs: 3000, load, view };
