// The inner loops of the iterative solvers, on vectors that stay in the module's memory.
import { Vector } from "./memory";
import { multiplyAdd, sumLanes } from "./vector";

/** y ← a·x + b·y */
export function combine(n: i32, y: Vector, a: f64, x: Vector, b: f64): void {
  const first = f64x2.splat(a);
  const second = f64x2.splat(b);
  let p = changetype<usize>(x);
  let q = changetype<usize>(y);
  let i = 0;
  for (; i + 4 <= n; i += 4, p += 32, q += 32) {
    v128.store(q, multiplyAdd(first, v128.load(p), f64x2.mul(second, v128.load(q))));
    v128.store(q, multiplyAdd(first, v128.load(p, 16), f64x2.mul(second, v128.load(q, 16))), 16);
  }
  for (; i < n; i++) y[i] = a * x[i] + b * y[i];
}

/** y ← y + a·x, and then wᵀy; w may be y. */
export function addThenDot(n: i32, y: Vector, a: f64, x: Vector, w: Vector): f64 {
  const factor = f64x2.splat(a);
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let p = changetype<usize>(x);
  let q = changetype<usize>(y);
  let r = changetype<usize>(w);
  let i = 0;
  for (; i + 4 <= n; i += 4, p += 32, q += 32, r += 32) {
    const low = multiplyAdd(factor, v128.load(p), v128.load(q));
    const high = multiplyAdd(factor, v128.load(p, 16), v128.load(q, 16));
    v128.store(q, low);
    v128.store(q, high, 16);
    s0 = multiplyAdd(low, v128.load(r), s0);
    s1 = multiplyAdd(high, v128.load(r, 16), s1);
  }
  let sum = sumLanes(f64x2.add(s0, s1));
  for (; i < n; i++) {
    y[i] += a * x[i];
    sum += w[i] * y[i];
  }
  return sum;
}

let secondDot: f64 = 0;

/** y ← y + a·x + b·u, and then vᵀy. `lastSecondDot` gives wᵀy. */
export function addTwoThenDots(n: i32, y: Vector, a: f64, x: Vector, b: f64, u: Vector, v: Vector, w: Vector): f64 {
  const first = f64x2.splat(a);
  const second = f64x2.splat(b);
  let alongV = f64x2.splat(0);
  let alongW = alongV;
  const paired = usize(n & ~1) << 3;
  for (let at: usize = 0; at < paired; at += 16) {
    const once = multiplyAdd(first, v128.load(changetype<usize>(x) + at), v128.load(changetype<usize>(y) + at));
    const pair = multiplyAdd(second, v128.load(changetype<usize>(u) + at), once);
    v128.store(changetype<usize>(y) + at, pair);
    alongV = multiplyAdd(pair, v128.load(changetype<usize>(v) + at), alongV);
    alongW = multiplyAdd(pair, v128.load(changetype<usize>(w) + at), alongW);
  }
  secondDot = sumLanes(alongW);
  if (n % 2 === 0) return sumLanes(alongV);
  const last = n - 1;
  y[last] += a * x[last] + b * u[last];
  secondDot += w[last] * y[last];
  return sumLanes(alongV) + v[last] * y[last];
}

export function lastSecondDot(): f64 {
  return secondDot;
}

/** y ← y + sign·A·x, for an A in compressed rows whose `start` and `index` are 32-bit. A `overwrite` y counts as 0. */
export function addSparseProduct(
  rows: i32,
  start: usize,
  index: usize,
  values: usize,
  x: usize,
  y: Vector,
  sign: f64,
  overwrite: bool,
): void {
  let column = index;
  let value = values;
  for (let i = 0; i < rows; i++) {
    const end = index + (usize(load<i32>(start + (usize(i) << 2), 4)) << 2);
    let even: f64 = 0;
    let odd: f64 = 0;
    for (; column + 16 <= end; column += 16, value += 32) {
      even += load<f64>(value) * load<f64>(x + (usize(load<i32>(column)) << 3));
      odd += load<f64>(value, 8) * load<f64>(x + (usize(load<i32>(column, 4)) << 3));
      even += load<f64>(value, 16) * load<f64>(x + (usize(load<i32>(column, 8)) << 3));
      odd += load<f64>(value, 24) * load<f64>(x + (usize(load<i32>(column, 12)) << 3));
    }
    for (; column < end; column += 4, value += 8) {
      even += load<f64>(value) * load<f64>(x + (usize(load<i32>(column)) << 3));
    }
    y[i] = (overwrite ? 0 : y[i]) + sign * (even + odd);
  }
}
