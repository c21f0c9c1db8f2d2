// A result's tables, each with a preview and downloads. A study's are grouped by part.

import { jobPath, json } from "./api.js";
import { busy, button, fill, h } from "./dom.js";
import { downloadLink } from "./download.js";
import { problemBox } from "./findings.js";
import { preview } from "./preview.js";
import { plural, title } from "./words.js";

const partOf = (name) => (name.includes("/") ? name.split("/")[0] : "");
const withinPart = (name) => name.slice(name.indexOf("/") + 1);

function entry(id, table, signal) {
  const { name, rows } = table;
  const path = `${jobPath(id)}/tables/${name}`;
  const panel = h("div", { hidden: true });
  const opener = button("Preview", toggle, {
    class: "link", "aria-expanded": "false", "aria-label": `Preview ${name}`,
  });
  const link = (label, format, query = "") => downloadLink(
    label, `${path}?format=${format}${query}`, `${name}.${format}`,
    { "aria-label": `${name} as ${label}` });

  async function toggle() {
    panel.hidden = !panel.hidden;
    opener.setAttribute("aria-expanded", !panel.hidden);
    if (panel.hidden || panel.querySelector("table")) return;
    fill(panel, busy("Loading…"));
    fill(panel, await preview(path, table, signal).catch((p) => problemBox("There is no preview.", p)));
  }

  return h("li", {},
    h("div", { class: "entry" },
      h("span", { class: "name" }, withinPart(name), " ", h("small", {}, plural(rows, "row"))),
      opener, link("CSV", "csv", "&spreadsheet=true"), link("Parquet", "parquet")),
    panel);
}

function fileEntry(id, name) {
  const link = downloadLink("Download", `${jobPath(id)}/files/${name}`, name, { "aria-label": `Download ${name}` });
  return h("li", {}, h("div", { class: "entry" }, h("span", { class: "name" }, withinPart(name)), link));
}

export async function tables(id, signal) {
  const contents = await json(`${jobPath(id)}/tables`, { signal });
  const parts = new Set([...contents.tables.map(({ name }) => name), ...contents.files].map(partOf));
  return [...parts].map((part) => {
    const own = contents.tables.filter(({ name }) => partOf(name) === part);
    const listed = h("ul", { class: "entries" },
      own.map((table) => entry(id, table, signal)),
      part && contents.files.filter((name) => partOf(name) === part).map((name) => fileEntry(id, name)));
    if (!part) return own.length > 0 && listed;
    return h("details", { class: "part" },
      h("summary", {}, title(part), " ", h("small", {}, plural(own.length, "table"))), listed);
  });
}
