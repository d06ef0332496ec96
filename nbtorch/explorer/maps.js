// Drawing the three maps. A view holds a time axis and a temperature axis.
const CELLS = 90;
// The colour of a cell at which a rate is beyond the surrogate.
const UNSERVED = [225, 228, 232];
const PIXELS = 720;

function makeAxis(low, high, logarithmic) {
  const warp = logarithmic ? Math.log : (value) => value;
  const unwarp = logarithmic ? Math.exp : (value) => value;
  const span = warp(high) - warp(low);
  return {
    low,
    high,
    fraction: (value) => (warp(value) - warp(low)) / span,
    value: (fraction) => unwarp(warp(low) + span * fraction),
    holds: (value) => value >= low && value <= high,
    ticks: () => (logarithmic ? logTicks() : evenTicks(low, high)).filter((t) => t >= low && t <= high),
  };
}

function logTicks() {
  return [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000];
}

function evenTicks(low, high) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 7));
  const step = decade * [1, 2, 2.5, 5, 10].find((n) => (high - low) / (n * decade) <= 7);
  const first = Math.ceil(low / step);
  return Array.from({ length: 8 }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}

// The paper's range, as far as this model's domain reaches into it.
function paperAxis([low, high], [paperLow, paperHigh]) {
  const from = Math.max(low, paperLow);
  const to = Math.min(high, paperHigh);
  return from < to ? makeAxis(from, to, false) : makeAxis(low, high, false);
}

const VIEWS = {
  paper: {
    time: paperAxis(model.domain.time_h, [0.5, 120]),
    temperature: paperAxis(model.domain.temperature_c, [50, 200]),
  },
  full: {
    time: makeAxis(...model.domain.time_h, true),
    temperature: makeAxis(...model.domain.temperature_c, false),
  },
};

const maps = [
  ["j_tilde", "Peak current J~", "viridis"],
  ["j0_tilde", "Surface current J~0", "viridis"],
  ["x_tilde_nm", "Depth of the peak x~ (nm)", "cividis"],
].map(([name, title, palette]) => {
  const figure = document.getElementById("map").content.firstElementChild.cloneNode(true);
  const plot = figure.querySelector(".plot");
  figure.querySelector("figcaption").textContent = title;
  plot.setAttribute("aria-label", `${title}. Left and right change the time; up and down, the temperature.`);
  document.getElementById("maps").append(figure);
  return { name, figure, plot, colours: page.colours[palette] };
});

function place(element, view, { time_h, temperature_c }) {
  element.style.left = `${100 * view.time.fraction(time_h)}%`;
  element.style.bottom = `${100 * view.temperature.fraction(temperature_c)}%`;
}

function inView(view, { time_h, temperature_c }) {
  return view.time.holds(time_h) && view.temperature.holds(temperature_c);
}

function drawTicks(container, axis, side) {
  container.replaceChildren(...axis.ticks().map((tick) => {
    const label = Object.assign(document.createElement("span"), { textContent: tick });
    label.style[side] = `${100 * axis.fraction(tick)}%`;
    return label;
  }));
}

function paint(canvas, width, height, colourAt) {
  const image = new ImageData(width, height);
  for (let index = 0; index < width * height; index++) {
    const colour = colourAt(index);
    for (let channel = 0; channel < 3; channel++) image.data[4 * index + channel] = colour[channel];
    image.data[4 * index + 3] = 255;
  }
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// Every third diagonal of the cells in which the model does not hold.
function drawHatching(context, grid) {
  const cellPx = PIXELS / CELLS;
  context.beginPath();
  grid.forEach(({ valid }, index) => {
    const row = Math.floor(index / CELLS);
    const column = index % CELLS;
    if (valid || (row + column) % 3 !== 0) return;
    context.moveTo(column * cellPx, (row + 1) * cellPx);
    context.lineTo((column + 1) * cellPx, row * cellPx);
  });
  Object.assign(context, { strokeStyle: "#999", lineWidth: 2 }).stroke();
}

// A point of `line` or of `outline` is [the share of the way across the map, °C].
function drawCliff(context, view, { line, outline }) {
  const trace = (points) => {
    context.beginPath();
    for (const [across, temperatureC] of points) {
      context.lineTo(PIXELS * across, PIXELS * (1 - view.temperature.fraction(temperatureC)));
    }
  };
  trace(outline);
  Object.assign(context, { fillStyle: "#ffffff66" }).fill();
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 1.5 }).stroke();
  trace(line);
  Object.assign(context, { strokeStyle: "#d55e00", lineWidth: 5 }).stroke();
}

// A prediction for each cell, row by row from the top.
function predictGrid(view, fieldMt) {
  const centre = (index) => (index + 0.5) / CELLS;
  return Array.from({ length: CELLS * CELLS }, (_, index) => predict(
    view.temperature.value(1 - centre(Math.floor(index / CELLS))),
    view.time.value(centre(index % CELLS)),
    fieldMt,
  ));
}

// The cliff's line, and the outline of its band, which is empty if the niobium has no spread.
function traceCliff(view, fieldMt) {
  // The cliff bends most at short times, so places crowd there unless the axis is logarithmic.
  const crowding = view === VIEWS.full ? 1 : 3;
  const places = (steps) => Array.from({ length: steps + 1 }, (_, step) => (step / steps) ** crowding);
  const line = places(40)
    .map((across) => [across, cliffTemperature(view.time.value(across), fieldMt)])
    .filter(([, temperatureC]) => temperatureC !== null);
  if (page.samples.length === 0) return { line, outline: [] };
  const bandPlaces = places(10);
  const intervals = cliffBand(bandPlaces.map(view.time.value), fieldMt);
  const coolEdge = intervals.map(([lowC], index) => [bandPlaces[index], lowC]);
  const hotEdge = intervals.map(([, highC], index) => [bandPlaces[index], highC]);
  return { line, outline: [...coolEdge, ...hotEdge.reverse()] };
}

// Rounded ends keep the colours from shifting with every small change of field.
function colourScale(grid, name) {
  const unit = name === "x_tilde_nm" ? 5 : 0.1;
  const values = grid.map((point) => point[name]);
  const low = Math.floor(Math.min(...values) / unit) * unit;
  const high = Math.ceil(Math.max(...values) / unit) * unit;
  return makeAxis(low, Math.max(high, low + unit), false);
}

function markOf(recipe, view) {
  const mark = Object.assign(document.createElement("i"), { className: "named" });
  mark.append(Object.assign(document.createElement("span"), { textContent: recipe.name }));
  place(mark, view, recipe);
  return mark;
}

function drawMaps(view, fieldMt) {
  const grid = predictGrid(view, fieldMt);
  const cliff = traceCliff(view, fieldMt);
  const recipes = page.recipes.filter((recipe) => inView(view, recipe));
  for (const { name, figure, plot, colours } of maps) {
    const scale = colourScale(grid, name);
    const colourAt = (index) => (grid[index].served ? colours[Math.round(255 * scale.fraction(grid[index][name]))] : UNSERVED);
    const canvas = Object.assign(plot.querySelector("canvas"), { width: PIXELS, height: PIXELS });
    const context = canvas.getContext("2d");
    context.drawImage(paint(document.createElement("canvas"), CELLS, CELLS, colourAt), 0, 0, PIXELS, PIXELS);
    drawHatching(context, grid);
    drawCliff(context, view, cliff);
    paint(figure.querySelector(".bar"), 1, 256, (index) => colours[255 - index]);
    drawTicks(figure.querySelector(".x-ticks"), view.time, "left");
    drawTicks(figure.querySelector(".y-ticks"), view.temperature, "bottom");
    drawTicks(figure.querySelector(".bar-ticks"), scale, "bottom");
    plot.querySelector(".marks").replaceChildren(...recipes.map((recipe) => markOf(recipe, view)));
  }
}
