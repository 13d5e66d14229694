// Recursive triangular solves, and the Cholesky and LU factorizations built on them.
import { clearBelow, column, mark, release, Vector, vector, View } from "./memory";
import { addProduct, addUpperProduct, getSplitIndex } from "./product";
import { addMultiple, divide, dot, findMaxAbsIndex, subtractProduct } from "./vector";

/** Up to this order, substitution is faster than halving. */
const MAX_UNSPLIT = 16;
/** Substitution takes eight columns of B at a time, packed row by row. */
const PACKED_ROW = 64;

/** Copies `width` columns of B, from the address `from`, into the packed rows or back. `down` may be negative. */
function moveColumns(from: usize, down: i32, across: i32, rows: i32, width: i32, packed: usize, back: bool): void {
  for (let j = 0; j < width; j++) {
    let entry = from + j * across;
    let at = packed + j * 8;
    const stop = at + rows * PACKED_ROW;
    if (back) for (; at < stop; at += PACKED_ROW, entry += down) store<f64>(entry, load<f64>(at));
    else for (; at < stop; at += PACKED_ROW, entry += down) store<f64>(at, load<f64>(entry));
  }
}

function substitute(T: View, B: View, upper: bool, unitDiagonal: bool): void {
  const n = T.rows;
  const packed = memory.data(MAX_UNSPLIT * PACKED_ROW, 16);
  // With its rows and columns reversed, an upper triangle is a lower one.
  const origin = upper ? n - 1 : 0;
  const direction = upper ? -1 : 1;
  const corner = T.at(origin, origin);
  const down = direction * T.down;
  const across = direction * T.across;
  for (let left = 0; left < B.cols; left += 8) {
    const width = min(8, B.cols - left);
    if (width < 8) memory.fill(packed, 0, n * PACKED_ROW);
    moveColumns(B.at(origin, left), direction * B.down, B.across, n, width, packed, false);
    for (let i = 0, row = packed; i < n; i++, row += PACKED_ROW) {
      let x0 = v128.load(row);
      let x1 = v128.load(row, 16);
      let x2 = v128.load(row, 32);
      let x3 = v128.load(row, 48);
      let entry = corner + i * down;
      for (let solved = packed; solved < row; solved += PACKED_ROW, entry += across) {
        const coefficient = v128.load64_splat(entry);
        x0 = subtractProduct(coefficient, v128.load(solved), x0);
        x1 = subtractProduct(coefficient, v128.load(solved, 16), x1);
        x2 = subtractProduct(coefficient, v128.load(solved, 32), x2);
        x3 = subtractProduct(coefficient, v128.load(solved, 48), x3);
      }
      if (!unitDiagonal) {
        const diagonal = v128.load64_splat(entry);
        x0 = f64x2.div(x0, diagonal);
        x1 = f64x2.div(x1, diagonal);
        x2 = f64x2.div(x2, diagonal);
        x3 = f64x2.div(x3, diagonal);
      }
      v128.store(row, x0);
      v128.store(row, x1, 16);
      v128.store(row, x2, 32);
      v128.store(row, x3, 48);
    }
    moveColumns(B.at(origin, left), direction * B.down, B.across, n, width, packed, true);
  }
}

/** B ← T⁻¹·B, reading one triangle of T. Either may be transposed. */
export function solveTriangular(T: View, B: View, upper: bool, unitDiagonal: bool): void {
  const n = T.rows;
  if (n <= MAX_UNSPLIT) {
    substitute(T, B, upper, unitDiagonal);
    return;
  }
  const start = mark();
  const half = getSplitIndex(n);
  const top = B.rowRange(0, half);
  const bottom = B.rowRange(half, n);
  if (upper) {
    solveTriangular(T.square(half, n), bottom, upper, unitDiagonal);
    addProduct(-1, T.block(0, half, half, n - half), bottom, top);
    solveTriangular(T.square(0, half), top, upper, unitDiagonal);
  } else {
    solveTriangular(T.square(0, half), top, upper, unitDiagonal);
    addProduct(-1, T.block(half, 0, n - half, half), top, bottom);
    solveTriangular(T.square(half, n), bottom, upper, unitDiagonal);
  }
  release(start);
}

function factorByColumns(A: View): bool {
  for (let j = 0; j < A.cols; j++) {
    const r = column(A, 0, j);
    for (let i = 0; i < j; i++) r[i] = (r[i] - dot(i, column(A, 0, i), r)) / A.get(i, i);
    const pivot = r[j] - dot(j, r, r);
    if (!(pivot > 0)) return false;
    r[j] = sqrt(pivot);
  }
  return true;
}

function factorByHalves(A: View): bool {
  const n = A.rows;
  if (n <= 16) return factorByColumns(A);
  const half = getSplitIndex(n);
  const coupling = A.block(0, half, half, n - half);
  if (!factorByHalves(A.square(0, half))) return false;
  solveTriangular(A.square(0, half).transposed, coupling, false, false);
  addUpperProduct(-1, coupling.transposed, coupling, A.square(half, n));
  return factorByHalves(A.square(half, n));
}

/** Overwrites A, of which it reads the upper triangle, with R, where A = RᵀR. False if A is not positive definite. */
export function factorCholesky(A: View): bool {
  const start = mark();
  const definite = factorByHalves(A);
  clearBelow(A, 0);
  release(start);
  return definite;
}

// Gaussian elimination with row pivoting, by recursion on the columns (Toledo, "Locality of reference in LU
// decomposition with partial pivoting").

/** Exchanges each row k < `count` with the row `exchanges[k]` below it. */
function exchangeRows(A: View, exchanges: Vector, count: i32): void {
  for (let j = 0; j < A.cols; j++) {
    const x = column(A, 0, j);
    for (let k = 0; k < count; k++) {
      const other = k + i32(exchanges[k]);
      const kept = x[k];
      x[k] = x[other];
      x[other] = kept;
    }
  }
}

function eliminateByColumns(A: View, exchanges: Vector): void {
  for (let k = 0; k < min(A.rows, A.cols); k++) {
    const below = A.rows - k - 1;
    exchanges[k] = findMaxAbsIndex(below + 1, column(A, k, k));
    exchangeRows(A.from(k, 0), exchanges.from(k), 1);
    if (A.get(k, k) === 0) continue;
    const multipliers = column(A, k + 1, k);
    divide(below, multipliers, A.get(k, k));
    for (let j = k + 1; j < A.cols; j++) addMultiple(below, -A.get(k, j), multipliers, column(A, k + 1, j));
  }
}

/** Overwrites A with U and, below the diagonal, L. At step k, row k was exchanged with the one `exchanges[k]` below. */
export function factorLu(A: View, exchanges: Vector): void {
  const start = mark();
  const steps = min(A.rows, A.cols);
  if (steps <= 8) {
    eliminateByColumns(A, exchanges);
  } else {
    const half = getSplitIndex(steps);
    const lowerLeft = A.block(half, 0, A.rows - half, half);
    const upperRight = A.block(0, half, half, A.cols - half);
    factorLu(A.columnRange(0, half), exchanges);
    exchangeRows(A.from(0, half), exchanges, half);
    solveTriangular(A.square(0, half), upperRight, false, true);
    addProduct(-1, lowerLeft, upperRight, A.from(half, half));
    factorLu(A.from(half, half), exchanges.from(half));
    exchangeRows(lowerLeft, exchanges.from(half), steps - half);
  }
  release(start);
}

/** B ← A⁻¹·B, which is not finite if A is singular. It overwrites A with its factors. */
export function solveByLu(A: View, B: View): void {
  const start = mark();
  const exchanges = vector(A.rows);
  factorLu(A, exchanges);
  exchangeRows(B, exchanges, A.rows);
  solveTriangular(A, B, false, true);
  solveTriangular(A, B, true, false);
  release(start);
}
