import { expect, it } from "vitest";
import { getDiagnostics, evaluateJson, evaluateValue } from "../../../support/language";
import { testErrors } from "../../../support/tables";

/** u = y under the top 0.8 + 0.3x. */
const ramp = (options) =>
  "b = free_boundary(wall_value=(x, y) => y, wall_flux=(x, y, n1, n2) => n2 + y, top_value=x => 0.8 + 0.3*x, " +
  `top_flux=1/sqrt(1.09), knots=4, grid=7, ${options})`;
const heights = (options) => evaluateJson(ramp(options))[0];

it.each(["x0=1", "generations=2, population=8"])("finds a ramp with %s", (options) => {
  heights(options).forEach((height, k) => expect(height).toBeCloseTo(0.8 + 0.1 * k, 1));
});

it("keeps within its bounds, and flattens under a penalty", () => {
  expect(Math.max(...heights("x0=1, upper=1.02"))).toBe(1.02);
  const flat = heights("x0=1, penalty=1");
  expect(flat[3] - flat[0]).toBeLessThan(0.1);
});

it("warns when cut short, and draws the top over the field", () => {
  expect(getDiagnostics(ramp("x0=1, max_iter=1"))).toMatchObject([{ code: "not-converged" }]);
  expect(evaluateValue(ramp("x0=1, max_iter=1")).presentation.figure("b").charts[0][0].series).toHaveLength(7);
});

testErrors([
  [ramp("beta=0"), "argument", /beta must be positive/],
  [ramp("lower=0"), "argument", /lower/],
  [ramp("x0=[1 1]"), "shape", /x0 has 2 entries/],
  [ramp("x0=1, conductivity=-1"), "numeric", /could not be solved.*conductivity is positive/],
  [ramp("generations=1, conductivity=-1"), "numeric", /could not be solved/],
  [ramp("x0=1, source=(x, y) => NaN"), "numeric", /source\(.*NaN/],
]);
