// The value type of measured data, and the parameter type that takes it.
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { vstack } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { IdentificationData, selectChannels, selectSamples } from "../../core/identification/data";
import { formatChannels } from "../../core/systems/signals";
import { required } from "../../runtime/declaration";
import { ALL, resolveSubscript, type Subscript } from "../../runtime/subscripts";
import { toJsonNumber, type Json, type ValueType } from "../../runtime/value-type";
import { createList, toDetails } from "../../runtime/values";
import { defineParameterType } from "../parameters";
import { getNameDetails, getSignalNames, resolveChannelIndices } from "../systems/system-type";
import { createDataFigure } from "./figures";

export const identificationData = defineParameterType("measured data, as iddata(y, u, dt) gives", (main) =>
  main instanceof IdentificationData ? main : undefined,
);

export const dataParameter = required(identificationData, "The measurements, from `iddata`.");

const stackSamples = ({ experiments }: IdentificationData, side: "y" | "u"): Matrix =>
  vstack(...experiments.map((experiment) => experiment[side]));

const stackTimes = ({ experiments, dt }: IdentificationData): Matrix =>
  vstack(...experiments.map(({ y, startTime }) => Matrix.build(y.rows, 1, (k) => startTime + k * dt)));

function indexData(data: IdentificationData, subscripts: readonly Subscript[]): IdentificationData {
  if (subscripts.length > 3) throw new SsmError("argument", "data are indexed as data(samples, outputs, inputs)");
  const [samples, outputs = ALL, inputs = ALL] = subscripts;
  const selected = samples === ALL ? data : selectSamples(data, resolveSubscript(samples, data.sampleCount, "sample"));
  return subscripts.length === 1
    ? selected
    : selectChannels(selected, ...resolveChannelIndices(data, [outputs, inputs]));
}

const toJsonRows = (samples: Matrix): Json => samples.toRows().map((row) => row.map(toJsonNumber));

export const dataValueType: ValueType<IdentificationData> = {
  names: ["iddata"],
  typeDescription: () => "measured data",
  summary(data) {
    const experiments = data.experiments.length > 1 ? ` in ${data.experiments.length} experiments` : "";
    return `${formatCount(data.sampleCount, "sample")}${experiments} of ${formatChannels(data)}, dt = ${formatNumber(data.dt)}`;
  },
  json: (data) => ({
    type: "iddata",
    dt: data.dt,
    intersample: data.intersample,
    ...getSignalNames(data),
    experiments: data.experiments.map(({ y, u, startTime }) => ({
      start_time: startTime,
      y: toJsonRows(y),
      u: toJsonRows(u),
    })),
  }),
  hint: (_, label) => `estimate a model with ssest(${label}), or compare one with the data by validate(${label}, G)`,
  size: ({ sampleCount, outputs, inputs }) => ({ rows: sampleCount, cols: outputs + inputs }),
  details: (data) =>
    toDetails({
      y: () => stackSamples(data, "y"),
      u: () => stackSamples(data, "u"),
      t: () => stackTimes(data),
      dt: data.dt,
      intersample: data.intersample,
      experiments: () => createList(data.experiments.map((experiment) => data.withExperiments([experiment]))),
      ...getNameDetails(data),
    }),
  signals: getSignalNames,
  figures: (data, label) => [createDataFigure(data, label)],
  index: indexData,
};

/** The first lines of the examples: a first-order system with output noise. */
export const EXAMPLE_DATA =
  "u = idinput(300, band=[0 0.25])\n" + "data = iddata(lsim(c2d(2 / (s + 1), 0.1), u).y + 0.02*randn(300, 1), u, 0.1)";
