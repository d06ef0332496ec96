// Which niobium the views use. The browser keeps it, for its other tabs and the next visit.

import { ask, niobium, onFiles } from "./ask.js";
import { element } from "./show.js";

const KEY = "nbtorch-niobium", FIELDS = ["preset", "rrr", "field"];

function announce() {
  const own = element("preset").value === "own", { parameters, sigma } = niobium.files;
  const [rrr, field] = [element("rrr").value.trim(), element("field").value.trim()];
  const name = own ? `your own, from ${parameters.name}${sigma ? ` and ${sigma.name}` : ", with no sigma file"}` : `${element("preset").value}, not calibrated to your lab`;
  element("preset").querySelector('[value="own"]').disabled = !parameters;
  element("using").textContent = `Niobium: ${name}${rrr && `, RRR ${rrr}`}${field && `, at ${field} mT`}.`;
  dispatchEvent(new Event("niobium"));
}

async function remember() {
  announce();
  const files = await Promise.all(Object.entries(niobium.files).map(async ([role, file]) => [role, file.name, await file.text()]));
  localStorage.setItem(KEY, JSON.stringify({ values: FIELDS.map((id) => element(id).value), files }));
}

function recall() {
  const { values = ["mcfadden", "", ""], files = [] } = JSON.parse(localStorage.getItem(KEY) ?? "{}");
  niobium.files = Object.fromEntries(files.map(([role, name, text]) => [role, new File([text], name)]));
  FIELDS.forEach((id, at) => (element(id).value = values[at]));
  announce();
}

const check = (files = {}) => ask("niobium", "material-out", { files });

// A sigma file alone joins the parameters that are already there.
export async function adopt(dropped) {
  const isSigma = (file) => file.name.toLowerCase().includes("sigma");
  const parameters = dropped.find((file) => !isSigma(file)), sigma = dropped.find(isSigma);
  const files = parameters ? { parameters, sigma } : { parameters: niobium.files.parameters, sigma };
  if (!files.parameters) return void (element("using").textContent = "Drop the parameters together with their sigma file.");
  if (!(await check(files))) return;
  niobium.files = sigma ? files : { parameters };
  element("preset").value = "own";
  remember();
}

for (const id of FIELDS) element(id).onchange = async () => (await check()) && remember();
onFiles(element("niobium"), adopt);
addEventListener("storage", recall);
recall();
