// The syntax tree. It is plain data, and never deeper than the parser's nesting limit.

/** Offsets into the text, in UTF-16 code units, the end excluded. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A word where it is declared, or where it names a detail or an option. */
export interface Identifier extends Span {
  readonly name: string;
}

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "\\" | "^" | ".*" | "./" | ".^";
/** `~=` is read as `!=`. */
export type ComparisonOperator = "==" | "!=" | "<" | "<=" | ">" | ">=";
export type BinaryOperator = ArithmeticOperator | ComparisonOperator | "and" | "or";

export interface Argument extends Span {
  /** Present in `order=4`. */
  readonly name?: Identifier;
  readonly value: Expression;
}

export interface Loop {
  readonly variable: Identifier;
  readonly source: Expression;
}

interface ExpressionFields {
  /** `pi`, `Inf` and `NaN` are names, not numbers. */
  number: { value: number; imaginary: boolean };
  boolean: { value: boolean };
  text: { value: string };
  name: { name: string };
  /** Parentheses. */
  group: { inner: Expression };
  /** `symbol` marks a `not` written as `~`, which binds as tightly as a sign. */
  unary: { operator: "+" | "-" | "not"; symbol?: "~"; operand: Expression };
  transpose: { conjugate: boolean; operand: Expression };
  /** `symbol` marks an `and` or `or` written as `&` or `|`, which does not short-circuit outside a condition. */
  binary: { operator: BinaryOperator; symbol?: "&" | "|"; left: Expression; right: Expression };
  range: { from: Expression; step?: Expression; to: Expression };
  interval: { lower: Expression; upper: Expression };
  /** A call or an index: only the value of `callee` tells which. */
  call: {
    callee: Expression;
    arguments: readonly Argument[];
    /** Present on the right side of `[a, ~, c] = …`, with false for each `~`. The call then gives a list. */
    requestedOutputs?: readonly boolean[];
  };
  /** A lone `:` as an argument. */
  all: object;
  /** `end`, inside an argument. */
  end: object;
  detail: { target: Expression; detail: Identifier };
  matrix: { rows: readonly (readonly Expression[])[] };
  list: { items: readonly Expression[] };
  comprehension: { container: "matrix" | "list"; body: Expression; loops: readonly Loop[] };
  lambda: { parameters: readonly Identifier[]; body: Expression };
  choice: { condition: Expression; then: Expression; otherwise: Expression };
  let: { bindings: readonly LetBinding[]; body: Expression };
}

export type LetBinding = Node<"definition" | "destructuring">;

/** A state, input or output as declared: `x`, `x(100)`, `speed = w`. */
export interface Signal extends Span {
  readonly name: Identifier;
  readonly size?: Expression;
  /** Outputs only. Without it the output is the state, input or local definition of that name. */
  readonly value?: Expression;
}

interface ModelItemFields {
  signals: { role: "states" | "inputs" | "outputs"; signals: readonly Signal[] };
  sample: { time: Expression };
  equation: { operator: "der" | "next"; state: Identifier; value: Expression };
}

interface StatementFields {
  /** `name = value`, or with `parameters`, `f(x, y) = value`. */
  definition: { name: Identifier; parameters?: readonly Identifier[]; value: Expression };
  /** `[a, ~, c] = value`. A `~` is an undefined target. */
  destructuring: { targets: readonly (Identifier | undefined)[]; value: Expression };
  /** One target of a destructuring statement, with that statement's span. Name resolution creates it, not the parser. */
  target: { name: Identifier; outputIndex: number };
  /** `range` is what follows `in`. A `tunable` is a `param` that the tuner varies and that `robust` holds fixed. */
  param: { name: Identifier; value: Expression; range?: Expression; isTunable?: true };
  model: { name: Identifier; parameters?: readonly Identifier[]; items: readonly ModelItem[] };
  require: { condition: Expression };
  /** `plot a, b` and `plot(a, b)` alike. */
  plot: { arguments: readonly Argument[] };
  /** Text with a syntax error. `name` is what it set out to define, so that uses of that name stay quiet. */
  broken: {
    name?: Identifier;
    /** Every name that it assigns to, as in `Q(1, 1) = 100` or `[K, S] = …`. */
    targets?: readonly Identifier[];
    /** Each `require` in it, from the keyword on. */
    requirements?: readonly Span[];
  };
}

type Nodes<Fields> = { [Type in keyof Fields]: Span & { readonly type: Type } & Readonly<Fields[Type]> };

export type Expression = Nodes<ExpressionFields>[keyof ExpressionFields];
export type Statement = Nodes<StatementFields>[keyof StatementFields];
/** A model with a `broken` item has no value. */
export type ModelItem = Nodes<ModelItemFields>[keyof ModelItemFields] | Node<"definition" | "broken">;

type AllNodes = Nodes<ExpressionFields & StatementFields & ModelItemFields>;
/** `Node<"call">` is a call; `Node` is any node. */
export type Node<Type extends keyof AllNodes = keyof AllNodes> = AllNodes[Type];

/** A replacement of part of the text. */
export interface Edit extends Span {
  readonly text: string;
}

export interface Fix {
  readonly title: string;
  readonly edits: readonly Edit[];
  /** Set if the edits help to examine the problem and leave it in place. It is then not listed as a quick fix. */
  readonly isInspection?: boolean;
}

export interface SyntaxProblem extends Span {
  readonly code: "syntax" | "limit";
  readonly message: string;
  readonly fixes?: readonly Fix[];
}

export interface Comment extends Span {
  /** Without the `#` or `%`, or the `%{` and `%}` of a block. */
  readonly text: string;
  /** Present for a `%{ … %}` block. */
  readonly block?: "closed" | "unclosed";
}

export interface SyntaxTree {
  readonly text: string;
  readonly statements: readonly Statement[];
  readonly comments: readonly Comment[];
  readonly problems: readonly SyntaxProblem[];
}

/** The nodes directly inside one, in source order. */
export function getChildren(node: Node): Node[] {
  switch (node.type) {
    case "number":
    case "boolean":
    case "text":
    case "name":
    case "all":
    case "end":
    case "broken":
    case "target":
      return [];
    case "group":
      return [node.inner];
    case "unary":
    case "transpose":
      return [node.operand];
    case "binary":
      return [node.left, node.right];
    case "range":
      return node.step ? [node.from, node.step, node.to] : [node.from, node.to];
    case "interval":
      return [node.lower, node.upper];
    case "call":
      return [node.callee, ...node.arguments.map(({ value }) => value)];
    case "detail":
      return [node.target];
    case "matrix":
      return node.rows.length === 1 ? [...node.rows[0]] : node.rows.flat();
    case "list":
    case "model":
      return [...node.items];
    case "comprehension":
      return [node.body, ...node.loops.map(({ source }) => source)];
    case "lambda":
      return [node.body];
    case "choice":
      return [node.condition, node.then, node.otherwise];
    case "let":
      return [...node.bindings, node.body];
    case "definition":
    case "destructuring":
    case "equation":
      return [node.value];
    case "param":
      return node.range ? [node.value, node.range] : [node.value];
    case "require":
      return [node.condition];
    case "plot":
      return node.arguments.map(({ value }) => value);
    case "signals":
      return node.signals.flatMap(({ size, value }) => [size, value].filter((part) => part !== undefined));
    case "sample":
      return [node.time];
  }
}

/** `node` without the parentheses around it. */
export const removeGroups = (node: Expression): Expression => (node.type === "group" ? removeGroups(node.inner) : node);

/** A node and all that is inside it, each before its own children. */
export function getDescendants(node: Node): Node[] {
  const result: Node[] = [];
  const visit = (next: Node): void => {
    result.push(next);
    getChildren(next).forEach(visit);
  };
  visit(node);
  return result;
}

/** The nodes that hold an offset or end at it, from the outermost in. */
export function findNodePath(roots: readonly Node[], offset: number): Node[] {
  const node = roots.findLast(({ start, end }) => start <= offset && offset <= end);
  return node ? [node, ...findNodePath(getChildren(node), offset)] : [];
}

/** The names that a statement or a `let` binding defines. */
export function getDefinedNames(statement: Statement): Identifier[] {
  if (statement.type === "destructuring") return statement.targets.filter((target) => target !== undefined);
  return "name" in statement && statement.name ? [statement.name] : [];
}
