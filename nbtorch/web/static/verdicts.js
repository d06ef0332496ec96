// The table of a series' verdicts, which sorts by any column.

import { button, make, scrollingTable } from "./dom.js";

// It puts "bake 9" before "bake 10".
const ALPHABETICAL = new Intl.Collator(undefined, { numeric: true });

// Negative if the first text comes first, as sort() expects. An empty cell counts as the largest.
function compareCells(first, second) {
  if (first === second) {
    return 0;
  }
  if (first === "") {
    return 1;
  }
  if (second === "") {
    return -1;
  }
  const difference = Number(first) - Number(second);
  if (Number.isNaN(difference)) {
    return ALPHABETICAL.compare(first, second);
  }
  return difference;
}

// Sorts in ascending order, or in descending order if the column was already ascending.
function sortByColumn(table, column) {
  const headingCells = table.querySelectorAll("thead th");
  const isAscending = headingCells[column].ariaSort !== "ascending";
  for (const cell of headingCells) {
    cell.removeAttribute("aria-sort");
  }
  headingCells[column].ariaSort = isAscending ? "ascending" : "descending";

  const body = table.querySelector("tbody");
  const rows = [...body.rows];
  rows.sort((first, second) => {
    const order = compareCells(first.cells[column].textContent, second.cells[column].textContent);
    return isAscending ? order : -order;
  });
  body.append(...rows);
}

function verdictRow(headings, texts, onOpen) {
  const [name, verdict] = texts;
  const nameCell = make("th", { scope: "row" }, button(name, onOpen, "plain"));
  const verdictCell = make("td", { className: verdict }, verdict);
  const row = make("tr", {}, nameCell, verdictCell);
  for (let column = row.cells.length; column < texts.length; column += 1) {
    // On a narrow screen, style.css writes the label over the value.
    row.append(make("td", { "data-label": headings[column] }, texts[column]));
  }
  return row;
}

// Draws a part of the kind "series" (web/logs.py). Its first row has the headings, and each other
// starts with a log's name and its verdict. A click on a name calls `onOpen` with the log's index.
export function drawVerdicts(part, onOpen) {
  const [headings, ...logRows] = part.rows;
  const rows = logRows.map((texts, index) => verdictRow(headings, texts, () => onOpen(index)));
  const headingCells = headings.map((heading, column) => {
    const sortButton = button(heading, () => sortByColumn(table, column), "plain");
    return make("th", { scope: "col" }, sortButton);
  });
  const table = scrollingTable("series", headingCells, rows);
  return table;
}
