// H∞ synthesis and μ beside Octave's control package, a bisection on SciPy's Riccati solver, and SLICOT's AB13MD.
import { getColumnRange } from "../server/core/dense/blocks";
import { ComplexMatrix, Matrix } from "../server/core/dense/matrix";
import { synthesizeHinf } from "../server/core/synthesis/hinf";
import { computeMuBounds } from "../server/core/synthesis/mu/analysis";
import { createDiagonalStructure } from "../server/core/synthesis/mu/structure";
import { StateSpace } from "../server/core/systems/state-space";
import { evaluateJson } from "../test/support/language";
import { createRandomMatrix } from "./support/inputs";
import { measureCpuTime } from "./support/measure";
import { OCTAVE, runPeer, SCIPY, type Peer } from "./support/peers";
import { checkAgreement, formatSeconds, printComparison, printResult } from "./support/report";

const SLYCOT: Peer = {
  ...SCIPY,
  name: "Python with Slycot",
  commands: [process.env.SSM_PYTHON ?? "python3", ...SCIPY.commands],
  imports: `${SCIPY.imports}, slycot`,
};
const TOLERANCE = 0.01;
const SLIDER_SECONDS = 0.05;
/** Work on small matrices reaches its steady speed only after the compiler has optimised it. */
const REPETITION_SECONDS = 2;

/** The state matrix of a chain of masses and springs: positions, then velocities. */
function createChainMatrix(massCount: number, damping: number): Matrix {
  return Matrix.build(2 * massCount, 2 * massCount, (i, j) => {
    if (i < massCount) return Number(j === i + massCount);
    if (j >= massCount) return i === j ? -damping : 0;
    return [-2, 1][Math.abs(i - massCount - j)] ?? 0;
  });
}

/** For D11 = 0, D12 = [0; 0.1] and D21 = [0, 0.1]. It finds the level only, and neither builds nor verifies a controller. */
const BISECTION = `
B1, B2, C1, C2 = B[:, :2], B[:, 2:], C[:2], C[2:]
def solve_game(A, B1, B2, Q, gamma):
    X = la.solve_continuous_are(A, np.hstack([B1, B2]), Q, np.diag([-gamma**2, -gamma**2, 0.01]))
    closed_loop = A + (B1 @ B1.T / gamma**2 - 100 * B2 @ B2.T) @ X
    if la.eigvals(closed_loop).real.max() > -1e-9 or la.eigvalsh(X)[0] < -1e-8: raise la.LinAlgError()
    return X
def is_feasible(gamma):
    try: X, Y = solve_game(A, B1, B2, C1.T @ C1, gamma), solve_game(A.T, C1.T, C2.T, B1 @ B1.T, gamma)
    except la.LinAlgError: return False
    return abs(la.eigvals(X @ Y)).max() < gamma**2
def bisect_level(low=1e-3, high=1e3):
    while high > low * (1 + ${TOLERANCE / 4}):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if is_feasible(middle) else (middle, high)
    return high
give("gamma", timed("seconds", bisect_level, 1))`;

function benchmarkHinfsyn(): void {
  const n = 100;
  const A = createChainMatrix(n / 2, 0.02);
  const B = Matrix.build(n, 3, (i, j) => Number(i === [n - 1, -1, n / 2][j]));
  const C = Matrix.build(3, n, (i, j) => Number(j === [n / 2 - 1, -1, 1][i]));
  const D = Matrix.build(3, 3, (i, j) => (i + j === 3 ? 0.1 : 0));
  const { seconds, result } = measureCpuTime(() => {
    const system = new StateSpace({ A: A.copy(), B, C, D });
    return synthesizeHinf({ system, measurementCount: 1, controlCount: 1 }, { tolerance: TOLERANCE });
  });
  const octave = `function gamma = design(P) [~, ~, gamma] = hinfsyn(P, 1, 1); end
give("gamma", timed("seconds", @() design(ss(A, B, C, D)), 1))`;
  const work = `hinfsyn, n = ${n}`;
  for (const [peer, name, script, faster] of [
    [OCTAVE, "Octave", octave, 20],
    [SCIPY, "SciPy", BISECTION, 2],
  ] as const) {
    const output = runPeer(peer, script, { A, B, C, D });
    if (!output) continue;
    checkAgreement(work, [result.gamma], output.gamma.data, 2 * TOLERANCE);
    printComparison({ work, seconds, peer: name, peerSeconds: output.seconds.data[0], faster });
  }
}

/** Each run evaluates the source text at a new bandwidth: the weights, the synthesis and the norms of the loop. */
function benchmarkSlider(name: string, plant: string): void {
  let bandwidth = 0.1;
  const { seconds } = measureCpuTime(
    () =>
      evaluateJson(`param w = ${(bandwidth *= 1.001)} in 0.01..1
G = ${plant}
W1 = makeweight(1000, w, 0.5)
loops = loopsens(G, mixsyn(G, W1, makeweight(0.1, 20, 10)))
[loops.stable, hinfnorm(W1*loops.So), hinfnorm(loops.To)]`),
    3,
    REPETITION_SECONDS,
  );
  const target = { text: formatSeconds(SLIDER_SECONDS), met: seconds <= SLIDER_SECONDS };
  printResult(`mixsyn, n = 10, ${name}, new weight`, formatSeconds(seconds), "", target);
}

const MU_MATRIX_COUNT = 10;

/** AB13MD gives the upper bound only; ours includes the lower one. The time is the mean over random matrices. */
function benchmarkMu(size: number): void {
  const [re, im] = [1, 2].map((seed) => createRandomMatrix(size, MU_MATRIX_COUNT * size, seed));
  const script = `ones = np.ones(${size}, dtype=int)
matrices = np.hsplit(re + 1j * im, ${MU_MATRIX_COUNT})
give("bounds", timed("seconds", lambda: np.array([slycot.ab13md(M, ones, 2 * ones)[0] for M in matrices])))`;
  const peer = runPeer(SLYCOT, script, { re, im });
  if (!peer) return;
  const matrices = Array.from({ length: MU_MATRIX_COUNT }, (_, index) => {
    const [real, imaginary] = [re, im].map((part) => getColumnRange(part, index * size, (index + 1) * size));
    return new ComplexMatrix(real, imaginary);
  });
  const { seconds, result } = measureCpuTime(
    () => matrices.map((M) => computeMuBounds(M, createDiagonalStructure(size)).upper.bound),
    3,
    REPETITION_SECONDS,
  );
  const work = `mussv, ${size} complex scalars`;
  checkAgreement(work, result, peer.bounds.data, 1e-4);
  const [mean, peerMean] = [seconds, peer.seconds.data[0]].map((total) => total / MU_MATRIX_COUNT);
  printComparison({ work, seconds: mean, peer: "Slycot", peerSeconds: peerMean, faster: 2 });
}

benchmarkHinfsyn();
benchmarkSlider("regular", "second_order(eye(4), 0.2*eye(4), tridiag(4, -1, 2, -1), eye(4, 1), [0 1 0 0])");
benchmarkSlider("integrating plant", "1/(s*(s + 1)^3*(s^2 + 0.2*s + 4)*(s^2 + s + 9))");
for (const size of [4, 10, 20]) benchmarkMu(size);
