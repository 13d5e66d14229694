import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as vscode from "vscode";
import { findWordRange, openDocument, waitForDiagnostic, waitUntil } from "./support";

const getExtension = () => vscode.extensions.getExtension("ssm-control.ssm-control");

/** Applies the quick fix of the diagnostic `code` whose title holds `word`, and waits until the diagnostic is gone. */
async function applyQuickFix(document, code, word) {
  const { range } = await waitForDiagnostic(document, code);
  const fix = await waitUntil(`a quick fix with ${word}`, async () => {
    const actions = await vscode.commands.executeCommand(
      "vscode.executeCodeActionProvider",
      document.uri,
      range,
      "quickfix",
      10,
    );
    return actions.find(({ title }) => title.includes(word));
  });
  assert.ok(await vscode.workspace.applyEdit(fix.edit));
  await waitUntil(`no diagnostic ${code}`, () =>
    vscode.languages.getDiagnostics(document.uri).every((diagnostic) => diagnostic.code !== code),
  );
}

async function runAction(document, word, command) {
  const { start } = findWordRange(document, word);
  vscode.window.activeTextEditor.selection = new vscode.Selection(start, start);
  await vscode.commands.executeCommand(command);
}

async function waitForHover(document, word, pattern) {
  await waitUntil(`a hover that matches ${pattern}`, async () => {
    const { start } = findWordRange(document, word);
    const hovers = await vscode.commands.executeCommand("vscode.executeHoverProvider", document.uri, start);
    return hovers.some(({ contents }) => contents.some(({ value }) => pattern.test(value)));
  });
}

export const hybrid = {
  async "hybrid loop: quick fixes write sampled and anti_windup"() {
    const source = "G = 1/(s + 1)\nK = pid(1, 2, dt=0.1)\nloop = feedback(G*K, 1)\n";
    const document = await openDocument("time-bases.ssm", source);
    await applyQuickFix(document, "argument", "sampled");
    assert.equal(document.getText(), source.replace("G*K", "G*sampled(K)"));
    await waitForHover(document, "loop", /sampled every 0\\?\.1 s/);

    const limited = await openDocument("windup.ssm", "C = pid(1, 2)\nT = feedback(1/(s + 1)*saturation(-1, 1)*C, 1)\n");
    await applyQuickFix(limited, "windup", "windup");
    assert.match(limited.getText(), /anti_windup\(C, -1, 1\)/);
  },

  async "hybrid loop: the actions add limits and design a predictive controller"() {
    const source = "plant = 1/(s + 1)^2\nC = pid(2, 1)\nloop = feedback(plant*C, 1)\n";
    const document = await openDocument("limits.ssm", source);
    await runAction(document, "loop", "ssm.addLimits");
    assert.match(document.getText(), /limits=|anti_windup/);
    await runAction(document, "plant", "ssm.designMpc");
    await waitForHover(document, "plant_mpc", /a QP with 8 variables/);
  },

  async "hybrid loop: the panel draws the servo example"() {
    const text = readFileSync(join(getExtension().extensionPath, "examples/two-mass-servo.ssm"), "utf8");
    const document = await openDocument("servo.ssm", text);
    await vscode.commands.executeCommand("ssm.showResponses");
    await waitUntil("both plots", () => {
      const cards = getExtension().exports.drawnCards();
      return cards.length === 2 && cards[1].series.join() === "load_speed";
    });
    const errors = vscode.languages
      .getDiagnostics(document.uri)
      .filter(({ severity }) => severity === vscode.DiagnosticSeverity.Error);
    assert.deepEqual(errors, []);
  },
};
