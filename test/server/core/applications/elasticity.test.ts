import fc from "fast-check";
import { expect, it } from "vitest";
import { Body, createMaterial, DeformedBody } from "../../../../server/core/applications/elasticity/body";
import { solveElasticEquilibrium } from "../../../../server/core/applications/elasticity/equilibrium";
import { createBoxMesh } from "../../../../server/core/applications/elasticity/mesh";
import { Random } from "../../../../server/core/base/random";
import { minus, scale, shiftDiagonal, transpose } from "../../../../server/core/dense/entrywise";
import { expm } from "../../../../server/core/dense/expm";
import { Matrix } from "../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../server/core/dense/norms";
import { times } from "../../../../server/core/dense/product";
import { toDense } from "../../../../server/core/sparse/sparse-matrix";

const RUBBER = createMaterial(2.6, 0.3);
const OPTIONS = { steps: 3, tol: 1e-10, maxIterations: 50 };
const NONE = Matrix.scalar(0);
const noise = (rows, cols, size, random) => Matrix.build(rows, cols, () => size * (2 * random.uniform() - 1));
const where = ({ nodes }, test) => Matrix.column(nodes.toRows().map((node) => Number(test(node))));
const forSeeds = (test) =>
  fc.assert(
    fc.property(fc.nat(), (seed) => test(new Random(seed))),
    { numRuns: 8 },
  );

it("fills the box with its tetrahedra", () => {
  const { elements } = new Body(createBoxMesh([2, 3, 5], [3, 1, 2]), RUBBER);
  expect(elements).toHaveLength(36);
  for (const { volume } of elements) expect(volume).toBeCloseTo(30 / 36, 13);
});

it("has forces and a tangent that are the derivatives of the energy", () => {
  const body = new Body(createBoxMesh([1, 2, 1], [1, 1, 1]), RUBBER);
  forSeeds((random) => {
    const u = noise(24, 1, 0.15, random).data;
    const [forces, K] = [
      new DeformedBody(body, u).computeForces(),
      toDense(new DeformedBody(body, u).computeTangent()),
    ];
    expect(K).toEqual(transpose(K));
    for (let k = 0; k < 24; k++) {
      const [ahead, behind] = [1e-6, -1e-6].map((h) => new DeformedBody(body, u.with(k, u[k] + h)));
      expect((ahead.computeEnergy() - behind.computeEnergy()) / 2e-6).toBeCloseTo(forces[k], 7);
      const [more, less] = [ahead.computeForces(), behind.computeForces()];
      expect(maxAbs(K.getColumnView(k).map((entry, i) => entry - (more[i] - less[i]) / 2e-6))).toBeLessThan(1e-7);
    }
  });
});

function withBoundaryMapped(F) {
  const mesh = createBoxMesh([1, 1, 1], [2, 2, 3]);
  const displacement = times(mesh.nodes, shiftDiagonal(F, -1)).map((value) => value + 0.3);
  const fixed = where(mesh, (node) => node.some((x) => x === 0 || x === 1));
  const result = solveElasticEquilibrium(new Body(mesh, RUBBER), { fixed, displacement, load: NONE }, OPTIONS);
  expect(result.converged).toBe(true);
  expect(maxAbs(minus(result.displacement, displacement).data)).toBeLessThan(1e-10);
  return result;
}

it("reproduces an affine motion of the boundary inside", () => {
  forSeeds((random) => void withBoundaryMapped(shiftDiagonal(noise(3, 3, 0.15, random), 1)));
});

it("stores no energy in a rigid motion", () => {
  forSeeds((random) => {
    const A = noise(3, 3, 0.3, random);
    expect(Math.abs(withBoundaryMapped(expm(minus(A, transpose(A)))).deformed.computeEnergy())).toBeLessThan(1e-14);
  });
});

it("balances the loads with the reactions", () => {
  const mesh = createBoxMesh([2, 1, 1], [2, 1, 1]);
  forSeeds((random) => {
    const [fixed, load] = [where(mesh, ([x]) => x === 0), noise(12, 3, 0.03, random)];
    const { reaction } = solveElasticEquilibrium(new Body(mesh, RUBBER), { fixed, load, displacement: NONE }, OPTIONS);
    const net = times(Matrix.filled(1, 12, 1), minus(reaction, scale(load, -1)));
    expect(maxAbs(net.data)).toBeLessThan(1e-10);
  });
});

it("keeps the digits of a tiny strain", () => {
  const mesh = createBoxMesh([1, 1, 1], [1, 1, 1]);
  const fixed = Matrix.build(8, 3, (k, axis) => Number(mesh.nodes.get(k, axis) === 0 || axis === 0));
  const displacement = Matrix.build(8, 3, (k, axis) => (axis === 0 ? 1e-10 * mesh.nodes.get(k, 0) : 0));
  const result = solveElasticEquilibrium(
    new Body(mesh, createMaterial(2e11, 0.3)),
    { fixed, displacement, load: NONE },
    OPTIONS,
  );
  expect(result.displacement.get(7, 1) / 1e-10).toBeCloseTo(-0.3, 8);
  expect(result.deformed.computeStresses().get(0, 0)).toBeCloseTo(20, 7);
  expect(result.deformed.computeEnergy() / 1e-9).toBeCloseTo(1, 4);
});

it("tells a hinge from a clamp on any box", () => {
  forSeeds((random) => {
    const lengths = [0, 1, 2].map(() => 10 ** (2 * random.uniform() - 1));
    const cells = lengths.map(() => 1 + random.integerBelow(4));
    const mesh = createBoxMesh(lengths, cells);
    const held = (test) => () =>
      solveElasticEquilibrium(
        new Body(mesh, RUBBER),
        { fixed: where(mesh, test), load: NONE, displacement: NONE },
        OPTIONS,
      );
    expect(held(([x, y]) => x === 0 && y === 0)).toThrow(/free to move/);
    expect(held(([x]) => x === 0)().converged).toBe(true);
  });
});
