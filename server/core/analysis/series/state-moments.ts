// Time moments from state equations, never through polynomials.
import { concatenate } from "../../algebra/indexing";
import { mapRealAndImaginary, toComplex, toFull } from "../../algebra/numeric";
import type { Complex } from "../../base/complex";
import { throwIfCancelled } from "../../base/execution-context";
import { getBlock } from "../../dense/blocks";
import { complexLu } from "../../dense/complex-lu";
import { addComplex, negate, scaleByComplex, subtractComplex } from "../../dense/entrywise";
import { ComplexMatrix, Matrix, type Dense } from "../../dense/matrix";
import { multiplyComplex, times } from "../../dense/product";
import { withDelaysInside } from "../../systems/delay-channels";
import { getDcPoint } from "../../systems/factorize";
import { asSparseModel, isLargeSparse } from "../../systems/linear-system";
import { computeMinimalRealization } from "../../systems/minimal";
import type { Realization } from "../../systems/realization";
import { getDelayDecomposition, getProperSplit } from "../../systems/realize";
import { getShiftedSolver, solveAccurately } from "../../systems/shifted-solver";
import type { StateSpace } from "../../systems/state-space";
import { markPolesAtDc } from "../dc-gain";
import { projectPortsOnFinitePart, solveMass } from "../large/finite-part";
import { expandDelaySeries, type Series } from "./scalar-series";
import * as z from "../../base/complex";

/** `undefined` when G has a pole at the point. */
export function computeStateMoments(system: StateSpace, n: number, point: Complex): ComplexMatrix[] | undefined {
  const { core, times } = withDelaysInside(getDelayDecomposition(system));
  if (times.length === 0 && asSparseModel(core)) {
    const solved = computeSparseMoments(core, n, point);
    if (solved || isLargeSparse(core)) return solved;
  }
  const { proper, polynomial } = getProperSplit(core);
  const delaySeries = times.map((delay) => expandDelaySeries(delay, point, n));
  const direct = shiftMatrixPolynomial([proper.D, ...polynomial], point);
  const moments = (realization: Realization): ComplexMatrix[] | undefined =>
    computeLoopMoments(realization, direct, delaySeries, n, point);
  // A mode at the point that is hidden from the inputs or the outputs is no pole of G.
  return moments(proper) ?? moments(computeMinimalRealization(proper));
}

/** The coefficients of Σ Pₖsᵏ in powers of s − point, by repeated synthetic division. */
function shiftMatrixPolynomial(ascending: readonly Matrix[], point: Complex): ComplexMatrix[] {
  const terms = ascending.map(toComplex);
  for (let first = 0; first < terms.length; first++)
    for (let k = terms.length - 2; k >= first; k--)
      terms[k] = addComplex(terms[k], scaleByComplex(terms[k + 1], point));
  return terms;
}

const getSubmatrix = ({ re, im }: ComplexMatrix, ...bounds: [number, number, number, number]): ComplexMatrix =>
  new ComplexMatrix(getBlock(re, ...bounds), getBlock(im, ...bounds));
const getRows = (M: ComplexMatrix, from: number, to = M.rows): ComplexMatrix => getSubmatrix(M, from, to, 0, M.cols);
const getColumns = (M: ComplexMatrix, from: number, to = M.cols): ComplexMatrix => getSubmatrix(M, 0, M.rows, from, to);
const joinBlocks = (...grid: ComplexMatrix[][]): ComplexMatrix => toComplex(toFull(concatenate(grid)));

/**
 * Compares powers of s − point in (sI − A)x = B·[u; w], [y; z] = Cx + D(s)·[u; w] and w = Δ(s)·z. Every power solves
 * for [x; w] with the same matrix, which is regular even where only the delayed loop moves a pole off the point.
 */
function computeLoopMoments(
  system: Realization,
  D: readonly ComplexMatrix[],
  delaySeries: readonly Series[],
  n: number,
  point: Complex,
): ComplexMatrix[] | undefined {
  const [A, B, C] = [system.A, system.B, system.C].map(toComplex);
  const [states, q] = [A.rows, delaySeries.length];
  const [m, p, size] = [B.cols - q, C.rows - q, states + q];
  const Δ = (k: number): ComplexMatrix =>
    ComplexMatrix.build(q, q, (i, j) => (i === j ? delaySeries[i][k] : z.complex(0)));
  const outputMatrix = joinBlocks([C, getColumns(D[0], m)]);
  const diagonal = ComplexMatrix.build(size, size, (i, j) =>
    i !== j ? z.complex(0) : i < states ? point : z.complex(1),
  );
  const factors = complexLu(
    subtractComplex(diagonal, joinBlocks([A, getColumns(B, m)], [multiplyComplex(Δ(0), getRows(outputMatrix, p))])),
  );
  // In dense coordinates, rounding leaves an integrator a pivot that looks sound.
  const atDc = z.distance(point, getDcPoint(system.dt)) === 0;
  if (factors.singular || (atDc && factors.reciprocalCondition() < 1e-13 && markPolesAtDc(system).includes(true))) {
    return undefined;
  }

  const [outputs, delayOutputs]: ComplexMatrix[][] = [[], []];
  let rightSide = getColumns(B, 0, m);
  for (let k = 0; k < n; k++) {
    throwIfCancelled();
    let known = k < D.length ? getColumns(D[k], 0, m) : ComplexMatrix.zeros(p + q, m);
    for (let j = 1; j <= k && j < D.length; j++)
      known = addComplex(known, multiplyComplex(getColumns(D[j], m), delayOutputs[k - j]));
    let delayed = multiplyComplex(Δ(0), getRows(known, p));
    for (let j = 1; j <= k && q > 0; j++)
      delayed = addComplex(delayed, multiplyComplex(Δ(j), getRows(outputs[k - j], p)));
    const solution = factors.solve(joinBlocks([rightSide], [delayed]));
    outputs.push(addComplex(multiplyComplex(outputMatrix, solution), known));
    delayOutputs.push(getRows(solution, states));
    rightSide = scaleByComplex(getRows(solution, 0, states), z.complex(-1));
  }
  return outputs.map((output) => getRows(output, 0, p));
}

// Moments of a sparse model: one factorisation, and a solve for each.

/** cₖ = C·(−M⁻¹E)ᵏ·M⁻¹B with M = point·E − A, and D in the first. `undefined` when the point is a pole. */
function computeSparseMoments(system: StateSpace, n: number, point: z.Complex): ComplexMatrix[] | undefined {
  const solver = getShiftedSolver(system);
  const factors = solver.tryAt(point);
  if (!factors || factors.reciprocalCondition() < Number.EPSILON) return undefined;
  const moments: ComplexMatrix[] = [];
  for (let right: Dense = system.B; moments.length < n;) {
    throwIfCancelled();
    const X = solveAccurately(factors, right);
    const direct = scaleByComplex(toComplex(system.D), z.complex(moments.length === 0 ? 1 : 0));
    moments.push(addComplex(multiplyComplex(system.C, X), direct));
    right = mapRealAndImaginary(X, (part) => negate(solver.timesE(part)));
  }
  return moments;
}

/** D, then C·(E⁻¹A)ᵏ·E⁻¹B for k < n. */
export function computeSparseMarkovParameters(system: StateSpace, n: number): Matrix[] {
  const { B, C, D } = projectPortsOnFinitePart(system);
  const terms = [D];
  for (let right = B; terms.length <= n;) {
    throwIfCancelled();
    const X = solveMass(system, right);
    terms.push(times(C, X));
    right = getShiftedSolver(system).timesA(X);
  }
  return terms;
}
