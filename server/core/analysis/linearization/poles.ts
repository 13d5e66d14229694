// First-order models of poles, and of the distance from instability.
import * as z from "../../base/complex";
import type { Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { lazy } from "../../base/memo";
import { minus } from "../../dense/entrywise";
import { multiplyComplex } from "../../dense/product";
import { computeEigenvalues } from "../../dense/schur";
import { complexColumnDot, getLeftEigenvectors, getRightEigenvectors, getStructuredSchur } from "../../dense/spectrum";
import { getDataStability } from "../../frequency/data-loops";
import { FrequencyData } from "../../systems/frequency-data";
import { isFrequencyData, isLargeSparse, type LinearSystem } from "../../systems/linear-system";
import { pade } from "../../systems/pade";
import { hasDelayedLoop } from "../../systems/realize";
import { getBoundaryDistance } from "../boundary";
import { getPoleRealization } from "../poles";
import { asDenseRealization, asNearbyRealization, type Linearization } from "./dense-form";

/** An eigenvalue whose left and right vectors have a smaller inner product is too ill-conditioned to linearize. */
const MIN_EIGENVECTOR_OVERLAP = 1e-5;

/** The poles by descending real part, with dλ = wᴴ·dA·v / wᴴv. It is `undefined` unless they are simple poles of a dense `ss`. */
export function linearizePoles(system: LinearSystem): Linearization<Complex[]> | undefined {
  const base = asDenseRealization(system);
  if (!base) return undefined;
  const { values } = getStructuredSchur(base.A);
  const [V, W] = [getRightEigenvectors(base.A), getLeftEigenvectors(base.A)];
  const overlaps = values.map((_, k) => complexColumnDot(W, V, k));
  if (overlaps.some((overlap) => z.abs(overlap) < MIN_EIGENVECTOR_OVERLAP)) return undefined;
  return (other) => {
    const nearby = asNearbyRealization(other, base);
    if (!nearby) return undefined;
    const moved = multiplyComplex(minus(nearby.A, base.A), V);
    return values
      .map((value, k) => z.add(value, z.divide(complexColumnDot(W, moved, k), overlaps[k])))
      .sort(z.compareDescending);
  };
}

export interface PoleDecay {
  /** The least distances of poles from the stability boundary, ascending: −Re p, or 1 − |p| if discrete. */
  readonly rates: readonly number[];
  /** The geometric mean of the poles' distances from the DC point. */
  readonly typicalRate: number;
}

export interface DecayModel {
  readonly decay: PoleDecay;
  /** The `rates` of a nearby system; empty if it has no poles to give. */
  predictRates(nearby: LinearSystem): readonly number[];
}

const MAX_RATE_COUNT = 8;
/** A delayed loop's rightmost roots are estimated by a Padé approximant of this order. */
const PADE_ORDER = 6;

function estimatePoles(system: LinearSystem): Complex[] {
  const poles = tryCompute(() => {
    const rational = system.dt === 0 && hasDelayedLoop(system) ? pade(system, PADE_ORDER) : system;
    return computeEigenvalues(getPoleRealization(rational).A);
  });
  return poles instanceof SsmError ? [] : poles;
}

/** Data have no poles, so the excess of their Nyquist curve is the growth rate. */
function createDataDecayModel(data: FrequencyData): DecayModel {
  const predictRates = (system: LinearSystem): number[] => {
    const stability = isFrequencyData(system) ? tryCompute(() => getDataStability(system)) : undefined;
    return stability && !(stability instanceof SsmError) ? [-stability.excess] : [];
  };
  return { decay: { rates: predictRates(data), typicalRate: 1 }, predictRates };
}

/** How far `system` is from the stability boundary. It is `undefined` if no list of its poles can be had. */
export function createDecayModel(system: LinearSystem): DecayModel | undefined {
  if (isFrequencyData(system)) return createDataDecayModel(system);
  const poles = isLargeSparse(system) ? [] : estimatePoles(system);
  if (poles.length === 0) return undefined;
  const { dt } = system;
  const toRates = (list: readonly Complex[]): number[] =>
    list
      .map((pole) => -getBoundaryDistance(pole, dt))
      .sort((a, b) => a - b)
      .slice(0, MAX_RATE_COUNT);
  const distances = poles.map((pole) => z.distance(pole, z.complex(dt > 0 ? 1 : 0)));
  // Integrators, to rounding, say nothing of the time scale.
  const floor = 1e-7 * Math.max(...distances);
  const logs = distances.filter((distance) => distance > floor).map(Math.log);
  const typicalRate = Math.exp(logs.reduce((sum, log) => sum + log / logs.length, 0));
  const getLinearization = lazy(() => linearizePoles(system));
  return {
    decay: { rates: toRates(poles), typicalRate },
    predictRates: (nearby) => toRates(getLinearization()?.(nearby) ?? estimatePoles(nearby)),
  };
}
