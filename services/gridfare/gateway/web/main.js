// Starts the page, and shows the view that the address names.

import { jobPath, json, key } from "./api.js";
import { loadDatasets } from "./datasets.js";
import { busy, button, fill, h, heading } from "./dom.js";
import { problemBox } from "./findings.js";
import { jobView } from "./job.js";
import { jobsView } from "./jobs.js";
import { keyView } from "./key.js";
import { reportView } from "./report.js";
import { Start } from "./start.js";

const main = document.querySelector("main");
const forget = document.getElementById("forget");
let shown = new AbortController();
let locked = false;
let start;
let statuses;

function present(content) {
  fill(main, content);
  const top = main.querySelector("h1");
  document.title = `${top.textContent} · Gridfare`;
  (main.querySelector("#key") ?? top).focus({ preventScroll: true });
  scrollTo(0, 0);
}

const failure = (problem) => [
  heading("This cannot be shown"),
  problemBox("", problem),
  h("div", { class: "actions" }, button("Try again", () => location.reload())),
];

function askForKey(complaint) {
  locked = forget.hidden = true;
  shown.abort();
  key.forget();
  present(keyView(complaint));
}

async function view(signal) {
  const [path, query] = location.hash.slice(1).split("?");
  const [, section, id, part] = path.split("/");
  const parameters = new URLSearchParams(query);
  document.getElementById("to-jobs").ariaCurrent = section === "jobs" ? "page" : null;
  document.getElementById("to-start").ariaCurrent = section === "jobs" ? null : "page";
  if (section === "jobs") {
    if (!id) return jobsView(parameters, statuses, signal);
    return part === "report" ? reportView(id, signal) : jobView(id, signal);
  }
  if (parameters.has("from")) {
    start.copy(await json(jobPath(parameters.get("from")), { signal }));
    history.replaceState(null, "", "#/"); // Coming back here must not undo later edits.
  }
  return start.node;
}

async function route() {
  if (locked) return;
  shown.abort();
  const { signal } = (shown = new AbortController());
  fill(main, busy("Loading…"));
  const content = await view(signal).catch(failure);
  if (!signal.aborted) present(content);
}

async function open() {
  fill(main, busy("Loading…"));
  const [setup, openapi] = await Promise.all([json("web/setup.json"), json("openapi.json")]);
  if (!setup.needs_key) key.forget();
  else if (!key.get()) return askForKey();
  forget.hidden = !setup.needs_key;
  await loadDatasets(setup.examples);
  start = new Start(openapi, setup.main_options);
  statuses = openapi.components.schemas.Job.properties.status.enum;
  addEventListener("hashchange", route);
  await route();
}

addEventListener("keyrefused", () => locked || askForKey("The gateway does not accept your key."));
forget.addEventListener("click", () => askForKey());
open().catch((problem) => locked || present(failure(problem)));
