import { norm } from "../algebra/norm";
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { maxAbs } from "../dense/norms";
import { getColumnIndices, removeStoredZeros, toSparse } from "../sparse/sparse-matrix";
import { StateSpace, toDenseMatrix, type StateMatrix } from "../systems/state-space";
import { linearizeDiagram } from "./hybrid/linearize";
import { checkDefined, getEquationName, getSignalName, type Jacobians, type NonlinearSystem } from "./system";

/** As for a linear `model`, A is stored sparse above this many states. */
const DENSE_STATES = 500;

export interface Linearization {
  /** In deviations from the point. */
  readonly system: StateSpace;
  readonly y: Float64Array;
  readonly drift: Float64Array;
  /** Set when the derivatives are differences: what could not be differentiated. */
  readonly unsupportedReason?: string;
}

/** How the state moves on: f, or f − x when the system is discrete. */
export function computeDrift(system: NonlinearSystem, x: Float64Array, u: Float64Array): Float64Array {
  const f = system.f(x, u);
  return system.dt > 0 ? f.map((next, k) => next - x[k]) : f;
}

export const getDriftName = (system: NonlinearSystem, k: number): string =>
  getEquationName(system, k) + (system.dt > 0 ? ` − ${getSignalName(system, "states", k)}` : "");

/** The largest row sum. */
export function rowSumNorm(M: StateMatrix): number {
  if (M.rows * M.cols === 0) return 0;
  return norm(M, M.rows === 1 ? 1 : Infinity);
}

export const findMaxAbsIndex = (values: Float64Array): number =>
  values.reduce((best, value, k) => (Math.abs(value) > Math.abs(values[best]) ? k : best), 0);

function checkFiniteJacobians(system: NonlinearSystem, jacobians: Jacobians): void {
  for (const name of ["A", "B", "C", "D"] as const) {
    const M = toSparse(jacobians[name]);
    const k = M.re.subarray(0, M.nonzeros).findIndex((derivative) => !Number.isFinite(derivative));
    if (k < 0) continue;
    const equation =
      name <= "B" ? getEquationName(system, M.rowIndex[k]) : getSignalName(system, "outputs", M.rowIndex[k]);
    const signal = getSignalName(system, name === "A" || name === "C" ? "states" : "inputs", getColumnIndices(M)[k]);
    throw new SsmError(
      "numeric",
      `${equation} has no finite derivative with respect to ${signal} at this point; linearise at another, as trim gives`,
    );
  }
}

/** Whether the states of the linearisation of `system` may differ from its own. */
export const hasOtherLinearStates = (system: NonlinearSystem): boolean =>
  system.isHybrid || system.auxiliaryStates.length > 0;

export function linearize(original: NonlinearSystem, x: Float64Array, u: Float64Array): Linearization {
  const model = original.toEquilibriumForm();
  checkDefined(model, x, u, "at this point");
  const jacobians = model.jacobians(x, u);
  checkFiniteJacobians(model, jacobians);
  const { A, B, C, D, unsupportedReason } = jacobians;
  const drift = computeDrift(model, x, u);
  // The last term allows for the rounding of constants such as sin(π), where x and u are 0.
  if (maxAbs(drift) > 1e-6 * (rowSumNorm(A) * maxAbs(x) + rowSumNorm(B) * maxAbs(u)) + 1e-14 * (1 + rowSumNorm(A))) {
    const k = findMaxAbsIndex(drift);
    emitWarning(
      "not-equilibrium",
      `this point is not at rest; use trim (${getDriftName(model, k)} is ${formatNumber(drift[k], 3)})`,
    );
  }
  const stored = A.kind === "sparse" && A.rows > DENSE_STATES ? removeStoredZeros(A) : toDenseMatrix(A);
  const system = hasOtherLinearStates(model)
    ? linearizeDiagram(model, x, u)
    : new StateSpace({ A: stored, B, C, D, dt: model.dt, names: model.names });
  return { system, y: model.h(x, u), drift, unsupportedReason };
}
