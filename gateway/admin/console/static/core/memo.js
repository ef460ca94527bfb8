// For an answer that is costly to ask for, and changes only when something else is seen to.

/** A function of a key and a loader, which loads again only when the key differs from the last. */
export function memo() {
  let last = null;
  return async (key, load) => {
    if (last?.key !== key) last = { key, value: await load() };
    return last.value;
  };
}
