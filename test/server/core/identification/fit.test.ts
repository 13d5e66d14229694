import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { computePeakGain } from "../../../../server/core/analysis/peak-gain";
import { computePoles } from "../../../../server/core/analysis/poles";
import { Random } from "../../../../server/core/base/random";
import { hstack } from "../../../../server/core/dense/blocks";
import { scale } from "../../../../server/core/dense/entrywise";
import { ComplexMatrix, Matrix } from "../../../../server/core/dense/matrix";
import { computeFrequencyResponse } from "../../../../server/core/frequency/response";
import { realizeByEra } from "../../../../server/core/identification/era";
import { fitFrequencyData, FITTERS } from "../../../../server/core/identification/fit";
import { vectorFit } from "../../../../server/core/identification/vector-fit";
import { FrequencyData } from "../../../../server/core/systems/frequency-data";
import { TransferFunction } from "../../../../server/core/systems/transfer-function";
import {
  createStableModalSystem,
  expectSameRoots,
  speeds,
  stableSystems,
  withRescaledTime,
} from "../../../support/realizations";
import { asSystem, expectSameResponse, getMarkovParameters } from "../../../support/reduction";
import { expectSameSystem } from "../../../support/systems";
import * as z from "../../../../server/core/base/complex";

/** From 0 over four decades, which for a discrete system end at the Nyquist frequency. */
function dataOf(model, speed = 1) {
  const top = model.dt > 0 ? Math.PI / model.dt : 100 * speed;
  const w = [0, ...Array.from({ length: 50 }, (_, k) => top * 1e-4 ** (k / 49))];
  return new FrequencyData(computeFrequencyResponse(asSystem(model), w), w, model.dt);
}

describe.each(FITTERS)("$name", (fitter) => {
  it("recovers a system of the order given, in any units", () => {
    const property = fc.property(stableSystems(1, 6), speeds, fc.constantFrom(0, 1), (system, speed, direct) => {
      const G = withRescaledTime({ ...system, D: system.D.map(() => direct) }, speed);
      const result = fitFrequencyData(dataOf({ ...G, C: scale(G.C, speed), D: scale(G.D, speed) }, speed), fitter, {
        order: G.A.rows,
      });
      const { A, B, C, D, dt } = result.system;
      expectSameResponse({ A, B, C: scale(C, 1 / speed), D: scale(D, 1 / speed), dt }, G);
      expect(result.stable).toBe(true);
    });
    fc.assert(property, { numRuns: 15 });
  });

  it.each([
    ["a fivefold pole", [1], [1, 5, 10, 10, 5, 1]],
    ["an unstable pole", [1, 2], [1, 0, 6, -7]],
    ["a repeated pair", [1, 0], [1, 2, 9, 8, 16]],
  ])("recovers %s, and adds no state that the data do not show", (_, num, den) => {
    const G = TransferFunction.of(num, den);
    const { system } = fitFrequencyData(dataOf(G), fitter, { order: den.length + 2 });
    expect([system.states, system.D.data[0]]).toEqual([den.length - 1, 0]);
    expectSameSystem(system, G, 1e-7);
  });

  it("mirrors unstable poles on request", () => {
    const { system, stable } = fitFrequencyData(dataOf(TransferFunction.of([1], [1, -2])), fitter, {
      order: 1,
      stable: true,
    });
    expect(stable).toBe(true);
    // Vector fitting keeps the best stable poles that it has seen, which need not be the mirrored ones.
    if (fitter !== vectorFit) expectSameRoots(computePoles(system), [-2], 1e-6);
  });

  it("takes the smallest order that meets tol", () => {
    const data = dataOf(createStableModalSystem(12, 1, 1, 3));
    const { system, error } = fitFrequencyData(data, fitter, { tol: 1e-2 });
    expect(error).toBeLessThanOrEqual(1e-2);
    expect(fitFrequencyData(data, fitter, { order: system.states - 1 }).error).toBeGreaterThan(1e-2);
  });
});

it("vector fitting averages noise out, and stays stable with states to spare", () => {
  const [G, random] = [createStableModalSystem(4, 1, 1, 8), new Random(1)];
  const noise = 0.01 * computePeakGain(G).gain;
  const w = Array.from({ length: 300 }, (_, k) => 100 * 1e-4 ** (k / 299));
  const noisy = computeFrequencyResponse(asSystem(G), w).map((value) =>
    ComplexMatrix.scalar(z.add(value.get(0, 0), z.scale(z.complex(random.normal(), random.normal()), noise))),
  );
  expectSameResponse(fitFrequencyData(new FrequencyData(noisy, w), vectorFit, { order: 4 }).system, G, 0.005);
  expect(fitFrequencyData(new FrequencyData(noisy, w), vectorFit, { order: 8 }).stable).toBe(true);
});

describe("the eigensystem realization", () => {
  it("recovers a system from its pulse response", () => {
    fc.assert(
      fc.property(stableSystems(1, 5), (G) => {
        fc.pre(G.dt > 0);
        const { model, error } = realizeByEra(hstack(...getMarkovParameters(G, 60)), G.B.cols, G.A.rows + 2, G.dt);
        expect(model.A.rows).toBe(G.A.rows);
        expect(error).toBeLessThan(1e-10);
        expectSameResponse(model, G, 1e-6);
      }),
    );
  });

  it("needs only twice the order in samples", () => {
    const { model } = realizeByEra(Matrix.row([1, 1, 2, 3]), 1, 2, 1);
    expectSameSystem(model, TransferFunction.of([1, 0], [1, -1, -1], 1));
  });
});
