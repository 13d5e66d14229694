import { describe, expect, it } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { minus, plus, symmetrize } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { createMomentFlow, createPackedFlow, createSeriesFlow } from "../../../../server/core/design/games/moments";
import { evaluateJson, getFirstError } from "../../../support/language";
import { createRandomMatrix } from "../../../support/matrices";
import { getCharts, getPanelView, getSeriesNames } from "../../../support/panel";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";

it("solves one interval of two players pushing an integrator", () => {
  const source = "K = lqnash(0, {1, 1}, {0, 0}, {1, 1}, dt=1, horizon=1, terminal={1, 2}, x0=1)\n";
  const result = evaluateJson(`${source}[K', K.cost, K.t, K.mean_square, K.control_mean_square]`);
  expect(result).toEqual([[0.25, 0.5, 0.125, 0.375, 0, 1, 1, 1 / 16, 1 / 16, 0.25].map((x) => expect.closeTo(x, 14))]);
});

it.each([0, 0.4])("the flows agree with the Taylor series, with noise %d", (noise) => {
  const [A, C] = [createRandomMatrix(5, 5, 1), createRandomMatrix(5, 5, 2).map((entry) => noise * entry)];
  const [S, W] = [3, 4].map((seed) => symmetrize(createRandomMatrix(5, 5, seed)));
  const [series, ...others] = [createSeriesFlow, createPackedFlow, createMomentFlow].map((flow) => {
    const { propagate, forcedTerms } = flow(A, C, 1.5, [W]);
    return plus(propagate(S), forcedTerms[0]);
  });
  for (const other of others) expect(frobeniusNorm(minus(other, series)) / frobeniusNorm(series)).toBeLessThan(1e-12);
});

it("gives the cost that simulated paths give", () => {
  const source =
    "lqnash(0.5, {1, 0.5}, {1, 2}, {{1, 0.5}, 2}, dt=0.25, horizon=1, terminal={1, 0}, noise_state=0.4, noise_input={0.3, 0}, x0=1)";
  const [gains, [[cost]]] = evaluateJson(`K = ${source}\n{K.gains, K.cost}`);
  const [random, paths, h] = [new Random(1), 4000, 0.005];
  const costs = Matrix.build(paths, 1, () => {
    let [x, J] = [1, 0];
    for (const [[k1], [k2]] of gains) {
      const [u1, u2] = [-k1 * x, -k2 * x];
      for (let step = 0; step < 50; step++) {
        J += h * (x * x + u1 * u1 + 0.5 * u2 * u2);
        x += h * (0.5 * x + u1 + 0.5 * u2) + Math.sqrt(h) * (0.4 * x + 0.3 * u1) * random.normal();
      }
    }
    return J + x * x;
  });
  expect(Math.abs(costs.data.reduce((a, b) => a + b) / paths / cost - 1)).toBeLessThan(0.02);
});

describe("properties", () => {
  const GAME = `A = randn(3, 3, seed=seed) - eye(3)
    B1 = randn(3, 2, seed=seed + 1); B2 = randn(3, 1, seed=seed + 2)
    C = 0.2*randn(3, 3, seed=seed + 3); D1 = 0.1*B1; D2 = 0.2*B2
    Q1 = diag([1, 2, 0]); Q2 = ones(3) + eye(3)
    game(c) = lqnash(A, {B1, B2}, {c*Q1, Q2}, {{c, 0.3*c}, 2}, dt=0.2, horizon=1, terminal={c, 1}, noise_state=C, noise_input={D1, D2})
    K = game(1)
    `;
  testProperty(
    "no player gains by deviating alone",
    `${GAME}held(M) = [M; zeros(3, 6)]
    a = held([A, B1, B2]); c = held([C, D1, D2])
    L = kron(eye(6), a') + kron(a', eye(6)) + kron(c', c')
    flow = expm(0.2*[L, blkdiag(Q1, eye(2), 0.3)(:); zeros(1, 37)])
    back(P, T) = T' * reshape((flow * [blkdiag(P, zeros(3))(:); 1])(1:36), 6, 6) * T
    at(j, e, P) = back(P, [eye(3); -K.gains(j) - e*[randn(2, 3, seed=j); 0, 0, 0]])
    cost(e) = at(1, e, at(2, e, at(3, e, at(4, e, at(5, e, eye(3))))))
    require norm(cost(0) - K.P(1)) < 1e-10 * norm(K.P(1))
    require [min(real(eig(cost(e) - K.P(1)))) for e in [-1, -1e-4, 1e-4, 1]] > 0`,
  );
  testProperty(
    "the order of the players and the unit of a cost do not matter",
    `${GAME}other = lqnash(A, {B2, B1}, {Q2, Q1}, {2, {0.3, 1}}, dt=0.2, horizon=1, terminal={1, 1}, noise_state=C, noise_input={D2, D1})
    require norm(other([2 3 1], :) - K) < 1e-10 and norm(other.P(2) - K.P(1)) < 1e-10
    require norm(game(1e18) - K) < 1e-10 and norm(game(1e18).P(1) / 1e18 - K.P(1)) < 1e-10`,
  );
  testProperty(
    "one player without noise tends to lqr, and the radius is the square of a pole",
    `${GAME}alone(dt) = lqnash(A, {B1}, {Q2}, {1}, dt=dt)
    miss(dt) = norm(alone(dt) - lqr(A, B1, Q2, eye(2)))
    require miss(0.01) < 0.15 * miss(0.1)
    P = c2d(ss(A, B1, eye(3)), 0.1)
    require abs(alone(0.1).radius - max(abs(eig(P.A - P.B * alone(0.1))))^2) < 1e-10`,
    3,
  );
});

it.each([2, 26])("finds the radius of an oscillating loop of %i noisy states", (n) => {
  // Without a cost the gain is 0, and E|x|² changes at the rate 2·(−0.3) + 0.5².
  const A = `blkdiag([-0.3, 4; -4, -0.3], -eye(${n - 2}))`;
  const radius = evaluateJson(`lqnash(${A}, {ones(${n}, 1)}, {0}, {1}, dt=0.05, noise_state=0.5*eye(${n})).radius`);
  expect(radius).toBeCloseTo(Math.exp(-0.35 * 0.05), 10);
});

it("takes the least gain where the players' conditions coincide, and refuses where they contradict", () => {
  // Π = [1 + g1(1, 1), g1(1, 2); g2(1, 2), 1 + g2(2, 2)] has the equal rows [2, 2].
  const game = (A) =>
    `lqnash(${A}, {[1; 0], [0; 1]}, {0, 0}, {1, 1}, dt=1, horizon=1, terminal={[1 2; 2 4], [4 2; 2 1]}`;
  expect(getFirstError(`${game("zeros(2)")})`)).toMatchObject({
    code: "numeric",
    message: expect.stringMatching(/no Nash equilibrium.*t = 0/),
  });
  // Through the noise alone, Γ = 0 whatever Π is.
  const quiet =
    "lqnash(zeros(2), {[0; 0], [0; 0]}, {0, 0}, {1, 1}, dt=1, horizon=1, terminal={[1 2; 2 4], [4 2; 2 1]}, noise_input={[1; 0], [0; 1]})";
  expect(evaluateJson(`norm(${quiet})`)).toBe(0);
});

it("runs exactly max_iter steps at tol=0, and says when nothing is stabilised", () => {
  expect(evaluateJson("K = lqnash(1, {1}, {0}, {1}, dt=0.1, tol=0, max_iter=7)\n{K.iterations, K.stable}")).toEqual([
    7,
    false,
  ]);
});

it("draws the mean squares, or else the gains", () => {
  const plot = (more) => getPanelView(`plot lqnash(0, {1, 2}, {1, 1}, {1, 1}, dt=0.5, horizon=2${more})`);
  expect(getCharts(plot(", x0=1"), "mean-square").map(getSeriesNames)).toEqual([["state"], ["player 1", "player 2"]]);
  expect(getCharts(plot(""), "gains").map(getSeriesNames)).toEqual([["K(1, 1)", "K(2, 1)"]]);
});

it.each([
  ["0, {1, 1}, {1}, {1, 1}, dt=1", "shape", /player 2 has none/],
  ["eye(2), {[1; 0], [1, 0]}, {1, 1}, {1, 1}, dt=1", "shape", /B of player 2.*transpose/],
  ["0, {1, 1}, {1, 1}, {1, {1}}, dt=1", "shape", /R of player 2 has 1 entry/],
  ["0, {1}, {1}, {1}, dt=1, noise_input={[1, 1]}", "shape", /noise_input of player 1/],
  ["0, {1}, {1}, {1}, dt=1, x0=[1; 2]", "shape", /x0 must have 1 entry/],
  ["0, {1, 1}, {1, 1}, {1, 0}, dt=1", "argument", /R of player 2 must be positive definite/],
  ["0, {1, 1}, {1, 1}, {{1, -1}, 1}, dt=1", "argument", /on the input of player 2 must be positive semidefinite/],
  ["0, {1}, {-1}, {1}, dt=1", "argument", /Q of player 1/],
  ["eye(2), {[0; 1]}, {[1 2; 0 1]}, {1}, dt=1", "argument", /symmetric, but entry \(1, 2\) is 2/],
  ["0, {1}, {1}, {1}", "argument", /sample time/],
  ["0, {1}, {1}, {1}, dt=0.3, horizon=1", "argument", /multiple of dt/],
  ["0, {1}, {1}, {1}, dt=1e-9, horizon=1", "limit", /too many/],
  ["1, {0}, {1}, {1}, dt=1", "numeric", /cost is unbounded/],
  ["1, {1}, {1}, {1}, dt=1, noise_state=3", "numeric", /cost is unbounded/],
])("lqnash(%s) is refused", (args, code, message) => {
  expect(getFirstError(`lqnash(${args})`)).toMatchObject({ code, message: expect.stringMatching(message) });
});

testWarnings([
  ["lqnash(0, {0}, {1}, {1}, dt=1, max_iter=50)", "not-converged", /finite horizon/],
  ["lqnash(0, {1}, {0}, {1}, dt=1, horizon=1, terminal={1e14})", "ill-conditioned", /rounding/],
]);
testQuickFixes(["K = lqnash(0, {1}, {1}, {1}, dt=0.1, max_iter=30)"]);
