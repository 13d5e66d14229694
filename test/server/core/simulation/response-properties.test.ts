import fc from "fast-check";
import { expect, test } from "vitest";
import { computeDcGain } from "../../../../server/core/analysis/dc-gain";
import { isStable } from "../../../../server/core/analysis/stability";
import { Random } from "../../../../server/core/base/random";
import { scale, scaleColumns, scaleRows } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { computeBandwidth } from "../../../../server/core/frequency/crossings";
import { computeBodeCurves } from "../../../../server/core/frequency/curves";
import { getLinearFrequencyModel } from "../../../../server/core/frequency/linear-model";
import { computeMargins, getAllMargins } from "../../../../server/core/frequency/margins";
import { evaluateTransferMatrix } from "../../../../server/core/frequency/response";
import { computePerformanceIndices } from "../../../../server/core/simulation/metrics/performance-indices";
import { computeStepMetrics } from "../../../../server/core/simulation/metrics/step-info";
import { simulateUnitResponse } from "../../../../server/core/simulation/responses";
import { multiply } from "../../../../server/core/systems/arithmetic";
import { feedback } from "../../../../server/core/systems/connections";
import { toTransferFunction } from "../../../../server/core/systems/convert";
import { pade } from "../../../../server/core/systems/pade";
import { StateSpace } from "../../../../server/core/systems/state-space";
import { TransferFunction } from "../../../../server/core/systems/transfer-function";
import { createRandomSystem, evaluateSystem, expectSameValue, POINTS } from "../../../support/systems";
import { expectNear } from "../../../support/values";

const ONE = Matrix.scalar(1);
const holds = (check, numRuns = 20) =>
  fc.assert(
    fc.property(fc.nat(), (seed) => check(new Random(seed))),
    { numRuns },
  );

/** Stable and strictly proper, with DC gain 1. */
function randomPlant(random, more = {}) {
  const G = createRandomSystem(random, 1 + random.integerBelow(5), 1, 1, { D: new Matrix(1, 1) });
  return isStable(G)
    ? new StateSpace({ ...G, C: scale(G.C, 1 / computeDcGain(G).data[0]), ...more })
    : randomPlant(random, more);
}

const randomLoop = (random) =>
  multiply(TransferFunction.of([0.1 + random.uniform()], [1, 0], 0, 0.1 + random.uniform()), randomPlant(random));

/** The same system in states rescaled by up to 1e±6, and with time running `slower` times slower. */
function rescaled(random, G, slower) {
  const units = Array.from({ length: G.states }, () => 10 ** (12 * random.uniform() - 6));
  const inverse = units.map((unit) => 1 / unit);
  const [input, output] = [G.delays.input, G.delays.output].map((delays) => delays.map((delay) => delay * slower));
  return new StateSpace({
    A: scale(scaleColumns(scaleRows(G.A, units), inverse), 1 / slower),
    B: scale(scaleRows(G.B, units), 1 / slower),
    C: scaleColumns(G.C, inverse),
    D: G.D,
    delays: { input, output },
  });
}

const indices = (G, R, more = {}) => {
  const all = computePerformanceIndices(G, R, { end: Infinity, excitation: "step", transient: false, ...more });
  return ["ise", "iae", "itae", "itse"].map((index) => all(index).data[0]);
};

function stepNumbers(G, unit) {
  const [{ riseTime, settlingTime, overshoot, undershoot, peak }] = computeStepMetrics(G);
  return [
    riseTime / unit,
    settlingTime / unit,
    overshoot,
    undershoot,
    peak,
    ...simulateUnitResponse(G, "step").at([0.3 * unit, 2 * unit]).data,
  ];
}

function loopNumbers(L, unit) {
  const { gm, pm, dm, wGm, wPm } = computeMargins(getLinearFrequencyModel(L));
  return [
    gm,
    pm,
    dm / unit,
    wGm * unit,
    wPm * unit,
    ...computeBodeCurves(getLinearFrequencyModel(L), { w: [0.1 / unit, 30 / unit] }).phase().data,
  ];
}

test("the response is that of the defining formula", () =>
  holds((random) => {
    const G = createRandomSystem(random, 1 + random.integerBelow(30), 2, 3, {
      delays: { input: [0, 0.5, 1], output: [0.2, 0] },
    });
    const T = feedback(G, createRandomSystem(random, 2, 3, 2));
    for (const system of [G, T])
      evaluateTransferMatrix(system, POINTS).forEach((value, k) =>
        expectSameValue(value, evaluateSystem(system, POINTS[k])),
      );
  }));

test.each([1e-6, 1e6])("nothing changes with the units of the states, or with time %d times slower", (slower) =>
  holds((random) => {
    const [G, R, L] = [randomPlant(random), randomPlant(random), randomLoop(random)];
    const [H, S, M] = [G, R, L].map((system) => rescaled(random, system, slower));
    expectNear(stepNumbers(H, slower), stepNumbers(G, 1), 1e-6, 1e-7);
    expectNear(
      [computeBandwidth(getLinearFrequencyModel(H)) * slower],
      [computeBandwidth(getLinearFrequencyModel(G))],
      1e-8,
    );
    expectNear(loopNumbers(M, slower), loopNumbers(L, 1), 1e-7);
    expectNear(
      indices(H, S).map((value, k) => value / slower ** (k < 2 ? 1 : 2)),
      indices(G, R),
      1e-6,
      1e-12,
    );
    const [closed, slowClosed] = [L, M].map((loop) => feedback(loop, ONE));
    expect(isStable(slowClosed)).toBe(isStable(closed));
    if (isStable(closed)) expectNear(stepNumbers(slowClosed, slower), stepNumbers(closed, 1), 1e-5, 1e-5);
  }, 10),
);

test("a delayed loop agrees with a high-order Padé model on stability, and on its response", () =>
  holds((random) => {
    const T = feedback(multiply(Matrix.scalar(3 * random.uniform()), randomLoop(random)), ONE);
    const model = pade(T, 14);
    expect(isStable(T)).toBe(isStable(model));
    const [exact, approximate] = [T, model].map((system) => simulateUnitResponse(system, "step").at([9, 10]).data);
    expectNear(exact, approximate, 1e-4, 1e-4);
  }));

test("a stable loop stays so up to its gain margin, and no further", () =>
  holds((random) => {
    const L = randomLoop(random);
    fc.pre(getAllMargins(getLinearFrequencyModel(L)).stable());
    const limit = Math.min(
      ...getAllMargins(getLinearFrequencyModel(L)).gains.map(({ gm }) => (gm > 1 ? gm : Infinity)),
    );
    const verdicts = [0.9999, 1.0001].map((factor) =>
      isStable(feedback(multiply(Matrix.scalar(factor * limit), L), ONE)),
    );
    expect(verdicts).toEqual([true, false]);
  }));

test("error indices are symmetric, independent of the form, and distances", () =>
  holds((random) => {
    const [G, R, Q] = [0, 1, 2].map(() => randomPlant(random));
    const direct = indices(G, R);
    expectNear(indices(toTransferFunction(R), toTransferFunction(G)), direct, 1e-6, 1e-12);
    expectNear(indices(G, G), [0, 0, 0, 0], 0, 1e-11);
    const [first, second] = [indices(G, Q), indices(Q, R)];
    expect(Math.sqrt(direct[0])).toBeLessThanOrEqual(Math.sqrt(first[0]) + Math.sqrt(second[0]) + 1e-9);
    expect(direct[1]).toBeLessThanOrEqual(first[1] + second[1] + 1e-7);
  }));

test("error indices scale with the gain, ignore a common delay, and grow to their limit", () =>
  holds((random) => {
    const pair = [randomPlant(random), randomPlant(random)];
    const whole = indices(...pair);
    const tripled = indices(...pair.map((G) => multiply(Matrix.scalar(-3), G)));
    expectNear(
      tripled,
      whole.map((value, k) => value * [9, 3, 3, 9][k]),
      1e-7,
    );
    const late = indices(...pair.map((G) => new StateSpace({ ...G, delays: { input: [2] } })));
    expectNear(late, [whole[0], whole[1], whole[2] + 2 * whole[1], whole[3] + 2 * whole[0]], 1e-5);
    const [early, later, long] = [0.5, 2, 1e5].map((end) => indices(...pair, { end }));
    early.forEach((value, k) => expect(value).toBeLessThanOrEqual(later[k]));
    expectNear([long[0], long[1], long[3]], [whole[0], whole[1], whole[3]], 1e-6, 1e-9);
  }));
