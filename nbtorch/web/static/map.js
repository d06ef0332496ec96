// The view "Map": the explorer, in a frame.

import { ask } from "./ask.js";
import { fitExamples } from "./coupons.js";
import { element } from "./dom.js";

export function refresh() {
  ask("explorer", "explorer-out", { doing: "Drawing the map" });
}

// The fit runs in its own view, where its progress and any error can be seen.
async function showForExampleCoupons() {
  location.hash = "coupons";
  const succeeded = await fitExamples();
  if (succeeded) {
    location.hash = "map";
  }
}

element("map-example").onclick = showForExampleCoupons;
