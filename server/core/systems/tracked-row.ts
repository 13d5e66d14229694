import type { Matrix } from "../dense/matrix";

/** An entry that has shrunk to this fraction of the terms that formed it is rounding, not data. */
const CANCELLATION_TOLERANCE = 1e-11;
/** The remembered sizes grow faster than the errors do, so the last subtraction must also have cancelled this far. */
const STEP_CANCELLATION_TOLERANCE = 1e-6;

/**
 * A row in Gaussian elimination that remembers how large the terms behind each entry were. Zeros are then
 * recognised entry by entry, so that rank decisions do not depend on the units of states, signals or time.
 */
export class TrackedRow {
  readonly values: Float64Array;
  readonly sizes: Float64Array;

  constructor(values: ArrayLike<number>) {
    this.values = Float64Array.from(values);
    this.sizes = this.values.map(Math.abs);
  }

  static rowsOf(M: Matrix): TrackedRow[] {
    return M.toRows().map((row) => new TrackedRow(row));
  }

  /** Adds `factor` times the entries `from` to `to` of `other`, moved `shift` columns to the right. */
  addMultiple(other: TrackedRow, factor: Factor, from = 0, to = other.values.length, shift = 0): void {
    const weight = Math.abs(factor.value);
    for (let k = from; k < to; k++) {
      if (other.values[k] === 0) continue;
      const value = this.values[k + shift] + factor.value * other.values[k];
      const size = Math.max(this.sizes[k + shift], weight * other.sizes[k], factor.size * Math.abs(other.values[k]));
      const vanished =
        Math.abs(value) <=
        Math.min(CANCELLATION_TOLERANCE * size, STEP_CANCELLATION_TOLERANCE * Math.abs(this.values[k + shift]));
      this.values[k + shift] = vanished ? 0 : value;
      this.sizes[k + shift] = vanished ? 0 : size;
    }
  }

  entry(column: number): Factor {
    return { value: this.values[column], size: this.sizes[column] };
  }

  /** Clears `column` with a multiple of `pivotRow`. */
  eliminate(column: number, pivotRow: TrackedRow): void {
    if (this.values[column] === 0) return;
    this.addMultiple(pivotRow, computeEliminationFactor(this.entry(column), pivotRow.entry(column)));
    this.clear(column, column + 1);
  }

  divideBy(divisor: number): void {
    for (let k = 0; k < this.values.length; k++) {
      this.values[k] /= divisor;
      this.sizes[k] /= Math.abs(divisor);
    }
  }

  clear(from: number, to: number): void {
    this.values.fill(0, from, to);
    this.sizes.fill(0, from, to);
  }
}

/** A number, and the size of the terms behind it. */
export interface Factor {
  readonly value: number;
  readonly size: number;
}

/** −entry/pivot */
export function computeEliminationFactor(entry: Factor, pivot: Factor): Factor {
  const value = -entry.value / pivot.value;
  return { value, size: Math.max(entry.size, Math.abs(value) * pivot.size) / Math.abs(pivot.value) };
}
