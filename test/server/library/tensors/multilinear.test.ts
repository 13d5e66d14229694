import { expect, it } from "vitest";
import { getDiagnostics, evaluateJson } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { testValues, testErrors } from "../../../support/tables";

const RANDOM = "random(shape, k) = tensor(randn(prod(shape), 1, seed=seed + k), shape)";

const PLATE = `${RANDOM}
P = randn(2, 2, seed=seed)/3 - 2*eye(2); Q = randn(3, 3, seed=seed + 1)/3 - 2*eye(3)
A = tensor(kron(eye(3), P) + kron(Q, eye(2)), [2, 3, 2, 3])
B = random([2, 3, 1, 2], 2); C = random([3, 2, 3], 3); X = random([2, 3], 4)
G = mlti(A, B, C)`;

const LARGE = `N = 250; D2 = tridiag(N, 1, -2, 1)
A = tensor(kron(speye(N), D2) + kron(D2, speye(N)), [N, N, N, N])`;

testProperty(
  "the Einstein product is the sum written out, associative, and the same on sparse tensors",
  `${RANDOM}
  A = random([2, 3, 4, 2], 0); B = random([4, 2, 3, 2], 1); C = random([3, 2, 5], 2)
  written = tensor((p, q, r, t) => sum([A(p, q, a, b)*B(a, b, r, t) for a in 1:4 for b in 1:2](:)), [2, 3, 3, 2])
  require norm(A*B - written) < 1e-13 and norm((A*B)*C - A*(B*C)) < 1e-12 and norm((A*B)' - B'*A') < 1e-13
  require norm(einstein(sparse(A), sparse(C(1:2, :, :)), 1) - einstein(A, C(1:2, :, :), 1)) < 1e-13
  require abs(einstein(sparse(A), sparse(1i*A), 4) - 1i*norm(A)^2) < 1e-12 and ndims(einstein(A, C, 0)) == 7`,
  3,
);

testProperty(
  "cat puts each part in its place, along every mode",
  `${RANDOM}
  T = random([4, 5, 4, 5], 0)
  require norm(cat(1, T(1:2, :, :, :), T(3:4, :, :, :)) - T) + norm(cat(2, T(:, 1:2, :, :), T(:, 3:5, :, :)) - T) == 0
  require norm(cat(3, sparse(T(:, :, 1:2, :)), sparse(T(:, :, 3:4, :))) - T) == 0
  require norm(cat(4, T(:, :, :, 1:2), T(:, :, :, 3:4), T(:, :, :, 5)) - T) == 0`,
  1,
);

testProperty(
  "matrix functions are those of the unfolding, folded back",
  `${PLATE}
  I = tensor_eye([2, 3]); W = dlyap(A/10, I); e = eig(A); d = svd(B); f = qr(B)
  require norm(A*X - P*X - X*Q') < 1e-13 and norm(A \\ (A*X) - X) < 1e-13 and norm(inv(A)*A - I) < 1e-13
  require norm(expm(A)*X - expm(P)*X*expm(Q')) < 1e-13 and norm(A*W*A'/100 - W + I) < 1e-13
  require abs(trace(A) - sum(e)) < 1e-12 and norm(A*e.vectors - e.vectors*diag(e)) < 1e-10
  require norm(d.U*diag(d)*d.V' - B) < 1e-13 and norm(f.Q*f.R - B) < 1e-13`,
  3,
);

testProperty(
  "gains and Gramians are tensors, and all else sees the unfolded system",
  `${PLATE}
  W = gram(G, "c"); Z = lyap_factor(A, B, method="rational-arnoldi"); S = lyap_coupled(A, B, C)
  require norm(A*W + W*A' + B*B') < 1e-12 and norm(Z*Z' - W) < 1e-9 and norm(S.Zo*S.Zo' - gram(G, "o")) < 1e-9
  require norm(evalfr(G, 2i) - einstein(C, (2i*tensor_eye([2, 3]) - A) \\ B, 2)) < 1e-12
  require all(size(dcgain(G)) == [3, 1, 2]) and all(size(ss(G).A) == [6, 6]) and stable(G)
  require hinfnorm(G) == hinfnorm(ss(G))`,
  3,
);

testProperty(
  "a reduction is that of the unfolded system, with a shaped state",
  `${PLATE}
  R = reduce(G, order=4, method="rational-krylov")
  require norm(evalfr(ss(R), 1i) - evalfr(reduce(ss(G), order=4, method="rational-krylov"), 1i)) < 1e-13
  require all(R.state_shape == [1, 4]) and all(size(R.C) == [3, 1, 4]) and R.iterations == 2
  require all(reduce(G, 3).state_shape == [3, 1]) and all(size(reduce(G, order=[2, 1, 2]).B) == [2, 1, 2, 1, 2])
  require abs(hinfnorm(G - R) - R.error) < 1e-6*R.error`,
  2,
);

testProperty(
  "an operator of four billion entries stays sparse",
  `${LARGE}
  require abs(einstein(A, A, 4) - norm(A)^2) < 1e-6 and nnz(cat(3, A, A')) == 2*nnz(A) and issparse(A*A)`,
  1,
);

it("writes a multilinear system as JSON, and checks it like any system", () => {
  const source = "G = mlti(tensor(diag([1, -2]), [2, 1, 2, 1]), [1; 1], tensor([3, 4], [1, 2, 1]), 5)";
  expect(evaluateJson(source)).toMatchObject({
    kind: "mlti",
    A: { shape: [2, 1, 2, 1] },
    C: { data: [3, 4] },
    D: 5,
    dt: 0,
  });
  expect(getDiagnostics(source)).toContainEqual(expect.objectContaining({ code: "unstable" }));
});

testValues([
  ["cat(3, [1, 2], [3, 4])(1, :, 2)", "[3; 4]"],
  ["cat(1, [1, 2], [3, 4])", "[1, 2; 3, 4]"],
]);

const [SQUARE, OBLONG] = ["tensor(-eye(6), [2, 3, 2, 3])", "tensor(-eye(6), [2, 3, 3, 2])"];

testErrors([
  [`${SQUARE} * ones(3, 2)`, "shape", /last 2 modes of A are 2×3 but the first 2 modes of B are 3×2/],
  [`${SQUARE} \\ ones(3, 2)`, "shape", /first 2 modes of A are 2×3/],
  [`einstein(${SQUARE}, eye(2), 3)`, "shape", /B has only 2 modes/],
  [`eye(2) * ${SQUARE}`, "argument", /einstein/],
  [`inv(${OBLONG})`, "shape", /2×3 and 3×2/],
  [`lyap(${SQUARE}, ${OBLONG})`, "shape", /Q must be 2×3×2×3/],
  [`mlti(${OBLONG}, ones(2, 3), ones(2, 3))`, "shape", /2×3 and 3×2/],
  [`mlti(${SQUARE}, ones(6, 1), ones(2, 3))`, "shape", /B must begin with the modes 2×3/],
  [`mlti(${SQUARE}, ones(2, 3), ones(3, 2))`, "shape", /C must end with the modes 2×3/],
  [`mlti(${SQUARE}, ones(2, 3), ${SQUARE}, ones(3, 2))`, "shape", /D must have the modes 2×3×1/],
  [`cat(1, ${SQUARE}, ${OBLONG})`, "shape", /only in mode 1/],
  ...["full(A)", "inv(A)", "expm(A)", 'gram(mlti(A, ones(N, N), ones(N, N)), "c")'].map((call) => [
    `${LARGE}\n${call}`,
    "limit",
    /lyap_factor/,
  ]),
]);
