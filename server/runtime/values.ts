// What an expression can evaluate to. Every value is immutable.
import type { Figure, PlotWindow } from "../../protocol/figure";
import { lazy } from "../core/base/memo";
import { isZeroMatrix } from "../core/dense/entrywise";
import { ComplexMatrix, Matrix } from "../core/dense/matrix";
import type { DelayHistory } from "../core/simulation/delay/delay-line";
import { SparseMatrix, toDense } from "../core/sparse/sparse-matrix";
import type { ExpressionContext } from "./varying/varying";

/** Any object with a `kind` is a value once the library has a `ValueType` of that name. */
export interface ObjectValue {
  readonly kind: string;
  /** The `ValueType` that serves it in the language, for a special case that all other code may take for its `kind`. */
  readonly variant?: string;
}

/** A real 1×1 matrix is always a `number`; a complex scalar is a 1×1 `ComplexMatrix`. */
export type Value = number | boolean | string | ObjectValue;

/** A matrix of booleans, held as 0 and 1. As an index it selects, where a numeric matrix lists indices. */
export class Mask extends Matrix {
  static of({ rows, cols, data }: Matrix): Mask {
    return new Mask(rows, cols, data);
  }
}

export class List {
  readonly kind = "list";
  constructor(readonly items: readonly Value[]) {}
}

export interface CallArguments {
  readonly positional: readonly Value[];
  readonly named?: ReadonlyMap<string, Value>;
  /** The number of targets, if the call is destructured. */
  readonly outputCount?: number;
  /** The source text of an argument, by position or name. */
  readonly label?: (key: number | string) => string | undefined;
  /** The expression of an argument. */
  readonly source?: (key: number | string) => ExpressionContext | undefined;
}

export abstract class FunctionValue {
  readonly kind = "function";

  /** How it is shown: `f(x, y)`. */
  abstract readonly signature: string;

  abstract invoke(args: CallArguments): Value;

  /** For library code that calls a user's function. The result has no details. */
  call(...positional: Value[]): Value {
    return getMainValue(this.invoke({ positional }));
  }
}

/** Named values, each computed when first read. */
export type Details = ReadonlyMap<string, () => Value>;

/** A function stands for a value to compute when first read; `undefined` leaves the name out. */
export type DetailSource = Readonly<Record<string, Value | (() => Value) | undefined>>;

/** Why a search came to its true or false. */
export interface Evidence {
  /** For the end of a requirement's line. */
  readonly brief: string;
  /** For its message. */
  readonly explanation: string;
  /** The values of the `param`s at which the condition fails. `file` is the path of a loaded one. */
  readonly settings?: readonly { readonly name: string; readonly value: number; readonly file?: string }[];
  /** The values of the `param`s, in their order, at which the condition fails or each comparison is nearest to failing. */
  readonly worstCases?: readonly (readonly number[])[];
}

/** A summary of the columns of a loaded table. */
export interface TablePreview {
  readonly size: string;
  readonly columns: readonly {
    /** What follows the table's name to select the column: `.speed` or `(:, 2)`. */
    readonly accessor: string;
    readonly unit?: string;
    readonly firstValues: readonly string[];
    readonly range?: { readonly min: number; readonly max: number; readonly isMagnitude: boolean };
    readonly missingCount?: number;
  }[];
  readonly omittedColumnCount: number;
  /** The details that are columns, the omitted ones included. */
  readonly columnNames: ReadonlySet<string>;
  readonly figure?: Figure;
}

/** What the editor can show of a result besides its values. */
export interface Presentation {
  /** What `plot` draws. `label` is the source text of the plotted expression, and `window` may get more points. */
  readonly figure?: (label: string, window?: PlotWindow) => Figure;
  /** `plot` draws the block diagram of the call's argument. */
  readonly isDiagram?: boolean;
  /** Sentences for the hover, in plain text. */
  readonly notes?: readonly string[];
  /** The value that this one approximates: the full model of a reduced one. */
  readonly original?: Value;
  /** Of a record: one short line, in place of the names of its fields. */
  readonly summary?: string;
  readonly evidence?: Evidence;
  /** Of a simulated signal: the record with its `t` and `y`, which `stepinfo` reads. */
  readonly response?: RecordValue;
  /** Of a periodic state: the contents of the model's delays, from which a simulation starts. */
  readonly delayHistories?: readonly DelayHistory[];
  /** MATLAB's property names, each with the detail that it stands for. */
  readonly aliases?: Readonly<Record<string, string>>;
  /** Of a loaded table, for its hover. */
  readonly createTablePreview?: () => TablePreview;
}

/** A result with no main value. */
export class RecordValue {
  readonly kind = "record";
  constructor(
    readonly details: Details,
    readonly presentation: Presentation = {},
  ) {}
}

/** A main value that carries details. Arithmetic and most parameters see only `main`. */
export class Detailed {
  readonly kind = "detailed";
  constructor(
    readonly main: Value,
    readonly details: Details,
    readonly presentation: Presentation = {},
  ) {}
}

export function toDetails(source: DetailSource | Details): Details {
  const details = new Map<string, () => Value>();
  const entries: Iterable<[string, DetailSource[string]]> = source instanceof Map ? source : Object.entries(source);
  for (const [name, entry] of entries) {
    if (entry === undefined) continue;
    const compute = (): Value => normalizeValue(typeof entry === "function" ? entry() : entry);
    details.set(name, lazy(compute));
  }
  return details;
}

/** Names that come from a user's file belong in a `Map`, where `__proto__` is a key like any other. */
export function createRecord(fields: DetailSource | Details, presentation?: Presentation): RecordValue {
  return new RecordValue(toDetails(fields), presentation);
}

export function withDetails(main: Value, details: DetailSource | Details, presentation?: Presentation): Detailed {
  return new Detailed(normalizeValue(getMainValue(main)), toDetails(details), presentation);
}

export function createList(items: readonly Value[]): List {
  return new List(items.map(normalizeValue));
}

export function getMainValue(value: Value): Value {
  return value instanceof Detailed ? value.main : value;
}

export function getPresentation(value: Value): Presentation {
  return value instanceof Detailed || value instanceof RecordValue ? value.presentation : {};
}

/** Gives each matrix its one form: real when it has no imaginary part, and a scalar when 1×1. */
export function normalizeValue(value: Value): Value {
  if (typeof value !== "object") return value;
  if (value instanceof SparseMatrix && value.rows * value.cols === 1) return normalizeValue(toDense(value));
  if (value instanceof ComplexMatrix) return isZeroMatrix(value.im) ? normalizeValue(value.re) : value;
  if (value instanceof Matrix && value.data.length === 1) {
    return value instanceof Mask ? value.data[0] !== 0 : value.data[0];
  }
  return value;
}

/** A number, boolean or matrix as a matrix; otherwise `undefined`. */
export function asNumeric(value: Value): Matrix | ComplexMatrix | SparseMatrix | undefined {
  if (typeof value === "number" || typeof value === "boolean") return Matrix.scalar(Number(value));
  const isMatrix = value instanceof Matrix || value instanceof ComplexMatrix || value instanceof SparseMatrix;
  return isMatrix ? value : undefined;
}
