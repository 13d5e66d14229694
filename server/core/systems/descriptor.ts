// E·x' = Ax + Bu as an ordinary state-space system plus a polynomial in s.
import { add, leftDivide, multiply, subtract } from "../algebra/arithmetic";
import { createScalarMatrix, toComplex, toFull, type Numeric } from "../algebra/numeric";
import { SsmError, tryCompute } from "../base/errors";
import { suppressWarnings, throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { getColumnRange, hstack } from "../dense/blocks";
import { computeModuli, scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { times } from "../dense/product";
import { computeEigenvalues } from "../dense/schur";
import { computeColumnScaling } from "./scaling";
import type { StateSpace } from "./state-space";
import { computeEliminationFactor, TrackedRow } from "./tracked-row";
import * as z from "../base/complex";

type Quadruple = Readonly<Record<"A" | "B" | "C" | "D", Matrix>>;

/** C(sI − A)⁻¹B + D + Σ polynomial[k]·sᵏ⁺¹. The last coefficient is not zero. */
export interface SplitForm extends Quadruple {
  readonly polynomial: readonly Matrix[];
}

export interface SolvedDescriptor extends SplitForm {
  /** Which of the original states remain. They and their equations depend on A and E alone. */
  readonly kept: readonly number[];
}

/**
 * Eliminates `E` from E·x' = Ax + Bu, y = Cx + Du.
 *
 * @returns an explicit realization, the polynomial part, and the indices of the states kept.
 */
export function solveDescriptor(E: Matrix, { A, B, C, D }: Quadruple): SolvedDescriptor {
  const solved = solveIfClearlyInvertible(E, hstack(A, B));
  if (!solved) return new Tableau(E, { A, B, C, D }).reduce();
  const kept = Array.from({ length: A.rows }, (_, k) => k);
  return { A: getColumnRange(solved, 0, A.cols), B: getColumnRange(solved, A.cols), C, D, polynomial: [], kept };
}

function solveIfClearlyInvertible(E: Matrix, right: Matrix): Matrix | undefined {
  if (E.rows === 0) return right;
  const rowFactors = computeColumnScaling(transpose(E));
  const byRows = scaleRows(E, rowFactors);
  const colFactors = computeColumnScaling(byRows);
  const factors = lu(scaleColumns(byRows, colFactors));
  if (factors.singular || factors.reciprocalCondition() < 1e-9) return undefined;
  return scaleRows(factors.solve(scaleRows(right, rowFactors)), colFactors);
}

/**
 * Rows [E | A | B₀ | B₁ | …] stand for (A − sE)·x + Σ sᵏBₖ·u, which is 0 for an equation and y for an output.
 * Equations without a derivative are solved for one state each and substituted, until E is invertible; this is the
 * shuffle algorithm (Luenberger, Time-invariant descriptor systems, 1978) with the constraints used to drop states.
 */
class Tableau {
  private readonly n: number;
  private readonly m: number;
  private equations: TrackedRow[];
  private outputs: TrackedRow[];
  /** The highest power of s that the rows can store. */
  private degree = 0;

  constructor(E: Matrix, { A, B, C, D }: Quadruple) {
    [this.n, this.m] = [A.rows, B.cols];
    this.equations = TrackedRow.rowsOf(hstack(E, A, B));
    this.outputs = TrackedRow.rowsOf(hstack(new Matrix(C.rows, this.n), C, D));
  }

  reduce(): SolvedDescriptor {
    for (;;) {
      const { differential, algebraic } = this.diagonalizeE();
      if (algebraic.length === 0) return this.explicitForm(differential);
      this.makeRoomForDerivative();
      this.equations = this.equations.map((row) => this.widened(row));
      const constraints = algebraic.map((row) => this.widened(row));
      for (let row = constraints.pop(); row; row = constraints.pop()) this.substitute(row, constraints);
    }
  }

  /** Gauss–Jordan with complete pivoting. Leaves in `equations` those that have a derivative. */
  private diagonalizeE(): { differential: Map<number, TrackedRow>; algebraic: TrackedRow[] } {
    const differential = new Map<number, TrackedRow>();
    const algebraic = new Set(this.equations);
    for (let pivot = this.largestOfE(algebraic); pivot; pivot = this.largestOfE(algebraic)) {
      throwIfCancelled();
      const { row, column } = pivot;
      algebraic.delete(row);
      differential.set(column, row);
      for (const other of this.equations) if (other !== row) other.eliminate(column, row);
    }
    for (const [column, row] of differential) row.divideBy(row.values[column]);
    this.equations = [...differential.values()];
    return { differential, algebraic: [...algebraic] };
  }

  private largestOfE(rows: Iterable<TrackedRow>): { row: TrackedRow; column: number } | undefined {
    let best;
    let largest = 0;
    for (const row of rows) {
      for (let column = 0; column < this.n; column++) {
        if (Math.abs(row.values[column]) <= largest) continue;
        largest = Math.abs(row.values[column]);
        best = { row, column };
      }
    }
    return best;
  }

  private makeRoomForDerivative(): void {
    this.degree++;
    this.outputs = this.outputs.map((row) => this.widened(row));
  }

  private widened(row: TrackedRow): TrackedRow {
    const wider = new TrackedRow(new Float64Array(this.start(this.degree + 1)));
    wider.values.set(row.values);
    wider.sizes.set(row.sizes);
    return wider;
  }

  /** Where the coefficients of sᵏ·u begin. */
  private start(power: number): number {
    return 2 * this.n + power * this.m;
  }

  /** Removes one state, by the constraint 0 = a·x + b(s)·u and its derivative. */
  private substitute(constraint: TrackedRow, waiting: TrackedRow[]): void {
    throwIfCancelled();
    const { n, m } = this;
    const state = this.stateToRemove(constraint);
    for (const row of this.equations) {
      if (row.values[state] === 0) continue;
      const { value, size } = computeEliminationFactor(row.entry(state), constraint.entry(n + state));
      row.addMultiple(constraint, { value, size }, n, 2 * n, -n);
      row.addMultiple(constraint, { value: -value, size }, this.start(0), this.start(this.degree), m);
      row.clear(state, state + 1);
    }
    for (const row of [...this.equations, ...waiting, ...this.outputs]) row.eliminate(n + state, constraint);
  }

  /** A state whose derivative appears nowhere, if one is a fair pivot, so that those that remain keep their meaning. */
  private stateToRemove(constraint: TrackedRow): number {
    let best = -1;
    let largest = 0;
    for (let state = 0; state < this.n; state++) {
      const size = Math.abs(constraint.values[this.n + state]);
      if (size <= largest) continue;
      const pivotScore = this.equations.some((row) => row.values[state] !== 0) ? 1e-6 * size : size;
      if (pivotScore > largest) [best, largest] = [state, pivotScore];
    }
    if (best >= 0) return best;
    throw new SsmError(
      "numeric",
      "the equations do not determine the states: sE - A is singular for every s, so an equation is missing or repeated",
    );
  }

  /** Moves derivatives of u out of the state equations, by (sI − A)⁻¹·sB = B + (sI − A)⁻¹·AB. */
  private explicitForm(differential: Map<number, TrackedRow>): SolvedDescriptor {
    const { n, m, outputs } = this;
    const pairs = [...differential].sort(([a], [b]) => a - b);
    const kept = pairs.map(([state]) => state);
    const equations = pairs.map(([, row]) => row);
    for (let power = this.degree; power > 0; power--) {
      for (const row of [...equations, ...outputs]) {
        for (const [state, source] of pairs) {
          if (row.values[n + state] === 0) continue;
          row.addMultiple(source, row.entry(n + state), this.start(power), this.start(power + 1), -m);
        }
      }
    }
    const onStates = (rows: TrackedRow[]): Matrix =>
      Matrix.build(rows.length, kept.length, (i, j) => rows[i].values[n + kept[j]]);
    const onInputs = (rows: TrackedRow[], power: number): Matrix =>
      Matrix.build(rows.length, m, (i, j) => rows[i].values[this.start(power) + j]);
    const polynomial = Array.from({ length: this.degree }, (_, k) => onInputs(outputs, k + 1));
    const used = polynomial.findLastIndex((coefficient) => maxAbs(coefficient.data) > 0) + 1;
    return {
      A: onStates(equations),
      B: onInputs(equations, 0),
      C: onStates(outputs),
      D: onInputs(outputs, 0),
      polynomial: polynomial.slice(0, used),
      kept,
    };
  }
}

const computeAbsoluteValues = (M: Numeric): Matrix => computeModuli(toComplex(toFull(M)));

/**
 * A singular E calls for rank decisions, and in equations that mix very different scales they can go wrong. The
 * response at a point among the slow poles needs none, so it tells.
 */
export function checkDescriptorAccuracy({ A, B, C, D }: StateSpace, E: Matrix, solved: SplitForm): void {
  const speeds = computeEigenvalues(solved.A)
    .map(z.abs)
    .sort((a, b) => a - b);
  const fast = speeds.filter((speed) => speed > 1e-6 * speeds[speeds.length >> 1]);
  const s = createScalarMatrix(z.polar(fast.at(fast.length >> 2) ?? 1, 1.1));
  const states = (mass: Matrix, F: Numeric, G: Matrix): Numeric | SsmError =>
    tryCompute(() => suppressWarnings(() => (G.rows === 0 ? G : leftDivide(subtract(multiply(s, mass), F), G))));
  const [x, reduced] = [states(E, toFull(A), B), states(Matrix.identity(solved.A.rows), solved.A, solved.B)];
  if (x instanceof SsmError || reduced instanceof SsmError) return;
  const expected = add(multiply(C, x), D);
  const direct = [solved.D, ...solved.polynomial].reduceRight<Numeric>(
    (sum, P) => add(multiply(s, sum), P),
    Matrix.scalar(0),
  );
  const error = maxAbs(computeAbsoluteValues(subtract(add(multiply(solved.C, reduced), direct), expected)).data);
  const gain = maxAbs(computeAbsoluteValues(expected).data);
  const rounding =
    1e-9 *
    maxAbs([...times(computeAbsoluteValues(C), computeAbsoluteValues(x)).data, ...computeAbsoluteValues(direct).data]);
  if (error <= 1e-4 * gain + rounding) return;
  throw new SsmError(
    "numeric",
    `rounding hides which equations are constraints: solving them changes the response by ` +
      `${formatNumber((100 * error) / gain, 2)} %; write each constraint as a row of zeros in E, in comparable units`,
  );
}
