// The examples and the caller's uploads, by id.

import { json } from "./api.js";

export const datasets = new Map();

export const isExample = (id) => id.startsWith("example:");

export async function loadDatasets(examples) {
  for (const info of examples) datasets.set(info.id, info);
  for (let cursor = ""; cursor !== null; ) {
    const page = await json(`v1/datasets?limit=500&cursor=${cursor}`);
    for (const info of page.datasets) datasets.set(info.id, info);
    cursor = page.next;
  }
}

export async function upload(file) {
  const body = new FormData();
  body.append("file", file);
  const info = await json("v1/datasets", { method: "POST", body });
  datasets.set(info.id, info);
  return info;
}

/** Uploads that share a name, as a file does before and after an edit, are told apart by id. */
export function datasetName(id) {
  const name = datasets.get(id)?.name;
  if (!name) return `upload ${id.slice(0, 8)}`;
  const shared = [...datasets.values()].some((other) => other.name === name && other.id !== id);
  return shared ? `${name} (${id.slice(0, 8)})` : name;
}
