import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { runWithHooks } from "../../../../server/core/base/execution-context";
import { minus, scale, scaleColumns, scaleRows, shiftDiagonal } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { times } from "../../../../server/core/dense/product";
import { computeEigenvalues } from "../../../../server/core/dense/schur";
import { placePoles } from "../../../../server/core/design/placement/place";
import { fromRoots } from "../../../../server/core/polynomial/roots";
import { createRandomMatrix } from "../../../support/matrices";
import { createRandomScaling, expectClose, scaleRowsAndColumns } from "../../../support/rescaling";
import { expectSpectrum } from "../../../support/spectra";
import * as z from "../../../../server/core/base/complex";

const real = (...values) => values.map((value) => z.complex(value));
const pair = (re, im) => [z.complex(re, im), z.complex(re, -im)];
const closedLoop = ({ A, B }, K) => minus(A, times(B, K));
const chain = (n) => ({
  A: Matrix.build(n, n, (i, j) => Number(j === i + 1)),
  B: Matrix.build(n, 1, (i) => Number(i === n - 1)),
  dt: 0,
});

const designs = fc
  .tuple(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 4 }), fc.nat())
  .map(([n, m, seed]) => {
    const pairs = Array.from({ length: seed % (1 + (n >> 1)) }, (_, k) => pair(-1 - k / 2, 1 + k)).flat();
    const poles = [...pairs, ...Array.from({ length: n - pairs.length }, (_, k) => z.complex(-0.5 - k))];
    return { plant: { A: createRandomMatrix(n, n, seed), B: createRandomMatrix(n, m, seed + 1), dt: 0 }, poles, seed };
  });

describe.each(["robust", "sylvester"])("placePoles by the %s method", (method) => {
  it("gives the poles asked for", () => {
    fc.assert(
      fc.property(designs, ({ plant, poles }) => {
        const { K } = placePoles(plant, poles, method);
        expectSpectrum(computeEigenvalues(closedLoop(plant, K)), poles, (pole) => 1e-6 * z.abs(pole));
      }),
    );
  });

  it("gives the same gain in any units of the states and of time", () => {
    fc.assert(
      fc.property(designs, fc.constantFrom(1e-6, 1e6), ({ plant, poles, seed }, rate) => {
        const [x, perX] = createRandomScaling(poles.length, seed);
        const rescaled = {
          A: scale(scaleRowsAndColumns(perX, plant.A, x), rate),
          B: scale(scaleRows(plant.B, perX), rate),
          dt: 0,
        };
        const faster = poles.map((pole) => z.scale(pole, rate));
        expectClose(
          scaleColumns(placePoles(rescaled, faster, method).K, perX),
          placePoles(plant, poles, method).K,
          1e-7,
        );
      }),
    );
  });

  it("repeats a pole or a pair more often than there are inputs", () => {
    for (const poles of [real(-2, -2, -2, -2, -2, -2), [...pair(-1, 2), ...pair(-1, 2), ...pair(-1, 2)]]) {
      const plant = { A: createRandomMatrix(6), B: createRandomMatrix(6, 2, 2), dt: 0 };
      const achieved = fromRoots(computeEigenvalues(closedLoop(plant, placePoles(plant, poles, method).K)));
      expectClose(Matrix.row(achieved), Matrix.row(fromRoots(poles)), 1e-9);
    }
  });

  it("leaves a pole where it is, with inputs that are not independent", () => {
    const plant = { A: Matrix.diagonal([-1, 2]), B: Matrix.filled(2, 3, 1), dt: 0 };
    expectSpectrum(placePoles(plant, real(-1, -2), method).poles, real(-1, -2), () => 1e-10);
  });
});

describe("placePoles", () => {
  it.each(["robust", "ackermann"])("gives a chain of integrators the coefficients of its polynomial (%s)", (method) => {
    const poles = real(-1e-3, -2e-3, -0.5, -1, -40, -1e3, -1e5);
    const expected = fromRoots(poles).slice(1).reverse();
    placePoles(chain(7), poles, method).K.data.forEach((gain, k) => expect(gain / expected[k]).toBeCloseTo(1, 10));
  });

  it("settles a discrete plant in as few steps as its inputs allow", () => {
    const plant = { A: createRandomMatrix(6), B: createRandomMatrix(6, 2, 2), dt: 1 };
    const F = closedLoop(plant, placePoles(plant, real(0, 0, 0, 0, 0, 0), "robust").K);
    expect(frobeniusNorm(times(F, F, F))).toBeLessThan(1e-10);
  });

  it("needs a Jordan block when the inputs' chains are too unequal for independent eigenvectors", () => {
    const A = Matrix.build(4, 4, (i, j) => Number(j === i + 1 && i < 2));
    const plant = { A, B: Matrix.build(4, 2, (i, j) => Number(i === j + 2)), dt: 0 };
    const F = closedLoop(plant, placePoles(plant, real(-1, -1, -2, -2), "robust").K);
    const [first, second] = [1, 2].map((shift) => shiftDiagonal(F, shift));
    expect(frobeniusNorm(times(first, first, second, second))).toBeLessThan(1e-10);
  });

  it("makes the closed loop normal when every state has its own input", () => {
    const plant = { A: new Matrix(4, 4), B: Matrix.identity(4), dt: 0 };
    const { K } = placePoles(plant, [...pair(-1, 2), ...real(-3, -4)], "robust");
    expect(frobeniusNorm(K) ** 2).toBeCloseTo(5 + 5 + 9 + 16, 1);
  });

  it("warns when the poles are too sensitive to be met", () => {
    const n = 20;
    const plant = { A: Matrix.diagonal(Array.from({ length: n }, (_, k) => k + 1)), B: Matrix.filled(n, 1, 1), dt: 0 };
    const warnings = [];
    const poles = Array.from({ length: n }, (_, k) => z.complex(-1 - k));
    runWithHooks({ warn: (warning) => warnings.push(warning) }, () => placePoles(plant, poles, "robust"));
    expect(warnings).toMatchObject([
      { code: "ill-conditioned", message: expect.stringMatching(/asked for at .* came out/) },
    ]);
  });

  it("moves the other modes when an unreachable one is listed, and names it otherwise", () => {
    const plant = { A: Matrix.fromRows([[-1, 2], [2, -1]]), B: Matrix.column([1, 1]), dt: 0 }; // prettier-ignore
    expectSpectrum(placePoles(plant, real(-3, -5), "robust").poles, real(-3, -5), () => 1e-12);
    expect(() => placePoles(plant, real(-4, -5), "robust")).toThrow(
      /not controllable: the mode at -3 cannot be reached/,
    );
  });
});
