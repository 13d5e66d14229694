import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { computeH2Norm } from "../../../../../server/core/analysis/norms";
import { computePoles } from "../../../../../server/core/analysis/poles";
import { Random } from "../../../../../server/core/base/random";
import { solveLyapunov } from "../../../../../server/core/dense/lyapunov";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { timesTranspose } from "../../../../../server/core/dense/product";
import { findPolynomialRoots } from "../../../../../server/core/polynomial/roots";
import { multiply } from "../../../../../server/core/systems/arithmetic";
import { TransferFunction, ZeroPoleGain } from "../../../../../server/core/systems/transfer-function";
import {
  createStableModalSystem,
  expectRelative,
  expectSameRoots,
  seeds,
  withRescaledStates,
} from "../../../../support/realizations";
import {
  asSystem,
  computeStepError,
  expectSameResponse,
  expectSameTerms,
  getMarkovParameters,
  getMoments,
  plants,
  reduceOrSkip,
  reduceWithMethod,
} from "../../../../support/reduction";
import { evaluateSystem, expectSameValue } from "../../../../support/systems";
import * as z from "../../../../../server/core/base/complex";

const orders = fc.integer({ min: 1, max: 3 });

describe("magnitude matching", () => {
  const matched = (G, order, options) => reduceOrSkip(/no real model/, G, "magnitude-matching", order, options);

  it("is stable and minimum phase, keeps the DC gain, and ignores an all-pass factor", () => {
    fc.assert(
      fc.property(plants(4, 6), fc.constantFrom(1, 2), (G, order) => {
        const { system: R, stable } = matched(G, order);
        expect(stable && findPolynomialRoots(R.entries[0][0].num).every(({ re }) => re < 0)).toBe(true);
        expectSameTerms(getMoments, R, G, 1);
        expectSameResponse(matched(multiply(asSystem(G), TransferFunction.of([-1, 3], [1, 3])), order).system, R, 1e-5);
      }),
    );
  });

  it.each([
    [1, {}],
    [2, { num_order: 0 }],
    [undefined, { poles: [z.complex(-1, 1), z.complex(-1, -1)], num_order: 0 }],
  ])("leaves a squared gain that is off by ω^(2·matched) (order %s, %j)", (order, options) => {
    const G = TransferFunction.of([30], [1, 8, 17, 10]);
    const { system: R, details } = reduceWithMethod(G, "magnitude-matching", order, options);
    const squared = (system, w) => z.abs(evaluateSystem(system, z.complex(0, w)).get(0, 0)) ** 2;
    const [near, far] = [0.03, 0.06].map((w) => squared(G, w) - squared(R, w));
    expectRelative(far / near, 4 ** details.matched, 0.02);
  });

  it("returns a minimum-phase system of the same degrees", () => {
    fc.assert(
      fc.property(seeds, fc.nat(2), (seed, zeros) => {
        const random = new Random(seed);
        const pair = z.polar(1 + random.uniform(), 1.8 + random.uniform());
        const G = ZeroPoleGain.of([z.complex(-0.6), z.complex(-2.5)].slice(0, zeros), [pair, z.conj(pair)], -3);
        expectSameResponse(reduceWithMethod(G, "magnitude-matching", 2, { num_order: zeros }).system, G);
      }),
    );
  });
});

describe("balanced poles with moments and Markov parameters", () => {
  const repaired = (G, order, moments, markov) =>
    reduceWithMethod(G, "balanced-moment-markov", order, {
      moments: Matrix.scalar(moments),
      markov: Matrix.scalar(markov),
    }).system;

  it("is balanced truncation when it keeps none", () => {
    const property = fc.property(plants(5, 8, 2), orders, (G, order) => {
      expectSameResponse(repaired(G, order, 0, 0), reduceWithMethod(G, "balanced", order).system);
    });
    fc.assert(property, { numRuns: 12 });
  });

  it("keeps both ends of every channel, in any units of state", () => {
    fc.assert(
      fc.property(plants(5, 8, 2), fc.nat(2), fc.nat(2), seeds, (G, moments, markov, seed) => {
        const R = repaired(withRescaledStates(G, seed), 4, moments, markov);
        expectSameTerms(getMoments, R, G, moments);
        expectSameTerms(getMarkovParameters, R, G, markov);
      }),
    );
  });

  it("picks the split of least step error", () => {
    const property = fc.property(plants(5, 8), (G) => {
      const { details } = reduceWithMethod(G, "balanced-moment-markov", 3);
      const splits = [1, 2, 3].flatMap((moments) => [0, 1, 2].slice(0, 4 - moments).map((markov) => [moments, markov]));
      const minError = Math.min(...splits.map((split) => computeStepError(G, repaired(G, 3, ...split))));
      expectRelative(details.ise().data[0], minError, 1e-6);
    });
    fc.assert(property, { numRuns: 12 });
  });
});

describe("least-squares Padé", () => {
  const fitted = (G, order, options) => reduceOrSkip(/no stable denominator/, G, "least-squares-pade", order, options);

  it("returns a system of that order unchanged, whatever it is fitted to", () => {
    fc.assert(
      fc.property(plants(1, 3), fc.nat(4), fc.nat(2), (G, markov, spare) => {
        const moments = Math.max(1, 2 * G.A.rows - markov) + spare;
        expectSameResponse(reduceWithMethod(G, "least-squares-pade", G.A.rows, { moments, markov }).system, G, 1e-6);
      }),
    );
  });

  it("is stable, and no change of its numerator lowers the step error", () => {
    const property = fc.property(plants(4, 7), orders, fc.boolean(), (G, order, matchDc) => {
      const { system: R, stable } = fitted(G, order, { match_dc: matchDc });
      const [{ num, den }] = R.entries[0];
      expect(stable).toBe(true);
      if (matchDc) expectSameTerms(getMoments, R, G, 1);
      for (const factor of [0.99, 1.01]) {
        for (const k of num.slice(Number(matchDc)).keys()) {
          expect(computeStepError(G, TransferFunction.of(num.with(k, num[k] * factor), den))).toBeGreaterThan(
            computeStepError(G, R),
          );
        }
      }
    });
    fc.assert(property, { numRuns: 15 });
  });

  it("finds the same minimum by searching", () => {
    const property = fc.property(plants(4, 7, 2), fc.boolean(), seeds, (G, matchDc, seed) => {
      const [exact, searched] = ["exact", "search"].map((numerator) =>
        computeStepError(G, fitted(G, 2, { numerator, seed, match_dc: matchDc }).system),
      );
      expectRelative(searched, exact, 1e-4);
      expect(searched).toBeGreaterThanOrEqual(exact * (1 - 1e-8));
    });
    fc.assert(property, { numRuns: 6 });
  });

  it("has Padé's poles when those are stable, and no larger a step error", () => {
    fc.assert(
      fc.property(plants(4, 7), orders, (G, order) => {
        const pade = reduceWithMethod(G, "pade", order);
        fc.pre(pade.stable);
        const R = reduceWithMethod(G, "least-squares-pade", order).system;
        expectSameRoots(computePoles(R), computePoles(pade.system), 1e-5);
        expect(computeStepError(G, R)).toBeLessThanOrEqual(computeStepError(G, pade.system) * (1 + 1e-6));
      }),
    );
  });
});

describe("equation error", () => {
  it("keeps its moments, its Markov parameters and the impulse energy, with the identity as its Gramian", () => {
    fc.assert(
      fc.property(plants(7, 9, 2), fc.nat(3), (G, moments) => {
        const { system: R, details } = reduceWithMethod(G, "equation-error", 3 * G.C.rows, { moments });
        expectSameTerms(getMoments, R, G, moments);
        expectSameTerms(getMarkovParameters, R, G, 3 - moments);
        expectSameValue(solveLyapunov(R.A, timesTranspose(R.B, R.B)), Matrix.identity(R.states), 1e-6);
        if (moments < 3) expectRelative(computeH2Norm(R), computeH2Norm(asSystem(G)), 1e-8);
        else expect(computeH2Norm(R)).toBeLessThanOrEqual(computeH2Norm(asSystem(G)) * (1 + 1e-9));
        expect(details.markov).toBe(3 - moments);
      }),
    );
  });

  it("depends neither on the state basis nor, for one channel, on the side", () => {
    fc.assert(
      fc.property(plants(5, 8), orders, seeds, (G, order, seed) => {
        const left = reduceWithMethod(G, "equation-error", order);
        expectRelative(left.details.h2_error, left.h2Error(), 1e-6);
        expectSameResponse(
          reduceWithMethod(withRescaledStates(G, seed), "equation-error", order, { side: "right" }).system,
          left.system,
        );
      }),
    );
  });

  it.each([4, 5, 40])("gives the system itself, at no cost, at order %d", (order) => {
    const G = createStableModalSystem(4, 3, 2, 1);
    const { system, details } = reduceWithMethod(G, "equation-error", order);
    expectSameResponse(system, G);
    expect(details.cost).toBeLessThan(1e-20);
  });
});
