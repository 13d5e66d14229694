import fc from "fast-check";
import { expect, it } from "vitest";
import { computeBarycentricCoordinates } from "../../../../server/core/applications/barycentric";
import { Random } from "../../../../server/core/base/random";
import { Matrix } from "../../../../server/core/dense/matrix";
import { times } from "../../../../server/core/dense/product";

function expectReproduced(vertices, point, power) {
  const weights = computeBarycentricCoordinates(vertices, point, power);
  expect(weights.reduce((sum, weight) => sum + weight)).toBeCloseTo(1, 10);
  times(Matrix.row(weights), vertices).data.forEach((x, axis) => expect(x).toBeCloseTo(point[axis], 9));
  return weights;
}

function star(corners, radius, random) {
  const angles = Array.from({ length: corners }, (_, k) => (2 * Math.PI * (k + 0.5 * random.uniform())) / corners);
  const radii = angles.map(radius);
  return Matrix.fromRows(angles.map((angle, k) => [radii[k] * Math.cos(angle), radii[k] * Math.sin(angle)]));
}

it("reproduces a point from a simplex of any dimension", () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 6 }), (seed, d) => {
      const random = new Random(seed);
      const vertices = Matrix.build(d + 1, d, (i, j) => Number(i === j) + 0.1 * random.uniform());
      expectReproduced(
        vertices,
        Array.from({ length: d }, () => random.uniform()),
        1,
      );
    }),
  );
});

it("reproduces a point in a convex polygon, with positive weights for the powers 0 and 1", () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 4, max: 9 }), fc.constantFrom(0, 0.5, 1, 2), (seed, corners, power) => {
      const random = new Random(seed);
      const weights = expectReproduced(
        star(corners, () => 1, random),
        [0.3 * random.uniform(), 0.1],
        power,
      );
      if (power === 0 || power === 1) expect(Math.min(...weights)).toBeGreaterThan(0);
    }),
  );
});

it("reproduces any point from a simple polygon by mean values", () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 5, max: 12 }), (seed, corners) => {
      const random = new Random(seed);
      expectReproduced(
        star(corners, () => 0.3 + random.uniform(), random),
        [random.uniform(), random.uniform()],
        1,
      );
    }),
  );
});

it("is linear on an edge, and smooth in line with one", () => {
  const ell = new Matrix(6, 2, Float64Array.of(0, 2, 2, 1, 1, 0, 0, 0, 1, 1, 2, 2));
  expect(computeBarycentricCoordinates(ell, [0.5, 0], 1)).toEqual([0.75, 0.25, 0, 0, 0, 0]);
  expect(computeBarycentricCoordinates(ell, [1, 1], 1)).toEqual([0, 0, 0, 1, 0, 0]);
  expect(expectReproduced(ell, [0.5, 1e-12], 1)[0]).toBeCloseTo(0.75, 10);
  expect(expectReproduced(ell, [0.5, 1], 1)[3]).toBeCloseTo(
    computeBarycentricCoordinates(ell, [0.5, 1 + 1e-9], 1)[3],
    8,
  );
});
