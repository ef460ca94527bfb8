// Keeps the page that the address names up to date, once the operator has signed in.

import { get, Refusal, Unreachable } from "./core/api.js";
import { h, render } from "./core/dom.js";
import { dayAndTime } from "./core/format.js";
import { Poll } from "./core/poll.js";
import { currentRoute } from "./core/route.js";
import { state, updates } from "./core/state.js";
import { forgetToken, keepToken, takeTokenFromLink, token } from "./core/token.js";
import { PAGES } from "./pages/index.js";
import { signIn } from "./pages/sign-in.js";
import { bar } from "./parts/bar.js";
import { interruption } from "./parts/interruption.js";
import { listenForShortcuts } from "./parts/shortcuts.js";

const USUAL_PAUSE_MS = 1000;
const RETRY_MS = 2000;

const poll = new Poll(update);
let shown = null; // The page on show, its query, what it loaded and when.
let trouble = null; // Why the last update failed.
let whySignedOut = null;

async function update() {
  const [address, credential] = [location.hash, token()];
  if (!credential) return RETRY_MS;
  const { page: name, query } = currentRoute();
  const page = PAGES.find((each) => each.name === name) ?? PAGES[0];
  try {
    // After trouble the exchange may have restarted, with other rights.
    if (!state.operator || trouble) state.operator = await get("whoami");
    state.status = await get("status");
    const loaded = await page.load(query);
    if (address !== location.hash || credential !== token()) return 0;
    [shown, trouble] = [{ page, query, loaded, time: state.status.time }, null];
  } catch (error) {
    if (credential !== token()) return 0;
    if (!(error instanceof Refusal || error instanceof Unreachable)) reportError(error);
    if (error.status === 401) signOut("The exchange does not know that token.");
    else trouble = error;
    if (shown?.page !== page) shown = null;
  }
  draw();
  return trouble ? RETRY_MS : (page.pauseMs ?? USUAL_PAUSE_MS);
}

function draw() {
  const isSignedIn = Boolean(token());
  const main = document.getElementById("page");
  const names = [shown?.page.title, state.status?.partition, "zaraba"];
  document.title = names.filter(Boolean).join(" · ");
  document.body.classList.toggle("stale", Boolean(trouble));
  const heading = isSignedIn && bar(shown?.page, !trouble, () => signOut(null));
  render(document.getElementById("bar"), heading);
  render(document.getElementById("trouble"), trouble && warning());
  render(document.getElementById("interruption"), state.status && interruption(state.status));
  if (!isSignedIn) render(main, signIn(whySignedOut, enter));
  else render(main, shown && content(shown));
  shown?.page.drawn?.(shown.loaded, shown.query);
}

function content({ page, loaded, query }) {
  return h("div.page", { key: page.name, class: `${page.name}-page` }, page.view(loaded, query));
}

function warning() {
  if (!(trouble instanceof Unreachable)) {
    return h("p", null, h("strong", null, "This page cannot be updated: "), trouble.message);
  }
  const age = shown && `What you see is from ${dayAndTime(shown.time)}. `;
  return h("p", null, h("strong", null, "The exchange is not answering. "), age, "Trying again.");
}

function enter(text) {
  keepToken(text);
  draw();
  poll.now();
}

function signOut(why) {
  forgetToken();
  Object.assign(state, { operator: null, status: null });
  [shown, trouble, whySignedOut] = [null, null, why];
  document.querySelector("dialog")?.close();
  draw();
}

function follow() {
  if (takeTokenFromLink()) state.operator = null;
  poll.now();
}

updates.addEventListener("refresh", () => poll.now());
addEventListener("hashchange", follow);
listenForShortcuts();
follow();
draw();
