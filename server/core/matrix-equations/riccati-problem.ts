// The data of an algebraic Riccati equation, its Hamiltonian, and their diagonal scaling.
import { throwIfCancelled } from "../base/execution-context";
import {
  combineLinearly,
  getDiagonal,
  invertEntries,
  minus,
  plus,
  scaleColumns,
  scaleRows,
  scaleRowsAndColumns,
  symmetrize,
  transpose,
} from "../dense/entrywise";
import { solve } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { computeScaledMaximum, frobeniusNorm, maxAbs } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { scaleSymmetrically } from "./weights";

/** Minimise the integral or sum of xᵀQx + 2xᵀNu + uᵀRu along x' = Ax + Bu, or x⁺ = Ax + Bu. */
export interface RiccatiProblem {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly Q: Matrix;
  readonly R: Matrix;
  readonly N: Matrix;
  readonly discrete: boolean;
}

/** x = diag(states)·x̃ and u = diag(inputs)·ũ. */
export interface DiagonalScaling {
  readonly states: Float64Array;
  readonly inputs: Float64Array;
}

/** A candidate X, with its gain and what it leaves of the equation. */
export interface RiccatiCandidate {
  readonly X: Matrix;
  readonly K: Matrix;
  readonly remainder: Matrix;
  /** The remainder's norm over the sum of the terms' norms. */
  readonly residual: number;
}

export function rescaleRiccatiProblem(
  { A, B, Q, R, N, discrete }: RiccatiProblem,
  { states, inputs }: DiagonalScaling,
): RiccatiProblem {
  const inverse = invertEntries(states);
  return {
    A: scaleRowsAndColumns(A, inverse, states),
    B: scaleRowsAndColumns(B, inverse, inputs),
    Q: scaleSymmetrically(Q, states),
    R: scaleSymmetrically(R, inputs),
    N: scaleRowsAndColumns(N, states, inputs),
    discrete,
  };
}

/** Removes the cross term by the feedback u = −R⁻¹Nᵀx + v. R must be invertible. */
export function toHamiltonian({ A, B, Q, R, N }: RiccatiProblem): Hamiltonian {
  const cross = solve(R, transpose(N));
  return {
    A: minus(A, times(B, cross)),
    G: symmetrize(times(B, solve(R, transpose(B)))),
    Q: symmetrize(minus(Q, times(N, cross))),
  };
}

/**
 * Sets of units to try in turn. The first makes the Hamiltonian smallest, which suits its eigenvalues. The second
 * makes G as large as A, which keeps X near 1 when the inputs have only a weak hold on an unstable mode.
 */
export function listCandidateScalings(problem: RiccatiProblem): DiagonalScaling[] {
  const { A, B, Q, R, discrete } = problem;
  const weighted = scaleColumns(
    B,
    getDiagonal(R).map((weight) => 1 / (Math.sqrt(Math.abs(weight)) || 1)),
  );
  const H = { A, G: timesTranspose(weighted, weighted), Q };
  const balanced = computeSymplecticScaling(H);
  const [a, g, q] = computeScaledBlockMaxima(H, balanced);
  const level = discrete ? 1 : Math.max(a, q) || 1;
  // In discrete time X is at least Q, however cheap the inputs.
  const factors = discrete && q > 1 ? [1 / Math.sqrt(q), 1] : g > 0 ? [1, Math.sqrt(g / level)] : [1];
  return [...new Set(factors.map(roundToPowerOfTwo))].map((factor) => {
    const states = balanced.map((unit) => unit * factor);
    return { states, inputs: computeInputScales(scaleRows(B, invertEntries(states)), R, level) };
  });
}

/** Brings each column of [B; R] to the size `level`. */
function computeInputScales(B: Matrix, R: Matrix, level: number): Float64Array {
  return getDiagonal(R).map((weight, j) => {
    const size = Math.max(maxAbs(B.getColumnView(j)) / level, Math.sqrt(Math.abs(weight) / level));
    return roundToPowerOfTwo(1 / (size || 1));
  });
}

export function evaluateRiccatiCandidate({ A, B, Q, R, N, discrete }: RiccatiProblem, X: Matrix): RiccatiCandidate {
  const [XA, XB] = [times(X, A), times(X, B)];
  const coupling = plus(discrete ? transposeTimes(A, XB) : XB, N);
  const K = solveScaled(discrete ? plus(R, transposeTimes(B, XB)) : R, transpose(coupling));
  const quadraticTerm = times(coupling, K);
  const [first, second] = discrete ? [transposeTimes(A, XA), X] : [XA, transpose(XA)];
  const remainder = symmetrize(plus(combineLinearly(1, first, discrete ? -1 : 1, second), minus(Q, quadraticTerm)));
  const size = [first, second, Q, quadraticTerm].reduce((sum, term) => sum + frobeniusNorm(term), 0);
  return { X, K, remainder, residual: size === 0 ? 0 : frobeniusNorm(remainder) / size };
}

/** R⁻¹M, in the units that make the diagonal of R near 1. */
function solveScaled(R: Matrix, M: Matrix): Matrix {
  const scaling = getDiagonal(R).map((weight) => roundToPowerOfTwo(1 / (Math.sqrt(Math.abs(weight)) || 1)));
  return scaleRows(solve(scaleSymmetrically(R, scaling), scaleRows(M, scaling)), scaling);
}

/** The blocks of H = [A −G; −Q −Aᵀ], which belongs to AᵀX + XA − XGX + Q = 0. */
export interface Hamiltonian {
  readonly A: Matrix;
  readonly G: Matrix;
  readonly Q: Matrix;
}

const MAX_SWEEPS = 100;

const roundToPowerOfTwo = (value: number): number => 2 ** Math.round(Math.log2(value));

export function toHamiltonianMatrix({ A, G, Q }: Hamiltonian): Matrix {
  const n = A.rows;
  const H = new Matrix(2 * n, 2 * n);
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < n; i++) {
      H.set(i, j, A.get(i, j));
      H.set(i, n + j, -G.get(i, j));
      H.set(n + i, j, -Q.get(i, j));
      H.set(n + i, n + j, -A.get(j, i));
    }
  }
  return H;
}

/** The blocks for the states x̃, where x = diag(scaling)·x̃. */
export function scaleHamiltonian({ A, G, Q }: Hamiltonian, scaling: Float64Array): Hamiltonian {
  const inverse = invertEntries(scaling);
  return {
    A: scaleRowsAndColumns(A, inverse, scaling),
    G: scaleSymmetrically(G, inverse),
    Q: scaleSymmetrically(Q, scaling),
  };
}

/** The largest entry of each of those blocks, without forming them. */
function computeScaledBlockMaxima({ A, G, Q }: Hamiltonian, scaling: Float64Array): number[] {
  const inverse = invertEntries(scaling);
  return [
    computeScaledMaximum(A, inverse, scaling),
    computeScaledMaximum(G, inverse, inverse),
    computeScaledMaximum(Q, scaling, scaling),
  ];
}

/**
 * Units for the states, all powers of two, that make the entries of H small. Unlike general balancing, a change of
 * units keeps H Hamiltonian (Benner, "Symplectic balancing of Hamiltonian matrices", 2001).
 */
export function computeSymplecticScaling(H: Hamiltonian): Float64Array {
  const scaling = new Float64Array(H.A.rows).fill(1);
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    throwIfCancelled();
    const before = scaling.slice();
    const level = balanceWeights(H, scaling);
    for (let state = 0; state < scaling.length; state++) scaling[state] *= findBestFactor(H, scaling, state, level);
    if (scaling.every((unit, state) => Math.abs(Math.log2(unit / before[state])) < 0.05)) break;
  }
  return scaling.map(roundToPowerOfTwo);
}

/** Moves all units together until G and Q are alike in size, which one state at a time does too slowly. */
function balanceWeights(H: Hamiltonian, scaling: Float64Array): number {
  const [a, g, q] = computeScaledBlockMaxima(H, scaling);
  const level = Math.max(a, Math.sqrt(g) * Math.sqrt(q)) || 1;
  const ratio = g > 0 && q > 0 ? Math.sqrt(g) / Math.sqrt(q) : g > 0 ? g / level : q > 0 ? level / q : 1;
  for (let state = 0; state < scaling.length; state++) scaling[state] *= Math.sqrt(ratio);
  return level;
}

/** The factor f on one unit that evens out the entries it enlarges (by f or f²) and those it shrinks. */
function findBestFactor({ A, G, Q }: Hamiltonian, scaling: Float64Array, i: number, level: number): number {
  let outgoing = 0;
  let incoming = 0;
  const [a, g, q, n] = [A.data, G.data, Q.data, A.rows];
  for (let j = 0, at = i * n; j < n; j++, at++) {
    if (j === i) continue;
    const inverse = 1 / scaling[j];
    outgoing += Math.abs(a[at]) * inverse + Math.abs(q[at]) * scaling[j];
    incoming += Math.abs(a[i + j * n]) * scaling[j] + Math.abs(g[at]) * inverse;
  }
  const grows = outgoing * scaling[i] + Math.abs(Q.get(i, i)) * scaling[i] ** 2;
  const shrinks = incoming / scaling[i] + Math.abs(G.get(i, i)) / scaling[i] ** 2;
  if (grows === 0 && shrinks === 0) return 1;
  // A state coupled one way only has no best unit; its coupling is brought to the size of the rest.
  const target = Math.abs(A.get(i, i)) || level / 4;
  const ratio = grows === 0 ? shrinks / target : shrinks === 0 ? target / grows : Math.sqrt(shrinks / grows);
  return Math.sqrt(ratio);
}
