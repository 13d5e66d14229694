import { describe, expect, it } from "vitest";
import { SsmError } from "../../../../server/core/base/errors";
import { getColumnViews } from "../../../../server/core/dense/blocks";
import { Matrix } from "../../../../server/core/dense/matrix";
import { transposeTimes } from "../../../../server/core/dense/product";
import { computeTriangularFactor } from "../../../../server/core/dense/streaming-qr";
import { solveNonlinearLeastSquares } from "../../../../server/core/optimization/least-squares";

const solve = (computeResidual, start, options) =>
  solveNonlinearLeastSquares({ computeResidual: (x) => Float64Array.from(computeResidual(x)) }, start, options);
const computeRosenbrock = ([a, b]) => [10 * (b - a * a), 1 - a];

describe("solveNonlinearLeastSquares", () => {
  it.each([1, 1e-9, 1e9])("solves Rosenbrock's problem with a variable in units of %d", (unit) => {
    const { x, converged } = solve(([a, b]) => computeRosenbrock([a / unit, b]), [-1.2 * unit, 1]);
    expect(converged).toBe(true);
    expect(x[0] / unit).toBeCloseTo(1, 10);
    expect(x[1]).toBeCloseTo(1, 10);
  });

  it("reaches the nonzero minimum of the Jennrich–Sampson problem", () => {
    const computeResidual = ([a, b]) =>
      Array.from({ length: 10 }, (_, k) => 4 + 2 * k - Math.exp((k + 1) * a) - Math.exp((k + 1) * b));
    const { cost, converged } = solve(computeResidual, [0.3, 0.4]);
    expect(converged).toBe(true);
    expect(cost).toBeCloseTo(124.362, 3);
  });

  it("stops at an active bound and evaluates only within the bounds", () => {
    const computeResidual = (x) => {
      expect(x[0]).toBeLessThanOrEqual(0.5);
      return computeRosenbrock(x);
    };
    const { x } = solve(computeResidual, [-1.2, 1], { bounds: { lower: [-Infinity, -Infinity], upper: [0.5, 2] } });
    expect(x[0]).toBe(0.5);
    expect(x[1]).toBeCloseTo(0.25, 7);
  });

  it("rejects a step at which the residual fails", () => {
    const computeResidual = ([a]) => {
      if (a <= 0) throw new SsmError("numeric", "a must be positive");
      return [Math.log(a) + 5];
    };
    expect(solve(computeResidual, [10]).x[0]).toBeCloseTo(Math.exp(-5), 12);
  });

  it("solves an underdetermined problem", () => {
    expect(solve(([a, b]) => [a * b - 2], [1, 1]).cost).toBeLessThan(1e-20);
  });

  it("reports the iteration limit and a non-finite start", () => {
    expect(solve(computeRosenbrock, [-1.2, 1], { maxIterations: 2 })).toMatchObject({
      converged: false,
      iterations: 2,
    });
    expect(() => solve(() => [NaN], [0])).toThrow(/not finite at the starting point/);
  });
});

describe("computeTriangularFactor", () => {
  it.each([2, 30_000])("preserves the Gram matrix of %d rows", (rowCount) => {
    const A = Matrix.build(rowCount, 3, (i, j) => Math.sin((i + 1) * (j + 1)) + 0.5);
    const R = computeTriangularFactor(getColumnViews(A));
    const expected = transposeTimes(A, A).data;
    transposeTimes(R, R).data.forEach((entry, k) => expect(entry / expected[k]).toBeCloseTo(1, 10));
  });
});
