// Positions the vertices of a layered diagram, and routes its edges in horizontal and vertical lines.
import type { Diagram } from "../../protocol/diagram";
import type { Point } from "../shapes";
import { estimateTextWidth } from "../theme";
import { createDiagramGraph, type Edge, type Vertex } from "./graph";
import { assignLayers } from "./layers";
import { measureNode, SUM_RADIUS } from "./symbols";

/** A vertex, with the coordinates of its centre. */
export interface PlacedVertex extends Vertex {
  x: number;
  y: number;
  readonly width: number;
  height: number;
  readonly layerIndex: number;
  /** Its index in its layer, from the top. */
  readonly order: number;
}

export interface Route {
  readonly edge: Edge;
  /** From the source to the target. */
  readonly points: readonly Point[];
}

export interface DiagramLayout {
  readonly width: number;
  readonly height: number;
  readonly vertices: readonly PlacedVertex[];
  readonly routes: readonly Route[];
  /** Where three or more lines meet. */
  readonly branchPoints: readonly Point[];
}

interface SegmentEnd {
  readonly vertex: PlacedVertex;
  readonly isSource: boolean;
  /** The line leaves the vertex upward or downward, so it must not be level with it. */
  readonly isTurn: boolean;
  /** The distance of the horizontal line below the centre of the vertex. */
  offset: number;
}

/** The part of an edge between two adjacent layers. */
interface Segment {
  readonly edge: Edge;
  readonly left: SegmentEnd;
  readonly right: SegmentEnd;
  /** Where it changes height. */
  trackX?: number;
}

const MARGIN = 12;
const PORT_SPACING = 26;
const VERTICAL_GAP = 16;
const MIN_LAYER_GAP = 22;
const TRACK_SPACING = 8;
const MIN_TURN_LENGTH = 26;
const POINT_SIZE = { width: 0, height: 8 };

/** From the centre to the top or bottom, with room for the line into the side of a sum. */
const getExtent = ({ node, height }: PlacedVertex): number =>
  Math.max(height / 2, node?.type === "sum" ? MIN_TURN_LENGTH : 0);
const getLevel = ({ vertex, offset }: SegmentEnd): number => vertex.y + offset;

/** Gives each vertex the smallest y that keeps the order of its layer, with as many segments level as possible. */
function assignHeights(layers: readonly (readonly PlacedVertex[])[], segments: readonly Segment[]): void {
  const constraints = new Map(layers.flat().map((vertex) => [vertex, [] as [below: PlacedVertex, distance: number][]]));
  for (const layer of layers) {
    layer.forEach((vertex, index) => {
      const above = layer[index - 1] as PlacedVertex | undefined;
      const distance = above ? getExtent(above) + getExtent(vertex) + VERTICAL_GAP : MARGIN + vertex.height / 2;
      vertex.y = (above?.y ?? 0) + distance;
      if (above) constraints.get(above)?.push([vertex, distance]);
    });
  }
  for (const { left, right } of segments) {
    const [moved, anchor] = getLevel(left) < getLevel(right) ? [left, right] : [right, left];
    const previous = new Map<PlacedVertex, number>();
    const queue: [PlacedVertex, number][] = [[moved.vertex, getLevel(anchor) - moved.offset]];
    for (const [vertex, y] of queue) {
      if (y <= vertex.y || previous.has(anchor.vertex)) continue;
      if (!previous.has(vertex)) previous.set(vertex, vertex.y);
      vertex.y = y;
      for (const [below, distance] of constraints.get(vertex) ?? []) queue.push([below, y + distance]);
    }
    // If one end pushes the other down, the segment cannot be level.
    if (previous.has(anchor.vertex)) for (const [vertex, y] of previous) vertex.y = y;
    else {
      constraints.get(left.vertex)?.push([right.vertex, left.offset - right.offset]);
      constraints.get(right.vertex)?.push([left.vertex, right.offset - left.offset]);
    }
  }
}

/** Lets a line leave a junction, or enter the side of a sum, at the level of its other end if no vertex is between. */
function extendVertically(end: SegmentEnd, other: SegmentEnd, layer: readonly PlacedVertex[]): void {
  const { vertex, isTurn } = end;
  const offset = getLevel(other) - vertex.y;
  const neighbour = layer[vertex.order + (offset < 0 ? -1 : 1)] as PlacedVertex | undefined;
  const clearance = neighbour ? Math.abs(neighbour.y - vertex.y) - neighbour.height / 2 - VERTICAL_GAP / 2 : Infinity;
  const length = Math.max(Math.abs(offset), isTurn && vertex.node ? MIN_TURN_LENGTH : 0);
  if (length <= clearance) end.offset = offset < 0 ? -length : length;
  else if (isTurn) end.offset = (offset < 0 ? -1 : 1) * Math.min(clearance, MIN_TURN_LENGTH);
}

/** Sets each x, and gives each segment that changes height a track of its own. Returns the width. */
function assignColumns(layers: readonly (readonly PlacedVertex[])[], gaps: readonly (readonly Segment[])[]): number {
  let x = MARGIN;
  layers.forEach((layer, index) => {
    const width = Math.max(...layer.map((vertex) => vertex.width));
    for (const vertex of layer) vertex.x = x + width / 2;
    x += width;
    const segments = gaps.at(index);
    if (!segments) return;
    const getLabelWidth = (side: "left" | "right"): number => {
      const labelled = segments.filter((segment) => segment[side].isSource);
      return Math.max(0, ...labelled.map(({ edge }) => estimateTextWidth(edge.label ? `${edge.label} ` : "")));
    };
    // In this order, parallel steps in one direction do not cross.
    const getTrackKey = ({ left, right }: Segment): number =>
      getLevel(left) * Math.sign(getLevel(left) - getLevel(right));
    const steps = segments.filter(({ left, right }) => getLevel(left) !== getLevel(right));
    x += getLabelWidth("left") + MIN_LAYER_GAP / 2;
    for (const step of steps.sort((a, b) => getTrackKey(a) - getTrackKey(b))) {
      step.trackX = x;
      x += TRACK_SPACING;
    }
    x += getLabelWidth("right") + MIN_LAYER_GAP / 2;
  });
  return x + MARGIN;
}

/** From the vertex outward. `side` is 1 on its right. */
function getEndPoints({ vertex: { x, y, width, node }, offset, isTurn }: SegmentEnd, side: number): Point[] {
  if (node && !isTurn) return [[x + (side * width) / 2, y + offset]];
  return [
    [x, y + (node ? Math.sign(offset) * SUM_RADIUS : 0)],
    [x, y + offset],
  ];
}

function getSegmentPoints({ left, right, trackX }: Segment): Point[] {
  const step = trackX === undefined ? [] : [left, right].map((end): Point => [trackX, getLevel(end)]);
  return [...getEndPoints(left, 1), ...step, ...getEndPoints(right, -1).reverse()];
}

function findBranchPoints({ x, y }: PlacedVertex, ends: readonly SegmentEnd[]): Point[] {
  const offsets = ends.map(({ offset }) => offset);
  const countLines = (level: number): number =>
    offsets.filter((offset) => offset === level).length +
    Number(offsets.some((offset) => offset < level)) +
    Number(offsets.some((offset) => offset > level));
  return [...new Set(offsets)].filter((level) => countLines(level) > 2).map((level) => [x, y + level]);
}

/** Spreads the lines on each side of a node in the order of their other ends, and makes it high enough for them. */
function assignPorts(segments: readonly Segment[], side: "left" | "right"): void {
  const otherSide = side === "left" ? "right" : "left";
  const ports = new Map<PlacedVertex, SegmentEnd[]>();
  for (const segment of segments.toSorted((a, b) => a[otherSide].vertex.order - b[otherSide].vertex.order)) {
    const end = segment[side];
    if (end.vertex.node && !end.isTurn) ports.set(end.vertex, [...(ports.get(end.vertex) ?? []), end]);
  }
  for (const [vertex, ends] of ports) {
    ends.forEach((end, index) => (end.offset = (index - (ends.length - 1) / 2) * PORT_SPACING));
    if (ends.length > 1) vertex.height = Math.max(vertex.height, ends.length * PORT_SPACING);
  }
}

/** The forward path is made level first, and its branches last. */
const getLevelPrecedence = ({ edge }: Segment): number =>
  edge.isSideInput ? 2 : Number(edge.target.node?.type === "output" || edge.isReversed);

export function layOutDiagram(diagram: Diagram): DiagramLayout {
  const graph = createDiagramGraph(diagram);
  const layering = assignLayers(graph);
  const placed = new Map<Vertex, PlacedVertex>();
  const layers = layering.layers.map((layer, layerIndex) =>
    layer.map((vertex, order) => {
      const size = vertex.node ? measureNode(vertex.node) : POINT_SIZE;
      placed.set(vertex, { ...vertex, ...size, x: 0, y: 0, layerIndex, order });
      return placed.get(vertex) as PlacedVertex;
    }),
  );
  const createEnd = (vertex: Vertex, edge: Edge): SegmentEnd => ({
    vertex: placed.get(vertex) as PlacedVertex,
    isSource: vertex === edge.source,
    isTurn: vertex.node ? edge.isSideInput === true && vertex === edge.target : vertex.isReversed !== edge.isReversed,
    offset: 0,
  });
  const chains = [...layering.paths].map(([edge, path]) =>
    path.slice(1).map((right, k): Segment => ({ edge, left: createEnd(path[k], edge), right: createEnd(right, edge) })),
  );
  const segments = chains.flat();
  assignPorts(segments, "left");
  assignPorts(segments, "right");
  const unbent = segments.filter(({ left, right }) => !left.isTurn && !right.isTurn);
  assignHeights(
    layers,
    unbent.toSorted((a, b) => getLevelPrecedence(a) - getLevelPrecedence(b)),
  );

  const junctionEnds = new Map(
    graph.vertices
      .filter(({ node }) => !node)
      .map((vertex) => [placed.get(vertex) as PlacedVertex, [] as SegmentEnd[]]),
  );
  const gaps = layers.slice(1).map((): Segment[] => []);
  for (const segment of segments) {
    const { left, right } = segment;
    gaps[left.vertex.layerIndex].push(segment);
    for (const end of left.isTurn ? [left, right] : [right, left]) {
      junctionEnds.get(end.vertex)?.push(end);
      if (!end.isTurn && !junctionEnds.has(end.vertex)) continue;
      extendVertically(end, end === left ? right : left, layers[end.vertex.layerIndex]);
    }
  }
  const width = assignColumns(layers, gaps);
  const vertices = layers.flat();
  const bottoms = [
    ...vertices.map(({ y, height }) => y + height / 2),
    ...segments.map(({ left, right }) => Math.max(getLevel(left), getLevel(right))),
  ];
  return {
    width,
    height: bottoms.reduce((a, b) => Math.max(a, b), 0) + MARGIN,
    vertices,
    routes: chains.map((chain) => {
      const points = chain.flatMap(getSegmentPoints);
      return { edge: chain[0].edge, points: chain[0].left.isSource ? points : points.reverse() };
    }),
    branchPoints: [...junctionEnds].flatMap(([junction, ends]) => findBranchPoints(junction, ends)),
  };
}
