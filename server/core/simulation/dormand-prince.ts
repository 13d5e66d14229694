// The explicit pair of orders 5 and 4 of Dormand and Prince, with the dense output and the stiffness test in Hairer,
// Nørsett and Wanner, "Solving Ordinary Differential Equations I".
import type { OdeProblem, Tolerances } from "./sdirk";
import type { Stepper } from "./stepper";

const NODES = [0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
const WEIGHTS = [
  [],
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
].map((row) => Float64Array.from(row));
const ERROR_WEIGHTS = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
const DENSE_WEIGHTS = [
  -12715105075 / 11282082432,
  0,
  87487479700 / 32700410799,
  -10690763975 / 1880347072,
  701980252875 / 199316789632,
  -1453857185 / 822651844,
  69997945 / 29380423,
];
const STAGE_COUNT = NODES.length;

/** The fraction of the tolerances that a step may use, which gives about the global error of the SDIRK method. */
const TOLERANCE_FRACTION = 0.1;
/** Above this h·|λ|, stability and not accuracy limits the step. */
const STABILITY_LIMIT = 2;
const MAX_REJECTED_STEPS = 12;

/** `advance` returns false, and leaves the state as it is, if no step is accepted after several reductions. */
export class DormandPrinceStepper implements Stepper {
  time: number;
  readonly outputCount: number;
  /** The size of the next step to try. */
  stepSize: number;
  /** Whether the last step was near the boundary of the stability region. */
  isStabilityLimited = false;
  private stepStart: number;
  private state: Float64Array;
  private previous: Float64Array;
  private readonly stage: Float64Array;
  private readonly interpolated: Float64Array;
  private readonly derivatives: Float64Array[];
  /** Whether the last stage holds the derivative at `time`. */
  private hasFinalDerivative = false;
  /** For each state, the weighted sum of the stages in the dense output. It is computed on first use in a step. */
  private readonly quartics: Float64Array;
  private hasQuartics = false;

  constructor(
    private readonly problem: OdeProblem,
    x0: Float64Array,
    private readonly tolerances: Tolerances,
  ) {
    this.time = this.stepStart = problem.startTime;
    this.outputCount = problem.outputCount;
    this.stepSize = 1e-4 * (problem.endTime - problem.startTime);
    [this.state, this.previous, this.stage, this.interpolated] = [x0.slice(), x0.slice(), x0.slice(), x0.slice()];
    this.quartics = new Float64Array(x0.length);
    this.derivatives = NODES.map(() => new Float64Array(x0.length));
  }

  get denseOutputEnd(): number {
    return this.time;
  }

  advance(stopTime: number): boolean {
    const { derivatives, problem, time, state, previous: next } = this;
    if (this.hasFinalDerivative) derivatives[0].set(derivatives[STAGE_COUNT - 1]);
    else derivatives[0] = problem.computeDerivative(state, problem.evaluateInput(time), derivatives[0]);
    this.hasFinalDerivative = this.hasQuartics = false;
    for (let attempt = 0; attempt < MAX_REJECTED_STEPS; attempt++) {
      const reachesStop = time + this.stepSize * (1 + 1e-9) >= stopTime;
      const end = reachesStop ? stopTime : time + this.stepSize;
      const h = end - time;
      if (!reachesStop && h <= 1e-13 * Math.abs(time)) return false;
      const error = this.tryStep(end, next);
      const growth = error >= 0 ? Math.min(attempt > 0 ? 1 : 5, Math.max(0.1, 0.9 * error ** -0.2)) : 0.1;
      // A step cut short by `stopTime` says nothing against the size that was planned.
      this.stepSize = reachesStop && growth > 1 ? Math.max(this.stepSize, h * growth) : h * growth;
      if (!(error <= 1)) continue;
      this.previous = state;
      this.state = next;
      this.stepStart = time;
      this.time = end;
      // An input may jump at a stop time.
      this.hasFinalDerivative = !reachesStop;
      return true;
    }
    return false;
  }

  interpolateState(time: number): Float64Array {
    const { previous, state, derivatives, interpolated, quartics } = this;
    if (time >= this.time) return state;
    if (!this.hasQuartics) this.computeQuartics();
    const first = derivatives[0];
    const last = derivatives[STAGE_COUNT - 1];
    const h = this.time - this.stepStart;
    const s = (time - this.stepStart) / h;
    for (let i = 0; i < state.length; i++) {
      const change = state[i] - previous[i];
      const quadratic = h * first[i] - change;
      const cubic = change - h * last[i] - quadratic;
      interpolated[i] = previous[i] + s * (change + (1 - s) * (quadratic + s * (cubic + (1 - s) * h * quartics[i])));
    }
    return interpolated;
  }

  interpolateOutputs(time: number): Float64Array {
    return this.problem.computeOutputs(this.interpolateState(time), time);
  }

  restart(time: number, state: Float64Array): void {
    this.state.set(state);
    this.time = this.stepStart = time;
    this.hasFinalDerivative = false;
  }

  private computeQuartics(): void {
    const { derivatives, quartics } = this;
    for (let i = 0; i < quartics.length; i++) {
      let sum = 0;
      for (let j = 0; j < STAGE_COUNT; j++) sum += DENSE_WEIGHTS[j] * derivatives[j][i];
      quartics[i] = sum;
    }
    this.hasQuartics = true;
  }

  /** Writes the state at `end` into `next`, and returns the error relative to the tolerances, which may be NaN. */
  private tryStep(end: number, next: Float64Array): number {
    const { derivatives, problem, time, state, stage } = this;
    const h = end - time;
    for (let index = 1; index < STAGE_COUNT; index++) {
      const weights = WEIGHTS[index];
      const point = index === STAGE_COUNT - 1 ? next : stage;
      for (let i = 0; i < state.length; i++) {
        let sum = 0;
        for (let j = 0; j < index; j++) sum += weights[j] * derivatives[j][i];
        point[i] = state[i] + h * sum;
      }
      // An input that jumps at the end of the step has not done so yet.
      const stageTime =
        NODES[index] < 1 ? time + NODES[index] * h : Math.max(time, end - Number.EPSILON * Math.abs(end));
      derivatives[index] = problem.computeDerivative(point, problem.evaluateInput(stageTime), derivatives[index]);
    }
    const { tol, absTol } = this.tolerances;
    let error = 0;
    let derivativeChange = 0;
    let stateChange = 0;
    for (let i = 0; i < state.length; i++) {
      let sum = 0;
      for (let j = 0; j < STAGE_COUNT; j++) sum += ERROR_WEIGHTS[j] * derivatives[j][i];
      const scale =
        (typeof absTol === "number" ? absTol : absTol[i]) + tol * Math.max(Math.abs(state[i]), Math.abs(next[i]));
      error += ((h * sum) / scale) ** 2 + 0 * next[i];
      derivativeChange += (derivatives[STAGE_COUNT - 1][i] - derivatives[STAGE_COUNT - 2][i]) ** 2;
      stateChange += (next[i] - stage[i]) ** 2;
    }
    this.isStabilityLimited = stateChange > 0 && h * h * derivativeChange > STABILITY_LIMIT ** 2 * stateChange;
    return Math.sqrt(error / (state.length || 1)) / TOLERANCE_FRACTION;
  }
}
