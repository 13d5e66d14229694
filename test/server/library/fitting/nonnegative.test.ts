import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

const DATA = "X = rand(6, 8, seed=seed)";

for (const method of ["hals", "isra", "emml", "als"]) {
  testProperty(
    `${method} keeps its factors non-negative, normalised and sorted`,
    `${DATA}
     F = nnmf(X, 3, method="${method}", tol=0, max_iter=12, replicates=2, seed=seed)
     require F.W >= 0 and F.H >= 0 and diff(sum(F.H, 2)) <= 0 and numel(F.costs) == 13
     require abs(sum(F.W) - 1) < 1e-14 or min(sum(F.H, 2)) == 0
     require abs(norm(X - F.W*F.H, "fro")/norm(X, "fro") - F.residual) < 1e-14
     require F.residual >= norm(svd(X)(4:end))/norm(X, "fro")
     require ${method === "als"} or diff(F.costs) < 1e-13`,
  );
  testProperty(
    `${method} stays at an exact factorisation`,
    `W = rand(6, 2, seed=seed); H = rand(2, 5, seed=seed + 1)
     require nnmf(W*H, 2, method="${method}", w0=W, h0=H, tol=0, max_iter=3).residuals < 1e-13`,
  );
}

testProperty(
  "one part is the leading singular pair, or for the divergence the margins",
  `${DATA}
   require abs(nnmf(X, 1, tol=1e-14).cost - norm(svd(X)(2:end))^2/2) < 1e-12
   F = nnmf(X, 1, method="emml", tol=0, max_iter=1)
   require abs(F.W*F.H - sum(X, 2)*sum(X)/sum(X, "all")) < 1e-14`,
);

testProperty(
  "the multiplicative rules keep zeros, and emml the row sums",
  `${DATA}
   W = rand(6, 2, seed=seed + 1) .* (1 - eye(6, 2))
   F = nnmf(X, 2, method="emml", w0=W, tol=0, max_iter=4)
   require nnz(F.W) == 10 and nnz(nnmf(X, 2, method="mult", w0=W, tol=0, max_iter=4).W) == 10
   require abs(sum(F.W*F.H - X, 2)) < 1e-13`,
);

testProperty(
  "the units of the data do not matter",
  `${DATA}
   fit(unit) = nnmf(unit*X, 2, tol=0, max_iter=5, replicates=1).residuals
   require abs([fit(1e-200); fit(1e200)] - [fit(1); fit(1)]) < 1e-12`,
);

testQuickFixes(['F = nnmf([1 0; 0 1; 1 1; 2 1] * [1 0 2 1 3; 0 1 1 2 1], 2, method="isra")']);
testWarnings([
  ["nnmf(rand(5, 5, seed=1), 2, max_iter=2)", "not-converged", /still improving after 2 iterations/],
  ['nnmf([1 2; 2 4], 2, w0=[1 0; 1 0], method="isra")', "ill-conditioned", /only 1 of the 2 components/],
]);
testErrors([
  ["nnmf([1 -2; 3 4], 1)", "argument", /X\(1, 2\) is negative/],
  ["nnmf([1 2; 3i 4], 1)", "argument", /X\(2, 1\) is complex/],
  ["nnmf(ones(2), 1, h0=[1 NaN])", "argument", /h0\(1, 2\) is not finite/],
  ["nnmf(ones(4, 5), 5)", "argument", /between 1 and 4/],
  ["nnmf(zeros(2), 1)", "argument", /all zero/],
  ["nnmf(ones(5), 2, w0=ones(2))", "shape", /w0 must be 5×2/],
]);
