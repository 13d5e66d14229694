// Bilinear and quadratic-bilinear systems, their resolvent Φ(s) = (sI − A)⁻¹ and their generalised transfer functions
// (Gosea, "Exact and Inexact Lifting Transformations of Nonlinear Dynamical Systems", section 3).
import { leftDivide } from "../../algebra/arithmetic";
import { isFiniteNumeric } from "../../algebra/numeric";
import { multiply } from "../../algebra/product";
import { computePoles } from "../../analysis/poles";
import { SsmError } from "../../base/errors";
import { formatComplex, formatCount, formatSize } from "../../base/format";
import { lazy } from "../../base/memo";
import { getColumnRange, getRowRange } from "../../dense/blocks";
import { ComplexMatrix, Matrix, toComplex, type Dense } from "../../dense/matrix";
import { multiplyComplex, times } from "../../dense/product";
import { sparseTimes } from "../../sparse/product";
import { toSparse, type SparseMatrix } from "../../sparse/sparse-matrix";
import { isLargeSparse } from "../../systems/linear-system";
import { getShiftedSolver } from "../../systems/shifted-solver";
import type { SignalNames } from "../../systems/signals";
import { StateSpace, toDenseMatrix, type StateMatrix } from "../../systems/state-space";
import { isSparseEnough } from "../jacobians";
import { NonlinearSystem, type Jacobians } from "../system";
import { JacobianPattern, QuadraticTerms } from "./quadratic-terms";
import * as z from "../../base/complex";

/** Φ at one point. */
export interface ResolventValue {
  /** Φ·x */
  right(x: ComplexMatrix): ComplexMatrix;
  /** Φᵀ·x; nothing is conjugated. */
  left(x: ComplexMatrix): ComplexMatrix;
}

export interface Resolvent {
  /** `undefined` at a pole. */
  at(s: z.Complex): ResolventValue | undefined;
  /** The eigenvalues of A, by descending real part. */
  poles(): z.Complex[];
}

/** A point is on a pole when they differ by no more than this times the largest pole. */
export const POLE_ROUNDING = 64 * Number.EPSILON;

export const findMaxModulus = (values: readonly z.Complex[]): number =>
  values.reduce((most, value) => Math.max(most, z.abs(value)), 0);

/** One factorisation for each point. */
function createFactoredResolvent(system: StateSpace): Resolvent {
  // Badly scaled states also give a poor condition number, so the poles decide where they can be had.
  const isPole = (s: z.Complex): boolean => {
    if (isLargeSparse(system)) return true;
    const all = computePoles(system);
    const gap = POLE_ROUNDING * findMaxModulus(all);
    return all.some((pole) => z.distance(pole, s) <= gap);
  };
  return {
    at(s) {
      const factors = getShiftedSolver(system).tryAt(s);
      if (!factors || (factors.reciprocalCondition() < 4 * Number.EPSILON && isPole(s))) return undefined;
      return { right: (x) => toComplex(factors.solve(x)), left: (x) => toComplex(factors.solveTransposed(x)) };
    },
    poles: () => computePoles(system),
  };
}

export const chooseStorageByDensity = (M: SparseMatrix): StateMatrix =>
  isSparseEnough(M.rows, M.nonzeros) ? M : toDenseMatrix(M);

export interface BilinearParts {
  readonly A: StateMatrix;
  /** Without it the system is bilinear. */
  readonly Q?: QuadraticTerms;
  /** One for each input. */
  readonly N: readonly StateMatrix[];
  readonly B: Matrix;
  readonly C: Matrix;
  readonly names?: SignalNames;
  /** For an A whose structure allows something quicker than factoring it. */
  readonly resolvent?: Resolvent;
}

/** x' = A·x + Q·(x ⊗ x) + Σ Nᵢ·x·uᵢ + B·u, y = C·x. */
export class QuadraticBilinear extends NonlinearSystem {
  readonly kind: "bilinear" | "quadratic-bilinear";
  /** (A, B, C): the linearisation at 0. */
  readonly linear: StateSpace;
  readonly Q?: QuadraticTerms;
  readonly N: readonly StateMatrix[];
  readonly resolvent: Resolvent;
  private readonly pattern = lazy(() => new JacobianPattern(this.linear.A, this.N, this.Q));

  constructor({ A, Q, N, B, C, names, resolvent }: BilinearParts) {
    const linear = new StateSpace({ A, B, C, names });
    super(linear);
    this.kind = Q ? "quadratic-bilinear" : "bilinear";
    [this.linear, this.Q, this.N] = [linear, Q, N];
    this.resolvent = resolvent ?? createFactoredResolvent(linear);
    for (const [name, M] of [["Q", Q?.weights] as const, ...N.map((each) => ["N", each] as const)]) {
      if (M && !isFiniteNumeric(M)) throw new SsmError("argument", `${name} has an entry that is NaN or Inf`, name);
    }
  }

  f(x: Float64Array, u: Float64Array): Float64Array {
    const rate = this.Q ? this.Q.at(x) : new Float64Array(this.states);
    addProduct(rate, 1, this.linear.A, x);
    addProduct(rate, 1, this.linear.B, u);
    this.N.forEach((N, k) => addProduct(rate, u[k], N, x));
    return rate;
  }

  h(x: Float64Array): Float64Array {
    return addProduct(new Float64Array(this.outputs), 1, this.linear.C, x);
  }

  override stateJacobian(x: Float64Array, u: Float64Array): StateMatrix {
    return chooseStorageByDensity(this.pattern().at(x, u));
  }

  jacobians(x: Float64Array, u: Float64Array): Jacobians {
    const B = this.linear.B.copy();
    this.N.forEach((N, k) => addProduct(B.getColumnView(k), 1, N, x));
    return { A: this.stateJacobian(x, u), B, C: this.linear.C, D: this.linear.D };
  }
}

/** y ← y + factor·M·x */
function addProduct(y: Float64Array, factor: number, M: StateMatrix, x: Float64Array): Float64Array {
  const column = Matrix.wrapColumn(x);
  const { data } = M.kind === "sparse" ? sparseTimes(M, column) : times(M, column);
  for (let i = 0; i < y.length; i++) y[i] += factor * data[i];
  return y;
}

export interface BilinearMatrices extends Pick<BilinearParts, "A" | "N" | "B" | "C"> {
  readonly Q?: StateMatrix;
  /** Multiplies x'. */
  readonly E?: StateMatrix;
}

function checkFittingTerms({ Q, N }: BilinearMatrices, { states: n, inputs }: StateSpace): void {
  if (Q && (Q.rows !== n || Q.cols !== n * n)) {
    throw new SsmError("shape", `Q must be ${n}×${n * n}, a column for each xᵢ·xⱼ, but is ${formatSize(Q)}`, "Q");
  }
  if (N.length !== inputs || N.some(({ rows, cols }) => rows !== n || cols !== n)) {
    const provided = N.length === 0 ? "empty" : N.map(formatSize).join(", ");
    const requested = `${formatCount(inputs, "block")} of size ${n}×${n}, one per input`;
    throw new SsmError("shape", `N must be ${requested}, but is ${provided}`, "N");
  }
}

/** Checks the matrices that a user gives, and divides E out. */
export function createBilinearSystem(provided: BilinearMatrices): QuadraticBilinear {
  const { A, N, B, C, E } = provided;
  const linear = new StateSpace({ A, B, C, E });
  if (linear.states === 0) throw new SsmError("shape", "A must have at least one state", "A");
  checkFittingTerms(provided, linear);
  const system = new QuadraticBilinear({ A, Q: provided.Q && QuadraticTerms.of(provided.Q), N, B, C });
  if (!E) return system;
  if (!getShiftedSolver(linear).mass()) {
    throw new SsmError("argument", "E is singular; solve the algebraic equations for some states and drop those", "E");
  }
  const divided = (M: StateMatrix): StateMatrix => leftDivide(E, M) as StateMatrix;
  const { Q } = system;
  return new QuadraticBilinear({
    A: divided(A),
    Q: Q && new QuadraticTerms(Q.first, Q.second, toSparse(divided(Q.weights))),
    N: N.map(divided),
    B: toDenseMatrix(divided(B)),
    C,
  });
}

export interface Channel {
  readonly input: number;
  readonly output: number;
}

export const multiplyColumn = (M: StateMatrix, x: ComplexMatrix): ComplexMatrix => toComplex(multiply(M, x) as Dense);

function checkFittingWord(word: string, points: number): void {
  if (!/^[NQ]*$/.test(word)) throw new SsmError("argument", "word may hold only the letters N and Q", "word");
  const needed = 1 + word.length + word.replaceAll("N", "").length;
  if (needed !== points) {
    const rule = "one to start, one more for each N and two for each Q";
    throw new SsmError("shape", `this word needs ${formatCount(needed, "point")} (${rule}), not ${points}`, "points");
  }
}

/** C·Φ(s₀)·rest, where a letter N makes the rest N·Φ(s)·rest, and Q makes it Q·(Φ(s)·B ⊗ Φ(s′)·rest). */
export function evaluateGeneralizedTransfer(
  system: QuadraticBilinear,
  points: readonly z.Complex[],
  word: string,
  { input, output }: Channel,
): z.Complex {
  checkFittingWord(word, points.length);
  const { Q, N, linear, resolvent } = system;
  const left = [...points];
  const throughNext = (x: ComplexMatrix): ComplexMatrix => {
    const s = left.pop() as z.Complex;
    const resolved = resolvent.at(s);
    if (!resolved) throw new SsmError("numeric", `the point ${formatComplex(s)} is a pole of the system`, "points");
    return resolved.right(x);
  };
  const b = new ComplexMatrix(getColumnRange(linear.B, input, input + 1));
  let x = throughNext(b);
  for (const letter of [...word].reverse()) {
    if (letter === "N") x = throughNext(multiplyColumn(N[input], x));
    else if (Q) x = throughNext(Q.times(throughNext(b), x));
    else return z.complex(0);
  }
  return multiplyComplex(getRowRange(linear.C, output, output + 1), x).get(0, 0);
}

/** Whether `value` is a `QuadraticBilinear` without a quadratic term. */
export const isBilinear = (value: unknown): boolean => value instanceof QuadraticBilinear && !value.Q;
