import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { convertScript } from "../../converter/convert";
import { RULES } from "../../converter/functions/calls";
import { evaluateJson, getDiagnostics } from "../support/language";

/** Each script's `result` in GNU Octave with the control package 3.4.0. */
const OCTAVE_RESULTS = {
  arrays: [
    2, -1, 6, 9, 16, 3, 1, 2, 7, 5, 2, 4, 1, 4, 1, 1, 4, 9, 3, 3, 3, 3, 12, 15, 18, 1, 4, 7, 2, 4, 6, 6, 1,
    0.9486832981, 0.7071067812, 0.894427191, 0.8646647168, 0.8646647168, 1.729329434, 0, 1.180408021, 1.896361676, 12,
  ],
  assignments: [10, 2, 100, 0, 7, 0, 1, 8, 1, 3, 4, 0, 0, 0, 5, 2, 3, 1, 9, 2, 4, 6, 3, 9, 2, 2, 1, 2, 3, 2, 1],
  control: [
    0.2360679775, 0.2360679775, 1.236067977, 0.2360679775, 0.2360679775, 0.2360679775, 0.7071067812, -0.7071067812,
    -0.4472135955, 0.894427191, -1, -2, 1, 3, -3, -2, -1, 2, 27.1416306, 0, 0.05732429266, 0.3117704316, 1.414213562,
    0.5494422558, -45, -195.9453959, 1, -0.904837418, 0.5494422558, 0.03333333333, 0.1333333333,
  ],
  drawing: [Math.sqrt(50), 1, 2, 5],
  local_functions: [1, 6, 4, 3, 0, 8, 1, 4, 9, 1, 2],
  loops: [11, 2, 11, 0.1664968743, -1.050660784, 10, 25, 1, 4, 9, -1, 0, -3, -2, -5, -4, 3, 1, 20, 2, 5, 1],
  syntax: [
    1, -2, 2, 4, -1, 1, -2, 2, 4, -1, 1, 2, 3, 1, 3, 2, 4, 9, 15.75, 2, 1, 11, -2, 2, 3, -2, 1, 1.5, -0.5, 1, 2, -1, 1,
    1,
  ],
};

function expectRow(script, expected, digits = 6) {
  const { text, notes } = convertScript(script);
  expect(notes.filter(({ code }) => code === "not-converted")).toEqual([]);
  expect(getDiagnostics(text).filter(({ severity }) => severity === "error")).toEqual([]);
  const actual = [evaluateJson(`${text}\nresult_row = result`)].flat(2);
  expect(actual).toEqual(expected.map((value) => expect.closeTo(value, digits)));
}

test.each(Object.entries(OCTAVE_RESULTS))("%s.m gives Octave's values", (name, expected) => {
  expectRow(readFileSync(`test/converter/scripts/${name}.m`, "utf8"), expected);
});

// Octave lacks these forms, or differs from MATLAB. The values are closed forms.
test.each([
  ["[n, d] = feedback(1, [1 0], 2, [1 3]); result = [n d]", [0, 1, 3, 1, 3, 2]],
  ["[n, d] = cloop(2, [2 1], 1); result = [n d]", [0, 2, 2, -1]],
  ["[n, d] = parallel(1, [1 1], 1, [1 2]); [n, d] = series(n, d, 2, 1); result = [n d]", [0, 4, 6, 1, 3, 2]],
  ["n = 1; d = [1 1]; result = step(n, d, [0 1])", [0, 1 - Math.exp(-1)]],
  ["[Ad, Bd] = c2d(0, 2, 0.5); result = [Ad Bd]", [1, 1]],
  ["result = impulse(tf(1, [1 -0.5], 0.1), 0:0.1:0.2)", [0, 10, 5]],
  ["result = evalfr(pid(0, 0, 1, 0.2, 0.1), 2)", [1 / 0.3]],
  ["result = evalfr(pid(1, 2, 3, 0, 0.1), 2)", [1 + 0.2 + 30]],
  ["for k = 1:2, items{k} = k*eye(2); gains.last = k; end\nresult = [items{2}(1) gains.last]", [2, 2]],
  [">> G = canon(tf(1, [1 3 2]), 'companion');\n>> result = [G.A G.B]", [0, -2, 1, 1, -3, 0]],
  ["[A, B] = ss2ss(-1, 1, 1, 0, 2); result = [A B pade(1, 1)]", [-1, 2, -1, 2]],
  ["result = evalfr(pidstd(2, Inf, 1, 10), 1)", [2 + 2 / 1.1]],
  ["G = tf(1, [1 1]); G.InputDelay = 2; result = evalfr(G, 1)", [Math.exp(-2) / 2]],
  ["G = ss(-1, 1, 1, 0); G.a = -4; G.InputName = 'u'; result = dcgain(G)", [0.25]],
  ["result = dcgain(estim(ss(-1, 1, 2, 0), 1))", [2 / 3, 1 / 3]],
  ["result = polyvalm([1 0 2], [1 1; 0 1])", [3, 2, 0, 3]],
  ["result = [tf2ss(1, [1 3]) ssdata(ss(-2, 1, 1, 0)) ss2tf(-1, 1, 1, 0)]", [-3, -2, 0, 1]],
  ["result = eigs(diag([1 -5 3 2]), 2)", [-5, 3]],
  ["result = size(tf({1; 2}, {[1 1]; [1 2]}))", [2, 1]],
  ["gain = bode(tf(1, [1 0]), [1 2]); gain = 2*gain; result = [gain(1, :) gain(:, :, 2)]", [2, 1, 1]],
  ["[t, x] = ode45(@(t, x) 2*t, [1 2 3], 1); result = [t; x]", [1, 2, 3, 1, 4, 9]],
  ["[A, B, C] = ssdata(tf([2 5 1], [1 2 3])); result = [A B; C 0]", [-2, -1.5, 2, 2, 0, 0, 0.5, -1.25, 0]],
  ["G = ss(feedback(tf([1 7 2], [1 8 19 22]), 1)); result = G.A", [-9, -3.25, -1.5, 8, 0, 0, 0, 2, 0]],
  ["G = ss(tf(0.01, [0.005 0.06 0.1001])); result = [G.A G.B G.C']", [-12, -5.005, 0.5, 0, 4, 0, 0, 1]],
  ["result = evalfr(c2d(tf(1, 1, 'InputDelay', 0.27), 0.1, 'tustin'), 2)", [1 / 8]],
  ["result = evalfr(feedback(tf([1 2], [1 1]), 1, +1), 3)", [-5]],
  ["result = evalfr(feedback(tf(1, [1 3]), 2, 1), 3)", [0.25]],
  ["[r, p, k] = residuez([2 3 4], [1 3 3 1]); result = [r; p]", [4, -5, 3, -1, -1, -1]],
  ["[r, p, k] = residuez([1 0 1], [1 -1.5 0.5]); result = [r; p; k]", [4, -5, 1, 0.5, 2]],
  ["[A, B, C] = zp2ss(-3, [-1 -2], 2); result = -C*inv(A)*B", [3]],
  ["[X, Y] = meshgrid(1:2, 3:4); result = [X Y rot90(X)]", [1, 2, 3, 3, 2, 2, 1, 2, 4, 4, 1, 1]],
  [
    "result = [polyint([2 1]) nthroot(-8, 3) sinc([0 0.5]) square(4) heaviside(0)]",
    [1, 1, 0, -2, 1, 2 / Math.PI, -1, 0.5],
  ],
  [
    "result = [abs(freqs(1, [1 0], 2)) phase(1i) sawtooth(pi) xor(1, 2) det(compan([1 3 2]))]",
    [0.5, Math.PI / 2, 0, 0, 2],
  ],
  ["result = [autumn(3); lines(1); jet(1)](2:end, :)", [1, 0.5, 0, 1, 1, 0, 0, 0.447, 0.741, 0.5, 1, 0.5]],
  ["[x, flag] = pcg([2 0; 0 4], [2; 8], 1e-9, 5, [], [], [1; 1]); result = [x; flag]", [1, 2, 0]],
  ["[y, t] = step(tf(1, [1 0]), 'r', 0:2); result = [y; dcgain(4, [1 2])]", [0, 1, 2, 2]],
  [`x = sqrt(2); result = strcmp(strcat('x=', num2str(x), sprintf(';%d', 3)), "x=" + 1.4142 + ";3") + 0`, [1]],
  [
    "G = tf(1, [1 1]); for k = 1:1, set(G, 'InputDelay', 2); end\nresult = [evalfr(G, 1) cell2mat(get(G, 'den'))]",
    [Math.exp(-2) / 2, 1, 1],
  ],
  ["G = tf(2, [1 1]); result = [G.num{:} find([1 0 1 1], 2, 'last') find([0 1], 1, 'first')]", [0, 2, 3, 4, 2]],
  ["[R, p] = rref([1 2 3; 2 4 7]); result = [R p' null([1 2; 2 4], 'r')]", [1, 2, 0, 1, -2, 0, 0, 1, 3, 1]],
  ["result = [circshift(1:3, 1) ismember([2 5], 1:3) isrow(1:2) iscolumn(1:2) isvector(1)]", [3, 1, 2, 1, 0, 1, 0, 1]],
  [
    "[h, w] = freqz([1 1], 1, 2); result = [abs(h') w' vecnorm([3 4]) nchoosek(5, 2) stepfun(0:1, 1)]",
    [2, Math.SQRT2, 0, Math.PI / 2, 5, 10, 0, 1],
  ],
  ["result = 0; for item = {1, [2 3]}, result = result + sum(item{1}); end", [6]],
  [
    "s = 0:3000; u = s >= 2; [t, x] = ode45(@(t, x) interp1(s, u + 0, t, 'previous'), [0 3 3000], 0); result = x",
    [0, 1, 2998],
  ],
  ["function main\nresult = twice(2);\nfunction y = twice(x)\ny = 2*x;", [4]],
  ["result = 1;\nif result > 0, return, end\nresult = 2;", [1]],
])("%s", (script, expected) => expectRow(script, expected, 4));

test("every rule calls functions that the library has", () => {
  const scripts = [...RULES.keys()].map((name) => convertScript(`x = 1; y = ${name}(x, x);\nz = ${name}(x);`).text);
  const unknownNames = scripts.flatMap((text) => getDiagnostics(text).filter(({ code }) => code === "unknown-name"));
  expect(unknownNames.map(({ text }) => text)).toEqual([]);
});
