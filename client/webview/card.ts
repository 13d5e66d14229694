import type { Figure, PlotWindow } from "../../protocol/figure";
import type { DrawnCard, FileFormat } from "../../protocol/panel";
import { renderDiagramSvg } from "../../render/diagram/drawing";
import { renderEquation } from "../../render/equation";
import { createLegend, type LegendEntry } from "../../render/theme";
import { convertZoom, getChannelNames, selectChannel, withFrequencyUnit } from "../../render/transforms";
import type { Appearance } from "./appearance";
import { CardHeader, FORMATS, IMAGE_FORMATS, saveImage, saveScene } from "./card-header";
import { DiagramView } from "./diagram";
import type { DisplayedCard } from "./displayed-cards";
import { createButton, createElement, createIcon, ICONS, reconcileChildren, replaceChildren, setText } from "./dom";
import { getPageState, renameCardState, updatePageState, type CardState } from "./host";
import { Plot, type PlotScene } from "./plot";
import { LoopShaper, type ShapingContext } from "./shaping/shaper";

type EditStatus = Pick<ShapingContext, "completedEditId" | "feedback">;

/** How many cards' zoom and legend choices are remembered. */
const MAX_SAVED_CARD_STATES = 100;

/** One card on the page: its title and tools, its legend, and its figure or equation. */
export class CardView {
  private readonly header = new CardHeader({
    save: (format) => void this.save(format),
    showAll: () => this.updateState({ zoom: {} }),
    toggleShaping: () => this.updateState({ shaping: { ...this.state.shaping, isEnabled: !this.shaper.isEnabled } }),
    showChannel: (channel) => this.updateState({ channel, zoom: {} }),
  });
  private readonly message = createElement("div.message");
  private readonly legend = createElement("div.legend", { role: "group", "aria-label": "Curves" });
  private readonly equation = createElement("div.equation", { tabindex: "0" });
  private readonly note = createElement("p.note");
  private readonly plot: Plot;
  private readonly diagram: DiagramView;
  readonly shaper: LoopShaper;
  readonly element = createElement("section.card");

  private rendered?: { card: DisplayedCard; appearance: Appearance; pinned?: Figure; editStatus: EditStatus };
  private scene?: PlotScene;
  private legendKey = "";

  constructor(
    private id: string,
    pick: (figure: Figure, x: number) => void,
    onWindowChange: () => void,
  ) {
    this.diagram = new DiagramView(id);
    this.plot = new Plot(
      (zoom) => this.updateState({ zoom }),
      (x) => this.scene && pick(this.scene.figure, x),
      { onDrawn: () => this.shaper.drawHandles(), onWindowChange },
    );
    this.shaper = new LoopShaper(this.plot, (shaping) => this.updateState({ shaping }));
  }

  get drawn(): DrawnCard {
    const { title = "", stale = false } = this.rendered?.card ?? {};
    return { title, stale, series: this.scene?.legend.map(({ name }) => name) ?? [] };
  }

  get window(): PlotWindow | undefined {
    return this.plot.window;
  }

  update(card: DisplayedCard, appearance: Appearance, pinned: Figure | undefined, editStatus: EditStatus): void {
    const before = this.rendered;
    this.rendered = { card, appearance, pinned, editStatus };
    if (card.equation && card.equation !== before?.card.equation) renderEquation(this.equation, card.equation);
    if (card.diagram) this.diagram.show(card.diagram, appearance.theme);
    if (card.figure !== before?.card.figure || appearance !== before?.appearance || pinned !== before.pinned) {
      this.drawFigure();
    }
    this.drawFrame();
  }

  /** Keeps this view, and its saved state, for a card whose ID has changed. */
  rename(id: string): void {
    renameCardState(this.id, id);
    this.id = id;
  }

  dispose(): void {
    this.shaper.cancel();
    this.plot.dispose();
  }

  private async save(format: FileFormat): Promise<void> {
    const { diagram, title = "" } = this.rendered?.card ?? {};
    if (diagram) await saveImage(renderDiagramSvg(diagram), title, format);
    else if (this.scene) await saveScene(this.scene, title, format);
  }

  private get state(): CardState {
    return new Map(getPageState().cards).get(this.id) ?? {};
  }

  private updateState(changes: CardState): void {
    const others = (getPageState().cards ?? []).filter(([id]) => id !== this.id).slice(-MAX_SAVED_CARD_STATES);
    updatePageState({ cards: [...others, [this.id, { ...this.state, ...changes }]] });
    this.drawFigure();
    this.drawFrame();
  }

  private drawFigure(): void {
    this.scene = undefined;
    if (!this.rendered?.card.figure) return;
    const { card, appearance, pinned } = this.rendered;
    const { channel, hidden = [] } = this.state;
    const frequencyUnit = card.figure?.frequencyUnit ?? appearance.frequencyUnit;
    const zoom = convertZoom(this.state.zoom ?? {}, card.figure as Figure, frequencyUnit);
    const prepared = (figure: Figure): Figure =>
      withFrequencyUnit({ ...selectChannel(figure, channel), frequencyUnit }, frequencyUnit);
    const figure = prepared(card.figure as Figure);
    const legend = createLegend(figure, appearance.theme);
    // A lone curve has no legend, so it could not be brought back.
    const hiddenNames = legend.length > 1 ? hidden : [];
    this.scene = {
      ...appearance,
      frequencyUnit,
      figure,
      pinned: pinned && prepared(pinned),
      legend,
      hidden: hiddenNames,
      zoom,
    };
    this.plot.show(this.scene);
    const legendKey = JSON.stringify([legend, hiddenNames]);
    if (legendKey === this.legendKey) return;
    this.legendKey = legendKey;
    replaceChildren(
      this.legend,
      ...legend.filter(({ name }) => name !== "").map((entry) => this.createLegendButton(entry, hiddenNames)),
    );
  }

  private drawFrame(): void {
    if (!this.rendered) return;
    const { card, editStatus } = this.rendered;
    const { line, title, stale, error, figure, diagram } = card;
    const { zoom = {}, channel, shaping = {} } = this.state;
    const { shaper } = this;
    shaper.update({
      ...editStatus,
      loop: figure?.loop,
      plot: card.plot,
      isBode: figure?.kind !== "rlocus",
      state: shaping,
      isStale: stale,
    });
    const tools = figure && { zoomed: Object.keys(zoom).length > 0, channels: getChannelNames(figure), channel };
    const formats = figure ? FORMATS : diagram ? IMAGE_FORMATS : [];
    this.header.update({ title, line, stale, tools, formats, isShaping: figure?.loop && shaper.isEnabled });
    if (error !== undefined) replaceChildren(this.message, createIcon(ICONS.warning), createElement("span", {}, error));
    const note = figure
      ? figure.note
      : (card.text ?? (card.pending && !card.equation && !diagram ? "Computing…" : undefined));
    setText(this.note, note);
    this.element.classList.toggle("stale", card.stale);
    this.element.dataset.kind =
      figure?.kind ?? (diagram ? "diagram" : (card.equation ?? card.text) ? "description" : "empty");
    const parts = [
      this.header.element,
      error !== undefined && this.message,
      shaper.isEnabled && shaper.bar.element,
      (this.scene?.legend.length ?? 0) > 1 && this.legend,
      figure && this.plot.element,
      diagram && this.diagram.element,
      shaper.isEnabled && shaper.status,
      card.equation !== undefined && this.equation,
      note !== undefined && this.note,
    ];
    reconcileChildren(
      this.element,
      parts.filter((part) => typeof part === "object"),
    );
  }

  private createLegendButton(
    { name, color, style, dashes, shaded }: LegendEntry,
    hidden: readonly string[],
  ): HTMLElement {
    const isShown = !hidden.includes(name);
    const swatch = createElement(`span.swatch.${dashes && style === "line" ? "dashed" : style}`);
    swatch.style.color = color;
    swatch.classList.toggle("shaded", shaded === true);
    const toggle = (): void =>
      this.updateState({ hidden: isShown ? [...hidden, name] : hidden.filter((other) => other !== name) });
    const attributes = {
      "aria-pressed": String(isShown),
      title: `${isShown ? "Hide" : "Show"} ${name}`,
      "data-focus": name,
    };
    return createButton("entry", attributes, toggle, swatch, createElement("span", {}, name));
  }
}
