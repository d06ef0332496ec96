// The reasons to distrust the lab's fit, such as its complaints, under the niobium bar.
//
// They are asked for afresh and never stored, so they always belong to the files in use.

import { element } from "./dom.js";
import { requestParts, usesLabNiobium } from "./request.js";
import { DRAW } from "./show.js";

let latestRequest = null;

async function fetchCautions(signal) {
  const lines = [];
  try {
    for await (const part of requestParts("niobium", { signal })) {
      if (part.kind === "notes" && part.tone === "doubt") {
        lines.push(...part.lines);
      }
    }
  } catch {
    // A newer request has stopped this one, or the server has gone, which any view will say.
  }
  return lines;
}

function showCautions(lines) {
  const box = element("material-cautions");
  if (lines.length > 0) {
    box.replaceChildren(DRAW.notes({ lines, tone: "doubt" }));
  } else {
    box.replaceChildren();
  }
}

export async function refreshCautions() {
  latestRequest?.abort();
  if (!usesLabNiobium()) {
    showCautions([]); // A preset comes from no fit.
    return;
  }
  latestRequest = new AbortController();
  const signal = latestRequest.signal;
  const lines = await fetchCautions(signal);
  if (!signal.aborted) {
    showCautions(lines);
  }
}
