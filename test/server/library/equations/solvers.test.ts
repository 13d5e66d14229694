import { describe } from "vitest";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

describe("fzero", () => {
  // The calls in an iteration, and the least factor by which it shrinks the bracket.
  for (const [method, calls, shrinking] of [
    ["brent", 1, 1],
    ["bisection", 1, 2],
    ["trisection", 2, 3],
    ["false-position", 1, 1],
    ["bisection-false-position", 2, 2],
    ["trisection-false-position", 3, 3],
  ]) {
    testProperty(
      `${method} keeps a change of sign, whatever the sign of f`,
      `c = 2 + rand(1, seed=seed); f(x) = exp(x) - c
       x = fzero(f, 0, 2, method="${method}", tol=0, max_iter=3)
       require x.history == fzero(t => -f(t), [2, 0], method="${method}", tol=0, max_iter=3).history
       require prod(f(x.bracket)) < 0 and diff(x.bracket) <= 2.000001/${shrinking}^2 and x.evaluations == 2 + 3*${calls}
       require abs(fzero(f, 0, 2, method="${method}") - log(c)) < 1e-14`,
    );
  }
  testValues([
    ['[fzero(x => x^2 - 2, 1, method="newton"), fzero(x => x^2 - 2, 1, 2, method="secant")]', "sqrt([2, 2])"],
    ['fzero(k => dcgain(k/(s + k + 1)) - 0.5, 0.5, method="newton")', "1"],
    ["[fzero(log, 0, 3), fzero(x => log(x) - 3, 1), fzero(x => x, 0, 1).iterations]", "[1, exp(3), 0]"],
    ["[fzero(x => 1e-20*(x^2 - 1), 0, 3), fzero(x => 1e-20*(x - 1), 0, 3, tol=1e-14)]", "[1, 0]"],
  ]);
  testQuickFixes(['x = fzero(x => x^10 - 1, 0, 1.3, method="false-position", max_iter=20)']);
  testWarnings([["fzero(x => floor(x) - 0.5, 0, 3)", "ill-conditioned", /jumps from -0.5 to 0.5 at 1/]]);
  testErrors([
    ["fzero(x => x^2 + 1, -1, 2)", "argument", /f\(-1\) = 2, f\(2\) = 5/],
    ["fzero(tan, 1, 2)", "numeric", /pole/],
    ['fzero(x => 1/x, -1, 1, method="bisection")', "numeric", /pole/],
    ["fzero(sqrt, -1, 1)", "numeric", /at -1/],
    ["fzero(x => 0/0, -1, 1)", "numeric", /NaN at -1/],
    ['fzero(x => x^2 + 1, 0, method="newton")', "numeric", /zero derivative at 0/],
    ["jacobian(c => fzero(x => x - c, 0, 2), 1)", "argument", /fzero cannot be differentiated/],
  ]);
});

describe("extrapolation", () => {
  for (const method of ["rre", "mpe", "mmpe"]) {
    testProperty(
      `${method} removes geometric modes, and solves a complex iteration that diverges`,
      `V = randn(6, 3, seed=seed); S = V*[r^j for r in [1, 0.5i, -1.5] for j in 0:5]
       t = extrapolate(S, method="${method}")
       require norm(t - V(:, 1)) < 1e-10 and t.order == 2
       A = randn(6, 6, seed=seed + 1) + 1i*eye(6); b = V(:, 1); g(x) = x + b - A*x
       u = extrapolate([0*b, b, g(b), g(g(b))], method="${method}")
       require abs(u.residual - norm(b - A*u)) < 1e-9 and abs(sum(u.weights) - 1) < 1e-12
       require extrapolate([0*b, b, g(b), g(g(b))]).residual <= u.residual
       require norm(fixed_point(g, b, method="${method}", tol=1e-11) - A\\b) < 1e-8`,
    );
  }
  testValues([["fixed_point(cos, [1, 2], warmup=2, order=1, tol=0, max_iter=2).evaluations", "9"]]);
  testQuickFixes(["x = fixed_point(cos, 1, max_iter=2)"]);
  testWarnings([["fixed_point(x => exp(x)^9, 9)", "not-converged", /not finite/]]);
  testErrors([
    ['extrapolate([0 1 2; 0 0 1], method="mpe")', "numeric", /does not exist/],
    ["extrapolate([1, 2])", "argument", /at least 3 terms/],
    ['extrapolate(eye(4), method="mmpe", y=ones(4, 1))', "shape", /at least 2 columns/],
    ["fixed_point(x => x(1:3), ones(4, 1))", "shape", /3 values for 4 unknowns/],
  ]);
});
