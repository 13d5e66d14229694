// A file with its names resolved: what each word refers to, and what each statement needs.
import type { Fix, Identifier, Node, Span, Statement, SyntaxTree } from "../../grammar/tree";

export type Role =
  "definition" | "function" | "param" | "model" | "parameter" | "loop" | "binding" | "local" | SignalRole;
export type SignalRole = "state" | "input" | "output";

/** Whether a name of this role is local to a function, a comprehension or a `let`. */
export const isExpressionLocal = (role: Role): boolean => role === "parameter" || role === "loop" || role === "binding";

/** A name that the file declares. */
export interface Declared {
  readonly identifier: Identifier;
  readonly role: Role;
  /** The statement that declares it, or that it is local to. */
  readonly step: StatementNode;
  /** Where it can be used. */
  readonly scope: Span;
  readonly references: Span[];
}

export interface StatementNode {
  readonly index: number;
  readonly statement: Statement;
  /** The name it gives the rest of the file. A second definition of a name gives none. */
  name?: string;
  /** The earlier statements whose names it uses. */
  readonly inputs: StatementNode[];
  /** False when a syntax error or a name problem, already reported, leaves nothing to evaluate. */
  sound: boolean;
  /** The rejected statements that assign to its name. It is then not sound either. */
  rejectedBy?: StatementNode[];
}

export interface NameProblem extends Span {
  readonly code: "unknown-name" | "redefined";
  readonly message: string;
  readonly fixes?: readonly Fix[];
  /** The declaration that the problem is about. */
  readonly related?: Span;
}

export interface Program {
  readonly tree: SyntaxTree;
  /** One per statement, in order. A destructuring is followed by one for each of its targets. */
  readonly statementNodes: readonly StatementNode[];
  readonly definitions: ReadonlyMap<string, StatementNode>;
  /** Every declared name, local ones too. */
  readonly declared: readonly Declared[];
  /** By use and by declaration. A name that is not here is predefined or unknown. */
  readonly bindings: ReadonlyMap<Node<"name"> | Identifier, Declared>;
  readonly problems: readonly NameProblem[];
}

/** The steps that `targets` need, directly or not, and the targets themselves, in the order of the file. */
export function withAncestors(
  targets: readonly StatementNode[],
  skip: (statementNode: StatementNode) => boolean = () => false,
): StatementNode[] {
  const result = new Set(targets);
  for (const statementNode of result) for (const input of statementNode.inputs) if (!skip(input)) result.add(input);
  return [...result].sort((a, b) => a.index - b.index);
}

/** The statement at `offset`, or else the last one before it. A target of a destructuring covers only its name. */
export function findStatement(program: Program, offset: number): StatementNode | undefined {
  return program.statementNodes.findLast(({ statement }) =>
    statement.type === "target"
      ? statement.name.start <= offset && offset <= statement.name.end
      : statement.start <= offset,
  );
}

/** The name that a statement defines, or its first target, for messages and default random seeds. */
export function getPrimaryName({ name, statement }: StatementNode): string {
  return name ?? (statement.type === "destructuring" ? statement.targets.find(Boolean)?.name : undefined) ?? "";
}

/** What stands for the statement in messages and progress: its name, or its keyword. */
export function getStatementHead({ statement }: StatementNode): Span {
  if ("name" in statement && statement.name) return statement.name;
  return statement.type === "require" ? statement.condition : statement;
}

/** The `plot` statements, with those that have a syntax error, which keep their place while they are retyped. */
export function getPlotStatements({ statementNodes, tree }: Program): StatementNode[] {
  return statementNodes.filter(
    ({ statement: { type, start, end }, name }) =>
      type === "plot" || (type === "broken" && !name && /^plot\b/.test(tree.text.slice(start, end))),
  );
}
