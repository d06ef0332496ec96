// Typed recipes side by side, and the best bake.

import { ask, clear, onTyping } from "./ask.js";
import { element, make } from "./show.js";

const MOST = 6, EXAMPLES = ["120C 48h", "105C 48h", "300C 3h; air; 120C 6h"];
const inputs = () => [...element("recipe-list").querySelectorAll("input")];

function add() {
  const at = inputs().length;
  const input = make("input", { id: `recipe-${at}`, placeholder: `such as ${EXAMPLES[at % EXAMPLES.length]}`, spellcheck: false, autocomplete: "off" });
  element("recipe-list").append(make("label", {}, `Recipe ${at + 1}`, input));
  element("recipe-more").hidden = at + 1 === MOST;
  return input;
}

function compare() {
  ask("compare", "compare-out", { fields: { recipes: inputs().map((input) => input.value) }, doing: "Solving" });
}

export function refresh() {
  clear("best-out");
  compare();
}

EXAMPLES.forEach(add);
onTyping(element("recipe-list"), compare);
element("recipe-more").onclick = () => add().focus();
element("recipes-example").onclick = () => (EXAMPLES.forEach((text, at) => (inputs()[at].value = text)), compare());
element("best").onsubmit = (event) => {
  event.preventDefault();
  const fields = Object.fromEntries(["time", "hottest", "tolerance"].map((id) => [id, element(id).value]));
  ask("best", "best-out", { fields, doing: "Searching" });
};
