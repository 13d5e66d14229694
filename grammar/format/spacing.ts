// What stands between two tokens of one line.
import { createStringNode } from "../nodes";
import { findFirstSpanFrom } from "../positions";
import { printText } from "../print";
import { Comma, isToken, type Token } from "../tokens";
import { getChildren, getDescendants, type Node, type Span, type Statement, type SyntaxTree } from "../tree";
import * as T from "../tokens";

const ASCII = new Map([
  [T.Minus, "-"],
  [T.Times, "*"],
  [T.Slash, "/"],
  [T.Power, "^"],
  [T.DotTimes, ".*"],
  [T.DotPower, ".^"],
  [T.Quote, "'"],
  [T.DotQuote, ".'"],
  [T.LessEqual, "<="],
  [T.GreaterEqual, ">="],
]);

/** A token as it is written out: pasted look-alikes become the signs on the keyboard. */
export function getCanonicalSpelling(token: Token): string {
  const { tokenType, image } = token;
  if (tokenType === T.NumberLiteral) return image.replace(/[−–]/, "-");
  if (tokenType === T.StringLiteral && image[0] !== '"' && image[0] !== "'")
    return printText(createStringNode(token).value);
  return ASCII.get(tokenType) ?? (image === "≠" ? "!=" : image);
}

/** Whether a space goes before each token. One in `[1 -2]` carries meaning, so the tree decides and not the tokens. */
export function computeLeadingSpaces(tokens: readonly Token[], statements: readonly Statement[]): boolean[] {
  const spaced = tokens.map((token, at) => at > 0 && isSpacedByDefault(tokens[at - 1], token));
  const findIndex = (offset: number): number => findFirstSpanFrom(tokens, offset);
  const around = (at: number, space: boolean): unknown => spaced.fill(space, at, at + 2);
  const asWritten = (at: number): unknown => around(at, tokens[at].spaced || tokens[at + 1].spaced);

  /** A sum may be `compact` as an entry of a matrix or a part of a range. */
  function visit(node: Node, compact: boolean): void {
    switch (node.type) {
      case "binary": {
        const isSum = node.operator === "+" || node.operator === "-";
        if (isSum ? compact : /[*/\\^]/.test(node.operator)) asWritten(findIndex(node.left.end));
        else around(findIndex(node.left.end), true);
        break;
      }
      case "range":
      case "interval":
        for (const part of getChildren(node).slice(0, -1)) asWritten(findIndex(part.end));
        break;
      case "matrix":
        for (const entry of getChildren(node).slice(1)) spaced[findIndex(entry.start)] = true;
        break;
      case "destructuring":
        for (let at = findIndex(node.start) + 2; !isToken(tokens[at], T.CloseSquare); at++)
          spaced[at] = !isToken(tokens[at], Comma);
        break;
      case "model": {
        const brace = findModelBrace(tokens, node);
        around(brace, true);
        spaced[findIndex(node.end) - 1] = node.items.length > 0;
        if (node.items.length === 0) spaced[brace + 1] = false;
        break;
      }
    }
    if (node.type === "call" || node.type === "plot") {
      for (const { name } of node.arguments) if (name) around(findIndex(name.end), false);
    }
    if (KEYWORD_STATEMENTS.has(node.type)) {
      const second = findIndex(node.start) + 1;
      spaced[second] = node.type !== "plot" || tokens[second].spaced || !isToken(tokens[second], T.OpenParen);
    }
    const passesOn = compact && (node.type === "binary" || node.type === "group" || node.type === "unary");
    for (const child of getChildren(node)) visit(child, passesOn || node.type === "matrix" || node.type === "range");
  }

  for (const statement of statements) visit(statement, false);
  return spaced;
}

/** The index of the `{` that opens the body of `model`. */
export function findModelBrace(tokens: readonly Token[], model: Node<"model">): number {
  let index = findFirstSpanFrom(tokens, model.name.end);
  while (!isToken(tokens[index], T.OpenCurly)) index++;
  return index;
}

const KEYWORD_STATEMENTS: ReadonlySet<Node["type"]> = new Set([
  "param",
  "model",
  "require",
  "plot",
  "signals",
  "sample",
]);

function needsSurroundingSpace(token: Token): boolean {
  return (
    isToken(token, T.Assign) || isToken(token, T.Arrow) || (isToken(token, T.Reserved) && !isToken(token, T.EndsValue))
  );
}

function isSpacedByDefault(previous: Token, token: Token): boolean {
  if (
    isToken(token, T.Comma) ||
    isToken(token, T.Semicolon) ||
    isToken(token, T.CloseBracket) ||
    isToken(previous, T.OpenBracket)
  )
    return false;
  // Without its space, the quote of `1. '` or `'a' '` would join the token before it.
  if (isToken(token, T.Transpose))
    return token.spaced && (isToken(previous, T.NumberLiteral) || isToken(previous, T.StringLiteral));
  return (
    isToken(previous, T.Comma) ||
    isToken(previous, T.Semicolon) ||
    isToken(previous, T.Let) ||
    needsSurroundingSpace(previous) ||
    needsSurroundingSpace(token)
  );
}

/** A matrix with a wider entry reads no better in columns. */
const MAX_ENTRY = 40;

export const LINE_BREAK = /\r\n|[\r\n\u2028\u2029]/;

/** Columns that a text takes on the screen. */
export function getDisplayWidth(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : [...text.replace(/\p{M}/gu, "")].length;
}

/** Extra spaces, by token index, that align the entries of each matrix written one row to a line on their right. */
export function computeColumnPadding(
  tree: SyntaxTree,
  tokens: readonly Token[],
  spaced: readonly boolean[],
): Map<number, number> {
  const padding = new Map<number, number>();
  const breaks = (start: number, end: number): boolean => LINE_BREAK.test(tree.text.slice(start, end));

  function getEntryWidth({ start, end }: Span): number {
    const first = findFirstSpanFrom(tokens, start);
    let width = 0;
    for (let at = first; at < tokens.length && tokens[at].start < end; at++) {
      width += getDisplayWidth(getCanonicalSpelling(tokens[at])) + Number(at > first && spaced[at]);
    }
    return width;
  }

  function align({ rows }: Node<"matrix">): void {
    const lines = rows.map((row) => ({ start: row[0].start, end: row[row.length - 1].end }));
    if (lines.some(({ start, end }, i) => breaks(start, end) || (i > 0 && !breaks(lines[i - 1].end, start)))) return;
    const widths = rows.map((row) => row.map(getEntryWidth));
    const columns: number[] = [];
    for (const row of widths) row.forEach((width, j) => (columns[j] = Math.max(columns[j] ?? 0, width)));
    if (columns.some((width) => width > MAX_ENTRY)) return;
    rows.forEach((row, i) =>
      row.forEach(({ start }, j) => {
        const at = findFirstSpanFrom(tokens, start);
        const inPlaceOfComma = Number(j > 0 && !isToken(tokens[at - 1], Comma));
        padding.set(at, columns[j] - widths[i][j] + inPlaceOfComma);
      }),
    );
  }

  for (const node of tree.statements.flatMap(getDescendants))
    if (node.type === "matrix" && node.rows.length > 1) align(node);
  return padding;
}
