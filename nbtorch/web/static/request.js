// Talks to the server (web/server.py). It keeps nothing, so each request carries all that it needs.

import { element } from "./dom.js";

// The lab's own niobium, as {parameters: File, sigma: File}. niobium.js keeps it up to date.
export const labNiobium = { files: {} };

// The value of "Your own" in the list of presets. Browsers have it stored, so it cannot change.
export const LAB_PRESET = "own";

export function usesLabNiobium() {
  return element("preset").value === LAB_PRESET;
}

// A view's fields and files, together with those that say which niobium is meant.
function requestBody(fields, files) {
  const niobiumFields = {
    preset: usesLabNiobium() ? "" : element("preset").value,
    rrr: element("rrr").value,
    field: element("field").value,
  };
  const niobiumFiles = usesLabNiobium() ? labNiobium.files : {};
  const form = new FormData();
  form.append("fields", JSON.stringify({ ...niobiumFields, ...fields }));
  for (const [role, fileOrFiles] of Object.entries({ ...niobiumFiles, ...files })) {
    for (const file of asList(fileOrFiles)) {
      form.append(role, file);
    }
  }
  return form;
}

function asList(fileOrFiles) {
  if (Array.isArray(fileOrFiles)) {
    return fileOrFiles;
  }
  return fileOrFiles ? [fileOrFiles] : [];
}

// Yields each line of a response, read as JSON, as soon as all of the line has come.
async function* jsonLines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinishedLine = "";
  while (true) {
    const chunk = await reader.read();
    if (chunk.done) {
      return;
    }
    const lines = (unfinishedLine + chunk.value).split("\n");
    unfinishedLine = lines.pop();
    for (const line of lines) {
      yield JSON.parse(line);
    }
  }
}

// Yields the parts of a view's answer as they come. A refusal is one part, of the kind "error".
// It throws if the server cannot be reached, or if `signal` aborts the request.
export async function* requestParts(view, { fields = {}, files = {}, signal }) {
  const body = requestBody(fields, files);
  const response = await fetch(`api/${view}`, { method: "POST", body, signal });
  if (response.ok) {
    yield* jsonLines(response);
  } else {
    yield { kind: "error", text: await response.text() };
  }
}
