// Short definitions that stand for thousands of states or steps: long discrete delays, transfer matrices, long records.
import { describe, expect, test } from "vitest";
import { evaluateJson, getDiagnostics } from "../../../support/language";

const getMessages = (source) => getDiagnostics(source).map(({ code, message }) => `${code}: ${message}`);

describe.each([
  ["tf", "1/(s + 1)"],
  ["tf", "1/((s + 1)*(0.3*s + 1))"],
  ["zpk", "1/(s^2 + 0.4*s + 1)"],
  ["ss", "1/(s + 1)"],
  ["ss", "1/(s^2 + 0.4*s + 1)"],
])("a discrete %s loop around %s with a long delay", (form, plant) => {
  const defineLoop = (gain, dt) => `L = c2d(${form}(${gain}*exp(-2*s)*${plant}), ${dt})\nT = feedback(L, 1)\n`;

  test("is stable exactly up to the gain margin", () => {
    const margin = evaluateJson(`${defineLoop(0.1, 0.005)}margin(L).gm`);
    expect(getMessages(defineLoop(0.09999 * margin, 0.005))).toEqual([]);
    expect(getMessages(defineLoop(0.10001 * margin, 0.005))).toEqual([expect.stringMatching(/^unstable: .*pole pair/)]);
  });

  test("names the unstable poles that the eigenvalues give", () => {
    const source = defineLoop(20, 2 / 110);
    const undelayed = `${source}P = ss(c2d(20*${plant}, 2/110))\nN = diag(ones(1, 109), 1)\n`;
    const expected = `${undelayed}U = feedback(P*ss(N, [zeros(109, 1); 1], eye(1, 110), 0, 2/110), 1)`;
    const [actual, dense] = getMessages(expected).filter((message) => message.startsWith("unstable"));
    expect(actual.replace("`T`", "`U`")).toBe(dense);
  });
});

test("a loop with 10,000 samples of delay is checked", () => {
  expect(evaluateJson("stable(feedback(c2d(ss(exp(-2*s)/(s + 1)), 0.0002), 0.5))")).toBe(true);
});

test("an integrator that a long delayed loop keeps is marginal", () => {
  const source = "z = tf([1 0], 1, 1)\nstable(feedback(ss(z^-120), -1))";
  expect(evaluateJson(source)).toBe(false);
});

test("roots of high degree are accurate, and repeated ones are left to the companion matrix", () => {
  const simple = "r = roots([1 zeros(1, 299) -2])\n[numel(r) max(abs(r.^300 - 2)) sum(imag(r) == 0)]";
  expect(evaluateJson(simple).flat()).toEqual([300, expect.closeTo(0, 11), 2]);
  const repeated = "r = roots(conv([1 zeros(1, 109) -2], [1 -1 0.25]))\n[numel(r) sum(abs(r - 0.5) < 1e-7)]";
  expect(evaluateJson(repeated).flat()).toEqual([112, 2]);
});

describe("a large transfer matrix", () => {
  const defineMatrix = (rate) => `G = [1/(s + ${rate}) for i in 1:30 for j in 1:30]`;

  test("of distinct lags is stable", () => expect(getMessages(defineMatrix("i + j/31"))).toEqual([]));

  test("has an unstable pole as often as the rank of its residue", () => {
    const rate = "(if i <= 2 and j <= 2 then -3 else if i == 9 and j == 9 then -3 else i + j/31)";
    expect(getMessages(defineMatrix(rate))).toEqual([expect.stringContaining("the poles at 3 (twice) lie")]);
  });
});

test.each([
  ["smooth", "sin(t)"],
  ["rough", "mod((1:4001).^2 * 0.618034, 1)"],
])("lsim of a delayed loop follows a finely sampled %s input", (_, input) => {
  // Until three delays have passed, the loop equals the first two terms of its series.
  const source = `t = linspace(0, 0.0299, 4001)
    u = ${input}
    L = 40*exp(-0.01*s)/(s + 30)
    expected = lsim(L, u, t).y - lsim(L*L, u, t).y
    max(abs(lsim(feedback(L, 1), u, t).y - expected)) / max(abs(expected))`;
  expect(evaluateJson(source)).toBeLessThan(1e-9);
});

test("conv of long vectors is exact for integers, and spreads an Inf only over its own terms", () => {
  const vectors = "p = mod((1:17000).^2, 7) - 3\nq = mod((1:2100).^2, 5) - 2\n";
  const expected = "filter(q, 1, [p zeros(1, 2099)])";
  expect(evaluateJson(`${vectors}isequal(conv(p, q), ${expected}) and isequal(conv(q, p), conv(p, q))`)).toBe(true);
  expect(evaluateJson("sum(isfinite(conv([Inf ones(1, 2999)], ones(1, 200))))")).toBe(2999);
});

test("median counts the zeros that a sparse matrix does not store", () => {
  const matrix = "A = [-3 0 0 2 -1; -1 0 4 5 -2; 0 0 0 1 -4; -2 0 7 0 -3]\n";
  expect(evaluateJson(`${matrix}full(median(sparse(A)))`).flat()).toEqual([-1.5, 0, 2, 1.5, -2.5]);
  expect(evaluateJson(`${matrix}full(median(sparse(A), 2))`).flat()).toEqual([0, 0, 0, 0]);
});

test.each([
  "roots(x)",
  "fminsearch(v => sum(v.^2), x)",
  "tf2ss(x, x)",
  "tf2ss(x, 1:4000)",
  "tf2zp(x, x)",
  "zp2tf(x, x, 1)",
  "residue(x, x)",
  "residue(x, x, [])",
])("%s of 100,000 numbers is refused for its size", (call) => {
  expect(getMessages(`x = (1:100000)'\n${call}`)).toEqual([expect.stringMatching(/^limit: .*(degree|too large)/)]);
});
