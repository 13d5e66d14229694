// An argument as an expression, for a library function that evaluates it again at other values of the `param`s.
import type { Expression, Node } from "../../../grammar/tree";
import { formatNumber } from "../../core/base/format";
import type { Frame, FrameLayout } from "../frames";
import type { Program } from "../program";
import type { RequirementResult } from "../requirements/requirement";
import type { Value } from "../values";

export interface RangedParam {
  /** Unique among the params of one expression: a name that two files share gets its file's in front, `plant_J`. */
  readonly name: string;
  readonly low: number;
  readonly high: number;
  /** Its present value, which a slider or `--set` may have put outside the range. */
  readonly value: number;
  /** The absolute path of its file, when that is a loaded one. */
  readonly file?: string;
  /** Whether its file uses it where only an integer is valid. */
  readonly isInteger: boolean;
  /** Set if it describes an `ultidyn`, and so is no `param` of the file. */
  readonly isDynamics?: boolean;
}

export interface Varying {
  /**
   * The ranged `param`s that it depends on, at least one: those of loaded files first, each file's in its order.
   * Two more follow for each of `dynamics`: the gain and the corner frequency of an all-pass that stands for it.
   */
  readonly params: readonly RangedParam[];
  /** A name for each `ultidyn` that it depends on. */
  readonly dynamics: readonly string[];
  /** Its value with any values in place of the `param`s, and then one in place of each of `dynamics`. It does not warn. */
  substitute(values: readonly Value[]): Value;
  /** Its value, with details, at one number for each param. An error or a warning says at which values it arose. */
  at(values: ArrayLike<number>): Value;
  /** The same for a condition, with each comparison in it and in the conditions that it names. */
  verdictAt(values: ArrayLike<number>): RequirementResult;
}

/** An expression where it stands in running code. */
export interface ExpressionContext {
  readonly node: Expression;
  readonly layout: FrameLayout;
  readonly frame: Frame;
  readonly home: SourceFileScope;
  /** How many default seeds the statement had drawn before, so that the same noise comes again. */
  readonly seedsDrawn: number;
  /** The part of the expression's value that is meant: one item, for the variable of a loop. */
  readonly pick?: (value: Value) => Value;
}

/** The file that an expression was written in. A cached function may know it by an earlier text. */
export interface SourceFileScope {
  readonly bindings: Program["bindings"];
  readonly path?: string;
}

/** Whether `node` calls the library function `name`, which no name of the file hides. */
export function isLibraryCall(node: Node, name: string, bindings: Program["bindings"]): boolean {
  return node.type === "call" && node.callee.type === "name" && node.callee.name === name && !bindings.has(node.callee);
}

/** "J = 0.02, b = 0.1". */
export function formatParamValues(params: readonly Pick<RangedParam, "name">[], values: ArrayLike<number>): string {
  return params.map(({ name }, k) => `${name} = ${formatNumber(values[k])}`).join(", ");
}
