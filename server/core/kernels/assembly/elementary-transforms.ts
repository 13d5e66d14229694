// Givens rotations and Householder reflectors of length 2 or 3.
import { allocate, column, Vector, View } from "./memory";
import { hypot, multiplyAdd, roundDownToPowerOfTwo, subtractProduct, TINY } from "./vector";

/** Takes a pair (x, y) to (c·x + s·y, c·y − s·x). */
@unmanaged
export class Rotation {
  c: f64;
  s: f64;

  /** Becomes the rotation that takes (x, y) to (r, 0), and returns r. */
  annihilate(x: f64, y: f64): f64 {
    const r = y === 0 ? x : hypot(x, y);
    // Subnormal numbers have too few digits to give an orthogonal rotation.
    if (y !== 0 && r < TINY) return TINY * this.annihilate(x / TINY, y / TINY);
    this.c = y === 0 ? 1 : x / r;
    this.s = y === 0 ? 0 : y / r;
    return r;
  }

  /** Rows k and k + 1, in columns `left` to `right`. */
  applyToRows(A: View, k: i32, left: i32, right: i32): void {
    const diagonal = f64x2.splat(this.c);
    const cross = f64x2(this.s, -this.s);
    const across = A.across;
    for (let j = left, at = A.at(k, left); j < right; j++, at += across) {
      const pair = v128.load(at);
      v128.store(at, multiplyAdd(diagonal, pair, f64x2.mul(cross, f64x2.shuffle(pair, pair, 1, 0))));
    }
  }

  /** Columns k and k + 1, in the first `rows` rows. */
  applyToColumns(A: View, k: i32, rows: i32): void {
    this.applyToVectors(rows, column(A, 0, k), column(A, 0, k + 1));
  }

  applyToVectors(rows: i32, x: Vector, y: Vector): void {
    const c = f64x2.splat(this.c);
    const s = f64x2.splat(this.s);
    let i = 0;
    for (; i + 2 <= rows; i += 2) {
      const first = x.pair(i);
      const second = y.pair(i);
      x.setPair(i, multiplyAdd(c, first, f64x2.mul(s, second)));
      y.setPair(i, f64x2.sub(f64x2.mul(c, second), f64x2.mul(s, first)));
    }
    if (i === rows) return;
    const last = x[i];
    x[i] = this.c * last + this.s * y[i];
    y[i] = this.c * y[i] - this.s * last;
  }
}

/** The shared rotation. One is enough, since each is applied before the next is made. */
export const sharedRotation = changetype<Rotation>(memory.data(offsetof<Rotation>(), 8));

/** I − τ·v·vᵀ with v = (1, v1, v2), or (1, v1) when `length` is 2: what chases bulges and swaps Schur blocks. */
@unmanaged
export class ShortReflector {
  tau: f64;
  v1: f64;
  v2: f64;
  length: i32;

  /** Becomes the reflector that takes (x, y, z) to (β, 0, 0), and returns β. */
  @inline annihilate(length: i32, x: f64, y: f64, z: f64): f64 {
    this.length = length;
    const tailSquares = y * y + z * z;
    const squares = x * x + tailSquares;
    return tailSquares > 1e-280 && squares < 1e300 ? this.setFromSquares(x, y, z, squares) : this.setScaled(x, y, z);
  }

  /** The QR iteration waits for each reflector, and `copysign` is slow: it leaves the vector registers. */
  @inline private setFromSquares(x: f64, y: f64, z: f64, squares: f64): f64 {
    const head = f64x2.splat(x);
    const signedNorm = v128.or(f64x2.sqrt(f64x2.splat(squares)), v128.xor(head, f64x2.abs(head)));
    const pivot = f64x2.add(head, signedNorm);
    v128.store(changetype<usize>(this), f64x2.div(f64x2(y, z), pivot), offsetof<ShortReflector>("v1"));
    this.tau = f64x2.extract_lane(f64x2.div(pivot, signedNorm), 0);
    return -f64x2.extract_lane(signedNorm, 0);
  }

  private setScaled(x: f64, y: f64, z: f64): f64 {
    if (y === 0 && z === 0) {
      this.tau = this.v1 = this.v2 = 0;
      return x;
    }
    const unit = roundDownToPowerOfTwo(max(abs(x), max(abs(y), abs(z))));
    x /= unit;
    y /= unit;
    z /= unit;
    return unit * this.setFromSquares(x, y, z, x * x + y * y + z * z);
  }

  /** The rows from k, in columns `left` to `right`. */
  applyToRows(A: View, k: i32, left: i32, right: i32): void {
    const across = usize(A.across);
    let at = A.at(k, left);
    let j = left;
    if (this.length === 3) {
      for (; j + 2 <= right; j += 2, at += 2 * across) this.applyToTwoColumns(at, across);
      if (j < right) this.applyToEntries(at, 8);
      return;
    }
    const v1 = f64x2.splat(this.v1);
    const factors = f64x2(-this.tau, -this.tau * this.v1);
    for (; j < right; j++, at += across) {
      const sum = multiplyAdd(v1, v128.load64_splat(at, 8), v128.load64_splat(at));
      v128.store(at, multiplyAdd(factors, sum, v128.load(at)));
    }
  }

  /** The columns from k, in rows `top` to `bottom`. */
  applyToColumns(A: View, k: i32, top: i32, bottom: i32): void {
    const across = usize(A.across);
    let at = A.at(top, k);
    let i = top;
    if (this.length === 3) {
      for (; i + 2 <= bottom; i += 2, at += 16) this.applyToTwoRows(at, across);
    } else {
      const tau = f64x2.splat(-this.tau);
      const v1 = f64x2.splat(this.v1);
      for (; i + 2 <= bottom; i += 2, at += 16) {
        const x = v128.load(at);
        const y = v128.load(at + across);
        const weight = f64x2.mul(tau, multiplyAdd(v1, y, x));
        v128.store(at, f64x2.add(x, weight));
        v128.store(at + across, multiplyAdd(v1, weight, y));
      }
    }
    if (i < bottom) this.applyToEntries(at, across);
  }

  /** For length 3: from the left, on the 3×2 block at the address `at`. */
  @inline applyToTwoColumns(at: usize, across: usize): void {
    const v1 = f64x2.splat(this.v1);
    const v2 = f64x2.splat(this.v2);
    const next = at + across;
    const a = v128.load(at);
    const b = v128.load(next);
    const x = f64x2.shuffle(a, b, 0, 2);
    const y = f64x2.shuffle(a, b, 1, 3);
    const z = v128.load64_lane(next, v128.load64_zero(at, 16), 1, 16);
    const weight = f64x2.mul(f64x2.splat(this.tau), multiplyAdd(v2, z, multiplyAdd(v1, y, x)));
    const newX = f64x2.sub(x, weight);
    const newY = subtractProduct(v1, weight, y);
    const newZ = subtractProduct(v2, weight, z);
    v128.store(at, f64x2.shuffle(newX, newY, 0, 2));
    v128.store(next, f64x2.shuffle(newX, newY, 1, 3));
    v128.store64_lane(at, newZ, 0, 16);
    v128.store64_lane(next, newZ, 1, 16);
  }

  /** For length 3: from the right, on the 2×3 block at the address `at`. */
  @inline applyToTwoRows(at: usize, across: usize): void {
    const v1 = f64x2.splat(this.v1);
    const v2 = f64x2.splat(this.v2);
    const x = v128.load(at);
    const y = v128.load(at + across);
    const z = v128.load(at + 2 * across);
    const weight = f64x2.mul(f64x2.splat(this.tau), multiplyAdd(v2, z, multiplyAdd(v1, y, x)));
    v128.store(at, f64x2.sub(x, weight));
    v128.store(at + across, subtractProduct(v1, weight, y));
    v128.store(at + 2 * across, subtractProduct(v2, weight, z));
  }

  /** On one vector, whose entries are `step` bytes apart. */
  @inline applyToEntries(at: usize, step: usize): void {
    const x = load<f64>(at);
    const y = load<f64>(at + step);
    const z = this.length === 3 ? load<f64>(at + 2 * step) : 0;
    const weight = this.tau * (x + this.v1 * y + this.v2 * z);
    store<f64>(at, x - weight);
    store<f64>(at + step, y - weight * this.v1);
    if (this.length === 3) store<f64>(at + 2 * step, z - weight * this.v2);
  }
}

export function allocateShortReflector(): ShortReflector {
  return changetype<ShortReflector>(allocate(offsetof<ShortReflector>()));
}

/** Two reflectors of length 3, the second one index further on. Together they read and write four entries, not six. */
@unmanaged
export class ReflectorPair {
  first: ShortReflector;
  second: ShortReflector;

  /** The four rows from k, in columns `left` to `right`. */
  applyToRows(A: View, k: i32, left: i32, right: i32): void {
    const tau = f64x2.splat(this.first.tau);
    const v1 = f64x2.splat(this.first.v1);
    const v2 = f64x2.splat(this.first.v2);
    const sigma = f64x2.splat(this.second.tau);
    const u1 = f64x2.splat(this.second.v1);
    const u2 = f64x2.splat(this.second.v2);
    const across = usize(A.across);
    for (let j = left, at = A.at(k, left); j < right; j += 2, at += 2 * across) {
      // An odd last column takes both lanes.
      const next = j + 1 < right ? at + across : at;
      const upper = v128.load(at);
      const nextUpper = v128.load(next);
      const lower = v128.load(at, 16);
      const nextLower = v128.load(next, 16);
      let x = f64x2.shuffle(upper, nextUpper, 0, 2);
      let y = f64x2.shuffle(upper, nextUpper, 1, 3);
      let z = f64x2.shuffle(lower, nextLower, 0, 2);
      let w = f64x2.shuffle(lower, nextLower, 1, 3);
      let weight = f64x2.mul(tau, multiplyAdd(v2, z, multiplyAdd(v1, y, x)));
      x = f64x2.sub(x, weight);
      y = subtractProduct(v1, weight, y);
      z = subtractProduct(v2, weight, z);
      weight = f64x2.mul(sigma, multiplyAdd(u1, z, multiplyAdd(u2, w, y)));
      y = f64x2.sub(y, weight);
      z = subtractProduct(u1, weight, z);
      w = subtractProduct(u2, weight, w);
      v128.store(at, f64x2.shuffle(x, y, 0, 2));
      v128.store(next, f64x2.shuffle(x, y, 1, 3));
      v128.store(at, f64x2.shuffle(z, w, 0, 2), 16);
      v128.store(next, f64x2.shuffle(z, w, 1, 3), 16);
    }
  }

  /** The four columns from k, in rows `top` to `bottom`. */
  applyToColumns(A: View, k: i32, top: i32, bottom: i32): void {
    const tau = f64x2.splat(this.first.tau);
    const v1 = f64x2.splat(this.first.v1);
    const v2 = f64x2.splat(this.first.v2);
    const sigma = f64x2.splat(this.second.tau);
    const u1 = f64x2.splat(this.second.v1);
    const u2 = f64x2.splat(this.second.v2);
    const across = usize(A.across);
    let at = A.at(top, k);
    let i = top;
    for (; i + 2 <= bottom; i += 2, at += 16) ReflectorPair.applyToTwoRows(at, across, tau, v1, v2, sigma, u1, u2);
    if (i === bottom) return;
    this.first.applyToEntries(at, across);
    this.second.applyToEntries(at + across, across);
  }

  /** From the right, on the 2×4 block at the address `at`. The first reflector is (tau, v1, v2). */
  @inline static applyToTwoRows(
    at: usize,
    across: usize,
    tau: v128,
    v1: v128,
    v2: v128,
    sigma: v128,
    u1: v128,
    u2: v128,
  ): void {
    const x = v128.load(at);
    let y = v128.load(at + across);
    let z = v128.load(at + 2 * across);
    const w = v128.load(at + 3 * across);
    let weight = f64x2.mul(tau, multiplyAdd(v2, z, multiplyAdd(v1, y, x)));
    v128.store(at, f64x2.sub(x, weight));
    y = subtractProduct(v1, weight, y);
    z = subtractProduct(v2, weight, z);
    weight = f64x2.mul(sigma, multiplyAdd(u1, z, multiplyAdd(u2, w, y)));
    v128.store(at + across, f64x2.sub(y, weight));
    v128.store(at + 2 * across, subtractProduct(u1, weight, z));
    v128.store(at + 3 * across, subtractProduct(u2, weight, w));
  }
}

export function allocateReflectorPair(): ReflectorPair {
  const pair = changetype<ReflectorPair>(allocate(offsetof<ReflectorPair>()));
  pair.first = allocateShortReflector();
  pair.second = allocateShortReflector();
  return pair;
}
