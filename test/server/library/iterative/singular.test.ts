import { testProperty, testWarnings } from "../../../support/properties";

for (const solver of ["lsqr", "cgnr"]) {
  testProperty(
    `${solver} stays at the solution of least norm, however many steps are asked for`,
    `A = randn(7, 3, seed=seed)*randn(3, 9, seed=seed + 1); b = randn(7, 1, seed=seed + 2)
    x = ${solver}(A, b, tol=0, max_iter=300)
    require x.iterations == 300 and norm(x - pinv(A)*b) < 1e-10*norm(x)
    require norm(${solver}(A, A*pinv(A)*b, tol=0, max_iter=300) - pinv(A)*b) < 1e-10*norm(x)`,
  );
}

// A network with no path to ground, and sources that do not balance.
const FLOATING = "R = rand(20, 20, seed=1); W = R + R'; A = diag(sum(W)) - W; b = randn(20, 1, seed=2) + 1\n";

testWarnings([
  ...["gmres", "fom", "minres"].map((solver) => [`${FLOATING}x = ${solver}(A, b)`, "not-converged", /A is singular/]),
  ["x = pcg(diag([1e20, 1:30]), [0; ones(30, 1)], max_iter=3)", "not-converged", /raise max_iter/],
  ["x = lsqr([0.1 0.2; 0.3 0.6; 0.7 1.4], [1; 0; 2], tol=1e-20)", "not-converged", /rounding/],
]);
