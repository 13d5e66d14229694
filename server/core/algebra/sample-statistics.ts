// Statistics and calculus on columns of samples.
import { SsmError } from "../base/errors";
import { emitWarning } from "../base/execution-context";
import { Matrix, type Dense } from "../dense/matrix";
import { vectorNorm } from "../dense/norms";
import { divideEntries, leftDivide, multiply, subtract } from "./arithmetic";
import { getStoredValues, mapRealAndImaginary, toFull, type Numeric } from "./numeric";
import { transpose } from "./product";
import { computeMean, reduceSlices, sortEntries, type MatrixSlice } from "./reductions";
import { computePseudoInverse, computeRank } from "./subspaces";

/** The median of a real slice; NaN if it is empty or holds NaN. */
export function computeMedian({ length, re }: MatrixSlice): number {
  const sorted = re.toSorted();
  if (length === 0 || Number.isNaN(sorted.at(-1) ?? 0)) return NaN;
  // The zeros that a sparse slice does not store lie between its negative entries and the others.
  const [zeroCount, firstOther] = [length - re.length, sorted.findIndex((value) => value >= 0)];
  const negativeCount = firstOther < 0 ? sorted.length : firstOther;
  const getRanked = (rank: number): number =>
    rank < negativeCount ? sorted[rank] : rank < negativeCount + zeroCount ? 0 : sorted[rank - zeroCount];
  const middle = length >> 1;
  return length % 2 === 1 ? getRanked(middle) : getRanked(middle - 1) / 2 + getRanked(middle) / 2;
}

export const computeRootMeanSquare = ({ length, re, im }: MatrixSlice): number =>
  Math.hypot(vectorNorm(re), im ? vectorNorm(im) : 0) / Math.sqrt(length);

/** The covariance of the columns of `samples`, divided by one less than the row count unless `isPopulation`. */
export function computeCovariance(samples: Dense, isPopulation: boolean): Numeric {
  const means = multiply(Matrix.filled(samples.rows, 1, 1), reduceSlices(samples, 1, computeMean));
  const deviations = subtract(samples, means);
  const divisor = isPopulation || samples.rows < 2 ? samples.rows : samples.rows - 1;
  return divideEntries(multiply(transpose(deviations, true), deviations), Matrix.scalar(divisor));
}

/** The running trapezoidal integral of each column, from 0. `getPoint(k)` is the abscissa of row k. */
export function integrateColumns(samples: Dense, getPoint: (index: number) => number): Dense {
  return mapRealAndImaginary(samples, (part) => {
    let total = 0;
    return Matrix.build(part.rows, part.cols, (i, j) =>
      i === 0 ? (total = 0) : (total += ((getPoint(i) - getPoint(i - 1)) * (part.get(i - 1, j) + part.get(i, j))) / 2),
    );
  });
}

/** Central differences down each column, and one-sided ones at its ends. A single row gives zeros. */
export function differentiateColumns(samples: Dense, getPoint: (index: number) => number): Dense {
  return mapRealAndImaginary(samples, (part) =>
    Matrix.build(part.rows, part.cols, (i, j) => {
      const [before, after] = [Math.max(i - 1, 0), Math.min(i + 1, part.rows - 1)];
      return before === after ? 0 : (part.get(after, j) - part.get(before, j)) / (getPoint(after) - getPoint(before));
    }),
  );
}

/**
 * The least-squares polynomial through the points (x, y), as a row with the highest power first. `y` is a column.
 * Warns if the points do not determine it.
 *
 * @throws SsmError if there are no points.
 */
export function fitPolynomial(x: readonly number[], y: Dense, degree: number): Dense {
  if (x.length === 0) throw new SsmError("shape", "x must have at least one entry", "x");
  // A power of two keeps the scaling of the Vandermonde matrix exact.
  const unit = 2 ** Math.round(Math.log2(x.reduce((max, point) => Math.max(max, Math.abs(point)), 0) || 1));
  const vandermonde = Matrix.build(x.length, degree + 1, (i, j) => (x[i] / unit) ** (degree - j));
  const isDetermined = computeRank(vandermonde) > degree;
  if (!isDetermined) {
    const hint = "lower the degree, add distinct points, or subtract the mean from x";
    emitWarning("ill-conditioned", `the points do not determine a polynomial of degree ${degree}; ${hint}`);
  }
  const scaled = isDetermined ? leftDivide(vandermonde, y) : multiply(computePseudoInverse(vandermonde), y);
  return mapRealAndImaginary(toFull(scaled), ({ data }) =>
    Matrix.build(1, degree + 1, (_, j) => data[j] / unit ** (degree - j)),
  );
}

/**
 * Groups the equal entries of a column. Each NaN is a group of its own.
 *
 * @param keepsOrder Orders the groups by first occurrence, and not by value.
 * @returns The index of each group's first entry, and each entry's group, from 0.
 */
export function findDistinctEntries(
  column: Dense,
  keepsOrder: boolean,
): Record<"firstIndices" | "groupIndices", number[]> {
  const { re, im } = getStoredValues(column);
  const representatives = new Array<number>(re.length);
  const firstIndices: number[] = [];
  for (const position of (sortEntries(column, false, 1).index() as Matrix).data) {
    const [index, last] = [position - 1, firstIndices.at(-1)];
    if (last === undefined || re[last] !== re[index] || im?.[last] !== im?.[index]) firstIndices.push(index);
    representatives[index] = firstIndices[firstIndices.length - 1];
  }
  if (keepsOrder) firstIndices.sort((a, b) => a - b);
  const groups = new Map(firstIndices.map((index, group) => [index, group]));
  return { firstIndices, groupIndices: representatives.map((index) => groups.get(index) as number) };
}
