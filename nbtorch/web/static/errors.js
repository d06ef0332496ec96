// Shows a part of the kind "error" (see web/submission.py), beside its field if it names
// one. An error that names an option is a reader's question, which the user can answer in place.

import { button, element, make } from "./dom.js";

// How the library's messages quote what they could not read.
const QUOTATION = /(?:In (?:step \d+, )?|Cannot read )'([^']+)'/g;

// The errors that stand beside fields, as a list of {box, field}, by the id of their output.
const besideFields = new Map();

// Puts the error beside its field. If it has none, it is returned, to go into the output.
export function showError(outputId, part, onAnswer) {
  const field = part.field ? element(part.field) : null;
  const typed = field?.type === "text" ? field.value : "";
  const box = errorBox(part, typed, onAnswer);
  if (!field) {
    return box;
  }
  const neighbour = field.closest(".drop") ?? field;
  neighbour.after(box);
  field.setAttribute("aria-invalid", "true");
  unfoldAround(field);
  const earlier = besideFields.get(outputId) ?? [];
  besideFields.set(outputId, [...earlier, { box, field }]);
  return null;
}

export function removeErrorsBesideFields(outputId) {
  for (const { box, field } of besideFields.get(outputId) ?? []) {
    box.remove();
    field.removeAttribute("aria-invalid");
  }
  besideFields.delete(outputId);
}

// Opens every <details> that could hide the field.
function unfoldAround(field) {
  let details = field.closest("details");
  while (details) {
    details.open = true;
    details = details.parentElement.closest("details");
  }
}

function errorBox(part, typed, onAnswer) {
  const box = make("div", { className: "error", role: "alert" });
  const marked = withFaultMarked(typed, part.text);
  if (marked) {
    box.append(marked);
  }
  box.append(make("div", {}, part.text));
  if (part.option && onAnswer) {
    box.classList.add("question");
    box.append(...answerControls(part, onAnswer));
  }
  return box;
}

// What was typed, with the piece that the message quotes highlighted; null if it quotes none.
// A message quotes a recipe's step first and then the word in it, so the last is the narrowest.
function withFaultMarked(typed, message) {
  const lowerCase = typed.toLowerCase();
  const quotations = [...message.matchAll(QUOTATION)].map((match) => match[1].toLowerCase());
  const fault = quotations.findLast((quotation) => lowerCase.includes(quotation));
  if (!fault) {
    return null;
  }
  const stepStart = Math.max(lowerCase.indexOf(quotations[0]), 0);
  const start = Math.max(lowerCase.indexOf(fault, stepStart), 0);
  const end = start + fault.length;
  const mark = make("mark", {}, typed.slice(start, end));
  return make("div", {}, typed.slice(0, start), mark, typed.slice(end));
}

// A button for each of a question's choices, or a field to type in if it offers none.
function answerControls(question, onAnswer) {
  if (question.choices.length > 0) {
    return question.choices.map(([value, label]) => {
      return button(label, () => onAnswer(question, value), "");
    });
  }
  const input = make("input", { "aria-label": question.option.replaceAll("_", " ") });
  const form = make("form", {}, input, make("button", {}, "Use this"));
  form.onsubmit = (event) => {
    event.preventDefault();
    onAnswer(question, input.value);
  };
  return [form];
}
