// Reads how a system is connected from the expression that defines it.
import { printNode } from "../../../grammar/print";
import { removeGroups, type Expression, type Node, type Span } from "../../../grammar/tree";
import { lazy } from "../../core/base/memo";
import { isLinearSystem, matchRepresentation } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { Compiler } from "../../runtime/compiler";
import type { Evaluation } from "../../runtime/evaluation";
import { TOP_FRAME, TOP_LAYOUT, type CompiledExpression, type FrameLayout } from "../../runtime/frames";
import { applyBinary } from "../../runtime/operators";
import type { StatementNode } from "../../runtime/program";
import { getMainValue, List, type Value } from "../../runtime/values";
import { isLibraryCall } from "../../runtime/varying/varying";

export interface Block {
  readonly type: "block";
  /** Without details. */
  readonly value: Value;
  readonly span: Span;
  readonly label?: string;
  /** The source text of a formula in s or z: one line, or a numerator and a denominator. */
  readonly formula?: readonly string[];
  /** The statement that defines the system, or the system of which it is a channel. */
  readonly definition?: StatementNode;
  /** The structure of that definition, if it has more than one block. */
  readonly getContents?: () => Structure | undefined;
}

export type Structure =
  | Block
  /** In the order in which the signal passes them. */
  | { readonly type: "series"; readonly parts: readonly Structure[] }
  | { readonly type: "sum"; readonly terms: readonly { readonly sign: 1 | -1; readonly part: Structure }[] }
  | { readonly type: "feedback"; readonly forward: Structure; readonly back: Structure; readonly sign: 1 | -1 }
  /** Its channel indices count from 1. */
  | {
      readonly type: "partial-feedback";
      readonly forward: Block;
      readonly back: Block;
      readonly sign: 1 | -1;
      readonly inputs: readonly number[];
      readonly outputs: readonly number[];
    }
  | { readonly type: "lft"; readonly upper: Block; readonly lower: Block; readonly nu?: number; readonly ny?: number }
  | { readonly type: "connect"; readonly blocks: readonly Block[]; readonly result: Value };

interface Factor {
  readonly node: Expression;
  readonly operator: "*" | "/";
}

/** Keeps the value of each subexpression, so that none is evaluated twice or draws a second random seed. */
class RecordingCompiler extends Compiler {
  readonly values = new Map<Node, Value>();

  override compile(node: Expression, layout: FrameLayout): CompiledExpression {
    const code = super.compile(node, layout);
    if (layout !== TOP_LAYOUT) return code;
    return (frame) => {
      const value = code(frame);
      this.values.set(node, value);
      return value;
    };
  }
}

/** Whether `value` is a scalar gain, or a SISO linear system without signal names. Such factors commute. */
const isCommutative = (value: Value): boolean =>
  typeof value === "number" || (isLinearSystem(value) && isSiso(value) && !value.names.inputs && !value.names.outputs);

/** For a state-space system, only whether it is strictly proper. Measured data always count as the plant. */
function getRelativeDegree(value: Value): number {
  if (!isLinearSystem(value)) return 0;
  return matchRepresentation(value, {
    tf: ({ entries: [[{ num, den }]] }) => den.length - num.length,
    zpk: ({ entries: [[{ zeros, poles }]] }) => poles.length - zeros.length,
    ss: ({ D }) => Number(D.data[0] === 0),
    frd: () => Infinity,
  });
}

class StructureReader {
  private readonly compiler: RecordingCompiler;

  constructor(
    private readonly evaluation: Evaluation,
    statementNode: StatementNode,
  ) {
    const getInput = (input: StatementNode): Value => evaluation.outcome(input).value as Value;
    this.compiler = new RecordingCompiler(
      evaluation.home,
      statementNode.statement,
      evaluation.engine.library,
      getInput,
    );
  }

  setValue(node: Expression, value: Value): void {
    this.compiler.values.set(node, value);
  }

  getValue(node: Expression): Value {
    return getMainValue(this.compiler.values.get(node) ?? this.compiler.compile(node, TOP_LAYOUT)(TOP_FRAME));
  }

  read(node: Expression): Structure {
    if (node.type === "group") return this.read(node.inner);
    if (this.isFormula(node)) return this.createFormulaBlock(this.listFactors(node));
    if (node.type === "call") return this.readCall(node) ?? this.createBlock(node);
    const terms = this.listTerms(node, 1);
    if (terms.length > 1 || terms[0].sign < 0) {
      return { type: "sum", terms: terms.map(({ sign, node: term }) => ({ sign, part: this.read(term) })) };
    }
    const factors = this.listFactors(node);
    return factors.length > 1 ? this.readProduct(factors) : this.createBlock(node);
  }

  private findDefinition(node: Expression): StatementNode | undefined {
    return node.type === "name" ? this.compiler.bindings.get(node)?.step : undefined;
  }

  /** The right side of the definition that `node` names. */
  private findDefiningExpression(node: Expression): Expression | undefined {
    const statement = this.findDefinition(node)?.statement;
    return statement?.type === "definition" && !statement.parameters ? statement.value : undefined;
  }

  /** Whether `node` is arithmetic on numbers and on the variable s or z. */
  private isFormula(node: Expression): boolean {
    if (node.type === "group") return this.isFormula(node.inner);
    if (node.type === "unary") return this.isFormula(node.operand);
    if (node.type === "binary") return this.isFormula(node.left) && this.isFormula(node.right);
    if (typeof this.getValue(node) === "number") return true;
    if (node.type !== "name") return false;
    const source = this.findDefiningExpression(node);
    return !this.findDefinition(node) || /^(tf|zpk)\("[sz]"/.test(source?.type === "call" ? printNode(source) : "");
  }

  private listTerms(node: Expression, sign: 1 | -1): { sign: 1 | -1; node: Expression }[] {
    const applySign = (operator: string): 1 | -1 => (operator === "-" ? (-sign as 1 | -1) : sign);
    if (node.type === "unary" && node.operator !== "not") return this.listTerms(node.operand, applySign(node.operator));
    if (node.type !== "binary" || !"+-".includes(node.operator) || this.isFormula(node)) return [{ sign, node }];
    return [...this.listTerms(node.left, sign), ...this.listTerms(node.right, applySign(node.operator))];
  }

  private listFactors(node: Expression): Factor[] {
    if (node.type === "binary" && node.operator === "*") {
      return [...this.listFactors(node.left), ...this.listFactors(node.right)];
    }
    if (node.type === "binary" && node.operator === "/" && this.isFormula(node.right)) {
      return [...this.listFactors(node.left), { node: node.right, operator: "/" }];
    }
    return [{ node, operator: "*" }];
  }

  /**
   * `A*B` passes the signal through B first. Where the factors commute, people write `C*G` as often as `G*C`, so the
   * end with the higher relative degree is taken for the plant and comes last.
   */
  private readProduct(factors: readonly Factor[]): Structure {
    const groups: Factor[][] = [];
    for (const factor of factors) {
      const previous = groups.at(-1);
      if (previous && this.isFormula(previous[0].node) && this.isFormula(factor.node)) previous.push(factor);
      else groups.push([factor]);
    }
    const blocks = groups.map((group) => (this.isFormula(group[0].node) ? this.createFormulaBlock(group) : undefined));
    const values = groups.map(([{ node }], index) => blocks[index]?.value ?? this.getValue(node));
    const parts = groups.map(([{ node }], index) => blocks[index] ?? this.read(node));
    const isInSignalOrder =
      values.every(isCommutative) && getRelativeDegree(values[0]) <= getRelativeDegree(values[values.length - 1]);
    return { type: "series", parts: isInSignalOrder ? parts : parts.reverse() };
  }

  private readCall(node: Node<"call">): Structure | undefined {
    const name = ["feedback", "series", "parallel", "lft", "connect", "named"].find((candidate) =>
      isLibraryCall(node, candidate, this.compiler.bindings),
    );
    const callee = this.evaluation.engine.library.functions.get(name ?? "");
    if (!callee) return undefined;
    const positional = node.arguments.flatMap(({ name, value }) => (name ? [] : [value]));
    const named = new Map(node.arguments.flatMap(({ name, value }) => (name ? [[name.name, value] as const] : [])));
    const { values, keys } = callee.resolve({
      positional: positional.map((value) => this.getValue(value)),
      named: new Map([...named].map(([key, value]) => [key, this.getValue(value)])),
    }).binding;
    const getArguments = (...parameters: string[]): Expression[] =>
      parameters
        .flatMap((parameter) => keys.get(parameter) ?? [])
        .map((key) => (typeof key === "number" ? positional[key] : (named.get(key) as Expression)));
    const readArguments = (...parameters: string[]): Structure[] =>
      getArguments(...parameters).map((argument) => this.read(argument));
    const createBlocks = (...parameters: string[]): Block[] =>
      getArguments(...parameters).map((argument) => this.createBlock(argument));

    switch (name) {
      case "series":
        return { type: "series", parts: readArguments("G", "systems") };
      case "parallel":
        return { type: "sum", terms: readArguments("G", "systems").map((part) => ({ sign: 1, part })) };
      case "lft": {
        const [upper, lower] = createBlocks("P", "K");
        return { type: "lft", upper, lower, ...(values as { nu?: number; ny?: number }) };
      }
      case "feedback": {
        const { sign, inputs, outputs } = values as { sign: 1 | -1; inputs?: number[]; outputs: number[] };
        if (inputs) {
          const [forward, back] = createBlocks("G", "H");
          return { type: "partial-feedback", forward, back, sign, inputs, outputs };
        }
        const [forward, back = { type: "series", parts: [] }] = readArguments("G", "H");
        return { type: "feedback", forward, back, sign };
      }
      case "connect": {
        const blocks = getArguments("blocks").flatMap((argument) => this.listBlocks(argument));
        return blocks.length > 0 ? { type: "connect", blocks, result: this.getValue(node) } : undefined;
      }
      default:
        return readArguments("G").find(({ type }) => type !== "block");
    }
  }

  /** The items of a list of systems, or else the one system. */
  private listBlocks(node: Expression): Block[] {
    const value = this.getValue(node);
    if (!(value instanceof List)) return [this.createBlock(node)];
    const source = this.findDefiningExpression(node) ?? node;
    return value.items.map((item, index) => {
      if (source.type === "list") return this.createBlock(source.items[index], getMainValue(item));
      const label = `${node.type === "name" ? node.name : "block"}(${index + 1})`;
      return { type: "block", value: getMainValue(item), span: source, label };
    });
  }

  private createBlock(node: Expression, value = this.getValue(node)): Block {
    const { evaluation } = this;
    const isNamedCall = node.type === "call" && isLibraryCall(node, "named", this.compiler.bindings);
    const subject = removeGroups(isNamedCall ? node.arguments[0].value : node);
    const definition = this.findDefinition(subject.type === "call" ? subject.callee : subject);
    const getContents =
      definition && subject.type === "name"
        ? lazy(() => [readDefinition(evaluation, definition)].find(({ type }) => type !== "block"))
        : undefined;
    return { type: "block", value, span: node, label: printNode(subject), definition, getContents };
  }

  private createFormulaBlock(factors: readonly Factor[]): Block {
    const [{ node: first }] = factors;
    if (factors.length === 1 && first.type === "name" && factors[0].operator === "*") return this.createBlock(first);
    const value = factors.reduce<Value>(
      (product, { node, operator }) => applyBinary(operator, product, this.getValue(node), this.compiler.valueTypes),
      1,
    );
    const [numerator, denominator] = ["*", "/"].map((expected) => {
      const nodes = factors.flatMap(({ node, operator }) => (operator === expected ? [node] : []));
      return (nodes.length === 1 ? nodes.map(removeGroups) : nodes).map(printNode).join("*");
    });
    const formula = denominator ? [numerator || "1", denominator] : [numerator];
    return { type: "block", value, span: first, formula };
  }
}

/** The structure and the value of `expression`, which is part of `statementNode`. Its inputs must have values. */
export function readExpression(
  evaluation: Evaluation,
  statementNode: StatementNode,
  expression: Expression,
  knownValue?: Value,
): { structure: Structure; value: Value } {
  return evaluation.within(statementNode, () => {
    const reader = new StructureReader(evaluation, statementNode);
    if (knownValue !== undefined) reader.setValue(expression, knownValue);
    const value = reader.getValue(expression);
    return { structure: reader.read(expression), value };
  });
}

/** The structure of a statement that has a value. One that connects nothing is a single block with its own name. */
export function readDefinition(evaluation: Evaluation, definition: StatementNode): Structure {
  const { statement, name } = definition;
  const value = getMainValue(evaluation.outcome(definition).value as Value);
  const block: Block = { type: "block", value, span: statement, label: name, definition };
  if (statement.type !== "definition") return block;
  const { structure } = readExpression(evaluation, definition, statement.value, value);
  return structure.type === "block" ? (structure.getContents?.() ?? block) : structure;
}
