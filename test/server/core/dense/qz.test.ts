import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { scale, scaleColumns, scaleRows, transpose } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { times } from "../../../../server/core/dense/product";
import { computeGeneralizedEigenvalues, qz, reorderQz } from "../../../../server/core/dense/qz";
import {
  createRandomMatrix,
  expectOrthonormal,
  expectRounding,
  expectUpper,
  FAMILIES,
  forEachIllConditionedMatrix,
} from "../../../support/matrices";
import * as z from "../../../../server/core/base/complex";

function expectForm({ Q, Z, S, T, alpha }, A, E) {
  expectOrthonormal(Q);
  expectOrthonormal(Z);
  expectUpper(S, 1);
  expectUpper(T);
  for (let k = 0; k + 1 < S.rows; k++) expect(S.get(k + 1, k) !== 0).toBe(alpha[k].im > 0);
  expectRounding(times(Q, S, transpose(Z)), A);
  expectRounding(times(Q, T, transpose(Z)), E);
}

function expectSameValues(actual, expected, tolerance) {
  expect(actual).toHaveLength(expected.length);
  for (const value of expected) {
    expect(Math.min(...actual.map((other) => z.distance(value, other)))).toBeLessThan(tolerance * z.abs(value));
  }
}

describe("qz", () => {
  it("is backward stable for every pairing of hard matrices", () => {
    const makers = Object.values(FAMILIES);
    forEachIllConditionedMatrix({ largest: 40, square: true, runs: 20 }, (A, seed) => {
      const E = makers[seed % makers.length](A.rows, A.rows, seed + 7);
      expectForm(qz(A, E), A, E);
    });
  });

  it("converges on a cyclic shift, where the usual shifts stall", () => {
    const roots = Array.from({ length: 6 }, (_, k) => z.polar(1, (k * Math.PI) / 3));
    expectSameValues(qz(FAMILIES.cyclic(6, 6), Matrix.identity(6)).values, roots, 1e-13);
  });

  it("keeps Q and Z orthogonal when E is, where rounding errors could all go one way", () => {
    const [A, E] = [createRandomMatrix(60), FAMILIES.cyclic(60, 60)];
    expectForm(qz(A, E), A, E);
  });

  it("tells infinite eigenvalues from a singular pencil", () => {
    const values = qz(Matrix.diagonal([6, 1, 0]), Matrix.diagonal([-2, 0, 0])).values;
    expect(values.map(({ re }) => re)).toEqual([-3, Infinity, NaN]);
  });
});

describe("generalizedEigenvalues", () => {
  it("does not depend on the units of equations, unknowns or time", () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 12 }), fc.nat(), (n, seed) => {
        const [A, E] = [createRandomMatrix(n, n, seed), createRandomMatrix(n, n, seed + 1)];
        const [left, right] = [2, 3].map((k) => createRandomMatrix(n, 1, seed + k).data.map((x) => 10 ** (4 * x)));
        const rescaled = (M) => scaleRows(scaleColumns(M, right), left);
        const values = computeGeneralizedEigenvalues(scale(rescaled(A), 1e6), rescaled(E)).map((value) =>
          z.scale(value, 1e-6),
        );
        expectSameValues(values, qz(A, E).values, 1e-10);
      }),
    );
  });
});

describe("reorderQz", () => {
  it("brings the chosen eigenvalues first and keeps the pencil", () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 30 }), fc.nat(), (n, seed) => {
        const [A, E] = [createRandomMatrix(n, n, seed), createRandomMatrix(n, n, seed + 1)];
        const form = qz(A, E);
        const ordered = reorderQz(form, ({ re }) => re < 0);
        expectForm(ordered, A, E);
        expect(ordered.values.map(({ re }) => re < 0)).toEqual(form.values.map((_, k) => k < ordered.count));
        expectSameValues(ordered.values, form.values, 1e-10);
      }),
    );
  });

  it("keeps infinite eigenvalues exactly infinite as they move", () => {
    const A = createRandomMatrix(9);
    const E = scaleRows(createRandomMatrix(9, 9, 2), [1, 0, 1, 1, 0, 1, 0, 1, 1]);
    const ordered = reorderQz(qz(A, E), ({ re }) => Number.isFinite(re));
    expectForm(ordered, A, E);
    expect(ordered.count).toBe(6);
    expect([...ordered.beta.slice(6)]).toEqual([0, 0, 0]);
  });
});
