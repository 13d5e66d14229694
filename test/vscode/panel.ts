import assert from "node:assert/strict";
import * as vscode from "vscode";
import { waitUntil, openDocument, findWordRange } from "./support";

const TEXT = "plant = ss(-diag(1:12), ones(12, 1), ones(1, 12))\nsmall = reduce(plant, order=2)\nlag = 1 / (s + 1)\n";

let document;

/** Waits until the page says that it shows cards which pass `test`. */
function waitForCards(what, test) {
  const { exports } = vscode.extensions.getExtension("ssm-control.ssm-control");
  return waitUntil(what, () => exports.drawnCards().length > 0 && test(exports.drawnCards()) && exports.drawnCards());
}

const hasCurves = (names) => (cards) => cards.at(-1).series.join() === names;

async function replace(word, text) {
  const edit = new vscode.WorkspaceEdit();
  edit.replace(document.uri, findWordRange(document, word), text);
  assert.ok(await vscode.workspace.applyEdit(edit));
}

export const panel = {
  async "the panel overlays the system at the cursor and its reduction"() {
    document = await openDocument("panel.ssm", TEXT);
    await vscode.commands.executeCommand("ssm.showResponses");
    const cards = await waitForCards("the three plots", hasCurves("plant,small"));
    assert.deepEqual(
      cards.map(({ title }) => title),
      ["plant", "Step response", "Bode plot", "Poles and zeros"],
    );
  },

  async "it follows the text, and keeps its plots through an error"() {
    await replace("small", "tiny");
    await waitForCards("the new name", hasCurves("plant,tiny"));
    await replace("diag", "unknown");
    await waitForCards("stale plots", (cards) => cards.length === 4 && cards.every(({ stale }) => stale));
    await replace("unknown", "diag");
    await waitForCards("fresh plots", (cards) => cards.every(({ stale }) => !stale));
  },

  async "it follows the cursor, a code lens and the command to compare methods"() {
    const editor = await vscode.window.showTextDocument(document, vscode.ViewColumn.One);
    editor.selection = new vscode.Selection(2, 0, 2, 0);
    await waitForCards("the system at the cursor", hasCurves("lag"));
    await vscode.commands.executeCommand("ssm.showResponses", document.uri.toString(), 1);
    await waitForCards("the system on that line", (cards) => cards[0].title === "tiny");
    await vscode.commands.executeCommand("ssm.compareMethods", document.uri.toString(), 0);
    await waitForCards("the best method's plots", hasCurves("plant,reduced"));
  },
};
