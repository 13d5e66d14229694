// The language's operators on real, complex and sparse matrices. They check shapes, and a scalar broadcasts.
import * as z from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { formatComplex, formatCount, formatSize } from "../base/format";
import { minus, plus } from "../dense/entrywise";
import { complexExpm, expm } from "../dense/expm";
import { Matrix } from "../dense/matrix";
import { logm, sqrtm } from "../dense/principal-functions";
import { sparseIdentity } from "../sparse/sparse-matrix";
import { mapEntries, zipEntries } from "./entries";
import { solveLinear } from "./linear-solve";
import { createScalarMatrix, getEntry, isScalar, toFull, toRealIfPossible, type Numeric } from "./numeric";
import { multiply, transpose } from "./product";
import { DIFFERENCE, POWER, powerBySquaring, PRODUCT, QUOTIENT, SUM } from "./scalar-functions";

export { multiply, transpose } from "./product";

const isSameSize = (A: Numeric, B: Numeric): boolean => A.rows === B.rows && A.cols === B.cols;

export const add = (A: Numeric, B: Numeric): Numeric =>
  A.kind === "matrix" && B.kind === "matrix" && isSameSize(A, B) ? plus(A, B) : zipEntries(SUM, A, B);

export const subtract = (A: Numeric, B: Numeric): Numeric =>
  A.kind === "matrix" && B.kind === "matrix" && isSameSize(A, B) ? minus(A, B) : zipEntries(DIFFERENCE, A, B);

export const multiplyEntries = (A: Numeric, B: Numeric): Numeric => zipEntries(PRODUCT, A, B);
export const divideEntries = (A: Numeric, B: Numeric): Numeric => zipEntries(QUOTIENT, A, B);
export const powerEntries = (A: Numeric, B: Numeric): Numeric => zipEntries(POWER, A, B);

export const negate = (A: Numeric): Numeric => mapEntries({ real: (x) => -x, complex: (x) => z.scale(x, -1) }, A);

/** A \ B: the solution of A·X = B, in the least-squares sense when A is not square. */
export function leftDivide(A: Numeric, B: Numeric): Numeric {
  if (isScalar(A)) return divideEntries(B, A);
  if (A.rows !== B.rows) {
    const hint = B.rows === 1 && B.cols === A.rows ? "; transpose B with '" : "";
    const sizes = `A is ${formatSize(A)} and B is ${formatSize(B)}`;
    throw new SsmError("shape", `A \\ B needs ${formatCount(A.rows, "row")} in B, but ${sizes}${hint}`);
  }
  return solveLinear(A, B);
}

/** A / B: the solution of X·B = A. */
export function rightDivide(A: Numeric, B: Numeric): Numeric {
  if (isScalar(B)) return divideEntries(A, B);
  // MATLAB takes 1 / [1; 2] as a least-squares problem, where ./ is nearly always meant.
  if (A.cols !== B.cols || isScalar(A)) {
    const sizes = `cannot divide a ${formatSize(A)} by a ${formatSize(B)} matrix`;
    const hint = isScalar(A) ? "./ divides entry by entry, and inv inverts" : "their numbers of columns differ";
    throw new SsmError("shape", `${sizes}: ${hint}`);
  }
  return transpose(solveLinear(transpose(B, false), transpose(A, false)), false);
}

export const power = (A: Numeric, B: Numeric): Numeric =>
  isScalar(A) && isScalar(B) ? powerEntries(A, B) : matrixPower(A, B);

function computeIntegerPower(A: Numeric, exponent: number): Numeric {
  const identity = A.kind === "sparse" ? sparseIdentity(A.rows) : Matrix.identity(A.rows);
  if (exponent === 0) return identity;
  return powerBySquaring(exponent > 0 ? A : solveLinear(A, identity), Math.abs(exponent), multiply);
}

/** expm(factor·A) */
function computeScaledExponential(factor: z.Complex, A: Numeric): Numeric {
  const scaled = toFull(multiply(createScalarMatrix(factor), A));
  return scaled.kind === "matrix" ? expm(scaled) : toRealIfPossible(complexExpm(scaled));
}

/** The principal value of A^B, where one is a square matrix and the other a scalar. */
export function matrixPower(A: Numeric, B: Numeric): Numeric {
  if (A.rows !== A.cols || B.rows !== B.cols || !(isScalar(A) || isScalar(B))) {
    const sizes = `${formatSize(A)} and ${formatSize(B)}`;
    throw new SsmError("shape", `^ needs a square matrix and a scalar, not ${sizes}; .^ works entry by entry`);
  }
  if (isScalar(A)) {
    const base = getEntry(A, 0, 0);
    if (z.abs(base) === 0) throw new SsmError("numeric", "0 to the power of a matrix is not defined");
    return computeScaledExponential(z.log(base), B);
  }
  const exponent = getEntry(B, 0, 0);
  if (!Number.isFinite(z.abs(exponent))) {
    throw new SsmError("argument", `a matrix power needs a finite exponent, not ${formatComplex(exponent)}`);
  }
  if (exponent.im === 0 && Number.isInteger(exponent.re)) return computeIntegerPower(A, exponent.re);
  // A singular matrix has no logarithm, but may well have a square root.
  if (exponent.im === 0 && Number.isInteger(2 * exponent.re))
    return computeIntegerPower(sqrtm(toFull(A)), 2 * exponent.re);
  const logarithm = tryCompute(() => logm(toFull(A)));
  if (!(logarithm instanceof SsmError)) return computeScaledExponential(exponent, logarithm);
  throw new SsmError(
    logarithm.code,
    `the power ${formatComplex(exponent)} goes through logm, and ${logarithm.message}`,
  );
}
