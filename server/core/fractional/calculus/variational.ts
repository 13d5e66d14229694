// The curve that minimises ∫ L(t, x, x(t − delay), left derivative, right derivative) dt, by Ritz's method: x is a
// Chebyshev series in ψ(t) whose end conditions are built into its basis.
import { SsmError, tryCompute } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { plus } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { vectorNorm } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { gaussLegendre } from "../../dense/quadrature";
import { approximateGradientAndHessian, findCharacteristicScale } from "../../optimization/finite-differences";
import { evaluateChebyshev } from "../../polynomial/chebyshev-series";
import { createUniformTimes } from "../equations/grid";
import { warnIfNotConverged, type IterationResult, type StoppingCriteria } from "../equations/iteration";
import { checkIncreasing, type CaputoOperator, type RealFunction } from "./caputo";
import { minimizeSmooth, type SmoothFunction } from "./constrained-newton";

/** A function of t and of [x, xd, left, right]. */
export type Integrand = (t: number, values: Float64Array) => number;

export interface VariationalProblem {
  readonly L: Integrand;
  readonly a: number;
  readonly b: number;
  readonly start?: number;
  readonly finish?: number;
  readonly operator: CaputoOperator;
  readonly kernel?: RealFunction;
  readonly delay: number;
  readonly history?: RealFunction;
  readonly constraint?: Integrand;
  readonly level: number;
  readonly degree: number;
}

const ARGUMENTS = 4;
const DISPLAYED_STEP_COUNT = 100;

/** A point of the quadrature, at which the four arguments are offset + map·c. */
interface Node {
  readonly t: number;
  readonly weight: number;
  readonly offset: Matrix;
  readonly map: Matrix;
}

/** xd has a kink where the history ends. On each piece t runs as u²·(3 − 2u), which softens the powers at its ends. */
function createQuadrature({ a, b, delay, degree }: VariationalProblem): Pick<Node, "t" | "weight">[] {
  const ends = delay > 0 && a + delay < b ? [a, a + delay, b] : [a, b];
  const rule = gaussLegendre(Math.max(24, 3 * degree));
  return ends.slice(1).flatMap((to, k) =>
    rule.map(({ node: u, weight }) => ({
      t: ends[k] + (to - ends[k]) * u * u * (3 - 2 * u),
      weight: (to - ends[k]) * weight * 6 * u * (1 - u),
    })),
  );
}

/** A series that meets the end conditions, then those that are 0 at the fixed ends. */
function createBasis({ start, finish, degree }: VariationalProblem): number[][] {
  const bothFixed = start !== undefined && finish !== undefined;
  const fixed = Number(start !== undefined) + Number(finish !== undefined);
  const free = Array.from({ length: degree + 1 - fixed }, (_, index) => {
    const k = index + fixed;
    const series = [...new Array<number>(k).fill(0), 1];
    if (fixed > 0) series[bothFixed ? k % 2 : 0] = bothFixed || start === undefined ? -1 : -((-1) ** k);
    return series;
  });
  return [bothFixed ? [(start + finish) / 2, (finish - start) / 2] : [start ?? finish ?? 0], ...free];
}

/** NaN where the function has no real value. */
function computeOrNaN(compute: () => number): number {
  const value = tryCompute(compute);
  if (value instanceof SsmError && value.code !== "numeric") throw value;
  return value instanceof SsmError ? NaN : value;
}

/** ∫ L dt − level, as a function of the coefficients. */
function createFunctional(L: Integrand, nodes: readonly Node[], level: number, parameter: string): SmoothFunction {
  const getArguments = ({ offset, map }: Node, c: Matrix): Float64Array => plus(offset, times(map, c)).data;
  const integral = (c: Matrix): number =>
    nodes.reduce((sum, node) => sum + node.weight * L(node.t, getArguments(node, c)), -level);
  return {
    value(c) {
      throwIfCancelled();
      return computeOrNaN(() => integral(c));
    },
    differentiate(c) {
      const [gradient, hessian] = [new Matrix(c.rows, 1), new Matrix(c.rows, c.rows)];
      let size = Math.abs(level);
      for (const node of nodes) {
        const { t, weight, map } = node;
        const point = getArguments(node, c);
        const value = weight * L(t, point);
        const local = approximateGradientAndHessian((at) => computeOrNaN(() => weight * L(t, at)), point, value);
        transposeTimes(map, local.gradient).data.forEach((entry, k) => (gradient.data[k] += entry));
        transposeTimes(map, times(local.hessian, map)).data.forEach((entry, k) => (hessian.data[k] += entry));
        size += Math.abs(value);
      }
      if (hessian.data.every(Number.isFinite)) return { gradient, hessian, size };
      throw new SsmError(
        "numeric",
        `${parameter} has no finite derivative on the curve that the search reached`,
        parameter,
      );
    },
  };
}

/**
 * The magnitude of x: the size of a change of the first coefficients at which the cost is no longer linear, or at which
 * the constraint changes by a tenth of its level.
 */
function estimateCurveScale(
  cost: SmoothFunction,
  constraint: SmoothFunction | undefined,
  unknownCount: number,
  level: number,
): number | undefined {
  const origin = new Matrix(unknownCount, 1);
  const subject = constraint && level !== 0 ? constraint : cost;
  const center = subject.value(origin);
  const indices = [0, 1].slice(0, unknownCount);
  const isSignificant = (scale: number): boolean => {
    const changes = indices.map((index) =>
      [scale, -scale].map((entry) => subject.value(Matrix.column(origin.data.with(index, entry))) - center),
    );
    const even = Math.max(0, ...changes.map(([above, below]) => Math.abs(above + below)));
    const odd = Math.max(0, ...changes.map(([above, below]) => Math.abs(above - below)));
    if (subject === constraint) return !(Math.max(even, odd) < 0.2 * Math.abs(level));
    return even !== 0 && !(even < 0.1 * Math.max(Math.abs(center), odd));
  };
  const scale = findCharacteristicScale(isSignificant);
  // Rounding flattens a cost that is 0 at the origin, which must not be mistaken for its scale.
  const isFlatBelow =
    scale !== undefined &&
    center === 0 &&
    indices.every((index) => subject.value(Matrix.column(origin.data.with(index, scale / 10))) === 0);
  return isFlatBelow ? undefined : scale;
}

function checkProblem({ a, b, delay, history, kernel = (t) => t }: VariationalProblem): void {
  if (!(b > a))
    throw new SsmError(
      "argument",
      `b must be greater than a, but a = ${formatNumber(a)} and b = ${formatNumber(b)}`,
      "b",
    );
  if (delay > 0 && !history) throw new SsmError("argument", "delay needs history, which gives x before a", "delay");
  checkIncreasing(kernel, a, b);
}

/**
 * Returns the minimum and the curve at 101 times, with a warning if it does not converge.
 * @throws SsmError if the interval is empty, the constraint is infeasible, or the cost has no minimum.
 */
export function minimizeFunctional(
  problem: VariationalProblem,
  stopping: StoppingCriteria,
): IterationResult & { cost: number; t: number[]; x: number[] } {
  const { a, b, delay, history, operator, kernel = (t) => t } = problem;
  checkProblem(problem);
  const [low, unit] = [kernel(a), (kernel(b) - kernel(a)) / 2];
  const toChebyshevVariable = (t: number): number => (kernel(t) - low) / unit - 1;
  const [points, functions] = [createQuadrature(problem), createBasis(problem)];
  const positions = points.map(({ t }) => ({
    now: toChebyshevVariable(t),
    before: t - delay < a ? undefined : toChebyshevVariable(t - delay),
  }));
  const tabulate = (series: number[]): number[][] => {
    throwIfCancelled();
    const derivative = operator.differentiateSeries(series, unit);
    return positions.map(({ now, before }) => [
      evaluateChebyshev(series, now),
      before === undefined ? 0 : evaluateChebyshev(series, before),
      derivative(-1, now + 1),
      derivative(1, now - 1),
    ]);
  };
  // The derivatives are measured against those of a ramp from 0 to 1, which removes the unit of time. The ramp is
  // slightly curved, so that none of its derivatives is 0.
  const ramp = Array.from({ length: problem.degree + 1 }, (_, k) => (k === 0 ? 0 : 5 * 0.1 ** k));
  const rampDerivativeNorm =
    vectorNorm(tabulate(ramp).map((row, k) => row[2] * Math.sqrt(points[k].weight / (b - a)))) || 1;
  const argumentUnits = [1, 1, rampDerivativeNorm, rampDerivativeNorm];
  const tables = functions.map((series) =>
    tabulate(series).map((row) => row.map((value, i) => value / argumentUnits[i])),
  );
  // High degrees have far larger derivatives, so each function is scaled to the same effect.
  const sizes = tables.map((table) =>
    vectorNorm(table.map((row, k) => vectorNorm(row) * Math.sqrt(points[k].weight / (b - a)))),
  );
  const nodes = points.map(({ t, weight }, k): Node => {
    const offset = Matrix.column(tables[0][k]);
    if (history && positions[k].before === undefined) offset.data[1] = history(t - delay);
    return {
      t,
      weight,
      offset,
      map: Matrix.build(ARGUMENTS, functions.length - 1, (i, j) => tables[j + 1][k][i] / sizes[j + 1]),
    };
  });
  /** The cost and the constraint, with x and the coefficients as multiples of `scale`. */
  const normalize = (scale: number): [SmoothFunction, SmoothFunction | undefined] => {
    const scaledNodes = nodes.map((node) => ({ ...node, offset: node.offset.map((value) => value / scale) }));
    const denormalize =
      (L: Integrand): Integrand =>
      (t, values) =>
        L(
          t,
          values.map((value, i) => value * scale * argumentUnits[i]),
        );
    return [
      createFunctional(denormalize(problem.L), scaledNodes, 0, "L"),
      problem.constraint && createFunctional(denormalize(problem.constraint), scaledNodes, problem.level, "constraint"),
    ];
  };
  const unknownCount = functions.length - 1;
  const endScale = Math.max(Math.abs(problem.start ?? 0), Math.abs(problem.finish ?? 0));
  const scale = estimateCurveScale(...normalize(1), unknownCount, problem.level) ?? (endScale || 1);
  const [cost, constraint] = normalize(scale);
  const { c, ...run } = minimizeSmooth(cost, constraint, unknownCount, stopping);
  warnIfNotConverged(run, stopping, "the minimum was not reached", "L may not be smooth, or try a lower degree");
  const t = createUniformTimes(a, b, DISPLAYED_STEP_COUNT);
  const weights = functions.map((_, j) => (j === 0 ? 1 : (scale * c.data[j - 1]) / sizes[j]));
  const curve = (x: number): number =>
    functions.reduce((sum, series, j) => sum + weights[j] * evaluateChebyshev(series, x), 0);
  return { ...run, cost: cost.value(c), t, x: t.map(toChebyshevVariable).map(curve) };
}
