// Shows one view at a time, and brings it up to date when the niobium has changed.
//
// A view called "log" has the link "#log" and the section "log-view" in index.html.

import "./coupons.js";
import { element } from "./dom.js";
import { ignoreStrayDrops } from "./files.js";
import * as log from "./log.js";
import * as map from "./map.js";
import "./niobium.js";
import * as recipes from "./recipes.js";
import * as series from "./series.js";

// For each view, the function that brings it up to date.
const VIEWS = {
  log: log.refresh,
  series: series.refresh,
  coupons: () => {}, // A fit runs only when the user asks for one.
  recipes: recipes.refresh,
  map: map.refresh,
};
const FIRST_VIEW = "log";

// The views that have been refreshed since the niobium last changed.
const upToDate = new Set();

function viewInAddress() {
  const name = location.hash.slice(1);
  return Object.hasOwn(VIEWS, name) ? name : FIRST_VIEW;
}

function showView() {
  const shownView = viewInAddress();
  for (const link of document.querySelectorAll("nav a")) {
    const view = link.hash.slice(1);
    const isShown = view === shownView;
    element(`${view}-view`).hidden = !isShown;
    link.ariaCurrent = isShown ? "page" : null;
  }
  if (!upToDate.has(shownView)) {
    const refresh = VIEWS[shownView];
    refresh();
    upToDate.add(shownView);
  }
}

addEventListener("hashchange", showView);
addEventListener("niobium", () => {
  upToDate.clear();
  showView();
});
ignoreStrayDrops();
showView();
