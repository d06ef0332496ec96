// The sliders for the niobium, and the spread that its uncertainty gives it.
const SAMPLES_ON_THE_MAP = 48;
// The quantiles at one standard deviation of a normal distribution.
const ONE_SIGMA = [0.1587, 0.8413];

// By the name in the page's address: its range, and its value for the niobium that the page opens on.
const SLIDERS = {};
if (anyNiobium) {
  const { amounts, rate_factor: factor } = anyNiobium.materials;
  for (const name of AMOUNTS) SLIDERS[name] = { range: amounts[name], start: page.material[name] };
  for (const name of ["k1_factor", "diffusion_factor"]) SLIDERS[name] = { range: [1 / factor, factor], start: 1 };
}

const amountsIn = (state) => Object.fromEntries(AMOUNTS.map((name) => [name, state[name]]));
const changedLaw = ([prefactor, barrierK], factor, shiftK = 0) => [prefactor * factor, barrierK + shiftK];

// It is page.material itself for as long as no slider has moved.
function materialOf(state) {
  if (Object.entries(SLIDERS).every(([name, { start }]) => state[name] === start)) return page.material;
  return {
    ...page.material,
    ...amountsIn(state),
    k1_per_h: changedLaw(page.material.k1_per_h, state.k1_factor),
    diffusivity_nm2_h: changedLaw(page.material.diffusivity_nm2_h, state.diffusion_factor),
  };
}

function parameterFile(state) {
  const values = { ...page.parameters, ...amountsIn(state) };
  values.k1_prefactor_per_s *= state.k1_factor;
  values.diffusion_prefactor_m2_s *= state.diffusion_factor;
  const lines = Object.entries(values).map(([name, value]) => `${name} = ${value}\n`);
  return `format_version = 1\n${lines.join("")}`;
}

// Each sample holds factors on the amounts and prefactors, and shifts of the barriers and the oven.
function sampledMaterials(count = Infinity) {
  return page.samples.slice(0, count).map((sample) => {
    const niobium = { ...material, oven_c: sample.oven_c };
    for (const name of AMOUNTS) niobium[name] = clamp(material[name] * sample[name], SLIDERS[name].range);
    for (const law of LAWS) niobium[law] = changedLaw(material[law], ...sample[law]);
    return niobium;
  });
}

function interval68(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return ONE_SIGMA.map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

// Each figure's 68 % interval, and the probability that the peak is buried.
function bandAt(temperatureC, timeH, fieldMt) {
  const results = sampledMaterials().map((niobium) => predict(temperatureC + niobium.oven_c, timeH, fieldMt, niobium));
  const intervals = {};
  for (const { name } of maps) intervals[name] = interval68(results.map((result) => result[name]));
  const buried = results.filter((result) => result.x_tilde_nm > 0);
  return { intervals, buriedProbability: buried.length / results.length };
}

// The 68 % interval of the cliff's temperature at each time. A missing cliff counts as the hottest.
function cliffBand(timesH, fieldMt) {
  const materials = sampledMaterials(SAMPLES_ON_THE_MAP);
  const hottestC = model.domain.temperature_c[1];
  const cliffC = (timeH, niobium) => (cliffTemperature(timeH, fieldMt, niobium, 0.2) ?? hottestC) - niobium.oven_c;
  return timesH.map((timeH) => interval68(materials.map((niobium) => cliffC(timeH, niobium))));
}
