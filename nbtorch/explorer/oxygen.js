// The oxygen profile of a constant bake: each release from the oxide spreads as a Gaussian.
const RELEASES = 360;
const CURVE_STEPS = 80;

// Gives `at`, the oxygen as a function of depth, and the depth that it reaches.
function oxygenProfile(temperatureC, timeH) {
  const { nb2o5_at_pct_nm: pentoxide, nbo2_at_pct_nm: dioxide } = material;
  const [exposure1, exposure2, spread] = LAWS.map((law) => rateAt(material[law], temperatureC) * timeH);
  // The oxygen that the oxide can still give, after a share of the bake. See physics/oxide.py.
  const stillInOxide = (share) => {
    const gap = Math.max(Math.abs(exposure1 - exposure2) * share, 1e-12);
    const dioxideMade = (2 * exposure1 * share * Math.exp(-Math.min(exposure1, exposure2) * share) * -Math.expm1(-gap)) / gap;
    return pentoxide * (3 * Math.exp(-exposure1 * share) + dioxideMade) + dioxide * Math.exp(-exposure2 * share);
  };
  // Steps crowd the start, where a hot oxide empties, and the end, where the Gaussian is sharp.
  const elapsed = (step) => 1 / (1 + Math.exp(18 - step / 10));
  const releases = Array.from({ length: RELEASES }, (_, step) => ({
    amount: stillInOxide(step ? elapsed(step) : 0) - stillInOxide(elapsed(step + 1)),
    age: spread * (1 - elapsed(step + 0.5)),
  }));
  releases.push({ amount: material.surface_oxygen_at_pct_nm, age: spread });
  const at = (depthNm) => releases.reduce(
    (sum, { amount, age }) => sum + (amount * Math.exp(-(depthNm ** 2) / (4 * age))) / Math.sqrt(Math.PI * age),
    material.bulk_oxygen_at_pct,
  );
  return { at, reachNm: 5 * Math.sqrt(spread) };
}

function drawOxygen(temperatureC, timeH) {
  const profile = oxygenProfile(temperatureC, timeH);
  const figure = document.getElementById("oxygen");
  const depth = makeAxis(0, profile.reachNm, false);
  const oxygen = makeAxis(0, 1.08 * profile.at(0) || 1, false);
  const points = Array.from({ length: CURVE_STEPS + 1 }, (_, step) => {
    const across = step / CURVE_STEPS;
    return `${across},${1 - oxygen.fraction(profile.at(depth.value(across)))}`;
  });
  figure.querySelector("polyline").setAttribute("points", points.join(" "));
  drawTicks(figure.querySelector(".x-ticks"), depth, "left");
  drawTicks(figure.querySelector(".y-ticks"), oxygen, "bottom");
}
