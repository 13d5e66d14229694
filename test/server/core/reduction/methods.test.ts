import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { computeHankelValues, getBalancing } from "../../../../server/core/analysis/balancing";
import { computeDcGain } from "../../../../server/core/analysis/dc-gain";
import { computeLargestGain, computePeakGain } from "../../../../server/core/analysis/peak-gain";
import { computePoles } from "../../../../server/core/analysis/poles";
import { addRealizations, subtractRealizations } from "../../../../server/core/analysis/split";
import { SsmError, tryCompute } from "../../../../server/core/base/errors";
import { minus } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm } from "../../../../server/core/dense/norms";
import { evaluateTransferMatrix } from "../../../../server/core/frequency/response";
import { ALL_METHODS } from "../../../../server/core/reduction/compare";
import { getBalancedErrorBounds, getSuggestedOrder } from "../../../../server/core/reduction/order-suggestion";
import { reduceModel } from "../../../../server/core/reduction/reduce";
import { getRealization } from "../../../../server/core/systems/realize";
import { StateSpace } from "../../../../server/core/systems/state-space";
import {
  createCompanionForm,
  createStableModalSystem,
  expectRelative,
  expectSameRoots,
  rotateStates,
  seeds,
  speeds,
  stableSystems,
  withRescaledStates,
  withRescaledTime,
} from "../../../support/realizations";
import * as z from "../../../../server/core/base/complex";

const methodNamed = (name) => ALL_METHODS.find((method) => method.name === name);
const reduced = (system, name, order, options = {}) =>
  reduceModel(new StateSpace(system), methodNamed(name), { order, options });
const evaluateAtPoint = (system, point) => evaluateTransferMatrix(system, [point])[0].get(0, 0);
const [systems, orders] = [stableSystems(6, 12), fc.integer({ min: 2, max: 4 })];
const STATE_SPACE_METHODS = ["balanced", "hankel", "stochastic", "coprime", "modal", "irka", "pod"];

describe.each(STATE_SPACE_METHODS)("%s", (name) => {
  it("gives the same model in any units of state and time", () => {
    const property = fc.property(systems, orders, seeds, speeds, (system, order, seed, speed) => {
      const result = tryCompute(() => reduced(system, name, order));
      fc.pre(!(result instanceof SsmError && result.message.includes("a state for each")));
      const first = getRealization(result.system);
      const changed = withRescaledTime(withRescaledStates(system, seed), speed);
      const second = withRescaledTime(getRealization(reduced(changed, name, order).system), 1 / speed);
      expect(second.A.rows).toBe(first.A.rows);
      expect(computePeakGain(subtractRealizations(first, second)).gain).toBeLessThanOrEqual(
        1e-6 * computePeakGain(first).gain,
      );
    });
    fc.assert(property, { numRuns: 12 });
  });

  it("reproduces a system that has no more states than asked for", () => {
    const property = fc.property(stableSystems(0, 4), (system) => {
      const result = reduced(system, name, 6);
      expect(result.states).toBeLessThanOrEqual(system.A.rows);
      expect(result.error()).toBeLessThanOrEqual(1e-8 * computePeakGain(system).gain);
    });
    fc.assert(property, { numRuns: 12 });
  });
});

describe("balanced truncation", () => {
  it("has an error between the next Hankel value and its bound, with or without a matched DC gain", () => {
    fc.assert(
      fc.property(systems, orders, fc.boolean(), (system, order, matchDc) => {
        const result = reduced(system, "balanced", order, { match_dc: matchDc });
        const hsv = getBalancing(system).values;
        expect(result.stable).toBe(true);
        expect(result.error()).toBeGreaterThanOrEqual(hsv[order] * (1 - 1e-6));
        expect(result.error()).toBeLessThanOrEqual(result.bound * (1 + 1e-6));
        if (matchDc)
          expect(
            frobeniusNorm(minus(computeDcGain(result.system), computeDcGain(new StateSpace(system)))),
          ).toBeLessThan(1e-10 * hsv[0]);
      }),
    );
  });

  it.each([0, 0.05])("fits better inside a band that it is given (dt = %d)", (dt) => {
    const system = createStableModalSystem(14, 1, 1, 3, dt);
    const computeError = (options) => {
      const point = dt > 0 ? z.polar(1, 8 * dt) : z.complex(0, 8);
      return computeLargestGain(
        evaluateTransferMatrix(new StateSpace(reduced(system, "balanced", 3, options).difference()), [point])[0],
      );
    };
    expect(computeError({ band: [6, 10] })).toBeLessThan(computeError({}) / 20);
    expectRelative(computeError({ band: [0, Infinity] }), computeError({}), 1e-6);
    expect(reduced(system, "balanced", 3, { band: [6, 10] }).bound).toBeUndefined();
  });

  it("suggests the first order whose bound is under 1 % of the stable part's peak", () => {
    const stable = createStableModalSystem(20, 1, 1, 2);
    const G = new StateSpace(addRealizations(stable, createCompanionForm([0, 1])));
    const [{ order, bound }, bounds] = [getSuggestedOrder(G), getBalancedErrorBounds(G)];
    expect(bounds.slice(0, 2)).toEqual([Infinity, Infinity]);
    expect(bound).toBeLessThan(0.01 * computePeakGain(stable).gain);
    expect(bounds[order - 1]).toBeGreaterThan(0.01 * computePeakGain(stable).gain);
    expect(reduceModel(G, methodNamed("balanced"), {})).toMatchObject({ states: order, bound });
    expect(getSuggestedOrder(new StateSpace(createCompanionForm([-1, -2])))).toBeUndefined();
  });
});

it.each(["balanced", "hankel", "stochastic", "modal", "irka", "auto"])(
  "%s keeps the modes that do not decay",
  (name) => {
    const stable = createStableModalSystem(8, 1, 1, 4);
    const result = reduced(rotateStates(addRealizations(stable, createCompanionForm([0, 2]))), name, 6);
    expectSameRoots(computePoles(result.system).slice(0, 2), [2, 0]);
    expect(result.lostStability).toBe(false);
    expectRelative(result.error(), reduced(stable, name, 4).error(), 1e-5);
  },
);

describe("Hankel-norm approximation", () => {
  it("leaves an error whose Hankel norm is the next value", () => {
    fc.assert(
      fc.property(systems, orders, (system, order) => {
        const result = reduced(system, "hankel", order);
        expectRelative(getBalancing(result.difference()).values[0], getBalancing(system).values[order], 1e-6);
        expect(result.error()).toBeLessThanOrEqual(result.bound);
      }),
    );
  });

  it("does not cut inside a repeated value", () => {
    const one = createStableModalSystem(3, 1, 1, 1);
    const twice = (M, left, right) =>
      Matrix.build(M.rows * left, M.cols * right, (i, j) => (i % 2 === j % 2 ? M.get(i >> 1, j >> 1) : 0));
    const system = { A: twice(one.A, 2, 2), B: twice(one.B, 2, 2), C: twice(one.C, 2, 2), D: new Matrix(2, 2), dt: 0 };
    const result = reduced(system, "hankel", 3);
    expect(result.states).toBe(2);
    expectRelative(computeHankelValues(new StateSpace(result.difference()))[0], getBalancing(one).values[1], 1e-6);
    expect(result.error()).toBeLessThanOrEqual(result.bound);
  });
});

it("stochastic truncation keeps the relative error within its bound", () => {
  fc.assert(
    fc.property(seeds, fc.constantFrom(0, 30), fc.constantFrom(0, 0.2), (seed, direct, dt) => {
      const system = { ...createStableModalSystem(8, 1, 1, seed, dt), D: Matrix.scalar(direct) };
      const { system: R, details } = reduced(system, "stochastic", 6);
      expect(details.floor === 0).toBe(direct > 0 || dt > 0);
      for (const point of [0, 0.1, 0.5, 1, 3, 10, 100].map((w) => (dt > 0 ? z.polar(1, w * dt) : z.complex(0, w)))) {
        const full = evaluateAtPoint(new StateSpace(system), point);
        expect(
          z.distance(full, evaluateAtPoint(R, point)) / Math.hypot(z.abs(full), details.floor),
        ).toBeLessThanOrEqual(details.relative_bound * (1 + 1e-6));
      }
    }),
  );
});

it("coprime truncation stays within its bound in the chordal distance, for unstable plants too", () => {
  fc.assert(
    fc.property(seeds, fc.constantFrom(0, 0.2), (seed, dt) => {
      const system = addRealizations(createStableModalSystem(7, 1, 1, seed, dt), { ...createCompanionForm([1.5]), dt });
      const { system: R, details } = reduced(system, "coprime", 5);
      expect(details.hsv.data[0]).toBeLessThan(1);
      for (const point of [0, 0.3, 1, 3, 10].map((w) => (dt > 0 ? z.polar(1, w * dt) : z.complex(0, w)))) {
        const [a, b] = [evaluateAtPoint(new StateSpace(system), point), evaluateAtPoint(R, point)];
        expect(z.distance(a, b) / Math.hypot(1, z.abs(a)) / Math.hypot(1, z.abs(b))).toBeLessThanOrEqual(
          details.factor_bound * (1 + 1e-6),
        );
      }
    }),
  );
});

it.each([0, 0.2])("IRKA meets G and its slope at the mirrored poles, and beats balancing in H2 (dt = %d)", (dt) => {
  const system = createStableModalSystem(10, 1, 1, 7, dt);
  const result = reduced(system, "irka", 4);
  expect(result.details.converged).toBe(true);
  expect(result.h2Error()).toBeLessThan(reduced(system, "balanced", 4).h2Error());
  const error = new StateSpace(result.difference());
  for (const shift of result.details.shifts.entries()) {
    const [at, near, twiceAsFar] = [1, 1.001, 1.002].map((factor) =>
      z.abs(evaluateAtPoint(error, z.scale(shift, factor))),
    );
    expect(at).toBeLessThan(1e-2 * near);
    expectRelative(twiceAsFar, 4 * near, 0.1);
  }
});

it("auto is never worse than balanced truncation", () => {
  const property = fc.property(systems, orders, (system, order) => {
    const best = reduced(system, "auto", order);
    expect(best.stable && best.states <= order).toBe(true);
    expect(best.error()).toBeLessThanOrEqual(reduced(system, "balanced", order).error() * (1 + 1e-5));
  });
  fc.assert(property, { numRuns: 8 });
});
