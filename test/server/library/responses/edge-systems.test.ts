import { describe, expect, test } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../../support/language";
import { expectNumbers } from "../../../support/values";

const codesOf = (source) => getDiagnostics(source).map(({ code }) => code);

describe("a pole too slow to be told from an integrator", () => {
  const G = "1/(1e-9*s+1)/(1e6*s+1)";
  test.each([`h2norm(${G})`, `hsvd(${G})`, `covar(${G}, 1)`])("%s warns of its Inf", (source) => {
    expect(codesOf(source)).toContain("ill-conditioned");
  });

  test("stepinfo does not call it unstable", () => {
    expect(getFirstError(`stepinfo(${G})`).message).toContain("numerically undecidable");
  });
});

describe("delays that beat without roll-off", () => {
  const L = "0.45*exp(-s) - 0.45*exp(-1.01*s)";
  test("the peak is found in their common period", () => {
    // From a grid over that period, 200π rad/s.
    expectNumbers(`hinfnorm(1/(1 + ${L}))`, [9.989019], 1e-6);
    expectNumbers(`diskmargin(${L}).alpha`, [0.105385], 1e-5);
  });

  test("without such a period there is a warning, unless the ripple fades", () => {
    expect(codesOf("hinfnorm(exp(-s) + exp(-sqrt(2)*s) - 1)")).toContain("not-converged");
    expect(codesOf("hinfnorm((exp(-s) + exp(-sqrt(2)*s))/(s+1) - 1)")).toEqual([]);
  });
});

test("covar ignores the delays that cannot change it", () => {
  const G = "[exp(-s)/(s+1), exp(-2*s)/(s+2)]";
  expectNumbers(`[covar(exp(-s)/(s+1), 1), covar(${G}, eye(2))]`, [0.5, 0.75]);
  expect(getFirstError(`covar(${G}, ones(2))`).message).toContain("pade");
});

test("time moments where a delay cancels an integrator", () => {
  expectNumbers("time_moments((1 - exp(-s))/s, 3)", [1, -1 / 2, 1 / 6], 1e-10);
  expectNumbers("time_moments((1 - exp(-s))/s, 16)(end) * gamma(17)", [-1], 1e-7);
  expectNumbers("time_moments((1 - exp(-s))^2/s^2, 4)", [1, -1, 7 / 12, -1 / 4], 1e-9);
  expect(getFirstError("time_moments((1 - exp(-s))/s, 17)").message).toContain("only 16 terms");
  expect(getFirstError("time_moments((1 - exp(-s))/s^2, 1)").message).toContain("has a pole at 0");
});

test.each(["tf", "zpk", "ss"])("d2d takes a %s with poles at z ≤ 0 to a multiple of its sample time", (form) => {
  const G = `G = ${form}(tf([1 2 3], [1 0.5 0], dt=0.1, delay=1))`;
  const samples = evaluateJson(`${G}\nstep(G, t=0:0.5:2).y`).flat();
  expectNumbers(`${G}\nstep(d2d(G, 0.5), 2).y`, samples, 1e-10);
  expect(getFirstError(`${G}\nd2d(G, 0.25)`).code).toBe("numeric");
});

test("impulse-invariant sampling has its zero exactly at the origin", () => {
  expect(evaluateJson('zero(c2d(1/(s+1)^2, 0.1, "impulse"))')).toBe(0);
});

test("messages name the cause", () => {
  expect(getFirstError("pade(exp(-1e-6*s), 40)").message).toContain("leave the range of numbers");
  expect(getFirstError("eig([1 NaN; 0 1])").message).toContain("a 2×2 matrix that holds NaN");
  expect(getDiagnostics("G = 1/(s^2+1)^2")[0].message).toContain("±1i (twice)");
});

describe("chains of integrators", () => {
  test.each([1e-6, 1, 1e6])("have the same minimal order at the time scale %s", (rate) => {
    const G = `G = ss(${rate}*[0 1; 0 0], ${rate}*[-0.28 -0.38; -0.91 0.22], [1.08 0.62; -0.93 -1.15], 0)`;
    expectNumbers(`${G}\n[order(tf(G)), order(minreal([G; G])), order(minreal(G - G))]`, [2, 2, 0]);
  });

  test("a row over one denominator shares its states exactly", () => {
    const G = "G = [(1.12*s^3 + 0.078*s^2 - 2.9*s - 0.138)/s^4, (-1.77*s^3 + 0.876*s^2 - 0.277*s - 0.0154)/s^4]";
    expectNumbers(`${G}\n[order(G), norm(evalfr(ss(G), 2) - evalfr(G, 2))]`, [4, 0], 0, 1e-14);
  });
});
