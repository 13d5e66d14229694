import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { computeH2Norm } from "../../../../../server/core/analysis/norms";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { select } from "../../../../../server/core/systems/arithmetic";
import { toTransferFunction, toZeroPoleGain } from "../../../../../server/core/systems/convert";
import { getRealization } from "../../../../../server/core/systems/realize";
import { createHeatModel } from "../../../../support/large-models";
import { createStableModalSystem, expectRelative, speeds, withRescaledTime } from "../../../../support/realizations";
import {
  asSystem,
  expectSameResponse,
  expectSameTerms,
  getMarkovParameters,
  getMoments,
  plants,
  reduceOrSkip,
  reduceWithMethod,
} from "../../../../support/reduction";
import { evaluateSystem, expectSameSystem } from "../../../../support/systems";

const orders = fc.integer({ min: 1, max: 4 });
const SPLIT = /split a complex pair/;
const STABLE = ["routh", "routh-stability", "stability-equation", "slowest-poles", "pole-clustering"];

describe.each([...STABLE, "pade", "coefficient-truncation"])("%s", (name) => {
  it("keeps the feedthrough, the moments that it claims, and stability where it promises that", () => {
    fc.assert(
      fc.property(plants(5, 8), orders, fc.constantFrom(0, 2), (plant, order, direct) => {
        const G = { ...plant, D: Matrix.scalar(direct) };
        const { system: R, details, stable, states } = reduceOrSkip(SPLIT, G, name, order);
        expect([states, getRealization(R).D.data[0]]).toEqual([order, direct]);
        expectSameTerms(getMoments, R, G, details.moments, 1e-6);
        if (STABLE.includes(name) || (name !== "pade" && order <= 3)) expect(stable).toBe(true);
      }),
    );
  });

  it("gives the same model from every form and unit of time", () => {
    const forms = fc.constantFrom((G) => G, toTransferFunction, toZeroPoleGain);
    const property = fc.property(plants(4, 6), fc.constantFrom(1, 2, 3), speeds, forms, (G, order, speed, form) => {
      const first = reduceOrSkip(SPLIT, G, name, order).system;
      const second = reduceWithMethod(form(asSystem(withRescaledTime(G, speed))), name, order).system;
      expectSameSystem(withRescaledTime(getRealization(second), 1 / speed), first, 1e-6);
    });
    fc.assert(property, { numRuns: 12 });
  });

  it("reduces several channels one by one", () => {
    const G = asSystem(createStableModalSystem(6, 2, 3, 5));
    const R = reduceWithMethod(G, name, 2).system;
    expectSameSystem(select(R, [2], [1]), reduceWithMethod(select(G, [2], [1]), name, 2).system);
  });

  it("leaves a channel of that order or less as it is", () => {
    const G = createStableModalSystem(3, 1, 1, 2);
    expectSameResponse(reduceWithMethod(G, name, 4).system, G, 1e-12);
  });
});

it("Routh approximations gain impulse energy with each order, up to the original's", () => {
  fc.assert(
    fc.property(plants(6, 6), (G) => {
      const energies = [1, 2, 3, 4, 5, 6].map((order) => computeH2Norm(reduceWithMethod(G, "routh", order).system));
      energies.slice(1).forEach((energy, k) => expect(energy).toBeGreaterThanOrEqual(energies[k] * (1 - 1e-9)));
      expectRelative(energies[5], computeH2Norm(asSystem(G)), 1e-9);
    }),
  );
});

it("the continued fraction gives the Padé approximant in every channel", () => {
  fc.assert(
    fc.property(plants(5, 7, 2), fc.constantFrom(1, 2), (G, order) => {
      expectSameSystem(
        reduceWithMethod(G, "continued-fraction", order).system,
        reduceWithMethod(G, "pade", order).system,
        1e-6,
      );
    }),
  );
});

it.each(["pade", "continued-fraction", "magnitude-matching"])("%s reduces a large sparse model", (name) => {
  const G = createHeatModel(46, { mass: true });
  const point = { re: 0, im: 1e-4 };
  const [full, small] = [G, reduceWithMethod(G, name, 1).system].map((system) =>
    evaluateSystem(system, point).get(0, 0),
  );
  expectRelative(Math.hypot(small.re, small.im), Math.hypot(full.re, full.im), 1e-5);
});

it("balanced poles take the two series of a large sparse model", () => {
  const G = createHeatModel(46, { mass: true });
  const {
    system: R,
    details,
    stable,
  } = reduceWithMethod(G, "balanced-moment-markov", 3, { moments: Matrix.scalar(2) });
  expect([stable, details.markov.data[0]]).toEqual([true, 1]);
  expectSameTerms(getMoments, R, G, 2);
  expectSameTerms(getMarkovParameters, R, G, 1);
  expect(reduceWithMethod(G, "balanced-moment-markov", 3).details.ise().data[0]).toBeLessThanOrEqual(
    details.ise().data[0],
  );
});
