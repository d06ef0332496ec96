// The surrogates' arithmetic. It mirrors nbtorch/surrogate, and a test holds the two together.
const page = JSON.parse(document.getElementById("model").textContent);
// One surrogate serves only its own material, and the other a range of them. Either may be missing.
const oneMaterial = page.surrogates.find((surrogate) => !surrogate.serves_any_niobium);
const anyNiobium = page.surrogates.find((surrogate) => surrogate.serves_any_niobium);
const model = anyNiobium ?? oneMaterial;
const AMOUNTS = ["surface_oxygen_at_pct_nm", "nb2o5_at_pct_nm", "bulk_oxygen_at_pct"];
const LAWS = ["k1_per_h", "k2_per_h", "diffusivity_nm2_h"];
// The surface's oxygen, and four moments of the profile's shape.
const MOMENTS = 5;
const CLIFF_SCAN_STEPS = 32;
// What is shown: amounts by name, and each law as [prefactor, activation in K].
let material = page.material;

const clamp = (value, [low, high]) => Math.min(Math.max(value, low), high);
const tanh = (value) => 1 - 2 / (Math.exp(2 * value) + 1);
const rateAt = ([prefactor, barrierK], temperatureC) => prefactor * Math.exp(-barrierK / (temperatureC + page.zero_celsius_k));

// A network as a function. A map calls it thousands of times, so each call reuses the same arrays.
function compile(layers) {
  const flat = layers.map(([weights, biases]) => ({
    weights: Float64Array.from(weights.flat()),
    biases: Float64Array.from(biases),
    outputs: new Float64Array(biases.length),
  }));
  return (features) => {
    let values = features;
    for (let layer = 0; layer < flat.length; layer++) {
      const { weights, biases, outputs } = flat[layer];
      for (let row = 0, weight = 0; row < outputs.length; row++) {
        let sum = biases[row];
        for (let column = 0; column < values.length; column++) sum += weights[weight++] * values[column];
        outputs[row] = layer < flat.length - 1 ? tanh(sum) : sum;
      }
      values = outputs;
    }
    return values;
  };
}

for (const surrogate of page.surrogates) {
  surrogate.run = {};
  for (const [name, layers] of Object.entries(surrogate.networks)) surrogate.run[name] = compile(layers);
}

// The twin of one_material.py.
function estimateOfOne(temperatureC, timeH, fieldMt) {
  const { kinetics, run, peak_gate: peakGate } = oneMaterial;
  const [exposure1, exposure2, spread] = LAWS.map((law) => rateAt(kinetics[law], temperatureC) * timeH);
  const progress1 = exposure1 / (1 + exposure1);
  const progress2 = exposure2 / (1 + exposure2);
  const [initialDose, dose1, dose2] = kinetics.doses_at_pct_nm;
  const logSpread = Math.log(spread);
  const features = Float64Array.of(
    logSpread,
    -1 / (temperatureC + page.zero_celsius_k),
    fieldMt ** 2,
    Math.log(initialDose + dose1 * progress1 + dose2 * progress2),
    progress1,
    progress2,
  );
  const [j0, oxygen] = run.surface(features).map(Math.exp);
  const [height, depth] = logSpread < peakGate ? run.peak(features) : [0, 0];
  return { j0, height, depthNm: depth * page.depth_unit_nm, gap: height - j0, mayHaveARival: false, oxygen, spread, served: true };
}

// k1 t, k2 t and D t. A rate beyond the surrogate's reach is held at its edge, and `served` says so.
function exposuresOf(temperatureC, timeH, niobium) {
  const factor = anyNiobium.materials.rate_factor;
  let served = true;
  const exposures = LAWS.map((law) => {
    const trained = rateAt(anyNiobium.kinetics[law], temperatureC);
    const ratio = rateAt(niobium[law], temperatureC) / trained;
    served &&= Math.abs(Math.log(ratio)) <= Math.log(factor) + 1e-9;
    return trained * timeH * Math.min(Math.max(ratio, 1 / factor), factor);
  });
  return { exposures, served };
}

// L times the surface's oxygen, then the moments of the profile.
function momentsOf(exposure1, exposure2, niobium) {
  const { poles, weights } = anyNiobium.materials;
  const moments = [0, 0, 0, 0, 0];
  for (let index = 0; index < poles.length; index++) {
    const pole = poles[index];
    const transform = (exposure1 / (exposure1 + pole)) * (1 + (2 * exposure2) / (exposure2 + pole));
    for (let row = 0; row < MOMENTS; row++) moments[row] += weights[row][index + 1] * transform;
  }
  for (let row = 0; row < MOMENTS; row++) {
    moments[row] = moments[row] * niobium.nb2o5_at_pct_nm + weights[row][0] * niobium.surface_oxygen_at_pct_nm;
  }
  return moments;
}

// The twin of profile_features in materials.py, and the lead, which is all that a search for the cliff needs.
function describeProfile(temperatureC, timeH, fieldMt, niobium) {
  const { exposures, served } = exposuresOf(temperatureC, timeH, niobium);
  const [exposure1, exposure2, spread] = exposures;
  const moments = momentsOf(exposure1, exposure2, niobium);
  const excess = moments[0] / Math.sqrt(spread);
  const perAtPct = anyNiobium.materials.impurity_parameter_per_at_pct;
  const bulkImpurityParameter = perAtPct * niobium.bulk_oxygen_at_pct;
  const features = new Float64Array(3 + MOMENTS);
  features[0] = Math.log(spread);
  features[1] = Math.log1p((perAtPct * excess) / (1 + bulkImpurityParameter)) / 2;
  features[2] = Math.log1p(bulkImpurityParameter);
  features[3] = niobium.field_correction ? fieldMt ** 2 : 0;
  for (let row = 1; row < MOMENTS; row++) features[3 + row] = moments[row] / moments[0];
  const gap = features[0] < anyNiobium.peak_gate ? anyNiobium.run.lead(features)[0] : page.no_lead;
  return { features, gap, oxygen: excess + niobium.bulk_oxygen_at_pct, spread, served };
}

// The twin of any_material.py.
function estimateOfAny(temperatureC, timeH, fieldMt, niobium) {
  const { features, gap, oxygen, spread, served } = describeProfile(temperatureC, timeH, fieldMt, niobium);
  const [logSpread, logDepthRatio] = features;
  const { run } = anyNiobium;
  const j0 = Math.exp(-logDepthRatio * (1.5 + run.surface(features)[0]));
  const height = gap > -page.lead_margin ? Math.exp(run.height(features)[0]) : 0;
  const depthNm = gap > 0 ? (run.depth(features)[0] * Math.exp(logSpread / 4) * page.depth_unit_nm) / 6 : 0;
  const mayHaveARival = gap > 0 && logSpread > page.thick_log_spread && height - j0 < page.least_clear_rise;
  return { j0, height, depthNm, gap, mayHaveARival, oxygen, spread, served };
}

// Both surrogates have one interface. `locate` is as much of `estimate` as gives the gap.
if (oneMaterial) Object.assign(oneMaterial, { estimate: estimateOfOne, locate: estimateOfOne });
if (anyNiobium) Object.assign(anyNiobium, { estimate: estimateOfAny, locate: describeProfile });

// A material's own surrogate is the closer, but a slider or a sample makes it another material.
function surrogateFor(niobium) {
  const hasItsOwn = niobium === page.material && oneMaterial?.is_trained_on_the_material;
  return hasItsOwn ? oneMaterial : model;
}

function predict(temperatureC, timeH, fieldMt, niobium = material) {
  const surrogate = surrogateFor(niobium);
  const estimate = surrogate.estimate(temperatureC, timeH, fieldMt, niobium);
  // In the order of page.fault_reasons.
  const faults = [
    Math.sqrt(estimate.spread) < page.lattice_constant_nm,
    estimate.oxygen > page.dilute_limit_at_pct,
    fieldMt > model.critical_field_mt * page.most_field_over_critical,
    temperatureC > page.hottest_modelled_c,
  ];
  return {
    j_tilde: Math.max(estimate.height, estimate.j0),
    j0_tilde: estimate.j0,
    x_tilde_nm: estimate.gap > 0 ? Math.abs(estimate.depthNm) : 0,
    near_cliff: Math.abs(estimate.gap) <= surrogate.stated_errors.gap_worst || estimate.mayHaveARival,
    valid: !faults.includes(true),
    served: estimate.served,
    faults,
  };
}

// The temperature between `low` and `high` at which `isBuried` turns false.
function bisect(isBuried, low, high, withinC) {
  while (high - low > withinC) {
    const middle = (low + high) / 2;
    if (isBuried(middle)) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

// The temperature at which the buried peak is first lost, or null if the domain has no such place.
function cliffTemperature(timeH, fieldMt, niobium = material, withinC = 1e-3) {
  const { locate } = surrogateFor(niobium);
  const isBuried = (temperatureC) => locate(temperatureC, timeH, fieldMt, niobium).gap > 0;
  const [coolestC, hottestC] = model.domain.temperature_c;
  const stepC = (hottestC - coolestC) / CLIFF_SCAN_STEPS;
  let wasBuried = isBuried(coolestC);
  for (let step = 1; step <= CLIFF_SCAN_STEPS; step++) {
    const temperatureC = coolestC + step * stepC;
    const isStillBuried = isBuried(temperatureC);
    if (wasBuried && !isStillBuried) return bisect(isBuried, temperatureC - stepC, temperatureC, withinC);
    wasBuried = isStillBuried;
  }
  return null;
}
