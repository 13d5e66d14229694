import assert from "node:assert/strict";
import * as vscode from "vscode";
import { waitUntil, openDocument, findWordRange } from "./support";

const executeProvider = (provider, ...args) =>
  vscode.commands.executeCommand(`vscode.execute${provider}Provider`, ...args);
let document;

export const editing = {
  async "completion offers the methods inside a call that is still open"() {
    document = await openDocument("editing.ssm", 'ω=1\nG=1/(s+ω)\nR = reduce(G, method="');
    await waitUntil("the method balanced", async () => {
      const { items } = await executeProvider("CompletionItem", document.uri, document.lineAt(2).range.end);
      return items.some(({ label }) => label === "balanced");
    });
  },

  async "formatting leaves the broken line, and a rename follows a Greek name"() {
    const formatting = new vscode.WorkspaceEdit();
    formatting.set(
      document.uri,
      await executeProvider("FormatDocument", document.uri, { tabSize: 2, insertSpaces: true }),
    );
    await vscode.workspace.applyEdit(formatting);
    await vscode.workspace.applyEdit(
      await executeProvider("DocumentRename", document.uri, findWordRange(document, "ω").start, "pole_at"),
    );
    assert.equal(document.getText(), 'pole_at = 1\nG = 1/(s + pole_at)\nR = reduce(G, method="\n');
  },
};
