// The Arnoldi process, A·V(:, 1:k) = V·H with orthonormal V, and the least-squares problem on its Hessenberg matrix H.
import { toRealIfPossible, type Dense } from "../algebra/numeric";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { toComplex } from "../dense/matrix";
import { ComplexMatrix } from "../dense/matrix";
import { multiplyComplex, times } from "../dense/product";
import { createBasis, type Basis, type Orthogonalization } from "./basis";
import { runRealOrComplex, type Operator } from "./operator";
import { assign, copyColumn, copyVector, createZeroVector, stackColumns, type Vector } from "./vectors";
import * as z from "../base/complex";

const INVARIANCE_TOLERANCE = 1e-13;

/**
 * After k steps, A·V(:, 1:k) = V·H. With several starting vectors (`addDirection`) it is Ruhe's band variant, and H has
 * one subdiagonal for each.
 */
export class ArnoldiProcess {
  /** The columns of H, each down to its last subdiagonal entry: positive, or 0 if the step added no vector. */
  readonly columns: z.Complex[][] = [];
  private readonly work: Vector;

  /**
   * @param basis An empty basis, which defines the inner product and the orthogonalisation method.
   * @param tolerance A vector is dropped if orthogonalisation leaves at most this fraction of its norm.
   */
  constructor(
    private readonly A: Operator,
    readonly complex: boolean,
    readonly basis: Basis,
    private readonly tolerance = INVARIANCE_TOLERANCE,
  ) {
    this.work = createZeroVector(A.rows, complex);
  }

  get steps(): number {
    return this.columns.length;
  }

  /** Whether A maps the span of the basis into itself, so that there is no next step. */
  get isInvariant(): boolean {
    return this.basis.size === this.steps;
  }

  /** Resets the process to the starting vector v, reusing its memory, and returns the norm of v. */
  start(v: Vector): number {
    this.basis.reset();
    this.columns.length = 0;
    return this.addDirection(v, 0);
  }

  /** Adds the component of v orthogonal to the basis, and returns its norm, or 0 if v is linearly dependent. */
  addDirection(v: Vector, tolerance = this.tolerance): number {
    return this.basis.orthogonalizeAndAppend(assign(this.work, v), tolerance).remainder;
  }

  /** Multiplies the next basis vector by A, and returns the new column of H. */
  step(): readonly z.Complex[] {
    throwIfCancelled();
    const product = this.A.apply(this.basis.getVector(this.steps), this.work);
    const { coefficients, remainder } = this.basis.orthogonalizeAndAppend(product, this.tolerance);
    coefficients.push(z.complex(remainder));
    this.columns.push(coefficients);
    return coefficients;
  }

  /** Treats the span of the first `steps` vectors as invariant: drops the next vector and its row of H. */
  close(): void {
    this.basis.size = this.steps;
    for (const column of this.columns) column.fill(z.complex(0), this.steps);
  }

  /** The first `rows` rows of H. */
  getHessenberg(rows = this.basis.size): Dense {
    return toRealIfPossible(ComplexMatrix.build(rows, this.steps, (i, j) => this.columns[j].at(i) ?? z.complex(0)));
  }

  /** V·Y, with as many columns of V as Y has rows. */
  multiplyBasis(Y: Dense): Dense {
    const vectors = Array.from({ length: Y.rows }, (_, k) => copyVector(this.basis.getVector(k)));
    const V = stackColumns(vectors, this.A.rows);
    return V.kind === "matrix" && Y.kind === "matrix" ? times(V, Y) : multiplyComplex(V, Y);
  }

  /**
   * Truncates to the space V·Q, where H·Q = Q·S for the square part of H (Stewart, "A Krylov–Schur algorithm for large
   * eigenproblems"). Q and S are real for a real process.
   */
  restart(Q: Dense, S: Dense): void {
    const { basis, columns, steps, isInvariant } = this;
    const lastRow = ComplexMatrix.row(columns.map((column) => column.at(steps) ?? z.complex(0)));
    const [coupling, retained, square] = [multiplyComplex(lastRow, Q), this.multiplyBasis(Q), toComplex(S)];
    const next = isInvariant ? undefined : copyVector(basis.getVector(steps));
    basis.reset();
    columns.length = 0;
    for (let j = 0; j < Q.cols; j++) {
      basis.appendOrthonormal(copyColumn(retained, j, this.complex));
      columns.push([...Array.from({ length: Q.cols }, (_, i) => square.get(i, j)), coupling.get(0, j)]);
    }
    if (next) basis.appendOrthonormal(next);
  }
}

/** The first `count` vectors of a basis, as columns. */
export function toBasisMatrix(basis: Basis, count = basis.size): Dense {
  return toRealIfPossible(stackColumns(Array.from({ length: count }, (_, k) => copyVector(basis.getVector(k)))));
}

/** Runs at most `steps` Arnoldi steps from the column `start`. Throws an SsmError if `start` is zero. */
export function arnoldi(
  A: Operator,
  start: Dense,
  steps: number,
  orthogonalization: Orthogonalization,
): ArnoldiProcess {
  return runRealOrComplex(A.complex || start.kind === "complex", (complex) => {
    const process = new ArnoldiProcess(A, complex, createBasis(orthogonalization));
    if (process.start(copyColumn(start, 0, complex)) === 0) {
      throw new SsmError("argument", "the starting vector is zero, so it spans no Krylov space");
    }
    while (process.steps < steps && !process.isInvariant) process.step();
    return process;
  });
}

/** A pivot or a cosine of this relative size counts as zero. */
export const PIVOT_TOLERANCE = 1e-14;

/** min ‖βe₁ − H·y‖ for a Hessenberg H that grows by columns, kept triangular by Givens rotations. */
export class HessenbergProblem {
  private readonly R: z.Complex[][] = [];
  private readonly rotations: { readonly c: z.Complex; readonly s: number }[] = [];
  private readonly g: z.Complex[];
  private size = 0;

  constructor(beta: number) {
    this.g = [z.complex(beta)];
  }

  get residual(): number {
    return z.abs(this.g[this.R.length]);
  }

  /** The modulus of the last rotation's cosine, which is 0 when the square part of H is singular. */
  get cosine(): number {
    return z.abs(this.rotations[this.R.length - 1].c);
  }

  /** False, and nothing changes, if the column depends on the earlier ones. */
  append(column: readonly z.Complex[]): boolean {
    const { g, R, rotations } = this;
    const [h, j] = [column.slice(0, -1), R.length];
    this.size = column.reduce((sum, entry) => Math.hypot(sum, entry.re, entry.im), this.size);
    rotations.forEach(({ c, s }, i) => {
      const upper = z.add(z.multiply(z.conj(c), h[i]), z.scale(h[i + 1], s));
      h[i + 1] = z.subtract(z.multiply(c, h[i + 1]), z.scale(h[i], s));
      h[i] = upper;
    });
    const below = column[j + 1].re;
    const rho = Math.hypot(z.abs(h[j]), below);
    if (rho <= PIVOT_TOLERANCE * this.size && below <= PIVOT_TOLERANCE * this.size) return false;
    const [c, s] = [z.scale(h[j], 1 / rho), below / rho];
    h[j] = z.complex(rho);
    R.push(h);
    rotations.push({ c, s });
    g.push(z.scale(g[j], -s));
    g[j] = z.multiply(z.conj(c), g[j]);
    return true;
  }

  /** From the first k columns. `square` drops the last row of H, and so the last rotation, which divides by |c|². */
  solve(k: number, square: boolean): z.Complex[] {
    const y = this.g.slice(0, k);
    if (square && k > 0) y[k - 1] = z.scale(y[k - 1], z.abs(this.rotations[k - 1].c) ** -2);
    for (let j = k - 1; j >= 0; j--) {
      y[j] = z.divide(y[j], this.R[j][j]);
      for (let i = 0; i < j; i++) y[i] = z.subtract(y[i], z.multiply(this.R[j][i], y[j]));
    }
    return y;
  }
}
