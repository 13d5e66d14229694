// Small Hermitian linear matrix inequalities, by the analytic centres of a barrier (Boyd, El Ghaoui, Feron and
// Balakrishnan, "Linear Matrix Inequalities in System and Control Theory", section 2.4).
import { countOperations } from "../../base/execution-context";
import { cholesky } from "../../dense/cholesky";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { solveTriangular } from "../../dense/triangular";

/** Adds x[variable]·(re + j·im) to the entry (`row`, `col`) of P. */
export interface LmiTerm {
  readonly variable: number;
  readonly row: number;
  readonly col: number;
  readonly re: number;
  readonly im: number;
}

/** Tᴴ·P(x)·T ≻ 0, where the Hermitian P is the sum of `terms`. It is evaluated without allocation. */
export class Lmi {
  private readonly terms: readonly LmiTerm[];
  /** The upper Cholesky factor at the last point. */
  private readonly factor: ComplexMatrix;
  /** P·T, and then T·factor⁻¹. */
  private readonly product: ComplexMatrix;
  /** T·(Tᴴ·P·T)⁻¹·Tᴴ */
  private readonly inverse: ComplexMatrix;

  constructor(
    readonly T: ComplexMatrix,
    terms: readonly LmiTerm[],
  ) {
    this.terms = terms.toSorted((a, b) => a.variable - b.variable);
    this.factor = ComplexMatrix.zeros(T.cols, T.cols);
    this.product = ComplexMatrix.zeros(T.rows, T.cols);
    this.inverse = ComplexMatrix.zeros(T.rows, T.rows);
  }

  /** −log det at `x`, or Inf if the inequality does not hold there. */
  computeBarrier(x: Float64Array): number {
    const { rows: m, cols: n } = this.T;
    const [tRe, tIm] = [this.T.re.data, this.T.im.data];
    const [pRe, pIm] = [this.product.re.data.fill(0), this.product.im.data.fill(0)];
    const [rRe, rIm] = [this.factor.re.data, this.factor.im.data];
    for (const { variable, row, col, re, im } of this.terms) {
      const a = x[variable] * re;
      const b = x[variable] * im;
      for (let k = 0; k < n * m; k += m) {
        pRe[row + k] += a * tRe[col + k] - b * tIm[col + k];
        pIm[row + k] += a * tIm[col + k] + b * tRe[col + k];
      }
    }
    let barrier = 0;
    for (let j = 0; j < n; j++) {
      for (let i = 0; i <= j; i++) {
        let re = 0;
        let im = 0;
        for (let a = i * m, b = j * m; a < (i + 1) * m; a++, b++) {
          re += tRe[a] * pRe[b] + tIm[a] * pIm[b];
          im += tRe[a] * pIm[b] - tIm[a] * pRe[b];
        }
        for (let a = i * n, b = j * n; a < i * n + i; a++, b++) {
          re -= rRe[a] * rRe[b] + rIm[a] * rIm[b];
          im -= rRe[a] * rIm[b] - rIm[a] * rRe[b];
        }
        if (i === j && !(re > 0)) return Infinity;
        if (i === j) barrier -= Math.log(re);
        rRe[i + j * n] = i === j ? Math.sqrt(re) : re / rRe[i + i * n];
        rIm[i + j * n] = i === j ? 0 : im / rRe[i + i * n];
      }
    }
    return barrier;
  }

  private updateInverse(): void {
    const { rows: m, cols: n } = this.T;
    const [yRe, yIm] = [this.product.re.data, this.product.im.data];
    const [rRe, rIm] = [this.factor.re.data, this.factor.im.data];
    const [sRe, sIm] = [this.inverse.re.data.fill(0), this.inverse.im.data.fill(0)];
    for (let j = 0; j < n; j++) {
      for (let i = 0; i < m; i++) {
        let re = this.T.re.data[i + j * m];
        let im = this.T.im.data[i + j * m];
        for (let a = i, b = j * n; b < j * n + j; a += m, b++) {
          re -= yRe[a] * rRe[b] - yIm[a] * rIm[b];
          im -= yRe[a] * rIm[b] + yIm[a] * rRe[b];
        }
        yRe[i + j * m] = re / rRe[j + j * n];
        yIm[i + j * m] = im / rRe[j + j * n];
      }
      for (let k = 0; k < m; k++) {
        const re = yRe[k + j * m];
        const im = yIm[k + j * m];
        for (let a = j * m, b = k * m; a < (j + 1) * m; a++, b++) {
          sRe[b] += yRe[a] * re + yIm[a] * im;
          sIm[b] += yIm[a] * re - yRe[a] * im;
        }
      }
    }
  }

  /** Adds the derivatives of the barrier at the point of the last `computeBarrier`; of `hessian`, the upper triangle. */
  addDerivatives(gradient: Float64Array, hessian: Matrix): void {
    this.updateInverse();
    const { terms } = this;
    const m = this.T.rows;
    const [sRe, sIm] = [this.inverse.re.data, this.inverse.im.data];
    countOperations(10 * terms.length ** 2);
    for (const a of terms) {
      gradient[a.variable] -= a.re * sRe[a.col + a.row * m] - a.im * sIm[a.col + a.row * m];
      const offset = a.variable * hessian.rows;
      for (let index = 0; index < terms.length && terms[index].variable <= a.variable; index++) {
        const b = terms[index];
        const first = a.col + b.row * m;
        const second = b.col + a.row * m;
        hessian.data[offset + b.variable] +=
          (a.re * b.re - a.im * b.im) * (sRe[first] * sRe[second] - sIm[first] * sIm[second]) -
          (a.re * b.im + a.im * b.re) * (sRe[first] * sIm[second] + sIm[first] * sRe[second]);
      }
    }
  }
}

const MAX_NEWTON_STEPS = 30;
/** A point with a smaller squared Newton decrement is near the central path. */
const CENTERED_DECREMENT = 1;

const dot = (a: Float64Array, b: Float64Array): number => a.reduce((sum, entry, k) => sum + entry * b[k], 0);

/** The Newton step that is orthogonal to `normal`, or undefined if the upper triangle `hessian` is not positive definite. */
function solveNewtonStep(hessian: Matrix, gradient: Float64Array, normal: Float64Array): Float64Array | undefined {
  const R = cholesky(hessian);
  if (!R) return undefined;
  const sides = new Matrix(gradient.length, 2);
  sides.data.set(gradient);
  sides.data.set(normal, gradient.length);
  const solved = solveTriangular(R, solveTriangular(R, sides, { upper: true, transposed: true }), { upper: true });
  const [byGradient, byNormal] = [solved.getColumnView(0), solved.getColumnView(1)];
  const multiplier = dot(normal, byGradient) / dot(normal, byNormal);
  return byGradient.map((entry, k) => multiplier * byNormal[k] - entry);
}

/** Minimise the slack x[0] subject to `inequalities`, with normal·x fixed. That must bound the other variables. */
export interface SlackProblem {
  readonly inequalities: readonly Lmi[];
  readonly normal: Float64Array;
}

/** The degree of the barrier. On the central path the slack is within degree/weight of its minimum. */
export const getBarrierDegree = ({ inequalities }: SlackProblem): number =>
  inequalities.reduce((sum, { T }) => sum + T.cols, 0);

/**
 * Minimises weight·x[0] plus the barrier by Newton's method, until the point is near the central path.
 * @returns undefined if `start` violates an inequality, or no step can be taken from it.
 */
export function findCenter(
  { inequalities, normal }: SlackProblem,
  start: Float64Array,
  weight: number,
): Float64Array | undefined {
  const computeBarrier = (point: Float64Array): number =>
    inequalities.reduce((sum, lmi) => (sum < Infinity ? sum + lmi.computeBarrier(point) : sum), 0);
  const [gradient, hessian] = [new Float64Array(start.length), new Matrix(start.length, start.length)];
  let [x, barrier] = [start, computeBarrier(start)];
  for (let stepCount = 0; stepCount < MAX_NEWTON_STEPS && barrier < Infinity; stepCount++) {
    gradient.fill(0)[0] = weight;
    hessian.data.fill(0);
    for (const lmi of inequalities) lmi.addDerivatives(gradient, hessian);
    const step = solveNewtonStep(hessian, gradient, normal);
    if (!step) break;
    const decrement = -dot(gradient, step);
    let isAccepted = false;
    for (let length = 1; length > 1e-6 && !isAccepted; length /= 2) {
      const next = x.map((entry, k) => entry + length * step[k]);
      const nextBarrier = computeBarrier(next);
      isAccepted = nextBarrier + weight * (next[0] - x[0]) <= barrier - 0.2 * length * decrement;
      if (isAccepted) [x, barrier] = [next, nextBarrier];
    }
    if (decrement < CENTERED_DECREMENT) return x;
    if (!isAccepted) break;
  }
  return x === start ? undefined : x;
}
