import { describe } from "vitest";
import {
  createDissipativeSource,
  THREE_LAGS,
  TWO_BY_TWO,
  TWO_MASSES,
  TWO_OUTPUTS,
} from "../../../support/krylov-models";
import { testProperty, testWarnings } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

const lanczos = (system, options) => `reduce(${system}, method="block-lanczos", ${options})`;
const arnoldi = (system, options) => `reduce(${system}, method="block-arnoldi", ${options})`;

describe.each([false, true])("with a mass matrix: %s", (mass) => {
  testProperty(
    "m steps match 2m Markov parameters from both sides, m from one, and no more",
    `${createDissipativeSource(30, 2, 2, mass)}
    parameter(k) = C*(full(E) \\ full(A))^k*(E \\ B)
    miss(R, k) = norm(R.C*R.A^k*R.B - parameter(k)) / norm(parameter(k))
    L = ${lanczos("G", "order=6")}
    R = ${arnoldi("G", "order=6")}
    require max([miss(L, k) for k in 0:5]) < 1e-10 and miss(L, 6) > 1e-6 and L.D == G.D
    require max([miss(R, k) for k in 0:2]) < 1e-12 and miss(R, 3) > 1e-6`,
    4,
  );
});

testProperty(
  "the Lanczos model ignores the choice of states, is exact at full order, and is stable for a symmetric system",
  `${createDissipativeSource(10, 2)}
  moved = ss2ss(G, eye(n) + randn(n, n, seed=seed)/10)
  require norm(evalfr(${lanczos("G", "order=4")}, 3i) - evalfr(${lanczos("moved", "order=4")}, 3i)) < 1e-9
  require gap(${lanczos("G", "order=10")}, 0.1i) < 1e-9 and gap(${arnoldi("G", "order=10")}, 0.1i) < 1e-11
  require ${lanczos("ss(A + A', B, B')", "order=6")}.stable`,
  4,
);

testProperty(
  "the pointwise bounds hold, and stop the process",
  `${createDissipativeSource(60, 2)}
  w = [1, 10, 12, 30]
  R = ${lanczos("G", "order=4, w=w")}
  require R.bounds(1) == Inf and all([norm(evalfr(G, 1i*w(k)) - evalfr(R, 1i*w(k))) <= R.bounds(k) for k in 2:4])
  S = ${lanczos("G", "tol=1e-6, w=12, every=1")}
  require S.converged and S.bounds <= 1e-6 and ${lanczos("G", "order=order(S) - 2, w=12")}.bounds > 1e-6
  require mod(${lanczos("G", "tol=1e-6, w=12, every=4")}.iterations, 4) == 0`,
  3,
);

testProperty(
  "the process gives biorthonormal bases and a block tridiagonal matrix",
  `${createDissipativeSource(40, 3)}
  T = block_lanczos(A, B, C, 4)
  require norm(T.W'*T.V - eye(12)) < 1e-11 and norm(T(1:3, 7:12)) + norm(T(7:12, 1:3)) < 1e-9
  require norm(A*T.V - T.V*T - [zeros(n, 9), T.next_v]) + norm(A'*T.W - T.W*T' - [zeros(n, 9), T.next_w]) < 1e-9`,
  3,
);

testProperty(
  "an invariant space ends it, Arnoldi drops dependent inputs, and tol alone measures the error",
  `hidden = ss(-diag(1:8), [1; 1; zeros(6, 1)], ones(1, 8))
  L = ${lanczos("hidden", "order=6")}
  require order(L) == 2 and L.error < 1e-12 and order(${arnoldi("hidden", "order=6")}) == 2
  require order(${arnoldi("ss(-diag(1:8), ones(8, 2), ones(1, 8))", "order=6")}) == 3
  R = ${arnoldi(TWO_OUTPUTS, "tol=0.05")}
  require R.error <= 0.05 and ${arnoldi(TWO_OUTPUTS, "order=order(R) - 1")}.error > 0.05`,
  1,
);

testErrors([
  [lanczos(TWO_MASSES, "order=2"), "numeric", /breakdown at step 1.*rational-krylov/],
  [lanczos("ss(-diag(1:8), ones(8, 2), [ones(1, 8); 1:8])", "order=2"), "numeric", /step 1: the block has lost rank/],
  [lanczos("ss([0 0 1; 1 0 0; 0 1 0] - 2*eye(3), [1; 0; 0], [1 0 0])", "order=2"), "numeric", /breakdown at step 2/],
  [lanczos(TWO_OUTPUTS, "order=2"), "shape", /as many outputs as inputs/],
  [lanczos(TWO_BY_TWO, "order=3"), "argument", /such as 2 or 4/],
  [lanczos(THREE_LAGS, "tol=1e-3, w=2"), "argument", /only above 3 rad\/s/],
  [lanczos("ss(0.5, 1, 1, 0, 1)", "order=1, w=2"), "argument", /continuous system without E/],
  [arnoldi("ss(-eye(2), [1; 1], [1 1], E=diag([1, 0]))", "order=1"), "argument", /E that is not singular/],
]);

testWarnings([
  [`R = ${lanczos(THREE_LAGS, "tol=1e-12, w=4, max_iter=2")}`, "not-converged", /the bound is .* after 2 steps/],
  [`R = ${lanczos("ss(diag([-1, -2, -9]), [1; 1; 1], [3 1 -1])", "order=1")}`, "unstable", /lost stability/],
  ["T = block_lanczos(-eye(3), ones(3, 1), ones(1, 3), 2)", "not-converged", /invariant after 1 step/],
]);
