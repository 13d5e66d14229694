// Controllability and observability Gramians of a dense system, and their factors.
import { SsmError } from "../base/errors";
import { formatMode } from "../base/format";
import { memoize } from "../base/memo";
import { scaleRows, transpose } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { solveLyapunovFactor } from "../dense/lyapunov";
import { Matrix } from "../dense/matrix";
import { timesTranspose } from "../dense/product";
import type { Side } from "../systems/controllability-tests";
import type { LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { toDenseMatrix } from "../systems/state-space";
import { toStateSpace } from "../systems/to-state-space";
import { findNonStablePoles } from "./boundary";
import { removeIoDelays } from "./io-delays";
import { getSchurForm } from "./split";

/** Factors Z of the two Gramians ZZᵀ. Squaring them would lose the digits of the small Hankel values. */
export interface GramianFactors {
  readonly reachable: Matrix;
  readonly observable: Matrix;
}

/** For a stable system: AP + PAᵀ + BBᵀ = 0, or APAᵀ − P + BBᵀ = 0. */
export const getControllabilityFactor = memoize((system: Realization): Matrix =>
  system.A.rows === 0
    ? new Matrix(0, 0)
    : solveLyapunovFactor(getSchurForm(system), system.B, { discrete: system.dt > 0 }),
);

/** For a stable system: AᵀQ + QA + CᵀC = 0, or AᵀQA − Q + CᵀC = 0. */
export const getObservabilityFactor = memoize((system: Realization): Matrix =>
  system.A.rows === 0
    ? new Matrix(0, 0)
    : solveLyapunovFactor(getSchurForm(system), transpose(system.C), { discrete: system.dt > 0, transposed: true }),
);

/** The factors of both Gramians of a stable `system`. */
export function getGramianFactors(system: Realization): GramianFactors {
  return { reachable: getControllabilityFactor(system), observable: getObservabilityFactor(system) };
}

/**
 * The controllability (`side` "inputs") or observability Gramian, in the states of `original`. With E they solve APEᵀ
 * + EPAᵀ + BBᵀ = 0 and AᵀQE + EᵀQA + CᵀC = 0.
 * @throws SsmError if the system is not stable, has an internal delay, or has a singular E.
 */
export function computeGramian(original: LinearSystem, side: Side): Matrix {
  const { E, states } = toStateSpace(original);
  const system = getRealization(removeIoDelays(original));
  const nonStablePole = findNonStablePoles(system).at(0);
  if (nonStablePole) {
    const problem = `only a stable system has Gramians, but this one has a pole at ${formatMode(nonStablePole.pole)}`;
    throw new SsmError("argument", `${problem}; stabsep gives its stable part`);
  }
  if (system.A.rows < states) {
    throw new SsmError("argument", "E is singular, so some states have no dynamics of their own; minreal removes them");
  }
  const multiplyByTranspose = (Z: Matrix): Matrix => timesTranspose(Z, Z);
  if (side === "inputs") return multiplyByTranspose(scaleRows(getControllabilityFactor(system), system.scaling));
  const factor = scaleRows(
    getObservabilityFactor(system),
    system.scaling.map((unit) => 1 / unit),
  );
  return multiplyByTranspose(E ? lu(toDenseMatrix(E)).solveTransposed(factor) : factor);
}
