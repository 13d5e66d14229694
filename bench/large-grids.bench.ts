// Balanced truncation of heat equations on large grids, by the command line under the default limits.
import { formatNumber } from "../server/core/base/format";
import { runSsm } from "./support/process";
import { formatSeconds, printComparison, printResult } from "./support/report";

const PLANE = "kron(I, T) + kron(T, I)";
const SOLID = `kron(I, ${PLANE}) + kron(T, kron(I, I))`;

function reduceGrid(name: string, side: number, laplacian: string): number {
  const source = `
    T = ${(side + 1) ** 2} * tridiag(${side}, 1, -2, 1)
    I = speye(${side})
    A = ${laplacian}
    n = size(A, 1)
    R = reduce(ss(A, (1:n)' <= n/2, ((1:n) > n/3) / n, 0), order=10)
    require R.bound < 1e-5 * R.hsv(1)`;
  const { processorSeconds, megabytes } = runSsm(source, "check", [], 1);
  printResult(name, formatSeconds(processorSeconds), `${formatNumber(megabytes, 4)} MB`, {
    text: "4096 MB",
    met: megabytes <= 4096,
  });
  return processorSeconds;
}

const peerSeconds = reduceGrid("316×316 grid", 316, PLANE);
const seconds = reduceGrid("1000×1000 grid", 1000, PLANE);
printComparison({ work: "1000×1000 grid", seconds, peer: "316×316 grid", peerSeconds, within: 20 });
reduceGrid("47×47×47 grid", 47, SOLID);
