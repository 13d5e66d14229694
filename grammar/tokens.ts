// The vocabulary. Beside each ASCII sign stand the look-alikes that text copied from a PDF has in its place.
import { createToken, Lexer, type CustomPatternMatcherFunc, type IToken, type TokenType } from "chevrotain";

export interface Token extends IToken {
  readonly start: number;
  readonly end: number;
  /** Blank space or a line break comes before it. */
  readonly spaced: boolean;
  /** It is the first of its line, and the line above does not end in `...`. */
  readonly startsLine: boolean;
  /** Blank characters at the start of its line. */
  readonly indent: number;
}

/** Whether `token` is of `type`, or in that category. */
export function isToken(token: IToken | undefined, type: TokenType): boolean {
  return token !== undefined && TYPE_MATCHES[(type.tokenTypeIdx as number) * TYPE_COUNT + token.tokenTypeIdx] === 1;
}

export function withTokenType(token: Token, tokenType: TokenType): Token {
  // Spelt out as in lexer.ts, so that all tokens have one shape.
  const { image, startOffset, start, end, spaced, startsLine, indent } = token;
  const tokenTypeIdx = tokenType.tokenTypeIdx ?? 0;
  return { image, startOffset, tokenType, tokenTypeIdx, start, end, spaced, startsLine, indent };
}

/** A category, or a type that only context gives to a token. */
function createCategory(name: string, ...categories: TokenType[]): TokenType {
  return createToken({ name, pattern: Lexer.NA, categories });
}

function createSimpleToken(name: string, pattern: RegExp | string, ...categories: TokenType[]): TokenType {
  return createToken({ name, pattern, categories });
}

function createCustomToken(
  name: string,
  exec: CustomPatternMatcherFunc,
  starts: string,
  ...categories: TokenType[]
): TokenType {
  return createToken({ name, pattern: { exec }, start_chars_hint: starts.split(""), line_breaks: false, categories });
}

/** Chevrotain drops the `u` flag of a pattern, so one that needs it is run by hand. */
function createStickyMatcher(sticky: RegExp): CustomPatternMatcherFunc {
  return (text, offset) => {
    sticky.lastIndex = offset;
    return sticky.exec(text);
  };
}

/** Chevrotain files the characters above 255 in blocks of 255, so one of each block stands for it. */
const ANY_CHARACTER = String.fromCharCode(
  ...Array.from({ length: 256 }, (_, code) => code),
  ...Array.from({ length: 510 }, (_, block) => 383 + 128 * block),
);

export const StartsValue = createCategory("StartsValue");
export const EndsValue = createCategory("EndsValue");
/** A line that ends in one of these goes on in the next. */
export const ContinuesLine = createCategory("Continues");
export const Reserved = createCategory("Reserved");
export const OpenBracket = createCategory("Opener", StartsValue);
export const CloseBracket = createCategory("Closer", EndsValue);
/** The binary operators below the powers. */
export const Infix = createCategory("Infix", ContinuesLine);
export const Sign = createCategory("Sign", Infix);
export const PowerOperator = createCategory("Raise", ContinuesLine);
export const Transpose = createCategory("Transpose", EndsValue);
export const Role = createCategory("Role");

// U+02C6 is a letter to Unicode, but in pasted text it is a caret.
const LETTER = String.raw`(?!\u02c6)[\p{L}_]`;
const LETTER_OR_DIGIT = String.raw`(?!\u02c6)[\p{L}\p{M}\p{Nd}_₀-₉]`;
// The bound keeps the regular expression engine within its stack.
export const NAME_PATTERN = `${LETTER}(?:${LETTER_OR_DIGIT}){0,9999}`;
const DIGITS = String.raw`(?:\d+(?:\.(?![.*/^'’′])\d*)?|\.\d+)(?:[eE][-+−–]?\d+)?`;

export const Name = createCustomToken(
  "Name",
  createStickyMatcher(new RegExp(NAME_PATTERN, "uy")),
  ANY_CHARACTER,
  StartsValue,
  EndsValue,
);
export const NumberLiteral = createCustomToken(
  "Numeral",
  createStickyMatcher(new RegExp(`${DIGITS}(?:[ij](?!${LETTER_OR_DIGIT}))?`, "uy")),
  ".0123456789",
  StartsValue,
  EndsValue,
);

export const If = createCategory("If", Reserved, StartsValue, ContinuesLine);
export const Then = createCategory("Then", Reserved, ContinuesLine);
export const Else = createCategory("Else", Reserved, ContinuesLine);
export const For = createCategory("For", Reserved);
export const In = createCategory("In", Reserved, ContinuesLine);
export const And = createCategory("And", Reserved, Infix);
export const Or = createCategory("Or", Reserved, Infix);
export const Not = createCategory("Not", Reserved, StartsValue, ContinuesLine);
export const End = createCategory("End", Reserved, StartsValue, EndsValue);
export const BooleanLiteral = createCategory("Truth", Reserved, StartsValue, EndsValue);

export const RESERVED_WORDS: ReadonlyMap<string, TokenType> = new Map(
  Object.entries({
    ...{ if: If, then: Then, else: Else, for: For, in: In },
    ...{ and: And, or: Or, not: Not, end: End, true: BooleanLiteral, false: BooleanLiteral },
  }),
);

/** A `let` that a binding follows. Any other is a name. */
export const Let = createCategory("Let", StartsValue, ContinuesLine);

/** `param` or `tunable`. */
export const Param = createCategory("Param");
export const Model = createCategory("Model");
export const Require = createCategory("Require");
export const Plot = createCategory("Plot");
/** The `plot` of `plot(a, b)`. */
export const PlotCall = createCategory("PlotCall");
export const Sample = createCategory("Sample");
export const StateUpdate = createCategory("Evolution");

export const FILE_KEYWORDS: ReadonlyMap<string, TokenType> = new Map(
  Object.entries({ param: Param, tunable: Param, model: Model, require: Require, plot: Plot }),
);
export const MODEL_KEYWORDS: ReadonlyMap<string, TokenType> = new Map(
  Object.entries({ states: Role, inputs: Role, outputs: Role, sample: Sample, der: StateUpdate, next: StateUpdate }),
);

/** The `order` of `order=4`. */
export const OptionName = createCategory("OptionName");
/** The `x` of `x => …`. */
export const LoneParameter = createCategory("LoneParameter", StartsValue);
/** The `(` of `(t, x) => …`. */
export const OpenParameters = createCategory("OpenParameters", OpenBracket);

export const OpenParen = createSimpleToken("OpenRound", "(", OpenBracket);
export const CloseParen = createSimpleToken("CloseRound", ")", CloseBracket);
export const OpenSquare = createSimpleToken("OpenSquare", "[", OpenBracket);
export const CloseSquare = createSimpleToken("CloseSquare", "]", CloseBracket);
export const OpenCurly = createSimpleToken("OpenCurly", "{", OpenBracket);
export const CloseCurly = createSimpleToken("CloseCurly", "}", CloseBracket);
export const Comma = createSimpleToken("Comma", ",");
export const Semicolon = createSimpleToken("Semicolon", ";");
export const Dot = createSimpleToken("Dot", ".");
export const Arrow = createSimpleToken("Arrow", "=>", ContinuesLine);
export const Assign = createSimpleToken("Assign", "=", ContinuesLine);
export const Colon = createSimpleToken("Colon", ":", Infix);
export const DotDot = createSimpleToken("DotDot", "..", Infix);
export const Plus = createSimpleToken("Plus", "+", Sign);
export const Minus = createSimpleToken("Minus", /[-−–‐‑]/, Sign);
export const Times = createSimpleToken("Times", /[*×·⋅∗]/, Infix);
export const Slash = createSimpleToken("Over", /[/∕⁄]/, Infix);
export const Backslash = createSimpleToken("Under", "\\", Infix);
export const DotTimes = createSimpleToken("DotTimes", /\.[*∗]/, Infix);
export const DotSlash = createSimpleToken("DotOver", "./", Infix);
export const Power = createSimpleToken("Power", /[ˆ^]/, PowerOperator);
export const DotPower = createSimpleToken("DotPower", /\.[ˆ^]/, PowerOperator);
export const Equal = createSimpleToken("Equal", "==", Infix);
export const NotEqual = createSimpleToken("Unequal", /[!~]=|≠/, Infix);
export const LessEqual = createSimpleToken("AtMost", /<=|≤/, Infix);
export const GreaterEqual = createSimpleToken("AtLeast", />=|≥/, Infix);
export const Less = createSimpleToken("Less", "<", Infix);
export const Greater = createSimpleToken("Greater", ">", Infix);
export const Ampersand = createSimpleToken("Ampersand", "&", Infix);
export const Bar = createSimpleToken("Bar", "|", Infix);
export const Tilde = createSimpleToken("Tilde", "~", StartsValue, ContinuesLine);
export const DotQuote = createSimpleToken("DotQuote", /\.['’′]/, Transpose);

const BEFORE_OPERATOR = /['’′](?:[\s*/\\^+\-,;)\]}#%]|\.[*/^]|$)/y;

/** A quote transposes the value it touches. After a space it does so only if no text seems to follow. */
const matchTranspose: CustomPatternMatcherFunc = (text, offset, tokens) => {
  const previous = tokens.at(-1);
  if (!previous || !"'’′".includes(text[offset]) || !isToken(previous, EndsValue)) return null;
  const word = isToken(tokens.at(-2), Dot) ? undefined : RESERVED_WORDS.get(previous.image);
  if (word && word !== End && word !== BooleanLiteral) return null;
  BEFORE_OPERATOR.lastIndex = offset;
  return previous.startOffset + previous.image.length === offset || BEFORE_OPERATOR.test(text) ? [text[offset]] : null;
};
export const Quote = createCustomToken("Quote", matchTranspose, "'’′", Transpose);

/** The marks that may close a text, by the mark that opens it. */
export const CLOSING_QUOTES: Readonly<Record<string, string>> = {
  '"': '"',
  "'": "'",
  "“": '”“"',
  "”": '”"',
  "„": '“”"',
  "‘": "’'",
  "’": "’'",
};
const OPENING_QUOTES = Object.keys(CLOSING_QUOTES).join("");

const matchText: CustomPatternMatcherFunc = (text, offset) => {
  const closers = CLOSING_QUOTES[text[offset]];
  if (!closers) return null;
  for (let at = offset + 1; at < text.length && text[at] !== "\n" && text[at] !== "\r"; at++) {
    if (!closers.includes(text[at])) continue;
    if (text[at + 1] !== text[at]) return [text.slice(offset, at + 1)];
    at++;
  }
  return null;
};
export const StringLiteral = createCustomToken("Text", matchText, OPENING_QUOTES, StartsValue, EndsValue);
export const UnclosedString = createCustomToken(
  "UnclosedText",
  createStickyMatcher(/["'“”„‘’][^\r\n]*/y),
  OPENING_QUOTES,
);

export const BLANK_PATTERN = "[ \t\f\v\u00a0\u00ad\u1680\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]";
export const Whitespace = createToken({
  name: "Blank",
  pattern: new RegExp(`${BLANK_PATTERN}+`),
  group: Lexer.SKIPPED,
});
export const LineBreak = createSimpleToken("LineBreak", /\r\n|[\r\n\u2028\u2029]/);
export const CommentToken = createCustomToken("Remark", createStickyMatcher(/[#%].*/y), "#%");
/** MATLAB's `...`, which may be followed by words that it ignores. */
export const Ellipsis = createCustomToken(
  "Ellipsis",
  createStickyMatcher(/(?:\.\.\.|…)(?:[ \t]+[A-Za-z\u00c0-\u1fff].*|(?=[ \t]*(?:[#%]|$)))/my),
  ".…",
);
/** Operators of other languages, read whole so that the message can name them. */
export const ForeignOperator = createSimpleToken("Foreign", /\.?\*\*|&&|\|\||\.\\|\/\/|===|!==|[-+*/:]=|=<|<>/);
export const InvalidCharacter = createCustomToken("Stray", createStickyMatcher(/[⁻⁰¹²³⁴-⁹]+|[^]/uy), ANY_CHARACTER);

/** In the order in which the lexer tries them. */
const LEXER_TOKENS = [
  ...[
    Whitespace,
    LineBreak,
    CommentToken,
    Ellipsis,
    NumberLiteral,
    Name,
    ForeignOperator,
    Quote,
    StringLiteral,
    UnclosedString,
  ],
  ...[OpenParen, CloseParen, OpenSquare, CloseSquare, OpenCurly, CloseCurly, Comma, Semicolon],
  ...[
    DotDot,
    DotTimes,
    DotSlash,
    DotPower,
    DotQuote,
    Dot,
    Arrow,
    Equal,
    NotEqual,
    LessEqual,
    GreaterEqual,
    Less,
    Greater,
  ],
  ...[Assign, Colon, Plus, Minus, Times, Slash, Backslash, Power, Ampersand, Bar, Tilde, InvalidCharacter],
];

export const VOCABULARY: TokenType[] = [
  ...LEXER_TOKENS,
  ...new Set([...RESERVED_WORDS.values(), ...FILE_KEYWORDS.values(), ...MODEL_KEYWORDS.values()]),
  ...[Let, PlotCall, OptionName, LoneParameter, OpenParameters],
  ...[
    StartsValue,
    EndsValue,
    ContinuesLine,
    Reserved,
    OpenBracket,
    CloseBracket,
    Infix,
    Sign,
    PowerOperator,
    Transpose,
  ],
];

// The lexer and the splitter test each token many times. A miss in Chevrotain's sparse category maps is slow.
const TYPE_COUNT = 1 + Math.max(...VOCABULARY.map((type) => type.tokenTypeIdx as number));
const TYPE_MATCHES = new Uint8Array(TYPE_COUNT * TYPE_COUNT);
for (const type of VOCABULARY)
  for (const ancestor of listAncestors(type))
    TYPE_MATCHES[(ancestor.tokenTypeIdx as number) * TYPE_COUNT + (type.tokenTypeIdx as number)] = 1;

/** `type` and its categories, direct or not. */
function listAncestors(type: TokenType): TokenType[] {
  return [type, ...(type.CATEGORIES ?? []).flatMap(listAncestors)];
}
