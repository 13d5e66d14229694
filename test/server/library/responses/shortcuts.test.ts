// The quick paths of small loops, beside the cases that they must leave to the general ones.
import { describe, expect, it } from "vitest";
import { evaluateJson } from "../../../support/language";

describe("dcgain of a state-space model with an integrator", () => {
  const ROTATE = "rotate(G) = let S = ss(G) in let T = expm(randn(order(S), order(S), seed=1) / 2) in ss2ss(S, T)\n";

  it.each([
    ["rotate((s + 2) / (s*(s + 1)*(s + 30))) ", "Inf"],
    ["rotate((s - 2) / (s*(s + 1)*(s + 30)))", "-Inf"],
    ["ss((s - 1e-9) / (s^2*(s + 1)))", "-Inf"],
    ["c2d(ss(-1 / (s*(s + 1))), 0.01)", "-Inf"],
  ])("is infinite for %s", (system, expected) => {
    expect(evaluateJson(`${ROTATE}dcgain(${system}) == ${expected}`)).toBe(true);
  });

  it.each([["ss(1/s) * ss(3*s/(s + 1))"], ["ss(3*s/(s + 1)) * ss(1/s)"], ["rotate(ss(1/s) * ss(3*s/(s + 1)))"]])(
    "is finite where %s hides it",
    (system) => expect(evaluateJson(`${ROTATE}dcgain(${system})`)).toBeCloseTo(3, 9),
  );
});

describe("hinfnorm of a delayed loop", () => {
  it.each([
    ["whose ripple dies out", "pid(0.4, 0.15, 0.5, tf=0.01) * exp(-4*s) / (s + 1)^2", "0.001:0.0001:3"],
    ["whose peak lies far out in the ripple", "(0.2/(s + 1) + 16*s/(s^2 + 20*s + 1e4)) * exp(-s)", "95:0.001:105"],
  ])("is the largest of dense samples, for one %s", (_, loop, w) => {
    const source = `S = feedback(1, ${loop})\nhinfnorm(S) / max(abs(freqresp(S, ${w})))`;
    expect(evaluateJson(source)).toBeCloseTo(1, 4);
  });
});
