// All that a large-scale method may do with A and E: multiply by them, and solve with σE − A.
import { solveWithRefinement } from "../algebra/sparse-solve";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { formatComplex } from "../base/format";
import { TOO_LARGE, tryWithinLimits } from "../base/limits";
import { lazy, memoize } from "../base/memo";
import { countWithinAllocationLimit } from "../base/threads";
import { complexLu } from "../dense/complex-lu";
import { combineLinearly, scale } from "../dense/entrywise";
import { lu } from "../dense/lu";
import { ComplexMatrix, toComplex, type Dense, type Matrix } from "../dense/matrix";
import { times, transposeTimes } from "../dense/product";
import { sparseTranspose } from "../sparse/blocks";
import { isSymmetric, Singularity, SparseFactors, tryFactorSparse } from "../sparse/direct/factors";
import { SparsePencil, type PencilPlan } from "../sparse/direct/pencil";
import { findMaximumWeightMatching } from "../sparse/direct/scaling";
import { sparseTransposeTimes } from "../sparse/product";
import { toSparse, type SparseMatrix } from "../sparse/sparse-matrix";
import { createIterativePencilSolver, IterativeFactors, WarmStartCache } from "./iterative-factors";
import { getMassMatrix, toDenseMatrix, type StateMatrix, type StateSpace } from "./state-space";
import * as z from "../base/complex";

/** A system, or just its two matrices. E is the identity when absent. */
export type Pencil = Pick<StateSpace, "A" | "E">;

/** The factors of one matrix M. A result is a `Matrix` when M and B are both real. */
export interface Factors {
  /** M⁻¹B */
  solve(B: Dense): Dense;
  /** M⁻ᵀB; nothing is conjugated. */
  solveTransposed(B: Dense): Dense;
  /** An estimate, which costs a few solves. */
  reciprocalCondition(): number;
  readonly bytes: number;
}

/** Those of a real matrix, on real right sides. */
export interface RealFactors {
  solve(B: Matrix): Matrix;
  solveTransposed(B: Matrix): Matrix;
}

/** The factors of the latest shifts are kept, up to this much memory. */
const KEPT_BYTES = 96e6;
const KEPT_SHIFTS = 32;

const toShiftKey = ({ re, im }: z.Complex): string => `${re} ${im}`;

export class ShiftedSolver {
  readonly A: StateMatrix;
  readonly E?: StateMatrix;
  readonly states: number;
  /** The factors of E, or undefined when it is singular. Without an E their solves return the right side itself. */
  readonly mass: () => RealFactors | undefined;
  private readonly kept = new Map<string, Factors>();
  private keptShifts = KEPT_SHIFTS;
  private sparsePencil?: SparsePencil;
  private readonly fits = lazy(() => tryWithinLimits(() => this.pencil()) !== TOO_LARGE);
  private readonly iterated = lazy(() => createIterativePencilSolver(toSparse(this.A), toSparse(getMassMatrix(this))));

  constructor({ A, E }: Pencil) {
    [this.A, this.E, this.states] = [A, E, A.rows];
    this.mass = lazy(() =>
      E ? factorIfRegular(E, this.sparsePencil?.plan) : { solve: (B) => B, solveTransposed: (B) => B },
    );
  }

  /** Whether A and E are sparse and both symmetric, so that transposing changes nothing. */
  get symmetric(): boolean {
    if (this.A.kind !== "sparse") return false;
    return this.fits() ? this.pencil().symmetric : isSymmetric(this.A) && (!this.E || isSymmetric(toSparse(this.E)));
  }

  /** What another thread needs to factor this pencil. There is none if it is dense, or its factors do not fit. */
  get plan(): PencilPlan | undefined {
    return this.A.kind === "sparse" && this.fits() ? this.pencil().plan : undefined;
  }

  /** For that other thread, which meets each shift once and so keeps only the latest factors. */
  assist(plan: PencilPlan): void {
    [this.sparsePencil, this.keptShifts] = [new SparsePencil(plan), 1];
  }

  /** A·X, or Aᵀ·X. */
  timesA(X: Matrix, transposed = false): Matrix {
    return multiplyStateMatrix(this.A, X, transposed);
  }

  /** E·X, or Eᵀ·X. Without an E it is X itself, not a copy. */
  timesE(X: Matrix, transposed = false): Matrix {
    return this.E ? multiplyStateMatrix(this.E, X, transposed) : X;
  }

  /** The factors of shift·E − A. The error tells a shift on a pole from a pencil that is singular throughout. */
  at(shift: z.Complex): Factors {
    const factors = this.tryAt(shift);
    if (factors) return factors;
    if (this.A.kind === "sparse") return this.pencil().factor(shift);
    throw new SsmError("numeric", `${formatComplex(shift)} is a pole: s·E − A is singular there`);
  }

  atReal(shift: number): RealFactors {
    return this.at(z.complex(shift)) as RealFactors;
  }

  /** Undefined at a pole, for a caller that would rather move the shift. */
  tryAt(shift: z.Complex): Factors | undefined {
    throwIfCancelled();
    const key = toShiftKey(shift);
    // Factors that alone exceed KEPT_BYTES are released before the next ones are allocated.
    if (!this.kept.has(key)) this.evict(0, Infinity);
    const factors = this.kept.get(key) ?? this.factor(shift);
    this.kept.delete(key);
    if (factors) this.keep(key, factors);
    return factors;
  }

  /** Each shift in turn, with its factors ready for `at`. Other threads factor the later ones meanwhile. */
  *ahead(shifts: readonly z.Complex[]): Generator<z.Complex> {
    const newSolvers = new Map(
      shifts.filter((shift) => !this.kept.has(toShiftKey(shift))).map((shift) => [toShiftKey(shift), shift]),
    );
    const isParallel =
      newSolvers.size > 1 && countWithinAllocationLimit(this.plan?.analysis.factorEntries ?? Infinity) > 1;
    const coming = isParallel ? this.pencil().factorEach([...newSolvers.values()]) : undefined;
    try {
      for (const shift of shifts) {
        const factors = newSolvers.delete(toShiftKey(shift)) && coming?.next().value;
        if (factors) this.keep(toShiftKey(shift), factors);
        yield shift;
      }
    } finally {
      coming?.return(undefined);
    }
  }

  private pencil(): SparsePencil {
    return (this.sparsePencil ??= new SparsePencil(toSparse(this.A), this.E && toSparse(this.E)));
  }

  private factor(shift: z.Complex): Factors | undefined {
    if (this.A.kind === "matrix") return factorDense(this.A, toDenseMatrix(getMassMatrix(this)), shift);
    const factors = this.fits() ? tryWithinLimits(() => this.pencil().tryFactor(shift)) : TOO_LARGE;
    if (factors === TOO_LARGE) return this.iterated()(shift);
    return factors instanceof SparseFactors ? factors : undefined;
  }

  private keep(key: string, factors: Factors): void {
    this.evict(factors.bytes, this.keptShifts - 1);
    this.kept.set(key, factors);
  }

  /** Drops the oldest factors until `addedBytes` more fit in KEPT_BYTES, and at most `maxCount` remain. */
  private evict(addedBytes: number, maxCount: number): void {
    let bytes = [...this.kept.values()].reduce((sum, each) => sum + each.bytes, addedBytes);
    for (const [oldest, dropped] of this.kept) {
      if (bytes <= KEPT_BYTES && this.kept.size <= maxCount) break;
      this.kept.delete(oldest);
      bytes -= dropped.bytes;
    }
  }
}

/** One solver per system, so that its responses, poles and reductions share one analysis of the pattern. */
export const getShiftedSolver = memoize((pencil: Pencil): ShiftedSolver => new ShiftedSolver(pencil));

/** M⁻¹B to the last digits, for results that are reported and not iterated on. */
export const solveAccurately = (factors: Factors, B: Dense): Dense =>
  factors instanceof SparseFactors ? solveWithRefinement(factors, B) : factors.solve(B);

/** A product that reads along rows writes each entry once, which is quicker. */
const getTransposed = memoize((M: SparseMatrix) => (isSymmetric(M) ? M : sparseTranspose(M)));

function multiplyStateMatrix(M: StateMatrix, X: Matrix, transposed: boolean): Matrix {
  if (M.kind === "sparse") return sparseTransposeTimes(transposed ? M : getTransposed(M), X);
  return transposed ? transposeTimes(M, X) : times(M, X);
}

/** Finite elements give E the pattern of the pencil, whose analysis then serves it too. */
function factorIfRegular(E: StateMatrix, plan?: PencilPlan): RealFactors | undefined {
  const M = toSparse(E);
  const fitsPlan = plan?.analysis.symmetric && plan.E.nonzeros === M.nonzeros;
  const direct = tryWithinLimits(() => tryFactorSparse(M, fitsPlan ? plan.analysis : undefined));
  if (direct instanceof Singularity || (direct === TOO_LARGE && "unmatched" in findMaximumWeightMatching(M)))
    return undefined;
  const factors = direct === TOO_LARGE ? new IterativeFactors(M, new WarmStartCache(), "E") : direct;
  return factors.reciprocalCondition() > Number.EPSILON ? (factors as RealFactors) : undefined;
}

function factorDense(A: Matrix, E: Matrix, shift: z.Complex): Factors | undefined {
  const re = combineLinearly(shift.re, E, -1, A);
  if (shift.im === 0) {
    const factors = lu(re);
    if (factors.singular) return undefined;
    const applyToParts = (solve: (part: Matrix) => Matrix) => (B: Dense) =>
      B.kind === "matrix" ? solve(B) : new ComplexMatrix(solve(B.re), solve(B.im));
    return {
      solve: applyToParts((B) => factors.solve(B)),
      solveTransposed: applyToParts((B) => factors.solveTransposed(B)),
      reciprocalCondition: () => factors.reciprocalCondition(),
      bytes: re.data.byteLength,
    };
  }
  const im = scale(E, shift.im);
  const factors = complexLu(new ComplexMatrix(re, im));
  if (factors.singular) return undefined;
  const conjugateSolver = (X: ComplexMatrix): ComplexMatrix => new ComplexMatrix(X.re, scale(X.im, -1));
  return {
    solve: (B) => factors.solve(toComplex(B)),
    solveTransposed: (B) => conjugateSolver(factors.solveAdjoint(conjugateSolver(toComplex(B)))),
    reciprocalCondition: () => factors.reciprocalCondition(),
    bytes: 2 * re.data.byteLength,
  };
}
