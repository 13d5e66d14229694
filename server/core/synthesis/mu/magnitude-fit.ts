// Stable, minimum-phase, biproper fits of a magnitude curve.
import { Matrix } from "../../dense/matrix";
import { sumValues } from "../../dense/norms";
import { bfgs } from "../../optimization/minimize/bfgs";
import { selectBest } from "../../optimization/minimize/search";
import { multiply } from "../../systems/arithmetic";
import type { LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getRealization } from "../../systems/realize";
import { StateSpace } from "../../systems/state-space";
import { TransferFunction } from "../../systems/transfer-function";

export interface MagnitudeSample {
  readonly w: number;
  readonly logMagnitude: number;
  readonly weight: number;
}

/** A factor s + exp(x[index]), or s² + 2ζω·s + ω² with log ω = x[index] and log ζ = x[index + 1]. */
interface FitFactor {
  readonly degree: 1 | 2;
  /** 1 in the numerator, −1 in the denominator. */
  readonly sign: number;
  readonly index: number;
}

const LOG_DAMPING_RANGE = [Math.log(0.02), Math.log(100)];

/** x[0] is the logarithm of the gain. Each numerator factor is followed by its denominator. */
function listFitFactors(order: number): FitFactor[] {
  const factors: FitFactor[] = [];
  for (let remaining = order, index = 1; remaining > 0; remaining -= 2) {
    const degree = remaining > 1 ? 2 : 1;
    factors.push({ degree, sign: 1, index }, { degree, sign: -1, index: index + degree });
    index += 2 * degree;
  }
  return factors;
}

/** The weighted mean square error of the logarithm, and its gradient. */
function evaluateFit(
  samples: readonly MagnitudeSample[],
  factors: readonly FitFactor[],
  x: readonly number[],
): { cost: number; gradient: number[] } {
  const squares = x.map((value) => Math.exp(2 * value));
  const [gradient, derivatives] = [x.map(() => 0), x.map(() => 1)];
  const totalWeight = sumValues(samples.map(({ weight }) => weight));
  let cost = 0;
  for (const { w, logMagnitude, weight } of samples) {
    let ratio = 1;
    for (const { degree, sign, index } of factors) {
      const corner = squares[index];
      const damping = degree === 2 ? 4 * squares[index + 1] * corner * w * w : 0;
      const square = degree === 2 ? (corner - w * w) ** 2 + damping : corner + w * w;
      ratio = sign > 0 ? ratio * square : ratio / square;
      derivatives[index] = (sign * (degree === 2 ? 2 * corner * (corner - w * w) + damping : corner)) / square;
      if (degree === 2) derivatives[index + 1] = (sign * damping) / square;
    }
    const residual = x[0] + Math.log(ratio) / 2 - logMagnitude;
    cost += (weight * residual ** 2) / totalWeight;
    for (let index = 0; index < x.length; index++)
      gradient[index] += (2 * weight * residual * derivatives[index]) / totalWeight;
  }
  return { cost, gradient };
}

/** The frequency below which this `fraction` of the weight lies. */
function findWeightQuantile(samples: readonly MagnitudeSample[], fraction: number): number {
  let remaining = fraction * sumValues(samples.map(({ weight }) => weight));
  return (samples.find(({ weight }) => (remaining -= weight) <= 0) ?? samples[samples.length - 1]).w;
}

function fitAtOrder(samples: readonly MagnitudeSample[], order: number): { cost: number; sections: Realization[] } {
  const factors = listFitFactors(order);
  const band = [samples[0].w, samples[samples.length - 1].w].map(Math.log);
  const [lower, upper] = [0, 1].map((end) => [
    end ? 200 : -200,
    ...factors.flatMap(({ degree }) => [band[end], LOG_DAMPING_RANGE[end]].slice(0, degree)),
  ]);
  const fits = [0.2, 0.5, 0.8].map((offset) => {
    const corners = factors.flatMap(({ degree }, index) =>
      [Math.log(findWeightQuantile(samples, ((index >> 1) + offset) / (factors.length / 2))), 0].slice(0, degree),
    );
    const logGain = -evaluateFit(samples, factors, [0, ...corners]).gradient[0] / 2;
    return bfgs(
      (x) => evaluateFit(samples, factors, x).cost,
      [logGain, ...corners],
      { lower, upper },
      {
        gradient: (x) => evaluateFit(samples, factors, x).gradient,
        initialHessian: Matrix.identity(lower.length),
        gradientTolerance: 1e-6,
        maxIterations: 150,
      },
    );
  });
  const { point, cost } = selectBest(fits);
  const polynomials = factors.map(({ degree, index }) => {
    const corner = Math.exp(point[index]);
    return degree === 1 ? [1, corner] : [1, 2 * Math.exp(point[index + 1]) * corner, corner ** 2];
  });
  const sections = polynomials.flatMap((num, index) =>
    index % 2 ? [] : getRealization(TransferFunction.of(num, polynomials[index + 1])),
  );
  return { cost, sections: [getRealization(StateSpace.gain(Matrix.scalar(Math.exp(point[0])))), ...sections] };
}

/** A fit whose weighted mean square error of the logarithm is below this needs no higher order. */
const ACCEPTED_COST = 1e-5;

/**
 * A continuous SISO system of at most `maxOrder` whose magnitude fits the `samples`, which have ascending positive
 * frequencies. It and its inverse are stable and proper.
 */
export function fitMagnitude(samples: readonly MagnitudeSample[], maxOrder: number): Realization {
  let best = fitAtOrder(samples, 0);
  for (let order = 1; order <= maxOrder && best.cost > ACCEPTED_COST; order++) {
    const fit = fitAtOrder(samples, order);
    if (fit.cost < 0.9 * best.cost) best = fit;
  }
  return getRealization(
    best.sections.map((section): LinearSystem => new StateSpace(section)).reduce((a, b) => multiply(a, b)),
  );
}
