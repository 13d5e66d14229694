import { describe, expect, test } from "vitest";
import * as ssm from "../../../../server/api/index";
import { getFirstError, evaluateJson, evaluateValue } from "../../../support/language";
import { PENDULUM, createRodSource, createScalarModelSource, TANKS } from "../../../support/nonlinear-models";
import { testProperty, testWarnings } from "../../../support/properties";

describe("trim", () => {
  test.each([
    [`${PENDULUM}\ntrim(M, u=5).x(1)`, Math.asin(5 / 9.81)],
    [`${PENDULUM}\ntrim(M, x0=[3; 0]).x(1)`, Math.PI],
    [`${PENDULUM}\ntrim(M, fix={"angle", 2}).u`, 9.81 * Math.sin(2)],
    [`${TANKS}\ntrim(M, y=4).u`, 0.8],
    [`${createScalarModelSource("1e9*(2 - x^2)")}\ntrim(M, x0=1).x`, Math.SQRT2],
    [`${createRodSource(600)}\ntrim(M, u=trim(M, y=1).u).y`, 1],
    ["model M { states x; inputs a, b; der(x) = a + 2*b - x^2 }\ntrim(M, y=1).u(2)", 0.4],
    ["trim(ss(-2, 1, 3, 0), y=6).u", 4],
  ])("%s", (source, expected) => {
    expect(evaluateJson(source)).toBeCloseTo(expected, 8);
  });

  test("extrapolates a map's iterates past a dip at which Newton's method stops", () => {
    const source = "model M { states x; sample 1; next(x) = x - 0.1*(x^3 - 3*x + 3) }\ntrim(M, x0=1)";
    expect(evaluateJson(source)).toMatchObject({ converged: true, x: expect.closeTo(-2.1038034, 6) });
    expect(evaluateValue(source).presentation.notes.join()).toContain("extrapolating");
  });

  testWarnings([
    [
      `${PENDULUM}\ntrim(M, u=12)`,
      "not-converged",
      /no equilibrium found; der\(speed\) is still 2\.19; try another x0/,
    ],
    [`${PENDULUM}\ntrim(M, u=1, y=1)`, "not-converged", /pin fewer signals/],
    [`${TANKS}\ntrim(M, u=1, max_iter=1)`, "not-converged", /raise max_iter/],
    [`${PENDULUM}\nlinearize(M, x=[1; 0])`, "not-equilibrium", /not at rest; use trim/],
  ]);
});

describe("linearize", () => {
  const FORMS = [
    "x .* exp(x) ./ (2 + cos(x)) + u",
    "[atan2(x(1), x(2)); hypot(x(2), u); x(3)^u]",
    "max(x, 0.7) + min(x) + abs(x - 0.7) + norm(x)*u",
    "[if x(k) > 0.7 then x(k)^2 else u*x(k) for k in 1:3]'",
    "(x*x')*x + cumsum(x)*prod(x) + polyval([1, u, 2], x)",
    "[2, 1, 0; 0, 3, 1; 1, 0, 4] \\ sqrt(x) + dot(x, x)*tanh(u)",
    "(eye(3) + diag(x)) \\ [u; 1; 2]",
  ];
  for (const form of FORMS) {
    testProperty(
      `agrees with central differences on ${form}`,
      `f(x, u) = ${form}
model M { states x(3); inputs u; der(x) = f(x, u) }
g(p) = f(p(1:3), p(4))
slope(p, k) = (g(p + 1e-6*eye(4)(:, k)) - g(p - 1e-6*eye(4)(:, k))) / 2e-6
matrices(G) = [G.A, G.B]
gap(p) = norm(matrices(linearize(M, p(1:3), p(4))) - [slope(p, 1), slope(p, 2), slope(p, 3), slope(p, 4)])
require gap(0.2 + rand(4, 1, seed=seed)) < 1e-7 and gap(0.2 + rand(4, 1, seed=seed + 1)) < 1e-7`,
      2,
    );
  }

  test("takes abs as flat at 0, and keeps the names", () => {
    expect(evaluateJson(`${createScalarModelSource("abs(x) - 2*x + u")}\nlinearize(M)("x", "u").A`)).toBe(-2);
  });

  test("refuses an infinite slope", () => {
    expect(getFirstError(`${TANKS}\nlinearize(M)`).message).toMatch(
      /der\(upper\) has no finite derivative with respect to upper/,
    );
  });
});

describe("what needs a linear system names linearize", () => {
  test.each(["bode(M)", "impulse(M)", "lqr(M, eye(2), 1)", "stable(M)", "c2d(M, 1)", "1/M", "M'", "M.A", "[M, M]"])(
    "%s",
    (call) => {
      const message = expect.stringContaining("is nonlinear; use linearize(");
      expect(getFirstError(`${PENDULUM}\n${call}`)).toMatchObject({ code: "argument", message });
    },
  );

  test("the npm library", () => {
    const program = ssm.evaluate(`${PENDULUM}\nG = linearize(M)`);
    expect(program.get("M")).toMatchObject({ kind: "nonlinear", order: 2, inputs: ["torque"] });
    expect(() => ssm.poles(program.get("M"))).toThrow(/use linearize/);
    expect(ssm.poles(program.get("G"))[0].re).toBeCloseTo(-0.25, 12);
  });
});

testWarnings([
  [
    "model M { states x; inputs u; der(x) = u - x - 1e9*x^2 }\nG = linearize(M, x=1e-9, u=0)",
    "not-equilibrium",
    /der\(x\)/,
  ],
]);
