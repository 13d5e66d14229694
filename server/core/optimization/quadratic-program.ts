// Convex quadratic programs, reduced to least-distance problems by a Cholesky factor of the Hessian.
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatCount, formatList, formatNumber } from "../base/format";
import { cholesky } from "../dense/cholesky";
import {
  combineLinearly,
  getDiagonal,
  minus,
  plus,
  scaleColumns,
  scaleRows,
  shiftDiagonal,
  symmetrize,
  transpose,
} from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs, vectorNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { solveTriangular } from "../dense/triangular";
import { ActiveSetSolver, dot } from "./active-set";

/** Minimise ½xᵀHx + fᵀx subject to lower ≤ Ax ≤ upper. */
export interface QuadraticProgram {
  readonly H: Matrix;
  readonly f: Matrix;
  readonly A: Matrix;
  readonly lower: readonly number[];
  readonly upper: readonly number[];
  /** The name of a row of A in an error message. */
  describeRow(row: number): string;
}

export interface QuadraticSolution {
  readonly x: Matrix;
  /** Hx + f + Aᵀ·multipliers = 0. */
  readonly multipliers: Float64Array;
  readonly iterationCount: number;
}

/** With a unit diagonal, H counts as singular if a Cholesky pivot is below this. */
const MIN_PIVOT = 1e-4;
/** With a unit diagonal, an eigenvalue of H below the negative of this is not a rounding error. */
const CONVEXITY_TOLERANCE = 1e-10;
const PROXIMAL_WEIGHTS = [1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12];
const STEPS_PER_PROXIMAL_WEIGHT = 12;
const MAX_LISTED_ROWS = 6;

function createInfeasibleError(rows: string[]): SsmError {
  if (rows.length > MAX_LISTED_ROWS)
    rows.push(formatCount(rows.splice(MAX_LISTED_ROWS - 1).length, "other constraint"));
  return new SsmError("numeric", `the problem is infeasible: no x satisfies ${formatList(rows)}`);
}

/** Returns a function that minimises ½xᵀRᵀRx + gᵀx under the constraints, warm-started from its previous call. */
function createFactoredSolver(R: Matrix, program: QuadraticProgram): (g: Matrix) => QuadraticSolution {
  const { A, lower, upper, describeRow } = program;
  const solveTransposed = (B: Matrix): Matrix => solveTriangular(R, B, { upper: true, transposed: true });
  const normals = solveTransposed(transpose(A));
  const solver = new ActiveSetSolver(normals, lower, upper);
  return (g) => {
    // z = Rx + shift
    const shift = solveTransposed(g);
    solver.offsets.set(transposeTimes(normals, shift).data.map((offset, row) => -offset * solver.rowScales[row]));
    const status = solver.solve();
    if (status === "iteration-limit")
      throw new SsmError("numeric", `the active-set method did not converge in ${solver.maxIterations} iterations`);
    if (status === "infeasible") throw createInfeasibleError(solver.getConflictingRows().map(describeRow));
    return {
      x: solveTriangular(R, minus(Matrix.column(solver.solution), shift), { upper: true }),
      multipliers: Float64Array.from(solver.multipliers, (multiplier, row) => multiplier * solver.rowScales[row]),
      iterationCount: solver.iterationCount,
    };
  };
}

/** Whether the cost decreases without bound along `step`, and no constraint blocks it. */
function isUnboundedDirection({ H, f, A, lower, upper }: QuadraticProgram, step: Matrix): boolean {
  const length = vectorNorm(step.data);
  if (maxAbs(times(H, step).data) > 1e-13 * length) return false;
  if (dot(f.data, 0, step.data, 0, f.rows) >= -1e-9 * length * vectorNorm(f.data)) return false;
  const normals = transpose(A);
  return times(A, step).data.every(
    (rate, row) =>
      Math.abs(rate) <= 1e-12 * length * vectorNorm(normals.getColumnView(row)) ||
      !Number.isFinite(rate > 0 ? upper[row] : lower[row]),
  );
}

/** The proximal-point method for a singular H: each step adds ½·weight·‖x − previous‖² to the cost. */
function solveSemidefinite(program: QuadraticProgram): QuadraticSolution {
  const { H, f } = program;
  const initialWeight = maxAbs(H.data) || maxAbs(f.data) || 1;
  let [previous, iterationCount] = [new Matrix(H.rows, 1), 0];
  for (const weight of PROXIMAL_WEIGHTS.map((factor) => factor * initialWeight)) {
    const R = cholesky(shiftDiagonal(H, weight));
    if (!R) break;
    const solve = createFactoredSolver(R, program);
    for (let k = 0; k < STEPS_PER_PROXIMAL_WEIGHT; k++) {
      throwIfCancelled();
      const result = solve(combineLinearly(1, f, -weight, previous));
      const step = minus(result.x, previous);
      iterationCount += result.iterationCount;
      previous = result.x;
      const size = maxAbs(result.x.data);
      // weight·step is the residual of the optimality condition.
      if (maxAbs(step.data) <= 1e-13 * size + (2 * Number.EPSILON * maxAbs(f.data)) / weight)
        return { ...result, iterationCount };
      if (isUnboundedDirection(program, step))
        throw new SsmError(
          "numeric",
          "the problem is unbounded: H is singular, and no constraint limits the decrease of f'x",
        );
    }
  }
  const gradient = formatNumber(maxAbs(plus(times(H, previous), f).data));
  throw new SsmError(
    "numeric",
    `the iteration for a singular H did not converge (max |Hx + f| = ${gradient}); rescale x`,
  );
}

/**
 * Solves a convex quadratic program. Only the symmetric part of H matters. If H is singular, the result is one of the minimisers.
 *
 * @throws SsmError if H is indefinite, or the problem is infeasible or unbounded.
 */
export function solveQuadraticProgram(program: QuadraticProgram): QuadraticSolution {
  const emptyRow = program.lower.findIndex(
    (bound, row) => bound > program.upper[row] || bound === Infinity || program.upper[row] === -Infinity,
  );
  if (emptyRow >= 0) throw createInfeasibleError([program.describeRow(emptyRow)]);
  const diagonal = getDiagonal(program.H);
  const defaultEntry = maxAbs(diagonal) || 1;
  const scales = diagonal.map((entry) => 1 / Math.sqrt(Math.abs(entry) || defaultEntry));
  const H = scaleRows(scaleColumns(symmetrize(program.H), scales), scales);
  const scaled = { ...program, H, f: scaleRows(program.f, scales), A: scaleColumns(program.A, scales) };
  const R = cholesky(H);
  if (!R && !cholesky(shiftDiagonal(H, CONVEXITY_TOLERANCE)))
    throw new SsmError(
      "argument",
      "H must be positive semidefinite, but has a negative eigenvalue: the problem is not convex",
      "H",
    );
  const isDefinite = R && getDiagonal(R).every((pivot) => pivot > MIN_PIVOT);
  const result = isDefinite ? createFactoredSolver(R, scaled)(scaled.f) : solveSemidefinite(scaled);
  return { ...result, x: scaleRows(result.x, scales) };
}
