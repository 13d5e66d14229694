// Loop shaping, normalised coprime factors and the gap metric.
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import {
  computeGapMetrics,
  computeLeftCoprimeFactors,
  computeRightCoprimeFactors,
  getStabilizableRealization,
} from "../../core/synthesis/coprime";
import { computeCoprimeMargin, synthesizeLoopShaping } from "../../core/synthesis/loop-shaping";
import { getOperandSampleTime, toSystem } from "../../core/synthesis/weights";
import { select } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { StateSpace } from "../../core/systems/state-space";
import { range } from "../../core/systems/wiring";
import { define, optional, required, type Declaration } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import { feedbackSign, linearSystem, systemOrGain } from "../systems/parameters";
import { createLoopShapingFigure } from "./figures";
import { GAMMA_TOLERANCE } from "./parameters";

const G = required(linearSystem, "The plant.");

function defineCoprimeFactors(name: string, side: "left" | "right"): Declaration {
  const isLeft = side === "left";
  return define({
    name,
    summary: `The stable, normalised ${side} coprime factors ${isLeft ? "`[M, N]`, with G = M⁻¹N" : "`[M; N]`, with G = NM⁻¹"}.`,
    parameters: { G },
    details: { M: "The denominator.", N: "The numerator." },
    example: `${name}(1 / (s - 1)).M`,
    run({ G }) {
      const computeFactors = isLeft ? computeLeftCoprimeFactors : computeRightCoprimeFactors;
      const factors = new StateSpace(computeFactors(getStabilizableRealization(G)));
      const size = isLeft ? G.outputs : G.inputs;
      const selectFactor = (indices: number[]): LinearSystem =>
        isLeft ? select(factors, range(0, size), indices) : select(factors, indices, range(0, size));
      return withDetails(factors, {
        M: selectFactor(range(0, size)),
        N: selectFactor(range(size, G.inputs + G.outputs)),
      });
    },
  });
}

export const loopShapingFunctions = [
  define({
    name: "ncfsyn",
    summary:
      "Loop shaping by McFarlane and Glover: K = W1·Ks·W2, where Ks maximises the coprime margin of the shaped plant " +
      "W2·G·W1. K is for **positive** feedback: close the loop with `feedback(G, K, sign=1)`.",
    parameters: {
      G,
      W1: optional(systemOrGain, "The precompensator; 1 by default."),
      W2: optional(systemOrGain, "The postcompensator; 1 by default."),
      tol: GAMMA_TOLERANCE,
    },
    details: {
      gamma: "The measured reciprocal of the coprime margin of the shaped loop. Below 4 is a good design.",
      gamma_optimal: "The least `gamma` of any controller.",
      shaped_controller: "Ks.",
    },
    example: "ncfsyn(200 / ((10*s + 1)*(0.05*s + 1)^2), (s + 2) / s).gamma",
    run({ G, W1 = Matrix.scalar(1), W2 = Matrix.scalar(1), tol }) {
      const design = synthesizeLoopShaping(G, W1, W2, tol);
      const { controller, gamma, gammaOptimal, shapedController } = design;
      return withDetails(
        controller,
        { gamma, gamma_optimal: gammaOptimal, shaped_controller: shapedController },
        {
          figure: () => createLoopShapingFigure(design),
          notes: [`For positive feedback. The coprime margin of the shaped loop is ${formatNumber(1 / gamma)}.`],
        },
      );
    },
  }),
  define({
    name: "ncfmargin",
    summary:
      "The normalised coprime stability margin 1/‖[I; K]·(I + GK)⁻¹·[I, G]‖∞, or 0 for an unstable loop. " +
      "K stabilises every plant whose gap to G is smaller.",
    parameters: { G, K: required(systemOrGain, "The controller."), sign: feedbackSign },
    details: { w: "The frequency at which the loop is weakest, in rad/s." },
    example: "ncfmargin(4 / (s - 0.001), 1)",
    run({ G, K, sign }) {
      const { margin, w } = computeCoprimeMargin(G, K, sign);
      return withDetails(margin, { w });
    },
  }),
  define({
    name: "gapmetric",
    summary:
      "The gap between two systems, from 0 to 1, to within 1e-3: how differently they behave in a feedback loop.",
    parameters: { G1: required(linearSystem, "A system."), G2: required(linearSystem, "Another of the same size.") },
    details: { nugap: "Vinnicombe's ν-gap, which is never larger." },
    example: "gapmetric(1 / (s - 0.1), 1 / (s + 0.1)).nugap",
    run({ G1, G2 }) {
      const dt = getOperandSampleTime(G1, G2);
      const { gap, nuGap } = computeGapMetrics(toSystem(G1, dt), toSystem(G2, dt));
      return withDetails(gap, { nugap: nuGap });
    },
  }),
  defineCoprimeFactors("lncf", "left"),
  defineCoprimeFactors("rncf", "right"),
];
