// Finds, builds and reads the page's elements. Strings only ever become text, never markup.

const TYPING_PAUSE_MS = 30;

export function element(id) {
  return document.getElementById(id);
}

// A new element, such as make("p", { className: "lead" }, "Some text").
// Each child is a string, an element, or a list of them.
export function make(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    const isAttribute = name.includes("-") || name === "role" || name === "sandbox";
    if (isAttribute) {
      node.setAttribute(name, value);
    } else {
      node[name] = value;
    }
  }
  node.append(...children.flat());
  return node;
}

export function button(text, onclick, className = "quiet") {
  return make("button", { type: "button", className, onclick }, text);
}

// A table that scrolls sideways if it is wider than the screen, by the keyboard too.
export function scrollingTable(className, headingCells, rows) {
  const head = make("thead", {}, make("tr", {}, headingCells));
  const body = make("tbody", {}, rows);
  const table = make("table", {}, head, body);
  return make("div", { className: `scroll ${className}`, tabIndex: 0 }, table);
}

// What is in each named field inside an element, as {name: value}.
export function valuesIn(id) {
  const values = {};
  for (const input of element(id).querySelectorAll("[name]")) {
    values[input.name] = input.value;
  }
  return values;
}

// Calls `action` whenever the typing in `target`, or in a field inside it, has paused.
export function onTyping(target, action, pauseMs = TYPING_PAUSE_MS) {
  let timer;
  target.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(action, pauseMs);
  });
}
