import assert from "node:assert/strict";
import * as vscode from "vscode";
import { openDocument } from "./support";

export const exporting = {
  async "Export Report writes the comments, the diagram and the verdicts of the unsaved text"() {
    const document = await openDocument("report.ssm", "T = feedback(2/s, 1)\nrequire stable(T)\n");
    await vscode.window.activeTextEditor.edit((edit) => edit.insert(new vscode.Position(0, 0), "# A **loop**.\n"));
    const target = vscode.Uri.joinPath(document.uri, "../report.html");
    await vscode.commands.executeCommand("ssm.exportReport", target);
    const page = Buffer.from(await vscode.workspace.fs.readFile(target)).toString();
    for (const part of ["<strong>loop</strong>", "Block diagram: T", "1 of 1 met", "@page"])
      assert.ok(page.includes(part), part);
    await document.save();
  },

  async "Export… writes a controller as C"() {
    const document = await openDocument("controller.ssm", "K = tf([1 -0.5], [1 -0.25], dt=0.1)\n");
    const target = vscode.Uri.joinPath(document.uri, "../K.c");
    await vscode.commands.executeCommand("ssm.export", "K", target, "float");
    assert.match(
      Buffer.from(await vscode.workspace.fs.readFile(target)).toString(),
      /void K_step\(K_state \*state, const float u/,
    );
  },
};
