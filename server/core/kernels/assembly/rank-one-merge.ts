// The step that joins two halves in divide and conquer (Gu and Eisenstat, "A divide-and-conquer algorithm for the
// symmetric tridiagonal eigenproblem" and "… for the bidiagonal SVD"). The whole matrix is scaled to entries near 1.
import { sharedRotation } from "./elementary-transforms";
import { column, copy, mark, matrix, release, countOperations, Vector, vector, View, zeros } from "./memory";
import { product } from "./product";
import { addMultiple, divide, dot, EPSILON, multiplyAdd, norm, sumLanes } from "./vector";

/** Division errs by ε times the largest value, so it is not used where values may be smaller than this fraction of it. */
export const GRADED: f64 = 1e-6;

const NEGLIGIBLE = 2 * EPSILON;

/** Fills `sorted` with all indices but `skipped`, by ascending value. */
function sortIndices(n: i32, values: Vector, skipped: i32, sorted: Vector): void {
  for (let index = 0, count = 0; index < n; index++) {
    if (index === skipped) continue;
    let position = count++;
    for (; position > 0 && values[i32(sorted[position - 1])] > values[index]; position--)
      sorted[position] = sorted[position - 1];
    sorted[position] = index;
  }
}

/**
 * Keeps in `sorted` only the indices that z really couples, and returns how many. Of two equal values, a rotation
 * leaves just one coupled.
 */
function deflateUncoupled(n: i32, sorted: Vector, values: Vector, z: Vector, U: View, V: View): i32 {
  let count = 0;
  for (let position = 0; position < n; position++) {
    const index = i32(sorted[position]);
    if (abs(z[index]) <= NEGLIGIBLE) continue;
    const previous = count > 0 ? i32(sorted[count - 1]) : -1;
    if (previous >= 0 && values[index] - values[previous] <= NEGLIGIBLE) {
      z[index] = sharedRotation.annihilate(z[index], z[previous]);
      sharedRotation.applyToVectors(U.rows, column(U, 0, index), column(U, 0, previous));
      sharedRotation.applyToVectors(V.rows, column(V, 0, index), column(V, 0, previous));
      count--;
    }
    sorted[count++] = index;
  }
  return count;
}

/**
 * Overwrites column j of `distances` with eigenvector j. It first replaces z by the vector for which the computed
 * roots are exact, which makes the eigenvectors orthogonal however close the roots are.
 */
function computeSecularVectors(poles: Vector, z: Vector, squared: bool, distances: View): void {
  const n = distances.rows;
  const squares = vector(n);
  for (let i = 0; i < n; i++) squares[i] = distances.get(i, i);
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < n; i++) if (i !== j) squares[i] *= distances.get(i, j) / computePoleGap(poles, i, j, squared);
  }
  for (let i = 0; i < n; i++) z[i] = copysign(sqrt(abs(squares[i])), z[i]);
  for (let j = 0; j < n; j++) for (let i = 0; i < n; i++) distances.set(i, j, z[i] / distances.get(i, j));
}

/** Replaces the `chosen` columns of Q by their combinations with the columns of `mixes`, scaled to length 1. */
function mixColumns(Q: View, chosen: Vector, mixes: View): void {
  const start = mark();
  const count = mixes.rows;
  // Taken in their own order, the columns keep the zero blocks of the two halves, which the product skips.
  const order = vector(count);
  sortIndices(count, chosen, -1, order);
  const gathered = zeros(Q.rows, count);
  const weights = matrix(count, count);
  for (let j = 0; j < count; j++) {
    addMultiple(Q.rows, 1, column(Q, 0, i32(chosen[i32(order[j])])), column(gathered, 0, j));
    for (let i = 0; i < count; i++) weights.set(i, j, mixes.get(i32(order[i]), j));
    divide(count, column(weights, 0, j), norm(count, column(weights, 0, j)));
  }
  const mixed = product(gathered, weights);
  for (let j = 0; j < count; j++) copy(mixed.columnRange(j, j + 1), Q.block(0, i32(chosen[j]), Q.rows, 1));
  release(start);
}

/**
 * Overwrites `values` with the eigenvalues of diag(values) + z·zᵀ, in no order, and updates the eigenvectors V; U then
 * has no rows. If `row` is not −1, it does so for the singular values and vectors of diag(values) with that row
 * replaced by zᵀ. Returns whether every root was found.
 */
export function mergeRankOne(values: Vector, z: Vector, row: i32, U: View, V: View): bool {
  const start = mark();
  const n = V.cols;
  const squared = row >= 0;
  const chosen = vector(n);
  const fixed = squared ? 1 : 0;
  sortIndices(n, values, row, chosen.from(fixed));
  const count = fixed + deflateUncoupled(n - fixed, chosen.from(fixed), values, z, U, V);
  if (squared) {
    // The replaced row has a pole at 0, which must be coupled and distinct from the next.
    chosen[0] = row;
    values[row] = 0;
    z[row] = copysign(max(abs(z[row]), NEGLIGIBLE), z[row]);
    if (count > 1) values[i32(chosen[1])] = max(values[i32(chosen[1])], NEGLIGIBLE / 2);
  }
  const poles = vector(count);
  const coupling = vector(count);
  for (let i = 0; i < count; i++) {
    poles[i] = values[i32(chosen[i])];
    coupling[i] = z[i32(chosen[i])];
  }
  const mixes = matrix(count, count);
  let result = true;
  for (let j = 0; j < count; j++) {
    values[i32(chosen[j])] = findSecularRoot(count, poles, coupling, squared, j, column(mixes, 0, j));
    if (isNaN(values[i32(chosen[j])])) result = false;
    countOperations(100 * f64(count));
  }
  computeSecularVectors(poles, coupling, squared, mixes);
  mixColumns(V, chosen, mixes);
  if (squared) {
    for (let j = 0; j < count; j++) {
      for (let i = 0; i < count; i++) mixes.set(i, j, i === 0 ? -1 : poles[i] * mixes.get(i, j));
    }
    mixColumns(U, chosen, mixes);
  }
  release(start);
  return result;
}

// The secular equation 1 + Σ zᵢ²/(pᵢ − λ) = 0, whose roots are the eigenvalues of diag(p) + z·zᵀ. Each root is found
// as an offset from its nearer pole, so that every pᵢ − λ has all its digits (Li, "Solving secular equations stably
// and efficiently").

/** Three to five steps are usual. Bisection, which takes over from a step that leaves the bracket, is slower. */
const MAX_STEPS = 400;

/** The derivative of the last `computePartialSum`. */
let partialSumDerivative: f64 = 0;

function computePartialSum(count: i32, z: Vector, poles: Vector, at: f64): f64 {
  const point = f64x2.splat(at);
  let sums = f64x2.splat(0);
  let derivatives = sums;
  let i = 0;
  for (; i + 2 <= count; i += 2) {
    const ratio = f64x2.div(z.pair(i), f64x2.sub(poles.pair(i), point));
    sums = multiplyAdd(ratio, z.pair(i), sums);
    derivatives = multiplyAdd(ratio, ratio, derivatives);
  }
  const last = i < count ? z[i] / (poles[i] - at) : 0;
  partialSumDerivative = sumLanes(derivatives) + last * last;
  return sumLanes(sums) + (i < count ? last * z[i] : 0);
}

/** pᵢ − pⱼ, where the poles are the values or their squares. */
function computePoleGap(values: Vector, i: i32, j: i32, squared: bool): f64 {
  return (values[i] - values[j]) * (squared ? values[i] + values[j] : 1);
}

/**
 * The root between `lower` and `upper`, which lie between poles j and j + 1, or NaN if it is not found. Each step
 * models the sums on either side by one pole and a constant.
 */
function refineRoot(n: i32, z: Vector, poles: Vector, j: i32, lower: f64, upper: f64): f64 {
  let at = lower === 0 ? upper : lower;
  for (let step = 0; step < MAX_STEPS; step++) {
    const below = computePartialSum(j + 1, z, poles, at);
    const belowDerivative = partialSumDerivative;
    const above = computePartialSum(n - j - 1, z.from(j + 1), poles.from(j + 1), at);
    const value = 1 + below + above;
    if (abs(value) <= 2 * EPSILON * (1 + above - below)) return at;
    if (value < 0) lower = at;
    else upper = at;
    if (upper - lower <= 2 * EPSILON * abs(at)) return at;
    const left = poles[j] - at;
    let change = (left * value) / (value - left * belowDerivative);
    if (j + 1 < n) {
      const right = poles[j + 1] - at;
      const a = value - left * belowDerivative - right * partialSumDerivative;
      const b = (left + right) * value - left * right * (belowDerivative + partialSumDerivative);
      const c = left * right * value;
      const root = sqrt(abs(b * b - 4 * a * c));
      change = b <= 0 ? (b - root) / (2 * a) : (2 * c) / (b + root);
    }
    if (abs(change) <= EPSILON * abs(at)) return at;
    at = at + change > lower && at + change < upper ? at + change : (lower + upper) / 2;
  }
  return NaN;
}

/**
 * For ascending, distinct `values`, returns root j (its square root if the poles are `squared`), and fills
 * `distances` with pᵢ − λ.
 */
function findSecularRoot(n: i32, values: Vector, z: Vector, squared: bool, j: i32, distances: Vector): f64 {
  for (let i = 0; i < n; i++) distances[i] = computePoleGap(values, i, j, squared);
  const bracketWidth = j + 1 < n ? distances[j + 1] / 2 : dot(n, z, z);
  const origin = j + 1 < n && 1 + computePartialSum(n, z, distances, bracketWidth) < 0 ? j + 1 : j;
  if (origin > j) for (let i = 0; i < n; i++) distances[i] = computePoleGap(values, i, origin, squared);
  const offset = refineRoot(n, z, distances, j, origin > j ? -bracketWidth : 0, origin > j ? 0 : bracketWidth);
  for (let i = 0; i < n; i++) distances[i] -= offset;
  return squared ? sqrt(values[origin] * values[origin] + offset) : values[origin] + offset;
}
