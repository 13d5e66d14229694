// The L-stable SDIRK method of order 4, with an embedded one of order 3, in Hairer and Wanner, "Solving Ordinary
// Differential Equations II".
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { TOO_LARGE, tryWithinLimits } from "../base/limits";
import { areAllFinite } from "../dense/entrywise";
import { createJacobianVectorProduct } from "../optimization/finite-differences";
import type { StateMatrix } from "../systems/state-space";
import { IterationMatrix, solveByProducts, type Solve } from "./iteration-matrix";
import type { Stepper } from "./stepper";

const GAMMA = 1 / 4;
const NODES = [1 / 4, 3 / 4, 11 / 20, 1 / 2, 1];
/** Below the diagonal, which is γ throughout. */
const WEIGHTS = [
  [],
  [1 / 2],
  [17 / 50, -1 / 25],
  [371 / 1360, -137 / 2720, 15 / 544],
  [25 / 24, -49 / 48, 125 / 16, -85 / 12],
];
const EMBEDDED = [59 / 48, -17 / 96, 225 / 32, -85 / 12, 0];
const ERROR_WEIGHTS = [...WEIGHTS[4], GAMMA].map((weight, i) => weight - EMBEDDED[i]);

const MAX_NEWTON_ITERATIONS = 8;
const NEWTON_TOL = 0.01;
/** Lower, as a stage's error reaches the new state some thirtyfold. */
const REMAINDER_TOL = 1e-3;
const MAX_STEPS = 1e6;
/** Chatter is given up after this many stages that did not converge, if the rest would take far too many steps. */
const CHATTER_FAILURES = 5000;

export interface Tolerances {
  readonly tol: number;
  /** One for all states, or one for each. */
  readonly absTol: number | Float64Array;
}

/** x′ = f(x, u(t)) from `startTime` to `endTime`, with outputs. Each method returns a new array. */
export interface OdeProblem {
  readonly startTime: number;
  readonly endTime: number;
  readonly outputCount: number;
  /** Separate from f, because the Newton iterations of a stage share one value. */
  evaluateInput(time: number): Float64Array;
  /** @param buffer May be overwritten and returned in place of a new array. */
  computeDerivative(x: Float64Array, u: Float64Array, buffer?: Float64Array): Float64Array;
  /** ∂f/∂x. If it exceeds the size limit, the stages are solved with Jacobian-vector products. */
  computeJacobian(x: Float64Array, u: Float64Array): StateMatrix;
  computeOutputs(x: Float64Array, time: number): Float64Array;
  /** The reason why f is not finite at this point, unless it is an overflow. */
  describeNonFiniteDerivative?(x: Float64Array, u: Float64Array): string | undefined;
}

interface IntegratorState {
  readonly t: number;
  readonly x: Float64Array;
  readonly derivative: Float64Array;
}

export const createDivergenceError = (time: number, cause = "the solution blows up"): SsmError =>
  new SsmError("numeric", `${cause} near t = ${formatNumber(time)}`);

/** sum += h·Σ weights(j)·slopes(j) */
function addWeighted(
  sum: Float64Array,
  h: number,
  weights: readonly number[],
  derivatives: readonly Float64Array[],
): void {
  for (let j = 0; j < weights.length; j++) {
    const factor = h * weights[j];
    const derivative = derivatives[j];
    for (let i = 0; i < sum.length; i++) sum[i] += factor * derivative[i];
  }
}

/** The dense output is the cubic Hermite interpolant. `advance` throws (`numeric`) if the solution cannot be continued. */
export class SdirkStepper implements Stepper {
  readonly outputCount: number;
  private stepCount = 0;
  private state: IntegratorState;
  private previous: IntegratorState;
  private h: number;
  private readonly span: number;
  private readonly matrix = new IterationMatrix();
  /** 1/(absTol + tol·|x|) */
  private readonly scales: Float64Array;
  /** Of the stages. Each first holds the known part of its stage. */
  private readonly stageDerivatives: readonly Float64Array[];
  /** Where f was last not finite, since the last accepted step. */
  private failure?: [x: Float64Array, u: Float64Array];
  /** Steps that the error, and not an output time, has ended. */
  private unclippedStepCount = 0;
  /** The stages that did not converge since this time and count of steps. */
  private newtonFailures: { t: number; stepCount: number; count: number };
  /** Set once the Jacobian has not fitted. */
  private isJacobianFree = false;

  constructor(
    private readonly problem: OdeProblem,
    x0: Float64Array,
    private readonly tolerances: Tolerances,
  ) {
    [this.outputCount, this.span] = [problem.outputCount, problem.endTime - problem.startTime];
    this.state = this.previous = this.createState(problem.startTime, x0);
    this.h = 1e-4 * this.span;
    this.newtonFailures = { t: problem.startTime, stepCount: 0, count: 0 };
    this.stageDerivatives = NODES.map(() => new Float64Array(x0.length));
    this.scales = new Float64Array(x0.length);
  }

  get time(): number {
    return this.state.t;
  }

  get denseOutputEnd(): number {
    return this.state.t;
  }

  advance(end: number): boolean {
    const { t, x } = this.state;
    const { tol, absTol } = this.tolerances;
    for (let i = 0; i < x.length; i++)
      this.scales[i] = 1 / ((typeof absTol === "number" ? absTol : absTol[i]) + tol * Math.abs(x[i]));
    const factor = this.createFactorizer(x, this.problem.evaluateInput(t));
    for (;;) {
      throwIfCancelled();
      this.checkProgress();
      const reachesEnd = t + this.h * (1 + 1e-9) >= end;
      const h = reachesEnd ? end - t : this.h;
      const trial = this.tryStep(factor(GAMMA * h), h, reachesEnd ? end : t + h);
      const growth = trial ? Math.min(5, Math.max(0.2, 0.9 * trial.error ** -0.25)) : 0.5;
      // A step cut short by an output time says nothing against the length that was planned.
      this.h = reachesEnd && growth === 5 ? Math.max(this.h, h * growth) : h * growth;
      if (!trial) this.recordNewtonFailure();
      if (!trial || trial.error > 1) continue;
      this.previous = this.state;
      [this.state, this.failure] = [trial.state, undefined];
      this.stepCount++;
      if (!reachesEnd) this.unclippedStepCount++;
      return true;
    }
  }

  interpolateState(time: number): Float64Array {
    const { previous: from, state: to } = this;
    if (time >= to.t) return to.x;
    const h = to.t - from.t;
    const s = (time - from.t) / h;
    const [endWeight, startSlopeWeight, endSlopeWeight] = [
      s * s * (3 - 2 * s),
      h * s * (1 - s) ** 2,
      h * s * s * (s - 1),
    ];
    return from.x.map(
      (x, i) =>
        x + endWeight * (to.x[i] - x) + startSlopeWeight * from.derivative[i] + endSlopeWeight * to.derivative[i],
    );
  }

  interpolateOutputs(time: number): Float64Array {
    return this.problem.computeOutputs(this.interpolateState(time), time);
  }

  restart(time: number, state: Float64Array): void {
    this.state = this.previous = this.createState(time, state);
  }

  private createState(t: number, x: Float64Array): IntegratorState {
    return { t, x, derivative: this.problem.computeDerivative(x, this.problem.evaluateInput(t)) };
  }

  /** From c to the solve with I − c·∂f/∂x. */
  private createFactorizer(x: Float64Array, u: Float64Array): (c: number) => Solve | undefined {
    const J = this.isJacobianFree ? TOO_LARGE : tryWithinLimits(() => this.problem.computeJacobian(x, u));
    if (J !== TOO_LARGE) return (c) => this.matrix.factor(J, c);
    this.isJacobianFree = true;
    const product = createJacobianVectorProduct((z) => this.problem.computeDerivative(z, u), x);
    return (c) => (right) => {
      const result = solveByProducts((v) => product(v).map((derivative, i) => v[i] - c * derivative), right);
      // A shorter step is an easier problem.
      return result.converged ? result.x : result.x.fill(NaN);
    };
  }

  private recordNewtonFailure(): void {
    if (++this.newtonFailures.count < CHATTER_FAILURES) return;
    const { t } = this.state;
    const stepsLeft =
      ((this.stepCount - this.newtonFailures.stepCount) * (this.problem.endTime - t)) / (t - this.newtonFailures.t);
    if (stepsLeft > 100 * MAX_STEPS) throw this.createStepLimitError();
    this.newtonFailures = { t, stepCount: this.stepCount, count: 0 };
  }

  private createStepLimitError(): SsmError {
    const problem = `integration stopped near t = ${formatNumber(this.state.t)}, as it needs more than ${MAX_STEPS} steps`;
    return new SsmError(
      "numeric",
      `${problem}; if it chatters at a switch, smooth that, as tanh(x/0.01) does for sign(x)`,
    );
  }

  /** The least step is measured against the time gone, so that a fast start and a very long run go together. */
  private checkProgress(): void {
    const { t } = this.state;
    const minStep = Math.max(1e-13 * (t - this.problem.startTime), 1e-26 * this.span, 2 * Number.EPSILON * Math.abs(t));
    if (this.h >= minStep && this.unclippedStepCount < MAX_STEPS) return;
    if (this.h >= minStep) throw this.createStepLimitError();
    throw createDivergenceError(t, this.failure && this.problem.describeNonFiniteDerivative?.(...this.failure));
  }

  /** `undefined` when a stage does not converge. */
  private tryStep(
    solve: Solve | undefined,
    h: number,
    end: number,
  ): { state: IntegratorState; error: number } | undefined {
    if (!solve) return undefined;
    const { t, x } = this.state;
    const { stageDerivatives: derivatives } = this;
    const z = new Float64Array(x.length);
    for (let stage = 0; stage < NODES.length; stage++) {
      const p = derivatives[stage];
      p.set(x);
      addWeighted(p, h, WEIGHTS[stage], derivatives);
      z.set(p);
      if (stage > 0) addWeighted(z, h, [GAMMA], [derivatives[stage - 1]]);
      // An input that jumps at the end of the step has not done so yet.
      const time = NODES[stage] < 1 ? t + NODES[stage] * h : Math.max(t, end - Number.EPSILON * Math.abs(end));
      if (!this.solveStage(z, p, GAMMA * h, this.problem.evaluateInput(time), solve)) return undefined;
      for (let i = 0, rate = 1 / (GAMMA * h); i < p.length; i++) p[i] = (z[i] - p[i]) * rate;
    }
    const difference = new Float64Array(x.length);
    addWeighted(difference, h, ERROR_WEIGHTS, derivatives);
    const error = this.computeWeightedNorm(solve(difference));
    return Number.isNaN(error) ? undefined : { state: { t: end, x: z, derivative: derivatives[4].slice() }, error };
  }

  /** Moves z to the solution of z = p + c·f(z, u). */
  private solveStage(z: Float64Array, p: Float64Array, c: number, u: Float64Array, solve: Solve): boolean {
    for (let iteration = 0, before = 0; iteration < MAX_NEWTON_ITERATIONS; iteration++) {
      const residual = this.problem.computeDerivative(z, u);
      for (let i = 0; i < z.length; i++) residual[i] = p[i] + c * residual[i] - z[i];
      if (!areAllFinite(residual)) {
        this.failure = [z, u];
        return false;
      }
      const correction = solve(residual);
      for (let i = 0; i < z.length; i++) z[i] += correction[i];
      const size = this.computeWeightedNorm(correction);
      // At the rate θ = size/before, all further corrections add up to size·θ/(1 − θ).
      if (size <= NEWTON_TOL || size * size <= REMAINDER_TOL * (before - size)) return true;
      if (!(size < Infinity)) return false;
      before = size;
    }
    return false;
  }

  private computeWeightedNorm(v: Float64Array): number {
    let sum = 0;
    for (let i = 0; i < v.length; i++) {
      const scaled = v[i] * this.scales[i];
      sum += scaled * scaled;
    }
    return Math.sqrt(sum / (v.length || 1));
  }
}
