// Sensitivity functions, the relative gain array and passivity.
import { computePoles } from "../../core/analysis/poles";
import { isStable } from "../../core/analysis/stability";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { isFiniteMatrix } from "../../core/dense/entrywise";
import { ComplexMatrix, toComplex } from "../../core/dense/matrix";
import { computeFrequencyResponse } from "../../core/frequency/response";
import { computeLoopSensitivities, computeRelativeGainArray } from "../../core/synthesis/loops";
import { computePassivityIndex, isPassive } from "../../core/synthesis/passivity";
import { define, optional, required } from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { denseMatrix, finiteNumber, createChoiceType } from "../parameters";
import { linearSystem, systemOrGain } from "../systems/parameters";
import { createSensitivityFigure } from "./figures";

function toRelativeGainArray(M: ComplexMatrix, problem: string, parameter: string): ComplexMatrix {
  if (isFiniteMatrix(M.re) && isFiniteMatrix(M.im)) return computeRelativeGainArray(M);
  throw new SsmError("argument", problem, parameter);
}

const squareSystem = required(linearSystem, "A system with as many outputs as inputs.");

export const loopAnalysisFunctions = [
  define({
    name: "loopsens",
    summary:
      "The open and closed loops of a plant and a controller under negative feedback, at the inputs and at the outputs.",
    parameters: { G: required(linearSystem, "The plant."), K: required(systemOrGain, "The controller.") },
    details: {
      Si: "The input sensitivity (I + KG)⁻¹.",
      Ti: "I − Si.",
      Li: "KG.",
      So: "The output sensitivity (I + GK)⁻¹.",
      To: "I − So.",
      Lo: "GK.",
      PSi: "G·Si, from an input disturbance to the output.",
      CSo: "K·So, from the reference to the control.",
      poles: "The closed-loop poles, cancelled ones included.",
      stable: "Whether the loop is internally stable.",
    },
    example: "loopsens(1 / (s - 1), 3).stable",
    run({ G, K }) {
      const loops = computeLoopSensitivities(G, K);
      const { closedLoop, ...transfers } = loops;
      const verdicts = {
        poles: () => ComplexMatrix.column(computePoles(closedLoop)),
        stable: () => isStable(closedLoop),
      };
      return createRecord({ ...transfers, ...verdicts }, { figure: () => createSensitivityFigure(loops) });
    },
  }),
  define({
    name: "rga",
    summary: "The relative gain array `G .* pinv(G).'` of a matrix. Pair inputs and outputs whose entry is near 1.",
    parameters: { G: required(denseMatrix, "A real or complex matrix.") },
    example: "rga([87.8 -86.4; 108.2 -109.6])",
    run: ({ G }) => toRelativeGainArray(toComplex(G), "G must be finite, but contains NaN or Inf", "G"),
  }),
  define({
    name: "rga",
    summary: "The relative gain array of a system at one frequency.",
    parameters: { G: required(linearSystem, "The plant."), w: optional(finiteNumber, "The frequency, in rad/s.", 0) },
    example: "rga([1 / (s + 1), 2 / (s + 3); 1 / (s + 2), 1 / (s + 1)], 1)",
    run: ({ G, w }) =>
      toRelativeGainArray(
        computeFrequencyResponse(G, [w])[0],
        `G has a pole at w = ${formatNumber(w)} rad/s; give another w`,
        "G",
      ),
  }),
  define({
    name: "ispassive",
    summary:
      "Whether a system is positive real: it never returns more energy than it received. Lossless systems are passive.",
    parameters: { G: squareSystem },
    example: "require ispassive(s / (s^2 + 4))",
    run: ({ G }) => isPassive(G),
  }),
  define({
    name: "get_passive_index",
    summary: "The excess or shortage of passivity of a system.",
    parameters: {
      G: squareSystem,
      kind: optional(
        createChoiceType({
          relative: "‖(I − G)(I + G)⁻¹‖∞, which is at most 1 for a passive system.",
          input: "The least eigenvalue of (G + Gᴴ)/2 over frequency; `-Inf` if G is unstable.",
          output: "The input index of G⁻¹.",
        }),
        "Which index.",
        "relative",
      ),
    },
    details: { w: "The frequency at which the index is attained, in rad/s." },
    example: 'get_passive_index((s + 2) / (s + 1), "input")',
    run({ G, kind }) {
      const { index, w } = computePassivityIndex(G, kind);
      return withDetails(index, { w });
    },
  }),
];
