import * as vscode from "vscode";

const POLL_TIMEOUT_MS = 90_000;

/** Polls until `probe` gives something truthy. */
export async function waitUntil(what, probe) {
  for (const deadline = Date.now() + POLL_TIMEOUT_MS; Date.now() < deadline;) {
    const result = await probe();
    if (result) return result;
    await new Promise((resume) => setTimeout(resume, 100));
  }
  throw new Error(`timed out after ${POLL_TIMEOUT_MS} ms waiting for ${what}`);
}

export async function writeFile(name, contents) {
  const uri = vscode.Uri.joinPath(vscode.workspace.workspaceFolders[0].uri, name);
  await vscode.workspace.fs.writeFile(uri, Buffer.from(contents));
  return uri;
}

export async function openDocument(name, text) {
  return (await vscode.window.showTextDocument(await writeFile(name, text), { viewColumn: vscode.ViewColumn.One }))
    .document;
}

export const findWordRange = (document, word) =>
  document.getWordRangeAtPosition(document.positionAt(document.getText().indexOf(word)));

export function waitForDiagnostic(document, code) {
  return waitUntil(`a diagnostic ${code}`, () =>
    vscode.languages.getDiagnostics(document.uri).find((result) => result.code === code),
  );
}
