import { Range, window, type Position, type TextDocument } from "vscode";
import type { Middleware } from "vscode-languageclient/node";

const BETWEEN_WORDS = /[^\p{L}\p{N}_-]/u;

function hasBegunAnotherWord(document: TextDocument, requestPosition: Position): boolean {
  const editor = window.activeTextEditor;
  return (
    editor?.document === document &&
    BETWEEN_WORDS.test(document.getText(new Range(requestPosition, editor.selection.active)))
  );
}

/**
 * When a list arrives after the typist has begun another word, VS Code filters that list by the new word, and asks
 * again only those providers that gave nothing. So a list that comes too late is dropped.
 */
export const discardStaleCompletions: Middleware["provideCompletionItem"] = async (
  document,
  position,
  context,
  token,
  next,
) => {
  const { version } = document;
  const list = await next(document, position, context, token);
  return document.version !== version && hasBegunAnotherWord(document, position) ? [] : list;
};
