import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { getFirstError, evaluateJson, evaluateValue } from "../../../support/language";

const plant = (seed, dt = 0) => `
A = randn(4, 4, seed=${seed}) / 3; B = randn(4, 2, seed=${seed + 1}); C = randn(2, 4, seed=${seed + 2})
G = ss(A, B, C, randn(2, 2, seed=${seed + 3}), dt=${dt})
`;

const CART = `model cart {
  states x, v
  inputs f
  outputs position = x
  der(x) = v
  der(v) = f
}
`;

const forPlants = (check) => fc.assert(fc.property(fc.nat(1e6), fc.constantFrom(0, 0.1), check), { numRuns: 12 });

describe("reg", () => {
  it("closes a loop with the regulator's and the observer's poles", () => {
    forPlants((seed, dt) => {
      const forms = dt > 0 ? ["L.L", 'L, "current"'] : ["L"];
      for (const gain of forms) {
        const gap = evaluateJson(`${plant(seed, dt)}K = lqr(G, 1, 1); L = lqe(G, 1, 1)
wanted = poly([K.poles; L.poles])
norm(poly(pole(feedback(G, reg(G, K, ${gain}), sign=1))) - wanted) / norm(wanted)`);
        expect(gap).toBeLessThan(1e-8);
      }
    });
  });

  it("keeps the plant's signal names", () => {
    const gains = `${CART}K = lqr(cart, 1, 1); L = lqe(cart, 1, 1)\n`;
    expect(evaluateValue(`${gains}reg(cart, K, L)`).names).toEqual({
      states: ["x_hat", "v_hat"],
      inputs: ["position"],
      outputs: ["f"],
    });
    expect(evaluateValue(`${gains}estim(cart, L)`).names).toMatchObject({
      inputs: ["f", "position"],
      outputs: ["x_hat", "v_hat"],
    });
  });
});

describe("estim", () => {
  it("follows the state exactly from u and y, in each form", () => {
    forPlants((seed, dt) => {
      const gap = evaluateJson(`${plant(seed, dt)}O = estim(G, lqe(G, 1, 1), ${dt > 0 ? '"current"' : '"predictor"'})
norm(evalfr(O, 3i) * [eye(2); evalfr(G, 3i)] - (3i*eye(4) - A) \\ B)`);
      expect(gap).toBeLessThan(1e-11);
    });
  });
});

describe("lqr and lqi", () => {
  it("solve away an invertible E", () => {
    forPlants((seed, dt) => {
      const gap = evaluateJson(`${plant(seed, dt)}E = eye(4) + randn(4, 4, seed=5) / 5
norm(lqr(ss(E*A, E*B, C, E=E, dt=${dt}), 1, 1) - lqr(G, 1, 1)) / norm(lqr(G, 1, 1))`);
      expect(gap).toBeLessThan(1e-10);
    });
  });

  it("weigh the integral of r − y", () => {
    // With x' = −x + u and only the integral weighed, the loop's polynomial is s² + √3·s + 1.
    const [[proportional, integral]] = evaluateJson("lqi(ss(-1, 1, 1), diag([0 1]), 1)");
    expect(proportional).toBeCloseTo(Math.sqrt(3) - 1, 12);
    expect(integral).toBeCloseTo(-1, 12);
    const sampled = "lqi(ss(0.5, 1, 2, 3, dt=0.1), 1, 1) - dlqr([0.5 0; -0.2 1], [1; -0.3], 1, 1)";
    expect(evaluateJson(`norm(${sampled})`)).toBeLessThan(1e-12);
  });
});

describe("covar", () => {
  it("has the square of the H2 norm as its trace", () => {
    forPlants((seed, dt) => {
      const stable = dt > 0 ? "ss(A / 3, B, C, G.D, dt=0.1)" : "ss(A - 3*eye(4), B, C)";
      const [[outputs, states]] = evaluateJson(`${plant(seed, dt)}S = ${stable}
P = covar(S, eye(2))
[trace(P) / h2norm(S)^2, norm(P.states - gram(S, "c"))]`);
      expect(outputs).toBeCloseTo(1, 10);
      expect(states).toBeLessThan(1e-12);
    });
  });

  it("is infinite only where the noise is not filtered, or the system unstable", () => {
    expect(evaluateJson("covar(ss(-1, 1, [1; 1], [0; 1]), 2)")).toEqual([[1, 1], [1, "Inf"]]); // prettier-ignore
    expect(evaluateJson("covar(1 / (s - 1), 1)")).toBe("Inf");
  });
});

describe("mvnrnd", () => {
  it("has the mean and covariance asked for", () => {
    const gap = evaluateJson(`S = [4 -1; -1 1]; n = 20000
X = mvnrnd([10 -3], S, n) - ones(n, 1) * [10 -3]
norm(X' * X / n - S)`);
    expect(gap).toBeLessThan(0.15);
  });

  it("keeps a singular covariance exactly, and gives two noises different draws", () => {
    expect(evaluateJson("norm(mvnrnd([0 0], [1 3; 3 9], 50) * [3; -1])")).toBeLessThan(1e-13);
    expect(evaluateJson("a = mvnrnd(0, 1); b = mvnrnd(0, 1)\na == b")).toBe(false);
  });
});

it.each([
  ["lqr([2 0; 0 -1], [0; 1], eye(2), 1)", "numeric", /\(A, B\) is not stabilisable: the mode at 2 cannot be reached/],
  ["lqe([2 0; 0 -1], eye(2), [0 1], 1, 1)", "numeric", /\(A, C\) is not detectable: the mode at 2 cannot be seen/],
  [`${CART}lqr(cart, diag([0 1]), 1)`, "numeric", /mode at 0, which is mostly x, is on the imaginary axis/],
  ["dlqe(1, 1, 1, 0, 1)", "numeric", /on the unit circle and no process noise drives it/],
  ["lqr(1, 1, 1, 0)", "argument", /R must be positive definite, but it is 0/],
  ["care(1, 1, 1, 0)", "argument", /R must be positive definite/],
  ["lqe(1, 1, 1, 1, 0)", "argument", /R must be positive definite/],
  ["care(0, 1, 1, -1)", "numeric", /no stabilising solution.*R must be positive definite/],
  [
    "lqr(eye(2), eye(2), [1 2; 2 1], 1)",
    "argument",
    /Q must be positive semidefinite, but its smallest eigenvalue is -1/,
  ],
  ["lqr(eye(2), eye(2), [1 1; 0 1], 1)", "argument", /Q must be symmetric, but Q\(1, 2\) is 1 and Q\(2, 1\) is 0/],
  ["lqr(1, 1, 1, 1, N=2)", "argument", /\[Q N; N' R\] must be positive semidefinite/],
  ["lqr(eye(2), [1; 1], eye(3), 1)", "shape", /Q must be 2×2/],
  ["lqr(eye(2), [1 1], 1, 1)", "shape", /B must have 2 rows, one for each state, but it is 1×2; transpose it/],
  ["dlqr(1 / (s + 1), 1, 1)", "argument", /use lqr, or sample/],
  ["lqr(exp(-s) / (s + 1), 1, 1)", "argument", /pade/],
  ["lqr(ss(-eye(2), [1; 1], [1 1], E=[1 0; 0 0]), 1, 1)", "argument", /E is singular/],
  ["lqi(s / (s + 1)^2, 1, 1)", "numeric", /zero at s = 0/],
  ["lqi(ss(-eye(2), [1; 1], eye(2)), 1, 1)", "numeric", /1 input cannot hold 2 outputs/],
  ["place([0 1; 0 0], [0; 1], [-1+1i, -2])", "argument", /needs its conjugate -1 - 1i/],
  ["place([0 1; 0 0], [0; 1], -1)", "shape", /needs 2 poles, not 1/],
  ["acker(eye(2), eye(2), [-1 -2])", "shape", /one input/],
  ['estim(ss(-1, 1, 1), 1, "current")', "argument", /for discrete systems/],
])("explains %s", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});
