// Large models whose factors exceed the memory limit, from the language.
import { afterEach, expect, test } from "vitest";
import { DEFAULT_LIMITS, limits } from "../../../server/core/base/limits";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";
import { evaluateJson } from "../../support/language";

afterEach(() => Object.assign(limits, DEFAULT_LIMITS));

/** Heat in a cube of 13³ cells. Its factors have about 150,000 numbers. */
const CUBE = `
m = 13
n = m^3
I = speye(m)
N = sparse(2:m, 1:m-1, ones(1, m-1), m, m)
T = N + N' - 2*I
A = kron(I, kron(I, T)) + kron(I, kron(T, I)) + kron(T, kron(I, I))
B = ones(n, 1)
C = (1:n) / n^2
G = ss(A, B, C)
H = ss(A, B, C, 0, E=speye(n) + A/24)
`;

test.each([
  ["dcgain(G)", "pcg"],
  ["abs(freqresp(G, [0.1 0.11 3]))", "gmres"],
  ["hsvd(reduce(G, order=3))", "pcg"],
  ["hsvd(reduce(H, order=3))", "pcg"],
  ['dcgain(reduce(G, order=4, method="rational-krylov"))', "pcg"],
])("%s is the same under a low limit, and its hover names %s", (call, solver) => {
  const source = `${CUBE}result = ${call}`;
  const direct = [evaluateJson(source)].flat(2);
  limits.matrixElements = 70_000;
  const evaluation = openText(source);
  const { markdown } = getValueHover(evaluation, source.indexOf("result"), readSettings({}));
  expect(markdown).toContain(`Solved iteratively, by ${solver}`);
  const { value } = evaluation.outcome(evaluation.program.statementNodes.at(-1));
  const iterated = [evaluation.engine.library.valueTypes.json(value)].flat(2);
  expect(iterated).toHaveLength(direct.length);
  iterated.forEach((entry, k) => expect(Math.abs(entry - direct[k])).toBeLessThan(1e-9 * direct[0]));
});

test("a direct solve leaves no such note", () => {
  const source = `${CUBE}result = dcgain(G)`;
  expect(getValueHover(openText(source), source.indexOf("result"), readSettings({})).markdown).not.toMatch(/iterativ/);
});
