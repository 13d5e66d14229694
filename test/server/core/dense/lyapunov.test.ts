import { expect, test } from "vitest";
import { minus, negate, plus, scale, shiftDiagonal, transpose } from "../../../../server/core/dense/entrywise";
import { solveDiscreteLyapunov, solveLyapunov } from "../../../../server/core/dense/lyapunov";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times, timesTranspose } from "../../../../server/core/dense/product";
import { schur } from "../../../../server/core/dense/schur";
import { withWorkspace } from "../../../../server/core/dense/workspace";
import { expectRounding, FAMILIES, forEachIllConditionedMatrix, createRandomMatrix } from "../../../support/matrices";

test.each([0, 1, 2, 7, 30, 101])("both equations hold to rounding at n = %i, for any Q", (n) => {
  const [A, Q] = [scale(createRandomMatrix(n), 1 / Math.sqrt(n)), createRandomMatrix(n, n, 2)];
  const [X, Y] = [solveLyapunov(A, Q), solveDiscreteLyapunov(A, Q)];
  expectRounding(plus(times(A, X), timesTranspose(X, A)), negate(Q), frobeniusNorm(A) * frobeniusNorm(X));
  expectRounding(minus(Y, timesTranspose(times(A, Y), A)), Q, (1 + frobeniusNorm(A) ** 2) * frobeniusNorm(Y));
});

test.each([3, 20])("the residual stays small when A is badly scaled and Q is not, at n = %i", (n) => {
  const [A, Q] = [FAMILIES.badlyScaled(n, n, 1), Matrix.identity(n)];
  const [X, Y] = [solveLyapunov(A, Q), solveDiscreteLyapunov(A, Q)];
  expectRounding(plus(times(A, X), timesTranspose(X, A)), negate(Q), frobeniusNorm(A) * frobeniusNorm(X));
  expectRounding(minus(Y, timesTranspose(times(A, Y), A)), Q, (1 + frobeniusNorm(A) ** 2) * frobeniusNorm(Y));
});

test("a symmetric Q gives an exactly symmetric X", () => {
  const X = solveLyapunov(createRandomMatrix(9), Matrix.identity(9));
  expect(X).toEqual(transpose(X));
});

test("the units of the states do not matter", () => {
  const [A, Q] = [createRandomMatrix(12), createRandomMatrix(12, 12, 2)];
  const unit = (k) => 10 ** (3 * (k % 7));
  const scaled = solveLyapunov(
    Matrix.build(12, 12, (i, j) => (A.get(i, j) * unit(i)) / unit(j)),
    Matrix.build(12, 12, (i, j) => Q.get(i, j) * unit(i) * unit(j)),
  );
  const X = solveLyapunov(A, Q);
  const unscaled = Matrix.build(12, 12, (i, j) => scaled.get(i, j) / unit(i) / unit(j));
  expectRounding(unscaled, X, 100 * frobeniusNorm(X));
});

test("an integrator hidden by rounding is refused, and a slow pole is not", () => {
  const tanks = Matrix.build(3, 3, (i, j) => (i === j ? -0.2 : 0.1));
  expect(() => solveLyapunov(tanks, Matrix.identity(3))).toThrow("no unique solution");
  expect(() => solveDiscreteLyapunov(plus(tanks, Matrix.identity(3)), Matrix.identity(3))).toThrow("multiply to 1");
  expect(solveLyapunov(Matrix.diagonal([-1e-10, -1e10]), Matrix.identity(2)).get(0, 0)).toBeCloseTo(5e9, 4);
});

test.each([false, true])("solving half of a symmetric equation leaves only rounding (discrete: %s)", (discrete) => {
  forEachIllConditionedMatrix({ largest: 70, square: true, runs: 4 }, (A, seed) => {
    const form = schur(A);
    const unit = Math.max(1e-3 * frobeniusNorm(A), ...form.values.map(({ re, im }) => Math.hypot(re, im))) || 1;
    const inside = scale(form.T, 0.95 / unit);
    const [T, F] = [discrete ? inside : shiftDiagonal(inside, -1), createRandomMatrix(A.rows, A.rows, seed)];
    const C = plus(F, transpose(F));
    const X = withWorkspace((space, kernels) => {
      const x = space.copyIn(C);
      kernels.solveLyapunov(space.copyIn(T), x, discrete);
      return space.copyOut(x);
    });
    const image = discrete ? minus(timesTranspose(times(T, X), T), X) : plus(times(T, X), timesTranspose(X, T));
    expectRounding(image, C, (discrete ? 1 + frobeniusNorm(T) ** 2 : frobeniusNorm(T)) * frobeniusNorm(X));
  });
});
