// Frequency and time responses: beside Octave on a large model, and at the sizes that sliders and the panel redraw.
import { fromBlocks, vstack } from "../server/core/dense/blocks";
import { Matrix } from "../server/core/dense/matrix";
import { getLinearFrequencyModel } from "../server/core/frequency/linear-model";
import { computeMargins } from "../server/core/frequency/margins";
import { computeFrequencyResponse } from "../server/core/frequency/response";
import { computeStepMetrics } from "../server/core/simulation/metrics/step-info";
import { StateSpace } from "../server/core/systems/state-space";
import { createBodeFigure } from "../server/library/figures/bode";
import { createStepFigure } from "../server/library/figures/time";
import { createRandomMatrix, createStableMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { OCTAVE, runPeer } from "./support/peers";
import { checkAgreement, formatSeconds, printComparison, printResult } from "./support/report";
import "../server/host/standard-library";

/** A new system each time, so that no factorization is remembered from the run before. */
function createDenseModel(n: number): () => StateSpace {
  const [A, B, C] = [createStableMatrix(n), createRandomMatrix(n, 1, 2), createRandomMatrix(1, n, 3)];
  return () => new StateSpace({ A: A.copy(), B, C });
}

/** A flexible structure: modes from 0.6 to 60 rad/s with 0.5 % damping, three inputs and three outputs. */
function createFlexibleModel(modes: number): StateSpace {
  const w = Float64Array.from({ length: modes }, (_, k) => 0.6 * 100 ** (k / (modes - 1)));
  const A = fromBlocks([
    [new Matrix(modes, modes), Matrix.identity(modes)],
    [Matrix.diagonal(w.map((x) => -x * x)), Matrix.diagonal(w.map((x) => -0.01 * x))],
  ]);
  return new StateSpace({
    A,
    B: vstack(new Matrix(modes, 3), createRandomMatrix(modes, 3, 2)),
    C: createRandomMatrix(3, 2 * modes, 3),
  });
}

function draw(system: StateSpace): void {
  createStepFigure([{ label: "G", system }]);
  createBodeFigure([{ label: "G", system }]);
}

const small = createDenseModel(20);
const timings: Record<string, () => unknown> = {
  "step and Bode plots, n = 20": () => draw(small()),
  "stepinfo, n = 20": () => computeStepMetrics(small()),
  "margin, n = 20": () => computeMargins(getLinearFrequencyModel(small())),
  "step and Bode plots, 3×3, n = 270": () => draw(createFlexibleModel(135)),
};
for (const [work, run] of Object.entries(timings)) printResult(work, formatSeconds(measureCpuTime(run).seconds), "");

const large = createDenseModel(500);
const w = Array.from({ length: 1000 }, (_, k) => 10 ** (-1 + (4 * k) / 999));
const { A, B, C } = large();
const createPeerScript = `give("gain", abs(timed("seconds", @() freqresp(ss(A, B, C, 0), w), 1)(:)))`;
const peer = runPeer(OCTAVE, createPeerScript, { A: A as Matrix, B, C, w: Matrix.row(w) });
if (peer) {
  const work = "1000 frequencies, n = 500";
  const { seconds, result } = measureCpuTime(() => computeFrequencyResponse(large(), w));
  const gains = result.map(({ re, im }) => Math.hypot(re.data[0], im.data[0]));
  checkAgreement(work, gains, peer.gain.data);
  printComparison({ work, seconds, peer: "Octave", peerSeconds: peer.seconds.data[0], faster: 5 });
}
