// First integrals of q″ = a(t, q, v) that are quadratic in the velocities (Mitsopoulos and Tsamparlis, "Quadratic
// First Integrals of Time-Dependent Dynamical Systems"). I is a sum of terms g(t, q)·t^k·(monomial in q)·(monomial in
// v). dI/dt = 0 is linear in their coefficients, so it is imposed at random points.
import { SsmError } from "../base/errors";
import { emitWarning, reportProgress, throwIfCancelled } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { checkAllocationLimit } from "../base/limits";
import { Random } from "../base/random";
import { getColumnRange } from "../dense/blocks";
import { scaleColumns } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { maxAbs, vectorNorm } from "../dense/norms";
import { times } from "../dense/product";
import { svd } from "../dense/svd";

export type Span = readonly [low: number, high: number];

export interface PhasePoint {
  readonly t: number;
  readonly q: readonly number[];
  readonly v: readonly number[];
}

export interface MechanicalSystem {
  readonly n: number;
  acceleration(at: PhasePoint): readonly number[];
  readonly times: Span;
  readonly positions: Span;
  readonly velocities: Span;
  readonly seed: number;
}

export interface Sample extends PhasePoint {
  readonly a: readonly number[];
  /** Of the differences at this point. */
  readonly step: number;
}

const STEP = 1e-3;
/** No step crosses more of a range than this. */
const MAX_RANGE_FRACTION = 2e-3;
const DRIFT_POINTS = 200;

/** @param name What gave the values. */
function checkFiniteAtPoint(values: readonly number[], { t, q, v }: PhasePoint, name: string, parameter = name): void {
  if (values.every(Number.isFinite)) return;
  const formatVector = (x: readonly number[]): string => {
    const entries = [...x.slice(0, 4).map((entry) => formatNumber(entry)), ...(x.length > 4 ? ["…"] : [])];
    return x.length === 1 ? entries[0] : `[${entries.join("; ")}]`;
  };
  const where = `t = ${formatNumber(t)}, q = ${formatVector(q)}, v = ${formatVector(v)}`;
  const hint = "change the ranges times, positions or velocities";
  throw new SsmError("numeric", `${name} is not finite and real at ${where}; ${hint}`, parameter);
}

function samplePhaseSpace(system: MechanicalSystem, sampleCount: number): Sample[] {
  const { n, times, positions, velocities } = system;
  checkAllocationLimit(sampleCount, 3 * n);
  const random = new Random(system.seed);
  const width = ([low, high]: Span): number => high - low;
  const draw = (span: Span): number => span[0] + width(span) * random.uniform();
  const drawColumn = (span: Span): number[] => Array.from({ length: n }, () => draw(span));
  return Array.from({ length: sampleCount }, () => {
    throwIfCancelled();
    const at = { t: draw(times), q: drawColumn(positions), v: drawColumn(velocities) };
    const a = system.acceleration(at);
    checkFiniteAtPoint(a, at, "a");
    const crossing = Math.min(width(times), width(positions) / maxAbs(at.v), width(velocities) / maxAbs(a));
    return { ...at, a, step: Math.min(STEP, MAX_RANGE_FRACTION * crossing) };
  });
}

/** The derivative of f(t + e, q + e·v, v + e·a) at e = 0, by the five-point central difference. */
function differentiateAlongFlow(f: (at: PhasePoint) => number, { t, q, v, a, step }: Sample): number {
  const at = (e: number): number => f({ t: t + e, q: q.map((x, i) => x + e * v[i]), v: v.map((x, i) => x + e * a[i]) });
  return (8 * (at(step) - at(-step)) - (at(2 * step) - at(-2 * step))) / (12 * step);
}

/** Subtracts the mean in place, and gives the norm of what is left: 0 if that is only rounding. */
function subtractMean(values: Float64Array): number {
  const [size, origin] = [vectorNorm(values), values[0]];
  const mean = origin + values.reduce((sum, value) => sum + (value - origin), 0) / values.length;
  for (let k = 0; k < values.length; k++) values[k] -= mean;
  const spread = vectorNorm(values);
  return spread > 16 * Number.EPSILON * size ? spread : 0;
}

/** rms(dI/dt) over the standard deviation of I; 0 for a constant. */
export function computeRelativeDrift(I: (at: PhasePoint) => number, system: MechanicalSystem): number {
  const [values, rates] = [new Float64Array(DRIFT_POINTS), new Float64Array(DRIFT_POINTS)];
  samplePhaseSpace(system, DRIFT_POINTS).forEach((sample, k) => {
    throwIfCancelled();
    [values[k], rates[k]] = [I(sample), differentiateAlongFlow(I, sample)];
    checkFiniteAtPoint([values[k], rates[k]], sample, "I");
  });
  const spread = subtractMean(values);
  return spread === 0 ? 0 : vectorNorm(rates) / spread;
}

// The terms g(t, q)·t^k·(monomial in q)·(monomial in v) of which first integrals are sought.

export interface Term {
  /** Which of the user's factors multiplies it, if any. */
  readonly factor?: number;
  /** Of t, then of each q, then of each v. */
  readonly powers: readonly number[];
}

export interface Summand extends Term {
  readonly coefficient: number;
}

interface Ansatz {
  readonly degree: number;
  readonly timeDegree: number;
  readonly factors: readonly ((at: PhasePoint) => number)[];
}

const MAX_CANDIDATES = 1000;

/** The powers of all monomials in n variables up to a total degree, the highest degree first. */
function listMonomials(n: number, degree: number): number[][] {
  const listOfDegree = (variables: number, total: number): number[][] =>
    variables === 1
      ? [[total]]
      : Array.from({ length: total + 1 }, (_, rest) =>
          listOfDegree(variables - 1, rest).map((others) => [total - rest, ...others]),
        ).flat();
  return Array.from({ length: degree + 1 }, (_, k) => listOfDegree(n, degree - k)).flat();
}

function countMonomials(n: number, degree: number): number {
  let monomialCount = 1;
  for (let k = 1; k <= Math.min(n, degree) && monomialCount < Infinity; k++)
    monomialCount = (monomialCount * (Math.max(n, degree) + k)) / k;
  return monomialCount;
}

/** In the order in which a formula shows them. */
function listCandidateTerms(n: number, { degree, timeDegree, factors }: Ansatz): Term[] {
  const total = (factors.length + 1) * (timeDegree + 1) * countMonomials(n, degree) * countMonomials(n, 2);
  if (total > MAX_CANDIDATES) {
    const problem = `there are ${formatNumber(total)} candidate terms, and a search holds ${MAX_CANDIDATES}`;
    throw new SsmError("limit", `${problem}; lower degree or time_degree, or give fewer factors`);
  }
  const [inQ, inT] = [listMonomials(n, degree), listMonomials(1, timeDegree)];
  return listMonomials(n, 2).flatMap((v) =>
    [undefined, ...factors.keys()].flatMap((factor) =>
      inQ.flatMap((q) => inT.map((t) => ({ factor, powers: [...t, ...q, ...v] }))),
    ),
  );
}

/** The value and the rate of each term at a point, from those of the factors by the product rule. */
function evaluateTerms(
  terms: readonly Term[],
  { t, q, v, a }: Sample,
  factors: readonly (readonly [value: number, rate: number])[],
): { values: number[]; rates: number[] } {
  const [x, speeds] = [
    [t, ...q, ...v],
    [1, ...v, ...a],
  ];
  const [values, rates]: number[][] = [[], []];
  for (const { factor, powers } of terms) {
    let [value, rate] = factor === undefined ? [1, 0] : factors[factor];
    for (let i = 0; i < x.length; i++) {
      for (let k = 0; k < powers[i]; k++) {
        rate = rate * x[i] + value * speeds[i];
        value *= x[i];
      }
    }
    values.push(value);
    rates.push(rate);
  }
  return { values, rates };
}

export function evaluateTermSum(sum: readonly Summand[], factors: Ansatz["factors"], at: PhasePoint): number {
  const x = [at.t, ...at.q, ...at.v];
  const factorValues: number[] = [];
  return sum.reduce((total, { coefficient, factor, powers }) => {
    const g = factor === undefined ? 1 : (factorValues[factor] ??= factors[factor](at));
    return total + powers.reduce((product, power, i) => product * x[i] ** power, coefficient * g);
  }, 0);
}

// First integrals that are quadratic in the velocities (Mitsopoulos and Tsamparlis, "Quadratic First Integrals of
// Time-Dependent Dynamical Systems"). dI/dt = 0 is linear in the coefficients of I, so it is imposed at random points.

export interface Integrals {
  /** Each with a largest coefficient of size 1, the shortest first. */
  readonly sums: readonly (readonly Summand[])[];
  /** The least rate of change among the combinations that were rejected. */
  readonly gap: number;
}

const DEPENDENCE_TOLERANCE = 1e-11;
const COEFFICIENT_DROP_TOLERANCE = 1e-8;
const CLEAR_GAP = 30;
/** As parts of the fastest rate: one below the first is rounding, and one above the second is true motion. */
const [ROUNDING_RATE_FRACTION, DRIFT_RATE_FRACTION] = [1e-11, 1e-4];

/** The terms' values and rates, with a row for each point. */
function tabulate(system: MechanicalSystem, terms: readonly Term[], { factors }: Ansatz): { V: Matrix; D: Matrix } {
  const points = samplePhaseSpace(system, 3 * terms.length + 20);
  const [V, D] = [new Matrix(points.length, terms.length), new Matrix(points.length, terms.length)];
  points.forEach((point, i) => {
    reportProgress("Sampling the candidates", i / points.length);
    const factorValues = factors.map((g, k) => {
      const pair = [g(point), differentiateAlongFlow(g, point)] as const;
      checkFiniteAtPoint(pair, point, `factor ${k + 1}`, "factors");
      return pair;
    });
    const { values, rates } = evaluateTerms(terms, point, factorValues);
    checkFiniteAtPoint([...values, ...rates], point, "a candidate term", "degree");
    values.forEach((value, j) => V.set(i, j, value));
    rates.forEach((rate, j) => D.set(i, j, rate));
  });
  return { V, D };
}

/** Gauss–Jordan elimination among the columns, each time on the largest entry that is left. */
function toReducedEchelon(basis: Matrix): Float64Array[] {
  const vectors = Array.from({ length: basis.cols }, (_, k) => basis.getColumnView(k).slice());
  const remaining = new Set(vectors);
  while (remaining.size > 0) {
    throwIfCancelled();
    const sizes = [...remaining].map(maxAbs);
    const largest = Math.max(...sizes);
    const chosen = [...remaining][sizes.indexOf(largest)];
    const pivot = chosen.findIndex((entry) => Math.abs(entry) === largest);
    remaining.delete(chosen);
    for (const other of vectors) {
      const multiple = other === chosen ? 0 : other[pivot] / chosen[pivot];
      if (multiple !== 0) for (let i = 0; i < other.length; i++) other[i] -= multiple * chosen[i];
    }
  }
  return vectors;
}

/**
 * @param scaledCoefficients Coefficients of the terms scaled by `units`, so that what is dropped does not depend on units.
 * @param floors The minimum fraction of each term that is kept, as a part of the largest.
 */
function toSummands(
  scaledCoefficients: Float64Array,
  units: readonly number[],
  floors: readonly number[],
  terms: readonly Term[],
): Summand[] {
  const largest = maxAbs(scaledCoefficients);
  const kept = [...terms.keys()].filter((j) => units[j] > 0 && Math.abs(scaledCoefficients[j]) >= floors[j] * largest);
  const coefficients = kept.map((j) => scaledCoefficients[j] * units[j]);
  const leading = Math.sign(coefficients[0]) * maxAbs(coefficients);
  return kept.map((j, k) => ({ ...terms[j], coefficient: coefficients[k] / leading }));
}

/** The default `tol`, relative to the fastest rate of change among the candidates. */
const RELATIVE_TOLERANCE = 1e-7;

/** A given `tol` is a rate, so it suits only some units of time. @param rates In falling order. */
function warnIfAmbiguous(rates: readonly number[], tol: number): void {
  const [gap, counted] = [rates.findLast((rate) => rate >= tol) ?? Infinity, rates.find((rate) => rate < tol) ?? 0];
  const provided = `tol = ${formatNumber(tol)}`;
  const [tooFast, tooSlow] = [gap < ROUNDING_RATE_FRACTION * rates[0], counted > DRIFT_RATE_FRACTION * rates[0]];
  if (tooFast || tooSlow) {
    const suggestedTol = formatNumber(RELATIVE_TOLERANCE * rates[0], 1);
    const risk = tooFast ? "rounding may hide an integral" : "what changes slowly has been counted";
    const problem = `the candidates change at rates up to ${formatNumber(rates[0], 2)}, so at ${provided} ${risk}`;
    emitWarning("ill-conditioned", `${problem}; try tol=${suggestedTol}`, [
      { title: `Set tol=${suggestedTol}`, options: { tol: suggestedTol } },
    ]);
  } else if (gap < CLEAR_GAP * tol) {
    const problem = `a rejected candidate drifts by only ${formatNumber(gap, 2)}, close to ${provided}`;
    emitWarning("ill-conditioned", `${problem}, so an approximate integral may have been counted; widen the ranges`);
  }
}

/**
 * A basis of the conserved combinations of the terms of `ansatz`.
 * @param providedTol The drift below which a combination is conserved; by default, relative to the fastest drift.
 * @throws SsmError if there are more than MAX_CANDIDATES terms, or a sampled value is not finite.
 */
export function findFirstIntegrals(system: MechanicalSystem, ansatz: Ansatz, providedTol?: number): Integrals {
  const terms = listCandidateTerms(system.n, ansatz);
  const { V, D } = tabulate(system, terms, ansatz);
  const units = terms.map((_, j) => subtractMean(V.getColumnView(j))).map((spread) => (spread > 0 ? 1 / spread : 0));
  const { values, V: directions } = svd(scaleColumns(V, units));
  const independent = values.filter((value) => value > DEPENDENCE_TOLERANCE * values[0]);
  // Combinations whose values are orthonormal over the points.
  const basis = scaleColumns(
    getColumnRange(directions, 0, independent.length),
    independent.map((value) => 1 / value),
  );
  const rates = svd(times(scaleColumns(D, units), basis));
  const tol = providedTol ?? (RELATIVE_TOLERANCE * rates.values[0] || Number.MIN_VALUE);
  const rejected = rates.values.filter((value) => value >= tol);
  const gap = rejected.at(-1) ?? Infinity;
  warnIfAmbiguous([...rates.values], tol);
  const conserved = toReducedEchelon(times(basis, getColumnRange(rates.V, rejected.length)));
  // A small term that changes fast is still needed to cancel the change of the others.
  const floors = units.map((unit, j) =>
    Math.min(COEFFICIENT_DROP_TOLERANCE, tol / (unit * vectorNorm(D.getColumnView(j)))),
  );
  const sums = conserved.map((scaledCoefficients) => toSummands(scaledCoefficients, units, floors, terms));
  const order = (sum: readonly Summand[]): string => sum[0].powers.join();
  return { sums: sums.sort((a, b) => a.length - b.length || (order(a) < order(b) ? 1 : -1)), gap };
}
