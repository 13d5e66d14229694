// The result type of every reduction, and its error measures.
import { findNonStablePoles, isStableRealization } from "../analysis/boundary";
import { computeRealizationDcGain } from "../analysis/dc-gain";
import { restoreIoDelays, restoreOriginalForm } from "../analysis/io-delays";
import { getSparseStability } from "../analysis/large/stability";
import { computeRealizationH2Norm } from "../analysis/norms";
import { computePeakGain } from "../analysis/peak-gain";
import { addRealizations, splitStable, subtractRealizations } from "../analysis/split";
import { SsmError, tryCompute } from "../base/errors";
import { suppressWarnings } from "../base/execution-context";
import { lazy } from "../base/memo";
import { isFiniteMatrix, isZeroMatrix, minus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { computeSingularValues } from "../dense/svd";
import { findSparsePeakGain } from "../frequency/peak";
import { getAdaptiveSweep } from "../frequency/sparse/adaptive-sweep";
import { evaluateBySolve } from "../frequency/sparse/solved-response";
import { getDcPoint } from "../systems/factorize";
import { isLargeSparse, isTransferFunction, type LinearSystem } from "../systems/linear-system";
import { computeMinimalRealization } from "../systems/minimal";
import type { Realization } from "../systems/realization";
import { getDelayDecomposition, getExplicitForm, getRealization } from "../systems/realize";
import { StateSpace } from "../systems/state-space";
import { mapEntries, TransferFunction } from "../systems/transfer-function";
import type { MethodResult, ReductionMethod, ReductionProblem } from "./method";

export interface Reduction extends ReductionErrors, Pick<MethodResult, "bound" | "details"> {
  readonly method: string;
  /** With the original's sample time, delays and signal names. */
  readonly system: LinearSystem;
  readonly states: number;
  readonly stable: boolean;
  /** Whether it has more poles that do not decay than the original. */
  readonly lostStability: boolean;
  readonly notes: readonly string[];
  /** What the method returned. */
  readonly result: MethodResult;
  /** Whether the difference is stable, so that every pole which does not decay is one of the original's. */
  hasStableError(): boolean;
  /** Whether `error` is the true peak, not that of a sweep. */
  readonly isErrorExact: boolean;
}

/** Each is computed when first read. */
interface ReductionErrors {
  /** G − R, without the unstable part that both share. A sparse G is stood in for by the interpolant of its sweep. */
  difference(): Realization;
  /** The peak gain of the difference. */
  error(): number;
  h2Error(): number;
  dcError(): number;
}

const countNonStablePoles = (system: Realization): number => findNonStablePoles(system).length;

/** A sparse model that is known not to be stable may have any number of such poles. */
const countKnownNonStablePoles = (system: StateSpace): number =>
  getSparseStability(system).poles.length > 0 ? Infinity : 0;

export function measureReduction(
  original: LinearSystem,
  problem: ReductionProblem,
  method: ReductionMethod,
  result: MethodResult,
): Reduction {
  const { model, bound, details, notes = [] } = result;
  const reduced = getRealization("kind" in model ? model : new StateSpace(model));
  const swept = method.sparse && !result.difference ? problem.sparse : undefined;
  const errors = swept
    ? computeSweptErrors(swept, reduced)
    : computeExactErrors(lazy(() => result.difference ?? subtractWithoutSharedPart(problem.realization, reduced)));
  const stable = countNonStablePoles(reduced) === 0;
  // A method that supplies the difference has kept the unstable part, whatever rounding has done to its poles.
  const lostStability = result.difference
    ? !stable && countNonStablePoles(result.difference) > 0
    : !stable &&
      countNonStablePoles(reduced) >
        (swept ? countKnownNonStablePoles(swept) : countNonStablePoles(problem.realization));
  return {
    ...errors,
    method: result.method ?? method.name,
    system: restoreMetadata(original, model),
    states: reduced.A.rows,
    stable,
    lostStability,
    bound,
    details,
    notes,
    result,
    hasStableError: () => (swept ? !lostStability : countNonStablePoles(errors.difference()) === 0),
    isErrorExact: !swept && !isLargeSparse(problem.system),
    error() {
      const gain = errors.error();
      // A symmetric system meets its bound exactly, and rounding must not put it on the wrong side.
      return bound !== undefined && gain > bound && gain <= bound * (1 + 1e-7) ? bound : gain;
    },
  };
}

function computeExactErrors(difference: () => Realization): ReductionErrors {
  return {
    difference,
    error: lazy(() => computePeakGain(difference()).gain),
    h2Error: lazy(() => computeRealizationH2Norm(difference())),
    dcError: lazy(() => {
      const gain = computeRealizationDcGain(difference());
      return isZeroMatrix(gain) ? 0 : gain.data.every(Number.isFinite) ? computeSingularValues(gain)[0] : Infinity;
    }),
  };
}

export function subtractWithoutSharedPart(full: Realization, reduced: Realization): Realization {
  const [first, second] = [splitStable(full), splitStable(reduced)];
  const unshared = computeMinimalRealization(subtractRealizations(first.unstable, second.unstable), 1e-8);
  return addRealizations(subtractRealizations(first.stable, second.stable), unshared);
}

/** Puts the delays and names back. A polynomial method's result keeps its coefficients. */
function restoreMetadata(original: LinearSystem, model: Realization | LinearSystem): LinearSystem {
  if (isTransferFunction(model)) {
    const { times, input, output } = getDelayDecomposition(original);
    const entries = mapEntries(model.entries, (entry, i, j) => ({
      ...entry,
      delay: times.length > 0 ? 0 : output[i] + input[j],
    }));
    return new TransferFunction(entries, original.dt, original.names);
  }
  return "kind" in model
    ? restoreIoDelays(original, getExplicitForm(model), model.names.states)
    : restoreOriginalForm(original, model);
}

// How a reduction of a sparse model is measured without making that model dense.

function computeSweptErrors(full: StateSpace, reduced: Realization): ReductionErrors {
  const difference = lazy(() => subtractRealizations(getAdaptiveSweep(full).interpolant, reduced));
  return {
    difference,
    error: lazy(() => findSparsePeakGain(full, reduced).gain),
    h2Error: lazy(() => {
      const { interpolant, proper } = getAdaptiveSweep(full);
      if (!proper || !isStableRealization(reduced)) return Infinity;
      const error = subtractRealizations(splitStable(interpolant).stable, reduced);
      // A feedthrough that a singular E hides is known only to rounding.
      const cancelled = frobeniusNorm(error.D) <= 1e-9 * frobeniusNorm(reduced.D);
      return computeRealizationH2Norm(cancelled ? { ...error, D: new Matrix(error.D.rows, error.D.cols) } : error);
    }),
    dcError: lazy(() => {
      const gain = suppressWarnings(() => tryCompute(() => evaluateBySolve(full, getDcPoint(full.dt)).re));
      const gap = gain instanceof SsmError ? undefined : minus(gain, computeRealizationDcGain(reduced));
      return gap && isFiniteMatrix(gap) ? (computeSingularValues(gap)[0] ?? 0) : Infinity;
    }),
  };
}
