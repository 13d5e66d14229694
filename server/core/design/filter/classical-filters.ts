// Butterworth filters and Thiran's fractional delay.
import * as z from "../../base/complex";
import { checkDegreeLimit } from "../../systems/forms/entry-form";
import { scaleGain, TransferFunction, type Factors } from "../../systems/transfer-function";

export type FilterBand = "low" | "high" | "bandpass" | "stop";

const repeat = (value: z.Complex, count: number): z.Complex[] => new Array<z.Complex>(count).fill(value);

/** The poles of the low-pass prototype with cutoff 1, in exact conjugate pairs. */
function createPrototypePoles(order: number): z.Complex[] {
  const pairs = Array.from({ length: Math.floor(order / 2) }, (_, k) => {
    const angle = (Math.PI * (2 * k + 1)) / (2 * order);
    return [1, -1].map((sign) => z.complex(-Math.sin(angle), sign * Math.cos(angle)));
  });
  return [...pairs.flat(), ...repeat(z.complex(-1), order % 2)];
}

/** The two roots of s² − sum·s + product. The smaller comes from the product, so that nothing cancels. */
function solveQuadratic(sum: z.Complex, product: number): z.Complex[] {
  const root = z.sqrt(z.subtract(z.multiply(sum, sum), z.complex(4 * product)));
  const larger = z.scale(z.add(sum, z.scale(root, sum.re * root.re + sum.im * root.im < 0 ? -1 : 1)), 0.5);
  return [larger, sum.im === 0 && larger.im !== 0 ? z.conj(larger) : z.divide(z.complex(product), larger)];
}

/** The analog filter, with its gain as `gainBase` to the power `order`, which may be out of range by itself. */
function designAnalog(
  order: number,
  [low, high]: readonly number[],
  band: FilterBand,
): Omit<Factors, "gain"> & { gainBase: number } {
  // The prototype's poles are on the unit circle, so s → 1/s only permutes them.
  const prototype = createPrototypePoles(order);
  if (band === "low" || band === "high") {
    const poles = prototype.map((pole) => z.scale(pole, low));
    return band === "low"
      ? { zeros: [], poles, gainBase: low }
      : { zeros: repeat(z.complex(0), order), poles, gainBase: 1 };
  }
  const poles = prototype.flatMap((pole) => solveQuadratic(z.scale(pole, high - low), low * high));
  if (band === "bandpass") return { zeros: repeat(z.complex(0), order), poles, gainBase: high - low };
  const center = Math.sqrt(low * high);
  return { zeros: prototype.flatMap(() => [z.complex(0, center), z.complex(0, -center)]), poles, gainBase: 1 };
}

/**
 * The factors of a Butterworth filter. A band-pass or band-stop filter has twice `order` poles.
 *
 * @param cutoffs One for "low" and "high", otherwise two ascending. In rad/s if `isAnalog`, and otherwise as fractions
 * of the Nyquist frequency.
 */
export function designButterworth(
  order: number,
  cutoffs: readonly number[],
  band: FilterBand,
  isAnalog: boolean,
): Factors {
  checkDegreeLimit(order);
  const edges = isAnalog ? cutoffs : cutoffs.map((cutoff) => Math.tan((Math.PI * cutoff) / 2));
  const { zeros, poles, gainBase } = designAnalog(order, edges, band);
  if (isAnalog) return { zeros, poles, gain: gainBase ** order };
  const one = z.complex(1);
  const getDistance = (root: z.Complex): z.Complex => z.subtract(one, root);
  const toDiscrete = (root: z.Complex): z.Complex => z.divide(z.add(one, root), getDistance(root));
  return {
    zeros: [...zeros.map(toDiscrete), ...repeat(z.complex(-1), poles.length - zeros.length)],
    poles: poles.map(toDiscrete),
    gain: scaleGain(1, [...repeat(z.complex(gainBase), order), ...zeros.map(getDistance)], poles.map(getDistance)),
  };
}

/** The all-pass filter of order ceil(delay/dt) whose group delay is maximally flat at `delay` (Thiran, 1971). */
export function designThiranFilter(delay: number, dt: number): TransferFunction {
  const samples = delay / dt;
  const isInteger = Math.abs(samples - Math.round(samples)) <= 1e-12 * samples;
  const order = isInteger ? Math.round(samples) : Math.ceil(samples);
  checkDegreeLimit(order);
  const excess = isInteger ? 0 : samples - order;
  const den = [1];
  for (let k = 1; k <= order; k++)
    den.push((-den[k - 1] * (order - k + 1) * (excess + k - 1)) / (k * (excess + k + order)));
  return TransferFunction.of(den.toReversed(), den, dt);
}
