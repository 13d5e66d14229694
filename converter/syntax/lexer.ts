// MATLAB's tokens. A quote, a space inside brackets and command syntax depend on the tokens before them.
import { createToken, createTokenInstance, Lexer, tokenMatcher, type IToken, type TokenType } from "chevrotain";

const KEYWORDS: ReadonlySet<string> = new Set([
  ..."if elseif else for parfor while switch case otherwise try catch function".split(" "),
  ..."end endif endfor endwhile endswitch endfunction end_try_catch break continue return".split(" "),
]);

const createCategory = (name: string): TokenType => createToken({ name, pattern: Lexer.NA });
const defineToken = (name: string, pattern: RegExp | string, ...categories: TokenType[]): TokenType =>
  createToken({ name, pattern, categories });

type Matcher = (text: string, offset: number, tokens: IToken[]) => RegExpExecArray | null;

/** A token that matches `pattern`, which must be sticky, only where `isAllowed`. */
function defineContextualToken(
  name: string,
  pattern: RegExp,
  isAllowed: (text: string, offset: number, previous: IToken | undefined) => boolean,
  ...categories: TokenType[]
): TokenType {
  const exec: Matcher = (text, offset, tokens) => {
    trackBrackets(tokens);
    pattern.lastIndex = offset;
    return isAllowed(text, offset, tokens.at(-1)) ? pattern.exec(text) : null;
  };
  return createToken({ name, pattern: { exec }, line_breaks: true, categories });
}

const StartsValue = createCategory("StartsValue");
const EndsValue = createCategory("EndsValue");
export const Infix = createCategory("Infix");
export const Prefix = createCategory("Prefix");
export const Transpose = createCategory("Transpose");
export const Keyword = createCategory("Keyword");
export const End = createToken({ name: "End", pattern: Lexer.NA, categories: [StartsValue, EndsValue] });
export const Ignored = createCategory("Ignored");
export const RowEnd = createCategory("RowEnd");
/** The space between two entries of a matrix. */
export const EntrySpace = createCategory("EntrySpace");

export const Name = defineToken("Name", /[A-Za-z]\w*/, StartsValue, EndsValue);
export const NumberLiteral = defineToken(
  "Number",
  /(?:\d+(?:\.(?![*/\\^']|\.\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?(?:[ij](?!\w))?/,
  StartsValue,
  EndsValue,
);
export const StringLiteral = defineToken("String", /'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*"/, StartsValue, EndsValue);
export const OpenParen = defineToken("OpenParen", "(", StartsValue);
export const CloseParen = defineToken("CloseParen", ")", EndsValue);
export const OpenSquare = defineToken("OpenSquare", "[", StartsValue);
export const CloseSquare = defineToken("CloseSquare", "]", EndsValue);
export const OpenCurly = defineToken("OpenCurly", "{", StartsValue);
export const CloseCurly = defineToken("CloseCurly", "}", EndsValue);
export const Comma = defineToken("Comma", ",");
export const Semicolon = defineToken("Semicolon", ";", RowEnd);
export const LineBreak = defineToken("LineBreak", /\n/, RowEnd);
export const Comment = defineToken("Comment", /[%#][^\n]*/, RowEnd);
export const Assign = defineToken("Assign", "=");
export const Colon = defineToken("Colon", ":", Infix);
export const Dot = defineToken("Dot", ".");
export const At = defineToken("At", "@", StartsValue);
export const Power = defineToken("Power", /\.?\^/);
const Sign = defineToken("Sign", /[+-]/, Infix, Prefix);
const Not = defineToken("Not", /[~!]/, Prefix, StartsValue);

/** The brackets that are open after the first `trackedCount` tokens. */
const openBrackets: TokenType[] = [];
let trackedCount = 0;

function updateBrackets(stack: TokenType[], { tokenType }: IToken): void {
  if (tokenType === OpenParen || tokenType === OpenSquare || tokenType === OpenCurly) stack.push(tokenType);
  else if (tokenType === CloseParen || tokenType === CloseSquare || tokenType === CloseCurly) stack.pop();
  // A parenthesis cannot span lines, so an unclosed one invalidates only its own statement.
  else if (tokenType === LineBreak) while (stack.at(-1) === OpenParen) stack.pop();
}

function trackBrackets(tokens: readonly IToken[]): void {
  for (; trackedCount < tokens.length; trackedCount++) updateBrackets(openBrackets, tokens[trackedCount]);
}

export const getEndOffset = (token: IToken): number => token.startOffset + token.image.length;
const isInMatrix = (stack: readonly TokenType[]): boolean => stack.length > 0 && stack.at(-1) !== OpenParen;

function isTransposePosition(_text: string, offset: number, previous: IToken | undefined): boolean {
  if (!previous || !tokenMatcher(previous, EndsValue)) return false;
  if (openBrackets.length === 0 && KEYWORDS.has(previous.image)) return false;
  return getEndOffset(previous) === offset || !isInMatrix(openBrackets);
}

function isStatementStart(_text: string, _offset: number, previous: IToken | undefined): boolean {
  return openBrackets.length === 0 && (!previous || previous.tokenType === Comma || tokenMatcher(previous, RowEnd));
}

/** `hold on` or `clear -all`: a name, a space, and a word that is not an operator followed by a space. */
export const Command = defineContextualToken(
  "Command",
  new RegExp(
    `(?!(?:${[...KEYWORDS].join("|")})\\b)[A-Za-z]\\w*[ \\t]+(?=[\\w'"]|-[A-Za-z])(?:'[^'\\n]*'|[^\\n,;%])*`,
    "y",
  ),
  isStatementStart,
);

export const VOCABULARY: TokenType[] = [
  createToken({ name: "Space", pattern: /[ \t\f\v\u00a0\ufeff]+|\.\.\.[^\n]*\n?/, group: Lexer.SKIPPED }),
  LineBreak,
  Comment,
  Command,
  Name,
  NumberLiteral,
  defineContextualToken("Quote", /\.?'/y, isTransposePosition, Transpose, EndsValue),
  StringLiteral,
  Power,
  defineToken("Operator", /\.?[*/\\]|[=~!<>]=|[<>]|&&?|\|\|?/, Infix),
  ...[Sign, Not, OpenParen, CloseParen, OpenSquare, CloseSquare, OpenCurly, CloseCurly],
  ...[Comma, Semicolon, Assign, Colon, Dot, At],
  defineToken("InvalidCharacter", /[\s\S]/),
  ...[StartsValue, EndsValue, Infix, Prefix, Transpose, Keyword, End, Ignored, RowEnd, EntrySpace],
];

const lexer = new Lexer(VOCABULARY, { positionTracking: "onlyStart", lineTerminatorCharacters: ["\n"] });

const withType = (token: IToken, type: TokenType, image = token.image): IToken =>
  createTokenInstance(type, image, token.startOffset, NaN, token.startLine ?? 1, NaN, NaN, NaN);

/** Whether the space before `token` separates two entries: it does in `[a -b]`, and not in `[a - b]`. */
function startsEntry(previous: IToken, token: IToken, next: IToken | undefined): boolean {
  if (getEndOffset(previous) === token.startOffset) return false;
  if (!tokenMatcher(previous, EndsValue) && previous.tokenType !== Ignored) return false;
  return token.tokenType === Sign ? next?.startOffset === getEndOffset(token) : tokenMatcher(token, StartsValue);
}

/** The tokens of each statement, with a token for each comment and line break between the statements. */
export function splitStatements(text: string): IToken[][] {
  [openBrackets.length, trackedCount] = [0, 0];
  const { tokens } = lexer.tokenize(text);
  const pieces: IToken[][] = [[]];
  const stack: TokenType[] = [];
  let isInLambdaHead = false;
  let lambdaHeadEnd: IToken | undefined;
  tokens.forEach((token, index) => {
    const piece = pieces[pieces.length - 1];
    const [previous, next] = [piece.at(-1), tokens[index + 1]];
    if (previous && previous !== lambdaHeadEnd && isInMatrix(stack) && startsEntry(previous, token, next))
      piece.push(withType(token, EntrySpace, ""));
    updateBrackets(stack, token);
    if (token.tokenType === OpenParen) isInLambdaHead = previous?.tokenType === At;
    if (token.tokenType === CloseParen && isInLambdaHead) [lambdaHeadEnd, isInLambdaHead] = [token, false];

    if (stack.length === 0 && (token.tokenType === Comma || tokenMatcher(token, RowEnd))) {
      if (token.tokenType === Comment || token.tokenType === LineBreak) pieces.push([token]);
      pieces.push([]);
    } else if (token.tokenType === Name && KEYWORDS.has(token.image) && previous?.tokenType !== Dot)
      piece.push(withType(token, stack.length > 0 && token.image === "end" ? End : Keyword));
    else if (token.tokenType === Not && [Comma, CloseSquare, CloseParen].includes(next?.tokenType))
      piece.push(withType(token, Ignored));
    else piece.push(token);
  });
  return pieces.filter((piece) => piece.length > 0);
}
