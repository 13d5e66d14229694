// Weights, and H2 and H∞ synthesis.
import { formatNumber } from "../../core/base/format";
import { synthesizeH2 } from "../../core/synthesis/h2";
import { synthesizeHinf } from "../../core/synthesis/hinf";
import { getLargestEpsilon, type RegularizedDesign } from "../../core/synthesis/regularization";
import { augmentPlant, checkStableWeights, createWeight, type MixedWeights } from "../../core/synthesis/weights";
import type { Operand } from "../../core/systems/forms/common-form";
import { define, optional, required } from "../../runtime/declaration";
import { Detailed, withDetails, type Presentation } from "../../runtime/values";
import { either, finiteMatrix, finiteNumber, finiteVector, positiveNumber, refine } from "../parameters";
import { linearSystem, sampleTime } from "../systems/parameters";
import { createClosedLoopFigure, createMixedSensitivityFigure } from "./figures";
import { CLOSED_LOOP_DETAIL, GAMMA_TOLERANCE, GENERALIZED_PLANT, toGeneralizedPlant } from "./parameters";

const weight = { ...either(linearSystem, finiteMatrix), typeDescription: "a linear system, a finite real gain or []" };

const MIXED_SENSITIVITY = {
  G: required(linearSystem, "The plant."),
  W1: optional(
    weight,
    "The weight on the error, and so on S. `[]` omits a weight, and a SISO one acts on each channel.",
  ),
  W2: optional(weight, "The weight on the control, and so on KS."),
  W3: optional(weight, "The weight on the output, and so on T. It may be improper if W3·G is proper."),
};

function toMixedWeights({ W1, W2, W3 }: MixedWeights): MixedWeights {
  const isPresent = (operand?: Operand): boolean =>
    operand !== undefined && (operand.kind !== "matrix" || operand.data.length > 0);
  return Object.fromEntries(Object.entries({ W1, W2, W3 }).filter(([, operand]) => isPresent(operand)));
}

const HINF_OPTIONS = {
  gamma: optional(
    positiveNumber,
    "Accepts any controller with a norm of at most this. Without it, the norm is minimised.",
  ),
  tol: GAMMA_TOLERANCE,
};

const REGULARIZATION_DETAIL =
  "The relative size of the penalties and noise that made a singular problem regular; 0 if none were needed.";

const HINF_DETAILS = {
  gamma: "The measured H∞ norm of `closed_loop`.",
  gamma_lower: "The largest level found infeasible. For a singular problem it refers to the regularised plant.",
  closed_loop: CLOSED_LOOP_DETAIL,
  regularization: REGULARIZATION_DETAIL,
};

function describeDesign({ gamma, regularization }: RegularizedDesign, norm: string): string[] {
  const epsilon = getLargestEpsilon(regularization);
  const singular = `The problem is singular, and was regularised with ε = ${formatNumber(epsilon)}.`;
  return [`The closed loop is stable, with ${norm} norm ${formatNumber(gamma)}.`, ...(epsilon > 0 ? [singular] : [])];
}

function toHinfValue(design: RegularizedDesign, figure: Presentation["figure"]): Detailed {
  const { controller, gamma, gammaLower, closedLoop, regularization } = design;
  const details = {
    gamma,
    gamma_lower: gammaLower,
    closed_loop: closedLoop,
    regularization: getLargestEpsilon(regularization),
  };
  return withDetails(controller, details, { figure, notes: describeDesign(design, "H∞") });
}

const EXAMPLE_PLANT = "P = ss(1, [1 0 1], [1; 0; 1], [0 0 0; 0 0 1; 0 1 0])";

export const synthesisFunctions = [
  define({
    name: "makeweight",
    summary: "A first-order weight with given gains at DC, at one frequency and at high frequency.",
    parameters: {
      dc_gain: required(finiteNumber, "The gain at DC."),
      crossover: required(
        refine(
          finiteVector,
          "a positive frequency, or [frequency, gain]",
          (v) => [1, 2].includes(v.length) && v.every((x) => x > 0),
        ),
        "The frequency in rad/s at which the gain is 1, or `[w, gain]`.",
      ),
      hf_gain: required(finiteNumber, "The gain at infinite frequency, or at the Nyquist frequency."),
      dt: optional(
        sampleTime,
        "The sample time. The weight is sampled by Tustin's method, prewarped at `crossover`.",
        0,
      ),
    },
    example: "makeweight(100, 2, 0.5)",
    run: ({ dc_gain, crossover: [frequency, gain = 1], hf_gain, dt }) =>
      createWeight(dc_gain, frequency, gain, hf_gain, dt),
  }),
  define({
    name: "augw",
    summary:
      "The generalized plant of mixed-sensitivity design, `[W1, -W1*G; 0, W2; 0, W3*G; I, -G]`, with the states of G once.",
    parameters: MIXED_SENSITIVITY,
    example: "augw(1 / (s + 1), makeweight(100, 2, 0.5), 0.1)",
    run: (args) => augmentPlant(args.G, toMixedWeights(args)).system,
  }),
  define({
    name: "h2syn",
    summary: "The stabilising controller u = K·y that minimises the H2 norm of `lft(P, K)`.",
    parameters: GENERALIZED_PLANT,
    details: {
      gamma: "The measured H2 norm of `closed_loop`.",
      closed_loop: CLOSED_LOOP_DETAIL,
      regularization: REGULARIZATION_DETAIL,
    },
    example: `${EXAMPLE_PLANT}\nh2syn(P, 1, 1).gamma`,
    run(args) {
      const design = synthesizeH2(toGeneralizedPlant(args));
      const { controller, gamma, closedLoop, regularization } = design;
      const presentation = { figure: () => createClosedLoopFigure(closedLoop), notes: describeDesign(design, "H2") };
      return withDetails(
        controller,
        { gamma, closed_loop: closedLoop, regularization: getLargestEpsilon(regularization) },
        presentation,
      );
    },
  }),
  define({
    name: "hinfsyn",
    summary:
      "A stabilising controller u = K·y, of at most the order of P, that minimises the H∞ norm of `lft(P, K)`. " +
      "A singular problem is regularised.",
    parameters: { ...GENERALIZED_PLANT, ...HINF_OPTIONS },
    details: HINF_DETAILS,
    example: `${EXAMPLE_PLANT}\nhinfsyn(P, 1, 1).gamma`,
    run(args) {
      const design = synthesizeHinf(toGeneralizedPlant(args), { gamma: args.gamma, tolerance: args.tol });
      return toHinfValue(design, () => createClosedLoopFigure(design.closedLoop, design.gamma));
    },
  }),
  define({
    name: "mixsyn",
    summary:
      "The controller, for negative feedback, that minimises the H∞ norm of `[W1*S; W2*K*S; W3*T]`. The weights must be stable.",
    parameters: { ...MIXED_SENSITIVITY, ...HINF_OPTIONS },
    details: { ...HINF_DETAILS, closed_loop: "The weighted loop `[W1*S; W2*K*S; W3*T]`. It is verified to be stable." },
    example: "mixsyn(1 / (s*(s + 1)), makeweight(100, 2, 0.5), 0.1).gamma",
    run(args) {
      const weights = toMixedWeights(args);
      const plant = augmentPlant(args.G, weights);
      checkStableWeights(weights);
      const design = synthesizeHinf(plant, { gamma: args.gamma, tolerance: args.tol });
      return toHinfValue(design, () => createMixedSensitivityFigure(args.G, design, weights));
    },
  }),
];
