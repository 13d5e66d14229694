import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { computeDcGain } from "../../../../server/core/analysis/dc-gain";
import { CancellationError, SsmError, tryCompute } from "../../../../server/core/base/errors";
import { runWithHooks } from "../../../../server/core/base/execution-context";
import { Random } from "../../../../server/core/base/random";
import { evaluateTransferMatrix } from "../../../../server/core/frequency/response";
import { findPolynomialRoots } from "../../../../server/core/polynomial/roots";
import { reduceModel } from "../../../../server/core/reduction/reduce";
import { bigBangReduction } from "../../../../server/core/reduction/search/big-bang";
import { deMultipointPade } from "../../../../server/core/reduction/search/de-multipoint-pade";
import {
  computeMultipointNumerator,
  toTargetChannel,
} from "../../../../server/core/reduction/search/multipoint-numerator";
import { computePerformanceIndices } from "../../../../server/core/simulation/metrics/performance-indices";
import { toStateSpace } from "../../../../server/core/systems/to-state-space";
import { TransferFunction } from "../../../../server/core/systems/transfer-function";
import { evaluateJson, getDiagnostics } from "../../../support/language";
import { createStablePlant, createStablePolynomial } from "../../../support/plants";
import { expectRelative } from "../../../support/realizations";
import { expectSameSystem, forSeeds } from "../../../support/systems";
import { testErrors } from "../../../support/tables";
import * as z from "../../../../server/core/base/complex";
import * as poly from "../../../../server/core/polynomial/polynomial";

const ise = (G, R) =>
  computePerformanceIndices(G, R, { end: Infinity, excitation: "step", transient: true })("ise").data[0];
const computeGain = (G) => computeDcGain(G).data[0];
const getEntry = ({ system }) => system.entries[0][0];
const multipoint = (G, options, order) => reduceModel(G, deMultipointPade, { order, options });
const RULES = ["improved", "plain", "optimal"];
const PLANT = "tf([1 7 24 24], [1 10 35 50 24])";

describe("de-multipoint-pade", () => {
  it("is stable and keeps the DC gain for every seed, and its cost is the step error", () => {
    const property = fc.property(fc.nat(), fc.constantFrom("improved", "optimal"), (seed, numerator) => {
      const random = new Random(seed);
      const G = createStablePlant(random, 6);
      const R = multipoint(G, { numerator, seed, restarts: 1 }, 1 + random.integerBelow(3));
      expect(R.stable).toBe(true);
      expectRelative(computeGain(R.system), computeGain(G), 1e-9);
      expectRelative(R.details.cost(), ise(G, R.system), 1e-7);
      expectRelative(R.details.cost(), R.details.residuals.data.at(-1), 1e-3);
    });
    fc.assert(property, { numRuns: 12 });
  });

  it('has no better numerator than "optimal", which the search computes as well', () => {
    forSeeds((random) => {
      const [G, denominator] = [
        createStablePlant(random, 6),
        createStablePolynomial(random, 2 + random.integerBelow(3)),
      ];
      const [optimal, improved] = ["optimal", "improved"].map((numerator) => multipoint(G, { numerator, denominator }));
      const minError = ise(G, optimal.system);
      expect(minError).toBeLessThanOrEqual(ise(G, improved.system) * (1 + 1e-9));
      const { num, den } = getEntry(optimal);
      for (let k = 0; k + 1 < num.length; k++) {
        for (const factor of [0.99, 1.01])
          expect(ise(G, TransferFunction.of(num.with(k, factor * num[k]), den))).toBeGreaterThan(minError);
      }
      const quick = computeMultipointNumerator(toTargetChannel(G.entries[0][0]), denominator, "optimal");
      expectSameSystem(TransferFunction.of(quick, den), optimal.system, 1e-7);
    });
  });

  it('with "plain" meets G at the mirror image of each pole', () => {
    forSeeds((random) => {
      const [G, denominator] = [
        createStablePlant(random, 7),
        createStablePolynomial(random, 1 + random.integerBelow(4)),
      ];
      const mirrored = findPolynomialRoots(denominator).map((pole) => z.scale(pole, -1));
      const R = multipoint(G, { numerator: "plain", denominator }).system;
      const [ours, expected] = [R, G].map((system) =>
        evaluateTransferMatrix(system, mirrored).map((value) => value.get(0, 0)),
      );
      expected.forEach((value, k) => expect(z.distance(ours[k], value)).toBeLessThan(1e-7 * z.abs(value)));
    });
  });

  it.each(RULES)("with %s gives G back over its own denominator", (numerator) => {
    forSeeds((random) => {
      const G = createStablePlant(random, 4);
      expectSameSystem(multipoint(G, { numerator, denominator: poly.scale(G.entries[0][0].den, -3) }).system, G, 1e-7);
    });
  });

  it("does not search when there is nothing to reduce", () => {
    const G = createStablePlant(new Random(1), 3);
    for (const system of [G, toStateSpace(G)]) {
      const R = multipoint(system, {}, 5);
      expect([R.states, R.details.iterations]).toEqual([3, 0]);
      expectSameSystem(R.system, G);
    }
  });

  it("keeps feedthrough and delay, and follows only the channels that have weight", () => {
    const options = 'order=2, method="de-multipoint-pade", restarts=2';
    const source = `G = ${PLANT}\nR = reduce(G, ${options})\nD = reduce((G + 2)*exp(-s), ${options})`;
    expect(evaluateJson(`${source}\nabs(evalfr(D, 1i) - (evalfr(R, 1i) + 2)*exp(-1i))`)).toBeLessThan(1e-6);
    const weighted = `${source}\nW = reduce([G; 1/(s + 9)^3], ${options}, weights=[5; 0])`;
    expect(evaluateJson(`${weighted}\nW.cost / R.cost`)).toBeCloseTo(1, 6);
  });

  it.each(["differential-evolution", "big-bang"])("reaches the same cost by %s", (search) => {
    const cost = (more) => evaluateJson(`reduce(${PLANT}, 2, method="de-multipoint-pade", restarts=2${more}).cost`);
    expectRelative(cost(`, search="${search}"`), cost(""), 1e-3);
  });

  it("finds the lightly damped mode that dominates", () => {
    const G = "1/(s^2 + 0.002*s + 1) + 0.01/(s + 5) + 0.1/(s^2 + 2*s + 100)";
    const [den] = evaluateJson(`reduce(${G}, 2, method="de-multipoint-pade", numerator="optimal").denominator`);
    expect(den).toEqual([1, expect.closeTo(0.002, 4), expect.closeTo(1, 4)]);
  });

  it("is at least as good as the dominant poles when the time scales lie far apart", () => {
    const G = "1/(s + 0.01) + 30/(s + 10) + 2000/(s + 1000) + 1/(s^2 + 0.2*s + 1)";
    const cost = (more) =>
      evaluateJson(`reduce(${G}, 3, method="de-multipoint-pade", numerator="optimal", ${more}).cost`);
    expect(cost("restarts=2")).toBeLessThanOrEqual(cost("denominator=conv([1 0.01], [1 0.2 1])"));
  });

  it("reports one rising progress over its restarts, and can be cancelled", () => {
    const fractions = [];
    const hooks = {
      progress: (_, fraction) => fractions.push(fraction),
      throwIfCancelled() {
        if (fractions.length === 3) throw new CancellationError();
      },
    };
    expect(() => runWithHooks(hooks, () => multipoint(createStablePlant(new Random(1), 4), {}, 2))).toThrow(
      CancellationError,
    );
    expect(fractions).toEqual([0, 1 / 8, 2 / 8]);
  });

  const call = (G, options) => `reduce(${G}, method="de-multipoint-pade", ${options})`;
  testErrors([
    [call("1/((s - 1)*(s + 2))", "order=1"), "argument", /stable system.*pole at 1.*"balanced"/],
    [call("1/(s*(s + 2))", "order=1"), "argument", /stable system/],
    [call(`c2d(${PLANT}, 0.1)`, "order=1"), "argument", /continuous.*"balanced"/],
    [call("s^2/(s + 1)", "order=1"), "argument", /proper system/],
    [call("ss(-diag(1:31), ones(31, 1), ones(1, 31))", "order=2"), "limit", /"balanced" first/],
    [call(PLANT, "order=0"), "argument", /order of 1 or more/],
    [call(PLANT, "denominator=[1 0 1]"), "argument", /denominator is not stable/],
    [call(PLANT, "denominator=[1 1], order=2"), "argument", /degree 1, but order is 2/],
    [call(PLANT, "order=2, weights=0"), "argument", /not all 0/],
    [call(PLANT, "order=2, weights=[1 1]"), "shape", /weights is 1×2/],
    [call(PLANT, 'order=2, search="big-bang", patience=3'), "argument", /no option patience/],
  ]);
});

describe("big-bang", () => {
  it("comes within 0.01 % of the least error over Padé's poles, whatever the seed", () => {
    const property = fc.property(fc.nat(), fc.integer({ min: 1, max: 3 }), (seed, order) => {
      const G = createStablePlant(new Random(seed), 6);
      const [R, other] = [seed, seed + 1].map((seed) =>
        tryCompute(() => reduceModel(G, bigBangReduction, { order, options: { seed } })),
      );
      fc.pre(!(R instanceof SsmError && R.message.includes("unstable denominator")));
      const { den } = getEntry(R);
      expect(getEntry(other).den).toEqual(den);
      expectRelative(computeGain(R.system), computeGain(G), 1e-9);
      expectRelative(R.details.ise, ise(G, R.system), 1e-6);
      expectRelative(
        R.details.ise_optimal,
        multipoint(G, { numerator: "optimal", denominator: den }).details.cost(),
        1e-6,
      );
      expect(R.details.ise).toBeGreaterThanOrEqual(R.details.ise_optimal);
      expect(R.details.ise).toBeLessThanOrEqual(R.details.ise_optimal * 1.0001);
    });
    fc.assert(property, { numRuns: 12 });
  });

  it("over a finite horizon minimises the sum over its samples", () => {
    const source = `G = ${PLANT} - 0.5\nt = 0.25:0.25:5
      R = reduce(G, 2, method="big-bang", num_order=2, t_final=5, samples=20, match_dc=false)`;
    expect(evaluateJson(`${source}\n0.25*sum((step(G, t).y - step(R, t).y).^2) / R.ise`)).toBeCloseTo(1, 6);
  });

  it("gives the same model in any unit of time", () => {
    const cost = (T) =>
      evaluateJson(`p = ${T}*s\nreduce((p + 7)/((p + 1)*(p + 2)*(p + 3)*(p + 9)), 3, method="big-bang").ise / ${T}`);
    for (const T of [1e-6, 1e6]) expectRelative(cost(T), cost(1), 1e-3);
  });

  it("leaves a channel that is small enough, and sums the counts of the others", () => {
    const source = `R = reduce([${PLANT}; ${PLANT}; (s + 1)*(s + 3)/((s + 1)*(s + 2)*(s + 3))], 2, method="big-bang", max_iter=10)`;
    expect(evaluateJson(`${source}\n[R.evaluations, order(R(3, 1)), R.costs(end) - R.ise]`)).toEqual([[1000, 1, 0]]);
  });

  it("warns when its samples miss the transient", () => {
    const [{ code }] = getDiagnostics(`reduce(${PLANT}, 2, method="big-bang", t_final=300)`);
    expect(code).toBe("ill-conditioned");
  });

  const call = (G, options) => `reduce(${G}, method="big-bang", ${options})`;
  testErrors([
    [call("tf([3 2], [1 1 2])", "order=1"), "numeric", /unstable denominator \(a pole at 1\)/],
    [call("(3*s + 2)/((s + 1)*(s + 2))", "order=1"), "numeric", /determine no denominator of order 1/],
    [call(PLANT, "order=2, match_dc=false"), "argument", /diverges; give t_final=/],
    [call(PLANT, "order=2, num_order=3"), "argument", /improper/],
    [call(PLANT, "order=3, t_final=1, samples=1"), "numeric", /does not determine 2 coefficients/],
    [call("1/((s - 1)*(s + 2))", "order=1"), "argument", /stable system/],
  ]);
});
