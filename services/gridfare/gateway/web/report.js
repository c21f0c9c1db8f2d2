// The view of a report. It is fetched here, with the key, and shown in a frame that has no origin.
// The frame is a page with a policy of its own: `srcdoc` or a blob would inherit this page's.

import { jobPath, request } from "./api.js";
import { h, heading } from "./dom.js";
import { downloadLink } from "./download.js";

export async function reportView(id, signal) {
  const path = `${jobPath(id)}/report`;
  const report = await (await request(path, { signal })).text();
  const frame = h("iframe", {
    title: "Report", src: "web/frame.html", sandbox: "allow-scripts allow-downloads allow-modals",
  });
  frame.addEventListener("load", () => frame.contentWindow.postMessage(report, "*"), { once: true });
  return h("div", { class: "report" },
    h("div", { class: "facts" },
      heading("Report"),
      h("a", { href: `#/jobs/${id}` }, "Back to the job"),
      downloadLink("Save as a file", path, "report.html")),
    frame);
}
