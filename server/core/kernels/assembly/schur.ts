// The Schur form of a large Hessenberg matrix (Braman, Byers and Mathias, "The multishift QR algorithm", parts I and
// II). Each iteration finds the Schur form of a window at the bottom, splits off those of its eigenvalues that have in
// effect converged, and chases the others through the matrix as a chain of double shifts.
import { chaseBulge, createChaseWindow } from "./bulge-chase";
import { createDeferredTransforms } from "./deferred-transforms";
import {
  getShiftPair,
  ShiftPair,
  allocateShiftPairs,
  reduceSmallToSchur,
  startBulge,
  findActiveBlockStart,
} from "./francis-qr";
import { reduceToHessenberg } from "./hessenberg";
import { allocate, copy, cloneMatrix, identity, mark, matrix, release, View, zeros } from "./memory";
import { multiplyLeftByTranspose, multiplyRight } from "./product";
import { getImaginaryPart, moveBlockUp, getBlockSize, getPrecedingBlockSize } from "./schur-blocks";
import { EPSILON, TINY } from "./vector";

const MAX_SMALL = 120;
const BULGES_PER_CHAIN = 20;
/** Iterations without a deflation. */
const MAX_STALLS = 60;
const STALLS_BEFORE_EXCEPTIONAL = 6;
/** When this fraction of the window deflates, another window is likely to pay better than a sweep. */
const SKIP_SWEEP_FRACTION = 0.25;

function getWindowSize(n: i32): i32 {
  return n < 300 ? 28 : n < 700 ? 48 : n < 1500 ? 72 : 110;
}

/** The matrix, its Schur vectors (no rows if they are not requested), and the rows still to be reduced. */
@unmanaged
class Iteration {
  H: View;
  Z: View;
  needsTriangle: bool;
  top: i32;
  end: i32;

  /** The entries of H above the diagonal block from `first` to `last` that must be kept up to date. */
  getUpperBlock(first: i32, last: i32): View {
    const row = this.needsTriangle ? 0 : this.top;
    return this.H.block(row, first, first - row, last - first);
  }

  /** Likewise those to its right. */
  getRightBlock(first: i32, last: i32): View {
    return this.H.block(first, last, last - first, (this.needsTriangle ? this.H.cols : this.end) - last);
  }

  /** Replaces the window from `first` to the end by T = Vᵀ·window·V. */
  replaceWindow(first: i32, T: View, V: View): void {
    copy(T, this.H.square(first, this.end));
    multiplyRight(this.getUpperBlock(first, this.end), V);
    multiplyLeftByTranspose(V, this.getRightBlock(first, this.end));
    multiplyRight(this.Z.columnRange(first, this.end), V);
  }

  /** Moves a chain of bulges, three rows apart, down the active block, working in one window at a time. */
  chase(shifts: ShiftPair, bulges: i32): void {
    const start = mark();
    const H = this.H;
    const top = this.top;
    const end = this.end;
    const length = 3 * (bulges - 1);
    const steps = max(length & ~1, 12);
    const deferred = createDeferredTransforms(bulges * steps);
    const window = createChaseWindow(H, matrix(0, H.cols), deferred);
    window.top = top;
    window.end = end;
    for (let lead = top; lead - length < end - 1; lead += steps) {
      const first = max(top, lead - length);
      const last = min(end, lead + steps + 2);
      window.firstRow = first;
      window.endColumn = last;
      for (let bulge = 0; bulge < bulges; bulge++) {
        const from = max(lead - 3 * bulge, top);
        const to = min(lead - 3 * bulge + steps, end - 1);
        if (from === top && from < to) startBulge(H, top, getShiftPair(shifts, bulge), window.pair.first);
        chaseBulge(window, from, to);
      }
      deferred.applyTo(this.getUpperBlock(first, last));
      deferred.applyTo(this.getRightBlock(first, last).transposed);
      deferred.applyTo(this.Z.columnRange(first, last));
      deferred.clear();
    }
    release(start);
  }
}

/**
 * In the window's Schur basis V, its one link to the rest becomes the column link·V(0, :)ᵀ. Moves to the bottom the
 * blocks for which that is negligible, and returns how many rows are left above them.
 */
function deflateWindow(T: View, V: View, spike: f64): i32 {
  let left = T.rows;
  for (let checked = 0; checked < left;) {
    const size = getPrecedingBlockSize(T, left);
    const k = left - size;
    const coupling = abs(spike) * max(abs(V.get(0, k)), abs(V.get(0, left - 1)));
    const modulus = abs(T.get(k, k)) + getImaginaryPart(T, k);
    if (coupling <= max(TINY, EPSILON * (modulus > 0 ? modulus : abs(spike)))) left = k;
    else if (moveBlockUp(T, V, k, checked)) checked += size;
    else break;
  }
  return left;
}

/** Takes shifts from the Schur form T, from the top, where the most nearly converged lie. Returns how many pairs. */
function collectShifts(T: View, shifts: ShiftPair, maxCount: i32): i32 {
  let count = 0;
  let unpaired = -1;
  for (let k = 0; k < T.rows && count < maxCount; k += getBlockSize(T, k)) {
    if (getBlockSize(T, k) === 2) {
      getShiftPair(shifts, count++).set(T.get(k, k), T.get(k, k), getImaginaryPart(T, k));
    } else if (unpaired < 0) {
      unpaired = k;
    } else {
      getShiftPair(shifts, count++).set(T.get(unpaired, unpaired), T.get(k, k), 0);
      unpaired = -1;
    }
  }
  return count;
}

/** Returns the first `left` rows of the window and their link to Hessenberg form. Returns the new link. */
function restoreHessenberg(T: View, V: View, spike: f64, left: i32): f64 {
  if (left === 0) return 0;
  const bordered = zeros(left + 1, left + 1);
  const Q = matrix(left + 1, left + 1);
  for (let k = 0; k < left; k++) bordered.set(k + 1, 0, spike * V.get(0, k));
  copy(T.square(0, left), bordered.from(1, 1));
  reduceToHessenberg(bordered, Q);
  copy(bordered.from(1, 1), T.square(0, left));
  multiplyLeftByTranspose(Q.from(1, 1), T.block(0, left, left, T.cols - left));
  multiplyRight(V.columnRange(0, left), Q.from(1, 1));
  return bordered.get(1, 0);
}

/** One window and, unless it yields well, one sweep. Returns false if the window's own iteration failed. */
function runIteration(state: Iteration, stalls: i32): bool {
  const H = state.H;
  const active = state.end - state.top;
  const size = active <= MAX_SMALL ? active : min(getWindowSize(active) + 2 * stalls, active - 1);
  const first = state.end - size;
  const T = cloneMatrix(H.square(first, state.end));
  const V = identity(size);
  if (!hessenbergToSchur(T, V, true)) return false;

  const spike = first > state.top ? H.get(first, first - 1) : 0;
  const left = deflateWindow(T, V, spike);
  const shifts = allocateShiftPairs(size);
  let bulges = collectShifts(T.square(0, left), shifts, (2 * size) / 5 + 1);
  if (left < size) {
    if (spike !== 0) H.set(first, first - 1, restoreHessenberg(T, V, spike, left));
    state.replaceWindow(first, T, V);
    state.end = first + left;
  }
  if (size - left > SKIP_SWEEP_FRACTION * size || state.end - state.top <= MAX_SMALL) return true;

  if (stalls > 0 && stalls % STALLS_BEFORE_EXCEPTIONAL === 0) {
    bulges = size / 3;
    for (let k = 0; k < bulges; k++) getShiftPair(shifts, k).setExceptional(H, state.end - 1 - 2 * k, stalls + k);
  }
  const chains = (bulges + BULGES_PER_CHAIN - 1) / BULGES_PER_CHAIN;
  for (let chain = 0; chain < chains; chain++) {
    const from = (chain * bulges) / chains;
    state.chase(getShiftPair(shifts, from), ((chain + 1) * bulges) / chains - from);
  }
  return true;
}

/**
 * H ← Uᵀ·H·U in Schur form and Z ← Z·U. Z may have no rows, which changes no bit of H. Without `needsTriangle`, only
 * the diagonal blocks of the result are right. Returns whether it converged.
 */
export function hessenbergToSchur(H: View, Z: View, needsTriangle: bool): bool {
  if (H.rows <= MAX_SMALL) return reduceSmallToSchur(H, Z, needsTriangle);
  const start = mark();
  const state = changetype<Iteration>(allocate(offsetof<Iteration>()));
  state.H = H;
  state.Z = Z;
  state.needsTriangle = needsTriangle;
  state.end = H.rows;
  const iterationStart = mark();
  for (let stalls = 0; state.end > 0 && stalls < MAX_STALLS;) {
    const end = state.end;
    state.top = findActiveBlockStart(H, end, stalls > MAX_STALLS / 2);
    if (state.top === end - 1) state.end--;
    else if (!runIteration(state, stalls)) break;
    stalls = state.end < end ? 0 : stalls + 1;
    release(iterationStart);
  }
  release(start);
  return state.end === 0;
}
