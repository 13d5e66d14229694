// A block diagram as SVG, for the panel, saved images and the report.
import type { Diagram, DiagramNode } from "../../protocol/diagram";
import {
  createDotShape,
  createFillShape,
  createStrokeShape,
  createTextShape,
  formatBox,
  formatPath,
  toSvgText,
  type Point,
  type Shape,
} from "../shapes";
import { FONT_SIZE, THEMES, type Theme } from "../theme";
import { layOutDiagram, type PlacedVertex, type Route } from "./routing";
import { createSymbol, getStroke } from "./symbols";

export interface DiagramStyle {
  readonly theme: Theme;
  /** Makes blocks and wires buttons, with the attributes `data-node` and `data-wire`. */
  readonly isInteractive?: boolean;
}

const ARROW_LENGTH = 7;
const ARROW_HALF_WIDTH = 3.5;
const HIT_WIDTH = 14;
const THICK_LINE_FACTOR = 2;
const BUTTON = { role: "button", tabindex: 0 };

const createTooltip = (text: string): Shape => ({ tag: "title", attributes: {}, content: text });

/** The unit vector from the first point toward the next that differs from it. */
function getDirection([[x, y], ...others]: readonly Point[]): Point {
  const [nextX, nextY] = others.find((point) => point[0] !== x || point[1] !== y) ?? [x + 1, y];
  return [Math.sign(nextX - x), Math.sign(nextY - y)];
}

function createArrowAndSign({ edge, points }: Route, fill: string, theme: Theme): Shape[] {
  if (!edge.target.node) return [];
  const [[x, y], [dx, dy]] = [points[points.length - 1], getDirection(points.toReversed())];
  const getCorner = (offset: number): Point => [
    x + ARROW_LENGTH * dx + offset * dy,
    y + ARROW_LENGTH * dy + offset * dx,
  ];
  const arrow = createFillShape(formatPath([[x, y], getCorner(ARROW_HALF_WIDTH), getCorner(-ARROW_HALF_WIDTH)]), fill);
  if (!edge.wire.sign) return [arrow];
  const [signX, signY] = dy === 0 ? [x + 5 * dx, y - 11] : [x + 10, y + 7 * dy];
  return [
    arrow,
    createTextShape(edge.wire.sign > 0 ? "+" : "−", signX, signY, theme, { fill, fontSize: FONT_SIZE + 2 }),
  ];
}

/** Above the start of the first horizontal line. */
function createWireLabel({ edge, points }: Route, theme: Theme): Shape[] {
  if (edge.label === undefined) return [];
  const start = points.findIndex(([x], index) => x !== points[index + 1]?.[0]);
  const [[x, y], [dx]] = [points[start], getDirection(points.slice(start))];
  return [createTextShape(edge.label, x + 7 * dx, y - 9, theme, { align: dx < 0 ? "right" : "left" })];
}

function createWire(route: Route, { nodes, selectedWire }: Diagram, { theme, isInteractive }: DiagramStyle): Shape {
  const { wireId, wire } = route.edge;
  const isSelected = isInteractive === true && selectedWire === wireId;
  const { stroke: defaultColor, lineWidth = 1 } = getStroke(theme);
  const stroke = isSelected ? theme.palette[0] : defaultColor;
  const path = formatPath([...route.points]);
  const content = [
    createStrokeShape(path, {
      stroke,
      lineWidth: wire.isVector || isSelected ? THICK_LINE_FACTOR * lineWidth : lineWidth,
    }),
    ...createArrowAndSign(route, stroke, theme),
    ...createWireLabel(route, theme),
  ];
  if (!isInteractive) return { tag: "g", attributes: {}, content };
  const getName = (id: string): string => {
    const { label, formula, type } = nodes.find((node) => node.id === id) as DiagramNode;
    return label ?? formula?.join(" over ") ?? type;
  };
  const name = [
    "Wire",
    wire.label ?? [],
    "from",
    getName(wire.from),
    wireId === wire.id ? ["to", getName(wire.to)] : [],
  ];
  return {
    tag: "g",
    attributes: {
      ...BUTTON,
      "data-wire": wireId,
      "aria-pressed": String(isSelected),
      "aria-label": name.flat().join(" "),
    },
    content: [
      createTooltip("Show the response here, and the margins with the loop broken here"),
      {
        tag: "path",
        attributes: { class: "hit", d: path, fill: "none", stroke: "transparent", "stroke-width": HIT_WIDTH },
      },
      ...content,
    ],
  };
}

function createNode(vertex: PlacedVertex, { theme, isInteractive }: DiagramStyle): Shape[] {
  const { node, x, y } = vertex;
  if (!node) return [];
  const { id, label, formula, lines, isComposite, problem } = node;
  const action =
    isInteractive && lines && `Click to go to line ${lines[0] + 1}${isComposite ? ", double-click to open" : ""}`;
  const tooltip = [action && (label ?? formula?.join(" over ")), problem?.message, action].filter(Boolean).join("\n");
  const attributes = { transform: `translate(${x} ${y})`, ...(action && { ...BUTTON, "data-node": id }) };
  return [
    {
      tag: "g",
      attributes,
      content: [...(tooltip ? [createTooltip(tooltip)] : []), ...createSymbol(node, vertex, theme)],
    },
  ];
}

/** An `svg` element, whose `width` and `height` are numbers. */
export function createDiagramDrawing(diagram: Diagram, style: DiagramStyle): Shape {
  const { width, height, vertices, routes, branchPoints } = layOutDiagram(diagram);
  const { theme } = style;
  return {
    tag: "svg",
    attributes: { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": theme.font, "font-size": FONT_SIZE },
    content: [
      createFillShape(formatBox({ left: 0, top: 0, width, height }), theme.background),
      ...routes.map((route) => createWire(route, diagram, style)),
      ...branchPoints.map(([x, y]) => createDotShape(x, y, theme.text)),
      ...vertices.flatMap((vertex) => createNode(vertex, style)),
    ],
  };
}

/** A complete document on white. */
export function renderDiagramSvg(diagram: Diagram): string {
  const drawing = createDiagramDrawing(diagram, { theme: THEMES.light });
  return toSvgText({ ...drawing, attributes: { xmlns: "http://www.w3.org/2000/svg", ...drawing.attributes } });
}
