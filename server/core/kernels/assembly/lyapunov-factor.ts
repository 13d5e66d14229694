// The triangular factor R of a Gramian R·Rᵀ, without forming the Gramian (Hammarling, "Numerical solution of the
// stable, non-negative definite Lyapunov equation").
//
// In the basis R the system (T, B) becomes (M, N), where T·R = R·M and B = R·N, and its Gramian becomes I. So M and
// N are part of a lossless system (M, N, P, Q): in discrete time [M N; P Q] is orthogonal, and in continuous time
// M + Mᵀ = −N·Nᵀ, P = −Nᵀ and Q = I. That system for the lower rows of T gives the part of R above them, by a
// Sylvester equation, and a new B for the upper rows; the systems of both parts in series are that of the whole.
// R is never inverted, so it may be singular.
import { applyStoredPanel, expandReflectors, factorQr } from "./householder";
import { clearBelow, copy, cloneMatrix, identity, mark, matrix, release, vector, View, zeros } from "./memory";
import { addProduct, multiplyRight, product } from "./product";
import { scaleMatrix } from "./scaling";
import { getImaginaryPart, getBlockSize, findBlockSplit } from "./schur-blocks";
import { solveSylvesterTransposed } from "./sylvester";
import { hypot } from "./vector";

const PANEL_ROWS = 32;

/** F = R·W(0:k, :) for the k rows of F, with R upper triangular. W gets orthonormal rows, as many as it has. */
function factorRq(F: View, R: View, W: View): void {
  const k = F.rows;
  const G = cloneMatrix(F.transposed.mirrored);
  const taus = vector(k);
  const Q = matrix(F.cols, W.rows);
  factorQr(G, taus);
  expandReflectors(G, taus, Q);
  copy(Q.transposed, W);
  for (let i = 0; i < k; i++) {
    const sign = G.get(i, i) < 0 ? -1.0 : 1.0;
    for (let j = i; j < k; j++) R.set(k - 1 - j, k - 1 - i, sign * G.get(i, j));
    for (let j = 0; j < F.cols; j++) W.set(k - 1 - i, j, sign * Q.get(j, i));
  }
}

/**
 * For one block T, fills in the lossless system (K, gain·eₗₐₛₜ) with one input and T's poles, and the k×k·m matrix F
 * with T·F = F·(K ⊗ I) and B = gain·(the last m columns of F). F·Fᵀ is the Gramian. Returns the gain.
 */
function realizePoles(T: View, B: View, K: View, F: View, discrete: bool): f64 {
  const a = T.get(0, 0);
  const omega = getImaginaryPart(T, 0);
  const m = B.cols;
  let gain: f64;
  if (T.rows === 1) {
    K.set(0, 0, a);
    gain = sqrt(discrete ? (1 - a) * (1 + a) : -2 * a);
  } else {
    const modulus = hypot(a, omega);
    const square = modulus * modulus;
    const margin = (1 - a) * (1 + a) - omega * omega;
    // In discrete time K is a lattice section, with this cosine and sine.
    const cosine = (2 * a) / (1 + square);
    const coupling = discrete ? (hypot(1 - a, omega) * hypot(1 + a, omega)) / (1 + square) : modulus;
    K.set(0, 0, discrete ? cosine : 0);
    K.set(0, 1, coupling);
    K.set(1, 0, discrete ? -square * coupling : -coupling);
    K.set(1, 1, discrete ? square * cosine : 2 * a);
    gain = sqrt(discrete ? margin * (1 + square) : -4 * a);
    const shifted = cloneMatrix(T);
    for (let i = 0; i < 2; i++) shifted.set(i, i, discrete ? (a * margin) / (1 + square) : -a);
    scaleMatrix(1 / coupling, shifted);
    addProduct(1, shifted, B, F.columnRange(0, m));
  }
  copy(B, F.from(0, F.cols - m));
  scaleMatrix(1 / gain, F);
  return gain;
}

/** One block of T. `lossless` is [M N; P Q]. */
function factorBlock(T: View, B: View, R: View, lossless: View, discrete: bool): void {
  const k = T.rows;
  const m = B.cols;
  const K = matrix(k, k);
  const F = zeros(k, k * m);
  const W = matrix(k, k * m);
  const gain = realizePoles(T, B, K, F, discrete);
  factorRq(F, R, W);
  const M = lossless.square(0, k);
  const N = lossless.block(0, k, k, m);
  for (let i = 0; i < k; i++) {
    for (let j = 0; j < k; j++) {
      addProduct(K.get(i, j), W.block(0, i * m, k, m), W.block(0, j * m, k, m).transposed, M);
    }
  }
  copy(W.from(0, W.cols - m), N);
  scaleMatrix(gain, N);
  if (discrete) {
    factorRq(lossless.rowRange(0, k), K, lossless);
  } else {
    copy(N.transposed, lossless.block(k, 0, m, k));
    scaleMatrix(-1, lossless.block(k, 0, m, k));
    copy(identity(m), lossless.from(k, k));
  }
}

/** Given the rows of R from `split` and their lossless system, fills in R above them and updates the upper rows of B. */
function extendUpwards(T: View, upperB: View, R: View, split: i32, lossless: View, discrete: bool): void {
  const k = T.rows - split;
  const m = upperB.cols;
  const upperT = T.square(0, split);
  const M = lossless.square(0, k);
  const above = R.block(0, split, split, k);
  const driven = product(T.block(0, split, split, k), R.from(split, split));
  addProduct(-1, upperB, lossless.block(0, k, k, m).transposed, above);
  addProduct(-1, driven, discrete ? M.transposed : identity(k), above);
  solveSylvesterTransposed(upperT, M, above, discrete);
  if (discrete) {
    addProduct(1, upperT, above, driven);
    multiplyRight(upperB, lossless.from(k, k).transposed);
  }
  addProduct(1, discrete ? driven : above, lossless.block(k, 0, m, k).transposed, upperB);
}

/** Destroys B. `lossless` must start as zeros. */
function factorByHalves(T: View, B: View, R: View, lossless: View, discrete: bool): void {
  const start = mark();
  const n = T.rows;
  const m = B.cols;
  if (n === getBlockSize(T, 0)) {
    factorBlock(T, B, R, lossless, discrete);
  } else {
    const half = findBlockSplit(T);
    const lower = lossless.from(half, half);
    const upper = zeros(half + m, half + m);
    factorByHalves(T.from(half, half), B.from(half, 0), R.from(half, half), lower, discrete);
    extendUpwards(T, B.rowRange(0, half), R, half, lower, discrete);
    factorByHalves(T.square(0, half), B.rowRange(0, half), R.square(0, half), upper, discrete);
    // In series: the output of the lower system is the input of the upper one.
    const series = product(upper.from(0, half), lossless.from(n, half));
    copy(upper.square(0, half), lossless.square(0, half));
    copy(upper.block(half, 0, m, half), lossless.block(n, 0, m, half));
    copy(series.rowRange(0, half), lossless.block(0, half, half, series.cols));
    copy(series.from(half, 0), lossless.from(n, half));
  }
  release(start);
}

/** Mixes the columns of B so that its rows from `split` are zero but for a square at their left. */
function compressLowerRows(B: View, split: i32): void {
  const stored = cloneMatrix(B.from(split, 0).transposed);
  const upper = cloneMatrix(B.rowRange(0, split).transposed);
  const taus = vector(stored.cols);
  factorQr(stored, taus);
  applyStoredPanel(stored, taus, upper, true);
  clearBelow(stored, 0);
  copy(upper.transposed, B.rowRange(0, split));
  copy(stored.transposed, B.from(split, 0));
}

/**
 * Fills R, which starts as zeros, so that X = R·Rᵀ solves T·X + X·Tᵀ + B·Bᵀ = 0, or T·X·Tᵀ − X + B·Bᵀ = 0, for a
 * stable Schur form T. Destroys B. Going by panels keeps the lossless systems small, however many columns B has.
 */
export function factorLyapunov(T: View, B: View, R: View, discrete: bool): void {
  const start = mark();
  for (let end = T.rows; end > 0 && B.cols > 0;) {
    let split = max(0, end - PANEL_ROWS);
    if (split > 0 && T.get(split, split - 1) !== 0) split++;
    const m = min(B.cols, end - split);
    if (m < B.cols) compressLowerRows(B.rowRange(0, end), split);
    const lossless = zeros(end - split + m, end - split + m);
    factorByHalves(T.square(split, end), B.block(split, 0, end - split, m), R.square(split, end), lossless, discrete);
    if (split > 0)
      extendUpwards(T.square(0, end), B.block(0, 0, split, m), R.square(0, end), split, lossless, discrete);
    end = split;
    release(start);
  }
}
