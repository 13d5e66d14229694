import { expect, it } from "vitest";
import { evaluateValue } from "../../support/language";
import { testProperty, testQuickFixes, testWarnings } from "../../support/properties";
import { testValues, testErrors } from "../../support/tables";

const BOWL = "R = randn(4, 4, seed=seed); Q = R'*R + eye(4); c = randn(1, 4, seed=seed + 1); f(x) = (x - c)*Q*(x - c)'";

testProperty(
  "a convex quadratic is solved with every source of the gradient",
  `${BOWL}
   a = minimize(f, x0=[5, -5, 0, 1])
   require norm(a - c) < 1e-6 and a.cost == f(a) and diff(a.costs) <= 0 and eig(a.hessian) > 0
   require [norm(minimize(f, x0=1:4, gradient=g) - c) for g in {"differences", x => 2*Q*(x - c)'}] < 1e-6`,
);

testProperty(
  "the cost is asked for only within the bounds, and no descent is left there",
  `${BOWL}
   x = minimize(x => if abs(x) <= 0.5 then f(x) else "outside", -0.5, 0.5, x0=1:4, gradient="differences", tol=1e-5)
   require x.converged and abs(max(-0.5, min(0.5, x - x.gradient)) - x) <= 1e-5
   h = minimize(f, -3*ones(1, 4), 3, method="de-bfgs", generations=2, seed=seed)
   require h.cost <= h.start_cost and h.evaluations > 90`,
);

testValues([['minimize(x => sum((x - 1).^2), -9, 9, x0=[1, 1], method="de-bfgs", generations=1).start', "[1, 1]"]]);

it("names the function that made it take differences", () => {
  const { notes } = evaluateValue("minimize(k => (dcgain(tf(k, [1, 2])) - 1)^2, x0=1)").presentation;
  expect(notes.join()).toMatch(/differences.*tf cannot be differentiated/);
});

testQuickFixes(["x = minimize(x => 100*(x(2) - x(1)^2)^2 + (1 - x(1))^2, x0=[-1.2, 1], max_iter=3)"]);
testWarnings([["minimize(x => sum(x.^2), x0=[1, 2], gradient=x => -x)", "not-converged", /no further descent/]]);
testErrors([
  ['minimize(abs, 0, 1, method="bfgs")', "argument", /starting point x0/],
  ["minimize(x => 1/x, x0=0)", "numeric", /not finite at x0/],
  ["minimize(norm, x0=[1, 2], gradient=x => 1)", "shape", /2 real numbers/],
]);
