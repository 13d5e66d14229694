import { describe, expect, test } from "vitest";
import { getDiagnostics } from "../../support/language";

/** "name:code" for each diagnostic. */
const verdicts = (source) => getDiagnostics(source).map(({ text, code }) => `${text}:${code}`);
const messageOf = (source, code) => getDiagnostics(source).find((result) => result.code === code).message;

function fixed(source, code) {
  const [edit] = getDiagnostics(source).find((result) => result.code === code).fixes[0].edits;
  return source.slice(0, edit.start) + edit.text + source.slice(edit.end);
}

const OVEN = `model oven {
  states air, wall
  inputs power
  outputs reading = air + wall
  der(air) = -2*air + power
  der(wall) = RATE*wall
}`;

describe("each fault is reported once, at its cause", () => {
  test.each([
    ["P = 1/(s - 3)\nL = 2*P\nPd = c2d(P, 0.1, 'tustin')\nsame = P", ["P:unstable"]],
    ["P = 1/(s - 3)\ngood = feedback(P, 5)\nbad = feedback(P, 1)\ntwice = 2*bad", ["P:unstable", "bad:unstable"]],
    ["# ssm: allow unstable\nP = 1/(s - 3)\nL = 2*P", []],
    ["P = 1/(s - 3)\nQ = P / (s - 4)", ["P:unstable", "Q:unstable"]],
    ["P = 1/(s - 3)\nL = P * (s - 3)/(s + 1)\nM = 2*L", ["P:unstable", "L:hidden-unstable"]],
    ["spring = 1/(s^2 + 4)\nL = spring/(s + 1)", ["spring:marginal"]],
    ["G = s^2/(s + 1)\nH = 2*G", ["G:improper"]],
    ["G = (1 - s)/(s + 1)^2\nT = feedback(0.5*G, 1)", ["G:non-minimum-phase"]],
    ["G = ss(-diag(1:20), ones(20, 1), ones(1, 20))\nH = 2*G", ["G:reducible"]],
    ["G = ss(-diag(1:20), ones(20, 1), ones(1, 20))\nH = 2*G\nR = reduce(G, order=12)\nerr = G - R", []],
    ["G = ss(-diag(1:2), [1; 0], [1 1])\nH = G/(s + 5)", ["G:uncontrollable"]],
    ["L = 4*exp(-s)/(s + 1)\nT = feedback(L, 1)\nU = 2*T", ["T:unstable"]],
  ])("%j", (source, expected) => expect(verdicts(source)).toEqual(expected));
});

describe("what is normal draws no warning", () => {
  test.each([
    "P = 1/(s^2*(s + 1))",
    "C = pid(1, 2, 3)\nP = 1/(s + 1)\nL = C*P\nT = feedback(L, 1)",
    'z = tf("z", dt=0.1)\nC = z/(z - 1)',
    "P = 4/(s*(s + 1)*(s + 3))\nPd = c2d(P, 0.02)",
    "top = s + 2\nbottom = s^2 + s + 1\nG = top/bottom",
    "G = ss(-diag(1:2), eye(2), eye(2))\nfirst = G(1, 1)",
    "model decay {\nstates x\nder(x) = -x\n}",
    "P = exp(-s)/(s + 1)\nT = feedback(P, 1)\napproximate = pade(P, 2)",
  ])("%j", (source) => expect(verdicts(source)).toEqual([]));
});

test("an integrator that survives the loop is marginal", () => {
  expect(verdicts("T = feedback(1/s, s/(s + 1))")).toEqual(["T:marginal"]);
});

test("a verdict names the mode and its state", () => {
  expect(messageOf(OVEN.replace("RATE", "-7"), "uncontrollable")).toBe(
    "`oven` is not controllable: no input reaches the mode at -7, which is mostly `wall`. It decays, so the system can still be stabilised.",
  );
  expect(messageOf(OVEN.replace("RATE", "7"), "uncontrollable")).toMatch(/no feedback can stabilise/);
  expect(messageOf(OVEN.replace("RATE", "7"), "unstable")).toBe(
    "`oven` is unstable: the pole at 7, which is mostly `wall`, lies in the right half-plane",
  );
  expect(messageOf("G = ss(-diag(1:2), [1; 1], [0 1])", "unobservable")).toMatch(/no output shows the mode at -1\./);
  expect(messageOf("G = tf(1, [1 -1.00002], dt=1)", "unstable")).toMatch(/z = 1\.00002 lies outside the unit circle/);
});

test("the reduction goes below its line, under a free name, and meets the bound", () => {
  const source = "G = ss(-diag(1:20), ones(20, 1), ones(1, 20)); G_reduced = [1\n2] # note\r\nk = 1";
  const result = fixed(source, "reducible");
  expect(result).toMatch(/2\] # note\nG_reduced2 = reduce\(G, order=3\)\r\nk = 1$/);
  const checks = "\nrequire G_reduced2.bound < hinfnorm(G)/100 and reduce(G, order=2).bound > hinfnorm(G)/100";
  expect(verdicts(result + checks)).toEqual([]);
});

test("a model under ten states is left alone", () => {
  expect(verdicts("G = ss(-diag(1:9), ones(9, 1), ones(1, 9))")).toEqual([]);
});

test("a model too large to check says so, once", () => {
  expect(verdicts("G = ss(tridiag(5000, 1, -2, 1), ones(5000, 1), ones(1, 5000))\nH = 2*G")).toEqual(["G:not-checked"]);
});

describe("a failed requirement says what was measured", () => {
  test.each([
    ["x = 7\nrequire x < 5", "`x` is 7, but must be below 5"],
    ["x = 7\nrequire 5 > x", "`x` is 7, but must be below 5"],
    ["x = 7\nrequire not (x > 5)", "`x` is 7, but must be at most 5"],
    ["x = 5.000001\nrequire x <= 5", "`x` is 5.000001, but must be at most 5"],
    ["x = 7\nrequire x > 1 and x < 2", "`x` is 7, but must be below 2"],
    ["x = 7\nrequire x < 1 or x > 9", "`x` is 7, but must be below 1; `x` is 7, but must be above 9"],
    ["v = [1 6]\nrequire v < 5", "`v` is [1 6], but must be below 5"],
    ["require stable(1/(s - 1))", "`stable(1/(s - 1))` is false"],
  ])("%j", (source, message) => expect(messageOf(source, "requirement")).toBe(message));
});

test.each([
  ["(s - 0.1)*(s - 10)*(s - 20)*(s - 30)*(s - 40)/(s + 1)^6", /its zero at 0\.1 limits .* 4 more such zeros/],
  ["ss((s^2 - 0.2*s + 100)*(s - 2)/(s + 1)^4)", /its zero at 2 limits .* 2 more such zeros/],
  ["(s^2 - 2*s + 2)*(s - 50)/(s + 1)^4", /its zeros at 1 ± 1i limit .* 1 more such zero,/],
  ["zpk([-1.01, 3, 1.1], [0.5, 0.4, 0.3], 1, dt=0.1)", /its zero at z = 1\.1 limits/],
])("non-minimum-phase names the slowest zero of %s", (system, expected) => {
  expect(messageOf(`G = ${system}`, "non-minimum-phase")).toMatch(expected);
});
