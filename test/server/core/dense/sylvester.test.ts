import { expect, test } from "vitest";
import { plus, scale, shiftDiagonal } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times } from "../../../../server/core/dense/product";
import { schur } from "../../../../server/core/dense/schur";
import { solveSylvester, solveTriangularSylvester } from "../../../../server/core/dense/sylvester";
import { expectRounding, forEachIllConditionedMatrix, createRandomMatrix } from "../../../support/matrices";

test("the residual is at the level of rounding", () => {
  forEachIllConditionedMatrix({ largest: 70, square: true }, (A, seed) => {
    const B = scale(shiftDiagonal(createRandomMatrix(seed % 31, seed % 31, seed + 1), 0.5), frobeniusNorm(A) || 1);
    const C = createRandomMatrix(A.rows, B.rows, seed + 2);
    const expectSolution = (S, T, X) =>
      expectRounding(plus(times(S, X), times(X, T)), C, (frobeniusNorm(S) + frobeniusNorm(T)) * frobeniusNorm(X));
    const [S, T] = [schur(A).T, schur(B).T];
    expectSolution(S, T, solveTriangularSylvester(S, T, C));
    expectSolution(A, B, solveSylvester(A, B, C));
  });
});

test("names the eigenvalues that make it singular", () => {
  const [A, B, C] = [Matrix.diagonal([1, 2]), Matrix.scalar(-2), Matrix.column([1, 1])];
  expect(() => solveSylvester(A, B, C)).toThrow("the eigenvalues 2 and -2 add up to 0");
  expect(() => solveTriangularSylvester(A, B, C)).toThrow("add up to 0");
  expect(() => solveSylvester(A, A, C)).toThrow("must be 2×2, but is 2×1");
});
