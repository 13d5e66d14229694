// Sylvester equations with Schur forms for coefficients, by recursion on the longer side (Jonsson and Kågström,
// "Recursive blocked algorithms for solving triangular systems").
import { column, copy, mark, release, View } from "./memory";
import { addProduct, product } from "./product";
import { getBlockSize, getPrecedingBlockSize, findBlockSplit } from "./schur-blocks";
import { solveSmallSylvester, STEIN, SUM } from "./small-sylvester";
import { addMultiple, multiplyAdd } from "./vector";

const MAX_UNSPLIT = 9;

/** What the solved part of X, below row `bottom` or left of column `left`, adds to entry (i, j) of S·X·T. */
function sumSolvedSteinTerms(S: View, T: View, X: View, i: i32, j: i32, bottom: i32, left: i32): f64 {
  let sum: f64 = 0;
  for (let l = 0; l < min(j + 2, T.rows); l++) {
    let inner: f64 = 0;
    for (let k = l < left ? max(i - 1, 0) : bottom; k < S.rows; k++) inner += S.get(i, k) * X.get(k, l);
    sum += inner * T.get(l, j);
  }
  return sum;
}

function isZero(C: View): bool {
  for (let j = 0; j < C.cols; j++) for (let i = 0; i < C.rows; i++) if (C.get(i, j) !== 0) return false;
  return true;
}

/** For S·X + X·T: moves the solved `block` of X, at row `top` and column `left`, to the right side of the rest. */
function substituteBlock(S: View, T: View, X: View, top: i32, left: i32, block: View): void {
  // A block of one row or column counts it twice, the second time with the weight 0.
  const last = top + block.rows - 1;
  const right = left + block.cols;
  const first = column(S, 0, top);
  const second = column(S, 0, last);
  for (let j = left; j < right; j++) {
    const x = column(X, 0, j);
    const upper = x[top];
    const lower = last > top ? x[last] : 0;
    for (let i = 0; i < top; i++) x[i] -= first[i] * upper + second[i] * lower;
  }
  const firstColumn = f64x2(X.get(top, left), X.get(last, left));
  const secondColumn = block.cols === 2 ? f64x2(X.get(top, left + 1), X.get(last, left + 1)) : f64x2.splat(0);
  const secondRow = (block.cols - 1) * T.down;
  const coefficientStep = T.across;
  const targetStep = X.across;
  for (
    let remaining = X.cols - right, coefficient = T.at(left, right), target = X.at(top, right);
    remaining > 0;
    remaining--
  ) {
    const terms = multiplyAdd(
      firstColumn,
      v128.load64_splat(coefficient),
      f64x2.mul(secondColumn, v128.load64_splat(coefficient + secondRow)),
    );
    if (last > top) v128.store(target, f64x2.sub(v128.load(target), terms));
    else store<f64>(target, load<f64>(target) - f64x2.extract_lane(terms, 0));
    coefficient += coefficientStep;
    target += targetStep;
  }
}

function solveByBlocks(S: View, T: View, X: View, discrete: bool): void {
  const leftBlock = S.square(0, 0);
  const unknown = X.square(0, 0);
  for (let left = 0; left < T.rows; left += getBlockSize(T, left)) {
    const right = left + getBlockSize(T, left);
    const rightBlock = T.square(left, right);
    for (let bottom = S.rows; bottom > 0;) {
      const top = bottom - getPrecedingBlockSize(S, bottom);
      for (let j = left; j < right && discrete; j++) {
        for (let i = top; i < bottom; i++) X.add(i, j, -sumSolvedSteinTerms(S, T, X, i, j, bottom, left));
      }
      leftBlock.data = S.at(top, top);
      unknown.data = X.at(top, left);
      leftBlock.rows = leftBlock.cols = unknown.rows = bottom - top;
      unknown.cols = right - left;
      solveSmallSylvester(discrete ? STEIN : SUM, leftBlock, rightBlock, unknown, 0);
      if (!discrete) substituteBlock(S, T, X, top, left, unknown);
      bottom = top;
    }
  }
}

/** Overwrites C with X, where S·X + X·T = C or, if `discrete`, S·X·T − X = C. T may be any view; the columns of S and C are contiguous. */
export function solveSylvester(S: View, T: View, C: View, discrete: bool): void {
  const start = mark();
  const m = S.rows;
  const n = T.rows;
  if (max(m, n) <= MAX_UNSPLIT) {
    // Most of a decoupled system's equations have nothing on the right.
    if (!isZero(C)) solveByBlocks(S, T, C, discrete);
  } else if (m >= n) {
    const half = findBlockSplit(S);
    const solved = C.rowRange(half, m);
    solveSylvester(S.square(half, m), T, solved, discrete);
    addProduct(-1, S.block(0, half, half, m - half), discrete ? product(solved, T) : solved, C.rowRange(0, half));
    solveSylvester(S.square(0, half), T, C.rowRange(0, half), discrete);
  } else {
    const half = findBlockSplit(T);
    const solved = C.columnRange(0, half);
    solveSylvester(S, T.square(0, half), solved, discrete);
    addProduct(-1, discrete ? product(S, solved) : solved, T.block(0, half, half, n - half), C.columnRange(half, n));
    solveSylvester(S, T.square(half, n), C.columnRange(half, n), discrete);
  }
  release(start);
}

/** The same with Tᵀ in place of T. With its rows and columns reversed, Tᵀ is a Schur form again. */
export function solveSylvesterTransposed(S: View, T: View, C: View, discrete: bool): void {
  const start = mark();
  solveSylvester(S, T.mirrored.transposed.mirrored, C.mirrored, discrete);
  release(start);
}

/** The same for S = T and a symmetric C, where X is symmetric and only half of it need be solved for. */
export function solveLyapunov(T: View, C: View, discrete: bool): void {
  const start = mark();
  const n = T.rows;
  if (n <= MAX_UNSPLIT) {
    solveSylvesterTransposed(T, T, C, discrete);
    for (let j = 0; j < n; j++) {
      for (let i = 0; i < j; i++) {
        C.set(i, j, C.get(i, j) / 2 + C.get(j, i) / 2);
        C.set(j, i, C.get(i, j));
      }
    }
  } else {
    const half = findBlockSplit(T);
    const first = T.square(0, half);
    const last = T.square(half, n);
    const link = T.block(0, half, half, n - half);
    const corner = C.block(0, half, half, n - half);
    solveLyapunov(last, C.square(half, n), discrete);
    const passed = product(link, C.square(half, n));
    if (discrete) addProduct(-1, passed, last.transposed, corner);
    else for (let j = 0; j < n - half; j++) addMultiple(half, -1, column(passed, 0, j), column(corner, 0, j));
    solveSylvesterTransposed(first, last, corner, discrete);
    copy(corner.transposed, C.block(half, 0, n - half, half));
    const moved = discrete ? product(first, corner) : corner;
    if (discrete) addProduct(-1, passed, link.transposed, C.square(0, half));
    addProduct(-1, moved, link.transposed, C.square(0, half));
    addProduct(-1, link, moved.transposed, C.square(0, half));
    solveLyapunov(first, C.square(0, half), discrete);
  }
  release(start);
}
