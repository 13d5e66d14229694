// A searched denominator, with a multipoint Padé numerator for each trial.
import type { Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { reportProgress, runWithHooks } from "../../base/execution-context";
import { formatMode, formatNumber, formatSize } from "../../base/format";
import { lazy } from "../../base/memo";
import { Matrix } from "../../dense/matrix";
import { sumValues } from "../../dense/norms";
import { computeEigenvalues } from "../../dense/schur";
import { bigBang } from "../../optimization/minimize/big-bang";
import { differentialEvolution } from "../../optimization/minimize/differential-evolution";
import {
  selectBest,
  warnIfNotConverged,
  type Box,
  type CostFunction,
  type DecisionVector,
  type Minimum,
} from "../../optimization/minimize/search";
import type { Polynomial } from "../../polynomial/polynomial";
import { findPolynomialRoots, fromRoots } from "../../polynomial/roots";
import { computeStepModes } from "../../simulation/metrics/closed-form-indices";
import { mapEntries } from "../../systems/transfer-function";
import { defineMethod, type MethodOptions, type ReductionProblem } from "../method";
import {
  assembleWithCommonDenominator,
  checkReducedDegree,
  COMMON_DENOMINATOR_DETAILS,
  computeTransientIse,
  getProblemChannels,
  type Channel,
} from "../polynomial/channel";
import {
  computeRouthConvergent,
  computeRouthTable,
  fitStepResponse,
  getRouthQuotients,
} from "../polynomial/routh-table";
import {
  computeMultipointNumerator,
  computeTransientError,
  NUMERATOR_RULES,
  toTargetChannel,
  type NumeratorRule,
} from "./multipoint-numerator";
import * as z from "../../base/complex";
import * as poly from "../../polynomial/polynomial";

const OPTIONS = {
  numerator: {
    type: "choice",
    summary: "How the numerators are fitted.",
    choices: NUMERATOR_RULES,
    defaultValue: "improved",
  },
  denominator: { type: "vector", summary: "A stable denominator to use, with no search.", impliesOrder: true },
  weights: {
    type: "matrix",
    summary: "The weight of each channel, as an outputs × inputs matrix. By default all are equal.",
  },
  restarts: {
    type: "positiveCount",
    summary: "How many searches run; the best is kept. The last of several also starts from the dominant poles.",
    defaultValue: 8,
  },
  search: {
    type: "choice",
    summary: "The method of `minimize` that searches.",
    choices: {
      "enhanced-de": "Differential evolution steered by the best member.",
      "differential-evolution": "The classic scheme: slower, and less often trapped.",
      "big-bang": "Big bang–big crunch about the best point.",
    },
    defaultValue: "enhanced-de",
  },
  seed: { type: "number", summary: "The same seed gives the same result.", defaultValue: 0 },
  population: { type: "positiveCount", summary: "As in `minimize`." },
  max_iter: { type: "positiveCount", summary: "As in `minimize`." },
  crossover: { type: "nonnegative", summary: "As in `minimize`." },
  stagnation: { type: "positiveCount", summary: "As in `minimize`." },
  patience: { type: "positiveCount", summary: "As in `minimize`." },
  polish: { type: "flag", summary: "As in `minimize`." },
} as const;

type Options = MethodOptions<typeof OPTIONS>;

export const deMultipointPade = defineMethod({
  name: "de-multipoint-pade",
  summary:
    "Searches the stable denominators for the least step error, and keeps the DC gain. All channels share the denominator.",
  requires: ["continuous", "stable"],
  preservesStability: true,
  perChannel: true,
  maxAutoStates: 12,
  options: OPTIONS,
  details: {
    cost: "The weighted mean of `channel_ise`.",
    channel_ise: "`ise(G, R, transient=true)` of each channel, as a matrix.",
    ...COMMON_DENOMINATOR_DETAILS,
    iterations: "The generations of the best search.",
    converged: "Whether that search converged.",
    residuals: "Its best cost after each generation.",
  },
  run(problem, options) {
    const channels = getProblemChannels(problem);
    const weights = normalizeWeights(problem, options.weights);
    const own = options.denominator ? undefined : getOriginalDenominator(problem, channels.flat());
    const provided = options.denominator ? checkDenominator(options.denominator, problem) : own;
    // Over its own poles every rule gives the channel back.
    const rule = own ? "optimal" : (options.numerator as NumeratorRule);
    const { order } = problem;
    const { den, minimum: result } = provided
      ? { den: provided, minimum: undefined }
      : searchDenominator(channels.flat(), {
          ...options,
          order,
          rule,
          weights: weights.toRows().flat(),
          search: createSearch(options),
        });
    const numerators = mapEntries(channels, (channel) => computeFinalNumerator(channel, den, rule));
    const { model, details } = assembleWithCommonDenominator(problem, den, numerators);
    const channelIse = lazy(() => computeTransientIse(problem, model));
    return {
      model,
      details: {
        cost: () => channelIse().data.reduce((sum, ise, k) => sum + weights.data[k] * ise, 0),
        channel_ise: channelIse,
        ...details,
        iterations: result?.iterations ?? 0,
        converged: result?.converged ?? true,
        residuals: Matrix.row(result?.costs ?? []),
      },
    };
  },
});

/** They sum to 1. */
function normalizeWeights(
  { realization: { D } }: ReductionProblem,
  provided = Matrix.filled(D.rows, D.cols, 1),
): Matrix {
  if (provided.rows !== D.rows || provided.cols !== D.cols) {
    throw new SsmError("shape", `weights is ${formatSize(provided)}, but G has ${formatSize(D)} channels`, "weights");
  }
  const total = sumValues(provided.data);
  if (total > 0 && provided.data.every((weight) => weight >= 0)) return provided.map((weight) => weight / total);
  throw new SsmError("argument", "weights must be 0 or more, and not all 0", "weights");
}

/** That of G, if the order asked for leaves nothing to reduce. */
function getOriginalDenominator(
  { order, realization: { A } }: ReductionProblem,
  channels: readonly Channel[],
): Polynomial | undefined {
  const denominators = channels.map((channel) => channel.polynomials().den).filter((den) => den.length > 1);
  const [first = [1]] = denominators;
  const isShared = denominators.every((den) => poly.isZero(poly.subtract(den, first)));
  if (isShared && first.length - 1 <= order) return first;
  return A.rows <= order ? fromRoots(computeEigenvalues(A)) : undefined;
}

function checkDenominator(provided: Polynomial, { order, hasOrder }: ReductionProblem): Polynomial {
  const den = poly.trim(provided);
  const createError = (text: string): SsmError => new SsmError("argument", `denominator ${text}`, "denominator");
  if (den.length < 2) throw createError("must have degree 1 or more");
  if (hasOrder && den.length - 1 !== order) throw createError(`has degree ${den.length - 1}, but order is ${order}`);
  checkReducedDegree(den.length - 1);
  const unstable = findPolynomialRoots(den).find(({ re, im }) => re >= -1e-10 * Math.abs(im));
  if (unstable) throw createError(`is not stable: it has a root at ${formatMode(unstable)}`);
  return den.map((coefficient) => coefficient / den[0]);
}

function createSearch(options: Options): DenominatorSearch["search"] {
  const { search, population, max_iter: maxIterations, crossover, stagnation, patience, polish } = options;
  const unused =
    search === "big-bang"
      ? { crossover, stagnation, patience, polish }
      : search === "enhanced-de"
        ? {}
        : { stagnation };
  const [unsupportedOption] = Object.entries(unused).find(([, value]) => value !== undefined) ?? [];
  if (unsupportedOption)
    throw new SsmError("argument", `search="${search}" has no option ${unsupportedOption}`, unsupportedOption);
  if (crossover !== undefined && crossover > 1)
    throw new SsmError("argument", `crossover must be from 0 to 1, but is ${formatNumber(crossover)}`, "crossover");
  if (search === "big-bang")
    return (cost, box, seed) => bigBang(cost, box, { seed, population, maxIterations, center: "best" });
  const scheme = search === "enhanced-de" ? "enhanced" : "classic";
  return (cost, box, seed, start) =>
    differentialEvolution(cost, box, {
      start,
      scheme,
      seed,
      population,
      maxIterations,
      crossover,
      stagnation,
      maxStalledGenerations: patience,
      polish,
    });
}

/** The optimal one is a projection, which keeps more digits than the remainders that the search uses for speed. */
function computeFinalNumerator(channel: Channel, den: Polynomial, rule: NumeratorRule): Polynomial {
  if (den.length === 1) return [0];
  const target = toTargetChannel(channel.polynomials());
  const num =
    rule === "optimal" ? fitStepResponse(channel, den).best(true) : computeMultipointNumerator(target, den, rule);
  if (num.every(Number.isFinite)) return num;
  throw new SsmError("numeric", 'the multipoint equations are singular for this denominator; try numerator="optimal"');
}

// The search is over the logarithms of the Routh quotients: every point is stable, and every stable polynomial is a point.

interface DenominatorSearch {
  readonly order: number;
  readonly rule: NumeratorRule;
  /** One for each channel. */
  readonly weights: readonly number[];
  readonly restarts: number;
  readonly seed: number;
  search(cost: CostFunction, box: Box, seed: number, start?: DecisionVector): Minimum;
}

function toDenominator(x: DecisionVector): Polynomial {
  const den = computeRouthConvergent(x.map(Math.exp));
  return poly.scale(den, 1 / den[0]).with(0, 1);
}

function searchDenominator(
  channels: readonly Channel[],
  request: DenominatorSearch,
): { den: Polynomial; minimum: Minimum } {
  const { order, rule, weights, restarts, seed, search } = request;
  checkReducedDegree(order);
  const targets = channels.map((channel) => toTargetChannel(channel.polynomials()));
  const cost: CostFunction = (x) => {
    const den = toDenominator(x);
    return targets.reduce(
      (sum, G, k) =>
        weights[k] > 0
          ? sum + weights[k] * computeTransientError(G, computeMultipointNumerator(G, den, rule), den)
          : sum,
      0,
    );
  };
  const box = createSearchBox(
    channels.flatMap((channel) => channel.poles()),
    order,
  );
  let result: Minimum | undefined;
  for (let run = 0; !result || run < restarts; run++) {
    reportProgress("Searching for the denominator", run / restarts);
    const start = run > 0 && run === restarts - 1 ? createDominantStart(channels, weights, order) : undefined;
    const minimum = runWithHooks({ progress() {} }, () => search(cost, box, seed + run, start));
    result = selectBest([result ?? minimum, minimum]);
  }
  warnIfNotConverged(result);
  return { den: toDenominator(result.point), minimum: result };
}

function createSearchBox(poles: readonly Complex[], order: number): Box {
  const minimum = 0.1 * Math.min(...poles.map((pole) => -pole.re / z.abs(pole) ** 2));
  const maximum = 10 / Math.min(...poles.map(({ re }) => -re));
  const [lower, upper] = [minimum, maximum].map((quotient) => new Array<number>(order).fill(Math.log(quotient)));
  return { lower, upper };
}

/**
 * The poles that carry most of the step's energy. A lightly damped or distant one lies in a valley so narrow that
 * random points miss it. Repeated poles have no such energy, and give no start.
 */
function createDominantStart(
  channels: readonly Channel[],
  weights: readonly number[],
  order: number,
): DecisionVector | undefined {
  const modes = channels.flatMap((channel, k) =>
    computeStepModes({ ...channel.polynomials(), delay: 0 }, channel.poles()).terms.map(({ pole, weight }) => ({
      pole,
      energy: (weights[k] * z.abs(weight) ** 2) / (-pole.re * (pole.im > 0 ? 4 : 2)),
    })),
  );
  const kept: Complex[] = [];
  for (const { pole } of modes.filter(({ energy }) => Number.isFinite(energy)).sort((a, b) => b.energy - a.energy)) {
    if (kept.length === order || kept.some((other) => z.distance(other, pole) <= 1e-6 * z.abs(pole))) continue;
    const fitsAsPair = pole.im > 0 && kept.length + 2 <= order;
    kept.push(...(fitsAsPair ? [pole, z.conj(pole)] : [z.complex(-z.abs(pole))]));
  }
  const start = getRouthQuotients(computeRouthTable(fromRoots(kept))).map(Math.log);
  return start.length === order && start.every(Number.isFinite) ? start : undefined;
}
