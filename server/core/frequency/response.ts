// The value of any system's transfer matrix, with its delays exact.
import * as z from "../base/complex";
import { classifyPoles } from "../analysis/boundary";
import { SsmError } from "../base/errors";
import { formatComplex } from "../base/format";
import { memoize } from "../base/memo";
import { isFiniteMatrix } from "../dense/entrywise";
import { ComplexMatrix } from "../dense/matrix";
import { computeEigenvalues } from "../dense/schur";
import { getDcPoint } from "../systems/factorize";
import type { FrequencyData } from "../systems/frequency-data";
import { getDelayTimes, isFrequencyData, matchRepresentation, type LinearSystem } from "../systems/linear-system";
import { getDelayDecomposition, getProperSplit } from "../systems/realize";
import type { StateSpace } from "../systems/state-space";
import { mapEntries, ZeroPoleGain, type EntryMatrix, type TransferFunction } from "../systems/transfer-function";
import { applyDelay, applyDelays, applyIoDelays, evaluateDelayFree } from "./core-response";
import {
  COMPLEX_INFINITY,
  createFactoredEvaluator,
  createRationalEvaluator,
  interpolateFrequencyData,
} from "./evaluators";
import { evaluateLaurentSeries, getLaurentSeries, isExpandable } from "./laurent-series";
import { getRemovablePoles } from "./removable-poles";

/** s = jw, or z = exp(jw·dt), which is exactly −1 at the Nyquist frequency. */
export function toComplexFrequency(w: number, dt: number): z.Complex {
  if (dt === 0) return z.complex(0, w);
  return Math.abs(w * dt - Math.PI) <= 4 * Number.EPSILON ? z.complex(-1) : z.polar(1, w * dt);
}

/**
 * The transfer matrix of `system` at each frequency `w`, in rad/s.
 * @throws SsmError if a frequency lies outside the range of frd data.
 */
export function computeFrequencyResponse(system: LinearSystem, w: ArrayLike<number>): ComplexMatrix[] {
  const frequencies = Array.from(w);
  if (isFrequencyData(system)) return frequencies.map((frequency) => interpolateFrequencyData(system, frequency));
  return evaluateTransferMatrix(
    system,
    frequencies.map((frequency) => toComplexFrequency(frequency, system.dt)),
  );
}

/** One matrix for each point of the s-plane (or z-plane). An entry that has a pole there is Inf. */
export function evaluateTransferMatrix(system: LinearSystem, points: readonly z.Complex[]): ComplexMatrix[] {
  return matchRepresentation(system, {
    tf: (G) => evaluateEntries(G, getRationalEvaluators(G), points),
    zpk: (G) => evaluateEntries(G, getFactoredEvaluators(G), points),
    ss: (G) => evaluateStateSpace(G, points),
    frd: (G) => points.map((point) => interpolateFrequencyData(G, toMeasuredFrequency(G, point))),
  });
}

const getRationalEvaluators = memoize((G: TransferFunction) => mapEntries(G.entries, createRationalEvaluator));
const getFactoredEvaluators = memoize((G: ZeroPoleGain) => mapEntries(G.entries, createFactoredEvaluator));

function evaluateEntries(
  { entries, outputs, inputs, dt }: EntryMatrix<{ delay: number }>,
  evaluators: readonly (readonly ((point: z.Complex) => z.Complex)[])[],
  points: readonly z.Complex[],
): ComplexMatrix[] {
  return points.map((point) => {
    const response = ComplexMatrix.zeros(outputs, inputs);
    for (let j = 0; j < inputs; j++)
      for (let i = 0; i < outputs; i++)
        response.set(i, j, applyDelay(evaluators[i][j](point), entries[i][j].delay, point, dt));
    return response;
  });
}

function toMeasuredFrequency({ dt }: FrequencyData, point: z.Complex): number {
  if (dt === 0 && point.re === 0) return point.im;
  if (dt > 0 && Math.abs(z.abs(point) - 1) <= 1e-12) return z.angle(point) / dt;
  const curve = dt > 0 ? "the unit circle" : "the imaginary axis";
  throw new SsmError("argument", `frd data lie on ${curve}, so they have no value at ${formatComplex(point)}`, "point");
}

function evaluateStateSpace(system: StateSpace, points: readonly z.Complex[]): ComplexMatrix[] {
  const { core } = getDelayDecomposition(system);
  const evaluate = (where: readonly z.Complex[]): ComplexMatrix[] => {
    const values = evaluateDelayFree(core, where);
    return core === system ? values : values.map((open, k) => applyDelays(system, open, where[k]));
  };
  const centers = isExpandable(system) ? getExpansionCenters(system) : [];
  return evaluate(points).map((value, k) => {
    const expanded = centers.length > 0 ? evaluateNearCenter(system, centers, points[k]) : undefined;
    if (expanded) return expanded;
    if (isFiniteMatrix(value.re) && isFiniteMatrix(value.im)) return value;
    return computeLimitAtPole(evaluate, points[k], getFeatureDistance(system, points[k]) / 1000);
  });
}

/** The points near which the terms of a system with internal delays cancel: s = 0 (z = 1), and undamped or removable poles. */
const getExpansionCenters = memoize((system: StateSpace): z.Complex[] => {
  const corePoles = classifyPoles(getProperSplit(getDelayDecomposition(system).core).proper);
  const undamped = corePoles.filter(({ stability }) => stability === "marginal");
  return [getDcPoint(system.dt), ...[...getRemovablePoles(system), ...undamped].map(({ pole }) => pole)];
});

/** Beyond this distance from a center, in radians of the total delay, direct evaluation is accurate. */
const MAX_EXPANSION_PHASE = 0.01;

/** The value from a Laurent series, or `undefined` if `point` is near none of the `centers`. */
function evaluateNearCenter(
  system: StateSpace,
  centers: readonly z.Complex[],
  point: z.Complex,
): ComplexMatrix | undefined {
  const totalDelay = getDelayDecomposition(system).times.reduce((sum, time) => sum + time);
  const center = centers.find((candidate) => {
    const distance = z.distance(point, candidate);
    const isNear = distance * totalDelay <= MAX_EXPANSION_PHASE && distance <= (1e-3 * z.abs(candidate) || Infinity);
    return isNear && distance <= getLaurentSeries(system, candidate).radius / 2;
  });
  return center && applyIoDelays(system, evaluateLaurentSeries(getLaurentSeries(system, center), point), point);
}

/** How far from `point` the next feature of the response lies. */
function getFeatureDistance(system: StateSpace, point: z.Complex): number {
  const distances = computeEigenvalues(getProperSplit(getDelayDecomposition(system).core).proper.A).map((pole) =>
    z.distance(pole, point),
  );
  const size = Math.max(z.abs(point), ...distances);
  const others = [
    ...distances.filter((distance) => distance > 1e-11 * size),
    ...getDelayTimes(system).map((delay) => 1 / delay),
  ];
  return others.length > 0 ? Math.min(...others) : z.abs(point) || 1;
}

const SAMPLES = 16;
const MAX_POLE_ORDER = 8;

/**
 * The limit of each entry at a point where the formula for the response divides by zero. It is the mean over a small
 * circle around the point, or Inf where the Laurent series on that circle has negative powers.
 */
function computeLimitAtPole(
  evaluate: (points: readonly z.Complex[]) => ComplexMatrix[],
  point: z.Complex,
  radius: number,
): ComplexMatrix {
  const angles = Array.from({ length: SAMPLES }, (_, k) => (2 * Math.PI * (k + 0.5)) / SAMPLES);
  const around = evaluate(angles.map((angle) => z.add(point, z.polar(radius, angle))));
  return ComplexMatrix.build(around[0].rows, around[0].cols, (i, j) => {
    const values = around.map((response) => response.get(i, j));
    const coefficient = (order: number): z.Complex =>
      values.map((value, k) => z.multiply(value, z.polar(1 / SAMPLES, order * angles[k]))).reduce(z.add);
    const size = Math.max(...values.map(z.abs));
    for (let order = 1; order <= MAX_POLE_ORDER; order++) {
      if (!(z.abs(coefficient(order)) <= 1e-7 * size)) return COMPLEX_INFINITY;
    }
    const mean = coefficient(0);
    if (z.abs(mean) <= 1e-12 * size) return z.complex(0);
    return point.im === 0 ? z.complex(mean.re) : mean;
  });
}
