// The state, its copy in the URL fragment, and everything that changes it.
const AXES = { temperature_c: "°C", time_h: "h", field_mt: "mT" };
const DEFAULTS = { temperature_c: 125, time_h: 8, field_mt: page.default_field_mt };
const RANGES = { ...model.domain };
for (const [name, { range, start }] of Object.entries(SLIDERS)) {
  RANGES[name] = range;
  DEFAULTS[name] = start;
}
const element = (id) => document.getElementById(id);
const inDomain = (name, value) => value === clamp(value, RANGES[name]);
const state = { range: "paper" };
// What the maps were last drawn for.
let drawn = "";
let pendingFragment = 0;

function describeCliff() {
  const cliffC = cliffTemperature(state.time_h, state.field_mt);
  if (cliffC === null) return "There is no cliff at this time and field.";
  const side = state.temperature_c < cliffC ? "below" : "above";
  return `${Math.abs(state.temperature_c - cliffC).toFixed(1)} °C ${side} this material's cliff (${cliffC.toFixed(1)} °C).`;
}

function showFigure(name, result, band) {
  const isDepth = name === "x_tilde_nm";
  const value = result[name];
  const text = isDepth ? `${value.toFixed(2)} nm` : value.toFixed(4);
  element(name).textContent = result.served ? text : "–";
  element(name).dataset.value = value;
  const ends = band?.intervals[name].map((end) => end.toFixed(isDepth ? 0 : 2));
  element(`${name}_band`).textContent = ends ? `68 %: ${ends.join(" to ")}` : "";
}

// Sampling can never show a probability to be 0 or 1.
function percent(probability) {
  if (probability > 0.99) return "over 99 %";
  if (probability < 0.01) return "under 1 %";
  return `${Math.round(100 * probability)} %`;
}

function warningsOf(result) {
  const warnings = [];
  if (!result.served) {
    warnings.push(`A rate here is over ${anyNiobium.materials.rate_factor} times from the paper's, beyond the surrogate: use nbtorch solve.`);
  }
  if (!result.valid) {
    const reasons = page.fault_reasons.filter((_, bit) => result.faults[bit]);
    warnings.push(`The model does not hold: ${reasons.join("; ")}.`);
  }
  if (result.near_cliff) warnings.push("This is near a cliff, where x~ jumps: check x~ with the solver.");
  return warnings.concat(page.cautions_by_temperature[Math.round(state.temperature_c)] ?? []);
}

function showMaterial() {
  const hasMoved = material !== page.material;
  const flags = hasMoved ? "--parameters explorer.toml" : page.flags;
  element("command").textContent = `nbtorch solve ${state.temperature_c}C ${state.time_h}h --field ${state.field_mt}mT ${flags}`.trim();
  element("material").textContent = hasMoved ? "as the sliders say" : page.material_name;
  element("moved").hidden = !hasMoved;
  if (hasMoved) element("download").href = `data:application/toml,${encodeURIComponent(parameterFile(state))}`;
}

function showResults() {
  const result = predict(state.temperature_c, state.time_h, state.field_mt);
  const hasBand = page.samples.length > 0 && result.served;
  const band = hasBand ? bandAt(state.temperature_c, state.time_h, state.field_mt) : null;
  for (const { name } of maps) showFigure(name, result, band);
  const aboutTheCliff = [];
  if (result.served) aboutTheCliff.push(describeCliff());
  if (band) aboutTheCliff.push(`The probability of a buried peak is ${percent(band.buriedProbability)}.`);
  element("cliff").textContent = aboutTheCliff.join(" ");
  element("warning").textContent = warningsOf(result).join(" ");
  drawOxygen(state.temperature_c, state.time_h);
  showMaterial();
}

function showMaps() {
  const view = VIEWS[state.range];
  const wanted = JSON.stringify([state.range, state.field_mt, material]);
  if (drawn !== wanted) drawMaps(view, state.field_mt);
  drawn = wanted;
  element("maps").setAttribute("aria-busy", "false");
  for (const { plot } of maps) {
    const cursor = plot.querySelector(".cursor");
    cursor.style.display = inView(view, state) ? "" : "none";
    place(cursor, view, state);
  }
}

// The input that is `typedIn` is left as it is, so that "12." does not lose its point under the user's fingers.
function showInputs(typedIn) {
  for (const name of [...Object.keys(RANGES), "range"]) {
    if (name !== typedIn) element(name).value = name in SLIDERS ? Number(state[name].toPrecision(3)) : state[name];
    if (name in SLIDERS) element(`${name}_slider`).value = Math.log(state[name]);
    element(name).removeAttribute("aria-invalid");
  }
  element("field_slider").value = state.field_mt;
  if (anyNiobium && typedIn !== "rrr") element("rrr").value = Math.round(page.rrr_at_pct / state.bulk_oxygen_at_pct);
  element("rrr").removeAttribute("aria-invalid");
}

function update(changes, typedIn) {
  Object.assign(state, changes);
  if (!("range" in changes) && !inView(VIEWS[state.range], state)) state.range = "full";
  showInputs(typedIn);
  material = materialOf(state);
  showResults();
  element("maps").setAttribute("aria-busy", "true");
  requestAnimationFrame(showMaps);
  // Browsers limit how often the address may change, and a drag would exceed that.
  clearTimeout(pendingFragment);
  if (window === parent) pendingFragment = setTimeout(() => history.replaceState(null, "", `#${new URLSearchParams(state)}`), 100);
}

function refuse(name) {
  const [low, high] = RANGES[name];
  element("warning").textContent =
    `The surrogate covers ${low} to ${high} ${AXES[name] ?? "there"}. Outside that, use nbtorch solve.`;
}

function readFragment() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const changes = Object.keys(VIEWS).includes(fragment.get("range")) ? { range: fragment.get("range") } : {};
  const refused = [];
  for (const name of Object.keys(RANGES)) {
    const value = Number.parseFloat(fragment.get(name));
    changes[name] = inDomain(name, value) ? value : clamp(DEFAULTS[name], RANGES[name]);
    if (fragment.has(name) && !inDomain(name, value)) refused.push(name);
  }
  update(changes);
  refused.forEach(refuse);
}

function moveTo(timeH, temperatureC) {
  const { time, temperature } = VIEWS[state.range];
  update({
    time_h: clamp(Number(timeH.toPrecision(4)), [time.low, time.high]),
    temperature_c: clamp(Number(temperatureC.toFixed(2)), [temperature.low, temperature.high]),
  });
}

function followPointer(event) {
  const { time, temperature } = VIEWS[state.range];
  const box = event.currentTarget.getBoundingClientRect();
  moveTo(time.value((event.clientX - box.left) / box.width), temperature.value((box.bottom - event.clientY) / box.height));
}

function followArrow(event) {
  const direction = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
  if (!direction) return;
  event.preventDefault();
  const [across, up] = direction.map((sign) => sign * (event.shiftKey ? 10 : 1));
  moveTo(state.time_h * 1.05 ** across, state.temperature_c + 0.5 * up);
}

for (const { plot } of maps) {
  plot.addEventListener("pointerdown", (event) => {
    plot.setPointerCapture(event.pointerId);
    followPointer(event);
  });
  plot.addEventListener("pointermove", (event) => plot.hasPointerCapture(event.pointerId) && followPointer(event));
  plot.addEventListener("keydown", followArrow);
}

// Each input sets the part of the state with its own name, except that the RRR sets the bulk.
function followTyping(event) {
  const input = event.currentTarget;
  const isRrr = input.id === "rrr";
  const name = isRrr ? "bulk_oxygen_at_pct" : input.id;
  const value = isRrr ? page.rrr_at_pct / input.valueAsNumber : input.valueAsNumber;
  if (inDomain(name, value)) {
    update({ [name]: value }, input.id);
    return;
  }
  input.setAttribute("aria-invalid", "true");
  for (const id of [...maps.map((map) => map.name), "cliff", "command"]) element(id).textContent = "–";
  refuse(name);
}

for (const [name, range] of Object.entries(RANGES)) {
  [element(name).min, element(name).max] = range;
  element(name).addEventListener("input", followTyping);
}
element("rrr").addEventListener("input", followTyping);

const fieldSlider = element("field_slider");
[fieldSlider.min, fieldSlider.max] = model.domain.field_mt;
fieldSlider.addEventListener("input", () => update({ field_mt: fieldSlider.valueAsNumber }));
// The niobium's sliders are logarithmic.
for (const [name, { range }] of Object.entries(SLIDERS)) {
  const slider = element(`${name}_slider`);
  [slider.min, slider.max] = range.map(Math.log);
  slider.addEventListener("input", () => {
    const value = Number(Math.exp(slider.valueAsNumber).toPrecision(3));
    update({ [name]: clamp(value, range) });
  });
}
element("reset").addEventListener("click", () => update(Object.fromEntries(Object.keys(SLIDERS).map((name) => [name, DEFAULTS[name]]))));
element("niobium").hidden = !anyNiobium;
element("band_key").hidden = !page.samples.length;
element("range").addEventListener("change", (event) => update({ range: event.target.value }));
for (const form of document.forms) form.addEventListener("submit", (event) => event.preventDefault());

for (const { name, temperature_c, time_h } of page.recipes.filter((recipe) => inView(VIEWS.full, recipe))) {
  const textContent = `${name}: ${temperature_c} °C, ${time_h} h`;
  const button = Object.assign(document.createElement("button"), { type: "button", textContent });
  button.addEventListener("click", () => update({ temperature_c, time_h }));
  element("recipes").append(button);
}

// A caution can quote a user's file, so it is set as text and never as markup.
for (const textContent of page.cautions) element("cautions").append(Object.assign(document.createElement("p"), { textContent }));

const stated = model.stated_errors;
element("errors").textContent =
  `The surrogate itself matches the solver to ${stated.j_tilde_worst} in J~, which is far finer.`;

// In a frame, it asks for the height that spares it a scroll bar of its own.
if (window !== parent)
  new ResizeObserver(() => parent.postMessage({ heightPx: document.documentElement.offsetHeight }, "*")).observe(document.body);

addEventListener("hashchange", readFragment);
readFragment();
showMaps();
