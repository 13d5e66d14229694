// Equilibrium points of a fractional model, reproduction numbers and sensitivity indices.
import * as z from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { formatNumber, formatSize } from "../../base/format";
import { isFiniteMatrix } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { vectorNorm } from "../../dense/norms";
import { computeEigenvalues } from "../../dense/schur";
import { approximateJacobian, withNaNOnError, type VectorFunction } from "../../optimization/finite-differences";
import {
  computeTermSizes,
  type Linearization,
  solveNewton,
  type NewtonStep,
  type ResidualNorm,
} from "../../optimization/newton";
import { warnIfNotConverged, type IterationResult, type StoppingCriteria } from "./iteration";

export interface Equilibrium extends IterationResult {
  readonly x: Float64Array;
  readonly jacobian: Matrix;
}

export const formatState = (x: Float64Array): string =>
  `[${Array.from(x.subarray(0, 6), (entry) => formatNumber(entry)).join("; ")}${x.length > 6 ? "; …" : ""}]`;

/** Whether one more Newton step would still change the Jacobian by a tenth. Near a double root each step halves it. */
function isNearlySingular(
  J: Matrix,
  x: Float64Array,
  value: Float64Array,
  computeJacobian: (x: Float64Array) => Matrix,
): boolean {
  const factors = lu(J);
  if (factors.singular) return true;
  const step = factors.solve(Matrix.column(value)).data;
  const ratios = tryCompute(() =>
    computeEigenvalues(factors.solve(computeJacobian(x.map((entry, i) => entry - step[i])))),
  );
  return !(ratios instanceof SsmError) && ratios.some((ratio) => z.distance(ratio, z.complex(1)) > 0.1);
}

function computeEquilibriumStep(J: Matrix, x: Float64Array, value: Float64Array, hasTol: boolean): NewtonStep {
  const factors = lu(J);
  if (factors.singular) {
    throw new SsmError("numeric", `the Jacobian is singular at ${formatState(x)}; try another guess`, "guess");
  }
  const solve: VectorFunction = (residual) => factors.solve(Matrix.column(residual)).data;
  const step = solve(value);
  // The norm of f hides equations in small units. The relative length of the Newton step does not.
  const measureStep: ResidualNorm = (residual) =>
    vectorNorm(solve(residual).map((entry, i) => entry / (Math.abs(x[i]) + Math.abs(step[i]) || 1)));
  return {
    step,
    meritFunctions: hasTol ? [vectorNorm] : [vectorNorm, measureStep],
    isAtRoundingLevel: vectorNorm(step) <= 64 * Number.EPSILON * vectorNorm(x),
  };
}

/**
 * Solves f(x) = 0 from `guess` with `solveNewton`. Warns if it does not converge, or the Jacobian there is nearly
 * singular.
 * @param exactJacobian Returns `undefined` where finite differences must be used.
 * @throws SsmError if f is not finite at `guess`, or the Jacobian at an iterate is singular or not finite.
 */
export function findEquilibrium(
  f: VectorFunction,
  exactJacobian: (x: Float64Array) => Matrix | undefined,
  guess: readonly number[],
  stopping: Partial<StoppingCriteria> & Pick<StoppingCriteria, "maxIterations">,
): Equilibrium {
  const { tol } = stopping;
  const start = Float64Array.from(guess);
  if (!f(start).every(Number.isFinite))
    throw new SsmError("numeric", `f is not finite at ${formatState(start)}`, "guess");
  let peaks = start.map(Math.abs);
  const computeJacobian = (point: Float64Array): Matrix => {
    const options = { scales: peaks.map((peak) => peak || 1), rejectUnbounded: true };
    const J =
      exactJacobian(point) ?? approximateJacobian(withNaNOnError(f, point.length), point, point.length, options);
    if (isFiniteMatrix(J)) return J;
    throw new SsmError("numeric", `f has no finite derivative at ${formatState(point)}`, "f");
  };
  const linearize = (point: Float64Array, value: Float64Array): Linearization => {
    peaks = point.map((entry, i) => Math.max(peaks[i], Math.abs(entry)));
    const J = computeJacobian(point);
    return {
      getTermSizes: (at) => computeTermSizes(J, at),
      computeStep: () => computeEquilibriumStep(J, point, value, tol !== undefined),
    };
  };
  const { z: x, converged, residuals } = solveNewton({ computeResidual: f, linearize }, start, stopping);
  const run = { converged, iterations: residuals.length - 1, residuals };
  warnIfNotConverged(run, stopping, "no equilibrium was found", "there may be none, or try another guess");
  const jacobian = computeJacobian(x);
  if (converged && tol !== 0 && isNearlySingular(jacobian, x, f(x), computeJacobian)) {
    const problem = "the Jacobian is singular at the equilibrium, or too nearly so for tol";
    emitWarning("ill-conditioned", `${problem}: its eigenvalues do not decide stability`);
  }
  return { ...run, x, jacobian };
}

/** The spectral radius of F·V⁻¹, which is that of V⁻¹·F. */
export function computeReproductionNumber(F: Matrix, V: Matrix): number {
  if (F.rows !== F.cols || V.rows !== F.rows || V.cols !== F.cols) {
    throw new SsmError(
      "shape",
      `F and V must be square and of one size, but are ${formatSize(F)} and ${formatSize(V)}`,
    );
  }
  const factors = lu(V);
  if (factors.singular) throw new SsmError("numeric", "V is singular: some group is never left", "V");
  return computeEigenvalues(factors.solve(F)).reduce((radius, value) => Math.max(radius, z.abs(value)), 0);
}

/** (∂g/∂pᵢ)·pᵢ/g(p). A parameter that is 0 has the index 0. */
export function computeSensitivityIndices(
  g: (p: Float64Array) => number,
  exactGradient: () => Float64Array | undefined,
  point: readonly number[],
): number[] {
  const p = Float64Array.from(point);
  const value = g(p);
  if (value === 0 || !Number.isFinite(value)) {
    throw new SsmError("numeric", `the index is relative to g(p), which is ${formatNumber(value)}`, "g");
  }
  const evaluate = withNaNOnError((at) => Float64Array.of(g(at)), 1);
  const derivatives =
    exactGradient() ?? approximateJacobian(evaluate, p, 1, { scales: p.map(() => 0), rejectUnbounded: true }).data;
  if (!derivatives.every(Number.isFinite)) throw new SsmError("numeric", "g has no finite derivative at p", "g");
  return point.map((entry, i) => (derivatives[i] * entry) / value + 0);
}
