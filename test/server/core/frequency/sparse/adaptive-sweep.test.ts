import { describe, expect, it } from "vitest";
import { computeHinfNorm } from "../../../../../server/core/analysis/norms";
import { findSparsePeakGain } from "../../../../../server/core/frequency/peak";
import { getAdaptiveSweep } from "../../../../../server/core/frequency/sparse/adaptive-sweep";
import { balanced } from "../../../../../server/core/reduction/balanced";
import { reduceModel } from "../../../../../server/core/reduction/reduce";
import { getRealization } from "../../../../../server/core/systems/realize";
import {
  createAlgebraicModel,
  createChainModel,
  createHeatModel,
  toDenseSystem,
  withPorts,
} from "../../../../support/large-models";
import { createTridiagonal } from "../../../../support/sparse-models";

const MODELS = {
  diffusion: createHeatModel(9, { mass: true, inputs: 2, outputs: 3 }),
  convection: createHeatModel(9, { flow: 0.8 }),
  resonances: createChainModel(30, { alpha: 0.002, beta: 0.01 }),
  "a singular E": createAlgebraicModel(8),
  "discrete time": withPorts({ A: createTridiagonal(60, -0.45, 0.3, 0.45), dt: 0.1 }),
};

describe.each(Object.entries(MODELS))("the adaptive sweep of a model with %s", (_, system) => {
  const twin = toDenseSystem(system);

  it("finds the peak gain", () => {
    expect(getAdaptiveSweep(system).converged).toBe(true);
    expect(findSparsePeakGain(system).gain / computeHinfNorm(twin).gain).toBeCloseTo(1, 6);
  });

  it("finds the peak error of a reduction", () => {
    const reduction = reduceModel(twin, balanced, { order: 3 });
    expect(findSparsePeakGain(system, getRealization(reduction.system)).gain / reduction.error()).toBeCloseTo(1, 4);
  });
});
