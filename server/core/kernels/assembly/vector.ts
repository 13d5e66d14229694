// Constants, scalar helpers, and SIMD loops over vectors.
import { Vector } from "./memory";

export const EPSILON: f64 = f64.EPSILON;
/** Anything smaller loses digits to underflow when multiplied by ε. */
export const TINY: f64 = f64.MIN_NORMAL_VALUE / f64.EPSILON;

/** a·b + c, as one instruction in the build for runtimes with relaxed SIMD. */
export function multiplyAdd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return v128.relaxed_madd<f64>(a, b, c);
  return f64x2.add(f64x2.mul(a, b), c);
}

/** c − a·b, likewise. */
export function subtractProduct(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return v128.relaxed_nmadd<f64>(a, b, c);
  return f64x2.sub(c, f64x2.mul(a, b));
}

export function sumLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** Whether a sum of squares has neither overflowed nor lost digits to underflow. */
export function isSafeSquare(sum: f64): bool {
  return sum > 1e-280 && sum < 1e300;
}

export function hypot(a: f64, b: f64): f64 {
  const sum = a * a + b * b;
  return isSafeSquare(sum) ? sqrt(sum) : Math.hypot(a, b);
}

/** The power of two at or just below a positive x, and no less than the smallest normal number. */
export function roundDownToPowerOfTwo(x: f64): f64 {
  return max(reinterpret<f64>((reinterpret<u64>(x) >> 52) << 52), f64.MIN_NORMAL_VALUE);
}

// Loops over vectors, two entries at a time.

export function dot(n: i32, x: Vector, y: Vector): f64 {
  // Four sums, since each addition must wait for the last one into the same sum.
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let p = changetype<usize>(x);
  let q = changetype<usize>(y);
  let i = 0;
  for (; i + 8 <= n; i += 8, p += 64, q += 64) {
    s0 = multiplyAdd(v128.load(p), v128.load(q), s0);
    s1 = multiplyAdd(v128.load(p, 16), v128.load(q, 16), s1);
    s2 = multiplyAdd(v128.load(p, 32), v128.load(q, 32), s2);
    s3 = multiplyAdd(v128.load(p, 48), v128.load(q, 48), s3);
  }
  let sum = sumLanes(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  for (; i < n; i++) sum += x[i] * y[i];
  return sum;
}

export function sumAbsolute(n: i32, x: Vector): f64 {
  let sums = f64x2(n % 2 === 1 ? abs(x[n - 1]) : 0, 0);
  for (let i = 0; i + 2 <= n; i += 2) sums = f64x2.add(sums, f64x2.abs(x.pair(i)));
  return sumLanes(sums);
}

/** y += factor·x */
export function addMultiple(n: i32, factor: f64, x: Vector, y: Vector): void {
  const a = f64x2.splat(factor);
  let p = changetype<usize>(x);
  let q = changetype<usize>(y);
  let i = 0;
  for (; i + 4 <= n; i += 4, p += 32, q += 32) {
    v128.store(q, multiplyAdd(a, v128.load(p), v128.load(q)));
    v128.store(q, multiplyAdd(a, v128.load(p, 16), v128.load(q, 16)), 16);
  }
  for (; i < n; i++) y[i] += factor * x[i];
}

export function scale(n: i32, factor: f64, x: Vector): void {
  const a = f64x2.splat(factor);
  let i = 0;
  for (; i + 2 <= n; i += 2) x.setPair(i, f64x2.mul(a, x.pair(i)));
  if (i < n) x[i] *= factor;
}

/** Divides, since the reciprocal of a tiny divisor would overflow. */
export function divide(n: i32, x: Vector, divisor: f64): void {
  const d = f64x2.splat(divisor);
  let i = 0;
  for (; i + 2 <= n; i += 2) x.setPair(i, f64x2.div(x.pair(i), d));
  if (i < n) x[i] /= divisor;
}

export function swap(n: i32, x: Vector, y: Vector): void {
  for (let i = 0; i < n; i++) {
    const kept = x[i];
    x[i] = y[i];
    y[i] = kept;
  }
}

/** The first entry of largest size. */
export function findMaxAbsIndex(n: i32, x: Vector): i32 {
  let index = 0;
  let largest: f64 = -1;
  for (let i = 0; i < n; i++) {
    if (abs(x[i]) > largest) {
      largest = abs(x[i]);
      index = i;
    }
  }
  return index;
}

export function findMaxAbs(n: i32, x: Vector): f64 {
  return n > 0 ? abs(x[findMaxAbsIndex(n, x)]) : 0;
}

export function norm(n: i32, x: Vector): f64 {
  const squares = dot(n, x, x);
  if (isSafeSquare(squares)) return sqrt(squares);
  const largest = findMaxAbs(n, x);
  if (largest === 0) return 0;
  const unit = roundDownToPowerOfTwo(largest);
  let sum: f64 = 0;
  for (let i = 0; i < n; i++) sum += (x[i] / unit) * (x[i] / unit);
  return unit * sqrt(sum);
}
