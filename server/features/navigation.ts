// Definition, references and highlights, including names imported through `load`.
import { getDescendants, type Identifier, type Span } from "../../grammar/tree";
import type { Declared, Program } from "../runtime/program";
import { getUserFunctionParameters, resolveAlias, resolvePredefinedName, type AliasTarget } from "./call-resolution";
import { findModelSignal, findWord, getAllWords, isDeclaration, resolveSignal, type Word } from "./words";

export interface SourceFile {
  /** Missing for a document that is not saved yet. */
  readonly path?: string;
  readonly program: Program;
}

/** The other files, as the editor holds them. While one request is answered, a path always gives the same object. */
export interface Project {
  /** The absolute form of a path written in `from`, if it may be read. */
  locate(path: string, from: SourceFile): string | undefined;
  open(path: string): SourceFile | undefined;
  /** The .ssm files whose text holds this word. */
  findFilesMentioning(word: string): SourceFile[];
  /** What is in a directory. */
  list(directory: string): { name: string; isDirectory: boolean }[];
}

/** Files that load one another in a cycle would be followed for ever. */
const MAX_HOP_COUNT = 16;

export interface FileOrigin {
  readonly file: SourceFile;
  readonly origin: AliasTarget;
}

/** `resolveAlias`, continued through the names of loaded files: `parts.motor` gives the model in parts.ssm. */
function resolveOrigin(project: Project, file: SourceFile, value: AliasTarget): FileOrigin | undefined {
  let hopCount = 0;
  const follow = (from: SourceFile, start: AliasTarget): FileOrigin | undefined => {
    if (++hopCount > MAX_HOP_COUNT) return undefined;
    const origin = resolveAlias(from.program, start);
    if (origin.type !== "detail") return { file: from, origin };
    const owner = openLoadedFile(project, follow(from, origin.target));
    const statement = owner?.program.definitions.get(origin.detail.name)?.statement;
    return owner && (statement?.type === "definition" || statement?.type === "model")
      ? follow(owner, statement)
      : undefined;
  };
  return follow(file, value);
}

function openLoadedFile(project: Project, value: FileOrigin | undefined): SourceFile | undefined {
  if (value?.origin.type !== "call") return undefined;
  const { file, origin } = value;
  if (resolvePredefinedName(file.program, origin.callee) !== "load") return undefined;
  const written = origin.arguments[0] && resolveAlias(file.program, origin.arguments[0].value);
  const path = written?.type === "text" && /\.ssm$/i.test(written.value) && project.locate(written.value, file);
  return path ? project.open(path) : undefined;
}

/** The .ssm file whose names are the details of this value. */
export function resolveLoadedFile(project: Project, file: SourceFile, value: AliasTarget): SourceFile | undefined {
  return openLoadedFile(project, resolveOrigin(project, file, value));
}

/** `root` and the .ssm files that it loads, directly or not. */
export function collectLoadedFiles(project: Project, root: SourceFile): Set<SourceFile> {
  const files = new Set([root]);
  for (const file of files) {
    for (const node of file.program.tree.statements.flatMap((statement) => getDescendants(statement))) {
      const loaded = node.type === "call" && openLoadedFile(project, { file, origin: node });
      if (loaded) files.add(loaded);
    }
  }
  return files;
}

/** The declaration of a name that a file gives to those that load it. */
export function findExportedDeclaration({ program }: SourceFile, name: string): Declared | undefined {
  const statement = program.definitions.get(name)?.statement;
  return statement && "name" in statement && statement.name ? program.bindings.get(statement.name) : undefined;
}

export interface SourceLocation extends Span {
  readonly file: SourceFile;
}

export interface Occurrence extends SourceLocation {
  readonly declares: boolean;
}

export interface SymbolTarget {
  readonly file: SourceFile;
  readonly declared: Declared;
}

/** The declaration that a word refers to, in its own file or in one that it loads. */
export function resolveSymbol(project: Project, file: SourceFile, word: Word): SymbolTarget | undefined {
  if (word.declared) return { file, declared: word.declared };
  if (word.kind === "option" || word.kind === "text") return findArgumentTarget(project, file, word);
  const owner = word.kind === "detail" ? resolveLoadedFile(project, file, word.node.target) : undefined;
  const declared = owner && findExportedDeclaration(owner, word.name);
  return declared && { file: owner, declared };
}

/** The parameter that `parts.f(gain=2)` names, or the signal that `parts.motor("speed")` does. */
function findArgumentTarget(
  project: Project,
  file: SourceFile,
  word: Extract<Word, { call: unknown }>,
): SymbolTarget | undefined {
  const callee = resolveOrigin(project, file, word.call.callee);
  if (!callee) return undefined;
  const { program } = callee.file;
  let declared: Declared | undefined;
  if (word.kind === "option") {
    const parameter = getUserFunctionParameters(program, callee.origin)?.find(({ name }) => name === word.name);
    declared = parameter && program.bindings.get(parameter);
  } else if (!word.argument.name) {
    const isInput = word.call.arguments[1] === word.argument;
    // The system may be a call of a loaded model with parameters: `parts.tank(2)("level", "inflow")`.
    const model = callee.origin.type === "call" && resolveOrigin(project, callee.file, callee.origin.callee);
    if (model && model.origin.type === "model" && model.origin.parameters) {
      declared = findModelSignal(model.file.program, model.origin, getNameSpan(word).name, isInput);
      return declared && { file: model.file, declared };
    }
    declared = resolveSignal(program, callee.origin, getNameSpan(word).name, isInput);
  }
  return declared && { file: callee.file, declared };
}

/** A word without the index that follows a vector signal's name, as in "x(2)". */
export function getNameSpan({ name, start, end }: Word): Identifier {
  const indexLength = /\(\d+\)$/.exec(name)?.[0].length ?? 0;
  return { name: name.slice(0, name.length - indexLength), start, end: end - indexLength };
}

export function findDefinition(project: Project, file: SourceFile, offset: number): SourceLocation | undefined {
  const word = findWord(file.program, offset);
  if (!word) return undefined;
  if (word.kind === "text" && resolvePredefinedName(file.program, word.call.callee) === "load") {
    const loaded = resolveLoadedFile(project, file, word.call);
    return loaded && { file: loaded, start: 0, end: 0 };
  }
  const target = resolveSymbol(project, file, word);
  return target && { file: target.file, start: target.declared.identifier.start, end: target.declared.identifier.end };
}

/** The files that can refer to a declaration, its own first. */
export function findReferencingFiles(
  project: Project,
  { file, declared }: SymbolTarget,
  requestingFile: SourceFile,
): SourceFile[] {
  const { name } = declared.identifier;
  // A model's local definition can be an output, and so a signal.
  const isExported =
    file.path !== undefined && !["loop", "binding"].includes(declared.role) && declared.step.name !== undefined;
  return isExported ? [...new Set([file, requestingFile, ...project.findFilesMentioning(name)])] : [file];
}

export function findOccurrences(project: Project, file: SourceFile, { declared }: SymbolTarget): Occurrence[] {
  return getAllWords(file.program)
    .filter(
      (word) =>
        getNameSpan(word).name === declared.identifier.name &&
        resolveSymbol(project, file, word)?.declared === declared,
    )
    .map((word) => toOccurrence(file, word));
}

function toOccurrence(file: SourceFile, word: Word): Occurrence {
  return { file, start: word.start, end: getNameSpan(word).end, declares: isDeclaration(word) };
}

export function findReferences(project: Project, file: SourceFile, offset: number): Occurrence[] {
  const word = findWord(file.program, offset);
  const target = word && resolveSymbol(project, file, word);
  if (!target) return findHighlights(project, file, offset);
  return findReferencingFiles(project, target, file).flatMap((each) => findOccurrences(project, each, target));
}

/** The references within the file. A predefined name has them too. */
export function findHighlights(project: Project, file: SourceFile, offset: number): Occurrence[] {
  const word = findWord(file.program, offset);
  const target = word && resolveSymbol(project, file, word);
  if (target) return findOccurrences(project, file, target);
  if (word?.kind !== "variable") return [];
  return getAllWords(file.program)
    .filter(({ kind, name, declared }) => kind === "variable" && name === word.name && !declared)
    .map((each) => toOccurrence(file, each));
}
