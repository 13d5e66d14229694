import assert from "node:assert/strict";
import * as vscode from "vscode";
import { waitForDiagnostic, waitUntil, openDocument } from "./support";

export const actions = {
  async "Tune Parameters makes the requirements hold, in one undoable edit"() {
    const text = "tunable a = 1 in 0..9\ntunable b = 1 in 0..9\nrequire abs(a - 4) < 0.5 and abs(b - 7) < 0.5\n";
    const document = await openDocument("tuning.ssm", text);
    await waitForDiagnostic(document, "requirement");
    await vscode.commands.executeCommand("ssm.tune");
    assert.equal(document.getText(), text.replace("a = 1", "a = 4").replace("b = 1", "b = 7"));
    await vscode.commands.executeCommand("undo");
    await waitUntil("the undo", () => document.getText() === text);
  },
  async "a palette action finds the system from its comment, and clears its warning"() {
    const document = await openDocument("actions.ssm", "# The plant\nG = ss(-diag(1:2), [1; 0], [1 1])\n");
    await waitForDiagnostic(document, "uncontrollable");
    vscode.window.activeTextEditor.selection = new vscode.Selection(0, 3, 0, 3);
    await vscode.commands.executeCommand("ssm.minimize");
    const expected = "# The plant\nG = minreal(ss(-diag(1:2), [1; 0], [1 1]))\n";
    assert.equal(document.getText(), expected);
    await waitUntil("the warning to clear", () => vscode.languages.getDiagnostics(document.uri).length === 0);
    await vscode.commands.executeCommand("ssm.minimize");
    assert.equal(document.getText(), expected);
  },
};
