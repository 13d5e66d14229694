import { expect, test } from "vitest";
import { parse } from "../../grammar/parse";
import { applyEdits } from "../../grammar/positions";

test.each([
  ["a = 1 + * 2", "*", "A value is missing between `+` and `*`."],
  ["a = 1 +", "+", "A value is missing after `+`."],
  ["a = f(1,, 2)", ",", "A value is missing before `,`."],
  ["a = b c", "c", "An operator is missing between `b` and `c`."],
  ["a = f(1]", "]", "Expected `)` to close `(`, not `]`."],
  ["a = 1)", ")", "This `)` closes nothing."],
  ['a = "open', '"open', "is not closed"],
  ["a = 1 $ 2", "$", "`$` has no meaning here."],
  ["a = 1\0", "\0", "U+0000"],
  ["a = if b then 1", "1", "Expected `else`"],
  ["a = G.", ".", "Expected a name after `.`"],
  ["in = 3", "in", "reserved word"],
  ["param end = 3", "end", "reserved word"],
  ["a = end", "end", "last index"],
  ["a = 1:2:3:4", ":", "at most three parts"],
  ["a = f(n=1, 2)", "2", "before the named ones"],
  ["f(x, x) = 1", "x", "Two parameters"],
  ["f(x, y=1) = 1", "y", "default value"],
  ["a = [1, k for k in b]", "k", "one expression"],
  ["a = (1, 2)", ",", "Parentheses hold one value"],
  ["a = b if c else d", "if", "before its values"],
  ["[K, S.P] = lqr(A, B, Q, R)", "[K, S.P]", "names or `~`"],
  ["K, S = lqr(A, B, Q, R)", "K, S", "brackets"],
  ["A(1, 2) = 3", "A(1, 2)", "cannot be assigned"],
  ["x += 1", "+=", "defined once"],
  ["for k = 1:3", "for", "comprehension"],
  ["1 + 2", "1 + 2", "needs a name"],
  ["a = 1\n  + 2", "+", "end the line above"],
  ["requires stable(G)", "requires", "not a keyword"],
  ["plot", "plot", "something to draw"],
  ["states x", "states", "inside a model"],
  ["model m { param k = 1 }", "param", "Move it out"],
  ["model m { states x = 1 }", "=", "Only outputs"],
  ["model m { der(x(1)) = 1 }", "(", "whole state"],
])("%j is marked at %j", (source, marked, message) => {
  const { problems } = parse(source);
  expect(problems.map(({ start, end }) => source.slice(start, end))).toEqual([marked]);
  expect(problems[0].message).toContain(message);
});

test.each([
  ["G = 1/(s**2 + s**-1)", "G = 1/(s^2 + s^-1)"],
  ["G = 1/(2s^2 + 3s + (s + 1)s)", "G = 1/(2*s^2 + 3*s + (s + 1)*s)"],
  ["G = 2 s", "G = 2*s"],
  ["G = 2(s + 1)", "G = 2*(s + 1)"],
  ["G = s⁻²", "G = s^-2"],
  ["a = [2s 1]", "a = [2*s 1]"],
  ["require a&&b && c", "require a and b and c"],
  ["require a || b", "require a or b"],
  ["require !stable(G)", "require not stable(G)"],
  ["a = b and!c", "a = b and not c"],
  ["a = A @ B", "a = A * B"],
  ["f = @(x) x^2", "f = x => x^2"],
  ["f = g(@(t, x)-x)", "f = g((t, x) => -x)"],
  ["f = g(@sin)", "f = g(sin)"],
  ["f = lambda t, x: -x", "f = (t, x) => -x"],
  ["a = A[1, 2]", "a = A(1, 2)"],
  ["a = parts{1}", "a = parts(1)"],
  ["a = v(2:)", "a = v(2:end)"],
  ["require order(G) = 2", "require order(G) == 2"],
  ["require n = 2", "require n == 2"],
  ["require pm => 60", "require pm >= 60"],
  ["require m.pm => 60", "require m.pm >= 60"],
  ["require 0 < f(x) <= 1", "require 0 < f(x) and f(x) <= 1"],
  ["a = if b = 1 then 2 else 3", "a = if b == 1 then 2 else 3"],
  ["a = [k for k=1:3]", "a = [k for k in 1:3]"],
  ["a = {1 b}", "a = {1, b}"],
  ["a = 1, b = 2", "a = 1; b = 2"],
  ["a = 1,5", "a = 1.5"],
  ["a := 1", "a = 1"],
  ["a = 1 // one", "a = 1 # one"],
  ["a = f(1 # one\nb = 2", "a = f(1) # one\nb = 2"],
  ["step(G)", "plot step(G)"],
  ["clear all;a = 1", "a = 1"],
  ["model m { states x y z }", "model m { states x, y, z }"],
  ["model m { x' = 1 }", "model m { der(x) = 1 }"],
  ["model m {\n  states x\n", "model m {\n  states x\n}\n"],
])("%j is mended to %j", (source, mended) => {
  const { problems } = parse(source);
  expect(problems).toHaveLength(1);
  expect(applyEdits(source, problems[0].fixes[0].edits)).toBe(mended);
  expect(parse(mended).problems).toEqual([]);
});
