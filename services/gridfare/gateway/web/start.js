// The view that starts a job: the grid, the analysis and its options.

import { json, Problem } from "./api.js";
import { datasets } from "./datasets.js";
import { button, fill, h, heading } from "./dom.js";
import { acceptDrops, chooser } from "./files.js";
import { problemBox } from "./findings.js";
import { Options } from "./options.js";
import { Picker } from "./picker.js";
import { title } from "./words.js";

const SUBJECTS = ["grid", "bids"];

/** The schema of each analysis's request, by name, with those of `order` first. */
function requestSchemas(openapi, order) {
  const names = Object.values(openapi.paths)
    .filter(({ post }) => post?.tags.includes("Analyses"))
    .map(({ post }) => post.operationId);
  return new Map([...order, ...names].map((name) => {
    const { $ref } = openapi.paths[`/v1/${name}`].post.requestBody.content["application/json"].schema;
    return [name, openapi.components.schemas[$ref.split("/").pop()]];
  }));
}

export class Start {
  #forms = new Map();
  #slot = h("div");
  #outcome = h("div");
  #gridError = h("p", { id: "grid-error", class: "error" });
  #run = h("button", { class: "primary" });
  #sending = false;
  #grid = new Picker(
    { id: "grid", "aria-describedby": "grid-error" }, [["", "Choose…"]],
    (kind) => SUBJECTS.includes(kind));

  constructor(openapi, mainOptions) {
    this.mainOptions = mainOptions;
    this.schemas = requestSchemas(openapi, Object.keys(mainOptions));
    this.node = h("form", { onsubmit: (event) => this.#submit(event) },
      heading("Price an electricity grid"),
      this.#gridStep(),
      this.#analysisStep(),
      h("section", { class: "card" }, h("h2", {}, "3. Options"), this.#slot, this.#outcome,
        h("div", { class: "actions" }, this.#run)));
    this.#pick([...this.schemas.keys()][0]);
  }

  /** Sets the form to an earlier job's request. */
  copy({ analysis, request }) {
    this.#grid.choose(request.grid);
    this.#forms.delete(analysis);
    this.#pick(analysis);
    this.options.write(request);
  }

  #gridStep() {
    const grid = this.#grid;
    grid.select.addEventListener("change", () => this.#gridChanged());
    return acceptDrops(h("section", { class: "card", id: "source" },
      h("h2", {}, "1. Grid"),
      h("div", { class: "sources" },
        h("div", { class: "drop" },
          h("p", {}, h("strong", {}, "Drop a file, several CSV files or a folder here")),
          h("p", { class: "help" }, "CSV tables, Excel, MATPOWER, PSS/E, pandapower, PyPSA or a zip"),
          h("div", { class: "actions" },
            chooser("Choose files…", grid.take, { multiple: true }),
            chooser("Choose a folder…", grid.take, { webkitdirectory: true }))),
        h("div", { class: "field" },
          h("label", { for: "grid" }, "Or an example, or an earlier upload"),
          grid.select,
          h("p", {}, button("Try the Turkey example", () => grid.choose("example:turkey"), { class: "link" })))),
      this.#gridError,
      grid.about), grid.take);
  }

  #analysisStep() {
    const choice = ([name, { description }]) => h("label", {},
      h("input", { type: "radio", name: "analysis", value: name, onchange: () => this.#pick(name) }),
      h("strong", {}, title(name)), " ",
      h("span", { class: "help" }, description.split("\n\n")[0]));
    return h("section", { class: "card" },
      h("h2", { id: "analyses" }, "2. Analysis"),
      h("div", { class: "analyses", role: "radiogroup", "aria-labelledby": "analyses" },
        [...this.schemas].map(choice)));
  }

  #gridChanged() {
    const kind = datasets.get(this.#grid.value)?.kind;
    if (kind === "bids") this.#pick("game");
    this.options.refresh();
    fill(this.#outcome);
    fill(this.#gridError, kind && !SUBJECTS.includes(kind)
      && `This file holds ${kind}, not a grid. Choose a grid here, and this file under Options.`);
  }

  #pick(name) {
    if (!this.#forms.has(name)) {
      this.#forms.set(name, new Options(this.schemas.get(name), this.mainOptions[name] ?? []));
    }
    this.node.elements.analysis.value = this.analysis = name;
    this.options = this.#forms.get(name);
    this.options.refresh();
    fill(this.#slot, this.options.node);
    fill(this.#outcome);
    fill(this.#run, `Run ${title(name).toLowerCase()}`);
  }

  async #submit(event) {
    event.preventDefault();
    if (this.#sending) return;
    const { value: grid, obstacle, select } = this.#grid;
    if (obstacle || !grid) {
      fill(this.#gridError, obstacle ?? "Choose a grid first.");
      return select.focus();
    }
    const { analysis, options } = this;
    this.#setSending(true);
    try {
      const findings = options.obstacles();
      if (findings.length) throw new Problem({ findings });
      const body = JSON.stringify({ grid, ...options.read() });
      const headers = { "Content-Type": "application/json" };
      const job = await json(`v1/${analysis}`, { method: "POST", headers, body });
      options.complain([]);
      fill(this.#outcome);
      location.hash = `#/jobs/${job.id}`;
    } catch (problem) {
      const findings = options.complain(problem.findings ?? []);
      const message = problem.findings?.length ? "Mend the marked options." : problem.message;
      fill(this.#outcome, problemBox("The job was not started.", { findings, message }));
    } finally {
      this.#setSending(false);
    }
  }

  /** The button is not `disabled`, which would take the keyboard's focus away. */
  #setSending(sending) {
    this.#sending = sending;
    this.#run.setAttribute("aria-disabled", sending);
  }
}
