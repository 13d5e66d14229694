// pcg, gmres and bicgstab beside SciPy's, for the same steps on a grid of 100,000 unknowns.
import { add } from "../server/core/algebra/arithmetic";
import { getStoredValues } from "../server/core/algebra/numeric";
import { fromDiagonals } from "../server/core/algebra/patterns";
import { kronecker } from "../server/core/algebra/product";
import { runWithHooks } from "../server/core/base/execution-context";
import { formatNumber } from "../server/core/base/format";
import { toMatrixOperator } from "../server/core/krylov/operator";
import { bicgstab } from "../server/core/solvers/iterative/biconjugate-gradients";
import { gmres } from "../server/core/solvers/iterative/gmres";
import { solveSquare, type SquareMethod } from "../server/core/solvers/iterative/square";
import { conjugateGradients } from "../server/core/solvers/iterative/symmetric";
import { sparseIdentity } from "../server/core/sparse/sparse-matrix";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { runPeer, SCIPY } from "./support/peers";
import { runSsm } from "./support/process";
import { checkAgreement, printComparison, printResult } from "./support/report";

const [SIDE, RESTART] = [316, 20];
/** The shorter run shows the cost of setting up. */
const LENGTHS = [100, 400];
const b = createRandomMatrix(SIDE ** 2, 1);

function createSolverRun(method: SquareMethod, flow: number, steps: number): () => Float64Array {
  const T = fromDiagonals(
    SIDE,
    SIDE,
    [-1 - flow, 2, -1 + flow].map((value, k) => ({ offset: k - 1, re: [value] })),
  );
  const A = toMatrixOperator(add(kronecker(sparseIdentity(SIDE), T), kronecker(T, sparseIdentity(SIDE))));
  return () => getStoredValues(solveSquare(method, { A, b, tol: 0, maxIterations: steps }).x).re;
}

const createPeerScript = (call: string, flow: number): string => `
import inspect, scipy.sparse as sp, scipy.sparse.linalg as sl
T, I = sp.diags([-1 - ${flow}, 2, -1 + ${flow}], [-1, 0, 1], shape=(${SIDE}, ${SIDE})), sp.identity(${SIDE})
A, b = (sp.kron(I, T) + sp.kron(T, I)).tocsr(), b[:, 0]
never = {"rtol" if "rtol" in inspect.signature(sl.cg).parameters else "tol": 1e-30, "atol": 0}
x = timed("seconds", lambda: sl.${call}[0])
give("x", x)`;

/** The most that the memory of all arrays rises from one step to the next in the second half of a run. */
function bytesAllocatedInStep(solve: () => unknown): number {
  const heapSamples: number[] = [];
  runWithHooks({ throwIfCancelled: () => void heapSamples.push(process.memoryUsage().arrayBuffers) }, solve);
  const late = heapSamples.slice(heapSamples.length >> 1);
  return Math.max(0, ...late.slice(1).map((bytes, k) => bytes - late[k]));
}

for (const steps of LENGTHS) {
  const restarted = `gmres(A, b, restart=${RESTART}, maxiter=${steps / RESTART}, **never)`;
  for (const [work, method, call, flow, agreement] of [
    ["pcg", conjugateGradients, `cg(A, b, maxiter=${steps}, **never)`, 0, 1e-9],
    ["gmres", gmres({ restart: RESTART, orthogonalization: "householder" }), restarted, 0.01, 1e-9],
    ["gmres by Gram–Schmidt", gmres({ restart: RESTART, orthogonalization: "mgs" }), restarted, 0.01, 1e-9],
    // After so many steps the iterates of BiCGSTAB depend on the order of rounding.
    ["bicgstab", bicgstab, `bicgstab(A, b, maxiter=${steps}, **never)`, 0.01, undefined],
  ] as const) {
    const solve = createSolverRun(method, flow, steps);
    const { seconds, result } = measureCpuTime(solve);
    const peer = runPeer(SCIPY, createPeerScript(call, flow), { b });
    if (peer && agreement) checkAgreement(work, result, peer.x.data, agreement);
    if (peer)
      printComparison({
        work: `${work}, ${steps} steps`,
        seconds,
        peer: "SciPy",
        peerSeconds: peer.seconds.data[0],
        within: 1.5,
      });
    const bytes = bytesAllocatedInStep(solve);
    printResult(`${work}, arrays made in a step`, `${formatNumber(bytes)} bytes`, "", {
      text: "none",
      met: bytes === 0,
    });
  }
}

for (const call of ["pcg(A, b", "gmres(A, b, restart=20", "bicgstab(A, b"]) {
  const [tiny, baseline, large] = [50, SIDE, 1000].map((side) => {
    const grid = `T = tridiag(${side}, -1, 2, -1)\nI = speye(${side})\nA = kron(I, T) + kron(T, I)\nb = ones(${side}^2, 1)`;
    return runSsm(`${grid}\nsteps = ${call}, tol=0, max_iter=40).iterations`, "eval", ["steps"], 2).megabytes;
  });
  const growth = (large - tiny) / (baseline - tiny);
  printResult(
    `${call.split("(")[0]}, a million unknowns`,
    `${Math.round(large)} MB for the whole process`,
    `${formatNumber(growth, 2)}× the memory of a tenth`,
    { text: "12×", met: growth <= 12 },
  );
}
