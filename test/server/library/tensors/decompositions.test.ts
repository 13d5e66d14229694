import { describe } from "vitest";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { testErrors } from "../../../support/tables";

const NOISE = "T = tensor(randn(60, 1, seed=seed), [5, 4, 3])";
const TWO_TERMS = `
  F = {randn(n, 2, seed=seed + n) for n in [5, 4, 3, 6]}
  term(j) = kron(F(4)(:, j), kron(F(3)(:, j), kron(F(2)(:, j), F(1)(:, j))))
  T = tensor(term(1) + term(2), [5, 4, 3, 6])`;

describe("parafac", () => {
  testProperty(
    "recovers a sum of outer products, with its conventions of order and sign",
    `${TWO_TERMS}
     P = parafac(T, 2, replicates=2)
     require norm(P - T) < 1e-8*norm(T)
     require abs(P.weights - sort([norm(term(1)), norm(term(2))], "descend")) < 1e-7*norm(T)
     require [max(P.factors(n)) > -min(P.factors(n)) for n in 1:3]
     require abs([sum(A.^2) for A in P.factors] - 1) < 1e-14`,
  );
  testProperty(
    "never gets worse, with or without signs",
    `${NOISE}
     P = parafac(T, 4, tol=0, max_iter=15, replicates=1)
     N = parafac(abs(T), 3, nonnegative=true, tol=0, max_iter=15, replicates=1)
     require diff(P.residuals) < 1e-14 and diff(N.residuals) < 1e-14 and P.iterations == 15
     require abs(norm(T - P)/norm(T) - P.residual) < 1e-14
     require [min(A, [], "all") for A in N.factors] >= 0`,
  );
  testQuickFixes(["P = parafac(tensor((i, j, k) => 1/(i + j + k), [4, 3, 3]), 1, max_iter=1)"]);
  testWarnings([
    [
      "a = [1; 0]; b = [1; 1e-3]\nparafac(tensor([0, 1, 1, 0, 1, 0, 0, 0], [2, 2, 2]), 2, start={[a, b], [a, b], [a, b]}, tol=0, max_iter=5)",
      "ill-conditioned",
      /growing and cancelling/,
    ],
  ]);
});

describe("tucker", () => {
  testProperty(
    "is an orthogonal projection within its bound",
    `${NOISE}
     K = tucker(T, [3, 2, 2], tol=0, max_iter=8)
     require diff(K.residuals) < 1e-14 and K.residuals(1) <= K.bound and numel(K.residuals) == 9
     require abs(norm(K.core)^2 + norm(T - K)^2 - norm(T)^2) < 1e-12*norm(T)^2
     require tucker(T, [5, 4, 3]).residual < 1e-14
     turned = tensor(qr(randn(5, 5, seed=seed)).Q * unfold(T, 1), size(T))
     require abs(tucker(turned, [3, 2, 2], tol=0, max_iter=8).residuals - K.residuals) < 1e-10`,
  );
  testProperty(
    "completes a basis that the other ranks cannot fill",
    `${NOISE}
     U = tucker(T, [4, 1, 2], tol=0, max_iter=2).factors(1)
     require norm(U'*U - eye(4)) < 1e-14`,
  );
  testProperty(
    "needs no more ranks than there are terms",
    `${TWO_TERMS}\nrequire tucker(T, [2, 2, 2, 2]).residual < 1e-14`,
  );
  testQuickFixes(["K = tucker(tensor(sin((1:60).^2), [5, 4, 3]), [2, 2, 2], max_iter=1)"]);
});

testProperty(
  "on a matrix both are the truncated SVD",
  `A = randn(6, 5, seed=seed)
   best = norm(svd(A)(3:end))/norm(A, "fro")
   require abs([parafac(A, 2, replicates=1).residual, tucker(A, [2, 2]).residual] - best) < 1e-12
   require size(parafac(A, 2, replicates=1)) == [6, 5]`,
);

testErrors([
  ["tucker(tensor(1:12, [2, 3, 2]), [3, 2, 2])", "argument", /rank 3 exceeds the size 2 of mode 1/],
  ["tucker(tensor(1:12, [2, 3, 2]), [2, 2])", "argument", /needs 3 ranks/],
  ["parafac(ones(2), 0)", "argument", /rank/],
  ["parafac([1i, 2; 3, 4], 1)", "argument", /real data/],
  ["parafac(zeros(2), 1)", "argument", /all zero/],
  ["tucker([1, NaN; 3, 4], [1, 1])", "argument", /NaN/],
  ["parafac(ones(2, 3), 2, start={ones(2), ones(2)})", "shape", /start\(2\) must be 3×2/],
]);
