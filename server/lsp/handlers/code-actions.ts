import {
  CodeActionKind,
  CodeActionTriggerKind,
  Command,
  LSPErrorCodes,
  ResponseError,
  type CancellationToken,
  type ClientCapabilities,
  type CodeAction,
  type CodeActionParams,
  type WorkspaceEdit,
} from "vscode-languageserver";
import type { Edit } from "../../../grammar/tree";
import { ACTION_FAMILIES, getActionKind, RANK_MODELS, type ActionFamily } from "../../../protocol/actions";
import type { Settings } from "../../../protocol/settings";
import type { Action } from "../../features/actions/actions";
import { getQuickFixes } from "../../features/quick-fixes";
import { getStandardLibrary } from "../../host/standard-library";
import type { Document } from "../document";
import { createWorkspaceEdit, withTimeout, type Handler } from "../handler";
import { isShown, toLspDiagnostic } from "./diagnostics";
import { getTuningActions, registerTuneCommand } from "./tuning";

/** For a client without code action literals. Its arguments are a document's URI and version, and a workspace edit. */
const APPLY_EDIT_COMMAND = "ssm.applyEdit";

function toWorkspaceEdit(client: ClientCapabilities, document: Document, edits: readonly Edit[]): WorkspaceEdit {
  const textEdits = edits.map((edit) => ({ range: document.toRange(edit), newText: edit.text }));
  return createWorkspaceEdit(client, [{ uri: document.uri, version: document.text.version, edits: textEdits }]);
}

/** For each family of actions, and for all of them: while the cursor moves, from the light bulb, and from a command. */
const TIMEOUTS_MS = { automatic: [80, 1000], invoked: [600, 4000], command: [60_000, 120_000] };

const isKindRequested = (kind: string, only?: readonly string[]): boolean =>
  !only || only.some((requested) => `${kind}.`.startsWith(`${requested}.`));

function getQuickFixActions(
  client: ClientCapabilities,
  document: Document,
  { range }: CodeActionParams,
  settings: Settings,
  actions?: Action[],
): CodeAction[] {
  const span = { start: document.offsetAt(range.start), end: document.offsetAt(range.end) };
  const displayed = document.diagnostics().filter((result) => isShown(result, settings));
  return getQuickFixes(document.program, getStandardLibrary(), displayed, span, actions).map(
    ({ title, edits, diagnostic, preferred, isInspection }) => ({
      title,
      kind: isInspection ? getActionKind("inspect") : CodeActionKind.QuickFix,
      isPreferred: preferred,
      diagnostics: [toLspDiagnostic(diagnostic, document, settings)],
      edit: toWorkspaceEdit(client, document, edits),
    }),
  );
}

function toCodeAction(client: ClientCapabilities, document: Document, action: Action): CodeAction {
  const { title, edits, family, disabledReason, rankingTarget } = action;
  return {
    title,
    kind: getActionKind(family),
    command: rankingTarget && Command.create(title, RANK_MODELS, document.uri, rankingTarget),
    ...(disabledReason ? { disabled: { reason: disabledReason } } : { edit: toWorkspaceEdit(client, document, edits) }),
  };
}

export const registerCodeActions: Handler = (server) => {
  const { connection, workspace, client } = server;
  async function findActions(
    document: Document,
    params: CodeActionParams,
    token: CancellationToken,
  ): Promise<CodeAction[]> {
    const { version } = document.text;
    const { only, triggerKind } = params.context;
    const isAutomatic = triggerKind === CodeActionTriggerKind.Automatic;
    // Asking in the middle of typing would hand the worker each keystroke, ahead of the pause.
    if (isAutomatic && !document.isSent) return getQuickFixActions(client, document, params, workspace.settings);
    const families = (Object.keys(ACTION_FAMILIES) as ActionFamily[]).filter((family) =>
      isKindRequested(getActionKind(family), only),
    );
    const isCommand = !isAutomatic && families.length === 1;
    const [timeoutMs, totalMs] = TIMEOUTS_MS[isAutomatic ? "automatic" : isCommand ? "command" : "invoked"];
    // State feedback is the quick fix of an unstable plant.
    const needsFeedback =
      isKindRequested(CodeActionKind.QuickFix, only) && document.diagnostics().some(({ code }) => code === "unstable");
    if (families.length === 0 && needsFeedback) families.push("stabilize");
    const request = { offset: document.offsetAt(params.range.start), families, timeoutMs, isCommand };
    const result =
      families.length > 0
        ? await withTimeout(totalMs, workspace.sendRequest(document, "actions", request, { token }), [])
        : [];
    // The offsets in `result` refer to the text of `version`.
    if (document.text.version !== version) return [];

    const fixes = getQuickFixActions(client, document, params, workspace.settings, result).filter(({ kind = "" }) =>
      isKindRequested(kind, only),
    );
    const supportsDisabled = client.textDocument?.codeAction?.disabledSupport;
    const others = (result ?? []).filter(
      ({ title, family, disabledReason }) =>
        isKindRequested(getActionKind(family), only) &&
        fixes.every((fix) => fix.title !== title) &&
        (supportsDisabled || !disabledReason),
    );
    return [...fixes, ...others.map((action) => toCodeAction(client, document, action))];
  }

  const hasLiterals = client.textDocument?.codeAction?.codeActionLiteralSupport !== undefined;
  const hasCommands = !hasLiterals && client.workspace?.applyEdit === true;
  connection.onCodeAction(async (params, token): Promise<CodeAction[] | Command[]> => {
    const document = workspace.get(params.textDocument.uri);
    if (!document || !(hasLiterals || hasCommands)) return [];
    const actions = await findActions(document, params, token);
    const offersTuning = isKindRequested(CodeActionKind.QuickFix, params.context.only);
    if (hasLiterals) return [...(offersTuning ? getTuningActions(server, document, params.range) : []), ...actions];
    const { uri, version } = document.text;
    return actions.flatMap(({ title, edit }) =>
      edit ? Command.create(title, APPLY_EDIT_COMMAND, uri, version, edit) : [],
    );
  });
  const codeActionKinds = [CodeActionKind.QuickFix, CodeActionKind.Refactor];
  if (hasLiterals) return { codeActionProvider: { codeActionKinds }, ...registerTuneCommand(server) };
  if (!hasCommands) return {};

  connection.onExecuteCommand(async ({ arguments: [uri, version, edit] = [] }) => {
    if (!edit || workspace.get(uri)?.text.version !== version)
      return new ResponseError(LSPErrorCodes.ContentModified, `${uri} has changed since version ${version}`);
    return connection.workspace.applyEdit({ edit });
  });
  return { codeActionProvider: true, executeCommandProvider: { commands: [APPLY_EDIT_COMMAND] } };
};
