// Correctly rounded conversion of decimal digits to a double, where floating-point arithmetic alone can prove the result.

/** The powers of ten that a double holds exactly. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const VELTKAMP_FACTOR = 2 ** 27 + 1;
/** A generous bound on the relative error of a quotient with its correction. */
const CORRECTED_QUOTIENT_ERROR = 1e-24;

/** A head below this stays exact when one more digit is appended. */
export const MAX_EXTENDABLE_HEAD = 9e14;
const MAX_TAIL_LENGTH = 5;

/** a·b − `product`, exactly, where `product` is the rounded a·b (Dekker, "A floating-point technique for extending the available precision"). */
function computeProductError(a: number, b: number, product: number): number {
  const aHigh = VELTKAMP_FACTOR * a - (VELTKAMP_FACTOR * a - a);
  const bHigh = VELTKAMP_FACTOR * b - (VELTKAMP_FACTOR * b - b);
  return aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/**
 * The double nearest to (`head`·10^`tailLength` + `tail`)·10^`exponent`, or NaN if that needs a general parser.
 * @param head The leading digits, as an exact integer; at least `MAX_EXTENDABLE_HEAD` if `tailLength` is not 0.
 */
export function convertDecimal(head: number, tail: number, tailLength: number, exponent: number): number {
  if (Math.abs(exponent) >= POWERS_OF_TEN.length) return NaN;
  const scale = POWERS_OF_TEN[Math.abs(exponent)];
  // One operation on exact operands is correctly rounded (Clinger, "How to read floating point numbers accurately").
  if (tailLength === 0) return exponent < 0 ? head / scale : head * scale;
  if (tailLength > MAX_TAIL_LENGTH || exponent > 0) return NaN;
  // The digits are exactly high + low.
  const high = head * POWERS_OF_TEN[tailLength];
  const low = computeProductError(head, POWERS_OF_TEN[tailLength], high) + tail;
  const quotient = high / scale;
  const product = quotient * scale;
  const correction = (high - product - computeProductError(quotient, scale, product) + low) / scale;
  const errorBound = CORRECTED_QUOTIENT_ERROR * quotient;
  const result = quotient + (correction + errorBound);
  return result === quotient + (correction - errorBound) ? result : NaN;
}
