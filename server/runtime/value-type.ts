// Every operation of the language on a value is dispatched through its value type.
import type { Figure } from "../../protocol/figure";
import { formatNumber } from "../core/base/format";
import type { LibraryFunction } from "./library";
import type { Subscript } from "./subscripts";
import { findSystemType } from "./system-type";
import {
  Detailed,
  getMainValue,
  getPresentation,
  type CallArguments,
  type Details,
  type ObjectValue,
  type Value,
} from "./values";

export type Operator = "+" | "-" | "*" | "/" | "\\" | "^" | ".*" | "./" | ".^" | "==" | "!=" | "<" | "<=" | ">" | ">=";
export type UnaryOperator = "-" | "'" | ".'";

export type Json = number | boolean | string | readonly Json[] | { readonly [key: string]: Json };

export interface Size {
  readonly rows: number;
  readonly cols: number;
}

/** Operands arrive without details. A method that returns `undefined` leaves the work to the other operand's value type. */
export interface ValueType<T extends ObjectValue = ObjectValue> {
  /** The values of `kind` that it serves. */
  readonly names: readonly string[];
  /** For messages, with its article: "a 2×3 matrix". */
  typeDescription(value: T): string;
  /** One short line of plain text, which costs no numerical work. */
  summary(value: T, valueTypes: ValueTypes): string;
  /** The full value as plain text, as `ssm eval` prints it. The default is the summary. */
  text?(value: T, valueTypes: ValueTypes): string;
  json(value: T, valueTypes: ValueTypes): Json;
  /** Ends the message when a function rejects this value type: "use linearize(rod) first". */
  hint?(value: T, label: string): string | undefined;
  size?(value: T): Size;
  /** In place of `size`, for a value type with more than two indices. */
  shape?(value: T): readonly number[];
  /** The details that every value of the value type has, such as `G.A`. */
  details?(value: T): Details;
  /** MATLAB's property names. They can be read like details, but are not listed. */
  aliases?(value: T): Details;
  /** The names that can index it, for completion. */
  signals?(value: T): { readonly inputs: readonly string[]; readonly outputs: readonly string[] };
  /** What `plot value` draws when the value brings no figure of its own. */
  figures?(value: T, label: string): readonly Figure[];
  /** For a system: the library functions whose figures, with other systems overlaid, make its standard view. */
  views?(value: T): readonly string[];
  index?(value: T, subscripts: readonly Subscript[]): Value;
  unary?(operator: UnaryOperator, value: T): Value | undefined;
  /** One operand, or both, is of this value type. */
  binary?(operator: Operator, left: Value, right: Value): Value | undefined;
  /** `[a b; c d]`, where at least one part is of this value type. */
  concatenate?(grid: readonly (readonly Value[])[]): Value | undefined;
  /** A library call with an argument of this value type, for a value type that carries functions of matrices over to itself. */
  overloadCall?(callee: LibraryFunction, args: CallArguments): Value | undefined;
  /** The numbers that stand for it as a condition. */
  toPrimal?(value: T): Value;
}

export function toJsonNumber(value: number): Json {
  return Number.isFinite(value) ? value : formatNumber(value);
}

/** The table of value types. Its methods take any value, with or without details. */
export class ValueTypes {
  private readonly byName = new Map<string, ValueType>();

  constructor(valueTypes: readonly ValueType[]) {
    for (const valueType of valueTypes) for (const name of valueType.names) this.byName.set(name, valueType);
  }

  of(value: ObjectValue): ValueType {
    const name = value.variant ?? value.kind;
    const valueType = this.byName.get(name) ?? findSystemType(value)?.valueType;
    if (!valueType) throw new Error(`the library has no value type "${name}"`);
    return valueType;
  }

  typeDescription(value: Value): string {
    const main = getMainValue(value);
    if (typeof main === "object") return this.of(main).typeDescription(main);
    return typeof main === "string" ? `the string ${this.summary(main)}` : this.summary(main);
  }

  /** The end of a rejection message, from its semicolon on, or nothing. */
  hint(value: Value, label: string): string {
    const main = getMainValue(value);
    const hint = typeof main === "object" ? this.of(main).hint?.(main, label) : undefined;
    return hint ? `; ${hint}` : "";
  }

  summary(value: Value): string {
    const main = getMainValue(value);
    if (typeof main === "object") return this.of(main).summary(main, this);
    if (typeof main === "string") return quoteString(main.length > 40 ? `${main.slice(0, 39)}…` : main);
    return typeof main === "number" ? formatNumber(main) : String(main);
  }

  text(value: Value): string {
    const main = getMainValue(value);
    if (typeof main === "object") return this.of(main).text?.(main, this) ?? this.summary(main);
    if (typeof main === "string") return quoteString(main);
    return typeof main === "number" ? formatNumber(main, 10) : String(main);
  }

  json(value: Value): Json {
    const main = getMainValue(value);
    if (typeof main === "object") return this.of(main).json(main, this);
    return typeof main === "number" ? toJsonNumber(main) : main;
  }

  /** `undefined` for a value type that has no rows and columns. */
  size(value: Value): Size | undefined {
    const main = getMainValue(value);
    if (typeof main === "object") return this.of(main).size?.(main);
    return { rows: 1, cols: typeof main === "string" ? [...main].length : 1 };
  }

  /** The extent of each index. */
  shape(value: Value): readonly number[] | undefined {
    const [main, size] = [getMainValue(value), this.size(value)];
    if (size) return [size.rows, size.cols];
    return typeof main === "object" ? this.of(main).shape?.(main) : undefined;
  }

  /** The detail that MATLAB's property `name` stands for. */
  findAliasedDetail(value: Value, name: string): (() => Value) | undefined {
    const [main, { aliases = {} }] = [getMainValue(value), getPresentation(value)];
    if (Object.hasOwn(aliases, name)) return this.details(value).get(aliases[name]);
    return typeof main === "object" ? this.of(main).aliases?.(main).get(name) : undefined;
  }

  /** The value's own details, then those of its value type. */
  details(value: Value): Details {
    const main = getMainValue(value);
    const common = (typeof main === "object" && this.of(main).details?.(main)) || new Map<string, () => Value>();
    return value instanceof Detailed ? new Map([...value.details, ...common, ...value.details]) : common;
  }
}

const quoteString = (text: string): string => `"${text.replaceAll('"', '""')}"`;
