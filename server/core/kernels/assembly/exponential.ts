// The matrix exponential by scaling and squaring. The Taylor polynomial of degree 12 takes four products and that of
// degree 18 five, and neither needs a linear solve (Bader, Blanes and Casas, "Computing the matrix exponential with an
// optimized Taylor polynomial approximation"). The scaling follows the norms of powers, which for a matrix far from
// normal are much less than powers of its norm (Al-Mohy and Higham, "A new scaling and squaring algorithm for the matrix
// exponential").
import { clear, cloneMatrix, column, copy, mark, matrix, release, Vector, vector, view, View } from "./memory";
import { addProduct, addTimesVector, addTransposeTimesVector, product } from "./product";
import {
  applySimilarity,
  balance,
  computeFrobeniusNorm,
  computeOneNorm,
  findMaxAbsEntry,
  scaleMatrix,
} from "./scaling";
import { findMaxAbs, multiplyAdd, scale } from "./vector";

/** Up to these sizes of A, the polynomials of degree 12 and 18 are exact to rounding. */
const MAX_SIZE_12: f64 = 0.299;
const MAX_SIZE_18: f64 = 1.09;
/**
 * The size for degree 18 if A³ has many zeros. The entries of exp(A) at the far end of a chain of states are far below
 * its norm, and need a smaller truncation error to keep their digits.
 */
const MAX_STRUCTURED_SIZE: f64 = 0.4;
/** The limit on the spectral radius of |A|, since powers that are small only by cancellation carry large errors. */
const MAX_ABSOLUTE_RADIUS: f64 = 4;
/** Larger entries could overflow in the sixth power. */
const MAX_EXPONENT = 100;
const PROBE_COUNT = 2;

// The polynomial minus I is R + S·Q. The rows hold the weights of A, A², A³, A⁶ (degree 18 only) and P in the two
// factors of P, then in Q, S and R. The weight of A in R is exactly 1, so a small A keeps all its digits.
// prettier-ignore
const WEIGHTS_12 = memory.data<f64>([
  -0.13181061013830184, -0.02027855540589259, -0.006759518468630863, 0,
  -0.13181061013830184, -0.02027855540589259, -0.006759518468630863, 0,
  0.15822438471572672, 0.1656351694367274, 0.010786277931579243, 1,
  1.1510994882542136, 0.033189608383927774, 0.012516177931579242, 1,
  1, 0.23059149366054513, -0.07884984591291185, 5.0233862365996185,
]);
// prettier-ignore
const WEIGHTS_18 = memory.data<f64>([
  -0.10036558103014462, -0.00802924648241157, -0.00089213849804573, 0, 0,
  0, -0.09233646193671186, -0.016936493900208172, -1.400867981820361e-05, 0,
  -0.06764045190713819, 0.06759613017704597, 0.029555257042931552, -1.391802575160607e-05, 1,
  1.6125176868819238, 0.12477411482493252, 0.02257315581805103, 1.957947595700098e-05, 1,
  1, 0.6090714250489465, 0.16942415471701652, -0.00048576227860552416, -11.148502971774368,
]);

/** Matrix `index` of the square matrices that `matrices` holds side by side. */
function getSquare(matrices: View, index: i32): View {
  return matrices.columnRange(index * matrices.rows, (index + 1) * matrices.rows);
}

function setProduct(A: View, B: View, C: View): void {
  clear(C);
  addProduct(1, A, B, C);
}

/** Fills each square of `sums` with a combination of the first `termCount` squares of `terms`, by a column of `weights`. */
function combineSquares(terms: View, termCount: i32, weights: View, sums: View): void {
  const n = terms.rows;
  const columns = view(0, n, termCount, 8, n * terms.across);
  for (let j = 0; j < n; j++) {
    columns.data = terms.at(0, j);
    for (let k = 0; k < weights.cols; k++) {
      memory.fill(sums.at(0, k * n + j), 0, usize(n) * 8);
      addTimesVector(1, columns, column(weights, 0, k), column(sums, 0, k * n + j));
    }
  }
}

/** Estimates the norms of rising powers of a matrix, from their products with a few irregular vectors. */
@unmanaged
class PowerProbe {
  /** Scaled to length 1; `logNorm` is the binary logarithm of its true length. */
  image: View;
  logNorm: f64;
  power: i32;

  multiply(factor: View, power: i32): void {
    this.image = product(factor, this.image);
    this.power += power;
    const length = computeFrobeniusNorm(this.image);
    // An image that has all but underflowed counts as 0.
    this.logNorm += length > 1e-300 ? Math.log2(length) : -Infinity;
    if (length > 1e-300) scaleMatrix(1 / length, this.image);
  }

  /** The larger of log₂ ‖Aᵏ‖^(1/k) for k = `degree` + 1 and `degree` + 2. */
  estimateLogSize(A: View, cube: View, degree: i32): f64 {
    while (this.power + 3 <= degree + 1) this.multiply(cube, 3);
    while (this.power <= degree) this.multiply(A, 1);
    const first = this.logNorm / this.power;
    this.multiply(A, 1);
    return max(first, this.logNorm / this.power);
  }
}

function createPowerProbe(n: i32): PowerProbe {
  const probe = changetype<PowerProbe>(vector(offsetof<PowerProbe>() / 8 + 1));
  probe.image = matrix(n, PROBE_COUNT);
  let state: u32 = 1;
  for (let j = 0; j < PROBE_COUNT; j++) {
    for (let i = 0; i < n; i++) {
      state = (state ^ (state >> 15)) * 2654435761 + 12345;
      // Uniform, with the variance 1/PROBE_COUNT.
      probe.image.set(i, j, (f64(i32(state)) / 2147483648) * sqrt<f64>(3.0 / PROBE_COUNT));
    }
  }
  return probe;
}

/** About the spectral radius of |A|, or any bound on it that is below MAX_ABSOLUTE_RADIUS. It overwrites `scratch`. */
function estimateAbsoluteRadius(A: View, scratch: View): f64 {
  const n = A.rows;
  let sums = vector(n);
  for (let j = 0; j < n; j++) {
    const source = column(A, 0, j);
    const target = column(scratch, 0, j);
    for (let i = 0; i + 2 <= n; i += 2) target.setPair(i, f64x2.abs(source.pair(i)));
    target[n - 1] = abs(source[n - 1]);
    sums[j] = 1;
  }
  let totalGrowth: f64 = 1;
  let lateGrowth: f64 = 1;
  for (let power = 1, bound = MAX_ABSOLUTE_RADIUS; power <= 8; power++, bound *= MAX_ABSOLUTE_RADIUS) {
    const next = vector(n);
    addTransposeTimesVector(1, scratch, sums, next);
    const growth = findMaxAbs(n, next);
    totalGrowth *= growth;
    if (totalGrowth <= bound || growth < 1e-300) return MAX_ABSOLUTE_RADIUS;
    // Large entries outside any loop act only in the first powers.
    if (power > 4) lateGrowth *= growth;
    scale(n, 1 / growth, next);
    sums = next;
  }
  return sqrt(sqrt(lateGrowth));
}

/** Whether more than a quarter of the entries are 0. */
function hasManyZeros(A: View): bool {
  const n = A.rows;
  let zeroCount = 0;
  for (let j = 0; j < n; j++) {
    const x = column(A, 0, j);
    for (let i = 0; i < n; i++) zeroCount += i32(x[i] === 0);
  }
  return 4 * f64(zeroCount) > f64(n) * n;
}

/** Overwrites A with exp(A/2ˢ) − I, and returns s. */
function evaluatePolynomial(A: View): i32 {
  const start = mark();
  const n = A.rows;
  const terms = matrix(n, 5 * n);
  const sums = matrix(n, 3 * n);
  const cube = getSquare(terms, 2);
  copy(A, getSquare(terms, 0));
  setProduct(A, A, getSquare(terms, 1));
  setProduct(getSquare(terms, 1), A, cube);

  let halvings: f64 = 0;
  let powerCount = 3;
  const isStructured = hasManyZeros(cube);
  if (isStructured || computeOneNorm(A) > MAX_SIZE_12) {
    const probe = createPowerProbe(n);
    halvings = max(0, ceil(Math.log2(estimateAbsoluteRadius(A, getSquare(sums, 0)) / MAX_ABSOLUTE_RADIUS)));
    if (isStructured || probe.estimateLogSize(A, cube, 12) - halvings > Math.log2(MAX_SIZE_12)) {
      const maxSize = isStructured ? MAX_STRUCTURED_SIZE : MAX_SIZE_18;
      halvings = max(halvings, ceil(probe.estimateLogSize(A, cube, 18) - Math.log2(maxSize)));
      setProduct(cube, cube, getSquare(terms, powerCount++));
    }
  }

  const termCount = powerCount + 1;
  const weights = cloneMatrix(view(powerCount === 3 ? WEIGHTS_12 : WEIGHTS_18, termCount, 5, 8, 8 * termCount));
  for (let k = 0; k < powerCount; k++) {
    scaleMatrix(Math.scalbn(1, -i32(halvings) * (k < 3 ? k + 1 : 6)), weights.rowRange(k, k + 1));
  }
  combineSquares(terms, powerCount, weights.columnRange(0, 2), sums);
  setProduct(getSquare(sums, 0), getSquare(sums, 1), getSquare(terms, powerCount));
  combineSquares(terms, termCount, weights.columnRange(2, 5), sums);
  copy(getSquare(sums, 2), A);
  addProduct(1, getSquare(sums, 1), getSquare(sums, 0), A);
  release(start);
  return i32(halvings);
}

/** F ← F² + D·F + F·D for D = diag(`identity`), which squares F + D and leaves D apart. */
function squareApart(F: View, identity: Vector): void {
  const start = mark();
  const n = F.rows;
  const original = cloneMatrix(F);
  setProduct(original, original, F);
  for (let j = 0; j < n; j++) {
    const source = column(original, 0, j);
    const target = column(F, 0, j);
    const right = f64x2.splat(identity[j]);
    for (let i = 0; i + 2 <= n; i += 2) {
      target.setPair(i, multiplyAdd(f64x2.add(identity.pair(i), right), source.pair(i), target.pair(i)));
    }
    if (n % 2 === 1) target[n - 1] += (identity[n - 1] + identity[j]) * source[n - 1];
  }
  release(start);
}

/**
 * Overwrites a finite A with exp(A), or with exp(A) − I. Each 1 of the identity is kept apart until its entry has moved
 * well away from it, since adding it early would round away the slow modes of a stiff matrix.
 */
function scaleAndSquare(A: View, subtractsIdentity: bool): void {
  const n = A.rows;
  const initialHalvings = i32(max(0, ceil(Math.log2(findMaxAbsEntry(A))) - MAX_EXPONENT));
  scaleMatrix(Math.scalbn(1, -initialHalvings), A);
  const identity = vector(n);
  for (let k = 0; k < n; k++) identity[k] = 1;
  for (let left = initialHalvings + evaluatePolynomial(A); ; left--) {
    for (let k = 0; k < n && !subtractsIdentity; k++) {
      if (left > 0 && abs(A.get(k, k)) < 0.5) continue;
      A.add(k, k, identity[k]);
      identity[k] = 0;
    }
    if (left === 0) return;
    squareApart(A, identity);
  }
}

/** Overwrites a finite A with exp(A) − I. */
export function exponentiateMinusIdentity(A: View): void {
  const start = mark();
  scaleAndSquare(A, true);
  release(start);
}

/** Overwrites a finite A with exp(A). If it `mayBalance` A, it does so where that halves the norm. */
export function exponentiate(A: View, mayBalance: bool): void {
  const start = mark();
  const balanced = mayBalance ? cloneMatrix(A) : A;
  const scaling = vector(A.rows);
  if (mayBalance) balance(balanced, scaling);
  if (mayBalance && computeOneNorm(balanced) < computeOneNorm(A) / 2) {
    scaleAndSquare(balanced, false);
    applySimilarity(balanced, scaling, true);
    copy(balanced, A);
  } else {
    release(start);
    scaleAndSquare(A, false);
  }
  release(start);
}
