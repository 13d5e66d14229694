import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError } from "../../../support/language";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";

const of = (body) => `(t, x, xd, left, right) => ${body}`;
const minimum = (L, rest) => `fractional_variational(${of(L)}, ${rest})`;

describe("fractional_variational", () => {
  it.each([
    ["a catenoid", "x*sqrt(1 + left^2)", "0, 1, start=cosh(0.5), finish=cosh(0.5)", (1 + Math.sinh(1)) / 2, 1e-10],
    ["a free end", "x^2 + left^2", "0, 1, start=1", Math.tanh(1), 1e-10],
    ["a free start", "x^2 + right^2", "0, 1, finish=1", Math.tanh(1), 1e-10],
    ["a loaded beam", "left^2 - 48*x", "0, 1, start=0, finish=0, alpha=2", -4.8, 1e-10],
    ["a string's lowest mode", "left^2", `0, pi, start=0, finish=0, constraint=${of("x^2")}, level=1`, 1, 1e-9],
    ["a straight line in log t", "left^2/t", "1, exp(2), start=0, finish=1, kernel=log", 0.5, 1e-10],
    ["no freedom", "left^2", "0, 1, start=0, finish=2, degree=1", 4, 1e-12],
    // A polynomial cannot start vertically, as the cycloid does.
    ["the brachistochrone", "sqrt((1 + left^2)/x)", "0, pi/2, start=0, finish=1", Math.PI, 3e-3],
  ])("solves %s", (_, L, rest, cost, relative) => {
    expect(getDiagnostics(minimum(L, rest))).toEqual([]);
    expectNumbers(`${minimum(L, rest)}.cost`, [cost], relative);
  });

  it("does not depend on the curve's unit", () => {
    const [small, plain] = [1e-5, 1].map((end) => minimum("left^4", `0, 1, start=0, finish=${end}, alpha=0.8`));
    expectNumbers(`${small}.cost / ${plain}.cost`, [1e-20], 1e-7);
  });

  testProperty(
    "recovers a curve from its derivative and its past",
    `alpha = rand(1, 1, seed=seed)
     L = ${of("(left - 6*t^(3 - alpha)/gamma(4 - alpha))^2 + (xd - (t - 0.4)^3)^2")}
     r = fractional_variational(L, 0, 1, alpha=alpha, delay=0.4, history=t => t^3)
     require r.cost < 1e-16
     require norm(r.x - r.t.^3) < 1e-7`,
  );

  testProperty(
    "costs no more at a higher degree",
    `p = rand(1, 2, seed=seed)
     J(n) = ${minimum("left^2 + p(1)*right^2 + x^4", "0, 1, start=0, finish=1, alpha=0.5 + p(2)/2, degree=n")}.cost
     require J(8) <= J(5) and J(5) <= J(2)`,
  );

  const SHORT = minimum("left^4 + x^2", "0, 1, start=1, finish=3, max_iter=1");
  testWarnings([[SHORT, "not-converged", /raise max_iter/]]);
  testQuickFixes([`r = ${SHORT}`]);

  it.each([
    [minimum("x", "0, 1, start=0"), "numeric", /no minimum/],
    [minimum("left^2 - 20*x^2", "0, 1, start=0, finish=0"), "numeric", /no minimum/],
    [minimum("left^2", `0, 1, constraint=${of("x^2")}, level=-1`), "numeric", /no curve/],
    [minimum("xd^2", "0, 1, delay=0.5"), "argument", /needs history/],
    [minimum("x^2", "0, 1, level=1"), "argument", /goes with constraint/],
    [minimum("x^2", "0, 1, kernel=t => -t"), "argument", /increasing/],
    [minimum("x^2", "1, 0"), "argument", /greater than a/],
  ])("refuses %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
