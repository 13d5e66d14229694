import { describe, expect, it } from "vitest";
import { fitLoewnerModel } from "../../../../server/core/nonlinear/bilinear/loewner";
import { getPresentation } from "../../../../server/runtime/values";
import { evaluateJson, evaluateValue, getFirstError } from "../../../support/language";
import { testProperty, testQuickFixes, testWarnings } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";
import { createBurgersSource, createLadderSource, createRandomMatricesSource } from "./models";

const CHAIN = `n = 12
G = bilinear_ss(10*tridiag(n, 1, -2, 1), diag(linspace(-1, 0.5, n)), sparse(1, 1, 10, n, 1), ones(1, n)/n)`;
const AGREE = "agree(F, G, p, word) = near(generalized_tf(F, p, word), generalized_tf(G, p, word), 1e-7)";

describe("reduce", () => {
  testProperty(
    "with nothing truncated, matches every left tuple, right tuple and pair of them",
    `${createRandomMatricesSource(9)}
    G = bilinear_ss(A, N, B, C); R = reduce(G, order=4, w=[4 1 2 0.5])
    miss(p) = abs(generalized_tf(R, p)/generalized_tf(G, p) - 1)
    lefts = {1i, [1i 4i]}; rights = {0.5i, [2i 0.5i]}
    require max([miss(a) for a in lefts]) < 1e-8 and max([miss(b) for b in rights]) < 1e-8
    require max([miss([a, b]) for a in lefts for b in rights], dim="all") < 1e-8`,
  );

  testProperty(
    "with a Q, is the projection on V and W, and matches the quadratic kernels too",
    `${createRandomMatricesSource(9)}\n${AGREE}
    G = quadratic_bilinear(A, Q, N, B, C); R = reduce(G, order=6, w=[0.5 1 2 4])
    require near(R.W'*R.V, eye(6), 1e-8) and near(R.Q, R.W'*G.Q*kron(R.V, R.V), 1e-10)
    require agree(R, G, [2i 0.5i 0.5i], "Q") and agree(R, G, [1i 0.5i 4i], "Q")`,
  );

  testProperty(
    "does not depend on the basis of the states",
    `${createRandomMatricesSource(6)}\n${AGREE}
    T = eye(6) + 0.15*randn(6, 6, seed=seed + 5); S = inv(T)
    small(G) = reduce(G, order=3, w=logspace(-1, 1, 8))
    R = small(quadratic_bilinear(A, Q, N, B, C)); F = small(quadratic_bilinear(S*A*T, S*Q*kron(T, T), S*N*T, S*B, C*T))
    require near(F.singular_values, R.singular_values, 1e-9) and agree(F, R, [1 2i 3 1i], "NQ")`,
  );

  testProperty(
    "recovers a system with several inputs and outputs",
    `${createRandomMatricesSource(4, 2, 3)}
    G = quadratic_bilinear(A, Q, N, B, C); R = reduce(G, w=logspace(-1, 1, 12))
    H(F, i, j) = generalized_tf(F, [1 2i 3 1i], "QN", input=j, output=i)
    require order(R) == 4
    require all([near(H(R, i, j), H(G, i, j), 1e-8) for i in 1:3 for j in 1:2], "all")`,
  );

  it("lifts a model first, keeps its names, and embeds its states", () => {
    const R = `${createLadderSource(5)}\nR = reduce(M, order=4, w=logspace(0, 2, 16))`;
    expect(evaluateJson(R)).toEqual(evaluateJson(R.replace("reduce(M", "reduce(lift(M)")));
    expect(evaluateJson(R)).toMatchObject({ kind: "quadratic-bilinear", inputs: ["u"], outputs: ["y"] });
    expectNumbers(`${R}\nnorm(R.embed(0.01) - R.W'*lift(M).embed(0.01))`, [0], 0, 1e-15);
  });

  it("keeps the singular values above rank_tol, and draws them", () => {
    const R = `${createBurgersSource(15)}\nR = reduce(M, rank_tol=1e-6, w=logspace(-1, 2, 24))`;
    expectNumbers(`${R}\n[order(R), sum(R.singular_values > 1e-6), R.singular_values(1)]`, [6, 6, 1]);
    const [[{ series }]] = getPresentation(evaluateValue(R)).figure("R").charts;
    expect(series).toMatchObject([{ name: "kept", x: [1, 2, 3, 4, 5, 6] }, { name: "dropped" }]);
  });

  const UNSTABLE = "G = bilinear_ss(diag([-1 -5 2]), 0.1*eye(3), [1; 1; 1e-3], [1 1 1e-3])\nR = reduce(G, order=3)";
  testWarnings([
    [UNSTABLE, "unstable", /pole at 2\. Loewner reduction does not preserve stability; try another order/],
  ]);
  testQuickFixes([UNSTABLE]);
});

describe("bilinear_loewner", () => {
  testProperty(
    "gives the model that projection gives",
    `${createRandomMatricesSource(7)}\n${AGREE}
    G = bilinear_ss(A, N, B, C); w = logspace(-1, 1, 8)
    R = bilinear_loewner(p => generalized_tf(G, p), w=w, order=3); P = reduce(G, order=3, w=w)
    require near(R.singular_values, P.singular_values, 1e-10) and agree(R, P, [1 2i 3], "NN")`,
  );

  testProperty(
    "recovers a minimal system, whose singular values then drop to rounding",
    `${createRandomMatricesSource(3)}\n${AGREE}
    G = bilinear_ss(A, N, B, C); R = bilinear_loewner(p => generalized_tf(G, p), w=logspace(-1, 1, 8))
    require order(R) == 3 and R.singular_values(4) < 1e-13 and agree(R, G, 1:5, "NNNN")`,
  );

  it("asks once for a tuple and its conjugate", () => {
    const asked = [];
    const kernel = (points) => {
      asked.push(points.map(({ im }) => im * Math.sign(points[0].im)).join());
      return { re: Math.sin(asked.length), im: Math.cos(asked.length ** 2) };
    };
    fitLoewnerModel(kernel, [1, 2, 3, 4, 5, 6, 7, 8], { rankTolerance: 1e-10 });
    expect(new Set(asked).size).toBe(asked.length);
  });
});

it.each([
  ["reduce(G, w=1:6)", "argument", /needs distinct positive frequencies, a multiple of 4 in number, but there are 6/],
  ["reduce(G, w=[1 2 2 3])", "argument", /one is repeated/],
  ["reduce(G, w=0:3)", "argument", /one is 0 or less/],
  ["reduce(G, order=6, w=1:4)", "argument", /these frequencies support order 4 at most; add more or lower the order/],
  ['reduce(G, method="balanced")', "argument", /"loewner"/],
  ["reduce(G, w=1:4).bound", "argument", /no detail `bound`/],
  ["reduce(bilinear_ss([0 2; -2 0], eye(2), [1; 0], [1 0]), w=1:4)", "numeric", /pole at the frequency 2 rad/],
  ["reduce(bilinear_ss(-1, 1, 0, 1))", "numeric", /response is 0/],
  ["bilinear_loewner(p => p)", "argument", /H must give one finite number, but at \[.*\] it gives a 1×2/],
  ["bilinear_loewner(p => NaN)", "numeric", /gives NaN/],
])("%s is refused", (call, code, message) => {
  expect(getFirstError(`${CHAIN}\n${call}`)).toMatchObject({ code, message: expect.stringMatching(message) });
});
