// Expressions as MATLAB, Python, C or a textbook writes them.
import { findOpenBrackets, pairBrackets } from "../brackets";
import { getProductFixes, isJuxtaposedName } from "../juxtaposition";
import {
  createInsertionFix,
  createReplacementFix,
  createSyntaxProblem,
  quoteToken,
  type ForeignSyntaxRule,
} from "../problems";
import { skipNameList } from "../split";
import { isToken, type Token } from "../tokens";
import type { Edit, Fix, SyntaxProblem } from "../tree";
import * as T from "../tokens";

const SPELLINGS: ReadonlyMap<string, { ours: string; meaning: string }> = new Map(
  Object.entries({
    "**": { ours: "^", meaning: "A power" },
    ".**": { ours: ".^", meaning: "A power of each entry" },
    "&&": { ours: "and", meaning: "Logical and" },
    "||": { ours: "or", meaning: "Logical or" },
    "!": { ours: "not", meaning: "Negation" },
    "===": { ours: "==", meaning: "Equality" },
    "!==": { ours: "!=", meaning: "Inequality" },
    "<>": { ours: "!=", meaning: "Inequality" },
    "=<": { ours: "<=", meaning: "“At most”" },
    ":=": { ours: "=", meaning: "A definition" },
    "@": { ours: "*", meaning: "A matrix product" },
    "÷": { ours: "/", meaning: "A quotient" },
  }),
);

/** Whether a foreign sign stands where its counterpart could: `not` before a value, the others between two. */
function isInOperatorPosition(tokens: readonly Token[], at: number, ssmOperator: string): boolean {
  const next = tokens[at + 1];
  const valueFollows = isToken(next, T.StartsValue) || isToken(next, T.Sign) || isToken(next, T.InvalidCharacter);
  return valueFollows && isToken(tokens[at - 1], T.EndsValue) !== (ssmOperator === "not");
}

const detectForeignOperator: ForeignSyntaxRule = ({ tokens, at }) => {
  const token = tokens.at(at);
  const spelling = token && SPELLINGS.get(token.image);
  if (!spelling || !isInOperatorPosition(tokens, at, spelling.ours)) return undefined;
  const { ours: ssmOperator, meaning } = spelling;
  const gap = (later: Token): string => (/\w/.test(ssmOperator) && !later.spaced ? " " : "");
  const edits = tokens.flatMap((each, index): Edit[] => {
    if (each.image !== token.image || !isInOperatorPosition(tokens, index, ssmOperator)) return [];
    const before = ssmOperator === "not" && !isToken(tokens[index - 1], T.Reserved) ? "" : gap(each);
    return [{ start: each.start, end: each.end, text: before + ssmOperator + gap(tokens[index + 1]) }];
  });
  const title = `Replace ${quoteToken(token)} with \`${ssmOperator}\``;
  return createSyntaxProblem(token, `${meaning} is written \`${ssmOperator}\`, not ${quoteToken(token)}.`, {
    title,
    edits,
  });
};

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

const detectSuperscript: ForeignSyntaxRule = ({ tokens, at }) => {
  const token = tokens.at(at);
  if (!token || !/^⁻?[⁰¹²³⁴-⁹]{1,9}$/.test(token.image)) return undefined;
  const power = `^${token.image.replace(/./g, (mark) => (mark === "⁻" ? "-" : String(SUPERSCRIPTS.indexOf(mark))))}`;
  return createSyntaxProblem(
    token,
    `A power is written \`${power}\`.`,
    createReplacementFix(`Write \`${power}\``, token, power),
  );
};

const detectFunctionHandle: ForeignSyntaxRule = ({ source, tokens, at }) => {
  const [token, next] = [tokens.at(at), tokens.at(at + 1)];
  if (token?.image !== "@" || !next) return undefined;
  if (isToken(next, T.Name)) {
    return createSyntaxProblem(
      token,
      "A function is passed by its name alone.",
      createReplacementFix("Remove `@`", token, ""),
    );
  }
  const close = skipNameList(tokens, at + 2);
  if (!isToken(next, T.OpenParen) || !isToken(tokens[close], T.CloseParen)) return undefined;
  const parameters = close === at + 3 ? tokens[at + 2].image : source.slice(next.start, tokens[close].end);
  return createLambdaProblem(token, tokens[close], parameters, tokens[close + 1]);
};

const detectPythonLambda: ForeignSyntaxRule = ({ source, tokens, at }) => {
  const colon = skipNameList(tokens, at);
  if (tokens[at - 1]?.image !== "lambda" || colon === at || !isToken(tokens[colon], T.Colon)) return undefined;
  const names = source.slice(tokens[at].start, tokens[colon - 1].end);
  return createLambdaProblem(tokens[at - 1], tokens[colon], colon === at + 1 ? names : `(${names})`, tokens[colon + 1]);
};

function createLambdaProblem(first: Token, last: Token, parameters: string, body: Token | undefined): SyntaxProblem {
  const span = { start: first.start, end: last.end };
  const fix = createReplacementFix("Write the function with `=>`", span, `${parameters} =>${body?.spaced ? "" : " "}`);
  return createSyntaxProblem(span, "A function value is written `x => x^2` or `(t, x) => -x`.", fix);
}

const detectImpliedProduct: ForeignSyntaxRule = ({ tokens, at }) => {
  if (!isJuxtaposedName(tokens[at - 1], tokens[at]) || isToken(tokens[at + 1], T.Assign)) return undefined;
  const [left, right] = [tokens[at - 1], tokens[at]];
  if (right.spaced && tokens[findOpenBrackets(tokens, at).at(-1) ?? 0].image === "{") return undefined;
  const message = `A product needs \`*\` between ${quoteToken(left)} and ${quoteToken(right)}.`;
  return createSyntaxProblem(
    { start: left.start, end: right.end },
    message,
    ...getProductFixes(tokens, { errorIndex: at }),
  );
};

const detectBracketIndex: ForeignSyntaxRule = ({ tokens, at }) => {
  const [previous, open] = [tokens[at - 1], tokens[at]];
  if (!isToken(open, T.OpenSquare) && !isToken(open, T.OpenCurly)) return undefined;
  const close = tokens[pairBrackets(tokens)[at]];
  if (!close || open.spaced || !(isToken(previous, T.Name) || isToken(previous, T.CloseParen))) return undefined;
  const edits = [open, close].map(({ start, end }, index) => ({ start, end, text: "()"[index] }));
  const message = "An index goes in parentheses and counts from 1, as in `A(1, 2)`.";
  return createSyntaxProblem({ start: open.start, end: close.end }, message, {
    title: "Index with parentheses",
    edits,
  });
};

const detectOpenSlice: ForeignSyntaxRule = ({ tokens, at }) => {
  const [previous, token] = [tokens[at - 1], tokens[at]];
  if (!isToken(previous, T.Colon) || !(isToken(token, T.CloseParen) || isToken(token, T.Comma))) return undefined;
  const fix = createInsertionFix("Run to `end`", previous.end, "end");
  return createSyntaxProblem(previous, "A range needs its last value, as in `v(2:end)`.", fix);
};

const detectAssignmentAsComparison: ForeignSyntaxRule = ({ tokens, at, expected }) => {
  const token = tokens[at];
  if (!isToken(token, T.Assign) || !isToken(tokens[at - 1], T.EndsValue)) return undefined;
  if (expected === "In" && !isToken(tokens[at - 2], T.For)) return undefined;
  if (expected === "In")
    return createSyntaxProblem(token, "A loop is written `for k in 1:n`.", createInKeywordFix(tokens, at));
  if (!isToken(tokens[0], T.Require) && expected !== "Then") return undefined;
  const fix = createReplacementFix("Replace `=` with `==`", token, "==");
  return createSyntaxProblem(token, "`=` defines a name. To compare, write `==`.", fix);
};

function createInKeywordFix(tokens: readonly Token[], at: number): Fix {
  const span = { start: tokens[at - 1].end, end: tokens[at + 1]?.start ?? tokens[at].end };
  return createReplacementFix("Replace `=` with `in`", span, " in ");
}

export function createArrowComparisonProblem(arrow: Token): SyntaxProblem {
  const fix = createReplacementFix("Replace `=>` with `>=`", arrow, ">=");
  return createSyntaxProblem(arrow, "`=>` makes a function. “At least” is written `>=`.", fix);
}

const detectMisplacedArrow: ForeignSyntaxRule = ({ tokens, at }) =>
  isToken(tokens[at], T.Arrow) && isToken(tokens[0], T.Require) ? createArrowComparisonProblem(tokens[at]) : undefined;

const detectTrailingCondition: ForeignSyntaxRule = ({ tokens, at }) => {
  if (!isToken(tokens[at], T.If) || !isToken(tokens[at - 1], T.EndsValue)) return undefined;
  return createSyntaxProblem(tokens[at], "`if` comes before its values: `if condition then a else b`.");
};

const detectTuple: ForeignSyntaxRule = ({ tokens, at, expected }) => {
  if (!isToken(tokens[at], T.Comma) || expected !== "CloseRound" || !isToken(tokens[at - 1], T.EndsValue))
    return undefined;
  if (findOpenBrackets(tokens, at).at(-1) === 2 && isToken(tokens[0], T.Role)) return undefined;
  return createSyntaxProblem(tokens[at], "Parentheses hold one value. Write a row as `[a, b]` and a list as `{a, b}`.");
};

export const FOREIGN_EXPRESSION_RULES: readonly ForeignSyntaxRule[] = [
  detectForeignOperator,
  detectSuperscript,
  detectFunctionHandle,
  detectPythonLambda,
  detectImpliedProduct,
  detectBracketIndex,
  detectOpenSlice,
  detectAssignmentAsComparison,
  detectMisplacedArrow,
  detectTrailingCondition,
  detectTuple,
];
