// (I + G·diag(d))·x = b for many b, from one projection (Bradley, Brennan, Condon and Mullen, "Accelerated
// source-sweep analysis using a reduced-order model approach").
import { add, multiply, subtract, transpose } from "../algebra/arithmetic";
import { isComplex, toComplex, toFull, type Dense, type Numeric } from "../algebra/numeric";
import { createDiagonalMatrix } from "../algebra/patterns";
import { denseSvd } from "../algebra/subspaces";
import { SsmError, tryCompute } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { lazy } from "../base/memo";
import { complexLu } from "../dense/complex-lu";
import { Matrix } from "../dense/matrix";
import { computeComplexSingularValues } from "../dense/svd";
import { arnoldi, toBasisMatrix } from "../krylov/arnoldi";
import { createBasis } from "../krylov/basis";
import { applyOperator, runRealOrComplex, type Operator } from "../krylov/operator";
import { copyColumn, norm, stackColumns, type Vector } from "../krylov/vectors";
import { toSparse } from "../sparse/sparse-matrix";

export type SweepMethod = "split" | "galerkin" | "block";

export interface SweepProblem {
  readonly G: Operator;
  /** G itself, where it is a matrix: a product with many columns at once is quicker. */
  readonly entries?: Numeric;
  /** A column. */
  readonly d: Dense;
  readonly B: Dense;
  readonly method: SweepMethod;
  readonly start: Dense;
}

export interface SourceSweep {
  readonly X: Dense;
  readonly basis: Dense;
  /** Whether the basis could not grow to the order asked for. */
  readonly exhausted: boolean;
  solve(sources: Dense): Dense;
  /** ‖b − x − G(d∘x)‖/‖b‖ for each source. */
  residuals(): number[];
}

const FIRST_ORDER = 16;
const SOURCE_RANK_TOLERANCE = 1e-8;
const DEPENDENCE_TOLERANCE = 1e-10;

const times = (A: Numeric, B: Numeric): Dense => toFull(multiply(A, B));
const getColumns = (X: Dense, complex?: boolean): Vector[] =>
  Array.from({ length: X.cols }, (_, j) => copyColumn(X, j, complex));
const scaleByDiagonal = (d: Dense, X: Dense): Dense => times(createDiagonalMatrix(toSparse(d), 0), X);

/** G·diag(d)·X */
function applyScattering({ G, entries, d }: SweepProblem, X: Dense): Dense {
  const Y = scaleByDiagonal(d, X);
  if (entries) return times(entries, Y);
  return runRealOrComplex(isComplex(Y), (complex) =>
    stackColumns(getColumns(Y, complex).map((y) => applyOperator(G, y))),
  );
}

/** The leading directions of the sources, and then the images of the basis under G·diag(d), in order. */
function computeBlockBasis(problem: SweepProblem, order: number): Dense {
  const { U, values } = denseSvd(problem.B);
  if (!(values[0] > 0)) throw new SsmError("argument", "every source in B is zero", "B");
  const basis = createBasis("twice");
  let candidates = getColumns(U, true).filter((_, k) => values[k] > SOURCE_RANK_TOLERANCE * values[0]);
  for (;;) {
    const known = basis.size;
    for (const candidate of candidates) {
      throwIfCancelled();
      if (basis.size < order) basis.orthogonalizeAndAppend(candidate, DEPENDENCE_TOLERANCE);
    }
    if (basis.size === order || basis.size === known) return toBasisMatrix(basis);
    const added = Array.from({ length: basis.size - known }, (_, k) => basis.getVector(known + k));
    candidates = getColumns(applyScattering(problem, stackColumns(added)), true);
  }
}

/** The basis U, and the matrix that stands for UᴴG·diag(d)·U. */
function computeProjection(problem: SweepProblem, order: number): { U: Dense; M: Dense } {
  const { G, d, method, start } = problem;
  const galerkin = (U: Dense): { U: Dense; M: Dense } => ({
    U,
    M: times(transpose(U, true), applyScattering(problem, U)),
  });
  if (method === "block") return galerkin(computeBlockBasis(problem, order));
  const process = arnoldi(G, start, order, "as-needed");
  const U = toBasisMatrix(process.basis, process.steps);
  if (method === "galerkin") return galerkin(U);
  return { U, M: times(process.getHessenberg(process.steps), times(transpose(U, true), scaleByDiagonal(d, U))) };
}

/**
 * Solves for all sources on a basis of at most `requested` vectors.
 *
 * @throws SsmError if the projected system is singular, or the starting vectors are zero.
 */
export function sweepAtOrder(problem: SweepProblem, requested: number): SourceSweep {
  const { B } = problem;
  const order = Math.min(requested, B.rows);
  const { U, M } = computeProjection(problem, order);
  const reduced = toComplex(toFull(add(Matrix.identity(M.rows), M)));
  const sizes = computeComplexSingularValues(reduced);
  // The sum may cancel, so its smallest singular value is judged against the identity too.
  if (!(sizes[M.rows - 1] > 1e-14 * Math.max(1, sizes[0]))) {
    throw new SsmError("numeric", `the reduced system is singular at this order (${M.rows}); try another`);
  }
  const [factors, adjoint] = [complexLu(reduced), transpose(U, true)];
  const solve = (sources: Dense): Dense => times(U, factors.solve(toComplex(times(adjoint, sources))));
  const X = solve(B);
  const residuals = lazy(() => {
    const R = toFull(subtract(subtract(B, X), applyScattering(problem, X)));
    return getColumns(R).map((r, j) => norm(r) / (norm(copyColumn(B, j)) || 1));
  });
  return { X, basis: U, exhausted: U.cols < order, solve, residuals };
}

export const meetsTolerance = (sweep: SourceSweep, tol: number): boolean => sweep.residuals().every((r) => r <= tol);

/** Doubles the order until every residual is at most `tol`, or the basis can grow no more. */
export function sweepToTolerance(problem: SweepProblem, tol: number): SourceSweep {
  for (let order = FIRST_ORDER; order < problem.B.rows; order *= 2) {
    const sweep = tryCompute(() => sweepAtOrder(problem, order));
    if (!(sweep instanceof SsmError) && (sweep.exhausted || meetsTolerance(sweep, tol))) return sweep;
  }
  return sweepAtOrder(problem, problem.B.rows);
}
