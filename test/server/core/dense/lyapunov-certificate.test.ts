import fc from "fast-check";
import { expect, test } from "vitest";
import { classifyPoles, isStableRealization } from "../../../../server/core/analysis/boundary";
import { blockDiagonal } from "../../../../server/core/dense/blocks";
import { scale, shiftDiagonal } from "../../../../server/core/dense/entrywise";
import { hasLyapunovCertificate } from "../../../../server/core/dense/lyapunov";
import { Matrix } from "../../../../server/core/dense/matrix";
import { computeEigenvalues } from "../../../../server/core/dense/schur";
import { getEigenvalueEnclosures } from "../../../../server/core/dense/spectrum";
import { createRandomMatrix, forEachIllConditionedMatrix } from "../../../support/matrices";
import { createRealization, createStableModalSystem, rotateStates, seeds, speeds } from "../../../support/realizations";

const systemOf = (A, dt = 0) => createRealization(A, new Matrix(A.rows, 1), new Matrix(1, A.rows), undefined, dt);
const mixed = (A, seed = 1) => rotateStates(systemOf(A), seed).A;
const jordan = (n, pole, link) => Matrix.build(n, n, (i, j) => (i === j ? pole : j === i + 1 ? link : 0));

test("it proves a stable system so at any speed, and the poles are never located", () => {
  fc.assert(
    fc.property(seeds, speeds, (seed, speed) => {
      const A = scale(shiftDiagonal(createRandomMatrix(50, 50, seed), -12), speed);
      expect(isStableRealization(systemOf(A))).toBe(true);
      expect(getEigenvalueEnclosures.isCached(A)).toBe(false);
    }),
    { numRuns: 5 },
  );
  expect(hasLyapunovCertificate(scale(createRandomMatrix(50), 1 / 12), true)).toBe(true);
});

test("it never passes a pole on the boundary, or beyond it", () => {
  fc.assert(
    fc.property(seeds, fc.constantFrom(0, 1e-15, 1e-9), fc.constantFrom(0, 1), (seed, beyond, dt) => {
      const A = blockDiagonal(createStableModalSystem(40, 1, 1, seed, dt).A, Matrix.scalar(dt + beyond));
      expect(hasLyapunovCertificate(mixed(A, seed), dt > 0)).toBe(false);
    }),
    { numRuns: 30 },
  );
});

test("it passes a defective pole only if rounding cannot carry it across", () => {
  for (const [pole, discrete] of [
    [-1, false],
    [0, true],
  ]) {
    expect(hasLyapunovCertificate(mixed(jordan(40, pole, 0.5)), discrete)).toBe(true);
    // The triangular matrix has exact poles, but a change of 3⁻³⁹ in its corner moves one to the boundary.
    expect(hasLyapunovCertificate(jordan(40, pole, 3), discrete)).toBe(false);
  }
  expect(isStableRealization(systemOf(jordan(40, -1, 3)))).toBe(true);
});

test("the verdict on each pole agrees with it, however many coincide", () => {
  const poles = classifyPoles(systemOf(mixed(jordan(60, -1, 0.7))));
  expect(new Set(poles.map(({ stability }) => stability))).toEqual(new Set(["stable"]));
});

test("a hard matrix that it passes is stable after a change far above rounding", () => {
  forEachIllConditionedMatrix({ largest: 60, square: true, runs: 2 }, (provided) => {
    const values = computeEigenvalues(provided);
    const radius = Math.max(...values.map(({ re, im }) => Math.hypot(re, im)));
    const A = shiftDiagonal(provided, -Math.max(...values.map(({ re }) => re)) - 1e-4 * radius);
    if (!hasLyapunovCertificate(A, false)) return;
    const noise = createRandomMatrix(A.rows);
    const size = 1e-14 * Math.max(...A.data.map(Math.abs));
    const changed = Matrix.build(A.rows, A.cols, (i, j) => A.get(i, j) + size * noise.get(i, j));
    for (const { re } of computeEigenvalues(changed)) expect(re).toBeLessThan(0);
  });
});
