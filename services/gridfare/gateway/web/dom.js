// Builds elements. A string is always a text node, so nothing from an upload becomes markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** An attribute `on…` is a listener. Attributes and children that are false or null are left out. */
export function h(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
  return element;
}

export const button = (label, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const heading = (...text) => h("h1", { tabindex: -1 }, text);

export const list = (items) => items.length > 0 && h("ul", {}, items.map((i) => h("li", {}, i)));

export const busy = (text) => h("p", { class: "busy", role: "status" }, h("progress"), text);

/** A table whose rows become labelled cards on a narrow screen. Empty cells then take no room. */
export function cards(label, columns, rows) {
  const cell = (content, k) => h("td", { "data-label": columns[k] }, content);
  return h("table", { class: "cards", "aria-label": label },
    h("thead", {}, h("tr", {}, columns.map((name) => h("th", { scope: "col" }, name)))),
    h("tbody", {}, rows.map((row) => h("tr", {}, row.map(cell)))));
}
