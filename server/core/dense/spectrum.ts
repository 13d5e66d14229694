// Eigenvalues with how far rounding may have moved them. Stability and minimality tests use these.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { countOperations } from "../base/execution-context";
import { memoize } from "../base/memo";
import { findIrreducibleBlocks, getPrincipalSubmatrix } from "./balance";
import { getBlock, selectColumns } from "./blocks";
import { computeModuli } from "./entrywise";
import { ComplexMatrix, Matrix } from "./matrix";
import { oneNorm } from "./norms";
import { times } from "./product";
import { computeSchurEigenvectors, findWellConditionedEigenvalues, schur } from "./schur";

/** The relative uncertainty granted to each entry of a matrix. */
export const ENTRY_ERROR = 16 * Number.EPSILON;

export interface EigenvalueEnclosure {
  readonly value: Complex;
  /** The true eigenvalue lies within about this distance. */
  readonly radius: number;
  /** The mean of the eigenvalues that rounding cannot tell from this one. It is far more accurate than any of them. */
  readonly center: Complex;
  /** The state with the largest participation factor |vₖ·wₖ|, which no scaling of the states changes. */
  readonly state: number;
}

/** Its diagonal follows the irreducible blocks of A. */
export const getStructuredSchur = memoize(schur);

export const getRightEigenvectors = memoize((A: Matrix) => computeSchurEigenvectors(getStructuredSchur(A), "right"));
export const getLeftEigenvectors = memoize((A: Matrix) => computeSchurEigenvectors(getStructuredSchur(A), "left"));

export interface SimpleSpectrum {
  /** In the order of `getStructuredSchur(A)`. */
  readonly values: readonly Complex[];
  /** Each is known to this fraction of its modulus. */
  readonly relativeError: number;
}

/** The limit on the relative condition number of an eigenvalue of an unstructured matrix. */
const MAX_UNSTRUCTURED_CONDITION = 1e8;

/** Whether A has few zeros and no short column, so that errors relative to its entries are as large as normwise ones. */
function isUnstructured({ data, rows: n }: Matrix): boolean {
  let [zeroCount, shortest, longest] = [0, Infinity, 0];
  for (let j = 0, k = 0; j < n; j++) {
    let squares = 0;
    for (let i = 0; i < n; i++, k++) {
      if (data[k] === 0) zeroCount++;
      squares += data[k] * data[k];
    }
    [shortest, longest] = [Math.min(shortest, squares), Math.max(longest, squares)];
  }
  return n > 8 && zeroCount < n && shortest > 1e-4 * longest;
}

/** A random matrix of order n has condition numbers of about √n, and eigenvalues of about ‖A‖/√n. */
const getMaxCondition = (A: Matrix): number =>
  isUnstructured(A) ? MAX_UNSTRUCTURED_CONDITION : 16 * A.rows * Math.sqrt(A.rows);

/**
 * The eigenvalues of an irreducible A that has only simple and well-conditioned ones, none of them tiny. Enclosures
 * would then correct and merge none, and they cost twice as much. It uses the Schur form if that is cached, and
 * otherwise forms no Schur vectors; so a caller that will need them should ask for them first.
 */
export const getSimpleSpectrum = memoize((A: Matrix): SimpleSpectrum | undefined => {
  if (A.rows < 2 || findIrreducibleBlocks(A).length > 1) return undefined;
  const form = getStructuredSchur.isCached(A) ? getStructuredSchur(A) : undefined;
  const result = findWellConditionedEigenvalues(A, getMaxCondition(A), form);
  return result && { values: result.values, relativeError: ENTRY_ERROR * result.condition };
});

/** The `value`s of `getEigenvalueEnclosures(A)`, without eigenvectors where they add nothing. */
export const computeRefinedEigenvalues = (A: Matrix): Complex[] =>
  getSimpleSpectrum(A)?.values.slice() ?? getEigenvalueEnclosures(A).map(({ value }) => value);

/** The eigenvalues in the order of `getStructuredSchur(A)`. */
export const getEigenvalueEnclosures = memoize((A: Matrix): EigenvalueEnclosure[] => {
  const { U, T, values } = getStructuredSchur(A);
  let end = 0;
  return findIrreducibleBlocks(A).flatMap((states) => {
    const start = end;
    end += states.length;
    if (states.length === 1) return { value: values[start], center: values[start], radius: 0, state: states[0] };
    if (states.length === A.rows) return encloseEigenvalues(A, values, getRightEigenvectors(A), getLeftEigenvectors(A));
    const part = {
      U: Matrix.build(states.length, states.length, (i, j) => U.get(states[i], start + j)),
      T: getBlock(T, start, end, start, end),
      values: values.slice(start, end),
    };
    const [right, left] = [computeSchurEigenvectors(part, "right"), computeSchurEigenvectors(part, "left")];
    return encloseEigenvalues(getPrincipalSubmatrix(A, states), part.values, right, left).map((eigenvalue) => ({
      ...eigenvalue,
      state: states[eigenvalue.state],
    }));
  });
});

/** Splits 0…count−1 into the sets that `isLinked` connects. */
export function findConnectedGroups(count: number, isLinked: (i: number, j: number) => boolean): number[][] {
  const grouped = new Uint8Array(count);
  const groups: number[][] = [];
  for (let first = 0; first < count; first++) {
    if (grouped[first]) continue;
    const group = [first];
    for (const i of group) {
      countOperations(count);
      for (let j = first + 1; j < count; j++) {
        if (grouped[j] || !isLinked(i, j)) continue;
        grouped[j] = 1;
        group.push(j);
      }
    }
    groups.push(group);
  }
  return groups;
}

function encloseEigenvalues(
  A: Matrix,
  values: readonly Complex[],
  V: ComplexMatrix,
  W: ComplexMatrix,
): EigenvalueEnclosure[] {
  const size = oneNorm(A);
  const estimates = estimateByConjugatePairs(A, values, V, W);
  const radii = estimates.map(({ correction, error }, k) =>
    estimateClusterRadius(values, k, error + z.abs(correction), size),
  );
  const overlap = (i: number, j: number): boolean =>
    z.distance(values[i], values[j]) <= 2 * Math.min(radii[i], radii[j]);
  const enclosures = new Array<EigenvalueEnclosure>(values.length);
  for (const group of findConnectedGroups(values.length, overlap)) {
    const members = group.map((k) => values[k]);
    const center = computeMean(members);
    const spread = Math.max(...members.map((value) => z.distance(value, center)));
    const repeated = spread <= 1e-6 * z.abs(center) || isRegularPolygon(members, center);
    for (const k of group) {
      const { correction, error, state } = estimates[k];
      const radius = Math.max(radii[k], spread);
      if (group.length > 1) enclosures[k] = { value: repeated ? center : values[k], center, radius, state };
      else {
        const value = z.abs(correction) > error ? z.add(center, correction) : center;
        enclosures[k] = { value, center: value, radius, state };
      }
    }
  }
  return enclosures;
}

function computeMean(values: readonly Complex[]): Complex {
  const mean = z.scale(values.reduce(z.add), 1 / values.length);
  const straddlesAxis = values.some(({ im }) => im >= 0) && values.some(({ im }) => im <= 0);
  return straddlesAxis ? z.complex(mean.re) : mean;
}

/** Rounding splits a k-fold eigenvalue into the corners of a regular k-gon, whose squared offsets cancel. */
function isRegularPolygon(values: readonly Complex[], center: Complex): boolean {
  const squares = values.map((value) => z.subtract(value, center)).map((offset) => z.multiply(offset, offset));
  return z.abs(squares.reduce(z.add)) <= 1e-3 * squares.reduce((sum, square) => sum + z.abs(square), 0);
}

interface Estimate {
  /** wᴴ(Av − λv) / wᴴv, which turns λ into the Rayleigh quotient. */
  readonly correction: Complex;
  /** ε·|w|ᵀ|A||v| / |wᴴv|, the effect of a relative error ε in each entry. */
  readonly error: number;
  readonly state: number;
}

/** Column k of X dotted with column k of Y. */
function columnDot(X: Matrix, Y: Matrix, k: number): number {
  let sum = 0;
  for (let at = k * X.rows; at < (k + 1) * X.rows; at++) sum += X.data[at] * Y.data[at];
  return sum;
}

/** xᴴy, for column k of each. */
export function complexColumnDot(X: ComplexMatrix, Y: ComplexMatrix, k: number): Complex {
  return z.complex(
    columnDot(X.re, Y.re, k) + columnDot(X.im, Y.im, k),
    columnDot(X.re, Y.im, k) - columnDot(X.im, Y.re, k),
  );
}

/** A·V − V·diag(values) */
function computeEigenResiduals(A: Matrix, values: readonly Complex[], V: ComplexMatrix): ComplexMatrix {
  const [re, im] = [times(A, V.re), times(A, V.im)];
  values.forEach(({ re: a, im: b }, k) => {
    for (let at = k * A.rows; at < (k + 1) * A.rows; at++) {
      re.data[at] -= a * V.re.data[at] - b * V.im.data[at];
      im.data[at] -= a * V.im.data[at] + b * V.re.data[at];
    }
  });
  return new ComplexMatrix(re, im);
}

/** The first of nearly equal ones, so that rounding does not choose. */
function findLargestProductIndex(x: Float64Array, y: Float64Array): number {
  let best = 0;
  for (let i = 1; i < x.length; i++) if (x[i] * y[i] > 1.001 * x[best] * y[best]) best = i;
  return best;
}

/** The second of a conjugate pair mirrors the first, which halves the products. */
function estimateByConjugatePairs(
  A: Matrix,
  values: readonly Complex[],
  V: ComplexMatrix,
  W: ComplexMatrix,
): Estimate[] {
  const upper = [...values.keys()].filter((k) => values[k].im >= 0);
  const selectUpperColumns = ({ re, im }: ComplexMatrix): ComplexMatrix =>
    new ComplexMatrix(selectColumns(re, upper), selectColumns(im, upper));
  const chosen = upper.map((k) => values[k]);
  return computeFirstOrderEstimates(A, chosen, selectUpperColumns(V), selectUpperColumns(W)).flatMap((estimate, k) =>
    chosen[k].im > 0 ? [estimate, { ...estimate, correction: z.conj(estimate.correction) }] : estimate,
  );
}

function computeFirstOrderEstimates(
  A: Matrix,
  values: readonly Complex[],
  V: ComplexMatrix,
  W: ComplexMatrix,
): Estimate[] {
  const [sizeV, sizeW] = [computeModuli(V), computeModuli(W)];
  const residuals = computeEigenResiduals(A, values, V);
  const sizeAV = times(A.map(Math.abs), sizeV);
  return values.map((_, k) => {
    const overlap = complexColumnDot(W, V, k);
    const state = findLargestProductIndex(sizeV.getColumnView(k), sizeW.getColumnView(k));
    if (!(z.abs(overlap) > 0)) return { correction: z.complex(0), error: Infinity, state };
    const correction = z.divide(complexColumnDot(W, residuals, k), overlap);
    return { correction, error: (ENTRY_ERROR * columnDot(sizeW, sizeAV, k)) / z.abs(overlap), state };
  });
}

/**
 * A first-order error e is inversely proportional to the gaps to the neighbours, so it overstates once it passes them.
 * With m eigenvalues inside it, the radius is (e·∏gaps)^(1/m), as for a Jordan block of size m.
 */
function estimateClusterRadius(values: readonly Complex[], index: number, error: number, size: number): number {
  const gaps: number[] = [];
  for (let k = 0; k < values.length; k++) {
    const gap = z.distance(values[k], values[index]);
    if (k !== index && gap < 4 * error) gaps.push(gap);
  }
  let [logProduct, radius, tied] = [Math.log(4 * error), 4 * error, false];
  for (const [k, gap] of gaps.sort((a, b) => a - b).entries()) {
    if (gap >= radius) break;
    // The eigenvectors of exactly equal eigenvalues say nothing, so there the normwise radius stands in.
    tied ||= gap <= Number.EPSILON * size;
    logProduct += Math.log(Math.max(gap, Number.EPSILON * size));
    radius = Math.min(Math.exp(logProduct / (k + 2)), tied ? size * ENTRY_ERROR ** (1 / (k + 2)) : Infinity);
  }
  return Math.min(radius, size);
}
