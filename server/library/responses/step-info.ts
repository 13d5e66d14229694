import type { Figure } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatSize } from "../../core/base/format";
import { transpose } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import type { ResponseSegment } from "../../core/simulation/dense-output";
import {
  computeSampledStepMetrics,
  DEFAULT_STEP_THRESHOLDS,
  measureStepCurve,
  type StepMetrics,
  type StepThresholds,
} from "../../core/simulation/metrics/step-info";
import { define, option, optional, required, type Call } from "../../runtime/declaration";
import { getCapability } from "../../runtime/system-type";
import {
  createRecord,
  getMainValue,
  getPresentation,
  RecordValue,
  type Details,
  type DetailSource,
  type Presentation,
  type Value,
} from "../../runtime/values";
import { createStepFigure } from "../figures/time";
import {
  anyRecord,
  defineParameterType,
  finiteMatrix,
  finiteNumber,
  finiteVector,
  positiveNumber,
  refine,
} from "../parameters";
import { systemWithCapabilities } from "../systems/parameters";
import { increasingTimes } from "./parameters";

const DETAILS = {
  rise_time: "The time from 10 % to 90 % of the final value.",
  settling_time:
    "The time after which it stays within 2 % of the final value, or of the peak when the final value is 0.",
  overshoot: "How far it passes the final value, in percent of that value.",
  undershoot: "How far it goes the wrong way, in percent of the final value.",
  peak: "The largest absolute value.",
  peak_time: "When the peak is reached: `Inf` if the response only approaches its final value.",
  final: "The final value.",
};

const ALIASES = {
  RiseTime: "rise_time",
  SettlingTime: "settling_time",
  Overshoot: "overshoot",
  Undershoot: "undershoot",
  Peak: "peak",
  PeakTime: "peak_time",
};

export const settlingBand = option(
  refine(positiveNumber, "a fraction between 0 and 1, such as 0.05", (band) => band < 1),
  "The band for `settling_time`, as a fraction.",
  DEFAULT_STEP_THRESHOLDS.band,
);

const LIMITS = {
  settling_band: settlingBand,
  rise_limits: option(
    refine(
      finiteVector,
      "two rising fractions from 0 to 1, such as [0.05 0.95]",
      (v) => v.length === 2 && v[0] >= 0 && v[0] < v[1] && v[1] <= 1,
    ),
    "The fractions of the final value between which `rise_time` is measured.",
    [...DEFAULT_STEP_THRESHOLDS.rise],
  ),
};

function toFields(figures: readonly StepMetrics[], rows: number): DetailSource {
  const of = (name: Exclude<keyof StepMetrics, "samples">): Matrix =>
    new Matrix(
      rows,
      figures.length / rows,
      Float64Array.from(figures, (channel) => channel[name]),
    );
  return {
    rise_time: of("riseTime"),
    settling_time: of("settlingTime"),
    overshoot: of("overshoot"),
    undershoot: of("undershoot"),
    peak: of("peak"),
    peak_time: of("peakTime"),
    final: of("final"),
  };
}

/** A simulation that also knows its outputs between the times it reports. */
export class SmoothResponse extends RecordValue {
  /** @param accuracy Relative to the largest value. */
  constructor(
    details: Details,
    presentation: Presentation,
    readonly getSegments: (column: number) => readonly ResponseSegment[] | undefined,
    readonly accuracy: number,
  ) {
    super(details, presentation);
  }
}

interface SampleOptions {
  readonly settling_band: number;
  readonly rise_limits: readonly number[];
  readonly final?: number;
}

interface Samples {
  readonly y: Matrix;
  readonly t: readonly number[];
  readonly smooth?: SmoothResponse;
}

/** @param allowsRow Whether a row is the samples of one output. */
export function toSampleColumns(y: Matrix, t: readonly number[], allowsRow: boolean): Matrix {
  const columns = y.rows === 1 && allowsRow ? transpose(y) : y;
  if (columns.rows !== t.length || t.length < 2) {
    const problem = `y needs a row for each time, and two at least, but is ${formatSize(y)} for ${formatCount(t.length, "time")}`;
    throw new SsmError("shape", problem, "y");
  }
  return columns;
}

function measureSamples({ y, t, smooth }: Samples, options: SampleOptions, call: Call): Value {
  const { settling_band: band, rise_limits: rise, final } = options;
  const limits = { band, rise: [rise[0], rise[1]], isContinuous: call.prefersContinuous } as const;
  const columns = toSampleColumns(y, t, !smooth);
  const ofColumn = (_: unknown, j: number): StepMetrics => {
    const segments = smooth?.getSegments(j);
    if (!smooth || !segments) return computeSampledStepMetrics(t, columns.getColumnView(j), limits, final);
    const curve = { segments: () => segments, discrete: false, noise: smooth.accuracy, decayTime: Infinity };
    return measureStepCurve({ ...curve, final: final ?? columns.get(t.length - 1, j) }, limits);
  };
  return createRecord(toFields(Array.from({ length: columns.cols }, ofColumn), 1), { aliases: ALIASES });
}

const response = defineParameterType("a response with t and y", (provided, valueWithDetails) => {
  const main = getPresentation(valueWithDetails).response ?? provided;
  const [t, y] = ["t", "y"].map((name) => anyRecord.read(main, main)?.details.get(name)?.());
  const [times, values] = [t && increasingTimes.read(getMainValue(t), t), y && finiteMatrix.read(getMainValue(y), y)];
  return times && values
    ? { t: times, y: values, smooth: main instanceof SmoothResponse ? main : undefined }
    : undefined;
});

const final = optional(finiteNumber, "The final value. By default it is the last sample.");

/** The metrics of each channel behind a result for a system, which the tuner linearizes. */
export const recordedStepMetrics = new WeakMap<RecordValue, readonly StepMetrics[]>();

export const stepinfo = [
  define({
    name: "stepinfo",
    summary:
      "Rise time, settling time, overshoot and peak of the step response. They are solved for, so they depend on no " +
      "grid. For a MIMO system each is an outputs × inputs matrix.",
    parameters: { G: required(systemWithCapabilities, "A stable system."), ...LIMITS },
    details: DETAILS,
    example: "stepinfo(4 / (s^2 + 1.2*s + 4)).overshoot",
    run({ G, settling_band: band, rise_limits: [from, to] }, call) {
      const thresholds: StepThresholds = { band, rise: [from, to], isContinuous: call.prefersContinuous };
      const metrics = getCapability(G, "timeResponse").computeStepMetrics(thresholds);
      const figure = (): Figure => createStepFigure([{ label: call.label("G"), system: G }]);
      const record = createRecord(toFields(metrics, G.outputs), { aliases: ALIASES, figure });
      recordedStepMetrics.set(record, metrics);
      return record;
    },
  }),
  define({
    name: "stepinfo",
    summary:
      "The same figures of a simulated response, with straight lines between its samples. That of a nonlinear model is followed along the integrator's own steps, so the figures depend on no grid.",
    parameters: { response: required(response, "A result of `step` or `lsim`."), final, ...LIMITS },
    details: DETAILS,
    example: "stepinfo(step(1 / (s + 1), 20)).rise_time",
    run: (args, call) => measureSamples(args.response, args, call),
  }),
  define({
    name: "stepinfo",
    summary: "The same figures of recorded samples.",
    parameters: {
      y: required(finiteMatrix, "One row per time."),
      t: required(increasingTimes, "The times."),
      final,
      ...LIMITS,
    },
    details: DETAILS,
    example: "stepinfo([0 0.8 1.2 1 1], 0:4).overshoot",
    run: (args, call) => measureSamples(args, args, call),
  }),
];
