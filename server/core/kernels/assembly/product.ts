// The matrix product, and the blocking that every other kernel relies on.
//
// A processor multiplies far faster than it fetches, so each number fetched must be used many times (Goto and van de
// Geijn, "Anatomy of high-performance matrix multiplication"). A 4×4 tile of the result stays in registers while a
// strip of four rows of A and a strip of four columns of B stream past. The strips are first packed in the order in
// which they are read, in blocks sized so that a strip of B stays in the first cache and a block of A in the second.
// Packing also absorbs transposes, and notes the zeros at both ends of each strip. Those are skipped, so triangular,
// banded and block-diagonal factors cost only what they hold.
//
// The factorisations reach this speed in one of three ways. The recursive ones (triangular solves, LU, Cholesky,
// Sylvester) halve the problem and join the halves with a product. The reductions (QR, Hessenberg, bidiagonal) work
// on a narrow panel and apply its reflectors to the rest as products. The iterations (Schur, SVD) note their many
// small transformations and apply them strip by strip, as deferred-transforms.ts describes.
import { shareProduct } from "./host";
import { allocate, clear, column, copy, mark, matrix, release, countOperations, Vector, View, zeros } from "./memory";
import { addMultiple, dot, multiplyAdd, sumLanes } from "./vector";

const BLOCK_DEPTH = 256;
const BLOCK_ROWS = 128;
const BLOCK_COLS = 1024;
/** For up to this many columns of B, packing A would cost more than reading it once for each. */
const MAX_UNPACKED = 3;
/** A packed strip starts with the range of its nonzero steps, and then has four numbers for each step. */
const HEADER = 16;
const STEP = 32;
const MIN_SHARED_MULTIPLICATIONS: f64 = 3e7;
const MIN_SHARED_SIDE: f64 = 128;

function getStripBytes(depth: i32): usize {
  return HEADER + depth * STEP;
}

function isZeroStep(step: usize): bool {
  return !v128.any_true(v128.or(f64x2.abs(v128.load(step)), f64x2.abs(v128.load(step, 16))));
}

function packTransposed(upper: v128, lower: v128, to: usize): void {
  v128.store(to, f64x2.shuffle(upper, lower, 0, 2));
  v128.store(to, f64x2.shuffle(upper, lower, 1, 3), STEP);
}

/** Packs up to four rows of A, padded with zeros. */
function packStrip(A: View, top: i32, left: i32, depth: i32, strip: usize, skipZeros: bool): void {
  const height = min(4, A.rows - top);
  const down = usize(A.down);
  const across = usize(A.across);
  const steps = strip + HEADER;
  const stop = steps + depth * STEP;
  let from = A.at(top, left);
  let to = steps;
  // A transposed strip goes two steps at a time, in blocks of 2×2.
  for (; height === 4 && across === 8 && to + STEP < stop; from += 16, to += 2 * STEP) {
    packTransposed(v128.load(from), v128.load(from + down), to);
    packTransposed(v128.load(from + 2 * down), v128.load(from + 3 * down), to + 16);
  }
  for (; to < stop; from += across, to += STEP) {
    if (height === 4 && down === 8) {
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, 16), 16);
    } else {
      store<f64>(to, load<f64>(from));
      store<f64>(to, height > 1 ? load<f64>(from + down) : 0, 8);
      store<f64>(to, height > 2 ? load<f64>(from + 2 * down) : 0, 16);
      store<f64>(to, height > 3 ? load<f64>(from + 3 * down) : 0, 24);
    }
  }
  let first = 0;
  let end = depth;
  while (skipZeros && first < end && isZeroStep(steps + first * STEP)) first++;
  while (skipZeros && first < end && isZeroStep(steps + (end - 1) * STEP)) end--;
  store<i32>(strip, first);
  store<i32>(strip, end, 4);
}

function addToColumn(target: usize, factor: v128, upper: v128, lower: v128): void {
  v128.store(target, multiplyAdd(factor, upper, v128.load(target)));
  v128.store(target, multiplyAdd(factor, lower, v128.load(target, 16)), 16);
}

/** Adds the product of two packed strips to the 4×4 tile at `target`. */
function addTile(factor: f64, stripA: usize, stripB: usize, target: usize, across: usize): void {
  const first = max(load<i32>(stripA), load<i32>(stripB));
  const end = min(load<i32>(stripA, 4), load<i32>(stripB, 4));
  if (first >= end) return;
  let upper0 = f64x2.splat(0);
  let upper1 = upper0;
  let upper2 = upper0;
  let upper3 = upper0;
  let lower0 = upper0;
  let lower1 = upper0;
  let lower2 = upper0;
  let lower3 = upper0;
  let a = stripA + HEADER + first * STEP;
  let b = stripB + HEADER + first * STEP;
  const stop = stripA + HEADER + end * STEP;
  do {
    const upper = v128.load(a);
    const lower = v128.load(a, 16);
    const b0 = v128.load64_splat(b);
    upper0 = multiplyAdd(upper, b0, upper0);
    lower0 = multiplyAdd(lower, b0, lower0);
    const b1 = v128.load64_splat(b, 8);
    upper1 = multiplyAdd(upper, b1, upper1);
    lower1 = multiplyAdd(lower, b1, lower1);
    const b2 = v128.load64_splat(b, 16);
    upper2 = multiplyAdd(upper, b2, upper2);
    lower2 = multiplyAdd(lower, b2, lower2);
    const b3 = v128.load64_splat(b, 24);
    upper3 = multiplyAdd(upper, b3, upper3);
    lower3 = multiplyAdd(lower, b3, lower3);
    a += STEP;
    b += STEP;
  } while (a < stop);
  const factors = f64x2.splat(factor);
  addToColumn(target, factors, upper0, lower0);
  addToColumn(target + across, factors, upper1, lower1);
  addToColumn(target + 2 * across, factors, upper2, lower2);
  addToColumn(target + 3 * across, factors, upper3, lower3);
}

/** A tile that overhangs C goes through a whole one. */
function addEdgeTile(factor: f64, stripA: usize, stripB: usize, C: View, top: i32, left: i32): void {
  const tile = memory.data(4 * STEP, 16);
  for (let offset = 0; offset < 4 * STEP; offset += 16) v128.store(tile + offset, f64x2.splat(0));
  addTile(factor, stripA, stripB, tile, STEP);
  for (let j = 0; j < min(4, C.cols - left); j++) {
    for (let i = 0; i < min(4, C.rows - top); i++) C.add(top + i, left + j, load<f64>(tile + j * STEP + i * 8));
  }
}

function addPackedBlock(factor: f64, packedA: usize, packedB: usize, depth: i32, C: View): void {
  const bytes = getStripBytes(depth);
  for (let j = 0, stripB = packedB; j < C.cols; j += 4, stripB += bytes) {
    for (let i = 0, stripA = packedA; i < C.rows; i += 4, stripA += bytes) {
      if (i + 4 <= C.rows && j + 4 <= C.cols) addTile(factor, stripA, stripB, C.at(i, j), C.across);
      else addEdgeTile(factor, stripA, stripB, C, i, j);
    }
  }
  countOperations(2 * f64(C.rows) * C.cols * depth);
}

/** `addAnyProduct` in this thread, for a C that is not transposed. */
export function addBlockedProduct(factor: f64, A: View, B: View, C: View, skipZeros: bool): void {
  const start = mark();
  const Bt = B.transposed;
  const longest = getStripBytes(min(BLOCK_DEPTH, A.cols));
  const packedA = allocate(longest * ((min(BLOCK_ROWS, C.rows) + 3) / 4));
  const packedB = allocate(longest * ((min(BLOCK_COLS, C.cols) + 3) / 4));
  for (let left = 0; left < C.cols; left += BLOCK_COLS) {
    const cols = min(BLOCK_COLS, C.cols - left);
    for (let k = 0; k < A.cols; k += BLOCK_DEPTH) {
      const depth = min(BLOCK_DEPTH, A.cols - k);
      const bytes = getStripBytes(depth);
      for (let j = 0; j < cols; j += 4) packStrip(Bt, left + j, k, depth, packedB + usize(j / 4) * bytes, skipZeros);
      for (let top = 0; top < C.rows; top += BLOCK_ROWS) {
        const rows = min(BLOCK_ROWS, C.rows - top);
        for (let i = 0; i < rows; i += 4) packStrip(A, top + i, k, depth, packedA + usize(i / 4) * bytes, skipZeros);
        addPackedBlock(factor, packedA, packedB, depth, C.block(top, left, rows, cols));
      }
    }
  }
  release(start);
}

/** Threads pay when the product takes milliseconds, and far longer than copying its operands. */
function isWorthSharing(rows: f64, depth: f64, cols: f64): bool {
  return rows * depth * cols >= MIN_SHARED_MULTIPLICATIONS && min(rows, depth) >= MIN_SHARED_SIDE;
}

/** C += factor·A·B, where any of the three may be transposed. Skipping zeros takes 0·∞ to be 0. */
export function addAnyProduct(factor: f64, A: View, B: View, C: View, skipZeros: bool): void {
  if (C.rows === 0 || C.cols === 0 || A.cols === 0) return;
  const start = mark();
  if (C.down !== 8) {
    addAnyProduct(factor, B.transposed, A.transposed, C.transposed, skipZeros);
  } else if (C.cols <= MAX_UNPACKED && B.down === 8) {
    for (let j = 0; j < C.cols; j++) {
      if (A.down === 8) addTimesVector(factor, A, column(B, 0, j), column(C, 0, j));
      else addTransposeTimesVector(factor, A.transposed, column(B, 0, j), column(C, 0, j));
    }
  } else if (
    !isWorthSharing(C.rows, A.cols, C.cols) ||
    !shareProduct(factor, changetype<usize>(A), changetype<usize>(B), changetype<usize>(C), skipZeros)
  ) {
    addBlockedProduct(factor, A, B, C, skipZeros);
  }
  release(start);
}

/** The same for finite factors. */
export function addProduct(factor: f64, A: View, B: View, C: View): void {
  addAnyProduct(factor, A, B, C, true);
}

/** A new matrix A·B. */
export function product(A: View, B: View): View {
  const C = zeros(A.rows, B.cols);
  addProduct(1, A, B, C);
  return C;
}

/** C += factor·A·B on and above the diagonal; some entries below it change too. */
export function addUpperProduct(factor: f64, A: View, B: View, C: View): void {
  const start = mark();
  const n = C.rows;
  if (n <= 32) {
    addProduct(factor, A, B, C);
  } else {
    const half = getSplitIndex(n);
    addUpperProduct(factor, A.rowRange(0, half), B.columnRange(0, half), C.square(0, half));
    addProduct(factor, A.rowRange(0, half), B.columnRange(half, n), C.block(0, half, half, n - half));
    addUpperProduct(factor, A.rowRange(half, n), B.columnRange(half, n), C.square(half, n));
  }
  release(start);
}

/** A ← A·U for a square U. */
export function multiplyRight(A: View, U: View): void {
  const start = mark();
  const original = matrix(A.rows, A.cols);
  copy(A, original);
  clear(A);
  addProduct(1, original, U, A);
  release(start);
}

/** A ← Uᵀ·A for a square U. */
export function multiplyLeftByTranspose(U: View, A: View): void {
  const start = mark();
  copy(product(U.transposed, A), A);
  release(start);
}

/** Where a recursive kernel halves n: at a whole number of tiles when it can. */
export function getSplitIndex(n: i32): i32 {
  return n > 4 ? ((n + 4) >> 3) << 2 : n >> 1;
}

// Products of a matrix and a vector. Four columns are taken together, so the vector is read a quarter as often.

/** y += factor·A·x */
export function addTimesVector(factor: f64, A: View, x: Vector, y: Vector): void {
  const rows = A.rows;
  let j = 0;
  for (; j + 4 <= A.cols; j += 4) {
    const a0 = column(A, 0, j);
    const a1 = column(A, 0, j + 1);
    const a2 = column(A, 0, j + 2);
    const a3 = column(A, 0, j + 3);
    const x0 = f64x2.splat(factor * x[j]);
    const x1 = f64x2.splat(factor * x[j + 1]);
    const x2 = f64x2.splat(factor * x[j + 2]);
    const x3 = f64x2.splat(factor * x[j + 3]);
    let i = 0;
    for (; i + 2 <= rows; i += 2) {
      const half = multiplyAdd(a1.pair(i), x1, multiplyAdd(a0.pair(i), x0, y.pair(i)));
      y.setPair(i, multiplyAdd(a3.pair(i), x3, multiplyAdd(a2.pair(i), x2, half)));
    }
    if (i < rows) y[i] += factor * (a0[i] * x[j] + a1[i] * x[j + 1] + a2[i] * x[j + 2] + a3[i] * x[j + 3]);
  }
  for (; j < A.cols; j++) addMultiple(rows, factor * x[j], column(A, 0, j), y);
  countOperations(2 * f64(rows) * A.cols);
}

/** y += factor·Aᵀ·x */
export function addTransposeTimesVector(factor: f64, A: View, x: Vector, y: Vector): void {
  const rows = A.rows;
  let j = 0;
  for (; j + 4 <= A.cols; j += 4) {
    const a0 = column(A, 0, j);
    const a1 = column(A, 0, j + 1);
    const a2 = column(A, 0, j + 2);
    const a3 = column(A, 0, j + 3);
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    let i = 0;
    for (; i + 2 <= rows; i += 2) {
      const pair = x.pair(i);
      s0 = multiplyAdd(a0.pair(i), pair, s0);
      s1 = multiplyAdd(a1.pair(i), pair, s1);
      s2 = multiplyAdd(a2.pair(i), pair, s2);
      s3 = multiplyAdd(a3.pair(i), pair, s3);
    }
    const odd = i < rows;
    y[j] += factor * (sumLanes(s0) + (odd ? a0[i] * x[i] : 0));
    y[j + 1] += factor * (sumLanes(s1) + (odd ? a1[i] * x[i] : 0));
    y[j + 2] += factor * (sumLanes(s2) + (odd ? a2[i] * x[i] : 0));
    y[j + 3] += factor * (sumLanes(s3) + (odd ? a3[i] * x[i] : 0));
  }
  for (; j < A.cols; j++) y[j] += factor * dot(rows, column(A, 0, j), x);
  countOperations(2 * f64(rows) * A.cols);
}
