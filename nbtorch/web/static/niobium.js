// The bar that says which niobium the views use. The browser keeps the choice, for its other tabs
// and the next visit.

import { ask } from "./ask.js";
import { refreshCautions } from "./cautions.js";
import { element } from "./dom.js";
import { onFiles } from "./files.js";
import { LAB_PRESET, labNiobium, usesLabNiobium } from "./request.js";

// What is stored is {values: [the value of each of FIELD_IDS], files: [[role, name, text], ...]}.
const STORAGE_KEY = "nbtorch-niobium";
const FIELD_IDS = ["preset", "rrr", "field"];
const DEFAULT_VALUES = ["mcfadden", "", ""];

function originInWords() {
  if (!usesLabNiobium()) {
    return `${element("preset").value}, not calibrated to your lab`;
  }
  const { parameters, sigma } = labNiobium.files;
  if (sigma) {
    return `your own, from ${parameters.name} and ${sigma.name}`;
  }
  return `your own, from ${parameters.name}, with no sigma file`;
}

function niobiumInWords() {
  const phrases = [originInWords()];
  const rrr = element("rrr").value.trim();
  if (rrr) {
    phrases.push(`RRR ${rrr}`);
  }
  const fieldMt = element("field").value.trim();
  if (fieldMt) {
    phrases.push(`at ${fieldMt} mT`);
  }
  return `Niobium: ${phrases.join(", ")}.`;
}

// Brings the bar up to date, and tells main.js that the views no longer are.
function announce() {
  const labOption = element("preset").querySelector(`[value="${LAB_PRESET}"]`);
  labOption.disabled = !labNiobium.files.parameters;
  element("using").textContent = niobiumInWords();
  refreshCautions();
  dispatchEvent(new Event("niobium"));
}

async function store() {
  const files = [];
  for (const [role, file] of Object.entries(labNiobium.files)) {
    files.push([role, file.name, await file.text()]);
  }
  const values = FIELD_IDS.map((id) => element(id).value);
  localStorage.setItem(STORAGE_KEY, JSON.stringify({ values, files }));
}

function restore() {
  const stored = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "{}");
  const { values = DEFAULT_VALUES, files = [] } = stored;
  labNiobium.files = {};
  for (const [role, name, text] of files) {
    labNiobium.files[role] = new File([text], name);
  }
  for (const [index, id] of FIELD_IDS.entries()) {
    element(id).value = values[index];
  }
  announce();
}

// Resolves to whether the server accepts the bar's fields, with these files if any are given.
// The output is hidden: all that the user sees of the answer is an error beside its field.
function isAccepted(files = {}) {
  return ask("niobium", "material-out", { files });
}

async function useFields() {
  if (await isAccepted()) {
    announce();
    store();
  }
}

function isSigmaFile(file) {
  return file.name.toLowerCase().includes("sigma");
}

// Makes a fit's files the niobium of every view. A sigma file alone joins the parameters that are
// already there.
export async function adopt(files) {
  const sigma = files.find(isSigmaFile);
  const parameters = files.find((file) => !isSigmaFile(file)) ?? labNiobium.files.parameters;
  if (!parameters) {
    element("using").textContent = "Drop the parameters together with their sigma file.";
    return;
  }
  if (await isAccepted({ parameters, sigma })) {
    labNiobium.files = sigma ? { parameters, sigma } : { parameters };
    element("preset").value = LAB_PRESET;
    announce();
    store();
  }
}

for (const id of FIELD_IDS) {
  element(id).onchange = useFields;
}
onFiles(element("niobium"), adopt);
addEventListener("storage", restore); // Another tab has changed the niobium.
restore();
