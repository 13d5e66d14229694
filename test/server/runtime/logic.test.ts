import fc from "fast-check";
import { expect, test } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../support/language";

const ENTRY_COUNT = 3;
const operand = fc.array(fc.integer({ min: 0, max: 2 }), { minLength: ENTRY_COUNT, maxLength: ENTRY_COUNT });
const combine = (left, right, isAnd) => ({
  source: `(${left.source} ${isAnd ? "and" : "or"} ${right.source})`,
  flags: left.flags.map((flag, k) => (isAnd ? flag && right.flags[k] : flag || right.flags[k])),
});
const { formula } = fc.letrec((tie) => ({
  formula: fc.oneof(
    { maxDepth: 4 },
    operand.map((entries) => ({ source: `[${entries}]`, flags: entries.map(Boolean) })),
    operand.map((entries) => ({ source: `([${entries}] > 1)`, flags: entries.map((entry) => entry > 1) })),
    tie("formula").map(({ source, flags }) => ({ source: `(not ${source})`, flags: flags.map((flag) => !flag) })),
    fc.tuple(tie("formula"), tie("formula"), fc.boolean()).map((parts) => combine(...parts)),
  ),
}));

test("a formula is evaluated entry by entry, and holds as a condition when all its entries do", () => {
  const checkFormula = ({ source, flags }) => {
    const expected = flags.every(Boolean);
    expect(evaluateJson(`${source} != 0`)).toEqual([flags.map(Number)]);
    expect(evaluateJson(`if ${source} then true else false`)).toBe(expected);
    expect(getDiagnostics(`require ${source}`).map(({ code }) => code)).toEqual(expected ? [] : ["requirement"]);
  };
  fc.assert(fc.property(formula, checkFormula), { seed: 1, numRuns: 150 });
});

test.each([
  ["t = 0:5\nt(t >= 1 and t <= 3)", [[1, 2, 3]]],
  ["true and [1 0]", [[1, 0]]],
  ["[1; 0] or true", [[1], [1]]],
  ["not sparse([1 0])", [[0, 1]]],
  ["numel(not [])", 0],
  ["false and [1 2](3)", false],
  ["if [1 0] and [1 2](3) then 1 else 2", 2],
  ["if [1 1] and [1 1 1] then 1 else 2", 1],
  ["if [1 0] or [1; 1; 1] then 1 else 2", 1],
  ["param k = 1 in 1..2\nrobust([k k] > 0 and [k; k; k] < 3)", true],
  ["param k = 1 in 1..2\nrobust(not ([k 0] > 1.9))", false],
])("%s", (source, expected) => {
  expect(evaluateJson(source)).toEqual(expected);
});

test("operands of different sizes are accepted only in a condition", () => {
  expect(getDiagnostics("require [1 2] > 0 and eye(3) >= 0")).toEqual([]);
  expect(getFirstError("x = [1 1] and [1; 1]")).toMatchObject({
    code: "shape",
    message: expect.stringMatching(/1×2 and 2×1/),
  });
});
