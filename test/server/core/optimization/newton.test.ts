import { describe, expect, it } from "vitest";
import { Matrix } from "../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../server/core/dense/norms";
import { approximateJacobian } from "../../../../server/core/optimization/finite-differences";
import { computeTermSizes, solveNewton } from "../../../../server/core/optimization/newton";

function solveScalar(f, derivative, start, options = {}) {
  const problem = {
    computeResidual: (z) => z.map(f),
    linearize: ([x], r) => ({
      getTermSizes: (z) => computeTermSizes(Matrix.scalar(derivative(x)), z),
      computeStep: () => ({ step: r.map((value) => value / derivative(x)), meritFunctions: [maxAbs] }),
    }),
  };
  return solveNewton(problem, Float64Array.of(start), { maxIterations: 100, ...options });
}

describe("solveNewton", () => {
  it.each([1e-30, 1, 1e30])("finds a root to the same relative accuracy in units of %d", (unit) => {
    const { z, converged } = solveScalar(
      (x) => x * x - 2 * unit ** 2,
      (x) => 2 * x,
      unit,
    );
    expect(converged).toBe(true);
    expect(z[0] / unit).toBeCloseTo(Math.SQRT2, 12);
  });

  it("damps a step that leaves the domain", () => {
    const { z, converged, hasDamped } = solveScalar(Math.log, (x) => 1 / x, 100);
    expect([converged, hasDamped]).toEqual([true, true]);
    expect(z[0]).toBeCloseTo(1, 12);
  });

  it("does not accept a small residual that has no root", () => {
    expect(
      solveScalar(
        (x) => 1e-20 * (x * x + 1),
        (x) => 2e-20 * x,
        3,
      ).converged,
    ).toBe(false);
  });

  it("runs exactly maxIterations iterations with tol = 0", () => {
    const { residuals, converged } = solveScalar(
      (x) => x - 1,
      () => 1,
      3,
      { tol: 0, maxIterations: 3 },
    );
    expect([residuals, converged]).toEqual([[2, 0, 0, 0], true]);
  });
});

describe("approximateJacobian", () => {
  const differentiate = (f, x, options = {}) =>
    approximateJacobian((point) => point.map(f), Float64Array.of(x), 1, { scales: [1], ...options }).data[0];

  it("is one-sided at a bound, and zero between equal bounds", () => {
    expect(differentiate(Math.abs, 0, { bounds: { lower: [0], upper: [1] } })).toBe(1);
    expect(differentiate(Math.exp, 0, { bounds: { lower: [0], upper: [0] } })).toBe(0);
  });

  it("gives a finite quotient for an infinite derivative, unless rejectUnbounded is set", () => {
    expect(differentiate(Math.sqrt, 0)).toBeCloseTo(1 / Math.sqrt(6e-6), 6);
    expect(differentiate(Math.sqrt, 0, { rejectUnbounded: true })).toBeNaN();
  });
});
