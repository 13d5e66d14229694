// Sparse models of the kinds that people reduce, at any size.
import { add, multiply, negate } from "../../server/core/algebra/arithmetic";
import { concatenate } from "../../server/core/algebra/indexing";
import { kronecker } from "../../server/core/algebra/product";
import { Random } from "../../server/core/base/random";
import { Matrix } from "../../server/core/dense/matrix";
import { fromTriplets, sparseIdentity, sparseZeros, toDense } from "../../server/core/sparse/sparse-matrix";
import { StateSpace } from "../../server/core/systems/state-space";
import { createGridLaplacian, createTridiagonal } from "./sparse-models";

const scaleSparse = (factor, A) => multiply(Matrix.scalar(factor), A);

export function withPorts(parts, inputs = 1, outputs = inputs) {
  const random = new Random(7);
  const n = parts.A.rows;
  return new StateSpace({
    B: Matrix.build(n, inputs, () => random.uniform()),
    C: Matrix.build(outputs, n, () => random.uniform() / n),
    ...parts,
  });
}

/** Diffusion on a square, with a flow along one side and, if `mass`, a finite-element E. */
export function createHeatModel(side, { flow = 0, mass = false, inputs = 1, outputs = inputs } = {}) {
  const line = createTridiagonal(side, 1 / 6, 4 / 6, 1 / 6);
  const E = mass ? kronecker(line, line) : undefined;
  return withPorts({ A: scaleSparse((side + 1) ** 2, createGridLaplacian(side, flow)), E }, inputs, outputs);
}

/** A chain of masses with Rayleigh damping, pushed at one end and measured at the other. */
export function createChainModel(masses, { alpha = 0.01, beta = 0.5 } = {}) {
  const [I, K] = [sparseIdentity(masses), createTridiagonal(masses, -1, 2, -1)];
  const A = concatenate([
    [sparseZeros(masses, masses), I],
    [negate(K), negate(add(scaleSparse(alpha, I), scaleSparse(beta, K)))],
  ]);
  const B = Matrix.build(2 * masses, 1, (i) => Number(i === masses));
  return new StateSpace({ A, B, C: Matrix.build(1, 2 * masses, (_, j) => Number(j === 3)) });
}

/** Diffusion in which every third node has no capacity, so E is singular of index 1. */
export function createAlgebraicModel(side, flow = 0) {
  const keptIndices = Array.from({ length: side * side }, (_, k) => k).filter((k) => k % 3 > 0);
  const capacities = keptIndices.map((k) => 1 + (k % 5));
  return withPorts(
    {
      A: createGridLaplacian(side, flow),
      E: fromTriplets(side * side, side * side, keptIndices, keptIndices, capacities),
    },
    2,
  );
}

export const toDenseSystem = (system) =>
  new StateSpace({ ...system, A: toDense(system.A), E: system.E && toDense(system.E) });
