// Source edits that diagnostics and code actions offer.
import { parse } from "../../grammar/parse";
import { LineIndex } from "../../grammar/positions";
import { printNode } from "../../grammar/print";
import type { Edit, Fix, Span } from "../../grammar/tree";
import { formatBound } from "../core/base/format";
import type { Library } from "../runtime/library";
import type { Program, StatementNode } from "../runtime/program";
import type { Code } from "./codes";
import type { Definition, SystemDefinition } from "./definition";

/** `stem`, or else `stem2`, `stem3`, …: the first that is no word of the file and no name of the library. */
export function findUnusedName(program: Program, library: Library, stem: string): string {
  const words = new Set(program.tree.text.match(/[\p{L}\p{M}\p{N}_]{1,1000}/gu));
  const separator = /\d$/.test(stem) ? "_" : "";
  let name = stem;
  for (let k = 2; words.has(name) || library.get(name) !== undefined; k++) name = `${stem}${separator}${k}`;
  return name;
}

/** Puts `newLines` below the line on which the statement ends, past any that share that line. */
export function createInsertionBelow(
  { tree, statementNodes }: Program,
  statementNode: StatementNode,
  newLines: readonly string[],
): Edit {
  const lines = new LineIndex(tree.text);
  const lineEndAfter = (offset: number): number => lines.getLineEnd(lines.positionAt(offset).line);
  let at = lineEndAfter(statementNode.statement.end);
  for (let k = statementNode.index + 1; k < statementNodes.length && statementNodes[k].statement.start < at; k++)
    at = lineEndAfter(statementNodes[k].statement.end);
  return { start: at, end: at, text: newLines.map((line) => lines.newline + line).join("") };
}

/** The first definition whose right-hand side is `expression`, whatever its spacing. */
export function findDefinitionWithValue({ statementNodes }: Program, expression: string): StatementNode | undefined {
  const [candidate] = parse(`_ = ${expression}`).statements;
  if (candidate.type !== "definition") return undefined;
  const { type } = candidate.value;
  const source = printNode(candidate.value);
  return statementNodes.find(
    ({ name, statement }) =>
      name && statement.type === "definition" && statement.value.type === type && printNode(statement.value) === source,
  );
}

/** Writes `# ssm: allow CODES` above `statement`, or after it if another statement precedes it on its line. */
export function insertAllowComment({ tree }: Program, statement: Span, codes: readonly Code[]): Edit {
  const lines = new LineIndex(tree.text);
  const comment = `# ssm: allow ${codes.join(", ")}`;
  const lineStart = lines.startOf(lines.positionAt(statement.start).line);
  const prefix = tree.text.slice(lineStart, statement.start);
  if (prefix.trim() === "") return { start: lineStart, end: lineStart, text: prefix + comment + lines.newline };
  const lineEnd = lines.getLineEnd(lines.positionAt(statement.end).line);
  return { start: lineEnd, end: lineEnd, text: ` ${comment}` };
}

/** A free name for something derived from the subject: `motor_gain`. */
export function createDerivedName(
  { evaluation, name }: Pick<SystemDefinition, "evaluation" | "name">,
  suffix: string,
): string {
  return findUnusedName(evaluation.program, evaluation.engine.library, `${name}_${suffix}`);
}

/** Defines `NAME_suffix = expression` below the subject. */
export function createDerivedDefinitionFix(
  subject: Definition,
  title: string,
  suffix: string,
  expression: string,
): Fix {
  const line = `${createDerivedName(subject, suffix)} = ${expression}`;
  return { title, edits: [createInsertionBelow(subject.evaluation.program, subject.step, [line])] };
}

export const reduceTitle = (order: number, bound: number): string =>
  `Reduce to order ${order} (error ≤ ${formatBound(bound)})`;

export function reduceFix(subject: SystemDefinition, order: number, bound: number): Fix {
  return createDerivedDefinitionFix(
    subject,
    reduceTitle(order, bound),
    "reduced",
    `reduce(${subject.name}, order=${order})`,
  );
}
