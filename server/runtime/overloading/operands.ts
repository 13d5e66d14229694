// Support for value types that overload numeric matrices: argument substitution, and indexing and concatenation,
// which are applied to index matrices so that they follow the rules for numbers.
import { concatenate } from "../../core/algebra/indexing";
import type { Numeric } from "../../core/algebra/numeric";
import { transpose } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import type { Subscript } from "../subscripts";
import type { Size } from "../value-type";
import { indexMatrix } from "../value-types/matrix";
import { getMainValue, type CallArguments, type Value } from "../values";

/** The same call with other arguments; `undefined` keeps one as it is. */
export function withArguments(
  args: CallArguments,
  replace: (main: Value, key: number | string) => Value | undefined,
): CallArguments {
  return {
    positional: args.positional.map((value, position) => replace(getMainValue(value), position) ?? value),
    named:
      args.named &&
      new Map([...args.named].map(([name, value]) => [name, replace(getMainValue(value), name) ?? value])),
    label: args.label,
  };
}

export function getArgument({ positional, named }: CallArguments, key: number | string): Value {
  return getMainValue(typeof key === "number" ? positional[key] : (named?.get(key) as Value));
}

export interface Grid<T> extends Size {
  /** In column-major order. */
  readonly entries: readonly T[];
}

/** In the order of a constructor's arguments. */
type Rearranged<T> = [rows: number, cols: number, entries: T[]];

export const createIndexMatrix = ({ rows, cols }: Size, first = 0): Matrix =>
  Matrix.build(rows, cols, (i, j) => first + i + j * rows);

function rearrangeEntries<T>(entries: readonly T[], positions: Numeric): Rearranged<T> {
  return [positions.rows, positions.cols, Array.from((positions as Matrix).data, (k) => entries[k])];
}

export const transposeGrid = <T>(X: Grid<T>): Rearranged<T> =>
  rearrangeEntries(X.entries, transpose(createIndexMatrix(X)));

const isValidIndex = (index: Subscript, extent: number): index is number =>
  typeof index === "number" && Number.isInteger(index) && index >= 1 && index <= extent;

export function indexGrid<T>(X: Grid<T>, subscripts: readonly Subscript[]): Rearranged<T> {
  const [i, j] = subscripts;
  if (subscripts.length === 1 && isValidIndex(i, X.entries.length)) return [1, 1, [X.entries[i - 1]]];
  if (subscripts.length === 2 && isValidIndex(i, X.rows) && isValidIndex(j, X.cols)) {
    return [1, 1, [X.entries[i - 1 + (j - 1) * X.rows]]];
  }
  return rearrangeEntries(X.entries, indexMatrix(createIndexMatrix(X), subscripts));
}

/** `undefined` when a part is. */
export function joinGrids<T>(parts: readonly (readonly (Grid<T> | undefined)[])[]): Rearranged<T> | undefined {
  const entries: T[] = [];
  const positions: Matrix[][] = [];
  for (const row of parts) {
    const band: Matrix[] = [];
    for (const X of row) {
      if (!X) return undefined;
      band.push(createIndexMatrix(X, entries.length));
      for (const entry of X.entries) entries.push(entry);
    }
    positions.push(band);
  }
  return rearrangeEntries(entries, concatenate(positions));
}
