// Loewner reduction, by projection or from samples of the transfer functions (Gosea, "Exact and Inexact Lifting
// Transformations of Nonlinear Dynamical Systems", section 4).
import { multiply, transpose as transposeAny } from "../../algebra/product";
import type { Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { emitWarning, reportProgress } from "../../base/execution-context";
import { formatMode, formatNumber } from "../../base/format";
import { getBlock, getColumnRange, getRowRange, setBlock } from "../../dense/blocks";
import { isFiniteMatrix, scaleColumns, transpose } from "../../dense/entrywise";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { times, transposeTimes } from "../../dense/product";
import { computeEigenvalues } from "../../dense/schur";
import { svd } from "../../dense/svd";
import { toDenseMatrix, type StateMatrix } from "../../systems/state-space";
import { findMaxModulus, multiplyColumn, QuadraticBilinear, type ResolventValue } from "./system";
import * as z from "../../base/complex";

/** Singular values below this, relative to the largest, are rounding. */
const ROUNDING_TOLERANCE = 1e-15;
/** A lifted system has poles at 0, which truncation moves a little to either side. */
const GROWTH = 1e-6;
const MAX_ORDERS_TRIED = 12;

/** The frequencies of λ₁, μ₁, λ₂ and μ₂. */
type FrequencyGroup = readonly [number, number, number, number];

interface OrderRequest {
  readonly order?: number;
  readonly rankTolerance: number;
}

export interface LoewnerModel {
  readonly system: QuadraticBilinear;
  /** Descending, and divided by the first. */
  readonly singularValues: Float64Array;
}

function groupFrequencies(frequencies: readonly number[]): FrequencyGroup[] {
  const w = [...frequencies].sort((a, b) => a - b);
  if (w.length === 0 || w.length % 4 !== 0 || w.some((value, k) => value <= (w[k - 1] ?? 0))) {
    const fault =
      w.length === 0 || w.length % 4 !== 0
        ? `there are ${w.length}`
        : w[0] > 0
          ? "one is repeated"
          : "one is 0 or less";
    const rule = "distinct positive frequencies, a multiple of 4 in number";
    throw new SsmError("argument", `Loewner reduction needs ${rule}, but ${fault}`, "w");
  }
  return Array.from({ length: w.length / 4 }, (_, g) => [w[4 * g], w[4 * g + 1], w[4 * g + 2], w[4 * g + 3]]);
}

/** From the Loewner matrix Y·Σ·Xᵀ, the leading columns of Y·Σ^(−½) and X·Σ^(−½). */
function truncateLoewner(
  loewner: Matrix,
  { order, rankTolerance }: OrderRequest,
  maxStates = Infinity,
): { left: Matrix; right: Matrix; singularValues: Float64Array } {
  if (!isFiniteMatrix(loewner)) throw new SsmError("numeric", "the Loewner matrix overflows; rescale the system");
  const { U, values, V } = svd(loewner);
  if (!(values[0] > 0)) throw new SsmError("numeric", "the response is 0 at these frequencies, so there is no model");
  const singularValues = values.map((value) => value / values[0]);
  const countAbove = (threshold: number): number => singularValues.filter((value) => value > threshold).length;
  const supported = Math.min(countAbove(ROUNDING_TOLERANCE), maxStates);
  if (order !== undefined && order > supported) {
    const hint = supported === maxStates ? "that is all the system has" : "add more or lower the order";
    throw new SsmError("argument", `these frequencies support order ${supported} at most; ${hint}`, "order");
  }
  const kept = order ?? Math.min(countAbove(rankTolerance), supported);
  const weights = values.slice(0, kept).map((value) => 1 / Math.sqrt(value));
  const [left, right] = [U, V].map((vectors) => scaleColumns(getColumnRange(vectors, 0, kept), weights));
  return { left, right, singularValues };
}

/** The pole that grows fastest in the model of this order, whose A is the leading block of a higher order's. */
export function findMostUnstablePole({ linear }: QuadraticBilinear, order = linear.states): Complex | undefined {
  const poles = computeEigenvalues(getBlock(toDenseMatrix(linear.A), 0, order, 0, order));
  const worst = poles.reduce((a, b) => (b.re > a.re ? b : a));
  return worst.re > GROWTH * findMaxModulus(poles) ? worst : undefined;
}

/** Emits a warning if the linear part of a reduced `system` has an unstable pole. */
export function warnIfUnstable(system: QuadraticBilinear): void {
  const pole = findMostUnstablePole(system);
  if (!pole) return;
  const lower = Array.from({ length: Math.min(MAX_ORDERS_TRIED, system.states - 1) }, (_, k) => system.states - 1 - k);
  const order = lower.find((each) => !findMostUnstablePole(system, each));
  const suggestedFix = { title: `Use order ${order}, which is stable`, options: { order: `${order}` } };
  emitWarning(
    "unstable",
    `the reduced model has a pole at ${formatMode(pole)}. Loewner reduction does not preserve stability; try another order`,
    order ? [{ ...suggestedFix, positions: [undefined, "order"] }] : [],
  );
}

export interface LoewnerReduction extends LoewnerModel {
  /** x ≈ V·x̂, and WᵀV = I. */
  readonly V: Matrix;
  readonly W: Matrix;
}

function evaluateResolvent({ resolvent }: QuadraticBilinear, w: number): ResolventValue {
  const resolved = resolvent.at(z.complex(0, w));
  if (resolved) return resolved;
  throw new SsmError("numeric", `the system has a pole at the frequency ${formatNumber(w)} rad/s; move that one`, "w");
}

/** The generalised reachability matrix R, and the transpose of the observability matrix O, both made real. */
function computeLoewnerFactors(system: QuadraticBilinear, groups: readonly FrequencyGroup[]): [R: Matrix, Ot: Matrix] {
  const { Q, N, linear, states, inputs, outputs } = system;
  const width = 2 * (1 + inputs + (Q ? 1 : 0));
  const [R, Ot] = [new Matrix(states, width * groups.length), new Matrix(states, width * groups.length)];
  const transposedN = N.map((each) => transposeAny(each, false) as StateMatrix);
  groups.forEach((group, g) => {
    reportProgress("Loewner reduction", g / groups.length);
    const [lambda1, mu1, lambda2, mu2] = group.map((w) => evaluateResolvent(system, w));
    const [input, output] = [g % inputs, g % outputs];
    const r = lambda1.right(new ComplexMatrix(getColumnRange(linear.B, input, input + 1)));
    const o = mu1.left(new ComplexMatrix(transpose(getRowRange(linear.C, output, output + 1))));
    const driven = [...N.map((each) => multiplyColumn(each, r)), ...(Q ? [Q.times(r, r)] : [])];
    const observed = [...transposedN.map((each) => multiplyColumn(each, o)), ...(Q ? [Q.between(o, r)] : [])];
    const store = (target: Matrix, columns: readonly ComplexMatrix[]): void =>
      columns.flatMap(({ re, im }) => [re, im]).forEach((part, k) => setBlock(target, 0, g * width + k, part));
    store(R, [r, ...driven.map((x) => lambda2.right(x))]);
    store(Ot, [o, ...observed.map((x) => mu2.left(x))]);
  });
  return [R, Ot];
}

/**
 * Projects `system` onto bases built from its resolvent at `frequencies` (rad/s), truncated to the `requested` order.
 *
 * @throws SsmError if `system` has no input or no output, or has a pole at one of the frequencies.
 */
export function reduceByLoewner(
  system: QuadraticBilinear,
  frequencies: readonly number[],
  requested: OrderRequest,
): LoewnerReduction {
  const { Q, N, linear, names } = system;
  if (system.inputs === 0 || system.outputs === 0) {
    throw new SsmError("argument", "Loewner reduction needs a system with an input and an output", "G");
  }
  const [R, Ot] = computeLoewnerFactors(system, groupFrequencies(frequencies));
  const { left, right, singularValues } = truncateLoewner(transposeTimes(Ot, R), requested, system.states);
  const [V, W] = [times(R, right), times(Ot, left)];
  const project = (M: StateMatrix): Matrix => transposeTimes(W, toDenseMatrix(multiply(M, V) as StateMatrix));
  const reduced = new QuadraticBilinear({
    A: project(linear.A),
    Q: Q?.projected(W, V),
    N: N.map(project),
    B: transposeTimes(W, linear.B),
    C: times(linear.C, V),
    names: { inputs: names.inputs, outputs: names.outputs },
  });
  return { system: reduced, singularValues, V, W };
}

/** The frequencies of points on the imaginary axis. */
type Tuple = readonly number[];

/** C·Φ(s₀)·N·Φ(s₁)·…·B */
export type Kernel = (points: readonly z.Complex[]) => z.Complex;

const conjugate = (tuple: Tuple): Tuple => tuple.map((w) => -w);

/** Asks once for a tuple and its conjugate together. */
function memoizeKernel(kernel: Kernel): (tuple: Tuple) => z.Complex {
  const known = new Map<string, z.Complex>();
  const H = (tuple: Tuple): z.Complex => {
    if (tuple[0] < 0) return z.conj(H(conjugate(tuple)));
    const key = tuple.join();
    const value = known.get(key) ?? kernel(tuple.map((w) => z.complex(0, w)));
    known.set(key, value);
    return value;
  };
  return H;
}

/** The matrix of `entry`, with a row and a column for the real and for the imaginary part of each tuple's vector. */
function toRealForm(left: readonly Tuple[], right: readonly Tuple[], entry: (a: Tuple, b: Tuple) => z.Complex): Matrix {
  const result = new Matrix(2 * left.length, 2 * right.length);
  left.forEach((a, i) => {
    reportProgress("Loewner reduction", i / left.length);
    right.forEach((b, j) => {
      const [same, opposite] = [entry(a, b), entry(a, conjugate(b))];
      result.set(2 * i, 2 * j, (same.re + opposite.re) / 2);
      result.set(2 * i, 2 * j + 1, (same.im - opposite.im) / 2);
      result.set(2 * i + 1, 2 * j, (same.im + opposite.im) / 2);
      result.set(2 * i + 1, 2 * j + 1, (opposite.re - same.re) / 2);
    });
  });
  return result;
}

/** Builds a SISO bilinear model of the `requested` order from samples of `kernel` at `frequencies` (rad/s). */
export function fitLoewnerModel(kernel: Kernel, frequencies: readonly number[], requested: OrderRequest): LoewnerModel {
  const groups = groupFrequencies(frequencies);
  const left = groups.flatMap(([, mu1, , mu2]) => [[mu1], [mu1, mu2]]);
  const right = groups.flatMap(([lambda1, , lambda2]) => [[lambda1], [lambda2, lambda1]]);
  const H = memoizeKernel(kernel);
  /** O·f(A)·R, by Φ(α)·Φ(β) = −(Φ(α) − Φ(β))/(α − β), for f(s) = 1 or s. */
  const dividedDifferences = (f: (s: z.Complex) => z.Complex): Matrix =>
    toRealForm(left, right, (a, b) => {
      const [alpha, beta] = [z.complex(0, a[a.length - 1]), z.complex(0, b[0])];
      const [P, S] = [H([...a, ...b.slice(1)]), H([...a.slice(0, -1), ...b])];
      return z.divide(z.subtract(z.multiply(f(alpha), P), z.multiply(f(beta), S)), z.subtract(beta, alpha));
    });
  const parts = (tuples: readonly Tuple[]): number[] => tuples.map(H).flatMap(({ re, im }) => [re, im]);

  const loewner = dividedDifferences(() => z.complex(1));
  const { left: Y, right: X, singularValues } = truncateLoewner(loewner, requested);
  const project = (M: Matrix): Matrix => transposeTimes(Y, times(M, X));
  const system = new QuadraticBilinear({
    A: project(dividedDifferences((s) => s)),
    N: [project(toRealForm(left, right, (a, b) => H([...a, ...b])))],
    B: transposeTimes(Y, Matrix.column(parts(left))),
    C: times(Matrix.row(parts(right)), X),
  });
  return { system, singularValues };
}
