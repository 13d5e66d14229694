// Damped Newton for r(z) = 0. By default each equation is compared with its own terms, so the units of r and z cancel.
import { tryCompute } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { lazy } from "../base/memo";
import { Matrix } from "../dense/matrix";
import { maxAbs, vectorNorm } from "../dense/norms";
import { times } from "../dense/product";
import { withNaNOnError, type VectorFunction } from "./finite-differences";

/** A measure of a residual. */
export type ResidualNorm = (r: Float64Array) => number;

export interface NewtonStep {
  /** J⁺·r, which is subtracted from z. */
  readonly step: Float64Array;
  /** The line search tries each in turn, until a damped step decreases one. With none, the iteration stalls. */
  readonly meritFunctions: readonly ResidualNorm[];
  /** Whether a stall at this iterate counts as convergence, whatever the componentwise test says. */
  readonly isAtRoundingLevel?: boolean;
}

/** The equations linearized at one iterate. */
export interface Linearization {
  /** z ↦ |J|·|z|: the magnitude of the terms of each equation. */
  readonly getTermSizes: VectorFunction;
  computeStep(): NewtonStep;
}

export interface NewtonProblem {
  readonly computeResidual: VectorFunction;
  /** Called at most once per iterate `z`, whose residual is `r`. */
  linearize(z: Float64Array, r: Float64Array): Linearization;
}

export interface NewtonOptions {
  readonly maxIterations: number;
  /** Absolute, on `norm`, in place of the scale-free test. With 0, exactly `maxIterations` iterations run. */
  readonly tol?: number;
  /** For `tol` and the reported residuals. The default is the 2-norm. */
  readonly norm?: ResidualNorm;
  /** For the scale-free test: on the componentwise backward error |r|/(|J|·|z|). */
  readonly backwardTolerance?: number;
  /** The smallest fraction of a step that the line search tries. */
  readonly minDamping?: number;
}

export interface NewtonResult {
  readonly z: Float64Array;
  readonly r: Float64Array;
  readonly converged: boolean;
  /** The norm of the residual at the start and after each iteration. */
  readonly residuals: readonly number[];
  /** Whether the line search rejected any full step. */
  readonly hasDamped: boolean;
}

const SUFFICIENT_DECREASE = 1e-4;
const MIN_DAMPING = 2 ** -40;
/** The backward tolerance is this many times larger once the iteration has stalled. */
const STALLED_TOLERANCE_FACTOR = 1e3;
/** An unknown below this fraction of its reference magnitude is tried at exactly 0. */
const NEGLIGIBLE_FRACTION = 1e-10;
const STEP_MAGNIFICATION = 1e3;

/** Backtracking line search: the first result of `tryStep` for the fractions 1, ½, ¼, … down to `minDamping`. */
export function backtrack<T>(tryStep: (damping: number) => T | undefined, minDamping = MIN_DAMPING): T | undefined {
  for (let damping = 1; damping >= minDamping; damping /= 2) {
    throwIfCancelled();
    const accepted = tryStep(damping);
    if (accepted !== undefined) return accepted;
  }
  return undefined;
}

/** `Linearization.getTermSizes` for a dense Jacobian. */
export const computeTermSizes = (J: Matrix, z: Float64Array): Float64Array =>
  times(J.map(Math.abs), Matrix.column(z.map(Math.abs))).data;

/**
 * Solves r(z) = 0 from `start` by Newton or Gauss–Newton steps with an Armijo line search. A trial point where the
 * residual throws or is not finite is rejected.
 *
 * @returns The last iterate. It emits no warning: `converged` is false after a stall or `maxIterations` iterations.
 * @throws Whatever `linearize` throws, or `computeResidual` at `start`.
 */
export function solveNewton(problem: NewtonProblem, start: Float64Array, options: NewtonOptions): NewtonResult {
  const { tol, maxIterations, norm = vectorNorm, backwardTolerance = 1e-13, minDamping } = options;
  let [z, r] = [start, problem.computeResidual(start)];
  const tryResidual = withNaNOnError(problem.computeResidual, r.length);
  const linearizeLazily = (): (() => Linearization) => lazy(() => problem.linearize(z, r));
  let getLinearization = linearizeLazily();
  const test = new ScaleFreeTest(tryResidual, (point) => getLinearization().getTermSizes(point), backwardTolerance);
  let [converged, hasDamped] = [false, false];

  const searchLine = ({ step, meritFunctions }: NewtonStep): [Float64Array, Float64Array] | undefined => {
    for (const computeMerit of meritFunctions) {
      const merit = computeMerit(r);
      const accepted = backtrack((damping): [Float64Array, Float64Array] | undefined => {
        const trial = z.map((entry, k) => entry - damping * step[k]);
        const residual = tryResidual(trial);
        const isLower =
          residual.every(Number.isFinite) && computeMerit(residual) < (1 - SUFFICIENT_DECREASE * damping) * merit;
        hasDamped ||= !isLower;
        return isLower ? [trial, residual] : undefined;
      }, minDamping);
      if (accepted) return accepted;
    }
    return undefined;
  };

  const residuals: number[] = [];
  for (;;) {
    throwIfCancelled();
    const solution = tol === undefined ? test.findSolutionNear(z, r) : norm(r) <= tol ? z : undefined;
    if (solution && solution !== z) [z, r] = [solution, problem.computeResidual(solution)];
    residuals.push(norm(r));
    converged = solution !== undefined || (converged && tol === 0);
    if ((converged && tol !== 0) || residuals.length > maxIterations) break;
    if (solution) continue;
    const proposal = getLinearization().computeStep();
    const next = searchLine(proposal);
    converged =
      !next && (proposal.isAtRoundingLevel || (tol === undefined && test.isRoundingError(z, r, proposal.step)));
    if (next) [z, r, getLinearization] = [...next, linearizeLazily()];
    else if (tol !== 0) break;
  }
  return { z, r, converged, residuals, hasDamped };
}

/** The default stopping test, on the componentwise backward error. */
class ScaleFreeTest {
  /** The largest magnitude of each unknown so far. */
  private peaks?: Float64Array;

  constructor(
    private readonly tryResidual: VectorFunction,
    private readonly getTermSizes: VectorFunction,
    private readonly tolerance: number,
  ) {}

  /**
   * `z` if it is a solution, or else `z` with its negligible entries set to 0 if that is one: an unknown that converges
   * to 0 never meets a relative test.
   */
  findSolutionNear(z: Float64Array, r: Float64Array): Float64Array | undefined {
    const peaks = (this.peaks = z.map((value, k) => Math.max(Math.abs(value), this.peaks?.[k] ?? 0)));
    if (this.isSolution(z, r)) return z;
    for (const floor of [0, maxAbs(z)]) {
      const rounded = z.map((value, k) =>
        Math.abs(value) <= NEGLIGIBLE_FRACTION * Math.max(peaks[k], floor) ? 0 : value,
      );
      if (rounded.every((value, k) => value === z[k])) continue;
      if (tryCompute(() => this.isSolution(rounded, this.tryResidual(rounded))) === true) return rounded;
    }
    return undefined;
  }

  /**
   * For an iteration that has stalled: whether each entry of `r` is rounding error. It is if the equation is linear far
   * beyond the Newton `step`, or if it is far larger on both sides of `z`, as at a double root.
   */
  isRoundingError(z: Float64Array, r: Float64Array, step: Float64Array): boolean {
    const sampleBothSides = (offset: Float64Array): Float64Array[] =>
      [1, -1].map((sign) => this.tryResidual(z.map((entry, k) => entry + sign * offset[k])));
    const terms = this.getTermSizes(z);
    const [forward, backward] = sampleBothSides(step.map((entry) => STEP_MAGNIFICATION * entry));
    const neighbors = sampleBothSides(z.map((entry) => 1e-4 * entry));
    return r.every(
      (value, i) =>
        Math.abs(value) <= STALLED_TOLERANCE_FACTOR * this.tolerance * terms[i] ||
        [forward[i], -backward[i]].every((far) => Math.abs(far / (STEP_MAGNIFICATION * value) - 1) < 0.1) ||
        neighbors.every((neighbor) => Math.abs(neighbor[i]) > 1e6 * Math.abs(value)),
    );
  }

  private isSolution(z: Float64Array, r: Float64Array): boolean {
    if (r.every((value) => value === 0)) return true;
    const terms = this.getTermSizes(z);
    return r.every((value, i) => Math.abs(value) <= this.tolerance * terms[i]);
  }
}
