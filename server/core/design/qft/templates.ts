// A set of plants and a design for it, as numbers at each frequency. A plant is a row [p1 … pn pd]: y = Σ pi·ui + pd·d
// with ui = −ci·y + fi·g·d (Rico-Azagra and Gil-Martínez, "Feedforward of Measurable Disturbances to Improve
// Multi-Input Feedback Control").
import { SsmError } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { createLimitError, limits } from "../../base/limits";
import { isFiniteComplex } from "../../frequency/evaluators";
import { computeFrequencyResponse } from "../../frequency/response";
import { getSignals, type Operand } from "../../systems/forms/common-form";
import * as z from "../../base/complex";

export type ResponseRow = readonly z.Complex[];

/** Every plant at one frequency. */
export type Template = readonly ResponseRow[];

/** All that is known at one frequency. */
export interface FrequencyPointData {
  readonly plants: Template;
  readonly controllers: ResponseRow;
  readonly filters: ResponseRow;
  /** |W|, the largest |e/d| allowed. */
  readonly tolerance?: number;
  /** M, the largest |pi·ci/R| allowed. */
  readonly peak?: number;
}

/** What a complex number takes as an object, counted in entries of a matrix. */
const ENTRIES_PER_VALUE = 6;

/** The entries of a system at each frequency. @param name As in "plant 5". */
export function evaluateResponseRows(
  system: Operand,
  w: readonly number[],
  name: string,
  parameter: string,
): ResponseRow[] {
  if (system.kind === "matrix") return w.map(() => Array.from(system.data, (gain) => z.complex(gain)));
  return computeFrequencyResponse(system, w).map((response, k) => {
    const row = response.entries();
    if (row.every(isFiniteComplex)) return row;
    throw new SsmError("argument", `${name} has a pole at ω = ${formatNumber(w[k])}; move that frequency`, parameter);
  });
}

/**
 * Evaluates every plant at the frequencies `w`, and returns one template for each frequency.
 *
 * @throws SsmError if a plant has a pole at one of them, or the result exceeds the allocation limit.
 */
export function computeTemplates(plants: readonly Operand[], w: readonly number[]): Template[] {
  if (plants.length * getSignals(plants[0]).inputs * w.length * ENTRIES_PER_VALUE > limits.matrixElements) {
    throw createLimitError(`${plants.length} plants at ${w.length} frequencies are too many to hold`, "matrixElements");
  }
  const values = plants.map((plant, v) => {
    reportProgress("Evaluating the plants", v / plants.length);
    return evaluateResponseRows(plant, w, `plant ${v + 1}`, "plants");
  });
  return w.map((_, k) => values.map((rows) => rows[k]));
}

/** The largest closed-loop gain that leaves this phase margin, in degrees. */
export const toClosedLoopPeak = (phaseMargin: number): number => 0.5 / Math.sin((phaseMargin * Math.PI) / 360);

export const getDisturbancePath = (plant: ResponseRow): z.Complex => plant[plant.length - 1];

/** Σ pi·ki over the controls. */
export const combineControlPaths = (plant: ResponseRow, gains: ResponseRow): z.Complex =>
  gains.reduce((sum, gain, i) => z.add(sum, z.multiply(plant[i], gain)), z.complex(0));

/** R = 1 + Σ pi·ci */
export const computeReturnDifference = (plant: ResponseRow, controllers: ResponseRow): z.Complex =>
  z.add(z.complex(1), combineControlPaths(plant, controllers));

/** size/allowed, where nothing at all is within any allowance. */
export const computeUtilization = (size: number, allowed: number): number => (size === 0 ? 0 : size / allowed);

export const findMaximum = <T>(items: readonly T[], size: (item: T) => number): number =>
  items.reduce((largest, item) => Math.max(largest, size(item)), 0);

// Which inputs should work at a frequency: those that reject the disturbance with the least effort.

export interface Allocation {
  /** |ki|: the input that the strongest disturbance needs of the weakest plant. */
  readonly effort: readonly number[];
  readonly isActive: readonly boolean[];
}

/** 6 dB */
const COMPARABLE = 2;
const ROUNDING_TOLERANCE = 1e-12;

/** Selects the inputs that reject the disturbance with the least control effort at one frequency. */
export function allocateControlEffort(plants: Template): Allocation {
  const strongest = plants.map(getDisturbancePath).reduce((a, b) => (z.abs(b) > z.abs(a) ? b : a));
  const weakest = plants[0]
    .slice(0, -1)
    .map((_, i) => plants.map((plant) => plant[i]).reduce((a, b) => (z.abs(b) < z.abs(a) ? b : a)));
  const effort = weakest.map((p) => (z.abs(p) === 0 ? Infinity : computeUtilization(z.abs(strongest), z.abs(p))));
  // The ki share their numerator, so they compare as the pi do, also where there is no disturbance.
  const best = weakest.reduce((a, b) => (z.abs(b) > z.abs(a) ? b : a));
  const isActive = weakest.map((p) => {
    const ratio = z.divide(p, best);
    return COMPARABLE * z.abs(ratio) >= 1 - ROUNDING_TOLERANCE && ratio.re > ROUNDING_TOLERANCE * z.abs(ratio);
  });
  return { effort, isActive };
}
