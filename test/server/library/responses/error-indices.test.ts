import { expect, test } from "vitest";
import { getDiagnostics, getFirstError } from "../../../support/language";
import { expectNumbers } from "../../../support/values";

const { exp, sin, cos } = Math;
const four = (args) => `[ise(${args}), iae(${args}), itae(${args}), itse(${args})]`;

test("a lag against 1, in every form", () => {
  for (const G of ["1/(2*s+1)", "ss(1/(2*s+1))", "zpk([], -0.5, 0.5)"])
    expectNumbers(four(`${G}, 1`), [1, 2, 4, 1], 1e-8);
  expectNumbers(four('1/(s+1), 0, input="impulse"'), [0.5, 1, 1, 0.25], 1e-8);
  expectNumbers(four("3/(s+1), 7, transient=true"), [4.5, 3, 3, 2.25], 1e-8);
});

test("a finite horizon needs no stability, and splits |e| at its zeros", () => {
  expectNumbers(four("1/s, 0, t_final=3"), [9, 4.5, 9, 20.25]);
  expectNumbers("iae(1/(s^2+1), 1, t_final=10*pi)", [20], 1e-7);
  expectNumbers("iae(1/(s-1), 0, t_final=1000)", [Infinity]);
});

test("a tiny error keeps its digits", () => {
  expectNumbers("ise(ss(1/(s+1)), ss(1/(s+1)) + ss(1e-9*s/(s+2)))", [0.25e-18], 1e-5);
});

test("delays, outside and inside a loop", () => {
  expectNumbers(four("exp(-2*s), exp(-s)"), [1, 1, 1.5, 1.5]);
  expectNumbers("iae(exp(-s)/(s+1), 1, t_final=2)", [2 - exp(-1)], 1e-8);
  expectNumbers("ise(feedback(exp(-s)/s, 1), 1)", [(1 + sin(1)) / (2 * cos(1))], 1e-7);
  expectNumbers("iae(feedback(exp(-s)/s, 1), 1, t_final=2)", [1.5], 1e-8);
});

test("discrete sums start at the first sample and stop before t_final", () => {
  const P = "tf(0.5, [1 -0.5], 0.1)";
  expectNumbers(four(`${P}, 1`), [0.4 / 3, 0.2, 0.02, 0.04 / 9]);
  expectNumbers(four(`${P}, 1, t_final=0.2`), [0.125, 0.15, 0.005, 0.0025]);
  expectNumbers(four(`tf([1 0], [1 -0.5], 0.1), 0, input="impulse"`), [0.4 / 3, 0.2, 0.02, 0.04 / 9]);
  expectNumbers("iae(tf(1, 1, dt=0.1, delay=3), 1)", [0.3]);
});

test("channels add up", () => {
  expectNumbers(
    "e = ise([1/(s+1), 0; 0, 1/(2*s+1)], eye(2))\n[e, e.channels(:)', e.dc_error(1, 1)]",
    [1.5, 0.5, 0, 0, 1, 0],
    1e-9,
    1e-20,
  );
  expectNumbers("e = ire([1/(s+1), 2/(s+1)])\n[e, e.channels]", [2.5, 0.5, 2]);
});

test("the record", () => {
  const program =
    "E = error_indices(1/(s+1), 1/(2*s+1), w=1)\n[E.ise, E.relative_ise, E.ire_reduced, E.hinf, E.dc_error, E.rmse_db]";
  expectNumbers(program, [1 / 6, 1 / 3, 0.25, 1 / 3, 0, 10 * Math.log10(2.5)], 1e-7);
});

test.each([
  ["ise(1/(s+1), 1.00001)", "not-converged", /final values differ \(1 and 1.00001\)/],
  ["itae(1/(s+1), 1/(s^2+1))", "unstable", /second system is not stable/],
])("%s diverges", (source, code, message) => {
  expectNumbers(source, [Infinity]);
  expect(getDiagnostics(source)).toContainEqual(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
});

test.each([
  ["ise(eye(2)/(s+1), 1)", "shape", /G is 2×2 but R is 1×1/],
  ["ise(1/(s+1), tf(1, [1 0], 0.1))", "argument", /sample times/],
  ["ise(s, 1)", "argument", /improper/],
  ['ise(s/(s+1), 1/(s+1), input="impulse")', "argument", /feedthroughs differ/],
  ["ise(1/s, 1, t_final=1, transient=true)", "argument", /needs final values/],
])("%s is refused", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});

test("two stable systems may be any number of decades apart", () => {
  expectNumbers(four("1/(1e-9*s+1), 1/(1e9*s+1)"), [5e8, 1e9, 1e18, 2.5e17], 1e-6);
});
