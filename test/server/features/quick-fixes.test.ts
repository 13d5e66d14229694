import { expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { checkAll } from "../../../server/checks/check";
import { getQuickFixes } from "../../../server/features/quick-fixes";
import { openText } from "../../../server/host/engine";
import { evaluateJson, getDiagnostics } from "../../support/language";

/** The source after its first quick fix, or `undefined` when none is offered. */
function mended(source) {
  const evaluation = openText(source);
  const { program, engine } = evaluation;
  const [fix] = getQuickFixes(program, engine.library, checkAll(evaluation), { start: 0, end: source.length });
  return fix && applyEdits(source, fix.edits);
}

test.each([
  ["gain = 1\na = gian", "gain = 1\na = gain"],
  ["x = 1\nx = x + 1\ny = x\nx = 2*x\nz = x", "x = 1\nx2 = x + 1\ny = x2\nx = 2*x2\nz = x"],
  ["k = 2\n# first\na = b\n# second\nb = k", "k = 2\n# second\nb = k\n# first\na = b\n"],
  ["a = b\nk = 2\nb = k", undefined],
  ["a, b = size(1)", "[a, b] = size(1)"],
  ["let a = 1", "a = 1"],
  ["a = 1\n[a, b] = size(a)\nc = a", "a = 1\n[a2, b] = size(a)\nc = a2"],
  ["G = 1/(s(s + 1)(s + 2))", "G = 1/(s*(s + 1)*(s + 2))"],
  ["G = (s + 1)(s + 2)/exp(s)", "G = (s + 1)*(s + 2)/exp(s)"],
  ["G = 1/s(s + 1)", "G = 1/(s*(s + 1))"],
  ["a = 1\nG = 1/(s + 1)(s + 2) + 3", "a = 1\nG = 1/((s + 1)*(s + 2)) + 3"],
  ["G = 10(s + 2)/s^2(s + 1)^2(s + 5)*exp(-2s)", "G = 10*(s + 2)/(s^2*(s + 1)^2*(s + 5))*exp(-2*s)"],
  ["G = 1/2s", "G = 1/(2*s)"],
  ["G = 1/-2 s(s + 1)/3s", "G = 1/(-2*s*(s + 1))/(3*s)"],
  ["G = 1/s(1 + 1/2s)", "G = 1/(s*(1 + 1/(2*s)))"],
  ["G = 1/2sqrt(2)s", "G = 1/(2*sqrt(2)*s)"],
  ["G = [1/s(s + 1) (s + 2)/(s + 3)]", "G = [1/(s*(s + 1)) (s + 2)/(s + 3)]"],
  ["k = 2\nG = k(s + 1)/s(s + 2)", "k = 2\nG = k*(s + 1)/(s*(s + 2))"],
  ["z = [1 2]\na = z(z > 1) + [1 2]*[1 2]", undefined],
  ["A = [[1, 2], [3, -4]]", "A = [1, 2; 3, -4]"],
  ["A = [[1 2] [3 4]]", "A = [1 2; 3 4]"],
  ["A = [[1, 2], [3]]", undefined],
  ["A = [[1, 2], [3, 4]] # ssm: allow nested-rows", undefined],
])("%j becomes %j", (source, expected) => {
  expect(mended(source)).toBe(expected);
});

test("NumPy's rows keep MATLAB's meaning, with a hint", () => {
  expect(evaluateJson("[[1, 2], [3, 4]]")).toEqual([[1, 2, 3, 4]]);
  expect(getDiagnostics("[[1, 2], [3, 4]]")).toMatchObject([{ code: "nested-rows", severity: "hint" }]);
});
