// Building, connecting and converting fractional systems, and their poles.
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { computeFractionalPeak, getApproximationBand } from "../../core/fractional/systems/frequency-model";
import { getDefaultPairCount, oustaloup } from "../../core/fractional/systems/oustaloup";
import { computeCriticalOrder, computeMinimumDamping, isStableFractional } from "../../core/fractional/systems/poles";
import {
  FractionalStateSpace,
  FractionalTransfer,
  isFractionalStateSpace,
  isFractionalTransfer,
} from "../../core/fractional/systems/system";
import { computeFractionalDcGain, computeFractionalFrequencyResponse } from "../../core/fractional/systems/values";
import type { Band } from "../../core/frequency/sweep";
import { FrequencyData } from "../../core/systems/frequency-data";
import { pade } from "../../core/systems/pade";
import { TransferFunction } from "../../core/systems/transfer-function";
import { define, optional, required, rest, type Declaration } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import {
  defineParameterType,
  either,
  finiteMatrix,
  finiteVector,
  createListType,
  nonnegativeInteger,
  positiveInteger,
  positiveNumber,
  refine,
} from "../parameters";
import { feedbackSign, linearSystem } from "../systems/parameters";
import { fractionalSystem, G, mixedOperand } from "./parameters";
import * as arithmetic from "../../core/fractional/systems/arithmetic";

const stateSpace = define({
  name: "fractional_ss",
  summary:
    "The system Dᵅx = A·x + B·u, y = C·x + D·u, with Caputo's derivative. Those of one order stay in this form " +
    "when they are connected.",
  parameters: {
    A: required(finiteMatrix, "The state matrix."),
    B: required(finiteMatrix, "The input matrix."),
    C: required(finiteMatrix, "The output matrix."),
    D: required(finiteMatrix, "The feedthrough. A number fills it."),
    alpha: required(
      refine(positiveNumber, "an order above 0 and below 2", (alpha) => alpha < 2),
      "The order α.",
    ),
  },
  example: "G = fractional_ss([0.1 1; -1 0.1], [0; 1], [1 0], 0, 0.8)",
  run: ({ A, B, C, D, alpha }) => {
    if (B.data.length === 0 || C.data.length === 0) {
      throw new SsmError("shape", "a system needs a state, an input and an output; B or C is empty");
    }
    const direct = D.data.length <= 1 ? Matrix.filled(C.rows, B.cols, D.data[0] ?? 0) : D;
    return new FractionalStateSpace({ A, B, C, D: direct }, alpha);
  },
});

const frequencyBand = defineParameterType<Band>("a band [low, high] of positive frequencies", (main, whole) => {
  const ends = finiteVector.read(main, whole) ?? createListType(positiveNumber, "").read(main, whole);
  return ends?.length === 2 && ends[0] > 0 && ends[0] < ends[1] ? [ends[0], ends[1]] : undefined;
});

const approximation = define({
  name: "oustaloup",
  summary:
    "An ordinary system that matches a fractional one within a band of frequencies, for `lqr`, `c2d`, `reduce` and " +
    "the like. Each fractional power of s becomes a chain of alternating zeros and poles.",
  parameters: {
    G,
    band: optional(
      frequencyBand,
      "The band `[low, high]` in rad/s. The match fades in its outer decades, so by default it is 100 times wider " +
        "on each side than that of `bode(G)`.",
    ),
    order: optional(
      positiveInteger,
      "How many poles each distinct fractional power gets. By default three to two decades.",
    ),
  },
  details: { band: "The band that was used." },
  example: "R = oustaloup(1 / (s^0.5 + 1), [1e-3, 1e3], 7)",
  run: ({ G, band: provided, order }) => {
    const band = provided ?? getApproximationBand(G);
    const notes = [
      `It stands for a fractional system from ${formatNumber(band[0])} to ${formatNumber(band[1])} rad/s.`,
    ];
    return withDetails(
      oustaloup(G, band, order ?? getDefaultPairCount(band)),
      { band: Matrix.row(band) },
      { notes, original: G },
    );
  },
});

const conversions = [
  define({
    name: "sqrt",
    summary: "`sqrt(s)` is `s^0.5`.",
    parameters: { x: required(either(linearSystem, fractionalSystem), "A multiple of a power of `s`.") },
    example: "G = 1 / (sqrt(s) + 1)",
    run: ({ x }) => arithmetic.power(x, 0.5),
  }),
  define({
    name: "frd",
    summary: "The response of a fractional system at some frequencies, as data.",
    parameters: { G, w: required(finiteVector, "The frequencies in rad/s.") },
    example: "data = frd(1 / (s^0.5 + 1), [0.1, 1, 10])",
    run: ({ G, w }) => new FrequencyData(computeFractionalFrequencyResponse(G, w), w),
  }),
  define({
    name: "pade",
    summary:
      "A fractional system with its delay replaced by the Padé approximant, so that a loop can be closed around it.",
    parameters: { G, n: optional(nonnegativeInteger, "The order of the approximant.", 1) },
    example: "T = feedback(pade(exp(-0.5*s) / (s^0.5 + 1), 3), 1)",
    run: ({ G, n }) => {
      if (isFractionalStateSpace(G) || G.delay === 0) return G;
      return arithmetic.multiply(
        new FractionalTransfer(G.num, G.den),
        pade(TransferFunction.of([1], [1], 0, G.delay), n),
      );
    },
  }),
];

const chain = { G: required(mixedOperand, "The first."), systems: rest(mixedOperand, "The others.") };

const connections = [
  define({
    name: "feedback",
    summary: "The closed loop, where G or H is fractional. It cannot hold a delay: use `pade` first.",
    parameters: {
      G: required(mixedOperand, "The forward path."),
      H: optional(mixedOperand, "The feedback path, 1 by default.", Matrix.scalar(1)),
      sign: feedbackSign,
    },
    example: "T = feedback(1 / s^1.5, 1)",
    run: ({ G, H, sign }) => arithmetic.closeLoop(G, H, sign),
  }),
  define({
    name: "series",
    summary: "The same, where some are fractional.",
    parameters: chain,
    example: "L = series(1 + 2 / s^0.5, 1 / (s + 1))",
    run: ({ G, systems }) => systems.reduce((accumulated, next) => arithmetic.multiply(next, accumulated), G),
  }),
  define({
    name: "parallel",
    summary: "The same, where some are fractional.",
    parameters: chain,
    example: "G = parallel(1 / (s^0.5 + 1), 2 / (s + 3))",
    run: ({ G, systems }) => systems.reduce((accumulated, next) => arithmetic.add(accumulated, next), G),
  }),
  define({
    name: "inv",
    summary: "The system that undoes a fractional one.",
    parameters: { G },
    example: "S = inv(1 + 1 / s^1.5)",
    run: ({ G }) => arithmetic.power(G, -1),
  }),
];

const structure = [
  define({
    name: "dcgain",
    summary: "For a fractional system, the ratio of the lowest terms: 0, finite or infinite.",
    parameters: { G },
    example: "dcgain(3 / (s^0.5 + 2))",
    run: ({ G }) => computeFractionalDcGain(G),
  }),
  define({
    name: "hinfnorm",
    summary: "The peak gain of a fractional system, from a sweep that is dense around each pole.",
    parameters: { G },
    details: { w: "The frequency of the peak, in rad/s; `NaN` for an unstable system." },
    example: "hinfnorm(feedback(1, 1 / s^1.5))",
    run: ({ G }) => {
      const { gain, w } = computeFractionalPeak(G);
      return withDetails(gain, { w });
    },
  }),
  define({
    name: "stable",
    summary:
      "Whether a fractional system is proper and every pole has a negative real part. The signs of the coefficients " +
      "do not tell.",
    parameters: { G },
    details: { critical_order: "For a `fractional_ss`, (2/π)·min |arg λ(A)|: it is stable exactly for α below this." },
    example: "require stable(1 / (s - s^0.5 + 1))",
    slack: ({ G }) => [computeMinimumDamping(G)],
    run: ({ G }) =>
      isFractionalTransfer(G)
        ? isStableFractional(G)
        : withDetails(isStableFractional(G), { critical_order: computeCriticalOrder(G.A) }),
  }),
];

export const systemFunctions: readonly Declaration[] = [
  stateSpace,
  approximation,
  ...conversions,
  ...connections,
  ...structure,
];
