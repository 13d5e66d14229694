import { describe, expect, it } from "vitest";
import { getFirstError, evaluateJson } from "../../../support/language";
import { testProperty } from "../../../support/properties";
import { expectNumbers } from "../../../support/values";
import { createRandomMatricesSource } from "./models";

const G = "G = quadratic_bilinear([-1 1; 0 -3], [0 1 0 0; -1 0 0 0], [0 0.5; 0.2 0], [1; 2], [1 0])";

describe("building", () => {
  it("stores Q symmetric in its two factors", () => {
    expectNumbers(`${G}\nfull(G.Q)`, [0, 0.5, 0.5, 0, -1, 0, 0, 0]);
  });

  it("has its matrices in its JSON, and no Q when bilinear", () => {
    const json = { kind: "bilinear", A: [[-1]], N: [[2]], B: [[3]], C: [[4]], dt: 0 };
    expect(evaluateJson("bilinear_ss(-1, 2, 3, 4)")).toEqual(json);
    expect(evaluateJson("quadratic_bilinear(-1, 5, 2, 3, 4)")).toEqual({
      ...json,
      kind: "quadratic-bilinear",
      Q: [[5]],
    });
  });

  testProperty(
    "E is divided out, and N may be a list",
    `${createRandomMatricesSource(3, 2)}
    E = eye(3) + 0.2*randn(3, 3, seed=seed + 5)
    G = quadratic_bilinear(A, Q, N, B, C)
    F = quadratic_bilinear(E*A, sparse(E*Q), {E*N(:, 1:3), E*N(:, 4:6)}, E*B, C, E=E)
    require near(F.A, A, 1e-12) and near(F.Q, G.Q, 1e-12) and near(F.N, N, 1e-12) and near(F.B, B, 1e-12)`,
  );
});

describe("generalised transfer functions", () => {
  testProperty(
    "follow their definition with Kronecker products",
    `${createRandomMatricesSource(3, 2, 2)}
    G = quadratic_bilinear(A, Q, N, B, C)
    P(p) = inv(p*eye(3) - A); b = B(:, 2); c = C(2, :); N2 = N(:, 4:6)
    H(p, word) = generalized_tf(G, p, word, input=2, output=2)
    require near(H(2i, ""), c*P(2i)*b, 1e-11)
    require near(H([1 2i], "N"), c*P(1)*N2*P(2i)*b, 1e-11)
    require near(H([1 2i 3 4i], "QN"), c*P(1)*G.Q*kron(P(2i)*b, P(3)*N2*P(4i)*b), 1e-11)
    require near(H([1 2i 3 4i], "NQ"), c*P(1)*N2*P(2i)*G.Q*kron(P(3)*b, P(4i)*b), 1e-11)
    require near(H([1i 2 3i 4 5i], "QQ"), c*P(1i)*G.Q*kron(P(2)*b, P(3i)*G.Q*kron(P(4)*b, P(5i)*b)), 1e-11)`,
  );

  it("are 0 for a word with Q on a bilinear system", () => {
    expect(evaluateJson('generalized_tf(bilinear_ss(-1, 2, 3, 4), [1 2 3], word="Q")')).toBe(0);
  });

  it("do not take badly scaled states for a pole", () => {
    expectNumbers("generalized_tf(bilinear_ss([-1 1e20; 0 -2], eye(2), [0; 1], [1e-20 0]), 1)", [1 / 6]);
  });
});

it.each([
  ["bilinear_ss(-eye(2), eye(3), [1; 0], [1 0])", "shape", /N must be 1 block of size 2×2, one per input, but is 3×3/],
  ["bilinear_ss(-eye(2), eye(2), eye(2), [1 0])", "shape", /2 blocks/],
  ["quadratic_bilinear(-eye(2), eye(2), eye(2), [1; 0], [1 0])", "shape", /Q must be 2×4/],
  ["quadratic_bilinear(-1, NaN, 1, 1, 1)", "argument", /Q has an entry that is NaN/],
  ["bilinear_ss(-eye(2), eye(2), [1; 0], [1 0], E=[1 1; 1 1])", "argument", /E is singular/],
  [`${G}\ngeneralized_tf(G, [1 2], word="Q")`, "shape", /needs 3 points/],
  [`${G}\ngeneralized_tf(G, [1 2], word="X")`, "argument", /only the letters N and Q/],
  [`${G}\ngeneralized_tf(G, [1 -3])`, "numeric", /-3 is a pole/],
  [`${G}\ngeneralized_tf(carleman(G), -4)`, "numeric", /-4 is a pole/],
  [`${G}\ngeneralized_tf(G, 1, input=2)`, "argument", /has 1 input, not 2/],
  [`${G}\nbode(G)`, "argument", /use linearize\(G/],
])("%s is refused", (source, code, message) => {
  expect(getFirstError(source)).toMatchObject({ code, message: expect.stringMatching(message) });
});
