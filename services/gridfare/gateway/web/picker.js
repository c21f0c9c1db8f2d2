// Chooses a dataset: an example, an earlier upload, or a file that is uploaded now.

import { datasetName, datasets, isExample, upload } from "./datasets.js";
import { busy, fill, h } from "./dom.js";
import { notes, problemBox } from "./findings.js";
import { count, title } from "./words.js";

function holds({ id, kind, format, counts }) {
  const items = Object.entries(counts).filter(([, number]) => number);
  return [
    h("p", { role: "status" }, h("strong", {}, datasetName(id)), " ",
      h("span", { class: "soft" }, kind === format ? `Read as ${kind}` : `${title(kind)}, ${format} format`)),
    h("dl", { class: "counts" }, items.map(([name, number]) =>
      h("div", {}, h("dt", {}, title(name)), h("dd", {}, count(number))))),
  ];
}

export class Picker {
  /** Why there is no dataset although a file was given. A job must not start without that file. */
  obstacle = null;
  about = h("div", { class: "about" });
  #turn = 0;

  /** `first` are the [value, label] pairs before the datasets, and `offers` filters those by kind. */
  constructor(attributes, first, offers) {
    Object.assign(this, { first, offers });
    this.select = h("select", attributes);
    this.select.addEventListener("input", () => this.choose(this.select.value));
    this.refresh();
  }

  get value() {
    return this.select.value;
  }

  refresh(value = this.value) {
    const option = ([id, label]) => h("option", { value: id }, label);
    const groups = new Map();
    for (const { id, kind } of datasets.values()) {
      if (!this.offers(kind) && id !== value) continue;
      const label = `${isExample(id) ? "Examples" : "Your uploads"}: ${kind}`;
      groups.set(label, [...(groups.get(label) ?? []), [id, datasetName(id)]]);
    }
    const known = datasets.has(value) || this.first.some(([id]) => id === value);
    fill(this.select,
      this.first.map(option),
      value && !known && !this.obstacle && option([value, datasetName(value)]),
      this.obstacle && h("option", { value: "?", disabled: true }, "(the file below)"),
      [...groups].map(([label, items]) => h("optgroup", { label }, items.map(option))));
    this.select.value = this.obstacle ? "?" : value;
  }

  choose(value) {
    const info = datasets.get(value);
    this.#turn++;
    this.#show(value, null, info && [holds(info), notes(info)]);
  }

  /** Uploads the file that `give` makes. Of several under way, the last one given counts. */
  take = async (give) => {
    const turn = ++this.#turn;
    this.#show("", "The file is still being read.", busy("Uploading and checking…"));
    try {
      const { id } = await upload(await give());
      if (turn === this.#turn) this.choose(id);
    } catch (problem) {
      if (turn !== this.#turn) return;
      const box = problemBox("The upload failed.", problem);
      this.#show("", "The file was refused. Mend it and give it again, or choose another.", box);
    }
  };

  #show(value, obstacle, content) {
    this.obstacle = obstacle;
    this.refresh(value);
    fill(this.about, content);
    this.select.dispatchEvent(new Event("change", { bubbles: true }));
  }
}
