// Markdown documentation and hovers for predefined names and keywords.
import { findNodePath, type Node, type Span } from "../../grammar/tree";
import { formatOutputs, formatParameterLabel, formatSignature } from "../runtime/binding";
import type { Declaration, Parameter } from "../runtime/declaration";
import type { Library } from "../runtime/library";
import type { Program } from "../runtime/program";
import {
  findBestOverloadIndices,
  findBestOverloads,
  findParameterAtPosition,
  getDetailDescriptions,
  getSourceArguments,
  narrowDeclarations,
  resolveAlias,
  resolveLibraryFunction,
  type AliasTarget,
} from "./call-resolution";
import { formatCodeBlock, joinParagraphs } from "./markdown";
import { findWord, type Word } from "./words";

const formatBullets = (entries: [string, string][]): string =>
  entries.map(([name, meaning]) => `- \`${name}\`: ${meaning}`).join("\n");

/** The first declaration in full, and the signatures of the others. */
export function formatFunctionDocs([first, ...others]: readonly Declaration[]): string {
  const parameters = Object.entries(first.parameters).map(([name, { summary }]): [string, string] => [name, summary]);
  const details = Object.entries(first.details ?? {}).map(([name, meaning]): [string, string] => [`.${name}`, meaning]);
  const otherForms = [...new Set(others.map(formatSignature))].filter(
    (signature) => signature !== formatSignature(first),
  );
  return joinParagraphs(
    formatCodeBlock(formatSignature(first)),
    first.summary,
    formatBullets(parameters),
    details.length > 0 && `**Details**\n${formatBullets(details)}`,
    first.outputs && `**Multiple outputs**\n${formatCodeBlock(formatOutputs(first) ?? "")}`,
    `**Example**\n${formatCodeBlock(first.example.trim())}`,
    otherForms.length > 0 && `**Other forms**\n${formatCodeBlock(otherForms.join("\n"))}`,
  );
}

export function describeParameter({ summary, type: { typeDescription, choices } }: Parameter): string {
  if (!choices) return joinParagraphs(summary, `Takes ${typeDescription}.`);
  return joinParagraphs(
    summary,
    formatBullets(Object.entries(choices).map(([choice, meaning]) => [`"${choice}"`, meaning])),
  );
}

function formatParameterDocs(owner: Declaration, name: string): string {
  const parameter = owner.parameters[name];
  return joinParagraphs(
    formatCodeBlock(`${owner.name}(…, ${formatParameterLabel(name, parameter).replace(/^\[|\]$/g, "")})`),
    describeParameter(parameter),
  );
}

function formatNamedDocs(heading: string, meaning: string): string {
  return joinParagraphs(formatCodeBlock(heading), meaning);
}

export const KEYWORD_DOCS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    param: formatNamedDocs(
      "param name = value in low..high",
      "A value to vary. With a range it has a slider in the panel.",
    ),
    tunable: formatNamedDocs(
      "tunable name = value in low..high",
      "A design variable, which the tuner sets and `robust` holds fixed. It may be a matrix, and the range is optional.",
    ),
    model: formatNamedDocs(
      "model name { … }",
      "A system with named signals, written as its equations. With parameters, a function that returns one.",
    ),
    let: formatNamedDocs("let a = …, b = … in value", "Local definitions. Each can use those before it."),
    require: formatNamedDocs(
      "require condition",
      "An error, with the measured value, whenever the condition is false.",
    ),
    plot: formatNamedDocs("plot step(G, R)", "Draws a response, or any result that has a figure, in the panel."),
    states: formatNamedDocs("states x, v(3)", "The model's states. A size makes one a column vector."),
    inputs: formatNamedDocs("inputs u, d(2)", "The model's inputs. A size makes one a column vector."),
    outputs: formatNamedDocs("outputs x, y = 2*x", "The model's outputs. Without this line they are its states."),
    sample: formatNamedDocs("sample 0.1", "Makes the model discrete, with this sample time in seconds."),
    der: formatNamedDocs("der(x) = …", "The time derivative of a state."),
    next: formatNamedDocs("next(x) = …", "A state's value at the next sample."),
  }),
);

export function getLibraryHover(
  program: Program,
  library: Library,
  offset: number,
): (Span & { markdown: string }) | undefined {
  const word = findWord(program, offset);
  const path = findNodePath(program.tree.statements, offset);
  if (!word) return getKeywordHover(program, path.at(-1), offset);
  const markdown = word.declared ? undefined : getWordDocs(program, library, word, path);
  return markdown === undefined ? undefined : { start: word.start, end: word.end, markdown };
}

/** The declarations behind a value that a call of the library gives. */
export function findProducingDeclarations(program: Program, library: Library, value: AliasTarget): Declaration[] {
  const call = resolveAlias(program, value);
  const callee = call.type === "call" && resolveLibraryFunction(program, library, call.callee);
  return callee ? findBestOverloads(callee.declarations, getSourceArguments(call)) : [];
}

function getWordDocs(program: Program, library: Library, word: Word, path: readonly Node[]): string | undefined {
  const { name } = word;
  const fitting = (value: AliasTarget): Declaration[] => findProducingDeclarations(program, library, value);
  switch (word.kind) {
    case "variable": {
      if (path.at(-1)?.type !== "name") return undefined;
      const constant = library.constants.get(name);
      if (constant) return formatNamedDocs(name, constant.summary);
      const declarations = library.functions.get(name)?.declarations;
      const call = path.at(-2);
      if (!declarations) return undefined;
      const written = call?.type === "call" && call.callee.start === word.start ? getSourceArguments(call) : [];
      const forms = narrowDeclarations(declarations, written);
      const [best] = findBestOverloadIndices(forms, written);
      return formatFunctionDocs([forms[best], ...forms.toSpliced(best, 1)]);
    }
    case "option": {
      const owner = fitting(word.call).find(({ parameters }) => Object.hasOwn(parameters, name));
      return owner && formatParameterDocs(owner, name);
    }
    case "detail": {
      const meaning = getDetailDescriptions(fitting(word.node.target)).get(name);
      return meaning && formatNamedDocs(`.${name}`, meaning);
    }
    case "text": {
      const [written, position] = [getSourceArguments(word.call), word.call.arguments.indexOf(word.argument)];
      const tables = fitting(word.call).map(
        (each) => findParameterAtPosition(each, written, position)?.[1].type.choices ?? {},
      );
      const choices = tables.find((table) => Object.hasOwn(table, name));
      return choices && formatNamedDocs(`"${name}"`, choices[name]);
    }
  }
}

function getKeywordHover(
  { tree }: Program,
  node: Node | undefined,
  offset: number,
): (Span & { markdown: string }) | undefined {
  if (!node) return undefined;
  const keyword = node.type === "signals" ? node.role : node.type === "equation" ? node.operator : node.type;
  const [start, end] = [node.start, node.start + keyword.length];
  const markdown = KEYWORD_DOCS.get(keyword);
  return markdown && offset <= end && tree.text.startsWith(keyword, start) ? { start, end, markdown } : undefined;
}
