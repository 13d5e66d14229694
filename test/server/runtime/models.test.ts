import { describe, expect, test } from "vitest";
import { getFirstError, evaluateJson, evaluateValue } from "../../support/language";

const model = (...lines) => `model m {\n${lines.join("\n")}\n}`;

test("equations give the matrices exactly, with the signals' names", () => {
  const source = model(
    "states x, v",
    "inputs f",
    "outputs x, a",
    "k = 3",
    "a = (f - k*x - v/4) / 2",
    "der(v) = a",
    "der(x) = v",
  );
  expect(evaluateJson(source)).toMatchObject({
    kind: "ss",
    A: [
      [0, 1],
      [-1.5, -0.125],
    ],
    B: [[0], [0.5]],
    C: [
      [1, 0],
      [-1.5, -0.125],
    ],
    D: [[0], [0.5]],
    dt: 0,
  });
  expect(evaluateValue(source).names).toEqual({ states: ["x", "v"], inputs: ["f"], outputs: ["x", "a"] });
});

test("vector signals work with matrices, indices, comprehensions and linear functions", () => {
  const byMatrix = model("states x(3)", "inputs q", "outputs y = mean(x)", "der(x) = tridiag(3, 1, -2, 1)*x + q");
  const padded = "p = [0; x; 0]";
  const byEntry = model(
    "states x(3)",
    "inputs q",
    "outputs y = ones(1, 3)*x/3",
    padded,
    "der(x) = [p(k) - 2*p(k + 1) + p(k + 2) + q for k in 1:length(x)]'",
  );
  expect(evaluateJson(byEntry)).toEqual(evaluateJson(byMatrix));
  expect(evaluateJson(byMatrix).A).toEqual([
    [-2, 1, 0],
    [1, -2, 1],
    [0, 1, -2],
  ]);
  expect(evaluateValue(byMatrix).names.states).toEqual(["x(1)", "x(2)", "x(3)"]);
});

test("a mass matrix can be solved with, a function applied, and an output fed back", () => {
  const source = `spring(x) = -4*x\n${model("states x(2)", "inputs u", "outputs y = x(end)", "der(x) = [2 0; 0 4] \\ (spring(x) + [u; -y])")}`;
  expect(evaluateJson(source)).toMatchObject({
    A: [
      [-2, 0],
      [0, -1.25],
    ],
    B: [[0.5], [0]],
  });
});

test("a sampled model is discrete, and its outputs default to its states", () => {
  expect(evaluateJson(model("sample 1/4", "states x", "inputs u", "next(x) = x/2 + u"))).toMatchObject({
    A: [[0.5]],
    C: [[1]],
    dt: 0.25,
  });
});

test("a large model is stored sparse", () => {
  expect(
    evaluateValue(model("states x(3000)", "inputs u", "outputs y = x(1)", "der(x) = tridiag(3000, 1, -2, 1)*x + u")).A
      .nonzeros,
  ).toBe(8998);
});

test.each([
  ["-x*x", -4, -4],
  ["sin(x)", Math.sin(2), Math.cos(2)],
  ["if x > 0 then -x else x", -2, -1],
  ["9 - x", 7, -1],
])("der(x) = %s gives a nonlinear model", (equation, value, slope) => {
  const [system, x, u] = [
    evaluateValue(model("states x", `der(x) = ${equation}`)),
    Float64Array.of(2),
    new Float64Array(),
  ];
  expect(system.kind).toBe("nonlinear");
  expect([system.f(x, u)[0], system.jacobians(x, u).A.data[0]]).toEqual([value, slope]);
});

describe("faults", () => {
  test.each([
    [["states x, y", "der(x) = -x"], "argument", /`y` has no equation/],
    [["states x", "der(x) = -x", "der(x) = x"], "argument", /already has an equation/],
    [["states x", "next(x) = x"], "argument", /needs a sample time/],
    [["sample 1", "states x", "der(x) = x"], "argument", /write next\(x\)/],
    [["states speed", "der(sped) = 0"], "unknown-name", /did you mean `speed`/],
    [["states x(3)", "der(x) = x(1:2)"], "shape", /der\(x\) has 2 rows but x has 3/],
    [["states x(3)", "der(x) = sin(x(1:2))"], "shape", /der\(x\) has 2 rows but x has 3/],
    [["states x(2.5)", "der(x) = x"], "argument", /positive integer/],
    [["states x, y(x)", "der(x) = x", "der(y) = y"], "argument", /must be constant/],
    [["states x", "der(x) = x/0"], "argument", /coefficient that is Inf/],
    [["states x", "outputs a = b, b = a", "der(x) = -x"], "argument", /depends on itself/],
    [["states x(2)", "der(x) = sin(x(3))"], "shape", /no .* 3/],
    [["states x", "der(x) = {x^2}"], "argument", /der\(x\) must be real, but it is a list/],
  ])("%j", (lines, code, message) => {
    expect(getFirstError(model(...lines))).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
