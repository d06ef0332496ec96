// The view "Many bakes": a series of logs against a specification.

import { ask, clear } from "./ask.js";
import { element, onTyping, valuesIn } from "./dom.js";
import { exampleFile, onFiles } from "./files.js";
import { readBy, separateLayouts } from "./layouts.js";
import { drawVerdicts } from "./verdicts.js";

// Every check sends all the logs again, so it waits for a real pause in the typing.
const TYPING_PAUSE_MS = 500;
const NO_SPEC_TEXT = element("spec-name").textContent;

let logs = [];
let layouts = [];
let specFile = null;
// The answers to the reader's questions, as {logger: {option: value}}. One answer serves all the
// logs that have the same headings. The server's name for such a logger is its `like`.
let answersByLogger = {};

function filesAndFields(logOrLogs, answers) {
  return {
    files: { log: logOrLogs, spec: specFile, layout: layouts },
    fields: { spec: valuesIn("spec-fields"), answers },
  };
}

async function showReport(log, logger) {
  const title = element("row-title");
  title.hidden = false;
  title.textContent = `The report on ${log.name}`;
  title.focus();
  const options = { ...filesAndFields(log, answersByLogger[logger]), doing: "Writing the report" };
  const succeeded = await ask("report", "row-out", options);
  if (succeeded) {
    title.scrollIntoView();
  }
}

function drawSeries(part) {
  return drawVerdicts(part, (index) => showReport(logs[index], part.likes[index]));
}

function onAnswer(question, value) {
  const answers = answersByLogger[question.like] ?? {};
  answers[question.option] = value;
  answersByLogger[question.like] = answers;
  refresh();
}

export function refresh() {
  if (logs.length === 0) {
    return;
  }
  const count = logs.length === 1 ? "1 log" : `${logs.length} logs`;
  element("series-name").textContent = count + readBy(layouts);
  clear("row-out");
  element("row-title").hidden = true;
  const canReset = Object.keys(answersByLogger).length > 0 || layouts.length > 0;
  element("series-reset").hidden = !canReset;
  ask("series", "series-out", {
    ...filesAndFields(logs, answersByLogger),
    doing: "Checking",
    draw: { series: drawSeries },
    onAnswer,
  });
}

// With null, the specification is what the fields say.
function useSpecFile(file) {
  specFile = file;
  if (file) {
    element("spec-name").textContent = `Using ${file.name}. Type above to use the fields instead.`;
  } else {
    element("spec-name").textContent = NO_SPEC_TEXT;
  }
}

function isToml(file) {
  return file.name.endsWith(".toml");
}

// Layouts, a specification and logs may come together. Each replaces only its own kind.
async function openFiles(files) {
  const dropped = await separateLayouts(files);
  if (dropped.layouts.length > 0) {
    layouts = dropped.layouts;
  }
  const newSpec = dropped.others.find(isToml);
  if (newSpec) {
    useSpecFile(newSpec);
  }
  const newLogs = dropped.others.filter((file) => !isToml(file));
  if (newLogs.length > 0) {
    logs = newLogs;
  }
  refresh();
}

async function openExamples() {
  layouts = [];
  const response = await fetch("examples/series");
  const listing = await response.text();
  const logPaths = listing.split("\n").map((name) => `series/${name}`);
  const files = await Promise.all([...logPaths, "spec.toml"].map(exampleFile));
  openFiles(files);
}

function onSpecDropped(files) {
  useSpecFile(files[0]);
  refresh();
}

function onSpecTyped() {
  useSpecFile(null);
  refresh();
}

function reset() {
  answersByLogger = {};
  layouts = [];
  refresh();
}

onFiles(element("series-files"), openFiles);
onFiles(element("spec"), onSpecDropped);
onTyping(element("spec-fields"), onSpecTyped, TYPING_PAUSE_MS);
element("series-reset").onclick = reset;
element("series-example").onclick = openExamples;
