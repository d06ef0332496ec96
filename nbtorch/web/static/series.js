// Many bakes against a specification.

import { ask, clear, example, layoutsAndOthers, onFiles, onTyping, readBy, valuesIn } from "./ask.js";
import { button, element, make, scrolling } from "./show.js";

const NO_SPEC = element("spec-name").textContent;
const words = new Intl.Collator(undefined, { numeric: true });
let logs = [], layouts = [], spec, answers = {};

const request = (log, own) => ({ files: { log, spec, layout: layouts }, fields: { spec: valuesIn("spec-fields"), answers: own } });

function openRow(log, like) {
  Object.assign(element("row-title"), { hidden: false, textContent: `The report on ${log.name}` }).focus();
  ask("report", "row-out", { ...request(log, answers[like]), doing: "Writing the report" })
    .then((sound) => sound && element("row-title").scrollIntoView());
}

function order(a, b) {
  if (a === "" || b === "") return (a === "") - (b === "");
  return Number.isNaN(a - b) ? words.compare(a, b) : a - b;
}

function series({ rows: [headings, ...rows], likes }) {
  const lines = rows.map(([name, verdict, ...cells], at) =>
    make("tr", {}, make("th", { scope: "row" }, button(name, () => openRow(logs[at], likes[at]), "plain")),
      make("td", { className: verdict }, verdict), cells.map((text, column) => make("td", { "data-label": headings[column + 2] }, text))));

  function sort(at) {
    const sign = head[at].ariaSort === "ascending" ? -1 : 1;
    head.forEach((other) => other.removeAttribute("aria-sort"));
    head[at].ariaSort = sign > 0 ? "ascending" : "descending";
    lines.sort((a, b) => sign * order(a.cells[at].textContent, b.cells[at].textContent));
    table.querySelector("tbody").append(...lines);
  }

  const head = headings.map((text, at) => make("th", { scope: "col" }, button(text, () => sort(at), "plain")));
  const table = scrolling("series", head, lines);
  return table;
}

export function refresh() {
  if (!logs.length) return;
  element("series-name").textContent = (logs.length === 1 ? "1 log" : `${logs.length} logs`) + readBy(layouts);
  clear("row-out");
  element("row-title").hidden = true;
  element("series-reset").hidden = !Object.keys(answers).length && !layouts.length;
  const answer = ({ like, option }, value) => ((answers[like] = { ...answers[like], [option]: value }), refresh());
  ask("series", "series-out", { ...request(logs, answers), doing: "Checking", answer, draw: { series } });
}

function useSpec(file) {
  spec = file;
  element("spec-name").textContent = file ? `Using ${file.name}. Type above to use the fields instead.` : NO_SPEC;
}

async function open(dropped) {
  const [saved, files] = await layoutsAndOthers(dropped);
  if (saved.length) layouts = saved;
  const isSpec = (file) => file.name.endsWith(".toml");
  if (files.some(isSpec)) useSpec(files.find(isSpec));
  if (!files.every(isSpec)) logs = files.filter((file) => !isSpec(file));
  refresh();
}

onFiles(element("series-files"), open);
onFiles(element("spec"), ([file]) => (useSpec(file), refresh()));
onTyping(element("spec-fields"), () => (useSpec(), refresh()), 500);
element("series-reset").onclick = () => ((answers = {}), (layouts = []), refresh());
element("series-example").onclick = async () => {
  layouts = [];
  const names = (await (await fetch("examples/series")).text()).split("\n");
  open(await Promise.all([...names.map((name) => `series/${name}`), "spec.toml"].map(example)));
};
