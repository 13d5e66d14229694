import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson, evaluateValue } from "../../../support/language";

const REACHED = "m = margin(C*G)\n[stable(feedback(C*G, 1)), m.pm, m.w_pm, C.pm, C.bandwidth, C.kd]";

describe("pidtune", () => {
  it.each([
    ["1 / (s + 1)^3", "pi"],
    ["1 / (s + 1)^3", "pid"],
    ["1 / s", "pi"],
    ["1 / s^2", "pid"],
    ["exp(-s) / s", "pi"],
    ["exp(-s) / (10*s + 1)", "pid"],
    ["exp(-s)", "pid"],
    ["feedback(exp(-s) / (s + 1), 0.5)", "pi"],
    ["1 / (s - 1)", "pi"],
    ["exp(-0.2*s) / (s - 1)", "pid"],
    ["1 / (s^2 - 1)", "pid"],
    ["1 / (s^2 + 1)", "pid"],
    ["2 * (s - 1) / (s + 1)^3", "pi"],
    ["100 / ((s + 1) * (s^2 + 0.1*s + 100))", "pid"],
    ["c2d(exp(-0.35*s) / (s * (s + 1)), 0.1)", "pid"],
    ["tf(0.1, [1 -1.1], dt=0.1)", "pi"],
  ])("gives %s a stable %s loop with the margin it reports", (plant, type) => {
    const [[stable, pm, crossover, reported, bandwidth, kd]] = evaluateJson(
      `G = ${plant}\nC = pidtune(G, "${type}")\n${REACHED}`,
    );
    expect(stable).toBe(1);
    expect(pm).toBeGreaterThan(59.99);
    expect(reported).toBeCloseTo(pm, 8);
    expect(bandwidth / crossover).toBeCloseTo(1, 6);
    expect(kd !== 0).toBe(type === "pid");
  });

  it.each(["1 / (s + 1)^3", "c2d(1 / (s + 1)^3, 0.02)"])(
    "meets a given bandwidth and margin exactly for %s",
    (plant) => {
      const [[, pm, crossover]] = evaluateJson(`G = ${plant}\nC = pidtune(G, 'PID', 1.2, phase_margin=45)\n${REACHED}`);
      expect(pm).toBeCloseTo(45, 6);
      expect(crossover).toBeCloseTo(1.2, 6);
    },
  );

  it.each([1e-6, 1e6])("does not depend on the unit of time (%d)", (unit) => {
    const [ratios] = evaluateJson(`tuned(T) = pidtune(exp(-T*s) / (4*T*s + 1)^2)
a = tuned(1); b = tuned(${unit})
[b.kp / a.kp, b.ki * ${unit} / a.ki, b.kd / ${unit} / a.kd]`);
    for (const ratio of ratios) expect(ratio).toBeCloseTo(1, 6);
  });

  it("warns when the loop is stable but short of the margin", () => {
    const [warning] = getDiagnostics('C = pidtune(exp(-0.2*s) / (s - 1), "pi")');
    expect(warning).toMatchObject({ code: "not-converged", message: expect.stringMatching(/is 37.3° .* not 60°/) });
  });

  it.each([
    ['pidtune(1 / s^2, "pi")', /no stable PI loop: the plant lags more.*type="pid"/],
    ["pidtune(exp(-3*s) / (s - 1))", /unstable pole at 1 .* the delay/],
    ['pidtune(exp(-s) / (s + 1), "pi", 5)', /crossover at 5 rad\/s.*another bandwidth/],
    ["pidtune(s / (s + 1)^2)", /DC gain is 0/],
    ["pidtune(ss([-1 0; 0 2], [1; 0], [1 1]))", /mode at 2 is hidden/],
    ["pidtune(tf(1, [1 -0.5], dt=1), bandwidth=4)", /below the Nyquist frequency/],
  ])("says why %s has no answer", (source, message) => {
    expect(getFirstError(source).message).toMatch(message);
  });
});

describe("rlocus", () => {
  const PLANTS = [
    "1 / (s * (s + 1) * (s + 2))",
    "1e9 * (s + 3) / (s * (s - 1) * (s + 1000))",
    "tf([1 0.5], [1 -1.5 0.7], dt=1)",
    "(s + 1) * (s + 2) / s",
  ];

  it.each(PLANTS)("solves 1 + k·G = 0 along smooth branches for %s", (plant) => {
    const [[residual, stride, first]] = evaluateJson(`G = ${plant}
r = rlocus(G); P = r.poles(:, 2:end); k = r.gains(2:end); n = length(k)
residual = max(max([abs(1 + k(j) * evalfr(G, P(i, j))) for i in 1:size(P, 1) for j in 1:n]))
from = P(:, 1:n-1); to = P(:, 2:n)
[residual, max(max(abs(to - from) ./ (1 + abs(from)) .* (abs(from) < 3))), r.gains(1)]`);
    expect(residual).toBeLessThan(1e-7);
    expect(stride).toBeLessThan(0.04);
    expect(first).toBe(0);
  });

  it("takes given gains, with Inf for a pole that has left", () => {
    const [[open, gone]] = evaluateJson("rlocus((1 - s) / (s + 2), gains=[0 1]).poles");
    expect([open, gone]).toEqual([-2, "Inf"]);
  });

  it("marks the gain at which the loop becomes unstable", () => {
    const [[chart]] = evaluateValue(`rlocus(${PLANTS[0]})`).presentation.figure("").charts;
    expect(chart.guides[1]).toMatchObject({ label: "k = 6", y: expect.closeTo(Math.SQRT2, 8) });
  });
});
