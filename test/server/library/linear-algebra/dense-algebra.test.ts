import { describe, expect, it } from "vitest";
import { getFirstError, evaluateJson } from "../../../support/language";

const KINDS = {
  real: "randn(5, 5, seed=1)",
  complex: "randn(5, 5, seed=1) + 1i * randn(5, 5, seed=2)",
  sparse: "tridiag(5, 1, 4, -2)",
};

/** Each is 0 for a square A, a tall T of rank 2, and a positive definite H. */
const IDENTITIES = [
  "inv(A) * A - eye(5)",
  "det(A) / prod(eig(A)) - 1",
  "A * eig(A).vectors - eig(A).vectors * diag(eig(A))",
  "H * eig(H).vectors - eig(H).vectors * diag(eig(H))",
  "eig(H).vectors' * eig(H).vectors - eye(5)",
  "A * eig(A, H).vectors - H * eig(A, H).vectors * diag(eig(A, H))",
  "(A + A') * eig(A + A', H).vectors - H * eig(A + A', H).vectors * diag(eig(A + A', H))",
  "svd(T).U * diag(svd(T)) * svd(T).V' - T",
  "qr(T).Q * qr(T).R - T",
  "lu(T).L * lu(T).U - lu(T).P * T",
  "schur(A).U * schur(A).T * schur(A).U' - A",
  'tril(schur(A, "complex").T, -1)',
  "chol(H)' * chol(H) - H",
  "T * pinv(T) * T - T",
  "[rank(T) - 2, size(null(T')) - [5 3], size(orth(T)) - [5 2]]",
  "T' * null(T')",
  "orth(T) * orth(T)' * T - T",
  "rank_factor(T).F * rank_factor(T).G - T",
  "cond(A) / (norm(A) * norm(inv(A))) - 1",
  "expm(logm(A)) - A",
  "sqrtm(A)^2 - A",
  "A * lyap(A, H, E=H) * H' + H * lyap(A, H, E=H) * A' + H",
  "A * dlyap(A, H) * A' - dlyap(A, H) + H",
  "A * sylvester(A, H, A) + sylvester(A, H, A) * H - A",
];

describe.each(Object.entries(KINDS))("dense algebra on a %s matrix", (_kind, matrix) => {
  const setting = `A = ${matrix}\nT = A(:, [1 2 1])\nH = A' * A + eye(5)\n`;
  it.each(IDENTITIES)("%s", (identity) => {
    expect(evaluateJson(`${setting}norm(full(${identity}), "fro")`)).toBeLessThan(1e-11);
  });
});

it("lists eigenvalues by descending real, then imaginary part, with Inf first", () => {
  expect(evaluateJson("eig(blkdiag(-3, [0 2; -2 0], 1)) - [1; 2i; -2i; -3]").flat()).toEqual([0, 0, 0, 0]);
  expect(evaluateJson("e = eig([1 2; 3 4], [1 0; 0 0])\ne(1)")).toBe("Inf");
  expect(evaluateJson("eig([1 2; 3 4], ones(2))")).toEqual([["Inf"], ["Inf"]]);
});

it("has answers for empty and zero matrices", () => {
  const source = "[size(eig([])), det([]), rank([]), size(null(zeros(0, 2))), size(pinv(zeros(2, 3))), cond(zeros(2))]";
  expect(evaluateJson(source)).toEqual([[0, 1, 1, 0, 2, 2, 3, 2, "Inf"]]);
});

it.each([
  ["inv([1 2; 2 4])", "numeric", /singular/],
  ["det([1 2 3])", "shape", /A must be square, but it is 1×3/],
  ["eig([1 NaN; 0 1])", "argument", /NaN/],
  ["eig(eye(2), eye(3))", "shape", /E must be 2×2/],
  ["eig([1 0; 0 0], [1 0; 0 0])", "numeric", /singular for every λ/],
  ["chol([1 2; 2 1])", "numeric", /smallest eigenvalue is -1/],
  ["chol([1 2; 0 1])", "argument", /A\(1, 2\) is 2 and A\(2, 1\) is 0/],
  ["logm([1 2; 2 4])", "numeric", /no logarithm/],
  ["lyap([0 1; -1 0], eye(2))", "numeric", /add up to 0/],
  ["sylvester(1, eye(2), [1; 1])", "shape", /C must be 1×2/],
])("explains %s", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});
