// Means and standard deviations from chaos coefficients.
import { throwIfCancelled } from "../../base/execution-context";
import { memoize } from "../../base/memo";
import { Random } from "../../base/random";
import { selectColumns, selectRows } from "../../dense/blocks";
import { combineLinearly, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { vectorNorm } from "../../dense/norms";
import { times } from "../../dense/product";
import { DEGREES_PER_RADIAN, type BodeCurves } from "../../frequency/curves";
import { range } from "../../systems/wiring";
import type { BodeEnvelope, Envelope } from "../envelope";
import { computeGaussRule, type ChaosBasis } from "./basis";
import type { ChaosSystem } from "./system";

/** A band reaches this many standard deviations to each side of the mean. */
const BAND_WIDTH = 2;

export const createDeviationBand = (mean: Matrix, std: Matrix): Envelope => ({
  lower: combineLinearly(1, mean, -BAND_WIDTH, std),
  upper: combineLinearly(1, mean, BAND_WIDTH, std),
});

/** √Σ|yᵢ|² over all coefficients but the first, entry by entry. A complex one comes as its two parts, each in a list. */
export function computeChaosDeviation(...parts: (readonly Matrix[])[]): Matrix {
  const [{ rows, cols }] = parts[0];
  const others = parts.flatMap((coefficients) => coefficients.slice(1));
  return Matrix.build(rows, cols, (i, j) => vectorNorm(others.map((M) => M.get(i, j))));
}

/** Which of the channels of S belong to a term, the output changing fastest. */
function getTermChannels(S: ChaosSystem, term: number, channels: number): number[] {
  const { outputs } = S.signals;
  return range(0, channels).filter((channel) => Math.floor((channel % S.outputs) / outputs) === term);
}

/** The coefficient of each term, from a column for each output of S, or for each channel. */
export const extractCoefficients = (Y: Matrix, S: ChaosSystem): Matrix[] =>
  S.basis.indices.map((_, term) => selectColumns(Y, getTermChannels(S, term, Y.cols)));

export function computeChaosMoments(Y: Matrix, S: ChaosSystem): { mean: Matrix; std: Matrix } {
  const coefficients = extractCoefficients(Y, S);
  return { mean: coefficients[0], std: computeChaosDeviation(coefficients) };
}

const MAX_POINTS = 1024;

/** The terms at the nodes of the Gauss rule, a row for each, or at a seeded sample where those are too many. */
const getSamplePoints = memoize((basis: ChaosBasis): { weights: number[]; terms: Matrix } => {
  const { variables, points } = basis;
  const random = new Random(1);
  const samplePoint = (): { germs: number[]; weight: number } => ({
    germs: variables.map(({ germ }) => (germ === "normal" ? random.normal() : 2 * random.uniform() - 1)),
    weight: 1 / MAX_POINTS,
  });
  const nodes =
    points ** variables.length > MAX_POINTS
      ? Array.from({ length: MAX_POINTS }, samplePoint)
      : variables.reduce(
          (earlier, { germ }) =>
            computeGaussRule(germ, points).flatMap(({ node, weight }) =>
              earlier.map((point) => ({ germs: [...point.germs, node], weight: weight * point.weight })),
            ),
          [{ germs: [] as number[], weight: 1 }],
        );
  return {
    weights: nodes.map(({ weight }) => weight),
    terms: Matrix.fromRows(nodes.map(({ germs }) => basis.at(germs))),
  };
});

/** The real and imaginary parts, with a row for each channel. */
export function toCartesianResponse({ magnitude, phase }: BodeCurves): [Matrix, Matrix] {
  const angles = phase();
  const part = (project: (angle: number) => number): Matrix =>
    Matrix.build(magnitude.rows, magnitude.cols, (i, j) =>
      magnitude.get(i, j) === 0 ? 0 : magnitude.get(i, j) * project(angles.get(i, j) / DEGREES_PER_RADIAN),
    );
  return [part(Math.cos), part(Math.sin)];
}

function computeWeightedMoments(values: Float64Array, weights: readonly number[]): [mean: number, std: number] {
  const mean = values.reduce((sum, value, k) => sum + weights[k] * value, 0);
  return [mean, Math.sqrt(values.reduce((sum, value, k) => sum + weights[k] * (value - mean) ** 2, 0))];
}

/**
 * The mean of the gain in dB and of the phase, each with its band, from the Bode curves of the coefficients. Neither is
 * linear in those, so the expansion is evaluated at points. Each phase is taken nearest that of the mean response.
 */
export function computeBodeStatistics(S: ChaosSystem, curves: BodeCurves): { curves: BodeCurves; band: BodeEnvelope } {
  const { weights, terms } = getSamplePoints(S.basis);
  const [parts, { w }, { outputs, inputs }] = [toCartesianResponse(curves), curves, S.signals];
  const [logGain, logSpread, phase, phaseSpread] = range(0, 4).map(() => new Matrix(outputs * inputs, w.length));
  const firstRows = getTermChannels(S, 0, S.outputs * inputs);
  const meanPhase = transpose(selectRows(curves.phase(), firstRows));
  firstRows.forEach((first, channel) => {
    throwIfCancelled();
    const rows = S.basis.indices.map((_, term) => first + term * outputs);
    const [re, im] = parts.map((part) => times(terms, selectRows(part, rows)));
    meanPhase.getColumnView(channel).forEach((center, k) => {
      const [x, y, index] = [re.getColumnView(k), im.getColumnView(k), channel + k * phase.rows];
      const unwrapPhase = (angle: number): number => angle - 360 * Math.round((angle - center) / 360);
      const gains = x.map((_, n) => Math.log(Math.hypot(x[n], y[n])));
      const angles = x.map((_, n) => unwrapPhase(DEGREES_PER_RADIAN * Math.atan2(y[n], x[n])));
      [logGain.data[index], logSpread.data[index]] = computeWeightedMoments(gains, weights);
      [phase.data[index], phaseSpread.data[index]] = computeWeightedMoments(angles, weights);
    });
  });
  const { lower, upper } = createDeviationBand(logGain, logSpread);
  return {
    curves: { w, magnitude: logGain.map(Math.exp), phase: () => phase },
    band: {
      magnitude: { lower: lower.map(Math.exp), upper: upper.map(Math.exp) },
      phase: createDeviationBand(phase, phaseSpread),
    },
  };
}
