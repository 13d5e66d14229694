// The value type of real, complex and sparse matrices. Numbers and booleans are treated as 1×1.
import { compare } from "../../core/algebra/entries";
import { concatenate, reshape, select, selectLinear } from "../../core/algebra/indexing";
import { getEntry, isComplex, isScalar, toFull, type Numeric } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatComplex, formatCount, formatSize } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { ALL, resolveSubscript, type Subscript } from "../subscripts";
import { toJsonNumber, type Json, type Operator, type ValueType } from "../value-type";
import { asNumeric, Mask, type Value } from "../values";
import * as algebra from "../../core/algebra/arithmetic";

const INLINE_ENTRIES = 6;

function formatCells(A: Numeric, rows: number, cols: number, digits: number): string[][] {
  const cell = (i: number, j: number): string => formatComplex(getEntry(A, i, j), digits).replaceAll(" ", "");
  return Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => cell(i, j)));
}

/** "3×3 sparse matrix" */
function describeMatrixType(A: Numeric): string {
  return [formatSize(A), A.kind === "sparse" && "sparse", isComplex(A) && "complex", "matrix"]
    .filter(Boolean)
    .join(" ");
}

export function formatMatrixSummary(A: Numeric): string {
  const entries = A.rows * A.cols;
  if (entries === 1) return formatComplex(getEntry(A, 0, 0));
  if (A.kind === "sparse") return `${describeMatrixType(A)}, ${formatCount(A.nonzeros, "nonzero")}`;
  if (entries === 0 || entries > INLINE_ENTRIES) return describeMatrixType(A);
  const rows = formatCells(A, A.rows, A.cols, 4).map((row) => row.join(" "));
  return `[${rows.join("; ")}]`;
}

export interface MatrixLayout {
  readonly rows: number;
  readonly cols: number;
  readonly digits: number;
}

/** Aligned columns, cut to the top left corner when the matrix is larger than `layout` allows. */
export function formatMatrix(A: Numeric, layout: MatrixLayout = { rows: 200, cols: 50, digits: 6 }): string {
  if (A.rows * A.cols === 0) return describeMatrixType(A);
  if (A.rows * A.cols === 1) return formatComplex(getEntry(A, 0, 0), layout.digits);
  const grid = formatCells(A, Math.min(A.rows, layout.rows), Math.min(A.cols, layout.cols), layout.digits);
  if (A.cols > layout.cols) for (const row of grid) row.push("…");
  if (A.rows > layout.rows) grid.push(grid[0].map(() => "⋮"));
  const widths = grid[0].map((_, j) => Math.max(...grid.map((row) => row[j].length)));
  const lines = grid.map((row) => row.map((cell, j) => cell.padStart(widths[j])).join("  "));
  const isCut = A.rows > layout.rows || A.cols > layout.cols;
  return `[${lines.join("\n ")}]${isCut ? `\n(${describeMatrixType(A)})` : ""}`;
}

const createComparison =
  (operator: Parameters<typeof compare>[0]) =>
  (A: Numeric, B: Numeric): Numeric =>
    Mask.of(toFull(compare(operator, A, B)) as Matrix);

const OPERATIONS: Record<Operator, (A: Numeric, B: Numeric) => Numeric> = {
  "+": algebra.add,
  "-": algebra.subtract,
  "*": algebra.multiply,
  "/": algebra.rightDivide,
  "\\": algebra.leftDivide,
  "^": algebra.power,
  ".*": algebra.multiplyEntries,
  "./": algebra.divideEntries,
  ".^": algebra.powerEntries,
  "==": createComparison("=="),
  "!=": createComparison("!="),
  "<": createComparison("<"),
  "<=": createComparison("<="),
  ">": createComparison(">"),
  ">=": createComparison(">="),
};

const isTruth = (value: Value): boolean => typeof value === "boolean" || value instanceof Mask;

/** Rearranging booleans leaves them booleans. */
const maskIf = (wasTruth: boolean, result: Numeric): Numeric =>
  wasTruth && result instanceof Matrix ? Mask.of(result) : result;

/** As in MATLAB, a vector indexed by a vector keeps its orientation; otherwise the result takes the index's shape. */
function selectEntries(A: Numeric, subscript: Subscript): Numeric {
  if (subscript === ALL) return reshape(A, A.rows * A.cols, 1);
  const picked = selectLinear(A, resolveSubscript(subscript, A.rows * A.cols, "entry", "entries"));
  const isListing = subscript instanceof Matrix && !(subscript instanceof Mask);
  const keepsOrientation = !isScalar(A) && (A.rows === 1 || A.cols === 1);
  if (isListing && !(keepsOrientation && (subscript.rows === 1 || subscript.cols === 1))) {
    return reshape(picked, subscript.rows, subscript.cols);
  }
  return A.rows === 1 ? reshape(picked, 1, picked.rows) : picked;
}

export function indexMatrix(A: Numeric, subscripts: readonly Subscript[]): Numeric {
  if (subscripts.length === 1) return selectEntries(A, subscripts[0]);
  if (subscripts.length !== 2) {
    throw new SsmError("shape", `a ${formatSize(A)} matrix takes one or two indices, not ${subscripts.length}`);
  }
  return select(A, resolveSubscript(subscripts[0], A.rows, "row"), resolveSubscript(subscripts[1], A.cols, "column"));
}

function toMatrixJson(value: Numeric): Json {
  const A = toFull(value);
  const entry = (i: number, j: number): Json =>
    A.kind === "matrix"
      ? toJsonNumber(A.get(i, j))
      : { re: toJsonNumber(A.re.get(i, j)), im: toJsonNumber(A.im.get(i, j)) };
  if (isScalar(A)) return entry(0, 0);
  return Array.from({ length: A.rows }, (_, i) => Array.from({ length: A.cols }, (_, j) => entry(i, j)));
}

export const matrixValueType = {
  names: ["matrix", "complex", "sparse"],
  typeDescription: (A) => (isScalar(A) ? formatMatrixSummary(A) : `a ${describeMatrixType(A)}`),
  summary: formatMatrixSummary,
  text: (A) => formatMatrix(A),
  json: toMatrixJson,
  size: (A) => A,
  index: (A, subscripts) => maskIf(isTruth(A), indexMatrix(A, subscripts)),
  unary: (operator, A) =>
    operator === "-" ? algebra.negate(A) : maskIf(isTruth(A), algebra.transpose(A, operator === "'")),
  binary(operator, left, right) {
    const [A, B] = [asNumeric(left), asNumeric(right)];
    return A && B && OPERATIONS[operator](A, B);
  },
  concatenate(grid) {
    const parts = grid.map((row) => row.map(asNumeric));
    if (!parts.every((row) => row.every((part) => part !== undefined))) return undefined;
    return maskIf(grid.length > 0 && grid.every((row) => row.every(isTruth)), concatenate(parts));
  },
} satisfies ValueType<Numeric>;
