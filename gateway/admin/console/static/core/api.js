// Calls to the admin API.

import { token } from "./token.js";

const READ_TIMEOUT_MS = 10_000;
export const HOW_TO_CONFIRM = "repeat it with confirm=true";

/** The exchange answered, and said no. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
    /** A price or rate is far from the last. The query `{ confirm: true }` would take it. */
    this.isImplausible = status === 409 && String(detail).endsWith(HOW_TO_CONFIRM);
  }
}

/** No answer came. */
export class Unreachable extends Error {}

export function get(path, query) {
  return call(path, query, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) }, (got) => got.json());
}

/** As `get`, for what may not be there: a refusal is the answer's `refused`. */
export async function tryGet(path, query) {
  try {
    return { found: await get(path, query) };
  } catch (error) {
    if (error instanceof Refusal && error.status !== 401) return { refused: error.message };
    throw error;
  }
}

export function send(method, path, body, query) {
  const isFile = body instanceof Blob;
  const request = {
    method,
    body: isFile ? body : JSON.stringify(body),
    headers: { "Content-Type": isFile ? "text/csv" : "application/json" },
  };
  return call(path, query, request, (answer) => answer.json());
}

export const post = (path, body, query) => send("POST", path, body, query);

export const getFile = (path, query) => call(path, query, {}, (answer) => answer.blob());

/** A template tag that escapes each part of a path: at`books/${symbol}`. */
export const at = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));

export function queryText(query = {}) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

async function call(path, query, request, read) {
  const headers = { ...request.headers, Authorization: `Bearer ${token()}` };
  let answer;
  try {
    const address = `api/v1/${path}${queryText(query)}`;
    answer = await fetch(address, { ...request, headers, cache: "no-store" });
    if (answer.ok) return await read(answer);
  } catch (error) {
    throw new Unreachable(error.message);
  }
  const { detail } = await answer.json().catch(() => ({}));
  // A proxy's own error page: the exchange always gives a cause.
  if (detail === undefined && answer.status > 501) throw new Unreachable(answer.statusText);
  throw new Refusal(answer.status, detail ?? `${answer.status} ${answer.statusText}`);
}
