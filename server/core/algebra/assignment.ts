// A copy of a matrix with some entries replaced.
import { Matrix, ComplexMatrix } from "../dense/matrix";
import { fromTriplets } from "../sparse/sparse-matrix";
import { getStoredValues, isComplex, type Dense, type Numeric } from "./numeric";
import { toTriplets } from "./patterns";

/** Where an assignment writes. */
export interface AssignmentLayout {
  /** The size of the result, which contains the original at its top left and zeros elsewhere. */
  readonly rows: number;
  readonly cols: number;
  /** Column-major indices into the result, from 0. Of repeated ones the last takes effect. */
  readonly indices: readonly number[];
}

/** @param values One entry for each index, in column-major order, or a scalar. A sparse `A` stays sparse. */
export function assignEntries(A: Numeric, { rows, cols, indices }: AssignmentLayout, values: Dense): Numeric {
  const source = getStoredValues(values);
  const stride = source.re.length === 1 ? 0 : 1;
  if (A.kind === "sparse") {
    const original = toTriplets(A);
    const entries = new Map<number, [re: number, im: number]>();
    original.re.forEach((re, k) => entries.set(original.i[k] + original.j[k] * rows, [re, original.im?.[k] ?? 0]));
    indices.forEach((index, k) => entries.set(index, [source.re[k * stride], source.im?.[k * stride] ?? 0]));
    const nonzeros = [...entries].filter(([, [re, im]]) => re !== 0 || im !== 0);
    return fromTriplets(
      rows,
      cols,
      nonzeros.map(([index]) => index % rows),
      nonzeros.map(([index]) => Math.floor(index / rows)),
      nonzeros.map(([, [re]]) => re),
      isComplex(A) || source.im ? nonzeros.map(([, [, im]]) => im) : undefined,
    );
  }
  const assignPart = (original?: Float64Array, replacement?: Float64Array): Matrix => {
    const result = new Matrix(rows, cols);
    if (original && A.rows === rows) result.data.set(original);
    for (let col = 0; original && A.rows !== rows && col < A.cols; col++)
      result.data.set(original.subarray(col * A.rows, (col + 1) * A.rows), col * rows);
    indices.forEach((index, k) => (result.data[index] = replacement?.[k * stride] ?? 0));
    return result;
  };
  const { re, im } = getStoredValues(A);
  return im || source.im
    ? new ComplexMatrix(assignPart(re, source.re), assignPart(im, source.im))
    : assignPart(re, source.re);
}
