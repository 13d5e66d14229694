// Gustavsen and Semlyen, "Rational approximation of frequency domain responses by vector fitting" (1999), with the
// relaxed constraint of Gustavsen (2006), and each channel's residues eliminated as by Deschrijver et al. (2008).
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { getRowRange, vstack } from "../dense/blocks";
import { minus, scale } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { frobeniusNorm, vectorNorm } from "../dense/norms";
import { times, timesTranspose, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { computeEigenvalues } from "../dense/schur";
import { getDcPoint } from "../systems/factorize";
import { range } from "../systems/wiring";
import { createPoleBasis, reflectPole, withPoles } from "./residues";
import {
  compressRows,
  ROUNDING_ERROR_LEVEL,
  scaleComplexRows,
  solveRankDeficient,
  weightRows,
  withConstant,
  type Fitter,
  type FrequencySamples,
} from "./samples";

const MAX_ITERATIONS = 50;

/** Iterations without a gain of 0.1 % after which the fit has settled. Spare poles never stop moving. */
const MAX_STALLED_ITERATIONS = 5;

/** The factor on the distance from DC with which a slightly unstable integrator is mirrored. */
const INTEGRATOR_CONTRACTION = 1e-3;

interface Run {
  readonly poles: readonly Complex[];
  /** The root mean square of the weighted error with the best residues. */
  readonly residual: number;
  readonly iterations: number;
  readonly converged: boolean;
}

export const vectorFit: Fitter = {
  name: "vector-fit",
  summary:
    "Moves the poles until the squared relative error settles. It is best for noisy data, and prefers stable poles.",
  isRelative: true,
  prepare: (samples, stable) => (order) => {
    const initialPoles = createInitialPoles(samples, order);
    let run = iterate(samples, initialPoles, stable !== false);
    if (stable !== false) run = refineAroundIntegrator(samples, run);
    if (stable === undefined && run.residual > ROUNDING_ERROR_LEVEL) {
      // Noise alone gains little from unstable poles, and an unstable plant a great deal.
      const free = iterate(samples, initialPoles, false);
      if (free.residual < run.residual / 3) run = free;
    }
    return { model: withPoles(run.poles, samples), details: { iterations: run.iterations, converged: run.converged } };
  },
};

/** Fits the other poles again with a stabilized integrator held fixed, since they still suit its unstable position. */
function refineAroundIntegrator(samples: FrequencySamples, run: Run): Run {
  const dcPoint = getDcPoint(samples.dt);
  const integrator = run.poles.find(
    (pole) => pole.im === 0 && isBelowBand(z.distance(pole, dcPoint) / INTEGRATOR_CONTRACTION, samples),
  );
  if (!integrator || run.residual <= ROUNDING_ERROR_LEVEL) return run;
  const refined = iterate(samples, run.poles, true, integrator.re);
  return { ...refined, iterations: run.iterations + refined.iterations };
}

const isBelowBand = (distanceFromDc: number, { points, dt }: FrequencySamples): boolean =>
  points.every((point) => z.distance(point, getDcPoint(dt)) > distanceFromDc);

/** The error need not fall at each step, so the best poles seen are kept. */
function iterate(
  samples: FrequencySamples,
  initialPoles: readonly Complex[],
  mirror: boolean,
  fixedPole?: number,
): Run {
  let poles = initialPoles;
  let [best, stalledCount] = [{ poles, residual: Infinity }, 0];
  for (let iterations = 0; ; iterations++) {
    throwIfCancelled();
    const { residual, next } = relocate(poles, samples, fixedPole);
    stalledCount = residual < 0.999 * best.residual ? 0 : stalledCount + 1;
    if (residual < best.residual) best = { poles, residual };
    const converged = residual < ROUNDING_ERROR_LEVEL / 1000 || stalledCount === MAX_STALLED_ITERATIONS;
    if (converged || iterations === MAX_ITERATIONS) return { ...best, iterations, converged };
    poles = mirror ? next.map((pole) => stabilizePole(pole, samples)) : next;
  }
}

/**
 * Mirrors an unstable pole. One below the lowest frequency is an integrator that noise has moved: its mirror image would
 * double the phase error there, so it moves close to the boundary.
 */
function stabilizePole(pole: Complex, samples: FrequencySamples): Complex {
  const [dcPoint, mirrored] = [getDcPoint(samples.dt), reflectPole(pole, samples.dt)];
  const isIntegrator = mirrored.re !== pole.re && isBelowBand(z.distance(pole, dcPoint), samples);
  return isIntegrator ? z.add(dcPoint, z.scale(z.subtract(mirrored, dcPoint), INTEGRATOR_CONTRACTION)) : mirrored;
}

/** Lightly damped pairs, spread as the samples are, and for an odd order one real pole in the middle. */
function createInitialPoles({ points, dt }: FrequencySamples, order: number): Complex[] {
  const frequencies = points.map((point) => (dt > 0 ? z.angle(point) : point.im)).filter((w) => w > 0);
  const at = (fraction: number): number => frequencies[Math.floor(fraction * frequencies.length)];
  const pairs = range(0, order >> 1).map((k) => at((k + 0.5) / (order >> 1)));
  const poles = pairs.flatMap((w) => [z.complex(-w / 100, w), z.complex(-w / 100, -w)]);
  if (order % 2 === 1) poles.push(z.complex(-at(0.5)));
  return dt > 0 ? poles.map(z.exp) : poles;
}

/** Fits σ·f ≈ p over the present poles, with the mean of σ held at 1. The zeros of σ are the next poles. */
function relocate(
  poles: readonly Complex[],
  { points, channels, weights }: FrequencySamples,
  fixedPole?: number,
): { residual: number; next: Complex[] } {
  const { A, b, values } = createPoleBasis(poles, points);
  const basis = withConstant(values);
  const equations = vstack(
    ...channels.map((f, channel) => {
      const { Q } = qr(weightRows(basis, weights?.[channel]));
      const M = weightRows(scaleComplexRows(basis, f), weights?.[channel]);
      return compressRows(minus(M, times(Q, transposeTimes(Q, M))));
    }),
  );
  const mean = times(Matrix.filled(1, points.length, 1 / points.length), basis.re);
  if (fixedPole !== undefined) {
    // Without its term in σ, a pole is also a zero of σ.
    const distances = range(0, A.rows).map((k) => Math.abs(A.get(k, k) - fixedPole));
    const index = distances.indexOf(Math.min(...distances));
    equations.getColumnView(index).fill(0);
    mean.data[index] = 0;
  }
  const target = Matrix.build(equations.rows + 1, 1, (i) => Number(i === equations.rows));
  const weight =
    frobeniusNorm(weightRows(ComplexMatrix.column(channels.flat()), weights?.flat())) / Math.sqrt(points.length);
  const sigma = solveRankDeficient(vstack(equations, scale(mean, weight)), scale(target, weight));
  const constant = sigma.data[A.rows];
  // A constant of 0 would send a pole to infinity.
  const divisor = Math.abs(constant) > 1e-10 ? constant : 1e-10;
  return {
    residual: vectorNorm(equations.getColumnView(A.rows)) / Math.sqrt(points.length * channels.length),
    next: computeEigenvalues(minus(A, scale(timesTranspose(b, getRowRange(sigma, 0, A.rows)), 1 / divisor))),
  };
}
