// The root locus as a figure, with the closed-loop poles at gain 1.
import type { Figure, Guide, Series } from "../../../protocol/figure";
import * as z from "../../core/base/complex";
import { formatNumber } from "../../core/base/format";
import type { RootLocus } from "../../core/design/root-locus";
import { getDcPoint } from "../../core/systems/factorize";
import { createMarkerSeries, getPlaneGrid, PLANE_AXES } from "./pole-zero";

/** Roots this many times faster than all the slower ones have little effect on the dominant branches. */
const MIN_GAP_RATIO = 20;
const MAX_RESONANT_DAMPING = 0.2;
const MIN_RESONANT_COUNT = 6;
/** Fast sampling gathers the roots within this distance of z = 1. The view is then of that corner of the unit circle. */
const MAX_CLUSTER_RADIUS = 0.25;
const MIN_SEGMENT_FRACTION = 0.006;
const VIEW_MARGIN = 0.12;

const getExtent = (points: readonly z.Complex[], getPart: (point: z.Complex) => number): number =>
  points.reduce((extent, point) => Math.max(extent, getPart(point)), 0);

/** The roots that the default view must hold. They are offsets from the DC point, as all points of a view are. */
function selectDominantRoots(openRoots: readonly z.Complex[], closedPoles: readonly z.Complex[]): z.Complex[] {
  const roots = [...openRoots, ...closedPoles];
  const isResonant = ({ re, im }: z.Complex): boolean => Math.abs(re) < MAX_RESONANT_DAMPING * Math.abs(im);
  const resonant = openRoots.filter(isResonant);
  // The modes of a flexible structure would merge with the axis beside one well damped root.
  if (resonant.length >= Math.max(MIN_RESONANT_COUNT, 0.6 * openRoots.length)) {
    const width = 2 * getExtent(resonant, ({ re }) => Math.abs(re));
    if (width > 0)
      return roots.filter(
        (root) => isResonant(root) || Math.abs(root.re) <= width || (closedPoles.includes(root) && root.re > 0),
      );
  }
  const getSpeeds = (points: readonly z.Complex[]): number[] => points.map(z.abs).sort((a, b) => a - b);
  const speeds = getSpeeds(roots);
  // A slow dipole alone does not dominate, so the view holds at least half of the closed-loop poles.
  const minRadius = getSpeeds(closedPoles)[Math.floor((closedPoles.length - 1) / 2)] ?? 0;
  const radius = speeds.find(
    (speed, index) => speed > 0 && speed >= minRadius && speeds[index + 1] > MIN_GAP_RATIO * speed,
  );
  return roots.filter((root) => z.abs(root) <= (radius ?? Infinity));
}

interface View {
  readonly left: number;
  readonly right: number;
  readonly top: number;
}

/** Holds `points`, and the branches up to where they only follow their asymptotes. */
function computeView(points: readonly z.Complex[], branches: readonly (readonly z.Complex[])[]): View {
  const width = getExtent(points, ({ re }) => Math.abs(re)) || getExtent(points, z.abs) || 1;
  const height = Math.max(
    width,
    getExtent(points, ({ im }) => Math.abs(im)),
  );
  const isWithin =
    (factor: number) =>
    ({ re, im }: z.Complex): boolean =>
      Math.abs(re) <= factor * width && Math.abs(im) <= factor * height;
  const visible = branches
    .flatMap((branch) => {
      // An arc that returns to the real axis or ends at a zero is shown whole.
      const arc = branch.slice(0, branch.findLastIndex(({ im }) => im !== 0) + 1);
      return [...(arc.every(isWithin(3)) ? arc : []), ...branch.filter(isWithin(1.1))];
    })
    .concat(points);
  const [left, right] = [getExtent(visible, ({ re }) => -re), getExtent(visible, ({ re }) => re)];
  const margin = VIEW_MARGIN * (left + right || width);
  return {
    left: -left - margin,
    right: right + margin,
    top: (1 + VIEW_MARGIN) * (getExtent(visible, ({ im }) => im) || width / 2),
  };
}

function chooseView(
  locus: RootLocus,
  dt: number,
  branches: readonly (readonly z.Complex[])[],
  crossings: readonly z.Complex[],
): View {
  const center = getDcPoint(dt);
  const toOffsets = (points: readonly z.Complex[]): z.Complex[] => points.map((point) => z.subtract(point, center));
  const dominant = selectDominantRoots(
    toOffsets([...locus.openPoles, ...locus.openZeros]),
    toOffsets(locus.closedPoles),
  );
  const radius = getExtent(dominant, z.abs);
  if (dt > 0 && !(radius > 0 && radius < MAX_CLUSTER_RADIUS)) {
    const points = [...locus.openPoles, ...locus.closedPoles, ...locus.openZeros.filter((zero) => z.abs(zero) < 2)];
    const getEdge = (part: (point: z.Complex) => number): number =>
      (1 + VIEW_MARGIN) * Math.max(1, getExtent(points, part));
    return { left: -getEdge(({ re }) => -re), right: getEdge(({ re }) => re), top: getEdge(({ im }) => im) };
  }
  const nearCrossings = toOffsets(crossings).filter((point) => z.abs(point) <= 5 * radius);
  const { left, right, top } = computeView([...dominant, ...nearCrossings], branches.map(toOffsets));
  return { left: left + center.re, right: right + center.re, top };
}

/** The zero that a branch reaches at infinite gain, unless it follows an asymptote. */
function findFinalZero(lastPole: z.Complex, { openZeros, radius }: RootLocus): z.Complex | undefined {
  if (!(z.abs(lastPole) <= radius)) return undefined;
  return openZeros.toSorted((a, b) => z.distance(a, lastPole) - z.distance(b, lastPole))[0];
}

/** `branch` without the points that lie within a few pixels of the one before. Most branches barely move at most gains. */
function thinBranch(branch: Series, { left, right, top }: View): Series {
  const { x, y, parameter } = branch;
  const [minDx, minDy] = [MIN_SEGMENT_FRACTION * (right - left), MIN_SEGMENT_FRACTION * 2 * top];
  const kept = [0];
  for (let index = 1; index < x.length; index++) {
    const last = kept[kept.length - 1];
    const isNear =
      Math.hypot(((x[index] ?? NaN) - (x[last] ?? NaN)) / minDx, ((y[index] ?? NaN) - (y[last] ?? NaN)) / minDy) < 1;
    const isCorner = (y[index - 1] === 0) !== (y[index + 1] === 0);
    if (!isNear || isCorner || index >= x.length - 2) kept.push(index);
  }
  const select = (values: Series["x"]): Series["x"] => kept.map((index) => values[index]);
  return {
    ...branch,
    x: select(x),
    y: select(y),
    parameter: parameter && { ...parameter, values: select(parameter.values) },
  };
}

export interface LocusFigureOptions {
  /** Shows every point, as for gains that the user chose; otherwise the view is that of the dominant roots. */
  readonly showAll: boolean;
  /** Keeps the points that the default view cannot resolve. */
  readonly isZoomed: boolean;
}

export function createRootLocusFigure(
  label: string,
  locus: RootLocus,
  dt: number,
  { showAll, isZoomed }: LocusFigureOptions,
): Figure {
  const { samples, openPoles, openZeros, closedPoles } = locus;
  const branches = (samples[0]?.poles ?? []).map((_, branch) => samples.map(({ poles }) => poles[branch]));
  const parameter = { label: "Gain", values: [...samples.map(({ gain }) => gain), ...(showAll ? [] : [null])] };
  const curves = branches.map((branch): Series => {
    // A branch that passes through infinity comes back on the other side.
    const hasJumped = (pole: z.Complex, index: number): boolean =>
      index > 0 &&
      pole.re * branch[index - 1].re < 0 &&
      Math.min(Math.abs(pole.re), Math.abs(branch[index - 1].re)) > locus.radius;
    const displayed = branch.map((pole, index) =>
      z.abs(pole) < Infinity && !hasJumped(pole, index) ? pole : undefined,
    );
    if (!showAll) displayed.push(findFinalZero(branch[branch.length - 1], locus));
    return {
      name: label,
      style: samples.length > 1 ? "line" : "points",
      x: displayed.map((pole) => pole?.re ?? null),
      y: displayed.map((pole) => pole?.im ?? null),
      parameter,
    };
  });
  const crossings = locus.crossings();
  const limits = crossings.map(({ gain, pole }): Guide => ({
    type: "point",
    x: pole.re,
    y: Math.abs(pole.im),
    label: `k = ${formatNumber(gain)}`,
    series: label,
  }));
  const markers = [
    createMarkerSeries(label, "poles", openPoles),
    createMarkerSeries(label, "zeros", openZeros),
    createMarkerSeries(label, "closed-loop-poles", showAll ? [] : closedPoles),
  ];
  const view = showAll
    ? undefined
    : chooseView(
        locus,
        dt,
        branches,
        crossings.map(({ pole }) => pole),
      );
  const boundary: Guide = dt > 0 ? { type: "unit-circle" } : { type: "vertical", x: 0 };
  const chart = {
    x: { ...PLANE_AXES.x, ...(view && { min: view.left, max: view.right }) },
    y: { ...PLANE_AXES.y, ...(view && { min: -view.top, max: view.top }) },
    series: [...curves.map((curve) => (view && !isZoomed ? thinBranch(curve, view) : curve)), ...markers].filter(
      ({ x }) => x.length > 0,
    ),
    guides: [boundary, ...limits],
    grid: getPlaneGrid([dt]),
  };
  const note =
    view &&
    [...openPoles, ...openZeros, ...closedPoles].some(
      ({ re, im }) => re < view.left || re > view.right || im > view.top,
    )
      ? "Some poles or zeros lie outside the default view."
      : undefined;
  return { kind: "rlocus", title: "Root locus", charts: [[chart]], note };
}
