// The oxygen profile of a constant bake: each release from the oxide spreads as a Gaussian.
function oxygenProfile(temperatureC, timeH) {
  const { nb2o5_at_pct_nm: pentoxide, nbo2_at_pct_nm: dioxide } = material;
  const [first, second, spread] = LAWS.map((law) => rateAt(material[law], temperatureC) * timeH);
  const left = (share) => {
    const gap = Math.max(Math.abs(first - second) * share, 1e-12);
    const made = (2 * first * share * Math.exp(-Math.min(first, second) * share) * -Math.expm1(-gap)) / gap;
    return pentoxide * (3 * Math.exp(-first * share) + made) + dioxide * Math.exp(-second * share);
  };
  // Steps crowd the start, where a hot oxide empties, and the end, where the Gaussian is sharp.
  const elapsed = (step) => 1 / (1 + Math.exp(18 - step / 10));
  const releases = Array.from({ length: 360 }, (_, step) => [
    left(step ? elapsed(step) : 0) - left(elapsed(step + 1)),
    spread * (1 - elapsed(step + 0.5)),
  ]);
  releases.push([material.surface_oxygen_at_pct_nm, spread]);
  const at = (depthNm) => releases.reduce(
    (sum, [amount, age]) => sum + (amount * Math.exp(-(depthNm ** 2) / (4 * age))) / Math.sqrt(Math.PI * age),
    material.bulk_oxygen_at_pct,
  );
  return { at, reachNm: 5 * Math.sqrt(spread) };
}

function drawOxygen(temperatureC, timeH) {
  const { at, reachNm } = oxygenProfile(temperatureC, timeH);
  const figure = document.getElementById("oxygen");
  const [depth, oxygen] = [makeAxis(0, reachNm, false), makeAxis(0, 1.08 * at(0) || 1, false)];
  const points = Array.from({ length: 81 }, (_, index) => `${index / 80},${1 - oxygen.fraction(at(depth.value(index / 80)))}`);
  figure.querySelector("polyline").setAttribute("points", points.join(" "));
  drawTicks(figure.querySelector(".x-ticks"), depth, "left");
  drawTicks(figure.querySelector(".y-ticks"), oxygen, "bottom");
}
