import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber, formatSize } from "../../core/base/format";
import { vstack } from "../../core/dense/blocks";
import { combineLinearly, isFiniteMatrix } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { times, transposeTimes } from "../../core/dense/product";
import { solveQuadraticProgram } from "../../core/optimization/quadratic-program";
import { define, optional, required } from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { finiteMatrix, realMatrix, refine } from "../parameters";

export const limitVector = refine(
  realMatrix,
  "a real vector without NaN",
  ({ rows, cols, data }) => Math.min(rows, cols) <= 1 && !data.some(Number.isNaN),
);

const EMPTY = new Matrix(0, 0);

function readConstraints(
  A: Matrix,
  b: Matrix,
  [matrixName, vectorName]: readonly string[],
  size: number,
): [Matrix, number[]] {
  if (A.data.length === 0 && b.data.length === 0) return [new Matrix(0, size), []];
  if (A.cols !== size)
    throw new SsmError(
      "shape",
      `${matrixName} is ${formatSize(A)}, but needs ${formatCount(size, "column")}, as H has`,
      matrixName,
    );
  if (A.rows === b.data.length) return [A, [...b.data]];
  const problem = `${matrixName} has ${formatCount(A.rows, "row")}, but ${vectorName} has ${formatCount(b.data.length, "value")}`;
  throw new SsmError("shape", problem, vectorName);
}

function readVector({ data }: Matrix, name: string, size: number, defaultValue: number): number[] {
  if (data.length <= 1) return new Array<number>(size).fill(data[0] ?? defaultValue);
  if (data.length === size) return [...data];
  throw new SsmError("shape", `H has ${formatCount(size, "row")}, but ${name} has ${data.length} values`, name);
}

export const quadprog = define({
  name: "quadprog",
  summary:
    "The x that minimises ½x'Hx + f'x subject to A·x ≤ b, Aeq·x = beq and lower ≤ x ≤ upper. `[]` omits a constraint.",
  parameters: {
    H: required(finiteMatrix, "The Hessian. Its symmetric part must be positive semidefinite."),
    f: required(limitVector, "The linear term."),
    A: optional(finiteMatrix, "One row for each inequality."),
    b: optional(limitVector, "The right sides of the inequalities."),
    Aeq: optional(finiteMatrix, "One row for each equality."),
    beq: optional(limitVector, "The right sides of the equalities."),
    lower: optional(limitVector, "The lower bounds. A number serves every variable."),
    upper: optional(limitVector, "The upper bounds, likewise."),
  },
  details: {
    cost: "The minimum.",
    iterations: "The number of changes of the active set.",
    lambda: "The Lagrange multipliers: `ineqlin`, `eqlin`, `lower` and `upper`.",
  },
  example: "quadprog(2*eye(2), [-2; -8], [1 1], 2, lower=0)",
  run({ H, f, A = EMPTY, b = EMPTY, Aeq = EMPTY, beq = EMPTY, lower = EMPTY, upper = EMPTY }) {
    const size = H.rows;
    if (H.cols !== size || size === 0)
      throw new SsmError("shape", `H must be square and not empty, but is ${formatSize(H)}`, "H");
    const linearTerm = Matrix.column(readVector(f, "f", size, 0));
    if (!isFiniteMatrix(linearTerm)) throw new SsmError("argument", "f must be finite, but contains Inf", "f");
    const [inequalities, maxima] = readConstraints(A, b, ["A", "b"], size);
    const [equalities, targets] = readConstraints(Aeq, beq, ["Aeq", "beq"], size);
    const [lowerBounds, upperBounds] = [
      readVector(lower, "lower", size, -Infinity),
      readVector(upper, "upper", size, Infinity),
    ];
    const boundStart = maxima.length + targets.length;
    const describeRow = (row: number): string => {
      if (row < maxima.length) return `row ${row + 1} of A*x <= b`;
      if (row < boundStart) return `row ${row - maxima.length + 1} of Aeq*x = beq`;
      const k = row - boundStart;
      return `${formatNumber(lowerBounds[k])} <= x(${k + 1}) <= ${formatNumber(upperBounds[k])}`;
    };
    const { x, multipliers, iterationCount } = solveQuadraticProgram({
      H,
      f: linearTerm,
      A: vstack(inequalities, equalities, Matrix.identity(size)),
      lower: [...maxima.map(() => -Infinity), ...targets, ...lowerBounds],
      upper: [...maxima, ...targets, ...upperBounds],
      describeRow,
    });
    // Clipping removes rounding errors at the bounds.
    const solution = Matrix.build(size, 1, (k) => Math.min(Math.max(x.data[k], lowerBounds[k]), upperBounds[k]));
    const getBoundMultipliers = (side: number): Matrix =>
      Matrix.column(multipliers.subarray(boundStart)).map((multiplier) => Math.max(0, side * multiplier));
    return withDetails(solution, {
      cost: () => transposeTimes(solution, combineLinearly(0.5, times(H, solution), 1, linearTerm)).data[0],
      iterations: iterationCount,
      lambda: () =>
        createRecord({
          ineqlin: Matrix.column(multipliers.subarray(0, maxima.length)),
          eqlin: Matrix.column(multipliers.subarray(maxima.length, boundStart)),
          lower: getBoundMultipliers(-1),
          upper: getBoundMultipliers(1),
        }),
    });
  },
});
