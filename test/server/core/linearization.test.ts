import { describe, expect, it } from "vitest";
import { linearizeMargins } from "../../../server/core/analysis/linearization/margins";
import { linearizeH2Norm, linearizeHinfNorm } from "../../../server/core/analysis/linearization/norms";
import { linearizePoles } from "../../../server/core/analysis/linearization/poles";
import { linearizeStepMetrics } from "../../../server/core/analysis/linearization/step-metrics";
import { getLinearFrequencyModel } from "../../../server/core/frequency/linear-model";
import { computeMargins } from "../../../server/core/frequency/margins";
import { computeStepMetrics, DEFAULT_STEP_THRESHOLDS } from "../../../server/core/simulation/metrics/step-info";
import { feedback } from "../../../server/core/systems/connections";
import { TransferFunction } from "../../../server/core/systems/transfer-function";
import { computeH2Norm, computeHinfNorm } from "../../../server/core/analysis/norms";
import { computePoles } from "../../../server/core/analysis/poles";
import { Random } from "../../../server/core/base/random";
import { Matrix } from "../../../server/core/dense/matrix";
import { StateSpace } from "../../../server/core/systems/state-space";

const STEP = 1e-5;

/** A stable system of 12 states, moved by `offset` along a fixed random direction. */
function createSystem(dt, offset) {
  const random = new Random(3);
  const build = (rows, cols, size, diagonal = 0) =>
    Matrix.build(rows, cols, (i, j) => size * (random.normal() + offset * random.normal()) + (i === j ? diagonal : 0));
  const A = dt > 0 ? build(12, 12, 0.15) : build(12, 12, 0.3, -1.5);
  return new StateSpace({ A, B: build(12, 2, 1), C: build(3, 12, 1), D: build(3, 2, dt > 0 ? 1 : 0), dt });
}

describe.each([0, 0.1])("the first-order models, with dt = %s", (dt) => {
  const [below, system, above] = [-STEP, 0, STEP].map((offset) => createSystem(dt, offset));
  const differentiate = (compute) => (compute(above) - compute(below)) / (2 * STEP);

  it.each([
    ["hinfnorm", (G) => computeHinfNorm(G).gain, (G) => linearizeHinfNorm(system, computeHinfNorm(system))(G)[0]],
    ["h2norm", computeH2Norm, linearizeH2Norm(system, computeH2Norm(system))],
    ["the abscissa", (G) => computePoles(G)[0].re, (G) => linearizePoles(system)(G)[0].re],
  ])("match central differences of %s", (_, compute, predict) => {
    expect(differentiate(predict) / differentiate(compute)).toBeCloseTo(1, 4);
  });
});

it("the model of hinfnorm also holds a second peak that is nearly as high", () => {
  // Resonances at 1 and 10 rad/s, whose gains are about 50 and 45.
  const G = TransferFunction.of([91, 2, 190], [1, 0.22, 101.004, 2.2, 100]);
  const gains = linearizeHinfNorm(G, computeHinfNorm(G))(G);
  expect(gains.map(Math.round)).toEqual([50, 45]);
});

describe.each([
  ["a rational loop", (gain) => TransferFunction.of([-0.3 * gain, gain], [1, 3, 3, 1])],
  ["a delayed loop", (gain) => TransferFunction.of([-0.3 * gain, gain], [1, 3, 3, 1], 0, 0.3)],
  ["a sampled loop", (gain) => TransferFunction.of([0.04 * gain], [1, -1.7, 0.72], 0.1)],
])("the first-order models of %s", (_, createLoop) => {
  const step = 1e-3;
  const differentiate = (compute) => (compute(createLoop(1.3 + step)) - compute(createLoop(1.3 - step))) / (2 * step);

  it.each([
    ["gm", ({ gain }) => gain.margin],
    ["wGm", ({ gain }) => gain.w],
    ["pm", ({ phase }) => phase.margin],
    ["wPm", ({ phase }) => phase.w],
  ])("match central differences of %s", (name, select) => {
    const expected = differentiate((L) => computeMargins(getLinearFrequencyModel(L))[name]);
    const actual = differentiate((L) => select(linearizeMargins(createLoop(1.3))(L)));
    expect(Math.abs(actual - expected)).toBeLessThan(1e-4 * Math.abs(expected) + 1e-9);
  });

  it.each([
    ["riseTime", 0.02],
    ["overshoot", 0.02],
    ["settlingTime", 0.02],
    ["settlingTime", 0.05],
  ])("match central differences of %s, with a band of %s", (name, band) => {
    const close = (L) => feedback(L, Matrix.scalar(1));
    const measure = (T) => computeStepMetrics(T, { ...DEFAULT_STEP_THRESHOLDS, band, isContinuous: true })[0];
    const system = close(createLoop(1.3));
    const predict = linearizeStepMetrics(system, measure(system));
    const ratio = differentiate((L) => predict(close(L))(name)) / differentiate((L) => measure(close(L))[name]);
    expect(ratio).toBeCloseTo(1, 1);
  });
});
