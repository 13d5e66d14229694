// Operations on the diagonal blocks of a real Schur form: standardization and reordering.
//
// The diagonal blocks of a real Schur form. A standard 2×2 block is [a b; c a] with b·c < 0, so its eigenvalues are
// a ± i·√(−b·c).
import { allocateShortReflector, ShortReflector, sharedRotation } from "./elementary-transforms";
import { copy, cloneMatrix, mark, release, countOperations, Vector, View, zeros } from "./memory";
import { getSplitIndex } from "./product";
import { findMaxAbsEntry } from "./scaling";
import { DIFFERENCE, solveSmallSylvester } from "./small-sylvester";
import { EPSILON, hypot, isSafeSquare, roundDownToPowerOfTwo, TINY } from "./vector";

/** The size of the block that starts at row k. */
export function getBlockSize(T: View, k: i32): i32 {
  return k + 1 < T.rows && T.get(k + 1, k) !== 0 ? 2 : 1;
}

/** The size of the block that ends just before row `end`. */
export function getPrecedingBlockSize(T: View, end: i32): i32 {
  return end > 1 && T.get(end - 1, end - 2) !== 0 ? 2 : 1;
}

/** Near the middle, and between blocks. */
export function findBlockSplit(T: View): i32 {
  const half = getSplitIndex(T.rows);
  if (T.get(half, half - 1) === 0) return half;
  return half > 1 ? half - 1 : half + 1;
}

/** √|b·c| */
export function computeGeometricMean(b: f64, c: f64): f64 {
  return isSafeSquare(abs(b * c)) ? sqrt(abs(b * c)) : sqrt(abs(b)) * sqrt(abs(c));
}

/** √|gap² + b·c|, negative if the sum is: half the distance between the eigenvalues of [gap b; c −gap]. */
export function computeDiscriminantRoot(gap: f64, b: f64, c: f64): f64 {
  if (b === 0) return abs(gap);
  const unit = roundDownToPowerOfTwo(max(abs(gap), computeGeometricMean(b, c)));
  const scaled = (gap / unit) * (gap / unit) + (b / unit) * (c / unit);
  return copysign(unit * sqrt(abs(scaled)), scaled);
}

/** Of the eigenvalue of the standard block at k, taken positive. */
export function getImaginaryPart(T: View, k: i32): f64 {
  return getBlockSize(T, k) === 2 ? computeGeometricMean(T.get(k, k + 1), T.get(k + 1, k)) : 0;
}

/** In the order of the diagonal; of a pair, the one with the positive imaginary part comes first. */
export function readEigenvalues(T: View, re: Vector, im: Vector): void {
  for (let k = 0; k < T.rows; k++) {
    re[k] = T.get(k, k);
    im[k] = k > 0 && T.get(k, k - 1) !== 0 ? -im[k - 1] : getImaginaryPart(T, k);
  }
}

/** Writes [a b; c d] at k, and applies `sharedRotation` to the rest of those rows and columns of T, and to Z. */
function replaceRotatedBlock(T: View, Z: View, k: i32, a: f64, b: f64, c: f64, d: f64): void {
  T.set(k, k, a);
  T.set(k, k + 1, b);
  T.set(k + 1, k, c);
  T.set(k + 1, k + 1, d);
  sharedRotation.applyToRows(T, k, k + 2, T.cols);
  sharedRotation.applyToColumns(T, k, k);
  sharedRotation.applyToColumns(Z, k, Z.rows);
}

/**
 * Rotates the 2×2 block at k to triangular form if its eigenvalues are real, and to standard form if not. Rotations
 * keep the trace, b − c and the discriminant, which gives the new entries without cancellation.
 */
export function standardizeBlock(T: View, Z: View, k: i32): void {
  const a = T.get(k, k);
  const b = T.get(k, k + 1);
  const c = T.get(k + 1, k);
  const d = T.get(k + 1, k + 1);
  if (c === 0) return;
  const gap = (a - d) / 2;
  const root = computeDiscriminantRoot(gap, b, c);
  if (root >= 0) {
    // (offset, c) is the eigenvector of d + offset.
    const offset = gap + copysign(root, gap);
    const shift = offset === 0 ? 0 : (b / offset) * c;
    sharedRotation.annihilate(offset, c);
    replaceRotatedBlock(T, Z, k, a + shift, b - c, 0, d - shift);
  } else if (gap !== 0) {
    const symmetric = (b + c) / 2;
    const skew = (b - c) / 2;
    const radius = copysign(hypot(symmetric, gap), symmetric);
    sharedRotation.annihilate(abs(radius + symmetric), radius > 0 ? -gap : gap);
    const larger = radius + copysign(skew, radius);
    const smaller = -root * (root / larger);
    const upperIsLarger = radius > 0 === skew > 0;
    const mean = (a + d) / 2;
    replaceRotatedBlock(T, Z, k, mean, upperIsLarger ? larger : smaller, upperIsLarger ? smaller : larger, mean);
    if (smaller === 0) standardizeBlock(T, Z, k);
  }
}

// Moving blocks along the diagonal of a real Schur form (Bai and Demmel, "On swapping diagonal blocks in real Schur
// form").

/** Rounding that a swap may leave below the new blocks, in units of ε times their largest entry. */
const SWAP_TOLERANCE = 20;

function swapNumbers(T: View, Z: View, k: i32): void {
  const first = T.get(k, k);
  const second = T.get(k + 1, k + 1);
  // This is the eigenvector of the second; without coupling, the swap is a permutation.
  sharedRotation.annihilate(T.get(k, k + 1), second - first);
  replaceRotatedBlock(T, Z, k, second, T.get(k, k + 1), 0, first);
}

function applyAround(reflector: ShortReflector, T: View, Z: View, at: i32, start: i32, end: i32): void {
  reflector.applyToRows(T, at, end, T.cols);
  reflector.applyToColumns(T, at, 0, start);
  reflector.applyToColumns(Z, at, 0, Z.rows);
}

/** With A·X − X·B = C, the columns of [X; −I] span the invariant subspace of B in [A C; 0 B]. */
function swapByReflectors(T: View, Z: View, k: i32, upper: i32, lower: i32, raisePivots: bool): bool {
  const size = upper + lower;
  const trial = cloneMatrix(T.square(k, k + size));
  const rounding = max(EPSILON * findMaxAbsEntry(trial), TINY);
  const basis = zeros(4, lower);
  const X = basis.rowRange(0, upper);
  copy(trial.block(0, upper, upper, lower), X);
  solveSmallSylvester(DIFFERENCE, trial.square(0, upper), trial.square(upper, size), X, raisePivots ? rounding : TINY);
  for (let j = 0; j < lower; j++) basis.set(upper + j, j, -1);

  const first = allocateShortReflector();
  const second = allocateShortReflector();
  for (let j = 0; j < lower; j++) {
    const reflector = j === 0 ? first : second;
    reflector.annihilate(upper + 1, basis.get(j, j), basis.get(j + 1, j), upper === 2 ? basis.get(j + 2, j) : 0);
    reflector.applyToRows(basis, j, j + 1, lower);
    reflector.applyToRows(trial, j, 0, size);
    reflector.applyToColumns(trial, j, 0, size);
  }
  for (let j = 0; j < lower; j++) {
    for (let i = lower; i < size; i++) {
      if (!(abs(trial.get(i, j)) <= SWAP_TOLERANCE * rounding)) return false;
      trial.set(i, j, 0);
    }
  }
  // A real eigenvalue keeps every digit.
  if (upper === 1) trial.set(size - 1, size - 1, T.get(k, k));
  if (lower === 1) trial.set(0, 0, T.get(k + upper, k + upper));
  copy(trial, T.square(k, k + size));
  for (let j = 0; j < lower; j++) applyAround(j === 0 ? first : second, T, Z, k + j, k, k + size);
  if (lower === 2) standardizeBlock(T, Z, k);
  if (upper === 2) standardizeBlock(T, Z, k + lower);
  return true;
}

function swapBlocks(T: View, Z: View, k: i32, upper: i32, lower: i32): bool {
  if (upper + lower > 2) {
    // A tiny pivot is exact if the blocks are only badly scaled, and is noise if they nearly share an eigenvalue.
    return swapByReflectors(T, Z, k, upper, lower, false) || swapByReflectors(T, Z, k, upper, lower, true);
  }
  swapNumbers(T, Z, k);
  return true;
}

/**
 * Moves the block at row `from` up to row `to`, updating the Schur vectors Z. Returns false, with T still a Schur
 * form, if it meets a block so like itself that the swap would not be accurate.
 */
export function moveBlockUp(T: View, Z: View, from: i32, to: i32): bool {
  const start = mark();
  // Should rounding split a pair into two real eigenvalues on the way, they still travel together.
  const size = getBlockSize(T, from);
  countOperations(f64(from - to) * 20 * T.rows);
  while (from > to) {
    const above = getPrecedingBlockSize(T, from);
    const swapped = swapBlocks(T, Z, from - above, above, size);
    release(start);
    if (!swapped) return false;
    from -= above;
  }
  return true;
}

/** Moves to the top, in their order, the blocks whose first row is `chosen`. Returns their rows, or −1 on failure. */
export function reorderSchur(T: View, Z: View, chosen: Vector): i32 {
  let count = 0;
  for (let k = 0; k < T.rows;) {
    const size = getBlockSize(T, k);
    if (chosen[k] !== 0) {
      if (!moveBlockUp(T, Z, k, count)) return -1;
      count += size;
    }
    k += size;
  }
  return count;
}
