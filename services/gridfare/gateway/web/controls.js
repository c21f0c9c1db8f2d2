// The control for an option, from its JSON Schema.
//
// A control has `nodes`, `write(value)` and `read()`, which is undefined at the default.
// What is typed is sent as text: the gateway alone parses it, as it does for the command line.

import { h } from "./dom.js";
import { acceptDrops, chooser } from "./files.js";
import { Picker } from "./picker.js";

export function control(schema, attributes, label, required) {
  const forms = (schema.anyOf ?? [schema]).filter((form) => form.type !== "null");
  const [form] = forms;
  if (schema["x-dataset"]) return dataset(schema, forms, attributes, label, required);
  if (form.type === "boolean") return tick(schema, attributes);
  if (form.enum) return choice(schema, form.enum, attributes);
  if (form.items?.enum) return ticks(form.items.enum, attributes);
  return text(schema, form.type, attributes);
}

function text(schema, type, attributes) {
  const spelt = (value) => [value ?? []].flat().join(", ");
  const placeholder = spelt(schema.default) || (type === "array" && "With commas between");
  const input = h("input", {
    type: "text", placeholder, autocomplete: "off", autocapitalize: "off", spellcheck: "false",
    ...attributes,
  });
  return {
    nodes: input,
    write: (value) => (input.value = spelt(value)),
    read() {
      const typed = input.value.trim();
      if (!typed) return undefined;
      return type === "array" ? typed.split(",").map((item) => item.trim()) : typed;
    },
  };
}

function tick(schema, attributes) {
  const input = h("input", { type: "checkbox", checked: schema.default, ...attributes });
  return {
    nodes: input,
    isTick: true,
    write: (value) => (input.checked = value),
    read: () => (input.checked === schema.default ? undefined : input.checked),
  };
}

const pairs = (schema, values, nothing) => [
  ["", schema.default ? `${schema.default} (default)` : nothing],
  ...values.filter((value) => value !== schema.default).map((value) => [value, value]),
];

function choice(schema, values, attributes) {
  const select = h("select", attributes,
    pairs(schema, values, "(default)").map(([value, label]) => h("option", { value }, label)));
  return {
    nodes: select,
    write: (value) => (select.value = value),
    read: () => select.value || undefined,
  };
}

function ticks(values, attributes) {
  const inputs = values.map((value) => h("input", { type: "checkbox", value }));
  const labels = inputs.map((input) => h("label", {}, input, input.value));
  const group = { role: "group", "aria-labelledby": `${attributes.id}-label`, tabindex: -1 };
  return {
    nodes: h("div", { class: "ticks", ...group, ...attributes }, labels),
    write: (chosen) => inputs.forEach((input) => (input.checked = chosen.includes(input.value))),
    read() {
      const chosen = inputs.filter((input) => input.checked).map((input) => input.value);
      return chosen.length ? chosen : undefined;
    },
  };
}

/** A file, or in its place one of the words or the number that the schema also allows. */
function dataset(schema, forms, attributes, label, required) {
  const takesNumber = forms.some((form) => form.type === "number");
  const nothing = takesNumber ? "or a table…" : required ? "Choose…" : "(none)";
  const words = pairs(schema, forms.flatMap((form) => form.enum ?? []), nothing);
  const own = takesNumber ? { "aria-label": `${label}, as a table` } : attributes;
  const picker = new Picker(own, words, (kind) => kind !== "grid");
  const number = takesNumber && text(schema, "number", { ...attributes, placeholder: "A number" });
  if (number) {
    picker.select.addEventListener("change", () => picker.value && number.write(null));
    number.nodes.addEventListener("input", () => picker.choose(""));
  }
  const upload = chooser("Upload…", picker.take, { "aria-label": `Upload a file for ${label}` });
  return {
    nodes: acceptDrops(h("div", { class: "row" }, number?.nodes, picker.select, upload), picker.take),
    picker,
    write: (value) => (typeof value === "number" ? number.write(value) : picker.choose(value)),
    read: () => picker.value || (number ? number.read() : undefined),
  };
}
