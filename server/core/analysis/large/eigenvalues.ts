// Eigenvalues of a large pencil: estimates of their range, deflation, and the nearest or largest few.
import * as z from "../../base/complex";
import { multiply } from "../../algebra/arithmetic";
import { isComplex, mapRealAndImaginary, toFull } from "../../algebra/numeric";
import { SsmError } from "../../base/errors";
import { memoize } from "../../base/memo";
import { Random } from "../../base/random";
import { hstack, selectColumns } from "../../dense/blocks";
import { minus, scale } from "../../dense/entrywise";
import { ComplexMatrix, Matrix, type Dense } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { findDominantEigenpairs, type Eigenpairs } from "../../krylov/krylov-schur";
import { createFunctionOperator, type ColumnMap, type Operator } from "../../krylov/operator";
import { toSparse } from "../../sparse/sparse-matrix";
import { getShiftedSolver, type Pencil, type ShiftedSolver } from "../../systems/shifted-solver";
import { getMassMatrix, type StateMatrix } from "../../systems/state-space";

/** Estimates of the least and greatest |pole|, good to a small factor. The greatest errs on the high side. */
export interface PoleMagnitudeRange {
  readonly slowest: number;
  readonly fastest: number;
}

const POWER_STEPS = 8;
/** A growth that changes by less than this fraction in one step is final. */
const SETTLED_CHANGE = 0.02;

export function createRandomColumns(rows: number, cols = 1, seed = 1): Matrix {
  const random = new Random(seed);
  return Matrix.build(rows, cols, () => random.uniform() - 0.4);
}

/** The growth of a vector per step, once the first steps have let the dominant modes take over. */
function estimateGrowthRate(map: (x: Matrix) => Matrix, size: number): number {
  let [x, logarithm] = [createRandomColumns(size), 0];
  for (let step = -2, previous = 0; step < POWER_STEPS; step++) {
    const y = map(x);
    const length = frobeniusNorm(y);
    if (!(length > 0 && length < Infinity)) return length;
    if (step > 0 && Math.abs(length - previous) <= SETTLED_CHANGE * length) return length;
    if (step >= 0) logarithm += Math.log(length);
    previous = length;
    x = scale(y, 1 / length);
  }
  return Math.exp(logarithm / POWER_STEPS);
}

function computeColumnSums(M: StateMatrix): Float64Array {
  const { cols, columnStart, re } = toSparse(M);
  const sums = new Float64Array(cols);
  for (let j = 0; j < cols; j++) for (let k = columnStart[j]; k < columnStart[j + 1]; k++) sums[j] += Math.abs(re[k]);
  return sums;
}

function estimateFastestRate(pencil: Pencil): number {
  const solver = getShiftedSolver(pencil);
  const mass = solver.mass();
  const growthRate = mass && 2 * estimateGrowthRate((x) => mass.solve(solver.timesA(x)), solver.states);
  if (growthRate) return growthRate;
  const [columnSumsA, columnSumsE] = [computeColumnSums(pencil.A), computeColumnSums(getMassMatrix(pencil))];
  return columnSumsA.reduce((max, sum, j) => (columnSumsE[j] > 0 ? Math.max(max, sum / columnSumsE[j]) : max), 0) || 1;
}

export const estimatePoleMagnitudeRange = memoize((pencil: Pencil): PoleMagnitudeRange => {
  const solver = getShiftedSolver(pencil);
  const fastest = estimateFastestRate(pencil);
  const factors = solver.tryAt(z.complex(0));
  const slowest = factors ? 1 / estimateGrowthRate((x) => factors.solve(solver.timesE(x)) as Matrix, solver.states) : 0;
  // A pole at 0 hides the next one.
  if (!(slowest > 1e-15 * fastest)) return { slowest: 1e-8 * fastest, fastest };
  return slowest < Infinity ? { slowest, fastest: Math.max(fastest, slowest) } : { slowest: fastest, fastest };
});

// Takes some poles out of a large model by their spectral projector, which leaves A and E sparse.

export class Deflation {
  private readonly EV: Matrix;
  private readonly EtW: Matrix;

  /** V and W span the right and left eigenvectors of those poles, and WᵀEV = I. */
  constructor(
    private readonly solver: ShiftedSolver,
    readonly V = new Matrix(solver.states, 0),
    readonly W = V,
  ) {
    [this.EV, this.EtW] = [solver.timesE(V), solver.timesE(W, true)];
  }

  extended(V: Matrix, W: Matrix): Deflation {
    return new Deflation(this.solver, hstack(this.V, V), hstack(this.W, W));
  }

  /** States, or those of the transposed equation, without their part along the poles. */
  states(X: Matrix, transposed = false): Matrix {
    return transposed ? removeComponent(X, this.W, this.EV) : removeComponent(X, this.V, this.EtW);
  }

  /** A right side that does not excite the poles. */
  rightSide(B: Matrix, transposed = false): Matrix {
    return transposed ? removeComponent(B, this.EtW, this.V) : removeComponent(B, this.EV, this.W);
  }
}

const removeComponent = (X: Matrix, along: Matrix, measure: Matrix): Matrix =>
  minus(X, times(along, transposeTimes(measure, X)));

// A few eigenvalues of A·x = λ·E·x. Those nearest σ are the largest of (σE − A)⁻¹E, where they are 1/(σ − λ).

export interface EigenSearch {
  /** Gives the y of yᵀA = λ·yᵀE. */
  readonly left?: boolean;
  readonly maxRestarts?: number;
  /** Poles that are not to be found again. */
  readonly deflation?: Deflation;
}

/** An eigenvalue this much nearer the shift than the others hides them in its rounding error. */
const MAX_DOMINANCE_RATIO = 1e6;
/** Relative to the largest value of the operator, this is the zero that stands for an infinite eigenvalue. */
const INFINITE_EIGENVALUE_TOLERANCE = 1e-13;

const createOperator = (size: number, complex: boolean, map: ColumnMap): Operator =>
  createFunctionOperator({ rows: size, cols: size, complex }, map);

function selectEigenpairs(pairs: Eigenpairs, values: readonly z.Complex[], kept: readonly number[]): Eigenpairs {
  return {
    ...pairs,
    values: kept.map((k) => values[k]),
    vectors() {
      const { re, im } = pairs.vectors();
      return new ComplexMatrix(selectColumns(re, kept), selectColumns(im, kept));
    },
  };
}

/** Nearest first. There are fewer than `count` when a singular E leaves no more finite ones. */
export function findNearestEigenpairs(
  pencil: Pencil,
  count: number,
  target: z.Complex,
  { left = false, maxRestarts, deflation }: EigenSearch = {},
): Eigenpairs {
  const solver = getShiftedSolver(pencil);
  const complex = target.im !== 0 || isComplex(pencil.A);
  const search = (shift: z.Complex): Eigenpairs => {
    const factors = solver.at(shift);
    const inverse = (x: Dense): Dense => {
      const weighted = mapRealAndImaginary(x, (part) => solver.timesE(deflation?.states(part, left) ?? part, left));
      const solved = left ? factors.solveTransposed(weighted) : factors.solve(weighted);
      return deflation ? mapRealAndImaginary(solved, (part) => deflation.states(part, left)) : solved;
    };
    return findDominantEigenpairs(createOperator(solver.states, complex, inverse), count, maxRestarts);
  };
  const offsetTarget = (distance: number): z.Complex => z.add(target, z.complex(distance));
  const factors = solver.tryAt(target);
  const onEigenvalue = !factors || factors.reciprocalCondition() < 1e-14;
  let shift = onEigenvalue
    ? offsetTarget(1e-9 * (z.abs(target) || estimatePoleMagnitudeRange(pencil).fastest))
    : target;
  let pairs = search(shift);
  const getFiniteValues = ({ values }: Eigenpairs): z.Complex[] =>
    values.filter((value) => z.abs(value) > INFINITE_EIGENVALUE_TOLERANCE * z.abs(values[0]));
  const farthest = 1 / z.abs(getFiniteValues(pairs).at(-1) ?? z.complex(Infinity));
  if (farthest * z.abs(pairs.values[0]) > MAX_DOMINANCE_RATIO && solver.tryAt(offsetTarget(1e-4 * farthest))) {
    shift = offsetTarget(1e-4 * farthest);
    pairs = search(shift);
  }
  const values = getFiniteValues(pairs).map((value) => z.subtract(shift, z.divide(z.complex(1), value)));
  const real = solver.symmetric && !isComplex(pencil.A) && pencil.E === undefined;
  const cleaned = values.map((value) =>
    real || Math.abs(value.im) <= 1e-11 * z.distance(value, shift) ? z.complex(value.re) : value,
  );
  const order = [...cleaned.keys()].sort(
    (a, b) => z.distance(cleaned[a], target) - z.distance(cleaned[b], target) || cleaned[b].im - cleaned[a].im,
  );
  // Of a conjugate pair that the count splits, the upper one is given.
  const last = order[order.length - 1];
  const split = !complex && last !== undefined && cleaned.filter(({ im }) => im !== 0).length % 2 === 1;
  return split && cleaned[last].im < 0
    ? withLastConjugated(selectEigenpairs(pairs, cleaned, order))
    : selectEigenpairs(pairs, cleaned, order);
}

function withLastConjugated(pairs: Eigenpairs): Eigenpairs {
  const last = pairs.values.length - 1;
  return {
    ...pairs,
    values: pairs.values.with(last, z.conj(pairs.values[last])),
    vectors() {
      const vectors = pairs.vectors();
      vectors.im.getColumnView(last).set(vectors.im.getColumnView(last).map((entry) => -entry));
      return vectors;
    },
  };
}

/** Those of largest modulus, the largest first. It takes only products with A and solves with E. */
export function findLargestEigenpairs(pencil: Pencil, count: number): Eigenpairs {
  const mass = getShiftedSolver(pencil).mass();
  if (!mass) throw new SsmError("argument", "E is singular, so the largest eigenvalues are infinite", "sigma");
  const map = (x: Dense): Dense => mapRealAndImaginary(toFull(multiply(pencil.A, x)), (part) => mass.solve(part));
  return findDominantEigenpairs(createOperator(pencil.A.rows, isComplex(pencil.A), map), count);
}
