// The quasi-Newton method of Broyden, Fletcher, Goldfarb and Shanno, projected on a box. The length scale and the
// curvature of each coordinate are measured, so that no unit has to be assumed.
import { SsmError } from "../../base/errors";
import { reportProgress } from "../../base/execution-context";
import { formatCount, formatNumber } from "../../base/format";
import { selectColumns, selectRows } from "../../dense/blocks";
import { cholesky } from "../../dense/cholesky";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { times } from "../../dense/product";
import { solveTriangular } from "../../dense/triangular";
import { approximateJacobian, type VectorFunction } from "../finite-differences";
import { backtrack } from "../newton";
import {
  clipToBox,
  Objective,
  selectBest,
  type Box,
  type Candidate,
  type CostFunction,
  type DecisionVector,
  type ExactGradient,
  type Minimum,
} from "./search";

interface AxisProbe {
  /** The distance over which the cost varies; at least |x| unless the box is narrower. */
  readonly length: number;
  /** The second derivative, or 0 where rounding hides it. */
  readonly curvature: number;
  /** The point of least cost among those sampled. */
  readonly best: Candidate;
}

const RELATIVE_STEP = 1e-4;
const [RESIZE_FACTOR, MAX_RESIZES] = [100, 12];
/** Relative to the cost: the least second difference, and the least first difference, that are well above rounding. */
const [MIN_SECOND_DIFFERENCE, MIN_FIRST_DIFFERENCE] = [1e-10, 1e-6];

/** The first guess of `AxisProbe.length`. */
function getNominalLength(x: number, width: number): number {
  return Math.min(Math.abs(x), width) || (width > 0 && width < Infinity ? width : 1);
}

function probeAxis(objective: Objective, center: Candidate, axis: number, box: Box): AxisProbe {
  const [x, width] = [center.point[axis], box.upper[axis] - box.lower[axis]];
  const costSize = Math.abs(center.cost);
  const sampleAt = (offset: number): Candidate | undefined => {
    if (!(x + offset >= box.lower[axis] && x + offset <= box.upper[axis])) return undefined;
    const sample = objective.evaluate(clipToBox(center.point.with(axis, x + offset), box));
    return Number.isFinite(sample.cost) ? sample : undefined;
  };
  /** Central differences, or one-sided ones beside a bound or an infinite cost. */
  const measureAtLength = (length: number): (AxisProbe & { isResolved: boolean; isLocal: boolean }) | undefined => {
    const step = RELATIVE_STEP * length;
    const [below, above] = [sampleAt(-step), sampleAt(step)];
    const stencil = below
      ? above
        ? [below, center, above]
        : [sampleAt(-2 * step), below, center]
      : [center, above, above && sampleAt(2 * step)];
    const [first, middle, last] = stencil;
    if (!first || !middle || !last) return undefined;
    const second = first.cost - 2 * middle.cost + last.cost;
    const isCurved = Math.abs(second) > MIN_SECOND_DIFFERENCE * Math.max(costSize, Math.abs(last.cost));
    return {
      length,
      curvature: isCurved ? second / step / step : 0,
      best: selectBest([center, first, middle, last]),
      isResolved: isCurved || Math.abs(last.cost - first.cost) > MIN_FIRST_DIFFERENCE * costSize,
      isLocal: x !== 0 || costSize === 0 || Math.abs(second) <= 1e-4 * costSize,
    };
  };
  let length = getNominalLength(x, width);
  const defaultProbe = { length, curvature: 0, best: center };
  if (width === 0) return defaultProbe;
  let probe = measureAtLength(length);
  const isTooLong = !probe?.isLocal;
  for (let count = 0; count < MAX_RESIZES && !(probe && (isTooLong ? probe.isLocal : probe.isResolved)); count++) {
    length = isTooLong ? length / RESIZE_FACTOR : length * RESIZE_FACTOR;
    const resized = measureAtLength(length);
    if (probe && (isTooLong ? !resized?.isResolved : !resized)) break;
    probe = resized;
  }
  return probe?.isResolved ? probe : { ...defaultProbe, best: probe?.best ?? center };
}

// The quasi-Newton method of Broyden, Fletcher, Goldfarb and Shanno, projected on a box.

export interface BfgsOptions {
  readonly gradient?: ExactGradient;
  /** On the step, relative to each coordinate. With 0 there is no warning. */
  readonly tol?: number;
  /** Also stops at a gradient this small. Only for a cost and coordinates that are already normalized. */
  readonly gradientTolerance?: number;
  readonly maxIterations?: number;
  /** Makes it a single descent from this Hessian, with no probes. Only for coordinates that are already normalized. */
  readonly initialHessian?: Matrix;
}

export interface LocalMinimum extends Minimum {
  readonly gradient: DecisionVector;
  readonly hessian: Matrix;
}

interface Iterate extends Candidate {
  readonly gradient: DecisionVector;
}

const SUFFICIENT_DECREASE = 1e-4;
const CURVATURE_CONDITION = 0.9;
/** Consecutive negligible steps that end a descent. After fewer, B may not yet have seen the direction of least curvature. */
const NEGLIGIBLE_STEP_COUNT = 3;
/** The relative change of a cost that is taken for rounding error. */
const COST_ROUNDING = 4 * Number.EPSILON;
const MAX_DOUBLINGS = 30;

const dot = (a: ArrayLike<number>, b: DecisionVector): number => b.reduce((sum, entry, k) => sum + a[k] * entry, 0);
const minus = (a: DecisionVector, b: DecisionVector): number[] => a.map((entry, k) => entry - b[k]);

/**
 * Minimizes `cost` in `box` from `x0`. Each descent starts from the measured curvature along each axis, and ends when
 * its steps are negligible. The axes are then probed again, to accept the point or to restart. No step and no test
 * depends on the units of x or of the cost.
 * @returns The last iterate; its `warning` is not emitted.
 * @throws SsmError if the cost is not finite at `x0`.
 */
export function bfgs(cost: CostFunction, x0: DecisionVector, box: Box, options: BfgsOptions = {}): LocalMinimum {
  const { tol = 1e-6, maxIterations = 200, gradientTolerance = -1, initialHessian } = options;
  const objective = new Objective(cost);
  const first = objective.evaluate(clipToBox(x0, box));
  if (!Number.isFinite(first.cost))
    throw new SsmError("numeric", "the cost is not finite at x0; start elsewhere", "x0");
  let lengths = first.point.map((value, k) => getInitialLength(value, k, box, options));
  const withGradient = (at: Candidate): Iterate => ({
    ...at,
    gradient: options.gradient?.(at.point) ?? approximateGradient(objective, at, box, lengths),
  });
  let x = withGradient(first);
  let B = initialHessian ?? Matrix.identity(x0.length);
  let peaks = x.point.map(Math.abs);
  const costs: number[] = [];
  const getGradientNorm = (): number => maxAbs(findFreeCoordinates(x, box).map((k) => x.gradient[k]));
  const isGradientSmall = (): boolean => getGradientNorm() <= gradientTolerance;
  const canContinue = (): boolean => costs.length < maxIterations && !isGradientSmall();

  /** @returns Whether any step was more than negligible. */
  const descend = (): boolean => {
    let hasMoved = false;
    for (let count = 0, negligibleCount = 0; negligibleCount < NEGLIGIBLE_STEP_COUNT && canContinue(); count++) {
      reportProgress("Descending", costs.length / maxIterations);
      const d = computeSearchDirection(x, B, box);
      if (!d) break;
      const firstLength = count > 0 ? 1 : Math.min(1, 0.5 / maxAbs(d.map((entry, k) => entry / lengths[k])));
      const next = lineSearch(x, d, firstLength, { objective, box, withGradient });
      if (!next) break;
      const step = minus(next.point, x.point);
      const isNegligible =
        x.cost - next.cost <= COST_ROUNDING * Math.abs(x.cost) ||
        step.every((entry, k) => Math.abs(entry) <= tol * Math.abs(next.point[k]));
      negligibleCount = isNegligible ? negligibleCount + 1 : 0;
      hasMoved ||= !isNegligible;
      B = updateHessian(B, step, minus(next.gradient, x.gradient));
      peaks = peaks.map((peak, k) => Math.max(peak, Math.abs(next.point[k])));
      x = roundToZero(next, peaks, tol, { objective, box, withGradient });
      costs.push(x.cost);
    }
    return hasMoved;
  };

  let [converged, isStalled] = [false, false];
  if (initialHessian) descend();
  for (let descentCount = 0, hasMoved = true; !initialHessian && !isGradientSmall(); descentCount++) {
    const probes = x.point.map((_, axis) => probeAxis(objective, x, axis, box));
    const isRescaled = probes.some(({ length }, k) => length !== lengths[k]);
    lengths = probes.map(({ length }) => length);
    if (isRescaled) x = withGradient(x);
    const best = selectBest(probes.map((probe) => probe.best));
    const isStationary = isStationaryPoint(x, probes, box, tol, !hasMoved);
    // A stationary point with a lower neighbor is a saddle or a maximum.
    const isSaddle = isStationary && hasMoved && best.cost < x.cost - 1e-11 * Math.abs(x.cost);
    converged = isStationary && !isSaddle && (descentCount > 0 || getGradientNorm() === 0 || maxIterations === 0);
    isStalled = !converged && !hasMoved;
    if (converged && descentCount === 0) B = estimateDiagonalHessian(x, probes);
    if (converged || isStalled || !canContinue()) break;
    if (isSaddle) costs.push((x = withGradient(best)).cost);
    B = estimateDiagonalHessian(x, probes);
    hasMoved = descend();
  }
  converged ||= isGradientSmall();
  const warning = isStalled
    ? describeNoDescent(getGradientNorm())
    : describeIterationLimit(x.cost, getGradientNorm(), maxIterations);
  const isSilent = converged || tol === 0 || maxIterations === 0;
  const counts = { iterations: costs.length, evaluations: objective.evaluations };
  return { ...x, ...counts, hessian: B, converged, costs, warning: isSilent ? undefined : warning };
}

/** Normalized coordinates have the length scale 2, which limits the first step to 1. */
const getInitialLength = (value: number, axis: number, box: Box, { initialHessian }: BfgsOptions): number =>
  initialHessian ? 2 : getNominalLength(value, box.upper[axis] - box.lower[axis]);

function approximateGradient(objective: Objective, at: Candidate, bounds: Box, scales: DecisionVector): DecisionVector {
  const evaluate: VectorFunction = (x) => Float64Array.of(objective.evaluate([...x]).cost);
  const options = { scales, bounds, value: Float64Array.of(at.cost) };
  return [...approximateJacobian(evaluate, Float64Array.from(at.point), 1, options).data];
}

/** No relative test is ever met on the way to 0, so a coordinate within `tol` of 0 relative to its peak is tried there. */
function roundToZero(
  at: Iterate,
  peaks: DecisionVector,
  tol: number,
  { objective, box, withGradient }: SearchContext,
): Iterate {
  const rounded = at.point.map((value, k) => (Math.abs(value) <= tol * peaks[k] ? 0 : value));
  const point = clipToBox(rounded, box);
  const trial = point.some((value, k) => value !== at.point[k]) && objective.evaluate(point);
  return trial && Number.isFinite(trial.cost) && trial.cost <= at.cost ? withGradient(trial) : at;
}

/** Along an axis with no measurable curvature, the entry makes the step one length scale. */
function estimateDiagonalHessian({ cost, gradient }: Iterate, probes: readonly AxisProbe[]): Matrix {
  return Matrix.diagonal(
    probes.map(
      ({ curvature, length }, k) =>
        Math.abs(curvature) || Math.abs(gradient[k]) / length || (Math.abs(cost) || 1) / length ** 2,
    ),
  );
}

/**
 * Whether the Newton step along each free axis is within `tol` of the coordinate, or gains only rounding error.
 * @param hasStalled A restart has gained nothing. The gain is then compared with the cost's variation over all of x.
 */
function isStationaryPoint(
  x: Iterate,
  probes: readonly AxisProbe[],
  box: Box,
  tol: number,
  hasStalled: boolean,
): boolean {
  const variation = probes.reduce((sum, { curvature }, k) => sum + Math.abs(curvature) * x.point[k] ** 2, 0);
  const negligibleGain =
    COST_ROUNDING * Math.abs(x.cost) + (hasStalled ? tol ** 2 * (Math.abs(x.cost) + variation) : 0);
  return findFreeCoordinates(x, box).every((k) => {
    const [derivative, { curvature, length }] = [Math.abs(x.gradient[k]), probes[k]];
    const step = curvature === 0 ? length : derivative / Math.abs(curvature);
    return step <= tol * Math.abs(x.point[k]) || derivative * step <= negligibleGain;
  });
}

/** All but those on a bound with the descent pointing outward. */
function findFreeCoordinates({ point, gradient }: Iterate, { lower, upper }: Box): number[] {
  const isActiveBound = (k: number): boolean =>
    (point[k] <= lower[k] && gradient[k] > 0) || (point[k] >= upper[k] && gradient[k] < 0);
  return [...point.keys()].filter((k) => !isActiveBound(k));
}

/** B·d = −g on the free coordinates. There is none if g is not finite, or B is not positive definite. */
function computeSearchDirection(x: Iterate, B: Matrix, box: Box): DecisionVector | undefined {
  const free = findFreeCoordinates(x, box);
  const descent = Matrix.column(free.map((k) => -x.gradient[k]));
  if (free.length === 0 || !descent.data.every(Number.isFinite)) return undefined;
  const R = B.data.every(Number.isFinite) && cholesky(selectColumns(selectRows(B, free), free));
  if (!R) return undefined;
  const step = solveTriangular(R, solveTriangular(R, descent, { upper: true, transposed: true }), { upper: true });
  const d = x.point.map(() => 0);
  free.forEach((k, index) => (d[k] = step.data[index]));
  return d;
}

interface SearchContext {
  readonly objective: Objective;
  readonly box: Box;
  withGradient(at: Candidate): Iterate;
}

/** Halves the step until Armijo's condition holds. A first step that ends on a slope nearly as steep is doubled. */
function lineSearch(
  x: Iterate,
  d: DecisionVector,
  first: number,
  { objective, box, withGradient }: SearchContext,
): Iterate | undefined {
  const predictChange = (z: DecisionVector, gradient = x.gradient): number => dot(gradient, minus(z, x.point));
  const tryStep = (alpha: number): Candidate | undefined => {
    const z = clipToBox(
      x.point.map((entry, k) => entry + alpha * d[k]),
      box,
    );
    const trial = predictChange(z) < 0 && z.every(Number.isFinite) ? objective.evaluate(z) : undefined;
    const isLower = trial && trial.cost > -Infinity && trial.cost <= x.cost + SUFFICIENT_DECREASE * predictChange(z);
    return isLower ? trial : undefined;
  };
  const accepted = backtrack((damping) => {
    const trial = tryStep(first * damping);
    return trial && { trial, damping };
  });
  if (!accepted) return undefined;
  let z = withGradient(accepted.trial);
  if (accepted.damping < 1) return z;
  for (let doublings = 1; doublings <= MAX_DOUBLINGS; doublings++) {
    const longer =
      predictChange(z.point, z.gradient) < CURVATURE_CONDITION * predictChange(z.point) &&
      tryStep(first * 2 ** doublings);
    if (!longer || longer.cost >= z.cost) break;
    z = withGradient(longer);
  }
  return z;
}

/** B + y·yᵀ/(sᵀy) − Bs·(Bs)ᵀ/(sᵀBs), unless the step s and the change y of the gradient show no curvature. */
function updateHessian(B: Matrix, s: DecisionVector, y: DecisionVector): Matrix {
  const curvature = dot(s, y);
  if (!(curvature > 1e-10 * dot(s.map(Math.abs), y.map(Math.abs)))) return B;
  const Bs = times(B, Matrix.column(s)).data;
  const sBs = dot(Bs, s);
  return Matrix.build(s.length, s.length, (i, j) => B.get(i, j) + y[i] * (y[j] / curvature) - Bs[i] * (Bs[j] / sBs));
}

function describeNoDescent(derivative: number): Minimum["warning"] {
  const causes = "the cost may be noisy or not smooth, or the gradient wrong";
  return { message: `no further descent, gradient ${formatNumber(derivative, 2)}; ${causes}` };
}

function describeIterationLimit(cost: number, derivative: number, iterations: number): Minimum["warning"] {
  const state = `the cost is ${formatNumber(cost)} and the gradient ${formatNumber(derivative, 2)}`;
  const suggestedLimit = Math.max(200, 5 * iterations);
  return {
    message: `bfgs has not converged after ${formatCount(iterations, "iteration")}; ${state}; raise max_iter or tol`,
    suggestedFixes: [{ title: `Allow ${suggestedLimit} iterations`, options: { max_iter: String(suggestedLimit) } }],
  };
}
