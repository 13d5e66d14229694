import type { Diagram } from "../../protocol/diagram";
import { createDiagramDrawing } from "../../render/diagram/drawing";
import type { Shape } from "../../render/shapes";
import type { Theme } from "../../render/theme";
import { createElement } from "./dom";
import { sendAction, sendMessage } from "./host";
import { patchShapes } from "./svg-dom";

/** A diagram shrinks to the width of the panel down to this scale, and then scrolls. */
const MIN_SCALE = 0.75;

/** A bubbling `CustomEvent`, whose detail is the name of the composite block to open. */
export const OPEN_BLOCK_EVENT = "openblock";

/** A block diagram on the page. A block leads to its definition, and a wire to its response. */
export class DiagramView {
  readonly element = createElement("div.diagram", { role: "group", "aria-label": "Block diagram" });
  private diagram?: Diagram;
  private shapes: readonly Shape[] = [];
  private renderedKey = "";

  constructor(private readonly cardId: string) {
    this.element.addEventListener("click", ({ target, detail: clickCount }) => this.activate(target, clickCount > 1));
    this.element.addEventListener("keydown", (event) => {
      if (event.key === "Escape") return this.selectWire(undefined);
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      this.activate(event.target, event.shiftKey);
    });
  }

  show(diagram: Diagram, theme: Theme): void {
    this.diagram = diagram;
    const key = JSON.stringify([diagram, theme]);
    if (key === this.renderedKey) return;
    this.renderedKey = key;
    const drawing = createDiagramDrawing(diagram, { theme, isInteractive: true });
    patchShapes(this.element, [drawing], this.shapes);
    this.shapes = [drawing];
    this.element.style.setProperty("--min-width", `${MIN_SCALE * Number(drawing.attributes.width)}px`);
  }

  private selectWire(id: string | undefined): void {
    sendMessage({ type: "select", selection: { wire: id === undefined ? null : [this.cardId, id] } });
  }

  private activate(target: EventTarget | null, shouldOpen: boolean): void {
    const { node: nodeId, wire } = (target as Element).closest<SVGElement>("[role=button]")?.dataset ?? {};
    const { name, lines, isComposite } = this.diagram?.nodes.find(({ id }) => id === nodeId) ?? {};
    if (shouldOpen && isComposite) {
      this.element.dispatchEvent(new CustomEvent(OPEN_BLOCK_EVENT, { bubbles: true, detail: name }));
    } else if (lines) sendAction({ type: "reveal", line: lines[0], keepsSubject: true });
    else if (wire !== undefined && !shouldOpen) this.selectWire(wire === this.diagram?.selectedWire ? undefined : wire);
  }
}
