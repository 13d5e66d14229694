// Random systems, and their values by the defining formulas, to check the core against.
import fc from "fast-check";
import { expect } from "vitest";
import { createScalarMatrix, toComplex, toFull } from "../../server/core/algebra/numeric";
import { Random } from "../../server/core/base/random";
import { shiftDiagonal } from "../../server/core/dense/entrywise";
import { ComplexMatrix, Matrix } from "../../server/core/dense/matrix";
import { evaluateComplex } from "../../server/core/polynomial/polynomial";
import { fromRoots } from "../../server/core/polynomial/roots";
import { StateSpace } from "../../server/core/systems/state-space";
import { buildEntries, TransferFunction, ZeroPoleGain } from "../../server/core/systems/transfer-function";
import * as algebra from "../../server/core/algebra/arithmetic";
import * as z from "../../server/core/base/complex";

export const forSeeds = (check) => fc.assert(fc.property(fc.nat(), (seed) => void check(new Random(seed))));

export const createNormalMatrix = (random, rows, cols) => Matrix.build(rows, cols, () => random.normal());

export function createRandomSystem(random, states, outputs = 1, inputs = 1, more = {}) {
  return new StateSpace({
    A: shiftDiagonal(createNormalMatrix(random, states, states), -2 * Math.sqrt(states)),
    B: createNormalMatrix(random, states, inputs),
    C: createNormalMatrix(random, outputs, states),
    D: createNormalMatrix(random, outputs, inputs),
    ...more,
  });
}

/** Stable when continuous, and proper unless `excess` allows that many more zeros than poles. */
export function createRandomOfKind(random, kind, outputs, inputs, { dt = 0, delays = [0], excess = 0 } = {}) {
  const delay = () => delays[random.integerBelow(delays.length)];
  if (kind === "ss") {
    const [input, output] = [inputs, outputs].map((length) => Array.from({ length }, delay));
    return createRandomSystem(random, random.integerBelow(4), outputs, inputs, { dt, delays: { input, output } });
  }
  const roots = (length) => {
    const re = -0.2 - 2 * random.uniform();
    if (length < 2 || random.integerBelow(2)) return length > 0 ? [z.complex(re), ...roots(length - 1)] : [];
    const pair = z.complex(re, 0.2 + 2 * random.uniform());
    return [pair, z.conj(pair), ...roots(length - 2)];
  };
  const entries = buildEntries(outputs, inputs, () => {
    const poles = roots(random.integerBelow(4));
    const zeros = roots(random.integerBelow(poles.length + 1 + excess));
    const gain = 1 + random.uniform();
    return { zeros, poles, gain, num: fromRoots(zeros).map((x) => gain * x), den: fromRoots(poles), delay: delay() };
  });
  return new (kind === "tf" ? TransferFunction : ZeroPoleGain)(entries, dt);
}

const { add, subtract, leftDivide } = algebra;
const product = (...factors) => factors.reduce((a, b) => algebra.multiply(a, b));

/** The transfer matrix of a system or a realization at a point. */
export function evaluateSystem(system, point) {
  const lag = (delay) => z.exp(z.scale(system.dt > 0 ? z.log(point) : point, -delay));
  if (system.entries) {
    const factors = (roots) => roots.reduce((p, root) => z.multiply(p, z.subtract(point, root)), z.complex(1));
    return ComplexMatrix.build(system.outputs, system.inputs, (i, j) => {
      const { num, den, zeros, poles, gain, delay } = system.entries[i][j];
      const value = num
        ? z.divide(evaluateComplex(num, point), evaluateComplex(den, point))
        : z.scale(z.divide(factors(zeros), factors(poles)), gain);
      return z.multiply(value, lag(delay));
    });
  }
  const { A, B, C, D, E = Matrix.identity(A.rows), delays } = system;
  const through = (left, right, direct) =>
    A.rows === 0
      ? direct
      : add(product(left, leftDivide(subtract(product(createScalarMatrix(point), E), A), right)), direct);
  const lags = (list) =>
    ComplexMatrix.build(list.length, list.length, (i, j) => (i === j ? lag(list[i]) : z.complex(0)));
  let G = through(C, B, D);
  if (delays?.internal) {
    const { times, Bw, Cz, Dyw, Dzu, Dzw } = delays.internal;
    const loop = subtract(Matrix.identity(times.length), product(lags(times), through(Cz, Bw, Dzw)));
    G = add(G, product(through(C, Bw, Dyw), leftDivide(loop, product(lags(times), through(Cz, B, Dzu)))));
  }
  return toComplex(toFull(delays ? product(lags(delays.output), G, lags(delays.input)) : G));
}

export function expectSameValue(actual, expected, tolerance = 1e-9) {
  const [actualMatrix, expectedMatrix] = [actual, expected].map((value) => toComplex(toFull(value)));
  expect([actualMatrix.rows, actualMatrix.cols]).toEqual([expectedMatrix.rows, expectedMatrix.cols]);
  const error = Math.max(...actualMatrix.entries().map((entry, k) => z.distance(entry, expectedMatrix.entries()[k])));
  expect(error).toBeLessThanOrEqual(tolerance * Math.max(...expectedMatrix.entries().map(z.abs)));
}

export const POINTS = [z.complex(0.3, 0.7), z.complex(1.5, -2.1)];

export function expectSameSystem(actual, expected, tolerance = 1e-9) {
  for (const point of POINTS)
    expectSameValue(evaluateSystem(actual, point), evaluateSystem(expected, point), tolerance);
}
