// The rational block Krylov process, on one side or both (Barkouki and Jbilou, "A rational Krylov methods for
// large-scale linear multidimensional dynamical systems"). Both bases are orthonormal, not biorthogonal as there:
// the spaces are the same, and a singular WᵀEV on the way does no harm.
import { complex, type Complex } from "../base/complex";
import { Random } from "../base/random";
import { getColumnRange, hstack, setBlock } from "../dense/blocks";
import { minus, plus, transpose } from "../dense/entrywise";
import { evaluateHessenbergResponse, hessenberg } from "../dense/hessenberg";
import { lu } from "../dense/lu";
import { Matrix, type Dense } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { times, transposeTimes } from "../dense/product";
import { qr } from "../dense/qr";
import { computeSingularValues } from "../dense/svd";
import { DEPENDENCE_TOLERANCE, orthogonalizeBlock, orthonormalizeRemainder } from "./gram-schmidt";
import type { KrylovOperator } from "./pencil-operator";

/** The shift whose block is E⁻¹B. */
export const INFINITE_SHIFT = complex(Infinity);

/** One side in the coordinates of its basis V: with M = WᵀEV, A is M⁻¹WᵀAV and B is M⁻¹WᵀB. */
export interface Projection {
  readonly side: KrylovOperator;
  readonly V: Matrix;
  readonly A: Matrix;
  readonly B: Matrix;
}

interface Basis {
  readonly V: Matrix;
  /** The block appended last, from which the next step continues. */
  readonly last: Matrix;
}

interface Products {
  readonly WAV: Matrix;
  readonly WEV: Matrix;
  /** (EV)ᵀEV, when there is an E. */
  readonly gram?: Matrix;
}

/** Immutable, so a step is undone by going back to the space before it. */
export class RationalSpace {
  private constructor(
    readonly sides: readonly KrylovOperator[],
    readonly shifts: readonly Complex[],
    private readonly bases: readonly Basis[],
    readonly products: Products,
  ) {}

  /** With one side, W is V. */
  static empty(sides: readonly KrylovOperator[]): RationalSpace {
    const [V, none] = [new Matrix(sides[0].B.rows, 0), new Matrix(0, 0)];
    const bases = sides.map(({ B }) => ({ V, last: B }));
    return new RationalSpace(sides, [], bases, { WAV: none, WEV: none, gram: sides[0].solver.E && none });
  }

  get order(): number {
    return this.bases[0].V.cols;
  }

  get V(): Matrix {
    return this.bases[0].V;
  }

  get W(): Matrix {
    return this.bases[this.bases.length - 1].V;
  }

  /** The maximum number of states that a step with this shift adds. */
  countAddedStates(shift: Complex): number {
    return this.bases[0].last.cols * (shift.im === 0 ? 1 : 2);
  }

  /** Undefined when the shift adds nothing to the space of a side. Only a first shift may be ∞. */
  tryExtend(shift: Complex): RationalSpace | undefined {
    const bases = this.sides.map((side, k) => extendBasis(this.bases[k], side, shift));
    if (bases.some(({ V }, k) => V.cols === this.bases[k].V.cols)) return undefined;
    const [side] = this.sides;
    const [V, W] = [bases[0].V, bases[bases.length - 1].V];
    const { WAV, WEV, gram } = this.products;
    return new RationalSpace(this.sides, [...this.shifts, shift], bases, {
      WAV: extendProjection(WAV, W, V, (X, transposed) => side.timesA(X, transposed)),
      WEV:
        !gram && W === V
          ? Matrix.identity(V.cols)
          : extendProjection(WEV, W, V, (X, transposed) => side.timesE(X, transposed)),
      gram: gram && extendProjection(gram, V, V, (X) => side.timesE(side.timesE(X), true)),
    });
  }

  /**
   * After a shift that added nothing: whether no other would, which makes the model exact. Far above the poles of a
   * circuit, rounding hides what is new, so the low end is asked too.
   */
  isInvariant(): boolean {
    const low = [complex(0), ...this.shifts].find((shift) => this.sides[0].solver.tryAt(shift));
    return !low || !this.tryExtend(low);
  }

  /** One for each side, or undefined at a breakdown: when WᵀEV is singular or not square. */
  computeProjections(): Projection[] | undefined {
    const { WAV, WEV, gram } = this.products;
    const { V, W } = this;
    if (V.cols !== W.cols) return undefined;
    const [input, output] = this.sides;
    if (!output && !gram) return [{ side: input, V, A: WAV, B: transposeTimes(V, input.B) }];
    if (V.cols === 0) return this.sides.map((side) => ({ side, V, A: WAV, B: new Matrix(0, side.B.cols) }));
    const size = gram ? Math.sqrt(computeSingularValues(gram)[0]) : 1;
    if (computeSingularValues(WEV)[V.cols - 1] <= DEPENDENCE_TOLERANCE * size) return undefined;
    const M = lu(WEV);
    const right = { side: input, V, A: M.solve(WAV), B: M.solve(transposeTimes(W, input.B)) };
    if (!output) return [right];
    const [A, B] = [M.solveTransposed(transpose(WAV)), M.solveTransposed(transposeTimes(V, output.B))];
    return [right, { side: output, V: W, A, B }];
  }

  /** The left basis, scaled so that WᵀEV = I. */
  computeDualBasis(): Matrix {
    const { W } = this;
    return W.cols === 0 ? W : transpose(lu(this.products.WEV).solve(transpose(W)));
  }
}

/** A few combinations of the columns of a basis, in no special direction, and the same on every run. */
function createRandomCombinations(columns: number, count: number): Matrix {
  const random = new Random(1);
  return count >= columns ? Matrix.identity(columns) : Matrix.build(columns, count, () => 2 * random.uniform() - 1);
}

function extendBasis(basis: Basis, side: KrylovOperator, shift: Complex): Basis {
  if (shift.re === Infinity) return appendBlock(basis, side.solveMass(side.B));
  const { V, last } = basis;
  if (V.cols === V.rows) return basis;
  const factors = side.solver.at(shift);
  if (V.cols === 0) return appendBlock(basis, side.solve(factors, side.B));
  const next = appendBlock(basis, side.solve(factors, side.timesE(last)));
  if (next.V.cols > V.cols) return next;
  // The last block is a rational function of A times B, and a shift on one of its zeros gives nothing new either.
  return appendBlock(basis, side.solve(factors, side.timesE(times(V, createRandomCombinations(V.cols, last.cols)))));
}

/** A complex block stands for itself and its conjugate, which its two parts span. */
function appendBlock(basis: Basis, S: Dense): Basis {
  const parts = S.kind === "matrix" ? [S] : [S.re, S.im];
  const size = Math.hypot(...parts.map(frobeniusNorm));
  return parts.reduce(({ V, last }, part) => {
    const directions = orthonormalizeRemainder(orthogonalizeBlock(part, V).remainder, V, size);
    return directions.cols > 0 ? { V: hstack(V, directions), last: directions } : { V, last };
  }, basis);
}

/** Wᵀ·M·V, of which the leading block is known. */
function extendProjection(
  known: Matrix,
  W: Matrix,
  V: Matrix,
  timesM: (X: Matrix, transposed: boolean) => Matrix,
): Matrix {
  const result = new Matrix(W.cols, V.cols);
  setBlock(result, 0, 0, known);
  setBlock(result, known.rows, 0, transposeTimes(timesM(getColumnRange(W, known.rows), true), V));
  setBlock(result, 0, known.cols, transposeTimes(W, timesM(getColumnRange(V, known.cols), false)));
  return result;
}

// The residual of a rational Krylov projection, R(s) = B − (sE − A)·V·(sI − Ar)⁻¹·Br, without touching the large model
// at any s. Its range is that of F = AV − EV·Ar, whose rank is at most the number of inputs.

/** With an orthonormal basis Q of that range, R(s) = Q·(L1 + L2·(sI − Ar)⁻¹·Br) and F = Q·L2. */
export interface Residual extends Projection {
  readonly L1: Matrix;
  readonly L2: Matrix;
}

export function computeRationalResidual(projection: Projection): Residual {
  const { side, V, A, B } = projection;
  // Any particular columns of F may vanish, as the last do for a structure with a shift at 0. A mix of them does not.
  const combinations = createRandomCombinations(V.cols, side.B.cols + 2);
  const { Q } = qr(minus(side.timesA(times(V, combinations)), side.timesE(times(V, times(A, combinations)))));
  const [QAV, QEV] = [transposeTimes(side.timesA(Q, true), V), transposeTimes(side.timesE(Q, true), V)];
  return { ...projection, L1: minus(transposeTimes(Q, side.B), times(QEV, B)), L2: minus(QAV, times(QEV, A)) };
}

/** ‖R(s)‖F / ‖B‖F at each point. */
export function computeResidualNorms({ side, A, B, L1, L2 }: Residual, points: readonly Complex[]): number[] {
  const { Q, H } = hessenberg(A);
  const size = frobeniusNorm(side.B);
  return evaluateHessenbergResponse(H, transposeTimes(Q, B), times(L2, Q), points).map(({ re, im }) => {
    const norm = Math.hypot(frobeniusNorm(plus(L1, re)), frobeniusNorm(im)) / size;
    return Number.isNaN(norm) ? Infinity : norm;
  });
}
