// MATLAB's other ways to build a system: dss, filt, ord2, rss and augstate.
import { Random } from "../../core/base/random";
import { Matrix } from "../../core/dense/matrix";
import { appendStateOutputs, createRandomSystem } from "../../core/systems/standard-forms";
import { toStateSpace } from "../../core/systems/to-state-space";
import { TransferFunction } from "../../core/systems/transfer-function";
import { define, option, optional, required, type Declaration, type OutputContext } from "../../runtime/declaration";
import { createRecord, type Value } from "../../runtime/values";
import { finiteNumber, finiteVector, positiveInteger, refine } from "../parameters";
import { IO_DELAYS } from "./options";
import { linearSystem, sampleTime } from "./parameters";
import { addDelays, fromMatrices, systemMatrix } from "./state-space";
import { toDescendingPowers } from "./transfer";

function defineRandomSystem(name: string, description: string, dt: number): Declaration {
  return define({
    name,
    summary: `A random stable ${description}. It is the same on every run, as with \`rand\`.`,
    parameters: {
      states: required(positiveInteger, "The number of states."),
      outputs: optional(positiveInteger, "The number of outputs.", 1),
      inputs: optional(positiveInteger, "The number of inputs.", 1),
      seed: option(finiteNumber, "By default it comes from the name being defined."),
    },
    example: `G = ${name}(4, 2, 1)`,
    run: ({ seed, ...size }, call) => createRandomSystem({ ...size, dt }, new Random(seed ?? call.nextSeed())),
  });
}

/** Two targets take the coefficients, and four the matrices. */
const toSecondOrderOutput =
  (matrix: string, polynomial: string) =>
  ({ outputCount, getDetail }: OutputContext<unknown>): Value =>
    getDetail(outputCount === 2 ? polynomial : matrix);

export const constructorFunctions: readonly Declaration[] = [
  define({
    name: "dss",
    summary: "The descriptor system E·x' = Ax + Bu, y = Cx + Du: `ss` with `E=`.",
    parameters: {
      A: required(systemMatrix, "The state matrix."),
      B: required(systemMatrix, "A column per input."),
      C: required(systemMatrix, "A row per output."),
      D: required(systemMatrix, "The feedthrough. A scalar fills it."),
      E: required(systemMatrix, "The mass matrix. It may be singular."),
      dt: optional(sampleTime, "The sample time in seconds; 0 is continuous time.", 0),
      ...IO_DELAYS,
    },
    example: "G = dss(-1, 1, 1, 0, 2)",
    run: (args) => addDelays(fromMatrices(args, args.dt), args),
  }),
  define({
    name: "filt",
    summary: "A discrete transfer function in powers of z⁻¹, as filters are written.",
    parameters: {
      num: required(finiteVector, "The coefficients of 1, z⁻¹, z⁻² and so on."),
      den: required(finiteVector, "Likewise."),
      dt: optional(
        refine(sampleTime, "a positive sample time, or -1", (dt) => dt > 0),
        "The sample time in seconds.",
        1,
      ),
    },
    example: "H = filt(1, [1, -0.5], 0.1)",
    run: ({ num, den, dt }) => TransferFunction.of(...toDescendingPowers(num, den), dt),
  }),
  define({
    name: "ord2",
    summary: "The arrays of 1/(s² + 2·zeta·wn·s + wn²). Two targets take num and den, and four the matrices.",
    parameters: {
      wn: required(finiteNumber, "The natural frequency in rad/s."),
      zeta: required(finiteNumber, "The damping ratio."),
    },
    details: {
      num: "The numerator, 1.",
      den: "The denominator.",
      A: "The state matrix, for the output and its derivative.",
      B: "The input matrix.",
      C: "The output matrix.",
      D: "The feedthrough, 0.",
    },
    outputs: { A: toSecondOrderOutput("A", "num"), B: toSecondOrderOutput("B", "den"), C: "C", D: "D" },
    example: "[n, d] = ord2(2, 0.5)",
    run: ({ wn, zeta }) =>
      createRecord({
        num: 1,
        den: Matrix.row([1, 2 * zeta * wn, wn * wn]),
        A: new Matrix(2, 2, Float64Array.of(0, -wn * wn, 1, -2 * zeta * wn)),
        B: Matrix.column([0, 1]),
        C: Matrix.row([1, 0]),
        D: 0,
      }),
  }),
  defineRandomSystem("rss", "continuous system", 0),
  defineRandomSystem("drss", "discrete system with sample time 1", 1),
  define({
    name: "augstate",
    summary: "The system with its states appended to its outputs.",
    parameters: { G: required(linearSystem, "The system.") },
    example: "augstate(ss([0 1; -2 -3], [0; 1], [1 0])).C",
    run: ({ G }) => appendStateOutputs(toStateSpace(G)),
  }),
];
