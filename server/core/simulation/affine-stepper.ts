// Exact steps of x′ = A·x + b, where b is constant within a step: a linear plant between samples.
import { fromBlocks, getBlock } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { createDivergenceError, type OdeProblem } from "./sdirk";
import { StateTransition } from "./state-transition";
import type { Stepper } from "./stepper";

const MAX_CACHED_STEP_SIZES = 1024;
/** Step sizes are rounded to 32 bits, so that those which differ by the rounding of the times share a matrix. */
const SPLITTING_FACTOR = 2 ** 21 + 1;

/** Each step ends at its stop time: x(t + h) = x + Φ(h)·x′(t), with Φ(h) the integral of exp(Aτ) from 0 to h. */
export class AffineStepper implements Stepper {
  time: number;
  readonly outputCount: number;
  private stepStart: number;
  private readonly transition: StateTransition;
  private readonly integrals = new Map<number, Float64Array>();
  private state: Float64Array;
  private previous: Float64Array;
  private derivative: Float64Array;
  private readonly interpolated: Float64Array;

  constructor(
    private readonly problem: OdeProblem,
    x0: Float64Array,
    A: Matrix,
  ) {
    this.time = this.stepStart = problem.startTime;
    this.outputCount = problem.outputCount;
    const zero = new Matrix(A.rows, A.rows);
    this.transition = new StateTransition(
      fromBlocks([
        [A, Matrix.identity(A.rows)],
        [zero, zero],
      ]),
    );
    [this.state, this.previous, this.derivative, this.interpolated] = [x0.slice(), x0.slice(), x0.slice(), x0.slice()];
  }

  get denseOutputEnd(): number {
    return this.time;
  }

  advance(stopTime: number): boolean {
    const { problem, state, previous: next } = this;
    this.derivative = problem.computeDerivative(state, problem.evaluateInput(this.time), this.derivative);
    this.previous = state;
    this.state = this.propagate(stopTime - this.time, next);
    for (let i = 0; i < next.length; i++) if (!Number.isFinite(next[i])) throw createDivergenceError(this.time);
    this.stepStart = this.time;
    this.time = stopTime;
    return true;
  }

  interpolateState(time: number): Float64Array {
    return time >= this.time ? this.state : this.propagate(time - this.stepStart, this.interpolated);
  }

  interpolateOutputs(time: number): Float64Array {
    return this.problem.computeOutputs(this.interpolateState(time), time);
  }

  restart(time: number, state: Float64Array): void {
    if (state !== this.state) this.state.set(state);
    this.time = this.stepStart = time;
  }

  private propagate(h: number, result: Float64Array): Float64Array {
    const { previous, derivative } = this;
    const n = previous.length;
    const spread = h * SPLITTING_FACTOR;
    const rounded = spread - (spread - h);
    let integral = this.integrals.get(rounded);
    if (!integral) {
      if (this.integrals.size >= MAX_CACHED_STEP_SIZES) this.integrals.clear();
      integral = getBlock(this.transition.increment(rounded), 0, n, n, 2 * n).data;
      this.integrals.set(rounded, integral);
    }
    for (let i = 0; i < n; i++) {
      let sum = 0;
      for (let j = 0; j < n; j++) sum += integral[i + j * n] * derivative[j];
      result[i] = previous[i] + (h > 0 ? sum * (h / rounded) : 0);
    }
    return result;
  }
}
