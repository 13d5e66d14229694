import fc from "fast-check";
import { expect } from "vitest";
import { toComplex } from "../../server/core/algebra/numeric";
import { computePeakGain } from "../../server/core/analysis/peak-gain";
import { computeMarkovParameters, computeTimeMoments } from "../../server/core/analysis/series/moments";
import { subtractRealizations } from "../../server/core/analysis/split";
import { SsmError, tryCompute } from "../../server/core/base/errors";
import { ALL_METHODS } from "../../server/core/reduction/compare";
import { reduceModel } from "../../server/core/reduction/reduce";
import { computePerformanceIndices } from "../../server/core/simulation/metrics/performance-indices";
import { getRealization } from "../../server/core/systems/realize";
import { StateSpace } from "../../server/core/systems/state-space";
import { createStableModalSystem, rotateStates, seeds } from "./realizations";
import { expectSameValue } from "./systems";
import * as z from "../../server/core/base/complex";

export const asSystem = (model) => ("kind" in model ? model : new StateSpace(model));

export const reduceWithMethod = (model, name, order, options = {}) =>
  reduceModel(
    asSystem(model),
    ALL_METHODS.find((method) => method.name === name),
    { order, options },
  );

/** Skips the input of a property when the method has no model, for a reason that matches. */
export function reduceOrSkip(reason, ...request) {
  const result = tryCompute(() => reduceWithMethod(...request));
  fc.pre(!(result instanceof SsmError && reason.test(result.message)));
  if (result instanceof SsmError) throw result;
  return result;
}

/** Stable, continuous and dense, with one channel or up to `maxChannelCount` inputs and outputs. */
export const plants = (minStates, maxStates, maxChannelCount = 1) =>
  fc
    .tuple(
      fc.integer({ min: minStates, max: maxStates }),
      fc.nat(maxChannelCount - 1),
      fc.nat(maxChannelCount - 1),
      seeds,
    )
    .map(([states, inputs, outputs, seed]) =>
      rotateStates(createStableModalSystem(states, inputs + 1, outputs + 1, seed), seed),
    );

export const getMoments = (model, count) => computeTimeMoments(asSystem(model), count, z.complex(0)).map(toComplex);
export const getMarkovParameters = (model, count) => computeMarkovParameters(asSystem(model), count).parameters;

export function expectSameTerms(termsOf, actual, expected, count, tolerance = 1e-7) {
  const requested = termsOf(expected, count);
  termsOf(actual, count).forEach((term, k) => expectSameValue(term, requested[k], tolerance));
}

export function expectSameResponse(actual, expected, tolerance = 1e-7) {
  const [first, second] = [actual, expected].map((model) => getRealization(asSystem(model)));
  expect(computePeakGain(subtractRealizations(first, second)).gain).toBeLessThanOrEqual(
    tolerance * computePeakGain(second).gain,
  );
}

/** Summed over the channels. */
export const computeStepError = (G, R) =>
  computePerformanceIndices(asSystem(G), R, { end: Infinity, excitation: "step", transient: true })("ise").data.reduce(
    (sum, entry) => sum + entry,
  );
