// How much each mode matters to the response.
import * as z from "../base/complex";
import type { Complex } from "../base/complex";
import { memoize } from "../base/memo";
import { solveComplex } from "../dense/complex-lu";
import { negate, scale, shiftDiagonal } from "../dense/entrywise";
import { ComplexMatrix, Matrix } from "../dense/matrix";
import { vectorNorm } from "../dense/norms";
import { multiplyComplex, times, transposeTimes } from "../dense/product";
import { complexColumnDot, getLeftEigenvectors, getRightEigenvectors } from "../dense/spectrum";
import { computeComplexSingularValues } from "../dense/svd";
import { getModeGroups, isSimple } from "../systems/controllability-tests";
import type { Realization } from "../systems/realization";
import { classifyPoles, getBoundaryDistance } from "./boundary";
import { splitPoles } from "./split";

export interface ModalWeight {
  /** Positions in the Schur form: a real pole, a pair, or poles too close to separate. */
  readonly members: readonly number[];
  readonly pole: Complex;
  /** ‖residue‖ over the distance to the boundary; infinite for a non-stable mode. */
  readonly weight: number;
}

/** By descending weight; of the non-stable modes, the least stable first. */
export const computeModalWeights = memoize((system: Realization): ModalWeight[] => {
  const { A, dt } = system;
  if (A.rows === 0) return [];
  const poles = classifyPoles(system);
  const residues = computeResidueNorms(system);
  const weights = getModeGroups(A).map((group): ModalWeight => {
    const { members } = group;
    const { pole } = poles[members[0]];
    if (members.some((k) => poles[k].stability !== "stable")) return { members, pole, weight: Infinity };
    const weight = isSimple(A, group)
      ? residues[members[0]] / -getBoundaryDistance(pole, dt)
      : computeGroupGain(system, members, pole);
    return { members, pole, weight };
  });
  return weights.sort(
    (a, b) => b.weight - a.weight || getBoundaryDistance(b.pole, dt) - getBoundaryDistance(a.pole, dt),
  );
});

/** ‖Cv‖·‖wᴴB‖ / |wᴴv| for each pole. */
export function computeResidueNorms({ A, B, C }: Realization): number[] {
  const [V, W] = [getRightEigenvectors(A), getLeftEigenvectors(A)];
  const outputParts = [times(C, V.re), times(C, V.im)];
  const inputParts = [transposeTimes(B, W.re), transposeTimes(B, W.im)];
  return Array.from({ length: A.rows }, (_, k) => {
    const getColumnNorm = (parts: Matrix[]): number =>
      Math.hypot(...parts.map((part) => vectorNorm(part.getColumnView(k))));
    return (getColumnNorm(outputParts) * getColumnNorm(inputParts)) / z.abs(complexColumnDot(W, V, k));
  });
}

/** Repeated poles have no single residue. Their gain at the nearest point of the boundary measures the same thing. */
function computeGroupGain(system: Realization, members: readonly number[], pole: Complex): number {
  const { A, B, C, dt } = splitPoles(system, (k) => members.includes(k)).selected;
  const point = dt > 0 ? z.polar(1, z.angle(pole)) : z.complex(0, pole.im);
  const shifted = new ComplexMatrix(shiftDiagonal(negate(A), point.re), scale(Matrix.identity(A.rows), point.im));
  return (
    computeComplexSingularValues(
      multiplyComplex(new ComplexMatrix(C), solveComplex(shifted, new ComplexMatrix(B))),
    )[0] ?? 0
  );
}
