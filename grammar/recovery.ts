// What the tokens of a statement with a syntax error still show: the names it assigns and the requirements it states.
import { pairBrackets } from "./brackets";
import { createIdentifier, joinSpans } from "./nodes";
import { startsDefinition, startsMultipleAssignment } from "./split";
import { isToken, type Token } from "./tokens";
import type { Identifier, Node, Span, Statement } from "./tree";
import * as T from "./tokens";

const COMPOUND_ASSIGNMENT = /^[-+*/:]=$/;
/** After these words `name =` is a mistyped comparison or an option. */
const NON_ASSIGNING_WORDS = new Set(["require", "plot", "if", "elseif", "while", "not"]);

export function createBrokenNode(tokens: readonly Token[]): Node<"broken"> {
  const [first, second] = tokens;
  const namesSecond = ["param", "tunable", "model"].includes(first.image) || startsMultipleAssignment(tokens, 0);
  const name = startsDefinition(tokens, 0) ? first : namesSecond && isToken(second, T.Name) ? second : undefined;
  const code = removeSlashComments(tokens);
  const [targets, requirements] = [findAssignmentTargets(code), findRequirements(code)];
  return {
    type: "broken",
    ...joinSpans(first, tokens[tokens.length - 1]),
    ...(name && { name: createIdentifier(name) }),
    ...(targets.length > 0 && { targets }),
    ...(requirements.length > 0 && { requirements }),
  };
}

/** The requirements that a syntax error in `statement` leaves unchecked. */
export function getUnparsedRequirements(statement: Statement): Span[] {
  const nodes: readonly Node[] = statement.type === "model" ? statement.items : [statement];
  return nodes.flatMap((node) => (node.type === "broken" && node.requirements) || []);
}

/** Text after `//` is a syntax error, but was meant as a comment. `x //= 2` is an assignment. */
function removeSlashComments(tokens: readonly Token[]): Token[] {
  let isComment = false;
  return tokens.filter((token, index) => {
    if (token.startsLine) isComment = false;
    isComment ||= token.image === "//" && !isToken(tokens[index + 1], T.Assign);
    return !isComment;
  });
}

/** Each extends to the next one, or to the last token. */
function findRequirements(tokens: readonly Token[]): Span[] {
  const starts = tokens.flatMap((token, index) => {
    const previous = tokens[index - 1];
    const isKeyword =
      token.image === "require"
        ? token.startsLine ||
          !(isToken(previous, T.Dot) || isToken(previous, T.ContinuesLine) || isToken(previous, T.OpenBracket))
        : index === 0 && /^require[sd]?$/i.test(token.image);
    return isKeyword && !startsDefinition(tokens, index) ? [index] : [];
  });
  return starts.map((start, k) => joinSpans(tokens[start], tokens[(starts[k + 1] ?? tokens.length) - 1]));
}

/** The names before each `=`, `+=`, `.*=`, `++` or `<-`, also with indices or fields, and in `[a, b] =` or `a, b =`. */
function findAssignmentTargets(tokens: readonly Token[]): Identifier[] {
  const partners = pairBrackets(tokens);
  const startsLine = (index: number): boolean => index === 0 || tokens[index].startsLine;
  const touches = (index: number, image: string): boolean => tokens[index]?.image === image && !tokens[index].spaced;

  /** The index of the first token of the name, with its indices and fields, or of the bracket, that ends at `last`. */
  function findOperandStart(last: number): number {
    let index = last;
    while (index > 0) {
      if (isToken(tokens[index], T.CloseBracket) && partners[index] >= 0) {
        index = partners[index];
        const isList = isToken(tokens[index], T.OpenSquare) && tokens[index].spaced && index > 1;
        if (startsLine(index) || isList || !isToken(tokens[index - 1], T.EndsValue)) break;
        index--;
      } else if (isToken(tokens[index], T.Transpose)) index--;
      else if (index > 1 && isToken(tokens[index - 1], T.Dot)) index -= 2;
      else break;
    }
    return index;
  }

  function listNames(from: number, to: number): Token[] {
    const names: Token[] = [];
    for (let index = from; index < to; index = Math.max(index, partners[index]) + 1) {
      if (isToken(tokens[index], T.Name) && !isToken(tokens[index - 1], T.Dot)) names.push(tokens[index]);
    }
    return names;
  }

  function findTargetsEndingAt(last: number): Token[] {
    const start = findOperandStart(last);
    const previous = tokens[start - 1];
    if (isToken(tokens[start], T.OpenBracket)) return listNames(start + 1, partners[start]);
    if (!isToken(tokens[start], T.Name)) return [];
    if (startsLine(start)) return [tokens[start]];
    const isOperand =
      isToken(previous, T.Infix) ||
      isToken(previous, T.PowerOperator) ||
      isToken(previous, T.Arrow) ||
      isToken(previous, T.OpenBracket);
    if (isOperand || NON_ASSIGNING_WORDS.has(previous.image)) return [];
    let first = start;
    while (first > 1 && !startsLine(first) && isToken(tokens[first - 1], T.Comma)) first = findOperandStart(first - 2);
    return startsLine(first) ? listNames(first, start + 1) : [tokens[start]];
  }

  // The bindings of a `let` are local. One that starts the statement is JavaScript's declaration.
  let openLetCount = 0;
  const targets = tokens.flatMap((token, index) => {
    if (index === 0) return [];
    if (isToken(token, T.Let)) openLetCount++;
    else if (isToken(token, T.In) && openLetCount > 0) openLetCount--;
    if (openLetCount > 0) return [];
    const isIncrement = isToken(token, T.Sign) && touches(index + 1, token.image) && index + 2 === tokens.length;
    const isArrow = isToken(token, T.Less) && touches(index + 1, "-") && index === 1;
    if (isIncrement || isArrow || COMPOUND_ASSIGNMENT.test(token.image)) return findTargetsEndingAt(index - 1);
    if (!isToken(token, T.Assign)) return [];
    const endsOperator =
      index > 1 && !isToken(tokens[index - 1], T.EndsValue) && !isToken(tokens[index - 1], T.OptionName);
    const names = findTargetsEndingAt(index - (endsOperator ? 2 : 1));
    // A missing closer, as in `Q(1, 1 = 100`, hides the start of the target.
    const isUnclosed = isToken(tokens[0], T.Name) && isToken(tokens[1], T.OpenBracket) && partners[1] < 0;
    return isUnclosed ? [tokens[0], ...names] : names;
  });
  return [...new Map(targets.map((token) => [token.image, createIdentifier(token)])).values()];
}
