// Tetrahedral meshes, `elastic_solve` and `barycentric`.
import type { Chart, Figure, Series } from "../../../protocol/figure";
import { computeBarycentricCoordinates } from "../../core/applications/barycentric";
import { Body, createMaterial } from "../../core/applications/elasticity/body";
import { solveElasticEquilibrium } from "../../core/applications/elasticity/equilibrium";
import {
  createBoxMesh,
  findSilhouetteEdges,
  findSurfaceEdges,
  type Mesh,
} from "../../core/applications/elasticity/mesh";
import { plus } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { removeStoredZeros } from "../../core/sparse/sparse-matrix";
import { define, option, optional, required } from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { createGalleryNameParameter } from "./gallery-name";
import * as types from "../parameters";

const AXES = ["x", "y", "z"];

/** The outline of a body from the side and from above, at rest and displaced. */
function createMeshFigure(label: string, mesh: Mesh, displacement?: Matrix): Figure {
  const edges = findSurfaceEdges(mesh);
  const createView = (title: string, upward: number, depth: number): Chart => {
    const outline = findSilhouetteEdges(edges, depth);
    const createSeries = (name: string, nodes: Matrix): Series => {
      const along = (axis: number): (number | null)[] =>
        outline.flatMap(([a, b]) => [nodes.get(a, axis), nodes.get(b, axis), null]);
      return { name, style: "line", x: along(0), y: along(upward) };
    };
    const series = displacement
      ? [createSeries(label, plus(mesh.nodes, displacement)), { ...createSeries("at rest", mesh.nodes), faint: true }]
      : [createSeries(label, mesh.nodes)];
    return { title, x: { label: AXES[0] }, y: { label: AXES[upward] }, series };
  };
  return {
    kind: "mesh",
    title: displacement ? "Deformed shape" : "Mesh outline",
    charts: [[createView("From the side", 2, 1)], [createView("From above", 1, 2)]],
    note: "Each axis has its own scale.",
  };
}

const { finiteMatrix, finiteNumber, finiteVector, positiveInteger, refine } = types;

const lengths = refine(finiteVector, "three positive numbers", (v) => v.length === 3 && v.every((x) => x > 0));
const counts = refine(lengths, "three integers, 1 or more", (v) => v.every(Number.isInteger));

const boxGallery = define({
  name: "gallery",
  summary: "A box from the origin, meshed with six tetrahedra in each cell, for `elastic_solve`. `plot` draws it.",
  parameters: {
    name: createGalleryNameParameter("box-mesh"),
    lengths: required(lengths, "The lengths along x, y and z."),
    cells: required(counts, "The numbers of cells along x, y and z."),
  },
  details: {
    nodes: "A row x, y, z for each node. They are numbered with x changing fastest, then y.",
    elements: "A row of four node numbers for each tetrahedron.",
  },
  example: 'mesh = gallery("box-mesh", [10 2 2], [5 1 1])\nsize(mesh.elements)',
  run: ({ lengths, cells }) => {
    const mesh = createBoxMesh(lengths, cells);
    return createRecord({ ...mesh }, { figure: (label) => createMeshFigure(label, mesh) });
  },
});

const elasticSolve = define({
  name: "elastic_solve",
  summary:
    "The static displacement of a neo-Hookean body under large loads, with a row x, y, z for each node. " +
    "`plot` draws the body before and after.",
  parameters: {
    nodes: required(finiteMatrix, "A row x, y, z for each node."),
    elements: required(finiteMatrix, "A row of four node numbers for each tetrahedron, in any order."),
    young: required(types.positiveNumber, "Young's modulus."),
    poisson: required(finiteNumber, "Poisson's ratio, between −1 and 0.5."),
    fixed: required(finiteMatrix, "Nonzero where the displacement is prescribed: N×3, or N×1 for all three axes."),
    displacement: option(finiteMatrix, "N×3, read only where `fixed` is nonzero.", Matrix.scalar(0)),
    load: option(finiteMatrix, "The force on each node, N×3. It keeps its direction.", Matrix.scalar(0)),
    steps: option(positiveInteger, "In how many equal parts the loads and displacements are applied.", 10),
    tol: option(types.nonnegativeNumber, "The unbalanced force allowed, as a fraction of all internal forces.", 1e-10),
    max_iter: option(positiveInteger, "The maximum number of Newton iterations in each step.", 50),
  },
  details: {
    energy: "The stored elastic energy.",
    reaction: "The force of the supports on each node, N×3; zero where the node is free.",
    stress: "The Cauchy stress: a row xx, yy, zz, xy, yz, xz for each element.",
    stiffness: "The sparse 3N×3N tangent stiffness of the deformed body, node by node, without the supports.",
    converged: "Whether the forces balance under the full loading.",
    iterations: "The number of Newton iterations in all steps.",
    residuals: "The unbalanced fraction of the forces after each iteration, as a row.",
  },
  example:
    'mesh = gallery("box-mesh", [4 1 1], [4 1 1])\nx = mesh.nodes(:, 1)\n' +
    "u = elastic_solve(mesh.nodes, mesh.elements, young=1e6, poisson=0.3, fixed=x == 0, load=(x == 4) * [0 0 -500])\n" +
    "u.energy",
  run: ({ nodes, elements, young, poisson, steps, tol, max_iter: maxIterations, ...loading }) => {
    const body = new Body({ nodes, elements }, createMaterial(young, poisson));
    const result = solveElasticEquilibrium(body, loading, { steps, tol, maxIterations });
    const { deformed, displacement, reaction, converged, residuals } = result;
    return withDetails(
      displacement,
      {
        energy: deformed.computeEnergy(),
        reaction,
        stress: () => deformed.computeStresses(),
        stiffness: () => removeStoredZeros(deformed.computeTangent()),
        converged,
        iterations: residuals.length,
        residuals: Matrix.row(residuals),
      },
      { figure: (label) => createMeshFigure(label, body.mesh, displacement) },
    );
  },
});

const weights = define({
  name: "barycentric",
  summary: "The row of weights that sum to 1 and combine the vertices of a simplex or a plane polygon into the point.",
  parameters: {
    vertices: required(finiteMatrix, "One in each row: d + 1 in d dimensions, or those of a polygon in order."),
    point: required(finiteVector, "The point. Outside the shape some weights are negative."),
    power: optional(
      finiteNumber,
      "For a polygon: 1 gives mean value coordinates, 0 Wachspress's and 2 harmonic ones. All but 1 need it convex.",
      1,
    ),
  },
  example: "barycentric([0 0; 2 0; 3 2; 0 1], [1 0.5])",
  run: ({ vertices, point, power }) => Matrix.row(computeBarycentricCoordinates(vertices, point, power)),
});

export const elasticityFunctions = [boxGallery, elasticSolve, weights];
