import { describe, expect, it } from "vitest";
import { Random } from "../../../../server/core/base/random";
import { getBlock } from "../../../../server/core/dense/blocks";
import { adjoint, computeModuli, subtractComplex } from "../../../../server/core/dense/entrywise";
import { ComplexMatrix, Matrix, toComplex } from "../../../../server/core/dense/matrix";
import { maxAbs } from "../../../../server/core/dense/norms";
import { multiplyComplex, times, transposeTimes } from "../../../../server/core/dense/product";
import { ArnoldiProcess } from "../../../../server/core/krylov/arnoldi";
import { createBasis, GramSchmidtBasis } from "../../../../server/core/krylov/basis";
import { toMatrixOperator } from "../../../../server/core/krylov/operator";

const createOperator = (A, complex) => toMatrixOperator(complex ? A : toComplex(A).re);
const computeMaxError = (A, B) => maxAbs(computeModuli(subtractComplex(toComplex(A), toComplex(B))).data);

describe("Arnoldi", () => {
  it.each([false, true])("keeps A·V = V·H with orthonormal V (complex: %s)", (complex) => {
    const random = new Random(1);
    const A = ComplexMatrix.build(31, 31, () => ({ re: random.normal(), im: complex ? random.normal() : 0 }));
    const process = new ArnoldiProcess(createOperator(A, complex), complex, createBasis("as-needed"));
    expect(process.start({ re: new Float64Array(31).fill(2) })).toBeCloseTo(2 * Math.sqrt(31), 12);
    while (process.steps < 12) process.step();
    const V = toComplex(process.multiplyBasis(Matrix.identity(13)));
    expect(computeMaxError(multiplyComplex(adjoint(V), V), toComplex(Matrix.identity(13)))).toBeLessThan(1e-14);
    expect(
      computeMaxError(
        multiplyComplex(A, process.multiplyBasis(Matrix.identity(12))),
        multiplyComplex(V, process.getHessenberg()),
      ),
    ).toBeLessThan(1e-13);
  });

  it("reports an invariant space, and goes on from a new direction", () => {
    const process = new ArnoldiProcess(
      createOperator(Matrix.diagonal([1, 2, 3, 4]), false),
      false,
      createBasis("as-needed"),
    );
    process.start({ re: Float64Array.of(1, 1, 0, 0) });
    expect([process.step()[1].re > 0, process.step()[2].re]).toEqual([true, 0]);
    expect(process.addDirection({ re: Float64Array.of(1, 0, 5, 0) })).toBeCloseTo(5, 12);
    process.step();
    expect(getBlock(process.getHessenberg(), 2, 3, 2, 3).data[0]).toBeCloseTo(3, 12);
  });

  it("keeps VᵀMV = I and A·V = V·H from two starting vectors in the inner product of M", () => {
    const random = new Random(2);
    const A = Matrix.build(20, 20, () => random.normal());
    const M = Matrix.build(20, 20, (i, j) => (i === j ? 3 + i : Math.abs(i - j) === 1 ? -1 : 0));
    const process = new ArnoldiProcess(toMatrixOperator(A), false, new GramSchmidtBasis("twice", toMatrixOperator(M)));
    process.start({ re: new Float64Array(20).fill(1e200) });
    process.addDirection({ re: Float64Array.from({ length: 20 }, () => random.normal()) });
    while (process.steps < 8) process.step();
    const [V, leading] = [10, 8].map((count) => process.multiplyBasis(Matrix.identity(count)));
    expect(computeMaxError(transposeTimes(V, times(M, V)), Matrix.identity(10))).toBeLessThan(1e-14);
    expect(computeMaxError(times(A, leading), times(V, process.getHessenberg()))).toBeLessThan(1e-13);
  });
});
