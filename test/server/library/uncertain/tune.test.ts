import { describe, expect, it } from "vitest";
import { evaluateJson, getDiagnostics } from "../../../support/language";
import { testErrors } from "../../../support/tables";

const GAIN = "tunable k = 0.2 in 0.01..50\n";

describe("tune", () => {
  it("finds the largest gain with 45 degrees of phase margin, which is √2", () => {
    const result = evaluateJson(`${GAIN}tune(margin(k / (s*(s + 1))).pm >= 45, minimize=-k)`);
    expect(result.feasible).toBe(true);
    expect(-result.cost).toBeCloseTo(Math.SQRT2, 4);
  });

  it("maximizes the worst relative slack", () => {
    // (k − 2)/2 = (8 − k)/8 at k = 3.2.
    const result = evaluateJson(`${GAIN}tune(k > 2 and k < 8)`);
    expect(result.at).toBeCloseTo(3.2, 2);
    expect(result.slack).toBeCloseTo(0.6, 2);
  });

  it("starts from an unstable loop, whose step figures have no value", () => {
    const source = `${GAIN}T = feedback(k / (s - 1), 1)\ntune(stepinfo(T).settling_time < 1, minimize=k).cost`;
    expect(evaluateJson(source)).toBeCloseTo(1 + Math.log(50), 3);
  });

  it("does not take a margin of an unstable loop for a solution", () => {
    // Below k = 1 the loop has no crossover, so its phase margin is Inf.
    expect(evaluateJson(`${GAIN}tune(margin(k / (s - 1)).pm > 60, minimize=k).cost`)).toBeCloseTo(2, 3);
  });

  it("does not try to stabilize a loop that no tunable affects", () => {
    const source = `G = 16 / (s + 1)^3\n${GAIN}tune(k < margin(G).gm, minimize=-k).cost`;
    expect(evaluateJson(source)).toBeCloseTo(-0.5, 4);
  });

  it("gives the LQR gain for an H2 cost on a matrix without a range", () => {
    const source = `A = [0 1; 1 0]; B = [0; 1]
      tunable K = zeros(1, 2)
      result = tune(minimize=h2norm(ss(A - B*K, eye(2), [eye(2); -K], zeros(3, 2))))
      norm(result.at.K - lqr(A, B, eye(2), 1))`;
    expect(evaluateJson(source)).toBeLessThan(1e-2);
  });

  it.each([
    ["a function", "ok(x) = x > 30 and x < 31\ntune(ok(k), minimize=k).cost", 30],
    ["a let", "tune(let x = 2*k in x > 30 and x < 31, minimize=k).cost", 15],
    ["a named condition", "ok = k > 30 and k < 31\ntune(ok, minimize=k).cost", 30],
    ["a disjunction", "tune((k > 3 and k < 3.1) or k > 60, minimize=k).cost", 3],
    ["a negation", "tune(not (k < 7 or k > 7.1), minimize=k).cost", 7],
    ["several plants", "tune(all([stable(feedback(k*G, 1)) for G in {1/(s - 2), 1/(s - 5)}]), minimize=k).cost", 5],
    ["a pole region", "tune(real(pole(feedback(k/(s + 1), 1))) < -4, minimize=k).cost", 3],
    [
      "measured data",
      "G = frd(1/(s*(s + 1)), logspace(-2, 2, 400))\n-tune(margin(k*G).pm > 45, minimize=-k).cost",
      Math.SQRT2,
    ],
    ["a worst case inside the range", "param a = 0 in 0..3\ntune(robust(k > 1 + sin(a)), minimize=k).cost", 2],
    [
      "a robust function",
      "param a = 1 in 1..4\nok(g) = robust(stable(feedback(g/(s - a), 1)))\ntune(ok(k), minimize=k).cost",
      4,
    ],
    [
      "a nested worst_case",
      "param a = 1 in 1..4\nx = k / a\ntune(worst_case(x, samples=0).min > 2, minimize=k, starts=1).cost",
      8,
    ],
    ["an integer", "tunable n = 1 in 1..20\ntune(sum(1:n) > 50, minimize=n).cost", 10],
  ])("reaches the limit of %s", (_, source, expected) => {
    expect(evaluateJson(GAIN + source)).toBeCloseTo(expected, 2);
  });

  describe("on measured data", () => {
    const measure = (model, w = "logspace(-2, 2, 200)") => `w = ${w}\nG = frd(freqresp(${model}, w), w)\n`;

    it.each([
      ["hinfnorm(feedback(1, k*G)) < 2"],
      ["hinfnorm(1 / (1 + k*G)) < 2"],
      ["hinfnorm(feedback(eye(2), k*[G, 0; G/100, G/2])) < 2"],
      ["abs(margin(k*G).pm) > 30"],
    ])("leaves an unstable loop at which %s holds", (condition) => {
      // The loop is unstable from k = 8.
      const source = `${measure("1/(s + 1)^3", "logspace(-1, 1.5, 60)")}tunable k = 300 in 0.5..400`;
      expect(evaluateJson(`${source}\n${condition}`)).toBe(true);
      const { feasible, at } = evaluateJson(`${source}\ntune(${condition}, minimize=-k, starts=1)`);
      expect([feasible, at > 2 && at < 8]).toEqual([true, true]);
    });

    it("sees an unstable pole below the lowest frequency", () => {
      const source = `${measure("1/(s + 1)^2")}tunable ki = 0.5 in -1..1
        tune(margin(pid(2, ki) * G).pm > 30, minimize=ki, starts=1).cost`;
      expect(evaluateJson(source)).toBeGreaterThanOrEqual(0);
    });

    it("counts the unstable poles of a model in the loop", () => {
      const source = `${measure("1/(0.01*s + 1)", "logspace(-2, 3, 200)")}${GAIN}
        tune(hinfnorm(feedback(1, k/(s - 1) * G)) < 2, minimize=k, starts=1).cost`;
      expect(evaluateJson(source)).toBeCloseTo(1.5, 2);
    });

    testErrors([
      [`${measure("1/(s - 1)")}${GAIN}tune(margin(k*G).pm > 30, starts=1)`, "numeric", /unstable pole; fit a model/],
    ]);
  });

  it("meets step and frequency requirements on a delayed loop", () => {
    const source = `tunable kp = 2 in 0.01..10; tunable ki = 2 in 0.01..10
      L = pid(kp, ki) * exp(-s) / (s + 1)
      T = feedback(L, 1)
      tune(stepinfo(T).overshoot < 5 and stepinfo(T).settling_time < 5 and hinfnorm(feedback(1, L)) < 1.7).feasible`;
    expect(evaluateJson(source)).toBe(true);
  });

  it("minimizes a norm whose largest singular values coalesce, over 16 tunables", () => {
    // The norm is at least the DC gain of the last channel, which K cannot change.
    const source = `tunable K = 3*ones(4, 4) in -4..4
      M = [K - randn(4, 4, seed=1) / 2, zeros(4, 1); zeros(1, 4), 0.1]
      tune(minimize=hinfnorm(ss(-eye(5), M, eye(5), zeros(5, 5)))).cost`;
    expect(evaluateJson(source)).toBeCloseTo(0.1, 6);
  });

  it("tunes a nonlinear simulation", () => {
    // x(1) = 1/(1 + k) from x(0) = 1.
    const source = `${GAIN}model m { states x; inputs u; der(x) = u - k*x^2 }
      tune(initial(m, 1, 0:0.5:1).y(end) < 0.25, minimize=k).cost`;
    expect(evaluateJson(source)).toBeCloseTo(3, 2);
  });

  it("names an irreducible conflict, and how far each member can go", () => {
    const source = `${GAIN}result = tune(k < 40 and k^2 < 4 and k > 0.1 and 2*k > 6)`;
    const { feasible, slack, conflict } = evaluateJson(source);
    expect([feasible, slack < 0, conflict.length]).toEqual([false, true, 2]);
    const [warning] = getDiagnostics(source);
    expect(warning.code).toBe("not-converged");
    expect(warning.message).toMatch(/`k\^2 < 4` the best value is 9; for `2 ?\* ?k > 6` the best value is 4$/);
  });

  it("warns of a cost that has no minimum", () => {
    expect(getDiagnostics("tunable k = 1\ntune(minimize=-k)")[0].message).toMatch(/`k` grows without bound/);
  });

  it("holds its result fixed for worst_case", () => {
    const source = `${GAIN}param a = 1 in 1..4\nbest = tune(k > a, minimize=k).cost\nworst_case(best * a).max`;
    expect(evaluateJson(source)).toBeCloseTo(4, 3);
  });

  testErrors([
    ["param k = 1 in 1..2\ntune(k > 1.5)", "argument", /depends on no tunable/],
    ["tune()", "argument", /needs a condition/],
    [`${GAIN}tune(k > 1 and inv([k k k]) > 0)`, "numeric", /`inv\(.*` has no value at any of the \d+ points/],
    [`${GAIN}tune(k > 1, starts=0)`, "argument", /starts to be an integer from 1/],
  ]);
});
