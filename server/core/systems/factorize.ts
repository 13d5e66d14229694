// The zeros, poles and gain of one channel, from its state equations and never through polynomials.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { fromBlocks, hstack, vstack } from "../dense/blocks";
import { complexLu } from "../dense/complex-lu";
import { computeModuli, negate, scale, shiftDiagonal } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { oneNorm } from "../dense/norms";
import { multiplyComplex, times } from "../dense/product";
import { ENTRY_ERROR, getEigenvalueEnclosures } from "../dense/spectrum";
import type { SplitForm } from "./descriptor";
import { computeInvariantZeros } from "./invariant-zeros";
import type { Realization } from "./realization";
import { scaleStates } from "./scaling";
import type { Factored } from "./transfer-function";

/** s = 0 or z = 1 */
export const getDcPoint = (dt: number): Complex => z.complex(dt > 0 ? 1 : 0);

/** Hidden modes stay, each as a pole and a zero. `knownPoles` spares the eigenvalues their rounding. */
export function factorize(channel: SplitForm, dt: number, knownPoles?: readonly Complex[]): Factored {
  const system = scaleStates({ ...makeProper(channel), dt });
  const added = channel.polynomial.length;
  const poles = knownPoles ?? computeChannelPoles(added > 0 ? scaleStates({ ...channel, dt }) : system);
  const allPoles = [...poles, ...new Array<Complex>(added).fill(z.complex(0))];
  const sample = findBestConditionedSample(system, allPoles);
  if (!sample) return { zeros: [], poles, gain: 0, delay: 0 };
  const zeros = computeChannelZeros(system, poles);
  const measured = computeGain(sample, zeros, allPoles);
  // The first Markov parameter is the same number without the rounding of the roots, unless its own terms cancel.
  const markov = computeMarkovParameter(system, allPoles.length - zeros.length);
  const gain = Math.abs(markov - measured) <= 1e-9 * Math.abs(measured) ? markov : measured;
  if (Number.isFinite(gain) && gain !== 0) return { zeros, poles, gain, delay: 0 };
  throw new SsmError(
    "numeric",
    "the gain of this transfer function leaves the range of numbers; keep the system as ss",
  );
}

/** G/sᵈ, through a chain of d integrators at the input, has the zeros and the gain of G. */
function makeProper({ A, B, C, D, polynomial }: SplitForm): Omit<Realization, "dt"> {
  const d = polynomial.length;
  if (d === 0) return { A, B, C, D };
  const chain = Matrix.build(d, d, (i, j) => Number(j === i + 1));
  return {
    A: fromBlocks([
      [A, hstack(B, new Matrix(A.rows, d - 1))],
      [new Matrix(d, A.rows), chain],
    ]),
    B: vstack(new Matrix(A.rows + d - 1, 1), Matrix.scalar(1)),
    C: hstack(C, D, ...polynomial.slice(0, -1)),
    D: polynomial[d - 1],
  };
}

/** An integrator that rounding has moved is put back, since the DC gain and the type of a loop hang on it. */
function computeChannelPoles({ A, dt }: Realization): Complex[] {
  const [origin, rounding] = [getDcPoint(dt), ENTRY_ERROR * oneNorm(A)];
  return getEigenvalueEnclosures(A).map(({ value, center, radius }) =>
    z.distance(value, origin) <= radius && z.distance(center, origin) <= rounding ? origin : value,
  );
}

function computeChannelZeros(system: Realization, poles: readonly Complex[]): Complex[] {
  const { A, B, C, dt } = system;
  let zeros = computeInvariantZeros(system);
  // Fast sampling leaves CB tiny but exact. Scaling for the size of A, not of A − I, brings the zeros behind it out.
  const firstSample = Math.abs(times(C, B).data[0]) > 1e-8 * times(C.map(Math.abs), B.map(Math.abs)).data[0];
  if (dt > 0 && firstSample && zeros.length < A.rows - 1) zeros = computeInvariantZeros({ ...system, dt: 0 });
  const origin = getDcPoint(dt);
  const slowest = Math.min(...poles.map((pole) => z.distance(pole, origin) || Infinity));
  const rounding = Math.min(ENTRY_ERROR * oneNorm(A), 1e-9 * slowest);
  const multiple = findRootCluster(origin, zeros, 1e-12, Math.min(slowest, oneNorm(A)));
  return zeros.map((zero) => (z.distance(zero, origin) <= rounding || multiple.includes(zero) ? origin : zero));
}

interface Sample {
  readonly point: Complex;
  readonly value: Complex;
}

/** The value at a point among the poles where least of it cancels; nothing if it cancels everywhere. */
function findBestConditionedSample({ A, B, C, D, dt }: Realization, poles: readonly Complex[]): Sample | undefined {
  const origin = getDcPoint(dt);
  if (A.rows === 0) return D.data[0] === 0 ? undefined : { point: origin, value: z.complex(D.data[0]) };
  const speeds = poles.map((pole) => z.distance(pole, origin)).filter((speed) => speed > 0);
  speeds.sort((a, b) => a - b);
  const radii = speeds.length > 0 ? [speeds[speeds.length >> 1], speeds[0], speeds[speeds.length - 1]] : [1];
  let [best, clearest]: [Sample | undefined, number] = [undefined, 1e-13];
  for (const [k, radius] of radii.entries()) {
    const point = z.add(origin, z.polar(radius, 1.1 + 0.1 * k));
    const factors = complexLu(
      new ComplexMatrix(shiftDiagonal(negate(A), point.re), scale(Matrix.identity(A.rows), point.im)),
    );
    if (poles.some((pole) => z.distance(pole, point) < 1e-3 * radius)) continue;
    const x = factors.solve(new ComplexMatrix(B));
    const value = z.add(multiplyComplex(C, x).get(0, 0), z.complex(D.data[0]));
    const cancellationRatio = z.abs(value) / (times(C.map(Math.abs), computeModuli(x)).data[0] + Math.abs(D.data[0]));
    if (cancellationRatio > clearest) [best, clearest] = [{ point, value }, cancellationRatio];
    if (clearest > 1e-3) break;
  }
  return best;
}

/** Summed as logarithms, because the products over hundreds of roots overflow on the way. */
function computeGain({ point, value }: Sample, zeros: readonly Complex[], poles: readonly Complex[]): number {
  const computeLogProduct = (roots: readonly Complex[]): Complex =>
    roots.reduce((sum, root) => z.add(sum, z.log(z.subtract(point, root))), z.complex(0));
  return z.exp(z.add(z.log(value), z.subtract(computeLogProduct(poles), computeLogProduct(zeros)))).re;
}

/** D, CB, CAB, … for index 0, 1, 2, … */
function computeMarkovParameter({ A, B, C, D }: Realization, index: number): number {
  if (index === 0) return D.data[0];
  let x = B;
  for (let k = 1; k < index; k++) x = times(A, x);
  return times(C, x).data[0];
}

/**
 * The roots that are one multiple root at `point`. An error ε scatters m of them by ε^(1/m), but moves their mean by
 * only ε. Distances are relative to `unit`.
 */
export function findRootCluster(point: Complex, roots: readonly Complex[], error: number, unit = 1): Complex[] {
  const nearest = roots.toSorted((a, b) => z.distance(a, point) - z.distance(b, point));
  for (let size = nearest.length; size > 0; size--) {
    const width = z.distance(nearest[size - 1], point) / unit;
    if (width > 0.1 || width ** size > error) continue;
    const cluster = nearest.slice(0, size);
    if (z.distance(z.scale(cluster.reduce(z.add), 1 / size), point) <= error * unit) return cluster;
  }
  return [];
}
