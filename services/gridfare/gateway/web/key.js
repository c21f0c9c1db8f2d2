// The view that asks for an API key.

import { key, request } from "./api.js";
import { fill, h, heading } from "./dom.js";

export function keyView(complaint) {
  const input = h("input", {
    id: "key", type: "password", required: true, autocomplete: "off", "aria-describedby": "key-error",
  });
  const error = h("p", { id: "key-error", class: "error", role: "alert" }, complaint);

  async function submit(event) {
    event.preventDefault();
    const apiKey = input.value.trim();
    if (!/^[!-~]+$/.test(apiKey)) return fill(error, "A key has no spaces or accented letters.");
    try {
      await request("v1/jobs?limit=1", { apiKey });
      key.set(apiKey);
      location.reload(); // Nothing of another key's datasets or jobs stays on the page.
    } catch (problem) {
      fill(error, problem.status === 401 ? "This API key is not known." : problem.message);
    }
  }

  return h("form", { class: "card narrow", onsubmit: submit },
    heading("Enter your key"),
    h("p", { class: "soft" }, "This gateway needs one: ask whoever runs it. Only this tab keeps the key."),
    h("div", { class: "field" }, h("label", { for: "key" }, "API key"), input, error),
    h("div", { class: "actions" }, h("button", { class: "primary" }, "Use this key")));
}
