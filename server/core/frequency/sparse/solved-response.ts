// The response of a sparse model by one factorisation for each point.
import { warnIfNearlySingular } from "../../algebra/linear-solve";
import { mapRealAndImaginary } from "../../algebra/numeric";
import { definePointJob, runPointJob, solvedPoints, type DescriptorMatrices } from "../../analysis/large/point-jobs";
import type { Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { reportProgress, runWithHooks } from "../../base/execution-context";
import { addComplex, transpose } from "../../dense/entrywise";
import { toComplex, type ComplexMatrix } from "../../dense/matrix";
import { multiplyComplex } from "../../dense/product";
import { getShiftedSolver } from "../../systems/shifted-solver";
import type { StateSpace } from "../../systems/state-space";

/** C(sE − A)⁻¹B + D by one factorisation, solved from the side with fewer columns. Delays are left out. */
export function evaluateBySolve(system: DescriptorMatrices, point: Complex): ComplexMatrix {
  const { B, C, D } = system;
  const factors = getShiftedSolver(system).at(point);
  // Rounding can move an integrator's pole just off the point. A sweep along the axis is spared the cost of looking.
  if (point.im === 0) warnIfNearlySingular(factors);
  const dynamic =
    B.cols <= C.rows
      ? multiplyComplex(C, factors.solve(B))
      : multiplyComplex(mapRealAndImaginary(factors.solveTransposed(transpose(C)), transpose), B);
  return addComplex(dynamic, toComplex(D));
}

export const RESPONSE_SOLVE_JOB = definePointJob("solving", evaluateBySolve);

/**
 * The delay-free response at each of `points`, with progress reports.
 * @throws SsmError if a point is a pole.
 */
export function evaluateSparseResponse(system: StateSpace, points: readonly Complex[]): ComplexMatrix[] {
  const values: ComplexMatrix[] = [];
  for (const value of runPointJob(RESPONSE_SOLVE_JOB, system, points)) {
    solvedPoints.emit({ core: system, point: points[values.length], value });
    values.push(value);
    if (points.length > 1) reportProgress("Solving at each frequency", values.length / points.length);
  }
  return values;
}

/** As `evaluateSparseResponse`, but `undefined` if a point is within rounding error of a pole. */
export function tryEvaluateSparseResponse(system: StateSpace, points: readonly Complex[]): ComplexMatrix[] | undefined {
  let hasWarning = false;
  const values = runWithHooks({ warn: () => (hasWarning = true) }, () =>
    tryCompute(() => evaluateSparseResponse(system, points)),
  );
  return hasWarning || values instanceof SsmError ? undefined : values;
}
