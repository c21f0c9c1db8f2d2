// The view of past jobs, a page at a time. Its address holds the filter and the page.

import { json } from "./api.js";
import { cards, h, heading } from "./dom.js";
import { badge, jobTitle, optionsLine } from "./job.js";
import { moment, title } from "./words.js";

const PAGE = 20;

const query = (values) => new URLSearchParams(Object.entries(values).filter(([, value]) => value));

/** `pages` lists the cursors that led here, so that there is a way back after a reload too. */
export async function jobsView(parameters, statuses, signal) {
  const status = parameters.get("status") ?? "";
  const pages = parameters.get("pages")?.split("-") ?? [];
  const { jobs, next } = await json(
    `v1/jobs?${query({ limit: PAGE, status, cursor: pages.at(-1) })}`, { signal });
  const link = (label, status, pages, attributes) =>
    h("a", { href: `#/jobs?${query({ status, pages: pages.join("-") })}`, ...attributes }, label);
  const row = (job) => [
    h("a", { href: `#/jobs/${job.id}` }, jobTitle(job)),
    optionsLine(job),
    badge(job),
    h("time", { datetime: job.created }, moment(job.created)),
  ];
  const nothing = pages.length || next
    ? "There are none on this page."
    : [`There are no ${status} jobs. `, h("a", { href: "#/" }, "Start a job"), "."];
  return [
    heading("Jobs"),
    h("nav", { class: "filters", "aria-label": "Status" }, ["", ...statuses].map((one) =>
      link(title(one || "all"), one, [], { "aria-current": one === status && "true" }))),
    h("section", { class: "card" },
      jobs.length
        ? cards("Jobs", ["Job", "Options", "Status", "Created"], jobs.map(row))
        : h("p", {}, nothing)),
    (pages.length > 0 || next) && h("nav", { class: "actions", "aria-label": "Pages" },
      pages.length > 0 && link("Newer", status, pages.slice(0, -1), { class: "button" }),
      h("span", { class: "soft" }, `Page ${pages.length + 1}`),
      next && link("Older", status, [...pages, next], { class: "button" })),
  ];
}
