import { inverse } from "ml-matrix";
import { expect, test } from "vitest";
import { complex } from "../../../../server/core/base/complex";
import { fromBlocks, getBlock } from "../../../../server/core/dense/blocks";
import { negate, scale, shiftDiagonal } from "../../../../server/core/dense/entrywise";
import {
  computeHessenbergSubdiagonal,
  evaluateHessenbergResponse,
  hessenberg,
} from "../../../../server/core/dense/hessenberg";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times, timesTranspose } from "../../../../server/core/dense/product";
import {
  createRandomMatrix,
  expectOrthonormal,
  expectRounding,
  expectUpper,
  forEachIllConditionedMatrix,
  fromReference,
  toReference,
} from "../../../support/matrices";
import fc from "fast-check";

test("Q·H·Qᵀ is A", () => {
  forEachIllConditionedMatrix({ largest: 150, square: true }, (A) => {
    const { Q, H } = hessenberg(A);
    expectOrthonormal(Q);
    expectUpper(H, 1);
    expectRounding(timesTranspose(times(Q, H), Q), A);
    if (A.rows > 0)
      expect([...computeHessenbergSubdiagonal(A)]).toEqual(
        H.toRows()
          .slice(1)
          .map((row, k) => row[k]),
      );
  });
});

const PATTERNS = [
  (i, j) => i <= j + 1,
  (i, j) => Math.abs(i - j) <= 1,
  (i, j) => i >> 1 === j >> 1,
  (i, j) => i >> 1 <= j >> 1,
  (i, j) => i <= j + 1 && (i * 7 + j * 3) % 5 < 2,
];

test("agrees with the inverse of the real form of p·I − H", () => {
  const side = fc.integer({ min: 1, max: 9 });
  const points = [complex(0, 0.3), complex(-0.5, 2), complex(7), complex(0, 9), complex(1, -1)];
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 25 }), side, side, fc.constantFrom(...PATTERNS), (n, m, p, pattern) => {
      const [full, B, C] = [createRandomMatrix(n), createRandomMatrix(n, m, 2), createRandomMatrix(p, n, 3)];
      const H = Matrix.build(n, n, (i, j) => (pattern(i, j) ? full.get(i, j) : 0));
      evaluateHessenbergResponse(H, B, C, points).forEach(({ re, im }, k) => {
        const [X, Y] = [shiftDiagonal(negate(H), points[k].re), scale(Matrix.identity(n), points[k].im)];
        const real = fromBlocks([
          [X, negate(Y)],
          [Y, X],
        ]);
        const resolvent = fromReference(inverse(toReference(real)));
        const size = frobeniusNorm(real) * frobeniusNorm(resolvent) ** 2 * frobeniusNorm(B) * frobeniusNorm(C);
        expectRounding(re, times(C, getBlock(resolvent, 0, n, 0, n), B), size);
        expectRounding(im, times(C, getBlock(resolvent, n, 2 * n, 0, n), B), size);
      });
    }),
    { numRuns: 80 },
  );
});

test("is infinite at a pole, and 0 at infinity or without states", () => {
  const one = Matrix.scalar(1);
  const responses = evaluateHessenbergResponse(one, one, one, [complex(1), complex(0, Infinity), complex(3)]);
  expect(responses.map((response) => response.get(0, 0).re)).toEqual([Infinity, 0, 0.5]);
  const [empty] = evaluateHessenbergResponse(new Matrix(0, 0), new Matrix(0, 2), new Matrix(1, 0), [complex(1)]);
  expect(empty.re.toRows()).toEqual([[0, 0]]);
});
