import { describe, expect, it } from "vitest";
import { getPresentation } from "../../../../server/runtime/values";
import { evaluateJson, evaluateValue, getDiagnostics, getFirstError } from "../../../support/language";

const PLANT = "G = (s + 4) * (s + 30) / ((s + 1) * (s^2 + 0.6*s + 9) * (s + 7) * (s + 20) * (s + 60))\n";
const near = (value) => expect.closeTo(value, 8);

describe("reduce", () => {
  it("keeps the form, the sample time, the delays and the signal names", () => {
    expect(evaluateJson(`${PLANT}reduce(exp(-2*s) * G, order=3)`)).toMatchObject({ kind: "tf", delay: 2 });
    const named = `${PLANT}H = named(c2d(ss(G * exp(-0.2*s)), 0.1), inputs="u", outputs="y")\nR = reduce(H, order=5)\n`;
    expect(evaluateJson(`${named}[R.dt, order(R), hinfnorm(H - R("y", "u")) <= 1.001 * R.bound]`)).toEqual([
      [0.1, 5, 1],
    ]);
  });

  it.each(["balanced", "hankel", "modal", "irka", "auto"])("%s picks the smallest order that meets tol", (method) => {
    const [order, error] = evaluateJson(`${PLANT}R = reduce(G, tol=2e-5, method="${method}")\n[order(R), R.error]`)[0];
    expect(error).toBeLessThanOrEqual(2e-5);
    const measure = ["balanced", "hankel"].includes(method) ? "bound" : "error";
    expect(evaluateJson(`${PLANT}reduce(G, order=${order - 1}, method="${method}").${measure}`)).toBeGreaterThan(2e-5);
  });

  it("auto judges tol by the error that chose its order, not by the winner's bound", () => {
    const G = "[(2 - s) / ((s + 1)^2 * (s^2 + s + 4)), 1 / (s + 2); 0, (s + 1) / (s + 3)]";
    const source = `R = reduce(${G}, tol=0.05, method="auto")`;
    expect(evaluateJson(`${source}\nR.error < 0.05 and R.bound > 0.05`)).toBe(true);
    expect(getDiagnostics(source).map(({ code }) => code)).not.toContain("not-converged");
  });

  it("coprime takes a feedthrough of any size", () => {
    // G and 1/G have the same graph. For 1/G ≈ ε·(1 − 1/(s + 2)), the one Hankel value is ε/4.
    const source = 'reduce([1e9 * (s + 2) / (s + 1), 0], order=1, method="coprime").hsv * 1e9';
    expect(evaluateJson(source)).toBeCloseTo(0.25, 5);
  });

  it("says when it has fewer states than asked for, or misses tol", () => {
    expect(getPresentation(evaluateValue("reduce(1 / (s + 1), order=4)")).notes).toEqual([
      expect.stringContaining("1 state, not 4"),
    ]);
    expect(getDiagnostics(`${PLANT}R = reduce(G, order=1, tol=1e-9)`).map(({ code }) => code)).toContain(
      "not-converged",
    );
  });

  it("keeps modes whole, within a band, and with their DC gain", () => {
    expect(evaluateJson(`${PLANT}den(reduce(G, order=3, method="modal"))`)).toEqual([[1, 1.6, 9.6, 9].map(near)]);
    expect(evaluateJson(`${PLANT}pole(reduce(G, method="modal", band=[5, 30]))`)).toEqual([[near(-7)], [near(-20)]]);
    expect(evaluateJson(`${PLANT}dcgain(reduce(G, order=2, method="modal", match_dc=true)) / dcgain(G)`)).toEqual(
      near(1),
    );
  });

  it("projects on the singular vectors of the simulated states", () => {
    const setup = "G = ss(-diag([1 3 9 27]) + 0.5*ones(4, 4), [1; 2; 3; 4], [1 1 1 1])\nt = 0:0.05:4; u = sin(3*t)\n";
    const basis = "V = svd(lsim(G, u, t).x').U(:, 1:2)\n";
    const model = 'R = reduce(G, order=2, method="pod", u=u, t=t, scale_states=false)\n';
    expect(evaluateJson(`${setup}${basis}${model}norm(pole(R) - eig(V' * G.A * V))`)).toEqual(near(0));
  });

  it("warns of a result that lost stability, with a fix", () => {
    const source =
      'G = ss([-1 10; 0 -1], [1; 1], [1 0])\nR = reduce(G, order=1, method="pod", t=[0 0.01], scale_states=false)';
    const warning = getDiagnostics(source).find(({ code }) => code === "unstable");
    expect(warning.message).toMatch(/"pod" lost stability.*"balanced"/);
  });

  it.each([
    ["reduce(1 / ((s - 1) * s * (s + 1)), order=1)", "argument", /2 unstable or marginal poles.*at least 2/],
    ['reduce(1 / (s - 1), order=1, method="pod")', "argument", /pole at 1; method="balanced" applies/],
    ['reduce(1 / (s + 1), order=1, method="hankel", band=[1 2])', "argument", /no option band.*"balanced"/],
    ['reduce(1 / (s + 1), order=1, method="balansed")', "argument", /"balanced"/],
    ["reduce(1 / (s + 1), order=1, band=[2 1])", "argument", /ascending/],
    ['reduce(1 / (s^2 + s + 1), order=1, method="modal")', "argument", /at least 2/],
    ["reduce(feedback(exp(-s) / (s + 2), 1), order=1)", "argument", /pade/],
    ['reduce((s - 1) * (s - 2) / ((s + 3) * (s + 4)), order=1, method="stochastic")', "argument", /each of 2 zeros/],
    ["reduce(s + 1, order=1)", "argument", /proper/],
  ])("refuses %s", (source, code, message) => {
    expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});

describe("compare", () => {
  const TABLE = `${PLANT}T = compare(G + 1/(s - 1), order=4, methods={"pod", "modal", "hankel"})\n`;

  it("ranks by error, and gives a reason for a method that does not apply", () => {
    const { rows } = evaluateJson(`${TABLE}x = T`);
    expect(rows.map(({ method }) => method)).toEqual(["hankel", "modal", "pod"]);
    expect(rows[0]).toMatchObject({ states: 4, stable: false, h2_error: "Inf" });
    expect(rows[2].reason).toContain("needs a stable system");
  });

  it("gives each row's model, and a picture of the errors", () => {
    expect(evaluateJson(`${TABLE}[T("modal").error - T.error(2), order(T(1))]`)).toEqual([[0, 4]]);
    expect(getFirstError(`${TABLE}T("pod")`).message).toContain("gave no model");
    expect(getDiagnostics(`${TABLE}plot T`).filter(({ severity }) => severity === "error")).toEqual([]);
  });

  it("is the ranking of auto", () => {
    expect(evaluateJson(`${PLANT}R = reduce(G, order=3, method="auto")\n{R.method, R.ranking.method(1)}`)).toSatisfy(
      ([a, b]) => a === b,
    );
  });
});
