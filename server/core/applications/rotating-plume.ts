// x_t − ∇·(k∇x) + c·∇x + reaction·x = f·u on the unit square, with a lognormal field k: the first example of Kundu,
// Adhikari and Friswell, "Transient response analysis of randomly parametrized finite element systems based on
// approximate balanced reduction". The elements are squares of nine nodes.
import { throwIfCancelled } from "../base/execution-context";
import { Matrix } from "../dense/matrix";
import { gaussLegendre } from "../dense/quadrature";
import { findBracketedRoot } from "../optimization/bracketed";
import { findEntryIndex } from "../sparse/blocks";
import { fromTriplets, withValues, type SparseMatrix } from "../sparse/sparse-matrix";
import { range } from "../systems/wiring";
import { ChaosBasis, Distribution, listMultiIndices, type MultiIndex } from "../uncertain/chaos/basis";
import { createConstantRandomMatrix } from "../uncertain/chaos/expansion";
import { assembleGalerkinSystem, checkGalerkinSize, type ChaosSystem } from "../uncertain/chaos/system";

export interface Plume {
  /** Along each side. A multiple of 10 puts the edges of the source on those of elements. */
  readonly elements: number;
  readonly degree: number;
  readonly reaction: number;
  /** The correlation length of ln k. */
  readonly length: number;
}

const ROTATION = 250;
const SOURCE = { strength: 100, from: 0.7, to: 0.8 };
const SENSOR = 0.75;
/** Of ln k, for a k with the mean 1 and the standard deviation 0.5. */
const LOG_VARIANCE = Math.log(1.25);
const GERMS = 4;

/** √λ·φ for the first (0) or second (1) mode of the kernel exp(−|r − r′|/length) on 0..1. */
function createKernelMode(mode: number, length: number): (r: number) => number {
  const phase = (w: number): number => w - 2 * Math.atan2(1, length * w) - mode * Math.PI;
  const w = findBracketedRoot(phase, mode * Math.PI, (mode + 1) * Math.PI + 1);
  const value = 2 / (1 / length + length * w * w);
  const [shape, sign] = mode === 0 ? [Math.cos, 1] : [Math.sin, -1];
  const size = Math.sqrt(value / (0.5 + (sign * Math.sin(w)) / (2 * w)));
  return (r) => size * shape(w * (r - 0.5));
}

/** The chaos coefficients of k = exp(g·ξ − |g|²/2), which are Π gᵢ^αᵢ/√(αᵢ!). */
function createDiffusivity(alphas: readonly MultiIndex[], length: number): (x: number, y: number) => number[] {
  const modes = [createKernelMode(0, length), createKernelMode(1, length)];
  const power = (g: number, n: number): number => (n === 0 ? 1 : (power(g, n - 1) * g) / Math.sqrt(n));
  return (x, y) => {
    const g = range(0, GERMS).map((m) => Math.sqrt(LOG_VARIANCE) * modes[m % 2](x) * modes[m >> 1](y));
    return alphas.map((alpha) => alpha.reduce((product, n, m) => product * power(g[m], n), 1));
  };
}

/** The quadratics through 0, ½ and 1, and their derivatives. */
const evaluateShapeFunctions = (t: number): number[] => [(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)];
const evaluateShapeDerivatives = (t: number): number[] => [4 * t - 3, 4 - 8 * t, 4 * t - 1];

interface GaussPoint {
  readonly x: number;
  readonly y: number;
  readonly weight: number;
  /** The shape functions of the element's nodes that are not on the edge. */
  readonly nodes: readonly { state: number; value: number; dx: number; dy: number }[];
}

/** The inner nodes are numbered with x changing fastest. */
const getStateIndex = (i: number, j: number, elements: number): number => i - 1 + (j - 1) * (2 * elements - 1);

function* generateGaussPoints(elements: number): Generator<GaussPoint> {
  const rule = gaussLegendre(3);
  const along = range(0, elements).flatMap((element) =>
    rule.map(({ node, weight }) => ({
      position: (element + node) / elements,
      weight: weight / elements,
      nodes: evaluateShapeFunctions(node)
        .map((value, k) => ({
          index: 2 * element + k,
          value,
          derivative: evaluateShapeDerivatives(node)[k] * elements,
        }))
        .filter(({ index }) => index > 0 && index < 2 * elements),
    })),
  );
  for (const up of along) {
    throwIfCancelled();
    for (const across of along) {
      const nodes = up.nodes.flatMap((b) =>
        across.nodes.map((a) => ({
          state: getStateIndex(a.index, b.index, elements),
          value: a.value * b.value,
          dx: a.derivative * b.value,
          dy: a.value * b.derivative,
        })),
      );
      yield { x: across.position, y: up.position, weight: across.weight * up.weight, nodes };
    }
  }
}

/** Nonzero for each two nodes that share an element. */
function createPattern(elements: number): SparseMatrix {
  const last = 2 * elements - 1;
  const pairs = range(1, last + 1).flatMap((i) => {
    const bandwidth = i % 2 === 0 ? 2 : 1;
    return range(Math.max(1, i - bandwidth), Math.min(last, i + bandwidth) + 1).map((other) => [i, other]);
  });
  const [rows, cols] = [0, 1].map((side) =>
    pairs.flatMap((up) => pairs.map((across) => getStateIndex(across[side], up[side], elements))),
  );
  return fromTriplets(last ** 2, last ** 2, rows, cols, new Float64Array(rows.length).fill(1));
}

/**
 * Assembles the Galerkin system.
 * @throws SsmError if it exceeds the size limit.
 */
export function createRotatingPlume({ elements, degree, reaction, length }: Plume): ChaosSystem {
  const basis = new ChaosBasis(new Array<Distribution>(GERMS).fill(new Distribution("normal", 0, 1)), degree);
  const states = (2 * elements - 1) ** 2;
  checkGalerkinSize(basis, { states, inputs: 1, outputs: 1 }, (basis.terms * (8 * elements - 9)) ** 2);
  const [pattern, alphas] = [createPattern(elements), listMultiIndices(GERMS, 2 * degree)];
  const terms = alphas.map((alpha) => ({ alpha, values: new Float64Array(pattern.nonzeros) }));
  const [mass, B, C] = [new Float64Array(pattern.nonzeros), new Matrix(states, 1), new Matrix(1, states)];
  const computeCoefficients = createDiffusivity(alphas, length);
  for (const { x, y, weight, nodes } of generateGaussPoints(elements)) {
    const k = computeCoefficients(x, y);
    const inSource = [x, y].every((r) => r > SOURCE.from && r < SOURCE.to);
    for (const test of nodes) {
      if (inSource) B.data[test.state] += weight * SOURCE.strength * test.value;
      for (const trial of nodes) {
        const index = findEntryIndex(pattern, test.state, trial.state);
        const overlap = weight * (test.value * trial.value);
        const diffusion = weight * (test.dx * trial.dx + test.dy * trial.dy);
        const convection = weight * test.value * ROTATION * ((y - 0.5) * trial.dx + (0.5 - x) * trial.dy);
        mass[index] += overlap;
        terms[0].values[index] -= convection + reaction * overlap;
        for (let n = 0; n < terms.length; n++) terms[n].values[index] -= k[n] * diffusion;
      }
    }
  }
  const sensor = 2 * elements * SENSOR;
  C.data[getStateIndex(sensor, sensor, elements)] = 1;
  const [E, input, output, D] = [withValues(pattern, mass), B, C, new Matrix(1, 1)].map((M) =>
    createConstantRandomMatrix(basis, M),
  );
  return assembleGalerkinSystem(basis, { A: { pattern, terms }, B: input, C: output, D, E });
}
