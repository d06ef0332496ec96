// The state, its copy in the URL fragment, and everything that changes it.
const AXES = { temperature_c: "°C", time_h: "h", field_mt: "mT" };
const DEFAULTS = { temperature_c: 125, time_h: 8, field_mt: page.default_field_mt };
const RANGES = { ...model.domain };
for (const [name, [range, given]] of Object.entries(SLIDERS)) [RANGES[name], DEFAULTS[name]] = [range, given];
const element = (id) => document.getElementById(id);
const inDomain = (name, value) => value === clamp(value, RANGES[name]);
const state = { range: "paper" };
let drawn = "";
let pendingFragment = 0;

function describeCliff() {
  const cliffC = cliffTemperature(state.time_h, state.field_mt);
  if (cliffC === null) return "There is no cliff at this time and field.";
  const side = state.temperature_c < cliffC ? "below" : "above";
  return `${Math.abs(state.temperature_c - cliffC).toFixed(1)} °C ${side} this material's cliff (${cliffC.toFixed(1)} °C).`;
}

function showResults() {
  const result = predict(state.temperature_c, state.time_h, state.field_mt);
  const band = page.samples.length && result.served && bandAt(state.temperature_c, state.time_h, state.field_mt);
  for (const { name } of maps) {
    const [value, deep] = [result[name], name === "x_tilde_nm"];
    element(name).textContent = !result.served ? "–" : deep ? `${value.toFixed(2)} nm` : value.toFixed(4);
    element(name).dataset.value = value;
    element(`${name}_band`).textContent = band ? `68 %: ${band.ends[name].map((end) => end.toFixed(deep ? 0 : 2)).join(" to ")}` : "";
  }
  const chance = band ? ` The peak is buried in ${Math.round(100 * band.buried)} % of the samples.` : "";
  element("cliff").textContent = result.served ? describeCliff() + chance : "";
  drawOxygen(state.temperature_c, state.time_h);
  const reasons = page.fault_reasons.filter((_, bit) => result.faults[bit]);
  element("warning").textContent = [
    result.served ? "" : `A rate here is over ${wide.materials.rate_factor} times from the paper's, beyond the surrogate: use nbtorch solve.`,
    result.valid ? "" : `The model does not hold: ${reasons.join("; ")}.`,
    result.near_cliff ? "This is near a cliff, where x~ jumps: check x~ with the solver." : "",
  ].join(" ").trim();
  const moved = material !== page.material;
  element("command").textContent =
    `nbtorch solve ${state.temperature_c}C ${state.time_h}h --field ${state.field_mt}mT${moved ? " --parameters explorer.toml" : page.flags}`;
  element("material").textContent = moved ? "as the sliders say" : page.material_name;
  element("moved").hidden = !moved;
  if (moved) element("download").href = `data:application/toml,${encodeURIComponent(parameterFile(state))}`;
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

// `typedIn` is left as it is, so that "12." does not lose its point under the user's fingers.
function update(changes, typedIn) {
  Object.assign(state, changes);
  if (!("range" in changes) && !inView(VIEWS[state.range], state)) state.range = "full";
  for (const name of [...Object.keys(RANGES), "range"]) {
    if (name !== typedIn) element(name).value = name in SLIDERS ? Number(state[name].toPrecision(3)) : state[name];
    if (name in SLIDERS) element(`${name}_slider`).value = Math.log(state[name]);
    element(name).removeAttribute("aria-invalid");
  }
  element("field_slider").value = state.field_mt;
  if (wide && typedIn !== "rrr") element("rrr").value = Math.round(page.rrr_at_pct / state.bulk_oxygen_at_pct);
  element("rrr").removeAttribute("aria-invalid");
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
  const given = new URLSearchParams(location.hash.slice(1));
  const changes = Object.keys(VIEWS).includes(given.get("range")) ? { range: given.get("range") } : {};
  const refused = [];
  for (const name of Object.keys(RANGES)) {
    const value = Number.parseFloat(given.get(name));
    changes[name] = inDomain(name, value) ? value : clamp(DEFAULTS[name], RANGES[name]);
    if (given.has(name) && !inDomain(name, value)) refused.push(name);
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

for (const typedIn of [...Object.keys(RANGES), "rrr"]) {
  const [input, name] = [element(typedIn), typedIn === "rrr" ? "bulk_oxygen_at_pct" : typedIn];
  if (name === typedIn) [input.min, input.max] = RANGES[name];
  input.addEventListener("input", () => {
    const value = name === typedIn ? input.valueAsNumber : page.rrr_at_pct / input.valueAsNumber;
    if (inDomain(name, value)) return update({ [name]: value }, typedIn);
    input.setAttribute("aria-invalid", "true");
    for (const id of [...maps.map((map) => map.name), "cliff", "command"]) element(id).textContent = "–";
    return refuse(name);
  });
}

const slider = element("field_slider");
[slider.min, slider.max] = model.domain.field_mt;
slider.addEventListener("input", () => update({ field_mt: slider.valueAsNumber }));
for (const [name, [range]] of Object.entries(SLIDERS)) {
  const own = element(`${name}_slider`);
  [own.min, own.max] = range.map(Math.log);
  own.addEventListener("input", () => update({ [name]: clamp(Number(Math.exp(own.valueAsNumber).toPrecision(3)), range) }));
}
element("reset").addEventListener("click", () => update(Object.fromEntries(Object.keys(SLIDERS).map((name) => [name, DEFAULTS[name]]))));
element("niobium").hidden = !wide;
element("band_key").hidden = !page.samples.length;
element("range").addEventListener("change", (event) => update({ range: event.target.value }));
for (const form of document.forms) form.addEventListener("submit", (event) => event.preventDefault());

for (const { name, temperature_c, time_h } of page.recipes.filter((recipe) => inView(VIEWS.full, recipe))) {
  const textContent = `${name}: ${temperature_c} °C, ${time_h} h`;
  const button = Object.assign(document.createElement("button"), { type: "button", textContent });
  button.addEventListener("click", () => update({ temperature_c, time_h }));
  element("recipes").append(button);
}

const stated = model.stated_errors;
element("errors").textContent =
  `The surrogate itself matches the solver to ${stated.j_tilde_worst} in J~, which is far finer.`;

// In a frame, it asks for the height that spares it a scroll bar of its own.
if (window !== parent)
  new ResizeObserver(() => parent.postMessage({ heightPx: document.documentElement.offsetHeight }, "*")).observe(document.body);

addEventListener("hashchange", readFragment);
readFragment();
showMaps();
