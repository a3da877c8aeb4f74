// Pages describe themselves anew for each state, and `patch` changes only what differs. So a button is never replaced
// under a finger. Text only ever becomes a text node or an attribute, never markup.

const SVG = "http://www.w3.org/2000/svg";

/** `h("button.stop", {onclick}, "Stop")`. The attributes may be left out; children that are null or false are. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const given = rest[0]?.constructor === Object && !rest[0].isDescription;
  const { key, ...attributes } = given ? rest.shift() : {};
  attributes.class = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  return { isDescription: true, tag: tag || "div", key, attributes, children: rest };
}

export function patch(parent, children) {
  const wanted = [children].flat(Infinity).filter((child) => child != null && child !== false && child !== "");
  const keyed = new Map();
  for (const node of parent.childNodes) if (node.described?.key !== undefined) keyed.set(node.described.key, node);
  const keys = new Set(wanted.map((child) => child.key));
  for (const [key, node] of keyed) if (!keys.has(key)) node.remove();
  let next = parent.firstChild;
  for (const child of wanted) {
    const node = child.isDescription
      ? element(parent, child.key === undefined ? next : keyed.get(child.key), child)
      : text(next, String(child));
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (node.isNew) {
      node.isNew = false;
      child.attributes.onmount?.(node);
    }
  }
  while (next) {
    const surplus = next;
    next = next.nextSibling;
    surplus.remove();
  }
}

function text(node, value) {
  if (node?.nodeType !== Node.TEXT_NODE) return document.createTextNode(value);
  if (node.data !== value) node.data = value;
  return node;
}

function element(parent, node, description) {
  const { tag, key, attributes } = description;
  if (node?.described === description) return node;
  if (node?.described?.tag !== tag || node.described.key !== key) {
    const isDrawing = tag === "svg" || parent.namespaceURI === SVG;
    node = isDrawing ? document.createElementNS(SVG, tag) : document.createElement(tag);
    node.isNew = true;
  }
  const before = node.described?.attributes ?? {};
  node.described = description;
  for (const name in before) if (!(name in attributes)) set(node, name, null);
  for (const name in attributes) if (attributes[name] !== before[name]) set(node, name, attributes[name]);
  patch(node, description.children);
  return node;
}

function set(node, name, value) {
  if (name.startsWith("on")) node[name] = value;
  // The security policy forbids the style attribute, but not this.
  else if (name === "style") node.style.cssText = value ?? "";
  else if (value == null || (value === false && !name.startsWith("aria-"))) node.removeAttribute(name);
  else node.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
}

/** Calls `make` again only when an argument has changed. `patch` skips a description that it already shows. */
export function remembered(make) {
  let last = null;
  let result;
  return (...values) => {
    if (!last || values.some((value, index) => value !== last[index])) result = make(...values);
    last = values;
    return result;
  };
}
