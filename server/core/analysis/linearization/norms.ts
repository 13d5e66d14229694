// First-order models of the H∞ and H2 norms.
import * as z from "../../base/complex";
import { negate } from "../../dense/entrywise";
import type { Complex } from "../../base/complex";
import { hstack } from "../../dense/blocks";
import { scale } from "../../dense/entrywise";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { multiplyComplex, times, timesTranspose } from "../../dense/product";
import { complexColumnDot } from "../../dense/spectrum";
import { complexSvd } from "../../dense/svd";
import { getFrequencyFeatures } from "../../frequency/break-frequencies";
import { evaluateRealization } from "../../frequency/evaluators";
import { findLocalMaxima } from "../../frequency/local-maxima";
import { computeFrequencyResponse, toComplexFrequency } from "../../frequency/response";
import { createInitialGrid, type GridResolution } from "../../frequency/sweep";
import { hasDelay, isFrequencyData, isLargeSparse, type LinearSystem } from "../../systems/linear-system";
import { toDualSystem, type Realization } from "../../systems/realization";
import { isSiso } from "../../systems/signals";
import { toContinuousPole } from "../boundary";
import { getGramianFactors } from "../gramians";
import { computeLargestGain, type Peak } from "../peak-gain";
import { computePoles } from "../poles";
import {
  asDenseRealization,
  asNearbyRealization,
  predictChange,
  type Gradient,
  type Linearization,
} from "./dense-form";

/** Stands for a peak at infinite frequency, in rad/s. */
const HIGH_FREQUENCY = 1e12;
/** A gain below this fraction of the norm is unlikely to become the largest within one step. */
const MIN_ACTIVE_FRACTION = 0.8;
const MAX_PEAK_COUNT = 8;
const PEAK_RESOLUTION: GridResolution = { step: 0.3, closest: 1e-3 };

/** Re(uᴴ·G(jw)·v) for unit vectors u and v. It is a smooth lower bound of the H∞ norm of any G. */
interface DirectionalGain {
  readonly frequencyIndex: number;
  readonly u: ComplexMatrix;
  readonly v: ComplexMatrix;
  readonly gain: number;
}

/** The frequency of `peak`, and those of the other local maxima of the gain that come near it. */
function findActiveFrequencies(system: LinearSystem, peak: Peak): number[] {
  const peakFrequency = Math.min(peak.w, HIGH_FREQUENCY);
  const w = isFrequencyData(system) ? system.w : isLargeSparse(system) ? [] : createPeakGrid(system);
  if (w.length === 0) return [peakFrequency];
  const computeGains = (frequencies: readonly number[]): number[] =>
    computeFrequencyResponse(system, frequencies).map(computeLargestGain);
  const options = { maxCount: MAX_PEAK_COUNT, tolerance: 0.02, minRatio: MIN_ACTIVE_FRACTION };
  const others = findLocalMaxima((frequency) => computeGains([frequency])[0], w, computeGains(w), options)
    .filter((other) => other.gain < Infinity && Math.abs(other.w - peakFrequency) > 0.01 * peakFrequency)
    .map((other) => other.w);
  return [peakFrequency, ...others];
}

function createPeakGrid(system: LinearSystem): number[] {
  const poles = hasDelay(system)
    ? getFrequencyFeatures(system).roots
    : computePoles(system).map((pole) => toContinuousPole(pole, system.dt));
  const corners = poles.map(z.abs).filter((corner) => corner > 0 && corner < Infinity);
  const high = Math.min(Math.PI / system.dt, 5 * Math.max(...corners));
  const low = Math.min(high, ...corners) / 5;
  return corners.length > 0 ? createInitialGrid({ roots: poles, ripple: 0 }, [low, high], PEAK_RESOLUTION) : [];
}

/** The leading singular directions. Two of nearly equal gain may rotate into each other, so their mixtures follow. */
function listDirectionalGains(response: ComplexMatrix, frequencyIndex: number, minGain: number): DirectionalGain[] {
  const { U, V, values } = complexSvd(response);
  const getDirection = (weights: readonly Complex[]): DirectionalGain => {
    const mixture = ComplexMatrix.build(U.cols, 1, (k) => weights[k] ?? z.complex(0));
    const gain = weights.reduce((sum, weight, k) => sum + z.abs(weight) ** 2 * values[k], 0);
    return { frequencyIndex, u: multiplyComplex(U, mixture), v: multiplyComplex(V, mixture), gain };
  };
  const first = getDirection([z.complex(1)]);
  if (!(values[1] > minGain)) return [first];
  const mixtures = [0, 1, 2, 3].map((k) => [z.complex(Math.SQRT1_2), z.polar(Math.SQRT1_2, (k * Math.PI) / 2)]);
  return [first, ...[[z.complex(0), z.complex(1)], ...mixtures].map(getDirection)];
}

/** d(uᴴGv) = yᴴ·dA·x + yᴴ·dB·v + uᴴ·dC·x + uᴴ·dD·v, with x = (sI − A)⁻¹Bv and yᴴ = uᴴC(sI − A)⁻¹. */
function computeGainGradients(base: Realization, w: readonly number[], gains: readonly DirectionalGain[]): Gradient[] {
  const points = w.map((frequency) => toComplexFrequency(frequency, base.dt));
  const [right, left] = [base, toDualSystem(base)].map((system) =>
    evaluateRealization(
      { ...system, C: Matrix.identity(base.A.rows), D: new Matrix(base.A.rows, system.B.cols) },
      points,
    ),
  );
  const outer = (a: ComplexMatrix, b: ComplexMatrix): Matrix => timesTranspose(hstack(a.re, a.im), hstack(b.re, b.im));
  return gains.map(({ frequencyIndex: k, u, v }) => {
    const x = multiplyComplex(right[k], v);
    const y = multiplyComplex(new ComplexMatrix(left[k].re, negate(left[k].im)), u);
    return { A: outer(y, x), B: outer(y, v), C: outer(u, x), D: outer(u, v) };
  });
}

/**
 * The H∞ norm as the maximum of smooth gains, of which the first is `peak` and the others lie at the peaks that come
 * near it (Apkarian and Noll, "Nonsmooth H∞ synthesis"). A step that lowers only the highest would raise the others.
 */
export function linearizeHinfNorm(system: LinearSystem, peak: Peak): Linearization<number[]> {
  const w = findActiveFrequencies(system, peak);
  const responses = computeFrequencyResponse(system, w);
  const withPeakFirst = (gains: number[], offset: number): number[] =>
    gains.map((gain, k) => gain + (k ? Math.min(0, offset) : offset));
  if (isSiso(system) && !asDenseRealization(system)) {
    const offset = peak.gain - z.abs(responses[0].get(0, 0));
    return (nearby) => withPeakFirst(computeFrequencyResponse(nearby, w).map(computeLargestGain), offset);
  }
  const gains = responses.flatMap((response, k) => listDirectionalGains(response, k, MIN_ACTIVE_FRACTION * peak.gain));
  const offset = peak.gain - gains[0].gain;
  const base = asDenseRealization(system);
  const gradients = base ? computeGainGradients(base, w, gains) : [];
  return (other) => {
    const nearby = base && asNearbyRealization(other, base);
    if (base && nearby)
      return withPeakFirst(
        gains.map(({ gain }, k) => gain + predictChange(gradients[k], base, nearby)),
        offset,
      );
    if (other.inputs !== system.inputs || other.outputs !== system.outputs) return undefined;
    const values = computeFrequencyResponse(other, w);
    return withPeakFirst(
      gains.map(({ frequencyIndex, u, v }) => complexColumnDot(u, multiplyComplex(values[frequencyIndex], v), 0).re),
      offset,
    );
  };
}

/** The gradient of the finite H2 `norm`, from the two Gramians. It is `undefined` unless `system` is a dense `ss`. */
export function linearizeH2Norm(system: LinearSystem, norm: number): Linearization<number> | undefined {
  const base = asDenseRealization(system);
  if (!base || norm === 0) return undefined;
  const { reachable, observable } = getGramianFactors(base);
  const P = scale(timesTranspose(reachable, reachable), 1 / norm);
  const Q = timesTranspose(observable, observable);
  const gradient = {
    A: base.dt > 0 ? times(Q, base.A, P) : times(Q, P),
    B: scale(times(Q, base.B), 1 / norm),
    C: times(base.C, P),
    D: scale(base.D, 1 / norm),
  };
  return (other) => {
    const nearby = asNearbyRealization(other, base);
    return nearby && norm + predictChange(gradient, base, nearby);
  };
}
