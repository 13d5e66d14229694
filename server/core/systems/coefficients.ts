// Between the coefficients of one channel and its factors, and the decision which of the two represents it.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { memoize } from "../base/memo";
import type { Polynomial } from "../polynomial/polynomial";
import { computeBackwardError, findPolynomialRoots, fromRoots } from "../polynomial/roots";
import type { Factored, Factors, Rational } from "./transfer-function";
import * as poly from "../polynomial/polynomial";

/** Above this condition number of its coefficients, an entry stores its factors. */
const MAX_COEFFICIENT_CONDITION = 1e4;
/** Above it, a file holds the factors: rounding to doubles would change the response by more than 2e-10. */
const MAX_EXPORT_CONDITION = 1e6;
/** Above it, coefficients determine fewer than three digits of the response, so their roots are not reliable. */
const MAX_FACTORABLE_CONDITION = 1e-3 / Number.EPSILON;
/** Roots cost O(n³), so they are computed for a condition estimate only up to this degree. */
const MAX_ESTIMATED_DEGREE = 300;
/** In rad/sample: where the response of a discrete integrator or differentiator is tested. */
const INTEGRATOR_TEST_FREQUENCY = 1e-3;
/** A continuous entry up to this degree has too few roots for a harmful cluster. */
const MAX_LOW_DEGREE = 5;
const MAX_TEST_FREQUENCIES = 64;
const TEST_POINT_OFFSET = 0.01;

/** Coefficients that overflow or underflow, where factors may not. */
export class CoefficientRangeError extends SsmError {
  constructor(problem: string) {
    super("numeric", `${problem}; use zpk or ss`);
  }
}

/** The stored factors, or else the roots of the coefficients. */
export function toFactored({ num, den, delay, factors }: Rational, dt: number): Factored {
  if (factors) return { ...factors, delay };
  const findRoots = dt > 0 ? findDiscreteRoots : findContinuousRoots;
  return { zeros: findRoots(num), poles: findRoots(den), gain: num[0] / den[0], delay };
}

const findContinuousRoots = memoize((p: Polynomial): Complex[] =>
  snapToBoundary(p, findPolynomialRoots(p), (root) => z.complex(0, root.im)),
);

/** A root at 1 or −1 is as special in z as 0 is in s, but it shows in no single coefficient, so it is divided out. */
const findDiscreteRoots = memoize((p: Polynomial): Complex[] => {
  const origin = p.length - poly.trim(p.toReversed()).length;
  let rest = p.slice(0, p.length - origin);
  let sizes = rest.map(Math.abs);
  const exact = new Array<Complex>(origin).fill(z.complex(0));
  for (const root of [1, -1]) {
    while (rest.length > 1 && Math.abs(poly.evaluate(rest, root)) <= Number.EPSILON * poly.evaluate(sizes, 1)) {
      rest = poly.divide(rest, [1, -root]).quotient;
      sizes = poly.divide(sizes, [1, -1]).quotient;
      exact.push(z.complex(root));
    }
  }
  return [...exact, ...snapToBoundary(p, findPolynomialRoots(rest), (root) => z.scale(root, 1 / z.abs(root)))];
});

/** A complex root whose projection on the stability boundary is a root of `p` within rounding stays marginal. */
function snapToBoundary(p: Polynomial, values: readonly Complex[], project: (root: Complex) => Complex): Complex[] {
  const coefficients = p.map((coefficient) => z.complex(coefficient));
  return values.map((root) => {
    if (root.im === 0) return root;
    const projection = project(root);
    const isNear = z.distance(root, projection) <= 1e-7 * Math.abs(root.im);
    return isNear && computeBackwardError(coefficients, projection) <= 2 * p.length * Number.EPSILON
      ? projection
      : root;
  });
}

/** The coefficients, with the factors stored beside them where the coefficients are ill-conditioned. */
export function toRational(entry: Factored, dt: number): Rational {
  const { zeros, poles, gain, delay } = entry;
  const [num, den] = [poly.scale(fromRoots(zeros), gain), fromRoots(poles)];
  if (![...num, ...den].every(Number.isFinite)) {
    const problem = `the coefficients of this order-${poles.length} transfer function leave the range of numbers`;
    throw new CoefficientRangeError(problem);
  }
  return attachFactors({ num, den, delay }, entry, dt);
}

function attachFactors(entry: Rational, { zeros, poles, gain }: Factors, dt: number): Rational {
  const factors = { zeros, poles, gain };
  return needsFactors(entry, factors, dt) ? { ...entry, factors } : entry;
}

function needsFactors(entry: Rational, factors: Factors, dt: number): boolean {
  if (hasLowDegree(entry, dt)) return false;
  const hasIntegrator = dt > 0 && [...factors.zeros, ...factors.poles].some(({ re, im }) => re === 1 && im === 0);
  const extraFrequencies = hasIntegrator ? [INTEGRATOR_TEST_FREQUENCY] : [];
  return estimateCondition(entry, factors, dt, extraFrequencies) > MAX_COEFFICIENT_CONDITION;
}

/** The degree without the roots at the origin, which coefficients hold exactly. */
const getEffectiveDegree = (p: Polynomial): number => p.findLastIndex((coefficient) => coefficient !== 0);
const getMaxDegree = ({ num, den }: Rational): number => Math.max(getEffectiveDegree(num), getEffectiveDegree(den));

const hasLowDegree = (entry: Rational, dt: number): boolean => getMaxDegree(entry) <= (dt > 0 ? 1 : MAX_LOW_DEGREE);

/** On a grid with this ratio, the condition of two equal resonances is at most 25 times below its peak. */
const GRID_RATIO = 1.1;
const MAX_GRID_CONDITION = MAX_COEFFICIENT_CONDITION / 25;
const [MAX_GRID_DEGREE, MAX_GRID_SPAN] = [24, 1e9];

/** A sufficient test of a polynomial in s that needs no roots: its condition on a frequency grid over all of them. */
function isClearlyWellConditioned(polynomial: Polynomial): boolean {
  const degree = getEffectiveDegree(polynomial);
  if (degree <= MAX_LOW_DEGREE) return true;
  const p = polynomial.slice(0, degree + 1);
  const moduli = p.map(Math.abs);
  if (degree > MAX_GRID_DEGREE || moduli.some((size) => size > 1e100 || (size > 0 && size < 1e-100))) return false;
  // Fujiwara's bounds on the moduli of the roots.
  let [low, high] = [Infinity, 0];
  for (let k = 1; k <= degree; k++) {
    high = Math.max(high, 2 * (moduli[k] / moduli[0]) ** (1 / k));
    low = Math.min(low, 0.5 * (moduli[degree] / moduli[degree - k]) ** (1 / k));
  }
  if (high > MAX_GRID_SPAN * low) return false;
  for (let w = low; w < high; w *= GRID_RATIO) {
    const value = z.abs(poly.evaluateComplex(p, getTestPoint(w, 0)));
    if (!(poly.evaluate(moduli, w) < MAX_GRID_CONDITION * value)) return false;
  }
  return true;
}

/** The coefficients of an FIR filter are its impulse response, which no factorization improves. */
const isFir = ({ den }: Rational, dt: number): boolean => dt > 0 && den.length > 1 && getEffectiveDegree(den) === 0;

/** The condition number of an entry's coefficients; 1 where it is not worth estimating. */
function getCondition(entry: Rational, dt: number): number {
  const isSkipped = hasLowDegree(entry, dt) || isFir(entry, dt) || getMaxDegree(entry) > MAX_ESTIMATED_DEGREE;
  return isSkipped && !entry.factors ? 1 : estimateCondition(entry, toFactored(entry, dt), dt);
}

/** Whether `num` and `den` alone would lose the model, so that a file must hold the factors. */
export const requiresFactoredExport = (entry: Rational, dt: number): boolean =>
  entry.factors !== undefined && getCondition(entry, dt) > MAX_EXPORT_CONDITION;

/**
 * The factors to realize an entry from, if any. Powers of a companion matrix with poles clustered at z = 1 amplify
 * rounding far beyond the error of the coefficients, so typed discrete coefficients are factored too.
 */
export function getRealizationFactors(entry: Rational, dt: number): Factored | undefined {
  if (entry.factors) return toFactored(entry, dt);
  const condition = dt > 0 ? getCondition(entry, dt) : 1;
  const isFactorable = condition > MAX_COEFFICIENT_CONDITION && condition <= MAX_FACTORABLE_CONDITION;
  return isFactorable ? toFactored(entry, dt) : undefined;
}

/** One operation on entries, in both representations. */
export interface EntryOperation {
  readonly operands: readonly Rational[];
  readonly operandDt: number;
  readonly resultDt: number;
  /** Whether the result's roots need an eigenvalue problem, as those of a sum do. */
  readonly solvesForRoots: boolean;
  onCoefficients(): Rational;
  onFactors(operands: Factored[]): Factored;
}

/**
 * Coefficient arithmetic keeps typed numbers exact, so it gives `num` and `den`. Where those would lose the model, the
 * operation is done on the factors too, and the result stores them.
 */
export function applyEntryOperation(operation: EntryOperation): Rational {
  const { operands, operandDt, resultDt, solvesForRoots } = operation;
  const computeFactors = (): Factored => operation.onFactors(operands.map((entry) => toFactored(entry, operandDt)));
  const result = operation.onCoefficients();
  const hasFactors = operands.some(({ factors }) => factors);
  if (!hasFactors && (hasLowDegree(result, resultDt) || isFir(result, resultDt))) return result;
  if (!hasFactors && resultDt === 0 && [result.den, result.num].every(isClearlyWellConditioned)) return result;
  const isExpensive = (solvesForRoots ? [result] : operands).some(
    (entry) => !entry.factors && getMaxDegree(entry) > MAX_ESTIMATED_DEGREE,
  );
  if (isExpensive && !operands.some((entry) => requiresFactoredExport(entry, operandDt))) return result;
  if (!hasFactors && solvesForRoots && !needsFactors(result, toFactored(result, resultDt), resultDt)) return result;
  if (operands.some((entry) => !entry.factors && getCondition(entry, operandDt) > MAX_FACTORABLE_CONDITION)) {
    if (resultDt > 0) warnOfTypedCoefficients();
    if (!hasFactors) return result;
  }
  const factors = hasFactors ? computeFactors() : tryCompute(computeFactors);
  if (factors instanceof SsmError) return result;
  if (!Number.isFinite(factors.gain) || (factors.gain === 0 && !solvesForRoots)) return result;
  const isConsistent =
    matchesRoots(result.den, factors.poles, result.den[0]) &&
    matchesRoots(result.num, factors.zeros, factors.gain * result.den[0]);
  return isConsistent
    ? attachFactors(result, factors, resultDt)
    : toRational({ ...factors, delay: result.delay }, resultDt);
}

/** Whether `p` is leading·Π(x − root) up to the rounding of that product. Cancellation or underflow can break this. */
function matchesRoots(p: Polynomial, values: readonly Complex[], leading: number): boolean {
  if (p.length !== values.length + 1) return false;
  const [expected, bounds] = [values, values.map((root) => z.complex(-z.abs(root)))].map(fromRoots);
  return p.every((value, k) => !(Math.abs(value - leading * expected[k]) > 1e-10 * Math.abs(leading) * bounds[k]));
}

function warnOfTypedCoefficients(): void {
  emitWarning(
    "ill-conditioned",
    "the given polynomial coefficients do not determine their clustered roots, so the response may be wrong; " +
      "give the system as a product of factors, or as zpk or ss",
  );
}

/** For a method that can only produce coefficients. */
export function warnIfIllConditioned(den: Polynomial, dt: number): void {
  if (getCondition({ num: [1], den, delay: 0 }, dt) <= MAX_FACTORABLE_CONDITION) return;
  emitWarning(
    "ill-conditioned",
    `the ${den.length - 1} poles lie too close together for polynomial coefficients to hold them, ` +
      "so the response may be wrong; use zpk or ss",
  );
}

/**
 * The largest relative change of the response per relative change of the coefficients, near the frequencies of the
 * roots. Discrete zeros far from z = 1 lie in a stop band, where a relative error does not matter.
 */
function estimateCondition(
  { num, den }: Rational,
  { zeros, poles, gain }: Factors,
  dt: number,
  extraFrequencies: readonly number[] = [],
): number {
  const tested = selectTestFrequencies([...poles, ...zeros.filter((zero) => dt === 0 || z.abs(z.log(zero)) < 0.3)], dt);
  let logCondition = 0;
  for (const frequency of [...tested, ...extraFrequencies]) {
    logCondition = Math.max(logCondition, getLogCondition(den, poles, frequency, dt));
    if (gain !== 0 && (dt === 0 || frequency < 1))
      logCondition = Math.max(logCondition, getLogCondition(num, zeros, frequency, dt));
  }
  return Math.exp(logCondition);
}

/** A sample of the natural frequencies of the roots, in rad/s, or in rad/sample when discrete. */
export function selectTestFrequencies(values: readonly Complex[], dt: number): number[] {
  const frequencies = [...new Set(values.map((root) => z.abs(dt > 0 ? z.log(root) : root)))].filter(
    (frequency) => frequency > 0 && frequency < (dt > 0 ? 2 * Math.PI : Infinity),
  );
  const stride = Math.ceil(frequencies.length / MAX_TEST_FREQUENCIES);
  return frequencies.sort((a, b) => a - b).filter((_, index) => index % stride === 0);
}

/** Just outside the stability boundary, so that it is no undamped root. */
export function getTestPoint(frequency: number, dt: number): Complex {
  const point = z.complex(TEST_POINT_OFFSET * frequency, frequency);
  return dt > 0 ? z.exp(point) : point;
}

/** log(Σ|pₖ||x|ᵏ / |p(x)|) at the test point x of `frequency`. */
function getLogCondition(p: Polynomial, values: readonly Complex[], frequency: number, dt: number): number {
  const point = getTestPoint(frequency, dt);
  const minDistance = TEST_POINT_OFFSET * frequency;
  const logValue = values.reduce((sum, root) => sum + Math.log(Math.max(z.distance(point, root), minDistance)), 0);
  const [moduli, radius] = [p.map(Math.abs), z.abs(point)];
  const logSize =
    radius > 1
      ? Math.log(poly.evaluate(moduli.reverse(), 1 / radius)) + (p.length - 1) * Math.log(radius)
      : Math.log(poly.evaluate(moduli, radius));
  return logSize - Math.log(Math.abs(p[0])) - logValue || 0;
}
