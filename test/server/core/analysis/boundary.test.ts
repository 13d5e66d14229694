import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { classifyPoles } from "../../../../server/core/analysis/boundary";
import { addRealizations } from "../../../../server/core/analysis/split";
import { Matrix } from "../../../../server/core/dense/matrix";
import { scaleStates } from "../../../../server/core/systems/scaling";
import {
  createCompanionForm,
  createRealization,
  rotateStates,
  seeds,
  speeds,
  createStableModalSystem,
  stableSystems,
  withRescaledStates,
  withRescaledTime,
} from "../../../support/realizations";

function census(system) {
  const counts = {};
  for (const { stability, errorBound: doubt } of classifyPoles(scaleStates(system))) {
    const verdict = doubt === undefined ? stability : "doubtful";
    counts[verdict] = (counts[verdict] ?? 0) + 1;
  }
  return counts;
}

const withMatrix = (A) => createRealization(A, Matrix.filled(A.rows, 1, 1), Matrix.filled(1, A.rows, 1));
const doublePair = withMatrix(
  Matrix.fromRows([
    [0, -2, 0, -1],
    [1, 0, 0, 0],
    [0, 1, 0, 0],
    [0, 0, 1, 0],
  ]),
);

describe("classifiedPoles", () => {
  it("calls a stable system stable in any units", () => {
    fc.assert(
      fc.property(stableSystems(1, 20), seeds, speeds, (system, seed, speed) => {
        expect(census(withRescaledTime(withRescaledStates(system, seed), speed))).toEqual({ stable: system.A.rows });
      }),
    );
  });

  it("calls repeated poles on the axis marginal, though rounding scatters them to both sides", () => {
    fc.assert(
      fc.property(
        fc.constantFrom(
          createCompanionForm([0]),
          createCompanionForm([0, 0]),
          createCompanionForm([0, 0, 0]),
          doublePair,
        ),
        seeds,
        speeds,
        (lasting, seed, speed) => {
          const system = rotateStates(
            addRealizations(lasting, createStableModalSystem(4, 1, 1, seed), createCompanionForm([0.5])),
            seed,
          );
          const counts = census(withRescaledTime(withRescaledStates(system, seed), speed));
          expect(counts).toEqual({ marginal: lasting.A.rows, stable: 4, unstable: 1 });
        },
      ),
    );
  });

  it("does the same on the unit circle", () => {
    expect(census({ ...createCompanionForm([1, 1, 1, -1, 0.5, -1.5]), dt: 0.1 })).toEqual({
      marginal: 4,
      stable: 1,
      unstable: 1,
    });
    expect(census({ ...createCompanionForm([1 - 1e-9, 0.2]), dt: 0.1 })).toEqual({ stable: 2 });
  });

  it("tells the sign of the slow pole of a stiff system", () => {
    expect(census(createCompanionForm([-1e-6, -1, -1e7]))).toEqual({ stable: 3 });
    expect(census(createCompanionForm([1e-6, -1, -1e7]))).toEqual({ stable: 2, unstable: 1 });
    expect(
      census(
        withMatrix(
          Matrix.fromRows([
            [0, 1],
            [-1, -2e-12],
          ]),
        ),
      ),
    ).toEqual({ stable: 2 });
  });

  it("is not misled by many equal stable poles", () => {
    expect(census(createCompanionForm(new Array(20).fill(-1)))).toEqual({ stable: 20 });
    expect(census(createCompanionForm([-1, -1, 1, 1]))).toEqual({ stable: 2, unstable: 2 });
    expect(census(withMatrix(Matrix.build(100, 100, (i, j) => (i === j ? -1 : Number(i === j + 1)))))).toEqual({
      stable: 100,
    });
  });

  it("reports a numerically undecidable pole", () => {
    expect(census(withMatrix(Matrix.diagonal([1e-17, -1])))).toEqual({ doubtful: 1, stable: 1 });
    expect(census({ ...createCompanionForm(new Array(6).fill(0.999)), dt: 0.001 })).toEqual({ doubtful: 6 });
  });

  it("gives a repeated pole as one value", () => {
    for (const { pole } of classifyPoles(scaleStates(createCompanionForm([-2, -2, -2, -2])))) {
      expect(Math.hypot(pole.re + 2, pole.im)).toBeLessThan(1e-13);
    }
  });
});
