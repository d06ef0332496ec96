// One bake: which column is which, the time left, and the report.

import { ask, clear, example, layoutsAndOthers, onFiles, onTyping, readBy, valuesIn } from "./ask.js";
import { button, element, make, scrolling } from "./show.js";

const ROLES = { time_column: "Time", temperature_column: "Temperature", pressure_column: "Pressure" };
let file, layouts = [], chosen = {}, isRead = false, pressed;

const request = () => ({
  files: { log: file, layout: layouts },
  fields: { answers: { ...valuesIn("log-options"), ...chosen }, target: element("target").value, title: element("title").value },
});

function answer({ option }, value) {
  const input = element("log-options").querySelector(`[name="${option}"]`);
  if (input) input.value = value;
  else chosen[option] = value;
  refresh();
}

function columns({ headings, rows, roles }) {
  const roleOf = (at) => roles[at]?.[0] ?? Object.keys(ROLES).find((role) => [chosen[role]].flat().includes(`${at + 1}`)) ?? "";

  function choose(role, at) {
    const number = `${at + 1}`, had = roleOf(at) === role;
    const sensors = headings.flatMap((_, other) => (other !== at && roleOf(other) === "temperature_column" ? [`${other + 1}`] : []));
    for (const name of Object.keys(ROLES)) if (chosen[name] === number) delete chosen[name];
    if (role === "temperature_column") chosen[role] = had ? sensors : [...sensors, number];
    else Object.assign(chosen, { [role]: had ? "" : number }, roleOf(at) === "temperature_column" && { temperature_column: sensors });
    pressed = `${role}-${at}`;
    refresh();
  }

  const toggle = (at) => ([role, name]) => {
    const made = button(name, () => choose(role, at));
    made.id = `${role}-${at}`;
    made.setAttribute("aria-pressed", roleOf(at) === role);
    made.setAttribute("aria-label", `${headings[at]} is ${name.toLowerCase()}`);
    return made;
  };
  const head = headings.map((heading, at) =>
    make("th", { scope: "col", className: roleOf(at) }, heading, make("small", {}, roles[at]?.[1] ? `read as ${roles[at][1]}` : ""),
      make("div", { className: "roles" }, Object.entries(ROLES).map(toggle(at)))));
  queueMicrotask(() => (element(pressed)?.focus(), (pressed = null)));
  return scrolling("columns", head, rows.map((row) => make("tr", {}, headings.map((_, at) => make("td", { className: roleOf(at) }, row[at] ?? "")))));
}

async function solve() {
  if (!isRead) return;
  if (!element("target").value.trim()) clear("finish-out");
  else if (!(await ask("finish", "finish-out", { ...request(), doing: "Finding the time left" })) && element("finish-out").ariaBusy) return;
  ask("report", "report-out", { ...request(), doing: "Writing the report" });
}

export async function refresh() {
  if (!file) return;
  isRead = false;
  ["finish-out", "report-out"].forEach(clear);
  const read = () => void ((isRead = true), solve());
  await ask("log", "log-out", { ...request(), doing: "Reading", answer, draw: { columns, read } });
}

function forget() {
  chosen = {};
  element("log-options").querySelectorAll("[name]").forEach((input) => (input.value = ""));
}

function showNames() {
  element("log-name").textContent = (file?.name ?? "Drop a furnace log here") + readBy(layouts);
}

async function open(files) {
  const [saved, [given]] = await layoutsAndOthers(files);
  if (saved.length || given.name !== file?.name) forget();
  if (saved.length) layouts = saved;
  file = given ?? file;
  showNames();
  element("log-rest").hidden = !file;
  refresh();
}

onFiles(element("log-file"), open);
element("log-options").onchange = refresh;
element("log-reset").onclick = () => ((layouts = []), forget(), showNames(), refresh());
element("log-example").onclick = async () => {
  element("target").value ||= "120C 48h";
  layouts = [];
  open([await example("trip.csv")]);
};
for (const id of ["target", "title"]) onTyping(element(id), solve, 400);
