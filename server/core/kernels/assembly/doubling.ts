// The Riccati equation X = Q + Aᵀ·X·(I + G·X)⁻¹·A by doubling (Anderson, "Second-order convergent algorithms for the
// steady-state Riccati equation"). After k doublings Q is the least cost over 2ᵏ samples, and A the optimal transition
// across them, which vanishes quadratically. It is all products and LU factors, so it is several times faster than a
// Schur or QZ form of twice the size.
//
// G starts as Z·S·Zᵀ with a column of Z for each input, and each doubling doubles those columns. While they are few,
// (I + G·Q)⁻¹ is I − Z·M·Zᵀ·Q with M = (I + S·Zᵀ·Q·Z)⁻¹·S, which saves two thirds of the work.
import { allocate, clear, copy, identity, mark, matrix, release, View, zeros } from "./memory";
import { addProduct, addUpperProduct, product } from "./product";
import { computeFrobeniusNorm, scaleMatrix } from "./scaling";
import { solveByLu } from "./triangular";

/** With more columns than this fraction of its rows, Z costs more than G itself. */
const MAX_FACTOR_FRACTION = 0.6;
/** What Q still lacks is of the second order in A. */
const CONVERGED_NORM: f64 = 1e-8;
const DIVERGED_NORM: f64 = 1e30;

/** C += factor·A·B for a symmetric result. It reads the upper triangle of C. */
function addSymmetricProduct(factor: f64, A: View, B: View, C: View): void {
  addUpperProduct(factor, A, B, C);
  for (let j = 1; j < C.cols; j++) for (let i = 0; i < j; i++) C.set(j, i, C.get(i, j));
}

function addToDiagonal(A: View, shift: f64): void {
  for (let k = 0; k < A.rows; k++) A.add(k, k, shift);
}

/** G = Z·S·Zᵀ for the first `rank` columns of Z and a corner of S; once `isDense`, G = S. Both are stored as n×n. */
@unmanaged
class InputGramian {
  Z: View;
  S: View;
  rank: i32;
  isDense: bool;

  /** Fills M and `quotient` = (I + G·Q)⁻¹·A, where (I + G·Q)⁻¹·G is Z·M·Zᵀ, or M itself if G is dense. */
  divide(Q: View, A: View, M: View, quotient: View): void {
    const start = mark();
    const S = this.S.square(0, this.rank);
    const Z = this.Z.columnRange(0, this.rank);
    const QZ = this.isDense ? Q : product(Q, Z);
    const K = identity(this.rank);
    addProduct(1, S, this.isDense ? Q : product(Z.transposed, QZ), K);
    const solved = matrix(this.rank, this.isDense ? 2 * this.rank : this.rank);
    copy(S, solved.square(0, this.rank));
    if (this.isDense) copy(A, solved.from(0, this.rank));
    solveByLu(K, solved);
    copy(solved.square(0, this.rank), M);
    copy(this.isDense ? solved.from(0, this.rank) : A, quotient);
    if (!this.isDense) addProduct(-1, Z, product(M, product(QZ.transposed, A)), quotient);
    release(start);
  }

  /** G += factor·Y·M·Yᵀ */
  add(factor: f64, Y: View, M: View): void {
    const n = this.Z.rows;
    const rank = this.rank + Y.cols;
    if (!this.isDense && rank <= MAX_FACTOR_FRACTION * n) {
      copy(Y, this.Z.columnRange(this.rank, rank));
      copy(M, this.S.square(this.rank, rank));
      scaleMatrix(factor, this.S.square(this.rank, rank));
      this.rank = rank;
      return;
    }
    if (!this.isDense) {
      const Z = this.Z.columnRange(0, this.rank);
      const ZS = product(Z, this.S.square(0, this.rank));
      clear(this.S);
      addUpperProduct(1, ZS, Z.transposed, this.S);
      this.rank = n;
      this.isDense = true;
    }
    addSymmetricProduct(factor, product(Y, M), Y.transposed, this.S);
  }
}

function createZeroGramian(n: i32): InputGramian {
  const G = changetype<InputGramian>(allocate(offsetof<InputGramian>()));
  G.Z = matrix(n, n);
  G.S = zeros(n, n);
  G.rank = 0;
  G.isDense = false;
  return G;
}

/**
 * Replaces A, G = B·W·Bᵀ and Q of a continuous equation by those of a discrete one with the same solution, through the
 * Cayley transform with the pole `shift` (Chu, Fan and Lin, "A structure-preserving doubling algorithm for
 * continuous-time algebraic Riccati equations"). G starts as 0.
 */
function applyCayleyTransform(A: View, B: View, W: View, Q: View, shift: f64, G: InputGramian): void {
  const n = A.rows;
  const resolvent = identity(n);
  addToDiagonal(A, -shift);
  solveByLu(A, resolvent);
  const Y = product(resolvent, B);
  const transformed = createZeroGramian(n);
  transformed.add(1, Y, W);
  const M = matrix(transformed.rank, transformed.rank);
  transformed.divide(Q, resolvent, M, A);
  G.add(2 * shift, transformed.isDense ? identity(n) : Y, M);
  const QA = product(Q, A);
  clear(Q);
  addSymmetricProduct(2 * shift, resolvent.transposed, QA, Q);
  scaleMatrix(2 * shift, A);
  addToDiagonal(A, 1);
}

/**
 * Overwrites the symmetric Q with the stabilising solution for G = B·W·Bᵀ, and destroys A. A positive `shift` selects the
 * continuous equation Aᵀ·X + X·A − X·G·X + Q = 0, and should be a typical modulus of the closed-loop poles.
 * Returns whether it converged within `maxDoublings`.
 */
export function solveRiccatiByDoubling(A: View, B: View, W: View, Q: View, shift: f64, maxDoublings: i32): bool {
  const start = mark();
  const n = A.rows;
  const G = createZeroGramian(n);
  const quotient = matrix(n, n);
  const iterationStart = mark();
  if (shift > 0) applyCayleyTransform(A, B, W, Q, shift, G);
  else G.add(1, B, W);
  let size = Infinity;
  for (let doublings = 0; doublings < maxDoublings; doublings++) {
    release(iterationStart);
    const M = matrix(G.rank, G.rank);
    G.divide(Q, A, M, quotient);
    addSymmetricProduct(1, A.transposed, product(Q, quotient), Q);
    const next = product(A, quotient);
    size = computeFrobeniusNorm(next);
    if (!(size > CONVERGED_NORM && size < DIVERGED_NORM)) break;
    G.add(1, G.isDense ? A : product(A, G.Z.columnRange(0, G.rank)), M);
    copy(next, A);
  }
  release(start);
  return size <= CONVERGED_NORM;
}
