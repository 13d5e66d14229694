import { expect, test } from "vitest";
import { add, multiply } from "../../../../../server/core/algebra/arithmetic";
import { concatenate } from "../../../../../server/core/algebra/indexing";
import { createScalarMatrix } from "../../../../../server/core/algebra/numeric";
import { computeMarkovParameters, computeTimeMoments } from "../../../../../server/core/analysis/series/moments";
import { Matrix } from "../../../../../server/core/dense/matrix";
import { feedback } from "../../../../../server/core/systems/connections";
import { toStateSpace } from "../../../../../server/core/systems/to-state-space";
import { TransferFunction, ZeroPoleGain } from "../../../../../server/core/systems/transfer-function";
import { createRandomOfKind, evaluateSystem, expectSameValue, forSeeds, POINTS } from "../../../../support/systems";
import * as z from "../../../../../server/core/base/complex";

const KINDS = ["ss", "tf", "zpk"];
const ORIGIN = z.complex(0);
const sum = (terms, x) => terms.reduceRight((rest, term) => add(term, multiply(createScalarMatrix(x), rest)));

test("the series about a point sums to the value beside it", () =>
  forSeeds((random) => {
    const options = random.integerBelow(2) ? { delays: [0, 0.5], excess: 1 } : { dt: 0.1, delays: [0, 2] };
    const G = createRandomOfKind(random, KINDS[random.integerBelow(3)], 2, 2, options);
    const [point, offset] = [POINTS[1], z.complex(0.05, 0.02)];
    for (const form of [G, toStateSpace(G), feedback(G, Matrix.scalar(0.1))])
      expectSameValue(sum(computeTimeMoments(form, 12, point), offset), evaluateSystem(form, z.add(point, offset)));
  }));

test("the series in 1/s sums to the value far out", () =>
  forSeeds((random) => {
    const G = createRandomOfKind(random, KINDS[random.integerBelow(3)], 2, 1);
    const { D, parameters } = computeMarkovParameters(G, 14);
    expectSameValue(sum([D, ...parameters], z.complex(0.01)), evaluateSystem(G, z.complex(100)));
  }));

test("a delayed loop around an integrator has a series at 0", () => {
  // 1/(1 + s·eˢ)
  const T = feedback(TransferFunction.of([1], [1, 0], 0, 1), Matrix.scalar(1));
  expectSameValue(concatenate([computeTimeMoments(T, 4, ORIGIN)]), Matrix.row([1, -1, 0, 0.5]));
});

test("a cancelled pole at the point is none, in every form", () => {
  const G = TransferFunction.of([1, 0], [1, 2, 0]);
  for (const form of [G, toStateSpace(G), ZeroPoleGain.of([ORIGIN], [ORIGIN, z.complex(-2)], 1)])
    expectSameValue(concatenate([computeTimeMoments(form, 2, ORIGIN)]), Matrix.row([0.5, -0.25]));
});

test.each([
  [() => computeTimeMoments(toStateSpace(TransferFunction.of([1], [1, 0])), 2, ORIGIN), /pole at 0/],
  [() => computeTimeMoments(TransferFunction.of([1], [1, 1e-100]), 5, ORIGIN), /c3 overflows/],
  [() => computeMarkovParameters(TransferFunction.of([1, 0], [1]), 2), /is improper/],
  [() => computeMarkovParameters(TransferFunction.of([1], [1, 1], 0, 1), 2), /has a delay/],
])("refusal %#", (compute, message) => expect(compute).toThrow(message));
