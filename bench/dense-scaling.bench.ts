// Time must grow no faster than n³, and memory no faster than n².
import { formatNumber } from "../server/core/base/format";
import { solve } from "../server/core/dense/lu";
import { solveLyapunovFactor } from "../server/core/dense/lyapunov";
import type { Matrix } from "../server/core/dense/matrix";
import { frobeniusNorm, vectorNorm } from "../server/core/dense/norms";
import { times } from "../server/core/dense/product";
import { schur } from "../server/core/dense/schur";
import { svd } from "../server/core/dense/svd";
import { withKernels } from "../server/core/kernels/instance";
import { createRandomMatrix, createStableMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { checkAgreement, formatSeconds, printResult } from "./support/report";

const [SMALL, LARGE] = [200, 2000];

/** Each returns two vectors that are equal if the result is right. */
const WORK: Record<string, (A: Matrix, x: Matrix) => readonly [ArrayLike<number>, ArrayLike<number>]> = {
  product: (A, x) => [times(times(A, A), x).data, times(A, times(A, x)).data],
  "linear equations": (A, x) => [times(A, solve(A, x)).data, x.data],
  SVD: (A) => [[vectorNorm(svd(A).values)], [frobeniusNorm(A)]],
  "Schur form and Gramian": (A, x) => {
    const Z = solveLyapunovFactor(schur(A), x);
    // The trace of the Lyapunov equation.
    return [[times(A, Z).data.reduce((sum, entry, k) => sum + 2 * entry * Z.data[k], 0)], [-(frobeniusNorm(x) ** 2)]];
  },
};

/** Outgrows what the kernels keep between calls, so that the next call starts with fresh memory. */
async function resetKernels(): Promise<void> {
  withKernels((kernels) => kernels.matrix(4000, 4000));
  await Promise.resolve();
}

/** The memory is that which the kernels grew to for the work. */
async function run(name: string, n: number): Promise<{ seconds: number; bytes: number }> {
  const [A, x] = [createStableMatrix(n), createRandomMatrix(n, 1, 2)];
  await resetKernels();
  const { memory } = withKernels((kernels) => kernels);
  const { seconds, result } = measureCpuTime(() => WORK[name](A, x), 2);
  checkAgreement(`${name}, n = ${n}`, ...result);
  return { seconds, bytes: memory.buffer.byteLength };
}

function reportGrowth(work: string, figures: string, ratio: number, upperBound: number): void {
  const power = Math.log(ratio) / Math.log(LARGE / SMALL);
  printResult(work, figures, `n^${formatNumber(power, 3)}`, { text: `n^${upperBound}`, met: power <= upperBound });
}

console.log(`  From n = ${SMALL} to n = ${LARGE}`);
for (const name of Object.keys(WORK)) {
  const [small, large] = [await run(name, SMALL), await run(name, LARGE)];
  const megabytes = [small, large].map(({ bytes }) => `${formatNumber(bytes / 2 ** 20, 3)} MB`);
  reportGrowth(
    `${name}, time`,
    `${formatSeconds(small.seconds)} to ${formatSeconds(large.seconds)}`,
    large.seconds / small.seconds,
    3,
  );
  reportGrowth(`${name}, memory`, megabytes.join(" to "), large.bytes / small.bytes, 2);
}
