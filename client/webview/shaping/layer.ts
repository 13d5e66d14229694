// The handles above a figure, as elements. The one in use keeps its element, and so the focus, when it passes another.
import { formatPath, type Point, type Shape } from "../../../render/shapes";
import { createElement, reconcileChildren } from "../dom";
import { positionElement } from "../readout";
import { patchShapes } from "../svg-dom";
import { clampToFrame, type Handle } from "./handles";

const TOOLTIP_OFFSET = 14;
/** On a root locus with many poles, only the first ones are visited by Tab. */
const MAX_CLOSED_LOOP_TAB_STOPS = 2;

const KEY_HELP: Readonly<Record<Handle["type"], string>> = {
  gain: "The arrow keys change the gain.",
  "closed-loop-pole": "The arrow keys change the gain.",
  pole: "The arrow keys move it.",
  zero: "The arrow keys move it.",
};

const isVisible = ({ pane, pixel }: Handle): boolean => String(clampToFrame(pane, pixel)) === String(pixel);

export class HandleLayer {
  /** A wide transparent copy of the magnitude curve, by which the gain is dragged. */
  readonly curve = createElement("div.gain-curve");
  private readonly tooltip = createElement("div.handle-tooltip", { "aria-live": "polite", hidden: "" });
  readonly element = createElement("div.handles", {}, this.curve, this.tooltip);
  /** The handle that is being dragged, or was last focused, and where it is expected next. */
  active?: { readonly element: HTMLElement; position: Point };

  private elements = new Map<string, HTMLElement>();
  private handles = new Map<HTMLElement, Handle>();
  private curveShapes: readonly Shape[] = [];

  /** The handle that an event on `target` is for, and its element. */
  findHandle(target: EventTarget | null): [HTMLElement, Handle] | undefined {
    const isCurve = target instanceof Node && this.curve.contains(target);
    return [...this.handles].find(([element, { type }]) => (isCurve ? type === "gain" : element === target));
  }

  /** @param curvePixels Of the magnitude curve, if there is a gain handle. */
  update(handles: readonly Handle[], curvePixels: readonly (Point | null)[]): void {
    const ordered = this.keepActiveIndex(handles);
    const counts = new Map<string, number>();
    const previous = this.elements;
    [this.elements, this.handles] = [new Map(), new Map()];
    let closedLoopStopCount = 0;
    for (const handle of ordered) {
      const { group, type, label, pane, pixel } = handle;
      counts.set(group, (counts.get(group) ?? 0) + 1);
      const key = `${group} ${counts.get(group)}`;
      const element =
        previous.get(key) ??
        createElement(`div.handle.${type}`, { role: "button", "aria-description": KEY_HELP[type] });
      const isActive = element === this.active?.element;
      element.hidden = !isVisible(handle) && !(isActive && element === document.activeElement);
      const isTabStop =
        handle.isTabStop &&
        !element.hidden &&
        (type !== "closed-loop-pole" || ++closedLoopStopCount <= MAX_CLOSED_LOOP_TAB_STOPS);
      element.tabIndex = isTabStop ? 0 : -1;
      element.ariaLabel = label;
      element.classList.toggle("raised", handle.isRaised === true);
      const [left, top] = clampToFrame(pane, pixel);
      element.style.translate = `${left}px ${top}px`;
      if (isActive && this.active) this.active.position = handle.position;
      this.elements.set(key, element);
      this.handles.set(element, handle);
    }
    reconcileChildren(this.element, [this.curve, ...this.elements.values(), this.tooltip]);
    this.drawCurve(
      handles.find(({ type }) => type === "gain"),
      curvePixels,
    );
  }

  /** Shows the label of the handle of `element`, followed by `suffix`. Without a handle it hides the tooltip. */
  showTooltip(element: HTMLElement | undefined, suffix = ""): void {
    const handle = element && this.handles.get(element);
    this.tooltip.hidden = !handle;
    if (!handle) return;
    this.tooltip.textContent = handle.label + suffix;
    const [x, y] = clampToFrame(handle.pane, handle.pixel);
    const { left, top, width } = handle.pane.box;
    // It opens towards the middle of the frame, and so needs no measurement.
    const fraction = (x - left) / width;
    const isBelow = y - top < 3 * TOOLTIP_OFFSET;
    positionElement(this.tooltip, { left: x, top: y + (isBelow ? TOOLTIP_OFFSET : -TOOLTIP_OFFSET) });
    this.tooltip.style.translate = `${-100 * fraction}% ${isBelow ? 0 : -100}%`;
  }

  /** `handles`, with the one nearest to the active position at the index that the active element has in its group. */
  private keepActiveIndex(handles: readonly Handle[]): readonly Handle[] {
    const group = this.active && this.handles.get(this.active.element)?.group;
    if (!this.active || group === undefined) return handles;
    const { element, position } = this.active;
    const members = handles.filter((handle) => handle.group === group);
    const getDistance = (handle: Handle): number =>
      Math.hypot(handle.position[0] - position[0], handle.position[1] - position[1]);
    const [nearest] = members.toSorted((a, b) => getDistance(a) - getDistance(b));
    const index = [...this.handles]
      .filter(([, handle]) => handle.group === group)
      .findIndex(([other]) => other === element);
    const displaced = members.at(index);
    return displaced
      ? handles.map((handle) => (handle === nearest ? displaced : handle === displaced ? nearest : handle))
      : handles;
  }

  private drawCurve(gain: Handle | undefined, pixels: readonly (Point | null)[]): void {
    const shapes: Shape[] = [];
    if (gain) {
      const { left, top, width, height } = gain.pane.box;
      const path: Shape = { tag: "path", attributes: { d: formatPath([...pixels]) } };
      shapes.push({
        tag: "svg",
        attributes: { width, height, viewBox: `${left} ${top} ${width} ${height}` },
        content: [path],
      });
      positionElement(this.curve, { left, top });
    }
    patchShapes(this.curve, shapes, this.curveShapes);
    this.curveShapes = shapes;
  }
}
