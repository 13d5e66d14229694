// A singular E splits every right side in two: a part that drives the states through finite poles, and a part that the
// algebraic equations pass on at once. With F = sE(sE − A)⁻¹ at an s far above all poles, I − F shrinks the first part
// a thousandfold and, at index 1, leaves the second alone. So no projector and no block structure is needed.
import { SsmError } from "../../base/errors";
import { memoize } from "../../base/memo";
import { combineLinearly, minus, plus, scale, transpose } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import { times } from "../../dense/product";
import { getShiftedSolver, type Pencil } from "../../systems/shifted-solver";
import type { StateSpace } from "../../systems/state-space";
import { estimatePoleMagnitudeRange } from "./eigenvalues";

const SHIFT_SEPARATION = 1e3;
const MAX_PASSES = 40;

interface RightSideSplit {
  /** It lies in the range of E. */
  readonly finite: Matrix;
  /** An X with E·X = `finite`. When that is the entire right side, X meets the algebraic equations. */
  readonly states: Matrix;
  /** (sE − A)⁻¹ of the rest, which is the same for every s. */
  readonly algebraic: Matrix;
}

/** For the right side B of E·x' = Ax + Bu, or of the transposed equation. */
export function splitRightSide(pencil: Pencil, B: Matrix, transposed = false): RightSideSplit {
  const solver = getShiftedSolver(pencil);
  const shift = SHIFT_SEPARATION * estimatePoleMagnitudeRange(pencil).fastest;
  const factors = solver.atReal(shift);
  let [rest, states, previous] = [B, new Matrix(B.rows, B.cols), Infinity];
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const solved = transposed ? factors.solveTransposed(rest) : factors.solve(rest);
    const finitePart = scale(solver.timesE(solved, transposed), shift);
    const fraction = frobeniusNorm(finitePart) / frobeniusNorm(B) || 0;
    if (fraction <= 1e-15 || (fraction <= 1e-9 && fraction > 0.9 * previous))
      return { finite: minus(B, rest), states, algebraic: solved };
    [rest, states, previous] = [minus(rest, finitePart), combineLinearly(1, states, shift, solved), fraction];
  }
  throw new SsmError(
    "argument",
    "E is singular of index 2 or more, so some states follow derivatives of others, and this handles a large model " +
      'only up to index 1; its frequency response and method="rational-krylov" work at any index',
  );
}

/** The same system with inputs and outputs that touch only the finite poles, and the algebraic part moved into D. */
export const projectPortsOnFinitePart = memoize((system: StateSpace): Pick<StateSpace, "B" | "C" | "D"> => {
  const { B, C, D } = system;
  if (getShiftedSolver(system).mass()) return { B, C, D };
  if (system.dt > 0)
    throw new SsmError("argument", "this needs a regular E in a large discrete model, but E is singular");
  const { finite, algebraic: instant } = splitRightSide(system, B);
  const feedthrough = times(C, instant);
  const noise =
    1e-12 *
    frobeniusNorm(C) *
    frobeniusNorm(getShiftedSolver(system).atReal(estimatePoleMagnitudeRange(system).fastest).solve(B));
  return {
    B: finite,
    C: transpose(splitRightSide(system, transpose(C), true).finite),
    D: frobeniusNorm(feedthrough) <= noise ? D : plus(D, feedthrough),
  };
});

/** The states X with E·X = W, for a W in the range of E. */
export function solveMass(pencil: Pencil, W: Matrix): Matrix {
  return getShiftedSolver(pencil).mass()?.solve(W) ?? splitRightSide(pencil, W).states;
}
