import type { Figure, PlotWindow } from "../../protocol/figure";
import { createDrawing } from "../../render/drawing";
import { layOutFigure, type Pane, type Zoom } from "../../render/layout";
import type { Box, Shape } from "../../render/shapes";
import type { LegendEntry } from "../../render/theme";
import type { Appearance } from "./appearance";
import { createElement, replaceChildren } from "./dom";
import { addKeyboardHandlers, addPointerHandlers, KEYS_HELP, type GestureTarget } from "./gestures";
import { positionElement, computeReadout, readSample, showReadout, type PlotSample, type Readout } from "./readout";
import { patchShapes } from "./svg-dom";

/** All that decides the figure, but for its width. */
export interface PlotScene extends Appearance {
  readonly figure: Figure;
  readonly pinned?: Figure;
  readonly legend: readonly LegendEntry[];
  readonly hidden: readonly string[];
  readonly zoom: Zoom;
}

/** How far outside the window a figure is still kept up to date. */
const VISIBILITY_MARGIN = "300px";

/** Undefined unless the figure is zoomed, and of a kind for which the server computes more points. */
function getZoomedWindow(panes: readonly Pane[], { figure: { kind }, zoom }: PlotScene): PlotWindow | undefined {
  const pane = panes.find(({ x, y }) => x.key in zoom || y.key in zoom);
  if (!pane) return undefined;
  const [{ chart, x, y }, [from, to]] = [pane, pane.x.range];
  if (["nyquist", "nichols", "rlocus"].includes(kind)) return { plane: { x: x.range, y: y.range } };
  if (["step", "impulse", "initial"].includes(kind)) return { time: x.range };
  const factor = chart.x.unit === "Hz" ? 2 * Math.PI : 1;
  return ["bode", "bodemag", "sigma"].includes(kind) && from > 0
    ? { frequency: [factor * from, factor * to] }
    : undefined;
}

/** A figure on the page. It draws at most once a frame, and not while it is out of sight. */
export class Plot implements GestureTarget {
  private readonly canvas = createElement("div.canvas", { "aria-hidden": "true" });
  private readonly overlay = createElement("div.overlay", { "aria-live": "polite" });
  readonly element = createElement(
    "div.plot",
    { tabindex: "0", role: "application", "aria-roledescription": "chart", "aria-description": KEYS_HELP },
    this.canvas,
    this.overlay,
  );
  panes: readonly Pane[] = [];
  /** The visible part of the figure, if it is zoomed. It follows the zoom alone, since more points could change it again. */
  window?: PlotWindow;
  private windowZoomKey = "{}";

  private scene?: PlotScene;
  private shapes: readonly Shape[] = [];
  private frozenRanges?: Zoom;
  private frame?: number;
  private width = 0;
  /** Reading it from the element while drawing would force a layout after each figure. */
  private availableWidth = 0;
  private outdated = false;
  private isNearViewport = false;
  private readonly observers = [
    new ResizeObserver(() => {
      this.availableWidth = this.element.clientWidth;
      if (this.availableWidth !== this.width) this.invalidate();
    }),
    new IntersectionObserver(
      (entries) => {
        this.isNearViewport = entries[entries.length - 1].isIntersecting;
        if (this.isNearViewport && this.outdated) this.invalidate();
      },
      { root: document, rootMargin: VISIBILITY_MARGIN },
    ),
  ];

  constructor(
    readonly setZoom: (zoom: Zoom) => void,
    readonly pick: (x: number) => void,
    private readonly listener: { onDrawn(): void; onWindowChange(): void },
  ) {
    for (const observer of this.observers) observer.observe(this.element);
    addPointerHandlers(this);
    addKeyboardHandlers(this);
  }

  get zoom(): Zoom {
    return this.scene?.zoom ?? {};
  }

  /** Whether `panes` are those of the last scene. */
  get isCurrent(): boolean {
    return !this.outdated;
  }

  /** Frozen axes keep their ranges, so that what is dragged stays under the pointer. */
  setAxesFrozen(isFrozen: boolean): void {
    const axes = this.panes.flatMap(({ x, y }) => [x, y]);
    this.frozenRanges = isFrozen ? Object.fromEntries(axes.map(({ key, range }) => [key, range])) : undefined;
    if (!isFrozen) this.invalidate();
  }

  show(scene: PlotScene): void {
    this.scene = scene;
    this.element.setAttribute("aria-label", scene.figure.title);
    this.invalidate();
  }

  computeReadout(pane: Pane, { x, y }: DOMPoint): void {
    this.showReading(pane, this.scene && computeReadout(pane, x, y, this.scene.frequencyUnit));
  }

  readSample(pane: Pane, sample: PlotSample): void {
    this.showReading(pane, this.scene && readSample(pane, sample, this.scene.frequencyUnit));
  }

  showSelection(box: Box | undefined): void {
    replaceChildren(this.overlay, box && positionElement(createElement("div.selection"), box));
  }

  clearOverlay(): void {
    replaceChildren(this.overlay);
  }

  dispose(): void {
    for (const observer of this.observers) observer.disconnect();
    if (this.frame !== undefined) cancelAnimationFrame(this.frame);
  }

  private showReading(pane: Pane, reading: Readout | undefined): void {
    const getColor = (name: string): string | undefined =>
      this.scene?.legend.find((entry) => entry.name === name)?.color;
    if (reading) showReadout(this.overlay, reading, pane.box, getColor);
    else this.clearOverlay();
  }

  private invalidate(): void {
    this.outdated = true;
    this.frame ??= requestAnimationFrame(() => this.draw());
  }

  private draw(): void {
    this.frame = undefined;
    const { scene } = this;
    const width = this.availableWidth || this.element.clientWidth;
    if (!scene || width === 0 || (this.shapes.length > 0 && !this.isNearViewport && width === this.width)) return;
    const layout = layOutFigure(scene.figure, { ...scene, zoom: { ...this.frozenRanges, ...scene.zoom }, width });
    const shapes = [createDrawing(layout, scene.legend, scene.theme)];
    patchShapes(this.canvas, shapes, this.shapes);
    this.shapes = shapes;
    [this.panes, this.width, this.outdated] = [layout.panes, width, false];
    this.clearOverlay();
    this.listener.onDrawn();
    if (JSON.stringify(scene.zoom) === this.windowZoomKey) return;
    [this.window, this.windowZoomKey] = [getZoomedWindow(layout.panes, scene), JSON.stringify(scene.zoom)];
    this.listener.onWindowChange();
  }
}
