import { describe, expect, test } from "vitest";
import { countUnstablePoles } from "../../../../server/core/frequency/delay-stability";
import { evaluateJson, evaluateValue, getDiagnostics, getFirstError } from "../../../support/language";
import { expectNumbers } from "../../../support/values";

const { atan, asin, sqrt, PI } = Math;
const degrees = (angle) => (angle * 180) / PI;
const all = (L) => `m = margin(${L})\n[m.gm m.w_gm m.pm m.w_pm m.dm]`;
const NONE = [Infinity, Infinity];

describe("margin", () => {
  const w = sqrt(4 ** (2 / 3) - 1);
  test.each([
    ["4/(s+1)^3", [2, sqrt(3), degrees(PI - 3 * atan(w)), w, (PI - 3 * atan(w)) / w]],
    ["1e9/s", [...NONE, 90, 1e9, PI / 2e9]],
    ["1e-9/(s*(s+1))", [...NONE, degrees(PI / 2 - 1e-9), 1e-9, (PI / 2 - 1e-9) * 1e9]],
    ["0.5/(s+1)", [...NONE, ...NONE, Infinity]],
    ["1/(s+1)", [...NONE, 180, 0, Infinity]],
    ["2/(s-1)", [0.5, 0, 60, sqrt(3), PI / 3 / sqrt(3)]],
    ["1/s^2", [1, 1, 0, 1, 0]],
    ["0.5*(1-s)/(1+s)", [2, Infinity, ...NONE, Infinity]],
    ["exp(-2*s)/(4*s)", [PI, PI / 4, degrees(PI / 2 - 0.5), 0.25, 2 * PI - 2]],
    ["0.5*exp(-s)", [2, PI, ...NONE, Infinity]],
    [
      "tf(0.5, [1 -1], 0.1)",
      [4, 10 * PI, 90 - degrees(asin(0.25)), 20 * asin(0.25), (PI / 2 - asin(0.25)) / (20 * asin(0.25))],
    ],
  ])("of %s", (L, expected) => {
    for (const form of [L, `ss(${L})`, `zpk(${L})`]) expectNumbers(all(form), expected, 1e-9, 1e-12);
  });

  test("a phase that jumps at a pole on the axis does not cross", () => {
    expectNumbers("numel(allmargin(0.1/((s^2+1)*(s+1))).gm)", [0]);
  });

  test("an asymptote at −540° gives no false crossing in state space", () => {
    expectNumbers("numel(allmargin(balreal(ss(1/((s+1)*(s+2)*(s+3)*(s+4)*(s+5)*(s+6))))).gm)", [1]);
  });

  test("a peak that barely passes 1 gives both its crossings", () => {
    const program = "P = 1/(s^2 + 0.6*s + 1)\npeak = 1/(0.6*sqrt(0.91))";
    expectNumbers(
      `${program}\n[numel(allmargin(P/peak*(1 + 1e-8)).pm), numel(allmargin(P/peak*(1 - 1e-8)).pm)]`,
      [2, 0],
    );
  });

  test("a conditionally stable loop has margins both ways", () => {
    const program = "L = 20*(s+1)^2/(s^3*(0.01*s+1)^2)\ng = allmargin(L).gm";
    const verdicts = "[stable(feedback(k*L, 1)) for k in [0.999*g(1), 1.001*g(1), 0.999*g(2), 1.001*g(2)]]";
    expectNumbers(`${program}\n${verdicts}`, [0, 1, 1, 0]);
  });

  test("the delay margin is the least delay that destabilises", () => {
    const program = "L = 0.3/(s^2 + 0.1*s + 1) * (1 - s)/(1 + s) * -1\nd = margin(L).dm";
    expectNumbers(`${program}\n[stable(feedback(L*exp(-k*d*s), 1)) for k in [0.01 0.999 1.001]]`, [1, 1, 0]);
    expectNumbers("margin(2*(s+1)/(s+3)).dm", [0]);
  });

  test("of data, and of a loop with a delayed loop inside it", () => {
    expectNumbers(
      "w = logspace(-1, 1, 400)\nm = margin(frd(freqresp(4/(s+1)^3, w), w))\n[m.gm m.w_gm]",
      [2, sqrt(3)],
      1e-4,
    );
    const program = "L = 0.2*feedback(0.5*exp(-s)/s, 1)/s\nm = margin(L)";
    expectNumbers(
      `${program}\n[abs(1 + m.gm*evalfr(L, 1i*m.w_gm)), abs(evalfr(L, 1i*m.w_pm)), m.stable]`,
      [0, 1, 1],
      1e-10,
      1e-10,
    );
  });

  test("is for one loop", () => expect(getFirstError("margin([1/s, 1/s])")).toMatchObject({ code: "shape" }));
});

describe("diskmargin", () => {
  const all = (L) => `d = diskmargin(${L})\n[d.alpha d.gm_low d.gm d.pm]`;

  test("of the example in Seiler, Packard and Gahinet", () => {
    expectNumbers(all("25/(s^3 + 10*s^2 + 10*s + 10)"), [0.4581, 0.6273, 1.5942, 25.8017], 1e-4);
  });

  test("of an integrator, and of an unstable loop", () => {
    expectNumbers(all("3/s"), [2, 0, Infinity, 90], 1e-9, 1e-12);
    expectNumbers(all("27/(s+1)^3"), [0, 1, 1, 0]);
  });

  test("of data", () => {
    expectNumbers(
      "L = 4/(s+1)^3\nw = logspace(-1, 1, 400)\ndiskmargin(frd(freqresp(L, w), w)).alpha / diskmargin(L).alpha",
      [1],
      1e-3,
    );
  });

  test("with skew 1 is the distance to −1", () => {
    expectNumbers("L = exp(-0.2*s)/(s*(s+1))\ndiskmargin(L, 1).alpha * hinfnorm(feedback(1, L))", [1]);
  });

  test("of loops that act on each other one way only is that of the weaker", () => {
    expectNumbers("a = 4/(s+1)^3\ndiskmargin([a, 50/(s+1); 0, 1/s]).alpha / diskmargin(a).alpha", [1], 1e-5);
  });
});

describe("stability with a delay in the loop", () => {
  test.each([
    ["feedback(1.57*exp(-s)/s, 1)", true],
    ["feedback(1.571*exp(-s)/s, 1)", false],
    ["feedback(pi/2*exp(-s)/s, 1)", false],
    ["feedback(2*exp(-0.6*s)/(s-1), 1)", true],
    ["feedback(2*exp(-0.61*s)/(s-1), 1)", false],
    ["feedback(0.9*exp(-0.1*s)/(s-1), 1)", false],
    ["feedback(0.99*exp(-s), 1)", true],
    ["feedback(exp(-s), 1)", false],
    ["feedback(50*exp(-100*s)/(0.01*s+1), 1)", false],
    ["feedback(exp(-1e-3*s)*1.01*(s+1)/(s+3), 1)", false],
    ["feedback(exp(-s)/(s+1), 1, sign=1)", false],
    ["feedback(-0.1*exp(-s)/(s^2+1), 1)", true],
    ["feedback(0.1*exp(-s)/(s^2+1), 1)", false],
    ["feedback(0.1*exp(-s)*(s-1)/((s-1)*(s+1)), 1)", false],
    ["feedback(0.1*exp(-s)*s/(s*(s+1)), 1)", false],
    ["feedback(exp(-0.1*s)*(s+0.3)/(s^2*(1e-7*s+1)), 1)", true],
    ["feedback([0.5*exp(-s)/s, exp(-2*s)/(s+1); 0, exp(-0.3*s)/s], eye(2))", true],
    ["feedback([0.5*exp(-s)/s, exp(-2*s)/(s+1); 0, exp(-1.6*s)/s], eye(2))", false],
    ["feedback([0.6, 0.6; -0.6, 0.6]*exp(-s), eye(2))", true],
  ])("%s: %s", (T, verdict) => expect(evaluateJson(`stable(${T})`)).toBe(verdict));

  test.each([
    ["feedback(3*(1 + 1/s), (1 - exp(-2*s))/(s+1))", "integrating"],
    ["feedback(0.1*exp(-s)*s^2/(s^2*(s+1)), 1)", "integrating"],
    ["feedback(pi/2*exp(-s)/s, 1)", "marginal"],
    ["feedback(2*exp(-s)/s, 1)/s", 2],
    ["feedback(2*exp(-s)/s, 1)/s^2", 2],
    ["feedback(8*exp(-s)/s, 1)", 4],
    ["feedback(1.000001*exp(-s)/(s+1), 1, sign=1)", 1],
    ["feedback(0.999999*exp(-s)/(s+1), 1, sign=1)", 0],
    ["feedback(2*exp(-s), 1)", Infinity],
  ])("the unstable poles of %s: %s", (T, count) => {
    expect(countUnstablePoles(evaluateValue(T))).toBe(count);
    const codes = getDiagnostics(T).map(({ code }) => code);
    expect([codes.includes("unstable"), codes.includes("marginal")]).toEqual([count > 0, count === "marginal"]);
  });

  test("norms", () => {
    // The energy of x' = −k·x(t − τ) is (1 + sin kτ)/(2k·cos kτ).
    expectNumbers("h2norm(feedback(1/s, exp(-s)))^2", [(1 + Math.sin(1)) / (2 * Math.cos(1))], 1e-7);
    expectNumbers("n = hinfnorm(feedback(0.5*exp(-s), 1))\n[n, n.w]", [1, PI], 1e-6);
    expectNumbers("[h2norm(feedback(0.5*exp(-s), 1)), hinfnorm(feedback(2*exp(-s)/s, 1))]", [Infinity, Infinity]);
  });
});

test.each([
  ["ss(-0.25*(s/1e-7 + 1) / (s + 1)^3)", 4],
  ["ss(-0.5/s) * ss(s/(s + 1))", 2],
])("the negative DC gain of %s is a gain margin at w = 0", (loop, gainMargin) => {
  expectNumbers(`m = margin(${loop})\n[m.gm m.w_gm]`, [gainMargin, 0]);
});
