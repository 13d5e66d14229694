// The stability of the loops that were closed around frd data, by the generalized Nyquist criterion. Measured data
// are taken to have no unstable pole, and to follow their asymptote below their lowest frequency. Models are exact.
import { mapChannels } from "../analysis/channels";
import { findNonStableSystemPoles } from "../analysis/poles";
import { isStable } from "../analysis/stability";
import { memoize } from "../base/memo";
import { ComplexMatrix } from "../dense/matrix";
import { FrequencyData, getOrigin, type DataConnection } from "../systems/frequency-data";
import { isFrequencyData, isLargeSparse, type LinearSystem } from "../systems/linear-system";
import { hasDelayedLoop } from "../systems/realize";
import { createUnstablePoleError, findUnstablePoleEvidence, getBodeSamples, type BodeSamples } from "./data-stability";
import { countUnstablePoles } from "./delay-stability";
import { computeFrequencyResponse } from "./response";
import { wrapAngle } from "./sweep";
import * as z from "../base/complex";
import { computeReturnDifference } from "./core-response";

export interface DataStability {
  readonly isStable: boolean;
  /** If unstable: a positive measure of how far, which falls as the gain nears a value that stabilizes. */
  readonly excess: number;
}

/** A system's response below the frequencies of the data, and its unstable poles. */
interface Extension {
  readonly response: readonly ComplexMatrix[];
  /** NaN if the data cannot tell. */
  readonly unstablePoleCount: number;
  readonly excess: number;
}

/** The frequencies below the data, relative to the lowest. They show a slow unstable pole, as from a negative ki. */
const EXTENSION_RATIOS = Array.from({ length: 30 }, (_, k) => 10 ** ((k - 30) / 3));
/** In radians. A larger phase step at a peak of the gain is a resonance between two samples, which lags. */
const MAX_RESOLVED_PHASE_STEP = 2.4;

/** Whether `data` result from closing a loop. */
export function hasClosedLoop(data: FrequencyData): boolean {
  const origin = getOrigin(data);
  return "parts" in origin && (origin.getLoopGain !== undefined || origin.parts.some(hasClosedLoop));
}

/**
 * Tests `data` for unstable poles. A loop whose gain is still 1 or more where the data end does not count as stable.
 * @throws SsmError if measured data show an unstable pole, since the criterion needs their number.
 */
export const getDataStability = memoize((data: FrequencyData): DataStability => {
  const lowFrequencies = EXTENSION_RATIOS.map((ratio) => ratio * (data.w.find((w) => w > 0) ?? 1));
  const extensions = new Map<object, Extension>();
  const extend = (part: FrequencyData): Extension => {
    const origin = getOrigin(part);
    const extension =
      extensions.get(origin) ??
      ("parts" in origin
        ? extendConnection(origin, origin.parts.map(extend), lowFrequencies)
        : isFrequencyData(origin)
          ? extendMeasuredData(origin, lowFrequencies)
          : extendModel(origin, lowFrequencies));
    extensions.set(origin, extension);
    return extension;
  };
  const { unstablePoleCount, excess } = extend(data);
  return { isStable: unstablePoleCount === 0, excess: excess || 1 };
});

function extendModel(model: LinearSystem, w: readonly number[]): Extension {
  const count =
    model.dt === 0 && hasDelayedLoop(model)
      ? countUnstablePoles(model)
      : isLargeSparse(model)
        ? isStable(model)
          ? 0
          : NaN
        : findNonStableSystemPoles(model).filter(({ stability }) => stability === "unstable").length;
  const unstablePoleCount = typeof count === "number" ? count : count === "integrating" ? 0 : NaN;
  return { response: computeFrequencyResponse(model, w), unstablePoleCount, excess: 0 };
}

/** For each channel, the output changing fastest. */
const getChannelSamples = memoize((data: FrequencyData): BodeSamples[] =>
  mapChannels(data, (i, j) => {
    const response = data.response.map((value) => ComplexMatrix.scalar(value.get(i, j)));
    return getBodeSamples(new FrequencyData(response, data.w, data.dt));
  }),
);

function extendMeasuredData(data: FrequencyData, w: readonly number[]): Extension {
  const channels = getChannelSamples(data);
  const leadFrequency = channels.map(findUnstablePoleEvidence).find((frequency) => frequency !== undefined);
  if (leadFrequency !== undefined) throw createUnstablePoleError(leadFrequency);
  const response = w.map((frequency) =>
    ComplexMatrix.build(data.outputs, data.inputs, (i, j) => {
      const { w: measured, logGains, asymptoticPhase, sign } = channels[i + j * data.outputs];
      if (measured.length === 0) return z.complex(0);
      const logGain = logGains[0] + ((2 * asymptoticPhase) / Math.PI) * Math.log(frequency / measured[0]);
      return z.polar(sign * Math.exp(logGain), asymptoticPhase);
    }),
  );
  return { response, unstablePoleCount: 0, excess: 0 };
}

function extendConnection(
  { parts, combine, getLoopGain }: DataConnection,
  extensions: readonly Extension[],
  lowFrequencies: readonly number[],
): Extension {
  const lowValues = lowFrequencies.map((_, k) => extensions.map(({ response }) => response[k]));
  const open = {
    response: lowValues.map(combine),
    unstablePoleCount: extensions.reduce((sum, { unstablePoleCount }) => sum + unstablePoleCount, 0),
    excess: Math.max(0, ...extensions.map(({ excess }) => excess)),
  };
  if (!getLoopGain) return open;
  const [{ w, dt }] = parts;
  const values = [...w.keys()].filter((k) => w[k] > 0).map((k) => parts.map(({ response }) => response[k]));
  const differences = [...lowValues, ...values].map((sample) => computeReturnDifference(getLoopGain(sample)));
  const endGain = z.distance(differences[differences.length - 1], z.complex(1));
  const endsAtNyquist = w[w.length - 1] * dt >= Math.PI * (1 - 1e-9);
  if (!endsAtNyquist && !(endGain < 1)) return { ...open, unstablePoleCount: NaN, excess: Math.log1p(endGain) };
  // By Bode's relation the phase starts at 90° times the slope. Each zero in the right half-plane adds 180° of lag.
  const slope =
    Math.log(z.abs(differences[1]) / z.abs(differences[0])) / Math.log(lowFrequencies[1] / lowFrequencies[0]);
  const endPhase = endsAtNyquist ? 0 : z.angle(differences[differences.length - 1]);
  const halfTurnCount = Math.round((endPhase - computePhaseChange(differences)) / Math.PI - slope / 2);
  const excess = Math.max(open.excess, Math.log1p(findCriticalDistance(differences)));
  return { ...open, unstablePoleCount: open.unstablePoleCount + halfTurnCount, excess };
}

function computePhaseChange(values: readonly z.Complex[]): number {
  let change = 0;
  for (let k = 1; k < values.length; k++) {
    const step = wrapAngle(z.angle(values[k]) - z.angle(values[k - 1]));
    const getGain = (index: number): number => z.abs(values[Math.max(0, Math.min(values.length - 1, index))]);
    const isResonance =
      step > MAX_RESOLVED_PHASE_STEP && getGain(k - 1) > getGain(k - 2) && getGain(k) > getGain(k + 1);
    change += isResonance ? step - 2 * Math.PI : step;
  }
  return change;
}

/** The distance from 0 of the nearest point at which the curve crosses the negative real axis, or else of any point. */
function findCriticalDistance(values: readonly z.Complex[]): number {
  const distances = values.slice(1).flatMap((to, k) => {
    const from = values[k];
    const crossing = from.re + (from.im / (from.im - to.im)) * (to.re - from.re);
    return from.im > 0 !== to.im > 0 && crossing < 0 ? -crossing : [];
  });
  return (distances.length > 0 ? distances : values.map(z.abs)).reduce((min, distance) => Math.min(min, distance));
}
