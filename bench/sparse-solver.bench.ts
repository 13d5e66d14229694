// The sparse direct solver beside SuperLU, through SciPy: one shifted factorisation and a solve with seven right sides.
import { getStoredValues } from "../server/core/algebra/numeric";
import { complex, type Complex } from "../server/core/base/complex";
import { formatComplex, formatNumber } from "../server/core/base/format";
import { SparsePencil } from "../server/core/sparse/direct/pencil";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { findPeer, runPeer, SCIPY } from "./support/peers";
import { printComparison, formatSeconds, printResult, checkAgreement } from "./support/report";
import { toTripletMatrix, createPlateModel, loadRailModel } from "./support/sparse-inputs";

const createPeerScript = (shift: Complex): string => `
import scipy.sparse as sp, scipy.sparse.linalg as sl
A, E = (sp.csc_matrix((M[:, 0], (M[:, 1].astype(int), M[:, 2].astype(int)))) for M in (A, E))
shifted = ${shift.im === 0 ? shift.re : `complex(${shift.re}, ${shift.im})`} * E - A
B = B.astype(shifted.dtype)
give("result", timed("seconds", lambda: sl.splu(shifted).solve(B)).real)`;

const pencils = [
  loadRailModel(),
  { name: "72×72 LU", ...createPlateModel(72, 0.5) },
  { name: "316×316 LDLᵀ", ...createPlateModel(316, 0) },
];

for (const { name, A, E } of findPeer(SCIPY) ? pencils : []) {
  const B = createRandomMatrix(A.rows, 7);
  const analysis = measureCpuTime(() => new SparsePencil(A, E));
  for (const shift of [complex(0.01), complex(0, 0.01)]) {
    const work = `${name}, shift ${formatComplex(shift)}`;
    const peer = runPeer(SCIPY, createPeerScript(shift), { A: toTripletMatrix(A), E: toTripletMatrix(E), B });
    if (!peer) continue;
    const { seconds, result } = measureCpuTime(() => analysis.result.factor(shift).solve(B));
    checkAgreement(work, getStoredValues(result).re, peer.result.data);
    printComparison({ work, seconds, peer: "SuperLU", peerSeconds: peer.seconds.data[0], within: 1.5 });
  }
  const megabytes = formatNumber(analysis.result.factor(complex(0.01)).bytes / 2 ** 20, 3);
  printResult(
    `${name}, analysis`,
    `${formatSeconds(analysis.seconds)}, once for all shifts`,
    `real factors ${megabytes} MB`,
  );
}
