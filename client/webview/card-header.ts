import type { FileFormat } from "../../protocol/panel";
import { toFigureCsv } from "../../render/csv";
import { renderFigureSvg } from "../../render/svg";
import { createButton, createElement, createIcon, ICONS, replaceChildren } from "./dom";
import { sendAction, sendMessage } from "./host";
import type { PlotScene } from "./plot";

export const IMAGE_FORMATS: readonly FileFormat[] = ["svg", "png"];
export const FORMATS: readonly FileFormat[] = [...IMAGE_FORMATS, "csv"];

/** Pixels. A narrow panel should not give a cramped figure. */
const WIDTH_PER_COLUMN = 280;
const MIN_WIDTH = 720;
const PNG_MAGNIFICATION = 2;
/** A browser gives no image of a wider canvas. */
const MAX_CANVAS_SIZE = 32_000;

async function renderPng(svg: string): Promise<string> {
  const image = new Image();
  image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}`;
  await image.decode();
  const canvas = document.createElement("canvas");
  const scale = Math.min(PNG_MAGNIFICATION, MAX_CANVAS_SIZE / Math.max(image.width, image.height));
  canvas.width = scale * image.width;
  canvas.height = scale * image.height;
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL("image/png").split(",")[1];
}

export async function saveImage(svg: string, name: string, format: FileFormat): Promise<void> {
  sendMessage({ type: "save", name, format, content: format === "svg" ? svg : await renderPng(svg) });
}

/** Pictures are saved as they are zoomed and pinned, but on white, since they go into documents. */
export async function saveScene(
  { figure, pinned, hidden, zoom }: PlotScene,
  name: string,
  format: FileFormat,
): Promise<void> {
  if (format === "csv")
    return sendMessage({ type: "save", name, format, content: toFigureCsv(figure, { pinned, hidden }) });
  const width = Math.max(MIN_WIDTH, WIDTH_PER_COLUMN * (figure.charts[0]?.length ?? 1));
  await saveImage(renderFigureSvg(figure, { width, pinned, hidden, zoom, titled: true }), name, format);
}

export interface HeaderState {
  readonly title: string;
  readonly line?: number;
  readonly stale: boolean;
  /** Those in which the card can be saved. */
  readonly formats: readonly FileFormat[];
  /** Absent on a card without a figure. */
  readonly tools?: { readonly zoomed: boolean; readonly channels: readonly string[]; readonly channel?: string };
  /** Absent on a card without a loop. */
  readonly isShaping?: boolean;
}

export interface HeaderActions {
  save(format: FileFormat): void;
  showAll(): void;
  toggleShaping(): void;
  showChannel(channel: string | undefined): void;
}

/** A card's title, and the tools of its figure. */
export class CardHeader {
  readonly element = createElement("header");
  private renderedKey = "";

  constructor(private readonly actions: HeaderActions) {}

  update(state: HeaderState): void {
    // Refilling would close the list of channels while it is open.
    if (JSON.stringify(state) === this.renderedKey) return;
    this.renderedKey = JSON.stringify(state);
    const { title, line, stale, tools, formats, isShaping } = state;
    const link =
      line !== undefined &&
      createButton("link", { "data-focus": "title" }, () => sendAction({ type: "reveal", line }), title);
    const shape = {
      title: "Drag the gain, poles and zeros of the compensator",
      "aria-pressed": String(isShaping),
      "data-focus": "shape",
    };
    const showAll = { title: "Show all (double-click, or 0)", "aria-label": "Reset zoom" };
    replaceChildren(
      this.element,
      createElement("h2", { title: line === undefined ? title : `${title}\nGo to line ${line + 1}` }, link || title),
      stale && createElement("span.badge", {}, "stale"),
      formats.length > 0 &&
        createElement("span.saving", {}, ...formats.map((format) => this.createSaveButton(format, stale))),
      tools?.zoomed && createButton("tool", showAll, this.actions.showAll, createIcon(ICONS.fit)),
      isShaping !== undefined && createButton("tool.shape", shape, this.actions.toggleShaping, "Shape"),
      tools && tools.channels.length > 1 && this.createChannelList(tools.channels, tools.channel),
    );
  }

  private createSaveButton(format: FileFormat, isStale: boolean): HTMLElement {
    const name = format.toUpperCase();
    const attributes = {
      "aria-label": `Save as ${name}`,
      title: `Save as ${name}`,
      "data-focus": format,
      disabled: isStale ? "" : undefined,
    };
    return createButton("tool", attributes, () => this.actions.save(format), name);
  }

  private createChannelList(channels: readonly string[], chosen = ""): HTMLElement {
    const options = ["All channels", ...channels].map((channel) => createElement("option", {}, channel));
    const list = createElement("select", { "aria-label": "Channel", "data-focus": "channel" }, ...options);
    list.selectedIndex = channels.indexOf(chosen) + 1;
    list.addEventListener("change", () => this.actions.showChannel(channels[list.selectedIndex - 1]));
    return list;
  }
}
