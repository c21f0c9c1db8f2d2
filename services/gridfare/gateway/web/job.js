// The view of one job, which follows it until it ends.

import { jobPath, json } from "./api.js";
import { datasetName, datasets } from "./datasets.js";
import { button, fill, h, heading } from "./dom.js";
import { problemBox } from "./findings.js";
import { result } from "./result.js";
import { duration, moment, title } from "./words.js";

const RETRY_MS = 2000;

const isOpen = (job) => ["queued", "running"].includes(job.status);

export const badge = ({ status }) => h("span", { class: `badge ${status}` }, title(status));

export const jobTitle = (job) => `${title(job.analysis)}: ${datasetName(job.request.grid)}`;

/** The options that differ from their defaults, in a line. */
export function optionsLine({ request: { grid, ...options } }) {
  const spelt = (value) => (datasets.has(value) ? datasetName(value) : [value].flat().join(", "));
  return Object.entries(options)
    .map(([name, value]) => (value === true ? title(name) : `${title(name)}: ${spelt(value)}`))
    .join(" · ");
}

export async function jobView(id, signal) {
  const path = jobPath(id);
  let job = await json(path, { signal });
  const status = h("span", { role: "status" });
  const times = h("span", { class: "soft" });
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const doing = h("p");
  const trouble = h("div");
  const body = h("div", {}, h("section", { class: "card" }, doing, bar, trouble,
    h("div", { class: "actions" }, button("Cancel the job", cancel))));
  const again = h("a", { href: `#/?from=${job.id}` }, "Change the options and run again");

  function show() {
    if (status.textContent !== title(job.status)) fill(status, badge(job));
    fill(times, moment(job.created), job.ended && ` · took ${duration(job.created, job.ended)}`);
    if (isOpen(job)) {
      if (job.progress) bar.value = job.progress;
      const share = `${Math.floor(100 * job.progress)}% done.`;
      return fill(doing, job.status === "queued" ? "Waiting for a worker." : share,
        h("span", { class: "soft" }, " The job goes on if you leave this page."));
    }
    if (body.contains(document.activeElement)) again.focus({ preventScroll: true });
    fill(body, job.status === "cancelled"
      ? h("p", { class: "card" }, "The job was cancelled, so it has no result.")
      : result(job, signal));
  }

  /** A late answer never reopens a job that has ended. */
  function update(latest) {
    if (!isOpen(job)) return;
    job = latest;
    show();
  }

  async function cancel() {
    try {
      update(await json(path, { method: "DELETE" }));
    } catch (problem) {
      fill(trouble, problemBox("The job was not cancelled.", problem));
    }
  }

  async function follow() {
    let lost = false;
    while (isOpen(job) && !signal.aborted) {
      try {
        update(await json(`${path}?wait=1`, { signal }));
        if (lost) fill(trouble);
        lost = false;
      } catch (problem) {
        if (problem.mayPass === false) return fill(body, problemBox("The job cannot be followed.", problem));
        if (!lost) fill(trouble, problemBox("Trying again.", problem));
        lost = true;
        await new Promise((resume) => setTimeout(resume, RETRY_MS));
      }
    }
  }

  show();
  follow();
  return [
    heading(jobTitle(job)),
    h("p", { class: "facts" }, status, times, again),
    optionsLine(job) && h("p", { class: "soft" }, optionsLine(job)),
    body,
  ];
}
