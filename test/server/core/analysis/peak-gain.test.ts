import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { computeRealizationH2Norm } from "../../../../server/core/analysis/norms";
import { computeLargestGain, computePeakGain } from "../../../../server/core/analysis/peak-gain";
import { addRealizations, subtractRealizations } from "../../../../server/core/analysis/split";
import { scale } from "../../../../server/core/dense/entrywise";
import { evaluateRealization } from "../../../../server/core/frequency/evaluators";
import { scaleStates } from "../../../../server/core/systems/scaling";
import { createRandomMatrix } from "../../../support/matrices";
import {
  createCompanionForm,
  createRealization,
  createStableModalSystem,
  expectRelative,
  rotateStates,
  seeds,
  speeds,
  stableSystems,
  withRescaledStates,
  withRescaledTime,
} from "../../../support/realizations";
import * as z from "../../../../server/core/base/complex";

const gainsAt = (system, w) =>
  evaluateRealization(
    system,
    w.map((value) => (system.dt > 0 ? z.polar(1, value * system.dt) : z.complex(0, value))),
  ).map(computeLargestGain);
const resonance = (zeta) =>
  createRealization(
    [
      [0, 1],
      [-1, -2 * zeta],
    ],
    [[0], [1]],
    [[1, 0]],
  );

describe("peakGain", () => {
  it("is reached at its frequency, and exceeded at no other", () => {
    const grid = Array.from({ length: 600 }, (_, k) => 10 ** (k / 100 - 3));
    fc.assert(
      fc.property(stableSystems(1, 12), seeds, fc.boolean(), (provided, seed, direct) => {
        const system = direct
          ? { ...provided, D: createRandomMatrix(provided.D.rows, provided.D.cols, seed) }
          : provided;
        const { gain, w } = computePeakGain(system);
        expectRelative(gainsAt(system, [Math.min(w, 1e12)])[0], gain, 1e-10);
        expect(Math.max(...gainsAt(system, grid))).toBeLessThanOrEqual(gain * (1 + 1e-6));
      }),
    );
  });

  it("does not depend on units, nor does the H2 norm", () => {
    fc.assert(
      fc.property(stableSystems(1, 12), seeds, speeds, (system, seed, speed) => {
        const changed = scaleStates(withRescaledTime(withRescaledStates(system, seed), speed));
        expectRelative(computePeakGain(changed).gain, computePeakGain(system).gain, 1e-6);
        expectRelative(
          computeRealizationH2Norm(changed),
          computeRealizationH2Norm(system) * (system.dt > 0 ? 1 : Math.sqrt(speed)),
          1e-9,
        );
      }),
    );
  });

  it.each([0.5, 1e-2, 1e-6, 1e-9])("finds the resonance of damping %d", (zeta) => {
    const { gain, w } = computePeakGain(resonance(zeta));
    expectRelative(gain, 1 / (2 * zeta * Math.sqrt(1 - zeta ** 2)), 1e-6);
    expectRelative(w, Math.sqrt(1 - 2 * zeta ** 2), 1e-6);
  });

  it("measures a difference nine decades below the two systems", () => {
    const full = createStableModalSystem(20, 1, 1, 5);
    const small = { ...resonance(0.05), B: scale(resonance(0.05).B, 1e-9) };
    expectRelative(
      computePeakGain(subtractRealizations(rotateStates(addRealizations(full, small)), full)).gain,
      computePeakGain(small).gain,
      1e-4,
    );
    expect(computePeakGain(subtractRealizations(full, full)).gain).toBeLessThan(1e-12);
  });

  it("handles peaks at the two ends, and poles that do not decay", () => {
    expect(computePeakGain(createCompanionForm([-2]))).toEqual({ gain: 0.5, w: 0 });
    expect(computePeakGain({ ...createRealization([[-2]], [[1]], [[-1]], [[1]]) })).toEqual({ gain: 1, w: Infinity });
    expect(computePeakGain({ ...createCompanionForm([-0.5]), dt: 0.1 })).toEqual({ gain: 2, w: Math.PI / 0.1 });
    expect(computePeakGain(resonance(0))).toEqual({ gain: Infinity, w: 1 });
    expectRelative(computePeakGain(resonance(-0.1)).gain, computePeakGain(resonance(0.1)).gain, 1e-9);
  });
});
