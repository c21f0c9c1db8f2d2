// Turns what was chosen or dropped into the one file that an upload takes.
// Of a folder, the files directly inside it count, as on the command line.

import { button, h } from "./dom.js";
import { zip } from "./zip.js";

const promised = (start) => new Promise(start);

function oneFile(files, folder) {
  if (!files.length) {
    throw new Error("That folder has no files directly inside it. Give the one that holds buses.csv.");
  }
  if (files.length === 1) return files[0];
  return zip(files.sort((a, b) => (a.name < b.name ? -1 : 1)), folder ?? `${files.length} files`);
}

function fromChooser(files) {
  const folder = files[0].webkitRelativePath.split("/")[0] || null;
  return oneFile(files.filter((file) => file.webkitRelativePath.split("/").length <= 2), folder);
}

async function fromDrop(items) {
  const files = [];
  for (const { entry, file } of items) {
    files.push(...(entry?.isDirectory ? await inside(entry) : [file]));
  }
  return oneFile(files, items.length === 1 ? items[0].entry?.name : null);
}

async function inside(folder) {
  const reader = folder.createReader();
  const entries = [];
  for (let batch; (batch = await promised(reader.readEntries.bind(reader))).length; ) {
    entries.push(...batch);
  }
  return Promise.all(entries.filter((e) => e.isFile).map((e) => promised(e.file.bind(e))));
}

/** A button that opens the file chooser. `take` gets a function that gives the file. */
export function chooser(label, take, { multiple, webkitdirectory, ...attributes }) {
  const input = h("input", { type: "file", hidden: true, multiple, webkitdirectory });
  input.addEventListener("change", () => {
    const files = [...input.files];
    input.value = ""; // The same file may be chosen again, once it is mended.
    if (files.length) take(() => fromChooser(files));
  });
  return [button(label, () => input.click(), attributes), input];
}

export function acceptDrops(element, take) {
  element.addEventListener("dragover", () => element.classList.add("over"));
  element.addEventListener("dragleave", () => element.classList.remove("over"));
  element.addEventListener("drop", ({ dataTransfer }) => {
    element.classList.remove("over");
    const items = [...dataTransfer.items]
      .filter((item) => item.kind === "file")
      .map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
    if (items.length) take(() => fromDrop(items));
  });
  return element;
}

// Left alone, the browser would leave the page to show a dropped file.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
