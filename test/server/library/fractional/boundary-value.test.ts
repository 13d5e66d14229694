import { describe, expect, it } from "vitest";
import { getFirstError, evaluateJson, evaluateValue } from "../../../support/language";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";
import { getPresentation } from "../../../../server/runtime/values";

describe("fractional_bvp and hyers_ulam", () => {
  testProperty(
    "has the closed forms of a start from rest",
    `p = rand(1, 2, seed=seed)
     alpha = 4*p(1)
     T = 0.5 + p(2)
     eta = zeros(1, ceil(alpha))
     t = T*[0; 0.37; 1]
     require norm(fractional_bvp((t, v, d) => 3, alpha, eta, t, T).x - 3*t.^alpha/gamma(alpha + 1)) < 1e-12
     require norm(hyers_ulam(alpha, eta, 0, 0, T).gain - T^ceil(alpha)/gamma(alpha + 1)) < 1e-12`,
  );

  testProperty(
    "meets the end conditions of a whole order",
    `eta = rand(1, 3, seed=seed) - 0.7
     t = linspace(0, 2, 9)'
     v = ([t.^3, t.^2, t, t.^0] \\ fractional_bvp((t, v, d) => 1, 3, eta, t, 2).x)'
     miss(p, ratio) = abs(polyval(p, 0) - ratio*polyval(p, 2))
     require miss(v, eta(1)) + miss(polyder(v), eta(2)) + miss(polyder(polyder(v)), eta(3)) < 1e-10`,
  );

  testProperty(
    "converges geometrically where the solution is unique, and a residual moves it by no more than the bound",
    `p = rand(1, 4, seed=seed)/2
     solve(e) = fractional_bvp((t, v, d) => [p(1)*sin(v(2)) + p(3)*d(1); p(2)*v(1) + p(4)*d(2)] + e, [1.5, 2], {[0, -1], [-1, 0.3]}, 0:0.1:1, steps=40)
     h = hyers_ulam([1.5, 2], {[0, -1], [-1, 0.3]}, p(1:2), p(3:4))
     r = solve(1)
     require h.unique and r.converged
     require r.residuals(10) < 0.8^9*r.residuals(1)
     require sum(max(abs(solve(1.01).x - r.x))) <= 0.01*h.bound`,
  );

  it("agrees with SciPy's solve_bvp on a nonlinear equation", () => {
    const source = "fractional_bvp((t, v, d) => cos(t) + sin(v)/2, 2, [-1, 0.3], [0, 0.6, 1.5], 1.5).x";
    expectNumbers(source, [-0.66701372, -0.30555529, 0.66701372], 2e-6);
  });

  it("relaxes as the Mittag-Leffler function does", () => {
    expectNumbers("fractional_bvp((t, v, d) => 1 - v, 0.5, 0, 1).x + mittag_leffler(-1, 0.5)", [1], 2e-5);
  });

  it("takes a column of eta as one for each equation, and may be infinite at 0", () => {
    const call = "fractional_bvp((t, v, d) => [1; 1], [0.5, 1], [0.5; -1], [0, 1])";
    expect(evaluateJson(`${call}.x(1, 1)`)).toBe("Inf");
    expectNumbers(`${call}.x(2, :)`, [3 / Math.sqrt(Math.PI), 0.5]);
    expectNumbers("fractional_bvp((t, v, d) => 2, 2, [0; 0], 1).x", [1]);
  });

  it("has a bound that a residual attains, where the published constant is too small", () => {
    const moved = "sum(fractional_bvp((t, v, d) => d/2 + 1, [4, 4], [0, 0, 0, 0], 1).x)";
    const h = "hyers_ulam(4, [0, 0, 0, 0], 0, 0.5)";
    expectNumbers(`[${moved}, ${h}.bound, ${h}.constant]`, [1 / 6, 1 / 6, 4 / 47]);
    expect(getPresentation(evaluateValue(h)).notes).toEqual([expect.stringMatching(/understate/)]);
  });

  it("has no bound without a contraction, or for a solution that is unbounded at 0", () => {
    const lost = { unique: false, stable: false, constant: "Inf", bound: "Inf" };
    expect(evaluateJson("hyers_ulam(1, 0, 2, 0)")).toMatchObject(lost);
    expect(evaluateJson("hyers_ulam(4, [0, 0, 0, 0], 1, 1.5)")).toMatchObject({ unique: false, bound: "Inf" });
    const singular = "hyers_ulam(10/3, [1/2, 1/3, -1, -1], 1/16, 1/16)";
    expect(evaluateJson(singular)).toMatchObject({ unique: true, stable: true, bound: "Inf" });
    expect(getPresentation(evaluateValue(singular)).notes).toEqual([expect.stringMatching(/guide only/)]);
  });

  testWarnings([["fractional_bvp((t, v, d) => 1 + 2*d, 0.5, 0, 1)", "not-converged", /not a contraction/]]);
  testQuickFixes(["r = fractional_bvp((t, v, d) => 1 + d/2, 0.5, 0, 1, max_iter=5)"]);

  it.each([
    ["fractional_bvp((t, v, d) => 1, 2, [0, 1], 1)", "argument", /differ from 1/],
    ["fractional_bvp((t, v, d) => 1, 3.3, [0, 0], 1)", "shape", /3.3 needs 4 values/],
    ["fractional_bvp((t, v, d) => 1, 1, [], 1)", "shape", /eta/],
    ["fractional_bvp((t, v, d) => 1, [1, 1], 0, 1)", "shape", /column of 2/],
    ["fractional_bvp((t, v, d) => 1, 1, 0, 2)", "argument", /between 0 and the horizon/],
    ["fractional_bvp((t, v, d) => 1/v, 1, 0, 1)", "numeric", /not finite/],
    ["hyers_ulam([1, 1, 1], 0, 1, 0)", "shape", /2 equations/],
    ["hyers_ulam(1, 0, -1, 0)", "argument", /0 or more/],
  ])("refuses %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
