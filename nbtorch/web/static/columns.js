// The first rows of a log, with buttons over each column that say what it holds.

import { button, element, make, scrollingTable } from "./dom.js";

// A column's role is the reader's option that names it. Here is the label of each role's button.
const ROLES = {
  time_column: "Time",
  temperature_column: "Temperature",
  pressure_column: "Pressure",
};
// The one role that several columns may have: one for each sensor.
const TEMPERATURE = "temperature_column";

// A press redraws the table. This is the id of the button that then gets the focus back.
let pressedId = null;

// The reader counts columns from 1, and takes its options as text.
function columnNumber(index) {
  return String(index + 1);
}

// The role that the reader gave a column, or else the one that the user did, or else "".
function roleOf(part, answers, index) {
  if (part.roles[index]) {
    return part.roles[index][0];
  }
  for (const role of Object.keys(ROLES)) {
    const numbers = [answers[role]].flat(); // The answer is one column's number, or a list.
    if (numbers.includes(columnNumber(index))) {
      return role;
    }
  }
  return "";
}

// The numbers of the temperature columns, but for this one.
function otherSensors(part, answers, index) {
  const numbers = [];
  for (const other of part.headings.keys()) {
    if (other !== index && roleOf(part, answers, other) === TEMPERATURE) {
      numbers.push(columnNumber(other));
    }
  }
  return numbers;
}

// Changes `answers` to give a column this role and no other, or to take it away if it had it.
function toggleRole(part, answers, index, role) {
  const number = columnNumber(index);
  const hadRole = roleOf(part, answers, index) === role;
  const sensors = otherSensors(part, answers, index);
  for (const anyRole of Object.keys(ROLES)) {
    if (answers[anyRole] === number) {
      delete answers[anyRole];
    }
  }
  if (role === TEMPERATURE) {
    answers[TEMPERATURE] = hadRole ? sensors : [...sensors, number];
    return;
  }
  const wasSensor = roleOf(part, answers, index) === TEMPERATURE;
  answers[role] = hadRole ? "" : number;
  if (wasSensor) {
    answers[TEMPERATURE] = sensors;
  }
}

function restoreFocus() {
  if (pressedId) {
    element(pressedId)?.focus();
  }
  pressedId = null;
}

// Draws a part of the kind "columns" (web/logs.py), which is {headings, rows, roles}. Its `roles`
// has [role, unit] by the index of each column that was read. A press on a button changes
// `answers`, the reader's options as {option: value}, and then calls `onChange`.
export function drawColumns(part, answers, onChange) {
  function roleButton(index, role) {
    const id = `${role}-${index}`;
    const label = ROLES[role];
    const toggle = button(label, () => {
      toggleRole(part, answers, index, role);
      pressedId = id;
      onChange();
    });
    toggle.id = id;
    toggle.setAttribute("aria-pressed", roleOf(part, answers, index) === role);
    toggle.setAttribute("aria-label", `${part.headings[index]} is ${label.toLowerCase()}`);
    return toggle;
  }

  function headingCell(heading, index) {
    const unit = part.roles[index]?.[1];
    const unitNote = make("small", {}, unit ? `read as ${unit}` : "");
    const buttons = Object.keys(ROLES).map((role) => roleButton(index, role));
    const buttonRow = make("div", { className: "roles" }, buttons);
    const className = roleOf(part, answers, index);
    return make("th", { scope: "col", className }, heading, unitNote, buttonRow);
  }

  function tableRow(texts) {
    const row = make("tr");
    for (const index of part.headings.keys()) {
      row.append(make("td", { className: roleOf(part, answers, index) }, texts[index] ?? ""));
    }
    return row;
  }

  queueMicrotask(restoreFocus); // It runs once the caller has put the table on the page.
  return scrollingTable("columns", part.headings.map(headingCell), part.rows.map(tableRow));
}
