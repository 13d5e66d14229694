// "SSM: Tune Parameters": runs the search, lets the panel follow it, and writes the result as one edit.
import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import { ProgressType, type BaseLanguageClient } from "vscode-languageclient/node";
import type { PanelEdit, ParameterValues } from "../../protocol/panel";
import { TUNE_COMMAND, TUNE_REQUEST, type TuneQuery, type TuneResult } from "../../protocol/tuning";
import { escapeNotification } from "./commands";
import { isSsm } from "./panel/responses-panel";
import { isCancellation, openDocument } from "./panel/server-requests";

/** Shows `values` in the panel in place of those in the text; an empty list ends that. */
export type PreviewValues = (uri: string, values: ParameterValues) => void;

const ACCEPT_COMPROMISE = "Write Best Compromise";
const TEXT_CHANGED = "SSM: the text changed during the search, so nothing was written.";

const formatValues = (values: ParameterValues): string =>
  values
    .map(([name, value]) => (typeof value === "number" ? `${name} = ${Number(value.toPrecision(6))}` : name))
    .join(", ");

/** As many digits as a slider's field displays. */
const PREVIEW_DIGITS = 4;

const roundValues = (values: ParameterValues): ParameterValues =>
  values.map(([name, value]) => [name, typeof value === "number" ? Number(value.toPrecision(PREVIEW_DIGITS)) : value]);

class TuneCommand {
  private version: number;
  private readonly uri: string;

  constructor(
    private readonly client: BaseLanguageClient,
    private readonly document: vscode.TextDocument,
    private readonly preview: PreviewValues,
  ) {
    [this.uri, this.version] = [document.uri.toString(), document.version];
  }

  async run(): Promise<void> {
    let result = await this.search();
    if (result?.candidates) {
      const items = result.candidates.map(({ name, source, edit }) => ({ label: name, description: source, edit }));
      const title = "The file has no tunable. Which params may the tuner change?";
      const chosen = await vscode.window.showQuickPick(items, { title, canPickMany: true });
      if (!chosen?.length || !(await this.applyEdits(chosen.map(({ edit }) => edit)))) return;
      result = await this.search();
    }
    if (!result) return void (this.isCurrent() || vscode.window.showInformationMessage(TEXT_CHANGED));
    const { isFeasible, values, edits } = result;
    const messages = escapeNotification(result.messages.join(" "));
    if (values.length === 0) return void vscode.window.showErrorMessage(`SSM: nothing was tuned. ${messages}`);
    if (isFeasible) {
      if (!(await this.applyEdits(edits))) return;
      if (messages) void vscode.window.showWarningMessage(`SSM: tuned ${formatValues(values)}. ${messages}`);
      else vscode.window.setStatusBarMessage(`SSM: tuned ${formatValues(values)}`, 10_000);
      return;
    }
    const problem = messages || "The search was stopped before the requirements were met.";
    const choices = edits.length > 0 ? [ACCEPT_COMPROMISE] : [];
    const message = `SSM: ${problem} The best compromise is ${formatValues(values)}.`;
    // The command does not wait for the answer, which may never come.
    void vscode.window
      .showWarningMessage(message, ...choices)
      .then((choice) => choice !== undefined && this.applyEdits(edits));
  }

  private isCurrent(): boolean {
    return !this.document.isClosed && this.document.version === this.version;
  }

  /** A search that is stopped gives its best point so far. */
  private search(): Thenable<TuneResult | null> {
    const options = { location: vscode.ProgressLocation.Notification, title: "SSM: tuning", cancellable: true };
    return vscode.window.withProgress(options, async (progress, token) => {
      const partialResultToken = randomUUID();
      let best: ParameterValues | undefined;
      const listener = this.client.onProgress(new ProgressType<ParameterValues>(), partialResultToken, (values) => {
        best = values;
        progress.report({ message: formatValues(values) });
        if (this.isCurrent()) this.preview(this.uri, roundValues(values));
      });
      try {
        const result = await this.sendQuery({ partialResultToken }, token);
        return result ?? (best && this.isCurrent() ? await this.sendQuery({ stopAt: best }) : null);
      } finally {
        listener.dispose();
        this.preview(this.uri, []);
      }
    });
  }

  private async sendQuery(fields: Partial<TuneQuery>, token?: vscode.CancellationToken): Promise<TuneResult | null> {
    const query: TuneQuery = { ...fields, uri: this.uri, version: this.version };
    try {
      return await (token
        ? this.client.sendRequest(TUNE_REQUEST, query, token)
        : this.client.sendRequest(TUNE_REQUEST, query));
    } catch (error) {
      if (isCancellation(error)) return null;
      throw error;
    }
  }

  private async applyEdits(edits: readonly PanelEdit[]): Promise<boolean> {
    const workspaceEdit = new vscode.WorkspaceEdit();
    for (const { range, newText } of edits)
      workspaceEdit.replace(this.document.uri, this.client.protocol2CodeConverter.asRange(range), newText);
    if (this.isCurrent() && (await vscode.workspace.applyEdit(workspaceEdit))) {
      this.version = this.document.version;
      return true;
    }
    const rejection = "SSM: VS Code rejected the edit; the file may be read-only.";
    void vscode.window.showWarningMessage(this.isCurrent() ? rejection : TEXT_CHANGED);
    return false;
  }
}

export function registerTuning(client: BaseLanguageClient, preview: PreviewValues): vscode.Disposable {
  const running = new Set<vscode.TextDocument>();
  return vscode.commands.registerCommand(TUNE_COMMAND, async (uri?: vscode.Uri | string) => {
    const document = uri ? await openDocument(uri.toString()) : vscode.window.activeTextEditor?.document;
    if (!document || !isSsm(document)) return void vscode.window.showInformationMessage("Open a .ssm file first.");
    if (running.has(document)) return;
    running.add(document);
    try {
      await new TuneCommand(client, document, preview).run();
    } finally {
      running.delete(document);
    }
  });
}
