import { afterEach, describe, expect, test } from "vitest";
import { DEFAULT_LIMITS, limits } from "../../../../server/core/base/limits";
import { getFirstError, evaluateJson } from "../../../support/language";
import { PENDULUM, createRodSource, createScalarModelSource, TANKS } from "../../../support/nonlinear-models";
import { testProperty } from "../../../support/properties";

const RANDOM = `A = randn(3, 3, seed=seed) - 4*eye(3)
B = randn(3, 2, seed=seed + 1)
C = randn(2, 3, seed=seed + 2)`;
const CURVED = `${RANDOM}
model M { states x(3); inputs u(2); outputs y = C*sin(x); der(x) = A*x + B*u + x .* flipud(x) - x.^3 }`;

describe("properties", () => {
  testProperty(
    "a linear model through the integrator agrees with the linear lsim",
    `${RANDOM}
model M { states x(3); inputs u(2); outputs y = C*x; der(x) = A*max(x, -1e6) + B*u }
t = 0:0.2:2
u = randn(11, 2, seed=seed)
r = lsim(M, u, t, x0=[1; 0; -1])
require r.steps > 10
require norm(r.y - lsim(ss(A, B, C, 0), u, t, [1; 0; -1]).y) < 1e-5`,
  );

  testProperty(
    "finer times do not change a step response",
    `${CURVED}
require norm(step(M, t=0:1:3).y - step(M, t=0:0.01:3).y(1:100:end, :)) < 1e-5`,
  );

  testProperty(
    "a model started at its trim stays there",
    `${CURVED}
op = trim(M, u=[0.3; -0.2])
require op.converged and norm(initial(M, op.x, t=[0, 5], u0=op.u).x(2, :)' - op.x) < 1e-8`,
  );

  testProperty(
    "small steps tend to the linearisation's",
    `${CURVED}
t = 0:0.5:3
gap(a) = norm(step(M, t=t, amplitude=a, tol=1e-9, abs_tol=1e-14).y/a - step(linearize(M)(:, 1), t).y)
require gap(1e-3) < 0.12*gap(1e-2) and gap(1e-3) < 1e-3`,
  );

  testProperty(
    "a vector state is the same as its equations one by one",
    `k = 1 + rand(1, 1, seed=seed)
model V { states x(2); inputs u; der(x) = [-2, 1; 1, -2]*x - k*x.^3 + u }
model S { states a, b; inputs u; der(a) = -2*a + b - k*a^3 + u; der(b) = a - 2*b - k*b^3 + u }
require norm(step(V, t=0:3, x0=[1; 0]).x - step(S, t=0:3, x0=[1; 0]).x) < 1e-10
require norm(linearize(V, trim(V, u=1)).A - linearize(S, trim(S, u=1)).A) < 1e-12`,
  );
});

describe("closed forms", () => {
  test.each([
    [
      "a logistic curve",
      `${createScalarModelSource("x*(1 - x)")}\ninitial(M, 0.1, t=[0, 3]).y(2)`,
      1 / (1 + 9 * Math.exp(-3)),
    ],
    [
      "a step from rest",
      `${createScalarModelSource("u - x^2")}\nstep(M, t=[0, 1], amplitude=4).y(2)`,
      2 * Math.tanh(2),
    ],
    [
      "a switch",
      `${createScalarModelSource("if x < 1 then 1 else 2 - x")}\ninitial(M, 0, t=[0, 2]).y(2)`,
      2 - Math.exp(-1),
    ],
    ["a tank that starts empty", `${TANKS}\nstep(M, t=[0, 500]).y(2)`, 6.25],
    [
      "a function as input",
      `${createScalarModelSource("u*x")}\nlsim(M, t => cos(t), [0, 2], x0=1).y(2)`,
      Math.exp(Math.sin(2)),
    ],
    ["a map", "model M { states x; sample 0.5; next(x) = x^2 }\ninitial(M, 2, t=0:0.5:1.5).y(end)", 256],
  ])("%s", (_, source, expected) => {
    expect(evaluateJson(source) / expected).toBeCloseTo(1, 4);
  });

  test("stiff kinetics take few steps", () => {
    const { y, steps } = evaluateJson(`model M {
      states a, b, c
      outputs a
      der(a) = -0.04*a + 1e4*b*c
      der(b) = 0.04*a - 1e4*b*c - 3e7*b^2
      der(c) = 3e7*b^2
    }\ninitial(M, [1; 0; 0], t=[0, 40, 4e5])`);
    expect(y.flat()).toEqual([1, 0.71582707, 0.00493827].map((value) => expect.closeTo(value, 6)));
    expect(steps).toBeLessThan(150);
  });

  test("stepinfo finds crossings between the times", () => {
    const rise = evaluateJson(`${createScalarModelSource("u - x^2")}\nstepinfo(step(M, t=[0, 20])).rise_time`);
    expect(rise).toBeCloseTo(Math.atanh(0.9) - Math.atanh(0.1), 4);
  });
});

describe("large models", () => {
  afterEach(() => Object.assign(limits, DEFAULT_LIMITS));

  test("the sparse factors agree with the dense ones", () => {
    const spelled = (term) =>
      `model M { states x(60); inputs q; der(x) = 3721*tridiag(60, 1, -2, 1)*x - 5*x.^3 + q${term} }
      step(M, t=[0, 0.1], amplitude=100).y(2, 30)`;
    expect(evaluateJson(spelled(""))).toBeCloseTo(evaluateJson(spelled(" + 1e-30*sum(x)")), 8);
  });

  test("a Jacobian that does not fit is used through its products", () => {
    const source = `model M { states x(300); inputs u; outputs y = mean(x)
      der(x) = -(1:300)' .* x - x.^3 + 0.5*mean(x) + u }
      [step(M, t=[0, 1]).y(2), trim(M, u=1).y, trim(M, y=0.1).u]`;
    const [held] = evaluateJson(source);
    limits.matrixElements = 30_000;
    expect(evaluateJson(source)).toEqual([held.map((value) => expect.closeTo(value, 7))]);
    expect(getFirstError(`${source.replace(/\[step.*/, "")}linearize(M)`).message).toMatch(
      /Jacobian.*too many nonzeros/,
    );
  });
});

describe("periodic_state", () => {
  test("needs few periods where the transient takes thousands", () => {
    const [[x, periods]] = evaluateJson(
      `${createScalarModelSource("u - 0.001*max(x, -1e6)")}\np = periodic_state(M, t => 1 + sin(t), [0, 2*pi])\n[p, p.periods]`,
    );
    expect(x).toBeCloseTo(1000 - 1 / (1 + 1e-6), 2);
    expect(periods).toBeLessThan(10);
  });

  test("starts a response that repeats", () => {
    const source = `${PENDULUM}\nu(t) = 3*sin(2*t)\nx = periodic_state(M, u, [0, pi])
      norm(lsim(M, u, [0, 3*pi], x0=x, tol=1e-9).x(2, :)' - x)/norm(x)`;
    expect(evaluateJson(source)).toBeLessThan(1e-5);
  });

  test("serves a discrete linear system", () => {
    expect(evaluateJson("periodic_state(ss(0.5, 1, 1, 0, dt=1), [1, 0, 1], 0:2)")).toBeCloseTo(2 / 3, 9);
  });
});

describe("connections", () => {
  testProperty(
    "linearising a loop is closing it around the linearisation",
    `${CURVED}
K = ss(-1, [1, 0.5], [0.2; 0.1], 0.1*eye(2))
gap(N, L) = norm(evalfr(linearize(N), 2i) - evalfr(L, 2i))
G = linearize(M)
require gap(feedback(M*K, eye(2)), feedback(G*K, eye(2))) < 1e-12
require gap(feedback(K, M, 1), feedback(K, G, 1)) < 1e-12
require gap(K*M - K, K*G - K) < 1e-12 and gap(-M(2, 1)/2, -G(2, 1)/2) < 1e-12`,
    3,
  );

  test("a loop moves as its equations do", () => {
    const source = `${PENDULUM}
      model L { states a, w, i; inputs r; outputs a
        der(a) = w; der(w) = 2*(r - a) + i - 9.81*sin(a) - 0.5*w; der(i) = r - a }
      norm(step(feedback(M*(2 + 1/s), 1), t=0:5).y - step(L, t=0:5).y)`;
    expect(evaluateJson(source)).toBeLessThan(1e-5);
  });
});

test.each([
  [`${createScalarModelSource("x^2")}\ninitial(M, 1, 2)`, "numeric", /the solution blows up near t = 1$/],
  [`${createScalarModelSource("exp(x)")}\ninitial(M, 0, 2)`, "numeric", /blows up near t = 1$/],
  ["model M { states x; sample 1; next(x) = x^2 }\ninitial(M, 2, 20)", "numeric", /blows up near t = 9$/],
  [
    `${createScalarModelSource("-1 - sqrt(x)")}\ninitial(M, 1, 2)`,
    "numeric",
    /sqrt of a negative number in der\(x\) near t = 0\.61/,
  ],
  [`${createScalarModelSource("1/x")}\nstep(M)`, "numeric", /division by zero in der\(x\) at the start/],
  ["model M { states x(20); der(x) = diff(x).^2 }", "shape", /der\(x\) has 19 rows but x has 20/],
  [`${createRodSource(5)}\nstep(M, x0=[1, 2])`, "shape", /5 states, but x0 has 2 values/],
  [`${PENDULUM}\nstep(M, input="torq")`, "argument", /no input "torq".*"torque"/],
  ["model M { states x; sample 1; next(x) = x^2 }\ninitial(M, 1, t=[0, 2])", "argument", /consecutive multiples/],
  ["model M { states x; inputs u; outputs y = u*x; der(x) = u }\nfeedback(M, 1)", "argument", /loop is algebraic/],
  [`${PENDULUM}\nperiodic_state(M, 1, [0])`, "argument", /both ends of a period/],
])("%s is refused", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});
