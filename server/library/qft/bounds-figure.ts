// QFT bounds on the Nichols chart, hatched on their forbidden side, with the nominal loop over them.
import type { Figure, Guide, Series } from "../../../protocol/figure";
import { formatNumber } from "../../core/base/format";
import type { Bound, GainBounds } from "../../core/design/qft/bounds";
import { computePolarCurve } from "../../core/frequency/curves";
import { getLinearFrequencyModel } from "../../core/frequency/linear-model";
import type { LinearSystem } from "../../core/systems/linear-system";
import {
  createCriticalPointGuides,
  createNicholsFigure,
  formatFrequencyList,
  formatFrequencyName,
  selectDrawnFrequencies,
  toCoordinates,
  toNicholsPoint,
  wrapNicholsCurve,
  type NicholsPoint,
  type Span,
} from "./figures";
import type * as z from "../../core/base/complex";

export interface NominalLoop {
  readonly name: string;
  readonly system: LinearSystem;
  /** At the design frequencies. */
  readonly values: readonly z.Complex[];
  readonly met: readonly boolean[];
}

type Sample = GainBounds & { readonly phase: number };

/** Neighbours that differ by more dB than this get a sample between them, down to a step of so many degrees. */
const [MAX_GAIN_JUMP_DB, MIN_PHASE_STEP] = [1.5, 0.4];
const MAX_STEP = 10;
/** A bound that plunges towards zero gain is followed this many dB under the others. */
const MAX_DEPTH_DB = 40;
/** The axis moves in steps of this many dB, so that it stands still while the loop is dragged. */
const AXIS_STEP = 10;

const isFree = ({ above }: GainBounds): boolean => above === -Infinity;
const isClosed = ({ below, above }: GainBounds): boolean => below === -Infinity && above === Infinity;

function sampleBound(bound: Bound, phases: readonly number[]): Sample[] {
  const at = (phase: number): Sample => ({ ...bound(phase), phase });
  const differ = (a: number, b: number): boolean => a !== b && Math.abs(a - b) > MAX_GAIN_JUMP_DB;
  const upTo = (from: Sample, to: Sample): Sample[] => {
    const step = to.phase - from.phase;
    const rough = step > MAX_STEP || differ(from.above, to.above) || differ(from.below, to.below);
    if (!rough || step <= MIN_PHASE_STEP || step > 720) return [to];
    const middle = at(from.phase + step / 2);
    return [...upTo(from, middle), ...upTo(middle, to)];
  };
  return phases.map(at).flatMap((sample, k, all) => (k === 0 ? [sample] : upTo(all[k - 1], sample)));
}

/** Clockwise round each forbidden region, which so lies on the right. What is infinite is put beyond `gains`. */
function traceOutline(samples: readonly Sample[], gains: Span): (NicholsPoint | null)[] {
  const path: (NicholsPoint | null)[] = [];
  const trace = (chartPoints: readonly NicholsPoint[]): void => {
    chartPoints.forEach(([phase, gain], k) => {
      const isIdle = [chartPoints[k - 1], chartPoints[k + 1]].every((other) => !other || other[1] === gain);
      const far = gain > 0 ? gains[1] + 200 : gains[0] - 200;
      if (!Number.isFinite(gain) && chartPoints[k - 1]?.[1] === gain && path.at(-1)) path.push(null);
      if (Number.isFinite(gain) || !isIdle) path.push([phase, Number.isFinite(gain) ? gain : far]);
    });
    if (path.at(-1)) path.push(null);
  };
  for (let first = 0, end = 0; first < samples.length; first = ++end) {
    while (end < samples.length && !isFree(samples[end])) end++;
    const run = samples.slice(first, end);
    if (run.length === 0) continue;
    const top = run.map(({ phase, above }): NicholsPoint => [phase, above]);
    const bottom = run.map(({ phase, below }): NicholsPoint => [phase, below]).reverse();
    // A region that the end of the axis cuts has no edge there.
    trace([...(first > 0 ? bottom.slice(-1) : []), ...top, ...(end < samples.length ? bottom.slice(0, 1) : [])]);
    trace(bottom);
  }
  return path;
}

function computeGainSpan(bounds: readonly Sample[][], markers: readonly NicholsPoint[]): Span {
  const finite = (values: number[]): number[] => values.filter(Number.isFinite).sort((a, b) => a - b);
  const tops = finite(bounds.map((samples) => finite(samples.map(({ above }) => above)).at(-1) ?? NaN));
  const all = finite([0, ...bounds.flat().flatMap(({ below, above }) => [below, above])]);
  const floor = Math.max(all[0], Math.min(0, tops[0] ?? 0) - MAX_DEPTH_DB);
  const displayed = finite([floor, all[all.length - 1], ...markers.map(([, gain]) => gain)]);
  const [low, high] = [displayed[0] / AXIS_STEP - 0.5, displayed[displayed.length - 1] / AXIS_STEP + 0.5];
  return [AXIS_STEP * Math.floor(low), AXIS_STEP * Math.ceil(high)];
}

function createLoopSeries({ name, system }: NominalLoop, w: readonly number[], center: number): Series {
  const band = [w.reduce((a, b) => Math.min(a, b)) / 30, w.reduce((a, b) => Math.max(a, b)) * 30] as const;
  const curve = computePolarCurve(getLinearFrequencyModel(system), { band }, 2);
  const points = wrapNicholsCurve(
    curve.response.map((value) => value.get(0, 0)),
    center,
  );
  const parameter = { label: "Frequency", unit: "rad/s", values: points.map(({ index }) => curve.w[index]) };
  return { name, style: "line", ...toCoordinates(points.map(({ chartPoint }) => chartPoint)), parameter };
}

/** Each bound's frequency, written on its upper edge, at phases that differ from one bound to the next. */
function createBoundLabel(samples: readonly Sample[], w: number, turn: number): Guide[] {
  const getLevel = ({ above, below }: Sample): number => (Number.isFinite(above) ? above : below);
  const edge = samples.filter((sample) => Number.isFinite(getLevel(sample)));
  if (edge.length === 0) return [];
  const phase = edge[0].phase + (edge[edge.length - 1].phase - edge[0].phase) * (0.06 + 0.09 * (turn % 4));
  const sample = edge.find((each) => each.phase >= phase) ?? edge[0];
  return [
    { type: "label", x: sample.phase, y: getLevel(sample), label: formatNumber(w), series: formatFrequencyName(w) },
  ];
}

export function createBoundsFigure(
  w: readonly number[],
  bounds: readonly Bound[],
  provided: readonly number[],
  loop: NominalLoop | undefined,
): Figure {
  const sorted = [...new Set(provided)].sort((a, b) => a - b);
  const phases = sorted.length > 1 ? sorted : [sorted[0] - 180, sorted[0] + 180];
  const span: Span = [phases[0], phases[phases.length - 1]];
  const center = (span[0] + span[1]) / 2;
  const { indices, note } = selectDrawnFrequencies(w.length);
  const samples = indices.map((k) => sampleBound(bounds[k], phases));
  const markers = loop ? indices.map((k) => toNicholsPoint(loop.values[k], center)) : [];
  const gains = computeGainSpan(samples, markers);
  const names = indices.map((k) => formatFrequencyName(w[k]));
  const series = [
    ...samples.map((each, j): Series => {
      return { name: names[j], style: "line", hatched: true, ...toCoordinates(traceOutline(each, gains)) };
    }),
    ...(loop ? [{ ...createLoopSeries(loop, w, center), emphasised: true }] : []),
    ...markers.map((chartPoint, j): Series => ({ name: names[j], style: "points", ...toCoordinates([chartPoint]) })),
  ];
  const markerLabels = markers.flatMap(([x, y], j): Guide[] => {
    const [label, met] = [formatNumber(w[indices[j]]), loop?.met[indices[j]]];
    return Number.isFinite(y) ? [{ type: "label", x, y, label, met, series: names[j] }] : [];
  });
  const labels = samples.flatMap((each, j) => createBoundLabel(each, w[indices[j]], j));
  const where = (test: (limits: GainBounds) => boolean): number[] =>
    indices.filter((_, j) => samples[j].every(test)).map((k) => w[k]);
  const [free, closed] = [where(isFree), where(isClosed)];
  const notes = [
    "The hatched side is forbidden.",
    loop ? "Each dot must clear the bound of its own frequency." : "Give controllers= to see the loop.",
    free.length > 0 && `Nothing is forbidden at ${formatFrequencyList(free)}.`,
    closed.length > 0 && `Both the smallest and the largest gains are forbidden at ${formatFrequencyList(closed)}.`,
    note,
  ];
  const guides = [...createCriticalPointGuides(span), ...markerLabels, ...labels];
  return createNicholsFigure("QFT bounds", { series, guides, phases: span, gains, notes });
}
