import { describe, expect, test } from "vitest";
import { formatSystemSummary } from "../../../../server/library/systems/format";
import { evaluateJson, evaluateValue, getFirstError } from "../../../support/language";

const SETUP = `G = 1 / (s + 1)
P = ss([0 1; -2 -3], [0; 1], [1 0])
M = named([G, 2*G; 0, 1 / (s + 2)], inputs="u", outputs={"a", "b"})
z = tf("z", dt=0.1)
`;
const valueAfterSetup = (expression) => evaluateJson(`${SETUP}result = ${expression}`);

describe("values", () => {
  test.each([
    ["den(tf([2 2], [2 4 2]))", [1, 2, 1]],
    ["num(tf([2 2], [2 4 2]))", [1, 1]],
    ["den(G + G)", [1, 2, 1]],
    ["num((0.1 + 0.2)*s + 1 - 0.3*s)", [1]],
    ['num(M("a", "u(2)"))', [2]],
    ["den(feedback(4*G, 1))", [1, 5]],
    ["den(feedback(G, 3, +1))", [1, -2]],
    ["den(feedback(z^-2, 0.5))", [1, 0, 0.5]],
    ["num(inv(P))", [1, 3, 2]],
    ["den([1 0] * inv(s*eye(2) - P.A) * [0; 1])", [1, 3, 2]],
    ["num(ss2ss(s^2 / (s + 2)^3, [1 2 3; 4 5 6; 7 8 10])) == 0", [0, 1, 1]],
    ["den(ss2ss(G / s^2, [1 2 3; 4 5 6; 7 8 10])) == 0", [0, 0, 1, 1]],
    ["num(pid(1, 2, 3))", [3, 1, 2]],
    ["den(pid(1, 0, 3, tf=0.5))", [1, 2]],
    ["num(pid(1, 2, dt=0.1))", [1, -0.8]],
    ["num(pid_series(2, 4, 0.5, tf=0.1))", [10, 22.5, 5]],
    ["num(pade(exp(-s), 3))", [-1, 12, -60, 120]],
    ["den(absorb_delay(tf(1, [1 -0.5], dt=1, delay=2)))", [1, -0.5, 0, 0]],
    ["[order([1/s, 1/s; 1/s, 1/s]), order([s, s^2; 1/s, 0]), order(pid(1, 1, 1) * P)]", [1, 3, 3]],
    ["ss(-1, [1 1], 1, 2).D", [2, 2]],
    ["(exp(-2*s) / exp(-0.5*s)).delay", [1.5]],
    ["(ss(G, input_delay=1) * ss(G, output_delay=2)).internal_delay", []],
    ["abs(feedback(frd(exp(-s) * G, [0 1]) * exp(-s), 0).response)", [1, Math.SQRT1_2]],
  ])("%s", (expression, expected) => {
    const actual = [valueAfterSetup(expression)].flat(2).map(Number);
    expect(actual).toEqual(expected.map((value) => expect.closeTo(value, 10)));
  });

  test("an ideal PID leaves no E behind once the product is proper", () =>
    expect(valueAfterSetup("feedback(pid(1, 2, 3) * P, 1)")).not.toHaveProperty("E"));

  test("names follow the signals", () => {
    expect(valueAfterSetup('feedback(2*M, 1)("b", :)')).toMatchObject({ inputs: ["u(1)", "u(2)"], outputs: ["b"] });
    expect(valueAfterSetup("inv(c2d(M, 0.1))")).toMatchObject({ inputs: ["a", "b"], outputs: ["u(1)", "u(2)"] });
  });

  test("connect closes a loop by names, with a disturbance added to a block's output", () => {
    const blocks = 'named(G, inputs="u", outputs="y"), named(tf(3), inputs="e", outputs="u"), sumblk("e = r - y")';
    const gains = valueAfterSetup(`dcgain(connect({${blocks}}, inputs={"r", "u"}, outputs={"y", "e"}))`);
    expect(gains.flat()).toEqual([0.75, 0.25, 0.25, -0.25].map((gain) => expect.closeTo(gain, 12)));
  });

  test("JSON", () => {
    expect(evaluateJson("2*exp(-s) / (2*s + 4)")).toEqual({ kind: "tf", num: [1], den: [1, 2], delay: 1, dt: 0 });
    expect(evaluateJson("zpk([], -1, 2)")).toEqual({ kind: "zpk", zeros: [], poles: [-1], gain: 2, delay: 0, dt: 0 });
    expect(valueAfterSetup("P")).toMatchObject({ kind: "ss", B: [[0], [1]], C: [[1, 0]], dt: 0 });
  });

  test.each(["2*exp(-0.5*s) / (s^2 + 2*s + 1)", "-2*s / (3*s)", "-s + 1"])("%s is shown as typed", (source) =>
    expect(formatSystemSummary(evaluateValue(`G = ${source}`))).toBe(source),
  );

  test("repeated factors are shown as powers", () =>
    expect(formatSystemSummary(evaluateValue("G = zpk([-2 -2], [0 0 -1], 5)"))).toBe("5*(s + 2)^2 / (s^2*(s + 1))"));
});

test.each([
  ["ss([1 NaN; 0 1], [1; 1], [1 1])", "argument", /A\(1, 2\) is NaN/],
  ["ss(sparse([1 0; Inf 1]), [1; 1], [1 1])", "argument", /A\(2, 1\) is Inf/],
  ["ss(eye(2), [1 1], [1 1])", "shape", /B must have 2 rows.*B' would fit/],
  ["ss(lu(1))", "argument", /has no A, B or C/],
  ["tf(1, 0)", "argument", /denominator is zero/],
  ["tf(1, [1 1], dt=0.1, delay=0.5)", "argument", /integer number of samples/],
  ["zpk(1i, [], 1)", "argument", /conjugate -1i/],
  ["M + 1", "shape", /eye\(2\).*ones\(2, 2\)/],
  ["M * [1 2 3]", "shape", /2 inputs.*1 output/],
  ['M("u(1)", "a")', "argument", /output comes first/],
  ["G(2i)", "argument", /evalfr/],
  ["G + z", "argument", /c2d\(G, 0.1\)/],
  ['z + tf("z", dt=0.2)', "argument", /sample times 0.1 and 0.2 differ/],
  ["(s + 1)^0.5", "argument", /integer (exponent|power)/],
  ["s^1e9", "limit", /degree/],
  ["(2*s + 1)^2000", "numeric", /leaves the range of numbers/],
  ["1 / exp(-s)", "argument", /predicting the future/],
  ["inv([G G; G G])", "numeric", /singular at every frequency/],
  ["feedback((s + 2)*G, 1, +1)", "numeric", /algebraic loop/],
  ["feedback(zpk(-2, -1, 1), 1, +1)", "numeric", /algebraic loop/],
  ["feedback(ss(-1, 1, 1, 0.1 + 0.2), 1/0.3, +1)", "numeric", /algebraic loop/],
  ["tf(feedback(exp(-s)*G, 1))", "argument", /pade/],
  ["c2d(s + 1, 0.1)", "argument", /tustin/],
  ["c2d(G, 0.1, prewarp=100)", "argument", /Nyquist frequency 31.42/],
  ['d2c(1 / (z + 0.5), "matched")', "numeric", /z = -0.5/],
  ["frd(G, [1 2]) + frd(G, [1 3])", "argument", /different frequencies/],
  ['connect({named(G, inputs="u", outputs="Y"), sumblk("u = r - y")}, "r", "Y")', "argument", /nothing drives "y"/],
  ["ss2ss(P, ones(2, 2))", "numeric", /T is singular/],
])("%s is refused", (expression, code, message) =>
  expect(getFirstError(`${SETUP}result = ${expression}`)).toMatchObject({
    code,
    message: expect.stringMatching(message),
  }),
);

test("constraints that rounding hides end in an error, not in another system", () => {
  const model = `n = 30
F = randn(3, n, seed=1)
K = 1e4 * full(tridiag(n, -1, 2, -1))
A = [zeros(n, n), eye(n), zeros(n, 3); -K, -0.01*K, F'; F, zeros(3, n + 3)]
G = ss(A, [zeros(n, 1); ones(n, 1); zeros(3, 1)], [1:n, zeros(1, n + 3)], E=diag([ones(1, n), (1:n)*1e-3, 0, 0, 0]))
`;
  expect(evaluateJson(`${model}count = numel(pole(G))`)).toBe(54);
  expect(() => evaluateJson(`${model}p = pole(ss2ss(G, orth(randn(63, 63, seed=1))))`)).toThrow(/rounding hides/);
});
