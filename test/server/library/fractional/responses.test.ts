import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

const G = "G = 1 / (s^0.5 + 1)";
const SETUP = `r = rand(1, 4, seed=seed)
  gap(a, b) = max(abs(a(:) - b(:)) ./ max(1, abs(b(:))))`;

describe("the Mittag-Leffler function", () => {
  testProperty(
    "is exp and cos at the orders 1 and 2, and obeys its recurrence",
    `${SETUP}
    x = 10 * randn(1, 8, seed=seed)
    p = 0.3*x + 2i*randn(1, 8, seed=seed + 1)
    a = 0.5 + 1.5*r(1); b = 0.2 + 2*r(2)
    require gap(mittag_leffler(p, 1), exp(p)) < 1e-13 and gap(mittag_leffler(p, 1, 2), (exp(p) - 1) ./ p) < 1e-13
    require gap(mittag_leffler(-x.^2, 2), cos(x)) < 1e-13
    require gap(p .* mittag_leffler(p, a, a + b) + 1/gamma(b), mittag_leffler(p, a, b)) < 1e-12`,
  );
});

describe("time responses", () => {
  testProperty(
    "of 1/(s^α + a) are Mittag-Leffler functions",
    `${SETUP}
    alpha = 0.1 + 1.85*r(1); a = 0.2 + 3*r(2)
    G = 1 / (s^alpha + a)
    t = [1e-3; 0.1; 1; 7; 60; 900]
    E(beta) = mittag_leffler(-a * t.^alpha, alpha, beta)
    require gap(step(G, t).y, (1 - E(1)) / a) < 1e-7
    require gap(impulse(G, t).y, t.^(alpha - 1) .* E(alpha)) < 1e-7
    require gap(initial(fractional_ss(-a, 1, 1, 0, alpha), 2, t).y, 2*E(1)) < 1e-7
    require gap(lsim(G, [0; t], [0; t]).y(2:end), t.^(alpha + 1) .* E(alpha + 2)) < 1e-7`,
    12,
  );

  testProperty(
    "of an unstable system keep their relative accuracy",
    `${SETUP}
    alpha = 0.3 + 1.5*r(1)
    t = (0:0.5:80)'
    G = 1 / (s^alpha - 1)
    require gap(step(G, t).y, mittag_leffler(t.^alpha, alpha) - 1) < 1e-7
    require gap(lsim(G, t, t).y, t.^(alpha + 1) .* mittag_leffler(t.^alpha, alpha, alpha + 2)) < 1e-7`,
    3,
  );

  testProperty(
    "at the order 1 are those of ss",
    `${SETUP}
    A = randn(3, 3, seed=seed) - 2*eye(3); B = randn(3, 2, seed=seed + 1); C = [1 0 2; 0 1 1]
    F = fractional_ss(A, B, C, r(1), 1)
    P = ss(A, B, C, r(1) * ones(2, 2))
    t = (0:0.25:5)'; u = [sin(t), 1 + t]; x0 = [1; 2; 3]
    same(f) = gap(f(F), f(P)) < 1e-7
    require same(G => step(G, t).y) and same(G => step(G, t).x) and same(G => impulse(G, t).y)
    require same(G => initial(G, x0, t).x) and same(G => lsim(G, u, t, x0).y) and same(G => lsim(G, u, t.^2, x0).x)
    require same(G => freqresp(G, t)) and same(G => sigma(G, t).values) and same(pole) and same(dcgain)
    require same(G => bode(G, t + 1).phase) and same(G => bandwidth(G(1, 1) - r(1)))`,
    3,
  );

  testProperty(
    "are what fractional_ode converges to, with an error of the order h^(1 + α)",
    `${SETUP}
    alpha = 0.4 + 0.6*r(1); A = [-1 1; -2*r(2) -1]
    exact = initial(fractional_ss(A, [0; 1], [1 0], 0, alpha), [1; 0], [0 2]).x(2, :)
    miss(n) = norm(fractional_ode((t, x) => A*x, [1; 0], alpha, linspace(0, 2, n + 1)).x(end, :) - exact)
    require abs(log2(miss(500) / miss(1000)) - (1 + alpha)) < 0.15`,
    4,
  );

  it.each([0.5, 3.5, 9.5, 20.5, 40.5])("of 1/s^%s rise as that power of t", (p) => {
    expect(evaluateJson(`step(1 / s^${p}, [0 2]).y(2) * gamma(${p} + 1) / 2^${p}`)).toBeCloseTo(1, 7);
  });

  it("of a long chain of lags are those of the ordinary system", () => {
    const chain = "A = diag(ones(29, 1), -1) - eye(30); B = eye(30, 1); C = [zeros(1, 29), 1]; t = 0:3:90";
    const miss = "max(abs(step(fractional_ss(A, B, C, 0, 1), t).y - step(ss(A, B, C, 0), t).y))";
    expect(evaluateJson(`${chain}; ${miss}`)).toBeLessThan(1e-8);
  });

  it("shift by a delay, and may start at infinity", () => {
    const [before, start, after] = evaluateJson(`${G}; impulse(G * exp(-s), [0.5 1 2]).y`).flat();
    expect([before, start]).toEqual([0, "Inf"]);
    expect(after).toBeCloseTo(0.13660601, 7);
  });

  testValues([
    ["step((2*s^0.5 + 1) / (s^0.5 + 1), [0 1]).y(1)", "2"],
    [`${G}; y = step(G).y; y(end) > 0.98 and y(end) < 0.99`, "true"],
    [`${G}; size(step(G, 1/(s + 1), 0:4).y)`, "[5, 2]"],
    [`${G}; abs(lsim(G * exp(-0.25*s), t => 1, 0:0.1:2).y(end) - step(G, [0 1.75]).y(2)) < 1e-8`, "true"],
  ]);

  it("stepinfo follows the slow tail", () => {
    const left = (time) => evaluateJson(`mittag_leffler(-sqrt(stepinfo(1 / (s^0.5 + 1), ${time}), 0.5)`);
    expect(left("settling_band=0.02).settling_time")).toBeCloseTo(0.02, 6);
    expect(left("rise_limits=[0 0.9]).rise_time")).toBeCloseTo(0.1, 6);
  });

  it("the overshoot of Bode's ideal loop does not depend on the gain", () => {
    const overshoot = (gain) => evaluateJson(`stepinfo(feedback(${gain} / s^1.5, 1)).overshoot`);
    expect(overshoot(1)).toBeCloseTo(evaluateJson("-100 * min(mittag_leffler(-(2.8:1e-3:3.2).^1.5, 1.5))"), 3);
    expect(overshoot(1e4)).toBeCloseTo(overshoot(1), 3);
  });

  testErrors([
    ["step(s^0.5)", "argument", /improper/],
    [`${G}; initial(G, 1)`, "argument", /no state.*fractional_ss/],
    [`${G}; lsim(G, [1 1], [0 1], 1)`, "argument", /no state.*fractional_ss/],
    ["stepinfo(1 / (s^2.5 + 1))", "argument", /not stable/],
    ["step(1 / (s^0.5 - 1), [0 1e4])", "numeric", /beyond the largest number/],
    ["fractional_ode((t, x) => -x, 1, 0.5, [0 1 3])", "argument", /evenly spaced/],
    ["fractional_ode((t, x) => -x, 1, 1.5, 0:3)", "argument", /at most 1/],
    ["fractional_ode((t, x) => x^2, 1, 0.5, 0:0.1:9)", "numeric", /diverges at t = /],
    ["fractional_ode((t, x) => -x, 1, 0.5, 0:2000001)", "limit", /steps/],
  ]);
});

describe("frequency responses", () => {
  testValues([
    ["evalfr(s^0.5, -4)", "2*exp(0.5i*pi)"],
    ["bode(1 / s^2.5, [0.1 10]).phase", "[-225, -225]"],
    ["bode(exp(-s) / s^0.5, 4*pi).phase", "-765"],
    ["nyquist(s^0.5, 2).im", "1"],
  ]);

  testProperty(
    "give the margins of k·exp(−τs)/s^α in closed form",
    `${SETUP}
    alpha = 0.2 + 1.6*r(1); k = 0.2 + 2*r(2); lag = 0.05 + r(3)
    m = margin(k * exp(-lag*s) / s^alpha)
    w = pi * (1 - alpha/2) / lag
    require gap(m.w_pm, k^(1/alpha)) < 1e-8 and m.stable == (k < w^alpha)
    require not m.stable or gap([m.gm, m.pm], [w^alpha / k, (w - m.w_pm) * lag * 180/pi]) < 1e-8`,
    12,
  );

  testProperty(
    "judge a loop with a delay as its Padé model does, around an unstable plant too",
    `${SETUP}
    L = 4*r(1) * (s^0.5 + 1) * exp(-0.4*r(2)*s) / (s^1.5 + r(3)*s - 3*r(4) + 1)
    require margin(L).stable == stable(feedback(pade(L, 6), 1))`,
    20,
  );

  testProperty(
    "peak at 1/sin(απ/2) for 1/(s^α + 1), however sharply",
    `${SETUP}
    alpha = 2 - 10^(-0.05 - 5*r(1))
    peak = hinfnorm(1 / (s^alpha + 1))
    require gap(peak, 1 / sin(alpha*pi/2)) < 1e-8 and gap(peak.w, (-cos(alpha*pi/2))^(1/alpha)) < 1e-6
    require gap(hinfnorm(fractional_ss(-eye(2), eye(2), [1 0; 0 2], 0, alpha)), 2*peak) < 1e-8`,
  );

  testValues([
    [`${G}; [hinfnorm(G), hinfnorm(G).w, hinfnorm(3 - G)]`, "[1, 0, 3]"],
    [`${G}; hinfnorm(3 - G).w == Inf and hinfnorm(1 / (s^0.5 - 1)) == Inf`, "true"],
  ]);

  it("the bandwidth is where the gain has dropped 3 dB", () => {
    expect(evaluateJson(`${G}; 20 * log10(abs(freqresp(G, bandwidth(G))))`)).toBeCloseTo(-3, 8);
  });
});
