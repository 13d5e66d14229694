// Pointer and keyboard handlers of a figure, and the zoom ranges that they produce.
import { toValueX, type AxisLayout, type Pane, type Zoom } from "../../render/layout";
import type { Box } from "../../render/shapes";
import { isDrawable, isGraph, isResolvable, toAxisValue } from "../../render/scale";
import { getVisibleSamples, type PlotSample } from "./readout";

/** A drag thinner than this, in pixels, leaves that axis alone. */
const MIN_DRAG = 8;

type Fractions = readonly [from: number, to: number];

function narrowZoom(zoom: Zoom, axisLayout: AxisLayout, [from, to]: Fractions): Zoom {
  const range = [toAxisValue(axisLayout, from), toAxisValue(axisLayout, to)] as const;
  return isResolvable(range) && range.every((end) => isDrawable(axisLayout.log, end))
    ? { ...zoom, [axisLayout.key]: range }
    : zoom;
}

/** The part of the frame that a drag between two points selects, if it is more than a click. */
function getDragBox({ box }: Pane, from: DOMPoint, to: DOMPoint): Box | undefined {
  const stretch = (a: number, b: number, start: number, length: number): number[] => {
    if (Math.abs(a - b) < MIN_DRAG) return [start, length];
    const first = Math.max(start, Math.min(a, b));
    return [first, Math.min(start + length, Math.max(a, b)) - first];
  };
  const [left, width] = stretch(from.x, to.x, box.left, box.width);
  const [top, height] = stretch(from.y, to.y, box.top, box.height);
  return width === box.width && height === box.height ? undefined : { left, top, width, height };
}

function zoomToBox(zoom: Zoom, { box, x, y }: Pane, part: Box): Zoom {
  const across = (part.left - box.left) / box.width;
  const up = 1 - (part.top - box.top) / box.height;
  const wide = part.width < box.width ? narrowZoom(zoom, x, [across, across + part.width / box.width]) : zoom;
  return part.height < box.height ? narrowZoom(wide, y, [up - part.height / box.height, up]) : wide;
}

/** Scales the ranges by `factor` about a pixel. The vertical axis of a response keeps fitting what is in view. */
function zoomAtPoint(zoom: Zoom, { box, x, y, chart }: Pane, center: DOMPoint, factor: number): Zoom {
  const scaleAboutPoint = (fraction: number): Fractions => [
    fraction * (1 - factor),
    fraction + (1 - fraction) * factor,
  ];
  const wide = narrowZoom(zoom, x, scaleAboutPoint((center.x - box.left) / box.width));
  return chart.series.every(isGraph)
    ? wide
    : narrowZoom(wide, y, scaleAboutPoint(1 - (center.y - box.top) / box.height));
}

/** Moves the curves by so many pixels. */
function panByPixels(zoom: Zoom, { box, x, y, chart }: Pane, right: number, down: number): Zoom {
  const wide = narrowZoom(zoom, x, [-right / box.width, 1 - right / box.width]);
  const fitsItself = chart.series.every(isGraph) && !(y.key in zoom);
  return fitsItself ? wide : narrowZoom(wide, y, [down / box.height, 1 + down / box.height]);
}

/** What gestures need to know of a figure on the page, and what they can do to it. */
export interface GestureTarget {
  readonly element: HTMLElement;
  readonly panes: readonly Pane[];
  readonly zoom: Zoom;
  setZoom(zoom: Zoom): void;
  computeReadout(pane: Pane, point: DOMPoint): void;
  readSample(pane: Pane, sample: PlotSample): void;
  showSelection(box: Box | undefined): void;
  clearOverlay(): void;
  pick(x: number): void;
}

export const KEYS_HELP =
  "Left and right read values, up and down change chart, plus and minus zoom, Shift with an arrow pans, 0 shows all.";

const ZOOM_STEP = 0.7;
const PAN_PIXELS = 30;
/** To the right and down. */
export const ARROWS: Readonly<Partial<Record<string, readonly [number, number]>>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export function addPointerHandlers(target: GestureTarget): void {
  const { element } = target;
  let drag: { pane: Pane; from: DOMPoint; zoom: Zoom; pans: boolean } | undefined;
  const getEventPoint = (event: MouseEvent): DOMPoint => {
    const { left, top } = element.getBoundingClientRect();
    return new DOMPoint(event.clientX - left, event.clientY - top);
  };
  const findPane = ({ x, y }: DOMPoint): Pane | undefined =>
    target.panes.find(
      ({ box }) => x >= box.left && x <= box.left + box.width && y >= box.top && y <= box.top + box.height,
    );

  element.addEventListener("pointerdown", (event) => {
    const from = getEventPoint(event);
    const pane = findPane(from);
    if (!pane || event.button !== 0) return;
    drag = { pane, from, zoom: target.zoom, pans: event.shiftKey };
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    const point = getEventPoint(event);
    const pane = findPane(point);
    if (drag?.pans) target.setZoom(panByPixels(drag.zoom, drag.pane, point.x - drag.from.x, point.y - drag.from.y));
    else if (drag) target.showSelection(getDragBox(drag.pane, drag.from, point));
    else if (pane) target.computeReadout(pane, point);
    else target.clearOverlay();
  });
  element.addEventListener("pointerup", (event) => {
    if (drag && !drag.pans) {
      const part = getDragBox(drag.pane, drag.from, getEventPoint(event));
      if (part) target.setZoom(zoomToBox(drag.zoom, drag.pane, part));
      else target.pick(toValueX(drag.pane, drag.from.x));
    }
    drag = undefined;
  });
  element.addEventListener("pointercancel", () => (drag = undefined));
  element.addEventListener("pointerleave", () => target.clearOverlay());
  element.addEventListener("dblclick", () => target.setZoom({}));
  // The bare wheel scrolls the page. A pinch on a touchpad arrives as the wheel with Ctrl.
  const zoomByWheel = (event: WheelEvent): void => {
    const pane = findPane(getEventPoint(event));
    if (!pane || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    const notches = Math.max(-1, Math.min(1, event.deltaY / 50));
    target.setZoom(zoomAtPoint(target.zoom, pane, getEventPoint(event), ZOOM_STEP ** -notches));
  };
  element.addEventListener("wheel", zoomByWheel, { passive: false });
}

/** The points that the arrow keys visit: markers one by one, and curves in steps of a few pixels. */
function getKeyboardStops(pane: Pane): PlotSample[] {
  const { series } = pane.chart;
  const graphs = series.every(isGraph);
  const samples = series.flatMap((one) => getVisibleSamples(pane, one));
  if (graphs) samples.sort((a, b) => a.left - b.left);
  const stops: PlotSample[] = [];
  for (const sample of samples) {
    const last = stops.at(-1);
    const distance = last ? Math.hypot(sample.left - last.left, graphs ? 0 : sample.top - last.top) : Infinity;
    const isCurve = ["line", "dashed", "stairs"].includes(sample.series.style);
    if (isCurve ? distance >= 4 : distance > 0) stops.push(sample);
  }
  return stops;
}

export function addKeyboardHandlers(target: GestureTarget): void {
  let [paneIndex, stopIndex] = [0, -1];
  const isWithin = (index: number, length: number): number => Math.max(0, Math.min(length - 1, index));

  const move = (along: number, down: number): void => {
    paneIndex = isWithin(paneIndex + down, target.panes.length);
    const stops = getKeyboardStops(target.panes[paneIndex]);
    stopIndex = isWithin(stopIndex + along, stops.length);
    if (stops.length > 0) target.readSample(target.panes[paneIndex], stops[stopIndex]);
  };

  const handle = ({ key, shiftKey }: KeyboardEvent, pane: Pane): boolean => {
    const [arrow, stop, { box }] = [ARROWS[key], getKeyboardStops(pane)[stopIndex] as PlotSample | undefined, pane];
    const center = new DOMPoint(stop?.left ?? box.left + box.width / 2, stop?.top ?? box.top + box.height / 2);
    if (arrow && shiftKey)
      target.setZoom(panByPixels(target.zoom, pane, -arrow[0] * PAN_PIXELS, -arrow[1] * PAN_PIXELS));
    else if (arrow) move(...arrow);
    else if (key === "Home" || key === "End") move(key === "End" ? Infinity : -Infinity, 0);
    else if (key === "+" || key === "=") target.setZoom(zoomAtPoint(target.zoom, pane, center, ZOOM_STEP));
    else if (key === "-") target.setZoom(zoomAtPoint(target.zoom, pane, center, 1 / ZOOM_STEP));
    else if (key === "0") target.setZoom({});
    else if (key === "Enter" && stop) target.pick(toValueX(pane, stop.left));
    else if (key === "Escape") target.clearOverlay();
    else return false;
    return true;
  };

  target.element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || target.panes.length === 0) return;
    if (handle(event, target.panes[isWithin(paneIndex, target.panes.length)])) event.preventDefault();
  });
  target.element.addEventListener("blur", () => target.clearOverlay());
}
