// Pole placement algorithms on a normalised pair: Ackermann, deflation, robust assignment and Sylvester.
import type { Complex } from "../../base/complex";
import { SsmError, tryCompute } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { Random } from "../../base/random";
import { blockDiagonal, getBlock, getColumnRange, getRowRange, hstack, setBlock, vstack } from "../../dense/blocks";
import {
  adjoint,
  combineLinearly,
  computeModuli,
  minus,
  negate,
  plus,
  scale,
  scaleByComplex,
  scaleByReal,
  subtractComplex,
  transpose,
} from "../../dense/entrywise";
import { hessenberg } from "../../dense/hessenberg";
import { lu } from "../../dense/lu";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import { multiplyComplex, times, timesTranspose, transposeTimes } from "../../dense/product";
import { complexQr, qr } from "../../dense/qr";
import { computeEigenvalues } from "../../dense/schur";
import { computeSingularValues, svd } from "../../dense/svd";
import { solveSylvester } from "../../dense/sylvester";
import { computeHermitianEigen } from "../../dense/symmetric-eigen";
import { solveTriangular } from "../../dense/triangular";
import {
  computeAssignableSubspace,
  expandMultiplicities,
  toRealBlock,
  toRealBlockDiagonal,
  toRealColumns,
  type InputPair,
  type NormalPair,
  type TargetPole,
} from "./problem";
import * as z from "../../base/complex";

/**
 * Ackermann's formula K = eₙᵀ·[b Ab …]⁻¹·p(A), in the states that make A Hessenberg and b a multiple of e₁. The
 * controllability matrix is then triangular, so only its last entry is needed, and p is applied factor by factor.
 */
export function placeByAckermann({ A, B }: InputPair, targets: readonly TargetPole[]): Matrix {
  const n = A.rows;
  const { Q, H: bordered } = hessenberg(vstack(new Matrix(1, n + 1), hstack(B, A)));
  const H = getBlock(bordered, 1, n + 1, 1, n + 1);
  const shifted = (row: Matrix, shift: number): Matrix => combineLinearly(1, times(row, H), -shift, row);
  let row = getRowRange(Matrix.identity(n), n - 1);
  let link = n;
  for (const { re, im } of expandMultiplicities(targets)) {
    row = im === 0 ? shifted(row, re) : combineLinearly(1, shifted(shifted(row, re), re), im * im, row);
    for (const end = link - (im === 0 ? 1 : 2); link > end; link--) row = scale(row, 1 / bordered.get(link, link - 1));
  }
  return timesTranspose(row, getBlock(Q, 1, n + 1, 1, n + 1));
}

// Places one pole or pair at a time, and splits its eigenvectors off by an orthogonal change of states (after Petkov,
// Christov and Konstantinov, 1986). No eigenvector matrix is inverted, so a pole may be repeated any number of times.

/** Eigenvectors X, and the inputs W = K·X that make them so. */
interface Step {
  readonly X: Matrix;
  readonly W: Matrix;
}

const DIRECTIONS_TRIED = 12;

export function placeByDeflation(pair: InputPair, targets: readonly TargetPole[]): Matrix {
  let { A, B } = pair;
  let remaining = Matrix.identity(A.rows);
  let K = new Matrix(B.cols, A.rows);
  for (const { pole, multiplicity: requested } of targets) {
    for (let placed = 0; placed < requested;) {
      const { X, W } =
        pole.im === 0 ? computeRealStep({ A, B }, pole, requested - placed) : computePairStep({ A, B }, pole);
      const { Q, R } = qr(X, { full: true });
      const [result, rest] = [getColumnRange(Q, 0, X.cols), getColumnRange(Q, X.cols)];
      const coordinates = solveTriangular(getRowRange(R, 0, X.cols), transpose(times(remaining, result)), {
        upper: true,
      });
      K = plus(K, times(W, coordinates));
      [A, B, remaining] = [transposeTimes(rest, times(A, rest)), transposeTimes(rest, B), times(remaining, rest)];
      placed += pole.im === 0 ? X.cols : 1;
    }
  }
  return K;
}

/** Those that need the least input. Taking several at once keeps the Jordan chains of a repeated pole short. */
function computeRealStep(pair: InputPair, pole: Complex, maxCount: number): Step {
  const { x, w } = computeAssignableSubspace(pair, pole);
  const { values, V } = svd(x.re);
  const chosen = getColumnRange(V, 0, Math.min(maxCount, values.filter((value) => value >= 1e-3 * values[0]).length));
  return { X: times(x.re, chosen), W: times(w.re, chosen) };
}

/** Of a few eigenvectors, the one whose real and imaginary parts are most independent for the input it needs. */
function computePairStep(pair: InputPair, pole: Complex): Step {
  const { x, w } = computeAssignableSubspace(pair, pole);
  const random = new Random(1);
  const trials = Array.from({ length: x.cols > 1 ? DIRECTIONS_TRIED : 1 }, () => {
    const direction = ComplexMatrix.build(x.rows, 1, () => ({ re: random.normal(), im: random.normal() }));
    const weights = multiplyComplex(adjoint(x), direction);
    const [X, W] = [x, w].map((part) => toRealColumns(multiplyComplex(part, weights), pole));
    return { X, W, merit: computeSingularValues(X)[1] / frobeniusNorm(computeModuli(weights)) };
  });
  return trials.reduce((best, trial) => (trial.merit > best.merit ? trial : best));
}

// Robust eigenstructure assignment. Each eigenvector, or pair, is in turn made as independent of the others as its
// subspace allows, which raises |det X| (Kautsky, Nichols and Van Dooren, 1985; Tits and Yang, 1996).

const MAX_SWEEPS = 30;
/** Sweeps stop when one raises |det X| by less than this factor. */
const MIN_DETERMINANT_GAIN = 1.001;

interface EigenvectorSpace {
  readonly pole: Complex;
  /** Orthonormal columns that span the eigenvectors this pole can have. */
  readonly space: ComplexMatrix;
}

/** The gain, or `undefined` when the closed loop cannot have independent eigenvectors for these poles. */
export function placeRobustly(pair: NormalPair, targets: readonly TargetPole[]): Matrix | undefined {
  const { A, B, rate } = pair;
  if (targets.some(({ multiplicity }) => multiplicity > B.cols)) return undefined;
  const poles = expandMultiplicities(targets);
  const spaces = poles.map((pole) => ({ pole, space: complexQr(computeAssignableSubspace(pair, pole).x).Q }));
  const random = new Random(1);
  const X = hstack(
    ...spaces.map(({ pole, space }) => {
      const start = ComplexMatrix.build(A.rows, 1, () => ({ re: random.normal(), im: pole.im && random.normal() }));
      return toRealColumns(findNearestUnitVector(space, start), pole);
    }),
  );
  for (let sweep = 0; sweep < MAX_SWEEPS && runSweep(X, spaces) > MIN_DETERMINANT_GAIN; sweep++) throwIfCancelled();

  const factors = lu(X);
  if (factors.singular) return undefined;
  // B·K·X = A·X − X·Λ, and Bᵀ·B = rate²·I.
  const effort = transposeTimes(B, minus(times(A, X), times(X, toRealBlockDiagonal(poles))));
  return transpose(factors.solveTransposed(transpose(scale(effort, 1 / rate ** 2))));
}

function findNearestUnitVector(space: ComplexMatrix, direction: ComplexMatrix): ComplexMatrix {
  const weights = multiplyComplex(adjoint(space), direction);
  return scaleByReal(multiplyComplex(space, weights), 1 / frobeniusNorm(computeModuli(weights)));
}

/** One sweep over the columns of X, in place. Returns the factor by which |det X| grew. */
function runSweep(X: Matrix, spaces: readonly EigenvectorSpace[]): number {
  const factors = lu(X);
  if (factors.singular) return 1;
  const identity = Matrix.identity(X.rows);
  let [inverse, growth, left] = [factors.solve(identity), 1, 0];
  for (const { pole, space } of spaces) {
    const right = left + (pole.im === 0 ? 1 : 2);
    // These rows are orthogonal to all other columns, so new columns multiply det X by det(normals·columns).
    const normals = getRowRange(inverse, left, right);
    const best =
      pole.im === 0
        ? findNearestUnitVector(space, new ComplexMatrix(transpose(normals)))
        : findMostIndependentPair(space, normals);
    const columns = toRealColumns(best, pole);
    const overlap = lu(times(normals, columns));
    if (overlap.singular) return 1;
    growth *= Math.abs(overlap.determinant());
    const change = minus(times(inverse, columns), getColumnRange(identity, left, right));
    inverse = minus(inverse, times(change, overlap.solve(normals)));
    setBlock(X, 0, left, columns);
    left = right;
  }
  return growth;
}

/** With (a, b) = normals·x, that determinant is Im(āb): a Hermitian form in x, which an eigenvector maximises. */
function findMostIndependentPair(space: ComplexMatrix, normals: Matrix): ComplexMatrix {
  const [a, b] = [0, 1].map((row) => multiplyComplex(getRowRange(normals, row, row + 1), space));
  const cross = multiplyComplex(adjoint(a), b);
  const { values, vectors } = computeHermitianEigen(
    scaleByComplex(subtractComplex(cross, adjoint(cross)), { re: 0, im: -0.5 }),
  );
  const [maxValue, minValue] = [Math.max(...values), Math.min(...values)];
  // Rounding must not decide a tie.
  const best = values.indexOf(-minValue > maxValue * (1 + 1e-8) ? minValue : maxValue);
  return multiplyComplex(
    space,
    ComplexMatrix.build(vectors.rows, 1, (i) => vectors.get(i, best)),
  );
}

// Bhattacharyya and de Souza, "Pole assignment via Sylvester's equation": A·X − X·Λ = B·W gives K = W·X⁻¹ for
// almost every W.

/** A repeated pole gets one chain, which any controllable pair can have. */
function createJordanBlock({ pole, multiplicity: length }: TargetPole, rate: number): Matrix {
  const J = toRealBlockDiagonal(new Array<z.Complex>(length).fill(pole));
  const link = scale(Matrix.identity(toRealBlock(pole).rows), rate);
  for (let top = 0; top + link.rows < J.rows; top += link.rows) setBlock(J, top, top + link.rows, link);
  return J;
}

/** The gain for one random W, or `undefined` if that W is of no use. */
export function placeBySylvester(
  { A, B, rate }: NormalPair,
  targets: readonly TargetPole[],
  random: Random,
): Matrix | undefined {
  // Drawn among the states, so that the choice of B's orthogonal columns does not matter.
  const draw = (): Matrix =>
    transposeTimes(
      B,
      Matrix.build(A.rows, A.rows, () => random.normal() / rate),
    );
  // The equation is singular if a pole is to stay where it is, so a first gain moves them all.
  const stays = computeEigenvalues(A).some((value) =>
    targets.some(({ pole }) => z.distance(pole, value) < 1e-3 * rate),
  );
  const first = stays ? draw() : new Matrix(B.cols, A.rows);
  const spectrum = blockDiagonal(...targets.map((target) => createJordanBlock(target, rate)));
  const W = draw();
  const X = tryCompute(() => solveSylvester(minus(A, times(B, first)), negate(spectrum), times(B, W)));
  const factors = X instanceof SsmError ? undefined : lu(X);
  return !factors || factors.singular ? undefined : plus(first, transpose(factors.solveTransposed(transpose(W))));
}
