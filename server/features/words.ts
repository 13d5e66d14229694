// Every word of a statement, with what it stands for. The editor features that follow names all start here.
import {
  getDefinedNames,
  getDescendants,
  type Argument,
  type Expression,
  type Identifier,
  type Node,
  type Statement,
} from "../../grammar/tree";
import { findStatement, type Declared, type Program } from "../runtime/program";
import { getUserFunctionParameters, resolveModel, type AliasTarget } from "./call-resolution";

export type Word = Identifier & {
  /** Missing for what is predefined, unknown, or declared in another file. */
  readonly declared?: Declared;
} & (
    | { readonly kind: "variable" }
    | { readonly kind: "detail"; readonly node: Node<"detail"> }
    | { readonly kind: "option"; readonly call: Node<"call"> }
    /** The inside of a text that is an argument, or an item of one. */
    | { readonly kind: "text"; readonly call: Node<"call">; readonly argument: Argument }
  );

/** In the order of the text. */
export function getStatementWords(program: Program, statement: Statement): Word[] {
  const words = getDescendants(statement).flatMap((node): Word[] => {
    if (node.type === "detail") return [{ ...node.detail, kind: "detail", node }];
    if (node.type === "call") return node.arguments.flatMap((_, position) => getArgumentWords(program, node, position));
    return getIdentifiers(node).map((identifier) => {
      const { name, start, end } = identifier;
      return { name, start, end, kind: "variable", declared: program.bindings.get(identifier) };
    });
  });
  return words.sort((a, b) => a.start - b.start);
}

export function getAllWords(program: Program): Word[] {
  return program.tree.statements.flatMap((statement) => getStatementWords(program, statement));
}

/** The word that holds an offset or ends at it. */
export function findWord(program: Program, offset: number): Word | undefined {
  const statement = findStatement(program, offset)?.statement;
  return (
    statement && getStatementWords(program, statement).findLast(({ start, end }) => start <= offset && offset <= end)
  );
}

export function isDeclaration(word: Word): boolean {
  return word.declared?.identifier.start === word.start;
}

function getIdentifiers(node: Node): readonly Identifier[] {
  switch (node.type) {
    case "name":
      return [node];
    case "definition":
    case "model":
      return [node.name, ...(node.parameters ?? [])];
    case "param":
    case "destructuring":
    case "target":
    case "broken":
      return getDefinedNames(node);
    case "lambda":
      return node.parameters;
    case "comprehension":
      return node.loops.map(({ variable }) => variable);
    case "signals":
      return node.signals.map(({ name }) => name);
    case "equation":
      return [node.state];
    default:
      return [];
  }
}

function getArgumentWords(program: Program, call: Node<"call">, position: number): Word[] {
  const argument = call.arguments[position];
  const { name, value } = argument;
  const items: readonly Expression[] = value.type === "list" ? value.items : [value];
  const texts = items.flatMap((item): Word[] => {
    if (item.type !== "text") return [];
    // An entry of a vector signal is named "x(2)".
    const signal = item.value.replace(/\(\d+\)$/, "");
    const declared = name ? undefined : resolveSignal(program, call.callee, signal, position === 1);
    const [start, end] = [item.start + 1, item.end - 1 - (declared ? item.value.length - signal.length : 0)];
    return [{ name: declared ? signal : item.value, start, end, kind: "text", call, argument, declared }];
  });
  if (!name) return texts;
  const parameter = getUserFunctionParameters(program, call.callee)?.find((each) => each.name === name.name);
  return [{ ...name, kind: "option", call, declared: parameter && program.bindings.get(parameter) }, ...texts];
}

/** The signal that `motor("speed", "v")` names. */
export function resolveSignal(
  program: Program,
  callee: AliasTarget,
  name: string,
  isInput: boolean,
): Declared | undefined {
  const model = resolveModel(program, callee);
  return model && findModelSignal(program, model, name, isInput);
}

export function findModelSignal(
  program: Program,
  model: Node<"model">,
  name: string,
  isInput: boolean,
): Declared | undefined {
  const signal = getModelSignals(model)[isInput ? "inputs" : "outputs"].find((each) => each.name === name);
  return signal && program.bindings.get(signal);
}

export function getModelSignals(model: Node<"model">): { inputs: Identifier[]; outputs: Identifier[] } {
  const named = (role: string): Identifier[] =>
    model.items.flatMap((item) =>
      item.type === "signals" && item.role === role ? item.signals.map(({ name }) => name) : [],
    );
  const outputs = named("outputs");
  return { inputs: named("inputs"), outputs: outputs.length > 0 ? outputs : named("states") };
}
