// The first rows of a result table, without fetching the rest.

import { request } from "./api.js";
import { h } from "./dom.js";
import { count, plural } from "./words.js";

const ROWS = 50;
const ROW = /[[,](\{(?:[^"}]|"(?:[^"\\]|\\[^])*")*\})/gy; // Rows are flat objects in one array.
const NUMBER = new Intl.NumberFormat("en", { maximumFractionDigits: 4, signDisplay: "negative" });

async function firstRows(path, signal) {
  const { body } = await request(path, { signal });
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  const rows = [];
  for (let text = "", piece; rows.length < ROWS && !(piece = await reader.read()).done; ) {
    text = (text + piece.value).replace(ROW, (_, row) => (rows.push(row), ""));
  }
  await reader.cancel();
  return rows.slice(0, ROWS).map((row) => JSON.parse(row));
}

export async function preview(path, { name, rows: total, columns }, signal) {
  const rows = await firstRows(path, signal);
  const numeric = columns.map((column) => rows.some((row) => typeof row[column] === "number"));
  const cell = (tag, text, k) => h(tag, { class: numeric[k] && "n" }, text);
  const shown = (value) => (typeof value === "number" ? NUMBER.format(value) : String(value ?? ""));
  const extent = total > ROWS ? `The first ${ROWS} of ${count(total)} rows` : plural(total, "row");
  return [
    h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": `Rows of ${name}` },
      h("table", {},
        h("thead", {}, h("tr", {}, columns.map((column, k) => cell("th", column, k)))),
        h("tbody", {}, rows.map((row) =>
          h("tr", {}, columns.map((column, k) => cell("td", shown(row[column]), k))))))),
    h("p", { class: "help" }, `${extent}. Numbers are rounded here, and exact in a download.`),
  ];
}
