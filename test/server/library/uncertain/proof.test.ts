import { describe, expect, test } from "vitest";
import { computeFacts } from "../../../../server/features/annotations";
import { getValueHover } from "../../../../server/features/value-hover";
import { openText } from "../../../../server/host/engine";
import { readSettings } from "../../../../server/lsp/workspace";
import { evaluateJson, getDiagnostics, getFirstError } from "../../../support/language";
import { testProperty } from "../../../support/properties";

const AB = "param a = 2 in 1..3\nparam b = 0.5 in 0.2..1\n";
const evaluateVerdict = (definitions, condition) => {
  const fields = "{all(r), r.proved, r.margin, r.margin_lower, r.critical}";
  const [holds, proved, margin, lower, critical] = evaluateJson(`${definitions}\nr = robust(${condition})\n${fields}`);
  return { holds, proved, margin: Number(margin), lower, critical };
};
const getHover = (source) =>
  getValueHover(openText(source), source.lastIndexOf("require"), readSettings({})).markdown.replaceAll("\\", "");

describe("margins against closed forms", () => {
  test.each([
    ["a gain of 8 destabilises three equal lags", "stable(feedback(a/(s + 1)^3, 1))", 3, "a"],
    ["the same from above", "stable(feedback(2*a/(s + 1)^3, 1))", 2, "a"],
    ["Routh: a·b > 0.1", "stable(1/(s^3 + a*s^2 + b*s + 0.1))", (1.4 - Math.sqrt(1.96 - 1.76)) / 0.8, "b"],
    ["a DC gain", "hinfnorm(a/(s + 1)) < 3.5", 1.5, "a"],
    ["a resonance", "2.8 >= hinfnorm(1/(s^2 + (0.2 + b)*s + 1))", (0.8 - 0.36319) / 0.4, "b"],
    ["a discrete pole", 'stable(1/(tf("z", dt=0.1) - 0.3*a))', 4 / 3, "a"],
    ["the small gain theorem", "stable(feedback(ultidyn(0.25)*2/(s + 1), 1))", 2, "delta"],
    ["a discrete block", "stable(feedback(ultidyn(0.2, dt=1)*tf(1, [1 0.5], 1), 1))", 2.5, "delta"],
  ])("%s", (_, condition, expectedMargin, expectedCritical) => {
    const { proved, margin, lower, critical } = evaluateVerdict(AB, condition);
    expect({ proved, critical }).toEqual({ proved: true, critical: expectedCritical });
    expect(Math.abs(margin / expectedMargin - 1)).toBeLessThan(0.01);
    expect(lower).toBeLessThan(expectedMargin);
    expect(lower).toBeGreaterThan(0.9 * expectedMargin);
  });
});

describe("each way to write a model has the norm of its worst corner", () => {
  const MODEL = "model M {\n states x, v\n inputs u\n outputs x\n der(x) = v\n der(v) = (u - b*v - 2*x)/a\n}";
  const VECTOR_MODEL = "model V {\n states x(2)\n inputs u\n der(x) = [0, 1; -2/a, -b/a]*x + [0; 1/a]*u\n}";
  const BLOCKS = 'named(M, inputs="e", outputs="y"), sumblk("e = r - y")';
  test.each([
    "tf(1, [a b 2])",
    "1/(a*s^2 + b*s + 2)",
    "zpk(-a, [-b, -1], 2)",
    "(s + a)*(s + 2)/((s + b)*(s + 1))",
    "ss([0, 1; -2/a, -b/a], [0; 1/a], [1 0])",
    "dss([0, 1; -2, -b], [0; 1], [1 0], 0, diag([1 a]))",
    "second_order(a, b, 2, 1, 1)",
    "M",
    "V(1, 1)",
    "(2 + 0.1*s)*M",
    "feedback(M, 1)",
    `connect({${BLOCKS}}, inputs="r", outputs="y")`,
    "lft([0, 1; 1, -1]*append(1, tf(1)), M)",
    "loopsens(M, 0.5).PSi",
    "feedback(pid(1, 0, 0.1, tf=b)/(s + 1), 1)*a",
    "feedback(1/(s + 1), pidstd(1/a, 2, 0.1*b))",
    "[a/(s + b), 1/(s + 2); 0, series(a, 1/(s + 1))]",
    "parallel(sum([a b].^2 ./ [1 b^3]), inv(s + 1))",
  ])("%s", (system) => {
    const definitions = `${AB}${MODEL}\n${VECTOR_MODEL}\nG = ${system}\npeak = ${evaluateJson(
      `${AB}${MODEL}\n${VECTOR_MODEL}\nworst_case(hinfnorm(${system}), samples=0).max`,
    )}`;
    expect(evaluateVerdict(definitions, "hinfnorm(G) < 1.02*peak")).toMatchObject({ holds: true, proved: true });
    const { holds, margin } = evaluateVerdict(definitions, "hinfnorm(G) < 0.98*peak");
    expect([holds, margin < 1]).toEqual([false, true]);
  });
});

test.each([1e-6, 1e4])("the margin does not depend on the time scale %s", (unit) => {
  const createLoop = (scale) =>
    `${AB}param lag = ${scale} in ${0.6 * scale}..${1.5 * scale}\nx = ${scale}*s\n` +
    "S = feedback(1, a/(lag*s + 1)*(1 + 0.1*x^2/(x^2 + 0.2*x + 20 + b))*(1 + 1/x))";
  const [expected, actual] = [1, unit].map((scale) => evaluateVerdict(createLoop(scale), "hinfnorm(S) < 1.5"));
  expect(actual).toMatchObject({ proved: true, critical: expected.critical });
  expect(actual.margin).toBeCloseTo(expected.margin, 2);
});

describe("narrow pockets", () => {
  // The damping is 1 − depth·bump, and the bump is flat outside a width of 1e-4.
  const createPocket = (depth) =>
    `${AB}G = 1/(s^2 + (1 - ${depth}/(1 + 1e8*((a - 1.2345)^2 + (b - 0.777)^2)) + 0.1*a - 0.1)*s + 4)\n`;

  test("one that the search misses is refuted", () => {
    expect(evaluateJson(`${createPocket(1.5)}all(robust(abs(a) > 0 and stable(G)))`)).toBe(true);
    const [[a, b]] = evaluateJson(`${createPocket(1.5)}robust(stable(G)).at`);
    expect(Math.hypot(a - 1.2345, b - 0.777)).toBeLessThan(1e-4);
  });

  test("a bump that stays stable is proved", () => {
    expect(evaluateVerdict(createPocket(0.9), "stable(G)").proved).toBe(true);
  });

  test("a peak of real μ at one frequency is not lost", () => {
    const loop = (low) => `param k = 0 in ${low}..0.1\nT = feedback(k*s/(s^2 + 2e-4*s + 7.3), 1)`;
    expect(evaluateVerdict(loop(-1.99e-4), "stable(T)").proved).toBe(true);
    expect(evaluateVerdict(loop(-2.01e-4), "stable(T)").holds).toBe(false);
  });

  test("two lightly damped modes that meet are refuted", () => {
    const modes = `param w = 5 in 1..100\nmode(w) = 0.004*w*s/(s^2 + 0.004*w*s + w^2)\n`;
    const { holds, margin } = evaluateVerdict(modes, "stable(feedback(-1.1*mode(w)*mode(47.3), 1))");
    expect(holds).toBe(false);
    expect(margin).toBeCloseTo((50.5 - 47.3) / 49.5, 2);
  });

  test("a hidden mode counts", () => {
    expect(evaluateVerdict(AB, "stable((s + a - 1.1)/(s + a - 1.1)/(s + 1))").holds).toBe(false);
  });
});

describe("ultidyn", () => {
  const PLANT = "W = makeweight(0.2, 5, 2)\nblock = ultidyn(W)\nG0 = 1/(s + 1)^2\n";

  test("is 0 in the nominal model, and has the margin of the small gain theorem", () => {
    expect(evaluateJson(`${PLANT}order(G0*(1 + block))`)).toBe(2);
    const expected = 1 / evaluateJson(`${PLANT}hinfnorm(W*feedback(9*G0, 1))`);
    const { proved, margin, critical } = evaluateVerdict(PLANT, "stable(feedback(9*G0*(1 + block), 1))");
    expect([proved, critical]).toEqual([expected > 1, "block"]);
    expect(Math.abs(margin / expected - 1)).toBeLessThan(0.01);
  });

  test("a failure names an all-pass that destabilises the loop", () => {
    const [[gain, w]] = evaluateJson(`${PLANT}robust(stable(feedback(20*G0*(1 + block), 1))).at`);
    expect(evaluateJson(`${PLANT}stable(feedback(20*G0*(1 + W*${gain}*(${w} - s)/(${w} + s)), 1))`)).toBe(false);
  });

  test("robust performance is |W1·S| + |W·T| < 1", () => {
    const loops = `${PLANT}f = logspace(-2, 2, 2000)\ngain(H) = abs(freqresp(H, f))\nT = feedback(3*G0, 1)\n`;
    const peak = evaluateJson(`${loops}max(gain(1 - T) ./ (1 - gain(W*T)))`);
    const createCondition = (factor) => `hinfnorm(feedback(1, 3*G0*(1 + block))) < ${factor * peak}`;
    expect(evaluateVerdict(PLANT, createCondition(1.01)).proved).toBe(true);
    expect(evaluateVerdict(PLANT, createCondition(0.99)).holds).toBe(false);
  });

  test("a name is one block, and each call is another", () => {
    expect(evaluateVerdict(PLANT, "hinfnorm(G0*(block - block)) < 1e-3").proved).toBe(true);
    expect(evaluateVerdict(PLANT, "hinfnorm(G0*(block - ultidyn(W))) < 0.39").holds).toBe(false);
  });

  test("worst_case varies it", () => {
    expect(evaluateJson("worst_case(dcgain(2 + ultidyn(0.5))).max")).toBeCloseTo(2.5, 9);
  });

  test.each([
    ["ultidyn(1/(s - 1))", /weight must be stable/],
    ["ultidyn(eye(2))", /weight must be SISO/],
    ["f(W) = ultidyn(W)\nf(1)", /cannot be in a function/],
    [`${AB}chaos(a*(1 + ultidyn(1))/(s + 1))`, /depends on an ultidyn, which chaos cannot vary/],
  ])("%j is rejected", (source, expected) => {
    expect(getFirstError(source).message).toMatch(expected);
  });
});

describe("the editor says which it was", () => {
  test("a proof", () => {
    const source = `${AB}require robust(stable(1/(s^3 + a*s^2 + b*s + 0.1)))`;
    const evaluation = openText(source);
    const outcome = evaluation.outcome(evaluation.program.statementNodes.at(-1));
    expect(computeFacts(outcome, evaluation.engine.library.valueTypes).summary).toBe("proved, margin 1.19 (b)");
    expect(getHover(source)).toMatch(/Proved: stable[^]*Margin 1.19[^]*range of b matters most/);
  });

  test.each([
    ["stable(1/(s + sqrt(a)))", /`sqrt` has no linear fractional form/],
    ["stable(exp(-s)/(s + a))", /has a delay/],
    ["stable(1/(s + (if a > 2 then a else 1)))", /`>` compares/],
    ["stable(1/((a - 1)*s + 1))", /No proof/],
    ["not stable(1/(s - a))", /does not follow from stability/],
    ["stable(1/(s + a)) and dcgain(a/(s + 1)) > 0.5", /Proved: stable[^]*`dcgain` has no/],
    ["stable(1/(s + a - 2.5)) or stable(1/(s - a + 2.6))", /search/],
  ])("a search for %s", (condition, expected) => {
    const source = `${AB}require robust(${condition})`;
    expect(getDiagnostics(source).filter(({ severity }) => severity === "error")).toEqual([]);
    expect(getHover(source)).toMatch(expected);
    expect(getHover(source)).toMatch(/not a proof/);
  });
});

testProperty(
  "the verdict on a random affine family agrees with a grid of eigenvalues",
  `param p = 0 in -1..1
   param q = 0 in -1..1
   X = randn(3, 9, seed=seed); A0 = X(:, 1:3) - (max(real(eig(X(:, 1:3)))) + 0.5)*eye(3)
   A(p, q) = A0 + 0.3*(p*X(:, 4:6) + p*q*X(:, 7:9))
   verdict = robust(stable(ss(A(p, q), ones(3, 1), ones(1, 3))))
   abscissa(m) = max([max([max(real(eig(A(m*x, m*y)))) for x in -1:0.1:1]) for y in -1:0.1:1])
   require verdict.proved == (abscissa(1) < 0) and verdict.proved == all(verdict)
   require abscissa(verdict.margin_lower) < 0 and abscissa(min(0.95*verdict.margin, 10)) < 0`,
  4,
);
