// MATLAB's everyday functions. Numeric references are from Octave 7 and SciPy, or closed forms.
import { describe, expect, it } from "vitest";
import { evaluateJson, getDiagnostics } from "../../support/language";
import { testErrors, testValues } from "../../support/tables";

/** Each row is a program whose last line is an expression, and its expected value. */
function testClose(rows, tolerance = 1e-9) {
  it.each(rows)("%s is close to %s", (source, expected) => {
    const lines = source.split("\n");
    const program = [...lines.slice(0, -1), `actual = ${lines.at(-1)}`, `expected = ${expected}`].join("\n");
    const [size, expectedSize, error] = evaluateJson(
      `${program}\n{size(actual), size(expected), norm(actual(:) - expected(:)) / max(1, norm(expected(:)))}`,
    );
    expect(size).toEqual(expectedSize);
    expect(error).toBeLessThan(tolerance);
  });
}

describe("conversions", () => {
  testClose([
    ["[A, B, C, D] = tf2ss([2 0 1; 0 2 6], [2 6 4])\n[A, B; C, D]", "[-3 -2 1; 1 0 0; -3 -1.5 1; 1 3 0]"],
    ["[b, a] = ss2tf([-1 0; 0 -2], eye(2), eye(2), 0, 2)\n[b; a]", "[0 0 0; 0 1 1; 1 3 2]"],
    ["[z, p, k] = tf2zp([2 6], [1 3 2])\n[z; p; k]", "[-3; -1; -2; 2]"],
    ["[b, a] = zp2tf([], [-1+1i; -1-1i], 3)\n[b; a]", "[0 0 3; 1 2 2]"],
    ["[r, p, k] = residue([1 1 1], [1 -5 8 -4])\n[r, p]", "[-2 2; 7 2; 3 1]"],
    ["[r, p, k] = residue([2 5 3 6], [1 6 11 6])\n[r; p; k]", "[-6; -4; 3; -3; -2; -1; 2]"],
    ["[b, a] = residue([-2; 7; 3], [2; 2; 1], [])\n[b, a]", "[1 1 1 1 -5 8 -4]"],
    ["[A, B] = ssdata(dss(-4, 2, 1, 0, 2))\n[A, B]", "[-2 1]"],
    ["tfdata(filt(1, [1 -0.5]), 'v')", "[1 0]"],
    ["[n, d] = ord2(2, 0.5)\n[n, d]", "[1 1 2 4]"],
    ["augstate(ss(-1, 1, 3, 2)).C", "[3; 1]"],
    ["[n, d] = pade(2, 3, 1)\n[n, d]", "[-1.5 3 1 3 4.5 3]"],
    ["evalfr(pade(zpk([], [], 1, delay=2), 3, 1), 1)", "1.5/11.5"],
    ["den(thiran(0.05, 0.1))", "[1, 1/3]"],
    ["evalfr(pid2(2, 3, 4, 1, 0.5, 0), 1)", "[4, -7]"],
    ["dcgain(feedback(tf([1 2; 3 4]), 1, 2, 1))", "[1 2; 5 4] / 3"],
  ]);
  testValues([["[stable(rss(7, 2, 3)), stable(drss(7)), isproper(s), isstable(1/s)]", "[true true false false]"]]);
  testErrors([
    ["tf2ss([1 0 0], [1 1])", "argument", /num has degree 2/],
    ["ss2tf(-1, [1 1], 1, 0)", "argument", /input must be given, from 1 to 2/],
    ["tfdata([1/s, 1/s], 'v')", "shape", /SISO/],
    ["pade(1, 2, 3)", "argument", /num_order must be at most n = 2/],
    ["feedback(tf([1 2; 3 4]), 1, 3, 1)", "shape", /no input 3/],
  ]);
});

describe("further outputs", () => {
  testClose([
    ["[R, flag] = chol([4 2 0; 2 5 9; 0 9 1])\n[R(:); flag]", "[2; 0; 1; 2; 3]"],
    ["[R, flag] = chol(-1)\n[numel(R), flag]", "[0 1]"],
    ["[R, flag] = chol(4)\n[R, flag]", "[2 0]"],
    ["A = [1 5; 2 0; 0 1]\n[Q, R, P] = qr(A)\n[Q*R - A*P; P]", "[zeros(3, 2); 0 1; 1 0]"],
    ["[~, ~, p] = qr([1 5; 2 0; 0 1], 0)\np", "[2 1]"],
    ["A = [1 2 0; -3 1 1; 0 1 4]\n[V, D, W] = eig(A)\n[W'*A - D*W'; diag(W'*W)']", "[zeros(3); 1 1 1]"],
    ["[T, B] = balance([1 0 0; 1 1 64; 1 1/64 1])\nT*B/T", "[1 0 0; 1 1 64; 1 1/64 1]"],
    ["balance([0 64; 1 0])", "[0 8; 8 0]"],
    ["[p, S] = polyfit(1:3, [1 3 2], 1)\n[p, S.df, S.normr, abs(S.R(1))]", "[0.5 1 1 sqrt(1.5) sqrt(14)]"],
    ["[p, ~, mu] = polyfit([2 4 6], [1 3 2], 1)\n[p, mu']", "[0.5 2 4 2]"],
    ["[~, flag, ~, count, norms] = pcg(diag([1 2]), [3; 4])\n[flag, count, norms(1), size(norms)]", "[0 2 5 3 1]"],
    ["[~, flag] = pcg(diag([1 2]), [3; 4], 0, 1)\nflag", "1"],
    ["[X, K, L] = icare(-1, 1, 3, 0.5, [], [], 1)\n[X, K, L]", "[1 2 -2]"],
    ["icare(-2, [], 3, [], [], [], 1)", "1"],
  ]);
  testErrors([["idare(0.5, 1, 1, 1, [], [], 1)", "argument", /G belongs to the continuous/]]);
});

describe("lqg", () => {
  const CONTINUOUS = "G = ss([0 1; -2 -1], [0; 1], [1 0], 0.3)\n";
  const DISCRETE = "G = ss([0.9 0.2; 0 0.7], [0.1; 1], [1 0], 0.3, 0.1)\n";
  testClose(
    [CONTINUOUS, DISCRETE].flatMap((plant) => [
      [
        `${plant}T = feedback(G*lqg(G, eye(3), eye(3), 5, "current"), 1, 2, 1, 1)
        expected_poles = [lqi(G, diag([1 1 5]), 1).poles; pole(kalman(ss(G.A, eye(2), G.C, 0, G.dt), eye(2), 1))]
        [dcgain(T)(1); sort(abs(pole(T))) - sort(abs(expected_poles))]`,
        "[1; zeros(5, 1)]",
      ],
      [`${plant}evalfr(lqg(G, eye(3), eye(3), 5, "1dof"), 2) + evalfr(lqg(G, eye(3), eye(3), 5), 2)(2)`, "0"],
    ]),
  );
  // With correlated noise, the current form is the discrete H2 optimum.
  testClose([
    [
      `G = ss([0.9 0.2; 0 0.7], [0.1; 1], [1 0], 0, 0.1)
      F = [1 0 0.4; 0 1 -0.3; 0 0 1]
      P = ss(G.A, [F(1:2, :), G.B], [eye(2); 0 0; G.C], [zeros(2, 4); 0 0 0 1; F(3, :), 0], 0.1)
      K = lqg(G, eye(3), F*F', "current")
      cost(change) = norm(lft(P, K + change))
      [cost(0) < cost(1e-4), cost(0) < cost(-1e-4), cost(0) < norm(lft(P, lqg(G, eye(3), F*F')))] + 0`,
      "[1 1 1]",
    ],
  ]);
});

describe("wiring, delays and pages", () => {
  testClose([
    ["evalfr(connect(append(2, 1/(s + 1)), [1 -2 0; 2 1 0], 1, [2 1]), 1)", "[0.5; 1]"],
    ["evalfr(round_delay(feedback(ss(exp(-0.27*s)/s), 1), 0.1), 1)", "exp(-0.3)/(1 + exp(-0.3))"],
    ["evalfr(round_delay(feedback(ss(exp(-0.04*s)/s), 1), 0.1), 1)", "0.5"],
    ["unfold(assign(eye(2), 3, :, 2, [5 6]), 1)", "[1 0 0 0; 0 1 0 0; 0 0 5 6]"],
    ["unfold(assign([], 1, :, 2, [5 6]), 1)", "[0 0 5 6]"],
  ]);
  testErrors([
    ["connect(append(2, 1/s), [1 3], 1, 1)", "shape", /no output 3/],
    ["assign(eye(2), :, :, 2, 1:4)", "shape", /select 2×2×1 entries, but value is 1×4/],
  ]);
});

describe("text", () => {
  it.each([
    [
      'sprintf("%5.2f|%-6d|%+g|%e|%03d|%x|%s|%%", pi, 42, 1e-5, 12345.678, 7, 255, "ab")',
      " 3.14|42    |+1e-05|1.234568e+04|007|ff|ab|%",
    ],
    ['sprintf("%d,", [1 2; 3 4])', "1,3,2,4,"],
    [
      'sprintf("%.0f %.0f %.1f %.2f %.2g %g %g", 0.5, 2.5, 0.25, 1.005, 125, 1e6, 1e5)',
      "0 2 0.2 1.00 1.2e+02 1e+06 100000",
    ],
    ['sprintf("%.0f %.0f %g %g", 25, 250, 0, 1e10)', "25 250 0 1e+10"],
    ['sprintf("a=%d b=%d", 1)', "a=1 b="],
    ['sprintf("%d %f\\n", 1.5, -Inf)', "1.500000e+00 -Inf\n"],
    [
      '[num2str(pi), "|", num2str(1234.56789), "|", num2str(1e-5), "|", num2str(pi, 8)]',
      "3.1416|1234.5679|1e-05|3.1415927",
    ],
    ['[num2str([1 20 3]), "|", num2str(-1 + 2.5i)]', "1  20   3|-1+2.5i"],
  ])("%s is %j", (source, expected) => expect(evaluateJson(`value = ${source}`)).toBe(expected));
  testErrors([['sprintf("5 %q", 1)', "argument", /invalid conversion %q/]]);
});

it("a requirement with let reports its measured value", () => {
  const [{ message }] = getDiagnostics("require let a = 2, b = 3*a in b < 5 and a > 0");
  expect(message).toBe("`b` is 6, but must be below 5");
});

describe("analysis and design", () => {
  const PLANT = "A = [0.5 1; 0 0.9]; B = [0; 1]; C = [1 0]; G = ss(A, [B, eye(2)], C, 0, 0.1)\n";
  testClose([
    ["[norm(1/(s - 2), Inf), getPeakGain(1/(s^2 - 0.2*s + 1))]", "[0.5, 1/(0.2*sqrt(0.99))]"],
    ["getGainCrossover(1/(s^2 + 0.2*s + 1), 2)", "sqrt(sort(roots([1 -1.96 0.75])))"],
    ["[eig(1/(s + 2)), tzero((s + 3)/s)]", "[-2 -3]"],
    ["dcgain(balred(1/((s + 1)*(s + 2)*(s + 5)), 1))", "0.1"],
    ["lqry(ss(-1, 1, 2, 0.5), 2, 0.3)", "lqr(-1, 1, 8, 0.8, 2)"],
    ["lqrd(0, 1, 1, 1, 0.5)", "dlqr(1, 0.5, 0.5, 0.5 + 0.5^3/3, 0.5^2/2)"],
    ["[X, K, L] = icare(0, 1, 4, 1, [], 2)\n[X, K, L]", "[1 2 -1]"],
    [
      `${PLANT}[~, L, ~, M] = kalman(G, eye(2), 0.1)\n[L, M]`,
      "[A*dlqe(A, eye(2), C, 1, 0.1), dlqe(A, eye(2), C, 1, 0.1)]",
    ],
    [
      `${PLANT}K = dlqr(A, B, 1, 1)\nevalfr(lqgreg(kalman(G, eye(2), 0.1), K), 2)`,
      "evalfr(reg(G(1, 1), K, dlqe(G(1, 1), 1, 0.1), 'current'), 2)",
    ],
    [
      `${PLANT}evalfr(lqg(G(1, 1), eye(3), diag([1 1 0.1])), 2)`,
      "evalfr(lqgreg(kalman(G, eye(2), 0.1, 'delayed'), dlqr(A, B, 1, 1)), 2)",
    ],
    ["C = pidtune(1/s^2, 'PD', 3)\n[C.ki, C.pm, margin(C/s^2).w_pm]", "[0 60 3]"],
    ["[u, t] = gensig('square', 2, 2.5, 0.5)\n[u, t]", "[0 0 1 1 0 0; 0:0.5:2.5]'"],
    ["info = lsiminfo([0 2 1 1], 0:3)\n[info.Max, info.MaxTime, info.SettlingTime]", "[2 1 1.98]"],
  ]);

  const HELD = "lsim(c2d((s + 2)/(s + 1), 1), [1 3 0 2]).y";
  testClose(
    [
      ["lsim((s + 2)/(s + 1), [1 3 0 2], 0:3, 'zoh').y", HELD],
      ["lsim(exp(-s)*(s + 2)/(s + 1), [1 3 0 2 5], 0:4, [], 'zoh').y(2:end)", HELD],
      ["lsim(feedback((s + 2)/(s + 1), exp(-5*s)), [1 3 0 2], 0:3, 'zoh').y", HELD],
      ["lsim(ss(-speye(2500), eye(2500, 1), eye(1, 2500), 1), [1 3 0 2], 0:3, 'zoh').y", HELD],
    ],
    1e-7,
  );
});

describe("signals and statistics", () => {
  testClose([
    ["[y, zf] = filter([1 1], [2 -1], [2 0 0], 1)\n[y, zf]", "[2 2 1 0.5]"],
    ["filtfilt([1 1]/2, 1, [0 0 4 0 0])", "[0 1 2 1 0]"],
    ["[b, a] = butter(2, 0.5)\n[b; a]", "[1 2 1; 2 + sqrt(2), 0, 2 - sqrt(2)] / (2 + sqrt(2))"],
    [
      "[z, p, k] = butter(3, [1 4], 'stop', 's')\nabs(freqresp(zpk(z, p, k), [0 1 2 4]))",
      "[1, sqrt(0.5), 0, sqrt(0.5)]",
    ],
    ["[r, lags] = xcorr([1 2 3], [1i 1])\n[r; lags]", "[0, 1, 2-1i, 3-2i, -3i; -2:2]"],
    ["xcorr([1; 2; 3], 1, 'unbiased')", "[4; 14/3; 4]"],
    ["unwrap([0 3 -3 9])", "[0, 3, 2*pi - 3, 9 - 2*pi]"],
    ["polyfit([0 1 2 3]*1e6, [1 3 7 13], 2) .* [1e12 1e6 1]", "[1 1 1]"],
    ["[trapz([1 2; 3 5]), trapz(0.5, [1 2 4]), cumtrapz([0 1 3], [0 1 4])]", "[2 3.5 2.25 0 0.5 5.5]"],
    ["[fx, fy] = gradient([1 4 9; 2 0 7], 2)\n[fx; fy]", "[1.5 2 2.5; -1 1.25 3.5; 0.5 -2 -1; 0.5 -2 -1]"],
    ["[median([5 1 2 9]), var([1 2 6]), var([1 3], 1), rms([3 4i])]", "[3.5, 7, 1, sqrt(12.5)]"],
    ["cov([1 2 4], [2 1 6])", "[7/3 3.5; 3.5 7]"],
    ["jacobian(x => sind(x), 60)", "pi/360"],
    ["model m { states x; inputs u; der(x) = u - sind(x) }\nlinearize(m, 0, 0).A", "-pi/180"],
  ]);
  testValues([
    ["[sind(180), cosd(-90), tand(90), tand(45), atand(1)]", "[0 0 Inf 1 45]"],
    ["[c, ia, ic] = unique([3 1 3 2]); {c, ia, ic}", "{[1 2 3], [2; 4; 1], [3; 1; 3; 2]}"],
    ["complex(1, [2 3])", "[1+2i, 1+3i]"],
    ["squeeze(tensor(1:3, [1 1 3]))", "[1; 2; 3]"],
    ["diff([1 2 5; 4 8 3], 2)", "[3 -8]"],
    ["filter([1 1], 1, [NaN 1 1])", "[NaN NaN 2]"],
  ]);
  testErrors([
    ["filter(1, [0 1], 1:3)", "argument", /a\(1\) must be nonzero/],
    ["filtfilt([1 1 1], 1, 1:6)", "shape", /more than 6 samples/],
    ["butter(2, 5)", "argument", /between 0 and 1, but it is \[5\]/],
    ["trapz(1:3, 1:4)", "shape", /x has 3 entries/],
  ]);
});

describe("solvers", () => {
  testClose(
    [
      ["fminsearch(x => 100*(x(2) - x(1)^2)^2 + (1 - x(1))^2, [-1.2; 1])", "[1; 1]"],
      ["fsolve(x => [x(1)^2 + x(2)^2 - 4; x(1) - x(2)], [1, 0])", "[1 1]*sqrt(2)"],
      ["[x, ~, flag] = fsolve(x => 1e-20*(x^3 - 8), 1)\n[x, flag]", "[2 1]"],
      ["[x, ~, flag] = fsolve(x => x^2, 1)\n[x, flag]", "[0 1]"],
      ["[x, cost] = lsqnonlin(p => [p(1) - 3, p(2) - 1], [0 0], [], [2 5])\n[x, cost]", "[2 1 1]"],
    ],
    1e-7,
  );
  testErrors([
    ["lsqnonlin(x => x, 1, 2, 1)", "argument", /lower\(1\) = 2 is above/],
    ["fsolve(x => 'a', 1)", "argument", /f must return real numbers/],
  ]);

  it.each(["fsolve(x => x^2 + 1, 1)", "fminsearch(x => x, 1)"])("%s warns that it did not converge", (source) => {
    expect(getDiagnostics(source).map(({ code }) => code)).toEqual(["not-converged"]);
  });
});

testErrors([
  ["struct(1)", "unknown-name", /write `record/],
  ["hankelsv(1)", "unknown-name", /use `hsvd`/],
]);
