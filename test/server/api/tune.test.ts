import { expect, test } from "vitest";
import { evaluate } from "../../../server/api/index";

test("tuning starts where a definition has no value, and gives the same verified source each time", () => {
  const source = `tunable k = 0.5 in 0.1..100
    info = stepinfo(feedback(k / ((s - 1)*(0.05*s + 1)), 1))
    require info.settling_time < 0.6
    require info.overshoot < 3`;
  const result = evaluate(source).tune();
  expect(result.feasible).toBe(true);
  expect(evaluate(result.source).check()).toEqual([]);
  expect(evaluate(source).tune()).toEqual(result);
});

test("a matrix literal keeps its layout, and another expression becomes a literal", () => {
  const requirement = "require abs(K - [2 -3; 4 5]) < 0.1";
  expect(evaluate(`tunable K = [1, 1 # first row\n  1, 1] in -9..9\n${requirement}`).tune().source).toBe(
    `tunable K = [2, -3 # first row\n  4, 5] in -9..9\n${requirement}`,
  );
  expect(evaluate(`tunable K = eye(2) in -9..9\n${requirement}`).tune().source).toContain("K = [2 -3; 4 5] in");
});

test("a sampled loop meets limits on its quantized step figures", () => {
  const result = evaluate(`tunable k = 0.1 in 0.1..50
    info = stepinfo(feedback(k * c2d(1/s, 0.1), 1))
    require info.rise_time < 0.45 and info.settling_time < 0.85 and k < 4.5`).tune();
  expect([result.feasible, result.values.k]).toEqual([true, 4]);
});

test("a requirement that no tunable affects is named", () => {
  const { feasible, diagnostics } = evaluate("tunable k = 1 in 0..9\nrequire k > 2\nrequire 1 > 2").tune();
  expect(feasible).toBe(true);
  expect(diagnostics).toMatchObject([
    { line: 3, severity: "warning", message: expect.stringMatching(/no tunable affects/) },
  ]);
});

test.each([
  ["x = 1\ntunable k = 12 in 0..9\nrequire k > 2", /^line 2: `k` is 12, outside its range 0\.\.9/],
  ["tunable k = 1 in 0..9\nrequire k > 2\nrequire inv([k k k]) > 0", /^line 3: .* has no value at any of the/],
  ["tunable k = 1 in 0..9\nrequire k > 2\nrequire k <", /^line 3: /],
  ["tunable k = 1 in 0..9\nx = inv([1 2])\nrequire k > x", /^line 2: /],
  ["tunable k = 1 in 0..9\nrequire 2 > 1", /^line 1: no `require` depends on a tunable/],
  ["param k = 1 in 0..9\nrequire k > 2", /the file has no tunable/],
])("%j is rejected", (source, message) => {
  expect(() => evaluate(source).tune()).toThrow(message);
});
