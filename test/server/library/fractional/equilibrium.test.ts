import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../../support/language";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";

describe("equilibria and thresholds", () => {
  // The Brusselator rests at [1; b], with eigenvalues on the unit circle at the angle acos(b/2 − 1).
  testProperty(
    "finds the order at which an oscillating reaction loses stability",
    `b = 0.5 + 3*rand(1, 1, seed=seed)
     f(t, x) = [1 - (b + 1)*x(1) + x(1)^2*x(2); b*x(1) - x(1)^2*x(2)]
     critical = 2/pi*acos(b/2 - 1)
     x = fractional_equilibrium(f, [1.2, 2], 0.7)
     require norm(x - [1; b]) < 1e-10
     require norm(x.jacobian - [b - 1, 1; -b, -1]) < 1e-9
     require norm(abs(x.eigenvalues) - 1) < 1e-9
     require abs(x.critical_order - critical) < 1e-9
     require x.stable == (0.7 < critical)`,
  );

  it("halves the steps with which plain Newton would diverge", () => {
    expectNumbers("fractional_equilibrium((t, x) => -atan(x - 2), 9, 0.5)", [2], 1e-12);
  });

  it("stops at the rounding of a model in large units", () => {
    expect(getDiagnostics("fractional_equilibrium((t, x) => 1e8*(2 - x^2), 1, 1)")).toEqual([]);
  });

  it("calls a centre stable only below the order 1", () => {
    const stableAt = (alpha) =>
      evaluateJson(`fractional_equilibrium((t, x) => [x(2); -x(1)], [1; 1], ${alpha}).stable`);
    expect([stableAt(0.99), stableAt(1)]).toEqual([true, false]);
  });

  testProperty(
    "has a reproduction number below 1 exactly when F - V is stable",
    `F = 0.7*rand(3, 3, seed=seed)
     moves = rand(3, 3, seed=seed + 1)
     V = diag(sum(moves) + 1) - moves
     R0 = reproduction_number(F, V)
     require (R0 < 1) == (max(real(eig(F - V))) < 0)
     require abs(max(real(eig(F/R0 - V)))) < 1e-12`,
    12,
  );

  testProperty(
    "gives the exponents of a power law as its indices",
    `powers = randn(1, 3, seed=seed)
     p = [1e-7, 3, 2e5]
     require norm(sensitivity_index(p => 4*prod(p.^powers), p) - powers) < 1e-9
     require norm(sensitivity_index(p => reproduction_number(prod(p.^powers), 1), p) - powers) < 1e-7`,
  );

  it("gives a zero parameter the index 0", () => {
    expectNumbers("sensitivity_index(p => sqrt(p(1)) + p(2)^3, [0; 2])", [0, 3], 1e-8);
  });

  testWarnings([
    ["fractional_equilibrium((t, x) => 1 + x^2, 0.7, 0.5)", "not-converged", /no equilibrium/],
    ["fractional_equilibrium((t, x) => -x^2, 1, 0.5)", "ill-conditioned", /do not decide stability/],
    ["fractional_equilibrium((t, x) => -x^2, 0, 0.5)", "ill-conditioned", /do not decide stability/],
  ]);
  testQuickFixes(["x = fractional_equilibrium((t, x) => 2 - x^2, 9, 0.5, max_iter=2)"]);

  it.each([
    ["fractional_equilibrium((t, x) => -x, 1, 1.5)", "argument", /at most 1/],
    ["fractional_equilibrium((t, x) => [1 -1; -1 1]*x, [1; 2], 1)", "numeric", /Jacobian is singular/],
    ["reproduction_number(eye(2), [0.1 -0.3; -0.1 0.3])", "numeric", /V is singular/],
    ["reproduction_number(eye(2), 1)", "shape", /of one size/],
    ["sensitivity_index(p => p - 1, 1)", "numeric", /which is 0/],
    ["sensitivity_index(p => 1 + sqrt(p - 1), 1)", "numeric", /no finite derivative/],
  ])("refuses %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
