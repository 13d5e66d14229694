// Namratha and Hema Latha, "Design of PID Controller for Linear Dynamic Continuous Systems Using IGLSM and DE
// Algorithm" (2014), after Lucas and Munro (1991).
import { computePeakGain } from "../../analysis/peak-gain";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatCount } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { getColumnRange } from "../../dense/blocks";
import { negate, scaleColumns, scaleRows } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { computeUnitColumnScaling, maxAbs } from "../../dense/norms";
import { transposeTimes } from "../../dense/product";
import { pivotedQr } from "../../dense/qr";
import { computeSingularValues } from "../../dense/svd";
import { solveTriangular } from "../../dense/triangular";
import { differentialEvolution } from "../../optimization/minimize/differential-evolution";
import { warnIfNotConverged, type Minimum } from "../../optimization/minimize/search";
import type { Polynomial } from "../../polynomial/polynomial";
import { computeDcError } from "../../simulation/metrics/performance-indices";
import { computeMinimalRealization } from "../../systems/minimal";
import { mapEntries } from "../../systems/transfer-function";
import { range } from "../../systems/wiring";
import { defineMethod } from "../method";
import {
  assembleWithCommonDenominator,
  checkReducedDegree,
  COMMON_DENOMINATOR_DETAILS,
  computeTransientIse,
  getProblemChannels,
  MAX_POLYNOMIAL_DEGREE,
  TRANSIENT_ISE,
  type Channel,
} from "../polynomial/channel";
import { fitStepResponse, isHurwitz } from "../polynomial/routh-table";

export const leastSquaresPade = defineMethod({
  name: "least-squares-pade",
  summary:
    "Padé's poles, fitted to Markov parameters too until they are stable, with the numerator of least step error.",
  requires: ["continuous", "stable"],
  preservesStability: true,
  perChannel: true,
  maxAutoStates: MAX_POLYNOMIAL_DEGREE,
  options: {
    moments: {
      type: "positiveCount",
      summary: "How many time moments the denominator is fitted to. Without it, 2·`order` − `markov`.",
    },
    markov: { type: "count", summary: "How many Markov parameters the denominator is fitted to.", defaultValue: 0 },
    max_extra: {
      type: "count",
      summary: "The maximum number of Markov parameters to add for a stable denominator.",
      defaultValue: 20,
    },
    match_dc: {
      type: "flag",
      summary: "Keeps the DC gain exactly, at the cost of a larger `ise`.",
      defaultValue: false,
    },
    numerator: {
      type: "choice",
      summary: "How the numerator of least `ise` is found.",
      choices: { exact: "In closed form.", search: "By differential evolution." },
      defaultValue: "exact",
    },
    seed: { type: "count", summary: "The seed of the search.", defaultValue: 0 },
  },
  details: {
    moments: "How many time moments the denominator was fitted to.",
    markov: "How many Markov parameters the denominator was fitted to in the end.",
    ise: TRANSIENT_ISE,
    dc_error: "G(0) − R(0).",
    ...COMMON_DENOMINATOR_DETAILS,
    iterations: "After a search, its generations, summed over the channels.",
    converged: "After a search, whether it converged.",
  },
  run(problem, { markov: firstMarkov, max_extra: extra, match_dc: matchDc, numerator, seed, ...options }) {
    checkReducedDegree(Math.min(problem.order, problem.states || 1));
    // The series hold no trace of a hidden mode, so they cannot determine a pole for it.
    const order = Math.min(problem.order, computeMinimalRealization(problem.realization).A.rows);
    const moments = options.moments ?? Math.max(1, 2 * order - firstMarkov);
    if (moments + firstMarkov < 2 * order) {
      const need = `order ${order} needs moments + markov of at least ${2 * order}`;
      throw new SsmError("argument", `${need}, not ${moments + firstMarkov}`, "moments");
    }
    const channels = getProblemChannels(problem);
    const { den, markov } = findStableDenominator(channels.flat(), order, moments, firstMarkov, extra);
    const fits = mapEntries(channels, (channel) =>
      order === 0
        ? { num: [0] }
        : numerator === "exact"
          ? { num: fitStepResponse(channel, den).best(matchDc) }
          : searchNumerator(channel, den, matchDc, seed),
    );
    const numerators = mapEntries(fits, ({ num }) => num);
    const { model, details } = assembleWithCommonDenominator(problem, den, numerators);
    const searches = numerator === "search" ? fits.flat().flatMap(({ search }: Fit) => search ?? []) : undefined;
    return {
      model,
      details: {
        ...details,
        moments,
        markov,
        ise: () => computeTransientIse(problem, model),
        dc_error: () => computeDcError(problem.system, model),
        iterations: searches?.reduce((sum, { iterations }) => sum + iterations, 0),
        converged: searches?.every(({ converged }) => converged),
      },
      notes: matchDc ? [] : ["It does not keep the DC gain: see `dc_error`, or set match_dc=true."],
    };
  },
});

/** Each window of order + 1 neighbours in […, −m₂, −m₁, c₀, c₁, …] is an equation for the denominator. */
function findStableDenominator(
  channels: readonly Channel[],
  order: number,
  moments: number,
  firstMarkov: number,
  extra: number,
): { den: Polynomial; markov: number } {
  if (order === 0) return { den: [1], markov: firstMarkov };
  checkAllocationLimit(channels.length * (moments + firstMarkov), order + 1);
  const slow = channels.map((channel) => channel.moments(moments));
  for (let markov = firstMarkov; markov <= firstMarkov + extra; markov++) {
    throwIfCancelled();
    const series = channels.map((channel, k) => [
      ...channel
        .markov(markov)
        .map((m) => -m)
        .reverse(),
      ...slow[k],
    ]);
    if (!series.every((x) => x.length === markov + moments && x.every(Number.isFinite))) break;
    const windows = series.flatMap((x) => range(0, x.length - order).map((i) => x.slice(i, i + order + 1)));
    const den = fitRecurrence(
      windows.filter((window) => maxAbs(window) > 0),
      order,
    );
    if (den && isHurwitz(den)) return { den, markov };
  }
  const problem = `there is no stable denominator with up to ${formatCount(extra, "more Markov parameter")}`;
  throw new SsmError("numeric", `${problem}; try another order or method="routh"`, "order");
}

/**
 * The monic e that minimizes Σ (window·e)², or nothing if many do. Rows may differ in size by many decades and must
 * keep their weights. Their rank does not depend on those, and with the largest first, pivoted QR is accurate row by
 * row (Cox and Higham, 1998).
 */
function fitRecurrence(windows: readonly (readonly number[])[], order: number): number[] | undefined {
  if (windows.length < order) return undefined;
  const rows = windows.toSorted((a, b) => maxAbs(b) - maxAbs(a));
  const all = Matrix.fromRows(rows);
  const X = getColumnRange(all, 1);
  const level = scaleRows(
    X,
    rows.map((row) => 1 / maxAbs(row)),
  );
  const values = computeSingularValues(scaleColumns(level, computeUnitColumnScaling(level)));
  if (!(values[order - 1] > 1e-13 * values[0])) return undefined;
  const weights = computeUnitColumnScaling(X);
  const { Q, R, permutation } = pivotedQr(scaleColumns(X, weights));
  if (range(0, order).some((k) => R.get(k, k) === 0)) return undefined;
  const solution = solveTriangular(R, transposeTimes(Q, negate(getColumnRange(all, 0, 1))), { upper: true });
  return [1, ...weights.map((weight, j) => weight * solution.data[Array.from(permutation).indexOf(j)])];
}

interface Fit {
  readonly num: Polynomial;
  readonly search?: Minimum;
}

/** The coefficient of sᵏ starts within ± the peak gain times that of the denominator, and the box may grow. */
function searchNumerator(channel: Channel, den: Polynomial, matchDc: boolean, seed: number): Fit {
  const fixed = matchDc ? [channel.moments(1)[0] * den[den.length - 1]] : [];
  const { gain } = computePeakGain(channel.realization, 1e-3);
  const upper = den.slice(1, den.length - fixed.length).map((coefficient) => gain * coefficient);
  if (upper.length === 0 || gain === 0) return { num: [...upper, ...fixed] };
  const { cost } = fitStepResponse(channel, den);
  const box = { lower: upper.map((bound) => -bound), upper };
  const search = differentialEvolution((free) => cost([...free, ...fixed]), box, { expand: true, seed });
  warnIfNotConverged(search);
  return { num: [...search.point, ...fixed], search };
}
