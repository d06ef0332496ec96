// Sends a view's fields and files, and shows the answer as it comes.

import { DRAW, button, complaint, element, make } from "./show.js";

const QUIET_MS = 400, TYPING_MS = 30;
const running = new Map(), complaints = new Map();

// The niobium that every request carries. Its files are kept as {name: File}.
export const niobium = { files: {} };

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const whole = (rest + chunk.value).split("\n");
    rest = whole.pop();
    yield* whole.map((line) => JSON.parse(line));
  }
}

function body(fields, files) {
  const form = new FormData(), preset = element("preset").value, own = preset === "own";
  const shared = { preset: own ? "" : preset, rrr: element("rrr").value, field: element("field").value };
  form.append("fields", JSON.stringify({ ...shared, ...fields }));
  for (const [role, list] of Object.entries({ ...(own && niobium.files), ...files }))
    for (const file of [list ?? []].flat()) form.append(role, file);
  return form;
}

export function stop(outId) {
  running.get(outId)?.abort();
  running.delete(outId);
  for (const undo of complaints.get(outId) ?? []) undo();
  complaints.set(outId, []);
}

export function clear(outId) {
  stop(outId);
  element(outId).replaceChildren();
  element(outId).removeAttribute("aria-busy");
}

function complain(outId, part, answer) {
  const field = part.field && element(part.field);
  const box = complaint(part, field?.type === "text" ? field.value : "", answer);
  if (!field) return box;
  (field.closest(".drop") ?? field).after(box);
  field.setAttribute("aria-invalid", "true");
  for (let outer = field; (outer = outer.parentElement.closest("details")); ) outer.open = true;
  complaints.get(outId).push(() => (box.remove(), field.removeAttribute("aria-invalid")));
}

// Resolves to whether the whole answer came, with no error. `draw` adds a view's own kinds of part.
export async function ask(view, outId, { fields = {}, files = {}, doing = "Working", draw = {}, answer }) {
  stop(outId);
  const out = element(outId), control = new AbortController(), bar = make("progress"), clock = make("span", {}, doing);
  const work = make("div", { className: "work", role: "status" }, clock, bar, button("Cancel", () => control.abort()));
  const started = Date.now(), old = [...out.children];
  const ticker = setInterval(() => {
    clock.textContent = `${doing}: ${Math.round((Date.now() - started) / 1000)} s`;
    if (!work.isConnected) out.after(work);
  }, QUIET_MS);
  running.set(outId, control);
  out.setAttribute("aria-busy", "true");
  old.forEach((node) => node.classList.add("stale"));
  let sound = true;

  // Each new part takes an old one's place, so that the page does not jump.
  function show(part) {
    if (part.kind === "progress") return Object.assign(bar, { max: part.total, value: part.done });
    sound &&= part.kind !== "error";
    const node = part.kind === "error" ? complain(outId, part, answer) : (draw[part.kind] ?? DRAW[part.kind])(part);
    if (node instanceof Node) old.length ? old.shift().replaceWith(node) : out.append(node);
  }

  try {
    const response = await fetch(`api/${view}`, { method: "POST", body: body(fields, files), signal: control.signal });
    if (!response.ok) show({ kind: "error", text: await response.text() });
    else for await (const part of lines(response)) if (!control.signal.aborted) show(part);
  } catch {
    const text = "No answer came. Is nbtorch serve still running? A file that has changed since, or is over 200 MB, also ends so: choose it again.";
    if (running.get(outId) === control) show(control.signal.aborted ? { kind: "lead", text: "Cancelled.", tone: "" } : { kind: "error", text });
  }
  clearInterval(ticker);
  work.remove();
  if (running.get(outId) !== control) return false;
  old.forEach((node) => node.remove());
  out.removeAttribute("aria-busy");
  return sound && !control.signal.aborted;
}

export function onTyping(target, action, waitMs = TYPING_MS) {
  let timer;
  target.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(action, waitMs);
  });
}

export function onFiles(input, take) {
  const zone = input.closest(".drop");
  input.onchange = () => {
    const files = [...input.files];
    input.value = ""; // so that the same file, grown since, can be chosen again
    if (files.length) take(files);
  };
  zone.ondragover = (event) => (event.preventDefault(), zone.classList.add("over"));
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    if (event.dataTransfer.files.length) take([...event.dataTransfer.files]);
  };
}

// A layout and a specification are both TOML. Only a layout has these keys.
const LAYOUT_KEY = /^\s*(\[made_for\]|(\w+_(column|unit)|separator|header_row|lines|sheet|timezone|time_format|on_change)\s*=)/m;

// Resolves to the layouts among the files, and the others.
export async function layoutsAndOthers(files) {
  const isLayout = await Promise.all(files.map(async (file) => file.name.endsWith(".toml") && LAYOUT_KEY.test(await file.slice(0, 1e6).text())));
  return [files.filter((_, at) => isLayout[at]), files.filter((_, at) => !isLayout[at])];
}

export const readBy = (layouts) => (layouts.length ? `, read by ${layouts.map(({ name }) => name).join(" or ")}` : "");
export const example = async (path) => new File([await (await fetch(`examples/${path}`)).blob()], path.split("/").pop());
export const valuesIn = (id) => Object.fromEntries([...element(id).querySelectorAll("[name]")].map((input) => [input.name, input.value]));
