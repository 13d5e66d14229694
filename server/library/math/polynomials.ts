import { mapEntries } from "../../core/algebra/entries";
import { isEmpty, isVector, toComplex, toFull, type Numeric } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatSize } from "../../core/base/format";
import { computeComplexEigenvalues } from "../../core/dense/complex-schur";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { computeEigenvalues } from "../../core/dense/schur";
import { findComplexRoots, fromRoots } from "../../core/polynomial/roots";
import { define, MAIN_VALUE, optional, required, type LibraryPart } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import { complexVector, numeric } from "../parameters";
import { anyVector } from "./parameters";
import * as cpoly from "../../core/polynomial/complex-polynomial";
import * as poly from "../../core/polynomial/polynomial";

const p = required(complexVector, "The coefficients, highest power first.");

const getEntries = (A: Numeric): cpoly.ComplexPolynomial => toComplex(toFull(A)).entries();

function computeCharacteristicPolynomial(A: Numeric): Numeric {
  const isList = isVector(A) || isEmpty(A);
  if (!isList && A.rows !== A.cols) {
    throw new SsmError("shape", `poly needs a vector of roots or a square matrix, not ${formatSize(A)}`, "r");
  }
  const dense = toFull(A);
  const values = isList
    ? getEntries(A)
    : dense.kind === "matrix"
      ? computeEigenvalues(dense)
      : computeComplexEigenvalues(dense);
  return cpoly.isSelfConjugate(values) ? Matrix.row(fromRoots(values)) : ComplexMatrix.row(cpoly.fromRoots(values));
}

export const polynomials: LibraryPart = {
  group: "Polynomials",
  functions: [
    define({
      name: "roots",
      summary: "The roots of a polynomial, as a column by descending real part.",
      parameters: { p },
      example: "roots([1, 3, 2])",
      run: ({ p }) => ComplexMatrix.column(findComplexRoots(p)),
    }),
    define({
      name: "poly",
      summary: "The monic polynomial with the given roots, or the characteristic polynomial of a matrix.",
      parameters: { r: required(numeric, "A vector of roots, or a square matrix.") },
      example: "poly([-1 + 2i, -1 - 2i])",
      run: ({ r }) => computeCharacteristicPolynomial(r),
    }),
    define({
      name: "polyval",
      summary: "The value of a polynomial.",
      parameters: { p, x: required(numeric, "Taken entry by entry.") },
      example: "polyval([1, 3, 2], [0, 1, 1i])",
      run: ({ p, x }) => {
        const coefficients = cpoly.getRealParts(p);
        const real = cpoly.isReal(p) ? (point: number): number => poly.evaluate(coefficients, point) : undefined;
        return mapEntries({ real, complex: (point) => cpoly.evaluate(p, point) }, x);
      },
    }),
    define({
      name: "polyder",
      summary: "The derivative of a polynomial, or of the product of two.",
      parameters: { p, q: optional(complexVector, "A second factor.") },
      example: "polyder([1, 3, 2])",
      run: ({ p, q }) =>
        ComplexMatrix.row(cpoly.mapRealAndImaginary(cpoly.trim(q ? cpoly.multiply(p, q) : p), poly.derivative)),
    }),
    define({
      name: "conv",
      summary: "The product of two polynomials, which is the convolution of two vectors. Columns give a column.",
      parameters: { p: required(anyVector, p.summary), q: required(anyVector, "The other factor.") },
      example: "conv([1, 1], [1, 2])",
      run: ({ p, q }) => {
        const product = cpoly.multiply(getEntries(p), getEntries(q));
        const isColumn = p.cols === 1 && q.cols === 1;
        return isColumn ? ComplexMatrix.column(product) : ComplexMatrix.row(product);
      },
    }),
    define({
      name: "deconv",
      summary: "The quotient of two polynomials: `p = conv(quotient, q) + quotient.remainder`.",
      parameters: { p, q: required(complexVector, "The divisor.") },
      details: { remainder: "What is left, with as many coefficients as p." },
      outputs: { q: MAIN_VALUE, r: "remainder" },
      example: "deconv([1, 3, 3], [1, 1]).remainder",
      run: ({ p, q }) => {
        const { quotient, remainder } = cpoly.divide(p, q);
        return withDetails(ComplexMatrix.row(quotient), { remainder: ComplexMatrix.row(remainder) });
      },
    }),
  ],
};
