import { expect, it } from "vitest";
import { getDiagnostics, evaluateJson, evaluateValue } from "../../../support/language";
import { testValues, testErrors } from "../../../support/tables";

const cube = (options) =>
  `m = gallery("box-mesh", [1 1 1], [1 1 1]); X = m.nodes; elastic_solve(X, m.elements, young=1, ${options})`;
const bar = (force, options = "") =>
  `m = gallery("box-mesh", [8 1 1], [8 1 1]); x = m.nodes(:, 1)
u = elastic_solve(m.nodes, m.elements, young=1, poisson=0.3, fixed=x == 0, load=(x == 8) * ${force}${options})`;
const single = (nodes, element) => `elastic_solve(${nodes}, ${element}, young=1, poisson=0, fixed=1)`;
const CORNER = "[0 0 0; eye(3)]";

testValues([
  ['gallery("box-mesh", [2 3 4], [2 1 1]).nodes([2 4 7], :)', "[1 0 0; 0 3 0; 0 0 4]"],
  ['gallery("box-mesh", [1 1 1], [1 1 1]).elements([1 6], :)', "[1 2 4 8; 1 5 7 8]"],
  [`size(${single(CORNER, "[2 1 3 4]")}.stiffness)`, "[12 12]"],
  ["barycentric([0 0; 1 0; 1 1; 0 1], [0.25 0.5], power=0)", "[0.375 0.125 0.125 0.375]"],
  ["barycentric([1; 3], 4)", "[-0.5 1.5]"],
]);

testErrors([
  ['gallery("box-mesh", [1 1], [1 1 1])', "argument", /three positive numbers/],
  ['gallery("box-mesh", [1 1 1], [1e4 1e4 1e4])', "limit", /too large/],
  [cube("poisson=0.5, fixed=1"), "argument", /Poisson's ratio must lie in/],
  [cube("poisson=0.3, fixed=0"), "numeric", /free to move/],
  [cube("poisson=0.3, fixed=ones(7, 1)"), "shape", /8×3 or 8×1/],
  [cube("poisson=0.3, fixed=1, load=ones(8, 1)"), "shape", /load is 8×1/],
  [cube("poisson=0.3, fixed=1, displacement=X*diag([-2 0 0])"), "numeric", /element \d is inverted/],
  [single(CORNER, "[0 1 2 3]"), "argument", /element 1 names node 0/],
  [single(CORNER, "[1 2 3 4; 1 2 3 3]"), "argument", /element 2 has no volume/],
  [single("eye(4)", "1:4"), "shape", /nodes is 4×4/],
  ["elastic_solve([0 0 0; eye(3); 1 1 1], 1:4, young=1, poisson=0, fixed=[1 1 1 1 0])", "numeric", /node 5 is in no/],
  ["barycentric([0 0; 1 1; 2 2], [0 1])", "argument", /no volume/],
  ["barycentric([0 0; 1 0; 0 1; 1 1], [0.1 0.5])", "argument", /edges 2 and 4 cross/],
  ["barycentric([0 0; 1 0; 0 1; 0 0], [0.1 0.5])", "argument", /vertices 4 and 1 coincide/],
  ["barycentric([0 0; 3 0; 1 1; 0 3], [0.5 0.5], power=0)", "argument", /convex/],
  ["barycentric(eye(3), [1 1 1])", "shape", /vertices is 3×3/],
  ["barycentric([0 0; eye(2)], [1 1 1])", "shape", /3 coordinates/],
]);

it("warns when Newton's method is cut short, unless tol is 0", () => {
  expect(getDiagnostics(bar("[0 0 1e-3]", ", max_iter=1"))).toMatchObject([{ code: "not-converged" }]);
  expect(getDiagnostics(bar("[0 0 1e-3]", ", max_iter=1, tol=0"))).toEqual([]);
  expect(evaluateJson(`${bar("[0 0 1e-3]", ", max_iter=7, tol=0, steps=2")}\nu.iterations`)).toBe(14);
});

it("warns of an equilibrium past the buckling load", () => {
  expect(getDiagnostics(bar("[-1e-4 0 0]"))).toEqual([]);
  expect(getDiagnostics(bar("[-0.01 0 0]", ", steps=1"))).toMatchObject([{ code: "unstable" }]);
});

it("draws the edges of the body before and after", () => {
  const [moved, still] = evaluateValue(bar("[0 0 -1e-4]")).presentation.figure("u").charts[0][0].series;
  expect(still.x).toHaveLength(3 * (4 * 8 + 8));
  expect(Math.min(...still.y)).toBe(0);
  expect(Math.min(...moved.y)).toBeLessThan(-0.1);
});

it("keeps the energy of a tiny strain, and of a huge one", () => {
  const energy = (gradient) => evaluateJson(`${cube(`poisson=0, fixed=1, displacement=X*${gradient}`)}.energy`);
  expect(energy("diag([1e-14 0 0])") / 0.5e-28).toBeCloseTo(1, 10);
  expect(energy("diag([99 0 0])") / ((10002 / 100 ** (2 / 3) - 3) / 4 + 99 ** 2 / 6)).toBeCloseTo(1, 12);
});
