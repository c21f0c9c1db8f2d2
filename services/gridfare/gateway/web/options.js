// The options of one analysis as a form, with the gateway's complaints beside their fields.

import { control } from "./controls.js";
import { fill, h } from "./dom.js";
import { title } from "./words.js";

const ASKED_ELSEWHERE = ["version", "grid"];

function field(name, schema, required) {
  const id = `option-${name}`;
  const attributes = { id, "aria-describedby": `${id}-error ${id}-help` };
  const input = control(schema, attributes, title(name), required);
  const label = h("label", { for: id, id: `${id}-label` }, title(name), required && " (required)");
  const error = h("p", { id: `${id}-error`, class: "error" });
  const node = h("div", { class: "field", "data-option": name, oninput: () => complain([]) },
    input.isTick ? h("div", { class: "tick" }, input.nodes, label) : [label, input.nodes],
    error,
    h("p", { id: `${id}-help`, class: "help" }, schema.description),
    input.picker?.about);
  const target = node.querySelector(`#${id}`);
  input.picker?.select.addEventListener("change", () => complain([]));

  function complain(texts) {
    fill(error, [...new Set(texts)].join(" "));
    target.setAttribute("aria-invalid", texts.length > 0);
  }
  return { ...input, name, node, target, complain };
}

export class Options {
  #fields = new Map();

  constructor(schema, mainNames) {
    const required = schema.required.filter((name) => !ASKED_ELSEWHERE.includes(name));
    const main = [...required, ...mainNames];
    for (const name of new Set([...main, ...Object.keys(schema.properties)])) {
      if (ASKED_ELSEWHERE.includes(name)) continue;
      this.#fields.set(name, field(name, schema.properties[name], required.includes(name)));
    }
    const fields = [...this.#fields.values()];
    const grid = (some) => h("div", { class: "fields" }, some.map(({ node }) => node));
    this.folded = fields.slice(main.length);
    this.more = h("details", { class: "more" }, h("summary"), grid(this.folded));
    const recount = () => this.#recount();
    this.node = h("div", { oninput: recount, onchange: recount },
      grid(fields.slice(0, main.length)), this.more);
    recount();
  }

  /** The options that were set. */
  read() {
    const entries = [...this.#fields].map(([name, { read }]) => [name, read()]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  write(options) {
    for (const [name, value] of Object.entries(options)) this.#fields.get(name)?.write(value);
    this.more.open = this.#recount() > 0;
  }

  /** Offers the files that were uploaded while another form was shown. */
  refresh() {
    for (const { picker } of this.#fields.values()) picker?.refresh();
  }

  /** A finding for each option whose file is refused or not yet read. */
  obstacles() {
    return [...this.#fields.values()]
      .filter(({ picker }) => picker?.obstacle)
      .map(({ name, picker }) => ({ column: name, message: picker.obstacle }));
  }

  /** Puts findings beside their fields, goes to the first, and returns those that have none. */
  complain(findings) {
    const faulty = [];
    for (const one of this.#fields.values()) {
      const own = findings.filter((finding) => this.#subject(finding) === one);
      const texts = own.map(({ message, remedy }) => [message, remedy].join(" ").trim());
      one.complain(texts);
      if (own.length) faulty.push(one);
    }
    if (faulty.some((one) => this.folded.includes(one))) this.more.open = true;
    faulty[0]?.target.focus();
    return findings.filter((finding) => !this.#subject(finding));
  }

  /** A file's column is no option. A rule between options names the one at fault first. */
  #subject({ file, column, message }) {
    const name = column ?? message.toLowerCase().match(/^(?:the option )?(\w+)/)?.[1];
    return file ? undefined : this.#fields.get(name);
  }

  #recount() {
    const set = this.folded.filter(({ read }) => read() !== undefined).length;
    fill(this.more.firstChild, `${this.folded.length} more options`, set > 0 && ` (${set} set)`);
    return set;
  }
}
