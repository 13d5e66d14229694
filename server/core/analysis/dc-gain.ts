// The gain at s = 0 (z = 1) as a limit, so that a pole there makes only the channels that contain it infinite.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import { getBlock, getColumnRange, getRowRange } from "../dense/blocks";
import { minus, negate, plus, shiftDiagonal, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { oneNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { getEigenvalueEnclosures } from "../dense/spectrum";
import { getLaurentSeries, getLimitAtCenter, isExpandable } from "../frequency/laurent-series";
import { evaluateTransferMatrix } from "../frequency/response";
import { tryEvaluateSparseResponse } from "../frequency/sparse/solved-response";
import { divideProducts } from "../polynomial/factored";
import { toStoredForm } from "../systems/convert";
import { getDcPoint } from "../systems/factorize";
import { asSparseModel, isLargeSparse, matchRepresentation, type LinearSystem } from "../systems/linear-system";
import { computeMinimalRealization } from "../systems/minimal";
import { pade } from "../systems/pade";
import type { Realization } from "../systems/realization";
import { getDelayDecomposition, getProperSplit } from "../systems/realize";
import type { StateSpace } from "../systems/state-space";
import { classifyPoles } from "./boundary";
import { splitPoles } from "./split";

/** Near the point, a function is `coefficient`·(s − point)^`power`. */
interface LeadingTerm {
  readonly coefficient: number;
  readonly power: number;
}

/**
 * The gain at s = 0 (z = 1). An infinite entry has the sign of the slope of its step response.
 * @throws SsmError if `system` is frd data without w = 0, or a large sparse model with a pole at that point.
 */
export const computeDcGain = memoize((system: LinearSystem): Matrix => {
  const point = getDcPoint(system.dt).re;
  const byEntry = (gain: (i: number, j: number) => number): Matrix => Matrix.build(system.outputs, system.inputs, gain);
  return matchRepresentation(toStoredForm(system), {
    tf: ({ entries }) =>
      byEntry((i, j) =>
        computeTermRatioLimit(findLeadingTerm(entries[i][j].num, point), findLeadingTerm(entries[i][j].den, point)),
      ),
    zpk: ({ entries }) =>
      byEntry((i, j) => {
        const { zeros, poles, gain } = entries[i][j];
        return getFactoredLimit(zeros, poles, gain, point);
      }),
    ss: computeStateSpaceDcGain,
    frd: ({ w, response }) => {
      if (w[0] === 0) return response[0].re;
      throw new SsmError(
        "argument",
        `the data start at ${formatNumber(w[0])} rad/s, so they hold no DC gain; fit a model first`,
      );
    },
  });
});

function computeTermRatioLimit(numerator: LeadingTerm, denominator: LeadingTerm): number {
  if (numerator.coefficient === 0 || numerator.power > denominator.power) return 0;
  const ratio = numerator.coefficient / denominator.coefficient;
  return numerator.power < denominator.power ? Math.sign(ratio) * Infinity : ratio;
}

/** Divides by (s − point) for as long as the remainder is lost in the rounding of its terms. */
function findLeadingTerm(polynomial: readonly number[], point: number): LeadingTerm {
  const [values, magnitudes] = [[...polynomial], polynomial.map(Math.abs)];
  for (let last = values.length - 1; ; last--) {
    for (let k = 1; k <= last; k++) {
      values[k] += point * values[k - 1];
      magnitudes[k] += point * magnitudes[k - 1];
    }
    if (last === 0 || Math.abs(values[last]) > 4 * Number.EPSILON * magnitudes[last]) {
      return { coefficient: values[last], power: values.length - 1 - last };
    }
  }
}

function getFactoredLimit(zeros: readonly Complex[], poles: readonly Complex[], gain: number, point: number): number {
  const [numerator, denominator] = [zeros, poles].map((roots) =>
    roots
      .map((root) => z.subtract(z.complex(point), root))
      .filter((factor) => z.abs(factor) > 4 * Number.EPSILON * point),
  );
  const coefficient = divideProducts([z.complex(gain), ...numerator], denominator).re;
  return computeTermRatioLimit(
    { coefficient, power: zeros.length - numerator.length },
    { coefficient: 1, power: poles.length - denominator.length },
  );
}

function computeStateSpaceDcGain(system: StateSpace): Matrix {
  // Taking the limit needs the poles, so for a large model a pole at the point is an error.
  if (isLargeSparse(system)) return evaluateTransferMatrix(system, [getDcPoint(system.dt)])[0].re;
  if (isExpandable(system)) return getLimitAtCenter(getLaurentSeries(system, getDcPoint(system.dt)));
  const { core, times: delays } = getDelayDecomposition(system);
  const solved = delays.length === 0 && asSparseModel(core) && tryEvaluateSparseResponse(core, [getDcPoint(system.dt)]);
  if (solved) return solved[0].re;
  // A Padé model shares the delay's first six derivatives at 0, which settle limits such as (1 − e⁻ˢ)/s.
  const { proper, polynomial } = getProperSplit(delays.length === 0 ? core : system.dt > 0 ? system : pade(system, 3));
  const gain = computeRealizationDcGain(proper);
  return system.dt > 0 ? polynomial.reduce(plus, gain) : gain;
}

/** As `computeDcGain`, for a dense realization. */
export function computeRealizationDcGain(system: Realization): Matrix {
  if (!markPolesAtDc(system).includes(true)) return computeRegularDcGain(system);
  const { A, B, C, D, dt } = system;
  const signs = findEvidentPoleSigns(system);
  return Matrix.build(D.rows, D.cols, (i, j) => {
    if (signs?.get(i, j)) return signs.get(i, j) * Infinity;
    const channel = computeMinimalRealization({
      A,
      B: getColumnRange(B, j, j + 1),
      C: getRowRange(C, i, i + 1),
      D: getBlock(D, i, i + 1, j, j + 1),
      dt,
    });
    const atDc = markPolesAtDc(channel);
    if (!atDc.includes(true)) return computeRegularDcGain(channel).data[0];
    // With k poles at the point, the leading term is c·Nᵏ⁻¹·b/sᵏ.
    const integrators = splitPoles(channel, (k) => atDc[k]).selected;
    const N = shiftDiagonal(integrators.A, -getDcPoint(dt).re);
    let leading = integrators.B;
    for (let k = 1; k < N.rows; k++) leading = times(N, leading);
    return times(integrators.C, leading).data[0] < 0 ? -Infinity : Infinity;
  });
}

/** The distance of the nearer probe from the point, relative to that of the other poles, and at least relative to ‖A‖. */
const [PROBE_FRACTION, MIN_PROBE_FRACTION] = [1e-6, 1e-10];
/** A value that is a smaller fraction of its terms may be what rounding leaves of a hidden pole. */
const MIN_UNCANCELLED_FRACTION = 1e-4;

/**
 * The sign of each channel that evidently contains all k poles at s = 0 (z = 1), and 0 for the others. Such a channel
 * grows by 2ᵏ when the distance from the point is halved. This test is far cheaper than a minimal realization.
 */
function findEvidentPoleSigns(system: Realization): Matrix | undefined {
  const { A, B, C, dt } = system;
  const [point, atDc] = [getDcPoint(dt), markPolesAtDc(system)];
  const gap = Math.min(...classifyPoles(system).flatMap(({ pole }, k) => (atDc[k] ? [] : z.distance(pole, point))));
  const offset = Math.max(PROBE_FRACTION * gap, MIN_PROBE_FRACTION * oneNorm(A));
  if (!(offset < 1e-3 * gap)) return undefined;
  const [near, far] = [offset, 2 * offset].map((distance) => lu(shiftDiagonal(negate(A), point.re + distance)));
  if (near.singular || far.singular) return undefined;
  const [right, left] = [near.solve(B), near.solveTransposed(transpose(C))];
  const [values, farValues] = [times(C, right), times(C, far.solve(B))];
  const terms = plus(times(C.map(Math.abs), right.map(Math.abs)), transposeTimes(left.map(Math.abs), B.map(Math.abs)));
  const expectedRatio = 2 ** atDc.filter(Boolean).length;
  return Matrix.build(values.rows, values.cols, (i, j) => {
    const value = values.get(i, j);
    const growsAsExpected = Math.abs(value / farValues.get(i, j) / expectedRatio - 1) < 0.01;
    return growsAsExpected && Math.abs(value) > MIN_UNCANCELLED_FRACTION * terms.get(i, j) ? Math.sign(value) : 0;
  });
}

/** For each pole, in the order of the Schur form, whether it lies at s = 0 (z = 1) but for rounding. */
export function markPolesAtDc(system: Realization): boolean[] {
  const enclosures = getEigenvalueEnclosures(system.A);
  return classifyPoles(system).map(({ stability, errorBound }, k) => {
    const { center } = enclosures[k];
    // A numerically undecidable pole is not at the point: the gain is then large, not infinite.
    const exact = stability === "marginal" && (errorBound === undefined || system.dt > 0);
    return exact && center.im === 0 && (system.dt === 0 || center.re > 0);
  });
}

/** For a system with no pole at the point. */
export function computeRegularDcGain({ A, B, C, D, dt }: Realization): Matrix {
  return A.rows === 0 ? D : minus(D, times(C, lu(shiftDiagonal(A, -getDcPoint(dt).re)).solve(B)));
}
