// What the responses of a family's 16 corner systems span. The other members need not stay inside.
import { findUnstableModes } from "../analysis/modes";
import type { Complex } from "../base/complex";
import { throwIfCancelled } from "../base/execution-context";
import { Matrix } from "../dense/matrix";
import { computeBodeCurves, computePolarCurve, type Frequencies } from "../frequency/curves";
import { getLinearFrequencyModel } from "../frequency/linear-model";
import { computeFrequencyResponse } from "../frequency/response";
import { mergeTimes } from "../simulation/horizon";
import type { TimeResponse } from "../simulation/responses";
import type { LinearSystem } from "../systems/linear-system";
import { getKharitonovSystems, type IntervalSystem } from "./interval-system";

export interface Envelope {
  readonly lower: Matrix;
  readonly upper: Matrix;
}

/** The middle system first, then each of the 16 once. */
export const getSpanningMembers = (G: IntervalSystem): LinearSystem[] => [
  G.at("mid"),
  ...new Set(getKharitonovSystems(G)),
];

/** Entry by entry. A NaN is a response that has overflowed, in one direction or the other. */
export function computeEnvelope(curves: readonly Matrix[]): Envelope {
  const computeBound = (pick: typeof Math.min, overflowValue: number): Matrix => {
    const { rows, cols, data } = curves[0];
    const at = (k: number): number => pick(...curves.map((curve) => curve.data[k]));
    return new Matrix(
      rows,
      cols,
      data.map((_, k) => (Number.isNaN(at(k)) ? overflowValue : at(k))),
    );
  };
  return { lower: computeBound(Math.min, -Infinity), upper: computeBound(Math.max, Infinity) };
}

/** A barely stable corner oscillates for a very long time, so the corners change the horizon of the middle by at most these factors. */
const [MAX_HORIZON_RATIO, MIN_HORIZON_RATIO] = [2, 1 / 5];

/** The response of the first member, until all have settled or one has clearly diverged, at times that show them all. */
export function getNominalResponse(members: readonly LinearSystem[], responses: readonly TimeResponse[]): TimeResponse {
  const [first] = responses;
  return {
    horizon() {
      const all = responses.map((response) => response.horizon());
      const unstableHorizons = members.length > 1 ? all.filter((_, k) => findUnstableModes(members[k]).length > 0) : [];
      const requested = unstableHorizons.length > 0 ? Math.min(...unstableHorizons) : Math.max(...all);
      return all[0] > 0
        ? Math.min(Math.max(requested, MIN_HORIZON_RATIO * all[0]), MAX_HORIZON_RATIO * all[0])
        : requested;
    },
    times: (horizon) =>
      responses.map((one) => one.times(horizon)).reduce((longest, t) => (t.length > longest.length ? t : longest)),
    at: (t) => first.at(t),
  };
}

/** Those that each member would take alone, so that no resonance is missed. */
export function mergeMemberFrequencies(members: readonly LinearSystem[], frequencies: Frequencies): readonly number[] {
  return "w" in frequencies
    ? frequencies.w
    : mergeTimes(members.map((member) => computePolarCurve(getLinearFrequencyModel(member), frequencies).w));
}

export interface BodeEnvelope {
  readonly magnitude: Envelope;
  readonly phase: Envelope;
}

/** The minimum and maximum of the members' magnitude and phase at the frequencies `w`. */
export function computeBodeEnvelope(members: readonly LinearSystem[], w: readonly number[]): BodeEnvelope {
  const curves = members.map((member) => computeBodeCurves(getLinearFrequencyModel(member), { w }));
  return {
    magnitude: computeEnvelope(curves.map(({ magnitude }) => magnitude)),
    phase: computeEnvelope(curves.map(({ phase }) => phase())),
  };
}

/** Andrew's monotone chain. */
function computeConvexHull(points: readonly Complex[]): Complex[] {
  const turnsLeft = (a: Complex, b: Complex, c: Complex): boolean =>
    (b.re - a.re) * (c.im - a.im) > (b.im - a.im) * (c.re - a.re);
  const buildChain = (sorted: readonly Complex[]): Complex[] => {
    const kept: Complex[] = [];
    for (const point of sorted) {
      while (kept.length > 1 && !turnsLeft(kept[kept.length - 2], kept[kept.length - 1], point)) kept.pop();
      kept.push(point);
    }
    return kept.slice(0, -1);
  };
  const sorted = points.toSorted((a, b) => a.re - b.re || a.im - b.im);
  return [...buildChain(sorted), ...buildChain(sorted.reverse())];
}

/**
 * Polygons that cover what the members' frequency responses span, one for each step from a frequency to the next.
 * @param isBreak Whether a curve jumps between these values, so that nothing lies between them.
 */
export function computeSweptPolygons(
  members: readonly LinearSystem[],
  w: readonly number[],
  isBreak: (before: Complex, after: Complex) => boolean,
): Complex[][] {
  const curves = members.map((member) => computeFrequencyResponse(member, w).map((value) => value.get(0, 0)));
  return w.slice(1).flatMap((_, k) => {
    throwIfCancelled();
    const points = curves.flatMap((curve) => [curve[k], curve[k + 1]]);
    const isFinitePolygon = points.every(({ re, im }) => Number.isFinite(re + im));
    return isFinitePolygon && !curves.some((curve) => isBreak(curve[k], curve[k + 1]))
      ? [computeConvexHull(points)]
      : [];
  });
}
