// The sliders for the niobium, and the spread that an uncertainty file gives it.
const clamp = (value, [low, high]) => Math.min(Math.max(value, low), high);
const rateRange = wide && [1 / wide.materials.rate_factor, wide.materials.rate_factor];
// By the name in the page's address: its range, and its value for the niobium that was given.
const SLIDERS = wide ? {
  ...Object.fromEntries(AMOUNTS.map((name) => [name, [wide.materials.amounts[name], page.material[name]]])),
  k1_factor: [rateRange, 1],
  diffusion_factor: [rateRange, 1],
} : {};
const SAMPLES_ON_THE_MAP = 48;

function materialOf(state) {
  if (Object.entries(SLIDERS).every(([name, [, given]]) => state[name] === given)) return page.material;
  const scaled = ([scale, barrierK], factor) => [scale * factor, barrierK];
  return {
    ...page.material,
    ...Object.fromEntries(AMOUNTS.map((name) => [name, state[name]])),
    k1_per_h: scaled(page.material.k1_per_h, state.k1_factor),
    diffusivity_nm2_h: scaled(page.material.diffusivity_nm2_h, state.diffusion_factor),
  };
}

function parameterFile(state) {
  const values = { ...page.parameters, ...Object.fromEntries(AMOUNTS.map((name) => [name, state[name]])) };
  values.k1_prefactor_per_s *= state.k1_factor;
  values.diffusion_prefactor_m2_s *= state.diffusion_factor;
  return `format_version = 1\n${Object.entries(values).map(([name, value]) => `${name} = ${value}\n`).join("")}`;
}

// Each sample holds factors on the amounts and prefactors, and shifts of the barriers and the oven.
function sampled(count = Infinity) {
  return page.samples.slice(0, count).map((sample) => ({
    ...material,
    ...Object.fromEntries(AMOUNTS.map((name) => [name, clamp(material[name] * sample[name], SLIDERS[name][0])])),
    ...Object.fromEntries(LAWS.map((law) => [law, [material[law][0] * sample[law][0], material[law][1] + sample[law][1]]])),
    oven_c: sample.oven_c,
  }));
}

// From the 16th to the 84th percentile.
function middle(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return [0.1587, 0.8413].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

function bandAt(temperatureC, timeH, fieldMt) {
  const results = sampled().map((own) => predict(temperatureC + own.oven_c, timeH, fieldMt, own));
  const ends = Object.fromEntries(maps.map(({ name }) => [name, middle(results.map((result) => result[name]))]));
  return { ends, buried: results.filter((result) => result.x_tilde_nm > 0).length / results.length };
}

function cliffBand(timesH, fieldMt) {
  const materials = sampled(SAMPLES_ON_THE_MAP);
  const hottestC = model.domain.temperature_c[1];
  return timesH.map((timeH) => middle(materials.map((own) => (cliffTemperature(timeH, fieldMt, own, 0.2) ?? hottestC) - own.oven_c)));
}
