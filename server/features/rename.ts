import { tokenize } from "../../grammar/lexer";
import { parse } from "../../grammar/parse";
import { applyEdits } from "../../grammar/positions";
import { isToken, Name, Reserved } from "../../grammar/tokens";
import { getDescendants, type Edit, type Identifier, type Span, type Statement } from "../../grammar/tree";
import type { Library } from "../runtime/library";
import type { Program } from "../runtime/program";
import { resolveNames } from "../runtime/resolve";
import {
  collectLoadedFiles,
  findOccurrences,
  findReferencingFiles,
  getNameSpan,
  resolveSymbol,
  type Project,
  type SourceFile,
  type SymbolTarget,
} from "./navigation";
import { findWord, getAllWords, getModelSignals, type Word } from "./words";

export interface RenameRejection {
  readonly rejectionReason: string;
}

export interface FileEdits {
  readonly file: SourceFile;
  readonly edits: readonly Edit[];
}

export function prepareRename(
  project: Project,
  file: SourceFile,
  offset: number,
): (Span & { target: SymbolTarget }) | RenameRejection {
  const word = findWord(file.program, offset);
  const target = word && resolveSymbol(project, file, word);
  if (!target) return { rejectionReason: "Only a name that a .ssm file defines can be renamed." };
  return { start: word.start, end: getNameSpan(word).end, target };
}

/** Refuses whenever the files might mean something else afterwards. */
export function renameSymbol(
  project: Project,
  library: Library,
  file: SourceFile,
  offset: number,
  requested: string,
): FileEdits[] | RenameRejection {
  const prepared = prepareRename(project, file, offset);
  if ("rejectionReason" in prepared) return prepared;
  const { target } = prepared;
  const name = requested.trim().normalize();
  if (name === target.declared.identifier.name) return [];
  const files = findReferencingFiles(project, target, file);
  const changes = files
    .map((each) => ({
      file: each,
      edits: findOccurrences(project, each, target).map(({ start, end }) => ({ start, end, text: name })),
    }))
    .filter(({ edits }) => edits.length > 0);
  const unsupportedReason =
    validateName(name) ??
    files
      .filter((each) => collectLoadedFiles(project, each).has(target.file))
      .map((each) => findUnresolvedUse(each, target))
      .find(Boolean) ??
    findUseBySignalName(project, target, file, name) ??
    findChangedBinding(changes[0], library, name);
  return unsupportedReason ? { rejectionReason: unsupportedReason } : changes;
}

function validateName(name: string): string | undefined {
  const [token] = tokenize(name).tokens;
  if (token?.image === name && isToken(token, Reserved)) return `\`${name}\` is a reserved word.`;
  if (token?.image === name && isToken(token, Name)) return undefined;
  return "A name starts with a letter or `_`, and holds only letters, digits and `_`.";
}

function getLineNumber({ tree }: Program, offset: number): number {
  return tree.text.slice(0, offset).split(/\r\n?|\n/).length;
}

/** The words of a statement with a syntax error are not resolved, so a use there would be left behind. */
function findUnresolvedUse(file: SourceFile, { declared, file: home }: SymbolTarget): string | undefined {
  const { program } = file;
  const { identifier, scope } = declared;
  const brokenStatement = program.tree.statements.find(
    (statement) =>
      (file !== home || (statement.end > scope.start && statement.start < scope.end)) &&
      getDescendants(statement).some(({ type }) => type === "broken") &&
      tokenize(program.tree.text.slice(statement.start, statement.end)).tokens.some(
        ({ image }) => image === identifier.name,
      ),
  );
  const where = file === home ? "" : ` of ${file.path ?? "this file"}`;
  return (
    brokenStatement &&
    `The statement on line ${getLineNumber(program, brokenStatement.start)}${where} uses \`${identifier.name}\` and has a syntax error. Fix it first.`
  );
}

const listSignals = (statement: Statement): Identifier[] =>
  statement.type === "model" ? Object.values(getModelSignals(statement)).flat() : [];

const isConnectCall = (word: Word): boolean => word.kind === "variable" && word.name === "connect" && !word.declared;

/** A signal's name also travels with the system, to uses that the text does not tie to its model. */
function findUseBySignalName(
  project: Project,
  target: SymbolTarget,
  current: SourceFile,
  newName: string,
): string | undefined {
  const { file: home, declared } = target;
  const model = declared.step.statement;
  if (!listSignals(model).some((signal) => home.program.bindings.get(signal) === declared)) return undefined;
  const oldName = declared.identifier.name;
  const describeLine = (file: SourceFile, { start }: Span): string =>
    `${getLineNumber(file.program, start)}${file === current ? "" : ` of ${file.path}`}`;
  for (const root of new Set([home, current, ...project.findFilesMentioning("load")])) {
    const files = [...collectLoadedFiles(project, root)];
    if (!files.includes(home)) continue;
    const isConnected = files.some(({ program }) => getAllWords(program).some(isConnectCall));
    for (const file of files) {
      const text = getAllWords(file.program).find(
        (word) => word.kind === "text" && getNameSpan(word).name === oldName && !resolveSymbol(project, file, word),
      );
      if (text)
        return `Line ${describeLine(file, text)} names a signal "${oldName}" in a string, which may be this one.`;
      const joined = file.program.tree.statements
        .filter((statement) => isConnected && statement !== model)
        .flatMap(listSignals)
        .find(({ name }) => name === oldName || name === newName);
      if (joined)
        return `\`connect\` joins signals by name, and the model on line ${describeLine(file, joined)} has \`${joined.name}\` too.`;
    }
  }
  return undefined;
}

/** Resolves the renamed text, in which every word must still refer to the word that it did. */
function findChangedBinding(
  { file: { program }, edits }: FileEdits,
  library: Library,
  name: string,
): string | undefined {
  const renamed = resolveNames(parse(applyEdits(program.tree.text, edits)), library);
  const [before, after] = [getAllWords(program), getAllWords(renamed)];
  if (before.length !== after.length || renamed.tree.problems.length !== program.tree.problems.length) {
    return `\`${name}\` would be read as a keyword there.`;
  }
  const [was, now] = [getDeclarationIndices(before), getDeclarationIndices(after)];
  // A word that was unknown may well become known.
  const hadMeaning = (word: Word): boolean => word.declared !== undefined || library.get(word.name) !== undefined;
  const changed = before.findIndex((word, at) => was[at] !== now[at] && hadMeaning(word));
  if (changed < 0) return undefined;
  const line = (at: number): number => getLineNumber(program, before[at].start);
  if (was[changed] !== changed)
    return `The \`${before[changed].name}\` on line ${line(changed)} would then mean something else.`;
  const other = before.findIndex((word, at) => word.name === name && was[at] === at);
  return `\`${name}\` is already defined on line ${line(before[changed].name === name || other < 0 ? changed : other)}.`;
}

function getDeclarationIndices(words: readonly Word[]): (number | undefined)[] {
  const indexAt = new Map(words.map(({ start }, index) => [start, index]));
  return words.map(({ declared }) => declared && indexAt.get(declared.identifier.start));
}
