// Norms and reduction beside Octave's control package, which calls SLICOT.
import { computeHankelValues } from "../server/core/analysis/balancing";
import { computeHinfNorm } from "../server/core/analysis/norms";
import { formatNumber } from "../server/core/base/format";
import { blockDiagonal } from "../server/core/dense/blocks";
import { Matrix } from "../server/core/dense/matrix";
import { times, timesTranspose } from "../server/core/dense/product";
import { qr } from "../server/core/dense/qr";
import { balanced } from "../server/core/reduction/balanced";
import { auto } from "../server/core/reduction/compare";
import { reduceModel } from "../server/core/reduction/reduce";
import { StateSpace } from "../server/core/systems/state-space";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { findPeer, OCTAVE, runPeer } from "./support/peers";
import { checkAgreement, formatSeconds, printComparison, printResult } from "./support/report";

const ORDER = 12;

/** Resonances with 1 % damping over three decades, in dense coordinates. */
function createFlexibleStructure(n: number): { A: Matrix; B: Matrix; C: Matrix } {
  const modes = Array.from({ length: n / 2 }, (_, k) => {
    const w = 1000 ** ((2 * k) / n);
    return Matrix.fromRows([
      [-w / 100, w],
      [-w, -w / 100],
    ]);
  });
  const { Q } = qr(createRandomMatrix(n));
  return {
    A: timesTranspose(times(Q, blockDiagonal(...modes)), Q),
    B: createRandomMatrix(n, 2, 2),
    C: createRandomMatrix(2, n, 3),
  };
}

// Each run gets a matrix of its own, so that no factorization is remembered from the run before.
const createFreshSystem = (parts: ReturnType<typeof createFlexibleStructure>): StateSpace =>
  new StateSpace({ ...parts, A: parts.A.copy() });

const BENCHMARK_CASES = [
  { name: "H∞ norm", ours: (G: StateSpace) => [computeHinfNorm(G).gain], theirs: "norm(G, Inf, 1e-7)" },
  { name: "Hankel values", ours: computeHankelValues, theirs: "hsvd(G)" },
  {
    name: "balanced truncation",
    ours: (G: StateSpace) => computeHankelValues(reduceModel(G, balanced, { order: ORDER }).system),
    theirs: `hsvd(btamodred(G, ${ORDER}))`,
  },
];

const large = createFlexibleStructure(300);
for (const { name, ours, theirs } of findPeer(OCTAVE) ? BENCHMARK_CASES : []) {
  const peer = runPeer(OCTAVE, `G = ss(A, B, C); give("result", timed("seconds", @() ${theirs}, 1))`, large);
  if (!peer) continue;
  const work = `${name}, n = 300`;
  const { seconds, result } = measureCpuTime(() => ours(createFreshSystem(large)), 2);
  checkAgreement(work, result, peer.result.data, 1e-6);
  printComparison({ work, seconds, peer: "Octave", peerSeconds: peer.seconds.data[0] });
}

const medium = createFlexibleStructure(120);
const { seconds, result: best } = measureCpuTime(
  () => reduceModel(createFreshSystem(medium), auto, { order: ORDER }),
  1,
);
const errorRatio = best.error() / reduceModel(createFreshSystem(medium), balanced, { order: ORDER }).error();
if (errorRatio > 1 + 1e-5) throw new Error("auto is worse than balanced truncation");
printResult("auto, n = 120", `${formatNumber(errorRatio, 3)}× the balanced error`, formatSeconds(seconds), {
  text: "5 s",
  met: seconds < 5,
});
