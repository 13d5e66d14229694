// A figure as a complete SVG document, with no need of a DOM.
import type { Figure } from "../protocol/figure";
import { AREA_OPACITY } from "./areas";
import { createDrawing } from "./drawing";
import { layOutFigure, type LayoutOptions } from "./layout";
import {
  createDotShape,
  createFillShape,
  createLineShape,
  createTextShape,
  formatBox,
  toSvgText,
  type Shape,
} from "./shapes";
import {
  createLegend,
  DASHED,
  estimateTextWidth,
  THEMES,
  truncateToWidth,
  type LegendEntry,
  type Theme,
  type ThemeName,
} from "./theme";

export interface SvgOptions extends Omit<LayoutOptions, "top"> {
  readonly theme?: Theme | ThemeName;
  /** Whether the figure's title stands above it. */
  readonly titled?: boolean;
  readonly transparent?: boolean;
}

const LINE_HEIGHT = 18;
const SWATCH = 18;

function createSwatch({ style, color, dashes }: LegendEntry, x: number, y: number): Shape {
  if (style === "points" || style === "poles" || style === "zeros") return createDotShape(x + SWATCH / 2, y, color);
  return createLineShape(x, y, x + SWATCH, y, {
    stroke: color,
    lineWidth: 2,
    lineDash: style === "dashed" ? DASHED : dashes,
  });
}

function createShadingSwatch({ color }: LegendEntry, x: number, y: number): Shape {
  return createFillShape(formatBox({ left: x, top: y - 5, width: SWATCH, height: 10 }), color, AREA_OPACITY);
}

/** The title and the legend, flowing over as many lines as they need. */
function createHeading(
  title: string | undefined,
  legend: readonly LegendEntry[],
  width: number,
  theme: Theme,
): { shapes: Shape[]; height: number } {
  const shapes: Shape[] = [];
  let [x, y] = [Infinity, -LINE_HEIGHT / 2];
  if (title) {
    y += LINE_HEIGHT;
    shapes.push(
      createTextShape(truncateToWidth(title, 0.9 * width), 2, y, theme, {
        fill: theme.text,
        align: "left",
        bold: true,
      }),
    );
  }
  for (const entry of legend) {
    const name = truncateToWidth(entry.name, width - SWATCH - 8);
    const entryWidth = SWATCH + 5 + estimateTextWidth(name);
    if (x + entryWidth > width) [x, y] = [2, y + LINE_HEIGHT];
    if (entry.shaded) shapes.push(createShadingSwatch(entry, x, y));
    shapes.push(
      createSwatch(entry, x, y),
      createTextShape(name, x + SWATCH + 5, y, theme, { fill: theme.text, align: "left" }),
    );
    x += entryWidth + 12;
  }
  return { shapes, height: y + LINE_HEIGHT / 2 };
}

export function renderFigureSvg(figure: Figure, options: SvgOptions): string {
  const { theme: chosen = "light", hidden = [], titled, transparent } = options;
  const theme = typeof chosen === "string" ? THEMES[chosen] : chosen;
  const legend = createLegend(figure, theme);
  const listed = legend.length > 1 || titled ? legend.filter(({ name }) => name && !hidden.includes(name)) : [];
  const { shapes, height } = createHeading(titled ? figure.title : undefined, listed, options.width, theme);
  const layout = layOutFigure(figure, { ...options, top: height });
  const { attributes, content } = createDrawing(layout, legend, theme);
  const background = transparent ? [] : [createFillShape(formatBox({ ...layout, left: 0, top: 0 }), theme.background)];
  return toSvgText({
    tag: "svg",
    attributes: { xmlns: "http://www.w3.org/2000/svg", ...attributes },
    content: [...background, ...shapes, ...content],
  });
}
