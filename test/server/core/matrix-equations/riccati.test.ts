import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { getBlock } from "../../../../server/core/dense/blocks";
import { minus, plus, scale, scaleColumns, scaleRows, transpose } from "../../../../server/core/dense/entrywise";
import { solve } from "../../../../server/core/dense/lu";
import { Matrix } from "../../../../server/core/dense/matrix";
import { times, timesTranspose } from "../../../../server/core/dense/product";
import { computeEigenvalues } from "../../../../server/core/dense/schur";
import { solveRiccati } from "../../../../server/core/matrix-equations/riccati";
import { createRandomMatrix } from "../../../support/matrices";
import { createRandomScaling, expectClose, scaleRowsAndColumns } from "../../../support/rescaling";

const problems = fc.tuple(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 2, max: 3 }), fc.nat(), fc.boolean());

function randomProblem([n, m, seed, discrete]) {
  const F = createRandomMatrix(n + m, n + m + 2, seed + 2);
  const W = timesTranspose(F, F);
  const [Q, R, N] = [getBlock(W, 0, n, 0, n), getBlock(W, n, n + m, n, n + m), getBlock(W, 0, n, n, n + m)];
  return {
    A: scale(createRandomMatrix(n, n, seed), 1 / Math.sqrt(n)),
    B: createRandomMatrix(n, m, seed + 1),
    Q,
    R,
    N,
    discrete,
  };
}

function solved(A, B, Q, R, discrete = false) {
  const [a, b, q, r] = [A, B, Q, R].map(Matrix.fromRows);
  return solveRiccati({ A: a, B: b, Q: q, R: r, N: new Matrix(b.rows, b.cols), discrete });
}

function expectEntries(X, expected, tolerance) {
  X.data.forEach((entry, k) => expect(Math.abs(entry / expected[k] - 1)).toBeLessThan(tolerance));
}

describe("solveRiccati", () => {
  it("satisfies the equation and stabilises", () => {
    fc.assert(
      fc.property(problems, (choice) => {
        const problem = randomProblem(choice);
        const { A, B, Q, R, N, discrete } = problem;
        const { X, K } = solveRiccati(problem);
        const [At, Bt] = [transpose(A), transpose(B)];
        const coupling = plus(discrete ? times(At, X, B) : times(X, B), N);
        expectClose(K, solve(discrete ? plus(R, times(Bt, X, B)) : R, transpose(coupling)), 1e-11);
        const change = discrete ? minus(times(At, X, A), X) : plus(times(At, X), times(X, A));
        expectClose(plus(change, Q), times(coupling, K), 1e-11);
        for (const { re, im } of computeEigenvalues(minus(A, times(B, K)))) {
          expect(discrete ? Math.hypot(re, im) - 1 : re).toBeLessThan(0);
        }
      }),
    );
  });

  it("does not depend on the units of states, inputs, time or cost", () => {
    const factors = fc.constantFrom(1e-6, 1, 1e6);
    fc.assert(
      fc.property(problems, factors, factors, (choice, speed, price) => {
        const problem = randomProblem(choice);
        const { A, B, Q, R, N, discrete } = problem;
        const [[x, perX], [u]] = [createRandomScaling(A.rows, choice[2]), createRandomScaling(B.cols, choice[2] + 1)];
        const rate = discrete ? 1 : speed;
        const { K } = solveRiccati({
          A: scale(scaleRowsAndColumns(perX, A, x), rate),
          B: scale(scaleRowsAndColumns(perX, B, u), rate),
          Q: scale(scaleRowsAndColumns(x, Q, x), price),
          R: scale(scaleRowsAndColumns(u, R, u), price),
          N: scale(scaleRowsAndColumns(x, N, u), price),
          discrete,
        });
        expectClose(scaleRows(scaleColumns(K, perX), u), solveRiccati(problem).K, 1e-10);
      }),
      { numRuns: 100 },
    );
  });

  it.each([1e-4, 1e-8, 1e-14])("keeps every digit when the input's hold on an unstable mode is %d", (weak) => {
    const root = Math.hypot(1, weak);
    const corner = 1 / (2 + root);
    const { X } = solved([[1, 0], [0, -2]], [[weak], [0]], [[1, 1], [1, 1]], [[1]]); // prettier-ignore
    expectEntries(X, [(1 + root) / weak ** 2, corner, corner, (1 - (weak * corner) ** 2) / 4], 1e-12);
  });

  it.each([1e-24, 1e-8, 1e12])("gives the Butterworth gain of a double integrator with R = %d", (price) => {
    const { K } = solved([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 0]], [[price]]); // prettier-ignore
    expectEntries(K, [price ** -0.5, Math.SQRT2 * price ** -0.25], 1e-12);
  });

  it("mirrors the unstable poles when the states cost nothing", () => {
    const { poles } = solved([[3, 1], [0, -1]], [[0], [1]], [[0, 0], [0, 0]], [[1]]); // prettier-ignore
    expectEntries(Matrix.row(poles.map(({ re }) => re)), [-1, -3], 1e-13);
  });

  it("works with a nearly singular R, which it does not invert", () => {
    const R = [[1 + 1e-9, 1], [1, 1]]; // prettier-ignore
    // For one state, 2ax − gx² + q = 0 with g = bR⁻¹bᵀ.
    const g = 1 / (R[0][0] - 1);
    expectEntries(solved([[-1]], [[1, 0]], [[1]], R).X, [(Math.sqrt(1 + g) - 1) / g], 1e-6);
  });

  it("gives the deadbeat gain when the input is free", () => {
    const { K } = solved([[1, 1], [0, 1]], [[0], [1]], [[1, 0], [0, 0]], [[0]], true); // prettier-ignore
    expectEntries(K, [1, 2], 1e-12);
  });

  it("solves the indefinite equation of a game", () => {
    // −2x − x²(1 − 1/4) + 1 = 0
    const { X } = solved([[-1]], [[1, 1]], [[1]], [[1, 0], [0, -4]]); // prettier-ignore
    expectEntries(X, [(Math.sqrt(1.75) - 1) / 0.75], 1e-14);
  });

  it("finds the cause in any coordinates, where rounding would allow a false solution", () => {
    fc.assert(
      fc.property(fc.nat(), fc.boolean(), (seed, discrete) => {
        const T = plus(createRandomMatrix(3, 3, seed), scale(Matrix.identity(3), 4));
        const inverse = solve(T, Matrix.identity(3));
        const mixed = (modes, b, c) => {
          const C = times(Matrix.row(c), inverse);
          const [A, B] = [times(T, Matrix.diagonal(modes), inverse), times(T, Matrix.column(b))];
          return { A, B, Q: times(transpose(C), C), R: Matrix.scalar(1), N: new Matrix(3, 1), discrete };
        };
        expect(() => solveRiccati(mixed([2, -0.5, 0.3], [0, 1, 1], [1, 1, 1]))).toThrow(
          /the mode at 2 cannot be reached/,
        );
        expect(() => solveRiccati(mixed([Number(discrete), -0.5, 0.3], [1, 1, 1], [0, 1, 1]))).toThrow(/costs nothing/);
      }),
    );
  });
});
