// Loop shaping on one card. A gesture is previewed while it lasts, and ends as one edit of the text that it began on.
import type { DocumentVersion } from "../../../protocol/panel";
import type {
  LoopBlock,
  LoopDescription,
  ShapingChange,
  ShapingFeedback,
  ShapingGesture,
} from "../../../protocol/shaping";
import { formatQuantity } from "../../../render/labels";
import { toValueX } from "../../../render/layout";
import type { Point } from "../../../render/shapes";
import { createElement, isUndoKey, setText } from "../dom";
import { ARROWS } from "../gestures";
import { getActionSource, sendAction, sendEdit, type ShapingState } from "../host";
import type { Plot } from "../plot";
import { ShapingBar } from "./bar";
import { createHandles, getCurvePixels, getLoopSeries, predictPosition, toFrequency, type Handle } from "./handles";
import { HandleLayer } from "./layer";

/** Key presses with shorter pauses make one edit. */
const KEY_COMMIT_DELAY_MS = 500;
/** Shift makes a key's step so many times larger, and the pointer so many times finer. */
const SHIFT_FACTOR = 5;
/** A pointer that moves less has clicked. */
const MIN_DRAG_PIXELS = 2;

const BODE_HINT = "Drag the curve for the gain, or a pole × or zero ○. Right-click to add a section there.";
const LOCUS_HINT = "Drag a closed-loop pole ■ for the gain, or a pole × or zero ○.";

/** What the card displays. */
export interface ShapingContext {
  readonly loop?: LoopDescription;
  readonly plot?: number;
  readonly isBode: boolean;
  readonly state: ShapingState;
  readonly isStale: boolean;
  readonly completedEditId: number;
  readonly feedback?: ShapingFeedback;
}

interface ActiveGesture {
  readonly element: HTMLElement;
  /** As it was at the start. */
  readonly handle: Handle;
  readonly source: DocumentVersion;
  readonly target: Omit<ShapingChange, "gesture">;
  /** The last position of the pointer. Absent for the keyboard. */
  readonly pointer?: Point;
  /** Since the start, to the right and down: in pixels, or in steps of the arrow keys. */
  readonly offset: Point;
  current?: ShapingGesture;
}

export class LoopShaper {
  readonly bar = new ShapingBar({
    toggleBlock: (block) => this.toggleBlock(block),
    addSection: (section, frequency) =>
      this.runWhenReady(() => this.commit({ ...this.createTarget(), gesture: { type: "add", section, frequency } })),
  });
  readonly status = createElement("p.note.shaping-status", { role: "status" });
  private readonly layer = new HandleLayer();

  private context?: ShapingContext;
  private gesture?: ActiveGesture;
  /** Where the moved root lies, once the figure has caught up with the gesture. */
  private predictedPosition?: Point;
  private lastEditId = 0;
  private commitTimer?: number;
  /** Input that arrived before the result of the last edit. */
  private deferredActions: (() => void)[] = [];
  private feedback?: ShapingFeedback;
  private hoveredElement?: HTMLElement;

  constructor(
    private readonly plot: Plot,
    private readonly saveState: (state: ShapingState) => void,
  ) {
    plot.element.append(this.layer.element);
    this.addPointerHandlers();
    this.addKeyboardHandlers();
  }

  get isEnabled(): boolean {
    const { loop, state } = this.context ?? {};
    return loop !== undefined && (state?.isEnabled ?? loop.hasCompensator);
  }

  /** Whether the next view may show a text that this card has changed. */
  get isEditing(): boolean {
    return this.gesture !== undefined || (this.context?.completedEditId ?? 0) < this.lastEditId;
  }

  update(context: ShapingContext): void {
    const wasEditing = this.isEditing;
    const hasNewLoop = context.loop !== this.context?.loop;
    this.context = context;
    if (this.gesture) this.feedback = context.feedback ?? this.feedback;
    else if (hasNewLoop && !wasEditing) this.feedback = undefined;
    this.bar.update(
      context.loop?.blocks ?? [],
      this.getShapedBlocks().map(({ id }) => id),
    );
    this.showStatus();
    this.runDeferredActions();
  }

  /** Call it after each drawing of the figure. */
  drawHandles(): void {
    const { loop } = this.context ?? {};
    const handles = loop && this.isEnabled ? createHandles(this.plot.panes, loop, this.getShapedBlocks()) : [];
    const gainPane = handles.find(({ type }) => type === "gain")?.pane;
    if (this.predictedPosition && this.layer.active) this.layer.active.position = this.predictedPosition;
    if (!this.isEditing) this.predictedPosition = undefined;
    this.layer.update(handles, loop && gainPane ? getCurvePixels(gainPane, getLoopSeries(gainPane, loop)[0]) : []);
    this.showTooltip();
    this.runDeferredActions();
  }

  /** Reports why the edit with that ID left the text unchanged, if it is this card's. */
  showRejection(editId: number, problem: string): void {
    if (editId !== this.lastEditId) return;
    this.feedback = { problem };
    this.showStatus();
  }

  /** Ends a gesture in progress without an edit. */
  cancel(): void {
    const { gesture } = this;
    this.endGesture();
    if (!gesture?.current) return;
    this.predictedPosition = gesture.handle.position;
    sendAction({ type: "preview-shaping" }, gesture.source);
    this.feedback = undefined;
    this.showStatus();
  }

  private getShapedBlocks(): LoopBlock[] {
    const choices = new Map(this.context?.state.blocks);
    return (
      this.context?.loop?.blocks.filter(({ id, isDefault, problem }) => !problem && (choices.get(id) ?? isDefault)) ??
      []
    );
  }

  private toggleBlock(block: LoopBlock): void {
    this.feedback = block.problem ? { problem: block.problem } : undefined;
    this.showStatus();
    if (block.problem) return;
    const isShaped = this.getShapedBlocks().some(({ id }) => id === block.id);
    this.saveState({
      ...this.context?.state,
      blocks: [...new Map(this.context?.state.blocks).set(block.id, !isShaped)],
    });
  }

  private showStatus(): void {
    const { summary, problem } = this.feedback ?? {};
    const firstProblem = this.context?.loop?.blocks.find((block) => block.problem)?.problem;
    const hint =
      this.getShapedBlocks().length === 0
        ? (firstProblem ?? "Choose a block to shape.")
        : this.context?.isBode
          ? BODE_HINT
          : LOCUS_HINT;
    setText(this.status, problem ?? summary ?? hint);
    this.status.dataset.kind = problem ? "problem" : summary ? "source" : "hint";
  }

  private showTooltip(): void {
    const { element, current } = this.gesture ?? {};
    const focused = this.layer.element.querySelector<HTMLElement>(":focus-visible") ?? undefined;
    const decibels = current?.type === "gain" ? 20 * Math.log10(current.factor) : undefined;
    const prefix = this.gesture?.handle.type === "gain" ? " " : ", gain ";
    const suffix =
      decibels === undefined
        ? ""
        : `${prefix}${decibels > 0 ? "+" : ""}${formatQuantity(Number(decibels.toFixed(1)), "dB")}`;
    this.layer.showTooltip(element ?? this.hoveredElement ?? focused, suffix);
  }

  private get isReady(): boolean {
    return this.context?.isStale === false && this.context.completedEditId >= this.lastEditId && this.plot.isCurrent;
  }

  /** A stale figure that awaits no edit of this card has an error or is being computed, so input on it is dropped. */
  private runWhenReady(action: () => void): void {
    if (this.gesture || this.isReady) action();
    else if (this.isEditing || !this.context?.isStale) this.deferredActions.push(action);
  }

  private runDeferredActions(): void {
    if (this.isReady || !this.isEditing) for (const action of this.deferredActions.splice(0)) this.runWhenReady(action);
  }

  private createTarget(): ActiveGesture["target"] {
    const { plot, loop } = this.context ?? {};
    return { type: "shape", plot, subject: loop?.subject ?? "", blockIds: this.getShapedBlocks().map(({ id }) => id) };
  }

  private startGesture(target: EventTarget | null, pointer?: Point): ActiveGesture | undefined {
    const [found, source] = [this.layer.findHandle(target), getActionSource()];
    if (!found || !source) return undefined;
    const [element, handle] = found;
    this.layer.active = { element, position: handle.position };
    this.predictedPosition = undefined;
    this.plot.setAxesFrozen(true);
    return (this.gesture = { element, handle, source, target: this.createTarget(), pointer, offset: [0, 0] });
  }

  private preview(gesture: ActiveGesture, current: ShapingGesture | undefined): void {
    if (!current) return;
    gesture.current = current;
    this.predictedPosition = predictPosition(gesture.handle.position, current);
    sendAction({ type: "preview-shaping", change: { ...gesture.target, gesture: current } }, gesture.source);
    this.showTooltip();
  }

  private endGesture(): void {
    window.clearTimeout(this.commitTimer);
    if (!this.gesture) return;
    this.gesture = undefined;
    delete this.layer.element.dataset.dragged;
    this.plot.setAxesFrozen(false);
    this.showTooltip();
  }

  private commit(change: ShapingChange, source?: DocumentVersion): void {
    this.lastEditId = sendEdit(change, source);
  }

  private commitGesture(): void {
    const { current, target, source } = this.gesture ?? {};
    this.endGesture();
    if (current && target) this.commit({ ...target, gesture: current }, source);
  }

  private addPointerHandlers(): void {
    const { layer, plot } = this;
    const { element } = layer;
    element.addEventListener("pointerdown", (event) => {
      // On the curve, as elsewhere in the figure, Shift and drag pans.
      if (event.button !== 0 || (event.shiftKey && layer.curve.contains(event.target as Node))) return;
      event.stopPropagation();
      this.commitGesture();
      const gesture = this.isReady ? this.startGesture(event.target, [event.clientX, event.clientY]) : undefined;
      if (!gesture) return;
      element.setPointerCapture(event.pointerId);
      element.dataset.dragged = gesture.handle.type;
      plot.clearOverlay();
    });
    element.addEventListener("pointermove", (event) => {
      const { gesture } = this;
      if (!gesture?.pointer && layer.curve.contains(event.target as Node)) return;
      // The tooltip takes the place of the read-out.
      event.stopPropagation();
      if (!gesture?.pointer) return plot.clearOverlay();
      const { pointer, offset } = gesture;
      const speed = event.shiftKey ? 1 / SHIFT_FACTOR : 1;
      const [right, down] = [event.clientX, event.clientY].map((position, axis) => {
        offset[axis] += speed * (position - pointer[axis]);
        pointer[axis] = position;
        return offset[axis];
      });
      if (gesture.current || Math.hypot(right, down) >= MIN_DRAG_PIXELS)
        this.preview(gesture, gesture.handle.getDragGesture(right, down));
    });
    element.addEventListener("pointerup", () => this.gesture?.pointer && this.commitGesture());
    element.addEventListener("pointercancel", () => this.cancel());
    for (const type of ["pointerover", "pointerout"])
      element.addEventListener(type, ({ target }) => {
        this.hoveredElement = type === "pointerover" && target instanceof HTMLElement ? target : undefined;
        this.showTooltip();
      });
    plot.element.addEventListener("contextmenu", (event) => {
      if (!this.isEnabled || this.gesture) return;
      event.preventDefault();
      const left = event.clientX - plot.element.getBoundingClientRect().left;
      const pane = this.context?.isBode
        ? plot.panes.find(({ box }) => left >= box.left && left <= box.left + box.width)
        : undefined;
      const target = pane && {
        frequency: toFrequency(pane, left),
        label: formatQuantity(toValueX(pane, left), pane.chart.x.unit, 3),
      };
      const openMenu = (): void => this.bar.openMenu(event.clientX, event.clientY, target);
      // Where this event comes at the press, the release would dismiss the menu.
      if (event.buttons === 0) openMenu();
      else window.addEventListener("pointerup", () => window.setTimeout(openMenu), { once: true });
    });
  }

  private stepHandle(target: EventTarget | null, [right, down]: readonly number[], stepCount: number): void {
    const gesture = this.gesture ?? this.startGesture(target);
    if (!gesture || gesture.pointer) return;
    gesture.offset[0] += right * stepCount;
    gesture.offset[1] += down * stepCount;
    this.preview(gesture, gesture.handle.getKeyGesture(gesture.offset[0], -gesture.offset[1]));
    window.clearTimeout(this.commitTimer);
    this.commitTimer = window.setTimeout(() => this.commitGesture(), KEY_COMMIT_DELAY_MS);
  }

  private addKeyboardHandlers(): void {
    const { element } = this.layer;
    element.addEventListener("keydown", (event) => {
      const { key, target, shiftKey } = event;
      const arrow = ARROWS[key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (arrow) this.runWhenReady(() => this.stepHandle(target, arrow, shiftKey ? SHIFT_FACTOR : 1));
      else if (key === "Enter") this.runWhenReady(() => this.commitGesture());
      else return;
      event.preventDefault();
      event.stopPropagation();
    });
    element.addEventListener("focusin", () => this.showTooltip());
    element.addEventListener("focusout", ({ target }) => {
      if (target === this.gesture?.element && !this.gesture.pointer) this.commitGesture();
      this.showTooltip();
    });
    for (const part of [this.plot.element, this.bar.element])
      part.addEventListener("keydown", (event) => {
        if (event.key === "Escape") this.cancel();
        if (!this.isEnabled || !isUndoKey(event)) return;
        if (this.gesture) this.cancel();
        else sendAction({ type: "undo" });
      });
  }
}
