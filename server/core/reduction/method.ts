// What a reduction method is. `reduce`, its completion, `compare`, `auto` and the manual all follow from this.
import type { Complex } from "../base/complex";
import type { Matrix } from "../dense/matrix";
import type { LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import type { StateSpace } from "../systems/state-space";

/** What an option of each type holds once the language has checked it. */
export interface OptionValues {
  flag: boolean;
  /** Finite. */
  number: number;
  /** 0 or more; it may be infinite. */
  nonnegative: number;
  /** A nonnegative integer. */
  count: number;
  /** A positive integer. */
  positiveCount: number;
  /** One of the option's `choices`. */
  choice: string;
  /** [low, high] in rad/s, with 0 ≤ low < high ≤ ∞. */
  band: readonly [number, number];
  vector: readonly number[];
  complexVector: readonly Complex[];
  complexVectors: readonly (readonly Complex[])[];
  /** One of the option's `choices`, which name rules for choosing points, or the points themselves. */
  shifts: string | readonly Complex[];
  matrix: Matrix;
  system: LinearSystem;
  /** Indices from 1, or names. */
  states: readonly number[] | readonly string[];
}

export type OptionSpec = {
  [Type in keyof OptionValues]: {
    readonly type: Type;
    readonly summary: string;
    readonly defaultValue?: OptionValues[Type];
    /** For a choice: each text with its meaning. */
    readonly choices?: Readonly<Record<string, string>>;
    /** Giving this option settles the order, so `order` may be left out. */
    readonly impliesOrder?: boolean;
    /** Another option, without which this one has no meaning. */
    readonly requiresOption?: string;
  };
}[keyof OptionValues];

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;

export type MethodOptions<Specs extends OptionSpecs> = {
  readonly [Name in keyof Specs]:
    OptionValues[Specs[Name]["type"]] | (Specs[Name] extends { defaultValue: unknown } ? never : undefined);
};

export interface ReductionProblem {
  /** As the user gave it, for methods that read its coefficients. They ignore its delays. */
  readonly original: LinearSystem;
  /** Proper, and without its input and output delays, which are put back on the result. */
  readonly system: LinearSystem;
  /** Its scaled realization, which remembers its factorizations. It is made when first read, which a large model rejects. */
  readonly realization: Realization;
  /** The same system, when it is a sparse model of a size at which sparse methods are quicker, or the only ones. */
  readonly sparse?: StateSpace;
  readonly states: number;
  /** The maximum order. It is the system's own order when `tol` or an option is to decide. */
  readonly order: number;
  readonly hasOrder: boolean;
  /** Set when `order` is only a suggestion, so that a method may round it up to one that it can reach. */
  readonly isOrderSuggested?: boolean;
  /** Only ever set for a method that `hasBound` or `handlesTolerance`. For the others, orders are tried until the error is small enough. */
  readonly tol?: number;
}

/** A spread would read `realization`, and so make a sparse model dense. */
export function updateProblem(problem: ReductionProblem, change: Partial<ReductionProblem>): ReductionProblem {
  const properties = { ...Object.getOwnPropertyDescriptors(problem), ...Object.getOwnPropertyDescriptors(change) };
  return Object.defineProperties({}, properties) as ReductionProblem;
}

/** A number, boolean, string, or any value of the language that has a `kind`, such as a matrix or a system. An array is a list. */
export type Detail = number | boolean | string | { readonly kind: string } | readonly Detail[];

export interface MethodResult {
  readonly model: Realization | LinearSystem;
  /** The method that did the work, when this one only chose it. */
  readonly method?: string;
  /** A bound on the peak gain of G − R. */
  readonly bound?: number;
  /** A function is called when the detail is first read. */
  readonly details?: Readonly<Record<string, Detail | (() => Detail) | undefined>>;
  /** Sentences for the hover. */
  readonly notes?: readonly string[];
  /** G − R without the unstable part that both share, where the method knows it. */
  readonly difference?: Realization;
}

export type MethodPrecondition = "stable" | "continuous" | "siso" | "no-integrator";

export interface ReductionMethod<Specs extends OptionSpecs = OptionSpecs> {
  readonly name: string;
  /** One sentence of Markdown: what it does, and when to choose it. */
  readonly summary: string;
  readonly requires?: readonly MethodPrecondition[];
  /** Any other reason why it does not apply; it completes `method "x" …`, as in "needs as many inputs as outputs". */
  getUnsupportedReason?(problem: ReductionProblem): string | undefined;
  /** Whether, with its default options, it gives no unstable pole that the system did not have. */
  readonly preservesStability: boolean;
  /** The related methods to name first when it loses stability. */
  readonly stableAlternatives?: readonly string[];
  /** Whether `order` is the degree of each channel's denominator, so that several channels take more states. */
  readonly perChannel?: boolean;
  /** Whether it has an error bound with these options, and so picks the order for `tol` itself. */
  hasBound?(options: MethodOptions<Specs>): boolean;
  /** Whether it has its own measure for `tol` with these options, and itself warns when that is missed. */
  handlesTolerance?(options: MethodOptions<Specs>): boolean;
  /** Whether it knows where to stop with these options, so that no order is suggested when none is given. */
  determinesOrder?(options: MethodOptions<Specs>): boolean;
  /** `auto` and `compare` try it on systems of up to this many states. 0 leaves it out unless it is named. */
  readonly maxAutoStates: number;
  /**
   * Set when it reduces `problem.sparse` without reading `problem.realization`; its error is then the peak of a sweep.
   * On such models `auto` and `compare` go by this, not by `maxAutoStates`: they run it if it is "tried".
   */
  readonly sparse?: "tried" | "named";
  readonly options: Specs;
  /** The meaning of each of its own details. */
  readonly details: Readonly<Record<string, string>>;
  run(problem: ReductionProblem, options: MethodOptions<Specs>): MethodResult;
  /** For a method that grows its model: the result after each step, so that meeting `tol` takes one run. */
  iterates?(problem: ReductionProblem, options: MethodOptions<Specs>): Iterable<MethodResult>;
}

export function defineMethod<const Specs extends OptionSpecs>(method: ReductionMethod<Specs>): ReductionMethod {
  return method;
}

export const MATCH_DC = {
  type: "flag",
  summary: "Keeps the DC gain exactly, at the cost of some feedthrough.",
  defaultValue: false,
} as const;

export const BAND = { type: "band", summary: "The frequencies that matter, as `[low, high]` in rad/s." } as const;
