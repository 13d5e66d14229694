import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../../support/language";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";

const LAG = "(t, x, u) => u - x";
const SQUARES = "(t, x, u) => x'*x + u'*u";
const control = (...args) => `fractional_optimal_control(${args.join(", ")})`;

function expectSolved(call, result, expected, relative) {
  expect(getDiagnostics(`r = ${call}`)).toEqual([]);
  expectNumbers(`r = ${call}\n${result}`, expected, relative);
}

describe("fractional_optimal_control", () => {
  // Direct minimisation in SciPy, with inputs and rates constant on each of 200 or 400 cells.
  it.each([
    ["0.7", [1.17279, 0.18651]],
    ["[0.9, 0.6]", [1.20055, 0.20376]],
    ["0.7, lower=0", [1.17533, 0.1869]],
  ])("agrees with direct minimisation at the order %s", (order, expected) => {
    const call = control("(t, x, u) => [0 1; -2 -0.5]*x + [0; u]", SQUARES, "[1; 0]", "horizon=2, steps=400");
    expectSolved(call.replace("horizon", `alpha=${order}, horizon`), "[r.cost, r.u(201)]", expected, 3e-4);
  });

  // SciPy's solve_bvp on the conditions of optimality.
  it("takes a cost with no curvature at u = 0", () => {
    expectSolved(control(LAG, "(t, x, u) => x^2 + u^4", 1, 1, 1), "r.cost", [0.314595], 2e-4);
  });

  it.each([1e-6, 1e6])("does not depend on the input's unit, %s", (unit) => {
    const call = control(`(t, x, u) => ${unit}*u - x`, `(t, x, u) => x^2 + (${unit}*u)^2`, 1, 1, 1);
    expectSolved(call, "r.cost", [1 / (1 + Math.SQRT2 / Math.tanh(Math.SQRT2))], 2e-4);
  });

  it("settles on an unstable plant, where plain relaxation diverges", () => {
    const riccati = 1 / (Math.SQRT2 / Math.tanh(6 * Math.SQRT2) - 1);
    expectSolved(control("(t, x, u) => u + x", SQUARES, 1, 1, 6, "steps=200"), "r.cost", [riccati], 3e-4);
  });

  it("settles on an epidemic whose input saturates", () => {
    const f = "(t, x, u) => [-1; 1]*0.5*(1 - u)*x(1)*x(2) - [0; 0.1*x(2)]";
    const call = control(f, "(t, x, u) => 10*x(2) + u^2", "[0.99; 0.01]", 0.9, 60, "lower=0, upper=0.9");
    expectSolved(call, "r.u(101) + r.converged", [1], 1e-5);
  });

  it("finds the switch of a bang-bang input", () => {
    const call = control("(t, x, u) => u*x", "(t, x, u) => (u - 1)*x", 1, 1, 3, "lower=0, upper=1");
    expectSolved(call, "[r.cost, r.u(65), r.u(70) + 1]", [-Math.exp(2), 1, 1], 3e-4);
  });

  it("bounds each input by itself", () => {
    const call = control("(t, x, u) => u(1) + u(2) - x", SQUARES, 1, 1, 1, "inputs=2, lower=[-Inf, -0.1]");
    expectSolved(call, "[r.u(1, 2), -2*r.u(1, 1)/r.costate(1)]", [-0.1, 1], 1e-5);
  });

  it("starts at the edge of the model's domain", () => {
    const [edge, mirrored] = ["x^1.5", "abs(x)^1.5"].map((loss) =>
      control(`(t, x, u) => u - ${loss}`, "(t, x, u) => (x - 1)^2 + u^2", 0, 1, 1, "lower=0"),
    );
    expectSolved(edge, "r.cost", [evaluateJson(`${mirrored}.cost`)], 1e-6);
  });

  it("gives the cheapest input it met when a singular arc keeps it from settling", () => {
    const call = control("(t, x, u) => u", "(t, x, u) => x^2", 1, 1, 2, "lower=-1, upper=1");
    expectNumbers(`${call}.cost`, [1 / 3], 5e-3);
    expect(getDiagnostics(call)).toMatchObject([{ code: "not-converged" }]);
  });

  it("makes exactly max_iter sweeps with tol=0, each halfway to the best input", () => {
    const call = control("(t, x, u) => -x", "(t, x, u) => (u - 1)^2", 1, 1, 1, "tol=0, max_iter=3");
    expectSolved(call, "[r.residuals, r.u(1)]", [1, 0.5, 0.25, 0.75], 1e-8);
  });

  testProperty(
    "beats constant and perturbed inputs, gains nothing from bounds, and ends with a zero costate",
    `p = rand(1, 3, seed=seed)
     f(t, x, u) = u - p(1)*x - x^3
     cost(t, x, u) = x^2 + (0.2 + p(2))*u^2
     alpha = 0.6 + 0.4*p(3)
     r = fractional_optimal_control(f, cost, 1, alpha, 1, steps=50)
     J(u) = sum([0.5; ones(49, 1); 0.5] .* (fractional_ode((t, x) => f(t, x, u(round(50*t) + 1)), 1, alpha, r.t).x.^2 + (0.2 + p(2))*u.^2))/50
     require abs(J(r.u) - r.cost) < 1e-12
     require r.cost < J(r.u + 0.1*randn(51, 1, seed=seed))
     require r.cost < J(mean(r.u)*ones(51, 1))
     require r.cost < fractional_optimal_control(f, cost, 1, alpha, 1, steps=50, lower=min(r.u)/2).cost
     require r.costate(51) == 0`,
  );

  testProperty(
    "has the Riccati cost at the order 1",
    `A = randn(2, 2, seed=seed)/2
     B = randn(2, 1, seed=seed + 1)
     flow = expm([-A, B*B'; eye(2), A'])
     P = flow(3:4, 1:2) / flow(1:2, 1:2)
     r = fractional_optimal_control((t, x, u) => A*x + B*u, ${SQUARES}, [1; 0], 1, 1)
     require abs(r.cost/P(1, 1) - 1) < 1e-3`,
  );

  const SHORT = control(LAG, SQUARES, 1, 0.8, 1, "max_iter=3");
  const COARSE = control(LAG, SQUARES, 1, 0.3, 2, "steps=10");
  // The state rests at 0, so only the costate is spoilt.
  const STIFF = control("(t, x, u) => u - 25*x", "(t, x, u) => x + u^2", 0, 1, 1, "steps=10, upper=0, lower=0");
  testWarnings([
    [SHORT, "not-converged", /raise max_iter/],
    [COARSE, "not-converged", /half the step moves x/],
    [STIFF, "not-converged", /fastest mode/],
  ]);
  testQuickFixes([SHORT, STIFF].map((call) => `r = ${call}`));

  it.each([
    [control(LAG, SQUARES, 1, 1.2, 1), "argument", /at most 1/],
    [control(LAG, SQUARES, 1, 1, 1, "lower=1, upper=0"), "argument", /lower must not be above upper/],
    [control(LAG, SQUARES, 1, 1, 1, "lower=[0, 0]"), "shape", /lower needs one entry/],
    [control("(t, x, u) => u", SQUARES, "[1; 1]", 1, 1), "shape", /column of 2/],
    [control(LAG, "(t, x, u) => x^2", 1, 1, 1), "numeric", /no minimum in u/],
    [control(LAG, "(t, x, u) => x^2 - u^2", 1, 1, 1, "lower=0"), "numeric", /no minimum in u/],
    [control(LAG, "(t, x, u) => -log(u)", 1, 1, 1), "numeric", /cost or its derivative is not finite at t = 0/],
    [control("(t, x, u) => u - sqrt(x)", SQUARES, 0, 1, 1), "numeric", /f or its derivative is not finite/],
    [control("(t, x, u) => u - 9*x", SQUARES, 1, 0.4, 1), "numeric", /too coarse/],
    [control(LAG, SQUARES, 1, 1, 1, "steps=3e6"), "limit", /steps/],
  ])("refuses %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
