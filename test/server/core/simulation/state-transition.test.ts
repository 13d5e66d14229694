import { expect, test } from "vitest";
import { addRealizations } from "../../../../server/core/analysis/split";
import { minus, scale, shiftDiagonal } from "../../../../server/core/dense/entrywise";
import { expm } from "../../../../server/core/dense/expm";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm, oneNorm } from "../../../../server/core/dense/norms";
import { getStructuredSchur } from "../../../../server/core/dense/spectrum";
import { createFreeResponseSystem } from "../../../../server/core/simulation/free-response";
import { simulateUnitResponse } from "../../../../server/core/simulation/responses";
import { StateTransition } from "../../../../server/core/simulation/state-transition";
import { sampleFreeResponse } from "../../../../server/core/simulation/transition-stepper";
import { getRealization } from "../../../../server/core/systems/realize";
import { StateSpace } from "../../../../server/core/systems/state-space";
import { createRandomMatrix, expectRounding, forEachIllConditionedMatrix } from "../../../support/matrices";
import { createRealization, rotateStates } from "../../../support/realizations";

test("the increment is exp(Mh) − I to rounding, for hard matrices", () => {
  forEachIllConditionedMatrix({ largest: 40, square: true, runs: 2 }, (provided) => {
    if (!(oneNorm(provided) > 0)) return;
    const M = provided.map((entry) => entry / oneNorm(provided));
    for (const h of [0.7, 3]) {
      const exact = expm(scale(M, h));
      expectRounding(shiftDiagonal(new StateTransition(M).increment(h), 1), exact, h * frobeniusNorm(exact));
    }
  });
});

test("each entry keeps its digits beside a fast mode and a huge input", () => {
  const M = Matrix.fromRows([
    [-1e-9, 0, 1e12],
    [0, -1e3, 1],
    [0, 0, 0],
  ]);
  const E = new StateTransition(M).increment(2);
  const expected = [Math.expm1(-2e-9), -1e21 * Math.expm1(-2e-9), -1, 1e-3];
  [E.get(0, 0), E.get(0, 2), E.get(1, 1), E.get(1, 2)].forEach((entry, k) =>
    expect(entry / expected[k]).toBeCloseTo(1, 14),
  );
});

test.each([9, 32, 45, 95])("even times that end %i steps on, and then change pace, are all exact", (steps) => {
  const even = (from, step) => Array.from({ length: steps + 1 }, (_, k) => from + k * step);
  const t = [...even(0, 0.01), ...even(0.01 * steps, 0.03).slice(1), 10];
  const one = Matrix.scalar(1);
  for (const times of [t, t.slice(0, -1)]) {
    const y = sampleFreeResponse(createFreeResponseSystem(createRealization(Matrix.scalar(-1), one, one), one), times);
    times.forEach((time, k) => expect(y.data[k]).toBeCloseTo(Math.exp(-time), 14));
  }
});

test.each([0, 0.1])(
  "a large response needs poles only if a mode grows, and a hidden one stays hidden (dt = %d)",
  (dt) => {
    const n = 44;
    const A = shiftDiagonal(scale(createRandomMatrix(n), 0.4 / Math.sqrt(n)), dt > 0 ? 0 : -1);
    const visible = { A, B: createRandomMatrix(n, 1, 2), C: createRandomMatrix(1, n, 3), D: new Matrix(1, 1), dt };
    const hidden = { ...createRealization([[dt > 0 ? 1.2 : 2]], [[0]], [[1]]), dt };
    const [stable, unstable] = [visible, rotateStates(addRealizations(visible, hidden))].map(
      (parts) => new StateSpace(parts),
    );
    const t = Array.from({ length: 301 }, (_, k) => k / 10);
    const expected = simulateUnitResponse(stable, "step").at(t);
    expect(getStructuredSchur.isCached(getRealization(stable).A)).toBe(false);
    expect(frobeniusNorm(minus(simulateUnitResponse(unstable, "step").at(t), expected))).toBeLessThan(1e-9);
  },
);
