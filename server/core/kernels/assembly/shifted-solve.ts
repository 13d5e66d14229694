// C·(p·I − H)⁻¹·B for a Hessenberg H. Column operations with pivoting make p·I − H triangular from the last column
// to the first, and each finished column is used in the back substitution at once (Henry, "The shifted Hessenberg
// system solve computation"). So H is only read, and one complex column is all that is stored. C rides along as
// extra rows on top of H: eliminating in [C; p·I − H] against [0; −B] leaves the answer in place of the zeros.
import { clear, column, mark, matrix, release, countOperations, Vector, vector, View, zeros } from "./memory";
import { multiplyAdd, TINY } from "./vector";

/** The result of `divideComplex`. */
let quotientRe: f64 = 0;
let quotientIm: f64 = 0;

/** Smith's division. */
function divideComplex(re: f64, im: f64, byRe: f64, byIm: f64): void {
  const flat = abs(byRe) >= abs(byIm);
  const ratio = flat ? byIm / byRe : byRe / byIm;
  const size = flat ? byRe + byIm * ratio : byRe * ratio + byIm;
  quotientRe = (flat ? re + im * ratio : re * ratio + im) / size;
  quotientIm = (flat ? im - re * ratio : im * ratio - re) / size;
}

// Complex vectors are interleaved, so an entry is one SIMD pair. `crossed` is (−im, im) of the factor.
function timesComplex(x: v128, real: v128, crossed: v128, plus: v128): v128 {
  return multiplyAdd(crossed, f64x2.shuffle(x, x, 1, 0), multiplyAdd(real, x, plus));
}

/** y −= quotient·x for a complex x. This loop and the next two take two entries at a time. */
function subtractComplex(from: i32, to: i32, x: Vector, y: Vector): void {
  const real = f64x2.splat(-quotientRe);
  const crossed = f64x2(quotientIm, -quotientIm);
  let p = changetype<usize>(x.from(2 * from));
  let q = changetype<usize>(y.from(2 * from));
  let left = to - from;
  for (; left >= 2; left -= 2, p += 32, q += 32) {
    v128.store(q, timesComplex(v128.load(p), real, crossed, v128.load(q)));
    v128.store(q, timesComplex(v128.load(p, 16), real, crossed, v128.load(q, 16)), 16);
  }
  if (left === 1) v128.store(q, timesComplex(v128.load(p), real, crossed, v128.load(q)));
}

/** `subtractComplex` for four columns of X from `y` on, whose quotients are their entries `row` times `reciprocal`. */
function subtractFromFourColumns(
  outputs: i32,
  top: i32,
  row: i32,
  reciprocal: v128,
  x: Vector,
  y: usize,
  across: usize,
): void {
  const real = f64x2.neg(f64x2.shuffle(reciprocal, reciprocal, 0, 0));
  const crossed = f64x2.mul(f64x2.shuffle(reciprocal, reciprocal, 1, 1), f64x2(1, -1));
  const zero = f64x2.splat(0);
  const factor0 = timesComplex(v128.load(y + 16 * row), real, crossed, zero);
  const real0 = f64x2.shuffle(factor0, factor0, 0, 0);
  const imaginary0 = f64x2.shuffle(factor0, factor0, 1, 1);
  const factor1 = timesComplex(v128.load(y + 16 * row + across), real, crossed, zero);
  const real1 = f64x2.shuffle(factor1, factor1, 0, 0);
  const imaginary1 = f64x2.shuffle(factor1, factor1, 1, 1);
  const factor2 = timesComplex(v128.load(y + 16 * row + 2 * across), real, crossed, zero);
  const real2 = f64x2.shuffle(factor2, factor2, 0, 0);
  const imaginary2 = f64x2.shuffle(factor2, factor2, 1, 1);
  const factor3 = timesComplex(v128.load(y + 16 * row + 3 * across), real, crossed, zero);
  const real3 = f64x2.shuffle(factor3, factor3, 0, 0);
  const imaginary3 = f64x2.shuffle(factor3, factor3, 1, 1);
  const signs = f64x2(-1, 1);
  const gapStart = usize(16 * outputs);
  for (let offset: usize = 0, stop = usize(16 * row); ; offset += 16) {
    if (offset === gapStart) offset = 16 * top;
    if (offset >= stop) return;
    const entry = v128.load(changetype<usize>(x) + offset);
    const rotated = f64x2.mul(signs, f64x2.shuffle(entry, entry, 1, 0));
    let at = y + offset;
    v128.store(at, multiplyAdd(imaginary0, rotated, multiplyAdd(real0, entry, v128.load(at))));
    at += across;
    v128.store(at, multiplyAdd(imaginary1, rotated, multiplyAdd(real1, entry, v128.load(at))));
    at += across;
    v128.store(at, multiplyAdd(imaginary2, rotated, multiplyAdd(real2, entry, v128.load(at))));
    at += across;
    v128.store(at, multiplyAdd(imaginary3, rotated, multiplyAdd(real3, entry, v128.load(at))));
  }
}

/** y −= quotient·x for a real x. */
function subtractReal(from: i32, to: i32, x: Vector, y: Vector): void {
  const factor = f64x2(-quotientRe, -quotientIm);
  let p = changetype<usize>(x.from(from));
  let q = changetype<usize>(y.from(2 * from));
  let left = to - from;
  for (; left >= 2; left -= 2, p += 16, q += 32) {
    v128.store(q, multiplyAdd(factor, v128.load64_splat(p), v128.load(q)));
    v128.store(q, multiplyAdd(factor, v128.load64_splat(p, 8), v128.load(q, 16)), 16);
  }
  if (left === 1) v128.store(q, multiplyAdd(factor, v128.load64_splat(p), v128.load(q)));
}

/** y ← x − quotient·y for a real x. */
function replaceByRemainder(from: i32, to: i32, x: Vector, y: Vector): void {
  const real = f64x2.splat(-quotientRe);
  const crossed = f64x2(quotientIm, -quotientIm);
  let p = changetype<usize>(x.from(from));
  let q = changetype<usize>(y.from(2 * from));
  let left = to - from;
  for (; left >= 2; left -= 2, p += 16, q += 32) {
    v128.store(q, timesComplex(v128.load(q), real, crossed, v128.load64_zero(p)));
    v128.store(q, timesComplex(v128.load(q, 16), real, crossed, v128.load64_zero(p, 8)), 16);
  }
  if (left === 1) v128.store(q, timesComplex(v128.load(q), real, crossed, v128.load64_zero(p)));
}

/** y −= quotient·(re + i·im), for one entry. */
function subtractFromEntry(re: f64, im: f64, y: Vector): void {
  y[0] -= quotientRe * re - quotientIm * im;
  y[1] -= quotientRe * im + quotientIm * re;
}

/**
 * G is [C; −H], and `tops` holds the first row of H to matter in each column. X starts as [0; −B], complex.
 * Returns false if p is an eigenvalue.
 */
function eliminate(G: View, tops: Vector, re: f64, im: f64, work: Vector, X: View): bool {
  const n = G.cols;
  const outputs = G.rows - n;
  memory.fill(changetype<usize>(work), 0, usize(G.rows) * 16);
  // The first pass only loads the last column into `work`. Rows from `outputs` to `workTop` of it are zero.
  let workTop = G.rows;
  for (let k = n; k >= 0; k--) {
    const row = outputs + k;
    const next = column(G, 0, max(k - 1, 0));
    const nextTop = k > 0 ? i32(tops[k - 1]) : row;
    const below = k > 0 && k < n ? next[row] : 0;
    const workRe = k < n ? work[2 * row] : 1;
    const workIm = k < n ? work[2 * row + 1] : 0;
    if (abs(below) > abs(workRe) + abs(workIm)) {
      for (let j = 0; j <= X.cols; j++) {
        const target = j < X.cols ? column(X, 0, j) : work;
        divideComplex(target[2 * row], target[2 * row + 1], below, 0);
        subtractReal(0, outputs, next, target);
        subtractReal(nextTop, row, next, target);
        subtractFromEntry(re, im, target.from(2 * row - 2));
      }
      workTop = min(workTop, nextTop);
      continue;
    }
    if (workRe === 0 && workIm === 0) return false;
    let j = 0;
    if (X.cols >= 4 && k < n && abs(workRe) + abs(workIm) > TINY) {
      divideComplex(1, 0, workRe, workIm);
      for (const reciprocal = f64x2(quotientRe, quotientIm); j + 4 <= X.cols; j += 4) {
        subtractFromFourColumns(outputs, workTop, row, reciprocal, work, X.at(0, j), X.across);
      }
    }
    for (; j < X.cols && k < n; j++) {
      const target = column(X, 0, j);
      divideComplex(target[2 * row], target[2 * row + 1], workRe, workIm);
      subtractComplex(0, outputs, work, target);
      subtractComplex(workTop, row, work, target);
    }
    if (k === 0) break;
    divideComplex(below, 0, workRe, workIm);
    replaceByRemainder(0, outputs, next, work);
    replaceByRemainder(min(workTop, nextTop), row, next, work);
    work[2 * row - 2] += re;
    work[2 * row - 1] += im;
    workTop = below === 0 ? nextTop : min(workTop, nextTop);
  }
  return true;
}

/** Fills one column of `re` and `im` for each point, with the response column by column; ∞ at an eigenvalue. */
export function evaluateShiftedResponse(
  H: View,
  B: View,
  C: View,
  pointsRe: Vector,
  pointsIm: Vector,
  re: View,
  im: View,
): void {
  const start = mark();
  const n = H.rows;
  const outputs = C.rows;
  const G = zeros(outputs + n, n);
  const tops = vector(n);
  for (let j = 0; j < n; j++) {
    let top = 0;
    while (top < j && H.get(top, j) === 0) top++;
    tops[j] = outputs + top;
    for (let i = 0; i < outputs; i++) G.set(i, j, C.get(i, j));
    for (let i = top; i < min(j + 2, n); i++) G.set(outputs + i, j, -H.get(i, j));
  }
  const work = vector(2 * G.rows);
  const X = matrix(2 * G.rows, B.cols);
  for (let point = 0; point < re.cols; point++) {
    clear(X);
    for (let j = 0; j < B.cols; j++) for (let i = 0; i < n; i++) X.set(2 * (outputs + i), j, -B.get(i, j));
    const regular = eliminate(G, tops, pointsRe[point], pointsIm[point], work, X);
    for (let j = 0; j < B.cols; j++) {
      for (let i = 0; i < outputs; i++) {
        re.set(i + j * outputs, point, regular ? X.get(2 * i, j) : Infinity);
        im.set(i + j * outputs, point, regular ? X.get(2 * i + 1, j) : 0);
      }
    }
    countOperations(4 * f64(G.rows) * n * (B.cols + 1));
  }
  release(start);
}
