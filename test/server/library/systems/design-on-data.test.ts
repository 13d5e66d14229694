import { expect, test } from "vitest";
import { evaluateJson, getDiagnostics, getFirstError } from "../../../support/language";

const PRELUDE = `w = logspace(-2, 2, 400)
G = exp(-0.2*s) / ((s + 1) * (0.5*s + 1))
P = frd(G, w)
C = 1 + 0.8/s
Gd = c2d(G, 0.1)
Cd = c2d(C, 0.1, "tustin")
`;
const evaluate = (source) => evaluateJson(PRELUDE + source);

test.each([
  ["margin(C*P).pm", "margin(C*G).pm"],
  ["margin(C*P).gm", "margin(C*G).gm"],
  ["hinfnorm(feedback(1, C*P))", "hinfnorm(feedback(1, C*G))"],
  ["diskmargin(C*P).alpha", "diskmargin(C*G).alpha"],
  ["margin(P * exp(-0.05*s) * Cd).pm", "margin(Gd*Cd).pm"],
  ["margin(frd(Gd, w(w < 31)) * Cd).gm", "margin(Gd*Cd).gm"],
  ["abs(freqresp(frd(Gd, [1 2]) * C, 2))", "abs(freqresp(Gd, 2) * freqresp(C, 2))"],
  ["abs(freqresp(feedback(P, Cd) - P/(1 + Cd*P) + 1, 2))", "1"],
  ["margin(C * frd(G, [0, w])).pm", "margin(C*G).pm"],
])("%s agrees with the model", (actual, expected) => {
  expect(evaluate(`(${actual}) / (${expected})`)).toBeCloseTo(1, 2);
});

test("a product with a discrete controller ends at the Nyquist frequency", () => {
  expect(evaluate("L = Cd*P\n[L.dt, max(L.w) == max(w(w <= pi/0.1))]")).toEqual([[0.1, 1]]);
});

test("a margin warns of a crossover above the data", () => {
  expect(getDiagnostics(`${PRELUDE}x = margin(1e5*P).pm`)).toContainEqual(
    expect.objectContaining({ code: "not-converged", message: expect.stringMatching(/where the data end/) }),
  );
});

test.each([
  ["G", "pid", "w"],
  ["-3*G", "pi", "w"],
  ["1/(s*(s + 1))", "pid", "w"],
  ["1/s^2", "pid", "w"],
  ["(1 - s)/(s + 1)^3", "pid", "w"],
  ["1/(s^2 + 0.1*s + 1)/(s + 1)", "pid", "w"],
  ["(s^2 + 0.1*s + 4)/(s*(s + 0.1)*(s^2 + 0.2*s + 9))", "pid", "w"],
  ["Gd", "pid", "linspace(0, pi/0.1, 500)"],
])("pidtune on noisy data of %s stabilises the model", (plant, type, frequencies) => {
  const [isStable, measuredMargin, modelMargin] = evaluate(`H = ${plant}
v = ${frequencies}
data = frd(frd(H, v).response .* (1 + 0.01*exp(1i*(1:numel(v)).^2)), v, dt=H.dt)
K = pidtune(data, "${type}")
{stable(feedback(K*H, 1)), abs(K.pm), abs(margin(K*H).pm)}`);
  expect(isStable).toBe(true);
  expect(measuredMargin).toBeGreaterThan(59.9);
  expect(modelMargin).toBeGreaterThan(57);
});

test("at a given bandwidth, data and model give the same gains", () => {
  expect(evaluate('pidtune(P, "pid", 1.5).ki / pidtune(G, "pid", 1.5).ki')).toBeCloseTo(1, 3);
});

test.each([
  ['pidtune(P, "pi", 500)', /cover 0.01 to 100 rad\/s, which excludes bandwidth = 500/],
  ['pidtune(P, "pi", 20)', /no stable PI loop/],
  ["pidtune(frd(G, [1 2]))", /at least a decade/],
  ["pidtune(frd(1/(s - 1), w))", /unstable pole/],
  ["pidtune(frd(s/(s + 1)^2, w))", /DC gain/],
  ["frd(G, [100 200]) * Cd", /above the Nyquist frequency/],
  ["frd(Gd, [1 2]) * c2d(C, 0.2)", /sample times/],
])("%s is rejected", (source, message) => {
  expect(getFirstError(PRELUDE + source).message).toMatch(message);
});
