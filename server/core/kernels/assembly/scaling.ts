// Scaling by powers of two, which rounds nothing.
import { column, mark, release, countOperations, Vector, vector, View } from "./memory";
import { hypot, norm, roundDownToPowerOfTwo, scale, sumAbsolute, sumLanes } from "./vector";

const MAX_SWEEPS = 200;
const MAX_SCALING: f64 = 1e150;

export function isFiniteMatrix(A: View): bool {
  // 0·x is 0 for a finite x and NaN otherwise.
  const zero = f64x2.splat(0);
  let result = zero;
  const rows = A.rows;
  for (let j = 0; j < A.cols; j++) {
    const x = column(A, 0, j);
    for (let i = 0; i + 2 <= rows; i += 2) result = v128.or(result, f64x2.mul(zero, x.pair(i)));
    if (rows % 2 === 1 && !isFinite(x[rows - 1])) return false;
  }
  return i64x2.all_true(f64x2.eq(result, zero));
}

export function findMaxAbsEntry(A: View): f64 {
  let pairs = f64x2.splat(0);
  const rows = A.rows;
  for (let j = 0; j < A.cols; j++) {
    const x = column(A, 0, j);
    for (let i = 0; i + 2 <= rows; i += 2) pairs = f64x2.pmax(pairs, f64x2.abs(x.pair(i)));
    if (rows % 2 === 1) pairs = f64x2.pmax(pairs, f64x2.splat(abs(x[rows - 1])));
  }
  return max(f64x2.extract_lane(pairs, 0), f64x2.extract_lane(pairs, 1));
}

/** The largest column sum. */
export function computeOneNorm(A: View): f64 {
  let largest: f64 = 0;
  for (let j = 0; j < A.cols; j++) largest = max(largest, sumAbsolute(A.rows, column(A, 0, j)));
  return largest;
}

export function computeFrobeniusNorm(A: View): f64 {
  let total: f64 = 0;
  for (let j = 0; j < A.cols; j++) total = hypot(total, norm(A.rows, column(A, 0, j)));
  return total;
}

export function scaleMatrix(factor: f64, A: View): void {
  if (factor !== 1) for (let j = 0; j < A.cols; j++) scale(A.rows, factor, column(A, 0, j));
}

/**
 * Divides A by the number it returns, so that products of two entries neither overflow nor vanish. A large matrix
 * is scaled no further than needed, since its small entries would underflow.
 */
export function normalize(A: View): f64 {
  const largest = findMaxAbsEntry(A);
  if (largest === 0 || (largest > 1e-20 && largest < 1e100)) return 1;
  const unit = roundDownToPowerOfTwo(largest < 1 ? largest : largest * 1e-99);
  scaleMatrix(1 / unit, A);
  return unit;
}

/** A ← D⁻¹·A·D for D = diag(scaling), or its `inverse`. */
export function applySimilarity(A: View, scaling: Vector, inverse: bool): void {
  const start = mark();
  const n = A.rows;
  const rowFactors = vector(n);
  for (let i = 0; i < n; i++) rowFactors[i] = inverse ? scaling[i] : 1 / scaling[i];
  for (let j = 0; j < n; j++) {
    const x = column(A, 0, j);
    const columnFactor = 1 / rowFactors[j];
    const factors = f64x2.splat(columnFactor);
    for (let i = 0; i + 2 <= n; i += 2) x.setPair(i, f64x2.mul(x.pair(i), f64x2.mul(factors, rowFactors.pair(i))));
    if (n % 2 === 1) x[n - 1] *= columnFactor * rowFactors[n - 1];
  }
  release(start);
}

/**
 * A ← D⁻¹·A·D, so that each row is about as long as its column. The lengths include the diagonal, which stops
 * scaling that would only harm the eigenvectors (James, Langou and Lowery, "On matrix balancing and eigenvector
 * computation").
 */
export function balance(A: View, scaling: Vector): void {
  const start = mark();
  const n = A.rows;
  const row = vector(n);
  for (let k = 0; k < n; k++) scaling[k] = 1;
  for (let sweep = 0, changed = true; changed && sweep < MAX_SWEEPS; sweep++) {
    changed = false;
    for (let k = 0; k < n; k++) {
      for (let j = 0; j < n; j++) row[j] = A.get(k, j);
      const height = norm(n, column(A, 0, k));
      const width = norm(n, row);
      if (height === 0 || width === 0) continue;
      const requested = (Math.SQRT2 * sqrt(width)) / sqrt(height);
      const factor = roundDownToPowerOfTwo(
        min(max(requested, 1 / (MAX_SCALING * scaling[k])), MAX_SCALING / scaling[k]),
      );
      if (!(height * factor + width / factor < 0.95 * (height + width))) continue;
      scale(n, factor, column(A, 0, k));
      for (let j = 0; j < n; j++) A.set(k, j, j === k ? row[k] : row[j] / factor);
      scaling[k] *= factor;
      changed = true;
    }
    countOperations(20 * f64(n) * n);
  }
  release(start);
}

/** `balanceOffDiagonal` rescales an index only by at least this factor. */
const MIN_FACTOR: f64 = 1.0512710963760241;

/**
 * A ← D⁻¹·A·D, so that each row has the absolute sum of its column, both without the diagonal (Osborne, "On
 * pre-conditioning of matrices"). It fills `factors` with D, which are not powers of two, and `rates` with those sums.
 * It clears the diagonal.
 */
export function balanceOffDiagonal(A: View, factors: Vector, rates: Vector): void {
  const start = mark();
  const n = A.rows;
  const across = usize(A.across);
  for (let k = 0; k < n; k++) {
    factors[k] = 1;
    A.set(k, k, 0);
  }
  for (let sweep = 0, changed = true; changed && sweep < MAX_SWEEPS; sweep++) {
    changed = false;
    for (let k = 0; k < n; k++) {
      const row = A.at(k, 0);
      let sums = f64x2(n % 2 === 1 ? abs(A.get(k, n - 1)) : 0, 0);
      for (let j = 0, at = row; j + 2 <= n; j += 2, at += 2 * across) {
        sums = f64x2.add(sums, f64x2.abs(v128.load64_lane(at + across, v128.load64_zero(at), 1)));
      }
      const width = sqrt(sumLanes(sums));
      const height = sqrt(sumAbsolute(n, column(A, 0, k)));
      rates[k] = width * height;
      const factor = width / height;
      const inverse = height / width;
      if (!(isFinite(factor) && isFinite(inverse)) || max(factor, inverse) < MIN_FACTOR) continue;
      scale(n, factor, column(A, 0, k));
      for (let j = 0, at = row; j < n; j++, at += across) store<f64>(at, load<f64>(at) * inverse);
      factors[k] *= factor;
      changed = true;
    }
    countOperations(10 * f64(n) * n);
  }
  release(start);
}
