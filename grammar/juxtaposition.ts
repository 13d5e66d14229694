// Fixes for products written without `*`, as in `2s` and `1/s(s + 1)`.
import { pairBrackets } from "./brackets";
import * as T from "./tokens";
import { isToken, type Token } from "./tokens";
import type { Edit, Fix } from "./tree";

const TRANSFORM_VARIABLES = ["s", "z"];
/** Tokens that occur in an index or an argument list, but not in a polynomial factor. */
const INDEX_TOKENS = [T.Comma, T.Colon, T.Less, T.Greater, T.LessEqual, T.GreaterEqual, T.Equal, T.NotEqual];

/** Whether `right` is a name that directly follows a number or a closing parenthesis. */
export function isJuxtaposedName(left: Token | undefined, right: Token | undefined): boolean {
  if (!right || right.startsLine || !isToken(right, T.Name)) return false;
  return isToken(left, T.NumberLiteral) || (isToken(left, T.CloseParen) && !right.spaced);
}

interface ProductOptions {
  /** The index of a token at which the parser found `*` missing. */
  readonly errorIndex?: number;
  /** Names that are known to be scalars, so that `k(s + 1)` is a product. */
  readonly scalarNames?: ReadonlySet<string>;
}

/** The indices of the tokens that need `*` before them. `s(s + 1)` parses as indexing, but no index contains `s`. */
function findFactorStarts(
  tokens: readonly Token[],
  partners: Int32Array,
  { errorIndex, scalarNames }: ProductOptions,
): Set<number> {
  const starts = new Set<number>();
  const isVariable = ({ image }: Token): boolean => TRANSFORM_VARIABLES.includes(image);
  const endsFactor = (index: number): boolean => {
    const token = tokens[index];
    if (isToken(token, T.CloseParen))
      return starts.has(partners[index]) || !isToken(tokens[partners[index] - 1], T.EndsValue);
    return (
      isToken(token, T.Name) &&
      !isToken(tokens[index - 1], T.Dot) &&
      (isVariable(token) || !!scalarNames?.has(token.image))
    );
  };
  const isPolynomialFactor = (openIndex: number): boolean => {
    const contents = tokens.slice(openIndex + 1, Math.max(0, partners[openIndex]));
    return contents.some(isVariable) && !contents.some((token) => INDEX_TOKENS.some((type) => isToken(token, type)));
  };
  tokens.forEach((token, index) => {
    if (index === 0 || token.startsLine) return;
    const previous = tokens[index - 1];
    const isFactorStart = isToken(token, T.OpenParen)
      ? isToken(previous, T.NumberLiteral) || (endsFactor(index - 1) && isPolynomialFactor(index))
      : !token.spaced && isJuxtaposedName(previous, token);
    if (isFactorStart || index === errorIndex) starts.add(index);
  });
  return starts;
}

/** The index after the factor that starts at `start`, with its calls, details, transposes and exponents. */
function skipFactor(tokens: readonly Token[], partners: Int32Array, starts: Set<number>, start: number): number {
  const skipToken = (index: number): number =>
    (isToken(tokens[index], T.OpenBracket) ? Math.max(index, partners[index]) : index) + 1;
  const skipOperand = (first: number): number => {
    let index = first;
    while (isToken(tokens[index], T.Sign)) index++;
    return skipToken(index);
  };
  let index = skipOperand(start);
  while (index < tokens.length && !starts.has(index)) {
    const token = tokens[index];
    if (isToken(token, T.PowerOperator) || isToken(token, T.Dot)) index = skipOperand(index + 1);
    else if (isToken(token, T.OpenParen) || isToken(token, T.Transpose)) index = skipToken(index);
    else break;
  }
  return Math.min(index, tokens.length);
}

/**
 * Inserts each missing `*` in one statement's `tokens`. Juxtaposed factors after `/` all belong to the denominator, so
 * the first fix encloses them in parentheses; a second one then gives the left-to-right reading.
 */
export function getProductFixes(tokens: readonly Token[], options: ProductOptions = {}): Fix[] {
  const partners = pairBrackets(tokens);
  const starts = findFactorStarts(tokens, partners, options);
  if (starts.size === 0) return [];
  const products = [...starts].map((index): Edit => ({
    start: tokens[index - 1].end,
    end: tokens[index].start,
    text: "*",
  }));
  const parentheses = tokens.flatMap((token, index): Edit[] => {
    if (!isToken(token, T.Slash) && !isToken(token, T.DotSlash)) return [];
    let endIndex = skipFactor(tokens, partners, starts, index + 1);
    if (!starts.has(endIndex)) return [];
    while (starts.has(endIndex)) endIndex = skipFactor(tokens, partners, starts, endIndex);
    const [{ start }, { end }] = [tokens[index + 1], tokens[endIndex - 1]];
    return [
      { start, end: start, text: "(" },
      { start: end, end, text: ")" },
    ];
  });
  if (parentheses.length === 0) return [{ title: "Insert `*`", edits: products }];
  return [
    { title: "Insert `*` and keep the factors in the denominator", edits: [...parentheses, ...products] },
    { title: "Insert `*` and divide by the first factor only", edits: products },
  ];
}
