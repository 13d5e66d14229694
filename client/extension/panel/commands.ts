import * as vscode from "vscode";
import type { BaseLanguageClient } from "vscode-languageclient/node";
import { RANK_MODELS, SHOW_RESPONSES, type RankingTarget } from "../../../protocol/actions";
import type { DrawnCard, SavedPanel, Tab } from "../../../protocol/panel";
import { registerTuning } from "../tuning";
import { pickChannels } from "./channel-picker";
import { isSsm, NO_DOCUMENT_MESSAGE, ResponsesPanel } from "./responses-panel";
import { applyChange, openDocument } from "./server-requests";

const VIEW_TYPE = "ssm.responses";
const PLOT_STATEMENT = /^\s*plot\b(?!\s*=)/;

export interface PanelApi {
  /** The cards that the panel shows now. */
  drawnCards(): readonly DrawnCard[];
}

/** Registers the commands that open the panel, and brings it back after a reload. There is one panel at most. */
export function registerPanel(
  context: vscode.ExtensionContext,
  client: BaseLanguageClient,
  onDidStop: vscode.Event<void>,
): PanelApi {
  let current: ResponsesPanel | undefined;

  function adoptPanel(panel: vscode.WebviewPanel): ResponsesPanel {
    const adopted = new ResponsesPanel(panel, client, vscode.Uri.joinPath(context.extensionUri, "dist"));
    panel.onDidDispose(() => current === adopted && (current = undefined));
    return (current = adopted);
  }

  /** A code lens passes a URI as text and a line; the editor's title bar passes a `Uri` and something else. */
  async function open(tab: Tab | undefined, target?: vscode.Uri | string, at?: unknown): Promise<void> {
    const editors = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors];
    const uri = target ?? editors.find((editor) => editor && isSsm(editor.document))?.document.uri ?? current?.uri;
    if (!uri) return void vscode.window.showInformationMessage(NO_DOCUMENT_MESSAGE);
    const document = await openDocument(uri.toString());
    const line = typeof at === "number" && at >= 0 && at < document.lineCount ? at : undefined;
    if (line !== undefined) tab ??= PLOT_STATEMENT.test(document.lineAt(line).text) ? "plots" : "system";

    const showOptions = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    const displayed =
      current ??
      adoptPanel(
        vscode.window.createWebviewPanel(VIEW_TYPE, "Responses", showOptions, { retainContextWhenHidden: true }),
      );
    if (!displayed.panel.visible) displayed.panel.reveal(undefined, true);
    displayed.show(document, tab && { tab }, line);
  }

  /** A table first gets its `iddata` line. */
  async function rankModels(uri: string, { subject, line, columns }: RankingTarget): Promise<void> {
    if (!columns) return open("identify", uri, line);
    const [document, channels] = [await openDocument(uri), await pickChannels(columns)];
    if (!channels) return;
    const dataLine = await applyChange(client, document, document.version, {
      type: "insert-data",
      subject,
      ...channels,
    });
    if (dataLine === undefined) return;
    // The panel follows the cursor.
    const editor = vscode.window.activeTextEditor;
    if (editor?.document === document) editor.selection = new vscode.Selection(dataLine, 0, dataLine, 0);
    await open("identify", uri, dataLine);
  }

  context.subscriptions.push(
    vscode.commands.registerCommand(RANK_MODELS, rankModels),
    onDidStop(() => current?.stop()),
    registerTuning(client, (uri, values) => current?.previewValues(uri, values)),
    vscode.commands.registerCommand(SHOW_RESPONSES, (uri, line) => open(undefined, uri, line)),
    vscode.commands.registerCommand("ssm.showDiagram", (uri, line) => open("diagram", uri, line)),
    vscode.commands.registerCommand("ssm.compareMethods", (uri, line) => open("compare", uri, line)),
    vscode.window.registerWebviewPanelSerializer(VIEW_TYPE, {
      async deserializeWebviewPanel(panel, saved: SavedPanel | undefined) {
        if (current) return void panel.dispose();
        const restored = adoptPanel(panel);
        let isDisposed = false;
        panel.onDidDispose(() => (isDisposed = true));
        // The file may have been deleted while the window was closed.
        const document = saved?.uri && (await openDocument(saved.uri).then(undefined, () => undefined));
        if (isDisposed || restored.uri) return;
        if (document) restored.show(document, saved.selection);
        else restored.followActiveEditor();
      },
    }),
  );
  return { drawnCards: () => current?.drawn ?? [] };
}
