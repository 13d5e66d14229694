import { describe, expect, test } from "vitest";
import { getFirstError } from "../../../support/language";
import { expectNear, expectNumbers, evaluateNumbers } from "../../../support/values";

const { atan, sqrt, PI } = Math;
const degrees = (angle) => (angle * 180) / PI;
const forms = (G) => [G, `ss(${G})`, `zpk(${G})`];

describe("values", () => {
  test("high powers of s do not overflow", () => {
    expectNumbers("abs(evalfr((s+1)^40/(s+2)^40, 1e12i))", [1]);
    expectNumbers("abs(evalfr(zpk(-ones(1, 300), -2*ones(1, 300), 1), 1e9i))", [1]);
  });

  test("a gain far below the peak keeps its digits in state space", () => {
    expectNumbers("abs(freqresp(ss(1/(s+1)^8), 1e4))", [(1 + 1e8) ** -4]);
  });

  test("at a pole only the entries that have it are infinite", () => {
    expectNumbers("evalfr(ss([-2 0; 0 0], eye(2), [1 1]), 0)", [0.5, Infinity]);
    for (const G of forms("2*s/(s*(s+4))")) expectNumbers(`evalfr(${G}, 0)`, [0.5]);
    expectNumbers("freqresp(feedback(exp(-s)/s^2, s/(s+1) + 0.1), 0)", [10]);
    expectNumbers("evalfr((1 - exp(-2*s))/s, 0)", [2]);
  });

  test("improper and descriptor systems", () => {
    for (const G of forms("s^2 + 1/s")) expectNumbers(`evalfr(${G}, 2i)`, [-4, -0.5]);
  });

  test("channels are rows, the output changing fastest", () => {
    expectNumbers("freqresp([1, 3; 2, 4]/(s^2+2), [0 1])", [0.5, 1, 1, 2, 1.5, 3, 2, 4]);
    expectNumbers("sigma([3, 0; 4, 5]/(s+1), w=[0 1]).values", [sqrt(45), sqrt(22.5), sqrt(5), sqrt(2.5)]);
  });

  test("data are interpolated on a Bode plot, and not beyond their ends", () => {
    expectNumbers("freqresp(frd([1, -0.01], [1 100]), 10)", [0, 0.1], 1e-9, 1e-15);
    expect(getFirstError("freqresp(frd([1 2], [1 2]), 3)").message).toMatch(/covers 1 to 2 rad\/s/);
  });
});

describe("phase", () => {
  test.each([
    ["1/(s+1)^7", 50, -7 * atan(50)],
    ["1/(s^4*(s+1))", 1, -2.25 * PI],
    ["s^3/(s+1)^3", 0.01, 3 * (PI / 2 - atan(0.01))],
    ["(1-s)^3/(1+s)^3", 10, -6 * atan(10)],
    ["1/(s-1)", 1, -0.75 * PI],
    ["-1/(s+1)", 1, 0.75 * PI],
    ["1/((s^2+1)^2*(s+1))", 2, -2 * PI - atan(2)],
    ["(s^2+1)/(s+1)^3", 2, PI - 3 * atan(2)],
    ["exp(-3*s)*(s+1)", 1000, atan(1000) - 3000],
    ["tf(1, [1 0 0 0 0], 0.5)", 6, -12],
    ["tf(1, [1 -3 3 -1], 1)", 3, -3 * (PI / 2 + 1.5)],
  ])("of %s at one frequency", (G, w, phase) => {
    for (const form of forms(G)) expectNumbers(`bode(${form}, w=${w}).phase`, [degrees(phase)], 1e-8);
  });

  test("of a delayed loop is followed through its turns", () => {
    const [phase, angle] = evaluateNumbers(
      "L = 0.5*exp(-s)/(s+1)\n[bode(feedback(L, 1), w=300).phase, angle(1 + evalfr(L, 300i))]",
    );
    expectNear([phase], [degrees(-300 - atan(300) - angle)]);
  });

  test("of a large model with several channels agrees with that of one channel", () => {
    const model = `n = 100
      k = (1:n)/4
      G = ss([zeros(n, n), eye(n); -diag(k.^2), -diag(0.02*k)], [zeros(n, 2); ones(n, 1), cos(k')], [ones(1, n), zeros(1, n); k, zeros(1, n)])
      w = [0.3 7.1 19 40]`;
    expectNumbers(`${model}\nbode(G, w).phase(3, :) - bode(G(1, 2), w).phase`, [0, 0, 0, 0], 0, 1e-6);
  });

  test("of data starts on the branch that their slope suggests", () => {
    expectNumbers("w = logspace(-2, 1, 50)\nbode(frd(freqresp(1/(s^3*(s+1)^3), w), w)).phase(end)", [
      degrees(-1.5 * PI - 3 * atan(10)),
    ]);
  });
});

describe("default frequencies", () => {
  test.each([
    ["1/(s+1)", 0.1, 10],
    ["1/((s+1e-5)*(s+1e7))", 1e-6, 1e8],
    ["1e3/s", 100, 1e4],
    ["ss(s^2/((s+1)*(s+2)))", 0.1, 100],
    ["tf(0.1, [1 -0.9], 0.01)", 1, 100 * PI],
  ])("of %s", (G, from, to) => expectNumbers(`bode(${G}).w([1 end])`, [from, to]));

  test("hit the top of a sharp resonance and turn smoothly through it", () => {
    const program = "b = bode(1/((s^2 + 2e-6*s + 1)*(s^2 + 0.01*s + 9)))";
    expectNumbers(`${program}\nmax(b.mag)`, [5e5 / 8], 1e-5);
    expect(evaluateNumbers(`${program}\nmax(abs(b.phase(2:end) - b.phase(1:end-1)))`)[0]).toBeLessThan(6);
  });

  test("find a notch in the smallest singular value", () => {
    expect(
      evaluateNumbers("min(sigma([1, 1; 1, 1 + (s^2 + 1e-3*s + 4)/(s+1)^2]*ss(1/(s+1))).values(2, :))")[0],
    ).toBeLessThan(1e-4);
  });

  test("draw the circles of a delay", () => {
    expect(evaluateNumbers("w = nyquist(exp(-5*s)/(s+1)).w\n5*max(w(2:end) - w(1:end-1))")[0]).toBeLessThan(0.2);
  });

  test("can be a band", () => expectNumbers("bode(1/(s+1), {2, 30}).w([1 end])", [2, 30]));
});

test("bandwidth", () => {
  const lag = sqrt(10 ** 0.3 - 1);
  for (const G of forms("5/(1e-6*s+1)")) expectNumbers(`bandwidth(${G})`, [1e6 * lag]);
  expectNumbers("bandwidth([1/(s+1), 0; 0, 0.1/(s+2)])", [lag]);
  expectNumbers("bandwidth(1/(s+1), -20)", [sqrt(99)]);
  expectNumbers("bandwidth((s+1)/(s+1.1))", [Infinity]);
  expectNumbers("bandwidth((s^2 + 1)/((s^2 + 1e-5*s + 1)*(1e-3*s + 1)))", [1], 1e-5);
  expect(getFirstError("bandwidth(1/s)").message).toMatch(/DC gain, which is infinite/);
  expect(getFirstError("bandwidth(ss(s/(s+3)))").message).toMatch(/DC gain, which is 0/);
});
