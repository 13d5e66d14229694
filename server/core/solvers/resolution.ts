// How far a least-squares estimate x = X·t can be trusted: the model resolution X·M and the data resolution M·X
// (Berryman, "Computing tomographic resolution matrices using Arnoldi's iterative inversion algorithm").
import { divideEntries, multiply, subtract, transpose } from "../algebra/arithmetic";
import { createIndexRange, select } from "../algebra/indexing";
import { norm as matrixNorm } from "../algebra/norm";
import { getStoredValues, isComplex, mapRealAndImaginary, toFull, type Dense, type Numeric } from "../algebra/numeric";
import { denseSvd } from "../algebra/subspaces";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { checkAllocationLimit } from "../base/limits";
import { selectColumns } from "../dense/blocks";
import { scaleColumns, scaleRows } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeSymmetricEigen } from "../dense/symmetric-eigen";
import { ArnoldiProcess, HessenbergProblem } from "../krylov/arnoldi";
import { createBasis } from "../krylov/basis";
import {
  applyOperator,
  composeOperators,
  createAdjointOperator,
  toMatrixOperator,
  type Operator,
} from "../krylov/operator";
import { addTo, copyColumn, copyVector, dot, norm, normalize, stackColumns, type Vector } from "../krylov/vectors";
import * as z from "../base/complex";

/** F·diag(weights)·Fᴴ */
export class ResolutionMatrix {
  constructor(
    private readonly F: Dense,
    private readonly weights: readonly number[] = new Array<number>(F.cols).fill(1),
  ) {}

  /** Its leading block of this size. */
  matrix(size = this.F.rows): Dense {
    const F = select(this.F, createIndexRange(size), createIndexRange(this.F.cols)) as Dense;
    const weighted = mapRealAndImaginary(F, (part) => scaleColumns(part, this.weights));
    return F.cols === 0 ? new Matrix(size, size) : toFull(multiply(weighted, transpose(F, true)));
  }

  diagonal(): Matrix {
    const [{ re, im }, { rows }] = [getStoredValues(this.F), this.F];
    const result = new Matrix(rows, 1);
    re.forEach(
      (part, k) => (result.data[k % rows] += this.weights[Math.floor(k / rows)] * (part ** 2 + (im?.[k] ?? 0) ** 2)),
    );
    return result;
  }
}

export interface Resolution {
  readonly x: Dense;
  readonly model: ResolutionMatrix;
  readonly data: ResolutionMatrix;
  readonly rank?: number;
  readonly krylov?: {
    readonly basis: Dense;
    /** ‖VᴴV − I‖, in Frobenius's norm. */
    readonly orthogonality: number;
    readonly residuals: readonly number[];
    readonly converged: boolean;
  };
}

export interface KrylovSettings {
  readonly method: "arnoldi" | "lanczos";
  readonly tol: number;
  readonly maxIterations: number;
  /** Go on from the rows of M whenever the space closes. */
  readonly complete: boolean;
  readonly cutoff: number;
}

const INVARIANCE_TOLERANCE = 1e-10;
const ROW_DEPENDENCE_TOLERANCE = 1e-8;

/** A process on N = MᴴM. */
interface Process {
  /** The next column of H. Its last entry is 0 if that would be at most `getThreshold(‖N·v‖)`. */
  step(getThreshold: (length: number) => number): readonly z.Complex[];
  /** Whether a new direction was found for a closed space. */
  reopen(): boolean;
  vector(k: number): Vector;
}

function createArnoldiProcess(N: Operator, start: Vector, M: Numeric): Process {
  const complex = start.im !== undefined;
  const process = new ArnoldiProcess(N, complex, createBasis("twice"), 0);
  process.start(start);
  let [row, rows]: [number, Numeric | undefined] = [0, undefined];
  return {
    step(getThreshold) {
      const column = process.step();
      const length = column.reduce((sum, entry) => Math.hypot(sum, z.abs(entry)), 0);
      if (column[process.steps].re <= getThreshold(length)) process.close();
      return column;
    },
    reopen() {
      rows ??= transpose(M, true);
      for (const all = createIndexRange(M.cols); process.isInvariant && row < M.rows; row++) {
        throwIfCancelled();
        process.addDirection(copyColumn(toFull(select(rows, all, [row])), 0, complex), ROW_DEPENDENCE_TOLERANCE);
      }
      return !process.isInvariant;
    },
    vector: (k) => process.basis.getVector(k),
  };
}

/** Three terms, and no reorthogonalisation. */
function createLanczosProcess(N: Operator, start: Vector): Process {
  const V = [copyVector(start)];
  normalize(V[0]);
  let beta = 0;
  return {
    step(getThreshold) {
      throwIfCancelled();
      checkAllocationLimit(N.rows, V.length + 1);
      const k = V.length - 1;
      const w = applyOperator(N, V[k]);
      const [threshold, above] = [getThreshold(norm(w)), k > 0 ? [...new Array<number>(k - 1).fill(0), beta] : []];
      const alpha = dot(V[k], k > 0 ? addTo(w, -beta, V[k - 1]) : w).re;
      beta = normalize(addTo(w, -alpha, V[k]));
      V.push(w);
      return [...above, alpha, beta <= threshold ? 0 : beta].map((entry) => z.complex(entry));
    },
    reopen: () => false,
    vector: (k) => V[k],
  };
}

/** H, whose imaginary part is rounding as N is Hermitian, and the relative residuals of the normal equations. */
function run(process: Process, starts: boolean, settings: KrylovSettings): { H: Matrix; residuals: number[] } {
  const { tol, maxIterations, complete } = settings;
  const [columns, residuals] = [[] as (readonly z.Complex[])[], [Number(starts)]];
  const galerkin = new HessenbergProblem(Number(starts));
  let [open, regular, largest] = [starts, true, 0];
  while (columns.length < maxIterations && (open || (complete && process.reopen()))) {
    const column = process.step((length) => INVARIANCE_TOLERANCE * (largest = Math.max(largest, length)));
    regular &&= galerkin.append(column);
    residuals.push(regular ? galerkin.residual / galerkin.cosine : residuals[columns.length]);
    columns.push(column);
    open = column[columns.length].re > 0 && (complete || !(residuals[columns.length] <= tol));
  }
  return { H: Matrix.build(columns.length, columns.length, (i, j) => columns[j].at(i)?.re ?? 0), residuals };
}

const times = (A: Numeric, B: Numeric): Dense =>
  A.cols === 0 || B.cols === 0 ? new Matrix(A.rows, B.cols) : toFull(multiply(A, B));

/**
 * Computes the least-squares estimate of matrix·x ≈ data and its resolution matrices on the Krylov space of MᴴM.
 *
 * @throws SsmError if Mᴴ·data is zero and `settings.complete` is false.
 */
export function computeKrylovResolution(matrix: Numeric, data: Dense, settings: KrylovSettings): Resolution {
  // Dividing both by one power of two changes nothing, and keeps MᴴM in range.
  const unit = Matrix.scalar(2 ** Math.round(Math.log2(matrixNorm(matrix, "fro") || 1)));
  const [M, t] = [divideEntries(matrix, unit), divideEntries(data, unit) as Dense];
  const [operator, complex] = [toMatrixOperator(M), isComplex(M) || isComplex(t)];
  const [N, start] = [
    composeOperators(createAdjointOperator(operator), operator),
    applyOperator(createAdjointOperator(operator), copyColumn(t, 0, complex)),
  ];
  const size = norm(start);
  if (size === 0 && !settings.complete) {
    throw new SsmError("argument", "these data say nothing about the model; use complete=true", "t");
  }
  const process = settings.method === "arnoldi" ? createArnoldiProcess(N, start, M) : createLanczosProcess(N, start);
  const { H, residuals } = run(process, size > 0, {
    ...settings,
    maxIterations: Math.min(settings.maxIterations, M.cols),
  });
  const V = stackColumns(
    Array.from({ length: H.rows }, (_, k) => process.vector(k)),
    M.cols,
  );

  // Rounding leads V into the null space of M, which must not count as resolved.
  const { values, vectors } = computeSymmetricEigen(H);
  const kept = Array.from(values.keys()).filter((k) => values[k] > settings.cutoff * values[values.length - 1]);
  const Z = times(V, selectColumns(vectors, kept));
  const x = times(Z, Matrix.column(kept.map((k) => (size * vectors.get(0, k)) / values[k])));
  const left = mapRealAndImaginary(times(M, Z), (part) =>
    scaleColumns(
      part,
      kept.map((k) => 1 / Math.sqrt(values[k])),
    ),
  );
  const orthogonality = matrixNorm(subtract(times(transpose(V, true), V), Matrix.identity(V.cols)), "fro");
  const converged = norm(addTo(applyOperator(N, copyColumn(x, 0, complex)), -1, start)) <= settings.tol * size;
  const krylov = { basis: V, orthogonality, residuals, converged };
  return { x, model: new ResolutionMatrix(Z), data: new ResolutionMatrix(left), rank: kept.length, krylov };
}

/** X = V·diag(w/σ)·Uᴴ, with a weight w from 0 to 1 for each singular value σ. */
function computeFilteredResolution(
  M: Numeric,
  t: Dense,
  weight: (sigma: number, largest: number) => number,
): Resolution {
  const { U, values, V } = denseSvd(toFull(M));
  const weights = Array.from(values, (sigma) => weight(sigma, values[0]));
  const gains = weights.map((w, k) => w && w / values[k]);
  const x = times(
    V,
    mapRealAndImaginary(times(transpose(U, true), t), (part) => scaleRows(part, gains)),
  );
  return {
    x,
    model: new ResolutionMatrix(V, weights),
    data: new ResolutionMatrix(U, weights),
    rank: weights.filter(Boolean).length,
  };
}

/** X = pinv(M), without the σ² at or below `cutoff` times the largest. */
export const computeSvdResolution = (M: Numeric, t: Dense, cutoff: number): Resolution =>
  computeFilteredResolution(M, t, (sigma, largest) => Number((sigma / largest) ** 2 > cutoff));

/** X at the given time under dX/dη = Mᴴ(I − M·X), from X = 0. */
export const computeFlowResolution = (M: Numeric, t: Dense, time: number): Resolution => ({
  ...computeFilteredResolution(M, t, (sigma) => -Math.expm1(-time * sigma * sigma)),
  rank: undefined,
});
