// Scalar functions applied entry by entry. A sparse matrix stays sparse wherever its zeros stay zero.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { countOperations, reserveMemory } from "../base/execution-context";
import { formatComplex, formatSize } from "../base/format";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { removeStoredZeros, SparseBuilder, toSparse, withValues, type SparseMatrix } from "../sparse/sparse-matrix";
import { getEntry, getStoredValues, isScalar, toFull, toRealIfPossible, type Numeric } from "./numeric";

/** `real` serves real arguments, unless it gives NaN and `complex` has an answer, as for sqrt(−1). */
export interface UnaryOperation {
  /** Absent when `complex` serves every argument. */
  readonly real?: (x: number) => number;
  complex(x: z.Complex): z.Complex;
  /** Whether a real argument can have a complex result. */
  readonly promotesToComplex?: boolean;
}

export interface BinaryOperation {
  /** What fails when sizes differ: "cannot add". */
  readonly verb: string;
  real(x: number, y: number): number;
  complex(x: z.Complex, y: z.Complex): z.Complex;
  readonly promotesToComplex?: boolean;
  /** Where a zero operand makes the result zero, so that a sparse operand there makes it sparse. */
  readonly absorbingZero?: "left" | "either";
}

export function applyUnary(f: UnaryOperation, x: z.Complex): z.Complex {
  if (x.im !== 0 || !f.real) return f.complex(x);
  const value = f.real(x.re);
  return f.promotesToComplex && Number.isNaN(value) && !Number.isNaN(x.re)
    ? f.complex(z.complex(x.re))
    : z.complex(value);
}

export function applyBinary(f: BinaryOperation, x: z.Complex, y: z.Complex): z.Complex {
  if (x.im !== 0 || y.im !== 0) return f.complex(x, y);
  const value = f.real(x.re, y.re);
  const mayBeComplex = f.promotesToComplex && Number.isNaN(value) && !Number.isNaN(x.re) && !Number.isNaN(y.re);
  return mayBeComplex ? f.complex(z.complex(x.re), z.complex(y.re)) : z.complex(value);
}

const isZero = ({ re, im }: z.Complex): boolean => re === 0 && im === 0;
const ZERO = z.complex(0);
const CHUNK_LENGTH = 4096;

/** A matrix stored as `like` is, with value k from `computeReal` if that is given and settles it, else from `computeComplex`. */
function tabulate(
  like: Numeric,
  promotesToComplex: boolean | undefined,
  computeReal: ((k: number) => number) | undefined,
  computeComplex: (k: number) => z.Complex,
): Numeric {
  const { length, byteLength } = getStoredValues(like).re;
  reserveMemory(byteLength);
  const re = new Float64Array(length);
  let im: Float64Array | undefined;
  for (let start = 0; computeReal && start < length; start += CHUNK_LENGTH) {
    const end = Math.min(start + CHUNK_LENGTH, length);
    countOperations(end - start);
    for (let k = start; k < end; k++) re[k] = computeReal(k);
  }
  if (!computeReal || (promotesToComplex && re.includes(NaN))) {
    im = new Float64Array(re.length);
    for (let k = 0; k < length; k++) {
      countOperations(8);
      ({ re: re[k], im: im[k] } = computeComplex(k));
    }
  }
  if (like.kind === "sparse") return removeStoredZeros(withValues(like, re, im));
  const toMatrix = (data: Float64Array): Matrix => new Matrix(like.rows, like.cols, data);
  return im ? toRealIfPossible(new ComplexMatrix(toMatrix(re), toMatrix(im))) : toMatrix(re);
}

/** Applies `f` to each entry of `A`. A sparse `A` gives a sparse result if f(0) is 0. */
export function mapEntries(f: UnaryOperation, A: Numeric): Numeric {
  const source = A.kind === "sparse" && !isZero(applyUnary(f, ZERO)) ? toFull(A) : A;
  const { re, im } = getStoredValues(source);
  const { real } = f;
  const computeReal = im || !real ? undefined : (k: number): number => real(re[k]);
  return tabulate(source, f.promotesToComplex, computeReal, (k) => applyUnary(f, z.complex(re[k], im?.[k])));
}

/**
 * One of the two may be a scalar, which then meets every entry of the other.
 * @throws SsmError if neither is a scalar and their sizes differ.
 */
export function zipEntries(f: BinaryOperation, A: Numeric, B: Numeric): Numeric {
  if (isScalar(B)) return mapEntries(withRight(f, getEntry(B, 0, 0)), A);
  if (isScalar(A)) return mapEntries(withLeft(f, getEntry(A, 0, 0)), B);
  if (A.rows !== B.rows || A.cols !== B.cols) {
    const hint = A.rows === B.cols && A.cols === B.rows ? "; transpose one with '" : "";
    throw new SsmError(
      "shape",
      `cannot ${f.verb} a ${formatSize(A)} and a ${formatSize(B)} matrix: their sizes differ${hint}`,
    );
  }
  if (A.kind === "sparse" && B.kind === "sparse" && isZero(applyBinary(f, ZERO, ZERO))) return zipSparse(f, A, B);
  const result = zipDense(f, toFull(A), toFull(B));
  const leftAbsorbs = A.kind === "sparse" && f.absorbingZero !== undefined;
  const rightAbsorbs = B.kind === "sparse" && f.absorbingZero === "either";
  return leftAbsorbs || rightAbsorbs ? toSparse(result) : result;
}

function withRight(f: BinaryOperation, y: z.Complex): UnaryOperation {
  const real = y.im === 0 ? (x: number): number => f.real(x, y.re) : undefined;
  return { real, complex: (x) => applyBinary(f, x, y), promotesToComplex: f.promotesToComplex };
}

function withLeft(f: BinaryOperation, x: z.Complex): UnaryOperation {
  const real = x.im === 0 ? (y: number): number => f.real(x.re, y) : undefined;
  return { real, complex: (y) => applyBinary(f, x, y), promotesToComplex: f.promotesToComplex };
}

function zipDense(f: BinaryOperation, A: Numeric, B: Numeric): Numeric {
  const [a, b] = [getStoredValues(A), getStoredValues(B)];
  const computeReal = a.im || b.im ? undefined : (k: number): number => f.real(a.re[k], b.re[k]);
  return tabulate(A, f.promotesToComplex, computeReal, (k) =>
    applyBinary(f, z.complex(a.re[k], a.im?.[k]), z.complex(b.re[k], b.im?.[k])),
  );
}

function zipSparse(f: BinaryOperation, A: SparseMatrix, B: SparseMatrix): SparseMatrix {
  const result = new SparseBuilder(A.rows, A.cols, Math.min(A.nonzeros + B.nonzeros, A.rows * A.cols));
  for (let j = 0, p = 0, q = 0; j < A.cols; j++) {
    while (p < A.columnStart[j + 1] || q < B.columnStart[j + 1]) {
      const rowA = p < A.columnStart[j + 1] ? A.rowIndex[p] : A.rows;
      const rowB = q < B.columnStart[j + 1] ? B.rowIndex[q] : A.rows;
      const x = rowA <= rowB ? z.complex(A.re[p], A.im?.[p]) : ZERO;
      const y = rowB <= rowA ? z.complex(B.re[q], B.im?.[q]) : ZERO;
      const { re, im } = applyBinary(f, x, y);
      result.push(Math.min(rowA, rowB), re, im);
      if (rowA <= rowB) p++;
      if (rowB <= rowA) q++;
    }
    result.endColumn();
  }
  return result.finish();
}

export type Comparison = "==" | "!=" | "~=" | "<" | "<=" | ">" | ">=";

const TESTS: Record<Comparison, (x: number, y: number) => boolean> = {
  "==": (x, y) => x === y,
  "!=": (x, y) => x !== y,
  "~=": (x, y) => x !== y,
  "<": (x, y) => x < y,
  "<=": (x, y) => x <= y,
  ">": (x, y) => x > y,
  ">=": (x, y) => x >= y,
};

/** 1 where the comparison holds and 0 elsewhere; sparse if the operands are and it fails between zeros. */
export function compare(operator: Comparison, A: Numeric, B: Numeric): Numeric {
  const test = TESTS[operator];
  const complex = (x: z.Complex, y: z.Complex): z.Complex => {
    if (operator === "==") return z.complex(Number(x.re === y.re && x.im === y.im));
    if (operator === "!=" || operator === "~=") return z.complex(Number(x.re !== y.re || x.im !== y.im));
    // MATLAB compares real parts and Octave moduli, so either guess would mislead someone.
    const complexOperand = formatComplex(x.im === 0 ? y : x);
    throw new SsmError(
      "argument",
      `${operator} needs real numbers, but one is ${complexOperand}; compare real(…) or abs(…)`,
    );
  };
  return zipEntries({ verb: "compare", real: (x, y) => Number(test(x, y)), complex }, A, B);
}
