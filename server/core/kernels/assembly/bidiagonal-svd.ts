// The QR iteration on a bidiagonal matrix, which finds even the smallest singular value to nearly all its digits
// (Demmel and Kahan, "Accurate singular values of bidiagonal matrices").
import { createDeferredTransforms, DeferredTransforms } from "./deferred-transforms";
import { sharedRotation } from "./elementary-transforms";
import { allocate, mark, release, countOperations, Vector, View } from "./memory";
import { EPSILON, hypot, TINY } from "./vector";

const TOLERANCE = 4 * EPSILON;
const MAX_SWEEPS_PER_VALUE = 40;
const SWEEPS_PER_FLUSH = 32;

/**
 * An unreduced block, read from its larger end, so that the small values converge at the other. Read backwards it
 * is the transposed matrix, so the left and right vectors then change roles.
 */
@unmanaged
class Block {
  diagonal: Vector;
  upper: Vector;
  origin: i32;
  step: i32;
  last: i32;
  left: DeferredTransforms;
  right: DeferredTransforms;

  @inline d(i: i32): f64 {
    return this.diagonal[this.origin + this.step * i];
  }

  @inline e(i: i32): f64 {
    return this.upper[this.origin + this.step * i + (this.step >> 1)];
  }

  @inline setD(i: i32, value: f64): void {
    this.diagonal[this.origin + this.step * i] = value;
  }

  @inline setE(i: i32, value: f64): void {
    this.upper[this.origin + this.step * i + (this.step >> 1)] = value;
  }

  /** Makes `sharedRotation` from (x, y) and defers it for vectors i and i + 1 of one side. */
  @inline rotate(side: DeferredTransforms, i: i32, x: f64, y: f64): f64 {
    const r = sharedRotation.annihilate(x, y);
    side.addRotation(sharedRotation, this.origin + this.step * i, this.origin + this.step * (i + 1));
    return r;
  }

  /** Returns an estimate of the smallest singular value, or −1 after zeroing an entry that changes no value. */
  splitOrEstimate(): f64 {
    const last = this.last;
    if (abs(this.e(last - 1)) <= TOLERANCE * abs(this.d(last))) {
      this.setE(last - 1, 0);
      return -1;
    }
    let bound = abs(this.d(0));
    let smallest = bound;
    for (let i = 0; i < last; i++) {
      if (abs(this.e(i)) <= TOLERANCE * bound) {
        this.setE(i, 0);
        return -1;
      }
      bound = abs(this.d(i + 1)) * (bound / (bound + abs(this.e(i))));
      smallest = min(smallest, bound);
    }
    return smallest;
  }

  /** The smaller singular value of the last 2×2 block. */
  shift(): f64 {
    const f = abs(this.d(this.last - 1));
    const g = this.e(this.last - 1);
    const h = abs(this.d(this.last));
    return min(f, h) * (max(f, h) / ((hypot(f + h, g) + hypot(f - h, g)) / 2));
  }

  /** It subtracts nothing, so every entry keeps its relative accuracy. */
  sweepWithoutShift(): void {
    let rightCosine: f64 = 1;
    let leftCosine: f64 = 1;
    let leftSine: f64 = 0;
    for (let i = 0; i < this.last; i++) {
      const r = this.rotate(this.right, i, this.d(i) * rightCosine, this.e(i));
      rightCosine = sharedRotation.c;
      if (i > 0) this.setE(i - 1, leftSine * r);
      this.setD(i, this.rotate(this.left, i, leftCosine * r, this.d(i + 1) * sharedRotation.s));
      leftCosine = sharedRotation.c;
      leftSine = sharedRotation.s;
    }
    const rest = this.d(this.last) * rightCosine;
    this.setE(this.last - 1, rest * leftSine);
    this.setD(this.last, rest * leftCosine);
  }

  sweep(shift: f64): void {
    let d = this.d(0);
    let e = this.e(0);
    // The first column of BᵀB − shift², over d.
    let head = (abs(d) - shift) * ((abs(d) + shift) / d);
    let bulge = e;
    for (let i = 0; i < this.last; i++) {
      const r = this.rotate(this.right, i, head, bulge);
      if (i > 0) this.setE(i - 1, r);
      const corner = sharedRotation.c * e - sharedRotation.s * d;
      const next = sharedRotation.c * this.d(i + 1);
      this.setD(
        i,
        this.rotate(this.left, i, sharedRotation.c * d + sharedRotation.s * e, sharedRotation.s * this.d(i + 1)),
      );
      head = sharedRotation.c * corner + sharedRotation.s * next;
      d = sharedRotation.c * next - sharedRotation.s * corner;
      const following = i + 1 < this.last ? this.e(i + 1) : 0;
      bulge = sharedRotation.s * following;
      e = sharedRotation.c * following;
    }
    this.setE(this.last - 1, head);
    this.setD(this.last, d);
  }

  /** A 2×2 block whose values nearly agree defeats the shift, so it is made symmetric and then diagonal. */
  diagonalizePair(): void {
    const f = this.d(0);
    const g = this.e(0);
    const h = this.d(1);
    this.rotate(this.left, 0, f + h, -g);
    const a = sharedRotation.c * f;
    const b = -sharedRotation.s * f;
    const d = sharedRotation.c * h - sharedRotation.s * g;
    const gap = (a - d) / 2;
    const tangent = b === 0 ? 0 : b / (gap + copysign(hypot(gap, b), gap));
    this.rotate(this.left, 0, 1, tangent);
    this.rotate(this.right, 0, 1, tangent);
    const first = a + tangent * b;
    const second = d - tangent * b;
    // The smaller value comes from the determinant, free of cancellation.
    this.setD(0, abs(first) >= abs(second) ? first : (f / second) * h);
    this.setD(1, abs(first) >= abs(second) ? (f / first) * h : second);
    this.setE(0, 0);
  }

  improve(): void {
    const smallest = this.splitOrEstimate();
    if (smallest < 0) return;
    let largest = abs(this.d(this.last));
    for (let i = 0; i < this.last; i++) largest = max(largest, max(abs(this.d(i)), abs(this.e(i))));
    // A shifted sweep errs by ε times the largest entry, which must not swamp the smallest value.
    if (this.last === 1) this.diagonalizePair();
    else if (100 * f64(this.last + 1) * smallest <= largest) this.sweepWithoutShift();
    else this.sweep(this.shift());
  }
}

/** Overwrites `diagonal` with signed singular values, in no order, and rotates the columns of U and V to match. */
export function diagonalizeBidiagonal(n: i32, diagonal: Vector, upper: Vector, U: View, V: View): bool {
  const start = mark();
  const deferredU = createDeferredTransforms(SWEEPS_PER_FLUSH * n);
  const deferredV = createDeferredTransforms(SWEEPS_PER_FLUSH * n);
  const block = changetype<Block>(allocate(offsetof<Block>()));
  block.diagonal = diagonal;
  block.upper = upper;
  let last = n - 1;
  let previousFirst = n;
  for (let sweeps = 0; last > 0 && sweeps < MAX_SWEEPS_PER_VALUE * n;) {
    let first = last;
    while (first > 0 && abs(upper[first - 1]) > TINY) first--;
    if (first === last) {
      last--;
      continue;
    }
    // The direction is kept while a block shrinks, or the convergence at one end would be thrown away.
    if (last < previousFirst) block.step = abs(diagonal[first]) >= abs(diagonal[last]) ? 1 : -1;
    previousFirst = first;
    block.origin = block.step > 0 ? first : last;
    block.last = last - first;
    block.left = block.step > 0 ? deferredU : deferredV;
    block.right = block.step > 0 ? deferredV : deferredU;
    deferredU.ensureCapacity(block.last + 1, U);
    deferredV.ensureCapacity(block.last + 1, V);
    block.improve();
    countOperations(100 * f64(block.last));
    sweeps++;
  }
  deferredU.applyTo(U);
  deferredV.applyTo(V);
  release(start);
  return last <= 0;
}
