// Reference marks above the curves, with labels that do not overlap.
import type { Guide, Polygon } from "../protocol/figure";
import { getGuideColor } from "./areas";
import { computeCurvePath, findLastVisiblePoint, toPixelPath } from "./curves";
import { toPixelX, toPixelY, type Pane } from "./layout";
import {
  createDotShape,
  createLineShape,
  createTextShape,
  doBoxesOverlap,
  type Box,
  type Path,
  type Shape,
} from "./shapes";
import { estimateTextWidth, truncateToWidth, type LegendEntry, type Theme } from "./theme";

const LABEL_HEIGHT = 14;
const GAP = 4;

interface Mark {
  readonly shapes: Shape[];
  /** Top left corners for a label of this width, the best first. */
  getLabelPositions(width: number): [left: number, top: number][];
}

/** The label goes beside the last visible point of the outline. `createRegionShapes` draws the region itself. */
function createRegionMark(pane: Pane, polygon: Polygon): Mark | undefined {
  const [anchor] = toPixelPath(pane.box, [findLastVisiblePoint(computeCurvePath(pane, polygon, false)) ?? null]);
  if (!anchor) return undefined;
  const [x, y] = anchor;
  return {
    shapes: [],
    getLabelPositions: (width) =>
      [-LABEL_HEIGHT - 1, 2, 2 + LABEL_HEIGHT, -2 * LABEL_HEIGHT - 1].flatMap((offset): [number, number][] => [
        [x + GAP, y + offset],
        [x - GAP - width, y + offset],
      ]),
  };
}

function createGuideMark(pane: Pane, guide: Guide, stroke: string): Mark | undefined {
  if (guide.type === "region") return createRegionMark(pane, guide);
  const { left, top, width, height } = pane.box;
  const [right, bottom] = [left + width, top + height];
  const x = "x" in guide ? toPixelX(pane, guide.x) : left;
  const y = "y" in guide ? toPixelY(pane, guide.y) : top;
  if (!(x >= left - 0.5 && x <= right + 0.5 && y >= top - 0.5 && y <= bottom + 0.5)) return undefined;
  const dashed = { stroke, lineDash: guide.met === undefined ? [2, 3] : [6, 3] };
  const createSidePositions = (tops: number[]) => (requiredWidth: number) =>
    tops.flatMap((at): [number, number][] => [
      [x + GAP + 2, at],
      [x - GAP - 2 - requiredWidth, at],
    ]);

  switch (guide.type) {
    case "horizontal":
      return {
        shapes: [createLineShape(left, y, right, y, dashed)],
        getLabelPositions: (requiredWidth) =>
          [right - GAP - requiredWidth, left + GAP, left + (width - requiredWidth) / 2].flatMap(
            (at): [number, number][] => [
              [at, y - LABEL_HEIGHT - 1],
              [at, y + 2],
            ],
          ),
      };
    case "vertical": {
      const tops = [0, 1, 2].flatMap((k) => [top + GAP + k * LABEL_HEIGHT, bottom - GAP - (k + 1) * LABEL_HEIGHT]);
      return { shapes: [createLineShape(x, top, x, bottom, dashed)], getLabelPositions: createSidePositions(tops) };
    }
    case "point":
      return {
        shapes: [createDotShape(x, y, stroke)],
        getLabelPositions: createSidePositions([y - LABEL_HEIGHT - 2, y + 3]),
      };
    case "label":
      return {
        shapes: [],
        getLabelPositions: createSidePositions([y - LABEL_HEIGHT - 1, y + 3, y - LABEL_HEIGHT / 2]),
      };
    case "span": {
      const [from, to] = [guide.from, guide.to].map((end) => Math.min(bottom, Math.max(top, toPixelY(pane, end))));
      const caps = [from, to].map((end) => createLineShape(x - 3, end, x + 3, end, { stroke }));
      const tops = [(from + to - LABEL_HEIGHT) / 2, Math.min(from, to) - LABEL_HEIGHT, Math.max(from, to) + 2];
      return {
        shapes: [createLineShape(x, from, x, to, { stroke, lineWidth: 1.5 }), ...caps],
        getLabelPositions: createSidePositions(tops),
      };
    }
    case "sector":
      return {
        shapes: [],
        getLabelPositions: (requiredWidth) =>
          [-0.5, -2, 1].map((lines) => [right - GAP - requiredWidth, toPixelY(pane, 0) + lines * LABEL_HEIGHT]),
      };
    case "box":
    case "unit-circle":
      return undefined;
  }
}

function crossesLine(pane: Pane, box: Box): boolean {
  return (pane.chart.guides ?? []).some((guide) => {
    if (guide.type === "horizontal")
      return doBoxesOverlap(box, { ...pane.box, top: toPixelY(pane, guide.y), height: 0 });
    return guide.type === "vertical" && doBoxesOverlap(box, { ...pane.box, left: toPixelX(pane, guide.x), width: 0 });
  });
}

function crossesCurve(curvePixels: Path, { left, top, width, height }: Box): boolean {
  return curvePixels.some(
    (point) =>
      point && point[0] > left - 2 && point[0] < left + width + 2 && point[1] > top - 1 && point[1] < top + height + 1,
  );
}

/** The first place that is free, else the first that covers no other label. */
function chooseLabelBox(
  pane: Pane,
  mark: Mark,
  width: number,
  taken: readonly Box[],
  curvePixels: Path,
): Box | undefined {
  const frame = pane.box;
  const requested = mark
    .getLabelPositions(width)
    .map(([left, top]): Box => ({ left, top, width, height: LABEL_HEIGHT }));
  const inside = requested.map((box) => ({
    ...box,
    left: Math.max(frame.left + 2, Math.min(box.left, frame.left + frame.width - width - 2)),
    top: Math.max(frame.top, Math.min(box.top, frame.top + frame.height - LABEL_HEIGHT)),
  }));
  const unmoved = inside.filter((box, k) => box.left === requested[k].left && box.top === requested[k].top);
  const free = [...unmoved, ...inside].filter((box) => !taken.some((other) => doBoxesOverlap(box, other)));
  return (
    free.slice(0, unmoved.length).find((box) => !crossesLine(pane, box) && !crossesCurve(curvePixels, box)) ?? free[0]
  );
}

/** @param taken Receives the box of each label. */
export function createGuideShapes(
  pane: Pane,
  legend: ReadonlyMap<string, LegendEntry>,
  theme: Theme,
  taken: Box[],
): Shape[] {
  let curvePixels: Path | undefined;
  return (pane.chart.guides ?? []).flatMap((guide) => {
    const color = getGuideColor(guide, legend, theme);
    const mark = createGuideMark(pane, guide, color);
    if (!mark || !guide.label) return mark?.shapes ?? [];
    // The sign says what the colour says, for those who cannot see it.
    const sign = guide.met === undefined ? "" : guide.met ? "✓ " : "✗ ";
    const label = truncateToWidth(sign + guide.label, pane.box.width - 2 * GAP);
    curvePixels ??= pane.chart.series.flatMap((series) => toPixelPath(pane.box, computeCurvePath(pane, series, false)));
    const labelBox = chooseLabelBox(pane, mark, estimateTextWidth(label), taken, curvePixels);
    if (!labelBox) return mark.shapes;
    taken.push(labelBox);
    // The width is an estimate, so anchor the end that is nearer to the mark.
    const hasPosition = "x" in guide && guide.type !== "region";
    const anchor = hasPosition ? toPixelX(pane, guide.x) : pane.box.left + pane.box.width / 2;
    const leftwards = hasPosition ? labelBox.left < anchor : labelBox.left + labelBox.width / 2 > anchor + 1;
    const textStyle = { fill: color, align: leftwards ? "right" : "left", halo: true } as const;
    const x = leftwards ? labelBox.left + labelBox.width : labelBox.left;
    return [...mark.shapes, createTextShape(label, x, labelBox.top + LABEL_HEIGHT / 2, theme, textStyle)];
  });
}
