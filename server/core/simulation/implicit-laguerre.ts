// E·x' = Ax + Bu for inputs that are linear between given times, by an L-stable implicit scheme of order 7 with one real
// pole (Nørsett, "Restricted Padé approximations to the exponential function"). With w = σ(σ − A)⁻¹ and q = 1 − w,
// exp(τA) = Σ Lₖ(στ)·qᵏ·w, where Lₖ are Laguerre's polynomials. So a step costs eight solves with one factorisation, its
// last term estimates its error, and the same terms give the outputs at every τ within it.
import * as z from "../base/complex";
import { estimatePoleMagnitudeRange } from "../analysis/large/eigenvalues";
import { projectPortsOnFinitePart, solveMass } from "../analysis/large/finite-part";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { lazy } from "../base/memo";
import { combineLinearly, computeWeightedSum, minus, plus, scale } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { infinityNorm, maxAbs } from "../dense/norms";
import { times } from "../dense/product";
import { getShiftedSolver } from "../systems/shifted-solver";
import type { StateSpace } from "../systems/state-space";
import type { Stepper } from "./stepper";

/** From the end of the one before until `end`, the input is value + slope·τ. Each column is a run of its own. */
export interface RampSegment {
  readonly end: number;
  readonly value: Matrix;
  readonly slope: Matrix;
}

export const LAGUERRE_TERM_COUNT = 8;
/** The scheme is L-stable for σ·h from 4.27 to 6.38, so powers of √2 serve as σ for steps of any length. */
export const SHIFT_STEP_PRODUCT = 6.2;
/** For the last term, relative to the largest size of the states and of the outputs. */
const TOLERANCE = 1e-6;
const MAX_STEPS = 200_000;

export function evaluateLaguerre(x: number): number[] {
  const L = [1, 1 - x];
  for (let k = 1; L.length < LAGUERRE_TERM_COUNT; k++) L.push(((2 * k + 1 - x) * L[k] - k * L[k - 1]) / (k + 1));
  return L;
}

const computeColumnNorms = (X: Matrix): number[] =>
  Array.from({ length: X.cols }, (_, j) => maxAbs(X.getColumnView(j)));

/** The terms qᵏ·w of the state, from E·x. The input is a state too, which two terms use up. */
function computeSeriesTerms(system: StateSpace, pole: number, Ex: Matrix, value: Matrix, slope: Matrix): Matrix[] {
  const [solver, { B }] = [getShiftedSolver(system), projectPortsOnFinitePart(system)];
  const factors = solver.atReal(pole);
  const terms = [factors.solve(combineLinearly(pole, Ex, 1, times(B, combineLinearly(1, value, 1 / pole, slope))))];
  const drives = [combineLinearly(1, value, 2 / pole, slope), scale(slope, -1 / pole)].map((input) => times(B, input));
  for (let k = 0; terms.length < LAGUERRE_TERM_COUNT; k++) {
    const weighted = solver.timesE(terms[k]);
    terms.push(
      minus(terms[k], factors.solve(k < 2 ? combineLinearly(pole, weighted, 1, drives[k]) : scale(weighted, pole))),
    );
  }
  return terms;
}

/** The largest sizes that the states and outputs of each run have had, or are about to have. */
class ErrorScales {
  private states: number[];
  private outputs: number[];

  constructor(
    private readonly C: Matrix,
    expected: Matrix,
  ) {
    [this.states, this.outputs] = [computeColumnNorms(expected), computeColumnNorms(times(C, expected))];
  }

  include(X: Matrix): void {
    this.states = computeColumnNorms(X).map((size, j) => Math.max(size, this.states[j]));
    this.outputs = computeColumnNorms(times(this.C, X)).map((size, j) => Math.max(size, this.outputs[j]));
  }

  /** Outputs that the response has hardly reached yet count as a small fraction of what they could be. */
  computeRelativeError(error: Matrix, X: Matrix): number {
    const [own, seen, reach] = [
      computeColumnNorms(X),
      computeColumnNorms(times(this.C, error)),
      1e-4 * infinityNorm(this.C),
    ];
    const relativeErrors = computeColumnNorms(error).map((size, j) => {
      const states = Math.max(this.states[j], own[j]);
      return size === 0 ? 0 : Math.max(size / states, seen[j] / Math.max(this.outputs[j], reach * states) || 0);
    });
    return Math.max(...relativeErrors);
  }
}

/** About where the largest input would take the states by the end. */
function estimateFinalStates(system: StateSpace, ramps: readonly RampSegment[]): Matrix {
  const { value } = ramps.reduce((a, b) => (maxAbs(b.value.data) > maxAbs(a.value.data) ? b : a));
  const drive = times(projectPortsOnFinitePart(system).B, value);
  const factors = getShiftedSolver(system).tryAt(z.complex(chooseShift(ramps[0].end)));
  return factors ? (factors.solve(drive) as Matrix) : new Matrix(drive.rows, drive.cols);
}

const chooseShift = (step: number): number => 2 ** (Math.floor(2 * Math.log2(SHIFT_STEP_PRODUCT / step) + 1e-9) / 2);

/** The input at `time`, which lies in the ramp with this index. */
export const evaluateRamp = (ramps: readonly RampSegment[], index: number, time: number): Matrix =>
  combineLinearly(1, ramps[index].value, time - (ramps[index - 1]?.end ?? 0), ramps[index].slope);

/** Integrates from time 0 to the end of the last ramp. `advance` throws (`limit`) after MAX_STEPS attempts. */
export class LaguerreStepper implements Stepper {
  time = 0;
  readonly outputCount: number;
  private rampIndex = 0;
  private attemptCount = 0;
  /** The step size control, which is set up by the first step. */
  private control?: { readonly sizes: ErrorScales; maxStep: number };
  /** The series of the last step, for the states and for the outputs. */
  private series?: { start: number; pole: number; terms: Matrix[]; getOutputTerms(): Matrix[] };

  /** @param Ex E·x at time 0, with a column for each run. */
  constructor(
    private readonly system: StateSpace,
    private Ex: Matrix,
    private readonly ramps: readonly RampSegment[],
  ) {
    this.outputCount = system.outputs * Ex.cols;
  }

  get denseOutputEnd(): number {
    return this.time;
  }

  advance(stopTime: number): boolean {
    const { system, ramps, time } = this;
    const [solver, { C }] = [getShiftedSolver(system), projectPortsOnFinitePart(system)];
    const control = (this.control ??= {
      sizes: new ErrorScales(C, estimateFinalStates(system, ramps)),
      // The first steps must resolve the fastest modes, as a long one would damp their oscillation undetected.
      maxStep: SHIFT_STEP_PRODUCT / chooseShift(10 / estimatePoleMagnitudeRange(system).fastest),
    });
    while (this.rampIndex + 1 < ramps.length && ramps[this.rampIndex].end <= time) this.rampIndex++;
    const { end: rampEnd, slope } = ramps[this.rampIndex];
    const [end, input] = [Math.min(rampEnd, stopTime), evaluateRamp(ramps, this.rampIndex, time)];
    for (; ; throwIfCancelled()) {
      if (++this.attemptCount > MAX_STEPS + 4 * ramps.length) throw createStepLimitError(time);
      const remainingSteps = Math.ceil((end - time) / control.maxStep - 1e-9);
      const step = remainingSteps > 3 ? control.maxStep : (end - time) / Math.max(1, remainingSteps);
      const pole = chooseShift(step);
      const terms = solver.tryAt(z.complex(pole)) && computeSeriesTerms(system, pole, this.Ex, input, slope);
      const X = terms && computeWeightedSum(evaluateLaguerre(pole * step), terms);
      const error = X ? control.sizes.computeRelativeError(terms[LAGUERRE_TERM_COUNT - 1], X) / TOLERANCE : 2;
      if (Number.isNaN(error)) return false;
      if (!X || error > 1) {
        control.maxStep = SHIFT_STEP_PRODUCT / chooseShift(step / (error > 1e3 ? 4 : 2));
        continue;
      }
      this.series = { start: time, pole, terms, getOutputTerms: lazy(() => terms.map((term) => times(C, term))) };
      control.sizes.include(X);
      [this.Ex, this.time] = [solver.timesE(X), remainingSteps <= 1 ? end : time + step];
      if (error < 2 ** -6 && step > control.maxStep / 2) control.maxStep *= error < 2 ** -14 ? 4 : 2;
      return true;
    }
  }

  interpolateState(time: number): Float64Array {
    const { series } = this;
    if (!series) return solveMass(this.system, this.Ex).data;
    return computeWeightedSum(evaluateLaguerre(series.pole * (time - series.start)), series.terms).data;
  }

  interpolateOutputs(time: number): Float64Array {
    const [{ series }, { C, D }] = [this, projectPortsOnFinitePart(this.system)];
    const Cx = series
      ? computeWeightedSum(evaluateLaguerre(series.pole * (time - series.start)), series.getOutputTerms())
      : times(C, solveMass(this.system, this.Ex));
    return plus(Cx, times(D, evaluateRamp(this.ramps, this.rampIndex, time))).data;
  }

  restart(time: number, state: Float64Array): void {
    this.Ex = getShiftedSolver(this.system).timesE(new Matrix(this.Ex.rows, this.Ex.cols, state));
    // A jump of the state excites the fast modes again.
    [this.time, this.series, this.control] = [time, undefined, undefined];
  }
}

function createStepLimitError(reached: number): SsmError {
  const problem = `the simulation reached only t = ${formatNumber(reached)} in ${MAX_STEPS} steps, as fast modes are lightly damped`;
  return new SsmError("limit", `${problem}; use a shorter time, or reduce the model first`, "t");
}
