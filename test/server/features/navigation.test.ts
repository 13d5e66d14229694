import { expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { findDefinition, findHighlights, findReferences } from "../../../server/features/navigation";
import { renameSymbol } from "../../../server/features/rename";
import { createFixture, library, MOTOR } from "./fixture";

const place = (result) => result && `${result.file.path}:${result.start}`;
const OTHERS = { "lib/parts.ssm": "k = 1\nG = 2*k", "lib/all.ssm": 'parts = load("parts.ssm")\nH = parts.G' };

test.each([
  ["a = 1\nb = a‸", "/main.ssm:0"],
  ["a = 1\nf(a) = ‸a", "/main.ssm:8"],
  ["a = [‸k for k in 1:3]", "/main.ssm:11"],
  ["[a, ~, b] = step(1)\nc = ‸b", "/main.ssm:7"],
  ["a = 1\nb = let a = a in ‸a", "/main.ssm:14"],
  ["a = 1\nb = let a = ‸a in a", "/main.ssm:0"],
  ["f(x) = x\na = f(‸x=1)", "/main.ssm:2"],
  [`${MOTOR}a = motor("spe‸ed", "v")`, `/main.ssm:${MOTOR.indexOf("speed")}`],
  ['p = load("lib/parts.ssm")\nq = p\na = q.‸G', "/lib/parts.ssm:6"],
  ['a = load("lib/all.ssm").parts.‸G', "/lib/parts.ssm:6"],
  ['p = load("lib/pa‸rts.ssm")', "/lib/parts.ssm:0"],
  ['p = load("main.ssm").p.p\nq = p.‸p', undefined],
  ["a = ‸step(1)", undefined],
])("the definition in %j", (marked, expected) => {
  const { project, file, offset } = createFixture(marked, OTHERS);
  expect(place(findDefinition(project, file, offset))).toBe(expected);
});

test("references reach every file that loads the name, and highlights stay in the file", () => {
  const { project, file, offset } = createFixture('G = load("lib/parts.ssm").‸G', OTHERS);
  expect(findReferences(project, file, offset).map(place)).toEqual([
    "/lib/parts.ssm:6",
    "/main.ssm:26",
    "/lib/all.ssm:36",
  ]);
  expect(findHighlights(project, file, offset).map(place)).toEqual(["/main.ssm:26"]);
});

test("a predefined name is highlighted until the file shadows it", () => {
  const { project, file, offset } = createFixture("a = ‸pi\npi = pi + 1\nb = pi");
  expect(findHighlights(project, file, offset).map(({ start }) => start)).toEqual([4, 12]);
});

function renamed(marked, name) {
  const { project, file, offset } = createFixture(marked, OTHERS);
  const result = renameSymbol(project, library, file, offset, name);
  return result.rejectionReason ?? result.map((change) => applyEdits(change.file.program.tree.text, change.edits));
}

test.each([
  ["‸a = 1\nb = a + (a => a)(a).a # a", "ω", ["ω = 1\nb = ω + (a => a)(ω).a # a"]],
  ["f(‸x) = x\na = f(x=1)", "y", ["f(y) = y\na = f(y=1)"]],
  ["[a, ‸b] = step(1)\nc = b", "d", ["[a, d] = step(1)\nc = d"]],
  ["a = let f(‸x) = x, [x] = {1} in f(x=x)", "y", ["a = let f(y) = y, [x] = {1} in f(y=x)"]],
  ["‸a = 1\nb = let c = a in a", "let", ["let = 1\nb = let c = let in let"]],
  ["model m(‸k) { states x; der(x) = k*x }\nG = m(k=1)", "c", ["model m(c) { states x; der(x) = c*x }\nG = m(c=1)"]],
  [
    'model m(k) { states ‸x; der(x) = k }\nG = m(1)("x", 1)',
    "y",
    ['model m(k) { states y; der(y) = k }\nG = m(1)("y", 1)'],
  ],
  ["a = pi\n‸b = a", "pi", ["a = pi\npi = a"]],
  ["‸Kp = 1\nb = kp", "kp", ["kp = 1\nb = kp"]],
  [`${MOTOR}a = motor("‸i(2)", "v")`, "amps", [`${MOTOR.replace(/\bi\b/g, "amps")}a = motor("amps(2)", "v")`]],
  [
    'a = load("lib/parts.ssm").‸G',
    "P",
    ["k = 1\nP = 2*k", 'a = load("lib/parts.ssm").P', 'parts = load("parts.ssm")\nH = parts.P'],
  ],
])("renames in %j", (marked, name, expected) => {
  expect(renamed(marked, name)).toEqual(expected);
});

test.each([
  ["‸a = 1\nb = 2", "b", "`b` is already defined on line 2"],
  ["a = 1\n‸b = 2", "a", "`a` is already defined on line 1"],
  ['a = load("lib/parts.ssm").‸G', "k", "already defined"],
  ["‸a = 1\nf(x) = x + a", "x", "`a` on line 2 would then mean something else"],
  ["‸a = 1\nb = pi", "pi", "`pi` on line 2 would then mean something else"],
  ["a = 1\nf(‸x) = x + a", "a", "would then mean something else"],
  ["model m { ‸f(x) = x }", "der", "keyword"],
  ["‸a = 1", "if", "reserved"],
  ["‸a = 1", "2b", "starts with a letter"],
  ["‸a = 1", "b c", "starts with a letter"],
  ["‸a = 1\nb = a +", "c", "line 2 uses `a` and has a syntax error"],
  ["a = ‸step(1)", "b", "Only a name"],
  [`${MOTOR.replace("inputs v", "inputs ‸v")}T = connect({motor}, inputs="v")`, "u", 'Line 9 names a signal "v"'],
  [`${MOTOR}model c { outputs ‸v = 1 }\nT = connect({motor, c})`, "u", "joins signals by name"],
])("refuses in %j the name %s", (marked, name, reason) => {
  expect(renamed(marked, name)).toContain(reason);
});
