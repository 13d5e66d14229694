import { afterEach, expect, it } from "vitest";
import { add, multiply } from "../../../../../server/core/algebra/arithmetic";
import { computeHankelValues } from "../../../../../server/core/analysis/balancing";
import { AdiExpansion } from "../../../../../server/core/analysis/large/adi-expansion";
import { balanceLowRank, getCompactModel } from "../../../../../server/core/analysis/large/gramians";
import { toContinuousPencil } from "../../../../../server/core/analysis/large/stability";
import { complex } from "../../../../../server/core/base/complex";
import { DEFAULT_LIMITS, limits } from "../../../../../server/core/base/limits";
import { hstack } from "../../../../../server/core/dense/blocks";
import { scale, transpose } from "../../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../../server/core/dense/norms";
import { evaluateRealization } from "../../../../../server/core/frequency/evaluators";
import { solveLowRankAdi } from "../../../../../server/core/matrix-equations/adi";
import { planAdiShifts } from "../../../../../server/core/matrix-equations/adi-shifts";
import { sparseIdentity } from "../../../../../server/core/sparse/sparse-matrix";
import { StateSpace } from "../../../../../server/core/systems/state-space";
import { createChainModel, createHeatModel, toDenseSystem, withPorts } from "../../../../support/large-models";
import { createGridLaplacian } from "../../../../support/sparse-models";

afterEach(() => Object.assign(limits, DEFAULT_LIMITS));

function expectClose(actual, expected, tolerance) {
  const error = maxAbs(Array.from(expected, (value, k) => value - actual[k]));
  expect(error).toBeLessThan(tolerance * maxAbs(expected));
}

function createDiscreteModel(side, flow) {
  const A = add(sparseIdentity(side ** 2), multiply(Matrix.scalar(0.2), createGridLaplacian(side, flow)));
  return withPorts({ A, dt: 0.1 }, 2, 1);
}

it.each([
  ["diffusion with a flow", () => createHeatModel(8, { flow: 0.6, mass: true, inputs: 2, outputs: 3 })],
  ["a structure", () => createChainModel(20)],
  ["a discrete model", () => createDiscreteModel(8, 0.5)],
])("the expansion balances %s as the stored factors do, before convergence too", (_, createModel) => {
  const system = createModel();
  const gain = system.dt > 0 ? Math.SQRT2 : 1;
  const equations = [{ B: scale(system.B, gain) }, { B: scale(transpose(system.C), gain), transposed: true }];
  const plannedShifts = [complex(0.3), complex(0.2, 0.7), complex(0.3), complex(2, -1), complex(0.05)];
  const [expansion, stored] = [new AdiExpansion(), [[], []]];
  const onStep = (step) => {
    expansion.addStep(step);
    stored[step.equationIndex].push(...step.blocks);
  };
  const { shifts } = solveLowRankAdi(toContinuousPencil(system), equations, {
    tol: 0,
    maxSteps: 5,
    plannedShifts,
    onStep,
  });
  const expected = balanceLowRank(system, { reachable: hstack(...stored[0]), observable: hstack(...stored[1]) });
  const { system: series, ...factors } = expansion.realize(shifts, system.D, system.dt);
  const actual = balanceLowRank(series, factors);
  expectClose(actual.values, expected.values, 1e-12);
  const [[actualValue], [expectedValue]] = [actual, expected].map((balancing) =>
    evaluateRealization(balancing.truncated(4), [complex(0.6, 0.8)]),
  );
  expectClose(actualValue.re.data, expectedValue.re.data, 1e-9);
});

it.each([
  ["symmetric", () => createHeatModel(21, { mass: true, inputs: 2, outputs: 1 })],
  ["symmetric and discrete", () => createDiscreteModel(21, 0)],
])("a %s model has the Hankel values of its dense form", (_, createModel) => {
  const system = createModel();
  const { converged, shifts } = getCompactModel(system);
  expect(converged && shifts.every(({ im }) => im === 0)).toBe(true);
  expectClose(computeHankelValues(system), computeHankelValues(toDenseSystem(system)).slice(0, 10), 1e-10);
});

it("balances a model whose Gramian factors exceed matrixElements", () => {
  const system = createHeatModel(46, { flow: 0.3, inputs: 2 });
  const expected = computeHankelValues(system).slice(0, 12);
  limits.matrixElements = 40 * system.states;
  expectClose(computeHankelValues(new StateSpace(system)), expected, 1e-10);
});

it.each([1, 30, 1e6, 1e12])("planned shifts meet their tolerance for poles that span a ratio of %d", (ratio) => {
  const plan = (factorizationCost) =>
    planAdiShifts(
      { slowest: 2, fastest: 2 * ratio },
      { tol: 1e-12, maxSteps: 400 },
      (shiftCount, stepCount) => factorizationCost * shiftCount + stepCount,
    );
  const [frequent, rare] = [plan(0), plan(50)];
  expect(new Set(rare.map(({ re }) => re)).size).toBeLessThan(frequent.length / 4);
  for (const shifts of [frequent, rare])
    for (let k = 0; k <= 500; k++) {
      const rate = 2 * ratio ** (k / 500);
      expect(shifts.reduce((product, { re }) => product * ((re - rate) / (re + rate)) ** 2, 1)).toBeLessThan(1e-12);
    }
});
