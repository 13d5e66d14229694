// Sampling, feedback and conversion of random systems, beside Octave's control package.
import { complex } from "../server/core/base/complex";
import { Random } from "../server/core/base/random";
import { shiftDiagonal } from "../server/core/dense/entrywise";
import { Matrix } from "../server/core/dense/matrix";
import { evaluateTransferMatrix } from "../server/core/frequency/response";
import { invert } from "../server/core/systems/arithmetic";
import { feedback } from "../server/core/systems/connections";
import { toTransferFunction } from "../server/core/systems/convert";
import type { LinearSystem } from "../server/core/systems/linear-system";
import { c2d } from "../server/core/systems/sampling/c2d";
import { d2c } from "../server/core/systems/sampling/d2c";
import { StateSpace } from "../server/core/systems/state-space";
import { OCTAVE, runPeer } from "./support/peers";

const SYSTEMS = 200;
const MAX_STATES = 6;
const POINT = complex(0.3, 0.8);
const TOLERANCE = 1e-8;

const OPERATIONS: readonly [theirs: string, ours: (G: StateSpace) => LinearSystem][] = [
  ["tf(G)", toTransferFunction],
  ["feedback(G, G)", (G) => feedback(G, G)],
  ["inv(G)", invert],
  ['c2d(G, 0.1, "zoh")', (G) => c2d(G, 0.1)],
  ['c2d(tf(G), 0.1, "zoh")', (G) => c2d(toTransferFunction(G), 0.1)],
  ['c2d(G, 0.1, "foh")', (G) => c2d(G, 0.1, { method: "foh" })],
  ['c2d(G, 0.1, "tustin")', (G) => c2d(G, 0.1, { method: "tustin" })],
  ['c2d(G, 0.1, "prewarp", 5)', (G) => c2d(G, 0.1, { prewarp: 5 })],
  ['c2d(tf(G), 0.1, "matched")', (G) => c2d(G, 0.1, { method: "matched" })],
  ['d2c(c2d(G, 0.1), "tustin")', (G) => d2c(c2d(G, 0.1), { method: "tustin" })],
];

const random = new Random(1);
const createNormalMatrix = (rows: number, cols: number): Matrix => Matrix.build(rows, cols, () => random.normal());
const systems = Array.from({ length: SYSTEMS }, (_, k) => {
  const n = 1 + (k % MAX_STATES);
  const D = Matrix.scalar(random.integerBelow(2) * random.normal());
  return new StateSpace({
    A: shiftDiagonal(createNormalMatrix(n, n), -1),
    B: createNormalMatrix(n, 1),
    C: createNormalMatrix(1, n),
    D,
  });
});

// A column per system: n, then A, B, C and D.
const columns = systems.map(({ A, B, C, D }) => [A.rows, ...[A as Matrix, B, C, D].flatMap((M) => [...M.data])]);
const packed = Matrix.build((MAX_STATES + 1) ** 2 + 1, SYSTEMS, (i, j) => columns[j][i] ?? 0);

const peerResults = runPeer(
  OCTAVE,
  `function y = at(G)
     [A, B, C, D, E] = dssdata(G); y = C * ((complex(${POINT.re}, ${POINT.im}) * E - A) \\ B) + D;
   end
   for k = 1:columns(packed)
     n = packed(1, k); parts = mat2cell(packed(2:(n + 1)^2 + 1, k), [n^2, n, n, 1]);
     G = ss(reshape(parts{1}, n, n), parts{2}, parts{3}.', parts{4});
     values(:, k) = [${OPERATIONS.map(([call]) => `at(${call})`).join("; ")}];
   end
   give("re", real(values)); give("im", imag(values));`,
  { packed },
);

for (const [i, [call, ours]] of peerResults ? OPERATIONS.entries() : []) {
  const differences = systems.map((G, k) => {
    const { re, im } = evaluateTransferMatrix(ours(G), [POINT])[0].get(0, 0);
    return (
      Math.hypot(re - (peerResults?.re.get(i, k) ?? NaN), im - (peerResults?.im.get(i, k) ?? NaN)) / Math.hypot(re, im)
    );
  });
  const disagreeing = differences.filter((difference) => !(difference <= TOLERANCE)).length;
  const largest = Math.max(...differences).toExponential(1);
  console.log(`  ${call}: ${disagreeing} of ${SYSTEMS} differ; the largest relative difference is ${largest}`);
  if (disagreeing > 0) process.exitCode = 1;
}
