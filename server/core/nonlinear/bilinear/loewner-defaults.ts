// Frequencies and orders for Loewner reduction, chosen from a system's dynamics.
import { norm } from "../../algebra/norm";
import { getBlock, getColumnRange, getRowRange, hstack } from "../../dense/blocks";
import { minus, scaleByComplex, subtractComplex } from "../../dense/entrywise";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { toDenseMatrix } from "../../systems/state-space";
import { range } from "../../systems/wiring";
import { findMostUnstablePole, reduceByLoewner } from "./loewner";
import { QuadraticBilinear } from "./system";
import * as z from "../../base/complex";

const DECADES_SEARCHED = 10;
/** A change of the states' response, relative to its size, that shows dynamics at work. */
const MIN_RELATIVE_CHANGE = 0.2;
const POINTS = { perDecade: 8, min: 16, max: 48 };
/** An order is offered for each: the first dropped singular value is below it. */
const TOLERANCES = [1e-3, 1e-6];
const LINEAR_ERROR = 0.01;
/** The growth allowed, against the lowest frequency: beside the fastest pole of a stiff model, any looks small. */
const SLOW_DRIFT = 0.01;

/** logspace(from, to, count) */
export interface Band {
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

/**
 * The decades over which Φ(iω)·B turns from a constant into B/(iω). Poles would serve less well: a large system's
 * cannot be had, and a lifted one has many that no input excites.
 */
export function findActiveBand({ linear: { A, B }, resolvent }: QuadraticBilinear): Band | undefined {
  const top = Math.ceil(Math.log10(norm(A, 1))) + 1;
  const b = new ComplexMatrix(times(B, Matrix.filled(B.cols, 1, 1)));
  if (!Number.isFinite(top) || norm(b, "fro") === 0) return undefined;
  const differs = (x: ComplexMatrix, y: ComplexMatrix): boolean =>
    norm(subtractComplex(x, y), "fro") > MIN_RELATIVE_CHANGE * norm(y, "fro");
  const decades = Array.from({ length: DECADES_SEARCHED + 1 }, (_, k) => top - k).flatMap((decade) => {
    const s = z.complex(0, 10 ** decade);
    const x = resolvent.at(s)?.right(b);
    return x ? [{ decade, x, isSlowed: differs(scaleByComplex(x, s), b) }] : [];
  });
  const fastest = decades.find(({ isSlowed }) => isSlowed)?.decade;
  const slowest = decades.findLast(({ x }, k) => k > 0 && differs(decades[k - 1].x, x))?.decade;
  if (fastest === undefined || slowest === undefined) return undefined;
  const [from, to] = [Math.min(slowest, fastest), fastest + 1];
  return { from, to, count: Math.min(Math.max(POINTS.perDecade * (to - from), POINTS.min), POINTS.max) };
}

export interface Suggestion {
  readonly order: number;
  /** The first singular value that it drops, over the largest. */
  readonly dropped: number;
}

/** C·Φ(iω)·B at each frequency, side by side. */
function computeLinearResponse({ linear: { B, C }, resolvent }: QuadraticBilinear, w: readonly number[]): Matrix {
  const parts = w.flatMap((each) => {
    const resolved = resolvent.at(z.complex(0, each));
    return range(0, B.cols).flatMap((j) => {
      const x = resolved?.right(new ComplexMatrix(getColumnRange(B, j, j + 1)));
      return x ? [times(C, x.re), times(C, x.im)] : [Matrix.filled(C.rows, 2, NaN)];
    });
  });
  return hstack(...parts);
}

/** The linear part of a lower order is the leading block of a higher order's. */
function getLeadingSubsystem({ linear: { A, B, C } }: QuadraticBilinear, order: number): QuadraticBilinear {
  const leading = {
    A: getBlock(toDenseMatrix(A), 0, order, 0, order),
    B: getRowRange(B, 0, order),
    C: getColumnRange(C, 0, order),
  };
  return new QuadraticBilinear({ ...leading, N: [] });
}

/**
 * Orders below `limit` that drop only small singular values and give a stable model, the lowest first. The linear
 * response is checked as well, since the poles at 0 of a lifted system can make the largest singular values.
 */
export function suggestOrders(system: QuadraticBilinear, { from, to, count }: Band, limit: number): Suggestion[] {
  const spaced = (length: number): number[] =>
    range(0, length).map((k) => 10 ** (from + ((to - from) * k) / (length - 1)));
  const { system: reduced, singularValues } = reduceByLoewner(system, spaced(count), { rankTolerance: 1e-10 });
  const probes = spaced(2 * (to - from) + 1);
  const response = computeLinearResponse(system, probes);
  const serves = (order: number): boolean => {
    const part = getLeadingSubsystem(reduced, order);
    if (findMostUnstablePole(reduced, order) || part.resolvent.poles()[0].re > SLOW_DRIFT * 10 ** from) return false;
    return norm(minus(computeLinearResponse(part, probes), response), "fro") <= LINEAR_ERROR * norm(response, "fro");
  };
  const orders = range(1, Math.min(reduced.states + 1, limit));
  const result = TOLERANCES.flatMap((tol) => orders.find((r) => singularValues[r] <= tol && serves(r)) ?? []);
  return [...new Set(result)].map((order) => ({ order, dropped: singularValues[order] }));
}
