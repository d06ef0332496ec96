// The view "One bake": how its log was read, the time left, and the report.

import { ask, clear } from "./ask.js";
import { drawColumns } from "./columns.js";
import { element, onTyping, valuesIn } from "./dom.js";
import { exampleFile, onFiles } from "./files.js";
import { readBy, separateLayouts } from "./layouts.js";

// A report takes a while, so it waits for a real pause in the typing.
const TYPING_PAUSE_MS = 400;

let logFile = null;
let layouts = [];
// Whether the server could read the log with the present answers.
let isRead = false;
// The reader's options that were set by a click and have no field in #log-options.
const clickedAnswers = {};

// What every request of this view sends.
function filesAndFields() {
  return {
    files: { log: logFile, layout: layouts },
    fields: {
      answers: { ...valuesIn("log-options"), ...clickedAnswers },
      target: element("target").value,
      title: element("title").value,
    },
  };
}

function onAnswer(question, value) {
  const input = element("log-options").querySelector(`[name="${question.option}"]`);
  if (input) {
    input.value = value;
  } else {
    clickedAnswers[question.option] = value;
  }
  refresh();
}

async function showTimeLeftAndReport() {
  if (!isRead) {
    return;
  }
  if (element("target").value.trim()) {
    const options = { ...filesAndFields(), doing: "Finding the time left" };
    const succeeded = await ask("finish", "finish-out", options);
    if (!succeeded && element("finish-out").ariaBusy) {
      return; // A newer call has taken over, and will ask for the report.
    }
  } else {
    clear("finish-out");
  }
  ask("report", "report-out", { ...filesAndFields(), doing: "Writing the report" });
}

// A part of the kind "read" shows nothing. It says that the rest of the view can start.
function onLogRead() {
  isRead = true;
  showTimeLeftAndReport();
}

export function refresh() {
  if (!logFile) {
    return;
  }
  isRead = false;
  clear("finish-out");
  clear("report-out");
  const draw = {
    columns: (part) => drawColumns(part, clickedAnswers, refresh),
    read: onLogRead,
  };
  ask("log", "log-out", { ...filesAndFields(), doing: "Reading", draw, onAnswer });
}

function forgetAnswers() {
  for (const option of Object.keys(clickedAnswers)) {
    delete clickedAnswers[option];
  }
  for (const input of element("log-options").querySelectorAll("[name]")) {
    input.value = "";
  }
}

function showFileNames() {
  const name = logFile ? logFile.name : "Drop a furnace log here";
  element("log-name").textContent = name + readBy(layouts);
}

// The answers are kept for a log of the same name, which is likely the same bake, further on.
async function openFiles(files) {
  const dropped = await separateLayouts(files);
  const newLog = dropped.others[0];
  if (dropped.layouts.length > 0) {
    layouts = dropped.layouts;
    forgetAnswers();
  } else if (newLog.name !== logFile?.name) {
    forgetAnswers();
  }
  if (newLog) {
    logFile = newLog;
  }
  showFileNames();
  element("log-rest").hidden = !logFile;
  refresh();
}

async function openExample() {
  if (!element("target").value) {
    element("target").value = "120C 48h";
  }
  layouts = [];
  const log = await exampleFile("trip.csv");
  openFiles([log]);
}

function reset() {
  layouts = [];
  forgetAnswers();
  showFileNames();
  refresh();
}

onFiles(element("log-file"), openFiles);
element("log-options").onchange = refresh;
element("log-reset").onclick = reset;
element("log-example").onclick = openExample;
onTyping(element("target"), showTimeLeftAndReport, TYPING_PAUSE_MS);
onTyping(element("title"), showTimeLeftAndReport, TYPING_PAUSE_MS);
