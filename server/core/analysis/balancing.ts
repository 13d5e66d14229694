// Square-root balancing (Tombs and Postlethwaite, 1987), for any pair of Gramians.
import { memoize } from "../base/memo";
import { getColumnRange } from "../dense/blocks";
import { scaleColumns } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { svd } from "../dense/svd";
import { asSparseModel, isTransferFunction, type LinearSystem } from "../systems/linear-system";
import { project, type Realization } from "../systems/realization";
import { isAsymptoticallyStable } from "./boundary";
import { getGramianFactors, type GramianFactors } from "./gramians";
import { getDelayFreeRealization, removeIoDelays } from "./io-delays";
import { getCompactModel, type CompactModel } from "./large/gramians";
import { addRealizations, splitStable } from "./split";

export interface Balancing {
  /** Descending. */
  readonly values: readonly number[];
  /** How many of the values stand clear of rounding. States past it cannot be balanced. */
  readonly rank: number;
  /** The projection on the first `order` balanced states, with leftᵀ·right = I. */
  bases(order: number): { left: Matrix; right: Matrix };
}

/** The balancing transformation for two Gramian factors, from the SVD of their product. */
export function balanceFactors({ reachable, observable }: GramianFactors): Balancing {
  const { U, values: singular, V } = svd(transposeTimes(observable, reachable));
  const values = Array.from(singular);
  const noise = Math.max(values.length, 16) * Number.EPSILON * values[0];
  return {
    values,
    rank: values.filter((value) => value > noise).length,
    bases(order) {
      const weights = values.slice(0, order).map((value) => 1 / Math.sqrt(value));
      return {
        left: scaleColumns(times(observable, getColumnRange(U, 0, order)), weights),
        right: scaleColumns(times(reachable, getColumnRange(V, 0, order)), weights),
      };
    },
  };
}

/** For a stable system; the values are its Hankel singular values. */
export const getBalancing = memoize((system: Realization): Balancing => balanceFactors(getGramianFactors(system)));

/** The first `order` balanced states of a stable system; by default all that can be balanced. */
export function computeBalancedRealization(system: Realization, order = getBalancing(system).rank): Realization {
  const { left, right } = getBalancing(system).bases(order);
  return project(system, left, right);
}

/** Entry r is 2·Σ of the values after the first r: the error bound of truncating to r states. */
export function computeTruncationBounds(values: readonly number[]): number[] {
  const bounds = new Array<number>(values.length + 1).fill(0);
  for (let k = values.length - 1; k >= 0; k--) bounds[k] = bounds[k + 1] + 2 * values[k];
  return bounds;
}

const getCombinedModel = memoize(({ model, unstable }: CompactModel) =>
  unstable ? addRealizations(model, unstable) : model,
);

/** What is balanced in place of the system: its compact model if it is sparse and has one, or else its realization. */
export function getBalanceableRealization(system: LinearSystem): Realization {
  const sparse = asSparseModel(removeIoDelays(system));
  const compact = sparse && getCompactModel(sparse);
  return compact ? getCombinedModel(compact) : getDelayFreeRealization(system);
}

/** The Hankel singular values, descending, with ∞ for each non-stable mode. A sparse model omits negligible ones. */
export function computeHankelValues(system: LinearSystem): number[] {
  const model = getBalanceableRealization(system);
  if (isAsymptoticallyStable(model, isTransferFunction(system))) return [...getBalancing(model).values];
  const { stable, unstable } = splitStable(model);
  return [...new Array<number>(unstable.A.rows).fill(Infinity), ...getBalancing(stable).values];
}
