import { describe, expect, test } from "vitest";
import { getPresentation } from "../../../../server/runtime/values";
import { evaluateJson, evaluateValue } from "../../../support/language";

const getFigure = (source) => getPresentation(evaluateValue(source)).figure();

describe("a Nyquist curve", () => {
  test.each([
    ["2/(s + 1)", 2, 0],
    ["(s + 300)/(s + 1)", 300, 1],
    ["ss(5/(s^2 + s + 1))", 5, 0],
    ["c2d(3/(s + 1), 0.1)", 3, undefined],
    ["2*exp(-s)/(s + 1)", 2, undefined],
    ["1/(s^0.5 + 1)", 1, 0],
    ["tf([1..3], [1 1])", 2, 0],
  ])("of %s runs from its DC gain to its limit", (system, dcGain, limit) => {
    const [{ x, y }] = getFigure(`nyquist(${system})`).charts[0][0].series;
    expect(Math.hypot(x[0] - dcGain, y[0])).toBeLessThan(1e-9 * dcGain);
    expect(Math.hypot(x[1] - x[0], y[1] - y[0])).toBeLessThan(0.005 * dcGain);
    if (limit !== undefined) expect(Math.hypot(x.at(-1) - limit, y.at(-1))).toBeLessThan(0.005 * dcGain);
  });

  test("with an integrator starts outside the view", () => {
    const [[{ series, y: axis }]] = getFigure("nyquist(1/(s*(s + 1)))").charts;
    expect(series[0].y[0]).toBeLessThan(axis.min);
  });

  test("keeps the frequencies that were requested", () => {
    expect(getFigure("nyquist(1/(s + 1), [1 2 3])").charts[0][0].series[0].parameter.values).toEqual([1, 2, 3]);
  });
});

describe("the Bode plot of a heat rod, whose gain only falls,", () => {
  const ROD =
    "A = n^2*tridiag(n, 1, -2, 1)\nB = [n^2; zeros(n - 1, 1)]\nnear = [1 zeros(1, n - 1)]\nfar = [zeros(1, n - 1) 1]";
  const SPARSE = `n = 600\n${ROD}\nG = ss(A, B, [near; SCALE*far])`;
  const DENSE = `n = 60\n${ROD}\nv = sin(1:n)'\nQ = eye(n) - 2*v*v'/(v'*v)\nG = ss(Q*full(A)*Q, Q*B, [near; far]*Q)`;
  const isDecreasing = (values) => values.every((value, index) => index === 0 || value <= values[index - 1] + 1e-6);

  test.each([
    ["sparse", SPARSE.replace("SCALE", "1")],
    ["sparse, with a weak channel", SPARSE.replace("SCALE", "1e-9")],
    ["dense", DENSE],
  ])("shows no resonance (%s)", (_, source) => {
    const { charts, note } = getFigure(`${source}\nbode(G)`);
    for (const { series } of charts.flat().filter(({ y }) => y.label === "Magnitude")) {
      const gains = series[0].y.filter((gain) => gain !== null);
      expect(gains[0] - gains.at(-1)).toBeGreaterThan(20);
      expect(isDecreasing(gains)).toBe(true);
    }
    expect(note).toMatch(/below the accuracy/);
  });

  test("has exact gains in its details", () => {
    const [, gains] = evaluateJson(`${SPARSE.replace("SCALE", "1")}\nbode(G).mag`);
    expect(isDecreasing(gains.filter((gain) => gain > 1e-250).map(Math.log))).toBe(true);
  });
});
