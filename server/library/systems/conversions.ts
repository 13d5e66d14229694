// MATLAB's functions that take a system apart, or convert between its arrays without building a system.
import { complex } from "../../core/base/complex";
import { SsmError } from "../../core/base/errors";
import { checkAllocationLimit } from "../../core/base/limits";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { combinePartialFractions, expandPartialFractions } from "../../core/polynomial/partial-fractions";
import { select } from "../../core/systems/arithmetic";
import { toTransferFunction, toZeroPoleGain } from "../../core/systems/convert";
import { checkDegreeLimit } from "../../core/systems/forms/entry-form";
import type { LinearSystem } from "../../core/systems/linear-system";
import { getExplicitForm } from "../../core/systems/realize";
import { formatChannels, isSiso } from "../../core/systems/signals";
import { createControllerForm } from "../../core/systems/standard-forms";
import { toMonic, TransferFunction, ZeroPoleGain } from "../../core/systems/transfer-function";
import {
  define,
  optional,
  required,
  type ArgumentsOf,
  type Call,
  type Declaration,
  type Parameters,
} from "../../runtime/declaration";
import { withDetails, type List, type Value } from "../../runtime/values";
import {
  complexVector,
  finiteMatrix,
  finiteNumber,
  finiteVector,
  createChoiceType,
  positiveInteger,
} from "../parameters";
import { getChannelGains, listCoefficients, listRoots } from "./channel-data";
import { linearSystem } from "./parameters";
import { fromMatrices } from "./state-space";
import { toUndelayedModel } from "./system-type";
import * as poly from "../../core/polynomial/polynomial";

/** Declares a function whose result is its first output, with all of its outputs as details. */
export function defineWithOutputs<P extends Parameters, Name extends string>(
  declaration: Pick<Declaration<P>, "name" | "summary" | "parameters" | "example"> & {
    readonly details: Readonly<Record<Name, string>>;
    run(args: ArgumentsOf<P>, call: Call): Record<NoInfer<Name>, Value>;
  },
): Declaration {
  const names = Object.keys(declaration.details) as Name[];
  return define({
    ...declaration,
    outputs: Object.fromEntries(names.map((name) => [name, name])),
    run(args, call) {
      const results = declaration.run(args, call);
      return withDetails(results[names[0]], results);
    },
  });
}

const G = required(linearSystem, "The system.");
const format = optional(
  createChoiceType({ v: "Vectors in place of lists. G must be SISO." }),
  "The form of the results.",
);
const num = required(finiteMatrix, "The numerator, highest power first. A matrix has a row for each output.");
const den = required(finiteVector, "The denominator, highest power first.");

const MATRICES = { A: "The state matrix.", B: "The input matrix.", C: "The output matrix.", D: "The feedthrough." };
const COEFFICIENTS = { num: "The numerator, padded with zeros to the length of den.", den: "The denominator." };
const FACTORS = { z: "The zeros, as a column.", p: "The poles, as a column.", k: "The gain in front of the factors." };
const SAMPLE_TIME = { Ts: "The sample time; 0 is continuous time." };
const LISTS = 'Without `"v"` they are lists of channels, one list per output if there are several.';

const stateSpaceParameters = {
  A: required(finiteMatrix, MATRICES.A),
  B: required(finiteMatrix, MATRICES.B),
  C: required(finiteMatrix, MATRICES.C),
  D: required(finiteMatrix, MATRICES.D),
  input: optional(positiveInteger, "The input, if there are several."),
};

function selectInput({ input, ...matrices }: ArgumentsOf<typeof stateSpaceParameters>): LinearSystem[] {
  const system = fromMatrices(matrices, 0);
  if (input === undefined ? system.inputs > 1 : input > system.inputs)
    throw new SsmError(
      "argument",
      `input must be given, from 1 to ${system.inputs}${input ? `, but it is ${input}` : ""}`,
      "input",
    );
  return Array.from({ length: system.outputs }, (_, output) => select(system, [output], [(input ?? 1) - 1]));
}

function applyFormat(channels: List, args: { G: LinearSystem; format?: "v" }): Value {
  if (!args.format) return channels;
  if (isSiso(args.G)) return channels.items[0];
  throw new SsmError("shape", `format "v" needs a SISO system, but G has ${formatChannels(args.G)}`, "G");
}

/** One column of zeros for each channel, padded with Inf as in MATLAB. The channels share their poles. */
function collectFactors(channels: readonly LinearSystem[]): Record<"z" | "p" | "k", Value> {
  const entries = channels.map((channel) => toZeroPoleGain(channel).entries[0][0]);
  const zeroCount = Math.max(...entries.map(({ zeros }) => zeros.length));
  return {
    z: ComplexMatrix.build(zeroCount, entries.length, (i, j) => entries[j].zeros[i] ?? complex(Infinity)),
    p: ComplexMatrix.column(entries[0].poles),
    k: Matrix.column(entries.map(({ gain }) => gain)),
  };
}

function collectCoefficients(channels: readonly LinearSystem[]): Record<"num" | "den", Value> {
  const entries = channels.map((channel) => toMonic(toTransferFunction(channel).entries[0][0]));
  const { den } = entries[0];
  return { num: Matrix.fromRows(entries.map(({ num }) => poly.pad(num, den.length))), den: Matrix.row(den) };
}

function getNumerators(numerators: Matrix): number[][] {
  return numerators.data.length === 0 ? [[0]] : numerators.toRows();
}

/** Each of them is padded to the length of `den`, or paired with its roots. */
function getCheckedNumerators(num: Matrix, den: readonly number[]): ReturnType<typeof getNumerators> {
  checkDegreeLimit(den.length - 1);
  checkAllocationLimit(num.rows, den.length);
  return getNumerators(num);
}

export const conversionFunctions: readonly Declaration[] = [
  defineWithOutputs({
    name: "tfdata",
    summary: `The coefficients of a system, as written. ${LISTS}`,
    parameters: { G, format },
    details: { ...COEFFICIENTS, ...SAMPLE_TIME },
    example: '[n, d] = tfdata(2 / (2*s + 3), "v")',
    run: (args) => ({
      num: applyFormat(listCoefficients(args.G, "num"), args),
      den: applyFormat(listCoefficients(args.G, "den"), args),
      Ts: args.G.dt,
    }),
  }),
  defineWithOutputs({
    name: "zpkdata",
    summary: `The zeros, poles and gain of each channel. ${LISTS}`,
    parameters: { G, format },
    details: { ...FACTORS, ...SAMPLE_TIME },
    example: '[z, p, k] = zpkdata((2*s + 2) / (s^2 + 5*s + 6), "v")',
    run: (args) => ({
      z: applyFormat(listRoots(args.G, "zeros"), args),
      p: applyFormat(listRoots(args.G, "poles"), args),
      k: getChannelGains(args.G),
      Ts: args.G.dt,
    }),
  }),
  defineWithOutputs({
    name: "ssdata",
    summary: "The matrices of `ss(G)`, with E eliminated. Delays are left out.",
    parameters: { G },
    details: { ...MATRICES, ...SAMPLE_TIME },
    example: "[A, B, C, D] = ssdata(1 / (s^2 + 3*s + 2))",
    run: ({ G }) => {
      const model = toUndelayedModel(G);
      const { A, B, C, D } = model.E ? getExplicitForm(model) : model;
      return { A, B, C, D, Ts: G.dt };
    },
  }),
  defineWithOutputs({
    name: "tf2ss",
    summary: "The matrices of num/den in MATLAB's controller form, with the denominator in the first row of A.",
    parameters: { num, den },
    details: MATRICES,
    example: "[A, B, C, D] = tf2ss([1 3], [1 3 2])",
    run: ({ num, den }) => createControllerForm(getCheckedNumerators(num, den), den),
  }),
  defineWithOutputs({
    name: "ss2tf",
    summary: "The transfer function from one input: a row of num for each output, over the characteristic polynomial.",
    parameters: stateSpaceParameters,
    details: COEFFICIENTS,
    example: "[b, a] = ss2tf([0 1; -2 -3], [0; 1], [1 0], 0)",
    run: (args) => collectCoefficients(selectInput(args)),
  }),
  defineWithOutputs({
    name: "ss2zp",
    summary: "The zeros, poles and gain from one input, with a column of z for each output.",
    parameters: stateSpaceParameters,
    details: FACTORS,
    example: "[z, p, k] = ss2zp([0 1; -2 -3], [0; 1], [3 1], 0)",
    run: (args) => collectFactors(selectInput(args)),
  }),
  defineWithOutputs({
    name: "tf2zp",
    summary: "The zeros, poles and gain of num/den.",
    parameters: { num, den },
    details: FACTORS,
    example: "[z, p, k] = tf2zp([2 6], [1 3 2])",
    run: ({ num, den }) => collectFactors(getCheckedNumerators(num, den).map((row) => TransferFunction.of(row, den))),
  }),
  defineWithOutputs({
    name: "zp2tf",
    summary: "The coefficients of k·Π(s − z)/Π(s − p).",
    parameters: {
      z: required(complexVector, "The zeros, with complex ones in conjugate pairs."),
      p: required(complexVector, "The poles, likewise."),
      k: required(finiteNumber, FACTORS.k),
    },
    details: COEFFICIENTS,
    example: "[b, a] = zp2tf(-3, [-1; -2], 2)",
    run: ({ z, p, k }) => {
      checkDegreeLimit(Math.max(z.length, p.length));
      return collectCoefficients([ZeroPoleGain.of(z, p, k)]);
    },
  }),
  defineWithOutputs({
    name: "residue",
    summary: "The partial fractions num/den = Σ r/(s − p) + k(s). A repeated pole has its terms by ascending power.",
    parameters: { num: required(complexVector, "The numerator."), den: required(complexVector, "The denominator.") },
    details: {
      r: "The residues, as a column.",
      p: "The poles, by descending modulus.",
      k: "The polynomial part; empty if there is none.",
    },
    example: "[r, p, k] = residue([1 3], [1 3 2])",
    run: ({ num, den }) => {
      checkDegreeLimit(den.length - 1);
      const { residues, poles, direct } = expandPartialFractions(num, den);
      const k = direct.length > 0 ? ComplexMatrix.row(direct) : new Matrix(0, 0);
      return { r: ComplexMatrix.column(residues), p: ComplexMatrix.column(poles), k };
    },
  }),
  defineWithOutputs({
    name: "residue",
    summary: "The ratio of polynomials that partial fractions sum to.",
    parameters: {
      r: required(complexVector, "The residues."),
      p: required(complexVector, "The poles, with repeated ones next to each other."),
      k: required(complexVector, "The polynomial part, or `[]`."),
    },
    details: { num: "The numerator.", den: "The monic denominator." },
    example: "[b, a] = residue([-1; 2], [-2; -1], [])",
    run: ({ r, p, k }) => {
      if (r.length !== p.length) throw new SsmError("shape", `r has ${r.length} entries, but p has ${p.length}`, "p");
      checkDegreeLimit(p.length);
      const { num, den } = combinePartialFractions({ residues: r, poles: p, direct: k });
      return { num: ComplexMatrix.row(num), den: ComplexMatrix.row(den) };
    },
  }),
];
