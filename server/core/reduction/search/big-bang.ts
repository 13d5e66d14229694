// Biradar, Hote and Saxena, "Reduced-order modeling of linear time invariant systems using big bang big crunch
// optimization and time moment matching method" (2016).
import { getControllabilityFactor } from "../../analysis/gramians";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { formatCount, formatMode, formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { blockDiagonal, getColumnRange, vstack } from "../../dense/blocks";
import { combineLinearly, minus, scale, transpose } from "../../dense/entrywise";
import { solve } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm, vectorNorm } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { qr } from "../../dense/qr";
import { solveTriangular } from "../../dense/triangular";
import { bigBang, CENTERS, SHRINK_SCHEDULES, type BigBangOptions } from "../../optimization/minimize/big-bang";
import type { DecisionVector, Minimum } from "../../optimization/minimize/search";
import type { Polynomial } from "../../polynomial/polynomial";
import { findPolynomialRoots } from "../../polynomial/roots";
import { simulateUnitResponse } from "../../simulation/responses";
import { toTransferFunction } from "../../systems/convert";
import { computeMinimalRealization } from "../../systems/minimal";
import { getRealization } from "../../systems/realize";
import { StateSpace } from "../../systems/state-space";
import { mapEntries, TransferFunction } from "../../systems/transfer-function";
import { defineMethod, type MethodOptions } from "../method";
import {
  checkReducedDegree,
  getProblemChannels,
  withFeedthrough,
  type Channel,
  type Ratio,
} from "../polynomial/channel";
import { computePadeDenominator } from "../polynomial/series-fit";

const OPTIONS = {
  num_order: { type: "count", summary: "The degree of the numerator, at most `order`. The default is `order` − 1." },
  t_final: {
    type: "nonnegative",
    summary: "The end of the step error. A finite one takes a sum over `samples` for the integral.",
    defaultValue: Infinity,
  },
  samples: { type: "positiveCount", summary: "How many, up to a finite `t_final`.", defaultValue: 100 },
  match_dc: { type: "flag", summary: "Keeps the DC gain exactly.", defaultValue: true },
  seed: { type: "number", summary: "The same seed gives the same result.", defaultValue: 0 },
  population: { type: "positiveCount", summary: "The points in each iteration.", defaultValue: 50 },
  max_iter: { type: "positiveCount", summary: "The iterations of the search.", defaultValue: 200 },
  alpha: { type: "nonnegative", summary: "The first spread, as a fraction of the box.", defaultValue: 0.3 },
  center: {
    type: "choice",
    summary: "The point that the search contracts to.",
    choices: CENTERS,
    defaultValue: "best",
  },
  shrink: { type: "choice", summary: "How the search narrows.", choices: SHRINK_SCHEDULES, defaultValue: "geometric" },
} as const;

type Options = MethodOptions<typeof OPTIONS>;

interface Fit extends Pick<Minimum, "cost" | "evaluations" | "costs"> {
  readonly ratio: Ratio;
  readonly minCost: number;
}

export const bigBangReduction = defineMethod({
  name: "big-bang",
  summary:
    "Padé's poles, and a numerator of least step error found by a big bang–big crunch search, channel by channel.",
  requires: ["continuous", "stable"],
  preservesStability: true,
  perChannel: true,
  maxAutoStates: 200,
  options: OPTIONS,
  details: {
    ise: "The squared step error that the search reached, summed over the channels.",
    ise_optimal: "The least that is possible with these poles.",
    iterations: "The iterations of the search.",
    evaluations: "How often the cost was computed.",
    costs: "The best cost after each iteration.",
  },
  run(problem, options) {
    checkOptions(problem.order, options);
    const fits = mapEntries(getProblemChannels(problem), (channel) => fitChannel(channel, problem.order, options));
    const total = (read: (fit: Fit) => number): number => fits.flat().reduce((sum, fit) => sum + read(fit), 0);
    const longest = Math.max(...fits.flat().map(({ costs }) => costs.length));
    return {
      model: new TransferFunction(mapEntries(fits, ({ ratio }) => ratio)),
      details: {
        ise: total(({ cost }) => cost),
        ise_optimal: total(({ minCost }) => minCost),
        iterations: total(({ costs }) => costs.length),
        evaluations: total(({ evaluations }) => evaluations),
        costs: Matrix.build(1, longest, (_, k) => total(({ costs, cost }) => costs[k] ?? cost)),
      },
    };
  },
});

function checkOptions(order: number, { num_order: degree = 0, match_dc, t_final, alpha }: Options): void {
  if (degree > order) {
    throw new SsmError(
      "argument",
      `num_order=${degree} above order=${order} would make the model improper`,
      "num_order",
    );
  }
  if (!match_dc && t_final === Infinity) {
    throw new SsmError("argument", "with a free DC gain the error integral diverges; give t_final=", "match_dc");
  }
  if (t_final === 0) throw new SsmError("argument", "t_final must be a positive time, or Inf", "t_final");
  if (alpha === 0 || alpha === Infinity)
    throw new SsmError("argument", `alpha must be positive and finite, but is ${formatNumber(alpha)}`, "alpha");
}

function fitChannel(channel: Channel, order: number, options: Options): Fit {
  const kept = getIfLowOrder(channel, order);
  if (kept)
    return { ratio: withFeedthrough(kept, channel.feedthrough), cost: 0, minCost: 0, evaluations: 0, costs: [] };
  checkReducedDegree(order);
  const { num_order: degree = order - 1, match_dc: matchDc, t_final: end, samples } = options;
  const den = findStableDenominator(channel, order);
  if (end < Infinity) warnIfUndersampled(den, end / samples);
  const form = createStepErrorForm(channel, den, { degree, matchDc, end, samples });
  const { point, ...result } = searchWithin(form.cost, form.size, options);
  return { ...result, ratio: withFeedthrough({ num: form.numerator(point), den }, 0), minCost: form.minCost };
}

/** Its polynomials, if its minimal order is low enough already. */
function getIfLowOrder(channel: Channel, order: number): Ratio | undefined {
  if (channel.order() <= order) return channel.polynomials();
  const minimal = computeMinimalRealization(channel.realization);
  return minimal.A.rows <= order ? toTransferFunction(new StateSpace(minimal)).entries[0][0] : undefined;
}

/** Padé's, of the channel with its feedthrough. */
function findStableDenominator(channel: Channel, order: number): number[] {
  const moments = (count: number, unit?: number): number[] =>
    channel.moments(count, unit).map((moment, k) => (k === 0 ? moment + channel.feedthrough : moment));
  const den = tryCompute(() => computePadeDenominator({ ...channel, moments }, order));
  const hint = 'try another order, or method="equation-error"';
  if (den instanceof SsmError) {
    throw new SsmError("numeric", `the time moments determine no denominator of order ${order}; ${hint}`, "order");
  }
  const unstable = findPolynomialRoots(den).find(({ re, im }) => re >= -1e-10 * Math.abs(im));
  if (!unstable) return den;
  const problem = `matching moments gives an unstable denominator (a pole at ${formatMode(unstable)})`;
  throw new SsmError("numeric", `${problem}; ${hint}`, "order");
}

function warnIfUndersampled(den: readonly number[], step: number): void {
  const slowest = -1 / findPolynomialRoots(den)[0].re;
  if (step <= 2 * slowest) return;
  const problem = `samples ${formatNumber(step)} s apart miss a transient whose time constant is ${formatNumber(slowest)} s`;
  emitWarning("ill-conditioned", `${problem}; shorten t_final or raise samples`);
}

/** A step error is at least the squared distance from the optimum, so the box ±1.5·√(the cost at 0) holds it. */
function searchWithin(
  cost: (y: DecisionVector) => number,
  size: number,
  options: Options,
): Pick<Minimum, "point" | "cost" | "evaluations" | "costs"> {
  const origin = new Array<number>(size).fill(0);
  if (size === 0) return { point: origin, cost: cost(origin), evaluations: 0, costs: [] };
  const halfWidth = 1.5 * Math.sqrt(cost(origin));
  const box = { lower: origin.map(() => -halfWidth), upper: origin.map(() => halfWidth) };
  const { center, shrink } = options as Pick<BigBangOptions, "center" | "shrink">;
  return bigBang(cost, box, { ...options, center, shrink, maxIterations: options.max_iter });
}

// The step error of a model with given poles, as a quadratic form in the free coefficients of its numerator.

export interface FormRequest {
  /** Of the numerator. */
  readonly degree: number;
  readonly matchDc: boolean;
  /** If it is finite, the error is a sum over `samples`. */
  readonly end: number;
  readonly samples: number;
}

/** In the coordinates y = U·b, where UᵀU is the form's matrix, the cost is |y − y*|² + `minCost`. */
export interface StepErrorForm {
  readonly size: number;
  readonly minCost: number;
  cost(y: DecisionVector): number;
  numerator(y: DecisionVector): number[];
}

/** U comes from the signals by QR, not from their inner products, which would square the condition. */
function createStepErrorForm(channel: Channel, den: Polynomial, request: FormRequest): StepErrorForm {
  const signals = computeStepSignals(withPowers(channel, den, request.degree), request);
  const fixed = request.matchDc ? [(channel.moments(1)[0] + channel.feedthrough) * den[den.length - 1]] : [];
  const target = combineLinearly(1, getColumnRange(signals, 0, 1), -(fixed[0] ?? 0), getColumnRange(signals, 1, 2));
  const free = getColumnRange(signals, 1 + fixed.length);
  const size = free.cols;
  if (size === 0) {
    const minCost = frobeniusNorm(target) ** 2;
    return { size, minCost, cost: () => minCost, numerator: () => fixed };
  }
  const { Q, R: U } = qr(free);
  const isDetermined = (k: number): boolean => Math.abs(U.get(k, k)) > 1e-13 * vectorNorm(free.getColumnView(k));
  if (free.rows < size || !Array.from({ length: size }, (_, k) => k).every(isDetermined)) {
    const hint = "lower num_order, or change t_final or samples";
    throw new SsmError("numeric", `the step error does not determine ${formatCount(size, "coefficient")}; ${hint}`);
  }
  const best = transposeTimes(Q, target);
  const residualCost = frobeniusNorm(minus(target, times(Q, best))) ** 2;
  return {
    size,
    minCost: residualCost,
    cost: (y) => y.reduce((sum, value, k) => sum + (value - best.data[k]) ** 2, residualCost),
    numerator: (y) => [...fixed, ...solveTriangular(U, Matrix.column(y), { upper: true }).data].reverse(),
  };
}

/** One system whose outputs are G, 1/den, s/den, …, s^degree/den. `den` is monic. */
function withPowers({ realization: G, feedthrough }: Channel, den: Polynomial, degree: number): StateSpace {
  const r = den.length - 1;
  const power = (i: number, j: number): number => (i < r ? Number(i === j) : -den[r - j]);
  const [A, C] = [Matrix.build(r, r, (i, j) => power(i + 1, j)), Matrix.build(degree + 1, r, power)];
  const B = Matrix.build(r, 1, (i) => Number(i === r - 1));
  return new StateSpace({
    A: blockDiagonal(G.A, A),
    B: vstack(G.B, B),
    C: blockDiagonal(G.C, C),
    D: Matrix.build(degree + 2, 1, (i) => (i === 0 ? feedthrough : Number(i === r + 1))),
  });
}

/** A column for each output, whose inner products are those of the step responses, or of their transients. */
function computeStepSignals(system: StateSpace, { end, samples }: FormRequest): Matrix {
  if (end === Infinity) {
    const realization = getRealization(system);
    return transpose(times(realization.C, solve(realization.A, getControllabilityFactor(realization))));
  }
  checkAllocationLimit(samples, system.outputs);
  const t = Array.from({ length: samples }, (_, k) => ((k + 1) * end) / samples);
  return scale(simulateUnitResponse(system, "step").at(t), Math.sqrt(end / samples));
}
