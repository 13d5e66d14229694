import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { getAllowedCodes, getLeadingCommentText } from "../../grammar/comments";
import { createLexer } from "../../grammar/lexer";
import { SYNTAX_LIMITS } from "../../grammar/limits";
import { parse } from "../../grammar/parse";
import { printNode } from "../../grammar/print";
import { StatementParser } from "../../grammar/statement-parser";
import { getChildren, getDescendants } from "../../grammar/tree";
import { mutated, program, SAMPLE, stripOffsets } from "./programs";

function printed(text) {
  const { statements, problems } = parse(text);
  expect(problems).toEqual([]);
  return statements.map(printNode).join("\n");
}

function grouping(node) {
  if (getChildren(node).length === 0) return printNode(node);
  return `(${node.operator ?? node.type} ${getChildren(node).map(grouping).join(" ")})`;
}

const outcome = (text) =>
  parse(text).statements.map((node) =>
    node.type === "broken" ? `broken ${node.name?.name ?? ""}`.trim() : printNode(node),
  );

test("the vocabulary and the grammar pass Chevrotain's validation", () => {
  expect(createLexer(true).lexerDefinitionErrors).toEqual([]);
  expect(() => new StatementParser(true)).not.toThrow();
});

test.each([
  ["-2^2", "(- (^ 2 2))"],
  ["2^3^2", "(^ (^ 2 3) 2)"],
  ["2^-a*b", "(* (^ 2 (- a)) b)"],
  ["a^b'", "(transpose (^ a b))"],
  ["a'^b(1).c", "(^ (transpose a) (detail (call b 1)))"],
  ["-a*b", "(* (- a) b)"],
  ["a - b - c/d\\e", "(- (- a b) (\\ (/ c d) e))"],
  ["1:2:n+1", "(range 1 2 (+ n 1))"],
  ["-1..a+1 == b", "(== (interval (- 1) (+ a 1)) b)"],
  ["not a < b and c or d and e", "(or (and (not (< a b)) c) (and d e))"],
  ["x => if a then b else c + 1", "(lambda (choice a b (+ c 1)))"],
  ["size(A)(1)'", "(transpose (call (call size A) 1))"],
  ["1./x.^2.'", "(./ 1 (transpose (.^ x 2)))"],
  ["0...5", "(interval 0 0.5)"],
])("%s groups as %s", (source, expected) => {
  expect(grouping(parse(`y = ${source}`).statements[0].value)).toBe(expected);
});

test.each([
  ["[1 -2]", "[1, -2]"],
  ["[1 - 2, 1-2, 1- 2]", "[1 - 2, 1 - 2, 1 - 2]"],
  ["[a' a' (2) f(1 -2) .5]", "[a', a', (2), f(1 - 2), 0.5]"],
  ["[a 'b c']", '[a, "b c"]'],
  ["A ' * B '", "A'*B'"],
  ["[\n 1, 2, # one\n\n 3 4;\n]", "[1, 2; 3, 4]"],
  ["[1 +\n 2 ... more\n 3]", "[1 + 2, 3]"],
  ["[k -1\n for k in 1:n\n for j in a (2)]", "[k - 1 for k in 1:n for j in a(2)]"],
  ["{a -b,\n c,}", "{a - b, c}"],
  ["v([1 end], :)", "v([1, end], :)"],
  ["f(1,\norder=2, in=3).end'", "f(1, order=2, in=3).end'"],
  ["\n if a then\n b\n else c", "if a then b else c"],
  ["'it''s' + \"a\\\"\"\"", '"it\'s" + "a\\"""'],
  ["[2. 2j 1e+2 1E-2i 1e999]", "[2, 2i, 100, 0.01i, 1e999]"],
  ["[1\u00a0−2e−1 A’]\u200b × sˆ2 ≤ f(“a”, ‘b’)", '[1, -0.2, A\']*s^2 <= f("a", "b")'],
  ['"−1 “as is”"', '"−1 “as is”"'],
  ["ζ₁ + 速度 + 𝛼 + e\u0301", "ζ₁ + 速度 + 𝛼 + é"],
])("%j reads as %s", (source, expected) => {
  expect(printed(`y = ${source}`)).toBe(`y = ${expected}`);
});

describe("statements", () => {
  test("keywords are names before `=` and inside expressions", () => {
    const source = "model = 1\nplot = model + require\nparam(x) = x\nder(x) = 1\nmodel m { sample = 1; next = 2 }";
    expect(printed(source)).toBe(source);
    expect(parse(source).statements.map(({ type }) => type)).toEqual([...Array(4).fill("definition"), "model"]);
  });

  test("plot takes its arguments with or without parentheses", () => {
    expect(printed("plot(x, y, title='a')\nplot x, y, title='a'\nplot (a + b)*c")).toBe(
      'plot x, y, title="a"\nplot x, y, title="a"\nplot (a + b)*c',
    );
  });

  test.each(["\r\n", "\r"])("line ends %j and a byte-order mark change nothing", (lineEnd) => {
    expect(printed(`\ufeff${SAMPLE.replaceAll("\n", lineEnd)}`)).toBe(printed(SAMPLE));
  });

  test("a long file reads as its parts do", () => {
    expect(printed(SAMPLE.repeat(30))).toBe(Array(30).fill(printed(SAMPLE)).join("\n"));
  });

  test("comments belong to the statement below or beside them", () => {
    const tree = parse(
      "# far\n\n% one\n# ssm: allow unstable, improper\n## two\na = 1 # not above\nb = 2 # ssm: allow marginal\nc = 3",
    );
    expect(tree.statements.map((node) => getLeadingCommentText(tree, node))).toEqual([
      "one\ntwo",
      undefined,
      undefined,
    ]);
    expect(tree.statements.map((node) => [...getAllowedCodes(tree, node)])).toEqual([
      ["unstable", "improper"],
      ["marginal"],
      [],
    ]);
  });
});

test.each([
  ["a = 1 + * 2; b = 2", ["broken a", "b = 2"]],
  ["a = f(1,\nb = 2\nrequire b", ["broken a", "b = 2", "require b"]],
  ["a = [1 2\n  3 4\nplot b\nc = 1", ["broken a", "plot b", "c = 1"]],
  ["a = (1\nf(x) = 2\nc = 3)", ["broken a", "f(x) = 2", "broken c"]],
  ["a = 1 +\nb = 2", ["broken a", "b = 2"]],
  ['a = "open (\nb = 2', ["broken a", "b = 2"]],
  ["param p = \nplot p", ["broken p", "plot p"]],
  ["a = f([1, 2)\n  b = 2", ["broken a", "b = 2"]],
  ["model m {\n  der(x) = (1\n  inputs u\n}\nb = 2", ["model m { ?; inputs u }", "b = 2"]],
  ["model m {\n  k = (1\n}\nb = 2", ["model m { k = ? }", "b = 2"]],
  ["model m {\n  states x\nb = {2}", ["model m { states x; ? }", "b = {2}"]],
  ["model m n {\n  states x\n}\nb = 2", ["broken m", "b = 2"]],
])("recovers in %j", (source, expected) => {
  expect(outcome(source)).toEqual(expected);
});

describe("limits", () => {
  const codes = (text) => parse(text).problems.map(({ code }) => code);
  const { nesting, depth, problems, symbols, characters } = SYNTAX_LIMITS;

  test.each([
    ["(", ")"],
    ["[", "]"],
    ["f(1 + 2*", ")"],
    ["-", ""],
    ["x => ", ""],
    ["if a then b else ", ""],
  ])("nesting of %s", (open, close) => {
    const nested = (count) => `y = ${open.repeat(count)}1${close.repeat(count)}\nz = 1`;
    expect(codes(nested(nesting))).toEqual([]);
    expect(codes(nested(nesting + 1))).toEqual(["limit"]);
    expect(outcome(nested(10_000))).toEqual(["broken y", "z = 1"]);
  });

  test.each(["+a", "'", "(1)", ".b"])("a chain of %s", (link) => {
    expect(codes(`y = a${link.repeat(depth - 1)}`)).toEqual([]);
    expect(codes(`y = a${link.repeat(depth + 1)}`)).toEqual(["limit"]);
    expect(codes(`y = a${link.repeat(20_000)}`)).toEqual(["limit"]);
  });

  test("a wide matrix is not deep", () => {
    expect(getDescendants(parse(`y = [${"1 ".repeat(150_000)}]`).statements[0])).toHaveLength(150_002);
  });

  test("size and number of errors", () => {
    expect(codes(" ".repeat(characters + 1))).toEqual(["limit"]);
    expect(codes(`ω${"a".repeat(9_000_000)}`)).toEqual(["syntax"]);
    expect(codes(";".repeat(symbols + 1))).toEqual(["limit"]);
    expect(codes("?\n".repeat(2 * problems))).toEqual([...Array(problems).fill("syntax"), "limit"]);
  });
});

test("printing and parsing again gives the same tree", () => {
  let sound = 0;
  fc.assert(
    fc.property(program, (text) => {
      const { statements, problems } = parse(text);
      if (problems.length > 0) return;
      sound++;
      expect(stripOffsets(parse(statements.map(printNode).join("\n")).statements)).toEqual(stripOffsets(statements));
    }),
    { seed: 1, numRuns: 500 },
  );
  expect(sound).toBeGreaterThan(300);
});

test("any text gives nested spans, and a worded problem exactly when something is broken", () => {
  fc.assert(
    fc.property(fc.oneof(mutated, program, fc.string({ unit: "binary" })), (text) => {
      const { statements, problems } = parse(text);
      const nodes = statements.flatMap(getDescendants);
      expect(nodes.some(({ type }) => type === "broken")).toBe(problems.length > 0);
      const escaping = nodes.filter((node) =>
        getChildren(node).some(({ start, end }) => start < node.start || end > node.end),
      );
      expect(escaping).toEqual([]);
      for (const { start, end, message } of problems) {
        expect(0 <= start && start < end && end <= text.length).toBe(true);
        expect(message).toMatch(/^.{10,200}\.$/su);
        expect(message).not.toMatch(/undefined|EOF|token|new entry/);
      }
    }),
    { seed: 2, numRuns: 2000 },
  );
});
