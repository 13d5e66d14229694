// Meshes of linear tetrahedra: 3-D vector operations, element geometry and surface edges.
import { SsmError } from "../../base/errors";
import { formatNumber, formatSize } from "../../base/format";
import { Matrix } from "../../dense/matrix";
export type Vector3 = readonly [number, number, number];

const createVector3 = (entry: (axis: number) => number): Vector3 => [entry(0), entry(1), entry(2)];

export const dot = (a: Vector3, b: Vector3): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export const cross = (a: Vector3, b: Vector3): Vector3 => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

const norm3 = (a: Vector3): number => Math.hypot(a[0], a[1], a[2]);

/** By rows. */
export type Matrix3 = readonly [Vector3, Vector3, Vector3];

export const createMatrix3 = (entry: (row: number, col: number) => number): Matrix3 => [
  createVector3((j) => entry(0, j)),
  createVector3((j) => entry(1, j)),
  createVector3((j) => entry(2, j)),
];

export const multiplyVector3 = (A: Matrix3, x: Vector3): Vector3 => [dot(A[0], x), dot(A[1], x), dot(A[2], x)];

export const trace = (A: Matrix3): number => A[0][0] + A[1][1] + A[2][2];

/** det(A)·A⁻ᵀ */
export const computeCofactors = ([a, b, c]: Matrix3): Matrix3 => [cross(b, c), cross(c, a), cross(a, b)];

export const determinant = ([a, b, c]: Matrix3): number => dot(a, cross(b, c));

// Meshes of linear tetrahedra.

export interface Mesh {
  /** A row x, y, z for each node. */
  readonly nodes: Matrix;
  /** A row of four node numbers, from 1, for each element. */
  readonly elements: Matrix;
}

export interface Tetrahedron {
  /** Node numbers from 0. */
  readonly corners: readonly number[];
  readonly volume: number;
  /** The gradient of each corner's barycentric coordinate, before deformation. */
  readonly shapeGradients: readonly Vector3[];
}

const AXIS_ORDERS = [
  [0, 1, 2],
  [0, 2, 1],
  [1, 0, 2],
  [1, 2, 0],
  [2, 0, 1],
  [2, 1, 0],
];

/** Each cell is cut along its diagonal into six tetrahedra: the paths along its edges from corner to corner. */
export function createBoxMesh(lengths: readonly number[], cells: readonly number[]): Mesh {
  const toGridPosition = (index: number, counts: readonly number[]): Vector3 => [
    index % counts[0],
    Math.floor(index / counts[0]) % counts[1],
    Math.floor(index / (counts[0] * counts[1])),
  ];
  const points = cells.map((n) => n + 1);
  const strides = [1, points[0], points[0] * points[1]];
  const elements = Matrix.build(6 * cells[0] * cells[1] * cells[2], 4, (element, corner) => {
    const [i, j, k] = toGridPosition(Math.floor(element / 6), cells);
    const path = AXIS_ORDERS[element % 6].slice(0, corner);
    return path.reduce((node, axis) => node + strides[axis], 1 + i + j * strides[1] + k * strides[2]);
  });
  const nodes = Matrix.build(
    strides[2] * points[2],
    3,
    (node, axis) => lengths[axis] * (toGridPosition(node, points)[axis] / cells[axis]),
  );
  return { nodes, elements };
}

export function getTetrahedra({ nodes, elements }: Mesh): Tetrahedron[] {
  if (nodes.cols !== 3) {
    throw new SsmError("shape", `nodes is ${formatSize(nodes)}; it needs a row x, y, z for each node`, "nodes");
  }
  if (elements.cols !== 4 || elements.rows === 0) {
    const expected = "it needs a row of four node numbers for each element";
    throw new SsmError("shape", `elements is ${formatSize(elements)}; ${expected}`, "elements");
  }
  return elements.toRows().map((numbers, k) => {
    const invalidNode = numbers.find((node) => !Number.isInteger(node) || node < 1 || node > nodes.rows);
    if (invalidNode !== undefined) {
      const problem = `element ${k + 1} names node ${formatNumber(invalidNode, 10)}`;
      throw new SsmError("argument", `${problem}, but the nodes are numbered 1 to ${nodes.rows}`, "elements");
    }
    const corners = numbers.map((node) => node - 1);
    const edges = createMatrix3((edge, axis) => nodes.get(corners[edge + 1], axis) - nodes.get(corners[0], axis));
    const det = determinant(edges);
    if (!(Math.abs(det) > 1e-13 * norm3(edges[0]) * norm3(edges[1]) * norm3(edges[2]))) {
      const cause = `its nodes ${numbers.join(", ")} lie in one plane`;
      throw new SsmError("argument", `element ${k + 1} has no volume: ${cause}; remove it`, "elements");
    }
    const others = computeCofactors(edges).map((row) => createVector3((axis) => row[axis] / det));
    const first = createVector3((axis) => -others[0][axis] - others[1][axis] - others[2][axis]);
    return { corners, volume: Math.abs(det) / 6, shapeGradients: [first, ...others] };
  });
}

// The edges that a drawing of a mesh shows.

interface SurfaceEdge {
  /** Node numbers from 0. */
  readonly ends: readonly [number, number];
  /** The outward unit normals of the faces that meet in it. */
  readonly normals: Vector3[];
}

/** The cosine of the angle between faces beyond which their edge is a crease. */
const CREASE_COSINE = Math.cos(Math.PI / 5);

/** Creases of the surface, and edges where it turns away from someone who looks along `axis`. */
export function findSilhouetteEdges(edges: readonly SurfaceEdge[], axis: number): (readonly [number, number])[] {
  const isFrontFacing = (normal: Vector3): boolean => normal[axis] > 1e-9;
  return edges
    .filter(({ normals: [a, b] }) => dot(a, b) < CREASE_COSINE || isFrontFacing(a) !== isFrontFacing(b))
    .map(({ ends }) => ends);
}

/** The edges of the boundary faces, each with the outward normals of its faces. */
export function findSurfaceEdges(mesh: Mesh): SurfaceEdge[] {
  const getEdgeVector = (a: number, b: number): Vector3 =>
    createVector3((axis) => mesh.nodes.get(b, axis) - mesh.nodes.get(a, axis));
  const edges = new Map<string, SurfaceEdge>();
  for (const [a, b, c, inner] of findSurfaceFaces(mesh)) {
    const normal = cross(getEdgeVector(a, b), getEdgeVector(a, c));
    const outward = -Math.sign(dot(normal, getEdgeVector(a, inner))) / norm3(normal);
    for (const ends of [[a, b] as const, [b, c] as const, [a, c] as const]) {
      const edge = edges.get(ends.join()) ?? { ends, normals: [] };
      edge.normals.push(createVector3((axis) => outward * normal[axis]));
      edges.set(ends.join(), edge);
    }
  }
  return [...edges.values()];
}

/** The faces of one element only: three nodes in ascending order, then the element's fourth. */
function findSurfaceFaces({ elements }: Mesh): Iterable<number[]> {
  const faces = new Map<string, number[]>();
  for (const numbers of elements.toRows()) {
    const corners = numbers.map((node) => node - 1).sort((a, b) => a - b);
    for (const inner of corners) {
      const face = corners.filter((node) => node !== inner);
      if (!faces.delete(face.join())) faces.set(face.join(), [...face, inner]);
    }
  }
  return faces.values();
}
