// Coupons, what each went through, and the fit.

import { ask, example, layoutsAndOthers, onFiles } from "./ask.js";
import { adopt } from "./niobium.js";
import { button, element, make } from "./show.js";

const EXAMPLES = { "coupon_120C.csv": "120C 48h", "coupon_220C.csv": "220C 4h", "coupon_300C.csv": "300C 3h" };
let coupons = [], layouts = [];

const fresh = (file, recipe = "") => ({ file, recipe, answers: {}, log_answers: {} });

function card(coupon, at) {
  const oninput = (event) => (coupon.recipe = event.target.value);
  const onkeydown = (event) => event.key === "Enter" && fit();
  const placeholder = coupon.log ? "the log alone, or such as: log; air; 120C 6h" : "such as 120C 48h";
  const log = make("input", { type: "file" });
  const made = make("div", { className: "coupon" },
    button("Remove", () => (coupons.splice(at, 1), list())),
    make("b", { id: `coupon-${at}` }, coupon.file.name),
    make("div", { className: "fields" },
      make("label", {}, "What it went through", make("input", { id: `coupon-${at}-recipe`, value: coupon.recipe, placeholder, oninput, onkeydown })),
      make("label", { className: "drop slim" }, coupon.log?.name ?? "Or drop its furnace log", log)));
  onFiles(log, ([file]) => (Object.assign(coupon, { log: file, log_answers: {} }), list()));
  return made;
}

const layoutLine = (layout, at) =>
  make("p", {}, `Read by the layout ${layout.name} `, button("Remove", () => (layouts.splice(at, 1), list())));

function list() {
  element("coupon-list").replaceChildren(...coupons.map(card), ...layouts.map(layoutLine));
  element("fit").hidden = !coupons.length;
}

function answer({ field, option }, value) {
  const [, at, ofLog] = field.split("-");
  coupons[at][ofLog ? "log_answers" : "answers"][option] = value;
  fit();
}

function fit() {
  const files = { layout: layouts, coupon: coupons.map(({ file }) => file), ...Object.fromEntries(coupons.map(({ log }, at) => [`log-${at}`, log])) };
  const fields = { coupons: coupons.map(({ recipe, answers, log_answers }) => ({ recipe, answers, log_answers })) };
  const niobium = (part) => void adopt(Object.entries(part.files).map(([name, text]) => new File([text], name)));
  return ask("fit", "fit-out", { files, fields, doing: "Fitting", answer, draw: { niobium } });
}

async function fitExamples() {
  layouts = [];
  coupons = await Promise.all(Object.entries(EXAMPLES).map(async ([name, recipe]) => fresh(await example(name), recipe)));
  list();
  return fit();
}

onFiles(element("coupon-files"), async (dropped) => {
  const [saved, files] = await layoutsAndOthers(dropped);
  if (saved.length) layouts = saved;
  coupons.push(...files.map((file) => fresh(file)));
  list();
});
element("fit").onclick = fit;
element("coupons-example").onclick = fitExamples;
element("map-example").onclick = async () => {
  location.hash = "coupons";
  if (await fitExamples()) location.hash = "map";
};
