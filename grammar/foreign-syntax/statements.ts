// Statements as a script has them, and statements in the wrong place.
import { findOpenBrackets, pairBrackets } from "../brackets";
import { joinSpans } from "../nodes";
import {
  createInsertionFix,
  createReplacementFix,
  createSyntaxProblem,
  quoteToken,
  type ForeignSyntaxRule,
  type ParseFailure,
} from "../problems";
import { skipNameList, startsDefinition } from "../split";
import { isToken, type Token } from "../tokens";
import type { Span } from "../tree";
import * as T from "../tokens";

function getTokensSpan(tokens: readonly Token[]): Span {
  return joinSpans(tokens[0], tokens[tokens.length - 1]);
}

/** Index of the first `=` outside brackets, or −1. */
function findAssignmentIndex(tokens: readonly Token[]): number {
  let depth = 0;
  return tokens.findIndex((token) => {
    depth += Number(isToken(token, T.OpenBracket)) - Number(isToken(token, T.CloseBracket));
    return depth === 0 && isToken(token, T.Assign);
  });
}

const detectMultipleAssignment: ForeignSyntaxRule = ({ tokens, at, inModel }) => {
  const assignIndex = findAssignmentIndex(tokens);
  if (!isToken(tokens[0], T.OpenSquare) || assignIndex < 0 || at > assignIndex) return undefined;
  return createSyntaxProblem(
    joinSpans(tokens[0], tokens[assignIndex - 1]),
    inModel
      ? "In a model, multiple outputs need `let`, as in `y = let [m, k] = max(x) in m*k`."
      : "The targets of multiple outputs are names or `~`, as in `[K, ~, poles] = lqr(A, B, Q, R)`.",
  );
};

const detectLetStatement: ForeignSyntaxRule = ({ tokens }) =>
  isToken(tokens[0], T.Let) && !tokens.some((token) => isToken(token, T.In))
    ? createSyntaxProblem(
        tokens[0],
        "A definition needs no keyword. `let` is for local names, as in `y = let a = 2 in a^2`.",
        createReplacementFix("Remove `let`", { start: tokens[0].start, end: tokens[1].start }, ""),
      )
    : undefined;

const detectReservedName: ForeignSyntaxRule = ({ tokens: [first, second] }) =>
  isToken(first, T.Reserved) && isToken(second, T.Assign)
    ? createSyntaxProblem(first, `${quoteToken(first)} is a reserved word. Choose another name.`)
    : undefined;

const LOOP = "There are no loop statements. A comprehension builds a row or a list: `[k^2 for k in 1:n]`.";
const FUNCTION = "A function is defined in one statement: `f(x, y) = x + y`.";
const CHOICE = "A choice is a value: `y = if x > 0 then x else -x`.";
const IMPORT = "The whole library is there without an import. `load` reads another file.";
const KEYWORD_HINTS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    ...{ for: LOOP, while: LOOP, function: FUNCTION, def: FUNCTION, return: FUNCTION, import: IMPORT, from: IMPORT },
    ...{ if: CHOICE, elseif: CHOICE, else: CHOICE, switch: CHOICE },
    end: "There is no block for `end` to close. A model closes with `}`.",
  }),
);
const NEEDLESS_COMMANDS = new Set("clc clear close figure format grid hold legend pkg title xlabel ylabel".split(" "));

const detectScriptStatement: ForeignSyntaxRule = ({ source, tokens }) => {
  const [first] = tokens;
  if (startsDefinition(tokens, 0)) return undefined;
  const hint = KEYWORD_HINTS.get(first.image);
  if (hint) return createSyntaxProblem(first, hint);
  if (!NEEDLESS_COMMANDS.has(first.image)) return undefined;
  const { start, end } = getTokensSpan(tokens);
  const fix = createReplacementFix("Remove the command", { start, end: source[end] === ";" ? end + 1 : end }, "");
  return createSyntaxProblem({ start, end }, `MATLAB's ${quoteToken(first)} has no effect here. Remove it.`, fix);
};

const detectMisplacedKeyword: ForeignSyntaxRule = ({ tokens, inModel }) => {
  const [first, second] = tokens;
  if (startsDefinition(tokens, 0) || !isToken(second, T.StartsValue)) return undefined;
  if (inModel && T.FILE_KEYWORDS.has(first.image)) {
    return createSyntaxProblem(first, `${quoteToken(first)} cannot stand inside a model. Move it out of the braces.`);
  }
  if (inModel || !T.MODEL_KEYWORDS.has(first.image)) return undefined;
  return createSyntaxProblem(first, `${quoteToken(first)} belongs inside a model: \`model name { … }\`.`);
};

const detectForeignComment: ForeignSyntaxRule = ({ tokens, at }) => {
  const token = tokens.at(at);
  if (token?.image !== "//") return undefined;
  return createSyntaxProblem(
    token,
    "A comment starts with `#` or `%`.",
    createReplacementFix("Replace `//` with `#`", token, "#"),
  );
};

const detectPrimedState: ForeignSyntaxRule = ({ tokens: [name, prime, assign], inModel }) => {
  if (!inModel || !isToken(name, T.Name) || !isToken(prime, T.Quote) || !isToken(assign, T.Assign)) return undefined;
  const [span, ours] = [joinSpans(name, prime), `der(${name.image})`];
  return createSyntaxProblem(
    span,
    "A derivative is written `der(x)`.",
    createReplacementFix("Write it with `der`", span, ours),
  );
};

const detectModelDeclaration: ForeignSyntaxRule = ({ tokens, at, expected }) => {
  const [first, token] = [tokens[0], tokens[at]];
  if (isToken(first, T.StateUpdate) && at === 3 && isToken(token, T.OpenParen)) {
    return createSyntaxProblem(
      token,
      `An equation sets a whole state. For a vector, write \`${first.image}(x) = [a; b]\`.`,
    );
  }
  if (!isToken(first, T.Role) || expected !== "nothing") return undefined;
  if (isToken(token, T.Assign) && first.image !== "outputs") {
    return createSyntaxProblem(
      token,
      "Only outputs take a value. An initial state is the `x0` of `initial` or `lsim`.",
    );
  }
  if (!isToken(token, T.Name) || !isToken(tokens[at - 1], T.Name)) return undefined;
  const edits = tokens
    .filter((each, index) => isToken(each, T.Name) && isToken(tokens[index + 1], T.Name))
    .map(({ end }) => ({ start: end, end, text: "," }));
  return createSyntaxProblem(token, "Signals are separated by commas.", { title: "Insert commas", edits });
};

function isDefinitionAttempt({ tokens }: ParseFailure): boolean {
  return isToken(tokens[0], T.Name) && !startsDefinition(tokens, 0);
}

const detectMutation: ForeignSyntaxRule = (failure) => {
  const { tokens, at } = failure;
  if (!isDefinitionAttempt(failure)) return undefined;
  if (/^[-+*/]=$/.test(tokens[at]?.image ?? "")) {
    return createSyntaxProblem(
      tokens[at],
      "A name is defined once and never changes. Give the new value a name of its own.",
    );
  }
  const assign = findAssignmentIndex(tokens);
  if (assign < 0) return undefined;
  const target = joinSpans(tokens[0], tokens[assign - 1]);
  if (isToken(tokens[1], T.Comma) && skipNameList(tokens, 0) === assign) {
    return createSyntaxProblem(target, "Multiple outputs go in brackets, as in `[K, S] = lqr(A, B, Q, R)`.", {
      title: "Add the brackets",
      edits: [
        { start: target.start, end: target.start, text: "[" },
        { start: target.end, end: target.end, text: "]" },
      ],
    });
  }
  if (isToken(tokens[at], T.OptionName))
    return createSyntaxProblem(tokens[at], "A parameter cannot have a default value.");
  if (![T.OpenParen, T.OpenSquare, T.OpenCurly, T.Dot].some((type) => isToken(tokens[1], type))) return undefined;
  return createSyntaxProblem(
    target,
    "A part of a value cannot be assigned. Define a new name with `assign(A, rows, columns, value)`.",
  );
};

const detectLeadingOperator: ForeignSyntaxRule = ({ tokens: [first] }) =>
  isToken(first, T.Infix) && first.startsLine && first.start > first.indent
    ? createSyntaxProblem(first, `To continue a statement, end the line above with ${quoteToken(first)}.`)
    : undefined;

const FIGURES = /^(step|impulse|initial|lsim|bode|nyquist|nichols|sigma|rlocus|pzmap|margin)$/;

const detectBareExpression: ForeignSyntaxRule = ({ tokens, inModel }) => {
  const [first, second] = tokens;
  if (!isToken(first, T.StartsValue) || findAssignmentIndex(tokens) >= 0 || tokens.some(({ image }) => image === ":="))
    return undefined;
  if (isToken(first, T.Name) && isToken(second, T.Name)) {
    const keywords = [...(inModel ? T.MODEL_KEYWORDS : T.FILE_KEYWORDS).keys()].map((word) => `\`${word}\``).join(", ");
    return createSyntaxProblem(
      first,
      `${quoteToken(first)} is not a keyword. A statement is \`name = value\` or starts with ${keywords}.`,
    );
  }
  const isCall = isToken(second, T.OpenParen) && pairBrackets(tokens)[1] === tokens.length - 1;
  if (!inModel && isCall && FIGURES.test(first.image)) {
    const message = "To draw this, write `plot` before it. To keep its numbers, give it a name.";
    return createSyntaxProblem(getTokensSpan(tokens), message, createInsertionFix("Plot it", first.start, "plot "));
  }
  return createSyntaxProblem(getTokensSpan(tokens), "A value needs a name: `name = value`.");
};

const detectCommaBetweenStatements: ForeignSyntaxRule = ({ tokens, at }) => {
  const token = tokens[at];
  if (!isToken(token, T.Comma) || !isToken(tokens[at - 1], T.EndsValue) || findOpenBrackets(tokens, at).length > 0)
    return undefined;
  if (isToken(tokens[at - 1], T.NumberLiteral) && isToken(tokens[at + 1], T.NumberLiteral) && !tokens[at + 1].spaced) {
    return createSyntaxProblem(
      token,
      "The decimal mark is a point.",
      createReplacementFix("Replace `,` with `.`", token, "."),
    );
  }
  if (at + 1 < tokens.length && !startsDefinition(tokens, at + 1)) return undefined;
  return createSyntaxProblem(
    token,
    "Statements are separated by `;`.",
    createReplacementFix("Replace `,` with `;`", token, ";"),
  );
};

export const FOREIGN_STATEMENT_RULES: readonly ForeignSyntaxRule[] = [
  detectMultipleAssignment,
  detectLetStatement,
  detectReservedName,
  detectScriptStatement,
  detectMisplacedKeyword,
  detectForeignComment,
  detectPrimedState,
  detectModelDeclaration,
  detectMutation,
  detectLeadingOperator,
  detectBareExpression,
  detectCommaBetweenStatements,
];
