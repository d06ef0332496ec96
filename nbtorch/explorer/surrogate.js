// The surrogates' arithmetic. It mirrors nbtorch/surrogate, and a test holds the two together.
const page = JSON.parse(document.getElementById("model").textContent);
// `single` serves only its own material, and `wide` a range of them. Either may be missing.
const { single, wide } = page;
const model = wide ?? single;
const AMOUNTS = ["surface_oxygen_at_pct_nm", "nb2o5_at_pct_nm", "bulk_oxygen_at_pct"];
const LAWS = ["k1_per_h", "k2_per_h", "diffusivity_nm2_h"];
// What is shown: amounts by name, and each law as [prefactor, activation in K].
let material = page.material;

function compile(layers) {
  const flat = layers.map(([weights, biases]) => [Float64Array.from(weights.flat()), Float64Array.from(biases), new Float64Array(biases.length)]);
  return (inputs) => {
    let values = inputs;
    for (let layer = 0; layer < flat.length; layer++) {
      const [weights, biases, next] = flat[layer];
      for (let row = 0, at = 0; row < next.length; row++) {
        let sum = biases[row];
        for (let column = 0; column < values.length; column++) sum += weights[at++] * values[column];
        next[row] = layer < flat.length - 1 ? 1 - 2 / (Math.exp(2 * sum) + 1) : sum;
      }
      values = next;
    }
    return values;
  };
}

for (const own of [single, wide].filter(Boolean)) {
  own.run = Object.fromEntries(Object.entries(own.networks).map(([name, layers]) => [name, compile(layers)]));
}

const rateAt = ([scale, barrierK], temperatureC) => scale * Math.exp(-barrierK / (temperatureC + page.zero_celsius_k));
const isSingle = (own) => single && (!wide || (own === page.material && page.is_singles));

function ofOneMaterial(temperatureC, timeH, fieldMt) {
  const [one, two, spread] = LAWS.map((law) => rateAt(single.kinetics[law], temperatureC) * timeH);
  const [first, second, doses] = [one / (1 + one), two / (1 + two), single.kinetics.doses_at_pct_nm];
  const inputs = Float64Array.of(
    Math.log(spread), -1 / (temperatureC + page.zero_celsius_k), fieldMt ** 2,
    Math.log(doses[0] + doses[1] * first + doses[2] * second), first, second,
  );
  const [j0, oxygen] = single.run.surface(inputs).map(Math.exp);
  const [height, depth] = inputs[0] < single.peak_gate ? single.run.peak(inputs) : [0, 0];
  return { j0, height, depthNm: depth * page.depth_unit_nm, gap: height - j0, oxygen, spread, errors: single.stated_errors };
}

// A rate beyond the surrogate's reach is held at its edge, and `served` says so.
function describeProfile(temperatureC, timeH, fieldMt, own) {
  const { poles, weights, dirt_per_at_pct: dirt, rate_factor: factor } = wide.materials;
  const exposures = [0, 0, 0];
  let served = true;
  for (let at = 0; at < 3; at++) {
    const usual = rateAt(wide.kinetics[LAWS[at]], temperatureC);
    const ratio = rateAt(own[LAWS[at]], temperatureC) / usual;
    served &&= Math.abs(Math.log(ratio)) <= Math.log(factor) + 1e-9;
    exposures[at] = usual * timeH * Math.min(Math.max(ratio, 1 / factor), factor);
  }
  const [first, second, spread] = exposures;
  const inputs = new Float64Array(8);
  for (let at = 0; at < poles.length; at++) {
    const term = (first / (first + poles[at])) * (1 + (2 * second) / (second + poles[at]));
    for (let row = 0; row < 5; row++) inputs[3 + row] += weights[row][at + 1] * term;
  }
  for (let row = 0; row < 5; row++) {
    inputs[3 + row] = inputs[3 + row] * own.nb2o5_at_pct_nm + weights[row][0] * own.surface_oxygen_at_pct_nm;
    if (row) inputs[3 + row] /= inputs[3];
  }
  const [excess, bulk] = [inputs[3] / Math.sqrt(spread), own.bulk_oxygen_at_pct];
  inputs[0] = Math.log(spread);
  inputs[1] = Math.log1p((dirt * excess) / (1 + dirt * bulk)) / 2;
  inputs[2] = Math.log1p(dirt * bulk);
  inputs[3] = own.field_correction ? fieldMt ** 2 : 0;
  const gap = inputs[0] < wide.peak_gate ? wide.run.lead(inputs)[0] : -1;
  return { inputs, gap, oxygen: excess + bulk, spread, served, errors: wide.stated_errors };
}

function ofAnyMaterial(...recipe) {
  const found = describeProfile(...recipe);
  const { inputs, gap } = found;
  found.j0 = Math.exp(-inputs[1] * (1.5 + wide.run.surface(inputs)[0]));
  found.height = gap > -page.lead_margin ? Math.exp(wide.run.height(inputs)[0]) : 0;
  found.depthNm = gap > 0 ? (wide.run.depth(inputs)[0] * Math.exp(inputs[0] / 4) * page.depth_unit_nm) / 6 : 0;
  found.mayHaveARival = gap > 0 && inputs[0] > page.thick_log_spread && found.height - found.j0 < page.least_clear_rise;
  return found;
}

function predict(temperatureC, timeH, fieldMt, own = material) {
  const found = (isSingle(own) ? ofOneMaterial : ofAnyMaterial)(temperatureC, timeH, fieldMt, own);
  const faults = [
    Math.sqrt(found.spread) < page.lattice_constant_nm,
    found.oxygen > page.dilute_limit_at_pct,
    fieldMt > model.critical_field_mt * (1 + 1e-7),
    temperatureC > page.hottest_modelled_c,
  ];
  return {
    j_tilde: Math.max(found.height, found.j0),
    j0_tilde: found.j0,
    x_tilde_nm: found.gap > 0 ? Math.abs(found.depthNm) : 0,
    near_cliff: Math.abs(found.gap) <= found.errors.gap_worst || Boolean(found.mayHaveARival),
    valid: !faults.includes(true),
    served: found.served ?? true,
    faults,
  };
}

// The temperature at which the buried peak is first lost, or null if the domain has no such place.
function cliffTemperature(timeH, fieldMt, own = material, withinC = 1e-3) {
  const solve = isSingle(own) ? ofOneMaterial : describeProfile;
  const buried = (temperatureC) => solve(temperatureC, timeH, fieldMt, own).gap > 0;
  const [coolest, hottest] = model.domain.temperature_c;
  const step = (hottest - coolest) / 32;
  for (let scan = 1, before = buried(coolest); scan <= 32; scan++) {
    let high = coolest + scan * step;
    let low = high - step;
    const [was, is] = [before, (before = buried(high))];
    if (!was || is) continue;
    while (high - low > withinC) {
      const middle = (low + high) / 2;
      if (buried(middle)) low = middle;
      else high = middle;
    }
    return (low + high) / 2;
  }
  return null;
}
