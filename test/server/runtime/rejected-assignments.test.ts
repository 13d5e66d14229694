import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { formatRequirementCounts } from "../../../render/labels";
import { evaluate } from "../../../server/api";
import { exportDefinition } from "../../../server/features/export";
import { PanelCache } from "../../../server/features/panel/panel-request";
import { createPanelView } from "../../../server/features/panel/view";
import { openText } from "../../../server/host/engine";
import { createDataDirectory } from "../../support/data-files";
import fc from "fast-check";

const { directory } = createDataDirectory();
const path = join(directory, "main.ssm");
const getRequirementRows = (source) => createPanelView(openText(source), {}, new PanelCache(), Infinity).requirements;

const ASSIGNMENTS = [
  ...[
    "Q(1,1) = 100",
    "Q(:, end) = []",
    "Q[0, 0] = 1",
    "Q [0] = 1",
    "Q{1} = 1",
    "Q.a(2).b = 1",
    "Q' = 1",
    "Q(1, 1 = 100",
  ],
  ...["Q = 2*Q", "Q = 1 +* 2", "Q =", 'Q = "text', "Q(k) = k", "param Q = 1", "param Q 1", "model Q { states }"],
  ...["Q += 1", "Q(1) *= 2", "Q ^= 2", "Q .*= 2", "Q := 1", "Q++", "Q <- 1", "let Q = 1", "c = Q = 1", "$Q = 1"],
  ...["[Q, R] = qr(1)", "[~, Q] = qr(1)", "[R Q(1)] = qr(1)", "Q, R = 1, 2", "(R, Q) = 1", "c = 1, Q(1) = 2"],
  ...["for k = 1:2, Q(k, k) = 3; end", "if true Q = 1; end", "if true [Q, R] = qr(1); end", "c = 1 +\nQ(1, 1) = 2"],
];

test("a rejected assignment fails every call that needs the name, and no other", () => {
  const checkAssignment = (assignment, index) => {
    const source = ["other = 7", "Q = eye(2)", "K = 2*Q"].toSpliced(index, 0, assignment).join("\n");
    const program = evaluate(source);
    for (const name of ["Q", "K"]) expect(() => program.get(name), source).toThrow(/^line \d/);
    expect(program.get("other")).toBe(7);
    expect(exportDefinition(openText(source), { name: "K", format: "csv" })).toHaveProperty("code");
    expect(getRequirementRows(`${source}\nrequire K(1) == 2`)).toMatchObject([{ verdict: "unknown" }]);

    writeFileSync(join(directory, "parts.ssm"), source);
    const loading = evaluate('parts = load("parts.ssm")\nK = parts.K\nother = parts.other', { path });
    for (const name of ["K", "parts"]) expect(() => loading.get(name), source).toThrow(/of parts.ssm has no value/);
    expect(loading.get("other")).toBe(7);
  };
  const examples = ASSIGNMENTS.map((assignment) => [assignment, 2]);
  const property = fc.property(fc.constantFrom(...ASSIGNMENTS), fc.integer({ min: 1, max: 3 }), checkAssignment);
  fc.assert(property, { seed: 1, numRuns: 120, examples });
});

test.each([
  "[c, pi] = deal(1, 3)\nx = pi",
  "x = 1\n  + 2",
  "if false\n  x = 100\nend",
  `x = 1\n${"?\n".repeat(1001)}x = 2`,
])("x has no value in program %#", (source) => {
  expect(() => evaluate(source).get("x")).toThrow(/^line \d/);
});

test.each([
  "require x = 2",
  "y = if x = 2 then 1 else 0",
  "y = f(1, x=2) +* 1",
  "y.x = 2",
  "y(x) += 2",
  "// x = 2",
  "y = x, z = 1",
])("%s does not assign to x", (statement) => {
  expect(evaluate(`x = 1\n${statement}`).get("x")).toBe(1);
});

test("a name that only a rejected statement assigns is not absent from a loaded record", () => {
  writeFileSync(join(directory, "plant.ssm"), "A = -1\nB = 1\nC = 1\nD(1, 1) = 5");
  expect(() => evaluate('G = ss(load("plant.ssm"))', { path }).get("G")).toThrow(/`D` has an error on line 4/);
});

test("each requirement with a syntax error counts as not checked", () => {
  const malformed = fc.constantFrom(
    ...[
      "require x >",
      "require x = 1",
      "require (x > 0",
      "require x > 0 && x < 2",
      "require 0 < x < 2",
      "require x => 1",
    ],
    ...["Require x > 0", "model M { require x > 0 }"],
  );
  const checkTally = (statements) => {
    const source = ["x = 1", ...statements.flatMap((statement) => [statement, "require x > 0"])].join("\n");
    const count = statements.length;
    expect(formatRequirementCounts(getRequirementRows(source))).toBe(`${count} of ${count} met, ${count} not checked`);
    const notices = evaluate(source)
      .check()
      .filter(({ message }) => message.endsWith("The requirement is not checked."));
    expect(notices).toHaveLength(count);
  };
  fc.assert(fc.property(fc.array(malformed, { minLength: 1, maxLength: 4 }), checkTally), { seed: 1, numRuns: 60 });
});
