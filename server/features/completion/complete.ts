// Decides from the tokens before the cursor what kind of word can come next.
import { findOpenBrackets } from "../../../grammar/brackets";
import { printText } from "../../../grammar/print";
import { isToken } from "../../../grammar/tokens";
import type { Span } from "../../../grammar/tree";
import { CODES } from "../../checks/codes";
import { Cursor } from "../cursor";
import { KEYWORD_DOCS } from "../library-docs";
import {
  createDeclaredSuggestion,
  getParametersAtCursor,
  removeDuplicateLabels,
  suggestAllSignals,
  suggestChoices,
  suggestDetails,
  suggestIndexSignals,
  suggestNamesInScope,
  suggestOptionNames,
  suggestPaths,
  type Completion,
  type CompletionContext,
  type CompletionRequest,
  type Suggestion,
} from "./suggestions";
import * as T from "../../../grammar/tokens";

export function getCompletion(surroundings: CompletionContext, offset: number): Completion {
  const cursor = new Cursor(surroundings.file.program, offset);
  const request = { ...surroundings, cursor };
  const { typed } = cursor;
  if (!typed) return completeInComment(request);
  if (typed.quote) return { ...completeInString(request, typed, typed.quote), isTriggered: true };
  return {
    start: typed.start,
    end: typed.end,
    suggestions: removeDuplicateLabels(suggestWords(request)),
    isTriggered: isToken(cursor.previous, T.Dot),
  };
}

function suggestKeywords(...labels: string[]): Suggestion[] {
  return labels.map((label) => {
    const markdown = KEYWORD_DOCS.get(label);
    return { label, kind: "keyword", docs: markdown === undefined ? undefined : { markdown } };
  });
}

function suggestWords(request: CompletionRequest): Suggestion[] {
  const { cursor } = request;
  const { before, previous, model } = cursor;
  if (!previous)
    return isToken(cursor.after[0], T.Assign)
      ? []
      : suggestKeywords(...(model ? T.MODEL_KEYWORDS : T.FILE_KEYWORDS).keys());
  if (isToken(previous, T.Dot)) return suggestDetails(request);
  const open = findOpenBrackets(before, before.length);
  const [first] = before;
  const hasValue = before.some((token) => isToken(token, T.Assign));
  const opensValue = model ? first.image === "sample" : first.image === "require" || first.image === "plot";
  const declaresSignals =
    model !== undefined && T.MODEL_KEYWORDS.get(first.image) === T.Role && !isToken(before[1], T.Assign);
  const afterKeyword = before.length === 1 && (opensValue || declaresSignals);

  if (cursor.isEquation && before.length === 2 && !hasValue) return suggestModelNames(request, ["state"]);
  if (declaresSignals && open.length === 0 && (afterKeyword || isToken(previous, T.Comma))) {
    return first.image === "outputs" ? suggestModelNames(request, ["state", "input", "local"]) : [];
  }
  if (isToken(before.at(-2), T.For)) return suggestKeywords("in");
  // A new name is being chosen.
  if (isToken(previous, T.For) || (!hasValue && !opensValue && !declaresSignals)) return [];

  const bracket = before[open.at(-1) ?? -1]?.image;
  if (afterKeyword || !isToken(previous, T.EndsValue)) return suggestValues(request, bracket);
  const joining = suggestKeywords(...getContinuationKeywords(cursor, bracket));
  return bracket === "[" ? [...suggestValues(request, bracket), ...joining] : joining;
}

function suggestModelNames({ cursor }: CompletionRequest, roles: readonly string[]): Suggestion[] {
  return [...cursor.declared.values()]
    .filter(({ role }) => roles.includes(role))
    .map((each) => createDeclaredSuggestion(cursor.program, each));
}

/** The keywords that can follow a value. */
function getContinuationKeywords({ before }: Cursor, bracket: string | undefined): string[] {
  const count = (word: string): number => before.filter(({ image }) => image === word).length;
  const hasOpenLet = before.filter((token) => isToken(token, T.Let)).length + count("for") > count("in");
  return [
    count("if") > count("then") && "then",
    count("then") > count("else") && "else",
    (bracket === "[" || bracket === "{") && "for",
    (hasOpenLet || (T.FILE_KEYWORDS.get(before[0].image) === T.Param && !bracket && count("in") === 0)) && "in",
    "and",
    "or",
  ].filter((word) => word !== false);
}

function suggestValues(request: CompletionRequest, bracket: string | undefined): Suggestion[] {
  const { cursor } = request;
  const { previous } = cursor;
  const [call] = cursor.calls();
  const general = [
    ...suggestNamesInScope(request),
    ...suggestKeywords("if", "let", "not", "true", "false", ...(call ? ["end"] : [])),
  ];
  const startsValue = isToken(previous, T.OpenParen) || isToken(previous, T.Comma) || isToken(previous, T.Assign);
  if (!call || bracket !== "(" || !startsValue) return general;
  const quoted = suggestChoices(getParametersAtCursor(request, call)).map((choice) => ({
    ...choice,
    label: printText(choice.label),
  }));
  if (isToken(previous, T.Assign)) return [...quoted, ...general];
  const options = suggestOptionNames(request, call);
  if (call.arguments.slice(0, call.position + 1).some(({ name }) => name !== undefined)) return options;
  const isNeeded = getParametersAtCursor(request, call).some(({ mode }) => mode === "required") || call.position === 0;
  return isNeeded ? [...quoted, ...general, ...options] : [...options, ...quoted, ...general];
}

function completeInString(request: CompletionRequest, { start, end }: Span, quote: string): Completion {
  const { cursor } = request;
  const [call] = cursor.calls();
  if (!call) return { start, end, suggestions: [] };
  const parameters = getParametersAtCursor(request, call);
  const completes = (completionKind: string): boolean =>
    parameters.some(({ type }) => type.completes === completionKind);
  const escaped = (suggestions: Suggestion[]): Suggestion[] =>
    removeDuplicateLabels(suggestions).map((each) => ({ ...each, text: each.label.replaceAll(quote, quote + quote) }));
  if (completes("path")) {
    const typed = cursor.program.tree.text.slice(start, cursor.offset);
    const directory = typed.slice(0, Math.max(typed.lastIndexOf("/"), typed.lastIndexOf("\\")) + 1);
    return { start: start + directory.length, end, suggestions: escaped(suggestPaths(request, directory)) };
  }
  const signals = completes("signal") ? suggestAllSignals(request) : suggestIndexSignals(request, call);
  return { start, end, suggestions: escaped([...suggestChoices(parameters), ...signals]) };
}

/** The codes that `# ssm: allow` can silence. */
function completeInComment({ cursor: { program, offset } }: CompletionRequest): Completion {
  const comment = program.tree.comments.find(({ start, end }) => start < offset && offset <= end);
  const list = comment && /\bssm:\s*allow\s([\w\s,-]*)$/.exec(program.tree.text.slice(comment.start, offset))?.[1];
  if (list === undefined) return { start: offset, end: offset, suggestions: [] };
  const suggestions = Object.entries(CODES)
    .filter(([code, { severity }]) => severity !== "error" || code === "requirement")
    .map(([label, { meaning }]): Suggestion => ({ label, kind: "choice", docs: { markdown: meaning } }));
  return { start: offset - (list.split(/[\s,]/).at(-1) ?? "").length, end: offset, suggestions };
}
