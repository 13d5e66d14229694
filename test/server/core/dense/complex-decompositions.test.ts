import { describe, expect, it } from "vitest";
import { complexCholesky } from "../../../../server/core/dense/cholesky";
import { complexSchur, computeComplexEigen } from "../../../../server/core/dense/complex-schur";
import { addComplex, adjoint, computeModuli, scaleByReal } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { complexQr } from "../../../../server/core/dense/qr";
import { complexQz, computeGeneralizedEigen } from "../../../../server/core/dense/qz";
import { complexSvd, computeComplexSingularValues } from "../../../../server/core/dense/svd";
import { computeHermitianEigen } from "../../../../server/core/dense/symmetric-eigen";
import {
  computeComplexNorm,
  createComplexDiagonal,
  createRandomComplex,
  expectComplexRounding,
  expectUnitary,
  forEachIllConditionedComplex,
  multiplyAll,
} from "../../../support/complex-matrices";
import { createRandomMatrix, expectUpper, FAMILIES, forEachIllConditionedMatrix } from "../../../support/matrices";

const SQUARE = { largest: 30, square: true };

describe("complex decompositions of hard matrices", () => {
  it("QR", () => {
    forEachIllConditionedComplex({ largest: 30 }, (A, seed) => {
      const { Q, R } = complexQr(A, { full: seed % 3 === 0 });
      expectUnitary(Q);
      expectUpper(computeModuli(R));
      expectComplexRounding(multiplyAll(Q, R), A);
    });
  });

  it("SVD, whose values are also those found alone", () => {
    forEachIllConditionedComplex({ largest: 30 }, (A) => {
      const { U, values, V } = complexSvd(A);
      [U, V, complexSvd(A, { full: true }).U].forEach(expectUnitary);
      expectComplexRounding(multiplyAll(U, Matrix.diagonal(values), adjoint(V)), A);
      expectComplexRounding(Matrix.column(computeComplexSingularValues(A)), Matrix.column(values));
    });
  });

  it("Schur, from complex and from real input", () => {
    const check = (A) => {
      const { U, T } = complexSchur(A);
      expectUnitary(U);
      expectUpper(computeModuli(T));
      expectComplexRounding(multiplyAll(U, T, adjoint(U)), A);
    };
    forEachIllConditionedComplex(SQUARE, check);
    forEachIllConditionedMatrix(SQUARE, check);
  });

  it("Hermitian eigenvectors", () => {
    forEachIllConditionedComplex(SQUARE, (M) => {
      const A = addComplex(M, adjoint(M));
      const { values, vectors } = computeHermitianEigen(A);
      expectUnitary(vectors);
      expectComplexRounding(multiplyAll(vectors, Matrix.diagonal(values), adjoint(vectors)), A);
    });
  });

  it("QZ, with singular and defective pencils", () => {
    const makers = Object.values(FAMILIES);
    forEachIllConditionedComplex(SQUARE, (A, seed) => {
      const E = makers[(seed >> 4) % makers.length](A.rows, A.rows, seed + 9);
      const { Q, Z, S, T } = complexQz(A, E);
      [Q, Z].forEach(expectUnitary);
      [S, T].forEach((M) => expectUpper(computeModuli(M)));
      expectComplexRounding(multiplyAll(Q, S, adjoint(Z)), A);
      expectComplexRounding(multiplyAll(Q, T, adjoint(Z)), E);
    });
  });
});

describe("eigenvectors", () => {
  it.each([createRandomComplex(25), multiplyAll(createRandomComplex(12, 2), createRandomComplex(2, 12, 5))])(
    "solve A·x = λ·x",
    (A) => {
      const { values, vectors } = computeComplexEigen(A);
      expect(computeComplexNorm(vectors) ** 2).toBeCloseTo(A.rows, 10);
      expectComplexRounding(
        multiplyAll(A, vectors),
        multiplyAll(vectors, createComplexDiagonal(values)),
        computeComplexNorm(A),
      );
    },
  );

  it.each([createRandomComplex(15), createRandomMatrix(15)])("solve A·x = λ·E·x", (A) => {
    const E = createRandomMatrix(15, 15, 4);
    const { values, vectors } = computeGeneralizedEigen(A, E);
    const L = createComplexDiagonal(values);
    expectComplexRounding(
      multiplyAll(A, vectors),
      multiplyAll(E, vectors, L),
      computeComplexNorm(A) + computeComplexNorm(E) * computeComplexNorm(L),
    );
  });
});

describe("complexCholesky", () => {
  const M = createRandomComplex(20, 12);
  const A = multiplyAll(adjoint(M), M);

  it("factors a positive definite matrix", () => {
    const R = complexCholesky(A);
    expectUpper(computeModuli(R));
    expectComplexRounding(multiplyAll(adjoint(R), R), A);
  });

  it("rejects another", () => expect(complexCholesky(scaleByReal(A, -1))).toBeUndefined());
});
