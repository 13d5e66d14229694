// The statement being typed. It seldom parses, so what surrounds the cursor is read from its tokens.
import { findOpenBrackets, pairBrackets } from "../../grammar/brackets";
import { tokenize } from "../../grammar/lexer";
import { SYNTAX_LIMITS } from "../../grammar/limits";
import { parse } from "../../grammar/parse";
import { splitStatements, startsDefinition } from "../../grammar/split";
import { isToken, type Token } from "../../grammar/tokens";
import { getDescendants, type Expression, type Identifier, type Node, type Span } from "../../grammar/tree";
import { findStatement, isExpressionLocal, type Declared, type Program } from "../runtime/program";
import type { SourceArgument } from "./call-resolution";
import * as T from "../../grammar/tokens";

/** Stands at the cursor, so that a token is there even when nothing has been typed. */
const PLACEHOLDER = "_";

export interface OpenCall {
  readonly callee: Expression;
  /** Those after the cursor too. */
  readonly arguments: readonly SourceArgument[];
  /** Which of them holds the cursor. */
  readonly position: number;
}

export class Cursor {
  /** The model whose braces hold the cursor. */
  readonly model?: Node<"model">;
  /** The statement's tokens before the one being typed. */
  readonly before: readonly Token[];
  /** What has been typed of the word or text at the cursor. Missing in a comment or a number. */
  readonly typed?: Span & { readonly quote?: string };
  /** The statement's tokens after the word or text at the cursor. */
  readonly after: readonly Token[];
  /** The names that the file has defined above, and those of the model. */
  readonly declared = new Map<string, Declared>();
  /** Offset of the text that the tokens were read from. */
  private readonly base: number;
  /** The program, with the bindings of the expressions read so far. */
  readonly program: Program & { readonly bindings: Map<Node<"name"> | Identifier, Declared> };

  constructor(
    program: Program,
    readonly offset: number,
  ) {
    const { text } = program.tree;
    const statement = findStatement(program, offset - 1)?.statement;
    this.program = { ...program, bindings: new Map(program.bindings) };
    const body = statement?.type === "model" ? getModelBodySpan(program, statement) : undefined;
    if (statement?.type === "model" && body && body.start <= offset && offset <= body.end) this.model = statement;
    const nearest = this.model
      ? this.model.items.findLast(({ start, end }) => start < offset && start < end)
      : statement;
    this.base = nearest?.start ?? (this.model ? (body?.start ?? 0) : 0);

    const { tokens } = tokenize(text.slice(this.base, offset) + PLACEHOLDER);
    const last = tokens.at(-1);
    const inComment = !last || this.base + last.end <= offset;
    const piece = inComment ? undefined : [...splitStatements(tokens)].at(-1);
    const current = piece?.body?.items.at(-1) ?? piece?.tokens ?? [];
    this.before = current.slice(0, -1);
    if (!inComment) this.typed = getTypedPrefix(last, this.before.at(-1), this.base, text, offset);
    this.after = tokenize(text.slice(this.typed?.end ?? offset, nearest?.end ?? 0)).tokens;

    const start = this.model?.start ?? this.base + (current[0]?.start ?? 0);
    for (const each of program.declared) {
      const isLocal = isExpressionLocal(each.role);
      const visible =
        each.scope === each.step.statement ? each.scope === this.model : !isLocal && each.scope.start <= start;
      if (visible) this.declared.set(each.identifier.name, each);
    }
  }

  get previous(): Token | undefined {
    return this.before.at(-1);
  }

  /** The parameters and loop variables in reach. */
  locals(): string[] {
    const { before, after } = this;
    const levels: string[][] = [[]];
    const namesBetween = (from: number, to: number): string[] =>
      before.slice(from, to).flatMap((token) => (isToken(token, T.Name) ? token.image : []));
    const partner = pairBrackets(before);
    const header = startsDefinition(before, 0) && !this.isEquation ? namesBetween(2, partner[1]) : [];
    before.forEach((token, at) => {
      const level = levels[levels.length - 1];
      if (isToken(token, T.OpenBracket)) levels.push([]);
      else if (isToken(token, T.CloseBracket) && levels.length > 1) levels.pop();
      else if (isToken(token, T.Comma)) level.length = 0;
      else if (isToken(token, T.Arrow))
        level.push(...namesBetween(partner[at - 1] >= 0 ? partner[at - 1] : at - 1, at));
      else if (isToken(token, T.In) && isToken(before[at - 2], T.For)) level.push(before[at - 1].image);
    });
    // A comprehension's loops come after its body.
    let inner = 0;
    const loops = after.flatMap((token, at) => {
      inner = Math.max(0, inner + Number(isToken(token, T.OpenBracket)) - Number(isToken(token, T.CloseBracket)));
      return inner === 0 && isToken(token, T.For) && isToken(after[at + 1], T.Name) ? after[at + 1].image : [];
    });
    return [...new Set([...(partner[1] > 0 ? header : []), ...levels.flat(), ...findLetNames(before), ...loops])];
  }

  get isEquation(): boolean {
    return this.model !== undefined && T.MODEL_KEYWORDS.get(this.before[0]?.image) === T.StateUpdate;
  }

  /** The chain of names, calls and details that ends just before `before[at]`, with its names bound. */
  expressionBefore(at: number): Expression | undefined {
    const { before, base } = this;
    const partner = pairBrackets(before);
    let first = at;
    for (;;) {
      if (isToken(before[first - 1], T.CloseParen) && partner[first - 1] >= 0) first = partner[first - 1];
      else if (!isToken(before[first - 1], T.Name) || (first < at && before[first].spaced && this.inMatrix(at))) break;
      else if (isToken(before[--first - 1], T.Dot)) first--;
      else break;
    }
    if (first === at || first === 0) return undefined;
    const [statement] = parse(
      `_ = ${this.program.tree.text.slice(base + before[first].start, base + before[at - 1].end)}`,
    ).statements;
    if (statement.type !== "definition") return undefined;
    const locals = new Set(this.locals());
    for (const node of getDescendants(statement)) {
      if (node.type !== "name") continue;
      if (locals.has(node.name) && node.start === statement.value.start) return undefined;
      const declared = this.declared.get(node.name);
      if (declared) this.program.bindings.set(node, declared);
    }
    return statement.value;
  }

  private inMatrix(at: number): boolean {
    return this.before[findOpenBrackets(this.before, at).at(-1) ?? -1]?.image === "[";
  }

  /** The calls that are open at the cursor, the innermost first. */
  *calls(): Generator<OpenCall> {
    const { before, after } = this;
    for (const open of findOpenBrackets(before, before.length).slice(-SYNTAX_LIMITS.nesting).reverse()) {
      const callee = isToken(before[open], T.OpenParen) ? this.expressionBefore(open) : undefined;
      if (!callee) continue;
      const position = parseArguments(before.slice(open + 1)).length - 1;
      yield { callee, position, arguments: parseArguments([...before.slice(open + 1), ...this.typedName(), ...after]) };
    }
  }

  /** The word at the cursor, when it is followed by `=` and so names an option. */
  private typedName(): Token[] {
    const { typed } = this;
    return typed && isToken(this.after[0], T.Assign)
      ? tokenize(this.program.tree.text.slice(typed.start, typed.end)).tokens
      : [];
  }
}

/** The names of the finished `let` bindings that are in scope after `tokens`, and the parameters of an open one. */
function findLetNames(tokens: readonly Token[]): string[] {
  const partner = pairBrackets(tokens);
  const scopes: { depth: number; names: string[]; pendingNames: string[]; parameters: string[]; isOpen: boolean }[] =
    [];
  const listNames = (open: number): string[] =>
    tokens.slice(open, Math.max(open, partner[open])).flatMap((token) => (isToken(token, T.Name) ? token.image : []));
  let depth = 0;
  tokens.forEach((token, index) => {
    depth += Number(isToken(token, T.OpenBracket)) - Number(isToken(token, T.CloseBracket));
    const endsValue = isToken(token, T.Comma) || isToken(token, T.In);
    const hasEnded = ({ depth: ownDepth, isOpen }: (typeof scopes)[number]): boolean =>
      ownDepth > depth || (ownDepth === depth && endsValue && !isOpen);
    while (scopes.length > 0 && hasEnded(scopes[scopes.length - 1])) scopes.pop();
    if (isToken(token, T.Let)) scopes.push({ depth, names: [], pendingNames: [], parameters: [], isOpen: true });
    const scope = scopes.at(-1);
    if (scope?.depth !== depth || !(endsValue || isToken(token, T.Let))) return;
    scope.names.push(...scope.pendingNames);
    scope.isOpen = !isToken(token, T.In);
    const isDefinition = scope.isOpen && startsDefinition(tokens, index + 1);
    scope.pendingNames = isDefinition ? [tokens[index + 1].image] : scope.isOpen ? listNames(index + 1) : [];
    scope.parameters = isDefinition ? listNames(index + 2) : [];
  });
  return scopes.flatMap(({ names, parameters }) => [...names, ...parameters]);
}

/** From after the `{` to before the `}`, or to the next statement when there is none. */
function getModelBodySpan(program: Program, model: Node<"model">): Span {
  const { text, statements } = program.tree;
  const last = model.items.at(-1);
  const closed = !last || last.start < last.end;
  const end = closed ? model.end - 1 : (statements[statements.indexOf(model) + 1]?.start ?? text.length);
  return { start: text.indexOf("{", model.name.end) + 1, end };
}

function getTypedPrefix(
  token: Token,
  previous: Token | undefined,
  base: number,
  text: string,
  offset: number,
): Cursor["typed"] {
  const start = base + token.start;
  const rest = (pattern: RegExp): number => offset + (pattern.exec(text.slice(offset, offset + 1000))?.[0].length ?? 0);
  if (isToken(token, T.UnclosedString)) {
    const quote = token.image[0];
    const closers = T.CLOSING_QUOTES[quote];
    return { start: start + 1, end: rest(new RegExp(`^[^${closers}\\r\\n]*(?=[${closers}])`)), quote };
  }
  if (isToken(previous, T.NumberLiteral) && !token.spaced) return undefined;
  return { start, end: rest(/^[\p{L}\p{M}\p{Nd}_]*/u) };
}

/** The arguments that start at the first token and run to the closing bracket. */
function parseArguments(tokens: readonly Token[]): SourceArgument[] {
  const parts: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += Number(isToken(token, T.OpenBracket)) - Number(isToken(token, T.CloseBracket));
    if (depth < 0) break;
    if (depth === 0 && isToken(token, T.Comma)) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts.map((part) => {
    const named = isToken(part[1], T.Assign);
    const [value, more] = part.slice(named ? 2 : 0);
    return {
      name: named ? part[0].image : undefined,
      text: isToken(value, T.StringLiteral) && !more ? value.image.slice(1, -1) : undefined,
    };
  });
}
