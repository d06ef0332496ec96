// Tells saved layouts, which say how to read a file, from the files that they come with.

// A layout and a specification are both TOML. Only a layout has a line that starts in these ways.
const LAYOUT_TABLE = /^\s*\[made_for\]/m;
const LAYOUT_KEY =
  /^\s*(\w+_(column|unit)|separator|header_row|lines|sheet|timezone|time_format|on_change)\s*=/m;
// A layout is far smaller than this, so a huge file need not be read to its end.
const MOST_BYTES_READ = 1e6;

async function isLayout(file) {
  if (!file.name.endsWith(".toml")) {
    return false;
  }
  const text = await file.slice(0, MOST_BYTES_READ).text();
  return LAYOUT_TABLE.test(text) || LAYOUT_KEY.test(text);
}

// Resolves to {layouts, others}: two lists of files, each in the order given.
export async function separateLayouts(files) {
  const layouts = [];
  const others = [];
  for (const file of files) {
    if (await isLayout(file)) {
      layouts.push(file);
    } else {
      others.push(file);
    }
  }
  return { layouts, others };
}

// What follows a file's name, such as ", read by oven.toml".
export function readBy(layouts) {
  if (layouts.length === 0) {
    return "";
  }
  const names = layouts.map((layout) => layout.name);
  return `, read by ${names.join(" or ")}`;
}
