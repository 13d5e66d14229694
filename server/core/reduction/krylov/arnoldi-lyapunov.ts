// Projection on the Krylov space that approximates the controllability Gramian (Kundu, Adhikari and Friswell, "Transient
// response analysis of randomly parametrized finite element systems based on approximate balanced reduction").
import { isStableRealization } from "../../analysis/boundary";
import { computeGramian } from "../../analysis/gramians";
import { createStateKrylovSpace } from "../../analysis/large/krylov-operators";
import { SsmError } from "../../base/errors";
import { emitWarning, reportProgress } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { lazy } from "../../base/memo";
import { getColumnRange, getRowRange, hstack, selectColumns, vstack } from "../../dense/blocks";
import { getDiagonal, isZeroMatrix, minus, symmetrize, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm, sumValues } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { computeSymmetricEigen } from "../../dense/symmetric-eigen";
import type { StateKrylovSpace } from "../../krylov/state-krylov-space";
import { checkInitialState } from "../../simulation/responses";
import { project, type Realization } from "../../systems/realization";
import { getRealization } from "../../systems/realize";
import { getShiftedSolver } from "../../systems/shifted-solver";
import { StateSpace } from "../../systems/state-space";
import { toStateSpace } from "../../systems/to-state-space";
import { defineMethod, type MethodOptions, type MethodResult, type ReductionProblem } from "../method";

const BLOCKS_PER_CHECK = 5;
const MAX_BLOCKS = 500;
const RESIDUAL_TOL = 1e-6;

const OPTIONS = {
  residual_tol: {
    type: "nonnegative",
    summary: `Grows the basis until \`residual\` is at most this, which bounds no output error. Without \`order\` it is ${RESIDUAL_TOL}.`,
  },
  krylov: {
    type: "positiveCount",
    summary: "Builds this many vectors, and keeps the `order` dominant directions of their Gramian.",
  },
  x0: { type: "vector", summary: "An initial state that the basis must contain." },
  max_iter: {
    type: "positiveCount",
    summary: `The maximum number of blocks. The default is ${MAX_BLOCKS}, or all that \`order\` needs.`,
  },
} as const;

type Options = MethodOptions<typeof OPTIONS>;

/** The basis is in the user's states, even those of a transfer function, because x0 is. */
const getProblemModel = ({ sparse, system }: ReductionProblem): StateSpace => sparse ?? toStateSpace(system);

function createNoGramianError(): SsmError {
  return new SsmError(
    "numeric",
    "the projected system is unstable, so it has no Gramian; raise the order or use balanced",
  );
}

/** The projection on the vectors that the process has now. */
class Projected {
  readonly Q: Matrix;
  readonly reduced: Realization;
  /** The coordinates of x0, if there is one, and of E⁻¹B. */
  readonly S: Matrix;
  readonly exact: boolean;
  private readonly outside: Matrix;
  private readonly driven: StateSpace;

  constructor(
    private readonly process: StateKrylovSpace,
    { C, D, inputs }: StateSpace,
  ) {
    const { H, outside } = process.computeRelation();
    [this.Q, this.outside, this.exact] = [process.getBasis(), outside, process.complete];
    this.S = transposeTimes(this.Q, process.applyMetric(process.start));
    this.reduced = { A: H, B: getColumnRange(this.S, this.S.cols - inputs), C: times(C, this.Q), D, dt: 0 };
    this.driven = new StateSpace({ A: H, B: this.S, C: this.reduced.C });
  }

  get isStable(): boolean {
    return isStableRealization(getRealization(this.driven));
  }

  /** W in H·W + W·Hᵀ + S·Sᵀ = 0. */
  readonly gramian = lazy((): Matrix => {
    if (!this.isStable) throw createNoGramianError();
    return computeGramian(this.driven, "inputs");
  });

  /** Its eigenvalues and eigenvectors, the largest first. */
  readonly modes = lazy((): { energies: number[]; directions: Matrix } => {
    const { values, vectors } = computeSymmetricEigen(this.gramian());
    const descending = [...values.keys()].sort((a, b) => values[b] - values[a]);
    return { energies: descending.map((k) => Math.max(0, values[k])), directions: selectColumns(vectors, descending) };
  });

  /**
   * Q·W·Qᵀ leaves the residual Z·Qᵀ + Q·Zᵀ + N·Nᵀ, with Z = (F·Q − Q·H)·W + N·Sᵀ orthogonal to Q. N is the part of the
   * starting columns outside the space, which is 0 unless it has fewer vectors than those.
   */
  readonly residual = lazy((): number => {
    const { process, Q, S, outside } = this;
    const missed = Q.cols < S.cols ? minus(process.start, times(Q, S)) : new Matrix(Q.rows, S.cols);
    const weights = vstack(getRowRange(this.gramian(), Q.cols - outside.cols), transpose(S));
    const squares = getDiagonal(
      transposeTimes(weights, times(process.computeGramMatrix(hstack(outside, missed)), weights)),
    );
    const size = Math.sqrt(2 * Math.max(0, sumValues(squares)));
    return (
      Math.hypot(size, frobeniusNorm(process.computeGramMatrix(missed))) /
      frobeniusNorm(process.computeGramMatrix(process.start))
    );
  });
}

interface Growth {
  readonly space: Projected;
  readonly converged: boolean;
  /** Those of the checks, if the residual was watched. */
  readonly residuals?: readonly number[];
}

/** @param kept How many dominant directions to keep, if not all vectors. */
function toMethodResult({ space, converged, residuals }: Growth, kept = Infinity): MethodResult {
  const { Q, S, reduced, exact } = space;
  const V = kept < Q.cols ? getColumnRange(space.modes().directions, 0, kept) : undefined;
  const inKept = (X: Matrix): Matrix => (V ? transposeTimes(V, X) : X);
  return {
    model: V ? project(reduced, V, V) : reduced,
    details: {
      basis: () => (V ? times(Q, V) : Q),
      gramian: () => (V ? symmetrize(inKept(times(space.gramian(), V))) : space.gramian()),
      energies: () => Matrix.column(space.modes().energies),
      residual: () => residuals?.at(-1) ?? space.residual(),
      residuals: () => Matrix.row(residuals ?? [space.residual()]),
      iterations: Math.ceil(Q.cols / S.cols),
      converged,
      x0: S.cols > reduced.B.cols ? inKept(getColumnRange(S, 0, 1)) : new Matrix(V?.cols ?? Q.cols, 1),
    },
    notes: exact && !V ? ["The Krylov space is invariant, so the model is exact."] : [],
  };
}

function startProcess(problem: ReductionProblem, { krylov, x0 }: Options): StateKrylovSpace {
  if (krylov !== undefined && !(problem.hasOrder && problem.order <= krylov)) {
    const provided = problem.hasOrder ? `but order is ${problem.order}` : "which is not given";
    throw new SsmError("argument", `krylov=${krylov} goes with an order of at most that, ${provided}`, "krylov");
  }
  const model = getProblemModel(problem);
  const process = createStateKrylovSpace(model, x0 && checkInitialState(model, x0).data);
  if (isZeroMatrix(process.start))
    throw new SsmError("argument", 'method "arnoldi-lyapunov" needs a B or an x0 that is not zero', "G");
  return process;
}

/** The vector count that the order requests, and the count that max_iter allows. */
function getVectorLimits(
  problem: ReductionProblem,
  { krylov, max_iter: maxIter }: Options,
  { start }: StateKrylovSpace,
): [number, number] {
  const requested = krylov ?? (problem.hasOrder ? problem.order : Infinity);
  return [requested, start.cols * (maxIter ?? (problem.hasOrder ? Infinity : MAX_BLOCKS))];
}

function growToSize(problem: ReductionProblem, options: Options): Growth {
  const process = startProcess(problem, options);
  const [requested, allowed] = getVectorLimits(problem, options, process);
  const space = new Projected(process.growTo(Math.min(requested, allowed)), getProblemModel(problem));
  const converged = requested <= allowed || space.exact;
  if (!converged)
    emitWarning(
      "not-converged",
      `the basis stopped at ${formatCount(allowed, "vector")} of ${requested}; raise max_iter`,
    );
  return { space, converged };
}

function growToResidual(problem: ReductionProblem, options: Options, tol: number): Growth {
  const process = startProcess(problem, options);
  const [requested, allowed] = getVectorLimits(problem, options, process);
  const [maximum, residuals] = [Math.min(requested, allowed), [] as number[]];
  for (;;) {
    reportProgress(`Basis of ${formatCount(process.size, "vector")}`, process.size / Math.min(maximum, problem.states));
    process.growTo(Math.min(process.size + BLOCKS_PER_CHECK * process.start.cols, maximum));
    const space = new Projected(process, getProblemModel(problem));
    const residual = space.isStable || space.exact ? space.residual() : Infinity;
    residuals.push(residual);
    const converged = space.exact || (space.isStable && residual <= tol);
    if (!converged && process.size < maximum) continue;
    if (!converged && tol > 0) {
      const outcome = `the residual is ${formatNumber(residual)} with ${formatCount(process.size, "vector")}`;
      const cap = allowed <= requested ? "max_iter" : options.krylov ? "krylov" : "order";
      emitWarning("not-converged", `residual_tol=${formatNumber(tol)} was not reached: ${outcome}; raise ${cap}`);
    }
    return { space, converged, residuals };
  }
}

function growBasis(problem: ReductionProblem, options: Options): Growth {
  const tol = options.residual_tol ?? (problem.hasOrder ? undefined : RESIDUAL_TOL);
  return tol === undefined ? growToSize(problem, options) : growToResidual(problem, options, tol);
}

export const arnoldiLyapunov = defineMethod({
  name: "arnoldi-lyapunov",
  summary:
    "Keeps the early transient of the whole state of a very large model, solving only with E. It ignores the outputs, and is poor in steady state.",
  requires: ["continuous"],
  getUnsupportedReason: (problem) =>
    getShiftedSolver(getProblemModel(problem)).mass() ? undefined : "needs an invertible E",
  preservesStability: false,
  determinesOrder: () => true,
  maxAutoStates: 0,
  sparse: "named",
  options: OPTIONS,
  details: {
    basis: "Q, with x ≈ Q·xr. It is orthonormal in the inner product of E, if that is symmetric positive definite.",
    gramian: "W, with the controllability Gramian near Q·W·Qᵀ. It is computed when first read.",
    energies: "The descending eigenvalues of W, before any truncation.",
    residual: "The relative residual of the Lyapunov equation, before any truncation.",
    residuals: "That residual at each check; `Inf` where the projection was unstable.",
    iterations: "The number of blocks.",
    converged: "Whether it got as far as `order` or a tolerance asked.",
    x0: "The initial state in the reduced coordinates.",
  },
  *iterates(problem, options) {
    if (options.krylov !== undefined) {
      const growth = growBasis(problem, options);
      for (let kept = 1; kept <= problem.order; kept++) yield toMethodResult(growth, kept);
      return;
    }
    const process = startProcess(problem, options);
    const maximum = Math.min(...getVectorLimits(problem, options, process));
    do {
      process.growTo(Math.min(process.size + process.start.cols, maximum));
      yield toMethodResult({ space: new Projected(process, getProblemModel(problem)), converged: true });
    } while (process.size < maximum && !process.complete);
  },
  run: (problem, options) => toMethodResult(growBasis(problem, options), options.krylov && problem.order),
});
