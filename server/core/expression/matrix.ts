// Matrices of graph nodes and their algebra.
import { leftDivide, rightDivide, transpose } from "../algebra/arithmetic";
import { isComplex, toFull, type Numeric } from "../algebra/numeric";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatSize } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { Matrix } from "../dense/matrix";
import { toSparse } from "../sparse/sparse-matrix";
import { SCALAR_FUNCTIONS } from "./functions";
import type { ExpressionGraph, NodeId } from "./graph";

export interface Size {
  readonly rows: number;
  readonly cols: number;
}

/** Cofactor expansion takes n·2ⁿ products for each cofactor. */
const MAX_COFACTOR_ROWS = 8;
/** A recorded solve takes 2n³ nodes, so a larger one is faster as a library call. */
const MAX_SOLVE_ROWS = 16;

const range = (length: number): number[] => Array.from({ length }, (_, k) => k);

/** The value that replaces a numeric matrix while equations are recorded. */
export class ExpressionMatrix {
  readonly kind = "expression";

  /** @param entries In column-major order. */
  constructor(
    readonly graph: ExpressionGraph,
    readonly rows: number,
    readonly cols: number,
    readonly entries: readonly NodeId[],
  ) {}

  /** @param getEntry Receives the column-major index. */
  static build(graph: ExpressionGraph, { rows, cols }: Size, getEntry: (index: number) => NodeId): ExpressionMatrix {
    checkAllocationLimit(rows, cols);
    const entries: NodeId[] = [];
    for (let index = 0; index < rows * cols; index++) {
      if (index % 256 === 255) throwIfCancelled();
      entries.push(getEntry(index));
    }
    return new ExpressionMatrix(graph, rows, cols, entries);
  }

  /** @throws SsmError if `A` is complex. */
  static from(graph: ExpressionGraph, A: Operand): ExpressionMatrix {
    if (A instanceof ExpressionMatrix) return A;
    const { data } = toFull(checkReal(A)) as Matrix;
    return ExpressionMatrix.build(graph, A, (index) => graph.constant(data[index]));
  }

  get isConstant(): boolean {
    return this.entries.every((node) => this.graph.isConstant(node));
  }

  /** The entry at a column-major index. A scalar is broadcast. */
  at(index: number): NodeId {
    return this.entries[this.entries.length === 1 ? 0 : index];
  }

  getColumn(j: number): NodeId[] {
    return this.entries.slice(j * this.rows, (j + 1) * this.rows);
  }

  /** The values at the recording point. */
  getValues(): Matrix {
    const values = Float64Array.from(this.entries, (node) => this.graph.values[node]);
    return new Matrix(this.rows, this.cols, values);
  }

  map(transform: (node: NodeId) => NodeId): ExpressionMatrix {
    return ExpressionMatrix.build(this.graph, this, (index) => transform(this.entries[index]));
  }

  /** Combines corresponding entries. Throws a `shape` SsmError unless the sizes are equal or one is 1×1. */
  zip(other: ExpressionMatrix, combine: (a: NodeId, b: NodeId) => NodeId): ExpressionMatrix {
    if (!isScalar(this) && !isScalar(other) && (this.rows !== other.rows || this.cols !== other.cols))
      throw new SsmError("shape", `the sizes ${formatSize(this)} and ${formatSize(other)} differ`);
    return ExpressionMatrix.build(this.graph, isScalar(this) ? other : this, (k) => combine(this.at(k), other.at(k)));
  }

  transpose(): ExpressionMatrix {
    const { graph, rows, cols, entries } = this;
    const size = { rows: cols, cols: rows };
    return ExpressionMatrix.build(graph, size, (k) => entries[Math.floor(k / cols) + (k % cols) * rows]);
  }
}

/** A numeric operand stays numeric, so that products can use its sparsity. */
export type Operand = ExpressionMatrix | Numeric;

const isScalar = ({ rows, cols }: Size): boolean => rows * cols === 1;

function checkReal(A: Numeric): Numeric {
  if (isComplex(A)) throw new SsmError("argument", "it uses complex numbers");
  return A;
}

export function zipOperands(
  graph: ExpressionGraph,
  A: Operand,
  B: Operand,
  combine: (a: NodeId, b: NodeId) => NodeId,
): ExpressionMatrix {
  return ExpressionMatrix.from(graph, A).zip(ExpressionMatrix.from(graph, B), combine);
}

export function recordInnerProduct(graph: ExpressionGraph, a: readonly NodeId[], b: readonly NodeId[]): NodeId {
  return graph.sum(a.map((factor, k) => graph.multiply(factor, b[k])));
}

/** Kᵀ·X, from the nonzeros of K. */
function multiplyTransposed(K: Numeric, { graph, rows, cols, entries }: ExpressionMatrix): ExpressionMatrix {
  const { columnStart, rowIndex, re } = toSparse(checkReal(K));
  return ExpressionMatrix.build(graph, { rows: K.cols, cols }, (k) => {
    const [start, end, offset] = [
      columnStart[k % K.cols],
      columnStart[(k % K.cols) + 1],
      Math.floor(k / K.cols) * rows,
    ];
    const terms = Array.from(rowIndex.subarray(start, end), (row) => entries[offset + row]);
    return graph.sum(terms, Array.from(re.subarray(start, end)));
  });
}

/** A·B. Throws a `shape` SsmError if neither is a scalar and the inner sizes differ. */
export function recordProduct(graph: ExpressionGraph, A: Operand, B: Operand): ExpressionMatrix {
  if (isScalar(A) || isScalar(B)) return zipOperands(graph, A, B, (a, b) => graph.multiply(a, b));
  if (A.cols !== B.rows)
    throw new SsmError("shape", `the inner sizes of this product, ${A.cols} and ${B.rows}, differ`);
  if (!(A instanceof ExpressionMatrix)) return multiplyTransposed(transpose(A, false), ExpressionMatrix.from(graph, B));
  const transposed = A.transpose();
  if (!(B instanceof ExpressionMatrix)) return multiplyTransposed(B, transposed).transpose();
  checkAllocationLimit(A.rows * B.cols, A.cols);
  return ExpressionMatrix.build(graph, { rows: A.rows, cols: B.cols }, (k) =>
    recordInnerProduct(graph, transposed.getColumn(k % A.rows), B.getColumn(Math.floor(k / A.rows))),
  );
}

/**
 * A \ B for a square A, by modified Gram–Schmidt on the equilibrated [A B], which is backward stable without pivoting
 * (Björck, "Solving linear least squares problems by Gram-Schmidt orthogonalization").
 *
 * @throws SsmError if the sizes differ or A has more than MAX_SOLVE_ROWS rows.
 */
function recordSolve(A: ExpressionMatrix, B: ExpressionMatrix): ExpressionMatrix {
  const { graph, rows: n } = checkSquare(A);
  if (B.rows !== n) throw new SsmError("shape", `the matrices of this division have ${n} and ${B.rows} rows`);
  if (n > MAX_SOLVE_ROWS)
    throw new SsmError("argument", `its matrix depends on the states and has over ${MAX_SOLVE_ROWS} rows`);
  const rowNorms = range(n).map((i) => {
    const row = range(n).map((j) => A.entries[i + j * n]);
    return graph.call(SCALAR_FUNCTIONS.sqrt, recordInnerProduct(graph, row, row));
  });
  const columns = [A, B].flatMap((X) =>
    range(X.cols).map((j) => X.getColumn(j).map((node, i) => graph.divide(node, rowNorms[i]))),
  );
  // Row i of the unit upper triangular factor, continued through the columns of B.
  const R = range(n).map((i) => {
    const squaredNorm = recordInnerProduct(graph, columns[i], columns[i]);
    return columns.map((column, j) => {
      if (j <= i) return NaN;
      const coefficient = graph.divide(recordInnerProduct(graph, columns[i], column), squaredNorm);
      columns[j] = column.map((node, k) => graph.subtract(node, graph.multiply(coefficient, columns[i][k])));
      return coefficient;
    });
  });
  const entries = range(B.cols).flatMap((j) =>
    R.reduceRight(
      (solved, row, i) => [
        graph.subtract(row[n + j], recordInnerProduct(graph, row.slice(i + 1, n), solved)),
        ...solved,
      ],
      [],
    ),
  );
  return new ExpressionMatrix(graph, n, B.cols, entries);
}

/** A \ B. A non-constant matrix A has the restrictions of `recordInverse`. */
export function recordLeftDivision(graph: ExpressionGraph, A: Operand, B: Operand): ExpressionMatrix {
  if (isScalar(A)) return zipOperands(graph, B, A, (b, a) => graph.divide(b, a));
  if (A instanceof ExpressionMatrix && !graph.isSymbolic) return recordSolve(A, ExpressionMatrix.from(graph, B));
  const inverse = A instanceof ExpressionMatrix ? recordInverse(A) : leftDivide(A, Matrix.identity(A.rows));
  return recordProduct(graph, inverse, B);
}

/** A / B. A non-constant matrix B has the restrictions of `recordInverse`. */
export function recordRightDivision(graph: ExpressionGraph, A: Operand, B: Operand): ExpressionMatrix {
  if (isScalar(B)) return zipOperands(graph, A, B, (a, b) => graph.divide(a, b));
  const inverse = B instanceof ExpressionMatrix ? recordInverse(B) : rightDivide(Matrix.identity(B.cols), B);
  return recordProduct(graph, A, inverse);
}

/** A^B. Throws an SsmError unless both are scalars or B is a constant integer. */
export function recordPower(graph: ExpressionGraph, A: Operand, B: Operand): ExpressionMatrix {
  if (isScalar(A) && isScalar(B)) return zipOperands(graph, A, B, (a, b) => graph.power(a, b));
  if (!(B instanceof Matrix && isScalar(B) && Number.isInteger(B.data[0])))
    throw new SsmError("argument", "the exponent of a matrix must be a constant integer");
  const raise = (X: ExpressionMatrix, exponent: number): ExpressionMatrix => {
    if (exponent <= 1) return exponent === 1 ? X : ExpressionMatrix.from(graph, Matrix.identity(X.rows));
    const half = raise(X, Math.floor(exponent / 2));
    const square = recordProduct(graph, half, half);
    return exponent % 2 === 0 ? square : recordProduct(graph, square, X);
  };
  const base = checkSquare(ExpressionMatrix.from(graph, A));
  return raise(B.data[0] < 0 ? recordInverse(base) : base, Math.abs(B.data[0]));
}

function checkSquare(X: ExpressionMatrix): ExpressionMatrix {
  if (X.rows !== X.cols) throw new SsmError("argument", `its matrix is ${formatSize(X)}, not square`);
  return X;
}

/** Returns the determinant without the rows and columns in two bit masks. It is division-free, so it adds no poles. */
function createMinorFunction(X: ExpressionMatrix): (removedRows: number, removedCols: number) => NodeId {
  const { graph, rows: n } = checkSquare(X);
  if (!graph.isSymbolic) throw new SsmError("argument", "cofactor expansion is numerically unstable");
  if (n > MAX_COFACTOR_ROWS)
    throw new SsmError("argument", `its matrix depends on the states and has over ${MAX_COFACTOR_ROWS} rows`);
  const [minors, zero] = [new Map<number, NodeId>(), graph.constant(0)];
  const recordMinor = (removedRows: number, removedCols: number): NodeId => {
    if (removedRows === (1 << n) - 1) return graph.constant(1);
    const key = (removedRows << n) | removedCols;
    if (minors.has(key)) return minors.get(key) as NodeId;
    throwIfCancelled();
    const j = 31 - Math.clz32(~removedCols & (removedCols + 1));
    const terms = X.getColumn(j).flatMap((entry, i) => {
      if (removedRows & (1 << i)) return [];
      return entry === zero ? zero : graph.multiply(entry, recordMinor(removedRows | (1 << i), removedCols | (1 << j)));
    });
    const signs = terms.map((_, k) => (-1) ** k);
    return minors.set(key, graph.sum(terms, signs)).get(key) as NodeId;
  };
  return recordMinor;
}

/** @throws SsmError unless the graph is symbolic and `X` is square with at most MAX_COFACTOR_ROWS rows. */
export const recordDeterminant = (X: ExpressionMatrix): NodeId => createMinorFunction(X)(0, 0);

/**
 * On a symbolic graph it is the adjugate divided by the determinant, which adds only one variable to a lifting.
 *
 * @throws SsmError unless `X` is square, with at most MAX_COFACTOR_ROWS or MAX_SOLVE_ROWS rows.
 */
export function recordInverse(X: ExpressionMatrix): ExpressionMatrix {
  if (!X.graph.isSymbolic) return recordSolve(X, ExpressionMatrix.from(X.graph, Matrix.identity(X.rows)));
  const [recordMinor, { graph, rows: n }] = [createMinorFunction(X), X];
  const reciprocal = graph.divide(graph.constant(1), recordMinor(0, 0));
  return ExpressionMatrix.build(graph, X, (k) => {
    const [i, j] = [k % n, Math.floor(k / n)];
    return graph.multiply(reciprocal, graph.scale((-1) ** (i + j), recordMinor(1 << j, 1 << i)));
  });
}
