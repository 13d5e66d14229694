// The panel's two requests to the language server.
import { randomUUID } from "node:crypto";
import { LSPErrorCodes, ProgressType, ResponseError, type BaseLanguageClient } from "vscode-languageclient/node";
import {
  PANEL_EDIT_REQUEST,
  PANEL_VIEW_REQUEST,
  type PanelChange,
  type PanelEditQuery,
  type PanelEditResult,
  type PanelQuery,
  type PanelResult,
} from "../../../protocol/panel";
import * as vscode from "vscode";

const CANCELLATION_CODES: readonly number[] = [
  LSPErrorCodes.RequestCancelled,
  LSPErrorCodes.ContentModified,
  LSPErrorCodes.ServerCancelled,
];

export const isCancellation = (error: unknown): boolean =>
  error instanceof ResponseError && CANCELLATION_CODES.includes(error.code);

export const openDocument = (uri: string): Thenable<vscode.TextDocument> =>
  vscode.workspace.openTextDocument(vscode.Uri.parse(uri));

export async function requestView(
  client: BaseLanguageClient,
  query: PanelQuery,
  signal: AbortSignal,
  onDraft: (draft: PanelResult) => void,
): Promise<PanelResult | null> {
  const cancellation = new vscode.CancellationTokenSource();
  signal.addEventListener("abort", () => cancellation.cancel());
  const partialResultToken = randomUUID();
  const drafts = client.onProgress(new ProgressType<PanelResult>(), partialResultToken, onDraft);
  try {
    return await client.sendRequest<PanelResult | null>(
      PANEL_VIEW_REQUEST,
      { ...query, partialResultToken },
      cancellation.token,
    );
  } catch (error) {
    if (isCancellation(error)) return null;
    throw error;
  } finally {
    drafts.dispose();
    cancellation.dispose();
  }
}

/**
 * Applies `change` as one undoable edit, unless `document` is closed or no longer at `version`.
 *
 * @returns The last line of the first new text, or undefined if the document was not modified.
 */
export async function applyChange(
  client: BaseLanguageClient,
  document: vscode.TextDocument,
  version: number,
  change: PanelChange,
): Promise<number | undefined> {
  const isCurrent = (): boolean => !document.isClosed && document.version === version;
  const query: PanelEditQuery = { uri: document.uri.toString(), version, change };
  const result = await client.sendRequest<PanelEditResult | null>(PANEL_EDIT_REQUEST, query);
  if (!result || !isCurrent()) return undefined;
  if (result.problem) throw new Error(result.problem);
  const edits = result.edits
    .map(({ range, newText }) => vscode.TextEdit.replace(client.protocol2CodeConverter.asRange(range), newText))
    .filter(({ range, newText }) => document.getText(range) !== newText);
  if (edits.length === 0) return undefined;
  const workspaceEdit = new vscode.WorkspaceEdit();
  workspaceEdit.set(document.uri, edits);
  // VS Code attaches `document.version` to the edit, and rejects it if the editor has a later version.
  if (await vscode.workspace.applyEdit(workspaceEdit))
    return edits[0].range.start.line + edits[0].newText.split("\n").length - 1;
  if (!isCurrent()) return undefined;
  throw new Error(`VS Code rejected the edit of ${vscode.workspace.asRelativePath(document.uri)}; it may be read-only`);
}
