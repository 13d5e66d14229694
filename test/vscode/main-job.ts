import assert from "node:assert/strict";
import * as vscode from "vscode";
import { encodeDenseArray, encodeMatFile, encodeSparseArray } from "../support/mat-file";
import { waitForDiagnostic, waitUntil, openDocument, findWordRange, writeFile } from "./support";

/** Thirty lightly damped modes, ever harder to excite, with two inputs and two outputs. */
function createFlexibleStructure() {
  const n = 60;
  const matrix = (rows, cols, entry) =>
    Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => entry(i, j)));
  const frequency = (state) => 1 + (state >> 1);
  const A = matrix(n, n, (i, j) => (i >> 1 !== j >> 1 ? 0 : frequency(i) * (i === j ? -0.02 : j - i)));
  const B = matrix(n, 2, (i, j) => Math.cos(i + j) / frequency(i));
  const C = matrix(2, n, (i, j) => Math.sin(1 + j * (i + 1)) / frequency(j));
  return encodeMatFile([encodeSparseArray("A", A), encodeDenseArray("B", B), encodeDenseArray("C", C)], {
    compressed: true,
  });
}

let document;

export const mainJob = {
  async "a loaded model and an unstable plant get their diagnostics"() {
    await writeFile("structure.mat", createFlexibleStructure());
    document = await openDocument("main.ssm", 'station = ss(load("structure.mat"))\nwobbly = 1 / (s - 2)\n');
    assert.equal(document.languageId, "ssm");
    const unstable = await waitForDiagnostic(document, "unstable");
    assert.match(unstable.message, /pole at 2/);
    assert.equal(document.getText(unstable.range), "wobbly");
    assert.equal(document.getText((await waitForDiagnostic(document, "reducible")).range), "station");
  },

  async "the hover describes the model"() {
    const hovers = await vscode.commands.executeCommand(
      "vscode.executeHoverProvider",
      document.uri,
      findWordRange(document, "station").start,
    );
    const text = hovers.flatMap(({ contents }) => contents.map(({ value }) => value)).join("\n");
    for (const part of [
      /60 states/,
      /2 inputs/,
      /2 outputs/,
      /Dominant poles/,
      /✓ stable/,
      /✓ controllable/,
      /✓ observable/,
    ]) {
      assert.match(text, part);
    }
  },

  async "a code action writes the reduction below the model"() {
    const actions = await vscode.commands.executeCommand(
      "vscode.executeCodeActionProvider",
      document.uri,
      findWordRange(document, "station"),
    );
    const action = actions.find(({ title }) => /^Reduce to order \d+ \(error ≤ [\d.e-]+\)$/.test(title));
    assert.ok(await vscode.workspace.applyEdit(action.edit));
    assert.equal(document.lineAt(1).text, `station_reduced = reduce(station, order=${/\d+/.exec(action.title)})`);
    await waitUntil("the warning to follow its line", () =>
      vscode.languages
        .getDiagnostics(document.uri)
        .some(({ code, range }) => code === "unstable" && range.start.line === 2),
    );
  },
};
