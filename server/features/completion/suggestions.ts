// Completion items: names in scope, details, option names, option values and paths.
import { getLeadingCommentText } from "../../../grammar/comments";
import { NAME_PATTERN } from "../../../grammar/tokens";
import type { Expression, Span } from "../../../grammar/tree";
import { formatSignature } from "../../runtime/binding";
import type { Parameter } from "../../runtime/declaration";
import type { Library } from "../../runtime/library";
import type { Declared, Program, Role } from "../../runtime/program";
import type { Facts } from "../annotations";
import {
  findBestOverloads,
  findParameterAtPosition,
  getDetailDescriptions,
  narrowDeclarations,
  resolveLibraryFunction,
  resolveModel,
} from "../call-resolution";
import type { Cursor, OpenCall } from "../cursor";
import { describeParameter, findProducingDeclarations, formatFunctionDocs } from "../library-docs";
import { findExportedDeclaration, resolveLoadedFile, type Project, type SourceFile } from "../navigation";
import type { Docs } from "../signature-help";
import { getSourceExcerpt } from "../structure";
import { getModelSignals } from "../words";

export interface Suggestion {
  readonly label: string;
  readonly kind:
    | "value"
    | "constant"
    | "function"
    | "model"
    | "signal"
    | "detail"
    | "option"
    | "choice"
    | "keyword"
    | "file"
    | "directory";
  /** What goes into the text, if not the label. */
  readonly text?: string;
  /** One line of plain text. */
  readonly detail?: string;
  readonly docs?: Docs;
  /** More can be completed straight after it. */
  readonly continues?: boolean;
}

/** Suggestions, the likeliest first, each of which replaces the span. */
export interface Completion extends Span {
  readonly suggestions: readonly Suggestion[];
  /** Worth showing before a letter is typed: after the dot of a detail or an opening quote, but not after `./`. */
  readonly isTriggered?: boolean;
}

export interface CompletionContext {
  readonly project: Project;
  readonly library: Library;
  readonly file: SourceFile;
  /** Answers at once, with nothing for a value that is still being computed. */
  readonly factsOf: (name: string) => Facts | undefined;
}

export interface CompletionRequest extends CompletionContext {
  readonly cursor: Cursor;
}

/** The facts of a value that is one of the file's own names. */
function getValueFacts({ cursor, factsOf }: CompletionRequest, value: Expression): Facts | undefined {
  const declared = value.type === "name" ? cursor.program.bindings.get(value) : undefined;
  return declared && declared.step.name === declared.identifier.name ? factsOf(declared.identifier.name) : undefined;
}

/** Of suggestions with one label, the first. */
export function removeDuplicateLabels(suggestions: readonly Suggestion[]): Suggestion[] {
  const seen = new Set<string>();
  return suggestions.filter(({ label }) => !seen.has(label) && seen.add(label));
}

const KIND_OF_ROLE: Record<Role, Suggestion["kind"]> = {
  definition: "value",
  local: "value",
  binding: "value",
  parameter: "value",
  loop: "value",
  param: "constant",
  function: "function",
  model: "model",
  state: "signal",
  input: "signal",
  output: "signal",
};

export function createDeclaredSuggestion(
  { tree }: Program,
  { identifier, role, step: statementNode, scope }: Declared,
  summary?: string,
): Suggestion {
  const [label, kind] = [identifier.name, KIND_OF_ROLE[role]];
  if (scope === statementNode.statement) return { label, kind, detail: role };
  const comment = getLeadingCommentText(tree, statementNode.statement);
  return {
    label,
    kind,
    detail: summary ?? getSourceExcerpt(tree, statementNode.statement),
    docs: comment === undefined ? undefined : { plain: comment },
  };
}

const predefinedByLibrary = new WeakMap<Library, Suggestion[]>();

function getPredefinedSuggestions(library: Library): Suggestion[] {
  const suggestions = predefinedByLibrary.get(library) ?? [
    ...[...library.constants.values()].map(({ name, summary }): Suggestion => ({
      label: name,
      kind: "constant",
      docs: { markdown: summary },
    })),
    ...[...library.functions.values()]
      .sort((a, b) => a.name.localeCompare(b.name, "en"))
      .map(({ name, declarations }) => ({ name, declarations: narrowDeclarations(declarations, []) }))
      .map(({ name, declarations }): Suggestion => ({
        label: name,
        kind: "function",
        detail: formatSignature(declarations[0]),
        docs: { markdown: formatFunctionDocs(declarations) },
      })),
  ];
  predefinedByLibrary.set(library, suggestions);
  return suggestions;
}

/** The nearest first. */
export function suggestNamesInScope({ cursor, library, factsOf }: CompletionRequest): Suggestion[] {
  const declared = [...cursor.declared.values()].reverse();
  return [
    ...cursor.locals().map((label): Suggestion => ({ label, kind: "value" })),
    ...declared.map((each) => createDeclaredSuggestion(cursor.program, each, factsOf(each.identifier.name)?.summary)),
    ...getPredefinedSuggestions(library),
  ];
}

export function suggestDetails(request: CompletionRequest): Suggestion[] {
  const { cursor, library, project, file } = request;
  const target = cursor.expressionBefore(cursor.before.length - 1);
  if (!target) return [];
  const loaded = resolveLoadedFile(project, { ...file, program: cursor.program }, target);
  if (loaded) {
    const names = [...loaded.program.definitions.keys()].flatMap((name) => findExportedDeclaration(loaded, name) ?? []);
    return names.map((declared) => createDeclaredSuggestion(loaded.program, declared));
  }
  const meanings = getDetailDescriptions(findProducingDeclarations(cursor.program, library, target));
  // The value knows which details it has; the declaration knows what they mean, and stands in until then.
  const names = getValueFacts(request, target)?.details ?? [...meanings.keys()];
  return names.filter(isName).map((label) => {
    const markdown = meanings.get(label);
    return { label, kind: "detail", docs: markdown === undefined ? undefined : { markdown } };
  });
}

/** A data file may name a column in a way that cannot follow a dot. */
const isName = (text: string): boolean => FULL_NAME_PATTERN.test(text);
const FULL_NAME_PATTERN = new RegExp(`^${NAME_PATTERN}$`, "u");

export function suggestOptionNames(
  { cursor, library }: CompletionRequest,
  { callee, arguments: written, position }: OpenCall,
): Suggestion[] {
  const declarations = resolveLibraryFunction(cursor.program, library, callee)?.declarations ?? [];
  const others = written.filter((_, index) => index !== position);
  const hasValue = written[position].name !== undefined;
  return findBestOverloads(declarations, others).flatMap((declaration) => {
    const taken = new Set(others.map((_, index) => findParameterAtPosition(declaration, others, index)?.[0]));
    return Object.entries(declaration.parameters)
      .filter(
        ([name, { mode, isVariadic }]) => !taken.has(name) && !isVariadic && (mode === "option" || mode === "optional"),
      )
      .map(([name, parameter]): Suggestion => ({
        label: `${name}=`,
        text: hasValue ? name : undefined,
        kind: "option",
        detail: parameter.type.choices ? undefined : parameter.type.typeDescription,
        docs: { markdown: describeParameter(parameter) },
        continues: !hasValue && parameter.type.choices !== undefined,
      }));
  });
}

/** The parameters that may take the argument at the cursor. */
export function getParametersAtCursor(
  { cursor, library }: CompletionRequest,
  { callee, arguments: written, position }: OpenCall,
): Parameter[] {
  const declarations = resolveLibraryFunction(cursor.program, library, callee)?.declarations ?? [];
  return findBestOverloads(declarations, written, position).flatMap(
    (each) => findParameterAtPosition(each, written, position)?.[1] ?? [],
  );
}

export function suggestChoices(parameters: readonly Parameter[]): Suggestion[] {
  return parameters
    .flatMap(({ type }) => Object.entries(type.choices ?? {}))
    .map(([label, markdown]) => ({ label, kind: "choice", docs: { markdown } }));
}

function suggestSignals(names: readonly string[], detail: string): Suggestion[] {
  return names.filter(Boolean).map((label) => ({ label, kind: "signal", detail }));
}

/** The outputs and then the inputs by which a system is indexed: `motor("speed", "v")`. */
export function suggestIndexSignals(request: CompletionRequest, { callee, position }: OpenCall): Suggestion[] {
  const side = position === 0 ? "outputs" : "inputs";
  const model = resolveModel(request.cursor.program, callee);
  const declared = model ? getModelSignals(model)[side].map(({ name }) => name) : [];
  return suggestSignals([...declared, ...(getValueFacts(request, callee)?.signals?.[side] ?? [])], side.slice(0, -1));
}

/** The signals of every system in scope, for a function such as `connect`. */
export function suggestAllSignals({ cursor, factsOf }: CompletionRequest): Suggestion[] {
  return [...cursor.declared].flatMap(([name, { role, step: statementNode }]) => {
    const declared =
      role === "model" && statementNode.statement.type === "model"
        ? getModelSignals(statementNode.statement)
        : undefined;
    return (["inputs", "outputs"] as const).flatMap((side) => {
      const names = declared?.[side].map((signal) => signal.name) ?? factsOf(name)?.signals?.[side] ?? [];
      return suggestSignals(names, `${side.slice(0, -1)} of ${name}`);
    });
  });
}

const LOADABLE = /\.(ssm|mat|mtx|csv|tsv|txt|dat|npy|npz)$/i;

/** What is in the directory typed so far. */
export function suggestPaths({ project, file }: CompletionRequest, directory: string): Suggestion[] {
  const located = project.locate(directory || ".", file);
  return (located === undefined ? [] : project.list(located))
    .filter(({ name, isDirectory }) => !name.startsWith(".") && (isDirectory || LOADABLE.test(name)))
    .filter(({ name }) => project.locate(directory + name, file) !== file.path)
    .map(({ name, isDirectory }) =>
      isDirectory ? { label: `${name}/`, kind: "directory", continues: true } : { label: name, kind: "file" },
    );
}
