// Draws the parts of an answer (web/parts.py). Strings only ever become text nodes.

export const element = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role" || name === "sandbox") made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children.flat());
  return made;
}

export const button = (text, onclick, className = "quiet") => make("button", { type: "button", className, onclick }, text);

export const scrolling = (className, head, rows) =>
  make("div", { className: `scroll ${className}`, tabIndex: 0 },
    make("table", {}, make("thead", {}, make("tr", {}, head)), make("tbody", {}, rows)));

function cell(text) {
  const [value, band] = text.split("\n");
  return band ? make("td", {}, make("b", {}, value), make("small", {}, band)) : make("td", {}, text);
}

function download([name, base64]) {
  const href = `data:application/octet-stream;base64,${base64}`;
  return make("a", { className: "download", download: name, href }, `Download ${name}`);
}

// The library quotes what it could not read. The last such quote is the narrowest.
function marked(typed, message) {
  const quotes = [...message.matchAll(/(?:In (?:step \d+, )?|Cannot read )'([^']+)'/g)].map((match) => match[1].toLowerCase());
  const wrong = quotes.findLast((quote) => typed.toLowerCase().includes(quote));
  if (!wrong) return [];
  const step = Math.max(typed.toLowerCase().indexOf(quotes[0]), 0);
  const from = Math.max(typed.toLowerCase().indexOf(wrong, step), 0), to = from + wrong.length;
  return make("div", {}, typed.slice(0, from), make("mark", {}, typed.slice(from, to)), typed.slice(to));
}

export function complaint(part, typed, answer) {
  const box = make("div", { className: "error", role: "alert" }, marked(typed, part.text), make("div", {}, part.text));
  if (!part.option || !answer) return box;
  box.classList.add("question");
  box.append(...part.choices.map(([value, label]) => button(label, () => answer(part, value), "")));
  if (!part.choices.length) {
    const input = make("input", { "aria-label": part.option.replaceAll("_", " ") });
    const onsubmit = (event) => (event.preventDefault(), answer(part, input.value));
    box.append(make("form", { onsubmit }, input, make("button", {}, "Use this")));
  }
  return box;
}

export const DRAW = {
  lead: ({ text, tone }) => make("p", { className: `lead ${tone}`, role: "status" }, text),
  notes: ({ lines, tone }) => lines.length && make("ul", { className: `notes ${tone}` }, lines.map((line) => make("li", {}, line))),
  table: ({ rows: [head, ...body] }) =>
    scrolling("", head.map((text) => make("th", { scope: "col" }, text)),
      body.map(([name, ...cells]) => make("tr", {}, make("th", { scope: "row" }, name), cells.map(cell)))),
  pictures: ({ pictures, wide }) =>
    make("div", { className: wide ? "pictures wide" : "pictures" },
      pictures.map(([src, alt]) => make("figure", {}, make("img", { src, alt }), make("figcaption", {}, alt)))),
  takeaway: ({ files, commands }) =>
    make("div", { className: "takeaway" }, Object.entries(files).map(download),
      make("details", {}, make("summary", {}, "The command that gives the same"), commands.map((line) => make("code", {}, line)))),
  page: ({ html, title, runs }) => make("iframe", { sandbox: runs ? "allow-scripts" : "", title, srcdoc: html }),
};

addEventListener("message", ({ source, data }) => {
  const frame = [...document.querySelectorAll("iframe")].find((own) => own.contentWindow === source);
  if (frame && data.heightPx > 0) frame.style.setProperty("--asked", `${data.heightPx + 4}px`);
});
