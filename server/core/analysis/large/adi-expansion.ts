// Balancing from ADI without storing its factors, which are as tall as the system.
//
// With W and Y the residual factors of the two Gramians, a step on W with the real shift σ and the new block Z gives
//     Yᵀ(sE − A)⁻¹W = YᵀZ·√(2σ)/(s + σ) + (s − σ)/(s + σ)·Yᵀ(sE − A)⁻¹W₊,
// and likewise for a step on Y or with a conjugate pair. So the small products YᵀZ are the coefficients of the transfer
// function in the orthonormal (Takenaka–Malmquist) basis of the shifts. The truncated series matches its value and its
// derivatives at the shifts, which is all that the products of the two factors depend on: the same steps on a
// realization of the series give the same balanced model.
import * as z from "../../base/complex";
import { blockDiagonal, hstack } from "../../dense/blocks";
import { scale, shiftDiagonal, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { transposeTimes } from "../../dense/product";
import { solveLowRankAdi, type AdiStep } from "../../matrix-equations/adi";
import { StateSpace } from "../../systems/state-space";
import type { GramianFactors } from "../gramians";

/** The basis functions (sI − S)⁻¹L: a cascade of all-pass sections of order 1 or 2, with S + Sᵀ + L·Lᵀ = 0. */
function createOrthonormalBasis(shifts: readonly z.Complex[]): { S: Matrix; L: Matrix } {
  const L = Matrix.column(shifts.flatMap(({ re, im }) => (im === 0 ? Math.sqrt(2 * re) : [2 * Math.sqrt(re), 0])));
  const S = Matrix.build(L.rows, L.rows, (i, j) => (i < j ? 0 : -L.data[i] * L.data[j] * (i === j ? 0.5 : 1)));
  let index = 0;
  for (const shift of shifts) {
    const rotation = Math.sign(shift.im) * z.abs(shift);
    if (shift.im !== 0) {
      S.set(index, index + 1, rotation);
      S.set(index + 1, index, -rotation);
    }
    index += shift.im === 0 ? 1 : 2;
  }
  return { S, L };
}

/** Records a run of ADI whose first equation is that of the inputs, and whose second is that of the outputs. */
export class AdiExpansion {
  private readonly sectionShifts: z.Complex[] = [];
  /** For each basis function, the transposed coefficient: inputs × outputs. */
  private readonly coefficients: Matrix[] = [];

  addStep({ equationIndex, shift, blocks, residualFactors: [W, Y] }: AdiStep): void {
    this.sectionShifts.push(shift);
    this.coefficients.push(...blocks.map((Z) => (equationIndex === 0 ? transposeTimes(Z, Y) : transposeTimes(W, Z))));
  }

  /**
   * A realization of the series, with the Gramian factors that the run's `shifts` give it. At least one step must have
   * been recorded.
   * @param dt If positive, the run was on `toContinuousPencil` of a discrete system, and the result is discrete.
   */
  realize(shifts: readonly z.Complex[], D: Matrix, dt: number): GramianFactors & { system: StateSpace } {
    const { S, L } = createOrthonormalBasis(this.sectionShifts);
    const [order, inputs] = [S.rows, D.cols];
    // Column j + inputs·i holds the coefficients of channel (i, j), so a reshape stacks the inputs' copies of the basis.
    const K = Matrix.build(order, D.data.length, (row, channel) => this.coefficients[row].data[channel]);
    const stackInputs = ({ data, cols }: Matrix): Matrix => new Matrix(order * inputs, cols / inputs, data);
    const repeatPerInput = (M: Matrix): Matrix => blockDiagonal(...new Array<Matrix>(inputs).fill(M));
    const factorBlocks = [[new Matrix(order, 0)], [new Matrix(order, 0)]];
    solveLowRankAdi({ A: S }, [{ B: L }, { B: K, transposed: true }], {
      tol: 0,
      maxSteps: shifts.length,
      plannedShifts: shifts,
      onStep: ({ equationIndex, blocks }) => factorBlocks[equationIndex].push(...blocks),
    });
    const gain = dt > 0 ? Math.SQRT1_2 : 1;
    const system = new StateSpace({
      A: repeatPerInput(dt > 0 ? shiftDiagonal(scale(S, 0.5), 0.5) : S),
      E: dt > 0 ? repeatPerInput(shiftDiagonal(scale(S, -0.5), 0.5)) : undefined,
      B: repeatPerInput(scale(L, gain)),
      C: transpose(stackInputs(scale(K, gain))),
      D,
      dt,
    });
    const [reachable, observable] = factorBlocks.map((blocks) => hstack(...blocks));
    return { system, reachable: repeatPerInput(reachable), observable: stackInputs(observable) };
  }
}
