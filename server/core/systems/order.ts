import { hstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { sumValues } from "../dense/norms";
import { isEntrywise, matchRepresentation, type LinearSystem } from "./linear-system";
import { computeMinimalRealization } from "./minimal";
import { getDelayDecomposition, getProperSplit } from "./realize";
import { isSiso } from "./signals";
import { createFrdModelError } from "./to-state-space";
import type { TransferFunction, ZeroPoleGain } from "./transfer-function";

/**
 * The states of a state-space system, the degree of one transfer function as it is written, and the states that a
 * transfer matrix needs at least. Delays do not count.
 */
export function getOrder(system: LinearSystem): number {
  if (isEntrywise(system) && !isSiso(system)) return computeMcMillanDegree(system);
  return matchRepresentation(system, {
    ss: ({ states }) => states,
    tf: ({ entries: [[{ num, den }]] }) => Math.max(num.length, den.length) - 1,
    zpk: ({ entries: [[{ zeros, poles }]] }) => Math.max(zeros.length, poles.length),
    frd: () => {
      throw createFrdModelError();
    },
  });
}

/** The sum of the denominators' degrees, which bounds the number of finite poles without realizing the system. */
export const sumEntryDegrees = ({ entries }: TransferFunction | ZeroPoleGain): number =>
  sumValues(entries.flat().map((entry) => ("den" in entry ? entry.den.length - 1 : entry.poles.length)));

/** The McMillan degree. The poles at infinity are counted as those of Σ Pₖ/sᵏ at the origin. */
function computeMcMillanDegree(system: LinearSystem): number {
  const { proper, polynomial } = getProperSplit(getDelayDecomposition(system).core);
  const finite = computeMinimalRealization(proper).A.rows;
  if (polynomial.length === 0) return finite;
  const m = proper.B.cols;
  const size = m * polynomial.length;
  const A = Matrix.build(size, size, (i, j) => Number(i === j + m));
  const atInfinity = { A, B: Matrix.identity(size, m), C: hstack(...polynomial), D: proper.D, dt: 0 };
  return finite + computeMinimalRealization(atInfinity).A.rows;
}
