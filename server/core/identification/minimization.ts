// Minimisation of the prediction-error criterion from several starts, with a stable predictor.
import { SsmError, tryCompute } from "../base/errors";
import { formatCount } from "../base/format";
import { getBlock, getColumnViews, vstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { sumOfSquares } from "../dense/norms";
import { times } from "../dense/product";
import { computeTriangularFactor } from "../dense/streaming-qr";
import { approximateJacobian } from "../optimization/finite-differences";
import { solveNonlinearLeastSquares } from "../optimization/least-squares";
import { range } from "../systems/wiring";
import type {
  CriterionValue,
  JacobianFactor,
  ModelStructure,
  PredictionErrorCriterion,
  Predictor,
} from "./prediction-error";
import { isClearlyNoise, MIN_SCREENED_SAMPLES, whitenErrors } from "./residuals";
import { solveEquilibrated } from "./samples";

export const DEFAULT_MAX_ITERATIONS = 200;

export interface IterationOptions {
  readonly maxIterations?: number;
  /** Whether every experiment starts at rest. Otherwise its initial state is estimated. */
  readonly startsAtRest?: boolean;
}

export interface Candidate {
  readonly structure: ModelStructure;
  readonly parameters: Float64Array;
}

export interface Minimum extends Candidate {
  readonly value: CriterionValue;
  readonly converged: boolean;
  readonly iterations: number;
  /** At `parameters`. */
  readonly jacobian: JacobianFactor;
}

/** The search stops when the remaining step is below about √this standard deviations. */
const STATISTICAL_TOLERANCE = 1e-4;
/** During the search a predictor mode may grow by exp(this) over the record, so that steps can follow the boundary. */
const MAX_GROWTH_EXPONENT = 2;
const STABILITY_PENALTY = 1e3;
const STABILITY_MARGIN = 1e-5;
/** Further steps along the stability boundary gain little. */
const MAX_STABILIZING_ITERATIONS = 50;
/** The iterations after which a start that is not ahead of the best minimum is abandoned. */
const SCREENING_ITERATIONS = 6;

/** A start that needs more iterations is not near a well-determined minimum. */
const QUICK_START_ITERATIONS = 6;
/** An iterate is in the basin of a minimum within this relative excess cost, if the quadratic model predicts it. */
const BASIN_COST_EXCESS = 0.02;
const BASIN_MODEL_TOLERANCE = 0.1;
/** Slower convergence shows that the quadratic model is poor, and a nearby iterate may pass on to a better minimum. */
const BASIN_MAX_ITERATIONS = 10;

const getRecordLength = ({ data }: PredictionErrorCriterion): number =>
  data.experiments.reduce((max, { y }) => Math.max(max, y.rows), 20);

const computeRadius = (predictor: Predictor): number => predictor.computeSpectralRadius?.() ?? 0;

function evaluateCandidate(criterion: PredictionErrorCriterion, { structure, parameters }: Candidate): CriterionValue {
  const predictor = structure.createPredictor(parameters);
  if (computeRadius(predictor) > 1 + MAX_GROWTH_EXPONENT / getRecordLength(criterion))
    throw new SsmError("numeric", "the predictor is unstable");
  const value = criterion.evaluate(predictor);
  if (!Number.isFinite(value.cost)) throw new SsmError("numeric", "the simulated output is not finite");
  return value;
}

interface EvaluatedCandidate extends Candidate {
  readonly value: CriterionValue;
}

const isStable = ({ value }: EvaluatedCandidate): boolean => computeRadius(value.predictor) <= 1 + 1e-12;

const isExact = ({ value }: EvaluatedCandidate, outputNorm: number): boolean =>
  Math.sqrt(value.cost) <= 1e-10 * outputNorm;

/** Whether the Gauss–Newton model at `minimum` predicts the cost of `iterate`, so that a descent would end there. */
function isInBasin(minimum: Minimum, iterate: EvaluatedCandidate): boolean {
  if (!minimum.converged || minimum.iterations > BASIN_MAX_ITERATIONS || minimum.structure !== iterate.structure)
    return false;
  const excess = iterate.value.cost - minimum.value.cost;
  if (excess > BASIN_COST_EXCESS * minimum.value.cost) return false;
  const offset = Matrix.column([...iterate.parameters.map((entry, j) => entry - minimum.parameters[j]), 0]);
  const predictedExcess = sumOfSquares(times(minimum.jacobian.factor, offset).data);
  return Math.abs(predictedExcess - excess) <= BASIN_MODEL_TOLERANCE * excess && isStable(minimum);
}

interface DescentOptions {
  /** Whether a spectral radius above 1 adds a steep penalty. */
  readonly isPenalized?: boolean;
  /** Receives the start and each accepted step. */
  readonly onIterate?: (iterate: EvaluatedCandidate) => void;
  /** A descent that enters the basin of one of these returns it. */
  readonly knownMinima?: readonly Minimum[];
}

function descend(
  criterion: PredictionErrorCriterion,
  start: Candidate & { readonly value?: CriterionValue },
  maxIterations: number,
  { isPenalized = false, onIterate, knownMinima = [] }: DescentOptions,
): Minimum {
  const { structure } = start;
  const length = getRecordLength(criterion);
  const computePenalty = (parameters: Float64Array): Float64Array => {
    const excess = (computeRadius(structure.createPredictor(parameters)) - 1) * length + STABILITY_MARGIN;
    return Float64Array.of(STABILITY_PENALTY * criterion.outputNorm * excess);
  };
  let latest = start.value && { parameters: start.parameters, value: start.value };
  const evaluate = (parameters: Float64Array): CriterionValue => {
    if (!latest?.parameters.every((entry, j) => entry === parameters[j]))
      latest = { parameters, value: evaluateCandidate(criterion, { structure, parameters }) };
    return latest.value;
  };
  // The solver's last Jacobian is at the point that it returns.
  let jacobian!: JacobianFactor;
  let reached: Minimum | undefined;
  const { x, converged, iterations } = solveNonlinearLeastSquares(
    {
      // The solver needs only the norm of the residual, as the factor carries its direction.
      computeResidual: (parameters) =>
        Float64Array.of(
          Math.sqrt(evaluate(parameters).cost),
          isPenalized ? Math.max(0, computePenalty(parameters)[0]) : 0,
        ),
      factorJacobian(parameters, [, penalty]) {
        const value = evaluate(parameters);
        onIterate?.({ structure, parameters, value });
        reached = knownMinima.find((minimum) => isInBasin(minimum, { structure, parameters, value }));
        // A zero Jacobian ends the solver's iteration.
        if (reached) return new Matrix(parameters.length + 1, parameters.length + 1);
        jacobian = criterion.factorJacobian(structure, parameters, value);
        const { factor } = jacobian;
        if (penalty === 0) return factor;
        const gradient = approximateJacobian(computePenalty, parameters, 1, {
          scales: structure.getScales(parameters),
        });
        return computeTriangularFactor(getColumnViews(vstack(factor, Matrix.row([...gradient.data, penalty]))));
      },
    },
    start.parameters,
    {
      maxIterations,
      bounds: structure.bounds,
      costTolerance: STATISTICAL_TOLERANCE / criterion.rowCount,
      residualTolerance: 1e-13 * criterion.outputNorm,
    },
  );
  return reached ?? { structure, parameters: x, value: evaluate(x), converged, iterations, jacobian };
}

export interface SearchOptions {
  readonly maxIterations?: number;
  readonly maxStartCount?: number;
  readonly screeningIterations?: number;
  readonly keepsFirstStart?: boolean;
  /** The results of earlier searches with the same criterion. Starts that lead to one are not followed to the end. */
  readonly knownMinima?: readonly Minimum[];
}

/**
 * The best local minimum from `starts`. The start of least cost is followed to convergence. The next ones, up to
 * `maxStartCount`, are followed only if a few iterations bring them ahead. `keepsFirstStart` adds the first to them.
 *
 * @throws SsmError of the first start, if every start fails.
 */
export function minimizePredictionError(
  criterion: PredictionErrorCriterion,
  starts: readonly Candidate[],
  {
    maxIterations = DEFAULT_MAX_ITERATIONS,
    maxStartCount = 4,
    screeningIterations = SCREENING_ITERATIONS,
    keepsFirstStart = false,
    knownMinima: earlierMinima = [],
  }: SearchOptions = {},
): Minimum {
  const errors: SsmError[] = [];
  const tryStart = <T>(compute: () => T): T[] => {
    const result = tryCompute(compute);
    if (result instanceof SsmError) errors.push(result);
    return result instanceof SsmError ? [] : [result];
  };
  let ranked: EvaluatedCandidate[] = [];
  for (const start of starts) {
    ranked.push(...tryStart(() => ({ ...start, value: evaluateCandidate(criterion, start) })));
    ranked = ranked
      .sort((a, b) => a.value.cost - b.value.cost)
      .filter(
        ({ parameters }, rank) => rank < maxStartCount || (keepsFirstStart && parameters === starts[0].parameters),
      );
  }
  let best: Minimum | undefined;
  let bestStable: EvaluatedCandidate | undefined;
  const onIterate = (iterate: EvaluatedCandidate): void => {
    if (iterate.value.cost < (bestStable?.value.cost ?? Infinity) && isStable(iterate)) bestStable = iterate;
  };
  const knownMinima = [...earlierMinima];
  const descentOptions = { onIterate, knownMinima };
  for (const start of ranked) {
    const bestCost = best ? best.value.cost * (1 - 1 / criterion.rowCount) : Infinity;
    if (best && isExact(best, criterion.outputNorm)) break;
    const [minimum] = tryStart(() => {
      const iterationCount = best ? Math.min(screeningIterations, maxIterations) : maxIterations;
      const screened = descend(criterion, start, iterationCount, descentOptions);
      if (screened.converged || screened.value.cost >= bestCost || screened.iterations >= maxIterations)
        return screened;
      const continued = descend(criterion, screened, maxIterations - screened.iterations, descentOptions);
      return knownMinima.includes(continued)
        ? continued
        : { ...continued, iterations: screened.iterations + continued.iterations };
    });
    if (minimum) knownMinima.push(minimum);
    if (minimum && minimum.value.cost < bestCost) best = minimum;
  }
  if (!best) throw errors[0] ?? new SsmError("numeric", "no initial model was found; try a lower order");
  if (isStable(best)) return best;
  const stabilize = (start: EvaluatedCandidate): Minimum =>
    descend(criterion, start, Math.min(maxIterations, MAX_STABILIZING_ITERATIONS), { isPenalized: true });
  const stabilized = stabilize(best);
  // With several modes outside the boundary, the penalty can drive the search far from any minimum.
  const isSuperseded = bestStable && (!isStable(stabilized) || bestStable.value.cost < stabilized.value.cost);
  return { ...(bestStable && isSuperseded ? stabilize(bestStable) : stabilized), converged: best.converged };
}

export interface StartFactories {
  /** Tried first on a record long enough for the residual tests, and discarded unless it converges quickly. */
  readonly createQuickStart?: () => Candidate;
  readonly createFirstStart: () => Candidate;
  readonly createOtherStarts: () => Candidate[];
}

/**
 * The best minimum from the starts, which are created and searched in turn. The search ends at a minimum whose errors
 * are white and independent of the inputs, since no other model can then do better.
 *
 * @param options With `isOutputError`, the errors may also be a second-order autoregression, which no start can model.
 * @throws SsmError if every start fails.
 */
export function minimizeUntilWhite(
  criterion: PredictionErrorCriterion,
  { createQuickStart, createFirstStart, createOtherStarts }: StartFactories,
  options: SearchOptions & { readonly isOutputError: boolean },
): Minimum {
  const { data, firstRow, outputNorm, rowCount } = criterion;
  const isFinal = (minimum: Minimum): boolean => {
    if (isExact(minimum, outputNorm)) return true;
    const errors = range(0, data.outputs).map((i) => minimum.value.runs.map((run) => run.errors[i].subarray(firstRow)));
    return (
      minimum.converged && isClearlyNoise(data, options.isOutputError ? errors.map(whitenErrors) : errors, firstRow)
    );
  };
  const knownMinima: Minimum[] = [];
  const search = (createStarts: () => Candidate[], maxIterations = options.maxIterations): Minimum | SsmError =>
    tryCompute(() => minimizePredictionError(criterion, createStarts(), { ...options, maxIterations, knownMinima }));

  const quickIterations = Math.min(QUICK_START_ITERATIONS, options.maxIterations ?? Infinity);
  const quick =
    createQuickStart && data.sampleCount >= MIN_SCREENED_SAMPLES && search(() => [createQuickStart()], quickIterations);
  if (quick && !(quick instanceof SsmError) && quick.converged) {
    if (isFinal(quick)) return quick;
    knownMinima.push(quick);
  }
  const first = search(() => [createFirstStart()]);
  if (!(first instanceof SsmError) && first !== knownMinima[0]) {
    if (isFinal(first)) return first;
    knownMinima.push(first);
  }
  const other = search(createOtherStarts);
  if (other instanceof SsmError && knownMinima.length === 0) throw other;
  return [...knownMinima, ...(other instanceof SsmError ? [] : [other])].reduce((best, minimum) =>
    minimum.value.cost < best.value.cost * (1 - 1 / rowCount) ? minimum : best,
  );
}

/** `start` with the least-squares values of the parameters at `indices`, in which the errors are linear. */
export function fitLinearParameters(
  criterion: PredictionErrorCriterion,
  start: Candidate,
  indices: readonly number[],
): Candidate {
  const [{ structure }, count] = [start, indices.length];
  if (count === 0) return start;
  const value = evaluateCandidate(criterion, start);
  // The difference is exact for any step, and a long one has no rounding error.
  const { factor } = criterion.factorJacobian({ ...structure, differenceStep: 1 }, start.parameters, value, {
    indices: [...indices],
  });
  const step = solveEquilibrated(getBlock(factor, 0, count, 0, count), getBlock(factor, 0, count, count, count + 1));
  const parameters = start.parameters.slice();
  indices.forEach((j, k) => (parameters[j] -= step.data[k]));
  return { structure, parameters };
}

/** The results of those `attempts` that throw no SsmError. */
export function collectSuccessful<T>(attempts: readonly (() => T)[]): T[] {
  return attempts.map(tryCompute).filter((result): result is T => !(result instanceof SsmError));
}

/** @throws SsmError unless there are more usable samples than unknowns. */
export function checkSampleCount(rowCount: number, unknownCount: number): void {
  if (rowCount > unknownCount) return;
  const problem = `${formatCount(unknownCount, "unknown")} need at least ${unknownCount + 1} usable samples`;
  throw new SsmError("argument", `${problem}, but the data have ${rowCount}; lower the orders or the delay`, "data");
}
