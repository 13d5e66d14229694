import fc from "fast-check";
import { expect, test } from "vitest";
import { findDecoupledModes } from "../../../../server/core/analysis/modes";
import { fromBlocks, vstack } from "../../../../server/core/dense/blocks";
import { scale, shiftDiagonal, transpose } from "../../../../server/core/dense/entrywise";
import { Matrix } from "../../../../server/core/dense/matrix";
import { frobeniusNorm, oneNorm } from "../../../../server/core/dense/norms";
import { getStructuredSchur } from "../../../../server/core/dense/spectrum";
import { passesControllabilityPrecheck } from "../../../../server/core/systems/controllability-tests";
import { equilibrate } from "../../../../server/core/systems/scaling";
import { createRandomMatrix } from "../../../support/matrices";
import { createRealization, rotateStates, seeds, withRescaledStates } from "../../../support/realizations";

const N = 110;
const randomDynamics = (n, seed) => scale(createRandomMatrix(n, n, seed), 1 / Math.sqrt(n));
const isClear = ({ A, B }) => passesControllabilityPrecheck(A, B, { A: oneNorm(A), B: frobeniusNorm(B) });
const dual = ({ A, B, C }) => createRealization(transpose(A), transpose(C), transpose(B));

/** A dense system in which the modes of `hidden` are driven only through `coupling`. */
function hiding(hidden, inputs, seed, coupling = 0) {
  const [k, n] = [hidden.rows, N - hidden.rows];
  const A = fromBlocks([
    [randomDynamics(n, seed), scale(createRandomMatrix(n, k, seed + 1), 0.1)],
    [new Matrix(k, n), hidden],
  ]);
  const B = vstack(createRandomMatrix(n, inputs, seed + 2), Matrix.filled(k, inputs, coupling));
  return rotateStates(createRealization(A, B, createRandomMatrix(2, N, seed + 3)), seed);
}

test("a dense system is found controllable and observable without its Schur form, in any units", () => {
  fc.assert(
    fc.property(seeds, fc.integer({ min: 1, max: 4 }), (seed, inputs) => {
      const plain = createRealization(
        randomDynamics(N, seed),
        createRandomMatrix(N, inputs, seed + 1),
        createRandomMatrix(2, N, seed + 2),
      );
      const system = withRescaledStates(plain, seed);
      expect([findDecoupledModes(system, "inputs"), findDecoupledModes(system, "outputs")]).toEqual([[], []]);
      expect(getStructuredSchur.isCached(equilibrate(system).system.A)).toBe(false);
    }),
    { numRuns: 4 },
  );
});

const HIDDEN = {
  "a mode among the others": Matrix.scalar(0.1),
  "a mode far from them, which rounding soon wakes": Matrix.scalar(-30),
  "a defective mode": Matrix.build(3, 3, (i, j) => (i === j ? -2 : Number(j === i + 1))),
  "half of the modes": shiftDiagonal(randomDynamics(N / 2, 7), -3),
};

test.each(Object.entries(HIDDEN))("it does not pass %s out of reach", (_, hidden) => {
  fc.assert(
    fc.property(seeds, fc.constantFrom(1, 3), fc.constantFrom(0, 1e-13), (seed, inputs, coupling) => {
      expect(isClear(hiding(hidden, inputs, seed, coupling))).toBe(false);
    }),
    { numRuns: 10 },
  );
  const system = hiding(hidden, 2, 1);
  expect(findDecoupledModes(system, "inputs")).toHaveLength(hidden.rows);
  expect(findDecoupledModes(dual(system), "outputs")).toHaveLength(hidden.rows);
});

test("where it settles nothing, the other tests still find a weak coupling", () => {
  const system = hiding(Matrix.scalar(-3), 1, 1, 1e-9);
  expect(isClear(system)).toBe(false);
  expect(findDecoupledModes(system, "inputs")).toEqual([]);
});
