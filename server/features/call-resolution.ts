// Static resolution of aliases and overloads, without evaluation.
import { getDescendants, type Expression, type Identifier, type Node } from "../../grammar/tree";
import type { Declaration, Parameter } from "../runtime/declaration";
import type { Library, LibraryFunction } from "../runtime/library";
import type { Declared, Program } from "../runtime/program";

/** An expression with its names followed, the definition of a function, or a model. */
export type AliasTarget = Expression | Node<"definition" | "model">;

/** The statement or model item that gives a name its value. */
export function getDefiningNode({
  identifier,
  role,
  step: { statement },
}: Declared): Node<"definition" | "model"> | undefined {
  const candidates = role === "binding" || role === "local" ? getDescendants(statement) : [statement];
  return candidates
    .filter((node) => node.type === "definition" || node.type === "model")
    .find(({ name }) => name === identifier);
}

/** Looks through parentheses and through definitions such as `a = b`. */
export function resolveAlias(program: Program, start: AliasTarget): AliasTarget {
  const seen = new Set<AliasTarget>();
  let node = start;
  while (!seen.has(node)) {
    seen.add(node);
    const declared = node.type === "name" ? program.bindings.get(node) : undefined;
    if (declared) node = getDefiningNode(declared) ?? node;
    else if (node.type === "group") node = node.inner;
    else if (node.type === "definition" && !node.parameters) node = node.value;
  }
  return node;
}

/** The parameters of a function that the file defines. */
export function getUserFunctionParameters(program: Program, callee: AliasTarget): readonly Identifier[] | undefined {
  const origin = resolveAlias(program, callee);
  return "parameters" in origin ? origin.parameters : undefined;
}

/** The model whose system `value` is: one without parameters, or a call of one with parameters. */
export function resolveModel(program: Program, value: AliasTarget): Node<"model"> | undefined {
  const origin = resolveAlias(program, value);
  const isCall = origin.type === "call";
  const model = isCall ? resolveAlias(program, origin.callee) : origin;
  return model.type === "model" && isCall === (model.parameters !== undefined) ? model : undefined;
}

/** The predefined name that an expression comes down to, unless the file shadows it. */
export function resolvePredefinedName(program: Program, expression: AliasTarget): string | undefined {
  const origin = resolveAlias(program, expression);
  return origin.type === "name" && !program.bindings.has(origin) ? origin.name : undefined;
}

export function resolveLibraryFunction(
  program: Program,
  library: Library,
  callee: AliasTarget,
): LibraryFunction | undefined {
  return library.functions.get(resolvePredefinedName(program, callee) ?? "");
}

/** An argument as written, perhaps only in part. */
export interface SourceArgument {
  readonly name?: string;
  /** Its value, when that is a text in quotes. */
  readonly text?: string;
}

export function getSourceArguments(call: Node<"call">): SourceArgument[] {
  return call.arguments.map(({ name, value }) => ({
    name: name?.name,
    text: value.type === "text" ? value.value : undefined,
  }));
}

/** The parameter that takes the argument at `position`, with its name. */
export function findParameterAtPosition(
  declaration: Declaration,
  written: readonly SourceArgument[],
  position: number,
): [string, Parameter] | undefined {
  const parameters = Object.entries(declaration.parameters);
  const name = written[position]?.name;
  if (name !== undefined) return parameters.find(([key]) => key === name);
  if (written.slice(0, position).some((argument) => argument.name !== undefined)) return undefined;
  const positional = parameters.filter(([, { mode }]) => mode !== "option");
  const rest = positional.findIndex(([, { mode }]) => mode === "rest");
  return positional[rest < 0 ? position : Math.min(position, rest)];
}

/** How many arguments do not fit. The one at `typing` counts by its place or name only. */
function countMismatches(declaration: Declaration, written: readonly SourceArgument[], typing?: number): number {
  return written.filter(({ text }, position) => {
    const parameter = findParameterAtPosition(declaration, written, position)?.[1];
    if (!parameter) return true;
    return text !== undefined && position !== typing && parameter.type.read(text, text) === undefined;
  }).length;
}

/** Each declaration with only what belongs to the call's method, unless the arguments say otherwise. */
export function narrowDeclarations(
  declarations: readonly Declaration[],
  written: readonly SourceArgument[],
  typing?: number,
): Declaration[] {
  const method = written.find(({ name }) => name === "method");
  if (method && method.text === undefined) return [...declarations];
  return declarations.map((fullDeclaration) => {
    const part = { ...fullDeclaration, ...fullDeclaration.forMethod?.(method?.text) };
    return fullDeclaration.forMethod &&
      countMismatches(part, written, typing) <= countMismatches(fullDeclaration, written, typing)
      ? part
      : fullDeclaration;
  });
}

/** Indices of the declarations that the most arguments fit. */
export function findBestOverloadIndices(
  declarations: readonly Declaration[],
  written: readonly SourceArgument[],
  typing?: number,
): number[] {
  const counts = declarations.map((declaration) => countMismatches(declaration, written, typing));
  const minCount = Math.min(...counts);
  return counts.flatMap((count, index) => (count === minCount ? index : []));
}

export function findBestOverloads(
  declarations: readonly Declaration[],
  written: readonly SourceArgument[],
  typing?: number,
): Declaration[] {
  const forms = narrowDeclarations(declarations, written, typing);
  return findBestOverloadIndices(forms, written, typing).map((index) => forms[index]);
}

/** The meaning of each detail that one of these declarations gives its result. */
export function getDetailDescriptions(declarations: readonly Declaration[]): Map<string, string> {
  const details = new Map<string, string>();
  for (const [name, meaning] of declarations.flatMap((declaration) => Object.entries(declaration.details ?? {}))) {
    if (!details.has(name)) details.set(name, meaning);
  }
  return details;
}
