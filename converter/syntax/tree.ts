// The syntax tree of a MATLAB script.

export interface MatrixRow {
  readonly items: readonly Expression[];
  /** Whether a line break precedes the row in the source. */
  readonly startsLine: boolean;
  /** The comment at the end of the row's line, without its `%`. */
  readonly comment?: string;
}

export type Expression =
  | { readonly type: "number"; readonly text: string }
  | { readonly type: "string"; readonly value: string; readonly isDoubleQuoted?: boolean }
  | { readonly type: "name" | "handle"; readonly name: string }
  /** `:` as a subscript, `end` in a subscript, and `~` as an ignored output. */
  | { readonly type: "colon" | "end" | "ignored" }
  | { readonly type: "group"; readonly operand: Expression }
  | { readonly type: "prefix" | "postfix"; readonly operator: string; readonly operand: Expression }
  | {
      readonly type: "binary";
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
      /** The white space after the operator. */
      readonly spacing: "" | " " | "\n";
    }
  | { readonly type: "range"; readonly parts: readonly Expression[] }
  | { readonly type: "matrix" | "cell"; readonly rows: readonly MatrixRow[]; readonly hasCommas: boolean }
  /** `index` is `a(…)`, a call or a subscript; `content` is `a{…}`. */
  | { readonly type: "index" | "content"; readonly target: Expression; readonly args: readonly Expression[] }
  | { readonly type: "field"; readonly target: Expression; readonly name: string }
  | { readonly type: "lambda"; readonly parameters: readonly string[]; readonly body: Expression };

export type ExpressionOf<Type extends Expression["type"]> = Expression & { readonly type: Type };

export interface Branch {
  readonly condition: Expression;
  readonly body: Statement[];
}

export type StatementContent =
  | { readonly type: "comment"; readonly text: string }
  | { readonly type: "blank" }
  | { readonly type: "assignment"; readonly targets: readonly Expression[]; readonly value: Expression }
  | { readonly type: "expression"; readonly value: Expression }
  /** `switch` is parsed into this form too. */
  | { readonly type: "if"; readonly branches: Branch[]; readonly otherwise: Statement[] }
  | { readonly type: "for"; readonly variable: string; readonly values: Expression; readonly body: Statement[] }
  | { readonly type: "while"; readonly condition: Expression; readonly body: Statement[] }
  | { readonly type: "try"; readonly body: Statement[]; readonly handler: Statement[] }
  | { readonly type: "jump"; readonly keyword: string }
  | {
      readonly type: "function";
      readonly name: string;
      readonly parameters: readonly string[];
      readonly outputs: readonly string[];
      readonly body: Statement[];
    }
  /** Text that was not parsed. It may assign to `names`, and to what `body` assigns. */
  | { readonly type: "invalid"; readonly reason: string; readonly names: string[]; readonly body: Statement[] };

export interface SourceSpan {
  /** Counts from 1. */
  readonly line: number;
  readonly start: number;
  end: number;
  /** The comment at the end of the statement's line, without its `%`. */
  comment?: string;
}

export type Statement = StatementContent & SourceSpan;
export type StatementOf<Type extends Statement["type"]> = Statement & { readonly type: Type };

export const createName = (name: string): Expression => ({ type: "name", name });

export function createCall(name: string, ...args: Expression[]): Expression {
  return { type: "index", target: createName(name), args };
}

export function getSubexpressions(expression: Expression): readonly Expression[] {
  switch (expression.type) {
    case "group":
    case "prefix":
    case "postfix":
      return [expression.operand];
    case "binary":
      return [expression.left, expression.right];
    case "range":
      return expression.parts;
    case "matrix":
    case "cell":
      return expression.rows.flatMap((row) => row.items);
    case "index":
    case "content":
      return [expression.target, ...expression.args];
    case "field":
      return [expression.target];
    case "lambda":
      return [expression.body];
    default:
      return [];
  }
}

/** The expressions of a statement itself, without those of its blocks. */
export function getExpressions(statement: StatementContent): readonly Expression[] {
  switch (statement.type) {
    case "assignment":
      return [...statement.targets, statement.value];
    case "expression":
      return [statement.value];
    case "if":
      return statement.branches.map((branch) => branch.condition);
    case "for":
      return [statement.values];
    case "while":
      return [statement.condition];
    default:
      return [];
  }
}

export function getBlocks(statement: Statement): readonly Statement[][] {
  if (statement.type === "if") return [...statement.branches.map((branch) => branch.body), statement.otherwise];
  return "body" in statement ? [statement.body] : [];
}

/** Each statement of `block` and of the blocks nested in it, in source order. */
export function listStatements(block: readonly Statement[]): Statement[] {
  return block.flatMap((statement) => [statement, ...getBlocks(statement).flatMap(listStatements)]);
}

/** The variable that an assignment to `target` changes: `a` for `a(2).b`. */
export function getRootName(target: Expression): string | undefined {
  if (target.type === "name") return target.name;
  return "target" in target ? getRootName(target.target) : undefined;
}

/** The name and arguments of `f` or `f(…)`. */
export function matchCall(expression: Expression): { name: string; args: readonly Expression[] } | undefined {
  if (expression.type === "name") return { name: expression.name, args: [] };
  if (expression.type !== "index" || expression.target.type !== "name") return undefined;
  return { name: expression.target.name, args: expression.args };
}

/** The words of a command, such as `a` and `b` of `clear a b`. */
export function getWords(args: readonly Expression[]): string[] {
  return args.flatMap((arg) => (arg.type === "string" ? arg.value : []));
}
