// A dual active-set method for least-distance problems (Goldfarb and Idnani, A numerically stable dual method for
// solving strictly convex quadratic programs). The iteration is in kernels/assembly/active-set.ts.
import type { Matrix } from "../dense/matrix";
import { vectorNorm } from "../dense/norms";
import { withKernels } from "../kernels/instance";
import { getMemoryViews } from "../kernels/views";

export type RealType = "double" | "float";

/**
 * A constraint is violated if it is exceeded by the fraction `feasibility` of its terms. A dependent one that is exceeded
 * by less than the fraction `redundancy` is redundant, not inconsistent. A unit normal is dependent if its squared
 * distance from the span of the active normals is below `dependence`.
 */
export const ACTIVE_SET_TOLERANCES = {
  double: { feasibility: 1e-12, redundancy: 1e-9, dependence: 1e-22 },
  float: { feasibility: 1e-6, redundancy: 1e-5, dependence: 1e-11 },
};

const STATUSES = ["optimal", "infeasible", "iteration-limit"] as const;

export type ActiveSetStatus = (typeof STATUSES)[number];

type RealArray = Float64Array | Float32Array;

/**
 * Minimises ½‖z‖² + Σ penalty·weights[i]·violation[i] subject to lower[i] ≤ offsets[i] + normal[i]·z ≤ upper[i], where
 * only a row with a positive weight may be violated. The penalty is a bound on that row's multiplier.
 *
 * Rows are scaled to unit normals: the caller multiplies each offset by `rowScales[i]`. The active set and its QR
 * factorisation persist between calls of `solve`, which is the warm start. `solve` has no checkpoint.
 */
export class ActiveSetSolver {
  readonly variableCount: number;
  readonly rowCount: number;
  readonly maxIterations: number;
  /** Row i is `normals[rowStarts[i]]` up to `normals[rowStarts[i + 1]]`; trailing zeros are not stored. */
  readonly normals: RealArray;
  readonly rowStarts: Int32Array;
  readonly rowScales: Float64Array;
  readonly lower: RealArray;
  readonly upper: RealArray;
  readonly weights: RealArray;
  readonly offsets: RealArray;
  readonly solution: RealArray;
  /** z = −Σ multipliers[i]·normal[i]: positive at an upper bound and negative at a lower one. */
  readonly multipliers: RealArray;

  /** All arrays but `rowScales`, in the kernel's order: the integers, the problem, the iterate, and the factors. */
  private readonly workspace: Uint32Array;
  /** The number of active rows, the number of iterations, and the row that an infeasible solve could not add. */
  private readonly counts: Int32Array;
  private readonly activeRows: Int32Array;
  private readonly dualStep: RealArray;
  private readonly factors: RealArray;

  /** @param normalColumns One column for each constraint. */
  constructor(
    normalColumns: Matrix,
    lower: ArrayLike<number>,
    upper: ArrayLike<number>,
    weights: ArrayLike<number> = [],
    private readonly real: RealType = "double",
  ) {
    const { rows: n, cols: rowCount } = normalColumns;
    [this.variableCount, this.rowCount, this.maxIterations] = [n, rowCount, 100 + 10 * (n + rowCount)];
    const columns = Array.from({ length: rowCount }, (_, i) => normalColumns.getColumnView(i));
    const lengths = columns.map((column) => column.findLastIndex(Boolean) + 1);
    const normalCount = lengths.reduce((sum, length) => sum + length, 0);
    const realCount = normalCount + 5 * rowCount + 4 * n + 2 * n * Math.min(n, rowCount);
    const integerCount = 4 * rowCount + 4;
    this.workspace = new Uint32Array(integerCount + (real === "float" ? 1 : 2) * realCount);
    const integers = new Int32Array(this.workspace.buffer, 0, integerCount);
    const reals = new (real === "float" ? Float32Array : Float64Array)(
      this.workspace.buffer as ArrayBuffer,
      4 * integerCount,
    );
    [this.counts, this.rowStarts] = [integers.subarray(0, 3), integers.subarray(3, rowCount + 4)];
    this.activeRows = integers.subarray(integerCount - rowCount);
    let end = 0;
    const takeReals = (length: number): RealArray => reals.subarray(end, (end += length));
    this.normals = takeReals(normalCount);
    [this.lower, this.upper, this.weights, this.offsets, this.multipliers] = [0, 1, 2, 3, 4].map(() =>
      takeReals(rowCount),
    );
    [this.solution, , this.dualStep] = [0, 1, 2, 3].map(() => takeReals(n));
    this.factors = reals.subarray(end);

    this.rowScales = Float64Array.from(columns, (column) => 1 / (vectorNorm(column) || 1));
    this.weights.set(weights);
    this.rowScales.forEach((factor, i) => {
      const start = this.rowStarts[i];
      this.rowStarts[i + 1] = start + lengths[i];
      for (let j = 0; j < lengths[i]; j++) this.normals[start + j] = factor * columns[i][j];
      [this.lower[i], this.upper[i]] = [factor * lower[i], factor * upper[i]];
    });
  }

  /** Changes of the active set in the latest solve. */
  get iterationCount(): number {
    return this.counts[1];
  }

  /** Solves for the current `offsets`, which must be finite. With the default `penalty` every row is hard. */
  solve(penalty = Infinity): ActiveSetStatus {
    const { workspace, variableCount: n, rowCount, normals, maxIterations, real } = this;
    if (this.counts[0] === 0 && this.isOriginFeasible()) {
      for (const array of [this.solution, this.multipliers, this.counts]) array.fill(0);
      return "optimal";
    }
    return withKernels((kernels) => {
      const [address, tolerances] = [kernels.allocate(BigInt(workspace.byteLength)), kernels.vector(3)];
      const { feasibility, redundancy, dependence } = ACTIVE_SET_TOLERANCES[real];
      const { numbers, words } = getMemoryViews(kernels);
      numbers.set([feasibility, redundancy, dependence], tolerances / 8);
      words.set(workspace.subarray(0, this.countUsedWords()), address / 4);
      const isFloat = real === "float";
      const status = kernels.solveActiveSet(
        address,
        isFloat,
        n,
        rowCount,
        normals.length,
        maxIterations,
        penalty,
        tolerances,
      );
      const results = getMemoryViews(kernels).words;
      const copyBack = (start: number, end: number): void =>
        workspace.set(results.subarray(address / 4 + start, address / 4 + end), start);
      copyBack(0, normals.byteOffset / 4);
      copyBack(this.multipliers.byteOffset / 4, this.countUsedWords());
      return STATUSES[status];
    });
  }

  /** Makes the next solve a cold start. */
  clearActiveSet(): void {
    this.counts[0] = 0;
  }

  /** After an infeasible solve: rows that cannot all be satisfied, in ascending order. */
  getConflictingRows(): number[] {
    const [activeCount, , blockedRow] = this.counts;
    const rows = this.activeRows.subarray(0, activeCount).filter((_, k) => Math.abs(this.dualStep[k]) > 1e-9);
    return [...rows, blockedRow].sort((a, b) => a - b);
  }

  private isOriginFeasible(): boolean {
    const { offsets, lower, upper } = this;
    for (let row = 0; row < offsets.length; row++)
      if (offsets[row] < lower[row] || offsets[row] > upper[row]) return false;
    return true;
  }

  /** The length of the workspace up to the last active column of the factors. */
  private countUsedWords(): number {
    const { factors, variableCount, counts } = this;
    return (factors.byteOffset + 2 * variableCount * counts[0] * factors.BYTES_PER_ELEMENT) / 4;
  }
}

/** The inner product of `length` entries of `a` and `b`, from the indices `i` and `j`. `| 0` spares overflow checks. */
export function dot(a: Float64Array, i: number, b: RealArray, j: number, length: number): number {
  const end = (i + length) | 0;
  let even = 0;
  let odd = 0;
  for (const last = (end - 3) | 0; i < last; i = (i + 4) | 0, j = (j + 4) | 0) {
    even += a[i] * b[j] + a[(i + 2) | 0] * b[(j + 2) | 0];
    odd += a[(i + 1) | 0] * b[(j + 1) | 0] + a[(i + 3) | 0] * b[(j + 3) | 0];
  }
  for (; i < end; i++, j++) even += a[i] * b[j];
  return even + odd;
}
