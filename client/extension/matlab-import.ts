// "SSM: Import MATLAB Script", and the offer to convert MATLAB code that is pasted into a .ssm file.
import {
  commands,
  Disposable,
  env,
  Range,
  Uri,
  window,
  workspace,
  WorkspaceEdit,
  type TextDocument,
  type TextDocumentChangeEvent,
} from "vscode";
import type { ConversionNote, ConversionResult } from "../../converter/convert";
import { escapeNotification } from "./commands";

const MAX_LISTED_LINE_COUNT = 10;

function describeNotes(notes: readonly ConversionNote[], code: ConversionNote["code"], marker: string): string[] {
  const lines = [...new Set(notes.filter((note) => note.code === code).map(({ line }) => line))];
  const listed = lines.slice(0, MAX_LISTED_LINE_COUNT).join(", ") + (lines.length > MAX_LISTED_LINE_COUNT ? ", …" : "");
  return lines.length === 0
    ? []
    : [`Marked ${marker}: ${lines.length === 1 ? "line" : "lines"} ${listed} of the MATLAB code.`];
}

/** Shows the failure or the notes, and returns the text if there is one. */
function reportResult(result: ConversionResult): string | undefined {
  if ("failure" in result)
    return void window.showErrorMessage(escapeNotification(`SSM cannot convert this: ${result.failure}.`));
  const sentences = [
    ...describeNotes(result.notes, "not-converted", "NOT CONVERTED"),
    ...describeNotes(result.notes, "may-differ", "MAY DIFFER"),
  ];
  if (sentences.length > 0) void window.showWarningMessage(`SSM: ${sentences.join(" ")}`);
  return result.text;
}

async function chooseScript(): Promise<Uri | undefined> {
  const active = window.activeTextEditor?.document;
  if (active && (active.languageId === "matlab" || active.uri.path.endsWith(".m"))) return active.uri;
  return (await window.showOpenDialog({ filters: { "MATLAB script": ["m"] }, openLabel: "Import" }))?.[0];
}

/** Opens the result unsaved, so no file is written. It is named after the script unless that name is taken. */
async function importScript(provided?: Uri): Promise<void> {
  const uri = provided instanceof Uri ? provided : await chooseScript();
  if (!uri) return;
  const { convertScript } = await import("../../converter/convert");
  const content = reportResult(convertScript((await workspace.openTextDocument(uri)).getText()));
  if (content === undefined) return;
  const target = uri.with({ path: uri.path.replace(/(\.m)?$/i, ".ssm") });
  const untitled = target.with({ scheme: "untitled" });
  const isOpen = workspace.textDocuments.some((document) => document.uri.toString() === untitled.toString());
  const isAvailable =
    uri.scheme === "file" &&
    !isOpen &&
    (await workspace.fs.stat(target).then(
      () => false,
      () => true,
    ));
  const document = await (isAvailable
    ? workspace.openTextDocument(untitled)
    : workspace.openTextDocument({ language: "ssm" }));
  await replaceText(document, new Range(0, 0, 0, 0), content);
  await window.showTextDocument(document);
}

async function replaceText(document: TextDocument, range: Range, text: string): Promise<void> {
  const edit = new WorkspaceEdit();
  edit.replace(document.uri, range, text);
  await workspace.applyEdit(edit);
}

/** The names that the document defines above `range` stay available to the converted code. */
async function convertRange(document: TextDocument, range: Range): Promise<void> {
  const { version } = document;
  const { convertScript } = await import("../../converter/convert");
  if (document.version !== version) return;
  const script = document.getText(range);
  const text = reportResult(
    convertScript(script, document.getText(new Range(0, 0, range.start.line, range.start.character))),
  );
  if (text !== undefined) await replaceText(document, range, script.endsWith("\n") ? text : text.trimEnd());
}

async function offerConversion({ document, contentChanges, reason }: TextDocumentChangeEvent): Promise<void> {
  if (document.languageId !== "ssm" || reason !== undefined || contentChanges.length !== 1) return;
  const [{ text, rangeOffset }] = contentChanges;
  if (!/\S[^\S\n]*[\n;]\s*\S/.test(text) || window.activeTextEditor?.document !== document) return;
  const range = new Range(document.positionAt(rangeOffset), document.positionAt(rangeOffset + text.length));
  // The editor may change the indentation and line ends of what is pasted.
  const removeSpace = (value: string): string => value.replace(/\s/g, "");
  if (removeSpace(await env.clipboard.readText()) !== removeSpace(text)) return;
  const { isMatlabCode } = await import("../../converter/convert");
  if (
    !isMatlabCode(text) ||
    !(await window.showInformationMessage("The pasted text is MATLAB code.", "Convert to SSM"))
  )
    return;
  if (document.getText(range) === text) await convertRange(document, range);
  else
    void window.showInformationMessage(
      "SSM: the pasted text has changed. Select it and run Convert Selection from MATLAB.",
    );
}

async function convertSelection(): Promise<void> {
  const editor = window.activeTextEditor;
  if (editor?.document.languageId !== "ssm" || editor.selection.isEmpty)
    return void window.showInformationMessage("Select MATLAB code in a .ssm file first.");
  await convertRange(editor.document, editor.selection);
}

export function registerMatlabImport(): Disposable {
  return Disposable.from(
    commands.registerCommand("ssm.importMatlab", importScript),
    commands.registerCommand("ssm.convertSelection", convertSelection),
    workspace.onDidChangeTextDocument(offerConversion),
  );
}
