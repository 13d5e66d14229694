// Where the handles of a loop lie on its Bode plot or root locus, and the gestures that moving them stands for.
import type { Series } from "../../../protocol/figure";
import type { LoopBlock, LoopDescription, LoopRoot, RootReference, ShapingGesture } from "../../../protocol/shaping";
import { formatAxisNumber, formatQuantity } from "../../../render/labels";
import { toPixelX, toPixelY, toValueX, toValueY, type Pane } from "../../../render/layout";
import { isDrawable } from "../../../render/scale";
import type { Point } from "../../../render/shapes";

export interface Handle {
  /** Handles of one group can pass each other, so their order does not identify them. */
  readonly group: string;
  readonly type: "gain" | "pole" | "zero" | "closed-loop-pole";
  /** Its name and present value. */
  readonly label: string;
  readonly pane: Pane;
  readonly pixel: Point;
  /** Where it lies, independently of the axes. */
  readonly position: Point;
  /** False for a second handle of the same thing. */
  readonly isTabStop: boolean;
  /** It lies above the handles that it overlaps. */
  readonly isRaised?: boolean;
  /** The gesture for a pointer that has moved by so many pixels, or undefined where that means nothing. */
  getDragGesture(right: number, down: number): ShapingGesture | undefined;
  getKeyGesture(rightSteps: number, upSteps: number): ShapingGesture;
}

/** What one press of an arrow key changes. */
const GAIN_STEP_DB = 0.5;
const FREQUENCY_STEP = 1.05;
const DAMPING_STEP = 1.1;
const PLANE_STEP_PIXELS = 4;
/** A complex pair keeps its frequency or its damping while the pointer is within so many pixels of the start. */
const DEAD_ZONE_PIXELS = 3;
const HANDLE_RADIUS = 10;
/** A branch starts at gain 0, from which no drag could return. */
const MIN_GAIN_FACTOR = 0.01;

const fromDecibels = (decibels: number): number => 10 ** (decibels / 20);
const removeDeadZone = (pixels: number): number => Math.sign(pixels) * Math.max(0, Math.abs(pixels) - DEAD_ZONE_PIXELS);
const getGainKeyGesture = (rightSteps: number, upSteps: number): ShapingGesture => ({
  type: "gain",
  factor: fromDecibels(GAIN_STEP_DB * (rightSteps + upSteps)),
});
const getRadiansPerUnit = ({ chart }: Pane): number => (chart.x.unit === "Hz" ? 2 * Math.PI : 1);

export const clampToFrame = ({ box }: Pane, [x, y]: Point): Point => [
  Math.max(box.left, Math.min(box.left + box.width, x)),
  Math.max(box.top, Math.min(box.top + box.height, y)),
];

/** In rad/s, on a Bode plot. */
export const toFrequency = (pane: Pane, pixel: number): number => getRadiansPerUnit(pane) * toValueX(pane, pixel);

/** The pixels of a series. `null` is a gap. */
export function getCurvePixels(pane: Pane, { x, y }: Series): (Point | null)[] {
  return x.map((at, index) => {
    const value = y[index];
    return isDrawable(pane.x.log, at) && isDrawable(pane.y.log, value)
      ? [toPixelX(pane, at), toPixelY(pane, value)]
      : null;
  });
}

/** The point of a curve y(x) at the pixel `left`. */
function interpolateCurve(pixels: readonly (Point | null)[], left: number): Point | undefined {
  const points = pixels.filter((point) => point !== null);
  const index = points.findIndex(([x]) => x >= left);
  if (index < 1) return undefined;
  const [[x0, y0], [x1, y1]] = [points[index - 1], points[index]];
  return [left, y0 + ((y1 - y0) * (left - x0)) / (x1 - x0)];
}

function formatRootName({ kind, im }: LoopRoot, block: LoopBlock): string {
  return `${kind === "zero" ? "Zero" : "Pole"}${im > 0 ? "s" : ""} of ${block.label}`;
}

const formatPlanePoint = (re: number, im: number): string =>
  formatAxisNumber(re, 4) + (im === 0 ? "" : ` ± ${formatAxisNumber(Math.abs(im), 4)}i`);
const formatDamping = (damping: number | undefined): string =>
  damping === undefined ? "" : `, ζ ${formatAxisNumber(damping, 3)}`;

function mapRoots(
  blocks: readonly LoopBlock[],
  create: (root: LoopRoot, block: LoopBlock, reference: RootReference) => Handle[],
): Handle[] {
  return blocks.flatMap((block) =>
    block.roots.flatMap((root, rootIndex) => create(root, block, { blockId: block.id, rootIndex })),
  );
}

function createBodeHandles(pane: Pane, curve: Series, blocks: readonly LoopBlock[], isMagnitude: boolean): Handle[] {
  const pixels = getCurvePixels(pane, curve);
  const getDecibels = (down: number): number => toValueY(pane, down) - toValueY(pane, 0);
  const onCurve = mapRoots(blocks, (root, block, reference) => {
    const { kind, frequency = NaN, damping } = root;
    const pixel = interpolateCurve(pixels, toPixelX(pane, frequency / getRadiansPerUnit(pane)));
    if (!pixel) return [];
    // The gain at a pair of poles rises as their damping falls, and that at a pair of zeros falls.
    const dampingSign = damping === undefined ? 0 : kind === "pole" ? -1 : 1;
    const value = formatQuantity(frequency / getRadiansPerUnit(pane), pane.chart.x.unit, 3);
    return [
      {
        group: `${pane.y.key} ${kind} ${block.id}`,
        type: kind,
        label: `${formatRootName(root, block)}: ${value}${formatDamping(damping)}`,
        pane,
        pixel,
        position: [Math.log(frequency), 0],
        isTabStop: isMagnitude,
        getDragGesture(right, down) {
          const [left] = clampToFrame(pane, [pixel[0] + (dampingSign ? removeDeadZone(right) : right), 0]);
          const dampingFactor = isMagnitude ? fromDecibels(dampingSign * getDecibels(removeDeadZone(down))) : 1;
          return {
            type: "scale-root",
            ...reference,
            frequencyFactor: toFrequency(pane, left) / frequency,
            dampingFactor,
          };
        },
        getKeyGesture: (rightSteps, upSteps) => ({
          type: "scale-root",
          ...reference,
          frequencyFactor: FREQUENCY_STEP ** rightSteps,
          dampingFactor: DAMPING_STEP ** (dampingSign * upSteps),
        }),
      },
    ];
  });
  // The poles and zeros of a notch share a frequency, and both must be within reach.
  const isCovering = ({ type, pixel: [x] }: Handle): boolean =>
    type === "pole" &&
    onCurve.some((other) => other.type === "zero" && Math.abs(other.pixel[0] - x) < HANDLE_RADIUS / 2);
  const roots = onCurve.map((handle): Handle =>
    isCovering(handle)
      ? { ...handle, pixel: [handle.pixel[0], Math.max(pane.box.top, handle.pixel[1] - 2 * HANDLE_RADIUS)] }
      : handle,
  );
  if (!isMagnitude) return roots;
  const candidates = [0.08, 0.18, 0.28, 0.38, 0.5, 0.62, 0.74, 0.86]
    .map((fraction) => interpolateCurve(pixels, pane.box.left + fraction * pane.box.width))
    .filter((point) => point !== undefined);
  const pixel =
    candidates.find(([x]) => roots.every((root) => Math.abs(root.pixel[0] - x) >= 3 * HANDLE_RADIUS)) ?? candidates[0];
  if (!pixel) return roots;
  const gain: Handle = {
    group: "gain",
    type: "gain",
    label: "Gain",
    pane,
    pixel: clampToFrame(pane, pixel),
    position: [0, 0],
    isTabStop: true,
    getDragGesture: (_, down) => ({ type: "gain", factor: fromDecibels(getDecibels(down)) }),
    getKeyGesture: getGainKeyGesture,
  };
  return [gain, ...roots];
}

/** The gain at the point of `branch` that is nearest to `point`, and the distance to it, in pixels. */
function projectOnBranch(pane: Pane, branch: Series, [x, y]: Point): { gain: number; distance: number } {
  const [pixels, gains] = [getCurvePixels(pane, branch), branch.parameter?.values ?? []];
  let best = { gain: NaN, distance: Infinity };
  pixels.forEach((to, index) => {
    const [from, fromGain, toGain] = [pixels[index - 1], gains[index - 1], gains[index]];
    if (!from || !to || fromGain === null || toGain === null) return;
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    const fraction = Math.max(0, Math.min(1, ((x - from[0]) * dx + (y - from[1]) * dy) / (dx * dx + dy * dy) || 0));
    const distance = Math.hypot(from[0] + fraction * dx - x, from[1] + fraction * dy - y);
    if (distance < best.distance) best = { gain: fromGain + fraction * (toGain - fromGain), distance };
  });
  return best;
}

/** The branch that passes `[re, im]` at gain 1. */
function findBranch(branches: readonly Series[], [re, im]: Point): Series | undefined {
  const getDistance = ({ x, y, parameter }: Series): number => {
    const index = parameter?.values.findLastIndex((gain) => gain !== null && gain <= 1) ?? 0;
    return Math.hypot((x[index] ?? Infinity) - re, (y[index] ?? Infinity) - im);
  };
  return branches.toSorted((a, b) => getDistance(a) - getDistance(b))[0];
}

function createClosedLoopHandles(pane: Pane, series: readonly Series[], roots: readonly Handle[]): Handle[] {
  const { x = [], y = [] } = series.find(({ style }) => style === "closed-loop-poles") ?? {};
  const branches = series.filter(({ parameter }) => parameter);
  const poles = x.map((re, index): Point => [re ?? NaN, y[index] ?? NaN]).sort((a, b) => b[0] - a[0] || b[1] - a[1]);
  return poles.map((position): Handle => {
    const [re, im] = position;
    const pixel: Point = [toPixelX(pane, re), toPixelY(pane, im)];
    return {
      group: "closed-loop-pole",
      type: "closed-loop-pole",
      label: `Closed-loop pole${im === 0 ? "" : "s"}: ${formatPlanePoint(re, im)}`,
      pane,
      pixel,
      position,
      isTabStop: im >= 0,
      // Beside an open-loop root it must stay within reach, but on top of one it must not hide that.
      isRaised: roots.every(
        (root) => Math.hypot(root.pixel[0] - pixel[0], root.pixel[1] - pixel[1]) > 0.7 * HANDLE_RADIUS,
      ),
      getDragGesture(right, down) {
        const branch = findBranch(branches, position);
        if (!branch) return undefined;
        // Past a breakaway point the branch takes one side of the real axis, and the pointer may take the other.
        const top = pixel[1] + down;
        const [direct, mirrored] = [top, 2 * toPixelY(pane, 0) - top].map((at) =>
          projectOnBranch(pane, branch, [pixel[0] + right, at]),
        );
        const { gain } = direct.distance <= mirrored.distance ? direct : mirrored;
        return gain >= 0 ? { type: "gain", factor: Math.max(MIN_GAIN_FACTOR, gain) } : undefined;
      },
      getKeyGesture: getGainKeyGesture,
    };
  });
}

function createPlaneHandles(pane: Pane, blocks: readonly LoopBlock[]): Handle[] {
  return mapRoots(blocks, (root, block, reference) =>
    (root.im > 0 ? [1, -1] : [1]).map((side): Handle => {
      const pixel: Point = [toPixelX(pane, root.re), toPixelY(pane, side * root.im)];
      const moveBy = (right: number, down: number): ShapingGesture => {
        const [left, top] = clampToFrame(pane, [pixel[0] + right, pixel[1] + down]);
        // A pair stops where it meets on the real axis.
        return {
          type: "move-root",
          ...reference,
          re: toValueX(pane, left),
          im: Math.max(0, side * toValueY(pane, top)),
        };
      };
      return {
        group: `${side} ${root.kind} ${block.id}`,
        type: root.kind,
        label: `${formatRootName(root, block)}: ${formatPlanePoint(root.re, root.im)}${formatDamping(root.damping)}`,
        pane,
        pixel,
        position: [root.re, root.im],
        isTabStop: side > 0,
        getDragGesture: moveBy,
        getKeyGesture: (rightSteps, upSteps) => moveBy(PLANE_STEP_PIXELS * rightSteps, -PLANE_STEP_PIXELS * upSteps),
      };
    }),
  );
}

export const getLoopSeries = ({ chart }: Pane, loop: LoopDescription): Series[] =>
  chart.series.filter(({ name }) => name === loop.series);

/** The handles of the `blocks` of `loop`, also those outside the frames. There are none while its curves are hidden. */
export function createHandles(panes: readonly Pane[], loop: LoopDescription, blocks: readonly LoopBlock[]): Handle[] {
  return panes.flatMap((pane) => {
    const series = getLoopSeries(pane, loop);
    if (series.length === 0 || blocks.length === 0) return [];
    if (pane.chart.x.unit) return createBodeHandles(pane, series[0], blocks, pane === panes[0]);
    const roots = createPlaneHandles(pane, blocks);
    return [...createClosedLoopHandles(pane, series, roots), ...roots];
  });
}

/** Where the handle at `position` will lie after `gesture`, if the gesture says so. */
export function predictPosition(position: Point, gesture: ShapingGesture): Point | undefined {
  if (gesture.type === "scale-root") return [position[0] + Math.log(gesture.frequencyFactor), 0];
  return gesture.type === "move-root" ? [gesture.re, gesture.im] : undefined;
}
