// Responses and margins of random systems beside Octave's control package. Where margins differ, each side's
// crossing is put back into the loop to see whose is right.
import { formatNumber } from "../server/core/base/format";
import { fromBlocks } from "../server/core/dense/blocks";
import { minus, scale } from "../server/core/dense/entrywise";
import { expm } from "../server/core/dense/expm";
import { Matrix } from "../server/core/dense/matrix";
import { maxAbs } from "../server/core/dense/norms";
import { getLinearFrequencyModel } from "../server/core/frequency/linear-model";
import { computeMargins } from "../server/core/frequency/margins";
import { computeFrequencyResponse } from "../server/core/frequency/response";
import { simulateForcedResponse } from "../server/core/simulation/forced";
import { simulateInitialResponse, simulateUnitResponse } from "../server/core/simulation/responses";
import { StateSpace } from "../server/core/systems/state-space";
import { createRandomMatrix, createStableMatrix } from "./support/inputs";
import { OCTAVE, runPeer } from "./support/peers";
import { printResult } from "./support/report";
import * as z from "../server/core/base/complex";

const COUNT = 200;
const DT = 0.125;
const t = Array.from({ length: 41 }, (_, k) => k * DT);
const w = [0.01, 0.3, 1, 4, 20];
const u = Matrix.column(t.map((time) => Math.sin(3 * time)));

/** Orders 1 to 8; every second one is discrete. */
const systems = Array.from({ length: COUNT }, (_, k) => {
  const [n, dt] = [1 + ((k >> 1) % 8), DT * (k % 2)];
  const A = createStableMatrix(n, 3 * k + 1);
  const [B, C] = [createRandomMatrix(n, 1, 3 * k + 2), scale(createRandomMatrix(1, n, 3 * k + 3), dt > 0 ? 0.5 : 4)];
  return new StateSpace({ A: dt > 0 ? expm(scale(A, dt)) : A, B, C, dt });
});

const SCRIPT = `
warning("off", "all");
for k = 1:${COUNT}
  M = eval(sprintf("M%d", k)); n = rows(M) - 1;
  G = ss(M(1:n, 1:n), M(1:n, end), M(end, 1:n), 0, ${DT} * mod(k - 1, 2));
  steps(:, k) = step(G, t); free(:, k) = initial(G, ones(n, 1), t); forced(:, k) = lsim(G, u, t);
  gains(:, k) = abs(freqresp(G, w)(:));
  [gm, pm, wgm, wpm] = margin(G); found(:, k) = [gm; pm; wgm; wpm];
end
give("step", steps); give("initial", free); give("lsim", forced); give("freqresp", gains); give("margin", found);`;

const packed = systems.map(({ A, B, C, D }, k) => [
  `M${k + 1}`,
  fromBlocks([
    [A as Matrix, B],
    [C, D],
  ]),
]);
const peer = runPeer(OCTAVE, SCRIPT, { ...Object.fromEntries(packed), t: Matrix.column(t), u, w: Matrix.row(w) });

const OURS: Record<string, (G: StateSpace) => Matrix> = {
  step: (G) => simulateUnitResponse(G, "step").at(t),
  initial: (G) => simulateInitialResponse(G, new Array<number>(G.states).fill(1)).at(t),
  lsim: (G) => simulateForcedResponse(G, { t, u }),
  freqresp: (G) => Matrix.column(computeFrequencyResponse(G, w).map((value) => z.abs(value.get(0, 0)))),
};

/** Why the margins differ. A crossing is true if the loop's value there is the `point` that the margin implies. */
function explainMarginDifference(L: StateSpace, ours: Crossing, theirs: Crossing): string {
  const isTrue = ({ w: at, point }: Crossing): boolean =>
    at < Infinity && z.distance(computeFrequencyResponse(L, [at])[0].get(0, 0), point) <= 1e-6 * z.abs(point);
  if (ours.w < Infinity && !isTrue(ours)) return "OURS IS FALSE";
  const atEnd = ours.w === 0 || (L.dt > 0 && ours.w === Math.PI / L.dt);
  const missed = atEnd ? "Octave skips w = 0 and Nyquist" : "Octave misses the crossing";
  if (!(theirs.w < Infinity)) return ours.w < Infinity ? missed : "agree";
  if (!isTrue(theirs)) return "Octave's crossing is false";
  if (!(ours.w < Infinity)) return "WE MISS A CROSSING";
  if (Math.abs(ours.w - theirs.w) <= 1e-6 * ours.w) return "agree";
  const distance = ({ point }: Crossing): number => z.abs(z.log(z.scale(point, -1)));
  return distance(ours) <= distance(theirs) ? "Octave's is farther from −1" : "OURS IS NOT THE WORST";
}

interface Crossing {
  readonly w: number;
  readonly point: z.Complex;
}

const CROSSINGS: Record<string, (margin: ArrayLike<number>) => Crossing> = {
  "gain margin": (margin) => ({ w: margin[2], point: z.complex(-1 / margin[0]) }),
  "phase margin": (margin) => ({ w: margin[3], point: z.polar(1, (margin[1] * Math.PI) / 180 - Math.PI) }),
};

if (peer) {
  for (const [name, ours] of Object.entries(OURS)) {
    const errors = systems.map((G, k) => {
      const theirs = Matrix.column(peer[name].getColumnView(k));
      return maxAbs(minus(ours(G), theirs).data) / maxAbs(theirs.data);
    });
    const worst = maxAbs(errors);
    printResult(`${name}, ${COUNT} systems`, `largest difference ${formatNumber(worst, 2)}`, "", {
      text: "1e-9",
      met: worst <= 1e-9,
    });
  }
  for (const [name, crossing] of Object.entries(CROSSINGS)) {
    const verdicts = systems.map((L, k) => {
      const { gm, pm, wGm, wPm } = computeMargins(getLinearFrequencyModel(L));
      return explainMarginDifference(L, crossing([gm, pm, wGm, wPm]), crossing(peer.margin.getColumnView(k)));
    });
    for (const kind of new Set(verdicts))
      printResult(name, kind, String(verdicts.filter((one) => one === kind).length));
  }
}
