// Cauer's second form, G = 1/(h₁ + s/(h₂ + s/(h₃ + …))), by the table of Chen and Shieh (1968).
import { toComplex } from "../../algebra/numeric";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning, throwIfCancelled } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { checkAllocationLimit } from "../../base/limits";
import { isFiniteMatrix } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { evaluateTransferMatrix } from "../../frequency/response";
import type { Polynomial } from "../../polynomial/polynomial";
import { toTransferFunction } from "../../systems/convert";
import { hasDelay, isLargeSparse, isStateSpace, type LinearSystem } from "../../systems/linear-system";
import { isProper } from "../../systems/realize";
import { formatChannels, isSiso } from "../../systems/signals";
import { StateSpace } from "../../systems/state-space";
import { toMonic, TransferFunction, type Rational } from "../../systems/transfer-function";
import { computePoles } from "../poles";
import { computeTimeMoments, hasZeroDcGain } from "./moments";
import * as z from "../../base/complex";
import * as poly from "../../polynomial/polynomial";

interface ContinuedFraction {
  readonly quotients: readonly number[];
  /** Lowest power first. Quotient j is the first entry of row j over that of row j + 1. */
  readonly table: readonly (readonly number[])[];
  /** Whether the fraction ended, so that it equals what was expanded. */
  readonly complete: boolean;
}

/** An entry this far below its two terms is what rounding left of 0. */
const CANCELLATION_TOLERANCE = 1e-10;

function expandRatio(ratio: Pick<Rational, "num" | "den">, count = Infinity): ContinuedFraction {
  const { num, den } = toMonic({ ...ratio, delay: 0 });
  return computeQuotientTable([den.toReversed(), num.toReversed()], count, true);
}

/** Of c₀ + c₁s + …, whose further terms are unknown. */
export function expandSeries(c: readonly number[], count = c.length): ContinuedFraction {
  checkAllocationLimit(Math.min(count, c.length), c.length);
  return computeQuotientTable([c.map((_, k) => Number(k === 0)), [...c]], count, false);
}

/** @param isZeroPadded Whether entries past the end of a row are 0, rather than unknown. */
function computeQuotientTable(rows: number[][], count: number, isZeroPadded: boolean): ContinuedFraction {
  const quotients: number[] = [];
  for (;;) {
    throwIfCancelled();
    const [u, v] = rows.slice(-2);
    const complete = quotients.length > 0 && poly.isZero(v) && (isZeroPadded || v.length > 0);
    if (complete || quotients.length === count || v.length === 0) {
      return { quotients, table: rows.slice(0, -1), complete };
    }
    const h = u[0] / v[0] + 0;
    if (!Number.isFinite(h))
      throw createBreakdownError(quotients.length + 1, v[0] === 0 ? "a zero pivot" : "an overflow");
    quotients.push(h);
    const length = (isZeroPadded ? Math.max : Math.min)(u.length, v.length) - 1;
    rows.push(Array.from({ length }, (_, k) => subtractWithCancellation(u[k + 1] ?? 0, h * (v[k + 1] ?? 0))));
  }
}

const subtractWithCancellation = (a: number, b: number): number =>
  Math.abs(a - b) < CANCELLATION_TOLERANCE * (Math.abs(a) + Math.abs(b)) ? 0 : a - b;

const createBreakdownError = (quotient: number, cause: string): SsmError =>
  new SsmError("numeric", `the continued fraction breaks down at quotient ${quotient}: ${cause}; try method="pade"`);

/** An even number of quotients gives the ladder's state equations; an odd number has feedthrough, and gives a ratio. */
export function fromQuotients(h: readonly number[]): StateSpace | TransferFunction {
  const zero = h.findIndex((quotient, k) => quotient === 0 && (k > 0 || h.length === 1));
  if (zero >= 0) throw new SsmError("argument", `quotient ${zero + 1} is 0, and the fraction divides by it`, "h");
  return h.length % 2 === 0 ? realizeLadder(h) : foldQuotients(h);
}

/** A(i, j) = −(h₁ + h₃ + … + h₂ₖ₋₁)·h₂ⱼ with k = min(i, j), so that a shorter fraction is a leading corner. */
function realizeLadder(h: readonly number[]): StateSpace {
  const [odd, even] = [0, 1].map((parity) => h.filter((_, k) => k % 2 === parity));
  const sums: number[] = [];
  for (const quotient of odd) sums.push((sums.at(-1) ?? 0) + quotient);
  const A = Matrix.build(even.length, even.length, (i, j) => 0 - sums[Math.min(i, j)] * even[j]);
  if (!isFiniteMatrix(A)) throw new SsmError("numeric", "the products of the quotients overflow; rescale time");
  return new StateSpace({ A, B: Matrix.filled(even.length, 1, 1), C: Matrix.row(even), D: new Matrix(1, 1) });
}

function foldQuotients(h: readonly number[]): TransferFunction {
  let [den, num]: Polynomial[] = [[1], [0]];
  for (const quotient of h.toReversed()) {
    throwIfCancelled();
    [den, num] = [poly.trim(poly.add(poly.scale(den, quotient), [...num, 0])), den];
  }
  return new TransferFunction([[toMonic({ num, den, delay: 0 })]]);
}

// The continued fraction of a system, and a check that it still describes that system.

const EXPANSION_TOLERANCE = 1e-6;

/** Moments beyond those that the quotients need, so that a zero pivot is not taken for the end of the fraction. */
const LOOK_AHEAD = 4;

/**
 * The first `count` quotients of `system` (by default all), with a warning if they do not reproduce it.
 * @throws SsmError if `system` is not continuous, SISO, proper and delay-free, or the expansion breaks down.
 */
export function expandContinuedFraction(system: LinearSystem, count?: number): ContinuedFraction {
  const unsupportedReason = getUnsupportedReason(system);
  if (unsupportedReason) throw new SsmError("argument", `G has no continued fraction in s: ${unsupportedReason}`, "G");
  const expansion =
    (isStateSpace(system) && count !== undefined ? fromMoments(system, count) : undefined) ??
    expandRatio(toTransferFunction(system).entries[0][0], count);
  if (expansion.quotients.length === 1) return expansion;
  const model = fromQuotients(expansion.quotients);
  const relativeError = expansion.complete
    ? computeResponseError(system, model)
    : computeMomentError(system, model, expansion);
  if (!(relativeError <= EXPANSION_TOLERANCE)) {
    const problem = `rounding errors have accumulated in the table, and its ${formatCount(expansion.quotients.length, "quotient")} deviate from G`;
    emitWarning(
      "ill-conditioned",
      `${problem} by ${formatNumber(relativeError, 2)} relative; take fewer, or use method="balanced"`,
    );
  }
  return expansion;
}

function getUnsupportedReason(system: LinearSystem): string | undefined {
  if (system.dt > 0) return "it is discrete; convert it with d2c first";
  if (!isSiso(system)) return `it has ${formatChannels(system)}; pick one channel, as in G(1, 1)`;
  if (hasDelay(system)) return "it has a delay; expand time_moments(G, n) instead";
  return isLargeSparse(system) || isProper(system) ? undefined : "it is improper; expand 1/G instead";
}

/** Nothing for an integrator, which leaves no series. */
function tryMoments(system: LinearSystem, count: number): number[] | undefined {
  const moments = tryCompute(() => computeTimeMoments(system, count, z.complex(0)));
  if (moments instanceof SsmError && moments.code !== "numeric") throw moments;
  return moments instanceof SsmError ? undefined : moments.map((moment) => toComplex(moment).re.data[0]);
}

/** A large model never becomes polynomials. */
function fromMoments(system: StateSpace, count: number): ContinuedFraction | undefined {
  const maxCount = 2 * system.states + Number(system.D.data[0] !== 0 || system.states === 0);
  const requested = Math.min(count, maxCount);
  const moments = tryMoments(system, requested + LOOK_AHEAD);
  const expansion = moments && expandSeries(hasZeroDcGain(system, moments) ? moments.with(0, 0) : moments, requested);
  return expansion && { ...expansion, complete: expansion.complete || expansion.quotients.length === maxCount };
}

/** Measured in the unit of s that makes the moments of like size. */
function computeMomentError(system: LinearSystem, model: LinearSystem, { quotients }: ContinuedFraction): number {
  const [requested, actual] = [system, model].map((each) => tryMoments(each, quotients.length));
  if (!requested || !actual) return requested ? Infinity : 0;
  const growth = Math.max(...requested.slice(1).map((c, k) => Math.abs(c / requested[0]) ** (1 / (k + 1))));
  return Math.max(...requested.map((c, k) => Math.abs((actual[k] - c) / (requested[0] * growth ** k))));
}

/** At the magnitude of each of the model's poles, and beyond the fastest, where a fraction that ended too soon shows. */
function computeResponseError(system: LinearSystem, model: LinearSystem): number {
  const magnitudes = computePoles(model)
    .map(z.abs)
    .filter((magnitude) => magnitude > 0);
  const points = [...magnitudes, 10 * Math.max(...magnitudes, Number(magnitudes.length === 0))].map((magnitude) =>
    z.polar(magnitude, 1),
  );
  const [requested, actual] = [system, model].map((each) =>
    evaluateTransferMatrix(each, points).map((value) => value.get(0, 0)),
  );
  return Math.max(...requested.map((value, k) => z.distance(value, actual[k]))) / Math.max(...requested.map(z.abs));
}
