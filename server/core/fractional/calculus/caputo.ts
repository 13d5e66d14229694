// Caputo's derivative with respect to an increasing kernel ψ, of one order or distributed over a range (Cruz, Almeida
// and Martins, "Variational problems with time delay and higher-order distributed-order fractional derivatives with
// arbitrary kernels", 2021). It is the Caputo derivative in y = ψ(t) of f∘ψ⁻¹, approximated by a Chebyshev series.
import { gamma } from "../../algebra/special-functions";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning, suppressWarnings, throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { maxAbs } from "../../dense/norms";
import { gaussJacobi, gaussLegendre, type QuadraturePoint } from "../../dense/quadrature";
import { findBracketedRoot } from "../../optimization/bracketed";
import { createChebyshevNodes, evaluateChebyshev, interpolateChebyshev } from "../../polynomial/chebyshev-series";
import { createUniformTimes } from "../equations/grid";
import * as chebyshev from "../../polynomial/chebyshev-series";

export type RealFunction = (t: number) => number;

const ORDER_POINTS = 16;

interface WeightedOrder {
  readonly alpha: number;
  readonly weight: number;
}

/** A weighted sum of derivatives. */
export class CaputoOperator {
  private readonly rules = new Map<string, QuadraturePoint[]>();

  private constructor(readonly orders: readonly WeightedOrder[]) {}

  static single(alpha: number): CaputoOperator {
    return new CaputoOperator([{ alpha, weight: 1 }]);
  }

  /** ∫ weight(α)·Dᵅ dα. The derivative jumps at integer orders, so the range is split there. */
  static distributed(low: number, high: number, getWeight: RealFunction = () => 1): CaputoOperator {
    const orders: WeightedOrder[] = [];
    for (let from = low; from < high; from = Math.floor(from) + 1) {
      const width = Math.min(high, Math.floor(from) + 1) - from;
      for (const { node, weight } of gaussLegendre(ORDER_POINTS)) {
        orders.push({ alpha: from + width * node, weight: width * weight * getWeight(from + width * node) });
      }
    }
    return new CaputoOperator(orders);
  }

  /**
   * The derivative of a series at origin + offset: the left one for a positive offset, and the right one for a negative.
   * @param unit The length in y of one unit of the series' variable.
   */
  differentiateSeries(series: chebyshev.ChebyshevSeries, unit: number): (origin: number, offset: number) => number {
    const derivatives = [series];
    const parts = this.orders.map(({ alpha, weight }) => {
      const n = Math.ceil(alpha);
      while (derivatives.length <= n)
        derivatives.push(chebyshev.differentiateChebyshev(derivatives[derivatives.length - 1]));
      const rule = n === alpha ? [{ node: 1, weight: 1 }] : this.getQuadratureRule(n - alpha - 1, series.length);
      return { n, excess: n - alpha, rule, gain: weight / gamma(n - alpha + 1) / unit ** alpha };
    });
    return (origin, offset) =>
      parts.reduce((total, { n, excess, rule, gain }) => {
        let mean = 0;
        for (const { node, weight } of rule) {
          mean += weight * chebyshev.evaluateChebyshev(derivatives[n], origin + offset * node);
        }
        return total + (offset < 0 && n % 2 === 1 ? -gain : gain) * Math.abs(offset) ** excess * mean;
      }, 0);
  }

  /** Exact for a series of that length. */
  private getQuadratureRule(exponent: number, length: number): QuadraturePoint[] {
    const points = 8 * Math.ceil((length + 1) / 16);
    const key = `${exponent} ${points}`;
    if (!this.rules.has(key)) this.rules.set(key, gaussJacobi(points, exponent));
    return this.rules.get(key) as QuadraturePoint[];
  }
}

/** As far as samples can tell. */
export function checkIncreasing(kernel: RealFunction, from: number, to: number): void {
  const t = createUniformTimes(from, to, 64);
  const y = t.map(kernel);
  const decreaseIndex = y.findIndex((value, k) => k > 0 && value < y[k - 1] - 4 * Number.EPSILON * Math.abs(value));
  if (decreaseIndex < 0 && y[64] > y[0]) return;
  const where =
    decreaseIndex < 0
      ? `it is constant from t = ${formatNumber(from)}`
      : `it decreases at t = ${formatNumber(t[decreaseIndex])}`;
  throw new SsmError("argument", `the kernel must be increasing, but ${where}`, "kernel");
}

// The fractional derivative of a function that can be sampled, through its Chebyshev series in y = ψ(t).

const [MIN_NODES, MAX_NODES] = [25, 200];
/** Relative to the largest coefficient: where a series has converged, and what is dropped from it. */
const [CONVERGENCE_TOLERANCE, COEFFICIENT_DROP_TOLERANCE] = [1e-13, 1e-14];
/** Relative errors: one that needs no wider interval, and one that deserves a warning. */
const [TARGET_ERROR, WARNING_ERROR] = [1e-9, 1e-3];
const MAX_WIDENINGS = 8;

interface Signal {
  readonly f: RealFunction;
  readonly kernel?: RealFunction;
}

/** f on the times from `from` to `to`, as a series in (y − middle)/unit. */
interface Fit {
  readonly from: number;
  readonly to: number;
  readonly middle: number;
  readonly unit: number;
  readonly series: Float64Array;
  /** The size of the coefficients that were dropped. */
  readonly floor: number;
  readonly smooth: boolean;
}

/** With as many points as it needs. */
function fitOnInterval({ f, kernel }: Signal, from: number, to: number): Fit {
  if (kernel) checkIncreasing(kernel, from, to);
  const [low, high] = kernel ? [kernel(from), kernel(to)] : [from, to];
  const [middle, unit] = [(low + high) / 2, (high - low) / 2];
  const inverse = (y: number): number => (kernel ? findBracketedRoot((at) => kernel(at) - y, from, to) : y);
  const noise = 4 * Number.EPSILON * (maxAbs([from, to]) / (to - from) + maxAbs([low, high]) / (high - low));
  for (let nodes = MIN_NODES; ; nodes *= 2) {
    const all = interpolateChebyshev(createChebyshevNodes(nodes).map((x) => f(inverse(low + unit * (1 + x)))));
    const [size, tail] = [maxAbs(all), maxAbs(all.subarray(-4))];
    const smooth = tail <= Math.max(CONVERGENCE_TOLERANCE, noise) * size;
    if (!smooth && nodes < MAX_NODES) continue;
    const floor = Math.max(COEFFICIENT_DROP_TOLERANCE * size, smooth ? 2 * tail : 0);
    const series = all.subarray(0, 1 + all.findLastIndex((entry) => Math.abs(entry) > floor));
    return { from, to, middle, unit, series, floor, smooth };
  }
}

/** A wider interval has no nodes in a short one, so it could miss what f does there. */
function doFitsAgree(wide: Fit, narrow: Fit): boolean {
  return createChebyshevNodes(MIN_NODES).every((x) => {
    const position = (narrow.middle - wide.middle + narrow.unit * x) / wide.unit;
    const gap = evaluateChebyshev(wide.series, position) - evaluateChebyshev(narrow.series, x);
    return Math.abs(gap) <= 100 * (wide.floor + narrow.floor);
  });
}

interface Estimate {
  readonly fit: Fit;
  readonly value: number;
  /** What the first coefficients that were dropped could add. */
  readonly error: number;
  /** The size of the derivative elsewhere on the fit's interval, for where the value crosses 0. */
  readonly size: number;
}

function estimate(fit: Fit, operator: CaputoOperator, origin: number, y: number): Estimate {
  const [start, offset] = [(origin - fit.middle) / fit.unit, (y - origin) / fit.unit];
  const degree = Math.max(fit.series.length, Math.ceil(maxAbs(operator.orders.map(({ alpha }) => alpha))));
  const errors = [degree, degree + 1].map((k) =>
    operator.differentiateSeries(new Float64Array(k + 1).with(k, fit.floor), fit.unit)(start, offset),
  );
  const derivative = operator.differentiateSeries(fit.series, fit.unit);
  const value = derivative(start, offset);
  const size = maxAbs([value, derivative(-1, 0.7), derivative(-1, 1.3)]);
  return { fit, value, error: maxAbs(errors), size };
}

/** A series of few terms has a short interval, by f's own measure. The second of each pair stays clear of the origin. */
function listWiderIntervals({ from, to, series }: Fit, isRight: boolean): number[][] {
  return [...new Set([Math.max(2, 10 ** (8 / (series.length || 1) - 0.5)), 2])].flatMap((factor) => {
    const extra = factor * (to - from);
    return [[from - extra, to + extra], isRight ? [from - extra, to] : [from, to + extra]];
  });
}

/**
 * Differentiating n times divides rounding by the n-th power of the interval's length, so close to the origin it
 * would leave nothing. Where f goes on smoothly, its series is then taken from a wider interval.
 */
function estimateDerivative(signal: Signal, operator: CaputoOperator, origin: number, t: number): Estimate {
  // At the origin only an integer order leaves anything, and its series needs an interval to the right.
  const end = t === origin ? t + 0.1 * (Math.abs(t) || 1) : t;
  const first = fitOnInterval(signal, Math.min(origin, end), Math.max(origin, end));
  const [start, y] = [origin, t].map((time) => signal.kernel?.(time) ?? time);
  const tryWiderInterval = (current: Estimate): Estimate | undefined => {
    for (const [from, to] of listWiderIntervals(current.fit, t < origin)) {
      const fit = tryCompute(() => suppressWarnings(() => fitOnInterval(signal, from, to)));
      if (fit instanceof SsmError || !fit.smooth || !doFitsAgree(fit, first)) continue;
      const other = estimate(fit, operator, start, y);
      if (other.error < current.error / 2) return other;
    }
    return undefined;
  };
  let best = estimate(first, operator, start, y);
  for (let k = 0; k < MAX_WIDENINGS && first.smooth && best.error > TARGET_ERROR * Math.abs(best.value); k++) {
    const better = tryWiderInterval(best);
    if (!better) break;
    best = better;
  }
  return best;
}

/**
 * Applies `operator` to `f` at each of `times`, with the lower terminal `origin`. Without a kernel, ψ(t) = t. Warns if
 * f is not smooth, or rounding errors dominate.
 * @throws SsmError if `kernel` is not increasing.
 */
export function computeFractionalDerivatives(
  f: RealFunction,
  times: ArrayLike<number>,
  operator: CaputoOperator,
  origin: number,
  kernel?: RealFunction,
): Float64Array {
  let nonSmoothInterval: string | undefined;
  let roundingWarning: string | undefined;
  const values = Float64Array.from(times, (t) => {
    throwIfCancelled();
    if (t === origin && !operator.orders.some(({ alpha }) => Number.isInteger(alpha))) return 0;
    const { fit, value, error, size } = estimateDerivative({ f, kernel }, operator, origin, t);
    if (!fit.smooth) nonSmoothInterval ??= `between ${formatNumber(fit.from)} and ${formatNumber(fit.to)}`;
    // A size of 0 is that of a polynomial whose degree is below the order.
    else if (size > 0 && error > WARNING_ERROR * size)
      roundingWarning ??= `at ${formatNumber(t)} by up to ${formatNumber(error, 1)}`;
    return value;
  });
  if (nonSmoothInterval) {
    emitWarning(
      "not-converged",
      `f is not smooth enough ${nonSmoothInterval} for ${MAX_NODES} points, so the derivative is inaccurate`,
    );
  } else if (roundingWarning)
    emitWarning("ill-conditioned", `the rounding of f may move its derivative ${roundingWarning}`);
  return values;
}
