import { describe, expect, it } from "vitest";
import { getFirstError, evaluateJson } from "../../../support/language";
import { testProperty, testWarnings } from "../../../support/properties";

const GAINS = "plants = plant_set(k => [k, 1], [1, 3])\n";
const dB = (gain) => expect.closeTo(20 * Math.log10(gain), 2);

describe("plant_set", () => {
  it("varies the last entry fastest, with a count for each if wanted", () => {
    expect(evaluateJson("plant_set(q => q', [1, 2; 10, 30], points=[2, 3])").flat()).toEqual([
      [1, 10],
      [1, 20],
      [1, 30],
      [2, 10],
      [2, 20],
      [2, 30],
    ]);
    expect(evaluateJson("plant_set(q => q, [1, 2], points=1)")).toEqual([1.5]);
  });

  it("takes the ranged params of the plant and no others", () => {
    const source =
      "param kc = 1 in 0..9\nparam a = 1 in 1..2\nparam b = 3\nparam k = 2 in 1..3\nP = plant_set([k/(s + a), b], points=2)\n";
    expect(evaluateJson(`${source}P.names`)).toEqual(["a", "k"]);
    expect(evaluateJson(`${source}P.values`)).toEqual([
      [1, 1],
      [1, 3],
      [2, 1],
      [2, 3],
    ]);
  });
});

describe("closed forms", () => {
  it("bounds an uncertain gain", () => {
    const bounds = (options) => evaluateJson(`${GAINS}qft_bounds(plants, 1, phases=[-180, 0], ${options})`);
    expect(bounds("disturbance=0.1")).toMatchObject({ above: [[dB(11), dB(9)]], below: [["-Inf", "-Inf"]] });
    expect(bounds("disturbance=0.1, filters={1}").above).toEqual([[dB(4), dB(8 / 3)]]);
    const M = 0.5 / Math.sin(Math.PI / 9);
    expect(bounds("phase_margin=40")).toMatchObject({
      above: [[dB(M / (M - 1)), "-Inf"]],
      below: [[dB(M / (M + 1) / 3), "Inf"]],
    });
  });

  it("finds the half-plane of a 60° margin, and the disc of |e/d| ≤ |pd|", () => {
    const bounds = (options) => evaluateJson(`qft_bounds({[1, 1]}, 1, phases=[-270, -180, -90, 0], ${options})`);
    expect(bounds("phase_margin=60")).toMatchObject({
      above: [["-Inf", "Inf", "-Inf", "-Inf"]],
      below: [["Inf", dB(0.5), "Inf", "Inf"]],
    });
    expect(bounds("disturbance=1").above).toEqual([["-Inf", dB(2), "-Inf", "-Inf"]]);
  });

  it("knows that three discs may meet in pairs and share no point", () => {
    const plants = "{[1, (cos(a) + sin(a)*s)] for a in [0, 2, 4]*pi/3}";
    expect(evaluateJson(`qft_feedforward(${plants}, 1, {0}, disturbance=0.9).ratio`)).toBeCloseTo(1 / 0.9, 12);
  });

  it("counts a plant that no master reaches", () => {
    expect(evaluateJson("g = qft_feedforward({[0, 3], [2, 1]}, 1, 0, disturbance=2)\n[g, g.ratio]")).toEqual([
      [-0.5, 1.5],
    ]);
  });

  it("shares a frequency within 6 dB and 90°", () => {
    const source = "use = qft_allocate({[2, 1, 0.99, -2, 2/s, 0, 4]}, 1)\n";
    expect(evaluateJson(`${source}use'`)).toEqual([[1, 1, 0, 0, 0, 0]]);
    expect(evaluateJson(`${source}use.effort([1 2 6])'`)).toEqual([[2, 4, "Inf"]]);
  });

  it("reports the worst error, peak, effort and noise", () => {
    expect(evaluateJson(`${GAINS}qft_check(plants, 1, 1, disturbance=0.25, master=-0.5)`)).toMatchObject({
      ratio: 1,
      peak: 0.75,
      effort: 0.75,
      noise: 0.5,
      stable: true,
      ok: true,
    });
  });

  it("takes sampled and measured plants", () => {
    expect(evaluateJson('z = tf("z", dt=0.1)\nqft_templates({[1/z, 1]}, 5*pi)')).toMatchObject({ im: -1 });
    expect(evaluateJson("qft_check({[frd([1, 2], [1, 2]), 1]}, 2, 1, disturbance=1).ratio")).toBeCloseTo(1 / 3, 12);
  });
});

it.each([
  ["plant_set(k => [k / (s + 1)^3, 1], [1, 11], points=3)", "{1}", [3]],
  ["plant_set(T => [exp(-T*s) / s, 1], [1.5, 1.65], points=2)", "{1}", [2]],
  ["{[1 / (s - 1), 1 / (s - 1)]}", "{3}", []],
  ["{[exp(-0.1*s) / (s - 1), 1 / (s - 1)]}", "{3}", []],
  ["{[1 / (s - 1), 1 / (s - 1), 1]}", "{0.6, 0.6}", []],
  ["{[1 / (s + 1), 1 / (s - 1)]}", "{3}", [1]],
  ["{[1 / (s - 1), 1]}", "{(s - 1) / (s + 2)}", [1]],
  ["{[1 / s^2, 1]}", "{1}", [1]],
  ["{[1 / s^2, 1 / s^2]}", "{s + 1}", []],
  // The loops have 3s² + 9s + 5, s² + s − 1 and s² − 5s − 4.
  ["{[(s + 2) / (s + 1), 1], [-(s + 2) / (s + 1), 1], [(1 - s) / (s + 1), 1]}", "{(2*s + 1) / (s + 3)}", [2, 3]],
  ["{[-1, 1]}", "{1}", [1]],
  ["{ss(1, [1, 1], 1, 0), ss(3, [1, 1], 1, 0)}", "{2}", [2]],
  ["{[tf(k, [1, -0.5], dt=1), 1] for k in [1, 2]}", "{1}", [2]],
])("%s under %s is unstable for %j", (plants, controllers, numbers) => {
  const result = evaluateJson(`r = qft_check(${plants}, 0.3, ${controllers})\n{r.stable, r.ok, r.unstable}`);
  expect(result.flat(2)).toEqual([numbers.length === 0, numbers.length === 0, ...numbers]);
});

describe("properties", () => {
  const SET = `r = 0.5 + rand(1, 6, seed=seed)
    f(q) = [4*q(1) / (5*r(1)*s + 1), 1 / (q(2)*s + 1), q(1)*r(2) / (s + r(3))]
    plants = plant_set(f, [1, 1 + r(4); 0.3, r(5)], points=2)
    F = {1 / (s + 1), s / (s + 1)}
    C = {r(6) / s, 1 / (s + 2)}
    w = [0.3, 2]
    bounds(set, phases) = qft_bounds(set, w, controllers=C, disturbance=0.05, phase_margin=40, phases=phases)
    phases = -350:40:0
    B = bounds(plants, phases)
    `;
  testProperty(
    "feedforward and fewer plants only free points",
    `${SET}aided = qft_bounds(plants, w, controllers=C, disturbance=0.05, phase_margin=40, phases=phases, filters=F)
    fewer = bounds({plants(1), plants(4)}, phases)
    require aided.above <= B.above and aided.below >= B.below
    require fewer.above <= B.above and fewer.below >= B.below
    require qft_bounds({plants(1)}, w, disturbance=0.05, filters=F).above == -Inf`,
  );
  testProperty(
    "a loop on the bound just meets the specification",
    `${SET}c = 10^(B.above(2, 5) / 20) * exp(1i * phases(5) * pi / 180) / qft_templates(plants, 2)(1)
    there = qft_check(plants, 2, {real(c) + imag(c) * s / 2, C(2)}, disturbance=0.05)
    require abs(max([there.ratio, there.peak * 2 * sin(pi / 9)]) - 1) < 1e-9`,
  );
  testProperty(
    "no master beats the best, which attains its ratio",
    `${SET}best = qft_feedforward(plants, w, C, disturbance=0.05, filters=F)
    ratio(g) = qft_check(plants, w, C, disturbance=0.05, filters=F, master=g).ratio
    require ratio(-r(1) / (s + 1)) >= best.ratio
    require abs(ratio(real(best(2)) + imag(best(2)) * s / 2)(2) / best.ratio(2) - 1) < 1e-9`,
  );
  testProperty(
    "bounds have period 360°, and another nominal shifts them",
    `${SET}require abs(bounds(plants, phases + 720).above - B.above) < 1e-9
    T = qft_templates(plants, w(1))
    shift = T(4) / T(1)
    moved = qft_bounds(plants, w(1), controllers=C, disturbance=0.05, phase_margin=40, nominal=4, phases=phases + angle(shift) * 180 / pi)
    require abs(moved.above - B.above(1, :) - db(abs(shift))) < 1e-9`,
  );
});

it.each([
  ["qft_allocate({[1 1 1], [1 1 1], [1 1]}, 1)", "shape", /plant 3 has 2 inputs where 3 are expected/],
  ["qft_bounds({1 / s}, 1, phase_margin=40)", "shape", /write \[G, 1\]/],
  ["qft_check({[1 1]}, 1, {1, 1})", "shape", /2 controls and the disturbance/],
  ["qft_check({[1 1]}, 1, {1}, filters={1, 1})", "shape", /filters has 2 for 1 control/],
  ["qft_check({[1 1 1]}, 1, [1; 1])", "shape", /give a list/],
  ["qft_templates({[1; 1]}, 1)", "shape", /2 outputs/],
  ["qft_bounds({[1 1]}, [1 2 3], disturbance=[1 2])", "shape", /2 magnitudes for 3 frequencies/],
  ["qft_bounds({[1 1]}, 1)", "argument", /give disturbance or phase_margin/],
  ["qft_bounds({[1 1]}, [1 2], disturbance=(s^2 + 4) / (s + 1)^2)", "argument", /disturbance is 0 at ω = 2/],
  ["qft_check({[1 1]}, 1, {})", "shape", /controllers is empty/],
  ["qft_templates(1 / (s + (1..2)), 1)", "argument", /kharitonov/],
  ["qft_feedforward({[1 1]}, 1, 1)", "argument", /give disturbance/],
  ["qft_templates({1}, [1 0])", "argument", /frequencies must be positive/],
  ["qft_templates({1, 1 / (s^2 + 4)}, [1 2])", "argument", /plant 2 has a pole at ω = 2/],
  ["qft_check({[1 1]}, 2, 1 / (s^2 + 4))", "argument", /controller 1 has a pole/],
  ["qft_bounds({[1 1]}, 1, loop=2, phase_margin=40)", "argument", /only 1 control/],
  ["qft_bounds({[0 1]}, 1, phase_margin=40)", "argument", /another nominal/],
  ["qft_check({[1 / s, 1]}, 1, tf(1, [1 0], dt=1))", "argument", /sample time/],
  ["qft_check({[frd([1, 2], [1, 2]), 1]}, 1, 1).stable", "argument", /no poles/],
  ["plant_set(q => q(1), [zeros(10, 1), ones(10, 1)])", "limit", /59049 plants.*lower points/],
  ["plant_set(q => q, [1; 2])", "shape", /a row \[low, high\]/],
  ["plant_set(q => q, [2, 1])", "argument", /low above high/],
  ['plant_set(q => "a", [1, 2])', "argument", /at q\(1\) = 1 it is the string/],
  ["plant_set([1 / s, 1])", "argument", /param/],
])("%s is refused", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});

testWarnings([["qft_check({[1 1]}, 1, 1, master=1 / (s - 1))", "unstable", /feedforward grows/]]);
