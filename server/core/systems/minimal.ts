// Minimal realizations: duplicate states are merged, then each time scale is reduced separately.
import * as z from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { lazy } from "../base/memo";
import { findIrreducibleBlocks, getPrincipalSubmatrix } from "../dense/balance";
import { getColumnRange, hstack, selectRows } from "../dense/blocks";
import { complexLu } from "../dense/complex-lu";
import { computeModuli, isZeroMatrix, minus, negate, plus, scale, shiftDiagonal } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { oneNorm } from "../dense/norms";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { ENTRY_ERROR } from "../dense/spectrum";
import { getModeGroups, isSimple, type Side } from "./controllability-tests";
import { computeReachableSubspace, findConnectedStates, hasCostlyModes } from "./reachable";
import { joinInParallel, keepStates, project, toDualSystem, type Realization } from "./realization";
import { equilibrate } from "./scaling";
import { separateTimeScales, toMagnitudes, type BoundedRealization } from "./time-scales";

// Copies of one subsystem, as sums and concatenations create them. Merging them takes no rank decision and no change
// of basis, so the sparsity, the poles and the relative degree stay exact.

const DUPLICATE_TOLERANCE = 8 * Number.EPSILON;

/** Merges equal diagonal blocks of A whose inputs, or whose outputs, are proportional. Without any, returns `system`. */
function mergeDuplicateStates(system: Realization): Realization {
  const byInputs = mergeByInputs(system);
  const transposed = toDualSystem(byInputs);
  const byOutputs = mergeByInputs(transposed);
  return byOutputs === transposed ? byInputs : mergeDuplicateStates(toDualSystem(byOutputs));
}

function mergeByInputs(system: Realization): Realization {
  const n = system.A.rows;
  const blocks = findIrreducibleBlocks(system.A).reverse();
  if (blocks.length < 2) return system;
  const [AB, C] = [hstack(system.A, system.B), system.C.copy()];
  const kept: { states: number[]; dynamics: Matrix; drive: Float64Array }[] = [];
  /** The rows of [A B] for `states`, without their own diagonal block. */
  const getDrive = (states: number[]): Float64Array => {
    const rows = selectRows(AB, states);
    for (const state of states) rows.getColumnView(state).fill(0);
    return rows.data;
  };
  // Upstream blocks come first, so a block's drive is final when it is visited.
  for (const states of blocks) {
    throwIfCancelled();
    const [dynamics, drive] = [getPrincipalSubmatrix(system.A, states), getDrive(states)];
    let ratio: number | undefined;
    const original = kept.find((candidate) => {
      if (!isEqual(candidate.dynamics, dynamics)) return false;
      ratio = findRatio(drive, candidate.drive);
      return ratio !== undefined;
    });
    if (original && ratio !== undefined) {
      for (const M of [AB, C]) moveColumns(M, states, original.states, ratio);
    } else {
      kept.push({ states, dynamics, drive });
    }
  }
  if (kept.length === blocks.length) return system;
  const remaining = kept.flatMap(({ states }) => states).sort((a, b) => a - b);
  return keepStates({ ...system, A: getColumnRange(AB, 0, n), C }, remaining);
}

const isEqual = (X: Matrix, Y: Matrix): boolean => X.rows === Y.rows && X.data.every((x, k) => x === Y.data[k]);

/** The factor with x = factor·y in every entry, to rounding; `undefined` if there is none. */
function findRatio(x: Float64Array, y: Float64Array): number | undefined {
  const pivot = y.findIndex((entry) => entry !== 0);
  const ratio = pivot < 0 ? 0 : x[pivot] / y[pivot];
  return x.every((entry, k) => Math.abs(entry - ratio * y[k]) <= DUPLICATE_TOLERANCE * Math.abs(entry))
    ? ratio
    : undefined;
}

/** Adds `ratio` times the `sources` columns to the `targets` columns, and sets them to 0. */
function moveColumns(M: Matrix, sources: readonly number[], targets: readonly number[], ratio: number): void {
  sources.forEach((index, k) => {
    const [source, target] = [M.getColumnView(index), M.getColumnView(targets[k])];
    source.forEach((entry, i) => {
      const sum = target[i] + ratio * entry;
      target[i] = Math.abs(sum) <= DUPLICATE_TOLERANCE * Math.abs(target[i]) ? 0 : sum;
    });
    source.fill(0);
  });
}

// The minimal realization of a system whose poles are all at the origin. It has no time scale, so a normwise rank
// tolerance has no meaning. Each Markov parameter is compared with its own rounding-error bound instead.

const CHAIN_TOLERANCE = 200 * Number.EPSILON;

/** One column of the transfer matrix: `values[k][i]` is the coefficient of 1/sᵏ⁺¹ at output i. */
interface Column {
  readonly input: number;
  readonly values: Float64Array[];
  /** The rounding error of each value is proportional to these. */
  readonly magnitudes: Float64Array[];
}

/** A column that became a Jordan chain, which starts at the state `offset`. */
interface Chain extends Column {
  readonly pivotRow: number;
  readonly offset: number;
}

/** Whether a permutation makes A strictly triangular. */
function isIntegratorNetwork(A: Matrix): boolean {
  for (let k = 0; k < A.rows; k++) if (A.get(k, k) !== 0) return false;
  return findIrreducibleBlocks(A).length === A.rows;
}

/**
 * A minimal realization in Jordan form, so that every pole stays exactly 0. A must pass `isIntegratorNetwork`.
 * @param tolerance A sum that cancels to this fraction of its terms counts as 0.
 */
function reduceIntegratorChains({ system, magnitudes }: BoundedRealization, tolerance = 0): Realization {
  const threshold = Math.max(tolerance, CHAIN_TOLERANCE);
  const byColumns = reduceColumns(system, magnitudes, threshold);
  const byRows = reduceColumns(toDualSystem(system), toDualSystem(magnitudes), threshold);
  // Each nonzero entry of B beyond one per chain is an elimination step, which amplifies rounding errors.
  const countSteps = ({ B }: Realization): number => B.data.filter((entry) => entry !== 0).length;
  return countSteps(byRows) < countSteps(byColumns) ? toDualSystem(byRows) : byColumns;
}

/**
 * Subtracts multiples of sᵏ times one column from another until the coefficients of the highest pole orders are
 * linearly independent. The McMillan degree is then the sum of those orders.
 */
function reduceColumns(system: Realization, magnitudes: Realization, threshold: number): Realization {
  const pending = computeMarkovColumns(system, magnitudes);
  const chains: Chain[] = [];
  const inputEntries: [state: number, input: number, weight: number][] = [];
  let stateCount = 0;
  for (const column of pending) removeRoundingErrors(column, threshold);
  while (pending.length > 0) {
    throwIfCancelled();
    const [column] = pending.sort((a, b) => b.values.length - a.values.length);
    const length = column.values.length;
    if (length === 0) break;
    for (const chain of chains) {
      if (column.values.length < length) break;
      const weight = eliminateLeadingEntry(column, chain);
      inputEntries.push([chain.offset + chain.values.length - length, column.input, weight]);
      removeRoundingErrors(column, threshold);
    }
    if (column.values.length < length) continue;
    pending.shift();
    chains.push({ ...column, pivotRow: selectPivotRow(column), offset: stateCount });
    inputEntries.push([stateCount, column.input, 1]);
    stateCount += length;
  }
  const [A, B] = [new Matrix(stateCount, stateCount), new Matrix(stateCount, system.B.cols)];
  const C = new Matrix(system.C.rows, stateCount);
  for (const [state, input, weight] of inputEntries) B.set(state, input, weight);
  for (const { values, offset } of chains) {
    values.forEach((coefficients, k) => C.getColumnView(offset + k).set(coefficients));
    for (let k = 1; k < values.length; k++) A.set(offset + k, offset + k - 1, 1);
  }
  return { ...system, A, B, C };
}

function computeMarkovColumns(system: Realization, magnitudes: Realization): Column[] {
  const columns = Array.from({ length: system.B.cols }, (_, input): Column => ({ input, values: [], magnitudes: [] }));
  let [X, bound] = [system.B, magnitudes.B];
  for (let k = 0; k < system.A.rows && !isZeroMatrix(X); k++) {
    throwIfCancelled();
    const [parameter, magnitude] = [times(system.C, X), times(magnitudes.C, bound)];
    for (const column of columns) {
      column.values.push(parameter.getColumnView(column.input));
      column.magnitudes.push(magnitude.getColumnView(column.input));
    }
    [X, bound] = [times(system.A, X), times(magnitudes.A, bound)];
  }
  return columns;
}

/** Sets each value within `threshold` of its magnitude to 0, and removes the leading coefficients that are all 0. */
function removeRoundingErrors({ values, magnitudes }: Column, threshold: number): void {
  values.forEach((coefficients, k) =>
    coefficients.forEach((value, i) => {
      if (Math.abs(value) <= threshold * magnitudes[k][i]) coefficients[i] = 0;
    }),
  );
  values.length = values.findLastIndex((coefficients) => coefficients.some((value) => value !== 0)) + 1;
}

/** Zeroes the leading coefficient of `column` in the pivot row of `chain`, and returns the multiplier. */
function eliminateLeadingEntry({ values, magnitudes }: Column, chain: Chain): number {
  const [last, shift, row] = [values.length - 1, chain.values.length - values.length, chain.pivotRow];
  const pivot = chain.values[last + shift][row];
  const weight = values[last][row] / pivot;
  if (weight === 0) return 0;
  const weightMagnitude =
    (magnitudes[last][row] + Math.abs(weight) * chain.magnitudes[last + shift][row]) / Math.abs(pivot);
  values.forEach((coefficients, k) =>
    chain.values[k + shift].forEach((value, i) => {
      coefficients[i] -= weight * value;
      const propagated = Math.max(Math.abs(weight) * chain.magnitudes[k + shift][i], weightMagnitude * Math.abs(value));
      magnitudes[k][i] = Math.max(magnitudes[k][i], propagated);
    }),
  );
  return weight;
}

/** The output whose leading coefficient is largest relative to its error bound. */
function selectPivotRow({ values, magnitudes }: Column): number {
  const last = values.length - 1;
  const ratios = values[last].map((value, i) => (value === 0 ? 0 : Math.abs(value) / magnitudes[last][i]));
  return ratios.indexOf(Math.max(...ratios));
}

/** The states that nonzero entries join to both an input and an output. Dropping the others rounds nothing. */
export function findStructurallyMinimalStates(system: Realization): number[] {
  const seen = new Set(findConnectedStates(system, "outputs"));
  return findConnectedStates(system, "inputs").filter((state) => seen.has(state));
}

function keepLinkedStates(system: Realization): Realization {
  const states = findStructurallyMinimalStates(system);
  return states.length === system.A.rows ? system : keepStates(system, states);
}

/**
 * The controllable and observable part, decided for each time scale separately. A minimal system is returned itself.
 * @param tolerance The relative size of a coupling that counts as none. The default removes only what rounding explains.
 */
export function computeMinimalRealization(system: Realization, tolerance?: number): Realization {
  const linked = keepLinkedStates(mergeDuplicateStates(keepLinkedStates(system)));
  if (linked.A.rows === 0) return linked;
  const source = equilibrate(linked).system;
  const shift = system.dt > 0 ? 1 : 0;
  const bounded = toBoundedRealization(source, shift);
  const parts = hasCostlyModes(source.A) ? [bounded] : separateTimeScales(bounded, shift * ENTRY_ERROR);
  const unsplit = lazy(() => removeHiddenModes(source, source, tolerance));
  if (parts.length === 1 && !isIntegratorNetwork(bounded.system.A)) return unsplit() === source ? linked : unsplit();
  const { A, B, C } = joinInParallel(
    parts.map((part) => {
      const isChain = isIntegratorNetwork(part.system.A);
      const minimal = isChain
        ? reduceIntegratorChains(part, tolerance)
        : removeHiddenModes(part.system, part.magnitudes, tolerance);
      if (minimal.A.rows === part.system.A.rows) return part.system;
      // The residues of a long chain of lags fall below rounding, and only the unsplit system shows that it is minimal.
      const hasSimplePoles = !isChain && getModeGroups(part.system.A).every((group) => isSimple(part.system.A, group));
      return hasSimplePoles && unsplit() === source ? part.system : minimal;
    }),
  );
  if (A.rows === linked.A.rows) return linked;
  // A fast part that the slow ones nearly cancel, as after a long chain of integrators, can be lost in their rounding.
  const rates = parts
    .map((part) => Math.max(0, ...computeEigenvalues(part.system.A).map(z.abs)))
    .filter((rate) => rate > 0);
  const isAccurate = parts.length === 1 || haveSameResponse(bounded.system, { ...bounded.system, A, B, C }, rates);
  if (!isAccurate)
    return haveSameResponse(bounded.system, toBoundedRealization(unsplit(), shift).system, rates) ? unsplit() : linked;
  return { A: shiftDiagonal(A, shift), B, C, D: system.D, dt: system.dt };
}

/** A relative difference in the response that rounding cannot explain. */
const GROSS_ERROR = 1e-2;
/** Above this order, a comparison by dense solves would cost more than the reduction. */
const MAX_VERIFIED_ORDER = 100;

/** Compares the transfer matrices at a point of each of the magnitudes `rates`. */
function haveSameResponse(original: Realization, reduced: Realization, rates: readonly number[]): boolean {
  if (original.A.rows > MAX_VERIFIED_ORDER || reduced.A.rows === 0) return true;
  return rates.every((rate) => {
    const [expected, actual] = [original, reduced].map((system) => evaluateAtRate(system, rate));
    const difference = oneNorm(minus(actual.value, expected.value));
    return !(difference > GROSS_ERROR * oneNorm(expected.value) + 1e3 * expected.errorBound);
  });
}

/** [Re G, Im G] at s = rate·exp(i), a direction in which no pole is likely to lie, and what rounding in A does to it. */
function evaluateAtRate({ A, B, C, D }: Realization, rate: number): { value: Matrix; errorBound: number } {
  const identity = Matrix.identity(A.rows);
  const shifted = new ComplexMatrix(shiftDiagonal(negate(A), rate * Math.cos(1)), scale(identity, rate * Math.sin(1)));
  const resolvent = complexLu(shifted).solve(new ComplexMatrix(identity));
  const magnitudes = computeModuli(resolvent);
  const sensitivity = times(toMagnitudes(C), magnitudes, computeModuli(shifted), magnitudes, toMagnitudes(B));
  return {
    value: hstack(plus(times(C, resolvent.re, B), D), times(C, resolvent.im, B)),
    errorBound: Number.EPSILON * oneNorm(sensitivity),
  };
}

/** The system with A − shift·I, whose integrators are at 0 in either time domain and count as exact. */
function toBoundedRealization({ A, B, C, D }: Realization, shift: number): BoundedRealization {
  const system = { A: shift === 0 ? A : shiftDiagonal(A, -shift), B, C, D, dt: 0 };
  const magnitudes = { A: toMagnitudes(system.A), B: toMagnitudes(B), C: toMagnitudes(C), D, dt: 0 };
  for (let k = 0; k < A.rows; k++) {
    if (system.A.get(k, k) !== 0) magnitudes.A.set(k, k, magnitudes.A.get(k, k) + shift);
  }
  return { system, magnitudes };
}

/** By orthogonal projections. The norms of the matrices of `magnitudes` set the level of rounding errors. */
function removeHiddenModes(system: Realization, magnitudes: Realization, tolerance?: number): Realization {
  // What a rotation leaves of an exact zero would turn an integrator into a slow pole.
  const rounding = 4 * Number.EPSILON * oneNorm(magnitudes.A);
  // The second rank decision inherits the error of the first basis, so the side with less cancellation goes first.
  const [inputRatio, outputRatio] = (["B", "C"] as const).map((key) => oneNorm(system[key]) / oneNorm(magnitudes[key]));
  const sides: Side[] = inputRatio < 0.1 * outputRatio ? ["outputs", "inputs"] : ["inputs", "outputs"];
  let part = system;
  for (const side of sides) {
    const basis = computeReachableSubspace(part, side, tolerance, magnitudes);
    if (basis.cols === basis.rows) continue;
    part = project(part, basis, basis);
    part = { ...part, A: part.A.map((entry) => (Math.abs(entry) <= rounding ? 0 : entry)) };
  }
  return part;
}
