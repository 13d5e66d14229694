import { describe, expect, test } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../support/language";

const M = "M = [1 2 3; 4 5 6]\n";

describe("values", () => {
  test.each([
    ["true + true", 2],
    ["(-4)^0.5 == 2i", true],
    ["1i * 1i", -1],
    ["1/0", "Inf"],
    ["0:0.1:0.3", [[0, 0.1, 0.2, 0.3]]],
    ["size(5:1)", [[1, 0]]],
    ["3:-1:2", [[3, 2]]],
    ["numel(1e16:2:1e16 + 4)", 3],
    [`${M}M(end, end - 1)`, 5],
    [`${M}M(min(end, 9))`, 6],
    [`${M}M(:)'`, [[1, 4, 2, 5, 3, 6]]],
    [`${M}M(M > 4)`, [[5], [6]]],
    [
      `${M}M([1 2; 3 4])`,
      [
        [1, 4],
        [2, 5],
      ],
    ],
    ["v = [7 8 9]\nv(v > 0)", [[7, 8, 9]]],
    ["v = [7 8 9]\nv([1; 1])", [[7, 7]]],
    ["v = [7 8 9]\nv([true false true])", [[7, 9]]],
    ["v = [7 8 9]\nv([2 3](end))", 9],
    ['{1, "a", {2}}(end)(1)', 2],
    ['["ab" "c"] == "abc"', true],
    [
      "[[k; 2*k] for k in 1:2]",
      [
        [1, 2],
        [2, 4],
      ],
    ],
    ["{i + j for i in 1:2 for j in i:2}", [2, 3, 4]],
    ["[sum(c) for c in [1 2; 3 4]]", [[4, 6]]],
    ["size([k for k in 1:0])", [[1, 0]]],
    ["fs = {x => x + k for k in 1:3}\nfs(1)(10)", 11],
    ["f(a, b) = a - b\nf(b=1, a=5)", 4],
    ["f(f) = f + 1\nf(1)", 2],
    ["sin = sin(0) + 2\nsin", 2],
    ["if [1 1] then 1 else [1](9)", 1],
    ["false and [1](9)", false],
    ["not [1 0]", [[0, 1]]],
    ["__proto__ = 2\nconstructor = 3\n__proto__ * constructor", 6],
  ])("%j", (source, expected) => expect(evaluateJson(source)).toEqual(expected));
});

describe("errors name the cause and mark the place", () => {
  test.each([
    ["x = 1 + [1 2](3)", "shape", "[1 2](3)", /no entry 3: it has 2 entries/],
    ["x = [1 2](0)", "argument", "[1 2](0)", /the first is 1/],
    ["x = [1 2; 3]", "shape", "[1 2; 3]", /row 2 has 1 column/],
    ["k = 2\nx = k(s + 1)", "shape", "k(s + 1)", /to multiply, write \*/],
    ["x = if [] then 1 else 2", "argument", "[]", /empty/],
    ["x = if NaN then 1 else 2", "argument", "NaN", /neither true nor false/],
    ['x = 1:"a"', "argument", '"a"', /range needs a real number/],
    ['x = 2 * "a"', "argument", '2 * "a"', /does not work between 2 and the string "a"/],
    ["x = 1:1e12", "limit", "1:1e12", /ssm.limits.matrixElements/],
    ["x = [i for i in 1:1e5 for j in 1:1e5]", "limit", "[i for i in 1:1e5 for j in 1:1e5]", /too large/],
    ["f(x) = x(5)\ny = 1 + f([1 2])", "shape", "f([1 2])", /^in `f`: there is no entry 5/],
    ["f(x) = x\ny = f(1, 2)", "argument", "f(1, 2)", /takes 1 argument, but was given 2/],
    ["f(g) = g(g)\ny = f(f)", "limit", "f(f)", /nested more than/],
    ["y = reduce(1/(s + 1), oder=2)", "argument", "2", /no option oder; did you mean `order`/],
    ["y = reduce(1/(s + 1), order=1.5)", "argument", "1.5", /order to be a non-negative integer.*but it is 1.5/],
    ["y = ss(eye(2), [1; 2; 3], [1 1])", "shape", "[1; 2; 3]", /B must have 2 rows/],
    ["y = ss(NaN, 1, 1)", "argument", "NaN", /A\(1, 1\) is NaN/],
    ["y = damp(1/(s + 1)).zetta", "argument", "damp(1/(s + 1)).zetta", /did you mean `zeta`/],
    ["y = damp(1/(s + 1)).constructor", "argument", "damp(1/(s + 1)).constructor", /no detail/],
    ["y = toString", "unknown-name", "toString", /not defined/],
    ["y = x\nx = 1", "unknown-name", "x", /further down/],
    ["x = x + 1", "unknown-name", "x", /its own definition/],
    ["y = 3*i", "unknown-name", "i", /`1i`/],
    ["param k = 5 in 0..1", "argument", "5", /outside its range 0\.\.1/],
  ])("%j", (source, code, text, message) => {
    expect(getFirstError(source)).toMatchObject({ code, text, message: expect.stringMatching(message) });
  });
});

test("a failure poisons only its dependants, which stay quiet", () => {
  const source = "a = [1 2](3)\nb = a + 1\nc = 1 + * 2\nd = c\nrequire b > d\nrequire 1 > 2";
  expect(getDiagnostics(source).map(({ code }) => code)).toEqual(["shape", "syntax", "requirement"]);
});

test("a warning marks the operation that raised it", () => {
  const [warning] = getDiagnostics("H = [1/(i + j) for i in 1:12 for j in 1:12]\nx = 2 * (H \\ H)");
  expect(warning).toMatchObject({ code: "ill-conditioned", text: "H \\ H" });
});

test("noises differ by name and by turn, and not from run to run", () => {
  const source = "a = [randn(1, 1), randn(1, 1)]\nb = randn(1, 1)\n[a, b]";
  const [draws] = evaluateJson(source);
  expect(new Set(draws).size).toBe(3);
  expect(evaluateJson(`unrelated = rand(2, 2)\n${source}`)).toEqual([draws]);
});

test("a long chain of definitions needs no deep stack", () => {
  const lines = Array.from({ length: 5000 }, (_, k) => `x${k + 1} = x${k} + 1`);
  expect(evaluateJson(`x0 = 0\n${lines.join("\n")}`)).toBe(5000);
});
