// Real, complex and sparse matrices with whole entries, on which arithmetic is exact.
import { expect } from "vitest";
import { toComplex, toFull, toRealIfPossible } from "../../server/core/algebra/numeric";
import { Random } from "../../server/core/base/random";
import { ComplexMatrix, Matrix } from "../../server/core/dense/matrix";

/** About half of the entries are zero. */
export function createIntegerMatrix(rows, cols, seed, complex = false) {
  const random = new Random(seed);
  const part = () => Matrix.build(rows, cols, () => (random.integerBelow(3) === 0 ? random.integerBelow(9) - 4 : 0));
  return complex ? toRealIfPossible(new ComplexMatrix(part(), part())) : part();
}

/** The same entries, however they are stored. */
export function expectSameEntries(actual, expected) {
  const listed = (A) => [
    A.rows,
    A.cols,
    ...toComplex(toFull(A))
      .entries()
      .flatMap(({ re, im }) => [re + 0, im + 0]),
  ];
  expect(listed(actual)).toEqual(listed(expected));
}

/** Stored by ascending rows, without zeros. */
export function expectCanonicalSparse(A) {
  expect(A.kind).toBe("sparse");
  for (let j = 0; j < A.cols; j++)
    for (let k = A.columnStart[j]; k < A.columnStart[j + 1]; k++) {
      expect(k === A.columnStart[j] || A.rowIndex[k - 1] < A.rowIndex[k]).toBe(true);
      expect(A.re[k] !== 0 || (A.im?.[k] ?? 0) !== 0).toBe(true);
    }
}
