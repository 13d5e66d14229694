// Figures of measured data, and of models against them.
import type { Chart, Figure, Series } from "../../../protocol/figure";
import { formatNumber } from "../../core/base/format";
import { getChannelName, getChannelRecords, type IdentificationData } from "../../core/identification/data";
import type { CorrelationTest, ResidualAnalysis } from "../../core/identification/residuals";
import type { SpectralEstimate } from "../../core/identification/spectral";
import type { Prediction } from "../../core/identification/validation";
import { range } from "../../core/systems/wiring";
import { createBodeFigure } from "../figures/bode";
import { decimateMinMax, FREQUENCY_AXIS, toPlotValues } from "../figures/layout";

const MAX_POINT_COUNT = 4000;
const MAX_CHANNEL_COUNT = 6;

/** One channel against time. Experiments that overlap in time are drawn one after another, with a gap between them. */
function createRecordSeries(
  data: IdentificationData,
  name: string,
  records: readonly Float64Array[],
  style: Series["style"],
): Series {
  let endTime = -Infinity;
  const parts = records.map((record, index) => {
    const startTime = Math.max(data.experiments[index].startTime, endTime);
    endTime = startTime + record.length * data.dt;
    const rows = decimateMinMax(record, Math.max(8, Math.floor((MAX_POINT_COUNT * record.length) / data.sampleCount)));
    return { x: [...rows.map((k) => startTime + k * data.dt), endTime], y: [...rows.map((k) => record[k]), NaN] };
  });
  const join = (axis: "x" | "y"): Series["x"] => toPlotValues(parts.flatMap((part) => part[axis]).slice(0, -1));
  return { name, style, x: join("x"), y: join("y") };
}

const createTimeChart = (label: string, series: readonly Series[]): Chart[] => [
  { x: { label: "Time", unit: "s" }, y: { label }, series },
];

const listDisplayedChannels = (count: number): number[] => range(0, Math.min(count, MAX_CHANNEL_COUNT));

const getOmissionNote = (...counts: number[]): Pick<Figure, "note"> =>
  Math.max(...counts) > MAX_CHANNEL_COUNT
    ? { note: `Only the first ${MAX_CHANNEL_COUNT} channels are shown. Index the data to see others.` }
    : {};

/** The outputs above the inputs. */
export function createDataFigure(data: IdentificationData, label: string): Figure {
  const charts = (["outputs", "inputs"] as const).flatMap((side) =>
    listDisplayedChannels(data[side]).map((index) => {
      const style = side === "inputs" && data.intersample === "zoh" ? "stairs" : "line";
      const records = getChannelRecords(data, side === "inputs" ? "u" : "y", index);
      return createTimeChart(getChannelName(data, side, index), [createRecordSeries(data, label, records, style)]);
    }),
  );
  return { kind: "iddata", title: "Measured data", charts, ...getOmissionNote(data.outputs, data.inputs) };
}

export interface ValidatedModel {
  readonly label: string;
  readonly prediction: Prediction;
  readonly fits: readonly number[];
}

/** The measurement and each model's output, labelled with its fits. */
export function createValidationFigure(
  data: IdentificationData,
  label: string,
  models: readonly ValidatedModel[],
  horizon: number,
): Figure {
  const charts = listDisplayedChannels(data.outputs).map((i) => {
    const measured = createRecordSeries(data, label, getChannelRecords(data, "y", i), "line");
    const predicted = models.map(({ label: name, prediction, fits }) =>
      createRecordSeries(
        data,
        `${name}: ${fits.map((fit) => `${formatNumber(fit, 3)} %`).join(", ")}`,
        prediction.outputs.map((outputs) => outputs[i]),
        "line",
      ),
    );
    const [chart] = createTimeChart(getChannelName(data, "outputs", i), [{ ...measured, faint: true }, ...predicted]);
    if (models.every(({ fits }) => fits[i] > -1000)) return [chart];
    // A diverging model must not flatten the measurement.
    const values = measured.y.filter((value) => value !== null);
    const [min, max] = [Math.min(...values), Math.max(...values)];
    return [{ ...chart, y: { ...chart.y, min: 2 * min - max, max: 2 * max - min } }];
  });
  const title = horizon < Infinity ? `Measured and ${horizon}-step predicted output` : "Measured and simulated output";
  return { kind: "validate", title, charts, ...getOmissionNote(data.outputs) };
}

/** A row per output: its autocorrelation, then its correlation with each input. */
export function createResidualFigure(data: IdentificationData, name: string, analysis: ResidualAnalysis): Figure {
  const createChart = (title: string, { correlations, bound }: CorrelationTest): Chart => ({
    title,
    x: { label: "Lag" },
    y: { label: "Correlation" },
    series: [{ name, style: "points", x: [...correlations.keys()], y: correlations }],
    guides: [
      { type: "horizontal", y: bound, label: "99 %" },
      { type: "horizontal", y: -bound },
    ],
  });
  const charts = listDisplayedChannels(data.outputs).map((i) => [
    createChart(`Residuals of ${getChannelName(data, "outputs", i)}`, analysis.autocorrelations[i]),
    ...listDisplayedChannels(data.inputs).map((j) =>
      createChart(`With past ${getChannelName(data, "inputs", j)}`, analysis.crossCorrelations[i + j * data.outputs]),
    ),
  ]);
  return { kind: "resid", title: "Residual correlations", charts, ...getOmissionNote(data.outputs, data.inputs) };
}

/** The Bode plot, with the coherence below the phase of each output. */
export function createCoherenceFigure(label: string, { system, coherence }: SpectralEstimate): Figure {
  const bode = createBodeFigure([{ label, system }], { frequencies: { w: system.w } });
  const charts = bode.charts.flatMap((row, index) => {
    if (index % 2 === 0) return [row];
    const series: Series = {
      name: label,
      style: "line",
      x: system.w,
      y: system.w.map((_, k) => coherence.get(index >> 1, k)),
    };
    return [
      row,
      row.map((): Chart => ({ x: FREQUENCY_AXIS, y: { label: "Coherence", min: 0, max: 1 }, series: [series] })),
    ];
  });
  return { ...bode, kind: "tfestimate", title: "Estimated frequency response", charts };
}
