import { describe, expect, it } from "vitest";
import { evaluateJson, getDiagnostics } from "../../support/language";
import { testErrors, testValues } from "../../support/tables";

const getErrorCodes = (source) =>
  getDiagnostics(source).flatMap(({ severity, code }) => (severity === "error" ? code : []));

describe("multiple outputs", () => {
  testValues([
    ["[K, S, e] = lqr(0, 1, 4, 1); [K, S, e]", "[2, 2, -2]"],
    ["[~, index] = max([3 9 4]); index", "2"],
    ["[m n] = size(ones(2, 3)); [m n]", "[2 3]"],
    ["[~ n] = size(ones(2, 3)); n", "3"],
    ["[both] = size(ones(2, 3)); both", "[2 3]"],
    ["[U, S, V] = svd([1 2; 3 4; 5 6]); [size(U), size(S), size(V)]", "[3 3 3 2 2 2]"],
    ["[U, S, V] = svd([1 2; 3 4; 5 6], 'econ'); [size(U), size(S)]", "[3 2 2 2]"],
    ["[L, U] = lu([1 2; 3 4]); L*U", "[1 2; 3 4]"],
    ["[V, D] = eig([2 0; 0 1]); D", "[2 0; 0 1]"],
    ["[r, c] = find([0 1; 1 0]); [r, c]", "[2 1; 1 2]"],
    ["[mag, ~, w] = bode(1/s, [1 2]); [mag, w]", "[1 1; 0.5 2]"],
    ["[mag, ~] = bode([1/s, 2/s], [1 2 4]); size(mag)", "[1 2 3]"],
    ["[Gm, ~, Wcg] = margin(2/(s + 1)); [Gm, Wcg]", "[Inf, NaN]"],
    ["[n, d] = tfdata(tf(2, [2 3]), 'v'); [n; d]", "[0 2; 2 3]"],
    ["f(x) = {x, x^2, x^3}; [a, b] = f(3); [a, b]", "[3 9]"],
    ["[a, b] = qr(randn(2)); [c, d] = qr(randn(2)); isequal(b, d)", "false"],
    ["param k = 1 in 1..3\n[~, b] = {0, 2*k}\nworst_case(b).max", "6"],
  ]);
  testErrors([
    ["[a, b, c, d] = lqr(0, 1, 1, 1)", "argument", /3 outputs, not 4: \[K, S, e\]/],
    ["[a, b] = sin(1)", "argument", /1 output, not 2/],
    ["[a, b] = [1 2]", "argument", /2 targets need/],
    ["[a, b] = {1}", "shape", /list of 1 item/],
    ["[a, a] = {1, 2}", "redefined", /`a` is already defined/],
    ["[a, b] = {1, a}", "unknown-name", /its own definition/],
    ["[a(1), b] = {1, 2}", "syntax", /names or `~`/],
  ]);

  it.each([
    ["[V, D] = eig(A)", "A*V - V*D"],
    ["[U, S, V] = svd(A)", "U*S*V' - A"],
    ["[Q, R] = qr(A)", "Q*R - A"],
    ["[L, U] = lu(A)", "L*U - A"],
    ["[L, U, P] = lu(A)", "L*U - P*A"],
    ["[U, T] = schur(A)", "U*T*U' - A"],
    ["[m, n] = size([A A])", "[m n] - [3 6]"],
  ])("after %s, %s is zero", (statement, residual) => {
    expect(evaluateJson(`A = [1 2 0; 3 4 5; 9 -7 8]\n${statement}\nnorm(${residual})`)).toBeLessThan(1e-13);
  });

  it("reports a failed call once, and not at its targets or their uses", () => {
    expect(getErrorCodes("[a, b] = size()\nc = a + b")).toEqual(["argument"]);
  });

  it("checks a target that is a system", () => {
    const diagnostics = getDiagnostics("[G, H] = {1/(s + 1), 1/(s - 1)}");
    expect(diagnostics.map(({ code, text }) => [code, text])).toEqual([["unstable", "H"]]);
  });
});

describe("name-value pairs and property names", () => {
  testValues([
    ["tf(1, [1 1], 'InputDelay', 0.2, 'OutputDelay', 0.3).delay", "0.5"],
    ["tf(1, [1 1], 0.1, 'inputname', 'u').InputName", "{'u'}"],
    ["ss(-1, 1, 1, 0, 'Ts', 0.5).Ts", "0.5"],
    ["tf(1, [1 1], -1).dt", "1"],
    ["tf(1, [1 -0.5], 1, 'Variable', 'z^-1').num", "{[1 0]}"],
    ["c2d(1/s, 2, 'Method', 'Tustin').num", "{[1 1]}"],
    ["stepinfo([0 2 1 1], 0:3, 'SettlingTimeThreshold', 0.5).SettlingTime", "1.5"],
    ["[ss(-2, 3, 1).a, pid(1, 4).Ki, zpk(1, 2, 5).k]", "[-2 4 5]"],
  ]);
  testErrors([
    ["tf(1, [1 1], 'InputDeley', 1)", "argument", /no option InputDeley; did you mean `input_delay`/],
    ["tf(1, [1 1], 'InputDelay', -1)", "argument", /must not be negative/],
    ["tf(1, [1 1], 0.1, 'Ts', 0.2)", "argument", /given Ts twice/],
    ["record(kp=1).Kp", "argument", /no detail `Kp`/],
  ]);
});

describe("MATLAB's logical operators", () => {
  testValues([
    ["t = 0:3; t > 0 & t < 3 | t == 0", "[true true true false]"],
    ["~2 == 1", "false"],
    ["~0 + 1", "2"],
    ["[1 ~1 ~0]", "[1 0 1]"],
    ["false & [1 1]", "[false false]"],
    ["[1/inf, isnan(nan)]", "[0 1]"],
  ]);
});

describe("let", () => {
  testValues([
    ["let a = 2, f(x) = a*x, b = f(3) in a + b", "8"],
    ["a = 1; (let a = a + 1 in a) + a", "3"],
    ["max(let a = 1, b = 5 in a + b, 2)", "6"],
    ["[let a = k, b = 2 in a*b for k in 1:2]", "[2 4]"],
    ["let [m, ~] = size(ones(2, 3)), [~, k] = min([3 1]) in m + k", "4"],
    ["f(x) = let\n  a = x,\n  b = let c = 2 in c\nin a*b\nf(4)", "8"],
    ["let = 1\nx = let\ny = 2\nlet + x + y", "4"],
    ["param k = 1 in 1..3\nlet a = 2*k, [b] = {a}, f(x) = b*x in worst_case(f(2)).max", "12"],
  ]);
  testErrors([
    ["x = let a = 1, a = 2 in a", "redefined", /`a`/],
    ["x = let a = b, b = 2 in a", "unknown-name", /`b`/],
    ["x = let a = 1", "syntax", /Expected `in`/],
    ["let a = 1", "syntax", /needs no keyword/],
  ]);

  it("does not take a binding of a rejected statement for an assignment", () => {
    expect(evaluateJson("a = 1\nb = let c = 1, a = 2 in a + )\nd = a")).toBe(1);
  });
});

describe("record, assign, fold and scan", () => {
  testValues([
    ["r = record(record(a=1, base=2), a=3); [r.a, r.base]", "[3 2]"],
    ["record('kp', 2).kp", "2"],
    ["assign(eye(2), :, end, [5 6])", "[1 5; 0 6]"],
    ["assign([1 2], end + 2, 9)", "[1 2 0 9]"],
    ["assign([1 2; 3 4], 3, 3, 1i)", "[1 2 0; 3 4 0; 0 0 1i]"],
    ["assign([], :, 1, [1 2])", "[1; 2]"],
    ["v = [1 -2 3]; assign(v, v < 0, 0)", "[1 0 3]"],
    ["assign([1 2; 3 4], 1, :, [])", "[3 4]"],
    ["assign([1; 2; 3], 2, [])", "[1; 3]"],
    ["assign({1, 2}, 2, 'a')", "{1, 'a'}"],
    ["nnz(assign(speye(100000), 1, 1:2, [0 3]))", "100000"],
    ["dcgain(assign(1/(s + 1), 2, 2, 4/(s + 2)))", "[1 0; 0 2]"],
    ["jacobian(x => assign(x, 1, x(2)^2), [1; 3])", "[0 6; 0 1]"],
    ["fold((x, u) => 2*x + u, 0, [1 0 1])", "5"],
    ["fold((x, u) => x + u, 7, [])", "7"],
    ["scan((x, u) => x + u, [0; 0], [1 2; 3 4])", "[1 3; 3 7]"],
    ["scan((x, u) => [x, u], 0, 1:2)", "{[0 1], [0 1 2]}"],
    ["jacobian(x => fold((p, k) => p*x, x, 1:2), 2)", "12"],
    ["[isequal([1 2], sparse([1 2])), isequal([1 2], [1; 2]), isequal({1, 'a'}, {1, 'a'})]", "[true false true]"],
  ]);
  testErrors([
    ["assign(eye(2), 1, :, [1 2 3])", "shape", /1×2 entries, but value is 1×3/],
    ["assign(eye(2), 7, 1)", "shape", /give a row and a column/],
    ["assign(eye(2), 0, 1, 1)", "argument", /positive integer/],
    ["assign(1, 1e6, 1e6, 1)", "limit", /too large/],
    ["fold((x, u) => x, 0, 'abc')", "argument", /fold needs a range/],
  ]);
});

describe("a model with parameters", () => {
  const TANK = "model tank(area, n) {\n  states h\n  inputs q\n  der(h) = (q - h^n)/area\n}\n";
  testValues([
    [`${TANK}[pole(tank(2, 1)), pole(tank(n=1, area=4))]`, "[-0.5 -0.25]"],
    [`${TANK}linearize(tank(2, 2), 3, 9).A`, "-3"],
    [`param a = 2 in 1..4\n${TANK}worst_case(-pole(tank(a, 1))).max`, "1"],
    ["model chain(n,\n  k) { states x(n); inputs u; der(x) = -k*x + u }\norder(chain(3, 1))", "3"],
  ]);
  testErrors([
    [`${TANK}tank(1)`, "argument", /tank\(area, n\) takes 2 arguments/],
    ["model m(x) { states x; der(x) = -x }", "redefined", /`x`/],
  ]);
});
