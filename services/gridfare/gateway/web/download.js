// Links that save what the gateway gives.

import { key, request } from "./api.js";
import { h } from "./dom.js";
import { problemBox } from "./findings.js";

const KEEP_MS = 60_000;

/** With no key the browser streams the file itself. A link cannot carry a key, so then we fetch. */
export function downloadLink(label, path, name, attributes) {
  const download = name.replaceAll("/", "-");
  const link = h("a", { href: path, download, onclick: withKey, ...attributes }, label);
  let complaint;

  async function withKey(event) {
    if (!key.get()) return;
    event.preventDefault();
    if (link.hasAttribute("aria-disabled")) return;
    link.setAttribute("aria-disabled", true);
    complaint?.remove();
    try {
      const content = await (await request(path)).blob();
      // A blob has this page's origin, so it must never have a type that the browser would run.
      const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
      h("a", { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
    } catch (problem) {
      complaint = problemBox(`${download} was not saved.`, problem);
      link.parentElement.after(complaint);
    } finally {
      link.removeAttribute("aria-disabled");
    }
  }
  return link;
}
