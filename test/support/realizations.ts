// Seeded systems with known structure, and the changes that must not alter what is said of them.
import fc from "fast-check";
import { expect } from "vitest";
import { Random } from "../../server/core/base/random";
import { blockDiagonal } from "../../server/core/dense/blocks";
import { scale, scaleColumns, scaleRows } from "../../server/core/dense/entrywise";
import { Matrix } from "../../server/core/dense/matrix";
import { qr } from "../../server/core/dense/qr";
import { project } from "../../server/core/systems/realization";
import { createRandomMatrix } from "./matrices";
import * as z from "../../server/core/base/complex";

export function createRealization(A, B, C, D = undefined, dt = 0) {
  const [a, b, c] = [A, B, C].map((M) => (M instanceof Matrix ? M : Matrix.fromRows(M)));
  return { A: a, B: b, C: c, D: D ? Matrix.fromRows(D) : new Matrix(c.rows, b.cols), dt };
}

/** In modal form, with real poles and pairs over two decades. */
export function createStableModalSystem(states, inputs, outputs, seed, dt = 0) {
  const random = new Random(seed);
  const blocks = [];
  for (let left = states; left > 0; left -= blocks.at(-1).rows) {
    const [rate, angle] = [10 ** (2 * random.uniform() - 1), 0.2 + 1.3 * random.uniform()];
    const pair = left > 1 && random.uniform() < 0.5;
    const pole = z.scale(z.polar(rate, pair ? angle : 0), -1);
    const { re, im } = dt > 0 ? z.exp(z.scale(pole, dt)) : pole;
    blocks.push(
      Matrix.fromRows(
        pair
          ? [
              [re, im],
              [-im, re],
            ]
          : [[re]],
      ),
    );
  }
  const [B, C] = [createRandomMatrix(states, inputs, seed + 1), createRandomMatrix(outputs, states, seed + 2)];
  return createRealization(blockDiagonal(...blocks), B, C, undefined, dt);
}

export function rotateStates(system, seed = 1) {
  const { Q } = qr(createRandomMatrix(system.A.rows, system.A.rows, seed + 3));
  return project(system, Q, Q);
}

/** Each state in a unit of its own, between 1e-6 and 1e6. */
export function withRescaledStates({ A, B, C, D, dt }, seed = 1) {
  const random = new Random(seed + 4);
  const units = Array.from({ length: A.rows }, () => 10 ** (12 * random.uniform() - 6));
  const inverse = units.map((unit) => 1 / unit);
  return { A: scaleRows(scaleColumns(A, units), inverse), B: scaleRows(B, inverse), C: scaleColumns(C, units), D, dt };
}

/** `speed` times as fast. */
export function withRescaledTime(system, speed) {
  if (system.dt > 0) return { ...system, dt: system.dt / speed };
  return { ...system, A: scale(system.A, speed), B: scale(system.B, speed) };
}

export const seeds = fc.nat({ max: 1e6 });
export const speeds = fc.constantFrom(1e-6, 1, 1e6);

/** Dense or modal, continuous or discrete, with one channel or several. */
export const stableSystems = (minOrder, maxOrder) =>
  fc
    .tuple(
      fc.integer({ min: minOrder, max: maxOrder }),
      fc.nat(1),
      fc.nat(1),
      seeds,
      fc.constantFrom(0, 0.2),
      fc.boolean(),
    )
    .map(([states, inputs, outputs, seed, dt, dense]) => {
      const system = createStableModalSystem(states, inputs + 1, outputs + 1, seed, dt);
      return dense ? rotateStates(system, seed) : system;
    });

/** The same values in any order, each within `tolerance` times its size (or 1, if it is smaller). */
export function expectSameRoots(actual, expected, tolerance = 1e-9) {
  expect(actual).toHaveLength(expected.length);
  const free = [...actual];
  for (const root of expected.map((value) => (typeof value === "number" ? z.complex(value) : value))) {
    free.sort((a, b) => z.distance(a, root) - z.distance(b, root));
    expect(z.distance(free.shift(), root)).toBeLessThanOrEqual(tolerance * Math.max(z.abs(root), 1));
  }
}

export function expectRelative(actual, expected, tolerance) {
  expect(Math.abs(actual - expected)).toBeLessThanOrEqual(tolerance * Math.abs(expected));
}

/** 1/∏(s − pole) in companion form. */
export function createCompanionForm(poles) {
  const times = (p, pole) => [...p, 0].map((coefficient, k) => coefficient - pole * (p[k - 1] ?? 0));
  const [den, n] = [poles.reduce(times, [1]), poles.length];
  const A = Matrix.build(n, n, (i, j) => (i === 0 ? -den[j + 1] : Number(i === j + 1)));
  return createRealization(
    A,
    Matrix.identity(n, 1),
    Matrix.build(1, n, (_, j) => Number(j === n - 1)),
  );
}
