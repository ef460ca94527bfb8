// The banner on every page while the exchange is in doubt, and in the pre-open after an outage.

import { endDoubt } from "../actions/exchange.js";
import { h } from "../core/dom.js";
import { dayAndTime } from "../core/format.js";
import { actionButton } from "./dialog.js";

export function interruption({ doubts, reopens, role }) {
  if (doubts.length) {
    const heading = h("strong", null, "Halted in doubt.");
    return h(
      "section.doubt",
      { key: "doubt", role: "alert" },
      h(
        "div",
        null,
        h("p", null, heading, " Members can only cancel, and nothing scheduled runs."),
        h("ul", null, doubts.map(why)),
      ),
      role === "primary"
        ? actionButton("End doubt", endDoubt)
        : h("p", null, "It can be ended only on the primary."),
    );
  }
  const auction = `Orders collect for an auction at ${dayAndTime(reopens)}.`;
  const text = h("p", null, h("strong", null, "Pre-open after an outage. "), auction);
  return reopens && h("section", { role: "status" }, text);
}

function why({ cause, since, text }) {
  const heading = h("strong", null, `Its ${cause}`);
  return h("li", { key: cause }, heading, `, since ${dayAndTime(since)}: ${text}`);
}
