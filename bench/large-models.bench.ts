// Balanced truncation of large sparse models: beside the same low-rank ADI on SciPy's SuperLU.
import { getCompactModel } from "../server/core/analysis/large/gramians";
import { Matrix } from "../server/core/dense/matrix";
import { balanced } from "../server/core/reduction/balanced";
import { reduceModel } from "../server/core/reduction/reduce";
import { StateSpace } from "../server/core/systems/state-space";
import { measureCpuTime } from "./support/measure";
import { runPeer, SCIPY } from "./support/peers";
import { checkAgreement, printComparison } from "./support/report";
import { createPlateModel, loadRailModel, toTripletMatrix, withStrips } from "./support/sparse-inputs";

const ORDER = 20;

/** On a copy, which remembers no factors. */
const computeFreshHankelValues = (system: StateSpace): Float64Array =>
  (reduceModel(new StateSpace(system), balanced, { order: ORDER }).details?.hsv as Matrix).data.slice(0, ORDER);

// SciPy is handed our shifts and factors each once, so its time has neither their choice nor the check of stability.
const SCRIPT = `
import numpy as np, scipy.sparse as sp, scipy.sparse.linalg as sl
A, E = (sp.csc_matrix((M[:, 0], (M[:, 1].astype(int), M[:, 2].astype(int)))) for M in (A, E))
def truncate():
    W, Y, Zc, Zo = B, C.T, [], []
    previous = None
    for shift in shifts.ravel():
        if shift != previous: factors, previous = sl.splu(shift * E - A), shift
        V, U = factors.solve(W), factors.solve(Y, "T")
        W, Y = W - 2 * shift * (E @ V), Y - 2 * shift * (E.T @ U)
        Zc.append(np.sqrt(2 * shift) * V); Zo.append(np.sqrt(2 * shift) * U)
    Zc, Zo = np.hstack(Zc), np.hstack(Zo)
    U, values, Vt = np.linalg.svd(Zo.T @ (E @ Zc), full_matrices=False)
    left, right = (Z @ (X[:, :${ORDER}] / np.sqrt(values[:${ORDER}])) for Z, X in ((Zo, U), (Zc, Vt.T)))
    return values[:${ORDER}], left.T @ (A @ right), left.T @ B, C @ right
give("result", timed("seconds", truncate)[0].reshape(-1, 1))`;

function compareWithScipy({ name, A, E, system }: ReturnType<typeof loadRailModel>): void {
  const shifts = getCompactModel(system)?.shifts.map(({ re }) => re) ?? [];
  const inputs = { A: toTripletMatrix(A), E: toTripletMatrix(E), B: system.B, C: system.C, shifts: Matrix.row(shifts) };
  const peer = runPeer(SCIPY, SCRIPT, inputs);
  if (!peer) return;
  const { seconds, result } = measureCpuTime(() => computeFreshHankelValues(system), 5);
  const work = `${name}, ${shifts.length} steps, ${new Set(shifts).size} shifts`;
  checkAgreement(work, result, peer.result.data.subarray(0, result.length));
  printComparison({ work, seconds, peer: "SciPy", peerSeconds: peer.seconds.data[0], faster: 2 });
}

compareWithScipy(loadRailModel());
const plate = createPlateModel(150, 0);
compareWithScipy({ name: "150×150 plate", ...plate, system: withStrips(plate.A, plate.E, 1, 1) });
