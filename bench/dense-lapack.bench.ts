// The kernels beside LAPACK on OpenBLAS, through SciPy, on one thread.
import { getDiagonal, scale, symmetrize } from "../server/core/dense/entrywise";
import { expm } from "../server/core/dense/expm";
import { hessenberg } from "../server/core/dense/hessenberg";
import { solve } from "../server/core/dense/lu";
import { solveLyapunov } from "../server/core/dense/lyapunov";
import type { Matrix } from "../server/core/dense/matrix";
import { times } from "../server/core/dense/product";
import { qr } from "../server/core/dense/qr";
import { computeEigenvalues, schur } from "../server/core/dense/schur";
import { svd } from "../server/core/dense/svd";
import { computeSymmetricEigen } from "../server/core/dense/symmetric-eigen";
import { createRandomMatrix, createStableMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { findPeer, runPeer, SCIPY } from "./support/peers";
import { printComparison, checkAgreement } from "./support/report";

interface BenchmarkCase {
  readonly name: string;
  readonly sizes?: readonly number[];
  readonly within?: number;
  /** Each side ends with numbers that do not depend on signs or order. A is stable, and B is any matrix. */
  readonly ours: (A: Matrix, B: Matrix) => ArrayLike<number>;
  readonly theirs: string;
}

const BENCHMARK_CASES: readonly BenchmarkCase[] = [
  {
    name: "Schur form",
    sizes: [500, 1000],
    within: 3,
    ours: (_, B) => getDiagonal(schur(B).T).sort(),
    theirs: "np.sort(np.diag(la.schur(B)[0]))",
  },
  {
    name: "eigenvalues",
    ours: (_, B) => Float64Array.from(computeEigenvalues(B), ({ re }) => re).sort(),
    theirs: "np.sort(la.eigvals(B).real)",
  },
  { name: "product", ours: (A, B) => times(A, B).data, theirs: "la.blas.dgemm(1, A, B).ravel('F')" },
  { name: "linear equations", ours: (A, B) => solve(A, B).data, theirs: "la.lapack.dgesv(A, B)[2].ravel('F')" },
  { name: "QR", ours: (_, B) => getDiagonal(qr(B).R).map(Math.abs), theirs: "abs(np.diag(la.qr(B)[1]))" },
  {
    name: "Hessenberg form",
    ours: (_, B) => getDiagonal(hessenberg(B).H),
    theirs: "np.diag(la.hessenberg(B, True)[0])",
  },
  { name: "SVD", ours: (_, B) => svd(B).values, theirs: "la.svd(B)[1]" },
  {
    name: "symmetric eigenproblem",
    ours: (_, B) => computeSymmetricEigen(symmetrize(B)).values,
    theirs: "la.eigh((B + B.T) / 2)[0]",
  },
  { name: "exponential", ours: (_, B) => expm(scale(B, 0.5)).data, theirs: "la.expm(B / 2).ravel('F')" },
  {
    name: "Lyapunov equation",
    ours: (A, B) => solveLyapunov(A, B).data,
    theirs: "la.solve_continuous_lyapunov(A, -B).ravel('F')",
  },
];

for (const { name, sizes = [500], within, ours, theirs } of findPeer(SCIPY) ? BENCHMARK_CASES : []) {
  for (const n of sizes) {
    const [work, A, B] = [`${name}, n = ${n}`, createStableMatrix(n), createRandomMatrix(n, n, 2)];
    const peer = runPeer(SCIPY, `give("result", timed("seconds", lambda: ${theirs}))`, { A, B });
    if (!peer) continue;
    const { seconds, result } = measureCpuTime(() => ours(A, B));
    checkAgreement(work, result, peer.result.data);
    printComparison({ work, seconds, peer: "LAPACK", peerSeconds: peer.seconds.data[0], within });
  }
}
