// Drawing the three maps. A view holds a time axis and a temperature axis.
const CELLS = 90;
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
  const [from, to] = [Math.max(low, paperLow), Math.min(high, paperHigh)];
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

function drawOverlays(context, view, grid, cliff, band) {
  const cells = CELLS;
  const cell = PIXELS / cells;
  context.beginPath();
  grid.forEach(({ valid }, index) => {
    const [row, column] = [Math.floor(index / cells), index % cells];
    if (valid || (row + column) % (cells / 30)) return;
    context.moveTo(column * cell, (row + 1) * cell);
    context.lineTo((column + 1) * cell, row * cell);
  });
  Object.assign(context, { strokeStyle: "#999", lineWidth: 2 }).stroke();
  const trace = (points) => {
    context.beginPath();
    for (const [across, temperatureC] of points) {
      context.lineTo(PIXELS * across, PIXELS * (1 - view.temperature.fraction(temperatureC)));
    }
  };
  trace(band);
  Object.assign(context, { fillStyle: "#ffffff66" }).fill();
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 1.5 }).stroke();
  trace(cliff);
  Object.assign(context, { strokeStyle: "#d55e00", lineWidth: 5 }).stroke();
}

function drawMaps(view, fieldMt) {
  const cells = CELLS;
  const centre = (index) => (index + 0.5) / cells;
  const grid = Array.from({ length: cells * cells }, (_, index) => predict(
    view.temperature.value(1 - centre(Math.floor(index / cells))),
    view.time.value(centre(index % cells)),
    fieldMt,
  ));
  // The cliff bends most at short times.
  const places = (count) => Array.from({ length: count + 1 }, (_, index) => (index / count) ** (view === VIEWS.full ? 1 : 3));
  const ends = page.samples.length ? cliffBand(places(10).map(view.time.value), fieldMt) : [];
  const band = [0, 1].flatMap((side) => {
    const edge = ends.map((both, index) => [places(10)[index], both[side]]);
    return side ? edge.reverse() : edge;
  });
  const cliff = places(40)
    .map((across) => [across, cliffTemperature(view.time.value(across), fieldMt)])
    .filter(([, temperatureC]) => temperatureC !== null);
  for (const { name, figure, plot, colours } of maps) {
    // Rounded ends keep the colours from shifting with every small change of field.
    const unit = name === "x_tilde_nm" ? 5 : 0.1;
    const extreme = (pick) => grid.reduce((found, point) => pick(found, point[name]), grid[0][name]);
    const low = Math.floor(extreme(Math.min) / unit) * unit;
    const scale = makeAxis(low, Math.max(Math.ceil(extreme(Math.max) / unit) * unit, low + unit), false);
    const colourAt = (index) => (grid[index].served ? colours[Math.round(255 * scale.fraction(grid[index][name]))] : UNSERVED);
    const canvas = Object.assign(plot.querySelector("canvas"), { width: PIXELS, height: PIXELS });
    const context = canvas.getContext("2d");
    context.drawImage(paint(document.createElement("canvas"), cells, cells, colourAt), 0, 0, PIXELS, PIXELS);
    drawOverlays(context, view, grid, cliff, band);
    paint(figure.querySelector(".bar"), 1, 256, (index) => colours[255 - index]);
    drawTicks(figure.querySelector(".x-ticks"), view.time, "left");
    drawTicks(figure.querySelector(".y-ticks"), view.temperature, "bottom");
    drawTicks(figure.querySelector(".bar-ticks"), scale, "bottom");
    const named = page.recipes.filter((recipe) => inView(view, recipe)).map((recipe) => {
      const mark = Object.assign(document.createElement("i"), { className: "named" });
      mark.append(Object.assign(document.createElement("span"), { textContent: recipe.name }));
      place(mark, view, recipe);
      return mark;
    });
    plot.querySelector(".marks").replaceChildren(...named);
  }
}
