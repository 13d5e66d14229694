// The size and the drawing of each type of node, about its centre.
import type { BlockIcon, DiagramNode } from "../../protocol/diagram";
import { estimateTextWidth, truncateToWidth, type Theme } from "../theme";
import { toSuperscript } from "../labels";
import { createFillShape, createStrokeShape, createTextShape, formatCircle, type Shape, type Stroke } from "../shapes";

export const SUM_RADIUS = 9;
const LINE_HEIGHT = 16;
const ICON_HEIGHT = 24;
const PADDING = 6;
const MAX_TEXT_WIDTH = 200;

/** Paths within 32 by 20 pixels about the origin. */
const ICON_PATHS: Readonly<Record<BlockIcon, string>> = {
  saturation: "M-16 8h10L6-8h10",
  deadzone: "M-15 9l9-9h12l9-9",
  quantizer: "M-15 9h7V3h7v-6h7v-6h8",
  rate_limiter: "M-16 8h7L5-8h11M-9 8V3m0-3v-3m0-3v-2h3m3 0h3",
  backlash: "M-13 9L1-9h12L-1 9z",
  relay: "M-15 8H4V-8M15-8H-4V8",
  lookup: "M-15 9l7-11 9-5 14-2",
  delay: "M-16 8H0V-8h16M-12 4V1m0-3v-3m0-2v-1h3m2 0h3",
  sampled: "M-22 4h6l8-9M-7 4h4M2 8h5V1h5v-7h5v4h5",
};

export const getStroke = ({ text, lineWidth }: Theme): Stroke => ({ stroke: text, lineWidth: 0.75 * lineWidth });

/** `2*s^2 - 1` as `2·s² − 1`. Quoted text is left alone. */
function formatMathText(text: string): string {
  const typeset = text.replace(/"[^"]*"|\^\d+(?![.\d])|\*| - /g, (match) => {
    if (match.startsWith("^")) return toSuperscript(match.slice(1));
    return match === "*" ? "·" : match === " - " ? " − " : match;
  });
  return truncateToWidth(typeset, MAX_TEXT_WIDTH);
}

const listTexts = ({ label, formula = [] }: DiagramNode): string[] => [label ?? [], formula].flat().map(formatMathText);

export function measureNode(node: DiagramNode): { width: number; height: number } {
  const texts = listTexts(node);
  const textWidth = 2 * Math.ceil(Math.max(0, ...texts.map((text) => estimateTextWidth(text))) / 2);
  switch (node.type) {
    case "input":
    case "output":
      return { width: textWidth + 2 * PADDING, height: 10 };
    case "sum":
      return { width: 2 * SUM_RADIUS, height: 2 * SUM_RADIUS };
    case "gain":
      return { width: Math.max(36, 2 * Math.ceil(0.7 * textWidth) + 14), height: 40 };
    case "block":
      return {
        width: Math.max(node.icon ? 48 : 28, textWidth) + 2 * PADDING,
        height: texts.length * LINE_HEIGHT + (node.icon ? ICON_HEIGHT : 0) + 2 * PADDING,
      };
  }
}

function createBlockContents(node: DiagramNode, theme: Theme): Shape[] {
  const texts = listTexts(node);
  const labelCount = node.label === undefined ? 0 : 1;
  const iconHeight = node.icon ? ICON_HEIGHT : 0;
  const top = -(texts.length * LINE_HEIGHT + iconHeight) / 2;
  const getLineTop = (index: number): number => top + index * LINE_HEIGHT + (index < labelCount ? 0 : iconHeight);
  const formulaColor = labelCount > 0 ? theme.muted : theme.text;
  const contents = texts.map((text, index) => {
    const style = index < labelCount ? { fill: theme.text, bold: true } : { fill: formulaColor };
    return createTextShape(text, 0, getLineTop(index) + LINE_HEIGHT / 2, theme, style);
  });
  if (node.icon) {
    const transform = `translate(0 ${top + labelCount * LINE_HEIGHT + ICON_HEIGHT / 2})`;
    contents.push({
      tag: "g",
      attributes: { transform },
      content: [createStrokeShape(ICON_PATHS[node.icon], getStroke(theme))],
    });
  }
  if (node.formula?.length === 2) {
    const width = 0.9 * Math.max(...texts.slice(labelCount).map((text) => estimateTextWidth(text)));
    const bar = `M${-width / 2} ${getLineTop(labelCount + 1)}h${width}`;
    contents.push(createStrokeShape(bar, { stroke: formulaColor, lineWidth: 0.8 }));
  }
  return contents;
}

function createProblemBadge({ problem }: DiagramNode, x: number, y: number, theme: Theme): Shape[] {
  if (!problem) return [];
  return [
    createFillShape(formatCircle([x, y], 7), problem.severity === "error" ? theme.failed : theme.warning),
    createTextShape("!", x, y, theme, { fill: theme.background, bold: true }),
  ];
}

/** A nonlinear block has a double border, and a composite one has another behind it. */
export function createSymbol(
  node: DiagramNode,
  { width, height, isReversed }: { width: number; height: number; isReversed: boolean },
  theme: Theme,
): Shape[] {
  const [left, top] = [-width / 2, -height / 2];
  const { stroke, lineWidth } = getStroke(theme);
  const outline = { fill: theme.background, stroke, "stroke-width": lineWidth };
  const createBox = (changes: Shape["attributes"]): Shape => ({
    tag: "rect",
    attributes: { x: left, y: top, width, height, rx: 2, ...outline, ...changes },
  });
  const [label = ""] = listTexts(node);
  switch (node.type) {
    case "input":
    case "output":
      return [createTextShape(label, 0, 0, theme, { fill: theme.text })];
    case "sum":
      return [createBox({ rx: SUM_RADIUS })];
    case "gain": {
      const base = isReversed ? -left : left;
      const align = isReversed ? "right" : "left";
      return [
        { tag: "path", attributes: { class: "outline", d: `M${base} ${top}v${height}L${-base} 0z`, ...outline } },
        createTextShape(label, base - 4 * Math.sign(base), 0, theme, { fill: theme.text, align }),
        ...createProblemBadge(node, base, top, theme),
      ];
    }
    case "block": {
      const innerBorder = { x: left + 3, y: top + 3, width: width - 6, height: height - 6, "stroke-width": 0.6 };
      return [
        ...(node.isComposite ? [createBox({ x: left + 4, y: top - 4, stroke: theme.muted, "stroke-width": 0.8 })] : []),
        createBox({ class: "outline" }),
        ...(node.isNonlinear ? [createBox(innerBorder)] : []),
        ...createBlockContents(node, theme),
        ...createProblemBadge(node, -left, top, theme),
      ];
    }
  }
}
