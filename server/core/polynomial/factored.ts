// Polynomials in factored form: evaluation without overflow.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";

/** x·2^exponent, where 2^exponent alone might overflow. */
export function scaleByPowerOfTwo(x: number, exponent: number): number {
  const third = Math.trunc(exponent / 3);
  return x === 0 ? 0 : x * 2 ** third * 2 ** third * 2 ** (exponent - 2 * third);
}

/** Π numerators / Π denominators. The binary exponent is accumulated separately, which adds no rounding error. */
export function divideProducts(numerators: readonly Complex[], denominators: readonly Complex[]): Complex {
  const [top, bottom] = [numerators, denominators].map(multiplyAll);
  return scaleComplexByPowerOfTwo(z.divide(top.mantissa, bottom.mantissa), top.exponent - bottom.exponent);
}

export const scaleComplexByPowerOfTwo = ({ re, im }: Complex, exponent: number): Complex =>
  z.complex(scaleByPowerOfTwo(re, exponent), scaleByPowerOfTwo(im, exponent));

function multiplyAll(factors: readonly Complex[]): { mantissa: Complex; exponent: number } {
  let exponent = 0;
  const normalize = (value: Complex): Complex => {
    const modulus = z.abs(value);
    if ((modulus > 1e-100 && modulus < 1e100) || modulus === 0 || !Number.isFinite(modulus)) return value;
    const shift = Math.round(Math.log2(modulus));
    exponent += shift;
    return scaleComplexByPowerOfTwo(value, -shift);
  };
  const mantissa = factors.reduce((product, factor) => normalize(z.multiply(product, normalize(factor))), z.complex(1));
  return { mantissa, exponent };
}

/** gain·Π(x − roots), with complex roots in conjugate pairs. */
export interface RootProduct {
  readonly roots: readonly Complex[];
  readonly gain: number;
}

/** numerator(x)/denominator(x). It overflows only if the result does. */
export function evaluateRatio(numerator: RootProduct, denominator: RootProduct, x: Complex): Complex {
  const top = tryEvaluateProduct(numerator, x);
  const bottom = top && tryEvaluateProduct(denominator, x);
  if (top && bottom) return z.divide(top, bottom);
  const getFactors = ({ roots, gain }: RootProduct): Complex[] => [
    z.complex(gain),
    ...roots.map((root) => z.subtract(x, root)),
  ];
  return divideProducts(getFactors(numerator), getFactors(denominator));
}

/** `undefined` if a partial product comes near the limits of doubles. */
function tryEvaluateProduct({ roots, gain }: RootProduct, x: Complex): Complex | undefined {
  let re = gain;
  let im = 0;
  for (const root of roots) {
    const factorRe = x.re - root.re;
    const factorIm = x.im - root.im;
    const next = re * factorRe - im * factorIm;
    im = re * factorIm + im * factorRe;
    re = next;
    const size = Math.abs(re) + Math.abs(im);
    if (!(size > 1e-150 && size < 1e150)) return undefined;
  }
  return z.complex(re, im);
}
