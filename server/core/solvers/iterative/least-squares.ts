// Iterative solution of min ‖A·x − b‖² + λ²‖x − x0‖²: the method interface, the convergence test, and CGNR and LSQR.
import type { Operator, TwoSidedOperator } from "../../krylov/operator";
import {
  addTo,
  assign,
  axpby,
  copyVector,
  fillZero,
  getSubvector,
  norm,
  normalize,
  scale,
  zerosLike,
  type Vector,
} from "../../krylov/vectors";
import {
  createTrivialRun,
  ROUNDING_STAGNATION,
  runIterations,
  solveColumns,
  VectorPool,
  type ExplicitResidual,
  type IterativeTask,
  type LinearProblem,
  type Monitor,
  type Solution,
  type SolverRun,
  type TerminationReason,
} from "./driver";
import { toTwoSidedOperator } from "./square";

/** One attempt at min ‖A·x − b‖. Damping is in A and b, as further rows. */
export interface LeastSquaresCycle {
  readonly A: TwoSidedOperator;
  readonly b: Vector;
  /** To be improved in place. */
  readonly x: Vector;
  /** b − A·x and Aᴴr at the start. The method may overwrite them, and `recordExplicitResidual` renews them. */
  readonly r: Vector;
  readonly gradient: Vector;
  /** Whether an exact number of steps was asked for, so that stagnation is not an error. */
  readonly hasFixedStepCount: boolean;
  vector(length: number): Vector;
  /** Records a step with these lengths of r and Aᴴr, and says whether to return. `gain` is at most ‖A‖. */
  recordStep(residual: number, normal: number, gain?: number): boolean;
  /** The same, with both computed from x. */
  recordExplicitResidual(): boolean;
}

export interface LeastSquaresMethod {
  readonly name: string;
  /** Whether it calls `recordExplicitResidual`. */
  readonly explicit?: boolean;
  pass(cycle: LeastSquaresCycle): TerminationReason | undefined;
}

export interface LeastSquaresProblem extends LinearProblem {
  readonly damp?: number;
}

/** Of ‖A‖·‖r‖: what rounding leaves in Aᴴr at the solution. */
const GRADIENT_NOISE = 4 * Number.EPSILON;

/** [A; λI] */
function appendDamping(A: TwoSidedOperator, damp: number): TwoSidedOperator {
  const rows = A.rows + A.cols;
  return {
    ...A,
    rows,
    apply(x, out) {
      A.apply(x, getSubvector(out, 0, A.rows));
      scale(assign(getSubvector(out, A.rows, rows), x), damp);
      return out;
    },
    applyAdjoint: (y, out) =>
      addTo(A.applyAdjoint(getSubvector(y, 0, A.rows), out), damp, getSubvector(y, A.rows, rows)),
  };
}

class LeastSquaresTask implements IterativeTask {
  readonly usesRecurrence: boolean;
  private readonly stacked: TwoSidedOperator;
  private readonly right: Vector;
  private readonly r: Vector;
  private readonly misfit: Vector;
  private readonly gradient: Vector;
  private readonly previous: Vector;
  private readonly workspace: VectorPool;
  private readonly bLength: number;
  /** ‖Aᴴb‖, or where that is 0, the length of the first gradient. */
  readonly reference: number;
  /** ‖A‖, from below. */
  private normEstimate = 0;

  constructor(
    private readonly method: LeastSquaresMethod,
    private readonly problem: LeastSquaresProblem,
    private readonly b: Vector,
    private readonly x: Vector,
  ) {
    const { damp } = problem;
    const A = toTwoSidedOperator(problem.A, method.name);
    this.stacked = damp ? appendDamping(A, damp) : A;
    this.right = assign(zerosLike(b, this.stacked.rows), b);
    if (damp) addTo(getSubvector(this.right, A.rows, this.stacked.rows), damp, x);
    [this.r, this.misfit, this.gradient, this.previous] = [
      zerosLike(this.right),
      zerosLike(b),
      zerosLike(x),
      copyVector(x),
    ];
    [this.usesRecurrence, this.workspace] = [!method.explicit, new VectorPool(b.im !== undefined)];
    this.bLength = norm(b) || 1;
    this.reference = norm(A.applyAdjoint(b, this.gradient));
    if (this.reference === 0 && damp) this.reference = norm(A.applyAdjoint(this.computeMisfit(A), this.gradient));
  }

  measure(): ExplicitResidual {
    const { stacked, r, x, b } = this;
    if (!(norm(x) < Infinity)) return this.createEstimate(NaN, NaN);
    axpby(stacked.apply(x, r), 1, this.right, -1);
    return this.createEstimate(norm(getSubvector(r, 0, b.re.length)), norm(stacked.applyAdjoint(r, this.gradient)));
  }

  pass(monitor: Monitor): TerminationReason | undefined {
    const { x, r, gradient, problem, workspace } = this;
    assign(this.previous, x);
    workspace.releaseAll();
    if (this.isAtRoundingLevel(norm(r), norm(gradient))) {
      if (problem.tol > 0) return ROUNDING_STAGNATION;
      const estimate = this.measure();
      while (monitor.remainingSteps > 0) monitor.record(estimate);
      return undefined;
    }
    return this.method.pass({
      A: this.stacked,
      b: this.right,
      x,
      r,
      gradient,
      hasFixedStepCount: problem.tol === 0,
      vector: (length) => workspace.take(length),
      recordStep: (residual, normal, gain = 0) => {
        this.normEstimate = Math.max(this.normEstimate, gain);
        const estimate = this.createEstimate(problem.damp ? norm(this.computeMisfit(problem.A)) : residual, normal);
        return monitor.record(estimate) || this.isAtRoundingLevel(residual, normal);
      },
      recordExplicitResidual: () => monitor.record(this.measure()),
    });
  }

  undo(): void {
    assign(this.x, this.previous);
  }

  /** A Krylov method that followed such a gradient would divide by the singular values that rounding made of zeros. */
  private isAtRoundingLevel(residual: number, normal: number): boolean {
    return normal / residual < GRADIENT_NOISE * this.normEstimate;
  }

  private computeMisfit(A: Operator): Vector {
    return addTo(A.apply(this.x, this.misfit), -1, this.b);
  }

  private createEstimate(misfit: number, gradient: number): ExplicitResidual {
    const [residual, normal] = [misfit / this.bLength, gradient / this.reference];
    const error = this.problem.damp ? normal : Math.min(residual, normal);
    return { residual, normal, monitored: error, error };
  }
}

/**
 * Minimises ‖A·x − b‖ with `method`, for each column of b. Non-convergence is reported in `status`, without a warning.
 *
 * @throws SsmError if the sizes do not match, b or x0 is not finite, or A has no adjoint.
 */
/**
 * Minimises ‖A·x − b‖ with `method`, for each column of b. Non-convergence is reported in `status`, without a warning.
 *
 * @throws SsmError if the sizes do not match, b or x0 is not finite, or A has no adjoint.
 */
export function solveLeastSquares(method: LeastSquaresMethod, problem: LeastSquaresProblem): Solution {
  return solveColumns(problem, false, (b, x): SolverRun => {
    const task = new LeastSquaresTask(method, problem, b, x);
    if (task.reference !== 0) return runIterations(task, problem);
    if (!problem.damp) fillZero(x);
    const residual = norm(addTo(problem.A.apply(x, zerosLike(b)), -1, b));
    return createTrivialRun(residual / (norm(b) || 1), 0);
  });
}

/** Conjugate gradients, with the residual of A·x = b kept by recurrence. */
export const cgnr: LeastSquaresMethod = {
  name: "cgnr",
  pass({ A, x, r, gradient, vector, recordStep }) {
    const [p, q] = [assign(vector(A.cols), gradient), vector(A.rows)];
    for (let gradientNorm = norm(gradient); ;) {
      const image = norm(A.apply(p, q));
      const alpha = (gradientNorm / image) ** 2;
      addTo(x, alpha, p);
      const next = norm(A.applyAdjoint(addTo(r, -alpha, q), gradient));
      if (recordStep(norm(r), next, image / norm(p))) return undefined;
      axpby(p, 1, gradient, (next / gradientNorm) ** 2);
      gradientNorm = next;
    }
  },
};

/** Paige and Saunders, "LSQR: an algorithm for sparse linear equations and sparse least squares". */
export const lsqr: LeastSquaresMethod = {
  name: "lsqr",
  pass({ A, x, r: u, gradient: v, vector, recordStep }) {
    let phiBar = normalize(u);
    let alpha = normalize(v) / phiBar;
    const [w, Av, Au] = [assign(vector(A.cols), v), vector(A.rows), vector(A.cols)];
    for (let rhoBar = alpha; ;) {
      const beta = normalize(axpby(u, 1, A.apply(v, Av), -alpha));
      alpha = normalize(axpby(v, 1, A.applyAdjoint(u, Au), -beta));
      const rho = Math.hypot(rhoBar, beta);
      const [c, s] = [rhoBar / rho, beta / rho];
      addTo(x, (c * phiBar) / rho, w);
      axpby(w, 1, v, (-s * alpha) / rho);
      [rhoBar, phiBar] = [-c * alpha, s * phiBar];
      if (recordStep(phiBar, Math.abs(phiBar * alpha * c), rho)) return undefined;
    }
  },
};
