import { expect, test } from "vitest";
import { selectColumns } from "../../../../server/core/dense/blocks";
import { getDiagonal, transpose } from "../../../../server/core/dense/entrywise";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times } from "../../../../server/core/dense/product";
import { createReflector, pivotedQr, qr, reflectColumns, reflectRows } from "../../../../server/core/dense/qr";
import {
  expectOrthonormal,
  expectRounding,
  expectUpper,
  FAMILIES,
  forEachIllConditionedMatrix,
} from "../../../support/matrices";

test.each([false, true])("Q·R is A (full: %s)", (full) => {
  forEachIllConditionedMatrix({ largest: 130 }, (A) => {
    const { Q, R } = qr(A, { full });
    expect(Q.cols).toBe(full ? A.rows : Math.min(A.rows, A.cols));
    expectOrthonormal(Q);
    expectUpper(R);
    expectRounding(times(Q, R), A);
  });
});

test("pivoting makes the diagonal fall", () => {
  forEachIllConditionedMatrix({ largest: 90 }, (A) => {
    const { Q, R, permutation } = pivotedQr(A);
    expectOrthonormal(Q);
    expectRounding(times(Q, R), selectColumns(A, permutation));
    const sizes = getDiagonal(R).map(Math.abs);
    expect(sizes.every((size, k) => k === 0 || size <= sizes[k - 1] * (1 + 1e-6) + 1e-300)).toBe(true);
  });
});

test.each(["random", "huge", "tiny"])("a reflector leaves one entry of a %s vector", (family) => {
  for (const kept of [0, 3]) {
    const A = FAMILIES[family](6, 3, 1);
    const [At, size] = [transpose(A), frobeniusNorm(A)];
    const mirror = createReflector(A.getColumnView(0).subarray(2), kept);
    reflectRows(A, mirror, 2);
    reflectColumns(At, mirror, 2);
    for (let k = 0; k < 4; k++) expect(A.get(2 + k, 0) / mirror.beta).toBeCloseTo(k === kept ? 1 : 0, 14);
    expect(frobeniusNorm(A) / size).toBeCloseTo(1, 14);
    expectRounding(transpose(At), A);
  }
});
