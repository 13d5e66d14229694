import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../support/language";

const near = (values, digits = 9) =>
  Array.isArray(values) ? values.map((value) => near(value, digits)) : expect.closeTo(values, digits);
const PLANT = "G = ss([0 1 0; -4 -0.4 1; 0 0 -2.5], [0; 1e3; 0.5], [1 0 2], 0.3)\n";
const TANKS =
  "model G {\n states level, heat, wall\n inputs u\n outputs y = level + heat\n der(level) = -level + wall\n der(heat) = -3*heat\n der(wall) = 50*(u - wall)\n}\n";

describe("poles, zeros and gain", () => {
  it.each([
    ["max(abs(abs(imag(pole(1 / (s^2 + 1)^2))) - 1))", 0],
    ["pole(exp(-2*s) * s^3 / (s + 4))", -4],
    ["zero(ss(s + 3 + 2/s))", [[-1], [-2]]],
    ["zero([s + 2; (s + 2) / (s + 5)])", -2],
    ["zero(ss(-1, 1, 1, 1, input_delay=3))", -2],
    ["pole(ss([-1 0; 0 1], [1; 1], [1 1], E=[2 0; 0 0]))", -0.5],
    ["damp(c2d(4 / (s^2 + 1.2*s + 4), 0.1)).zeta", [[0.3], [0.3]]],
    ["dcgain(ss(tf([2 6 0], [1 5 4 0])))", 1.5],
    ["dcgain(zpk([1], [1 0.5], 2, dt=1))", 4],
    ["dcgain((1 - exp(-2*s)) / s)", 2],
    ["dcgain(feedback(exp(-s) / (s + 1), 1))", 0.5],
    ["dcgain(ss(tf([1 2 3], [1 -0.5], dt=1)))", 12],
  ])("%s", (source, expected) => expect(evaluateJson(`x = ${source}`)).toEqual(near(expected)));

  it.each([
    ["[-1 / s^2, s / (s + 1)]", [["-Inf", 0]]],
    ["ss2ss(ss([-2 0; 0 0], [1 0; 0 -1], [1 1]), [1 2; 3 4])", [[near(0.5), "-Inf"]]],
    ["ss(1 / (s * (s + 1) * (1e-8*s + 1)^2))", "Inf"],
    ["c2d(4 / (s * (s + 1) * (s + 3)), 0.02)", "Inf"],
    ["ss(c2d(4 / (s * (s + 1) * (s + 3)), 0.02))", "Inf"],
  ])("the DC gain of %s is a limit", (system, expected) => expect(evaluateJson(`dcgain(${system})`)).toEqual(expected));

  it("warns when stability is numerically undecidable", () => {
    const source = "x = stable(tf(1, poly(0.999 * ones(1, 6)), dt=0.001))";
    expect(evaluateJson(source)).toBe(false);
    expect(getDiagnostics(source)).toContainEqual(
      expect.objectContaining({ code: "ill-conditioned", message: expect.stringContaining("numerically undecidable") }),
    );
    expect(evaluateJson("stable(zpk([], 0.999 * ones(1, 6), 1, dt=0.001))")).toBe(true);
  });

  it("offers pade for the poles of a delayed loop", () => {
    expect(getFirstError("pole(feedback(exp(-s) / s, 1))").message).toContain("pade");
  });
});

describe("controllability and observability", () => {
  it("answers for systems and for pairs of matrices", () => {
    expect(
      evaluateJson(`${TANKS}[controllable(G), stabilizable(G), observable(G), detectable([1 0; 0 -1], [0 1])]`),
    ).toEqual([[0, 1, 1, 0]]);
    expect(evaluateJson("controllable(diag(1:25), ones(25, 1))")).toBe(true);
    expect(evaluateJson("controllable([-1 0; 0 -2], [1e9; 1e-9])")).toBe(true);
    expect(evaluateJson("stabilizable(ss([0.5 0; 0 -2], [1; 0], [1 1], dt=1))")).toBe(false);
    expect(evaluateJson("[ctrb([0 1; -2 -3], [0; 1]), obsv([0 1; -2 -3], [1 0])]")).toEqual([
      [0, 1, 1, 0],
      [1, -3, 0, 1],
    ]);
  });

  it("puts the controllable states last in the staircase", () => {
    const setup = `${TANKS}H = ss2ss(G, [1 2 0; 0 1 3; 1 0 1])\nF = ctrbf(H)\n`;
    expect(evaluateJson(`${setup}[F.rank, F.A(1, :), F.B(1:2)']`)).toEqual(near([[2, -3, 0, 0, 0, 0]]));
    expect(evaluateJson(`${setup}norm(F.T * H.A * F.T' - F.A) + norm(F.T * F.T' - eye(3))`)).toEqual(near(0));
    expect(evaluateJson("obsvf(ss([-1 0; 0 -2], [1; 1], [1 0])).C(1)")).toBe(0);
  });
});

describe("realizations", () => {
  it.each([
    'canon(G, "modal")',
    'canon(G, "controllable")',
    'canon(G, "observable")',
    "balreal(G)",
    "minreal(G + G - G)",
    "obsvf(G)",
  ])("%s has the same response", (form) =>
    expect(evaluateJson(`${PLANT}F = ${form}\n[order(F), abs(evalfr(F, 2i) / evalfr(G, 2i) - 1)]`)).toEqual(
      near([[3, 0]]),
    ),
  );

  it("gives each canonical form its shape", () => {
    expect(evaluateJson('F = canon((s + 3) / (s^2 + 3*s + 2), "controllable")\n[F.A, F.B, F.C\']')).toEqual(
      near([
        [0, 1, 0, 3],
        [-2, -3, 1, 1],
      ]),
    );
    expect(evaluateJson("canon(1 / ((s^2 + 2*s + 5) * (s + 3))).A")).toEqual(
      near([
        [-1, 2, 0],
        [-2, -1, 0],
        [0, 0, -3],
      ]),
    );
    expect(evaluateJson("G = 1 / ((s + 1)^2 * (s + 3))\nF = canon(G)\n[F.A(1:2, 3)', abs(evalfr(F - G, 1i))]")).toEqual(
      near([[0, 0, 0]]),
    );
    expect(getFirstError('canon(ss(-1, [1 2], 1), "controllable")').message).toContain("one input");
  });

  it("balances, and solves the Gramians' equations in the user's states", () => {
    expect(
      evaluateJson(`${PLANT}F = balreal(G)\nnorm(gram(F, "c") - diag(F.hsv)) + norm(gram(F, "o") - diag(F.hsv))`),
    ).toEqual(near(0, 8));
    const descriptor = "A = [-1 2e3; 0 -3]; E = [2 1; 0 4]; B = [1; 2]; C = [1 5]; G = ss(A, B, C, E=E)\n";
    expect(evaluateJson(`${descriptor}P = gram(G, "c")\nnorm(A*P*E' + E*P*A' + B*B') / norm(P)`)).toEqual(near(0));
    expect(evaluateJson(`${descriptor}Q = gram(G, "o")\nnorm(A'*Q*E + E'*Q*A + C'*C) / norm(Q)`)).toEqual(near(0));
    expect(getFirstError('gram(1 / (s - 2), "c")').message).toContain("pole at 2");
    expect(evaluateJson("hsvd(1/s + 1/(s + 1))")).toEqual([["Inf"], [near(0.5)]]);
  });

  it("cancels in the form it is given, and keeps names and delays", () => {
    expect(evaluateJson("minreal(exp(-s) * 2 * (s + 1)^2 / ((s + 1)^3 * (s + 4)))")).toMatchObject({
      num: near([2]),
      den: near([1, 5, 4]),
      delay: 1,
    });
    expect(evaluateJson("G = (s + 1.001) / ((s + 1) * (s + 2))\n[order(minreal(G)), order(minreal(G, 0.01))]")).toEqual(
      [[2, 1]],
    );
    expect(evaluateJson("order(minreal(zpk([-1+1i, -1-1i], [-1+1i, -1-1i, -3], 2)))")).toBe(1);
    expect(evaluateJson(`${TANKS}modred(minreal(G), "wall").B`)).toEqual(near(1));
    expect(evaluateJson("evalfr(minreal(ss((s + 1) * (s + 2) / (s + 1))), 3)")).toEqual(near(5));
  });

  it("sees through the rounding that other operations leave", () => {
    const hidden = "H = ss2ss(ss(diag([-1, -2, -3]), [1; 1; 0], [1 0 1]), [1 2 3; 0 1 4; 5 6 0])\n";
    expect(evaluateJson(`${hidden}[controllable(canon(H)), observable(canon(H)), order(minreal(canon(H)))]`)).toEqual([
      [0, 0, 1],
    ]);
    expect(evaluateJson(`${hidden}order(minreal(ss2ss(H, inv(eig(H.A).vectors))))`)).toBe(1);
    expect(
      evaluateJson("G = ss((s + 3) / ((s + 1) * (s - 2) * (s + 50) * (s^2 + s + 100)))\norder(minreal(G * inv(G)))"),
    ).toBe(0);
  });

  it("keeps a faint mode that is all there is at its frequency, or in its channel", () => {
    expect(evaluateJson("order(minreal(ss(1 / ((s + 1)^5 * (s + 1e5)))))")).toBe(6);
    expect(evaluateJson("order(minreal(ss([-1 0; 0 -2], [1 0; 0 1e-14], eye(2))))")).toBe(2);
    expect(
      evaluateJson("G = ss((s + 1.001) / ((s + 1) * (s + 2)))\n[order(minreal(G)), order(minreal(G, 0.005))]"),
    ).toEqual([[2, 1]]);
  });

  it("splits off what does not decay", () => {
    expect(
      evaluateJson(
        "parts = stabsep(2 + 1/s + 1/(s - 1) + 3/(s + 2))\n[evalfr(parts.stable_part, 2), evalfr(parts.unstable_part, 2)]",
      ),
    ).toEqual(near([[2.75, 1.5]]));
  });

  it("removes states by name or index, and says what is wrong with a bad choice", () => {
    expect(evaluateJson(`${TANKS}[dcgain(modred(G, {"wall"})), dcgain(modred(G, 3, match_dc=false))]`)).toEqual(
      near([[1, 0]]),
    );
    expect(evaluateJson(`${PLANT}H = c2d(G, 0.1)\ndcgain(modred(H, [2 3])) / dcgain(H)`)).toEqual(near(1));
    expect(getFirstError(`${TANKS}modred(G, "walls")`).message).toContain("level, heat, wall");
    expect(getFirstError("modred(ss([-1 1; 0 0], [0; 1], [1 0]), 2)").message).toContain("match_dc=false");
  });
});

it.each([
  ["h2norm(exp(-3*s) / (s + 2))", near(0.5)],
  ["h2norm([exp(-s) / (s + 2), 1 / (s + 2); 1 / (s + 2), 1 / (s + 2)])", near(1)],
  ["h2norm(tf([2 0], [1 -0.6], dt=1))", near(2.5)],
  ["h2norm(s / (s + 1))", "Inf"],
  ["hinfnorm(exp(-s) * 3 / (s + 2))", near(1.5)],
  ["hinfnorm(1 / (s - 1))", "Inf"],
  ["hinfnorm(s + 1)", "Inf"],
  ["hinfnorm(ss(tf(-3, 1)))", 3],
])("%s", (source, expected) => expect(evaluateJson(source)).toEqual(expected));
