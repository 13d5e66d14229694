import { computeBalancedRealization, computeTruncationBounds, getBalancing } from "../../analysis/balancing";
import { getCompactModel } from "../../analysis/large/gramians";
import { SsmError } from "../../base/errors";
import { emitWarning, throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber, formatSize } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { computeEigenvalues } from "../../dense/schur";
import type { Polynomial } from "../../polynomial/polynomial";
import { fromRoots } from "../../polynomial/roots";
import { toRational } from "../../systems/coefficients";
import { factorize } from "../../systems/factorize";
import { isLargeSparse } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getShiftedSolver } from "../../systems/shifted-solver";
import { mapEntries } from "../../systems/transfer-function";
import { range } from "../../systems/wiring";
import { defineMethod } from "../method";
import {
  assembleWithCommonDenominator,
  checkReducedDegree,
  COMMON_DENOMINATOR_DETAILS,
  computeTransientIse,
  getProblemChannels,
  selectStrictlyProperChannel,
  TRANSIENT_ISE,
  type Channel,
} from "../polynomial/channel";
import { fitStepResponse, type StepFit } from "../polynomial/routh-table";
import { computeMomentNumerator, multiplyTruncated } from "../polynomial/series-fit";
import * as poly from "../../polynomial/polynomial";

const MAX_ORDER = 20;

/** How many coefficients are set at each end of a numerator. */
interface Split {
  readonly moments: number;
  readonly markov: number;
}

export const balancedMomentMarkov = defineMethod({
  name: "balanced-moment-markov",
  summary:
    "The poles of balanced truncation, with a numerator that keeps time moments and Markov parameters: the DC gain without feedthrough.",
  requires: ["continuous", "stable"],
  getUnsupportedReason: ({ sparse }) =>
    sparse && isLargeSparse(sparse) && !getShiftedSolver(sparse).mass()
      ? "needs a nonsingular E in a large model"
      : undefined,
  preservesStability: true,
  perChannel: true,
  maxAutoStates: 200,
  sparse: "named",
  options: {
    moments: {
      type: "matrix",
      summary:
        "How many time moments to keep, or a matrix with a count for each channel. Without it, what `markov` leaves of `order`; without both, the split of least `ise`.",
    },
    markov: {
      type: "matrix",
      summary: "How many Markov parameters to keep, or a matrix with a count for each channel.",
    },
  },
  details: {
    moments: "How many time moments it keeps.",
    markov: "How many Markov parameters it keeps.",
    hsv: "The Hankel singular values, `Inf` for each mode that does not decay.",
    admissible_orders: "The orders whose Hankel value exceeds the sum of all later ones.",
    ise: TRANSIENT_ISE,
    ...COMMON_DENOMINATOR_DETAILS,
  },
  run(problem, options) {
    const { sparse, order } = problem;
    // Low-rank Gramians give a large model's poles and step errors. Its two series still come from the model itself.
    const compact = sparse && isLargeSparse(sparse) ? getCompactModel(sparse) : undefined;
    const realization = compact?.model ?? problem.realization;
    const { values, rank } = getBalancing(realization);
    checkOrder(order, values, rank);
    const truncated = computeBalancedRealization(realization, order);
    const { den } = toRational({ zeros: [], poles: computeEigenvalues(truncated.A), gain: 1, delay: 0 }, 0);
    const repaired = mapEntries(getProblemChannels(problem), (channel, i, j) => {
      const getNumerator = createNumeratorAdjuster(
        channel,
        computeNumerator(selectStrictlyProperChannel(truncated, i, j)),
        den,
      );
      const [moments, markov] = (["moments", "markov"] as const).map((name) =>
        getChannelCount(options[name], name, realization.D, i, j),
      );
      const dynamics = { realization: selectStrictlyProperChannel(realization, i, j), moments: channel.moments };
      const split =
        getRequestedSplit(order, moments, markov) ?? findBestSplit(fitStepResponse(dynamics, den), order, getNumerator);
      return { ...split, num: getNumerator(split) };
    });
    const part = <T>(read: (entry: Split & { num: Polynomial }) => T): T[][] => mapEntries(repaired, read);
    const { model, details } = assembleWithCommonDenominator(
      problem,
      den,
      part(({ num }) => num),
    );
    const tails = computeTruncationBounds(values).map((bound) => bound / 2);
    return {
      model,
      details: {
        ...details,
        moments: Matrix.fromRows(part(({ moments }) => moments)),
        markov: Matrix.fromRows(part(({ markov }) => markov)),
        hsv: Matrix.column(values),
        admissible_orders: Matrix.row(range(1, values.length).filter((k) => values[k - 1] > tails[k])),
        ise: () => computeTransientIse(problem, model),
      },
    };
  },
});

function checkOrder(order: number, hsv: readonly number[], rank: number): void {
  checkReducedDegree(order, MAX_ORDER);
  if (order > rank) throw new SsmError("argument", `order ${order} is above G's minimal order, ${rank}`, "order");
  if (hsv[order - 1] - hsv[order] <= 1e-8 * hsv[order - 1]) {
    const problem = `order ${order} splits equal Hankel values (${formatNumber(hsv[order])})`;
    emitWarning("ill-conditioned", `${problem}; take one more or one fewer`);
  }
}

/** Over det(sI − A), with nothing cancelled. */
function computeNumerator(channel: Realization): number[] {
  const { zeros, gain } = factorize({ ...channel, polynomial: [] }, 0);
  return poly.pad(poly.scale(fromRoots(zeros), gain), channel.A.rows);
}

/** Overwrites the two ends of w. The coefficients between them keep their truncated values. */
function createNumeratorAdjuster(channel: Channel, w: Polynomial, den: Polynomial): (split: Split) => number[] {
  const k = w.length;
  const [slow, fast] = [computeMomentNumerator(den, channel.moments(k)), multiplyTruncated(den, channel.markov(k))];
  return ({ moments, markov }) => w.map((kept, i) => (i < markov ? fast[i] : i >= k - moments ? slow[i] : kept));
}

function getChannelCount(
  counts: Matrix | undefined,
  name: string,
  D: Matrix,
  i: number,
  j: number,
): number | undefined {
  if (!counts) return undefined;
  if (counts.data.length !== 1 && formatSize(counts) !== formatSize(D)) {
    const problem = `${name} is ${formatSize(counts)}, but it must be a number or ${formatSize(D)}, one for each channel`;
    throw new SsmError("argument", problem, name);
  }
  const value = counts.data.length === 1 ? counts.data[0] : counts.get(i, j);
  if (Number.isInteger(value) && value >= 0) return value;
  throw new SsmError("argument", `${name} must be a nonnegative integer, but it is ${formatNumber(value)}`, name);
}

function getRequestedSplit(order: number, moments: number | undefined, markov: number | undefined): Split | undefined {
  if (moments === undefined && markov === undefined) return undefined;
  const provided = (moments ?? 0) + (markov ?? 0);
  if (provided <= order) return { moments: moments ?? order - provided, markov: markov ?? order - provided };
  const capacityText = `a numerator of order ${order} has only ${formatCount(order, "coefficient")}`;
  throw new SsmError("argument", `moments + markov = ${provided}, but ${capacityText}`, moments ? "moments" : "markov");
}

/** Of those that keep the DC gain. A tie goes to fewer moments, then to fewer Markov parameters. */
function findBestSplit({ cost }: StepFit, order: number, getNumerator: (split: Split) => Polynomial): Split {
  throwIfCancelled();
  const splits = range(1, order + 1).flatMap((moments) =>
    range(0, order - moments + 1).map((markov) => ({ moments, markov })),
  );
  const costs = splits.map((split) => cost(getNumerator(split)));
  const minimum = Math.min(...costs.filter(Number.isFinite));
  const rounding = 1e-24 * cost([0]);
  return splits[costs.findIndex((each) => each <= minimum * (1 + 1e-9) + rounding)] ?? splits[0];
}
