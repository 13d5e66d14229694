// MATLAB's block comments: `%{` and `%}` each stand alone on a line, and blocks nest.
import { Lexer, type TokenType } from "chevrotain";
import { startsDefinition, startsMultipleAssignment } from "./split";
import {
  BLANK_PATTERN,
  CommentToken,
  Dot,
  Ellipsis,
  isToken,
  Let,
  LineBreak,
  Name,
  RESERVED_WORDS,
  VOCABULARY,
  withTokenType,
  type Token,
} from "./tokens";
import type { Comment } from "./tree";

const MARKER_LINE = new RegExp(`^(${BLANK_PATTERN}*)%([{}])${BLANK_PATTERN}*$`, "gm");
const MARKER_LENGTH = 2;

/** The outermost blocks, each from its `%{` to the end of its `%}` line. An unclosed block ends with `text`. */
export function findBlockComments(text: string): Comment[] {
  const blocks: Comment[] = [];
  if (!text.includes("%{")) return blocks;
  let depth = 0;
  let start = 0;
  for (const { 0: line, 1: indent, 2: brace, index } of text.matchAll(MARKER_LINE)) {
    if (brace === "{") {
      if (depth++ === 0) start = index + indent.length;
    } else if (depth > 0 && --depth === 0) {
      blocks.push({ start, end: index + line.length, text: text.slice(start + MARKER_LENGTH, index), block: "closed" });
    }
  }
  if (depth > 0) blocks.push({ start, end: text.length, text: text.slice(start + MARKER_LENGTH), block: "unclosed" });
  return blocks;
}

export function createLexer(validate: boolean): Lexer {
  return new Lexer(VOCABULARY, {
    positionTracking: "onlyOffset",
    ensureOptimizations: true,
    skipValidations: !validate,
  });
}

const lexer = createLexer(false);

const CHUNK_LENGTH = 2000;

/** No token spans lines. Lexing a few at a time lets the lexer's own objects die young, which spares the collector. */
function lex(text: string, offset: number, take: (type: TokenType, image: string, start: number) => void): void {
  for (let from = 0; from < text.length;) {
    const to = text.indexOf("\n", from + CHUNK_LENGTH) + 1 || text.length;
    const { tokens } = lexer.tokenize(text.slice(from, to));
    for (const { tokenType, image, startOffset } of tokens) take(tokenType, image, offset + from + startOffset);
    from = to;
  }
}

/** The tokens of any text. Line breaks and comments are taken out, and leave their trace on the token that follows. */
export function tokenize(text: string): { tokens: Token[]; comments: Comment[] } {
  const tokens: Token[] = [];
  const comments: Comment[] = [];
  let lineStart = text.startsWith("\ufeff") ? 1 : 0;
  let startsLine = true;
  let continued = false;
  let indent = 0;
  const takeToken = (written: TokenType, image: string, start: number): void => {
    const end = start + image.length;
    if (written === CommentToken) {
      comments.push({ start, end, text: image.slice(1) });
    } else if (written === Ellipsis) {
      continued = true;
    } else if (written === LineBreak) {
      startsLine ||= !continued;
      continued = false;
      lineStart = end;
    } else {
      const previous = tokens.at(-1);
      const mayBeReserved = written === Name && (startsLine || !isToken(previous, Dot));
      const tokenType = (mayBeReserved && RESERVED_WORDS.get(image)) || written;
      const tokenTypeIdx = tokenType.tokenTypeIdx ?? 0;
      const spaced = previous?.end !== start;
      if (startsLine) indent = start - lineStart;
      tokens.push({ image, startOffset: start, tokenType, tokenTypeIdx, start, end, spaced, startsLine, indent });
      startsLine = false;
    }
  };
  let offset = 0;
  for (const block of findBlockComments(text)) {
    lex(text.slice(offset, block.start), offset, takeToken);
    comments.push(block);
    offset = block.end;
  }
  lex(text.slice(offset), offset, takeToken);
  for (let index = 0; index < tokens.length; index++)
    if (tokens[index].image === "let" && startsLet(tokens, index)) tokens[index] = withTokenType(tokens[index], Let);
  return { tokens, comments };
}

/** Whether a binding follows the word at `index`, on its line or indented below it. */
function startsLet(tokens: readonly Token[], index: number): boolean {
  const next = tokens.at(index + 1);
  if (!next || isToken(tokens[index - 1], Dot) || (next.startsLine && next.indent <= tokens[index].indent))
    return false;
  return startsDefinition(tokens, index + 1) || startsMultipleAssignment(tokens, index + 1);
}
