// Asks the server for a view, and shows the answer as it comes.
//
// An answer goes into an output: an element of the class "out", such as #log-out. Each output has
// one request at a time, and a newer one stops the older.

import { button, element, make } from "./dom.js";
import { removeErrorsBesideFields, showError } from "./errors.js";
import { requestParts } from "./request.js";
import { DRAW } from "./show.js";

// The progress box appears at the first tick, so an answer that is quicker than this has none.
const TICK_MS = 400;
const CANCELLED = { kind: "lead", text: "Cancelled.", tone: "" };
const NO_ANSWER = {
  kind: "error",
  text:
    "No answer came. Is nbtorch serve still running? " +
    "A file that has changed since, or is over 200 MB, also ends so: choose it again.",
};

// The AbortController of each output's latest request, by the output's id.
const latestRequests = new Map();

// The box in the corner, with the time so far, a progress bar and a Cancel button.
class ProgressBox {
  constructor(output, doing, cancel) {
    const startMs = Date.now();
    const clock = make("span", {}, doing);
    const cancelButton = button("Cancel", cancel);
    this.bar = make("progress");
    this.box = make("div", { className: "work", role: "status" }, clock, this.bar, cancelButton);
    this.ticker = setInterval(() => {
      const seconds = Math.round((Date.now() - startMs) / 1000);
      clock.textContent = `${doing}: ${seconds} s`;
      if (!this.box.isConnected) {
        output.after(this.box);
      }
    }, TICK_MS);
  }

  update({ done, total }) {
    this.bar.max = total;
    this.bar.value = done;
  }

  remove() {
    clearInterval(this.ticker);
    this.box.remove();
  }
}

// An output while its answer arrives. The last answer fades, and each new part takes the place of
// an old one, so that the page does not jump.
class Redrawing {
  constructor(output, drawers, onAnswer) {
    this.output = output;
    this.drawers = drawers;
    this.onAnswer = onAnswer;
    this.hasError = false;
    this.staleNodes = [...output.children];
    for (const node of this.staleNodes) {
      node.classList.add("stale");
    }
    output.setAttribute("aria-busy", "true");
  }

  show(part) {
    if (part.kind === "error") {
      this.hasError = true;
      this.place(showError(this.output.id, part, this.onAnswer));
    } else {
      const draw = this.drawers[part.kind];
      this.place(draw(part));
    }
  }

  place(node) {
    if (!(node instanceof Node)) {
      return; // The part has nothing to show here.
    }
    if (this.staleNodes.length > 0) {
      const staleNode = this.staleNodes.shift();
      staleNode.replaceWith(node);
    } else {
      this.output.append(node);
    }
  }

  finish() {
    for (const node of this.staleNodes) {
      node.remove();
    }
    this.output.removeAttribute("aria-busy");
  }
}

function stop(outputId) {
  latestRequests.get(outputId)?.abort();
  latestRequests.delete(outputId);
  removeErrorsBesideFields(outputId);
}

// Empties an output, and stops any request for it.
export function clear(outputId) {
  stop(outputId);
  element(outputId).replaceChildren();
  element(outputId).removeAttribute("aria-busy");
}

// Shows a view (a key of VIEWS in web/jobs.py) in an output. The options are all optional:
//   fields    What was typed or chosen, as {name: value}.
//   files     The uploads, as {role: a File or a list of them}.
//   doing     What the progress box says.
//   draw      The view's own kinds of part, as {kind: function}, like DRAW in show.js.
//   onAnswer  Called as onAnswer(question, value) when the user answers a reader's question.
// Resolves to whether the whole answer came, with no error.
export async function ask(view, outputId, options) {
  const { fields, files, doing = "Working", draw = {}, onAnswer } = options;
  stop(outputId);
  const request = new AbortController();
  const signal = request.signal;
  latestRequests.set(outputId, request);
  const isLatest = () => latestRequests.get(outputId) === request;

  const output = element(outputId);
  const progress = new ProgressBox(output, doing, () => request.abort());
  const redrawing = new Redrawing(output, { ...DRAW, ...draw }, onAnswer);
  try {
    for await (const part of requestParts(view, { fields, files, signal })) {
      if (signal.aborted) {
        continue; // Parts that had already arrived are no longer wanted.
      }
      if (part.kind === "progress") {
        progress.update(part);
      } else {
        redrawing.show(part);
      }
    }
  } catch {
    if (isLatest()) {
      redrawing.show(signal.aborted ? CANCELLED : NO_ANSWER);
    }
  }
  progress.remove();
  if (!isLatest()) {
    return false; // The output now belongs to a newer request, or has been cleared.
  }
  redrawing.finish();
  return !redrawing.hasError && !signal.aborted;
}
