import { expect, test } from "vitest";
import { getSemanticTokens } from "../../../server/features/semantic-tokens";
import { getFoldingRanges, getOutline } from "../../../server/features/structure";
import { createFixture, library, MOTOR } from "./fixture";

test("the outline lists every statement, and a model's parts under it", () => {
  const { program } = createFixture(
    `param k = 1 in 0..2\n${MOTOR}f = x => x\nb = (\nrequire k >\n  0\nplot step(motor)`,
  );
  const items = getOutline(program.tree);
  expect(items.map(({ kind, name, detail }) => [kind, name, detail])).toEqual([
    ["param", "k", "1 in 0..2"],
    ["model", "motor", ""],
    ["function", "f", "(x)"],
    ["value", "b", ""],
    ["require", "require k > 0", ""],
    ["plot", "plot step(motor)", ""],
  ]);
  expect(items[1].children.map(({ name }) => name)).toEqual(["w", "i", "v", "speed", "i", "load", "der(w)", "der(i)"]);
});

test.each(["\n", "\r\n"])("folds leave a closing line in view, with line ends %j", (lineEnd) => {
  const { program, text } = createFixture(
    "# a\n# b\nmodel m {\n  A = [1\n       2]\n}\nb = 1 # c\n# d\nc = step(1, [\n  2\n])".replaceAll("\n", lineEnd),
  );
  const line = (offset) => text.slice(0, offset).split("\n").length;
  expect(getFoldingRanges(program.tree).map(({ start, end }) => `${line(start)}-${line(end)}`)).toEqual([
    "1-2",
    "3-5",
    "4-5",
    "9-10",
  ]);
});

test("colours follow what a name means where it stands", () => {
  const { program, text } = createFixture("param k = pi\nstep = step(k, t=1).y\nf(x) = step(x) + unknown");
  const tokens = getSemanticTokens(program, library);
  expect(
    tokens.map(({ start, end, type, modifiers }) => [text.slice(start, end), type, ...modifiers].join(" ")),
  ).toEqual([
    "k variable declaration readonly",
    "pi variable readonly defaultLibrary",
    "step variable declaration",
    "step function defaultLibrary",
    "k variable readonly",
    "t parameter",
    "y property",
    "f function declaration",
    "x parameter declaration",
    "step variable",
    "x parameter",
  ]);
});
