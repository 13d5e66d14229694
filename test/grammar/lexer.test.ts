import fc from "fast-check";
import { expect, test } from "vitest";
import { formatTree } from "../../grammar/format/format";
import { parse } from "../../grammar/parse";
import { getFoldingRanges } from "../../server/features/structure";
import { evaluateJson, getDiagnostics } from "../support/language";

const padding = fc.constantFrom("", " ", "\t", "   ");
const contentLine = fc.constantFrom(
  "gain=100",
  "",
  "  it's [open",
  "%} text",
  "x %}",
  "%{ text",
  "a ...",
  "require false  ",
);
const { block } = fc.letrec((tie) => ({
  block: fc
    .tuple(padding, padding, fc.array(fc.oneof({ maxDepth: 2 }, contentLine, tie("block")), { maxLength: 4 }))
    .map(([before, after, lines]) => [`${before}%{${after}`, ...lines, `${after}%}${before}`].join("\n")),
}));

test("a block comment on any line changes no value, is kept by the formatter, and folds", () => {
  const lines = ["gain=2", "model M {", "states x", "der(x)=-x", "}", "A=[1 2", "3 4]", "y=gain*A"];
  const checkBlock = (comment, index, newline) => {
    const source = lines.toSpliced(index, 0, comment).join("\n").replaceAll("\n", newline);
    const expectedBlock = comment.replaceAll("\n", newline);
    expect(evaluateJson(source).flat()).toEqual([2, 4, 6, 8]);
    const formatted = formatTree(parse(source));
    expect(formatted).toContain(expectedBlock);
    expect(formatted).toContain("gain = 2");
    expect(formatTree(parse(formatted))).toBe(formatted);
    const commentFolds = getFoldingRanges(parse(source)).filter(({ isComment }) => isComment);
    expect(commentFolds.map(({ start, end }) => source.slice(start, end))).toEqual([expectedBlock.trimStart()]);
  };
  const newline = fc.constantFrom("\n", "\r\n", "\r");
  fc.assert(fc.property(block, fc.nat(lines.length), newline, checkBlock), { seed: 1, numRuns: 150 });
});

test.each(["%{ text\nx = 1\n%}", "y = 0 %{\nx = 1\n%}", "#{\nx = 1\n#}", "\ufeff%{\nx = 2\n%}\nx = 1"])(
  "%j defines x = 1",
  (source) => {
    expect(evaluateJson(source)).toBe(1);
    expect(evaluateJson(formatTree(parse(source)))).toBe(1);
  },
);

test("an unclosed block hides the rest of the file and is an error", () => {
  expect(parse("a = 1\n%{\n%{\n%}\nb = 2")).toMatchObject({
    statements: [{ name: { name: "a" } }],
    problems: [{ code: "syntax", start: 6, end: 8 }],
  });
});

test("a directive inside a block silences nothing", () => {
  expect(getDiagnostics("%{\n# ssm: allow unstable\n%}\nG = 1/(s - 1)")).toMatchObject([{ code: "unstable" }]);
});
