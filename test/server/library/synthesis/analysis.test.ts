import { describe, expect, it } from "vitest";
import { getPresentation } from "../../../../server/runtime/values";
import { evaluateValue, getDiagnostics } from "../../../support/language";
import { testErrors } from "../../../support/tables";
import { testPrograms } from "./support";

describe("mussv", () => {
  const STRUCTURES = ["[1 1; 2 1; 1 2]", "[2 0; 2 2]", "[-1 0; -1 0; 2 2]", "[-2 0; 2 0]", "[-2 0; -1 0; -1 0]"];
  testPrograms(
    Object.fromEntries(
      STRUCTURES.map((blocks, seed) => [
        `both bounds have valid certificates for ${blocks}`,
        `M = randn(4, 4, seed=${seed}) + 0.5i*randn(4, 4, seed=${seed + 10})
bounds = mussv(M, ${blocks})
N = bounds.d_left * M / bounds.d_right
require is_close(sqrt(max(real(eig(N'*N + 1i*(bounds.g*N - N'*bounds.g'))))), bounds(1), 1e-7)
require is_close(norm(bounds.delta) * bounds(2), 1, 1e-9) and min(svd(eye(4) - M*bounds.delta)) < 1e-9
require norm(bounds.d_right * bounds.delta - bounds.delta * bounds.d_left) < 1e-9 * norm(bounds.d_left)
require bounds(2) <= bounds(1) and bounds(2) >= 0.7*bounds(1)`,
      ]),
    ),
  );
  testPrograms({
    "closed forms": `M = [1 2i; 3 4]
require is_close(mussv(M, [2 2]), norm(M), 1e-6) and is_close(mussv(M, [2 0]), max(abs(eig(M))), 1e-3)
require is_close(mussv([1; 2i; 3]*[1, -1, 1i], [1 1; 1 1; 1 1]), 6, 1e-4)
require mussv(1 + 1i, [-1 0]) == [0 0] and mussv(zeros(2, 2), [1 1; -1 0]) == [0 0]
require mussv([0 1; 0 0], [1 1; 1 1])(1) < 1e-6`,
    "a real peak at one frequency is found, continuous and discrete": `M = 3*s / (s^2 + 0.01*s + 50)
bounds = mussv(M, [-1 0])
require is_close(bounds, 300, 1e-3) and is_close(bounds.w_delta, sqrt(50), 1e-8)
require is_close(mussv(c2d(M, 0.1, "tustin"), [-1 0]), 300, 1e-3)`,
    "real mu is the reciprocal gain margin":
      "require is_close(mussv(s^2/(s + 1)^5, [-1 0])(2), tan(pi/5)^2 * cos(pi/5)^5, 1e-6)\nrequire is_close(mussv(s/(s + 1)^4, [-1 0])(2), (sqrt(2) + 1)/8, 1e-6)",
    "one full block gives the H∞ norm": `M = ss([-0.01 3; -3 -0.01], eye(2), [1 2; 0 1], [0 1; 0 0])
require is_close(mussv(M, [2 2]), hinfnorm(M), 1e-4)
require is_close(mussv(M, [2 2], [1 2]).upper, [norm(evalfr(M, 1i)), norm(evalfr(M, 2i))], 1e-9)`,
  });
  it("is Inf, with a warning, for an unstable system", () => {
    const diagnostics = getDiagnostics("bounds = mussv(1/(s - 1), [1 1])\nrequire bounds(2) == Inf");
    expect(diagnostics.map(({ code }) => code)).toEqual(["unstable"]);
  });
  testErrors([
    ["mussv(eye(3), [1 1; 1 1])", "shape", /blocks describes a 2×2 matrix M, but M is 3×3/],
    ["mussv(eye(2), [-1 1; 1 1])", "shape", /row 1 of blocks is \[-1 1\]/],
    ["mussv([1 NaN; 0 1], [2 2])", "argument", /finite/],
  ]);
});

const UNCERTAIN_PLANT = "ss([-1 0; -1 -0.1], [1 0 1; 0 1 0], [0 0; 0 1; -1 0], [0 0 0.4; 0 0 0; 0 1 0])";

describe("musyn", () => {
  testPrograms(
    Object.fromEntries(
      [UNCERTAIN_PLANT, `c2d(${UNCERTAIN_PLANT}, 0.1)`].map((plant, index) => [
        `improves on the H∞ design in ${index ? "discrete" : "continuous"} time`,
        `P = ${plant}
K = musyn(P, 1, 1, [1 1], fit_order=2, max_iter=3)
require K.mu == min(K.history) and K.mu < 0.98*K.history(1) and order(K) <= 6
require is_close(mussv(lft(P, K), [1 1; 1 1]), K.mu, 2e-3)`,
      ]),
    ),
  );
  testErrors([[`musyn(${UNCERTAIN_PLANT}, 1, 1, [3 3])`, "shape", /blocks covers 3 outputs/]]);
});

describe("loop analysis", () => {
  testPrograms({
    "loopsens of a non-square plant": `G = [1/(s - 1), 2/(s + 3)]
K = [3; 1/(s + 1)]
loops = loopsens(G, K)
g = evalfr(G, 1i)
k = evalfr(K, 1i)
require norm(evalfr(loops.Si, 1i) - inv(eye(2) + k*g)) + abs(evalfr(loops.To, 1i) - g*k/(1 + g*k)) < 1e-12
require norm(evalfr(loops.PSi, 1i) - g/(1 + g*k)) + norm(evalfr(loops.CSo, 1i) - k/(1 + g*k)) < 1e-12
require loops.stable and not loopsens(1/(s - 1), (s - 1)/(s + 1)).stable`,
    "rga does not depend on units":
      "require norm(rga(diag([1e12 1])*[1 2; 3 4]*diag([1 1e-12])) - [-2 3; 3 -2]) < 1e-12",
    "disk margins of decoupled loops are those of each loop": `a = 4/(s + 1)^3
margins = diskmargin(blkdiag(a, 1/s))
require is_close([loop.alpha for loop in margins.loops], [diskmargin(a).alpha, 2], 1e-6)
both = diskmargin(a, tf(1))
require is_close(both.input.alpha, diskmargin(a).alpha, 1e-6) and is_close(both.gm^2, both.input.gm, 0.05)`,
    "allmargin of a MIMO loop gives each loop with the others closed": `L = [4/(s + 1)^3, 1/(s + 2); 1/(s + 3), 1/s]
margins = allmargin(L)
first_loop = L(1, 1) - L(1, 2)*feedback(1, L(2, 2))*L(2, 1)
require is_close([loop.pm(1) for loop in margins.loops](1), allmargin(first_loop).pm(1), 1e-6)
require margins.stable and margins.disk.alpha == diskmargin(L).alpha`,
    "passivity of lossless, improper and discrete systems": `require ispassive(s) and ispassive(eye(2)/s) and ispassive((s^2 + 1)/(s*(s^2 + 4)))
require not ispassive(1/s^2) and not ispassive(1/s^3) and not ispassive(1/(s^2 + 1)) and not ispassive([1 1; 0 1]/s)
require ispassive(tf([1 1], [1 -1], dt=1)) and ispassive(tf([1 -1], [1 1], dt=1)) and not ispassive(tf(1, [1 -1], dt=1))
require not ispassive(1 - 2e-5*s/(s^2 + 1e-5*s + 11))`,
    "passivity indices": `G = (s + 2)/(s + 1)
require is_close([get_passive_index(G), get_passive_index(G, "input"), get_passive_index(G, "output")], [1/3, 1, 0.5], 1e-7)
index = get_passive_index(1/(s + 1)^2, "input")
require is_close([index, index.w], [-1/8, sqrt(3)], 1e-5) and get_passive_index(1/(s - 1), "input") == -Inf`,
  });
  testErrors([
    ["ispassive([1/s, 1/s])", "shape", /as many outputs as inputs/],
    ["rga(eye(2)/s)", "argument", /pole at w = 0/],
  ]);
});

it.each([
  ["mixsyn(1/(s + 1), makeweight(100, 2, 0.5), 0.1)", ["S", "γ/|W1|", "KS", "γ/|W2|", "T"]],
  ["hinfsyn(augw(1/(s + 1), 1/(s + 0.1), 1), 1, 1)", ["closed loop"]],
  ["ncfsyn(1/s)", ["shaped plant", "achieved loop"]],
  ["mussv(1/(s + 1), [1 1])", ["upper bound", "lower bound"]],
  [`musyn(${UNCERTAIN_PLANT}, 1, 1, [1 1], max_iter=1)`, ["peak μ"]],
  ["loopsens(1/s, 1)", ["So", "To", "PSi", "CSo"]],
])("the figure of %s has its curves", (source, expectedNames) => {
  const series = getPresentation(evaluateValue(source))
    .figure("K")
    .charts.flat()
    .flatMap((chart) => chart.series);
  expect(series.map(({ name }) => name)).toEqual(expectedNames);
  expect(series.every(({ x, y }) => x.length === y.length && y.some(Number.isFinite))).toBe(true);
});
