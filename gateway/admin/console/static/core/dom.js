// Views describe elements, and `render` changes only what differs from the last description.
// So scroll, selection and focus outlast an update, and a string is never parsed as markup.

import { visible } from "./visible.js";

const described = new WeakMap();

/**
 * Describe an element: h("td.number", { title: "Lots" }, 5).
 * Besides attributes there are `on…` listeners, `key` (its identity among its siblings),
 * `share` (0 to 1, for the CSS variable --share) and `foreign` (a library owns its children).
 */
export function h(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const className = [...classes, properties?.class].filter(Boolean).join(" ");
  return { tag, properties: { ...properties, class: className || null }, children };
}

export function render(parent, ...children) {
  const wanted = identified(children);
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const identity = described.get(node)?.identity;
    if (wanted.has(identity)) kept.set(identity, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [identity, child] of wanted) {
    const node = kept.get(identity) ?? create(child);
    if (child.tag) update(node, child);
    else if (node.data !== visible(child)) node.data = visible(child);
    described.set(node, { identity, properties: child.properties });
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/** A child that is left out still takes a place, so that those after it keep their identity. */
function identified(children) {
  const wanted = new Map();
  children.flat(Infinity).forEach((child, place) => {
    if (child === null || child === undefined || child === false || child === "") return;
    const key = child.properties?.key;
    const identity = key === undefined ? `${child.tag} ${place}` : `${child.tag}=${key}`;
    wanted.set(wanted.has(identity) ? `${identity} ${place}` : identity, child);
  });
  return wanted;
}

function create(child) {
  return child.tag ? document.createElement(child.tag) : document.createTextNode("");
}

function update(element, { properties, children }) {
  const before = described.get(element)?.properties ?? {};
  if (!properties.foreign) render(element, children); // A list needs its options before its value.
  for (const name of Object.keys({ ...before, ...properties })) {
    if (properties[name] !== before[name]) set(element, name, properties[name]);
  }
}

function set(element, name, value) {
  if (name === "key" || name === "foreign") return;
  if (name.startsWith("on")) element[name] = value ?? null;
  else if (name === "value") element.value = value ?? "";
  else if (name === "checked") element.checked = Boolean(value);
  else if (name === "share") element.style.setProperty("--share", value ?? 0);
  else if (value === null || value === undefined || value === false) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : visible(value));
}
