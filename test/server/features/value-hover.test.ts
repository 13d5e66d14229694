import { expect, test } from "vitest";
import { computeFacts, getCodeLenses, getInlayHints } from "../../../server/features/annotations";
import { getValueHover } from "../../../server/features/value-hover";
import { openText } from "../../../server/host/engine";
import { readSettings } from "../../../server/lsp/workspace";

/** `§` marks the cursor. */
function hover(source, settings = {}) {
  const result = getValueHover(openText(source.replace("§", "")), source.indexOf("§"), readSettings(settings));
  return result && { ...result, markdown: result.markdown.replaceAll("\u2003", "") };
}

test("a transfer function is set out as a fraction, with its poles, gain, verdicts and comment", () => {
  const { markdown, figure } = hover("# The plant\n§G = (s + 3) / (s^2 + 2*s + 4)");
  expect(markdown).toContain("     s + 3\n───────────────\n s^2 + 2*s + 4");
  expect(markdown).toContain("The plant");
  expect(markdown).toContain("✓ stable · ✓ minimal · DC gain `0.75`");
  expect(markdown).toContain("| -1 ± 1.732i | 0.5 | 2 rad/s |");
  expect(figure.figure.kind).toBe("step");
});

test("frequencies follow the setting", () => {
  expect(hover("§G = 1/(s + 2*pi)", { frequencyUnit: "Hz" }).markdown).toContain("| 1 Hz |");
});

test("a model shows its signals, and the mode that cannot be reached", () => {
  const { markdown, figure } = hover(
    "model §m {\nstates a, b\ninputs u\noutputs y = a + b\nder(a) = u - a\nder(b) = 2*b\n}",
  );
  expect(markdown).toContain("2 states, 1 input, 1 output");
  expect(markdown).toContain("✗ unstable · ✗ not controllable (the mode at 2, which is mostly `b`) · ✓ observable");
  expect(markdown).toContain("Inputs `u` · Outputs `y` · States `a` and `b`");
  expect(figure.figure.kind).toBe("bode");
});

test("a reduced model shows its method, error and bound", () => {
  const { markdown } = hover("R = reduce(1/(s + 1) + 1/(s + 10), order=1)\nx = §R");
  for (const part of ['`.method` | `"balanced"`', "`.error` | `0.0", "`.bound` | `0.0"])
    expect(markdown).toContain(part);
});

test("what is too costly is not guessed", () => {
  expect(hover("§G = ss(full(tridiag(1100, 0, -1, 0)), ones(1100, 1), ones(1, 1100))").markdown).toContain(
    "controllability not checked",
  );
});

test("other values show themselves and their details", () => {
  expect(hover("param §k = 1/3 in 0..1").markdown).toContain("k = 0.3333333333 in 0..1");
  expect(hover("§m = margin(2/(s + 1))").markdown).toContain("| `.pm` | `120` |");
  expect(hover("§a = [1 2](3)").markdown).toContain("No value");
  expect(hover("f(§x) = x")).toBeUndefined();
});

test("comments and names stay text", () => {
  const { markdown } = hover('# ![x](http://a.test) <b>\n§G = named(1/(s + 1), inputs="`[x](y)")');
  expect(markdown).toContain(String.raw`\!\[x\]\(http\://a\.test\) \<b\>`);
  expect(markdown).toContain("`` `[x](y) ``");
});

test("hints give values and verdicts, and lenses lead to the panel", () => {
  const source =
    'a = -2\nb = a^2\nz = tf("z", dt=1)\nG = 2/(2*s + b)\nrequire b < 5\nrequire b > 5\nrequire stable(G)\nplot step(G)';
  const evaluation = openText(source);
  const factsAt = (step) => computeFacts(evaluation.outcome(step), evaluation.engine.library.valueTypes);
  const resultAt = (step) => ({ state: "current", facts: factsAt(step) });
  const getFacts = (name) => factsAt(evaluation.program.definitions.get(name));
  const hints = getInlayHints(evaluation.program, resultAt, { start: 0, end: source.length });
  expect(hints.map(({ label }) => label)).toEqual(["→ 4", "→ z, dt = 1", "→ 2 / (2*s + 4)", "✓ 4", "✗ 4", "✓"]);
  expect(getCodeLenses(evaluation.program, resultAt, getFacts).map(({ title }) => title)).toEqual(["Show plot"]);
});

test.each([
  ["G = 1/s\nC = 1/(s + 1)\nL = C*G\nT = feedback(L, 1)\nH = 2/s", ["Show responses of T", "Show responses of H"]],
  ["G = 1/s\nplot step(G)\nplot bode(G)\nH = 2*G\nplot H", ["Show plots", "Show plot"]],
])("lenses are on runs of plots, or else on the final systems: %j", (source, expected) => {
  const evaluation = openText(source);
  const getFacts = (statementNode) =>
    computeFacts(evaluation.outcome(statementNode), evaluation.engine.library.valueTypes);
  const lenses = getCodeLenses(
    evaluation.program,
    (statementNode) => ({ state: "current", facts: getFacts(statementNode) }),
    (name) => getFacts(evaluation.program.definitions.get(name)),
  );
  expect(lenses.map(({ title }) => title)).toEqual(expected);
});

test.each([
  ["1/(s + 1)^3", ["| Poles |", "| -1 (×3) |"]],
  ["1/(s^2*(s + 2))", ["| Poles |", "| 0 (×2) |", "| -2 |"]],
  ["ss(1/(s^2 + 2*s + 4)^2)", ["| Poles |", "| -1 ± 1.732i (×2) |"]],
  ["c2d(1/(s + 1)^2, 0.1)", ["| z = 0.9048 (×2) |"]],
])("the hover of %s gives each pole's multiplicity", (system, expectedParts) => {
  const { markdown } = hover(`§G = ${system}`);
  for (const part of expectedParts) expect(markdown).toContain(part);
});

test("the hover of a loop with a delay shows the path through the delay", () => {
  const { markdown } = hover("§T = feedback(2*exp(-0.5*s)/(s + 1), 1)");
  for (const part of ["Internal delay 0.5 s", "der(x) = A*x + B*u + Bw*w", "Bw = ", "Cz = ", "Dzu = "])
    expect(markdown).toContain(part);
  expect(hover("§G = ss(exp(-2*s)/(s + 1))").markdown).toMatch(/(Input|Output) delay 2 s/);
});

test("each target of multiple outputs has its own hover and inlay hint", () => {
  expect(hover("[gain, §G] = {3, 1/(s + 2)}").markdown).toContain("DC gain `0.5`");
  const evaluation = openText("[m, ~, n] = {2, 0, 3}");
  const getResult = (node) => ({
    state: "current",
    facts: computeFacts(evaluation.outcome(node), evaluation.engine.library.valueTypes),
  });
  const hints = getInlayHints(evaluation.program, getResult, { start: 0, end: 100 });
  expect(hints.map(({ label }) => label)).toEqual(["m → 2", "n → 3"]);
});
