// The curved grids: damping and natural frequency in the s- and z-plane, and the closed loop's gain and phase on
// Nyquist and Nichols plots. Their levels are chosen for the visible range, so they follow the zoom.
import type { PlaneGrid } from "../protocol/figure";
import { computeCurvePath, findLastVisiblePoint, toPixelPath } from "./curves";
import { formatAxisNumber, formatQuantity } from "./labels";
import type { Pane } from "./layout";
import { computeTicks } from "./scale";
import {
  createStrokeShape,
  createTextShape,
  doBoxesOverlap,
  formatPath,
  type Box,
  type Point,
  type Shape,
} from "./shapes";
import { estimateTextWidth, type Theme } from "./theme";

interface Contour {
  /** In the chart's units. The label goes to the last visible point of the first branch that has one. */
  readonly branches: readonly Point[][];
  /** A contour with a label is left out where that has no space. */
  readonly label?: string;
  /** The label ends at that point, which lies on the stability boundary. */
  readonly isRightAligned?: boolean;
}

const LABEL_FONT_SIZE = 9;
const LABEL_HEIGHT = 11;
/** Between two labels, in pixels. */
const LABEL_MARGIN = 7;
const SEGMENT_COUNT = 48;
/** Each list is in order of preference. */
const DAMPING_RATIOS = [0.7, 0.5, 0.3, 0.9, 0.1, 0.8, 0.2, 0.97, 0.05, 0.99, 0.02, 0.01, 0.998, 0.005, 0.002, 0.001];
const DISCRETE_DAMPING_RATIOS = [0.7, 0.5, 0.3, 0.1, 0.9];
const NYQUIST_LEVELS_DB = [6, -6, 3, -3, 0, 12, -12];
const NICHOLS_LEVELS_DB = [3, -3, 1, -12, 6, -6, 0, -20, -40, -1, 0.25, -60, -80];
const NICHOLS_PHASES = [-5, -20, -50, -90, -150];
const MAX_NICHOLS_TURNS = 4;

function sampleCurve(from: number, to: number, getPoint: (parameter: number) => Point, count = SEGMENT_COUNT): Point[] {
  return Array.from({ length: count + 1 }, (_, index) => getPoint(from + ((to - from) * index) / count));
}

const fromPolar = (radius: number, angle: number): Point => [radius * Math.cos(angle), radius * Math.sin(angle)];
const withMirrorImage = (branch: Point[]): Point[][] => [branch, branch.map(([x, y]): Point => [x, -y])];
const formatDamping = (damping: number): string => `ζ ${damping}`;

function getFrequencyLevels(min: number, max: number): number[] {
  return computeTicks({ log: false, range: [min, max] }, 5).flatMap(({ value }) => (value > 0 ? value : []));
}

function createSPlaneContours({
  x: {
    range: [left, right],
  },
  y: {
    range: [bottom, top],
  },
}: Pane): Contour[] {
  if (left >= 0) return [];
  const [minX, minY] = [Math.max(0, -right), Math.max(0, bottom, -top)];
  const maxY = Math.max(top, -bottom);
  const maxRadius = Math.hypot(left, maxY);
  const rays = DAMPING_RATIOS.map((damping) => ({
    label: formatDamping(damping),
    branches: withMirrorImage([[0, 0], fromPolar(1.1 * maxRadius, Math.acos(-damping))]),
  }));
  const arcs = getFrequencyLevels(Math.hypot(minX, minY), maxRadius).map((frequency) => {
    // Only the visible angles are sampled, since the two axes may differ in scale by decades.
    const [toCosineAngle, toSineAngle] = [Math.acos, Math.asin].map(
      (invert) => (side: number) => invert(Math.min(1, side / frequency)) - Math.PI,
    );
    const first = Math.max(toCosineAngle(-left), toSineAngle(minY));
    const end = Math.min(toCosineAngle(minX), toSineAngle(maxY));
    return {
      label: `ω ${formatAxisNumber(frequency)}`,
      isRightAligned: true,
      branches: first < end ? withMirrorImage(sampleCurve(first, end, (angle) => fromPolar(frequency, angle))) : [],
    };
  });
  return [...rays, ...arcs];
}

function createZPlaneContours({ x, y }: Pane, dt: number | undefined): Contour[] {
  // Fast sampling gathers the poles at z = 1, and a view of that corner needs its own levels.
  const reach = Math.hypot(Math.max(...x.range.map((end) => Math.abs(end - 1))), Math.max(...y.range.map(Math.abs)));
  const maxAngle = reach < 0.5 ? 1.5 * reach : Math.PI;
  const spirals = DISCRETE_DAMPING_RATIOS.map((damping) => {
    const getPoint = (angle: number): Point =>
      fromPolar(Math.exp((-angle * damping) / Math.sqrt(1 - damping ** 2)), angle);
    const labelAngle = Math.min(maxAngle, Math.acos(damping));
    const halves = [sampleCurve(0, labelAngle, getPoint), sampleCurve(labelAngle, maxAngle, getPoint)];
    return { label: formatDamping(damping), branches: halves.flatMap(withMirrorImage) };
  });
  const arcs = (dt === undefined ? [] : getFrequencyLevels(0, maxAngle / dt)).map((frequency) => {
    const getPoint = (angle: number): Point => {
      const [re, im] = fromPolar(frequency * (dt as number), angle);
      return fromPolar(Math.exp(re), im);
    };
    return {
      label: `ω ${formatAxisNumber(frequency)}`,
      branches: withMirrorImage(sampleCurve(-Math.PI, -Math.PI / 2, getPoint)),
    };
  });
  return [...spirals, ...arcs];
}

/** The open loop L = T/(1 − T) for the closed loop T with that gain in dB and phase in radians. */
function toOpenLoop(decibels: number, phase: number): Point {
  const gain = 10 ** (decibels / 20);
  const [re, im] = fromPolar(gain, phase);
  const denominator = 1 - 2 * re + gain ** 2;
  return [(re - gain ** 2) / denominator, im / denominator];
}

function createMCircles({ y }: Pane): Contour[] {
  return NYQUIST_LEVELS_DB.map((decibels) => {
    const label = formatQuantity(decibels, "dB");
    if (decibels === 0) return { label, branches: [y.range.map((end): Point => [-0.5, end])] };
    const gain = 10 ** (decibels / 20);
    const [center, radius] = [gain ** 2 / (1 - gain ** 2), Math.abs(gain / (1 - gain ** 2))];
    const getPoint = (angle: number): Point => [center + radius * Math.cos(angle), radius * Math.sin(angle)];
    return { label, branches: [-1, 1].map((side) => sampleCurve(Math.PI / 2 + side * Math.PI, Math.PI / 2, getPoint)) };
  });
}

function createNicholsContours({ x: { range } }: Pane): Contour[] {
  const [firstTurn, lastTurn] = range.map((phase) => Math.ceil(phase / 360));
  if (lastTurn - firstTurn >= MAX_NICHOLS_TURNS) return [];
  /** The half with phases from −180° to 0°, and its mirror image about −180°, in each visible turn. */
  const toBranches = (loop: readonly Point[]): Point[][] =>
    Array.from({ length: lastTurn - firstTurn + 1 }, (_, index) => 360 * (lastTurn - index) - 180).flatMap((critical) =>
      [-1, 1].map((side) =>
        loop.map(([re, im]): Point => [
          critical + side * (180 - (Math.abs(Math.atan2(im, re)) * 180) / Math.PI),
          20 * Math.log10(Math.hypot(re, im)),
        ]),
      ),
    );
  // The parameter is squared, since a contour near 0 dB moves fastest at small closed-loop phases.
  const gains = NICHOLS_LEVELS_DB.map((decibels) => {
    const branch = sampleCurve(1, decibels === 0 ? 0.02 : 0, (root) => toOpenLoop(decibels, Math.PI * root ** 2));
    return { label: formatQuantity(decibels, "dB"), branches: toBranches(branch) };
  });
  const phases = NICHOLS_PHASES.map((degrees) => ({
    branches: toBranches(sampleCurve(-4.5, 3, (root) => toOpenLoop(root ** 3, (degrees * Math.PI) / 180))),
  }));
  return [...gains, ...phases];
}

function createContours(pane: Pane, grid: PlaneGrid): Contour[] {
  switch (grid.type) {
    case "s-plane":
      return createSPlaneContours(pane);
    case "z-plane":
      return createZPlaneContours(pane, grid.dt);
    case "m-circles":
      return createMCircles(pane);
    case "nichols":
      return createNicholsContours(pane);
  }
}

function getLabelBox(
  { left, top, width, height }: Box,
  [across, up]: Point,
  label: string,
  isRightAligned = false,
): Box {
  const labelWidth = estimateTextWidth(label, LABEL_FONT_SIZE);
  return {
    left:
      left +
      Math.max(
        2,
        Math.min(width - labelWidth - 2, across * width - (isRightAligned ? labelWidth + 2 : labelWidth / 2)),
      ),
    top: top + Math.max(2, Math.min(height - LABEL_HEIGHT - 1, (1 - up) * height - LABEL_HEIGHT / 2)),
    width: labelWidth,
    height: LABEL_HEIGHT,
  };
}

/** @param guideLabelBoxes A contour keeps its line, but loses its label, where it meets one of these. */
export function createPlaneGridShapes(pane: Pane, theme: Theme, guideLabelBoxes: readonly Box[]): Shape[] {
  if (!pane.chart.grid || pane.x.log || pane.y.log) return [];
  const [labels, occupiedBoxes]: [Shape[], Box[]] = [[], []];
  const lines = createContours(pane, pane.chart.grid).flatMap(({ branches, label, isRightAligned }) => {
    const paths = branches.map((points) =>
      computeCurvePath(pane, { x: points.map(([x]) => x), y: points.map(([, y]) => y) }, false),
    );
    const anchor = paths.map(findLastVisiblePoint).find(Boolean);
    if (!anchor) return [];
    if (label === undefined) return paths;
    const box = getLabelBox(pane.box, anchor, label, isRightAligned);
    if (occupiedBoxes.some((other) => doBoxesOverlap(box, other))) return [];
    const { left, top, width, height } = box;
    occupiedBoxes.push({
      left: left - LABEL_MARGIN,
      top: top - LABEL_MARGIN,
      width: width + 2 * LABEL_MARGIN,
      height: height + 2 * LABEL_MARGIN,
    });
    if (!guideLabelBoxes.some((other) => doBoxesOverlap(box, other)))
      labels.push(
        createTextShape(label, left + width / 2, top + height / 2, theme, {
          fill: theme.gridLabel,
          fontSize: LABEL_FONT_SIZE,
          halo: true,
        }),
      );
    return paths;
  });
  const data = lines.map((path) => formatPath(toPixelPath(pane.box, path))).join("");
  return [createStrokeShape(data, { stroke: theme.grid }), ...labels];
}
