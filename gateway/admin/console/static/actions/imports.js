// Imports from CSV. Each is rehearsed first, and takes the whole file or none of it.

import { at, send } from "../core/api.js";
import { counted, figure, words } from "../core/format.js";
import { dayField } from "./clearing.js";

const ALL_OR_NONE = "If any row is wrong, nothing changes and the row is named.";

const ENCODING = {
  name: "encoding",
  label: "Encoding",
  choices: [
    ["", "Detect it"],
    ["utf-8", "UTF-8"],
    ["cp932", "Shift_JIS"],
    ["euc-jp", "EUC-JP"],
    ["windows-1252", "Western (Windows-1252)"],
  ],
};

/** `findings` puts the exchange's answer into lines, of which the first sums it up. */
function importing({ noun, path, effect, columns, findings, fields = [] }) {
  async function upload(values, dry_run) {
    const { reason, any_day, encoding, confirm } = values;
    const query = { reason, any_day, encoding, confirm, dry_run };
    const answer = await send("POST", path(values), values.file, query);
    const [summary, ...details] = findings(answer);
    return [summary, `The file was read as ${answer.encoding}.`, ...details];
  }
  return {
    title: `Import ${noun}`,
    verb: "Import",
    fields: [{ name: "file", label: "CSV file", type: "file", hint: columns }, ...fields, ENCODING],
    effect: (values) => `${effect(values)} ${ALL_OR_NONE}`,
    rehearse: (values) => upload(values, true),
    perform: async (values) => `Imported ${values.file.name}: ${(await upload(values, false))[0]}`,
  };
}

const OF_PRICES = {
  columns: "The columns symbol and price, or JPX's daily file as published.",
  findings: ({ prices, trading_day, warnings, passed_over, missing }) => [
    `${counted(prices.length, "price")} for ${trading_day}.`,
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...(missing.length ? [`Not in the file: ${missing.join(", ")}`] : []),
    ...Object.entries(passed_over).map(
      ([why, rows]) => `${counted(rows, "row")} passed over: ${words(why)}`,
    ),
    ...prices.map(
      ({ symbol, price, base_price }) =>
        `${symbol} ${figure(price)} (base price now ${figure(base_price) || "not set"})`,
    ),
  ],
};

const ANY_DAY = {
  name: "any_day",
  label: "A file of another day",
  choices: [
    ["", "Refuse it"],
    ["true", "Take it"],
  ],
};

export const importBasePrices = () =>
  importing({
    ...OF_PRICES,
    noun: "base prices",
    path: () => "imports/base-prices",
    fields: [ANY_DAY],
    effect: () =>
      "The file's prices become this trading day's base prices. " +
      "Resting orders outside the new limits are cancelled.",
  });

export const importSettlementPrices = (open, shown) =>
  importing({
    ...OF_PRICES,
    noun: "settlement prices",
    path: ({ day }) => at`imports/settlement-prices/${day}`,
    fields: [dayField(open, shown), ANY_DAY],
    effect: ({ day }) => `The file's prices override the settlement prices of ${day}.`,
  });

const importMembers = (noun) => () =>
  importing({
    noun,
    path: () => `imports/${noun}`,
    columns: "Its headings are id and other keys of the configuration file.",
    effect: () => `The file's ${noun} are added, or changed if they exist, with effect at once.`,
    findings: ({ added, changed, changes }) => [
      `${figure(added)} added and ${figure(changed)} changed.`,
      ...changes.map(({ act, id, keys }) => `${words(act)} ${id}${keys && `: ${keys}`}`),
    ],
  });

export const importParticipants = importMembers("participants");
export const importAccounts = importMembers("accounts");
