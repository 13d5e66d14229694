// The default solvers and preconditioners for a sparse matrix.
import { SsmError, tryCompute } from "../../base/errors";
import { lazy } from "../../base/memo";
import type { TwoSidedOperator } from "../../krylov/operator";
import { findEntryIndex } from "../../sparse/blocks";
import { isSymmetric } from "../../sparse/direct/factors";
import { createIndexRange, fromTriplets, type SparseMatrix } from "../../sparse/sparse-matrix";
import { bicgstab } from "./biconjugate-gradients";
import { getMaxRestart, gmres } from "./gmres";
import { createLookAheadMethod } from "./look-ahead";
import { PRECONDITIONERS } from "./preconditioners";
import type { SquareMethod } from "./square";
import { conjugateGradients, minres } from "./symmetric";

export interface SolverCandidate {
  readonly method: SquareMethod;
  /** The preconditioner, made when first asked for. */
  inverse(): TwoSidedOperator | undefined;
}

const RESTART = 60;
/** With a smaller basis GMRES stagnates too readily. */
const MIN_RESTART = 20;

function tryPreconditioner(make: () => TwoSidedOperator): TwoSidedOperator | undefined {
  const inverse = tryCompute(make);
  return inverse instanceof SsmError ? undefined : inverse;
}

/** pcg finds out for itself that a matrix is indefinite. minres then needs a preconditioner that is not. */
function listSymmetricSolvers(M: SparseMatrix): SolverCandidate[] {
  const all = createIndexRange(M.rows);
  const diagonal = Float64Array.from(all, (j) => M.re[findEntryIndex(M, j, j)] ?? 0);
  const sizes = diagonal.map((entry) => Math.abs(entry) || 1);
  const scaling = lazy(() => PRECONDITIONERS.jacobi(fromTriplets(M.rows, M.rows, all, all, sizes)));
  const indefinite = { method: minres, inverse: scaling };
  if (!diagonal.every((entry) => entry > 0)) return [indefinite];
  const incomplete = lazy(() => tryPreconditioner(() => PRECONDITIONERS.ichol(M)) ?? scaling());
  return [{ method: conjugateGradients, inverse: incomplete }, indefinite];
}

function listGeneralSolvers(M: SparseMatrix): SolverCandidate[] {
  const inverse = lazy(() => tryPreconditioner(() => PRECONDITIONERS.ilu(M)));
  const restart = Math.min(RESTART, getMaxRestart(M.rows));
  if (restart >= Math.min(MIN_RESTART, M.rows))
    return [{ method: gmres({ restart, orthogonalization: "mgs" }), inverse }];
  const lookAheadMethod = createLookAheadMethod({ method: "mrz-bmrz", tolerance: 1e-8, maxJump: 50 });
  return [bicgstab, lookAheadMethod].map((method) => ({ method, inverse }));
}

/** Lists the solvers for M, in the order in which to try them. */
/** Lists the solvers for M, in the order in which to try them. */
export function selectSolvers(M: SparseMatrix): SolverCandidate[] {
  return [...(!M.im && isSymmetric(M) ? listSymmetricSolvers(M) : []), ...listGeneralSolvers(M)];
}
