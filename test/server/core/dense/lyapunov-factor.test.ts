import { expect, test } from "vitest";
import { abs } from "../../../../server/core/base/complex";
import { minus, negate, plus, scale, shiftDiagonal, transpose } from "../../../../server/core/dense/entrywise";
import { solveLyapunovFactor } from "../../../../server/core/dense/lyapunov";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times, timesTranspose, transposeTimes } from "../../../../server/core/dense/product";
import { schur } from "../../../../server/core/dense/schur";
import { computeSingularValues } from "../../../../server/core/dense/svd";
import { createRandomMatrix, expectRounding, FAMILIES, forEachIllConditionedMatrix } from "../../../support/matrices";

function expectFactor(A, B, options = {}) {
  const Z = solveLyapunovFactor(schur(A), B, options);
  const [F, X, Q] = [options.transposed ? transpose(A) : A, timesTranspose(Z, Z), timesTranspose(B, B)];
  const size = frobeniusNorm(A);
  if (options.discrete) expectRounding(minus(X, timesTranspose(times(F, X), F)), Q, (1 + size ** 2) * frobeniusNorm(X));
  else expectRounding(plus(times(F, X), timesTranspose(X, F)), negate(Q), 2 * size * frobeniusNorm(X));
}

function stabilized(A, discrete) {
  const { values } = schur(A);
  const margin = 0.02 * frobeniusNorm(A) || 1;
  if (discrete) return scale(A, 1 / (Math.max(0, ...values.map(abs)) + margin));
  return shiftDiagonal(A, -Math.max(0, ...values.map(({ re }) => re)) - margin);
}

test.each([false, true])("solves the equation for inputs of any number and rank (discrete: %s)", (discrete) => {
  forEachIllConditionedMatrix({ largest: 90, square: true }, (A, seed) => {
    const inputs = [FAMILIES.random, FAMILIES.lowRank, FAMILIES.sparse, FAMILIES.graded, FAMILIES.zero][seed % 5];
    const B = inputs(A.rows, [0, 1, 1, 2, 3, 40, 100][seed % 7], seed + 1);
    expectFactor(stabilized(A, discrete), B, { discrete, transposed: seed % 2 === 1 });
  });
});

test.each([false, true])("copes with a pair that is barely complex, so barely reachable (discrete: %s)", (discrete) => {
  for (const [b, c] of [
    [1e-9, -1e-9],
    [1e-17, -1e-17],
    [1, -1e-30],
    [1e-30, -1],
  ]) {
    const A = Matrix.fromRows([
      [-0.3, 1, 2],
      [0, -0.5, b],
      [0, c, -0.5],
    ]);
    for (const B of [Matrix.column([1, 1, 1]), Matrix.column([1, 1, 0]), Matrix.column([1, 0, 1])]) {
      expectFactor(A, B, { discrete });
    }
  }
});

test("Hankel values far below √ε keep their digits", () => {
  // Ober's balanced form: with b = c = √σ and aᵢⱼ = −bᵢ·bⱼ/(σᵢ + σⱼ), both Gramians are diag(σ).
  const expected = Array.from({ length: 13 }, (_, k) => 10 ** -k);
  const B = Matrix.column(expected.map(Math.sqrt));
  const form = schur(Matrix.build(13, 13, (i, j) => (-B.data[i] * B.data[j]) / (expected[i] + expected[j])));
  const values = computeSingularValues(
    transposeTimes(solveLyapunovFactor(form, B, { transposed: true }), solveLyapunovFactor(form, B)),
  );
  expectRounding(Matrix.column(values), Matrix.column(expected));
});

test("names a mode that is not stable", () => {
  expect(() => solveLyapunovFactor(schur(Matrix.diagonal([-1, 0])), createRandomMatrix(2))).toThrow(
    "the mode at 0 is not stable",
  );
  expect(() => solveLyapunovFactor(schur(Matrix.scalar(-1)), createRandomMatrix(1), { discrete: true })).toThrow(
    "at -1",
  );
});
