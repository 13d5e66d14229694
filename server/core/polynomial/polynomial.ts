// Real polynomials. Import as a namespace: `import * as poly from "../polynomial/polynomial"`.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { countOperations } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";

/** Coefficients, highest power first. Only `trim` removes leading zeros. */
export type Polynomial = readonly number[];

/** Without leading zeros. The zero polynomial is [0]. */
export function trim(p: Polynomial): number[] {
  const first = p.findIndex((coefficient) => coefficient !== 0);
  return first < 0 ? [0] : p.slice(first);
}

/** Leading zeros do not count, and the zero polynomial has degree 0. */
export const degree = (p: Polynomial): number => trim(p).length - 1;

export const isZero = (p: Polynomial): boolean => p.every((coefficient) => coefficient === 0);

/** With leading zeros up to `length` coefficients. */
export function pad(p: Polynomial, length: number): number[] {
  const padded = new Array<number>(Math.max(length, p.length));
  for (let k = 0, from = p.length - padded.length; k < padded.length; k++, from++) padded[k] = from < 0 ? 0 : p[from];
  return padded;
}

/** p + factor·q. Searches call this and `scale` millions of times, and `map` would box every number. */
function combine(p: Polynomial, factor: number, q: Polynomial): number[] {
  const sum = pad(p, q.length);
  for (let k = 0, offset = sum.length - q.length; k < q.length; k++) sum[offset + k] += factor * q[k] + 0;
  return sum;
}

export const add = (p: Polynomial, q: Polynomial): number[] => combine(p, 1, q);

export const subtract = (p: Polynomial, q: Polynomial): number[] => combine(p, -1, q);

/** Adding 0 turns −0 into 0. */
export function scale(p: Polynomial, factor: number): number[] {
  const scaled = new Array<number>(p.length);
  for (let k = 0; k < p.length; k++) scaled[k] = p[k] * factor + 0;
  return scaled;
}

const BLOCK_LENGTH = 128;
/** Coefficients of each factor per matrix product, which bounds the memory. */
const CHUNK_LENGTH = 16 * BLOCK_LENGTH;

/**
 * product += p·q, as the Toeplitz matrix of q times the blocks of p. Unlike a Fourier transform, this keeps each
 * coefficient accurate relative to its own terms. All must be finite, since the zeros of that matrix take part.
 */
function addBlockedProduct(product: number[], p: Polynomial, q: Polynomial): void {
  const padded = new Float64Array(Math.ceil(p.length / BLOCK_LENGTH) * BLOCK_LENGTH);
  padded.set(p);
  for (let qStart = 0; qStart < q.length; qStart += CHUNK_LENGTH) {
    const part = Float64Array.from(q.slice(qStart, qStart + CHUNK_LENGTH));
    const toeplitz = new Matrix(part.length + BLOCK_LENGTH - 1, BLOCK_LENGTH);
    for (let j = 0; j < BLOCK_LENGTH; j++) toeplitz.getColumnView(j).set(part, j);
    for (let pStart = 0; pStart < padded.length; pStart += BLOCK_LENGTH ** 2) {
      const blocks = padded.subarray(pStart, pStart + BLOCK_LENGTH ** 2);
      const { data, rows, cols } = times(toeplitz, new Matrix(BLOCK_LENGTH, blocks.length / BLOCK_LENGTH, blocks));
      for (let j = 0, offset = pStart + qStart; j < cols; j++, offset += BLOCK_LENGTH)
        for (let i = 0, end = Math.min(rows, product.length - offset); i < end; i++)
          product[offset + i] += data[i + j * rows];
    }
  }
}

export function multiply(p: Polynomial, q: Polynomial): number[] {
  if (p.length === 0 || q.length === 0) return [];
  const product = new Array<number>(p.length + q.length - 1).fill(0);
  const [long, short] = p.length >= q.length ? [p, q] : [q, p];
  if (
    short.length >= BLOCK_LENGTH &&
    long.length >= CHUNK_LENGTH &&
    [p, q].every((factor) => factor.every(Number.isFinite))
  ) {
    addBlockedProduct(product, long, short);
    return product;
  }
  for (let i = 0; i < p.length; i++) {
    countOperations(q.length);
    for (let j = 0; j < q.length; j++) product[i + j] += p[i] * q[j];
  }
  return product;
}

/** p = quotient·q + remainder. The remainder has as many coefficients as q has degree, or is [0]. */
export function divide(p: Polynomial, q: Polynomial): { quotient: number[]; remainder: number[] } {
  if (isZero(q)) throw new SsmError("numeric", "the divisor is the zero polynomial");
  const divisor = trim(q);
  const rest = pad(p, divisor.length);
  const quotient: number[] = [];
  for (let k = 0; k + divisor.length <= rest.length; k++) {
    countOperations(divisor.length);
    quotient.push(rest[k] / divisor[0] + 0);
    for (let j = 1; j < divisor.length; j++) rest[k + j] -= quotient[k] * divisor[j];
  }
  return { quotient, remainder: pad(rest.slice(quotient.length), 1) };
}

export function derivative(p: Polynomial): number[] {
  return p.length < 2 ? [0] : p.slice(0, -1).map((coefficient, k) => coefficient * (p.length - 1 - k));
}

export function evaluate(p: Polynomial, x: number): number {
  countOperations(p.length);
  let value = p[0] ?? 0;
  for (let k = 1; k < p.length; k++) value = value * x + p[k];
  return value;
}

export function evaluateComplex(p: Polynomial, x: z.Complex): z.Complex {
  countOperations(p.length);
  let re = p[0] ?? 0;
  let im = 0;
  for (let k = 1; k < p.length; k++) {
    const next = re * x.re - im * x.im + p[k];
    im = re * x.im + im * x.re;
    re = next;
  }
  return z.complex(re, im);
}

/** As it would be typed: "2*s^2 - s + 3". */
export function formatPolynomial(p: readonly number[], variable: string, digits: number): string {
  const terms = p.flatMap((coefficient, k) => {
    if (coefficient === 0) return [];
    const power = p.length - 1 - k;
    const size = formatNumber(Math.abs(coefficient), digits);
    const factors = [
      size === "1" && power > 0 ? "" : size,
      power > 1 ? `${variable}^${power}` : variable.repeat(power),
    ];
    return [`${coefficient < 0 ? "-" : "+"} ${factors.filter(Boolean).join("*")}`];
  });
  return terms.join(" ").replace(/^\+ /, "").replace(/^- /, "-") || "0";
}
