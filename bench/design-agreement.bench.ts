// Gains for random plants beside Octave's, and the sensitivity of placed poles beside SciPy's.
import { computeSpectrum } from "../server/core/algebra/eigenproblem";
import { computeConditionNumber } from "../server/core/algebra/subspaces";
import { complex } from "../server/core/base/complex";
import { formatNumber } from "../server/core/base/format";
import { minus, scale } from "../server/core/dense/entrywise";
import { Matrix } from "../server/core/dense/matrix";
import { frobeniusNorm } from "../server/core/dense/norms";
import { times } from "../server/core/dense/product";
import { computeKalmanGain, designLqr } from "../server/core/design/lqg";
import { placePoles } from "../server/core/design/placement/place";
import { createRandomMatrix } from "./support/inputs";
import { OCTAVE, runPeer, SCIPY } from "./support/peers";
import { checkAgreement, printResult } from "./support/report";

const plants = Array.from({ length: 200 }, (_, k) => {
  const [n, m] = [3 + (k % 8), 2 + (k % 3)];
  const [A, B, C] = [
    createRandomMatrix(n, n, k),
    createRandomMatrix(n, m, k + 0.25),
    createRandomMatrix(m, n, k + 0.5),
  ];
  return { A: scale(A, 1 / Math.sqrt(n)), B, C, N: scale(createRandomMatrix(n, m, k + 0.75), 0.1) };
});
const inputs = Object.fromEntries(
  plants.flatMap((plant, k) => Object.entries(plant).map(([name, M]) => [name + k, M])),
);

const [Q, R] = [Matrix.scalar(1), Matrix.scalar(2)];
const DESIGNS: Record<string, [theirs: string, ours: (plant: (typeof plants)[number]) => Matrix | undefined]> = {
  lqr: ["lqr(A, B, In, 2*Im, N)", ({ A, B, N }) => designLqr({ A, B, dt: 0 }, { Q, R, N }).K],
  dlqr: ["dlqr(A, B, In, 2*Im, N)", ({ A, B, N }) => designLqr({ A, B, dt: 1 }, { Q, R, N }).K],
  lqe: ["lqe(A, B, C, Im, 2*Im)", ({ A, B, C }) => computeKalmanGain({ A, C, dt: 0 }, { G: B, Q, R }, "G").L],
  dlqe: ["dlqe(A, B, C, Im, 2*Im)", ({ A, B, C }) => computeKalmanGain({ A, C, dt: 1 }, { G: B, Q, R }, "G").update?.M],
};

const octave = runPeer(
  OCTAVE,
  `for k = 0:${plants.length - 1}
  for name = "ABCN" eval(sprintf("%s = %s%d;", name, name, k)); end
  In = eye(rows(B)); Im = eye(columns(B));
  ${Object.entries(DESIGNS)
    .map(([name, [theirs]]) => `give(sprintf("${name}%d", k), ${theirs});`)
    .join("\n")}
end`,
  inputs,
);
for (const [name, [, ours]] of Object.entries(DESIGNS)) {
  if (!octave) break;
  const gaps = plants.map((plant, k) => {
    const [gain, theirs] = [ours(plant) as Matrix, octave[name + k]];
    checkAgreement(`${name} of plant ${k}`, gain.data, theirs.data, 1e-8);
    return frobeniusNorm(minus(gain, theirs)) / frobeniusNorm(theirs);
  });
  printResult(`${name}, ${plants.length} plants`, "largest relative gap to Octave", formatNumber(Math.max(...gaps), 2));
}

// SciPy rejects more inputs than states.
const placed = plants.slice(0, 60).flatMap((plant, k) => (plant.B.cols < plant.B.rows ? [{ ...plant, k }] : []));
const scipy = runPeer(
  SCIPY,
  `import warnings, scipy.signal
warnings.simplefilter("ignore")
for k in [${placed.map(({ k }) => k)}]:
    A, B = globals()[f"A{k}"], globals()[f"B{k}"]
    poles = [-1 + 1j, -1 - 1j] + [-(j + 1) / 2 for j in range(len(A) - 2)]
    give(f"K{k}", scipy.signal.place_poles(A, B, poles).gain_matrix)`,
  inputs,
);
if (scipy) {
  const ratios = placed.map(({ A, B, k }) => {
    const poles = [
      complex(-1, 1),
      complex(-1, -1),
      ...Array.from({ length: A.rows - 2 }, (_, j) => complex(-(j + 1) / 2)),
    ];
    const sensitivity = (K: Matrix): number => computeConditionNumber(computeSpectrum(minus(A, times(B, K))).vectors());
    return sensitivity(placePoles({ A, B, dt: 0 }, poles, "robust").K) / sensitivity(scipy[`K${k}`]);
  });
  const [median, worst] = [ratios.toSorted((a, b) => a - b)[ratios.length >> 1], Math.max(...ratios)];
  const outcome = `median ${formatNumber(median, 3)}, worst ${formatNumber(worst, 3)}`;
  printResult(`place, ${placed.length} plants`, "cond(eigenvectors) over SciPy's", outcome);
}
