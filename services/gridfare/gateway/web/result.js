// What a job that has ended found: its headline, notes, report, files and tables.

import { jobPath } from "./api.js";
import { busy, fill, h, list } from "./dom.js";
import { downloadLink } from "./download.js";
import { notes, problemBox } from "./findings.js";
import { tables } from "./tables.js";
import { title } from "./words.js";

export function result({ id, summary, error, files, tables: names }, signal) {
  if (!summary) return problemBox("The job failed.", error);
  const file = (name) =>
    downloadLink(`Save ${name}`, `${jobPath(id)}/files/${name}`, name, { class: "button" });
  const headline = h("div", { class: "headline" }, list(summary.headline));
  return [
    h("div", { class: "actions" },
      h("a", { class: "button primary", href: `#/jobs/${id}/report` }, "Open the report"),
      files.filter((name) => !name.includes("/")).map(file)),
    h("section", { class: "card" },
      h("h2", {}, error ? "No solution was found" : "Findings"),
      error ? h("div", { class: "box bad" }, summary.headline.length ? headline : error.detail) : headline,
      unsolved(summary.parts ?? {}),
      notes(summary)),
    names.length > 0 && h("section", { class: "card" }, h("h2", {}, "Tables"), listing(id, signal)),
  ];
}

/** A study succeeds if any part does, so the others must be named. */
function unsolved(parts) {
  return Object.entries(parts)
    .filter(([, { status }]) => status !== "solved")
    .map(([name, { status, headline }]) => h("p", { class: status === "skipped" ? "box" : "box bad" },
      h("strong", {}, `${title(name)}: ${title(status).toLowerCase()}. `), headline.join(" ")));
}

function listing(id, signal) {
  const node = h("div", {}, busy("Loading…"));
  tables(id, signal)
    .catch((problem) => problemBox("The tables cannot be listed.", problem))
    .then((content) => fill(node, content));
  return node;
}
