// The Krylov space of F = E⁻¹A and [x0 E⁻¹B], and the projection of F on it.
import { Matrix } from "../dense/matrix";
import { transposeTimes } from "../dense/product";
import { ArnoldiProcess } from "./arnoldi";
import { GramSchmidtBasis } from "./basis";
import { DEPENDENCE_TOLERANCE } from "./gram-schmidt";
import { applyOperator, type Operator } from "./operator";
import type { KrylovOperator } from "./pencil-operator";
import { assign, stackColumns } from "./vectors";

function createRealOperator(size: number, map: (x: Matrix) => Matrix): Operator {
  const apply: Operator["apply"] = (x, out) => assign(out, { re: map(Matrix.wrapColumn(x.re)).data });
  return { rows: size, cols: size, complex: false, apply };
}

export class StateKrylovSpace {
  /** [x0 E⁻¹B] */
  readonly start: Matrix;
  private readonly F: Operator;
  private readonly Q: GramSchmidtBasis;
  private readonly process: ArnoldiProcess;
  private nextStartColumn = 0;

  /** @param isWeighted Whether the matrix M of the inner product is E rather than the identity. */
  constructor(
    private readonly operator: KrylovOperator,
    private readonly isWeighted: boolean,
    x0?: ArrayLike<number>,
  ) {
    const inputBlock = operator.solveMass(operator.B);
    const { rows, cols } = inputBlock;
    this.start = new Matrix(rows, cols + (x0 ? 1 : 0));
    this.start.data.set(x0 ?? []);
    this.start.data.set(inputBlock.data, x0?.length);
    this.F = createRealOperator(rows, (x) => operator.solveMass(operator.timesA(x)));
    this.Q = new GramSchmidtBasis(
      "twice",
      isWeighted ? createRealOperator(rows, (x) => operator.timesE(x)) : undefined,
    );
    this.process = new ArnoldiProcess(this.F, false, this.Q, DEPENDENCE_TOLERANCE);
  }

  get size(): number {
    return this.Q.size;
  }

  /** Whether the space is invariant, so that no vector can be added. */
  get complete(): boolean {
    return this.size === this.start.rows || (this.nextStartColumn === this.start.cols && this.process.isInvariant);
  }

  /** M·X */
  applyMetric(X: Matrix): Matrix {
    return this.isWeighted ? this.operator.timesE(X) : X;
  }

  /** M·E⁻¹·X, which needs no solve when M is E. */
  applyMetricToMassSolve(X: Matrix): Matrix {
    return this.isWeighted ? X : this.operator.solveMass(X);
  }

  /** Adds the columns of `start`, then Arnoldi vectors, until the dimension is `size` or the space is invariant. */
  growTo(size: number): this {
    const { start, process } = this;
    while (this.size < size && !this.complete) {
      if (this.nextStartColumn < start.cols) process.addDirection({ re: start.getColumnView(this.nextStartColumn++) });
      else process.step();
    }
    return this;
  }

  /** Q, with QᵀMQ = I. */
  getBasis(): Matrix {
    const vectors = Array.from({ length: this.size }, (_, k) => this.Q.getVector(k));
    return stackColumns(vectors, this.start.rows) as Matrix;
  }

  /** F·Q = Q·H + [0 outside], where only the last few vectors have an image outside the space. */
  computeRelation(): { H: Matrix; outside: Matrix } {
    const columns = [...this.process.columns];
    const outside = new Matrix(this.start.rows, this.size - columns.length);
    for (let j = 0; j < outside.cols; j++) {
      const image = applyOperator(this.F, this.Q.getVector(columns.length));
      columns.push(this.Q.orthogonalize(image));
      outside.getColumnView(j).set(image.re);
    }
    return { H: Matrix.build(this.size, this.size, (i, j) => columns[j].at(i)?.re ?? 0), outside };
  }

  /** XᵀMX */
  computeGramMatrix(X: Matrix): Matrix {
    return transposeTimes(X, this.applyMetric(X));
  }
}
