// The elements of a drawing, as plain data in pixels. The panel mirrors them in its DOM, and `toSvgText` prints them.
import { FONT_SIZE, type Theme } from "./theme";

export interface Shape {
  readonly tag: "svg" | "g" | "path" | "rect" | "text" | "title";
  readonly attributes: Readonly<Record<string, string | number | undefined>>;
  readonly content?: string | readonly Shape[];
}

export interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

export const doBoxesOverlap = (a: Box, b: Box): boolean =>
  a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;

export type Point = [x: number, y: number];
/** `null` is a gap. */
export type Path = (Point | null)[];

export interface Stroke {
  readonly stroke: string;
  readonly lineWidth?: number;
  readonly lineDash?: readonly number[];
  readonly opacity?: number;
}

export const roundPixel = (pixel: number): number => Math.round(100 * pixel) / 100;
export const formatPoint = ([x, y]: Point): string => `${roundPixel(x)} ${roundPixel(y)}`;

export function formatPath(path: Path): string {
  let data = "";
  path.forEach((point, index) => (data += point ? `${path[index - 1] ? "L" : "M"}${formatPoint(point)}` : ""));
  return data;
}

/** @param data SVG path data. */
export function createStrokeShape(data: string, { stroke, lineWidth = 1, lineDash, opacity }: Stroke): Shape {
  const dashes = lineDash?.join(" ");
  return {
    tag: "path",
    attributes: {
      d: data,
      fill: "none",
      stroke,
      "stroke-width": lineWidth,
      "stroke-dasharray": dashes,
      "stroke-opacity": opacity,
    },
  };
}

export function createFillShape(data: string, fill: string, opacity?: number): Shape {
  return { tag: "path", attributes: { d: data, fill, "fill-opacity": opacity } };
}

export function createLineShape(x1: number, y1: number, x2: number, y2: number, style: Stroke): Shape {
  return createStrokeShape(`M${formatPoint([x1, y1])}L${formatPoint([x2, y2])}`, style);
}

export const formatCircle = ([x, y]: Point, radius: number): string =>
  `M${formatPoint([x - radius, y])}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

export const formatBox = ({ left, top, width, height }: Box): string =>
  `M${formatPoint([left, top])}h${roundPixel(width)}v${roundPixel(height)}h${roundPixel(-width)}z`;

export const createDotShape = (x: number, y: number, fill: string): Shape =>
  createFillShape(formatCircle([x, y], 3), fill);

/** A nested viewport in the same coordinates. Unlike a clip path it needs no ID, so drawings can share a page. */
export function createClippedShape({ left, top, width, height }: Box, content: readonly Shape[]): Shape {
  const viewBox = `${left} ${top} ${width} ${height}`;
  return { tag: "svg", attributes: { x: left, y: top, width, height, viewBox }, content };
}

export interface TextStyle {
  readonly fill?: string;
  readonly align?: "left" | "center" | "right";
  readonly bold?: boolean;
  /** Reads from the bottom to the top. */
  readonly upright?: boolean;
  /** Outlined in the background colour, to stay legible on a curve. */
  readonly halo?: boolean;
  readonly fontSize?: number;
}

const TEXT_ANCHORS = { left: undefined, center: "middle", right: "end" };
/** From the middle of a line of text to its baseline, as a fraction of the font size. */
const BASELINE_OFFSET = 0.35;

/** `y` is the middle of the line of text. */
export function createTextShape(text: string, x: number, y: number, theme: Theme, textStyle: TextStyle = {}): Shape {
  const { fill = theme.muted, align = "center", bold, upright, halo, fontSize } = textStyle;
  const attributes = {
    x: roundPixel(x),
    y: roundPixel(y + BASELINE_OFFSET * (fontSize ?? FONT_SIZE)),
    fill,
    "text-anchor": TEXT_ANCHORS[align],
    "font-size": fontSize,
    "font-weight": bold ? 600 : undefined,
    transform: upright ? `rotate(-90 ${formatPoint([x, y])})` : undefined,
    ...(halo && { stroke: theme.background, "stroke-width": 3, "paint-order": "stroke" }),
  };
  return { tag: "text", attributes, content: text.replace(/[\s\p{Cc}]+/gu, " ") };
}

const XML_ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
/** For XML and HTML. XML has no way to write most control characters. */
export const escapeXml = (text: string): string =>
  text.replace(/[&<>"]|[^\P{Cc}\t\n\r]/gu, (character) => XML_ENTITIES[character] ?? " ");

export function toSvgText({ tag, attributes, content = [] }: Shape): string {
  const pairs = Object.entries(attributes).map(([name, value]) =>
    value === undefined ? "" : ` ${name}="${escapeXml(String(value))}"`,
  );
  const inner = typeof content === "string" ? escapeXml(content) : content.map(toSvgText).join("\n");
  return `<${tag}${pairs.join("")}>${inner}</${tag}>`;
}
