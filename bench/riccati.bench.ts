// The Riccati solvers beside Octave's control package, which calls SLICOT.
import { scale } from "../server/core/dense/entrywise";
import { Matrix } from "../server/core/dense/matrix";
import { createRiccatiProblem, solveRiccati } from "../server/core/matrix-equations/riccati";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { findPeer, OCTAVE, runPeer } from "./support/peers";
import { checkAgreement, printComparison } from "./support/report";

const BENCHMARK_CASES = [
  { name: "care", n: 500, faster: 2 },
  { name: "dare", n: 200 },
];

for (const { name, n, faster } of findPeer(OCTAVE) ? BENCHMARK_CASES : []) {
  // Half the modes are unstable, so it takes many inputs for the answer to have all its digits.
  const [A, B] = [
    scale(createRandomMatrix(n), 1.4 / Math.sqrt(n)),
    scale(createRandomMatrix(n, n / 4, 2), 1 / Math.sqrt(n)),
  ];
  const [Q, R] = [Matrix.identity(n), Matrix.identity(B.cols)];
  const peer = runPeer(OCTAVE, `give("X", timed("seconds", @() ${name}(A, B, Q, R), 1))`, { A, B, Q, R });
  if (!peer) continue;
  const work = `${name}, n = ${n}`;
  const { seconds, result } = measureCpuTime(
    () => solveRiccati(createRiccatiProblem(A, B, { Q, R }, name === "dare")),
    1,
  );
  checkAgreement(work, result.X.data, peer.X.data, 1e-8);
  printComparison({ work, seconds, peer: "Octave", peerSeconds: peer.seconds.data[0], faster });
}
