import type { Figure } from "../../../protocol/figure";
import { createRotatingPlume } from "../../core/applications/rotating-plume";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatSize } from "../../core/base/format";
import { transpose } from "../../core/dense/entrywise";
import { ComplexMatrix, Matrix, toComplex, type Dense } from "../../core/dense/matrix";
import { Distribution } from "../../core/uncertain/chaos/basis";
import { computeChaosDeviation, extractCoefficients, toCartesianResponse } from "../../core/uncertain/chaos/statistics";
import { ChaosSystem } from "../../core/uncertain/chaos/system";
import { karhunenLoeve } from "../../core/uncertain/karhunen-loeve";
import { define, option, required, type Declaration, type LibraryPart } from "../../runtime/declaration";
import { createRecord, getMainValue, RecordValue, withDetails, type Value } from "../../runtime/values";
import { createGalleryNameParameter } from "../applications/gallery-name";
import { drawBode } from "../figures/bode";
import { createTimeFigure } from "../figures/time";
import { anyRecord, defineParameterType, denseMatrix, either, realMatrix } from "../parameters";
import { BASIS_DETAILS, chaos, chaosGram, MODEL_DETAILS } from "./expand";
import { distributionValueType } from "./system-type";
import * as types from "../parameters";

const chaosModel = defineParameterType("a chaos model", (main) => (main instanceof ChaosSystem ? main : undefined));

/** @param Y A column for each output of S, or for each of its channels. */
function computeMoments(Y: Dense, S: ChaosSystem): { mean: ComplexMatrix; std: Matrix } {
  if (Y.cols !== S.outputs && Y.cols !== S.outputs * S.inputs) {
    const hint = Y.rows === S.outputs ? "; its transpose Y.' would fit" : "";
    const need = `a column for each of the ${formatCount(S.outputs, "output")} of the chaos model`;
    throw new SsmError("shape", `Y must have ${need}, but is ${formatSize(Y)}${hint}`, "Y");
  }
  const [re, im] = [toComplex(Y).re, toComplex(Y).im].map((part) => extractCoefficients(part, S));
  return { mean: new ComplexMatrix(re[0], im[0]), std: computeChaosDeviation(re, im) };
}

function getMatrixField({ details }: RecordValue, name: string): Matrix | undefined {
  const value = details.get(name)?.();
  return value === undefined ? undefined : realMatrix.read(getMainValue(value), value);
}

function computeResponseStatistics(response: RecordValue, S: ChaosSystem, label: string): Value {
  const [t, y, w, magnitude, phase] = ["t", "y", "w", "mag", "phase"].map((name) => getMatrixField(response, name));
  if (t && y?.rows === t.data.length) {
    const trace = { label, system: S, t: [...t.data], y };
    const figure = (): Figure => ({
      ...createTimeFigure(y.cols === S.outputs * S.inputs ? "step" : "lsim", [trace]),
      kind: "chaos",
      title: "Mean and spread",
    });
    return createRecord({ t, ...computeMoments(y, S) }, { figure });
  }
  if (w && magnitude?.cols === w.data.length && phase?.data.length === magnitude.data.length) {
    const curves = { w: [...w.data], magnitude, phase: () => phase };
    const [re, im] = toCartesianResponse(curves).map(transpose);
    const figure = (): Figure => drawBode([{ label, system: S, curves }]);
    return createRecord({ w: Matrix.column(w.data), ...computeMoments(new ComplexMatrix(re, im), S) }, { figure });
  }
  throw new SsmError("argument", "Y must be a result of step, impulse, initial, lsim or bode, or a matrix", "Y");
}

const chaosStats = define({
  name: "chaos_stats",
  summary: "The mean and the standard deviation of a chaos model's response. `plot` draws a band of two deviations.",
  parameters: {
    Y: required(
      { ...either(anyRecord, denseMatrix), typeDescription: "a response or a matrix" },
      "A response of S or of its reduction, or a matrix with a row for each instant and a column for each output of S.",
    ),
    S: required(chaosModel, "The chaos model."),
  },
  details: {
    t: "The times of a time response, as a column.",
    w: "The frequencies of a result of `bode`, as a column.",
    mean: "A row for each time or frequency, and a column for each channel of one member. That of `bode` is complex.",
    std: "The standard deviation, likewise.",
  },
  example: "S = chaos(a => 1 / (s + a), {1..3})\nplot chaos_stats(step(S), S)",
  run: ({ Y, S }, call) =>
    Y instanceof RecordValue ? computeResponseStatistics(Y, S, call.label("S")) : createRecord(computeMoments(Y, S)),
});

function defineDistribution(law: Distribution["law"], summary: string): Declaration {
  return define({
    name: law,
    summary,
    parameters: {
      mean: required(law === "normal" ? types.finiteNumber : types.positiveNumber, "Of the variable itself."),
      std: required(types.positiveNumber, "Its standard deviation."),
    },
    details: { mean: "As given.", std: "As given." },
    example: `chaos(k => k^2, {${law}(4, 0.5)})`,
    run: ({ mean, std }) => new Distribution(law, mean, std),
  });
}

const weights = types.refine(types.finiteVector, "positive numbers", (w) => w.length > 0 && w.every((x) => x > 0));

const fieldModes = define({
  name: "karhunen_loeve",
  summary:
    "The leading modes of a random field, as columns F: the field is its mean + F·ξ, for uncorrelated ξ of variance 1.",
  parameters: {
    C: required(types.finiteMatrix, "The covariance of the field at some points."),
    weights: required(weights, "The quadrature weight of each point, or one for all."),
    terms: required(types.positiveInteger, "How many modes to keep."),
  },
  details: {
    values: "The variance of each mode, as a descending column.",
    modes: "The modes, orthonormal in the weights, each with its first sizeable entry positive.",
    captured: "The share of the field's variance that they hold.",
  },
  example: "F = karhunen_loeve([exp(-abs(i - j)/25) for i in 1:50 for j in 1:50], 0.02, 3)\nF.captured",
  run({ C, weights, terms }) {
    const { factor, values, modes, captured } = karhunenLoeve(C, weights, terms);
    return withDetails(factor, { values: Matrix.column(values), modes, captured });
  },
});

const rotatingPlume = define({
  name: "gallery",
  summary: "A chaos model of a plume in a rotating flow on the unit square, whose diffusivity is a lognormal field.",
  parameters: {
    name: createGalleryNameParameter("rotating-plume"),
    elements: option(
      types.refine(types.positiveInteger, "a multiple of 10", (n) => n % 10 === 0),
      "Along each side. A term has (2·elements − 1)² states.",
      10,
    ),
    degree: option(
      types.nonnegativeInteger,
      "Of the chaos basis, in four normal variables. At 0 nothing is random.",
      0,
    ),
    reaction: option(types.finiteNumber, "The rate at which the plume decays.", 10),
    length: option(types.positiveNumber, "The correlation length of the field.", 0.5),
  },
  details: { ...BASIS_DETAILS, ...MODEL_DETAILS },
  example: 'dcgain(gallery("rotating-plume"))',
  run: createRotatingPlume,
});

export const polynomialChaos: LibraryPart = {
  group: "Uncertain parameters",
  valueTypes: [distributionValueType],
  functions: [
    ...chaos,
    defineDistribution("normal", "A normal random variable, for `chaos`."),
    defineDistribution("lognormal", "A positive random variable whose logarithm is normal, for `chaos`."),
    chaosStats,
    ...chaosGram,
    fieldModes,
    rotatingPlume,
  ],
};
