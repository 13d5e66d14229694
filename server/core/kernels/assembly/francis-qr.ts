// The steps of Francis's implicitly shifted QR iteration on a Hessenberg matrix H.
import { chaseBulge, createChaseWindow } from "./bulge-chase";
import { ShortReflector } from "./elementary-transforms";
import { allocate, mark, release, countOperations, View } from "./memory";
import { findMaxAbsEntry } from "./scaling";
import { computeDiscriminantRoot, standardizeBlock } from "./schur-blocks";
import { EPSILON, TINY } from "./vector";

/** Two real shifts, or the pair first ± i·imaginary with second = first. */
@unmanaged
export class ShiftPair {
  first: f64;
  second: f64;
  imaginary: f64;

  set(first: f64, second: f64, imaginary: f64): void {
    this.first = first;
    this.second = second;
    this.imaginary = imaginary;
  }

  /** The eigenvalues of the 2×2 block before row `end`; if they are real, twice the one nearer its last entry. */
  setFromTrailingBlock(H: View, end: i32): void {
    const d = H.get(end - 1, end - 1);
    const gap = (H.get(end - 2, end - 2) - d) / 2;
    const b = H.get(end - 2, end - 1);
    const c = H.get(end - 1, end - 2);
    const root = computeDiscriminantRoot(gap, b, c);
    const offset = gap + copysign(root, gap);
    const shift = root < 0 ? d + gap : offset === 0 ? d : d - (b / offset) * c;
    this.set(shift, shift, max(-root, 0));
  }

  /** Shifts of the right size but unrelated to the eigenvalues, to break a cycle. `attempt` varies them. */
  setExceptional(H: View, row: i32, attempt: i32): void {
    const radius = abs(H.get(row, row - 1)) + abs(H.get(row - 1, row - 2));
    const along = 0.8 - 0.3 * ((attempt - 1) % 5);
    const center = H.get(row, row) + along * radius;
    this.set(center, center, radius * sqrt(1 - along * along));
  }
}

export function allocateShiftPairs(count: i32): ShiftPair {
  return changetype<ShiftPair>(allocate(count * offsetof<ShiftPair>()));
}

export function getShiftPair(pairs: ShiftPair, index: i32): ShiftPair {
  return changetype<ShiftPair>(changetype<usize>(pairs) + index * offsetof<ShiftPair>());
}

/**
 * Whether H(k, k − 1) can be taken as 0. Besides being small beside its neighbours, it must not move a small
 * eigenvalue of a graded matrix (Ahues and Tisseur, "A new deflation criterion for the QR algorithm").
 */
function isNegligible(H: View, k: i32, floor: f64): bool {
  const below = abs(H.get(k, k - 1));
  if (below <= floor) return true;
  const previous = H.get(k - 1, k - 1);
  const current = H.get(k, k);
  let neighbors = abs(previous) + abs(current);
  if (neighbors === 0) neighbors = (k > 1 ? abs(H.get(k - 1, k - 2)) : 0) + (k + 1 < H.rows ? abs(H.get(k + 1, k)) : 0);
  if (below > EPSILON * neighbors) return false;
  const above = abs(H.get(k - 1, k));
  const unit = neighbors + above;
  return below * (above / unit) <= max(TINY, EPSILON * abs(current) * (abs(previous - current) / unit));
}

/**
 * The first row of the unreduced block that ends before row `end`. It zeroes the entry that parts it from the rest.
 * Once the iteration has `stalled`, as it can where products of entries underflow, small beside ‖H‖ is small enough.
 */
export function findActiveBlockStart(H: View, end: i32, stalled: bool): i32 {
  const floor = stalled ? max(TINY, EPSILON * findMaxAbsEntry(H.square(0, end))) : TINY;
  let k = end - 1;
  while (k > 0 && !isNegligible(H, k, floor)) k--;
  if (k > 0) H.set(k, k - 1, 0);
  return k;
}

/** Makes the reflector of the first column of (H − s₁)(H − s₂), for the block from row k. */
export function startBulge(H: View, k: i32, shifts: ShiftPair, reflector: ShortReflector): void {
  const first = H.get(k, k) - shifts.first;
  const second = H.get(k, k) - shifts.second;
  const unit = max(abs(second) + abs(shifts.imaginary) + abs(H.get(k + 1, k)), TINY);
  const below = H.get(k + 1, k) / unit;
  const x = first * (second / unit) + shifts.imaginary * (shifts.imaginary / unit) + below * H.get(k, k + 1);
  const y = below * (first + (H.get(k + 1, k + 1) - shifts.second));
  reflector.annihilate(3, x, y, below * H.get(k + 2, k + 1));
}

/** For one eigenvalue. Two or three is usual; a defective one needs dozens. */
const MAX_SWEEPS = 500;
const SWEEPS_BEFORE_EXCEPTIONAL = 10;

/** `hessenbergToSchur` by double-shift sweeps. */
export function reduceSmallToSchur(H: View, Z: View, needsTriangle: bool): bool {
  const start = mark();
  const shifts = allocateShiftPairs(1);
  const window = createChaseWindow(H, Z, null);
  let end = H.rows;
  for (let sweeps = 0; end > 0 && sweeps < MAX_SWEEPS;) {
    const top = findActiveBlockStart(H, end, sweeps > MAX_SWEEPS / 2);
    if (end - top <= 2) {
      if (end - top === 2) standardizeBlock(H, Z, top);
      end = top;
      sweeps = 0;
      continue;
    }
    if (++sweeps % SWEEPS_BEFORE_EXCEPTIONAL !== 0) shifts.setFromTrailingBlock(H, end);
    else shifts.setExceptional(H, end - 1, sweeps / SWEEPS_BEFORE_EXCEPTIONAL);
    window.top = top;
    window.end = end;
    window.firstRow = needsTriangle ? 0 : top;
    window.endColumn = needsTriangle ? H.cols : end;
    startBulge(H, top, shifts, window.pair.first);
    chaseBulge(window, top, end - 1);
    countOperations(20 * f64(end - top) * H.rows);
  }
  release(start);
  return end === 0;
}
