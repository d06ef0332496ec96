// The view "Recipes": typed recipes side by side, and the best bake.

import { ask, clear } from "./ask.js";
import { element, make, onTyping } from "./dom.js";

// The server's limit too (web/recipes.py).
const MOST_RECIPES = 6;
const EXAMPLES = ["120C 48h", "105C 48h", "300C 3h; air; 120C 6h"];

function recipeInputs() {
  return [...element("recipe-list").querySelectorAll("input")];
}

function addRecipeInput() {
  const index = recipeInputs().length;
  const input = make("input", {
    id: `recipe-${index}`,
    placeholder: `such as ${EXAMPLES[index % EXAMPLES.length]}`,
    spellcheck: false,
    autocomplete: "off",
  });
  element("recipe-list").append(make("label", {}, `Recipe ${index + 1}`, input));
  element("recipe-more").hidden = recipeInputs().length === MOST_RECIPES;
  return input;
}

function compare() {
  const recipes = recipeInputs().map((input) => input.value);
  ask("compare", "compare-out", { fields: { recipes }, doing: "Solving" });
}

function compareExamples() {
  const inputs = recipeInputs();
  for (const [index, recipe] of EXAMPLES.entries()) {
    inputs[index].value = recipe;
  }
  compare();
}

function findBestBake() {
  const fields = {
    time: element("time").value,
    hottest: element("hottest").value,
    tolerance: element("tolerance").value,
  };
  ask("best", "best-out", { fields, doing: "Searching" });
}

export function refresh() {
  clear("best-out");
  compare();
}

while (recipeInputs().length < EXAMPLES.length) {
  addRecipeInput();
}
onTyping(element("recipe-list"), compare);
element("recipe-more").onclick = () => {
  const input = addRecipeInput();
  input.focus();
};
element("recipes-example").onclick = compareExamples;
element("best").onsubmit = (event) => {
  event.preventDefault();
  findBestBake();
};
