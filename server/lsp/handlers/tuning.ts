import {
  CodeActionKind,
  MessageType,
  ProgressType,
  ShowMessageNotification,
  type CancellationToken,
  type CodeAction,
  type Diagnostic as LspDiagnostic,
  type Range,
} from "vscode-languageserver/node";
import type { Edit } from "../../../grammar/tree";
import type { PanelEdit } from "../../../protocol/panel";
import { TUNE_COMMAND, TUNE_REQUEST, type TuneQuery, type TuneResult } from "../../../protocol/tuning";
import { findTunableCandidates, usesTunable } from "../../checks/tuning";
import { findStatement } from "../../runtime/program";
import type { Document } from "../document";
import { createWorkspaceEdit, type Handler, type Server } from "../handler";
import { isShown, toLspDiagnostic } from "./diagnostics";

/** For a client other than the extension. Its argument is a document's URI. It writes only a verified result. */
const SERVER_TUNE_COMMAND = "ssm.tuneRequirements";

/** Whether the server executes the quick fix itself. */
const hasServerTuneCommand = ({ client, options }: Server): boolean =>
  !options.isExtension && client.workspace?.applyEdit === true;

/** The quick fix of a `require` in `range` that fails, or has no value, and that uses a tunable. */
export function getTuningActions(server: Server, document: Document, range: Range): CodeAction[] {
  const selection = { start: document.offsetAt(range.start), end: document.offsetAt(range.end) };
  const { program } = document;
  const { settings } = server.workspace;
  if (!server.options.isExtension && !hasServerTuneCommand(server)) return [];
  const diagnostics = document.diagnostics().flatMap((diagnostic): LspDiagnostic[] => {
    const statementNode = diagnostic.severity === "error" ? findStatement(program, diagnostic.start) : undefined;
    if (statementNode?.statement.type !== "require" || !statementNode.sound || !isShown(diagnostic, settings))
      return [];
    const { start, end } = statementNode.statement;
    const isSelected = start <= selection.end && selection.start <= end;
    return isSelected && usesTunable(statementNode) ? [toLspDiagnostic(diagnostic, document, settings)] : [];
  });
  if (diagnostics.length === 0) return [];
  const title = "Tune parameters to meet the requirements";
  const command = server.options.isExtension ? TUNE_COMMAND : SERVER_TUNE_COMMAND;
  const action = { title, kind: CodeActionKind.QuickFix, isPreferred: true, diagnostics };
  return [{ ...action, command: { title, command, arguments: [document.uri] } }];
}

async function tuneDocument(
  { connection, workspace }: Server,
  { uri, version, stopAt, partialResultToken }: TuneQuery,
  token: CancellationToken,
): Promise<TuneResult | null> {
  const document = workspace.get(uri);
  if (document?.text.version !== version) return null;
  const toTextEdit = (edit: Edit): PanelEdit => ({ range: document.toRange(edit), newText: edit.text });
  const candidates = findTunableCandidates(document.program).map(({ name, start, end, value }) => ({
    name: name.name,
    source: document.program.tree.text.slice(value.start, end),
    edit: toTextEdit({ start, end: start + "param".length, text: "tunable" }),
  }));
  if (candidates.length > 0) return { isFeasible: false, values: [], edits: [], messages: [], candidates };
  const onPartial = (values: unknown): void =>
    void (partialResultToken && connection.sendProgress(new ProgressType(), partialResultToken, values));
  const result = await workspace.sendRequest(document, "tune", { stopAt }, { token, onPartial });
  if (!result || document.text.version !== version) return null;
  const messages = result.diagnostics
    .filter(({ severity }) => severity !== "info")
    .map((diagnostic) => `Line ${document.toRange(diagnostic).start.line + 1}: ${diagnostic.message}.`);
  return { isFeasible: result.isFeasible, values: result.values, edits: result.edits.map(toTextEdit), messages };
}

async function executeTuneCommand(server: Server, uri: string, token: CancellationToken): Promise<void> {
  const { connection, workspace, client } = server;
  const version = workspace.get(uri)?.text.version ?? -1;
  const result = await tuneDocument(server, { uri, version }, token);
  if (result?.isFeasible)
    await connection.workspace.applyEdit({
      edit: createWorkspaceEdit(client, [{ uri, version, edits: [...result.edits] }]),
    });
  if (result?.messages.length)
    await connection.sendNotification(ShowMessageNotification.type, {
      type: MessageType.Warning,
      message: result.messages.join(" "),
    });
}

/** For a client that has code action literals. */
export const registerTuneCommand: Handler = (server) => {
  if (!hasServerTuneCommand(server)) return {};
  server.connection.onExecuteCommand(({ arguments: [uri] = [] }, token) => executeTuneCommand(server, uri, token));
  return { executeCommandProvider: { commands: [SERVER_TUNE_COMMAND] } };
};

export const registerTuning: Handler = (server) => {
  server.connection.onRequest(TUNE_REQUEST, (query: TuneQuery, token) => tuneDocument(server, query, token));
  return {};
};
