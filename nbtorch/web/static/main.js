// Shows one view at a time, and brings it up to date when the niobium has changed.

import { ask } from "./ask.js";
import "./coupons.js";
import * as log from "./log.js";
import * as recipes from "./recipes.js";
import * as series from "./series.js";
import { element } from "./show.js";

const VIEWS = {
  log: log.refresh,
  series: series.refresh,
  coupons: () => {},
  recipes: recipes.refresh,
  map: () => ask("explorer", "explorer-out", { doing: "Drawing the map" }),
};
const current = new Set();

function show() {
  const wanted = location.hash.slice(1), name = Object.hasOwn(VIEWS, wanted) ? wanted : "log";
  for (const link of document.querySelectorAll("nav a")) {
    const own = link.hash.slice(1);
    element(`${own}-view`).hidden = own !== name;
    link.ariaCurrent = own === name ? "page" : null;
  }
  if (!current.has(name)) VIEWS[name]();
  current.add(name);
}

addEventListener("hashchange", show);
addEventListener("niobium", () => (current.clear(), show()));
// A file dropped beside its place would otherwise replace the page, and all that was entered.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
show();
