import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Matrix } from "../../../../server/core/dense/matrix";
import { computeInvariantZeros } from "../../../../server/core/systems/invariant-zeros";
import { toDualSystem } from "../../../../server/core/systems/realization";
import {
  createCompanionForm,
  createRealization,
  createStableModalSystem,
  expectSameRoots,
  rotateStates,
  seeds,
  speeds,
  withRescaledStates,
  withRescaledTime,
} from "../../../support/realizations";
import * as z from "../../../../server/core/base/complex";

const withNumerators = (poles, ...rows) => ({
  ...createCompanionForm(poles),
  C: Matrix.fromRows(rows),
  D: new Matrix(rows.length, 1),
});

describe("invariantZeros", () => {
  it("finds a numerator's roots and invents none, in any coordinates and units", () => {
    fc.assert(
      fc.property(seeds, speeds, (seed, speed) => {
        const system = rotateStates(withNumerators([-1, -2, -0.5, -1.5, -0.2], [0, 0, 1, -1, -6]), seed);
        const zeros = computeInvariantZeros(withRescaledTime(withRescaledStates(system, seed), speed));
        expectSameRoots(
          zeros.map((zero) => z.scale(zero, 1 / speed)),
          [3, -2],
          1e-7,
        );
      }),
    );
  });

  it("gives a tall or wide system only the zeros that all channels share", () => {
    const tall = rotateStates(withNumerators([-1, -3, -4], [1, 7, 10], [0, 1, 2]));
    expectSameRoots(computeInvariantZeros(tall), [-2]);
    expectSameRoots(computeInvariantZeros(toDualSystem(tall)), [-2]);
    expect(computeInvariantZeros(createStableModalSystem(6, 2, 3, 1))).toEqual([]);
  });

  it("gives a square system n − m zeros, and those of a singular one are found too", () => {
    expect(computeInvariantZeros(createStableModalSystem(7, 2, 2, 1))).toHaveLength(5);
    const twice = withNumerators([-1, -3], [1, 2], [2, 4]);
    expectSameRoots(
      computeInvariantZeros({
        ...twice,
        B: Matrix.fromRows([
          [1, 3],
          [0, 0],
        ]),
        D: new Matrix(2, 2),
      }),
      [-2],
    );
  });

  it("keeps the small zeros exact beside the huge one of a tiny feedthrough", () => {
    const zeros = computeInvariantZeros({ ...rotateStates(withNumerators([-1, -3], [1, 2])), D: Matrix.scalar(1e-11) });
    expect(zeros[0].re).toBeCloseTo(-2, 9);
    expect(zeros[1].re / 1e11).toBeCloseTo(-1, 3);
  });

  it("counts a hidden mode, and finds none in a stiff chain or a gain", () => {
    expectSameRoots(
      computeInvariantZeros(
        createRealization(
          [
            [-1, 0],
            [0, -5],
          ],
          [[1], [0]],
          [[1, 1]],
        ),
      ),
      [-5],
    );
    expect(computeInvariantZeros(createCompanionForm([0, -13, -3000, -1e7]))).toEqual([]);
    expect(
      computeInvariantZeros(createRealization(new Matrix(0, 0), new Matrix(0, 1), new Matrix(1, 0), [[2]])),
    ).toEqual([]);
  });
});
