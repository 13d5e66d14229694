// Uniform time grids for fractional equations.
import { SsmError } from "../../base/errors";

export const MAX_STEP_COUNT = 2_000_000;

export function checkStepCount(steps: number, parameter: string): void {
  if (steps <= MAX_STEP_COUNT) return;
  throw new SsmError("limit", `a fractional equation takes up to ${MAX_STEP_COUNT} steps, not ${steps}`, parameter);
}

/** The step of ascending times that are evenly spaced, to rounding. Nothing for others, or for a single time. */
export function findUniformStep(t: readonly number[], tolerance = 1e-9): number | undefined {
  const [first, last] = [t[0], t[t.length - 1]];
  const step = (last - first) / (t.length - 1);
  const slack = tolerance * step + 8 * Number.EPSILON * Math.max(Math.abs(first), Math.abs(last));
  return t.every((time, k) => Math.abs(time - first - k * step) <= slack) ? step : undefined;
}

export const createUniformTimes = (from: number, to: number, steps: number): number[] =>
  Array.from({ length: steps + 1 }, (_, k) => (k === steps ? to : from + ((to - from) * k) / steps));

/** (m + 1)ᵃ − mᵃ, without the cancellation of that form. */
export const computePowerDifference = (m: number, a: number): number =>
  m === 0 ? 1 : m ** a * Math.expm1(a * Math.log1p(1 / m));
