// The lower bound on μ of a matrix: the largest real eigenvalue of Q·M over structured Q of norm 1.
//
// Each step aligns the blocks of Q with the left and right eigenvectors, as the power iteration of Young and Doyle
// (1990) does. The step is damped and followed by a projection, so every iterate is a valid perturbation.
import { computeLargestGain } from "../../analysis/peak-gain";
import { SsmError, tryCompute } from "../../base/errors";
import { Random } from "../../base/random";
import { complexLu } from "../../dense/complex-lu";
import { computeComplexEigenvalues } from "../../dense/complex-schur";
import { addComplex, adjoint, scaleByComplex, scaleByReal, subtractComplex } from "../../dense/entrywise";
import { ComplexMatrix, createComplexIdentity } from "../../dense/matrix";
import { maxAbs, normalizeByPowerOfTwo, sumValues } from "../../dense/norms";
import { multiplyComplex } from "../../dense/product";
import { complexColumnDot } from "../../dense/spectrum";
import { computeHermitianEigen } from "../../dense/symmetric-eigen";
import { runPowerIteration, type PowerIterate } from "./power-iteration";
import { applyScalings, computeFrobeniusNorm, formBoundMatrix } from "./scalings";
import { joinComplexBlocks, type BlockStructure } from "./structure";
import type { UpperBound } from "./upper-bound";
import * as z from "../../base/complex";

export interface LowerBound {
  readonly bound: number;
  /** Structured, of norm 1/bound, with I − M·delta singular. It is zero if the bound is 0. */
  readonly delta: ComplexMatrix;
}

/** The blocks of Q. */
type Perturbation = readonly ComplexMatrix[];

interface Iterate {
  readonly blocks: Perturbation;
  readonly eigenvalue: z.Complex;
  /** With Q·M·b = λ·b, `output` is M·b. `adjoint` is the left eigenvector y, with yᴴb = 1. */
  readonly output: ComplexMatrix;
  readonly adjoint: ComplexMatrix;
}

const MAX_ASCENT_STEPS = 40;
const MAX_PROJECTION_STEPS = 12;
const START_COUNT = 8;
/** The bounds count as equal within this fraction. */
const GAP_TOLERANCE = 1e-4;

const getSegment = (vector: ComplexMatrix, start: number, count: number): ComplexMatrix =>
  ComplexMatrix.build(count, 1, (i) => vector.get(start + i, 0));
const createScalarBlock = (value: z.Complex, size: number): ComplexMatrix =>
  scaleByComplex(createComplexIdentity(size), value);

/** The eigenvalue of Q·M nearest to `estimate`, with its eigenvectors by inverse iteration. */
function createIterate(M: ComplexMatrix, blocks: Perturbation, estimate: z.Complex): Iterate | undefined {
  const product = multiplyComplex(joinComplexBlocks(blocks), M);
  const eigenvalue = computeComplexEigenvalues(product).reduce((a, b) =>
    z.distance(b, estimate) < z.distance(a, estimate) ? b : a,
  );
  if (!(z.abs(eigenvalue) > 1e-10 * computeFrobeniusNorm(M))) return undefined;
  const factors = complexLu(subtractComplex(product, createScalarBlock(z.scale(eigenvalue, 1 + 1e-10), M.cols)));
  const start = ComplexMatrix.build(M.cols, 1, (i) => z.polar(1, i * i + 1));
  const [right, left] = [factors.solve(start), factors.solveAdjoint(start)];
  const adjoint = scaleByComplex(left, z.divide(z.complex(1), z.conj(complexColumnDot(left, right, 0))));
  return Number.isFinite(computeFrobeniusNorm(adjoint))
    ? { blocks, eigenvalue, output: multiplyComplex(M, right), adjoint }
    : undefined;
}

/** For each block, the `direction` of norm 1 that changes yᴴ·Q·a most, and that `gain`. It is positive unless the block is real. */
function alignBlocks(
  structure: BlockStructure,
  output: ComplexMatrix,
  left: ComplexMatrix,
): { direction: ComplexMatrix; gain: z.Complex }[] {
  return structure.map(({ type, rowStart, rowCount, columnStart, columnCount }) => {
    const [a, y] = [getSegment(output, rowStart, rowCount), getSegment(left, columnStart, columnCount)];
    if (type === "full") {
      const gain = computeFrobeniusNorm(a) * computeFrobeniusNorm(y);
      const direction =
        gain > 1e-200
          ? scaleByReal(multiplyComplex(y, adjoint(a)), 1 / gain)
          : ComplexMatrix.zeros(columnCount, rowCount);
      return { direction, gain: z.complex(gain) };
    }
    const gain = complexColumnDot(y, a, 0);
    return type === "real"
      ? { direction: createComplexIdentity(rowCount), gain }
      : { direction: createScalarBlock(z.polar(1, -z.angle(gain)), rowCount), gain: z.complex(z.abs(gain)) };
  });
}

/** The Q that maximises the linearised eigenvalue, subject to its being real. The multiplier is a phase, found by bisection. */
function findAscentTarget(structure: BlockStructure, iterate: Iterate): Perturbation {
  const aligned = alignBlocks(structure, iterate.output, iterate.adjoint);
  const computeCoefficients = (phase: number): z.Complex[] =>
    aligned.map(({ gain }, index) =>
      structure[index].type === "real"
        ? z.complex(Math.sign(z.multiply(z.polar(1, phase), gain).re))
        : z.polar(1, -phase),
    );
  const computeImaginaryPart = (phase: number): number =>
    sumValues(computeCoefficients(phase).map((coefficient, index) => z.multiply(coefficient, aligned[index].gain).im));
  let [low, high] =
    Math.abs(computeImaginaryPart(0)) <= 1e-9 * z.abs(iterate.eigenvalue) ? [0, 0] : [-Math.PI / 2, Math.PI / 2];
  while (high - low > 1e-9) {
    const middle = (low + high) / 2;
    if (computeImaginaryPart(middle) > 0) low = middle;
    else high = middle;
  }
  const [above, below] = [low, high].map(computeImaginaryPart);
  const fraction = above > below ? Math.min(1, Math.max(0, above / (above - below))) : 0;
  const [first, second] = [low, high].map(computeCoefficients);
  return aligned.map(({ direction }, index) =>
    scaleByComplex(direction, z.add(z.scale(first[index], 1 - fraction), z.scale(second[index], fraction))),
  );
}

/** Newton's method for a real eigenvalue, on the real scalars and a common phase of the complex blocks. Q ends with norm 1. */
function projectToRealEigenvalue(
  M: ComplexMatrix,
  structure: BlockStructure,
  start: Perturbation,
  estimate: z.Complex,
): Iterate | undefined {
  let iterate = createIterate(M, start, estimate);
  for (let step = 0; iterate && step < MAX_PROJECTION_STEPS; step++) {
    const { blocks, eigenvalue, output, adjoint } = iterate;
    const isComplex = structure.every(({ type }) => type !== "real");
    if (isComplex || Math.abs(eigenvalue.im) <= 1e-12 * Math.abs(eigenvalue.re)) {
      const rotation = isComplex ? z.polar(1, -z.angle(eigenvalue)) : z.complex(Math.sign(eigenvalue.re));
      const norm = Math.max(...blocks.map(computeLargestGain));
      const factor = z.scale(rotation, 1 / norm);
      return {
        ...iterate,
        blocks: blocks.map((block) => scaleByComplex(block, factor)),
        eigenvalue: z.complex(z.abs(eigenvalue) / norm),
      };
    }
    const aligned = alignBlocks(structure, output, adjoint);
    const realTerms = structure.flatMap(({ type }, index) => {
      const value = blocks[index].re.data[0];
      // A scalar at its limit is moved last, since that would increase the norm of Q.
      return type === "real"
        ? { index, value, gain: aligned[index].gain, weight: Math.max(0, 1 - value ** 2) + 1e-3 }
        : [];
    });
    const complexPart = realTerms.reduce((rest, { value, gain }) => z.subtract(rest, z.scale(gain, value)), eigenvalue);
    const derivatives = [complexPart.re, ...realTerms.map(({ gain }) => gain.im)];
    const weights = [realTerms.length < structure.length ? 1 : 0, ...realTerms.map(({ weight }) => weight)];
    const multiplier =
      -eigenvalue.im / sumValues(derivatives.map((derivative, index) => weights[index] * derivative ** 2));
    const newtonStep = derivatives.map((derivative, index) => multiplier * weights[index] * derivative);
    if (!newtonStep.every(Number.isFinite)) return undefined;
    const [phase, ...changes] = newtonStep.map((change) => change / Math.max(1, 2 * maxAbs(newtonStep)));
    const next = blocks.map((block) => scaleByComplex(block, z.polar(1, phase)));
    let predicted = z.multiply(complexPart, z.polar(1, phase));
    for (const [k, { index, value, gain }] of realTerms.entries()) {
      next[index] = createScalarBlock(z.complex(value + changes[k]), blocks[index].rows);
      predicted = z.add(predicted, z.scale(gain, value + changes[k]));
    }
    iterate = createIterate(M, next, predicted);
  }
  return undefined;
}

function ascend(M: ComplexMatrix, structure: BlockStructure, start: Iterate, target: number): Iterate {
  let iterate = start;
  for (let step = 0, length = 1; step < MAX_ASCENT_STEPS && length > 1e-3 && iterate.eigenvalue.re < target; step++) {
    const direction = findAscentTarget(structure, iterate);
    const blocks = iterate.blocks.map((block, index) =>
      addComplex(scaleByReal(block, 1 - length), scaleByReal(direction[index], length)),
    );
    const next = projectToRealEigenvalue(M, structure, blocks, z.scale(iterate.eigenvalue, 1 + length / 2));
    const gain = next ? next.eigenvalue.re / iterate.eigenvalue.re - 1 : -1;
    if (next && gain > 0) iterate = next;
    if (Math.abs(gain) < 1e-6) break;
    length = gain > 0 ? Math.min(1, 2 * length) : length / 4;
  }
  return iterate;
}

/** The vectors with which the blocks of a start are aligned, and the gain that is expected of it. */
interface Start extends Pick<PowerIterate, "output" | "left"> {
  readonly gain: number;
}

/** The ends of the power iteration from `inputs`, by falling gain, for complex blocks. One that reaches `target` is enough. */
function selectPowerStarts(
  N: ComplexMatrix,
  structure: BlockStructure,
  inputs: Iterable<ComplexMatrix>,
  target: number,
): Start[] {
  const starts: Start[] = [];
  for (const input of inputs) {
    const start = runPowerIteration(N, structure, input);
    starts.push(start);
    if (start.gain >= target) break;
  }
  return starts.sort((a, b) => b.gain - a.gain);
}

/** Seeded mixtures of ever more of the last `vectors`. */
function* generateInputs(vectors: ComplexMatrix, count: number, random: Random): Generator<ComplexMatrix> {
  for (let startIndex = 0; startIndex < count; startIndex++) {
    const mixture = ComplexMatrix.build(vectors.cols, 1, (i) => {
      const rank = vectors.cols - 1 - i;
      return rank === 0 ? z.complex(1) : rank > startIndex ? z.complex(0) : z.complex(random.normal(), random.normal());
    });
    yield multiplyComplex(vectors, mixture);
  }
}

/**
 * A lower bound on the structured singular value of `M`, with a perturbation that attains it.
 * @param upper The upper bound for `M`. Its dominant eigenvectors give the first starts; the others are seeded.
 */
export function computeLowerBound(M: ComplexMatrix, structure: BlockStructure, upper: UpperBound): LowerBound {
  // Δ commutes with the scalings, so the better conditioned N has the same perturbations.
  const scaled = applyScalings(M, upper);
  const { scaled: N, unit } = normalizeByPowerOfTwo(scaled);
  const { vectors } = computeHermitianEigen(formBoundMatrix(N, upper.G && scaleByReal(upper.G, 1 / unit)));
  const target = ((1 - GAP_TOLERANCE) * upper.bound) / unit;
  const random = new Random(1);
  const hasRealBlock = structure.some(({ type }) => type === "real");
  const starts = hasRealBlock
    ? Array.from(generateInputs(vectors, 2 * START_COUNT, random), (left) => ({
        left,
        output: multiplyComplex(N, left),
        gain: upper.bound / unit,
      }))
    : selectPowerStarts(N, structure, generateInputs(vectors, START_COUNT, random), target);
  let best: Pick<Iterate, "blocks" | "eigenvalue"> | undefined;
  for (const [startIndex, { output, left, gain: expectedGain }] of starts.entries()) {
    const goal = (1 - GAP_TOLERANCE) * expectedGain;
    if ((best?.eigenvalue.re ?? 0) >= Math.min(goal, target)) break;
    const blocks = alignBlocks(structure, output, left).map(({ direction, gain }, index) =>
      structure[index].type === "real"
        ? scaleByReal(direction, startIndex % 2 ? 2 * random.uniform() - 1 : Math.cos(z.angle(gain)))
        : direction,
    );
    const eigenvalues = computeComplexEigenvalues(multiplyComplex(joinComplexBlocks(blocks), N)).sort(
      (a, b) => z.abs(b) - z.abs(a),
    );
    if (!hasRealBlock && z.abs(eigenvalues[0]) >= goal && goal > 0) {
      const rotation = z.polar(1, -z.angle(eigenvalues[0]));
      best = {
        blocks: blocks.map((block) => scaleByComplex(block, rotation)),
        eigenvalue: z.complex(z.abs(eigenvalues[0])),
      };
      break;
    }
    for (const eigenvalue of eigenvalues) {
      const result = tryCompute(() => {
        const start = projectToRealEigenvalue(N, structure, blocks, eigenvalue);
        return start && ascend(N, structure, start, goal);
      });
      if (!result || result instanceof SsmError) continue;
      if (result.eigenvalue.re > (best?.eigenvalue.re ?? 0)) best = result;
      break;
    }
  }
  if (!best) return { bound: 0, delta: ComplexMatrix.zeros(M.cols, M.rows) };
  const bound = unit * best.eigenvalue.re;
  return { bound, delta: scaleByReal(joinComplexBlocks(best.blocks), 1 / bound) };
}
