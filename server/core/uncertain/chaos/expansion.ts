// Chaos expansions E[ψ_α·f] of vectors and matrices by the tensor Gauss rule, and Galerkin projections of the
// matrices.
import { reportProgress, throwIfCancelled } from "../../base/execution-context";
import { checkAllocationLimit } from "../../base/limits";
import { getRowRange } from "../../dense/blocks";
import { Matrix } from "../../dense/matrix";
import { fromTriplets, getColumnIndices, SparseBuilder, toSparse, type SparseMatrix } from "../../sparse/sparse-matrix";
import type { StateMatrix } from "../../systems/state-space";
import { computeGaussRule, listMultiIndices, type ChaosBasis, type MultiIndex } from "./basis";

/** f at a value of each variable. A result may be longer than earlier ones, whose further entries were 0. */
export type Sampler = (values: readonly number[]) => Float64Array;

/** A coefficient with less than this fraction of the largest of the same entry is rounding. */
const COEFFICIENT_DROP_TOLERANCE = 1e-13;

/** The values at the germs' 0, which is a node of the rule. */
export const getCenterValues = ({ variables }: ChaosBasis): number[] => variables.map((variable) => variable.at(0));

/** For each index of the last `variables` variables: its first degree, and the position of the rest among their indices. */
function splitIndices(variables: number, degree: number): { first: number; rest: number }[] {
  const positions = new Map(listMultiIndices(variables - 1, degree).map((index, position) => [index.join(), position]));
  return listMultiIndices(variables, degree).map(([first, ...rest]) => ({
    first,
    rest: positions.get(rest.join()) as number,
  }));
}

function withRows(M: Matrix, rows: number): Matrix {
  if (rows <= M.rows) return M;
  const longer = new Matrix(rows, M.cols);
  for (let j = 0; j < M.cols; j++) longer.getColumnView(j).set(M.getColumnView(j));
  return longer;
}

function dropNegligible({ rows, cols, data }: Matrix): void {
  for (let i = 0; i < rows; i++) {
    let largest = 0;
    for (let j = 0; j < cols; j++) largest = Math.max(largest, Math.abs(data[i + j * rows]));
    for (let j = 0; j < cols; j++)
      if (Math.abs(data[i + j * rows]) < COEFFICIENT_DROP_TOLERANCE * largest) data[i + j * rows] = 0;
  }
}

/**
 * A row for each entry of f, and a column for each of `listMultiIndices(variables, degree)`. The sum goes one variable at a
 * time, so a node costs one step for each degree, not for each index. What it sums is f − f(centre), so an entry that
 * does not vary comes out exactly.
 */
export function expandInChaos(basis: ChaosBasis, degree: number, sample: Sampler): Matrix {
  const { variables, points } = basis;
  const values = getCenterValues(basis);
  const center = sample(values);
  if (points === 1) return Matrix.wrapColumn(center);
  const splits = variables.map((_, m) => splitIndices(variables.length - m, degree));
  checkAllocationLimit(center.length, splits[0].length);
  const rules = variables.map(({ germ }) => computeGaussRule(germ, points));
  let done = 0;

  const sampleDeviation = (): Matrix => {
    reportProgress("Expanding in the chaos basis", done++ / points ** variables.length);
    const entries = sample(values).map((entry, k) => entry - (center[k] ?? 0));
    return Matrix.wrapColumn(entries);
  };
  const sumFromVariable = (m: number): Matrix => {
    if (m === variables.length) return sampleDeviation();
    let sum = new Matrix(center.length, splits[m].length);
    for (const { node, weight, psi } of rules[m]) {
      values[m] = variables[m].at(node);
      const inner = sumFromVariable(m + 1);
      sum = withRows(sum, inner.rows);
      splits[m].forEach(({ first, rest }, j) => {
        const [factor, to, from] = [weight * psi[first], j * sum.rows, rest * inner.rows];
        for (let i = 0; i < inner.rows; i++) sum.data[to + i] += factor * inner.data[from + i];
      });
    }
    return sum;
  };
  const coefficients = sumFromVariable(0);
  center.forEach((entry, i) => (coefficients.data[i] += entry));
  dropNegligible(coefficients);
  return coefficients;
}

// Matrices whose entries are polynomials in the germs, and their Galerkin projections on a chaos basis.

/** M(ξ) = Σ ψ_α(ξ)·M_α */
export interface RandomMatrix {
  /** Stored wherever some M_α is not zero. Its values mean nothing. */
  readonly pattern: SparseMatrix;
  /** The M_α that are not zero, each with a value for every stored entry of the pattern. */
  readonly terms: readonly Term[];
}

interface Term {
  readonly alpha: MultiIndex;
  readonly values: Float64Array;
}

/** Numbers the positions at which a matrix has been seen to be nonzero. */
class SparsityPattern {
  private readonly slots = new Map<number, number>();

  constructor(
    private readonly rows: number,
    private readonly cols: number,
    private readonly allocateSlot: () => number,
  ) {}

  read(M: StateMatrix, entries: number[]): void {
    const storeEntry = (index: number, value: number): void => {
      if (value === 0) return;
      const slot = this.slots.get(index) ?? this.allocateSlot();
      if (slot === entries.length) this.slots.set(index, slot);
      entries[slot] = value;
    };
    if (M.kind === "matrix") M.data.forEach((value, index) => storeEntry(index, value));
    else getColumnIndices(M).forEach((col, k) => storeEntry(M.rowIndex[k] + col * this.rows, M.re[k]));
  }

  toRandomMatrix(coefficients: Matrix, alphas: readonly MultiIndex[]): RandomMatrix {
    const indices = [...this.slots.keys()];
    const [i, j] = [indices.map((index) => index % this.rows), indices.map((index) => Math.floor(index / this.rows))];
    const slotsFromOne = [...this.slots.values()].map((slot) => slot + 1);
    const pattern = fromTriplets(this.rows, this.cols, i, j, slotsFromOne);
    const terms = alphas.map((alpha, k) => ({
      alpha,
      values: pattern.re.map((slot) => coefficients.get(slot - 1, k)),
    }));
    return { pattern, terms: terms.filter(({ values }) => values.some(Boolean)) };
  }
}

/**
 * Expands several matrices in one sweep of the nodes, to twice the degree of the basis, which is all that a Galerkin
 * projection sees. `sample` must always give the same sizes.
 */
export function expandMatrices(
  basis: ChaosBasis,
  sample: (values: readonly number[]) => readonly StateMatrix[],
): RandomMatrix[] {
  const entries: number[] = [];
  let patterns: SparsityPattern[] | undefined;
  const coefficients = expandInChaos(basis, 2 * basis.degree, (values) => {
    const matrices = sample(values);
    patterns ??= matrices.map(({ rows, cols }) => new SparsityPattern(rows, cols, () => entries.length));
    entries.fill(0);
    patterns.forEach((pattern, k) => pattern.read(matrices[k], entries));
    return Float64Array.from(entries);
  });
  const alphas = listMultiIndices(basis.variables.length, 2 * basis.degree);
  return (patterns ?? []).map((pattern) => pattern.toRandomMatrix(coefficients, alphas));
}

export function createConstantRandomMatrix(basis: ChaosBasis, M: StateMatrix): RandomMatrix {
  const pattern = toSparse(M);
  return { pattern, terms: [{ alpha: basis.indices[0], values: pattern.re }] };
}

/** The terms that E[ψᵢ·ψⱼ·M] is made of, each with its weight. */
function getBlockTerms(basis: ChaosBasis, { terms }: RandomMatrix, i: number, j: number): [Term, number][] {
  const result: [Term, number][] = [];
  for (const term of terms) {
    const weight = basis.getTripleProduct(term.alpha, i, j);
    if (weight !== 0) result.push([term, weight]);
  }
  return result;
}

/** At least the nonzeros of the projection. */
function boundNonzeros(basis: ChaosBasis, M: RandomMatrix, blockColumns: number): number {
  const sizes = new Map(M.terms.map((term) => [term, term.values.filter(Boolean).length]));
  let nonzeroBound = 0;
  for (let j = 0; j < blockColumns; j++) {
    throwIfCancelled();
    for (let i = 0; i < basis.terms; i++) {
      const summed = getBlockTerms(basis, M, i, j).reduce((sum, [term]) => sum + (sizes.get(term) as number), 0);
      nonzeroBound += Math.min(summed, M.pattern.nonzeros);
    }
  }
  return nonzeroBound;
}

/** Block (i, j) is E[ψᵢ·ψⱼ·M]. The first block column alone, E[ψᵢ·M], is what acts on a signal that is not random. */
export function assembleGalerkinMatrix(basis: ChaosBasis, M: RandomMatrix, blockColumns = basis.terms): SparseMatrix {
  const { rows, cols, columnStart, rowIndex, nonzeros } = M.pattern;
  const result = new SparseBuilder(rows * basis.terms, cols * blockColumns, boundNonzeros(basis, M, blockColumns));
  for (let j = 0; j < blockColumns; j++) {
    throwIfCancelled();
    const blocks = basis.indices.flatMap((_, i) => {
      const terms = getBlockTerms(basis, M, i, j);
      if (terms.length === 0) return [];
      const sum = new Float64Array(nonzeros);
      for (const [{ values }, weight] of terms) for (let k = 0; k < nonzeros; k++) sum[k] += weight * values[k];
      return { top: i * rows, sum };
    });
    for (let col = 0; col < cols; col++) {
      for (const { top, sum } of blocks)
        for (let k = columnStart[col]; k < columnStart[col + 1]; k++) result.push(top + rowIndex[k], sum[k]);
      result.endColumn();
    }
  }
  return result.finish();
}

/** The equal parts of a matrix, from the top down. */
export function splitRowBlocks(M: Matrix, parts: number): Matrix[] {
  const height = M.rows / parts;
  return Array.from({ length: parts }, (_, k) => getRowRange(M, k * height, (k + 1) * height));
}
