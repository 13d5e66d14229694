// Test signals for lsim, and the figures of its responses.
import type { Numeric } from "../../core/algebra/numeric";
import { findExtrema } from "../../core/algebra/reductions";
import { SsmError } from "../../core/base/errors";
import { getColumnViews } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { computeSampledStepMetrics, DEFAULT_STEP_THRESHOLDS } from "../../core/simulation/metrics/step-info";
import { define, optional, required } from "../../runtime/declaration";
import { createRange } from "../../runtime/operators";
import { asNumeric, createRecord } from "../../runtime/values";
import { finiteMatrix, finiteVector, createChoiceType, positiveNumber } from "../parameters";
import { defineWithOutputs } from "../systems/conversions";
import { increasingTimes } from "./parameters";
import { settlingBand, toSampleColumns } from "./step-info";

const waveform = createChoiceType({
  sine: "A sine of amplitude 1.",
  sin: 'The same as "sine".',
  square: "0 for the first half of each period, and then 1.",
  pulse: "1 at the first sample of each period, and otherwise 0.",
});

export const gensig = defineWithOutputs({
  name: "gensig",
  summary: "A periodic input for `lsim`.",
  parameters: {
    type: required(waveform, "The waveform."),
    period: required(positiveNumber, "In seconds."),
    t_final: optional(positiveNumber, "The duration; five periods by default."),
    dt: optional(positiveNumber, "The spacing of the samples; period/64 by default."),
  },
  details: { u: "The signal, as a column.", t: "The times, as a column." },
  example: '[u, t] = gensig("square", 2)\nlsim(1 / (s + 1), u, t)',
  run: ({ type, period, t_final = 5 * period, dt = period / 64 }) => {
    const t = Matrix.wrapColumn((asNumeric(createRange(0, dt, t_final)) as Matrix).data);
    const u = t.map((time) => {
      if (type === "sine" || type === "sin") return Math.sin((2 * Math.PI * time) / period);
      // The offset puts a sample that is on an edge, up to rounding, after that edge.
      const phase = (time + 1e-9 * dt) % period;
      return Number(type === "square" ? phase >= period / 2 : phase < dt);
    });
    return { u, t };
  },
});

export const lsiminfo = define({
  name: "lsiminfo",
  summary: "The settling time and the extremes of a recorded response, with one row for each output.",
  parameters: {
    y: required(finiteMatrix, "One row per time."),
    t: required(increasingTimes, "The times."),
    final: optional(finiteVector, "The final value of each output, or one for all. By default it is the last sample."),
    settling_band: settlingBand,
  },
  details: {
    settling_time: "As in `stepinfo`: the band is relative to the final value.",
    transient_time: "The same with a band relative to the largest distance from the final value.",
    min: "The least sample.",
    min_time: "When it first occurs.",
    max: "The greatest sample.",
    max_time: "When it first occurs.",
  },
  example: "lsiminfo([0 0.8 1.2 1 1], 0:4).max_time",
  run: ({ y, t, final, settling_band: band }) => {
    const samples = toSampleColumns(y, t, true);
    if (final && final.length !== 1 && final.length !== samples.cols)
      throw new SsmError("shape", `final has ${final.length} entries, but y has ${samples.cols} outputs`, "final");
    const columns = getColumnViews(samples);
    const getFinal = (j: number): number => final?.[final.length === 1 ? 0 : j] ?? columns[j][t.length - 1];
    const computeSettlingTimes = (getOffset: (j: number) => number): Matrix =>
      Matrix.column(
        columns.map((column, j) => {
          const shifted = column.map((value) => value - getOffset(j));
          return computeSampledStepMetrics(t, shifted, { ...DEFAULT_STEP_THRESHOLDS, band }, getFinal(j) - getOffset(j))
            .settlingTime;
        }),
      );
    const [minima, maxima] = ([-1, 1] as const).map((sign) => findExtrema(samples, sign, 1));
    const toColumn = (row: Numeric): Matrix => Matrix.wrapColumn((row as Matrix).data);
    return createRecord(
      {
        transient_time: () => computeSettlingTimes(getFinal),
        settling_time: () => computeSettlingTimes(() => 0),
        min: toColumn(minima.values),
        min_time: toColumn(minima.index()).map((index) => t[index - 1]),
        max: toColumn(maxima.values),
        max_time: toColumn(maxima.index()).map((index) => t[index - 1]),
      },
      {
        aliases: {
          TransientTime: "transient_time",
          SettlingTime: "settling_time",
          Min: "min",
          MinTime: "min_time",
          Max: "max",
          MaxTime: "max_time",
        },
      },
    );
  },
});
