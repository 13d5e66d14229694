import fc from "fast-check";
import { expect, test } from "vitest";
import { formatTree, layOutTree } from "../../grammar/format/format";
import { parse } from "../../grammar/parse";
import { mutated, program, SAMPLE, stripOffsets } from "./programs";

const formatted = (text) => formatTree(parse(text));

test.each([
  ["spacing", "a=1+2 ;f( x,y )=x*y-  - y", "a = 1 + 2; f(x, y) = x*y - -y"],
  ["the author's grouping", "G=(K*i-b) /J^2+v(1:n-1)", "G = (K*i - b) / J^2 + v(1:n-1)"],
  ["options and keywords", "require(f(a,n = 2)<1)and not(b)", "require (f(a, n=2) < 1) and not (b)"],
  ["a matrix on one line", "a=[ 1  -2 ;1+2i,a -  b ]", "a = [1 -2; 1+2i, a - b]"],
  ["columns", "A=[0 1 ω\n-20 -3 4.5];", "A = [  0   1    ω\n     -20  -3  4.5];"],
  ["columns under a bracket", "A = [\n1,20; # a\n300,4 # b\n  ]", "A = [\n    1, 20;  # a\n  300,  4   # b\n]"],
  [
    "a model",
    "model m{\nstates x,y\n     # why\nder(x)=-x+\ny\n  }",
    "model m {\n  states x, y\n  # why\n  der(x) = -x +\n    y\n}",
  ],
  ["a model on one line", "model m{states x;inputs u}", "model m { states x; inputs u }"],
  ["a model with parameters", "model m( a,b ){\nstates x\n}", "model m(a, b) {\n  states x\n}"],
  ["multiple outputs", "[ K,~ ,e]=f(x);[a  ~]=g(x)", "[K, ~, e] = f(x); [a ~] = g(x)"],
  ["logical symbols", "a=~ b&c|[d ~e]", "a = ~b & c | [d ~e]"],
  ["let", "y=let[a,b]=f(x),\nc=2\nin a", "y = let [a, b] = f(x),\n        c = 2\n    in a"],
  ["a let that ends its line", "y = let\n a=1,\n    b=2\n  in a", "y = let\n  a = 1,\n  b = 2\nin a"],
  ["continued calls", "R = reduce(G,\norder=2) + ...\n1", "R = reduce(G,\n           order=2) + ...\n  1"],
  ["blank lines", "\n\n  a = 1  \n\n\n\n  # b\n\n", "a = 1\n\n# b"],
  ["pasted signs", "a\u00a0= −1e−3 × f(“x”)’", 'a = -1e-3 * f("x")\''],
  ["broken statements", "a=1\n  b  =  (2+\n      3\nc=2", "a = 1\n  b  =  (2+\n      3\nc = 2"],
  ["a broken model", "model m{\nk=(\nj=1\n}\nc=2", "model m{\nk=(\nj=1\n}\nc = 2"],
])("formats %s", (_, source, expected) => {
  expect(formatted(source)).toBe(`${expected}\n`);
});

test("keeps formatted text, its line ends and its byte-order mark", () => {
  const windows = `\ufeff${SAMPLE.replaceAll("\n", "\r\n")}`;
  expect([SAMPLE, windows, ""].map(formatted)).toEqual([SAMPLE, windows, ""]);
});

test("the layout keeps the tree and the comments, and is its own fixed point", () => {
  const remarks = ({ comments }) => comments.map(({ text }) => text.trimEnd());
  fc.assert(
    fc.property(fc.oneof(program, mutated), (text) => {
      const before = parse(text);
      const after = parse(layOutTree(before));
      expect(stripOffsets(after.statements)).toEqual(stripOffsets(before.statements));
      expect(remarks(after)).toEqual(remarks(before));
      expect(layOutTree(after)).toBe(after.text);
    }),
    { seed: 3, numRuns: 1000 },
  );
});
