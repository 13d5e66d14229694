import * as z from "../../base/complex";
import { SsmError } from "../../base/errors";
import { formatComplex, formatSize } from "../../base/format";
import { tryWithinLimits } from "../../base/limits";
import { countWithinAllocationLimit, runBatch, type Job } from "../../base/threads";
import { combineLinearly } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import {
  fromTriplets,
  getColumnIndices,
  removeStoredZeros,
  sparseIdentity,
  withValues,
  type SparseMatrix,
} from "../sparse-matrix";
import type { SymbolicFactorization } from "./analysis";
import { analyzeMatrix, checkFactorable, isSymmetric, Singularity, SparseFactors, tryFactorSparse } from "./factors";

/** For each entry of A, its index in `pattern`; undefined if `pattern` lacks one. */
function locateEntries(pattern: SparseMatrix, A: SparseMatrix): Int32Array | undefined {
  const indices = new Int32Array(A.nonzeros);
  for (let j = 0, k = 0; j < A.cols; j++)
    for (let index = pattern.columnStart[j]; k < A.columnStart[j + 1]; k++, index++) {
      while (index < pattern.columnStart[j + 1] && pattern.rowIndex[index] !== A.rowIndex[k]) index++;
      if (index === pattern.columnStart[j + 1]) return undefined;
      indices[k] = index;
    }
  return indices;
}

/** The indices of the entries of either matrix. */
function computeUnionPattern(A: SparseMatrix, E: SparseMatrix): SparseMatrix {
  if (locateEntries(A, E)) return A;
  const joined = (list: (M: SparseMatrix) => Int32Array): Int32Array => {
    const both = new Int32Array(A.nonzeros + E.nonzeros);
    both.set(list(A));
    both.set(list(E), A.nonzeros);
    return both;
  };
  const rows = joined((M) => M.rowIndex.subarray(0, M.nonzeros));
  return fromTriplets(A.rows, A.cols, rows, joined(getColumnIndices), new Float64Array(rows.length).fill(1));
}

/** A, with stored zeros in the other positions of `pattern`. */
function expandToPattern(pattern: SparseMatrix, A: SparseMatrix): SparseMatrix {
  if (pattern.nonzeros === A.nonzeros) return A;
  const [re, im] = [new Float64Array(pattern.nonzeros), A.im && new Float64Array(pattern.nonzeros)];
  locateEntries(pattern, A)?.forEach((index, k) => {
    re[index] = A.re[k];
    if (im && A.im) im[index] = A.im[k];
  });
  return withValues(pattern, re, im);
}

const createSingularPencilError = ({ reason }: Singularity): SsmError =>
  new SsmError("numeric", `s·E − A is singular for every s, so the equations do not fix the states: ${reason}`);

/** All that the factorisations of a pencil share. */
export interface PencilPlan {
  /** Both have the pattern of their sum. */
  readonly A: SparseMatrix;
  readonly E: SparseMatrix;
  readonly analysis: SymbolicFactorization;
}

/** A shift of the pencil's own scale, and unlikely to be special. */
const chooseGenericShift = ({ A, E }: Pick<PencilPlan, "A" | "E">): z.Complex =>
  z.polar((maxAbs(A.re) || 1) / (maxAbs(E.re) || 1), 1);

function createPlan(originalA: SparseMatrix, originalE = sparseIdentity(originalA.rows)): PencilPlan {
  [originalA, originalE].forEach(checkFactorable);
  if (originalE.rows !== originalA.rows)
    throw new SsmError("shape", `A is ${formatSize(originalA)}, but E is ${formatSize(originalE)}`);
  const pattern = computeUnionPattern(originalA, originalE);
  const [A, E] = [expandToPattern(pattern, originalA), expandToPattern(pattern, originalE)];
  const analysis = analyzeMatrix(
    assembleShifted({ A, E }, chooseGenericShift({ A, E })),
    isSymmetric(A) && isSymmetric(E),
  );
  if (analysis instanceof Singularity) throw createSingularPencilError(analysis);
  return { A, E, analysis };
}

/** shift·E − A, which is real if all three are. */
function assembleShifted({ A, E }: Pick<PencilPlan, "A" | "E">, shift: z.Complex): SparseMatrix {
  const im = A.im || E.im || shift.im !== 0 ? new Float64Array(A.nonzeros) : undefined;
  if (!im) return withValues(A, combineLinearly(shift.re, Matrix.wrapColumn(E.re), -1, Matrix.wrapColumn(A.re)).data);
  const re = new Float64Array(A.nonzeros);
  for (let k = 0; k < re.length; k++) {
    const imaginary = E.im ? E.im[k] : 0;
    re[k] = shift.re * E.re[k] - shift.im * imaginary - A.re[k];
    im[k] = shift.im * E.re[k] + shift.re * imaginary - (A.im ? A.im[k] : 0);
  }
  return withValues(A, re, im);
}

/** At 0 the diagonal that E supplied is gone, as in [0 I; −K −D], and the shared plan would delay half its pivots. */
const needsOwnPlan = ({ analysis }: PencilPlan, shift: z.Complex): boolean => z.abs(shift) === 0 && !analysis.symmetric;

type Numerical = Pick<SparseFactors, "scaling" | "elimination">;

/** Nothing where the shared plan gives no factors, for whatever reason. */
function tryPlannedFactors(plan: PencilPlan, shift: z.Complex): SparseFactors | undefined {
  if (needsOwnPlan(plan, shift)) return undefined;
  const factors = tryWithinLimits(() => tryFactorSparse(assembleShifted(plan, shift), plan.analysis));
  return factors instanceof SparseFactors ? factors : undefined;
}

export const FACTORIZATION_JOB: Job<PencilPlan, z.Complex, Numerical | undefined> = {
  name: "factoring",
  prepare: (plan) => (shift) => {
    const factors = tryPlannedFactors(plan, shift);
    return factors && { scaling: factors.scaling, elimination: factors.elimination };
  },
};

/** The matrices s·E − A. They are ordered and analysed once, here, for all shifts s. */
export class SparsePencil {
  readonly plan: PencilPlan;

  constructor(A: SparseMatrix | PencilPlan, E?: SparseMatrix) {
    this.plan = "analysis" in A ? A : createPlan(A, E);
  }

  /** Whether A and E are both symmetric, which halves the work. */
  get symmetric(): boolean {
    return this.plan.analysis.symmetric;
  }

  /** The factors of shift·E − A. An error tells a shift on a pole from a pencil that is singular throughout. */
  factor(shift: z.Complex): SparseFactors {
    const factors = this.tryFactor(shift);
    if (factors instanceof SparseFactors) return factors;
    const elsewhere = this.tryFactor(chooseGenericShift(this.plan));
    if (elsewhere instanceof Singularity || elsewhere.reciprocalCondition() < Number.EPSILON)
      throw createSingularPencilError(factors);
    throw new SsmError("numeric", `${formatComplex(shift)} is a pole: s·E − A is singular there`);
  }

  /** For a caller that would rather move the shift than fail. */
  tryFactor(shift: z.Complex): SparseFactors | Singularity {
    const M = assembleShifted(this.plan, shift);
    return needsOwnPlan(this.plan, shift)
      ? tryFactorSparse(removeStoredZeros(M))
      : tryFactorSparse(M, this.plan.analysis);
  }

  /** The factors at each shift in turn, while other threads work ahead. Where there are none, `tryFactor` says why. */
  *factorEach(shifts: readonly z.Complex[]): Generator<SparseFactors | undefined> {
    const { plan } = this;
    const elementsPerItem = plan.analysis.factorEntries * (shifts.some(({ im }) => im !== 0) ? 2 : 1);
    const runLocally = (shift: z.Complex): Numerical | undefined => tryPlannedFactors(plan, shift);
    // Factors that wait for their turn count against the limit too.
    for (let next = 0; next < shifts.length;) {
      const items = shifts.slice(next, next + countWithinAllocationLimit(elementsPerItem));
      for (const part of runBatch({ job: FACTORIZATION_JOB, shared: plan, items, runLocally, elementsPerItem })) {
        const shift = shifts[next++];
        if (!part || part instanceof SparseFactors) yield part;
        else yield new SparseFactors(assembleShifted(plan, shift), plan.analysis, part.scaling, part.elimination);
      }
    }
  }
}
