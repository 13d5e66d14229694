import assert from "node:assert/strict";
import * as vscode from "vscode";
import { openDocument, waitUntil, writeFile } from "./support";

export const matlabImport = {
  async "Import MATLAB Script opens the converted text unsaved"() {
    await vscode.commands.executeCommand("ssm.importMatlab", await writeFile("design.m", "x = 1;\nx = x + 1;\n"));
    const { document } = vscode.window.activeTextEditor;
    assert.deepEqual(
      [document.languageId, document.isUntitled, document.getText()],
      ["ssm", true, "x_1 = 1\nx = x_1 + 1\n"],
    );
    await vscode.commands.executeCommand("workbench.action.revertAndCloseActiveEditor");
  },

  async "pasted MATLAB code is converted when the offer is accepted"() {
    const document = await openDocument("pasted.ssm", "G = 1/(s + 1)\n");
    await vscode.commands.executeCommand("notifications.clearAll");
    await vscode.commands.executeCommand("cursorBottom");
    const script = "T = feedback(G, 1);\nstep(T)\n";
    await vscode.env.clipboard.writeText(script);
    await vscode.commands.executeCommand("paste", { text: script });
    await waitUntil("the conversion", async () => {
      await vscode.commands.executeCommand("notification.acceptPrimaryAction");
      return document.getText() === "G = 1/(s + 1)\nT = feedback(G, 1)\nplot step(T)\n";
    });
  },
};
