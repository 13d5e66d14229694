// Collocation nodes on the unit square, their image under y = η·φ(x), and isolines on that grid. The kernels stay on
// the square: on a moving region the flux problem is nearly singular for some shapes.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { lazy } from "../../base/memo";
import { minus, plus, scaleRows } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { RADIAL_KERNELS, RadialBasis } from "../../fitting/radial-basis";
import { createUniformSpline } from "../../algebra/interpolation";

export type NodeRegion = "inside" | "wall" | "top";

export interface Square {
  /** A row ξ, η for each node, ξ changing fastest. */
  readonly points: Matrix;
  readonly weights: readonly number[];
  readonly Dxi: Matrix;
  readonly Deta: Matrix;
}

/** `grid`² Chebyshev nodes, with their trapezoid weights. */
export function createUnitSquare(grid: number): Square {
  const c = Array.from({ length: grid }, (_, k) => (1 - Math.cos((Math.PI * k) / (grid - 1))) / 2);
  const axisWeights = c.map((_, k) => ((c[k + 1] ?? 1) - (c[k - 1] ?? 0)) / 2);
  const points = Matrix.fromRows(c.flatMap((eta) => c.map((xi) => [xi, eta])));
  const basis = RadialBasis.create(points, RADIAL_KERNELS["inverse-multiquadric"], 6 / grid);
  const [Dxi, Deta] = [0, 1].map((axis) => basis.differentiationMatrix(axis));
  return { points, weights: axisWeights.flatMap((b) => axisWeights.map((a) => a * b)), Dxi, Deta };
}

export interface Node {
  readonly x: number;
  readonly y: number;
  readonly location: NodeRegion;
  /** The outward unit normal, on the boundary. Corners belong to the top and the bottom. */
  readonly normal: readonly [number, number];
  /** Its part of the region's area. */
  readonly area: number;
}

export class Region {
  readonly nodes: readonly Node[];
  readonly Dx: Matrix;
  readonly Dy: Matrix;
  readonly laplacian = lazy(() => plus(times(this.Dx, this.Dx), times(this.Dy, this.Dy)));

  constructor({ points, weights, Dxi, Deta }: Square, heights: readonly number[]) {
    const top = createUniformSpline(heights);
    const [xi, eta] = [points.getColumnView(0), points.getColumnView(1)];
    const [height, topDerivative] = [xi.map(top.value), xi.map(top.derivative)];
    const nonpositiveIndex = height.findIndex((value) => !(value > 0));
    if (nonpositiveIndex >= 0)
      throw new SsmError("numeric", `the top dips below the bottom at x = ${formatNumber(xi[nonpositiveIndex])}`);
    const [shear, squeeze] = [
      eta.map((value, k) => (value * topDerivative[k]) / height[k]),
      height.map((value) => 1 / value),
    ];
    this.Dx = minus(Dxi, scaleRows(Deta, shear));
    this.Dy = scaleRows(Deta, squeeze);
    this.nodes = weights.map((weight, k) => ({
      x: xi[k],
      y: eta[k] * height[k],
      area: weight * height[k],
      ...classifyNode(xi[k], eta[k], topDerivative[k]),
    }));
  }
}

function classifyNode(xi: number, eta: number, derivative: number): Pick<Node, "location" | "normal"> {
  if (eta === 1)
    return { location: "top", normal: [-derivative / Math.hypot(1, derivative), 1 / Math.hypot(1, derivative)] };
  if (eta === 0) return { location: "wall", normal: [0, -1] };
  return xi === 0 || xi === 1 ? { location: "wall", normal: [2 * xi - 1, 0] } : { location: "inside", normal: [0, 0] };
}

// Lines of equal value of a field that is known on a mapped square grid, linear on each half of a cell.

type PlanePoint = readonly [x: number, y: number];

/** @param points A row x, y for each node of the grid, one grid line after another. */
export function traceIsoline(points: Matrix, field: ArrayLike<number>, level: number): PlanePoint[][] {
  const grid = Math.sqrt(points.rows);
  const findCrossing = (a: number, b: number): PlanePoint[] => {
    if (field[a] < level === field[b] < level) return [];
    const fraction = (level - field[a]) / (field[b] - field[a]);
    const along = (axis: number): number =>
      points.get(a, axis) + fraction * (points.get(b, axis) - points.get(a, axis));
    return [[along(0), along(1)]];
  };
  const segments: PlanePoint[][] = [];
  for (let low = 0; low < points.rows - grid; low++) {
    if (low % grid === grid - 1) continue;
    const high = low + grid + 1;
    for (const side of [low + 1, low + grid]) {
      segments.push([...findCrossing(low, side), ...findCrossing(side, high), ...findCrossing(low, high)]);
    }
  }
  return segments.filter((ends) => ends.length > 0);
}
