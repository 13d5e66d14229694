// Forward automatic differentiation: sparse gradients, and real matrices whose entries carry them.
import { toFull, type Numeric } from "../algebra/numeric";
import { SsmError, type ErrorCode } from "../base/errors";
import { Matrix } from "../dense/matrix";
import { fromTriplets, type SparseMatrix } from "../sparse/sparse-matrix";

export interface Gradient {
  /** Ascending. */
  readonly variables: readonly number[];
  readonly derivatives: readonly number[];
}

/** The gradient of a constant. No factor changes it, not even an infinite one. */
export const ZERO_GRADIENT: Gradient = { variables: [], derivatives: [] };

export function scaleGradient(factor: number, g: Gradient): Gradient {
  return factor === 1
    ? g
    : { variables: g.variables, derivatives: g.derivatives.map((derivative) => factor * derivative) };
}

/** a·g + b·h */
export function combineGradients(a: number, g: Gradient, b: number, h: Gradient): Gradient {
  if (h.variables.length === 0) return scaleGradient(a, g);
  if (g.variables.length === 0) return scaleGradient(b, h);
  const variables: number[] = [];
  const derivatives: number[] = [];
  for (let i = 0, j = 0; i < g.variables.length || j < h.variables.length;) {
    const inG = i < g.variables.length ? g.variables[i] : Infinity;
    const inH = j < h.variables.length ? h.variables[j] : Infinity;
    variables.push(Math.min(inG, inH));
    derivatives.push((inG <= inH ? a * g.derivatives[i++] : 0) + (inH <= inG ? b * h.derivatives[j++] : 0));
  }
  return { variables, derivatives };
}

/** Adds up many gradients in time proportional to their nonzeros. `take` empties it for the next sum. */
export class GradientSum {
  private readonly totals: (number | undefined)[] = [];
  private variables: number[] = [];

  add(factor: number, { variables, derivatives }: Gradient): void {
    for (let k = 0; k < variables.length; k++) {
      const total = this.totals[variables[k]];
      if (total === undefined) this.variables.push(variables[k]);
      this.totals[variables[k]] = (total ?? 0) + factor * derivatives[k];
    }
  }

  take(): Gradient {
    const variables = this.variables.sort((a, b) => a - b);
    const derivatives = variables.map((variable) => this.totals[variable] as number);
    for (const variable of variables) this.totals[variable] = undefined;
    this.variables = [];
    return { variables, derivatives };
  }
}

/** Σ factors[k]·gradients[k] */
export function sumWeightedGradients(factors: ArrayLike<number>, gradients: readonly Gradient[]): Gradient {
  const sum = new GradientSum();
  gradients.forEach((gradient, k) => sum.add(factors[k], gradient));
  return sum.take();
}

/**
 * The gradients of the image of some numbers under a linear map.
 * @param map Takes the numbers' derivatives, a column for each variable that matters, to those of the image.
 */
export function mapGradientsLinearly(gradients: readonly Gradient[], map: (tangents: Matrix) => Matrix): Gradient[] {
  const variables = [...new Set(gradients.flatMap((gradient) => gradient.variables))].sort((a, b) => a - b);
  const columnByVariable = new Map(variables.map((variable, column) => [variable, column]));
  const tangents = new Matrix(gradients.length, variables.length);
  gradients.forEach((gradient, row) => {
    gradient.variables.forEach((variable, k) =>
      tangents.set(row, columnByVariable.get(variable) as number, gradient.derivatives[k]),
    );
  });
  return map(tangents)
    .toRows()
    .map((derivatives) => ({
      variables: variables.filter((_, column) => derivatives[column] !== 0),
      derivatives: derivatives.filter((derivative) => derivative !== 0),
    }));
}

export interface DualNumber extends Gradient {
  readonly value: number;
}

export const createDualNumber = (value: number, { variables, derivatives }: Gradient = ZERO_GRADIENT): DualNumber => ({
  value,
  variables,
  derivatives,
});

export class NotDifferentiableError extends SsmError {
  constructor(subject: string, reason = "", code: ErrorCode = "argument") {
    super(code, `${subject} cannot be differentiated${reason}`);
  }
}

/** It is `numeric`, as the same expression may well be real at another point. */
export const createComplexResultError = (subject: string): SsmError =>
  new NotDifferentiableError(subject, " here, where its value is not real", "numeric");

export class Dual {
  readonly kind = "dual";

  /** @param entries In column-major order. */
  constructor(
    readonly rows: number,
    readonly cols: number,
    readonly entries: readonly DualNumber[],
  ) {}

  /** The entries of `point` as the variables numbered from `first`. */
  static variables(point: Matrix, first = 0): Dual {
    return Dual.of(point, (k) => ({ variables: [first + k], derivatives: [1] }));
  }

  static constant(value: Matrix): Dual {
    return Dual.of(value, () => ZERO_GRADIENT);
  }

  static of({ rows, cols, data }: Matrix, getGradient: (position: number) => Gradient): Dual {
    const entries: DualNumber[] = [];
    for (let k = 0; k < data.length; k++) entries.push(createDualNumber(data[k], getGradient(k)));
    return new Dual(rows, cols, entries);
  }

  get value(): Matrix {
    const value = new Matrix(this.rows, this.cols);
    for (let k = 0; k < this.entries.length; k++) value.data[k] = this.entries[k].value;
    return value;
  }

  /** A scalar is broadcast. */
  at(position: number): DualNumber {
    return this.entries[this.entries.length === 1 ? 0 : position];
  }
}

/** A real matrix, which stays as it is stored until a dual one is needed. */
export type Operand = Dual | Numeric;

export const getPrimalValue = (A: Operand): Numeric => (A instanceof Dual ? A.value : A);
export const toDual = (A: Operand): Dual => (A instanceof Dual ? A : Dual.constant(toFull(A) as Matrix));

/** A row for each gradient, and a column for each of the variables 0 to `width` − 1. */
export function toDenseJacobian(gradients: readonly Gradient[], width: number): Matrix {
  const J = new Matrix(gradients.length, width);
  gradients.forEach(({ variables, derivatives }, row) =>
    variables.forEach((col, k) => J.set(row, col, derivatives[k] + 0)),
  );
  return J;
}

export function toSparseJacobian(gradients: readonly Gradient[], width: number): SparseMatrix {
  const rows = gradients.flatMap(({ variables }, row) => variables.map(() => row));
  const cols = gradients.flatMap(({ variables }) => variables);
  const derivatives = gradients.flatMap((gradient) => gradient.derivatives);
  return fromTriplets(gradients.length, width, rows, cols, derivatives);
}
