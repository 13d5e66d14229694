import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../../support/language";
import { testProperty, testWarnings } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";

describe("fractional_series", () => {
  testProperty(
    "is the Mittag-Leffler series of a linear model",
    `A = randn(3, 3, seed=seed)
     alpha = 0.1 + 0.9*rand(1, 1, seed=seed)
     x0 = [1; 2; 3]
     r = fractional_series(A, x0, alpha)
     require norm(r.powers - alpha*(0:3)) < 1e-14
     require norm(r.coefficients - [x0, A*x0, A^2*x0, A^3*x0]*diag(1./gamma(alpha*(0:3) + 1))) < 1e-11`,
  );

  testProperty(
    "agrees with a simulation at early times",
    `A = randn(2, 2, seed=seed)/2
     H = randn(2, 4, seed=seed + 1)/2
     alpha = 0.7 + 0.3*rand(1, 1, seed=seed)
     r = fractional_series(A, [0.5; -0.2], alpha, terms=20, quadratic=H, source=[0.3; 1], t=0.05)
     x = fractional_ode((t, x) => A*x + H*kron(x, x) + [0.3; 1], [0.5; -0.2], alpha, linspace(0, 0.05, 201)).x
     require norm(r.x - x(201, :)) < 1e-6`,
  );

  testProperty(
    "gives the published corrections of the Fornberg–Whitham wave",
    `a = 0.7 + 0.3*rand(1, 1, seed=seed)
     term(p) = 0.4^p/gamma(p + 1)
     third = -term(3*a - 2)/32 + term(3*a - 1)/8 - term(3*a)/8
     r = fractional_series(-0.5, 1, a, rate=0.25, t=0.4)
     require abs(r.x - (1 - term(a)/2 - term(2*a - 1)/8 + term(2*a)/4 + third)) < 1e-14
     require abs(r.last_term - abs(third)) < 1e-14`,
  );

  it("tends to the exact solution at the order 1", () => {
    expectNumbers("fractional_series(0, 1, 1, terms=5, quadratic=-1).coefficients", [1, -1, 1, -1, 1, -1], 1e-13);
    expectNumbers("fractional_series(-0.5, 1, 1, terms=40, rate=0.25, t=1).x", [Math.exp(-2 / 3)], 1e-13);
  });

  it("drops zero terms, and keeps a row for each time", () => {
    expect(evaluateJson("fractional_series(0, 0, 1, terms=6, quadratic=-1, source=1).powers")).toEqual([[1, 3, 5]]);
    expect(evaluateJson("size(fractional_series(-eye(2), [1, 2], 1, t=[0, 0.1, 0.2]).x)")).toEqual([[3, 2]]);
  });

  it.each([
    "fractional_series(0, 0, 1, terms=7, quadratic=-1, source=1, t=0.5)",
    "fractional_series(-0.5, 1, 1, rate=0.25, t=1)",
  ])("sees no growth after a correction that vanishes: %s", (source) => {
    expect(getDiagnostics(source)).toEqual([]);
  });

  testWarnings([
    ["fractional_series(-1, 1, 0.5, t=5)", "not-converged", /still grows at t = 5/],
    ["fractional_series(-1, 1, 1, terms=150, t=40)", "ill-conditioned", /cancel/],
  ]);

  it.each([
    ["fractional_series(-0.5, 1, 0.4, rate=0.25)", "numeric", /term 2 is unbounded/],
    ["fractional_series(-0.5, 1, 0.5, rate=0.25)", "numeric", /term 3 is unbounded/],
    ["fractional_series(-0.5, 1, 0.75, terms=5, rate=0.25)", "numeric", /term 5 is unbounded/],
    ["fractional_series(eye(2), [1; 2], 1, quadratic=eye(2))", "shape", /2×4/],
    ["fractional_series(1, 1, 1.1)", "argument", /at most 1/],
    ["fractional_series(1, 1, 1, t=-1)", "argument", /0 or more/],
  ])("refuses %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
