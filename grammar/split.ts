// Cuts the tokens into statements before any is parsed, so that an error never reaches past its own.
import { CLOSING_BRACKETS, pairBrackets } from "./brackets";
import * as T from "./tokens";
import { isToken, type Token } from "./tokens";

export interface StatementTokens {
  /** For a model, up to and with its `{`. */
  readonly tokens: readonly Token[];
  readonly body?: {
    readonly items: readonly (readonly Token[])[];
    /** Missing when the model is never closed. */
    readonly close?: Token;
  };
}

/** How far out a closing bracket looks for its partner, which keeps the time linear. */
const SEARCHED_BRACKETS = 8;

/** The index after a run of names and commas. */
export function skipNameList(tokens: readonly Token[], from: number): number {
  let at = from;
  while (isToken(tokens[at], T.Name) || isToken(tokens[at], T.Comma)) at++;
  return at;
}

/** Whether `name =` or `name(a, b) =` stands at this index. */
export function startsDefinition(tokens: readonly Token[], at: number): boolean {
  if (!isToken(tokens[at], T.Name)) return false;
  if (!isToken(tokens[at + 1], T.OpenParen)) return isToken(tokens[at + 1], T.Assign);
  const close = skipNameList(tokens, at + 2);
  return isToken(tokens[close], T.CloseParen) && isToken(tokens[close + 1], T.Assign);
}

/** Whether MATLAB's `[a, b] =` stands at this index. */
export function startsMultipleAssignment(tokens: readonly Token[], at: number): boolean {
  if (!isToken(tokens[at], T.OpenSquare)) return false;
  let close = skipNameList(tokens, at + 1);
  while (tokens[close]?.image === "~") close = skipNameList(tokens, close + 1);
  return isToken(tokens[close], T.CloseSquare) && isToken(tokens[close + 1], T.Assign);
}

class Splitter {
  private at = 0;
  private readonly partner: Int32Array;

  constructor(private readonly tokens: readonly Token[]) {
    this.partner = pairBrackets(tokens);
  }

  *pieces(): Generator<StatementTokens> {
    while (this.skipSemicolons()) yield this.splitModel() ?? { tokens: this.splitStatement(false) };
  }

  /** Returns whether any token is left. */
  private skipSemicolons(): boolean {
    while (isToken(this.tokens[this.at], T.Semicolon)) this.at++;
    return this.at < this.tokens.length;
  }

  private splitModel(): StatementTokens | undefined {
    const { tokens } = this;
    const first = tokens[this.at];
    if (first.image !== "model") return undefined;
    const parametersEnd = isToken(tokens[this.at + 2], T.OpenParen) ? skipNameList(tokens, this.at + 3) : -1;
    let brace = this.at + 1;
    while (brace < tokens.length && !isToken(tokens[brace], T.OpenCurly)) {
      const token = tokens[brace++];
      const isInParameters = brace > this.at + 3 && brace <= parametersEnd + 1;
      if ((token.startsLine && !isInParameters) || isToken(token, T.Semicolon)) return undefined;
      if (isToken(token, T.Assign) && startsDefinition(tokens, this.at)) return undefined;
    }
    if (brace === tokens.length) return undefined;
    const header = tokens.slice(this.at, brace + 1);
    const items: Token[][] = [];
    this.at = brace + 1;
    while (this.skipSemicolons()) {
      const token = tokens[this.at];
      if (isToken(token, T.CloseCurly)) return { tokens: header, body: { items, close: tokens[this.at++] } };
      const outside = token.startsLine && token.indent <= first.indent && !T.MODEL_KEYWORDS.has(token.image);
      if (outside && this.partner[brace] < 0) break;
      items.push(this.splitStatement(true));
    }
    return { tokens: header, body: { items } };
  }

  private splitStatement(inModel: boolean): Token[] {
    const { tokens } = this;
    const from = this.at;
    const open: number[] = [];
    /** Each `let` and `for` whose `in` is still to come. */
    const awaitingIn: Token[] = [];
    for (; this.at < tokens.length; this.at++) {
      const token = tokens[this.at];
      const continuesLet =
        isToken(awaitingIn.at(-1), T.Let) &&
        (isToken(token, T.In) || isToken(tokens[this.at - 1], T.Comma) || isToken(tokens[this.at - 1], T.Let));
      if (this.at > from && token.startsLine && !continuesLet && this.endsBeforeLine(tokens[from], open, inModel))
        break;
      if (isToken(token, T.Let) || isToken(token, T.For)) awaitingIn.push(token);
      else if (isToken(token, T.In)) awaitingIn.pop();
      if (open.length === 0 && isToken(token, T.Semicolon)) break;
      if (isToken(token, T.OpenBracket)) open.push(this.at);
      if (!isToken(token, T.CloseBracket)) continue;
      const inside = this.countUnclosedInside(open, token);
      if (inside < 0 && inModel && isToken(token, T.CloseCurly)) break;
      open.length = Math.max(0, open.length - 1 - Math.max(0, inside));
    }
    return tokens.slice(from, this.at);
  }

  /** The number of brackets that are open inside the partner of `closer`; −1 if it has none. */
  private countUnclosedInside(open: readonly number[], closer: Token): number {
    for (let count = 0; count < Math.min(open.length, SEARCHED_BRACKETS); count++)
      if (CLOSING_BRACKETS[this.tokens[open[open.length - 1 - count]].image] === closer.image) return count;
    return -1;
  }

  private endsBeforeLine(first: Token, open: readonly number[], inModel: boolean): boolean {
    const { tokens, at } = this;
    const [previous, token] = [tokens[at - 1], tokens[at]];
    const defines = startsDefinition(tokens, at) || startsMultipleAssignment(tokens, at);
    if (open.length === 0) {
      if (isToken(token, T.Then) || isToken(token, T.Else)) return isToken(first, T.Reserved);
      const indented = token.indent > first.indent;
      if (isToken(previous, T.Comma)) return !indented && (defines || this.startsWithKeyword(inModel));
      return !isToken(previous, T.ContinuesLine) || defines || this.startsWithKeyword(inModel);
    }
    if (token.indent > first.indent) return false;
    const innermost = open[open.length - 1];
    const unclosed = this.partner[open[0]] < 0 || this.partner[innermost] < 0;
    if (unclosed) return defines || this.startsWithKeyword(inModel);
    const mayBeOption =
      isToken(tokens[innermost], T.OpenParen) &&
      (isToken(previous, T.Comma) || isToken(previous, T.OpenParen)) &&
      isToken(tokens[at + 1], T.Assign);
    return defines && !mayBeOption;
  }

  private startsWithKeyword(inModel: boolean): boolean {
    const { image } = this.tokens[this.at];
    const next = this.tokens[this.at + 1];
    const isKeyword = T.FILE_KEYWORDS.has(image) || (inModel && T.MODEL_KEYWORDS.has(image));
    return isKeyword && isToken(next, T.StartsValue) && !next.startsLine;
  }
}

export function splitStatements(tokens: readonly Token[]): Iterable<StatementTokens> {
  return new Splitter(tokens).pieces();
}
