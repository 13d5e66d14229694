import { test } from "vitest";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times, transposeTimes } from "../../../../server/core/dense/product";
import { computeStaircase } from "../../../../server/core/systems/controllability-tests";
import {
  createRandomMatrix,
  expectOrthonormal,
  expectRounding,
  forEachIllConditionedMatrix,
} from "../../../support/matrices";

test("the basis is orthonormal, holds B and is invariant to rounding, for hard matrices", () => {
  forEachIllConditionedMatrix({ largest: 60, square: true, runs: 4 }, (A, seed) => {
    const B = createRandomMatrix(A.rows, 1 + (seed % 5), seed);
    const [sizeA, sizeB] = [A, B].map(frobeniusNorm);
    const { basis } = computeStaircase(A, B, { A: 8 * Number.EPSILON * sizeA, B: 8 * Number.EPSILON * sizeB });
    const projected = (X) => times(basis, transposeTimes(basis, X));
    expectOrthonormal(basis);
    expectRounding(projected(B), B);
    expectRounding(projected(times(A, basis)), times(A, basis), sizeA);
  });
});
