import { expect, onTestFinished, test, vi } from "vitest";
import { describeSparseStability } from "../../../server/features/system-hover";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { evaluateValue } from "../../support/language";

const modelWith = (corner) =>
  `n = 2100\nA = blkdiag(${corner}, sparse(1:n, 1:n, -(1:n), n, n))\nG = ss(A, ones(n + 2, 1), ones(1, n + 2))`;

test("the hover of a large model names its certificate, and what is not checked", () => {
  // A hover leaves out what takes long, so the clock is stopped.
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  const source = modelWith("[-1 0.5; 0.5 -1]");
  const { markdown } = getValueHover(openText(source), source.indexOf("G ="), readSettings({}));
  expect(markdown).toMatch(/✓ stable, as A is symmetric negative definite · controllability not checked/);
  expect(markdown).toMatch(/Slowest poles[^]*-0\.5/);
});

test.each([
  ["[0 1; -900 -1]", "✓ stable, by a search for its rightmost eigenvalues"],
  ["[2 300; -300 2]", "✗ unstable: the rightmost eigenvalue found is 2 ± 300i"],
])("without a certificate, the block %s is judged by eigenvalues", (corner, verdict) => {
  expect(describeSparseStability(evaluateValue(modelWith(corner)))).toBe(verdict);
});
