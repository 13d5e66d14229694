// Describing functions, and the limit cycles that they predict on a Nyquist plot.
import type { Figure, Guide, Series } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import {
  computeDescribingFunction,
  predictLimitCycles,
  type HarmonicBalance,
} from "../../core/nonlinear/harmonic-balance";
import { formatChannels, isSiso } from "../../core/systems/signals";
import { define, optional, required } from "../../runtime/declaration";
import { getFrequencyModel } from "../../runtime/system-type";
import { createRecord, Mask } from "../../runtime/values";
import { withNote } from "../figures/layout";
import { drawNyquist, extendToLimits } from "../figures/loop-curves";
import { finiteVector, positiveNumber, refine } from "../parameters";
import { computeNyquistItems } from "../responses/frequency";
import { systemWithCapabilities } from "../systems/parameters";
import { nonlinearSystem } from "./parameters";
import * as z from "../../core/base/complex";

const block = required(nonlinearSystem, "A block with one channel, or a SISO model without states.");

/** −1/N is drawn to this multiple of the farthest limit cycle, or of 1. */
const LOCUS_EXTENT = 4;

function addLocus(figure: Figure, label: string, { locus, locusParameter, cycles }: HarmonicBalance): Figure {
  const nearest = locus.reduce((size, { point }) => Math.min(size, z.abs(point)), Infinity);
  const radius = LOCUS_EXTENT * Math.max(1, nearest, ...cycles.map(({ point }) => z.abs(point)));
  const displayed = locus.filter(({ point }) => z.abs(point) <= radius);
  const series: Series = {
    name: `−1/N of ${label}`,
    style: "line",
    x: displayed.map(({ point }) => point.re),
    y: displayed.map(({ point }) => point.im),
    parameter: { label: locusParameter, values: displayed.map(({ parameter }) => parameter) },
  };
  const descriptions = cycles.map(
    ({ amplitude, frequency }) => `${formatNumber(amplitude, 3)} at ${formatNumber(frequency, 3)} rad/s`,
  );
  const guides = cycles.map(({ point }, k): Guide => ({
    type: "point",
    x: point.re,
    y: point.im,
    label: descriptions[k],
  }));
  const [[chart]] = figure.charts;
  const list = cycles
    .map(({ isStable }, k) => `amplitude ${descriptions[k]} (${isStable ? "stable" : "unstable"})`)
    .join("; ");
  return withNote(
    {
      ...figure,
      charts: [[{ ...chart, series: [...chart.series, series], guides: [...(chart.guides ?? []), ...guides] }]],
    },
    cycles.length > 0 ? `Predicted limit cycles: ${list}.` : "No limit cycle is predicted.",
  );
}

export const describingFunctions = [
  define({
    name: "describing_function",
    summary: "The complex gain N of a block for a sine: the first harmonic of its output, divided by its input.",
    parameters: {
      block,
      amplitude: required(
        refine(finiteVector, "a positive number, or a vector of them", (v) => v.every((a) => a > 0)),
        "That of the input. A vector gives a row.",
      ),
      w: optional(positiveNumber, "The frequency in rad/s, which only a rate limiter needs."),
    },
    example: "describing_function(saturation(-1, 1), 2)",
    run(args) {
      const gains = args.amplitude.map((amplitude) => computeDescribingFunction(args.block, amplitude, args.w));
      return new ComplexMatrix(Matrix.row(gains.map(({ re }) => re)), Matrix.row(gains.map(({ im }) => im)));
    },
  }),
  define({
    name: "nyquist",
    summary:
      "The Nyquist plot of G with −1/N of a block. Where they cross, `feedback(G*block, 1)` is predicted to have a limit cycle.",
    parameters: { G: required(systemWithCapabilities, "The linear part of the loop, SISO."), block },
    details: {
      amplitude: "The amplitude of each limit cycle at the block's input, as a row.",
      frequency: "The frequency of each, in rad/s.",
      stable: "Whether each attracts nearby amplitudes, by Loeb's criterion.",
    },
    example: "nyquist(1/(s + 1)^3, relay(1)).amplitude",
    run({ G, block: nonlinearity }, call) {
      if (!isSiso(G)) throw new SsmError("shape", `G must be SISO, but has ${formatChannels(G)}`, "G");
      const balance = predictLimitCycles(getFrequencyModel(G), nonlinearity);
      const { cycles } = balance;
      const drawLoop = (): Figure =>
        drawNyquist(computeNyquistItems([{ label: call.label("G"), system: G }]).map(extendToLimits));
      return createRecord(
        {
          amplitude: Matrix.row(cycles.map(({ amplitude }) => amplitude)),
          frequency: Matrix.row(cycles.map(({ frequency }) => frequency)),
          stable: Mask.of(Matrix.row(cycles.map(({ isStable }) => Number(isStable)))),
        },
        { figure: () => addLocus(drawLoop(), call.label("block"), balance) },
      );
    },
  }),
];
