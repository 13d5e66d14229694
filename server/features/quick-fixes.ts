// Quick fixes that need the whole file or the library, such as renaming a second definition.
import { getLeadingComments } from "../../grammar/comments";
import { classifyTokens } from "../../grammar/context";
import { getProductFixes } from "../../grammar/juxtaposition";
import { tokenize } from "../../grammar/lexer";
import { LineIndex } from "../../grammar/positions";
import type { Fix, Span } from "../../grammar/tree";
import { canBeSilenced } from "../checks/check";
import type { Code, Diagnostic } from "../checks/codes";
import { findUnusedName, insertAllowComment } from "../checks/fixes";
import type { Library } from "../runtime/library";
import { findStatement, type Program, type StatementNode } from "../runtime/program";
import type { Action } from "./actions/actions";
import { getStatementWords } from "./words";

function getRewriteFixes(program: Program, library: Library, { code, start }: Diagnostic): Fix[] {
  const statementNode = findStatement(program, start);
  if (!statementNode) return [];
  const candidates: Partial<Record<Code, () => Fix | Fix[] | undefined>> = {
    redefined: () => createRedefinitionFix(program, library, statementNode),
    "unknown-name": () => createMoveDefinitionFix(program, statementNode, start),
    argument: () => getJuxtapositionFixes(program, statementNode),
    shape: () => getJuxtapositionFixes(program, statementNode),
  };
  return [candidates[code]?.() ?? []].flat();
}

/** As in a script, the uses below a second definition mean the second value, until there is a third. */
function createRedefinitionFix(
  program: Program,
  library: Library,
  { statement, name, index }: StatementNode,
): Fix | undefined {
  if (name !== undefined || statement.type === "broken" || !("name" in statement)) return undefined;
  const old = statement.name.name;
  const first = program.definitions.get(old);
  const below = program.statementNodes.slice(index + 1).map((statementNode) => statementNode.statement);
  const third = below.findIndex((next) => "name" in next && next.name?.name === old);
  const uses = (third < 0 ? below : below.slice(0, third + 1))
    .flatMap((next) => getStatementWords(program, next))
    .filter((word) => word.name === old && word.declared?.step === first && word.kind === "variable");
  const text = findUnusedName(program, library, old);
  const title = `Name it \`${text}\`${uses.length > 0 ? ", here and in the uses below" : ""}`;
  return { title, edits: [statement.name, ...uses].map(({ start, end }) => ({ start, end, text })) };
}

/** Moves a definition above its first use, if all that it needs is there already. */
function createMoveDefinitionFix(program: Program, { statement, index }: StatementNode, use: number): Fix | undefined {
  const { text } = program.tree;
  const words = getStatementWords(program, statement);
  const word = words.find(({ start }) => start === use);
  const laterDefinition = word && program.definitions.get(word.name);
  // A name that is used twice gets the fix once.
  const isFirstUse =
    words.find(({ name, kind, declared }) => name === word?.name && kind === "variable" && !declared) === word;
  if (
    !isFirstUse ||
    !laterDefinition?.sound ||
    laterDefinition.index <= index ||
    laterDefinition.inputs.some((input) => input.index >= index)
  )
    return undefined;
  const [from, to] = [
    getExclusiveLineSpan(program, laterDefinition),
    getExclusiveLineSpan(program, program.statementNodes[index]),
  ];
  if (!from || !to) return undefined;
  const moved = text.slice(from.start, from.end).replace(/(?<![\r\n])$/, new LineIndex(text).newline);
  return {
    title: `Move the definition of \`${laterDefinition.name}\` above this line`,
    edits: [
      { start: to.start, end: to.start, text: moved },
      { ...from, text: "" },
    ],
  };
}

/** A statement's whole lines with the comments above it, unless it shares one with another statement. */
function getExclusiveLineSpan(
  { tree, statementNodes }: Program,
  { statement, index }: StatementNode,
): Span | undefined {
  const { text } = tree;
  const first = getLeadingComments(tree, statement).at(0) ?? statement;
  const start = Math.max(text.lastIndexOf("\n", first.start), text.lastIndexOf("\r", first.start)) + 1;
  const end = statement.end + (/^[^\r\n]*(\r\n?|\n)?/.exec(text.slice(statement.end))?.[0].length ?? 0);
  const shares =
    (statementNodes[index - 1]?.statement.end ?? 0) > start ||
    (statementNodes[index + 1]?.statement.start ?? end) < end;
  return shares ? undefined : { start, end };
}

/** A textbook's `s(s + 1)` and `k(s + 1)` parse as indexing, so they fail only when they are evaluated. */
function getJuxtapositionFixes({ tree }: Program, { statement, inputs }: StatementNode): Fix[] {
  const isScalar = ({ statement: input }: StatementNode): boolean =>
    input.type === "param" || (input.type === "definition" && input.value.type === "number");
  const scalarNames = new Set(inputs.filter(isScalar).flatMap(({ name }) => name ?? []));
  const { tokens } = tokenize(tree.text.slice(statement.start, statement.end));
  return getProductFixes(classifyTokens(tokens, false), { scalarNames }).map(({ title, edits }) => ({
    title,
    edits: edits.map(({ start, end, text }) => ({ start: statement.start + start, end: statement.start + end, text })),
  }));
}

export interface QuickFix extends Fix {
  readonly diagnostic: Diagnostic;
  readonly preferred: boolean;
}

const doSpansOverlap = (a: Span, b: Span): boolean => a.start <= b.end && b.start <= a.end;

function createAllowFix(program: Program, diagnostic: Diagnostic): QuickFix {
  const { code, start } = diagnostic;
  const edits = [insertAllowComment(program, findStatement(program, start)?.statement ?? diagnostic, [code])];
  return { title: `Allow "${code}" here`, edits, diagnostic, preferred: false };
}

/**
 * The fixes of the diagnostics in the statements that `selection` touches, each once, with "Allow" last.
 *
 * @param actions Those that resolve one of the diagnostics are listed as its fixes.
 */
export function getQuickFixes(
  program: Program,
  library: Library,
  diagnostics: readonly Diagnostic[],
  selection: Span,
  actions: readonly Action[] = [],
): QuickFix[] {
  const touched = [selection, ...program.tree.statements.filter((statement) => doSpansOverlap(statement, selection))];
  const near = diagnostics.filter((diagnostic) => touched.some((span) => doSpansOverlap(span, diagnostic)));
  const corrections = near.flatMap((diagnostic) => {
    const resolving = actions.filter(
      ({ resolves }) => resolves?.code === diagnostic.code && resolves.start === diagnostic.start,
    );
    const fixes: Fix[] = [...(diagnostic.fixes ?? []), ...getRewriteFixes(program, library, diagnostic), ...resolving];
    return fixes.map((fix, index) => ({ ...fix, diagnostic, preferred: index === 0 && !fix.isInspection }));
  });
  const allowFixes = near
    .filter((diagnostic) => canBeSilenced(diagnostic) && diagnostic.code !== "requirement")
    .map((diagnostic) => createAllowFix(program, diagnostic));
  const listedEdits = new Set<string>();
  return [...corrections, ...allowFixes].filter(({ edits }) => {
    const key = JSON.stringify(edits);
    return !listedEdits.has(key) && listedEdits.add(key);
  });
}
