import fc from "fast-check";
import { expect, test } from "vitest";
import { blockDiagonal, vstack } from "../../../../server/core/dense/blocks";
import { minus, plus, scale, shiftDiagonal, transpose } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times, transposeTimes } from "../../../../server/core/dense/product";
import { solveIndefiniteRiccati } from "../../../../server/core/matrix-equations/indefinite-riccati";
import { createRiccatiProblem, solveRiccati } from "../../../../server/core/matrix-equations/riccati";
import {
  solveByDoubling,
  solveByHamiltonian,
  solveByPencil,
} from "../../../../server/core/matrix-equations/riccati-methods";
import { createRandomMatrix, expectRounding, FAMILIES } from "../../../support/matrices";
import { createRandomScaling, expectClose, scaleRowsAndColumns } from "../../../support/rescaling";

const [n, m] = [36, 9];
const ONE = Matrix.scalar(1);
const dynamics = (size, seed) => scale(createRandomMatrix(size, size, seed), 1.3 / Math.sqrt(size));

test("doubling agrees with the QZ form, in any units of the states", () => {
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const [A, B, N] = [
        dynamics(n, seed),
        createRandomMatrix(n, m, seed + 1),
        scale(createRandomMatrix(n, m, seed + 2), 0.05),
      ];
      const problem = createRiccatiProblem(A, B, { Q: ONE, R: ONE, N }, true);
      const { X } = solveByPencil(problem);
      expectClose(solveByDoubling(problem).X, X, 1e-9);
      const [[x, perX], same] = [createRandomScaling(n, seed), new Float64Array(m).fill(1)];
      const weights = { Q: scaleRowsAndColumns(x, problem.Q, x), R: ONE, N: scaleRowsAndColumns(x, N, same) };
      const rescaled = solveRiccati(
        createRiccatiProblem(scaleRowsAndColumns(perX, A, x), scaleRowsAndColumns(perX, B, same), weights, true),
      );
      expectClose(scaleRowsAndColumns(perX, rescaled.X, perX), X, 1e-9);
      expect(rescaled.residual).toBeLessThan(1e-14);
    }),
    { numRuns: 5 },
  );
});

test("the QZ form takes over where Q leaves an unstable mode out", () => {
  const A = Matrix.diagonal(Array.from({ length: n }, (_, k) => (k === 0 ? 2 : k / 50)));
  const problem = createRiccatiProblem(A, Matrix.identity(n), { Q: Matrix.scalar(0), R: ONE }, true);
  expect(solveByDoubling(problem)).toBeUndefined();
  expect(solveRiccati(problem).X.get(0, 0)).toBeCloseTo(3, 12);
});

test.each([1, 2])("a mode at %d that no input reaches is still named", (pole) => {
  const [A, B] = [
    blockDiagonal(dynamics(n, 1), Matrix.scalar(pole)),
    vstack(createRandomMatrix(n, m), new Matrix(1, m)),
  ];
  expect(() => solveRiccati(createRiccatiProblem(A, B, { Q: ONE, R: ONE }, true))).toThrow(
    `the mode at ${pole} cannot`,
  );
});

test.each(["graded", "gradedUpwards", "badlyScaled", "defective", "repeated", "cyclic", "lowRank"])(
  "at an order where doubling is tried, the residual is rounding for a %s matrix",
  (family) => {
    fc.assert(
      fc.property(fc.nat(), (seed) => {
        const provided = FAMILIES[family](n, n, seed);
        const [A, B] = [scale(provided, 6 / frobeniusNorm(provided)), createRandomMatrix(n, n / 2, seed + 1)];
        const { X, K, poles } = solveRiccati(createRiccatiProblem(A, B, { Q: ONE, R: ONE }, true));
        const cost = plus(transposeTimes(A, times(X, minus(A, times(B, K)))), Matrix.identity(n));
        expectRounding(cost, X, frobeniusNorm(X) + frobeniusNorm(transposeTimes(A, times(X, A))));
        for (const { re, im } of poles) expect(Math.hypot(re, im)).toBeLessThan(1);
      }),
      { numRuns: 3 },
    );
  },
);

test.each([1, 3, 30])("in continuous time, doubling with %i inputs agrees with the Schur form", (inputCount) => {
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const [B, N] = [1, 0.02].map((size, k) => scale(createRandomMatrix(n, inputCount, seed + k + 1), size));
      const problem = createRiccatiProblem(shiftDiagonal(dynamics(n, seed), -1.3), B, { Q: ONE, R: ONE, N }, false);
      expectClose(solveByDoubling(problem).X, solveByHamiltonian(problem).X, 1e-10);
    }),
    { numRuns: 4 },
  );
});

test.each(["graded", "gradedUpwards", "badlyScaled", "defective", "repeated", "cyclic", "lowRank"])(
  "the continuous residual is rounding for a %s matrix",
  (family) => {
    fc.assert(
      fc.property(fc.nat(), (seed) => {
        const provided = FAMILIES[family](n, n, seed);
        // Most of these have more equal eigenvalues than there are inputs, so those must be stable.
        const A = shiftDiagonal(scale(provided, 6 / frobeniusNorm(provided)), -0.05);
        const B = createRandomMatrix(n, n / 2, seed + 1);
        const { X, K, poles } = solveRiccati(createRiccatiProblem(A, B, { Q: ONE, R: ONE }, false));
        const [XA, cost] = [times(X, A), transposeTimes(K, K)];
        expectRounding(shiftDiagonal(plus(XA, transpose(XA)), 1), cost, 2 * frobeniusNorm(XA) + frobeniusNorm(cost));
        for (const { re } of poles) expect(re).toBeLessThan(0);
      }),
      { numRuns: 3 },
    );
  },
);

test("with an indefinite R, there is a solution only above the peak gain", () => {
  // −2x + x²/γ² + 1 = 0 for each state.
  const solveAtLevel = (gamma) => {
    const weights = { Q: ONE, R: Matrix.scalar(-(gamma ** 2)) };
    return solveIndefiniteRiccati(
      createRiccatiProblem(scale(Matrix.identity(n), -1), Matrix.identity(n), weights, false),
    );
  };
  expectRounding(solveAtLevel(1.25), scale(Matrix.identity(n), 0.625));
  expect(solveAtLevel(0.999)).toBeUndefined();
});
