// A·x = b for a square A: what a method is given, and how a preconditioner wraps it.
import type { Dense } from "../../algebra/numeric";
import { SsmError } from "../../base/errors";
import { formatSize } from "../../base/format";
import { composeOperators, isTwoSided, type Operator, type TwoSidedOperator } from "../../krylov/operator";
import {
  addTo,
  assign,
  axpby,
  copyColumn,
  fillZero,
  norm,
  normalize,
  zerosLike,
  type Vector,
} from "../../krylov/vectors";
import {
  checkColumns,
  createTrivialRun,
  runIterations,
  solveColumns,
  VectorPool,
  type IterativeTask,
  type LinearProblem,
  type Monitor,
  type Solution,
  type SolverRun,
  type TerminationReason,
} from "./driver";

/** A symmetric tridiagonal matrix, as the Lanczos process builds it. */
export interface Tridiagonal {
  readonly diagonal: number[];
  readonly offDiagonal: number[];
}

/** One attempt at A·x = r. */
export interface SolverCycle {
  readonly A: Operator;
  /** Applies M⁻¹. Only a method that preconditions itself gets it. */
  readonly inverse?: Operator;
  /** The method may overwrite it. */
  readonly r: Vector;
  /** Zero at first. The method leaves its last iterate here. */
  readonly x: Vector;
  readonly monitor: Monitor;
  /** For a symmetric method to fill. */
  readonly tridiagonal: Tridiagonal;
  /** A work vector: zeros, or a copy. */
  vector(copied?: Vector): Vector;
  /** The left starting vector, of length 1. */
  shadow(): Vector;
  /** Whether a residual of this length is small enough. */
  meetsTarget(length: number): boolean;
  /** Records a step with a residual of this length, and says whether to return. */
  recordStep(length: number, steps?: number): boolean;
}

export interface SquareMethod {
  readonly name: string;
  readonly usesAdjoint?: boolean;
  /** Whether it applies M⁻¹ itself; otherwise M⁻¹ is multiplied into A. */
  readonly preconditionsItself?: boolean;
  /** Whether it computes each residual from its iterate. */
  readonly explicit?: boolean;
  readonly stagnationReason?: TerminationReason;
  /** Called for each right side, so that its passes can share storage. */
  begin(): (cycle: SolverCycle) => TerminationReason | undefined;
}

export interface SquareProblem extends LinearProblem {
  /** Applies M⁻¹. */
  readonly inverse?: Operator;
  readonly side?: "left" | "right";
  readonly shadow?: Dense;
}

export interface SquareRun extends SolverRun {
  /** That of the longest pass. */
  readonly tridiagonal: Tridiagonal;
}

export function checkSquareOperator(A: { readonly rows: number; readonly cols: number }, hint = ""): void {
  if (A.rows !== A.cols) throw new SsmError("shape", `A must be square; it is ${formatSize(A)}${hint}`, "A");
}

export function toTwoSidedOperator(A: Operator, solver: string): TwoSidedOperator {
  if (isTwoSided(A)) return A;
  throw new SsmError("argument", `${solver} multiplies by A'; give adjoint=v => …`, "A");
}

class SquareTask implements IterativeTask {
  readonly usesRecurrence: boolean;
  readonly stagnationReason?: TerminationReason;
  tridiagonal: Tridiagonal = { diagonal: [], offDiagonal: [] };
  private readonly left?: Operator;
  private readonly right?: Operator;
  private readonly operator: Operator;
  private readonly runPass: (cycle: SolverCycle) => TerminationReason | undefined;
  private readonly workspace: VectorPool;
  private readonly r: Vector;
  private readonly scratch: Vector;
  private readonly previous: Vector;
  private readonly bLength: number;
  /** The length of the right side that the method sees. */
  private readonly reference: number;

  constructor(
    private readonly method: SquareMethod,
    private readonly problem: SquareProblem,
    private readonly b: Vector,
    private readonly x: Vector,
  ) {
    const { A, inverse, side = "right" } = problem;
    if (!method.preconditionsItself) this[side] = inverse;
    this.operator = this.left ? composeOperators(this.left, A) : this.right ? composeOperators(A, this.right) : A;
    [this.usesRecurrence, this.stagnationReason, this.runPass] = [
      !method.explicit,
      method.stagnationReason,
      method.begin(),
    ];
    this.workspace = new VectorPool(b.im !== undefined);
    [this.r, this.scratch, this.previous] = [zerosLike(b), zerosLike(b), assign(zerosLike(b), x)];
    this.bLength = norm(b);
    this.reference = this.left ? norm(this.left.apply(b, this.scratch)) : this.bLength;
    if (this.reference === 0) throw new SsmError("argument", "the preconditioner maps b to zero", "preconditioner");
  }

  measure(): ReturnType<IterativeTask["measure"]> {
    const { r, x, left } = this;
    const size = norm(x);
    if (!(size < Infinity)) return { residual: NaN, monitored: NaN, error: NaN };
    axpby(size === 0 ? fillZero(r) : this.problem.A.apply(x, r), 1, this.b, -1);
    const error = norm(r) / this.bLength;
    const monitored = left ? norm(assign(r, left.apply(r, this.scratch))) / this.reference : error;
    return { residual: monitored, monitored, error };
  }

  pass(monitor: Monitor): TerminationReason | undefined {
    const { r, problem, reference, workspace } = this;
    workspace.releaseAll();
    const vector = (copied?: Vector): Vector => {
      const taken = workspace.take(r.re.length);
      return copied ? assign(taken, copied) : taken;
    };
    const cycle: SolverCycle = {
      A: this.operator,
      inverse: this.method.preconditionsItself ? problem.inverse : undefined,
      r,
      x: vector(),
      monitor,
      tridiagonal: { diagonal: [], offDiagonal: [] },
      vector,
      shadow() {
        const shadow = vector(problem.shadow ? copyColumn(problem.shadow) : r);
        normalize(shadow);
        return shadow;
      },
      meetsTarget: (length) => length / reference <= monitor.target,
      recordStep: (length, steps) =>
        monitor.record({ residual: length / reference, monitored: length / reference }, steps),
    };
    const termination = this.runPass(cycle);
    if (cycle.tridiagonal.diagonal.length > this.tridiagonal.diagonal.length) this.tridiagonal = cycle.tridiagonal;
    assign(this.previous, this.x);
    addTo(this.x, 1, this.right && norm(cycle.x) < Infinity ? this.right.apply(cycle.x, this.scratch) : cycle.x);
    return termination;
  }

  undo(): void {
    assign(this.x, this.previous);
  }
}

/**
 * Solves A·x = b with `method`, for each column of b. Non-convergence is reported in `status`, without a warning.
 *
 * @throws SsmError if the sizes do not match, b or x0 is not finite, or `method` needs an adjoint that is missing.
 */
/**
 * Solves A·x = b with `method`, for each column of b. Non-convergence is reported in `status`, without a warning.
 *
 * @throws SsmError if the sizes do not match, b or x0 is not finite, or `method` needs an adjoint that is missing.
 */
export function solveSquare(method: SquareMethod, problem: SquareProblem): Solution<SquareRun> {
  const { A, inverse, shadow } = problem;
  checkSquareOperator(A);
  if (method.usesAdjoint) toTwoSidedOperator(A, method.name);
  if (method.usesAdjoint && inverse && !isTwoSided(inverse)) {
    const message = `${method.name} needs the preconditioner's adjoint; give a matrix or factors`;
    throw new SsmError("argument", message, "preconditioner");
  }
  if (shadow) checkColumns("shadow", shadow, A.rows);
  if (shadow && shadow.cols !== 1)
    throw new SsmError("shape", `shadow must be one column, but it is ${formatSize(shadow)}`, "shadow");
  return solveColumns(problem, inverse?.complex || shadow?.kind === "complex", (b, x) => {
    if (norm(b) === 0) {
      fillZero(x);
      return { ...createTrivialRun(0), tridiagonal: { diagonal: [], offDiagonal: [] } };
    }
    const task = new SquareTask(method, problem, b, x);
    return { ...runIterations(task, problem), tridiagonal: task.tridiagonal };
  });
}
