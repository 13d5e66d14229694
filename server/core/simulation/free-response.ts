// Step, impulse and initial responses without delays, as free responses of a state with the input appended, and the
// step sizes that resolve their modes.
import * as z from "../base/complex";
import { classifyPoles, toContinuousPole } from "../analysis/boundary";
import { throwIfCancelled } from "../base/execution-context";
import { memoize } from "../base/memo";
import { fromBlocks, getColumnViews, hstack, selectRows, vstack } from "../dense/blocks";
import { plus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { getEigenvalueEnclosures } from "../dense/spectrum";
import type { Realization } from "../systems/realization";
import type { ResponseSegment } from "./dense-output";
import { StateTransition } from "./state-transition";

/** The poles in the s-plane. Those of a discrete system at z = 0 have no place there, and count only in `memory`. */
export interface ModalRates {
  readonly rates: readonly z.Complex[];
  readonly dt: number;
  /** The time in which the poles at z = 0 die out. */
  readonly memory: number;
}

/** @param knownStable Its parts are stable, so a pole that is too slow beside the others to be judged still decays. */
export function getModalRates(system: Realization, knownStable = false): ModalRates {
  const { dt } = system;
  // A real pole that the entries of A determine sets a time scale, however far below ‖A‖ it is.
  const isResolved = (index: number): boolean => {
    const { center, radius } = getEigenvalueEnclosures(system.A)[index];
    return dt === 0 && center.im === 0 && Math.abs(center.re) > radius;
  };
  const poles = classifyPoles(system).map(({ pole, stability }, index) => {
    const rate = toContinuousPole(pole, dt);
    return stability === "marginal" && !knownStable && !isResolved(index) ? z.complex(0, rate.im) : rate;
  });
  return { rates: poles.filter(({ re }) => re > -Infinity), dt, memory: (poles.length + 1) * dt };
}

/** When every mode of a stable system has decayed by exp(−lifetime). A chain of lags starts late, by its mean delay. */
export function estimateDecayTime({ rates, memory }: ModalRates, lifetime: number): number {
  const slowest = rates.reduce((minimum, rate) => Math.min(minimum, -rate.re), Infinity);
  const meanDelay = rates.reduce((sum, rate) => sum - rate.re / z.abs(rate) / z.abs(rate), 0);
  return lifetime / slowest + 2 * meanDelay + memory;
}

interface StepSizeOptions {
  /** The largest step, in radians of the fastest mode that is alive. */
  readonly resolution: number;
  /** A mode is dead once it has decayed by exp(−lifetime). */
  readonly lifetime: number;
  readonly maxStep: number;
}

/** Steps are taken in blocks of this many. */
export const STEPS_PER_BLOCK = 32;

/**
 * Endless blocks of equal steps from t = 0. The step doubles as fast modes die, so a stiff system costs one run for
 * each factor of two in its time scales. A run starts at a multiple of its own length.
 */
export function* generateStepBlocks(
  modes: ModalRates,
  stepOptions: StepSizeOptions,
): Generator<{ start: number; step: number }> {
  const alive = modes.rates
    .map((rate) => ({
      step: stepOptions.resolution / z.abs(rate),
      until: rate.re < 0 ? -stepOptions.lifetime / rate.re : Infinity,
    }))
    .sort((a, b) => b.step - a.step);
  const longestStepAt = (t: number): number => {
    while (alive.length > 0 && alive[alive.length - 1].until < t) alive.pop();
    return t < modes.memory ? modes.dt : Math.min(stepOptions.maxStep, alive.at(-1)?.step ?? Infinity);
  };
  let step = modes.dt || stepOptions.maxStep / 2 ** Math.ceil(Math.log2(stepOptions.maxStep / longestStepAt(0)));
  for (let index = 0; ; index++) {
    const start = index * STEPS_PER_BLOCK * step;
    if (index > 0 && index % 2 === 0 && 2 * step <= longestStepAt(start)) [step, index] = [2 * step, index / 2];
    yield { start, step };
  }
}

// Step, impulse and initial responses without delays are all free motions of a state that has the input appended.

/** y(t) = C·z(t), with z(0) each column of `start` in turn. */
export interface AutonomousSystem {
  readonly transition: StateTransition;
  readonly C: Matrix;
  readonly start: Matrix;
}

export type Excitation = "step" | "impulse";

/** The state [x; u], where u⁺ = `keep`·u (or u' = 0). */
function withInput({ A, B, dt }: Realization, keep: number): StateTransition {
  const input = Matrix.diagonal(new Float64Array(B.cols).fill(keep));
  return new StateTransition(
    fromBlocks([
      [A, B],
      [new Matrix(B.cols, A.cols), input],
    ]),
    dt,
  );
}

export function createUnitResponseSystem(system: Realization, excitation: Excitation): AutonomousSystem {
  const { B, C, D, dt } = system;
  if (excitation === "impulse" && dt === 0) return createFreeResponseSystem(system, B);
  const transition = withInput(system, excitation === "step" && dt > 0 ? 1 : 0);
  return { transition, C: hstack(C, D), start: vstack(new Matrix(B.rows, B.cols), Matrix.identity(B.cols)) };
}

export function createFreeResponseSystem({ A, C, dt }: Realization, start: Matrix): AutonomousSystem {
  return { transition: new StateTransition(A, dt), C, start };
}

const getOutputMapCache = memoize((_: AutonomousSystem) => new Map<Matrix, Matrix>());

/**
 * The rows C·exp(M·k·step) for k = 0…STEPS_PER_BLOCK, output by output. With them a block costs one product, and the state
 * moves only once.
 */
function getBlockOutputMap(freeSystem: AutonomousSystem, step: number): Matrix {
  const { transition, C } = freeSystem;
  const key = transition.increment(step);
  const cache = getOutputMapCache(freeSystem);
  let rows = cache.get(key);
  if (rows) return rows;
  rows =
    C.data.length * C.cols <= MAX_RECURRENCE_COST
      ? computeRowsByRecurrence(C, key)
      : computeRowsByDoubling(freeSystem, step);
  cache.clear();
  cache.set(key, rows);
  return rows;
}

/** Up to this many multiplications in a step, a plain loop costs less than the matrices of the doublings. */
const MAX_RECURRENCE_COST = 500;

/** By steps c ← c + c·E. */
function computeRowsByRecurrence(C: Matrix, E: Matrix): Matrix {
  const [n, rowCount] = [C.cols, C.rows * (STEPS_PER_BLOCK + 1)];
  const result = new Matrix(rowCount, n);
  const [rows, increments] = [result.data, E.data];
  for (let output = 0, row = 0; output < C.rows; output++, row++) {
    for (let j = 0; j < n; j++) result.set(row, j, C.get(output, j));
    for (let k = 0; k < STEPS_PER_BLOCK; k++, row++) {
      for (let j = 0; j < n; j++) {
        let change = 0;
        for (let i = 0; i < n; i++) change += rows[row + i * rowCount] * increments[i + j * n];
        rows[row + 1 + j * rowCount] = rows[row + j * rowCount] + change;
      }
    }
  }
  return result;
}

function computeRowsByDoubling({ transition, C }: AutonomousSystem, step: number): Matrix {
  const later = (earlier: Matrix, steps: number): Matrix =>
    plus(earlier, times(earlier, transition.increment(steps * step)));
  let rows = C;
  for (let steps = 1; steps < STEPS_PER_BLOCK; steps *= 2) rows = vstack(rows, later(rows, steps));
  const order = Array.from(
    { length: rows.rows + C.rows },
    (_, k) => (k % (STEPS_PER_BLOCK + 1)) * C.rows + Math.floor(k / (STEPS_PER_BLOCK + 1)),
  );
  return selectRows(vstack(rows, later(C, STEPS_PER_BLOCK)), order);
}

/** One row for each of the STEPS_PER_BLOCK + 1 times, and one column for each channel. */
export function computeBlockOutputs(freeSystem: AutonomousSystem, state: Matrix, step: number): Matrix {
  return new Matrix(
    STEPS_PER_BLOCK + 1,
    freeSystem.C.rows * state.cols,
    times(getBlockOutputMap(freeSystem, step), state).data,
  );
}

/** The segments of all channels, block by block from t = 0, without end. */
export function* propagateSegments(
  freeSystem: AutonomousSystem,
  modes: ModalRates,
  stepOptions: StepSizeOptions,
): Generator<ResponseSegment[]> {
  let state = freeSystem.start;
  let count = 0;
  for (const { start, step } of generateStepBlocks(modes, stepOptions)) {
    if (++count % 16 === 0) throwIfCancelled();
    const values = computeBlockOutputs(freeSystem, state, step);
    yield (values.cols === 1 ? [values.data] : getColumnViews(values)).map((column) => ({
      start,
      step,
      values: column,
    }));
    state = freeSystem.transition.stride(state, STEPS_PER_BLOCK * step);
  }
}
