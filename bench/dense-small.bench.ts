// Where is the crossover below which ml-matrix, with no copying into WebAssembly, beats the kernels?
import * as reference from "ml-matrix";
import { formatNumber } from "../server/core/base/format";
import { cholesky } from "../server/core/dense/cholesky";
import { transpose } from "../server/core/dense/entrywise";
import { solve } from "../server/core/dense/lu";
import { Matrix } from "../server/core/dense/matrix";
import { frobeniusNorm } from "../server/core/dense/norms";
import { transposeTimes } from "../server/core/dense/product";
import { qr } from "../server/core/dense/qr";
import { computeEigenvalues } from "../server/core/dense/schur";
import { svd } from "../server/core/dense/svd";
import { computeSymmetricEigenInKernels } from "../server/core/dense/symmetric-eigen";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { checkAgreement } from "./support/report";

const SIZES = [2, 3, 4, 6, 10];
/** Calls in one measurement, so that it is long enough for the clock. */
const CALLS = 200;

function toReference(A: Matrix): reference.Matrix {
  const result = new reference.Matrix(A.rows, A.cols);
  for (let i = 0; i < A.rows; i++) for (let j = 0; j < A.cols; j++) result.set(i, j, A.get(i, j));
  return result;
}

const fromReference = (A: reference.Matrix): Matrix => Matrix.build(A.rows, A.columns, (i, j) => A.get(i, j));

/** Both sides start and end with our own matrices. The first result must agree, but for signs and order. */
type Side = (A: Matrix) => readonly Matrix[];

const BENCHMARK_CASES: Record<string, readonly [Side, Side]> = {
  "linear equations": [
    (A) => [solve(A, A)],
    (A) => [fromReference(new reference.LuDecomposition(toReference(A)).solve(toReference(A)))],
  ],
  Cholesky: [
    (A) => [cholesky(A) ?? A],
    (A) => [transpose(fromReference(new reference.CholeskyDecomposition(toReference(A)).lowerTriangularMatrix))],
  ],
  QR: [
    (A) => [qr(A).R],
    (A) => {
      const { upperTriangularMatrix, orthogonalMatrix } = new reference.QrDecomposition(toReference(A));
      return [upperTriangularMatrix, orthogonalMatrix].map(fromReference);
    },
  ],
  SVD: [
    (A) => [Matrix.column(svd(A).values)],
    (A) => {
      const { diagonal, leftSingularVectors, rightSingularVectors } = new reference.SVD(toReference(A));
      return [Matrix.column(diagonal), fromReference(leftSingularVectors), fromReference(rightSingularVectors)];
    },
  ],
  eigenvalues: [
    (A) => [Matrix.column(computeEigenvalues(A).map(({ re }) => re))],
    (A) => [Matrix.column(new reference.EVD(toReference(A)).realEigenvalues)],
  ],
  "symmetric eigenproblem": [
    (A) => [Matrix.column(computeSymmetricEigenInKernels(A).values)],
    (A) => {
      const { realEigenvalues, eigenvectorMatrix } = new reference.EVD(toReference(A), { assumeSymmetric: true });
      return [Matrix.column(realEigenvalues), fromReference(eigenvectorMatrix)];
    },
  ],
};

function measureSpeedup(name: string, sides: readonly Side[], n: number): number {
  const A = transposeTimes(createRandomMatrix(n), createRandomMatrix(n));
  const [ours, theirs] = sides.map((side) =>
    measureCpuTime(() => Array.from({ length: CALLS }, () => side(A))[0], 3, 0.15),
  );
  checkAgreement(name, [frobeniusNorm(ours.result[0])], [frobeniusNorm(theirs.result[0])]);
  return theirs.seconds / ours.seconds;
}

const printRow = (label: string, cells: readonly string[]): void =>
  console.log(`  ${label.padEnd(34)}${cells.map((cell) => cell.padStart(8)).join("")}`);

printRow(
  "times faster than ml-matrix",
  SIZES.map((n) => `n = ${n}`),
);
for (const [name, sides] of Object.entries(BENCHMARK_CASES)) {
  printRow(
    name,
    SIZES.map((n) => formatNumber(measureSpeedup(name, sides, n), 2)),
  );
}
