// Moves a bulge of the QR iteration down a Hessenberg matrix H. It takes two steps at a time: both reflectors come
// from the entries near the diagonal, and then pass over the rest of their four rows and columns together.
import { DeferredTransforms } from "./deferred-transforms";
import { allocateReflectorPair, ReflectorPair, ShortReflector } from "./elementary-transforms";
import { allocate, View } from "./memory";
import { multiplyAdd, subtractProduct } from "./vector";

/** The part of H that a chase keeps up to date, and where else its reflectors go. */
@unmanaged
export class ChaseWindow {
  H: View;
  /** The unreduced block, `end` excluded. */
  top: i32;
  end: i32;
  firstRow: i32;
  endColumn: i32;
  /** Its columns are transformed at once. It may have no rows. */
  Z: View;
  /** Receives the reflectors, with columns counted from `firstRow`, unless it is null. */
  deferred: DeferredTransforms | null;
  pair: ReflectorPair;
}

export function createChaseWindow(H: View, Z: View, deferred: DeferredTransforms | null): ChaseWindow {
  const window = changetype<ChaseWindow>(allocate(offsetof<ChaseWindow>()));
  window.H = H;
  window.Z = Z;
  window.deferred = deferred;
  window.pair = allocateReflectorPair();
  return window;
}

/** Makes the reflector that clears the bulge from column k − 1, and clears it. */
function pushBulge(H: View, k: i32, length: i32, reflector: ShortReflector): void {
  const at = H.at(k, k - 1);
  store<f64>(at, reflector.annihilate(length, load<f64>(at), load<f64>(at, 8), length === 3 ? load<f64>(at, 16) : 0));
  store<f64>(at, 0, 8);
  if (length === 3) store<f64>(at, 0, 16);
}

function takeOneStep(window: ChaseWindow, k: i32): void {
  const H = window.H;
  const reflector = window.pair.first;
  if (k > window.top) pushBulge(H, k, min(3, window.end - k), reflector);
  reflector.applyToRows(H, k, k, window.endColumn);
  reflector.applyToColumns(H, k, window.firstRow, min(k + 4, window.end));
  reflector.applyToColumns(window.Z, k, 0, window.Z.rows);
  window.pair.second.annihilate(3, 0, 0, 0);
}

/** The inner product of two vectors of four entries, in both lanes. */
function dotFour(xUpper: v128, xLower: v128, yUpper: v128, yLower: v128): v128 {
  const sums = multiplyAdd(xLower, yLower, f64x2.mul(xUpper, yUpper));
  return f64x2.add(sums, f64x2.shuffle(sums, sums, 1, 0));
}

/** Makes the reflector of the last three entries of a column of four, and returns the upper half that it leaves. */
function clearBulge(upper: v128, lower: v128, reflector: ShortReflector): v128 {
  const head = f64x2.extract_lane(upper, 1);
  const beta = reflector.annihilate(3, head, f64x2.extract_lane(lower, 0), f64x2.extract_lane(lower, 1));
  return f64x2.replace_lane(upper, 1, beta);
}

/**
 * Makes both reflectors, and applies them to the 4×4 block at the address `corner`. Each reflector waits for the one
 * before it, so the block stays in registers: the upper and the lower half of each column.
 */
function transformDiagonalBlock(corner: usize, across: usize, first: ShortReflector, second: ShortReflector): void {
  let upper0 = v128.load(corner);
  let upper1 = v128.load(corner + across);
  let upper2 = v128.load(corner + 2 * across);
  let upper3 = v128.load(corner + 3 * across);
  let lower0 = v128.load64_zero(corner, 16);
  let lower1 = v128.load64_zero(corner + across, 16);
  let lower2 = v128.load(corner + 2 * across, 16);
  let lower3 = v128.load(corner + 3 * across, 16);
  let tau = f64x2.splat(first.tau);
  let v1 = f64x2.splat(first.v1);
  let v2 = f64x2.splat(first.v2);
  let vUpper = f64x2(1, first.v1);
  let vLower = f64x2(first.v2, 0);
  let scaledUpper = f64x2.mul(tau, vUpper);
  let scaledLower = f64x2.mul(tau, vLower);
  let sum = dotFour(upper0, lower0, vUpper, vLower);
  upper0 = subtractProduct(sum, scaledUpper, upper0);
  lower0 = subtractProduct(sum, scaledLower, lower0);
  sum = dotFour(upper1, lower1, vUpper, vLower);
  upper1 = subtractProduct(sum, scaledUpper, upper1);
  lower1 = subtractProduct(sum, scaledLower, lower1);
  sum = dotFour(upper2, lower2, vUpper, vLower);
  upper2 = subtractProduct(sum, scaledUpper, upper2);
  lower2 = subtractProduct(sum, scaledLower, lower2);
  sum = dotFour(upper3, lower3, vUpper, vLower);
  upper3 = subtractProduct(sum, scaledUpper, upper3);
  lower3 = subtractProduct(sum, scaledLower, lower3);
  sum = f64x2.mul(tau, multiplyAdd(v2, upper2, multiplyAdd(v1, upper1, upper0)));
  upper0 = f64x2.sub(upper0, sum);
  upper1 = subtractProduct(v1, sum, upper1);
  upper2 = subtractProduct(v2, sum, upper2);
  sum = f64x2.mul(tau, multiplyAdd(v2, lower2, multiplyAdd(v1, lower1, lower0)));
  lower0 = f64x2.sub(lower0, sum);
  lower1 = subtractProduct(v1, sum, lower1);
  lower2 = subtractProduct(v2, sum, lower2);

  v128.store(corner, clearBulge(upper0, lower0, second));
  v128.store(corner, f64x2.splat(0), 16);
  tau = f64x2.splat(second.tau);
  v1 = f64x2.splat(second.v1);
  v2 = f64x2.splat(second.v2);
  vUpper = f64x2(0, 1);
  vLower = f64x2(second.v1, second.v2);
  scaledUpper = f64x2.mul(tau, vUpper);
  scaledLower = f64x2.mul(tau, vLower);
  sum = dotFour(upper1, lower1, vUpper, vLower);
  upper1 = subtractProduct(sum, scaledUpper, upper1);
  lower1 = subtractProduct(sum, scaledLower, lower1);
  sum = dotFour(upper2, lower2, vUpper, vLower);
  upper2 = subtractProduct(sum, scaledUpper, upper2);
  lower2 = subtractProduct(sum, scaledLower, lower2);
  sum = dotFour(upper3, lower3, vUpper, vLower);
  upper3 = subtractProduct(sum, scaledUpper, upper3);
  lower3 = subtractProduct(sum, scaledLower, lower3);
  sum = f64x2.mul(tau, multiplyAdd(v2, upper3, multiplyAdd(v1, upper2, upper1)));
  upper1 = f64x2.sub(upper1, sum);
  upper2 = subtractProduct(v1, sum, upper2);
  upper3 = subtractProduct(v2, sum, upper3);
  sum = f64x2.mul(tau, multiplyAdd(v2, lower3, multiplyAdd(v1, lower2, lower1)));
  lower1 = f64x2.sub(lower1, sum);
  lower2 = subtractProduct(v1, sum, lower2);
  lower3 = subtractProduct(v2, sum, lower3);
  v128.store(corner + across, upper1);
  v128.store(corner + across, lower1, 16);
  v128.store(corner + 2 * across, upper2);
  v128.store(corner + 2 * across, lower2, 16);
  v128.store(corner + 3 * across, upper3);
  v128.store(corner + 3 * across, lower3, 16);
}

function takeTwoSteps(window: ChaseWindow, k: i32): void {
  const H = window.H;
  const pair = window.pair;
  const across = usize(H.across);
  const corner = H.at(k, k);
  if (k > window.top) pushBulge(H, k, 3, pair.first);
  transformDiagonalBlock(corner, across, pair.first, pair.second);
  if (k + 4 < window.end) pair.second.applyToEntries(corner + 32 + across, across);
  pair.applyToRows(H, k, k + 4, window.endColumn);
  pair.applyToColumns(H, k, window.firstRow, k);
  if (window.Z.rows > 0) pair.applyToColumns(window.Z, k, 0, window.Z.rows);
}

/** Takes the steps at rows `from` to `to`. If `from` is the top, `window.pair.first` holds the first reflector. */
export function chaseBulge(window: ChaseWindow, from: i32, to: i32): void {
  const deferred = window.deferred;
  for (let k = from; k < to;) {
    const isPair = k + 2 <= to && k + 4 <= window.end;
    if (isPair) takeTwoSteps(window, k);
    else takeOneStep(window, k);
    if (deferred) deferred.addReflectors(window.pair, k - window.firstRow);
    k += isPair ? 2 : 1;
  }
}
