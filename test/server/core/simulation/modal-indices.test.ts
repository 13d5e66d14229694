import { expect, it } from "vitest";
import { findPolynomialRoots } from "../../../../server/core/polynomial/roots";
import { computeModalIndex, computeStepModes } from "../../../../server/core/simulation/metrics/closed-form-indices";
import { computePerformanceIndices } from "../../../../server/core/simulation/metrics/performance-indices";
import { TransferFunction } from "../../../../server/core/systems/transfer-function";
import { createStablePlant } from "../../../support/plants";
import { expectRelative } from "../../../support/realizations";
import { forSeeds } from "../../../support/systems";
import * as poly from "../../../../server/core/polynomial/polynomial";

const modesOf = ({ entries: [[entry]] }) => computeStepModes(entry, findPolynomialRoots(entry.den));
const ONE = TransferFunction.of([1], [1]);

it.each([Infinity, 7, 0.5])("agrees with the simulated indices up to t = %d", (end) => {
  forSeeds((random) => {
    const [G, R] = [
      createStablePlant(random, 4, random.integerBelow(5)),
      createStablePlant(random, random.integerBelow(3), 0),
    ];
    const simulated = computePerformanceIndices(G, R, { end, excitation: "step", transient: end === Infinity });
    for (const index of ["ise", "iae", "itae", "itse"])
      expectRelative(computeModalIndex(modesOf(G), modesOf(R), index, end), simulated(index).data[0], 1e-5);
  });
});

it("ends on a loop that rings for millions of periods", () => {
  const ringing = modesOf(TransferFunction.of([1], [1, 2e-7, 1]));
  expectRelative(computeModalIndex(ringing, modesOf(ONE), "iae", Infinity), 2 / Math.PI / 1e-7, 1e-5);
});

it("declines repeated poles", () => {
  const G = TransferFunction.of([1], poly.multiply([1, 1], [1, 1]));
  expect(computeModalIndex(modesOf(G), modesOf(ONE), "iae", Infinity)).toBeUndefined();
});
