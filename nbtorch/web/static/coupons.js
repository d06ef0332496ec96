// The view "Coupons": the depth profiles, what each coupon went through, and the fit.

import { ask } from "./ask.js";
import { button, element, make } from "./dom.js";
import { exampleFile, onFiles } from "./files.js";
import { separateLayouts } from "./layouts.js";
import { adopt } from "./niobium.js";

const EXAMPLE_RECIPES = {
  "coupon_120C.csv": "120C 48h",
  "coupon_220C.csv": "220C 4h",
  "coupon_300C.csv": "300C 3h",
};

let coupons = [];
let layouts = [];

// The answers are the user's to the readers' questions about each file, as {option: value}.
function newCoupon(profile, recipe = "") {
  return { profile, recipe, log: null, profileAnswers: {}, logAnswers: {} };
}

function recipeField(coupon, index) {
  const input = make("input", {
    id: `coupon-${index}-recipe`,
    value: coupon.recipe,
    placeholder: coupon.log ? "the log alone, or such as: log; air; 120C 6h" : "such as 120C 48h",
  });
  input.oninput = () => {
    coupon.recipe = input.value;
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter") {
      fit();
    }
  };
  return make("label", {}, "What it went through", input);
}

function logDropBox(coupon) {
  const input = make("input", { type: "file" });
  const text = coupon.log ? coupon.log.name : "Or drop its furnace log";
  const box = make("label", { className: "drop slim" }, text, input);
  onFiles(input, (files) => {
    coupon.log = files[0];
    coupon.logAnswers = {};
    showCoupons();
  });
  return box;
}

function removeButton(list, index) {
  return button("Remove", () => {
    list.splice(index, 1);
    showCoupons();
  });
}

function couponCard(coupon, index) {
  const name = make("b", { id: `coupon-${index}` }, coupon.profile.name);
  const fields = make("div", { className: "fields" });
  fields.append(recipeField(coupon, index), logDropBox(coupon));
  return make("div", { className: "coupon" }, removeButton(coupons, index), name, fields);
}

function layoutLine(layout, index) {
  return make("p", {}, `Read by the layout ${layout.name} `, removeButton(layouts, index));
}

function showCoupons() {
  element("coupon-list").replaceChildren(...coupons.map(couponCard), ...layouts.map(layoutLine));
  element("fit").hidden = coupons.length === 0;
}

// A question's field is "coupon-2" if it is about that coupon's profile, and "coupon-2-recipe" if
// it is about its log.
function onAnswer(question, value) {
  const index = Number(question.field.split("-")[1]);
  const coupon = coupons[index];
  if (question.field.endsWith("-recipe")) {
    coupon.logAnswers[question.option] = value;
  } else {
    coupon.profileAnswers[question.option] = value;
  }
  fit();
}

// A part of the kind "niobium" holds the fit's files. It is adopted, and shows nothing.
function adoptFit(part) {
  const files = Object.entries(part.files).map(([name, text]) => new File([text], name));
  adopt(files);
}

// Resolves to whether the fit succeeded.
function fit() {
  const files = { layout: layouts, coupon: coupons.map((coupon) => coupon.profile) };
  const entries = [];
  for (const [index, coupon] of coupons.entries()) {
    files[`log-${index}`] = coupon.log;
    entries.push({
      recipe: coupon.recipe,
      answers: coupon.profileAnswers,
      log_answers: coupon.logAnswers,
    });
  }
  return ask("fit", "fit-out", {
    files,
    fields: { coupons: entries },
    doing: "Fitting",
    draw: { niobium: adoptFit },
    onAnswer,
  });
}

async function exampleCoupon([name, recipe]) {
  return newCoupon(await exampleFile(name), recipe);
}

// Resolves to whether the fit succeeded.
export async function fitExamples() {
  layouts = [];
  coupons = await Promise.all(Object.entries(EXAMPLE_RECIPES).map(exampleCoupon));
  showCoupons();
  return fit();
}

async function addFiles(files) {
  const dropped = await separateLayouts(files);
  if (dropped.layouts.length > 0) {
    layouts = dropped.layouts;
  }
  for (const profile of dropped.others) {
    coupons.push(newCoupon(profile));
  }
  showCoupons();
}

onFiles(element("coupon-files"), addFiles);
element("fit").onclick = fit;
element("coupons-example").onclick = fitExamples;
