import { expect, test } from "vitest";
import { computeChiSquareTail } from "../../../../server/core/identification/residuals";
import { findActions } from "../../../../server/features/actions/actions";
import { openText } from "../../../../server/host/engine";
import { getPresentation } from "../../../../server/runtime/values";
import { evaluateJson, evaluateValue, getDiagnostics } from "../../../support/language";

const SIGNALS = "u = idinput(400, band=[0 0.34])\ne = randn(400, 1, seed=1)\n";
const createData = (plant, noise = 0) =>
  `${SIGNALS}data = iddata(lsim(c2d(${plant}, 0.2), u).y + ${noise}*e, u, 0.2)\n`;

function expectEntries(source, expected, tolerance) {
  const actual = [evaluateJson(source)].flat(2);
  expect(actual).toHaveLength(expected.length);
  expected.forEach((value, k) =>
    expect(Math.abs(actual[k] - value), `entry ${k + 1} of ${actual}`).toBeLessThan(tolerance),
  );
}

test.each([
  "arx(data, [2 2 1])",
  "armax(data, [2 2 1 1])",
  "oe(data, [2 2 1])",
  "n4sid(data)",
  "c2d(ssest(data, 2), 0.2)",
  "c2d(tfest(data, 2), 0.2)",
])("%s is exact on two experiments with missing samples and unknown initial states", (call) => {
  const source = `${SIGNALS}P = c2d((s + 3) / (s^2 + s + 4), 0.2)
    y = lsim(P, u).y + [if k == 90 or k == 300 then NaN else 0 for k in 1:400]'
    data = iddata(y, u, 0.2)([21:180, 221:400])
    hinfnorm(${call} - P)`;
  expect(evaluateJson(source)).toBeLessThan(1e-7);
});

test.each([
  ["2*exp(-1.23*s) / ((3*s + 1)*(0.8*s + 1))", "P2D", [2, 3, 0.8, 1.23]],
  ["0.5*exp(-0.45*s) / (s*(s + 1))", "P1ID", [0.5, 1, 0.45]],
  ["(1 - 2*s) / (4*s^2 + 0.8*s + 1)", "P2UZ", [1, 2, 0.2, -2]],
])("procest recovers %s", (plant, type, expected) => {
  expectEntries(`${createData(plant)}procest(data(31:400), "${type}").parameters`, expected, 1e-6);
});

test("linear inputs are followed, and x0 is the state of lsim", () => {
  const source = `${SIGNALS}P = (s + 3) / (s^2 + s + 4)
    data = iddata(lsim(P, u, 0.2*(0:399), [1; 2]).y, u, 0.2, intersample="foh")
    [tfest(data, 2).parameters, validate(data, P).x0']`;
  expectEntries(source, [1, 3, 1, 4, 1, 2], 1e-7);
});

test("the blockwise predictor of a long record agrees with lsim", () => {
  const source = `u = randn(5003, 2, seed=2)
    P = ss([0.9 0.2; -0.2 0.9], [1 0; 1 2], [1 0; 1 1], [0 1; 0 0], dt=1)
    y = lsim(P, u).y + 0.1*randn(5003, 2, seed=3)
    G = n4sid(iddata(y, u), 2, feedthrough=true)
    predictor = ss(G.A - G.K*G.C, [G.B - G.K*G.D, G.K], G.C, [G.D, zeros(2)], dt=1)
    [norm(validate(iddata(y, u), G, x0=0, horizon=1).y - lsim(predictor, [u, y]).y), norm(validate(iddata(y, u), P, x0=0).y - lsim(P, u).y)]`;
  expectEntries(source, [0, 0], 1e-9);
});

test("an output-error model of an integrator is not unstable", () => {
  const source = `${createData("0.5 / (s*(s + 1))", 0.05)}G = oe(data, [2 2 1])\n[max(abs(pole(G))) <= 1, G.noise_variance < 0.003]`;
  expect(evaluateJson(source).flat().map(Number)).toEqual([1, 1]);
});

test("bj finds the noise model that oe lacks", () => {
  const source = `${SIGNALS}data = iddata(lsim(tf(1, [1 -0.5], dt=1), u).y + lsim(tf([1 0], [1 -0.9], dt=1), 0.1*randn(400, 1, seed=2)).y, u)
    G = bj(data, [1 0 1 1 1])
    [max(abs(G.parameters - [1, -0.9, -0.5]) ./ G.std) < 3, resid(data, G).white, resid(data, oe(data, [1 1 1])).white]`;
  expect(evaluateJson(source).flat().map(Number)).toEqual([1, 1, 0]);
});

test("the deviation of a pure gain propagates to bode and step", () => {
  const source = `${createData("2 / (s + 1)", 0.1)}param k = 1 in 0.1..10
    G = greyest(data, k / (s + 1), x0=0)
    [bode(G, [0 1]).mag_std, step(G, [0 1]).y_std'] / G.std`;
  expectEntries(source, [1, Math.SQRT1_2, 0, 1 - Math.exp(-1)], 1e-6);
});

test("tfest fits the hold equivalent to sampled frequency data", () => {
  const source = "tfest(frd(c2d(4*exp(-0.33*s) / (s^2 + s + 4), 0.2), 0.2:0.4:12), 2, 0, delay=0..1).parameters";
  expectEntries(source, [4, 1, 4, 0.33], 1e-6);
});

test("tfestimate separates two inputs", () => {
  const source =
    "u = randn(256, 2, seed=1)\nH = tfestimate(iddata(u*[2; -3], u), 16)\n[real(H.response(:, 3))', min(H.coherence)]";
  expectEntries(source, [2, -3, 1], 1e-10);
});

test("greyest estimates a nonlinear model and its initial state under a held input", () => {
  // With a held input, x' = -a*u*x^2 has the solution 1/x = 1/x0 + a*∫u.
  const source = `u = idinput(30, levels=[0.2 2])
    y = 1 ./ (1/3 + 0.7*0.1*(cumsum(u) - u))
    param a = 2 in 0.1..5
    model decay {
      states x
      inputs v
      outputs level = x
      der(x) = -a*v*x^2
    }
    G = greyest(iddata(y, u, 0.1), decay)
    [G.parameters, G.x0]`;
  expectEntries(source, [0.7, 3], 1e-5);
});

test.each([
  ["param p = 1 in 0.1..9\nparam q = 3 in 0.1..9\ngreyest(data, p*q / (s + 1))", "ill-conditioned", /p and q/],
  ["param p = 1 in 0.1..1.5\ngreyest(data, p / (s + 1))", "not-converged", /upper bound 1.5/],
  ["tfest(data, 3, max_iter=1)", "not-converged", /max_iter = 1/],
])("%s warns", (call, code, pattern) => {
  const diagnostics = getDiagnostics(createData("2 / (s + 1)", 0.1) + call);
  expect(diagnostics.find((diagnostic) => diagnostic.code === code)?.message).toMatch(pattern);
});

test("the χ² tail has its tabulated 1 % points", () => {
  expect(computeChiSquareTail(6.634897, 1)).toBeCloseTo(0.01, 7);
  expect(computeChiSquareTail(44.314105, 25)).toBeCloseTo(0.01, 7);
  expect(computeChiSquareTail(1106.969, 1000)).toBeCloseTo(0.01, 6);
});

test("figures show fits, bands, bounds and coherence", () => {
  const draw = (call) =>
    getPresentation(evaluateValue(`${createData("2 / (s + 1)", 0.1)}G = oe(data, [1 1 1])\n${call}`)).figure("G")
      .charts;
  expect(draw("validate(data, G)")[0][0].series[1].name).toMatch(/^G: \d\d\.?\d? %$/);
  expect(draw("bode(G)")[1][0].series[0].band).toBeDefined();
  expect(draw("step(G)")[0][0].series[0].band).toBeDefined();
  expect(draw("resid(data, G)")[0][0].guides[0].y).toBeCloseTo(2.5758 / 20, 4);
  expect(draw("tfestimate(data)").map(([{ y }]) => y.label)).toEqual(["Magnitude", "Phase", "Coherence"]);
});

test("a code action writes the estimates of greyest", () => {
  const source = `${createData("2 / (s + 1)")}param p = 1 in 0.1..9\nG = greyest(data, p / (s + 1))`;
  const request = { offset: source.length - 1, families: ["identify"], timeoutMs: 120_000, isCommand: true };
  const [{ start, end, text }] = findActions(openText(source), request)[0].edits;
  expect(source.slice(0, start) + text + source.slice(end)).toContain("param p = 2 in 0.1..9");
});

/** Two resonances, for models that have the order of one. */
const RESONANT_DATA = `u = idinput(400, band=[0 0.25])
  P = c2d(0.03 / (s^2 + 0.02*s + 0.1) - 0.03 / (s^2 + 0.02*s + 0.4), 1)
  data = iddata(lsim(P, u).y + 0.002*randn(400, 1, seed=1), u)
`;

test("by default, too low an order simulates nearly as well as it can", () => {
  const source = `${RESONANT_DATA}G = ssest(data, 2)
    [validate(data, ssest(data, 2, focus="simulation"), G, n4sid(data, 2), ssest(data, 2, focus="prediction")); validate(data, G, horizon=1)]`;
  const [best, refined, subspace, predicting, oneStep] = evaluateJson(source).flat();
  expect(refined).toBeCloseTo(best, 6);
  expect(subspace).toBeGreaterThan(best - 5);
  expect(predicting).toBeLessThan(best - 20);
  expect(oneStep).toBeGreaterThan(refined);
});

test("an output-error model of too high an order is stable, and fits no worse", () => {
  const source = `u = idinput(300, band=[0 0.05])
    data = detrend(iddata(sqrt(1.2 + lsim(c2d(1 / (20*s + 1)^2, 1), u).y) + 0.002*randn(300, 1, seed=1), u))
    G = oe(data, [6 6 1])
    [max(abs(pole(G))), G.fit_percent - oe(data, [2 2 1]).fit_percent]`;
  const [radius, fitIncrease] = evaluateJson(source).flat();
  expect(radius).toBeLessThanOrEqual(1);
  expect(fitIncrease).toBeGreaterThan(0);
});

test("on a long record with coloured noise, oe and tfest reach the same minimum", () => {
  const source = `u = idinput(1500, band=[0 0.5])
    noise = lsim(tf([0.1 0], [1 -0.8], dt=0.2), randn(1500, 1, seed=1)).y
    P = c2d((s + 3) / (s^2 + s + 4), 0.2)
    data = iddata(lsim(P, u).y + noise, u, 0.2)
    G = oe(data, [2 2 1], x0=0)
    [hinfnorm(G - c2d(tfest(data, 2, x0=0), 0.2)), G.fit_percent - validate(data, P, x0=0)]`;
  const [difference, fitIncrease] = evaluateJson(source).flat();
  expect(difference).toBeLessThan(1e-3);
  expect(fitIncrease).toBeGreaterThan(0);
});

test("loopsens takes frequency data", () => {
  const source = `F = frd(1 / (s + 1)^2, logspace(-1, 1, 20))
    hinfnorm(loopsens(F, pid(1, 1)).So - frd(feedback(1, pid(1, 1) / (s + 1)^2), F.w))`;
  expect(evaluateJson(source)).toBeLessThan(1e-12);
});

test("an unknown delay stays within the record, also for a structure that does not fit", () => {
  const source = `u = idinput(200, band=[0 0.2], levels=[0 1])
    data = iddata(lsim(c2d(2*exp(-0.9*s) / (s + 1), 0.2), u).y + 0.02*randn(200, 1), u, 0.2)
    procest(data(1:140), "P1ID").td`;
  expect(evaluateJson(source)).toBeLessThanOrEqual(14);
});

test("a one-step fit does not hide a poor simulation", () => {
  const findCodes = (call) => getDiagnostics(RESONANT_DATA + call).map(({ code }) => code);
  expect(findCodes("arx(data, [2 2 1])")).toContain("poor-fit");
  expect(findCodes("arx(data, [6 6 1])")).not.toContain("poor-fit");
});

test.each([
  [1.1, 0.2],
  [1.02, 1],
  [0.95, 1],
])("by default, closed-loop data give the pole %d", (pole, noise) => {
  const source = `r = idinput(1000)
    y = lsim(tf(0.5, [1 ${0.5 - pole}], dt=1), r).y + lsim(tf([1 0.7], [1 ${0.5 - pole}], dt=1), ${noise}*randn(1000, 1, seed=1)).y
    pole(ssest(iddata(y, r - y), 1, dt=1))`;
  expect(evaluateJson(source)).toBeCloseTo(pole, 1);
  expect(evaluateJson(source) > 1).toBe(pole > 1);
});
