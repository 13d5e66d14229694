// Weights that sum to 1 and give a point as a combination of the vertices of a simplex or a plane polygon.
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatCount, formatNumber, formatSize } from "../base/format";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { sumValues } from "../dense/norms";

type Planar = readonly number[];

const cross = (a: Planar, b: Planar): number => a[0] * b[1] - a[1] * b[0];
const dot = (a: Planar, b: Planar): number => a[0] * b[0] + a[1] * b[1];
const subtractPlanar = (a: Planar, b: Planar): Planar => [b[0] - a[0], b[1] - a[1]];

/**
 * The weight of each vertex for `point`.
 * @param vertices One in each row; those of a polygon in order around it.
 * @throws SsmError if the shape is degenerate or self-intersecting, or is not convex while `power` is not 1.
 */
export function computeBarycentricCoordinates(vertices: Matrix, point: readonly number[], power: number): number[] {
  const { rows, cols } = vertices;
  if (point.length !== cols) {
    const problem = `the point has ${formatCount(point.length, "coordinate")} and each vertex has ${cols}`;
    throw new SsmError("shape", `${problem}; give one vertex in each row`, "point");
  }
  if (cols > 0 && rows === cols + 1) return computeSimplexWeights(vertices, point);
  if (cols === 2 && rows > 3) return computePolygonWeights(vertices.toRows(), point, power);
  const expected = "a simplex has one more row than columns, and a polygon has 2 columns and at least 3 rows";
  throw new SsmError("shape", `vertices is ${formatSize(vertices)}, but ${expected}`, "vertices");
}

/** Measured from the first vertex, so that a simplex far from the origin loses nothing. */
function computeSimplexWeights(vertices: Matrix, point: readonly number[]): number[] {
  const edges = lu(Matrix.build(point.length, point.length, (i, j) => vertices.get(j + 1, i) - vertices.get(0, i)));
  if (edges.singular) throw new SsmError("argument", "the simplex has no volume; move a vertex", "vertices");
  const others = Array.from(edges.solve(Matrix.column(point.map((x, i) => x - vertices.get(0, i)))).data);
  return [1 - sumValues(others), ...others];
}

function computePolygonWeights(vertices: readonly Planar[], point: Planar, power: number): number[] {
  checkPolygon(vertices, power);
  const offsets = vertices.map((vertex) => subtractPlanar(point, vertex));
  const onEdge = computeEdgeWeights(offsets);
  if (onEdge) return onEdge;
  const weights = power === 1 ? computeMeanValueWeights(offsets) : computeThreePointWeights(offsets, power);
  const sum = sumValues(weights);
  if (Math.abs(sum) > 1e-10 * sumValues(weights.map(Math.abs))) return weights.map((weight) => weight / sum);
  const problem = `the weights of power ${formatNumber(power)} are not defined at this point`;
  throw new SsmError("numeric", `${problem}; move it inside the polygon`, "point");
}

/** Linear interpolation, if the point is on the boundary. */
function computeEdgeWeights(offsets: readonly Planar[]): number[] | undefined {
  for (const [i, offset] of offsets.entries()) {
    const next = (i + 1) % offsets.length;
    const [near, far] = [Math.hypot(...offset), Math.hypot(...offsets[next])];
    const isCollinear = Math.abs(cross(offset, offsets[next])) <= Number.EPSILON * (near + far) ** 2;
    if (!isCollinear || dot(offset, offsets[next]) > 0) continue;
    return offsets.map((_, k) => (k === i ? far : k === next ? near : 0) / (near + far));
  }
  return undefined;
}

/** wᵢ = (tan(αᵢ₋₁/2) + tan(αᵢ/2))/|dᵢ|, which stays finite where the point is in line with an edge. */
function computeMeanValueWeights(offsets: readonly Planar[]): number[] {
  const n = offsets.length;
  const tangents = offsets.map((a, i) => {
    const b = offsets[(i + 1) % n];
    const lengths = Math.hypot(...a) * Math.hypot(...b);
    return dot(a, b) > 0 ? cross(a, b) / (lengths + dot(a, b)) : (lengths - dot(a, b)) / cross(a, b);
  });
  return offsets.map((offset, i) => (tangents[(i + n - 1) % n] + tangents[i]) / Math.hypot(...offset));
}

/** wᵢ = (cᵢ₊₁Aᵢ₋₁ − cᵢBᵢ + cᵢ₋₁Aᵢ)/(Aᵢ₋₁Aᵢ), with cᵢ = |dᵢ|^power, Aᵢ = dᵢ × dᵢ₊₁ and Bᵢ = dᵢ₋₁ × dᵢ₊₁. */
function computeThreePointWeights(offsets: readonly Planar[], power: number): number[] {
  const n = offsets.length;
  const c = (offset: Planar): number => Math.hypot(...offset) ** power;
  return offsets.map((offset, i) => {
    const [before, after] = [offsets[(i + n - 1) % n], offsets[(i + 1) % n]];
    const [behind, ahead] = [cross(before, offset), cross(offset, after)];
    return (c(after) * behind - c(offset) * cross(before, after) + c(before) * ahead) / (behind * ahead);
  });
}

function checkPolygon(vertices: readonly Planar[], power: number): void {
  const reject = (message: string): never => {
    throw new SsmError("argument", message, "vertices");
  };
  const n = vertices.length;
  const edges = vertices.map((vertex, i) => subtractPlanar(vertex, vertices[(i + 1) % n]));
  /** Which side of edge i vertex k is on; 0 within rounding. */
  const getSide = (i: number, k: number): number => {
    const offset = subtractPlanar(vertices[i], vertices[k % n]);
    const area = cross(edges[i], offset);
    return Math.abs(area) <= 1e-12 * Math.hypot(...edges[i]) * Math.hypot(...offset) ? 0 : Math.sign(area);
  };
  const straddles = (i: number, k: number): boolean => getSide(i, k) * getSide(i, k + 1) < 0;
  edges.forEach((edge, i) => {
    throwIfCancelled();
    if (dot(edge, edge) === 0) reject(`vertices ${i + 1} and ${((i + 1) % n) + 1} coincide; list each once`);
    const k = edges.findIndex((_, k) => k > i && straddles(i, k) && straddles(k, i));
    if (k >= 0) reject(`edges ${i + 1} and ${k + 1} cross; list the vertices in order around the polygon`);
  });
  const turns = edges.map((_, i) => getSide(i, i + 2));
  if (turns.every((turn) => turn === 0)) reject("the polygon has no area; move a vertex");
  if (power !== 1 && turns.includes(1) && turns.includes(-1)) {
    reject(`power ${formatNumber(power)} needs a convex polygon; power=1 takes any`);
  }
}
