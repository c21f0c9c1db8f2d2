// Shows what went wrong, what to check and what was assumed.

import { cards, h, list } from "./dom.js";
import { plural } from "./words.js";

const COLUMNS = {
  File: (finding) => finding.file,
  Row: (finding) => finding.row,
  Column: (finding) => finding.column,
  Value: (finding) => finding.value && h("code", {}, finding.value),
  Problem: (finding) => (finding.severity === "warning" ? "Warning: " : "") + finding.message,
  Remedy: (finding) => finding.remedy,
};

/** A problem document or any error: its findings if it has some, or else its message. */
export function problemBox(lead, { findings = [], message, detail }) {
  const used = Object.entries(COLUMNS).filter(([, cell]) => findings.some(cell));
  const rows = findings.map((finding) => used.map(([, cell]) => cell(finding)));
  return h("div", { class: "box bad" },
    h("p", { role: "alert" }, h("strong", {}, lead), " ", !rows.length && (detail ?? message)),
    rows.length > 0 && cards("Findings", used.map(([name]) => name), rows));
}

/** The warnings and assumptions of a dataset or a summary. */
export function notes({ warnings = [], assumptions = [] }) {
  const fold = (texts, noun, attributes) => texts.length > 0
    && h("details", attributes, h("summary", {}, plural(texts.length, noun)), list(texts));
  return [
    fold(warnings, "warning", { class: "box warn", open: true }),
    fold(assumptions, "assumption", { class: "box", open: assumptions.length <= 3 }),
  ];
}
