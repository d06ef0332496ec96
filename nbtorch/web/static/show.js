// Draws the parts of an answer that any view may have. web/parts.py makes them.

import { make, scrollingTable } from "./dom.js";

// Room for a frame's border, so that its page needs no scroll bar.
const FRAME_MARGIN_PX = 4;

// For each kind of part, the function that gives its element, or null if there is nothing to show.
export const DRAW = {
  lead: drawLead,
  notes: drawNotes,
  table: drawTable,
  pictures: drawPictures,
  takeaway: drawTakeaway,
  page: drawPage,
};

function drawLead({ text, tone }) {
  return make("p", { className: `lead ${tone}`, role: "status" }, text);
}

function drawNotes({ lines, tone }) {
  if (lines.length === 0) {
    return null;
  }
  const items = lines.map((line) => make("li", {}, line));
  return make("ul", { className: `notes ${tone}` }, items);
}

function drawTable({ rows }) {
  const [headings, ...bodyRows] = rows;
  const headingCells = headings.map((heading) => make("th", { scope: "col" }, heading));
  return scrollingTable("", headingCells, bodyRows.map(tableRow));
}

function tableRow([name, ...texts]) {
  return make("tr", {}, make("th", { scope: "row" }, name), texts.map(tableCell));
}

// A second line is the value's error band, which goes under it in small type.
function tableCell(text) {
  const [value, band] = text.split("\n");
  if (!band) {
    return make("td", {}, text);
  }
  return make("td", {}, make("b", {}, value), make("small", {}, band));
}

function drawPictures({ pictures, wide }) {
  const className = wide ? "pictures wide" : "pictures";
  return make("div", { className }, pictures.map(figure));
}

function figure([address, caption]) {
  const image = make("img", { src: address, alt: caption });
  return make("figure", {}, image, make("figcaption", {}, caption));
}

// Files to download, and the commands that give the same.
function drawTakeaway({ files, commands }) {
  const links = Object.entries(files).map(downloadLink);
  const summary = make("summary", {}, "The command that gives the same");
  const commandLines = commands.map((command) => make("code", {}, command));
  const details = make("details", {}, summary, commandLines);
  return make("div", { className: "takeaway" }, links, details);
}

function downloadLink([name, base64]) {
  const href = `data:application/octet-stream;base64,${base64}`;
  return make("a", { className: "download", download: name, href }, `Download ${name}`);
}

// A whole page, such as a report, in a frame. Its scripts run only if the part says so.
function drawPage({ html, title, runs }) {
  const sandbox = runs ? "allow-scripts" : "";
  return make("iframe", { sandbox, title, srcdoc: html });
}

// The map says how tall it is, since a sandboxed frame cannot be measured from outside.
function resizeFrame(message) {
  for (const frame of document.querySelectorAll("iframe")) {
    if (frame.contentWindow === message.source && message.data.heightPx > 0) {
      frame.style.setProperty("--asked", `${message.data.heightPx + FRAME_MARGIN_PX}px`);
    }
  }
}

addEventListener("message", resizeFrame);
