import { describe, expect, it } from "vitest";
import { createDissipativeSource, THREE_LAGS, TWO_MASSES } from "../../../support/krylov-models";
import { getDiagnostics } from "../../../support/language";
import { testProperty, testWarnings } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

describe.each(["rational-arnoldi", "rational-lanczos", "block-arnoldi", "block-lanczos"])("%s", (method) => {
  describe.each([false, true])("with a mass matrix: %s", (mass) => {
    testProperty(
      "agrees with the dense Gramians, Hankel values and balanced truncation",
      `${createDissipativeSource(70, 2, 2, mass)}
      S = lyap_coupled(A, B, C, E=E, method="${method}")
      P = lyap(A, B*B', E=E); Q = lyap(A', C'*C, E=E')
      require S.converged and norm(S.Zc*S.Zc' - P) < 1e-9*norm(P) and norm(S.Zo*S.Zo' - Q) < 1e-9*norm(Q)
      require norm(S.hsv(1:6) - hsvd(G)(1:6)) < 1e-9*S.hsv(1)
      require norm(S.Zc'*S.Zc - diag(diag(S.Zc'*S.Zc))) < 1e-13*norm(P)
      R = reduce(G, order=4, solver="${method}"); dense = reduce(G, order=4)
      require norm(evalfr(R, 1i) - evalfr(dense, 1i)) < 1e-7 and abs(R.bound - dense.bound) < 1e-4*dense.bound
      require gap(reduce(G, order=3, solver="${method}", match_dc=true), 0) < 1e-8`,
      2,
    );
  });

  testProperty(
    "reports the true residual, below its bound, whatever the scale of B",
    `${createDissipativeSource(60, 2)}
    S = lyap_coupled(A, B, C, method="${method}", tol=1e-4)
    T = lyap_coupled(A, 1e200*B, C, method="${method}", tol=1e-4)
    P = S.Zc*S.Zc'
    require abs(S.residual(1) - norm(A*P + P*A' + B*B', "fro")/norm(B'*B, "fro")) < 1e-13
    require min(S.residual) <= S.residuals(end) and max([S.residual, S.residuals(end)]) <= 1e-4
    require T.iterations == S.iterations and norm((T.Zc/1e200)*(T.Zc/1e200)' - P) < 1e-8*norm(P)`,
    2,
  );

  testProperty(
    "finishes one side when the other is invariant or zero",
    `A = -diag(1:30); b = [1; 1; zeros(28, 1)]; c = ones(1, 30)
    S = lyap_coupled(A, b, c, method="${method}")
    require S.converged and size(S.Zc, 2) == 2 and max(S.residual) < 1e-9
    require isempty(lyap_coupled(A, 0*b, c, method="${method}").Zc)`,
    1,
  );
});

testProperty(
  "the bound of an Arnoldi method is √2 times the residual, and a Lanczos factor is that of the coupled run",
  `${createDissipativeSource(60, 2)}
  ratio(Z) = Z.residuals(end)/Z.residual
  require abs(ratio(lyap_factor(A, B, method="rational-arnoldi", tol=1e-4, shifts="imaginary")) - sqrt(2)) < 1e-6
  require abs(ratio(lyap_factor(A, B, method="block-arnoldi", tol=1e-4, every=1)) - sqrt(2)) < 1e-6
  require norm(lyap_factor(A, B, C=C, method="block-lanczos") - lyap_coupled(A, B, C, method="block-lanczos").Zc) == 0`,
  2,
);

testProperty(
  "a singular small equation on the way is skipped",
  `G = ${TWO_MASSES}
  require norm(lyap_coupled(G.A, G.B, G.C).hsv - hsvd(G)) < 1e-10`,
  1,
);

const lags = "-diag(1:40), ones(40, 1)";

testErrors([
  ['lyap_factor(diag([1, -2, -3]), ones(3, 1), method="rational-arnoldi")', "numeric", /indefinite.*unstable/],
  ['lyap_factor(zeros(2, 2), ones(2, 1), method="block-arnoldi")', "numeric", /singular at every check/],
  [`reduce(${TWO_MASSES}, order=2, solver="rational-lanczos")`, "numeric", /breakdown at step 1.*rational-arnoldi/],
  [`lyap_coupled(${lags}, ones(2, 40), method="block-lanczos")`, "shape", /as many outputs as inputs/],
  [`lyap_coupled(${lags}, ones(1, 4))`, "shape", /C must have 40 columns/],
  [`lyap_factor(${lags}, method="rational-lanczos")`, "argument", /needs C/],
  [`lyap_factor(${lags}, method="block-arnoldi", band=[1, 2])`, "argument", /no option band/],
  [`lyap_factor(${lags}, method="block-arnoldi", E=diag(0:39))`, "argument", /E is singular.*default solver/],
  ['reduce(ss(0.5, 1, 1, 0, 1), order=1, solver="block-arnoldi")', "argument", /continuous.*default solver/],
  [`reduce(${THREE_LAGS}, order=1, gramian_tol=1e-3)`, "argument", /gramian_tol goes with solver/],
]);

testWarnings([
  [`Z = lyap_factor(${lags}, method="rational-arnoldi", max_iter=3)`, "not-converged", /after 3 steps.*imaginary/],
  [
    `R = reduce(ss(${lags}, ones(1, 40)), order=20, solver="rational-arnoldi", gramian_tol=1e-3)`,
    "not-converged",
    /lower gramian_tol/,
  ],
]);

it.each(["adi", "rational-arnoldi", "block-arnoldi"])("%s takes max_iter steps in silence for tol=0", (method) => {
  const program = `A = tridiag(60, 1, -2.5, 1); B = rand(60, 2, seed=1)
    Z = lyap_factor(A, B, method="${method}", tol=0, max_iter=3)
    long = lyap_factor(A, B, method="${method}", tol=0, max_iter=40)
    require Z.iterations == 3 and long.residual > 1e-17 and long.residual < 1e-12`;
  expect(getDiagnostics(program)).toEqual([]);
});
