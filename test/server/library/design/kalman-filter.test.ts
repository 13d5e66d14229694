import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { getFirstError, evaluateJson } from "../../../support/language";

const plant = (seed) => `
A = randn(3, 3, seed=${seed}) / 2; B = randn(3, 1, seed=${seed + 1}); C = randn(2, 3, seed=${seed + 2})
D = [1; 2]; W = randn(3, 2, seed=${seed + 3}); H = [0.3 0; 0.1 0.2]; N = [0.2 0; 0.1 0.1]
`;
const NOISE = "1, 1, H=H, N=N";
const forSeeds = (check) => fc.assert(fc.property(fc.nat(1e6), check), { numRuns: 8 });

describe("the recursive filter", () => {
  it("tends to the steady gains of dlqe", () => {
    forSeeds((seed) => {
      const gaps = evaluateJson(`${plant(seed)}n = 400
r = kalman_filter(ss(A, B, C, D, dt=1), 0, randn(n, 2), ${NOISE}, noise_input=W)
M = dlqe(A, W, C, ${NOISE})
before = r.predicted(n - 1, :)'; e = r.innovations(n, :)'
[norm(r.P - M.P), norm(r.x(n, :)' - before - M*e), norm(r.predicted(n, :)' - A*before - M.L*e)] / norm(M.P)`);
      expect(Math.max(...gaps[0])).toBeLessThan(1e-9);
    });
  });

  it("is least squares for a time-varying regression, even from a very vague start, and skips what is missing", () => {
    const gap = evaluateJson(`y = [1.1; 2.9; NaN; 7.2; 8.8]
r = kalman_filter(k => ss(eye(2), [0; 0], [1, k], dt=1), 0, y, 0, 1, P0=1e20)
norm(r.x(5, :)' - [1 1; 1 2; 1 4; 1 5] \\ y([1 2 4 5]))`);
    expect(gap).toBeLessThan(1e-5);
  });

  it("treats an output that is always missing as absent", () => {
    const gap = evaluateJson(`${plant(1)}y = randn(30, 1); u = randn(30, 1)
both = kalman_filter(ss(A, B, C, D, dt=1), u, [NaN * y, y], 1, [1 0.5; 0.5 2])
norm(both.x - kalman_filter(ss(A, B, C(2, :), 2, dt=1), u, y, 1, 2).x)`);
    expect(gap).toBeLessThan(1e-12);
  });

  it("looks ahead with the known inputs, holding the last", () => {
    const predicted = evaluateJson(
      "kalman_filter(ss(1, 1, 1, dt=1), [1 2 4], NaN * [1 1 1], 1, 1, ahead=1).predicted'",
    );
    expect(predicted).toEqual([[3, 7, 11]]);
  });
});

describe("the Kalman–Bucy filter", () => {
  it("started at the steady covariance, is the observer of lqe", () => {
    forSeeds((seed) => {
      const gaps = evaluateJson(`${plant(seed)}G = ss(A, B, C, D); t = [0, 0.1, 0.5, 0.6, 2, 30]
u = randn(6, 1); y = randn(6, 2); L = lqe(A, W, C, ${NOISE})
r = kalman_filter(G, u, y, ${NOISE}, noise_input=W, t=t, P0=L.P)
O = estim(G, L)
step_map(k) = expm([O.A, O.B, zeros(3, 3); zeros(3, 6), eye(3) / (t(k + 1) - t(k)); zeros(3, 9)] * (t(k + 1) - t(k)))
data = [u, y]
onward(k) = step_map(k)(1:3, :) * [r.x(k, :), data(k, :), data(k + 1, :) - data(k, :)]'
[norm(r.P - L.P) / norm(L.P), [norm(onward(k) - r.x(k + 1, :)') / norm(r.x) for k in 1:5]]`);
      expect(Math.max(...gaps[0])).toBeLessThan(1e-9);
    });
  });

  it("follows tanh and 1 − sech for an integrator, in one long step", () => {
    const [[P, x]] = evaluateJson("r = kalman_filter(ss(0, 1, 1), 0, [1 1], 1, 1, t=[0 2], P0=0)\n[r.P, r.x(2)]");
    expect(P).toBeCloseTo(Math.tanh(2), 13);
    expect(x).toBeCloseTo(1 - 1 / Math.cosh(2), 13);
  });

  it("only propagates across missing data", () => {
    const [[P, x, next]] = evaluateJson(
      "r = kalman_filter(ss(-1, 1, 1), 0, [1 NaN], 2, 1, t=[0 1], x0=3, P0=0)\n[r.P, r.x(2), r.predicted(2)]",
    );
    expect(P).toBeCloseTo(1 - Math.exp(-2), 13);
    expect(x).toBeCloseTo(3 / Math.E, 13);
    expect(next).toBeCloseTo(3 / Math.E ** 2, 13);
  });
});

it.each([
  [0, 1e6],
  [0, 1e-6],
  [1, 1],
])("does not depend on the units of the states (dt %d, time scaled by %d)", (dt, rate) => {
  const gap = evaluateJson(`${plant(3)}T = diag([1e6, 1, 1e-6]); k = ${rate}; u = randn(20, 1); y = randn(20, 2)
plain = kalman_filter(ss(A, B, C, D, dt=${dt}), u, y, 1, 1, t=0:19)
other = kalman_filter(ss(k*T*A/T, k*T*B, C/T, D, dt=${dt}), u, y, k*T^2, 1/k, t=(0:19)/k, P0=T^2)
norm(other.x / T - plain.x) / norm(plain.x)`);
  expect(gap).toBeLessThan(1e-10);
});

it.each([
  ["kalman_filter(ss(0, 1, 1), 0, [1 2], 1, 1)", "argument", /needs the times/],
  ["kalman_filter(ss(0, 1, 1), 0, [1 2], 1, 1, t=[1 0])", "argument", /must increase/],
  ["kalman_filter(ss(0, 1, 1, dt=1), [1 2 3], [1 2], 1, 1)", "shape", /u has 3 samples, but y has 2/],
  ["kalman_filter(ss(0, 1, 1, dt=1), 0, [1 Inf], 1, 1)", "argument", /write NaN/],
  ["kalman_filter(ss(1, 1, 1, dt=1), 0, [1 2], 0, 0)", "argument", /R must be positive definite.*sample 2/],
  ["kalman_filter(k => k, 0, [1 2], 1, 1)", "argument", /must give a linear system/],
  ["kalman_filter(k => ss(eye(k), ones(k, 1), ones(1, k), dt=1), 0, [1 2], 1, 1)", "shape", /sample 2 has 2 states/],
  ["kalman_filter(ss(1e9, 1, 0, dt=1), 0, ones(99, 1), 1, 1)", "numeric", /overflows/],
])("explains %s", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});
