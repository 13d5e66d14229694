// No default stopping test may depend on units: each problem is solved with its variables and values rescaled.
import { describe } from "vitest";
import { testProperty, testWarnings } from "../../support/properties";
import { testValues, testErrors } from "../../support/tables";

/** Three units between 1e-12 and 1e12, and a coefficient between 1 and 2. */
const UNITS =
  "r = rand(4, 1, seed=seed); a = 10^(24*r(1) - 12); b = 10^(24*r(2) - 12); k = 10^(24*r(3) - 12); c = 1 + r(4)";

describe("fzero", () => {
  for (const method of ["brent", "bisection", "trisection", "trisection-false-position"]) {
    testProperty(
      `${method} finds the root of a function that has decayed at an end of the bracket`,
      `${UNITS}
       require [abs(fzero(t => k*(exp(-t/a) - 2*c*exp(-2*t/a)), 0, T*a, method="${method}")/a - log(2*c)) for T in [5, 50, 2000]] < 1e-12
       require [abs(fzero(x => k*(x/a - c)*exp(-(x/a)^2), -T*a, T*a, method="${method}")/a - c) for T in [9, 40]] < 1e-12
       require fzero(x => k*(x/a)^3, -a, c*a, method="${method}") == 0`,
    );
  }
  testProperty(
    "the open methods find simple and double roots",
    `${UNITS}
     f(x) = k*((x/a)^2 - c); g(x) = k*((x/a)^2 - 2*c*x/a + c^2)
     require abs([fzero(f, 3*a, method="newton"), fzero(f, 3*a, 4*a, method="secant"), fzero(f, a)]/a - sqrt(c)) < 1e-12
     require abs(fzero(x => dcgain(tf(f(x), 1)), 3*a, method="newton")/a - sqrt(c)) < 1e-12
     x = fzero(g, 3*a, method="newton")
     require x.converged and abs(x/a - c) < 1e-6 and fzero(x => k*x^2, a, method="newton") == 0`,
  );
  testValues([["[fzero(sin, 0.5, pi), 1e20*fzero(x => x - 1e-20, 0, 1)]", "[pi, 1]"]]);
  testWarnings([
    ['fzero(x => 1/(x - 1.3), 1, 2, method="secant")', "not-converged", /no root/],
    ['fzero(x => x*exp(-x), 2, method="newton")', "not-converged", /no root/],
    ['fzero(t => exp(-t) - 2*exp(-2*t), 0, 50, method="secant")', "not-converged", /no root/],
  ]);
  testErrors([
    ["fzero(x => exp(-x), 1)", "numeric", /underflows/],
    ["fzero(x => 1e-20*(x^2 + 1), -1, 2)", "argument", /same sign/],
  ]);
});

describe("minimize", () => {
  for (const gradient of ["", ', gradient="differences"']) {
    testProperty(
      `BFGS reaches the minimum in any units${gradient}`,
      `${UNITS}
       f(x) = k*(100*(x(2)/b - (x(1)/a)^2)^2 + (c - x(1)/a)^2)
       x = minimize(f, x0=[-1.2*a, b]${gradient})
       require x.converged and abs(x./[a, b] - [c, c^2]) < 1e-5
       y = minimize(x => k*(1 + (x(1)/a - c)^2 + (x(2)/b + x(1)/a)^2), x0=[0, 0]${gradient})
       require y.converged and abs(y./[a, b] - [c, -c]) < 1e-5
       w = minimize(x => k*((x(1)/a)^4 + (x(2)/b)^2), x0=[a, c*b]${gradient})
       require w.converged and abs(w./[a, b]) < 1e-5
       v = minimize(x => k*(x/a - c)^2, x0=1${gradient})
       require v.converged and abs(v/a - c) < 1e-5`,
      12,
    );
  }
  testValues([["abs(minimize(x => (x^2 - 1)^2, x0=0))", "1"]]);
  testWarnings([["minimize(exp, x0=0)", "not-converged", /not converged/]]);
});

describe("fixed_point", () => {
  testProperty(
    "solves each entry in its own unit",
    `${UNITS}
     g(x) = [a*cos(x(2)/b); b*sin(x(1)/a)/c]
     x = fixed_point(g, [0; 0])
     require x.converged and abs(g(x) - x)./[a; b] < 1e-7
     require abs(fixed_point(x => x/2 + a, a/10)/a - 2) < 1e-7 and fixed_point(x => a*sin(x/a)/(1 + c), a) == 0`,
    12,
  );
});

describe("nonlinear models", () => {
  const MODEL = `${UNITS}
    model M {
      states x, v
      inputs u
      outputs y
      der(x) = a*(u - x/a - (x/a)^3)
      der(v) = b*(x/a - v/b)
      y = v/b
    }
    model N {
      states x, v
      inputs u
      der(x) = u - x - x^3
      der(v) = x - v
      outputs y
      y = v
    }`;
  testProperty(
    "trim and simulation give the result of the normalized model",
    `${MODEL}
     op = trim(M, u=c + c^3)
     require op.converged and abs(op.x./[a; b] - c) < 1e-9
     require abs(trim(M, y=c).u - c - c^3) < 1e-8 and abs(trim(M, u=0, x0=[a; b]).x./[a; b]) < 1e-9
     require abs(step(M, [0, 2, 5], amplitude=c).y - step(N, [0, 2, 5], amplitude=c).y) < 1e-4
     require abs(periodic_state(M, t => c + sin(t), [0, 2*pi])./[a; b] - periodic_state(N, t => c + sin(t), [0, 2*pi])) < 1e-4`,
  );
  testProperty(
    "lsim follows a pulse between the output times",
    `r = rand(2, 1, seed=seed); t0 = 1 + 7*r(1); width = 10^(-1 - 2*r(2))
     model M {
       states x
       inputs u
       outputs y
       der(x) = u/(1 + x^2)
       y = x + x^3/3
     }
     require abs(lsim(M, t => if t > t0 and t < t0 + width then 1/width else 0, [0, 10]).y(end) - 1) < 1e-4
     require abs(lsim(M, t => exp(-((t - t0)/width)^2)/width, [0, 10]).y(end) - sqrt(pi)) < 1e-3`,
  );
});

describe("fractional equations", () => {
  testProperty(
    "the equilibrium, the boundary-value problem and the optimal control scale with their units",
    `${UNITS}
     x = fractional_equilibrium((t, x) => [k*(c - (x(1)/a)^2); x(1)/a - (x(2)/b)^3], [3*a; 2*b], 0.8)
     require x.converged and abs(x./[a; b] - [c^(1/2); c^(1/6)]) < 1e-10
     solve(unit) = fractional_bvp((t, v, d) => unit*cos(v/unit)/2, 1.5, [0, 0], 1, steps=20).x/unit
     require abs(solve(a) - solve(1)) < 1e-8
     control(p, q, w) = fractional_optimal_control((t, x, u) => p*(u/q - x/p), (t, x, u) => w*((x/p - c)^4 + (u/q)^2), 0, 0.9, 1, steps=20).cost/w
     require abs(control(a, b, k)/control(1, 1, 1) - 1) < 1e-5`,
    4,
  );
  testProperty(
    "the variational minimum scales with its units",
    `${UNITS}
     fixed = fractional_variational((t, x, xd, left, right) => k*((x/a)^2 + (b*left/a)^2), 0, b, start=0, finish=a, degree=5)
     require abs(fixed.cost/(k*b)*tanh(1) - 1) < 1e-6
     free = fractional_variational((t, x, xd, left, right) => k*cosh(x/a - c), 0, 1, degree=2)
     require abs(free.x/a - c) < 1e-5`,
    4,
  );
  testErrors(
    [
      "exp(x)",
      "1 + exp(-1e9*x)",
      "1e-20*exp(x/1e6) + 1e-32*left^2",
      "exp(x) + (left - 1)^2",
      "tanh(x)",
      "1/(1 + (x - 1)^2)",
    ].map((cost) => [
      `fractional_variational((t, x, xd, left, right) => ${cost}, 0, 1, degree=3)`,
      "numeric",
      /no minimum/,
    ]),
  );
  testValues([["fractional_variational((t, x, xd, left, right) => 1 + max(0, 1 - x)^4, 0, 1, degree=2).cost", "1"]]);
});
