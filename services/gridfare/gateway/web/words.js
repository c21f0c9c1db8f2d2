// Names, numbers and times as the page shows them.

const NAMES = {
  powerflow: "Power flow",
  game: "Bidding game",
  n_1: "N-1",
  dc_model: "DC model",
  min_kv: "Min kV",
  mw: "MW",
  ptdf: "PTDF",
  lodf: "LODF",
  tolerance_m: "Tolerance (m)",
};

/** The label of an analysis, an option or a status. */
export const title = (name) =>
  NAMES[name] ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

export const count = (number) => number.toLocaleString("en");

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const moment = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function duration(from, to) {
  const seconds = (new Date(to) - new Date(from)) / 1000;
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${count(Math.round(seconds / 60))} min`;
}
