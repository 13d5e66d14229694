import * as vscode from "vscode";
import { State, type BaseLanguageClient } from "vscode-languageclient/node";
import { SAVE_FIGURE_REQUEST, type ExportResponse, type SaveFigureQuery } from "../../../protocol/export";
import {
  PANEL_OUTDATED,
  type DrawnCard,
  type FileFormat,
  type FrequencyUnit,
  type MessageFromPage,
  type MessageToPage,
  type PanelSelection,
  type ParameterValues,
} from "../../../protocol/panel";
import { TUNE_COMMAND } from "../../../protocol/tuning";
import { createPageHtml } from "./page-html";
import { applyChange, openDocument, requestView } from "./server-requests";
import { PanelSession, type SessionChannels } from "./session";

const DESCRIPTIONS: Readonly<Record<FileFormat, string>> = { svg: "SVG picture", png: "PNG picture", csv: "CSV table" };

/** Asks where to save a figure, starting beside the document that it came from. */
async function saveFigure(
  client: BaseLanguageClient,
  source: vscode.Uri,
  title: string,
  format: FileFormat,
  content: string,
): Promise<void> {
  const encoding = format === "png" ? "base64" : "utf8";
  const words = title.match(/[\p{L}\p{N}_]+/gu) ?? ["figure"];
  const directory =
    source.scheme === "untitled" ? vscode.workspace.workspaceFolders?.[0]?.uri : vscode.Uri.joinPath(source, "..");
  const target = await vscode.window.showSaveDialog({
    defaultUri: directory && vscode.Uri.joinPath(directory, `${words.join("-").slice(0, 80)}.${format}`),
    filters: { [DESCRIPTIONS[format]]: [format] },
  });
  if (!target) return;
  if (target.scheme !== "file") return vscode.workspace.fs.writeFile(target, Buffer.from(content, encoding));
  const query: SaveFigureQuery = { uri: source.toString(), path: target.fsPath, content, encoding };
  const { failure } = await client.sendRequest<ExportResponse>(SAVE_FIGURE_REQUEST, query);
  if (failure) void vscode.window.showErrorMessage(`SSM: ${failure.replaceAll("](", "] (")}.`);
}

/** How long the cursor must rest before the panel follows it. */
const CURSOR_PAUSE_MS = 150;

export const NO_DOCUMENT_MESSAGE = "Open a .ssm file to see its responses.";

export const isSsm = (document: vscode.TextDocument): boolean => document.languageId === "ssm";

const findEditor = (uri: string): vscode.TextEditor | undefined =>
  [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors].find(
    (editor) => editor?.document.uri.toString() === uri,
  );

const hasTab = (uri: string): boolean =>
  vscode.window.tabGroups.all.some(({ tabs }) => tabs.some((tab) => isTabOf(tab, uri)));

function isTabOf({ input }: vscode.Tab, uri: string): boolean {
  if (input instanceof vscode.TabInputTextDiff) return input.modified.toString() === uri;
  return input instanceof vscode.TabInputText && input.uri.toString() === uri;
}

const getFileName = (uri: string): string => vscode.Uri.parse(uri).path.replace(/^.*\//, "");

/** The webview, which follows the .ssm file in the active editor. */
export class ResponsesPanel {
  /** What the page last said that it shows. */
  drawn: readonly DrawnCard[] = [];
  private session?: PanelSession;
  /** By URI, for the documents that the panel showed earlier. */
  private readonly selections = new Map<string, PanelSelection>();
  /** Displayed while there is no session. */
  private closeMessage = NO_DOCUMENT_MESSAGE;
  private ready = false;
  /** Nothing is computed for a hidden panel. */
  private missedChange = false;
  private pause?: NodeJS.Timeout;
  private scrollTo?: number;

  constructor(
    readonly panel: vscode.WebviewPanel,
    private readonly client: BaseLanguageClient,
    assets: vscode.Uri,
  ) {
    const { webview } = panel;
    const getResourceUri = (file: string): string => webview.asWebviewUri(vscode.Uri.joinPath(assets, file)).toString();
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [assets] };
    webview.html = createPageHtml({
      script: getResourceUri("panel.js"),
      styles: getResourceUri("panel.css"),
      source: webview.cspSource,
    });
    const listeners = [
      webview.onDidReceiveMessage((message: MessageFromPage) => this.handleMessage(message)),
      ...this.listenToEditor(),
      ...this.listenToDocument(),
    ];
    panel.onDidDispose(() => {
      this.ready = false;
      clearTimeout(this.pause);
      this.session?.dispose();
      vscode.Disposable.from(...listeners).dispose();
    });
  }

  get uri(): string | undefined {
    return this.session?.uri;
  }

  /** @param line Replaces the cursor position, until the cursor moves. */
  show(document: vscode.TextDocument, selection: PanelSelection = {}, line?: number): void {
    const uri = document.uri.toString();
    const isNewSession = uri !== this.uri;
    const session = this.session?.uri === uri ? this.session : this.createSession(document);
    const cursor = line === undefined ? findEditor(uri)?.selection.active : { line, character: 0 };
    session.ignoreCursorAt(undefined);
    if (cursor) session.moveCursor({ line: cursor.line, character: cursor.character });
    this.scrollTo = line;
    session.selection = { ...session.selection, ...selection };
    if (isNewSession) session.resend();
    else session.select({});
  }

  followActiveEditor(): void {
    const document = vscode.window.activeTextEditor?.document;
    if (document && isSsm(document) && !this.isDisplayed(document.uri)) this.show(document);
  }

  stop(): void {
    this.session?.stop();
  }

  previewValues(uri: string, values: ParameterValues): void {
    if (uri === this.uri) this.session?.previewValues(values);
  }

  private isDisplayed(uri: vscode.Uri): boolean {
    return uri.toString() === this.uri;
  }

  private createSession(document: vscode.TextDocument): PanelSession {
    const uri = document.uri.toString();
    const links: SessionChannels = {
      requestView: async (query, signal, onDraft) => {
        this.missedChange = !this.ready || !this.panel.visible;
        return this.missedChange ? null : requestView(this.client, query, signal, onDraft);
      },
      applyChange: async (change, version) => {
        const line = await applyChange(this.client, document, version, change);
        if (line === undefined) return false;
        if (change.type === "insert-reduction") findEditor(uri)?.revealRange(new vscode.Range(line, 0, line, 0));
        return true;
      },
      post: (message) => this.postMessage(message),
    };
    if (this.session) this.selections.set(this.session.uri, this.session.selection);
    this.session?.dispose();
    this.panel.title = `Responses: ${getFileName(uri)}`;
    return (this.session = new PanelSession(links, { uri, version: document.version }, this.selections.get(uri)));
  }

  private closeSession(reason: "closed" | "deleted"): void {
    if (!this.session) return;
    this.closeMessage = `${getFileName(this.session.uri)} was ${reason}. ${NO_DOCUMENT_MESSAGE}`;
    this.session.dispose();
    this.session = undefined;
    this.panel.title = "Responses";
    this.postMessage({ type: "close", message: this.closeMessage });
  }

  private listenToEditor(): vscode.Disposable[] {
    return [
      this.panel.onDidChangeViewState(() => this.missedChange && this.session?.refresh()),
      vscode.window.onDidChangeActiveTextEditor(() => this.followActiveEditor()),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor, selections: [{ active }] }) => {
        if (!this.session) this.followActiveEditor();
        if (!this.isDisplayed(textEditor.document.uri)) return;
        this.session?.moveCursor({ line: active.line, character: active.character });
        clearTimeout(this.pause);
        this.pause = setTimeout(() => this.session?.followCursor(), CURSOR_PAUSE_MS);
      }),
      this.client.onNotification(PANEL_OUTDATED, ({ uri }: { uri: string }) => {
        if (uri === this.uri) this.session?.invalidate();
      }),
      this.client.onDidChangeState(({ newState }) => newState === State.Running && this.session?.refresh()),
      vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("ssm") && this.postSettings()),
    ];
  }

  private listenToDocument(): vscode.Disposable[] {
    const { workspace, window } = vscode;
    const watcher = workspace.createFileSystemWatcher("**/*.ssm", false, true, false);
    return [
      workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        if (contentChanges.length > 0 && this.isDisplayed(document.uri)) this.session?.setVersion(document.version);
      }),
      workspace.onDidCloseTextDocument(({ uri }) => this.isDisplayed(uri) && this.closeSession("closed")),
      // VS Code may keep a document open for minutes after its last tab is closed.
      window.tabGroups.onDidChangeTabs(({ closed }) => {
        const { uri } = this;
        if (uri && closed.some((tab) => isTabOf(tab, uri)) && !hasTab(uri)) this.closeSession("closed");
      }),
      watcher,
      watcher.onDidDelete((uri) => {
        const hasUnsavedText = workspace.textDocuments.some(({ uri, isDirty }) => isDirty && this.isDisplayed(uri));
        if (this.isDisplayed(uri) && !hasUnsavedText) this.closeSession("deleted");
      }),
      watcher.onDidCreate(() => this.session ?? this.followActiveEditor()),
    ];
  }

  private postMessage(message: MessageToPage): void {
    if (!this.ready) return;
    void this.panel.webview.postMessage(message);
    if (message.type !== "view" || message.view.pending || this.scrollTo === undefined) return;
    void this.panel.webview.postMessage({ type: "scroll", line: this.scrollTo } satisfies MessageToPage);
    this.scrollTo = undefined;
  }

  private postSettings(): void {
    const frequencyUnit = vscode.workspace.getConfiguration("ssm").get<FrequencyUnit>("frequencyUnit", "rad/s");
    this.postMessage({ type: "settings", frequencyUnit });
  }

  private async handleMessage(message: MessageFromPage): Promise<void> {
    try {
      if (message.type === "ready") {
        this.ready = true;
        this.postSettings();
        if (this.session) this.session.resend();
        else this.postMessage({ type: "close", message: this.closeMessage });
      } else if (message.type === "drawn") this.drawn = message.cards;
      else if (message.type === "set-unit") await setFrequencyUnit(message.frequencyUnit);
      else if (this.session) await this.handleAction(this.session, message);
    } catch (error) {
      void vscode.window.showErrorMessage(`SSM: ${error instanceof Error ? error.message : String(error)}`);
    }
  }

  private async handleAction(session: PanelSession, message: MessageFromPage): Promise<void> {
    switch (message.type) {
      case "reveal":
        if (!session.isCurrent(message.source)) return;
        if (message.keepsSubject) session.ignoreCursorAt(message.line);
        return reveal(session.uri, message.line);
      case "tune":
        return vscode.commands.executeCommand(TUNE_COMMAND, session.uri);
      case "undo":
        return session.undo(message.source, async () => {
          await reveal(session.uri);
          await vscode.commands.executeCommand("undo");
        });
      case "save":
        return saveFigure(this.client, vscode.Uri.parse(session.uri), message.name, message.format, message.content);
      default:
        return session.handleMessage(message);
    }
  }
}

async function reveal(uri: string, line?: number): Promise<void> {
  const viewColumn = findEditor(uri)?.viewColumn ?? vscode.ViewColumn.One;
  await vscode.window.showTextDocument(await openDocument(uri), {
    viewColumn,
    selection: line === undefined ? undefined : new vscode.Range(line, 0, line, 0),
  });
}

/** Writes where the setting now comes from, since a workspace's value would hide the user's. */
async function setFrequencyUnit(unit: FrequencyUnit): Promise<void> {
  const settings = vscode.workspace.getConfiguration("ssm");
  await settings.update("frequencyUnit", unit, settings.inspect("frequencyUnit")?.workspaceValue === undefined);
}
