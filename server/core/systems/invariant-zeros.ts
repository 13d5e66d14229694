// Emami-Naeini and Van Dooren, "Computation of zeros of linear multivariable systems" (1982).
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { balanceMatrix, getPrincipalSubmatrix, listIndices } from "../dense/balance";
import { getColumnRange, getRowRange, hstack, selectColumns, selectRows, vstack } from "../dense/blocks";
import { isZeroMatrix, minus, scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import type { Matrix } from "../dense/matrix";
import { maxAbs, oneNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { createReflector, reflectColumns, reflectRows } from "../dense/qr";
import { computeGeneralizedEigenvalues } from "../dense/qz";
import { computeRefinedEigenvalues } from "../dense/spectrum";
import { svd } from "../dense/svd";
import { computeOrthogonalComplement } from "./controllability-tests";
import { toDualSystem, type Realization } from "./realization";
import { computeColumnScaling, equilibrate } from "./scaling";

/** The finite points where [A − sI, B; C, D] loses rank, for any numbers of inputs and outputs, in descending order. */
export function computeInvariantZeros(system: Realization): Complex[] {
  const size = oneNorm(equilibrate(system).system.A) || 1;
  const scaled = scaleChannels(equilibrate(system).system, size);
  const wide = deflate(scaled, size);
  const square = wide.D.rows === wide.D.cols ? wide : toDualSystem(deflate(toDualSystem(wide), size));
  return computeBiproperZeros(square, size).sort(z.compareDescending);
}

/** Zeros do not depend on the units of inputs and outputs, so each is made as strong as A. */
function scaleChannels(system: Realization, size: number): Realization {
  const byOutput = ({ A, B, C, D, dt }: Realization, rows: Matrix): Realization => {
    const factors = computeColumnScaling(transpose(rows), size);
    return { A, B, C: scaleRows(C, factors), D: scaleRows(D, factors), dt };
  };
  const first = byOutput(system, system.C);
  const factors = computeColumnScaling(vstack(first.B, first.D), size);
  const second = { ...first, B: scaleColumns(first.B, factors), D: scaleColumns(first.D, factors) };
  return byOutput(second, hstack(second.C, second.D));
}

/** A smaller system with the same finite zeros, whose D has full row rank. */
function deflate(system: Realization, size: number): Realization {
  const rounding = 20 * Math.sqrt(system.A.rows + 1) * Number.EPSILON * size;
  let { A, B, C, D } = system;
  let noise = rounding;
  while (D.rows > 0) {
    throwIfCancelled();
    const direct = computeDominantBasis(D, noise);
    if (direct.basis.cols === D.rows) break;
    // Outputs that no input feeds directly are zero only if the states they see are zero.
    const seen = computeDominantBasis(transposeTimes(C, computeOrthogonalComplement(direct.basis)), rounding);
    [C, D] = [transposeTimes(direct.basis, C), transposeTimes(direct.basis, D)];
    if (seen.basis.cols === 0) break;
    [A, B] = [A.copy(), B.copy()];
    const { pinned, exact } = alignStates(A, B, C, seen.basis);
    // Holding those states at zero makes their derivatives the new outputs.
    const free = listIndices(A.rows).filter((k) => !pinned.includes(k));
    C = selectColumns(vstack(selectRows(A, pinned), C), free);
    D = vstack(selectRows(B, pinned), D);
    [A, B] = [getPrincipalSubmatrix(A, free), selectRows(B, free)];
    // A direction read from a weak output carries that much more error into the next D.
    if (!exact) noise = Math.min(noise * Math.max(1, size / seen.weakest), 1e-10 * size);
  }
  return { A, B, C, D, dt: system.dt };
}

/** An orthonormal basis for the range of M, leaving out singular values up to `minSingularValue`. */
function computeDominantBasis(M: Matrix, minSingularValue: number): { basis: Matrix; weakest: number } {
  if (isZeroMatrix(M)) return { basis: getColumnRange(M, 0, 0), weakest: 0 };
  const { U, values } = svd(M);
  const rank = values.filter((value) => value > minSingularValue).length;
  return { basis: getColumnRange(U, 0, rank), weakest: values[rank - 1] };
}

/** Changes the states, in place, so that each of the orthonormal directions is one of them. */
function alignStates(A: Matrix, B: Matrix, C: Matrix, directions: Matrix): { pinned: number[]; exact: boolean } {
  const pinned: number[] = [];
  let exact = true;
  for (let k = 0; k < directions.cols; k++) {
    const direction = directions.getColumnView(k).slice();
    for (const state of pinned) direction[state] = 0;
    // Reflecting onto the largest entry leaves a direction that is already a state untouched.
    const largest = maxAbs(direction);
    const state = direction.findIndex((entry) => Math.abs(entry) === largest);
    const H = createReflector(direction, state);
    for (const M of [A, B, directions]) reflectRows(M, H, 0);
    for (const M of [A, C]) reflectColumns(M, H, 0);
    pinned.push(state);
    exact &&= H.tau === 0;
  }
  return { pinned, exact };
}

/** The eigenvalues of A − BD⁻¹C; from a pencil when a small D would drown A in that sum. */
function computeBiproperZeros({ A, B, C, D }: Realization, size: number): Complex[] {
  if (A.rows === 0) return [];
  if (D.data.length === 0) return computeRefinedEigenvalues(balanceMatrix(A).A);
  const factors = D.rows === D.cols ? lu(D) : undefined;
  if (factors && !factors.singular) {
    const F = balanceMatrix(minus(A, times(B, factors.solve(C)))).A;
    if (oneNorm(F) <= 1e4 * size) return computeRefinedEigenvalues(F);
  }
  const outputNullSpace = getColumnRange(computeOrthogonalComplement(transpose(hstack(C, D))), 0, A.rows);
  const zeros = computeGeneralizedEigenvalues(
    times(hstack(A, B), outputNullSpace),
    getRowRange(outputNullSpace, 0, A.rows),
  );
  return zeros.filter((zero) => Number.isFinite(z.abs(zero)));
}
