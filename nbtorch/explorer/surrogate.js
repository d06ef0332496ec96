// The surrogate's arithmetic. It mirrors nbtorch/surrogate, and a test holds the two together.
const model = JSON.parse(document.getElementById("model").textContent);

function forward(layers, inputs) {
  let values = inputs;
  layers.forEach(([weights, biases], layer) => {
    const next = biases.slice();
    for (let row = 0; row < next.length; row++) {
      for (let column = 0; column < values.length; column++) {
        next[row] += weights[row][column] * values[column];
      }
      if (layer < layers.length - 1) next[row] = Math.tanh(next[row]);
    }
    values = next;
  });
  return values;
}

function features(temperatureC, timeH, fieldMt) {
  const { k1_per_h, k2_per_h, diffusivity_nm2_h, doses_at_pct_nm: doses } = model.kinetics;
  const coldness = -1 / (temperatureC + model.zero_celsius_k);
  const exposure = (law) => Math.exp(law[1] * coldness) * timeH * law[0];
  const [first, second] = [k1_per_h, k2_per_h].map(exposure).map((x) => x / (1 + x));
  const dose = doses[0] + doses[1] * first + doses[2] * second;
  return [Math.log(exposure(diffusivity_nm2_h)), coldness, fieldMt ** 2, Math.log(dose), first, second];
}

function predict(temperatureC, timeH, fieldMt) {
  const inputs = features(temperatureC, timeH, fieldMt);
  const [j0, oxygen] = forward(model.networks.surface, inputs).map(Math.exp);
  const [height, depth] = inputs[0] < model.peak_gate ? forward(model.networks.peak, inputs) : [0, 0];
  const faults = [
    Math.exp(inputs[0] / 2) < model.lattice_constant_nm,
    oxygen > model.dilute_limit_at_pct,
    fieldMt > model.critical_field_mt * (1 + 1e-7),
    temperatureC > model.hottest_modelled_c,
  ];
  return {
    j_tilde: Math.max(height, j0),
    j0_tilde: j0,
    x_tilde_nm: height > j0 ? Math.abs(depth) * model.depth_unit_nm : 0,
    near_cliff: Math.abs(height - j0) <= model.stated_errors.gap_worst,
    valid: !faults.includes(true),
    faults,
  };
}

// The temperature at which the buried peak is lost, or null if the domain has no such place.
function cliffTemperature(timeH, fieldMt) {
  const buried = (temperatureC) => predict(temperatureC, timeH, fieldMt).x_tilde_nm > 0;
  const [coolest, hottest] = model.domain.temperature_c;
  const step = (hottest - coolest) / 32;
  for (let scan = 0; scan < 32; scan++) {
    let low = coolest + scan * step;
    let high = low + step;
    if (!buried(low) || buried(high)) continue;
    while (high - low > 1e-4) {
      const middle = (low + high) / 2;
      if (buried(middle)) low = middle;
      else high = middle;
    }
    return (low + high) / 2;
  }
  return null;
}
