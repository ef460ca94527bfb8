// The pages, in the order of their tabs.
//
// A page has a `name` and a `title`. `load(query)` asks the exchange, and `view(loaded, query)`
// describes the answer. It may have `pauseMs` between updates, and `drawn`, called after each.

import audit from "./audit.js";
import clearing from "./clearing.js";
import contract from "./contract.js";
import market from "./market.js";
import members from "./members.js";
import orders from "./orders.js";
import positions from "./positions.js";
import sessions from "./sessions.js";

export const PAGES = [market, contract, sessions, orders, positions, members, clearing, audit];
