// Rotations or short reflectors that are pending for the columns of a matrix. Applied one by one, each would drag whole
// columns through the cache for a few operations. So they are noted, and then all applied to one packed strip of
// rows after another.
import { ReflectorPair, Rotation } from "./elementary-transforms";
import { allocate, mark, release, countOperations, View } from "./memory";
import { multiplyAdd } from "./vector";

const STRIP_ROWS = 16;
/** Bytes of one column of a strip. */
const COLUMN = STRIP_ROWS * 8;

/** Where in a strip a transformation acts, and its numbers: c and s, or τ, v1 and v2 of two reflectors. */
@unmanaged
class Entry {
  first: u32;
  second: u32;
  a: f64;
  b: f64;
  c: f64;
  d: f64;
  e: f64;
  f: f64;

  @inline rotate(strip: usize): void {
    const x = strip + this.first;
    const y = strip + this.second;
    const c = f64x2.splat(this.a);
    const s = f64x2.splat(this.b);
    const minusS = f64x2.neg(s);
    this.rotatePair(x, y, 0, c, s, minusS);
    this.rotatePair(x, y, 16, c, s, minusS);
    this.rotatePair(x, y, 32, c, s, minusS);
    this.rotatePair(x, y, 48, c, s, minusS);
    this.rotatePair(x, y, 64, c, s, minusS);
    this.rotatePair(x, y, 80, c, s, minusS);
    this.rotatePair(x, y, 96, c, s, minusS);
    this.rotatePair(x, y, 112, c, s, minusS);
  }

  @inline reflect(strip: usize): void {
    const x = strip + this.first;
    const tau = f64x2.splat(this.a);
    const v1 = f64x2.splat(this.b);
    const v2 = f64x2.splat(this.c);
    const sigma = f64x2.splat(this.d);
    const u1 = f64x2.splat(this.e);
    const u2 = f64x2.splat(this.f);
    ReflectorPair.applyToTwoRows(x, COLUMN, tau, v1, v2, sigma, u1, u2);
    ReflectorPair.applyToTwoRows(x + 16, COLUMN, tau, v1, v2, sigma, u1, u2);
    ReflectorPair.applyToTwoRows(x + 32, COLUMN, tau, v1, v2, sigma, u1, u2);
    ReflectorPair.applyToTwoRows(x + 48, COLUMN, tau, v1, v2, sigma, u1, u2);
    ReflectorPair.applyToTwoRows(x + 64, COLUMN, tau, v1, v2, sigma, u1, u2);
    ReflectorPair.applyToTwoRows(x + 80, COLUMN, tau, v1, v2, sigma, u1, u2);
    ReflectorPair.applyToTwoRows(x + 96, COLUMN, tau, v1, v2, sigma, u1, u2);
    ReflectorPair.applyToTwoRows(x + 112, COLUMN, tau, v1, v2, sigma, u1, u2);
  }

  @inline private rotatePair(first: usize, second: usize, offset: usize, c: v128, s: v128, minusS: v128): void {
    const x = v128.load(first + offset);
    const y = v128.load(second + offset);
    v128.store(first + offset, multiplyAdd(c, x, f64x2.mul(s, y)));
    v128.store(second + offset, multiplyAdd(c, y, f64x2.mul(minusS, x)));
  }
}

const ENTRY = offsetof<Entry>();

function rotateStrip(strip: usize, start: usize, end: usize): void {
  for (let at = start; at < end; at += ENTRY) changetype<Entry>(at).rotate(strip);
}

function reflectStrip(strip: usize, start: usize, end: usize): void {
  for (let at = start; at < end; at += ENTRY) changetype<Entry>(at).reflect(strip);
}

/** Two columns of a strip, to or from a transposed matrix, in blocks of 2×2. */
function moveTransposedColumns(entry: usize, down: usize, packed: usize, back: bool): void {
  for (const stop = packed + COLUMN; packed < stop; packed += 16, entry += 2 * down) {
    const first = v128.load(back ? packed : entry);
    const second = v128.load(back ? packed + COLUMN : entry + down);
    v128.store(back ? entry : packed, f64x2.shuffle(first, second, 0, 2));
    v128.store(back ? entry + down : packed + COLUMN, f64x2.shuffle(first, second, 1, 3));
  }
}

/** Copies the rows of A from `top` into the strip, or back. */
function moveStrip(A: View, top: i32, strip: usize, back: bool): void {
  const rows = min(STRIP_ROWS, A.rows - top);
  const down = usize(A.down);
  let j = 0;
  if (A.across === 8 && rows === STRIP_ROWS) {
    for (; j + 2 <= A.cols; j += 2) moveTransposedColumns(A.at(top, j), down, strip + j * COLUMN, back);
  }
  for (; j < A.cols; j++) {
    let entry = A.at(top, j);
    let packed = strip + j * COLUMN;
    const stop = packed + rows * 8;
    if (down === 8 && rows === STRIP_ROWS) {
      const from = back ? packed : entry;
      const to = back ? entry : packed;
      for (let offset = 0; offset < COLUMN; offset += 32) {
        v128.store(to + offset, v128.load(from + offset));
        v128.store(to + offset, v128.load(from + offset, 16), 16);
      }
    } else if (back) {
      for (; packed < stop; packed += 8, entry += down) store<f64>(entry, load<f64>(packed));
    } else {
      for (; packed < stop; packed += 8, entry += down) store<f64>(packed, load<f64>(entry));
    }
  }
}

/** It holds rotations or reflectors, not both. */
@unmanaged
export class DeferredTransforms {
  start: usize;
  end: usize;
  limit: usize;
  holdsRotations: bool;

  get freeCapacity(): i32 {
    return i32((this.limit - this.end) / ENTRY);
  }

  @inline addRotation(rotation: Rotation, first: i32, second: i32): void {
    const entry = this.next(first);
    entry.second = second * COLUMN;
    entry.a = rotation.c;
    entry.b = rotation.s;
    this.holdsRotations = true;
  }

  addReflectors(pair: ReflectorPair, first: i32): void {
    const entry = this.next(first);
    entry.a = pair.first.tau;
    entry.b = pair.first.v1;
    entry.c = pair.first.v2;
    entry.d = pair.second.tau;
    entry.e = pair.second.v1;
    entry.f = pair.second.v2;
    this.holdsRotations = false;
  }

  /** Transforms the columns of A, which may be transposed. */
  applyTo(A: View): void {
    if (A.rows === 0 || this.end === this.start) return;
    const start = mark();
    // A single reflector of length 2 at the last index adds 0 to two columns more.
    const bytes = usize(A.cols + 2) * COLUMN;
    const strip = allocate(bytes);
    memory.fill(strip, 0, bytes);
    for (let top = 0; top < A.rows; top += STRIP_ROWS) {
      moveStrip(A, top, strip, false);
      if (this.holdsRotations) rotateStrip(strip, this.start, this.end);
      else reflectStrip(strip, this.start, this.end);
      moveStrip(A, top, strip, true);
      countOperations(f64((this.end - this.start) / ENTRY) * 8 * STRIP_ROWS);
    }
    release(start);
  }

  clear(): void {
    this.end = this.start;
  }

  /** Applies and clears the pending transforms if `count` more would not fit. */
  ensureCapacity(count: i32, A: View): void {
    if (this.freeCapacity >= count) return;
    this.applyTo(A);
    this.clear();
  }

  @inline private next(first: i32): Entry {
    const entry = changetype<Entry>(this.end);
    this.end += ENTRY;
    entry.first = first * COLUMN;
    return entry;
  }
}

export function createDeferredTransforms(capacity: i32): DeferredTransforms {
  const result = changetype<DeferredTransforms>(allocate(offsetof<DeferredTransforms>()));
  result.start = result.end = allocate(u64(capacity) * ENTRY);
  result.limit = result.start + usize(capacity) * ENTRY;
  return result;
}
