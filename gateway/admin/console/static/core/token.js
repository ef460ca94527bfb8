// The operator's token. It is kept for this tab only.

const KEY = "zaraba.token";

export const token = () => sessionStorage.getItem(KEY);

export const keepToken = (text) => sessionStorage.setItem(KEY, text);

export const forgetToken = () => sessionStorage.removeItem(KEY);

/** Take a token from a link such as /#token=…, and out of the address bar. True if it had one. */
export function takeTokenFromLink() {
  if (!location.hash.startsWith("#token=")) return false;
  // In a query a plus sign would be a space, but tokens in base 64 hold real ones.
  keepToken(new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token"));
  history.replaceState(null, "", location.pathname);
  return true;
}
