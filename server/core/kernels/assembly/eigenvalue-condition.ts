// The condition numbers of the eigenvalues of a real Schur form. They need its eigenvectors only as lengths, and
// neither the Schur vectors nor a guard against a singular pivot: a result that is not finite fails the test.
import { cloneMatrix, column, countOperations, mark, release, Vector, vector, View } from "./memory";
import { getBlockSize, getImaginaryPart, getPrecedingBlockSize } from "./schur-blocks";
import { dot, EPSILON, hypot, multiplyAdd } from "./vector";

/** Eigenvalues within this many times ε·κ·‖T‖ of each other count as repeated. */
const MIN_GAP_FACTOR: f64 = 1e3;

/** The least squared distance to another eigenvalue that `computeSquaredLength` has met. */
let minSquaredGap: f64 = 0;

/** Moves the solved entries `top` and `last`, which are equal for a 1×1 block, to the right side of the rows above. */
function substituteUpwards(T: View, top: i32, last: i32, re: Vector, im: Vector): void {
  const first = column(T, 0, top);
  const second = column(T, 0, last);
  const firstRe = f64x2.splat(-re[top]);
  const firstIm = f64x2.splat(-im[top]);
  const secondRe = f64x2.splat(last > top ? -re[last] : 0);
  const secondIm = f64x2.splat(last > top ? -im[last] : 0);
  // With an odd `top` this also overwrites entry `top`, which the caller no longer needs.
  for (let i = 0; i < top; i += 2) {
    const a = first.pair(i);
    const b = second.pair(i);
    re.setPair(i, multiplyAdd(b, secondRe, multiplyAdd(a, firstRe, re.pair(i))));
    im.setPair(i, multiplyAdd(b, secondIm, multiplyAdd(a, firstIm, im.pair(i))));
  }
}

/**
 * ‖x‖² for the right eigenvector x of the block at k, whose entry k is 1.
 * `omegas` holds the imaginary part for the first row of each block; `re` and `im` are scratch vectors.
 */
function computeSquaredLength(T: View, omegas: Vector, k: i32, re: Vector, im: Vector): f64 {
  const real = T.get(k, k);
  const omega = omegas[k];
  let top = k;
  let last = k + getBlockSize(T, k) - 1;
  for (let i = 0; i <= last; i += 2) {
    re.setPair(i, f64x2.splat(0));
    im.setPair(i, f64x2.splat(0));
  }
  re[k] = 1;
  if (last > k) im[last] = omega / T.get(k, last);
  let sum: f64 = 0;
  while (true) {
    sum += re[top] * re[top] + im[top] * im[top] + (last > top ? re[last] * re[last] + im[last] * im[last] : 0);
    if (top === 0) return sum;
    substituteUpwards(T, top, last, re, im);
    last = top - 1;
    top -= getPrecedingBlockSize(T, top);
    // The block minus the eigenvalue has d = gap − i·omega on its diagonal.
    const gap = T.get(top, top) - real;
    const nearer = omegas[top] - omega;
    if (gap * gap + nearer * nearer < minSquaredGap) minSquaredGap = gap * gap + nearer * nearer;
    let pivotRe = gap;
    let pivotIm = -omega;
    let upperRe = re[top];
    let upperIm = im[top];
    let lowerRe = upperRe;
    let lowerIm = upperIm;
    if (last > top) {
      // Cramer's rule, which is forward stable for two equations.
      const b = T.get(top, last);
      const c = T.get(last, top);
      pivotRe = gap * gap + nearer * (omegas[top] + omega);
      pivotIm = -2 * gap * omega;
      upperRe = gap * re[top] + omega * im[top] - b * re[last];
      upperIm = gap * im[top] - omega * re[top] - b * im[last];
      lowerRe = gap * re[last] + omega * im[last] - c * re[top];
      lowerIm = gap * im[last] - omega * re[last] - c * im[top];
    }
    const inverse = 1 / (pivotRe * pivotRe + pivotIm * pivotIm);
    re[last] = (lowerRe * pivotRe + lowerIm * pivotIm) * inverse;
    im[last] = (lowerIm * pivotRe - lowerRe * pivotIm) * inverse;
    re[top] = (upperRe * pivotRe + upperIm * pivotIm) * inverse;
    im[top] = (upperIm * pivotRe - upperRe * pivotIm) * inverse;
  }
}

function listImaginaryParts(T: View): Vector {
  const omegas = vector(T.rows);
  for (let k = 0; k < T.rows; k += getBlockSize(T, k)) omegas[k] = getImaginaryPart(T, k);
  return omegas;
}

/**
 * The largest κ·‖T‖/|λ| over the eigenvalues λ of T with their condition numbers κ, in the Frobenius norm. It is Inf if
 * an eigenvalue is repeated, and as soon as one exceeds `maxCondition`.
 */
export function computeWorstCondition(T: View, maxCondition: f64): f64 {
  const n = T.rows;
  let squares: f64 = 0;
  for (let j = 0; j < n; j++) squares += dot(min(j + 2, n), column(T, 0, j), column(T, 0, j));
  // A squared determinant is of the fourth degree in the entries.
  if (!(squares > 1e-100 && squares < 1e100)) return Infinity;
  const start = mark();
  const omegas = listImaginaryParts(T);
  // The left eigenvectors are the right ones of Tᵀ, which with its rows and columns reversed is a Schur form again.
  const reversed = cloneMatrix(T.mirrored.transposed.mirrored);
  const reversedOmegas = listImaginaryParts(reversed);
  const re = vector(n + 1);
  const im = vector(n + 1);
  let worst: f64 = 0;
  for (let k = 0; k < n && worst < Infinity; k += getBlockSize(T, k)) {
    const size = getBlockSize(T, k);
    const modulus = hypot(T.get(k, k), omegas[k]);
    const overlap = size === 2 ? (2 * omegas[k]) / abs(T.get(k, k + 1)) : 1;
    minSquaredGap = size === 2 ? 4 * omegas[k] * omegas[k] : Infinity;
    const right = computeSquaredLength(T, omegas, k, re, im);
    const left = computeSquaredLength(reversed, reversedOmegas, n - k - size, re, im);
    const sensitivity = (sqrt(right * left) * sqrt(squares)) / overlap;
    const isSimple = sqrt(minSquaredGap) > MIN_GAP_FACTOR * EPSILON * sensitivity;
    worst = isSimple && sensitivity <= maxCondition * modulus ? max(worst, sensitivity / modulus) : Infinity;
    countOperations(2 * f64(n) * n);
  }
  release(start);
  return worst;
}
