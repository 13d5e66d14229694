import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../grammar/positions";
import { getCompletion } from "../../../server/features/completion/complete";
import { getLibraryHover } from "../../../server/features/library-docs";
import { findReferences } from "../../../server/features/navigation";
import { getSignatureHelp } from "../../../server/features/signature-help";
import { mutated } from "../../grammar/programs";
import { createFixture, library, MOTOR } from "./fixture";

const FILES = { "lib/parts.ssm": "k = 1\nG = 2*k", "iss.mat": "", "notes.pdf": "" };
const FACTS = new Map([
  ["plant", { summary: "2 states", details: ["A", "dt", "no name"], signals: { inputs: ["u"], outputs: ["y", ""] } }],
]);

function completion(marked) {
  const setting = createFixture(marked, FILES);
  return { ...setting, ...getCompletion({ ...setting, factsOf: (name) => FACTS.get(name) }, setting.offset) };
}
const labels = (marked) => completion(marked).suggestions.map(({ label }) => label);
const inMotor = (line) => MOTOR.replace("}", `  ${line}\n}`);

test.each([
  ["‸", ["param", "tunable", "model", "require", "plot"]],
  ["a = 1\nre‸", ["param", "tunable", "model", "require", "plot"]],
  [inMotor("‸"), ["states", "inputs", "outputs", "sample", "der", "next"]],
  ["model m {\n  ‸", ["states", "inputs", "outputs", "sample", "der", "next"]],
  [inMotor("der(‸)"), ["w", "i"]],
  [inMotor("outputs ‸"), ["w", "i", "v", "load"]],
  [inMotor("states a, ‸"), []],
  ["param ‸", []],
  ["f(x, ‸) = x", []],
  ["a = 1.‸", []],
  ["a = 1 # ste‸", []],
  ['a = "ste‸', []],
  ["param k = 1 ‸", ["in", "and", "or"]],
  ["a = if 1 ‸", ["then", "and", "or"]],
  ["a = [k for k ‸]", ["in"]],
  ["plant = 1\nrequire plant.‸", ["A", "dt"]],
  ["plant = 1\nf = plant => plant.‸", []],
  ["R = reduce(1, method='krylov')\nrequire 1 < R.‸ and", ["basis"]],
  ["require [2 step(reduce(1)).‸", ["y"]],
  ['p = load("lib/parts.ssm")\na = step(p.‸', ["k", "G"]],
  ["R = reduce(1, order=2, ‸", ["method=", "shift="]],
  ["R = reduce(1, order=2,\n  ‸, method='balanced')", []],
  ["x = solve(method='gmres', ‸", ["restart="]],
  ["x = solve(method='sor', ‸", ["omega="]],
  ["x = solve(method=chosen, ‸", ["restart=", "omega="]],
  ['R = reduce(1, method="‸")', ["balanced", "krylov"]],
  ['R = reduce(1, shift=1, method="‸', ["krylov"]],
  [`${MOTOR}a = motor("‸`, ["speed", "i"]],
  [`${MOTOR}a = motor("speed", "‸")`, ["v"]],
  ['plant = 1\na = plant("‸")', ["y"]],
  [`${MOTOR}plant = 1\na = connect({motor, plant}, inputs={"v", "‸`, ["v", "speed", "i", "u", "y"]],
  ['a = load("‸")', ["lib/", "iss.mat"]],
  ['a = load("lib/‸', ["parts.ssm"]],
])("offers in %j exactly %j", (marked, expected) => {
  expect(labels(marked)).toEqual(expected);
});

test.each([
  ["a = 1\nb = 2\nc = ‸\nd = 4", ["b", "a", "pi"]],
  ["a = 1\nb = a‸", ["a", "pi"]],
  ["a = 1\nplot ‸", ["a", "pi"]],
  ["a = 1\nb = step(a,\n  2 * ‸", ["a", "pi"]],
  ["f(x, y) = (t => t) + ‸", ["x", "y", "pi"]],
  ["a = step((t, x) => 2*(‸", ["t", "x", "pi"]],
  ["a = step(t => t, 2*‸", ["pi"]],
  ["a = [2*(1 + ‸) for k in 1:3 for j in 1:2]", ["k", "j", "pi"]],
  ["a = [k for k in 1:3] + ‸", ["pi"]],
  [inMotor("der(w) = 2*‸"), ["load", "speed", "v", "i", "w", "pi"]],
  [`${MOTOR}a = ‸`, ["motor", "pi"]],
  ["R = reduce(‸", ["pi"]],
  ["R = reduce(1, ‸", ["order=", "method=", "shift=", "pi"]],
  ["R = reduce(1, method=‸", ['"balanced"', '"krylov"', "pi"]],
])("in %j the list starts with %j", (marked, expected) => {
  expect(labels(marked).slice(0, expected.length)).toEqual(expected);
});

test.each([
  ["a = re‸duc(1)", "reduce", "a = reduce(1)"],
  ["a = reduce(1, me‸th='krylov')", "method=", "a = reduce(1, method='krylov')"],
  ['a = reduce(1, method="k‸rl", order=2)', "krylov", 'a = reduce(1, method="krylov", order=2)'],
  ['a = load("lib/p‸")', "parts.ssm", 'a = load("lib/parts.ssm")'],
  ["# ssm: allow unstable, ill-c‸", "ill-conditioned", "# ssm: allow unstable, ill-conditioned"],
])("in %j, %s replaces the word being typed", (marked, requested, expected) => {
  const { text, start, end, suggestions } = completion(marked);
  const chosen = suggestions.find(({ label }) => label === requested);
  expect(applyEdits(text, [{ start, end, text: chosen.text ?? chosen.label }])).toBe(expected);
});

test("a name comes with its value and its comment, as plain text", () => {
  expect(completion("# *The* plant\nplant = 1\na = ‸").suggestions[0]).toEqual({
    label: "plant",
    kind: "value",
    detail: "2 states",
    docs: { plain: "*The* plant" },
  });
});

describe("signature help", () => {
  function displayed(marked) {
    const { program, offset } = createFixture(marked);
    const help = getSignatureHelp(program, library, offset);
    if (!help) return undefined;
    const { label, parameters, activeParameter } = help.signatures[help.active];
    const [start, end] = parameters[activeParameter]?.label ?? [];
    return start === undefined ? label : `${label.slice(0, start)}«${label.slice(start, end)}»${label.slice(end)}`;
  }

  test.each([
    ["a = reduce(‸", 'reduce(«G», [order], method="balanced")'],
    ["a = reduce([1, 2], (1 + ‸", 'reduce(G, «[order]», method="balanced")'],
    ["a = reduce(1, shift=‸)", "reduce(G, [order], method=, «shift=»)"],
    ['a = reduce(‸1, method="krylov")', "reduce(«G», [order], method=, shift=)"],
    ["a = reduce(1, 2, 3‸", 'reduce(G, [order], method="balanced")'],
    ["A = 1\nplot step(1, 2, A(‸", "step(«systems…», t=)"],
    ["f(x, y) = x\na = f(1,\n  ‸", "f(x, «y»)"],
    ["step = (p, q) => p\na = step(q=‸", "step(p, «q»)"],
    ["a = reduce(1)‸", undefined],
    ["step(‸x) = x", undefined],
  ])("%j shows %s", (marked, expected) => {
    expect(displayed(marked)).toBe(expected);
  });
});

describe("hover", () => {
  function markdown(marked) {
    const { program, offset } = createFixture(marked);
    return getLibraryHover(program, library, offset)?.markdown;
  }

  test.each([
    ["a = ‸step(1)", /step\(systems…, t=\)[^]*About step[^]*`.y`: Outputs[^]*Example[^]*step\(1\)/],
    ["a = ‸reduce(1, shift=2)", /^```ssm\nreduce\(G, \[order\], method=, shift=\)[^]*Other forms/],
    ["a = reduce(1, ‸order=2)", /States to keep[^]*integer/],
    ['a = reduce(1, method="kry‸lov")', /Matches moments/],
    ["R = reduce(1)\na = R.‸bound", /Largest error/],
    ["a = p‸i", /circle/],
    ["requ‸ire true", /condition is false/],
  ])("%j", (marked, expected) => {
    expect(markdown(marked)).toMatch(expected);
  });

  test.each([
    "step = 1\na = ‸step",
    "a = reduce(1, ‸constructor=1)",
    'a = reduce(1, method="‸toString")',
    "a = 1 ‸+ 2",
  ])("says nothing at %j", (marked) => expect(markdown(marked)).toBeUndefined());
});

test("any cursor in damaged text gets an answer within the text", () => {
  fc.assert(
    fc.property(mutated, fc.nat(), (text, seed) => {
      const offset = seed % (text.length + 1);
      const { start, end, project, file, program } = completion(`${text.slice(0, offset)}‸${text.slice(offset)}`);
      expect(0 <= start && start <= offset && offset <= end && end <= text.length).toBe(true);
      getSignatureHelp(program, library, offset);
      getLibraryHover(program, library, offset);
      findReferences(project, file, offset);
    }),
    { seed: 4, numRuns: 500 },
  );
});

test.each([
  ["y = let first = 1, [second, ~] = step(1), third = ‸", ["first", "second"]],
  ["y = let first(second) = ‸", ["second"]],
  ["y = let first = 1, second = 2 in ‸", ["first", "second"]],
  ["y = step(let first = 1 in first, ‸", []],
  ["y = let first = 1 in first\nz = ‸", []],
  ["[first, second] = step(1)\nz = ‸", ["second", "first"]],
  ["model m(first) {\n  states x\n  der(x) = ‸\n}", ["first"]],
])("the local names offered in %j", (marked, expected) => {
  expect(labels(marked).filter((label) => ["first", "second", "third"].includes(label))).toEqual(expected);
});
