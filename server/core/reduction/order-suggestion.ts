// The error bounds of balanced truncation at each order, and the default order that follows from them.
import { computeTruncationBounds, getBalanceableRealization, getBalancing } from "../analysis/balancing";
import { computePeakGain } from "../analysis/peak-gain";
import { splitStable } from "../analysis/split";
import { memoize } from "../base/memo";
import { asSparseModel, type LinearSystem } from "../systems/linear-system";

/** The fraction of the peak gain that a suggested model may be off by. */
export const SUGGESTED_ERROR = 0.01;

/** Entry r is the error bound at order r; infinite while r is below the number of non-stable modes. */
export const getBalancedErrorBounds = memoize((system: LinearSystem): readonly number[] => {
  const { stable, unstable } = splitStable(getBalanceableRealization(system));
  return [
    ...new Array<number>(unstable.A.rows).fill(Infinity),
    ...computeTruncationBounds(getBalancing(stable).values),
  ];
});

/** The smallest order whose bound is under 1 % of the stable part's peak gain, if that is below the system's own. */
export const getSuggestedOrder = memoize((system: LinearSystem): { order: number; bound: number } | undefined => {
  const bounds = getBalancedErrorBounds(system);
  const { gain } = computePeakGain(splitStable(getBalanceableRealization(system)).stable, 1e-3);
  const order = bounds.findIndex((bound) => bound < SUGGESTED_ERROR * gain);
  const states = asSparseModel(system)?.states ?? bounds.length - 1;
  return order >= 0 && order < states ? { order, bound: bounds[order] } : undefined;
});
