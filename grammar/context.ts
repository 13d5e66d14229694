// Settles all that depends on spacing or position, so that the grammar proper needs one token of lookahead.
import { pairBrackets } from "./brackets";
import { skipNameList, startsDefinition } from "./split";
import * as T from "./tokens";
import { isToken, withTokenType, type Token } from "./tokens";

/** One statement's tokens, with its keyword, options and parameters marked and a matrix's separators filled in. */
export function classifyTokens(written: readonly Token[], inModel: boolean): Token[] {
  const tokens = withKeyword(written, inModel);
  let comprehensions: Set<Token | undefined> | undefined;
  const result: Token[] = [];
  const open: Token[] = [];
  tokens.forEach((token, at) => {
    const bracket = open.at(-1);
    if (bracket?.image === "[" && !(comprehensions ??= findComprehensionOpeners(tokens)).has(bracket)) {
      const separator = getImpliedSeparator(tokens[at - 1], token, tokens[at + 1]);
      if (separator) result.push(separator);
    }
    result.push(classifyToken(tokens, at, bracket ? bracket.image === "(" : isToken(tokens[0], T.Plot)));
    // The bindings of a `let` are enclosed like the contents of a bracket: their commas separate no arguments.
    if (isToken(token, T.OpenBracket) || isToken(token, T.Let)) open.push(token);
    else if (isToken(token, T.CloseBracket) || (isToken(token, T.In) && isToken(bracket, T.Let))) open.pop();
  });
  return result;
}

function withKeyword(tokens: readonly Token[], inModel: boolean): readonly Token[] {
  const [first, second] = tokens;
  const keyword = (inModel ? T.MODEL_KEYWORDS : T.FILE_KEYWORDS).get(first.image);
  if (!keyword || (keyword === T.StateUpdate ? isToken(second, T.Assign) : startsDefinition(tokens, 0))) return tokens;
  const calledAsFunction =
    keyword === T.Plot && isToken(second, T.OpenParen) && pairBrackets(tokens)[1] === tokens.length - 1;
  return tokens.with(0, withTokenType(first, calledAsFunction ? T.PlotCall : keyword));
}

function findComprehensionOpeners(tokens: readonly Token[]): Set<Token | undefined> {
  const openers = new Set<Token | undefined>();
  const open: Token[] = [];
  for (const token of tokens) {
    if (isToken(token, T.OpenBracket)) open.push(token);
    else if (isToken(token, T.CloseBracket)) open.pop();
    else if (isToken(token, T.For)) openers.add(open.at(-1));
  }
  return openers;
}

/** The `;` that a line break stands for in a matrix, or the `,` that a space does. */
function getImpliedSeparator(previous: Token, token: Token, next: Token | undefined): Token | undefined {
  if (!token.spaced || isToken(token, T.Then) || isToken(token, T.Else)) return undefined;
  const endsRow = token.startsLine && !isToken(previous, T.ContinuesLine);
  const startsEntry = isToken(token, T.StartsValue) || (isToken(token, T.Sign) && next?.spaced === false);
  if (!endsRow && !(startsEntry && isToken(previous, T.EndsValue))) return undefined;
  return withTokenType(
    { ...token, image: "", start: previous.end, end: previous.end },
    endsRow ? T.Semicolon : T.Comma,
  );
}

function classifyToken(tokens: readonly Token[], at: number, amongArguments: boolean): Token {
  const token = tokens[at];
  const previous = at > 0 ? tokens[at - 1] : undefined;
  const next = tokens.at(at + 1);
  if (isToken(token, T.Name) && isToken(next, T.Arrow) && !isToken(previous, T.Dot))
    return withTokenType(token, T.LoneParameter);
  if (amongArguments && isToken(next, T.Assign) && (isToken(token, T.Name) || isToken(token, T.Reserved))) {
    if (isToken(previous, T.Comma) || isToken(previous, T.OpenParen) || isToken(previous, T.Plot))
      return withTokenType(token, T.OptionName);
  }
  if (isToken(token, T.OpenParen)) {
    const close = skipNameList(tokens, at + 1);
    if (isToken(tokens[close], T.CloseParen) && isToken(tokens[close + 1], T.Arrow))
      return withTokenType(token, T.OpenParameters);
  }
  return token;
}
