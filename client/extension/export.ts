import { posix } from "node:path";
import {
  commands,
  Disposable,
  env,
  ProgressLocation,
  Uri,
  window,
  workspace,
  type TextDocument,
  type TextEditor,
} from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import {
  EXPORT_CHOICES_REQUEST,
  EXPORT_FORMATS,
  EXPORT_REQUEST,
  isCodeFormat,
  PRECISIONS,
  type ExportChoice,
  type ExportQuery,
  type ExportResponse,
  type Precision,
} from "../../protocol/export";
import { EXPORT_REPORT_REQUEST } from "../../protocol/report";
import { escapeNotification } from "./commands";

/** Asks where to save, starting beside `document`. */
async function promptForPath(
  document: TextDocument,
  fileName: string,
  filters: Record<string, string[]>,
): Promise<string | undefined> {
  const directory = document.isUntitled ? workspace.workspaceFolders?.[0]?.uri : Uri.joinPath(document.uri, "..");
  const defaultUri = directory && Uri.joinPath(directory, fileName);
  const target = await window.showSaveDialog({ defaultUri, filters, saveLabel: "Export" });
  if (!target || target.scheme === "file") return target?.fsPath;
  return void window.showErrorMessage("Export to a directory on the workspace's machine.");
}

/** NaN if the user cancels. */
async function promptForPositiveNumber(prompt: string): Promise<number> {
  const validateInput = (text: string): string | undefined =>
    Number(text) > 0 && Number(text) < Infinity ? undefined : "Enter a positive number.";
  return Number(await window.showInputBox({ prompt, validateInput }));
}

/** Asks for the name, the format, its settings and the path. */
async function promptForExport(
  client: LanguageClient,
  { document, selection }: TextEditor,
): Promise<Omit<ExportQuery, "uri"> | undefined> {
  const query = { uri: document.uri.toString(), line: selection.active.line };
  const choices = await client.sendRequest<ExportChoice[]>(EXPORT_CHOICES_REQUEST, query);
  if (choices.length === 0) return void window.showInformationMessage("This file defines nothing to export.");
  const names = choices.map((choice) => ({ ...choice, label: choice.name, description: choice.summary }));
  const choice = await window.showQuickPick(names, { title: "Export which value?" });
  if (!choice) return undefined;

  const { name } = choice;
  const formats = choice.formats.flatMap((format) =>
    (isCodeFormat(format) ? PRECISIONS : [undefined]).map((precision) => ({
      label: precision ? `.${format}, ${precision}` : `.${format}`,
      description: EXPORT_FORMATS[format],
      format,
      precision,
    })),
  );
  const picked = await window.showQuickPick(formats, { title: `Export ${name} as`, matchOnDescription: true });
  if (!picked) return undefined;

  const { format, precision } = picked;
  const sampleTime =
    precision && choice.needsSampleTime
      ? await promptForPositiveNumber(
          `${name} is continuous. Discretise it by Tustin's rule with this sample time, in seconds`,
        )
      : undefined;
  if (Number.isNaN(sampleTime)) return undefined;
  const inputRange = precision?.startsWith("q")
    ? await promptForPositiveNumber("The largest magnitude of an input")
    : undefined;
  if (Number.isNaN(inputRange)) return undefined;
  // MATLAB does not let a script define a variable of its own name.
  const fileName = format === "m" ? `define_${name}.m` : `${name}.${format}`;
  const path = await promptForPath(document, fileName, { [EXPORT_FORMATS[format]]: [format] });
  return path === undefined ? undefined : { name, path, precision, sampleTime, inputRange };
}

/** Sends an export request with a cancellable progress notification. Resolves to its notes, or shows its failure. */
async function sendExportRequest(
  client: LanguageClient,
  method: string,
  query: object,
  subject: string,
): Promise<readonly string[] | undefined> {
  const { failure, notes = [] } = await window.withProgress(
    { location: ProgressLocation.Notification, title: `Exporting ${subject}`, cancellable: true },
    (_, token) => client.sendRequest<ExportResponse>(method, query, token),
  );
  return failure ? void window.showErrorMessage(escapeNotification(`SSM: ${failure}.`)) : notes;
}

async function exportValue(
  client: LanguageClient,
  editor: TextEditor,
  [name, target, precision]: unknown[],
): Promise<void> {
  const requested =
    typeof name === "string" && target instanceof Uri
      ? { name, path: target.fsPath, precision: precision as Precision | undefined }
      : await promptForExport(client, editor);
  if (!requested) return;
  const query: ExportQuery = { ...requested, uri: editor.document.uri.toString() };
  const notes = await sendExportRequest(client, EXPORT_REQUEST, query, query.name);
  if (!notes) return;
  void window.showInformationMessage(
    escapeNotification([`Wrote ${workspace.asRelativePath(query.path)}.`, ...notes].join(" ")),
  );
}

async function exportReport(client: LanguageClient, { document }: TextEditor, [target]: unknown[]): Promise<void> {
  const fileName = `${posix.parse(document.uri.path).name}.html`;
  const path =
    target instanceof Uri ? target.fsPath : await promptForPath(document, fileName, { "Web page": ["html"] });
  if (path === undefined) return;
  if (!(await sendExportRequest(client, EXPORT_REPORT_REQUEST, { uri: document.uri.toString(), path }, "the report")))
    return;
  // A browser cannot open a file of a remote workspace.
  const actions = env.remoteName ? [] : ["Open in Browser"];
  void window
    .showInformationMessage(escapeNotification(`Wrote ${workspace.asRelativePath(path)}.`), ...actions)
    .then((action) => void (action && env.openExternal(Uri.file(path))));
}

/**
 * `ssm.export` asks its questions unless it is given a name, a target and, for C, perhaps a precision.
 * `ssm.exportReport` asks for its target unless it is given one.
 */
export function registerExport(client: LanguageClient): Disposable {
  const registerCommand = (command: string, run: typeof exportValue): Disposable =>
    commands.registerCommand(command, (...args: unknown[]) => {
      const editor = window.activeTextEditor;
      if (editor?.document.languageId === "ssm") return run(client, editor, args);
      return void window.showInformationMessage("Open a .ssm file first.");
    });
  return Disposable.from(registerCommand("ssm.export", exportValue), registerCommand("ssm.exportReport", exportReport));
}
