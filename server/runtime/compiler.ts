// Turns expressions into closures, once per statement. No source text is ever generated.
import type { Expression, Identifier, Node } from "../../grammar/tree";
import { complex } from "../core/base/complex";
import { SsmError } from "../core/base/errors";
import { formatList } from "../core/base/format";
import { ComplexMatrix } from "../core/dense/matrix";
import { compileCall } from "./calls";
import { compileComprehension } from "./comprehensions";
import { Locator } from "./error-location";
import { getEvaluationContext } from "./evaluation-context";
import { compileLocalRead, UserFunction, type CompiledExpression, type Frame, type FrameLayout } from "./frames";
import type { Library } from "./library";
import { compileLet } from "./local-bindings";
import { combineTruths, compileCondition, negateTruth, toCondition, toTruth, type Truth } from "./logic";
import { applyBinary, applyBrackets, applyUnary, createRange, SCALAR_OPERATIONS } from "./operators";
import type { Declared, Program, StatementNode } from "./program";
import { findClosestName, formatSuggestion } from "./suggest";
import type { ValueTypes } from "./value-type";
import { asNumeric, getMainValue, List, normalizeValue, type Value } from "./values";
import type { SourceFileScope } from "./varying/varying";

export class Compiler {
  readonly locator: Locator;
  readonly valueTypes: ValueTypes;
  readonly bindings: Program["bindings"];

  /**
   * @param root The statement, in which errors are placed.
   * @param valueOf The value of one of the statement's inputs.
   */
  constructor(
    readonly home: SourceFileScope,
    root: Node,
    private readonly library: Library,
    private readonly valueOf: (input: StatementNode) => Value,
  ) {
    this.locator = new Locator(root);
    this.bindings = home.bindings;
    this.valueTypes = library.valueTypes;
  }

  /** `name = value` or `name(parameters) = value`. */
  definition({ name, parameters, value }: Node<"definition">, layout: FrameLayout): CompiledExpression {
    if (parameters) return this.lambda(name.name, parameters, value, layout);
    return value.type === "lambda"
      ? this.lambda(name.name, value.parameters, value.body, layout)
      : this.compile(value, layout);
  }

  /** Gives the value without its details. */
  operand(node: Expression, layout: FrameLayout): CompiledExpression {
    const code = this.compile(node, layout);
    return (frame) => getMainValue(code(frame));
  }

  condition(node: Expression, layout: FrameLayout): CompiledExpression {
    return compileCondition(node, (operand, isNegated) => {
      const code = this.compileTruth(operand, layout, toCondition);
      return isNegated ? (frame) => negateTruth(code(frame)) : code;
    });
  }

  /** Whether `callee` names a library function whose parameter at `key`, an index or a name, has a type with `flag`. */
  hasParameterFlag(callee: Expression, key: number | string, flag: "isCondition" | "toleratesErrors"): boolean {
    if (callee.type !== "name" || this.bindings.has(callee)) return false;
    const declarations = this.library.functions.get(callee.name)?.declarations ?? [];
    return declarations.some(({ parameters }) =>
      Object.entries(parameters).some(([name, { type }], index) => type[flag] && (key === name || key === index)),
    );
  }

  private compileTruth(node: Expression, layout: FrameLayout, convert = toTruth): (frame: Frame) => Truth {
    const code = this.operand(node, layout);
    return this.locator.guard(node, (frame) => convert(code(frame), this.valueTypes)) as (frame: Frame) => Truth;
  }

  compile(node: Expression, layout: FrameLayout): CompiledExpression {
    switch (node.type) {
      case "number":
        return compileConstant(
          node.imaginary ? normalizeValue(ComplexMatrix.scalar(complex(0, node.value))) : node.value,
        );
      case "boolean":
      case "text":
        return compileConstant(node.value);
      case "name":
        return this.name(node, layout);
      case "group":
        return this.compile(node.inner, layout);
      case "lambda":
        return this.lambda(undefined, node.parameters, node.body, layout);
      case "list": {
        const items = node.items.map((item) => this.compile(item, layout));
        return (frame) => new List(items.map((item) => item(frame)));
      }
      case "let":
        return compileLet(this, node, layout);
      case "choice": {
        const condition = this.condition(node.condition, layout);
        const [then, otherwise] = [this.compile(node.then, layout), this.compile(node.otherwise, layout)];
        return (frame) => (condition(frame) ? then(frame) : otherwise(frame));
      }
      default:
        return this.locator.guard(node, this.operation(node, layout));
    }
  }

  name(word: Node<"name"> | Identifier, layout: FrameLayout): CompiledExpression {
    const declared = this.bindings.get(word);
    if (!declared) return compileConstant(this.library.get(word.name) as Value);
    return compileLocalRead(declared, layout) ?? compileConstant(this.valueOf(declared.step));
  }

  /** The value of one target of a destructuring statement. */
  readTarget({ name, outputIndex }: Node<"target">): Value {
    const [source] = (this.bindings.get(name) as Declared).step.inputs;
    return (this.valueOf(source) as List).items[outputIndex];
  }

  private lambda(
    name: string | undefined,
    parameters: readonly Identifier[],
    body: Expression,
    outer: FrameLayout,
  ): CompiledExpression {
    const layout = { names: parameters.map((parameter) => this.bindings.get(parameter)), outer };
    const code = this.compile(body, layout);
    const names = parameters.map((parameter) => parameter.name);
    return (frame) => new UserFunction(name, names, code, frame, { node: body, layout, home: this.home });
  }

  /** The expressions that can fail. */
  private operation(node: Expression, layout: FrameLayout): CompiledExpression {
    switch (node.type) {
      case "unary":
      case "transpose":
        return this.unary(node, layout);
      case "binary":
        return this.binary(node, layout);
      case "call":
        return compileCall(this, node, layout);
      case "comprehension":
        return compileComprehension(this, node, layout);
      case "detail": {
        const target = this.compile(node.target, layout);
        return (frame) => readDetail(target(frame), node.detail.name, this.valueTypes);
      }
      case "matrix": {
        const rows = node.rows.map((row) => row.map((part) => this.operand(part, layout)));
        return (frame) =>
          applyBrackets(
            rows.map((row) => row.map((part) => part(frame))),
            this.valueTypes,
          );
      }
      case "range": {
        const [from, step, to] = [node.from, node.step, node.to].map((end) =>
          end ? this.real(end, layout, "a range") : () => 1,
        );
        return (frame) => createRange(from(frame), step(frame), to(frame));
      }
      case "interval": {
        const bounds = [this.operand(node.lower, layout), this.operand(node.upper, layout)];
        const interval = this.library.functions.get("interval");
        return (frame) =>
          interval?.call(...bounds.map((bound) => bound(frame))) ?? throwSyntaxError("this library has no intervals");
      }
      case "end":
        return () =>
          getEvaluationContext().ends.at(-1)?.() ??
          throwSyntaxError("`end` means the last index, so it is valid only in a subscript");
      default:
        return () => throwSyntaxError("a lone `:` selects all indices, so it is valid only in a subscript");
    }
  }

  /** @param user What needs the number, for the message. */
  real(node: Expression, layout: FrameLayout, user: string): (frame: Parameters<CompiledExpression>[0]) => number {
    const code = this.operand(node, layout);
    return (frame) => {
      const value = code(frame);
      if (typeof value === "number" || typeof value === "boolean") return Number(value);
      const A = asNumeric(value);
      if (A?.kind === "sparse" && A.rows * A.cols === 1 && !A.im) return A.nonzeros > 0 ? A.re[0] : 0;
      return this.locator.fail(
        node,
        "argument",
        `${user} needs a real number here, but this is ${this.valueTypes.typeDescription(value)}`,
      );
    };
  }

  private unary(node: Node<"unary" | "transpose">, layout: FrameLayout): CompiledExpression {
    const operator = node.type === "unary" ? node.operator : node.conjugate ? "'" : ".'";
    if (operator === "not") {
      const code = this.compileTruth(node.operand, layout);
      return (frame) => negateTruth(code(frame));
    }
    const operand = this.operand(node.operand, layout);
    return (frame) => {
      const value = operand(frame);
      if (operator === "+") return typeof value === "boolean" ? Number(value) : value;
      return operator === "-" && typeof value === "number" ? -value : applyUnary(operator, value, this.valueTypes);
    };
  }

  private binary({ operator, symbol, left, right }: Node<"binary">, layout: FrameLayout): CompiledExpression {
    if (operator === "and" || operator === "or") {
      const [first, second] = [this.compileTruth(left, layout), this.compileTruth(right, layout)];
      const shortCircuitValue = symbol ? undefined : operator === "or";
      return (frame) => {
        const truth = first(frame);
        return truth === shortCircuitValue ? truth : combineTruths(operator, truth, second(frame));
      };
    }
    const [first, second] = [this.operand(left, layout), this.operand(right, layout)];
    const onNumbers = SCALAR_OPERATIONS[operator];
    return (frame) => {
      const x = first(frame);
      const y = second(frame);
      const quick = typeof x === "number" && typeof y === "number" ? onNumbers(x, y) : undefined;
      return quick ?? applyBinary(operator, x, y, this.valueTypes);
    };
  }
}

const compileConstant =
  (value: Value): CompiledExpression =>
  () =>
    value;

function throwSyntaxError(message: string): never {
  throw new SsmError("argument", message);
}

export function readDetail(target: Value, name: string, valueTypes: ValueTypes): Value {
  const details = valueTypes.details(target);
  const read = details.get(name) ?? valueTypes.findAliasedDetail(target, name);
  if (read) return normalizeValue(read());
  const names = [...details.keys()];
  const all = names.length > 0 ? `; it has ${formatList(names.slice(0, 30))}` : " (arithmetic drops details)";
  const owner =
    typeof target === "object" && target.kind === "record" ? "this record" : valueTypes.typeDescription(target);
  const hint = /^([A-E]|num|den)$/.test(name) ? valueTypes.hint(target, "x") : "";
  return throwSyntaxError(
    `${owner} has no detail \`${name}\`${formatSuggestion(findClosestName(name, names)) || all}${hint}`,
  );
}
