// Every file that a document loads, whether or not the values that a command computes depend on it.
import { tokenize } from "../../grammar/lexer";
import { createStringNode as toTextNode } from "../../grammar/nodes";
import { findFirstSpanFrom } from "../../grammar/positions";
import { Arrow, Dot, isToken, StringLiteral, type Token } from "../../grammar/tokens";
import { SsmError } from "../core/base/errors";
import type { Evaluation } from "./evaluation";
import { withAncestors, type StatementNode } from "./program";

/** The result of `work`, or `undefined` if a path or a file is rejected. */
function tryFileAccess<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof SsmError) return undefined;
    throw error;
  }
}

/**
 * The absolute paths, also of what loaded .ssm files load. Literal paths are read from the tokens, so they count in
 * statements with errors and in branches that are not taken. Only statements that compute a path are evaluated.
 */
export function findLoadedFiles(root: Evaluation): string[] {
  const paths = new Set<string>();
  /** For each .ssm file visited, whether it has a value that calls `load` later. */
  const hasLoaderByPath = new Map<string, boolean>();

  /** Returns whether `path` is a .ssm file with a value that calls `load` later. */
  function addPath(evaluation: Evaluation, path: string | undefined): boolean {
    if (path === undefined) return false;
    paths.add(path);
    if (/\.ssm$/i.test(path) && !hasLoaderByPath.has(path)) {
      hasLoaderByPath.set(path, false);
      const loaded = tryFileAccess(() => evaluation.openFile(path));
      if (loaded) hasLoaderByPath.set(path, visitDocument(loaded));
    }
    return hasLoaderByPath.get(path) ?? false;
  }

  /** Returns whether the document has a value that calls `load` later. */
  function visitDocument(evaluation: Evaluation): boolean {
    const { program, engine, options } = evaluation;
    const { tokens } = tokenize(program.tree.text);
    const getTokens = ({ statement }: StatementNode): Token[] =>
      tokens.slice(findFirstSpanFrom(tokens, statement.start), findFirstSpanFrom(tokens, statement.end));
    const addLiteral = (token: Token): boolean =>
      addPath(
        evaluation,
        tryFileAccess(() => engine.files.resolve(toTextNode(token).value, options.path)),
      );
    const boundOffsets = new Set([...program.bindings.keys()].map(({ start }) => start));
    const loaders = new Set<StatementNode>();
    const pathComputations: StatementNode[] = [];
    for (const statementNode of program.statementNodes) {
      const { statement } = statementNode;
      const words = getTokens(statementNode);
      const hasFunction = "parameters" in statement || words.some((word) => isToken(word, Arrow));
      let computesPath = statementNode.inputs.some((input) => loaders.has(input));
      let isLoader = computesPath;
      words.forEach(({ image, start }, index) => {
        if (image !== "load" || boundOffsets.has(start) || isToken(words[index - 1], Dot)) return;
        const [opener, argument, next] = words.slice(index + 1, index + 4);
        const isCall = opener?.image === "(";
        const isLiteral = isCall && isToken(argument, StringLiteral) && /^[,)]$/.test(next?.image ?? ")");
        if ((isLiteral && addLiteral(argument)) || hasFunction || !isCall) isLoader = true;
        computesPath ||= !isLiteral;
      });
      if (computesPath) {
        pathComputations.push(statementNode);
        for (const { path } of evaluation.outcome(statementNode).files) if (addPath(evaluation, path)) isLoader = true;
      }
      if (isLoader) loaders.add(statementNode);
    }
    // A statement may fail before its `load`, or a param may be overridden, so any string that it uses may be a path.
    for (const token of withAncestors(pathComputations).flatMap(getTokens))
      if (isToken(token, StringLiteral)) addLiteral(token);
    return loaders.size > 0;
  }

  visitDocument(root);
  return [...paths];
}
