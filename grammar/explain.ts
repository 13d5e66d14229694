// Converts a parse failure into a diagnostic.
import { CLOSING_BRACKETS, findOpenBrackets, pairBrackets } from "./brackets";
import { FOREIGN_EXPRESSION_RULES } from "./foreign-syntax/expressions";
import { FOREIGN_STATEMENT_RULES } from "./foreign-syntax/statements";
import { createInsertionFix, createSyntaxProblem, quoteToken, type ParseFailure } from "./problems";
import { isToken, type Token } from "./tokens";
import type { SyntaxProblem } from "./tree";
import * as T from "./tokens";

const EXPECTED_DESCRIPTIONS: Readonly<Record<string, string>> = {
  Name: "a name",
  signals: "a name",
  letBinding: "a name",
  destructuring: "a name",
  Assign: "`=`",
  OpenRound: "`(`",
  OpenCurly: "`{`",
  In: "`in`",
  Then: "`then`",
  Else: "`else` and a second value",
};

export function explainParseFailure(failure: ParseFailure): SyntaxProblem {
  for (const rule of [...FOREIGN_STATEMENT_RULES, ...FOREIGN_EXPRESSION_RULES]) {
    const problem = rule(failure);
    if (problem) return problem;
  }
  return explainMismatch(failure);
}

function explainMismatch(failure: ParseFailure): SyntaxProblem {
  const { tokens, at, expected } = failure;
  const [previous, token] = [tokens[at - 1], tokens.at(at)];
  if (token && isToken(token, T.UnclosedString)) {
    return createSyntaxProblem(
      token,
      `This string is not closed: add ${T.CLOSING_QUOTES[token.image[0]][0]} before the line ends.`,
    );
  }
  if (token && (isToken(token, T.InvalidCharacter) || isToken(token, T.ForeignOperator)))
    return createSyntaxProblem(token, describeInvalidCharacter(token));
  if (at === 0) return createSyntaxProblem(tokens[0], `A statement cannot start with ${quoteToken(tokens[0])}.`);
  const requested = EXPECTED_DESCRIPTIONS[expected];
  if (requested === "a name" && token && isToken(token, T.Reserved)) {
    return createSyntaxProblem(token, `${quoteToken(token)} is a reserved word. Choose another name.`);
  }
  if (requested) {
    const actualSuffix = token?.image ? `, not ${quoteToken(token)}` : "";
    return createSyntaxProblem(
      token?.image ? token : previous,
      `Expected ${requested} after ${quoteToken(previous)}${actualSuffix}.`,
    );
  }
  if (expected === "nothing" || expected.startsWith("Close")) return explainUnfinished(failure);
  if (!token?.image) return createSyntaxProblem(previous, `A value is missing after ${quoteToken(previous)}.`);
  return createSyntaxProblem(token, `A value is missing between ${quoteToken(previous)} and ${quoteToken(token)}.`);
}

function describeInvalidCharacter(token: Token): string {
  if (/^[\p{P}\p{S}\p{N}]+$/u.test(token.image) && token.image !== "`")
    return `${quoteToken(token)} has no meaning here.`;
  const code = (token.image.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
  return `The character U+${code} has no meaning here. Delete it.`;
}

/** The statement or its innermost bracket could have ended here, and did not. */
function explainUnfinished({ tokens, at }: ParseFailure): SyntaxProblem {
  const [previous, token] = [tokens[at - 1], tokens.at(at)];
  const innermost = findOpenBrackets(tokens, at).at(-1);
  const opener = innermost === undefined ? undefined : tokens[innermost];
  if (
    opener &&
    (!token || isToken(token, T.CloseBracket) || isToken(token, T.Semicolon)) &&
    pairBrackets(tokens)[innermost ?? 0] < 0
  ) {
    const closer = CLOSING_BRACKETS[opener.image];
    if (token && isToken(token, T.CloseBracket) && pairBrackets(tokens)[at] < 0) {
      return createSyntaxProblem(
        token,
        `Expected \`${closer}\` to close ${quoteToken(opener)}, not ${quoteToken(token)}.`,
      );
    }
    const last = tokens.slice(0, at).findLast(({ image }) => image !== "") ?? previous;
    return createSyntaxProblem(
      opener,
      `This ${quoteToken(opener)} is never closed.`,
      createInsertionFix(`Add \`${closer}\``, last.end, closer),
    );
  }
  if (!token) return createSyntaxProblem(previous, `The statement is incomplete after ${quoteToken(previous)}.`);
  if (isToken(token, T.CloseBracket)) return createSyntaxProblem(token, `This ${quoteToken(token)} closes nothing.`);
  if (isToken(previous, T.EndsValue) && isToken(token, T.StartsValue)) {
    if (opener?.image === "{") {
      const fix = createInsertionFix("Insert a comma", previous.end, ",");
      return createSyntaxProblem(token, "The items of a list are separated by commas.", fix);
    }
    const missing = opener ? "An operator or a comma" : "An operator";
    return createSyntaxProblem(
      token,
      `${missing} is missing between ${quoteToken(previous)} and ${quoteToken(token)}.`,
    );
  }
  if (!isToken(previous, T.EndsValue))
    return createSyntaxProblem(token, `A value is missing before ${quoteToken(token)}.`);
  return createSyntaxProblem(token, `${quoteToken(token)} cannot follow ${quoteToken(previous)} here.`);
}
