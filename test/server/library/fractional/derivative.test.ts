import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../../support/language";
import { testProperty, testWarnings } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";

describe("fractional_derivative", () => {
  testProperty(
    "follows the power rule on both sides, for any kernel",
    `alpha = 4*rand(1, 1, seed=seed)
     psi(t) = t + exp(t)
     t = [-0.5, 0.3; 1.2, 2]
     found = fractional_derivative(t => (psi(t) - psi(0.8))^4, t, alpha, origin=0.8, kernel=psi)
     require norm(found ./ (24/gamma(5 - alpha)*abs(psi(t) - psi(0.8)).^(4 - alpha)) - 1) < 1e-8`,
  );

  testProperty(
    "is linear, and 0 for a constant",
    `p = rand(1, 3, seed=seed)
     D(f) = fractional_derivative(f, [-1, 2], [p(1), 1 + p(2)])
     require norm(D(t => p(3)*sin(t) + exp(t) + 7) - p(3)*D(sin) - D(exp)) < 1e-9
     require norm(D(t => 7)) == 0`,
  );

  // SciPy's quad on the definitions.
  it.each([
    ["1.3, 0.4, 0.2, kernel=exp", 0.46517830265303567],
    ["1.3, [0.2, 0.9], 0.2, kernel=exp, weight=a => a", 0.11857918472875034],
    ["0.5, 1.3, 2", -1.182682376726881],
  ])("agrees with quadrature for sin at %s", (rest, expected) => {
    expectNumbers(`fractional_derivative(sin, ${rest})`, [expected], 1e-10);
  });

  it.each([1.5, 3.5, 6.5])("keeps its digits close to the origin at the order %s", (alpha) => {
    const ratio = `fractional_derivative(exp, t, ${alpha}) ./ (sqrt(t).*mittag_leffler(t, 1, 1.5))`;
    expectNumbers(`t = [1e-17, 1e-6, 1e-3, 0.1, 1]\n${ratio}`, [1, 1, 1, 1, 1], 1e-7);
  });

  it("looks beyond the interval only where f goes on smoothly", () => {
    const expected = [12 * Math.sqrt(1e-3 / Math.PI)];
    expectNumbers("fractional_derivative(t => 1 + t^3 + max(t - 0.01, 0)^2, 1e-3, 2.5)", expected, 1e-6);
    expectNumbers("fractional_derivative(t => 1 + sqrt(t)^6, 1e-3, 2.5)", expected, 1e-8);
  });

  it("is the plain derivative at a whole order, with the sign of its side", () => {
    expectNumbers("fractional_derivative(exp, [-1, 0, 1], 1)", [-1 / Math.E, 1, Math.E], 1e-11);
    expect(evaluateJson("fractional_derivative(exp, 0, 0.5)")).toBe(0);
  });

  it.each(["t => t^3, 0, 1", "cos, [0, pi, 2*pi], 1", "t => t, 0:3, 1.5"])("has no doubt of a zero: %s", (args) => {
    expect(getDiagnostics(`fractional_derivative(${args})`)).toEqual([]);
  });

  testWarnings([
    ["fractional_derivative(sqrt, 1, 0.5)", "not-converged", /not smooth enough between 0 and 1/],
    ["fractional_derivative(t => t^6.5, 1, 6.4)", "ill-conditioned", /rounding/],
  ]);

  it.each([
    ["fractional_derivative(sin, 3, 0.5, kernel=sin)", "argument", /must be increasing/],
    ["fractional_derivative(sin, 2, 0.5, kernel=log)", "numeric", /kernel must be finite/],
    ["fractional_derivative(sin, 1, 0)", "argument", /above 0/],
    ["fractional_derivative(sin, 1, [1, 0.5])", "argument", /low, high/],
    ["fractional_derivative(sin, 1, 0.5, weight=exp)", "argument", /range of orders/],
    ["fractional_derivative(sqrt, -1, 0.5)", "numeric", /complex/],
  ])("refuses %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
