import fc from "fast-check";
import { expect, it } from "vitest";
import * as z from "../../../../server/core/base/complex";
import { fromRoots, findPolynomialRoots } from "../../../../server/core/polynomial/roots";
import { containsRoot } from "../../../../server/core/uncertain/interval-polynomial";
import { classifyIntervalPolynomial } from "../../../../server/core/uncertain/interval-stability";

const between = (min, max) => fc.integer({ min: 1000 * min, max: 1000 * max }).map((k) => k / 1000);
const excess = (p, dt) => Math.max(...findPolynomialRoots(p).map((root) => (dt > 0 ? z.abs(root) - 1 : root.re)));

/** About a stable polynomial of degree 4, with three uncertain coefficients. */
const families = (dt) =>
  fc
    .tuple(
      fc.array(fc.tuple(between(0.2, 0.95), between(0.1, 3)), { minLength: 2, maxLength: 2 }),
      fc.array(between(0, 0.4), { minLength: 3, maxLength: 3 }),
    )
    .map(([pairs, radii]) => {
      const upper = pairs.map(([size, angle]) => (dt > 0 ? z.polar(size, angle) : z.complex(size - 1, angle)));
      const center = fromRoots(upper.flatMap((root) => [root, z.complex(root.re, -root.im)]));
      const radius = (k) => (radii[k - 1] ?? 0) * (dt > 0 ? 0.5 : center[k]);
      return center.map((value, k) => [value - radius(k), value + radius(k)]);
    });

const gridOf = (p, points) =>
  p.reduce(
    (members, [low, high]) => {
      const values =
        low < high ? Array.from({ length: points }, (_, k) => low + ((high - low) * k) / (points - 1)) : [low];
      return members.flatMap((member) => values.map((value) => [...member, value]));
    },
    [[]],
  );

it.each([0, 1])("a stable family has no unstable member, and any other shows one (dt = %d)", (dt) => {
  const seen = new Set();
  const property = fc.property(families(dt), (p) => {
    const verdict = classifyIntervalPolynomial(p, dt);
    seen.add(verdict.is);
    if (verdict.is === "stable") {
      expect(Math.max(...gridOf(p, 5).map((member) => excess(member, dt)))).toBeLessThan(0);
      return;
    }
    expect(verdict.member.every((value, k) => value >= p[k][0] && value <= p[k][1])).toBe(true);
    expect(excess(verdict.member, dt)).toBeGreaterThan(-1e-9);
    expect(containsRoot(p, verdict.root.pole)).toBe(true);
  });
  fc.assert(property, { numRuns: 60, seed: 1 });
  expect([...seen]).toEqual(expect.arrayContaining(["stable", dt > 0 ? "corner" : "kharitonov"]));
});

it("an edge decides where the corners are stable", () => {
  // At a = 0, z⁴ + a·z³ + 1.48·z² − 0.32 has its largest roots; they are inside the circle for |a| near 2.1.
  const family = (low, high) => [
    [1, 1],
    [low, high],
    [1.48, 1.48],
    [0, 0],
    [-0.32, -0.32],
  ];
  expect(classifyIntervalPolynomial(family(-2.1, 2.1), 1)).toMatchObject({
    is: "edge",
    power: 3,
    member: [1, 0, 1.48, 0, -0.32],
  });
  expect(classifyIntervalPolynomial(family(2.09, 2.1), 1).is).toBe("stable");
});

it("is exact at the limit of a discrete family that the bilinear test gives up on", () => {
  // With a leading 1, it is stable exactly when the radii of the other coefficients add up to less than 1.
  const family = (sum) => [[1, 1], ...Array.from({ length: 5 }, () => [-sum / 5, sum / 5])];
  expect([0.999999, 1, 1.000001].map((sum) => classifyIntervalPolynomial(family(sum), 1).is)).toEqual([
    "stable",
    "corner",
    "corner",
  ]);
});

it("a discrete root at 1, at −1 or at infinity is not stable", () => {
  const verdicts = [
    [
      [1, 1],
      [-1.3, -1.3],
      [0.3, 0.3],
    ],
    [
      [1, 1],
      [0.5, 1],
    ],
    [
      [0, 1],
      [0.1, 0.1],
    ],
  ].map((p) => classifyIntervalPolynomial(p, 1).is);
  expect(verdicts).toEqual(["corner", "corner", "degenerate"]);
});

it("knows the points at which a member can vanish", () => {
  const p = [
    [1, 1],
    [2, 4],
    [5, 6],
  ];
  expect([z.complex(-1.5, 1.8), z.complex(-0.9, 2.1), z.complex(-2)].map((x) => containsRoot(p, x))).toEqual([
    true,
    false,
    false,
  ]);
});
