// How a library function is declared. Argument checks, completion, signature help, hovers and the reference manual
// all come from the declaration. Several declarations may share a name: a call takes the first that fits.
import type { Hdf5File } from "../formats/hdf5/file";
import type { DerivativeRule } from "./overloading/derivative-rule";
import type { TuningRule } from "./tuning/call-recorder";
import type { ValueType, ValueTypes } from "./value-type";
import type { RecordValue, Value } from "./values";
import type { TunableVariation } from "./varying/tunables";
import type { Varying } from "./varying/varying";

export interface ParameterType<T> {
  /** Completes "order must be …". */
  readonly typeDescription: string;
  /**
   * The argument as the function wants it, or `undefined` when it is not of this type.
   * @param main The argument without its details.
   */
  read(main: Value, valueWithDetails: Value): T | undefined;
  /** The conversion that would make a rejected argument fit, where the hint of its value type would not. */
  hint?(main: Value, label: string): string | undefined;
  /** The strings it accepts, each with its meaning. */
  readonly choices?: Readonly<Record<string, string>>;
  /** What completion offers inside the quotes. */
  readonly completes?: "path" | "signal";
  /** `and`, `or` and `not` in the argument are evaluated as in `require`, to one boolean. */
  readonly isCondition?: boolean;
  /** The argument is NaN if its evaluation fails, and its warnings are dropped: the function evaluates it again. */
  readonly toleratesErrors?: boolean;
}

export interface Parameter<T = unknown> {
  readonly type: ParameterType<unknown>;
  readonly summary: string;
  readonly mode: "required" | "optional" | "option" | "rest";
  readonly defaultValue?: T;
  /** An option that collects every named argument of the call. */
  readonly isVariadic?: boolean;
}

export type Parameters = Readonly<Record<string, Parameter>>;
export type ArgumentsOf<P extends Parameters> = { [Name in keyof P]: P[Name] extends Parameter<infer T> ? T : never };

type Omissible = {
  <T>(type: ParameterType<T>, summary: string, defaultValue: NoInfer<T>): Parameter<T>;
  <T>(type: ParameterType<T>, summary: string): Parameter<T | undefined> & { readonly defaultValue?: T | undefined };
};

/** Given by position or by name. */
export function required<T>(type: ParameterType<T>, summary: string): Parameter<T> {
  return { type, summary, mode: "required" };
}

/** Given by position or by name, or left out. */
export const optional: Omissible = <T>(type: ParameterType<T>, summary: string, defaultValue?: T): Parameter<T> => ({
  type,
  summary,
  mode: "optional",
  defaultValue,
});

/** Given by name only, or left out. */
export const option: Omissible = <T>(type: ParameterType<T>, summary: string, defaultValue?: T): Parameter<T> => ({
  type,
  summary,
  mode: "option",
  defaultValue,
});

/** One or more positional arguments: all that are of the type, so that `step(G, R, 10)` leaves 10 to the next. */
export function rest<T>(type: ParameterType<T>, summary: string): Parameter<T[]> {
  return { type, summary, mode: "rest" };
}

/** All arguments given by name, whatever their names, in the order of the call. */
export function namedRest<T>(type: ParameterType<T>, summary: string): Parameter<ReadonlyMap<string, T>> {
  return { type, summary, mode: "option", isVariadic: true, defaultValue: new Map() };
}

export interface LoadedFile {
  /** Absolute. */
  readonly path: string;
  readonly bytes: Uint8Array;
  /** HDF5 needs a thread of its own, which only the host can start. */
  openHdf5(bytes: Uint8Array): Hdf5File;
}

/** What a function may ask of the evaluation that calls it. */
export interface Call {
  readonly name: string;
  readonly valueTypes: ValueTypes;
  /** The argument's source text, for legends and messages; `index` counts within a `rest` parameter. */
  label(parameter: string, index?: number): string;
  isProvided(parameter: string): boolean;
  /** The number of targets, if the call is destructured. */
  readonly outputCount?: number;
  /** A default seed, from the name being defined and this call's turn within the definition. */
  nextSeed(): number;
  /** Reads a file relative to the document, and makes the definition depend on it. */
  readFile(path: string): LoadedFile;
  /** The names of another .ssm file. */
  evaluateFile(path: string): RecordValue;
  /**
   * The argument as an expression, to evaluate again within this call at other values of the ranged `param`s that it
   * depends on. It is an `argument` error if there are none. The result is taken to hold for the entire ranges.
   * So it is an error too if the argument depends on an `ultidyn`, unless the caller `acceptsDynamics`.
   */
  varying(parameter: string, options?: { readonly acceptsDynamics: boolean }): Varying;
  /** In a call of `ultidyn`: what the present trial puts in place of the block that has this argument. */
  getDynamicsSample(parameter: string): Value | undefined;
  /** The provided arguments among `parameters`, to evaluate again at other values of the `tunable`s. */
  varyTunables(...parameters: string[]): TunableVariation;
  /** The result only steers the tuner, so a discontinuous figure may be replaced by a continuous upper bound. */
  readonly prefersContinuous: boolean;
}

/** A finished call, from which its outputs are derived. */
export interface OutputContext<Args> {
  /** The result without its details. */
  readonly main: Value;
  readonly args: Args;
  /** The number of targets, each `~` included. */
  readonly outputCount: number;
  readonly getDetail: (name: string) => Value;
}

/** As an output: the result itself. */
export const MAIN_VALUE = Symbol("main value");

/** The result, the name of one of its details, or a function. The method type keeps `Args` bivariant. */
export type OutputSource<Args> =
  typeof MAIN_VALUE | string | { compute(context: OutputContext<Args>): Value }["compute"];

export interface Declaration<P extends Parameters = Parameters> {
  readonly name: string;
  /** One or two sentences of Markdown. */
  readonly summary: string;
  /** In positional order. */
  readonly parameters: P;
  /** The meaning of each detail, or of each field when the result is a record. */
  readonly details?: Readonly<Record<string, string>>;
  /** What `[a, b, …] = name(…)` defines, under MATLAB's names and in its order and shapes. */
  readonly outputs?: Readonly<Record<string, OutputSource<ArgumentsOf<P>>>>;
  /** It handles every value type itself, so no argument overloads the call. */
  readonly isGeneric?: boolean;
  /** The items of a list argument can overload the call, as arguments do. */
  readonly isOverloadedByItems?: boolean;
  /** The arguments between the first and the last are subscripts of the first. A lone `:` arrives as ":". */
  readonly takesSubscripts?: boolean;
  /** A program that runs without an error. Its last line may be a bare expression. */
  readonly example: string;
  /** Linear in its first argument, as `sum` is, so that a model that applies it to states stays linear. */
  readonly linear?: boolean;
  /** For the editor: the parameters and details that apply once `method` is this string, or is left out. */
  forMethod?(method: string | undefined): Pick<Declaration, "parameters" | "details"> | undefined;
  /** For a test: measures of how near its answer is to changing, which a search can drive toward 0. */
  slack?(args: ArgumentsOf<P>): readonly number[];
  run(args: ArgumentsOf<P>, call: Call): Value;
}

export function define<P extends Parameters>(declaration: Declaration<P>): Declaration {
  return declaration;
}

export interface Constant {
  readonly name: string;
  readonly summary: string;
  readonly value: Value;
}

/** A section of the library. Parts with the same `group` share a section of the manual. */
export interface LibraryPart {
  readonly group: string;
  readonly functions?: readonly Declaration[];
  readonly constants?: readonly Constant[];
  readonly valueTypes?: readonly ValueType[];
  /** By function name. A function with no rule, unless it is `linear`, cannot be differentiated. */
  readonly derivatives?: Readonly<Record<string, DerivativeRule>>;
  /** By function name. */
  readonly tuningRules?: Readonly<Record<string, TuningRule>>;
}
