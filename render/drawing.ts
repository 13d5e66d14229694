// A laid-out figure as a tree of SVG shapes, for a page or a string.
import { createCurveShapes } from "./curves";
import { createPlaneGridShapes } from "./plane-grids";
import { createAreaShapes, createRegionShapes } from "./areas";
import { createGuideShapes } from "./guides";
import { TICK_LABEL_HEIGHT, TITLE_HEIGHT, toPixelX, toPixelY, type Layout, type Pane } from "./layout";
import type { Tick } from "./scale";
import { createClippedShape, createStrokeShape, createTextShape, formatBox, type Box, type Shape } from "./shapes";
import { estimateTextWidth, FONT_SIZE, truncateToWidth, type LegendEntry, type Theme } from "./theme";

const TICK_LABEL_GAP = 5;

/** A line of one pixel is sharp in the middle of a pixel. */
const snapToPixel = (position: number): number => Math.round(position) + 0.5;

function createGridShapes(pane: Pane, theme: Theme): Shape[] {
  const { left, top, width, height } = pane.box;
  // Beside the curves of a plane's own grid, all of these are minor.
  const isMajor = ({ label }: Tick): boolean => label !== undefined && !pane.chart.grid;
  return [false, true].map((major) => {
    const select = (ticks: readonly Tick[]): Tick[] => ticks.filter((tick) => isMajor(tick) === major);
    const lines = [
      ...select(pane.x.ticks).map(({ value }) => `M${snapToPixel(toPixelX(pane, value))} ${top}v${height}`),
      ...select(pane.y.ticks).map(({ value }) => `M${left} ${snapToPixel(toPixelY(pane, value))}h${width}`),
    ];
    return createStrokeShape(lines.join(""), { stroke: major ? theme.grid : theme.minorGrid });
  });
}

function createTickLabels(pane: Pane, figureWidth: number, theme: Theme): Shape[] {
  const { left, top, height } = pane.box;
  const below = top + height + TICK_LABEL_GAP + FONT_SIZE / 2 + 1;
  return [
    ...(pane.continued ? [] : pane.x.ticks).flatMap(({ value, label }) => {
      if (label === undefined) return [];
      const x = toPixelX(pane, value);
      const isOverflowing = x + estimateTextWidth(label) / 2 > figureWidth;
      return createTextShape(label, x, below, theme, { align: isOverflowing ? "right" : "center" });
    }),
    ...pane.y.ticks.flatMap(({ value, label }) =>
      label === undefined
        ? []
        : createTextShape(label, left - TICK_LABEL_GAP, toPixelY(pane, value), theme, { align: "right" }),
    ),
  ];
}

/** If "Magnitude (dB)" exceeds `availableWidth`, the unit is more informative than a truncated name. */
function fitTitle(title: string, availableWidth: number): string {
  const unit = /\(([^()]+)\)$/.exec(title)?.[1];
  return truncateToWidth(unit && estimateTextWidth(title) > availableWidth ? unit : title, availableWidth);
}

function createFrameAndTitles({ chart, box, x, y }: Pane, leftEdge: number, theme: Theme): Shape[] {
  const { left, top, width, height } = box;
  const center = left + width / 2;
  const below = top + height + TICK_LABEL_HEIGHT + TITLE_HEIGHT / 2;
  return [
    createStrokeShape(formatBox({ ...box, left: left + 0.5, top: top + 0.5 }), { stroke: theme.frame }),
    chart.title &&
      createTextShape(truncateToWidth(chart.title, width + 20), center, top - 9, theme, { fill: theme.text }),
    x.title && createTextShape(fitTitle(x.title, width + 30), center, below, theme),
    y.title &&
      createTextShape(fitTitle(y.title, height + 14), leftEdge + 8, top + height / 2, theme, { upright: true }),
  ].filter((shape) => typeof shape === "object");
}

const createGroup = (content: readonly Shape[]): Shape => ({ tag: "g", attributes: {}, content });

/** A curve along the frame keeps its whole width. */
const padBox = ({ left, top, width, height }: Box): Box => ({
  left: left - 1,
  top: top - 1,
  width: width + 2,
  height: height + 2,
});

/** The root element. Each pane has the same sequence of groups, so that a page can update them in place. */
export function createDrawing(
  { panes, width, height }: Layout,
  entries: readonly LegendEntry[],
  theme: Theme,
): Shape & { content: Shape[] } {
  const legend = new Map(entries.map((entry) => [entry.name, entry]));
  const content = panes.flatMap((pane, index) => {
    const previous = panes[index - 1]?.box;
    const leftEdge = previous?.top === pane.box.top ? previous.left + previous.width + 4 : 0;
    const labelBoxes: Box[] = [];
    const guides = createGuideShapes(pane, legend, theme, labelBoxes);
    return [
      createGroup([...createGridShapes(pane, theme), ...createFrameAndTitles(pane, leftEdge, theme)]),
      createGroup(createTickLabels(pane, width, theme)),
      createClippedShape(pane.box, [
        ...createRegionShapes(pane, legend, theme),
        ...createPlaneGridShapes(pane, theme, labelBoxes),
        ...createAreaShapes(pane, legend, theme),
      ]),
      createClippedShape(padBox(pane.box), createCurveShapes(pane, legend, theme, "lines")),
      createGroup(createCurveShapes(pane, legend, theme, "markers")),
      createGroup(guides),
    ];
  });
  const attributes = {
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    "font-family": theme.font,
    "font-size": FONT_SIZE,
    "stroke-linejoin": "round",
  };
  return { tag: "svg", attributes, content };
}
