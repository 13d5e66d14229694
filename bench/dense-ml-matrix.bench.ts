// The kernels beside ml-matrix, which is plain JavaScript.
import { EigenvalueDecomposition, Matrix as Reference, SingularValueDecomposition } from "ml-matrix";
import { Matrix } from "../server/core/dense/matrix";
import { times } from "../server/core/dense/product";
import { computeSchurEigenvectors, schur } from "../server/core/dense/schur";
import { svd } from "../server/core/dense/svd";
import { usesFusedMultiplyAdd } from "../server/core/kernels/instance";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { checkAgreement, printComparison } from "./support/report";

const N = 500;
const [A, B] = [createRandomMatrix(N), createRandomMatrix(N, N, 2)];
const [a, b] = [A, B].map((M) => new Reference(M.toRows()));

function runComparison<Ours, Theirs>(
  name: string,
  faster: number,
  [ours, readOurs]: [() => Ours, (result: Ours) => ArrayLike<number>],
  [theirs, readTheirs]: [() => Theirs, (result: Theirs) => ArrayLike<number>],
): void {
  const work = `${name}, n = ${N}`;
  const [own, peer] = [measureCpuTime(ours), measureCpuTime(theirs, 2)];
  checkAgreement(work, readOurs(own.result), readTheirs(peer.result));
  printComparison({ work, seconds: own.seconds, peer: "ml-matrix", peerSeconds: peer.seconds, faster });
}

console.log(`  Fused multiply-add: ${usesFusedMultiplyAdd() ? "yes" : "not in this runtime"}`);
runComparison(
  "product",
  18,
  [() => times(A, B), (C) => C.data],
  [() => a.mmul(b), (c) => Matrix.fromRows(c.to2DArray()).data],
);
// ml-matrix always finds the eigenvectors, so both sides do.
runComparison(
  "eigenvalues and vectors",
  4,
  [
    () => {
      const form = schur(A);
      return { values: form.values, vectors: computeSchurEigenvectors(form, "right") };
    },
    ({ values }) => Float64Array.from(values, ({ re }) => re).sort(),
  ],
  [() => new EigenvalueDecomposition(a), ({ realEigenvalues }) => Float64Array.from(realEigenvalues).sort()],
);
runComparison(
  "SVD",
  4,
  [() => svd(A), ({ values }) => values],
  [() => new SingularValueDecomposition(a), ({ diagonal }) => diagonal],
);
