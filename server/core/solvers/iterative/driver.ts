// The driver of every iterative linear solver: argument checks, scaling, multiple right-hand sides and termination. A
// method only supplies passes, which may use recurrences; the driver recomputes the residual after each.
import { isFiniteNumeric, toRealIfPossible, type Dense } from "../../algebra/numeric";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatCount } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { withSolverArena } from "../../kernels/solver-arena";
import { runRealOrComplex, type Operator } from "../../krylov/operator";
import {
  assign,
  copyColumn,
  copyVector,
  createZeroVector,
  fillZero,
  norm,
  scale,
  stackColumns,
  type Vector,
} from "../../krylov/vectors";

export type SolverStatus = "converged" | "max-iter" | "stagnated" | "breakdown" | "diverged";

/** Why a run ends short of the tolerance. */
export interface TerminationReason {
  readonly status: Exclude<SolverStatus, "converged">;
  /** For the user: what happened, and what to do. */
  readonly reason?: string;
  /** Whether only rounding stands in the way. */
  readonly rounding?: boolean;
}

export const createBreakdown = (reason: string): TerminationReason => ({ status: "breakdown", reason });

export interface StoppingCriteria {
  /** 0 asks for exactly `maxIterations` steps. */
  readonly tol: number;
  readonly maxIterations: number;
}

/** Relative sizes at one iterate. */
export interface ResidualEstimate {
  readonly residual: number;
  /** That of the normal equations, in least squares. */
  readonly normal?: number;
  /** The value compared with the tolerance. */
  readonly monitored: number;
}

/** An estimate from an explicit residual. */
export interface ExplicitResidual extends ResidualEstimate {
  /** What decides convergence. It differs from `monitored` under a left preconditioner. */
  readonly error: number;
}

export interface IterativeTask {
  /** Whether passes give estimates by recurrence, which mean nothing once they fall below the rounding of the first. */
  readonly usesRecurrence: boolean;
  measure(): ExplicitResidual;
  /** Improves the iterate, from where `measure` last looked, until the monitor says stop or the method must. */
  pass(monitor: Monitor): TerminationReason | undefined;
  /** Goes back to the iterate before the last pass. */
  undo(): void;
  /** For a method with restarts of its own, why a pass that gained nothing ends the run. */
  readonly stagnationReason?: TerminationReason;
}

const DIVERGENCE_THRESHOLD = 1e12;
/** A method that halts after this much gain has run into rounding, and may simply start again. */
const ROUNDING_REDUCTION = 1e-13;
const MIN_GAIN = 1e-12;
/** Explicit residuals in a row that may contradict the recurrence, and be no better, before the run is given up. */
const MAX_STALLED_CHECKS = 3;

export class Monitor {
  readonly residuals: number[] = [];
  readonly normalResiduals: number[] = [];
  /** The steps taken at each entry of `residuals`; look-ahead methods jump. */
  readonly degrees: number[] = [];
  iterations = 0;
  passes = 0;
  /** The pass is to end once an estimate is this small. */
  target = 0;
  latest = NaN;
  diverged = false;
  private readonly divergenceLimit: number;

  constructor(
    private readonly maxIterations: number,
    first: ResidualEstimate,
  ) {
    this.divergenceLimit = DIVERGENCE_THRESHOLD * Math.max(first.monitored, Number.EPSILON);
    this.record(first, 0);
  }

  get remainingSteps(): number {
    return this.maxIterations - this.iterations;
  }

  /** Records a new iterate, and says whether the pass must end. */
  record(estimate: ResidualEstimate, steps = 1): boolean {
    this.degrees.push((this.iterations += steps));
    this.correct(estimate);
    this.diverged = !(estimate.monitored <= this.divergenceLimit && estimate.monitored < Infinity);
    throwIfCancelled();
    return this.diverged || estimate.monitored <= this.target || this.remainingSteps <= 0;
  }

  /** Records a step whose iterate does not exist, and says whether the pass must end. */
  skip(): boolean {
    this.degrees.push(++this.iterations);
    this.residuals.push(Infinity);
    return this.remainingSteps <= 0;
  }

  /** Replaces the last estimate. */
  correct({ residual, normal, monitored }: ResidualEstimate): void {
    const last = this.degrees.length - 1;
    this.residuals[last] = residual;
    if (normal !== undefined) this.normalResiduals[last] = normal;
    this.latest = monitored;
  }
}

export interface SolverRun extends Omit<TerminationReason, "status"> {
  readonly status: SolverStatus;
  readonly history: Pick<Monitor, "residuals" | "normalResiduals" | "degrees" | "iterations" | "passes">;
  /** At the iterate returned. */
  readonly final: ExplicitResidual;
}

export const ROUNDING_STAGNATION: TerminationReason = {
  status: "stagnated",
  reason: "the iteration has stagnated: rounding keeps the true residual from falling further; raise tol",
  rounding: true,
};

export function runIterations(task: IterativeTask, { tol, maxIterations }: StoppingCriteria): SolverRun {
  let now = task.measure();
  const monitor = new Monitor(maxIterations, now);
  let [target, best, stalledCheckCount] = [tol, now.error, 0];
  let termination: TerminationReason | undefined = monitor.diverged ? { status: "diverged" } : undefined;
  while (!termination && monitor.remainingSteps > 0 && (now.error > tol || now.monitored > tol)) {
    const [before, stepsBefore] = [now, monitor.iterations];
    if (before.monitored <= target) target = (before.monitored * Math.min(1, tol / before.error)) / 2;
    monitor.target = Math.max(target, task.usesRecurrence ? Number.EPSILON * before.monitored : 0);
    monitor.passes++;
    termination = task.pass(monitor);
    now = task.measure();
    if (!Number.isFinite(now.error + now.monitored)) {
      task.undo();
      now = task.measure();
      monitor.diverged = true;
    }
    const exhausted =
      task.usesRecurrence &&
      monitor.iterations > stepsBefore &&
      monitor.latest <= ROUNDING_REDUCTION * before.monitored;
    if (monitor.diverged) termination = { status: "diverged" };
    else if (exhausted || monitor.latest <= monitor.target) {
      if (now.monitored > monitor.target) monitor.correct(now);
      stalledCheckCount = now.error < 0.9 * best ? 0 : stalledCheckCount + 1;
      termination = tol > 0 && stalledCheckCount >= MAX_STALLED_CHECKS ? ROUNDING_STAGNATION : undefined;
      target /= 2;
    } else if (!termination && tol > 0 && monitor.remainingSteps > 0) {
      if (Math.abs(before.monitored - now.monitored) < MIN_GAIN * before.monitored) termination = task.stagnationReason;
    }
    best = Math.min(best, now.error);
  }
  const ending = now.error <= tol ? { status: "converged" as const } : (termination ?? { status: "max-iter" as const });
  return { ...ending, history: monitor, final: now };
}

/** Allocates the work vectors of a pass, and reuses them in the next. */
export class VectorPool {
  private readonly vectors: Vector[] = [];
  private usedCount = 0;

  constructor(private readonly complex: boolean) {}

  /** A vector of zeros. */
  take(length: number): Vector {
    const kept = this.vectors.at(this.usedCount);
    return (this.vectors[this.usedCount++] =
      kept?.re.length === length ? fillZero(kept) : createZeroVector(length, this.complex));
  }

  releaseAll(): void {
    this.usedCount = 0;
  }
}

export interface LinearProblem extends StoppingCriteria {
  readonly A: Operator;
  readonly b: Dense;
  /** One column for all right sides, or one for each. */
  readonly x0?: Dense;
}

/** The run is that of the column with the largest residual, among those that failed if any did. */
export type Solution<R extends SolverRun = SolverRun> = R & { readonly x: Dense };

/** From this size on, a solve keeps its vectors in the kernels' memory, with capacity for a default cycle of GMRES. */
const MIN_ARENA_SIZE = 2000;
const ARENA_VECTOR_COUNT = 260;

export const getDefaultIterationLimit = (unknowns: number): number => Math.max(1000, 2 * unknowns);

export function checkColumns(name: string, value: Dense, rows: number, side = "rows"): void {
  if (value.rows !== rows) {
    const hint = value.rows === 1 && value.cols === rows ? "; transpose it to a column" : "";
    const has = side === "rows" ? `${rows}` : formatCount(rows, "column");
    throw new SsmError("shape", `${name} has ${formatCount(value.rows, "row")} but A has ${has}${hint}`, name);
  }
  if (!isFiniteNumeric(value)) throw new SsmError("argument", `${name} holds NaN or Inf`, name);
}

/** The run that takes no step, because x = 0 is the answer. */
export function createTrivialRun(residual: number, normal?: number): SolverRun {
  const normalResiduals = normal === undefined ? [] : [normal];
  return {
    status: "converged",
    history: { residuals: [residual], normalResiduals, degrees: [0], iterations: 0, passes: 0 },
    final: { residual, normal, monitored: 0, error: 0 },
  };
}

/**
 * @param solveOne Turns x from the first guess into the solution. b comes with a length near 1, so that no inner
 * product overflows or vanishes whatever its units; a power of two does that without rounding.
 */
export function solveColumns<R extends SolverRun>(
  { A, b, x0 }: LinearProblem,
  isComplex: boolean,
  solveOne: (b: Vector, x: Vector) => R,
): Solution<R> {
  checkColumns("b", b, A.rows);
  if (x0) checkColumns("x0", x0, A.cols, "columns");
  if (x0 && x0.cols !== 1 && x0.cols !== b.cols) {
    throw new SsmError("shape", `x0 has ${formatCount(x0.cols, "column")} but b has ${b.cols}`, "x0");
  }
  if (b.cols === 0)
    return { ...solveOne(createZeroVector(A.rows, true), createZeroVector(A.cols, true)), x: new Matrix(A.cols, 0) };
  const startsComplex = isComplex || A.complex || b.kind === "complex" || x0?.kind === "complex";
  const solveColumn = (j: number): { run: R; x: Vector } =>
    runRealOrComplex(startsComplex, (complex) => {
      const [right, x] = [
        assign(createZeroVector(A.rows, complex), copyColumn(b, j)),
        createZeroVector(A.cols, complex),
      ];
      if (x0) assign(x, copyColumn(x0, x0.cols === 1 ? 0 : j));
      const unit = 2 ** Math.max(-1022, Math.min(1022, Math.round(Math.log2(norm(right) || 1))));
      return { run: solveOne(scale(right, 1 / unit), scale(x, 1 / unit)), x: copyVector(scale(x, unit)) };
    });
  const size = Math.max(A.rows, A.cols);
  const columns = Array.from({ length: b.cols }, (_, j) =>
    size < MIN_ARENA_SIZE ? solveColumn(j) : withSolverArena(ARENA_VECTOR_COUNT * size, () => solveColumn(j)),
  );
  const failed = columns.filter(({ run }) => run.status !== "converged");
  const worst = (failed.length > 0 ? failed : columns).reduce((a, b) =>
    b.run.final.error > a.run.final.error ? b : a,
  );
  const x = toRealIfPossible(stackColumns(columns.map((column) => column.x)));
  if (!isFiniteNumeric(x)) throw new SsmError("numeric", "the solution is too large to represent; rescale A or b");
  return { ...worst.run, x };
}
