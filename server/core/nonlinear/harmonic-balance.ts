// Describing functions of blocks, and the limit cycles of a loop by first-order harmonic balance: 1 + N(a)·G(jω) = 0.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { lu } from "../dense/lu";
import { Matrix } from "../dense/matrix";
import { maxAbs, vectorNorm } from "../dense/norms";
import type { FrequencyModel } from "../frequency/model";
import { sweepSearchBand } from "../frequency/sweep";
import { approximateJacobian, type VectorFunction } from "../optimization/finite-differences";
import { computeTermSizes, solveNewton, type NewtonProblem } from "../optimization/newton";
import { formatChannels, isSiso } from "../systems/signals";
import { range } from "../systems/wiring";
import { ElementBlock, type ElementLaw } from "./blocks/element-block";
import { SampledBlock } from "./blocks/sampled";
import { toDiagram } from "./diagram";
import { computeOutputSegments, DEFAULT_TOLERANCES } from "./simulate";
import type { NonlinearSystem } from "./system";

const STEPS_PER_PERIOD = 64;
/** Boole's rule, for the five samples of a segment. */
const QUADRATURE_WEIGHTS = [7, 32, 12, 32, 7].map((weight) => (2 * weight) / 45);
/** The amplitudes that are searched, in decades about the block's typical one. */
const [LOWEST_DECADE, HIGHEST_DECADE, POINTS_PER_DECADE] = [-3, 4, 40];

/** The law of `system`, if it is a single continuous block with one channel. */
function findElementLaw(system: NonlinearSystem): ElementLaw | undefined {
  const { blocks, wiring } = toDiagram(system).parts;
  const isDirect = blocks.length === 1 && wiring.loop.data[0] === 0 && system.dt === 0;
  return isDirect && blocks[0] instanceof ElementBlock && blocks[0].inputs === 1 ? blocks[0].laws[0] : undefined;
}

/** The first harmonic of the second period of a simulation, by which time any memory is periodic. */
function simulateFirstHarmonic(system: NonlinearSystem, amplitude: number): z.Complex {
  const first = system.states > 0 ? STEPS_PER_PERIOD : 0;
  const t = range(first, first + STEPS_PER_PERIOD + 1).map((k) => (2 * Math.PI * k) / STEPS_PER_PERIOD);
  const breakpoints = range(1, first).map((k) => (2 * Math.PI * k) / STEPS_PER_PERIOD);
  const u = { startTime: 0, breakpoints, evaluate: (time: number) => Float64Array.of(amplitude * Math.sin(time)) };
  let [re, im] = [0, 0];
  for (const { start, step, values } of computeOutputSegments(system, { t, u }, DEFAULT_TOLERANCES)[0]) {
    values.forEach((value, k) => {
      re += QUADRATURE_WEIGHTS[k] * step * value * Math.sin(start + k * step);
      im += QUADRATURE_WEIGHTS[k] * step * value * Math.cos(start + k * step);
    });
  }
  return z.complex(re / (Math.PI * amplitude), system.states > 0 ? im / (Math.PI * amplitude) : 0);
}

/**
 * The first harmonic of the periodic output for the input `amplitude`·sin(`frequency`·t), relative to that input.
 *
 * @throws SsmError unless `system` is one block, or a SISO system whose output does not depend on the frequency.
 */
export function computeDescribingFunction(system: NonlinearSystem, amplitude: number, frequency?: number): z.Complex {
  if (!isSiso(system)) throw new SsmError("shape", `block must be SISO, but has ${formatChannels(system)}`, "block");
  const closedForm = findElementLaw(system)?.computeDescribingFunction?.(amplitude, frequency);
  if (closedForm) return closedForm;
  const isRateIndependent = (block: NonlinearSystem): boolean =>
    !(block instanceof SampledBlock) &&
    (block.states === 0 || (block instanceof ElementBlock && block.laws[0].stateRole === "memory"));
  if (system.dt === 0 && toDiagram(system).parts.blocks.every(isRateIndependent))
    return simulateFirstHarmonic(system, amplitude);
  throw new SsmError(
    "argument",
    "block has dynamics or a sample time; give the nonlinear element alone, without the linear part",
    "block",
  );
}

export interface LimitCycle {
  /** At the input of the block. */
  readonly amplitude: number;
  readonly frequency: number;
  /** By Loeb's criterion. */
  readonly isStable: boolean;
  /** G(jω), which equals −1/N. */
  readonly point: z.Complex;
}

export interface HarmonicBalance {
  /** By ascending frequency. */
  readonly cycles: readonly LimitCycle[];
  /** −1/N, along the quantity that `locusParameter` names. */
  readonly locus: readonly { readonly parameter: number; readonly point: z.Complex }[];
  readonly locusParameter: string;
}

/** A root near `start`, with the determinant of the Jacobian there. */
function refineRoot(
  computeResidual: VectorFunction,
  start: Float64Array,
): { root: Float64Array; determinant: number } | undefined {
  const differentiate = (point: Float64Array): Matrix =>
    approximateJacobian(computeResidual, point, 2, { scales: [0.01, 0.01] });
  const problem: NewtonProblem = {
    computeResidual,
    linearize(point, residual) {
      const J = differentiate(point).map((entry) => entry || 0);
      const factors = lu(J);
      const step = factors.singular ? new Float64Array(2) : factors.solve(Matrix.column(residual)).data;
      // The unknowns are logarithms, and the start is within one cell of the grid.
      const damped = step.map((entry) => entry / Math.max(1, 5 * maxAbs(step)));
      return {
        getTermSizes: (at) => computeTermSizes(J, at),
        computeStep: () => ({ step: damped, meritFunctions: [vectorNorm], isAtRoundingLevel: false }),
      };
    },
  };
  const { z: root, converged } = solveNewton(problem, start, { maxIterations: 30, tol: 1e-10, minDamping: 1e-3 });
  const [a, b, c, d] = differentiate(root).data;
  return converged ? { root, determinant: a * d - b * c } : undefined;
}

const changesSign = (a: number, b: number, c: number, d: number): boolean =>
  Math.min(a, b, c, d) <= 0 && Math.max(a, b, c, d) > 0;

/** The limit cycles of the negative feedback loop of the SISO system `G` and `block`. */
export function predictLimitCycles(G: FrequencyModel, block: NonlinearSystem): HarmonicBalance {
  const law = findElementLaw(block);
  // The describing function of a rate limiter depends only on the product of amplitude and frequency.
  const isRate = law?.stateRole === "integrated";
  const computeGain = (parameter: number): z.Complex => computeDescribingFunction(block, parameter, 1);
  const parameters = range(LOWEST_DECADE * POINTS_PER_DECADE, HIGHEST_DECADE * POINTS_PER_DECADE + 1).map(
    (k) => (law?.typicalAmplitude ?? 1) * 10 ** ((k + 1e-6) / POINTS_PER_DECADE),
  );
  const gains = parameters.map(computeGain);
  const sweep = sweepSearchBand(G);
  const responses = sweep.response.map((response) => response.entries()[0]);
  const getResponse = (frequency: number): z.Complex => G.computeResponse([frequency])[0].entries()[0];
  const computeResidual: VectorFunction = ([logParameter, logFrequency]) => {
    const { re, im } = z.multiply(computeGain(Math.exp(logParameter)), getResponse(Math.exp(logFrequency)));
    return Float64Array.of(1 + re, im);
  };
  const cycles: LimitCycle[] = [];
  let previous: z.Complex[] = [];
  responses.forEach((response, k) => {
    throwIfCancelled();
    const row = gains.map((gain) => z.multiply(gain, response));
    for (let i = 1; i < previous.length; i++) {
      const [a, b, c, d] = [previous[i - 1], previous[i], row[i - 1], row[i]];
      if (!changesSign(a.im, b.im, c.im, d.im) || !changesSign(a.re + 1, b.re + 1, c.re + 1, d.re + 1)) continue;
      const start = Float64Array.of(
        Math.log(parameters[i - 1] * parameters[i]) / 2,
        Math.log((sweep.w[k - 1] + sweep.w[k]) / 2),
      );
      const refined = refineRoot(computeResidual, start);
      if (!refined) continue;
      const [parameter, frequency] = refined.root.map(Math.exp);
      const amplitude = isRate ? parameter / frequency : parameter;
      const isKnown = cycles.some(
        (other) => Math.abs(other.amplitude / amplitude - 1) + Math.abs(other.frequency / frequency - 1) < 1e-5,
      );
      if (!isKnown)
        cycles.push({ amplitude, frequency, isStable: refined.determinant > 0, point: getResponse(frequency) });
    }
    previous = row;
  });
  const locus = gains.flatMap((gain, i) =>
    z.abs(gain) > 0 ? { parameter: parameters[i], point: z.divide(z.complex(-1), gain) } : [],
  );
  return { cycles, locus, locusParameter: isRate ? "Amplitude × frequency" : "Amplitude" };
}
