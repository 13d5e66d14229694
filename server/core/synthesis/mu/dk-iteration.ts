// μ synthesis by D-K iteration (Zhou, Doyle and Glover, "Robust and Optimal Control", section 11.4).
import { fromContinuousImage, toContinuousImage } from "../../analysis/bilinear";
import { computeLargestGain } from "../../analysis/peak-gain";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning, reportProgress, runWithHooks } from "../../base/execution-context";
import { formatNumber } from "../../base/format";
import { invertEntries, scaleComplex } from "../../dense/entrywise";
import { ComplexMatrix, Matrix } from "../../dense/matrix";
import { append, invert, multiply } from "../../systems/arithmetic";
import type { LinearSystem } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getRealization } from "../../systems/realize";
import { formatChannels } from "../../systems/signals";
import { StateSpace } from "../../systems/state-space";
import { toStateSpace } from "../../systems/to-state-space";
import { synthesizeHinf } from "../hinf";
import { checkPartition, closeLoop, type GeneralizedPlant } from "../plant";
import { createPoleGrid, evaluateAtFrequency } from "../popov";
import { fitMagnitude } from "./magnitude-fit";
import { findUpperPeak } from "./peak";
import { applyScalings } from "./scalings";
import { expandBlockValues, getStructureSize, parseBlockStructure, type BlockStructure } from "./structure";
import { computeUpperBound } from "./upper-bound";

export interface MuDesign {
  readonly controller: StateSpace;
  readonly closedLoop: LinearSystem;
  /** The peak upper bound on μ of `closedLoop`, with the performance block. */
  readonly mu: number;
  /** `mu` of each iteration. */
  readonly history: readonly number[];
}

/** The iteration ends when it has improved μ by less than this fraction twice in succession. */
const MIN_IMPROVEMENT = 0.005;
const HINF_TOLERANCE = 0.005;

/** Appends a full block for the channels of `plant` that `blocks` leaves over. */
function appendPerformanceBlock(
  plant: GeneralizedPlant,
  blocks: readonly (readonly number[])[],
): (readonly number[])[] {
  const { rows, cols } = getStructureSize(parseBlockStructure(blocks));
  const [inputCount, outputCount] = [
    plant.system.inputs - plant.controlCount,
    plant.system.outputs - plant.measurementCount,
  ];
  if (rows === outputCount && cols === inputCount) return [...blocks];
  if (rows < outputCount && cols < inputCount) return [...blocks, [inputCount - cols, outputCount - rows]];
  const [covered, available] = [
    formatChannels({ outputs: rows, inputs: cols }),
    formatChannels({ outputs: outputCount, inputs: inputCount }),
  ];
  throw new SsmError("shape", `blocks covers ${covered}, but besides y and u the plant has ${available}`, "blocks");
}

/** A rational scaling for each block but the last, fitted to the optimal scalings of `closedLoop` relative to the last. */
function fitScalings(closedLoop: Realization, structure: BlockStructure, fitOrder: number): StateSpace[] {
  const image = toContinuousImage(closedLoop);
  const samples = createPoleGrid(image, 0.3).map((w) => {
    const response = evaluateAtFrequency(image, w);
    const upper = computeUpperBound(response, structure);
    const logs = structure.map(({ rowStart }) => Math.log(upper.left.re.get(rowStart, rowStart)));
    return { w, logs, bound: upper.bound, scaled: applyScalings(response, upper) };
  });
  const peak = Math.max(...samples.map(({ bound }) => bound)) || 1;
  return structure.slice(0, -1).map((_, blockIndex) => {
    const computePerturbedGain = (scaled: ComplexMatrix, factor: number): number => {
      const factors = structure.map((_, index) => (index === blockIndex ? factor : 1));
      const right = invertEntries(expandBlockValues(structure, factors, "columnCount"));
      return computeLargestGain(scaleComplex(scaled, expandBlockValues(structure, factors, "rowCount"), right));
    };
    const curve = samples.map(({ w, logs, bound, scaled }) => {
      // An error of the fit matters where μ is high and sensitive to this scaling.
      const increase = Math.max(computePerturbedGain(scaled, 2), computePerturbedGain(scaled, 0.5)) - bound;
      const weight = 1e-6 + (Math.max(0, increase) / peak) * (bound / peak) ** 2;
      return { w, logMagnitude: logs[blockIndex] - logs[logs.length - 1], weight };
    });
    return new StateSpace(fromContinuousImage(fitMagnitude(curve, fitOrder), closedLoop.dt));
  });
}

/** D·P·D⁻¹, where `scalings` act on the leading blocks of `structure`. */
function scaleUncertainChannels(
  plant: GeneralizedPlant,
  structure: BlockStructure,
  scalings: readonly StateSpace[],
): GeneralizedPlant {
  const createFactor = (
    parts: readonly LinearSystem[],
    side: "rowCount" | "columnCount",
    size: number,
  ): LinearSystem => {
    const repeated = parts.flatMap((part, index) => new Array<LinearSystem>(structure[index][side]).fill(part));
    return append([...repeated, Matrix.identity(size - repeated.length)]);
  };
  const left = createFactor(scalings, "rowCount", plant.system.outputs);
  const right = createFactor(scalings.map(invert), "columnCount", plant.system.inputs);
  return { ...plant, system: multiply(multiply(left, toStateSpace(plant.system)), right) };
}

/**
 * The controller of least peak μ that D-K iteration finds. In synthesis, every scalar of a real or repeated block
 * counts as an independent complex one; `mu` is measured for `blocks` as given.
 *
 * @param blocks The uncertainty on the first channels of `plant`, as `parseBlockStructure` reads it.
 * @throws SsmError if `blocks` does not fit, or `synthesizeHinf` rejects `plant`.
 */
export function synthesizeMu(
  plant: GeneralizedPlant,
  blocks: readonly (readonly number[])[],
  { fitOrder, maxIterations }: { fitOrder: number; maxIterations: number },
): MuDesign {
  checkPartition(plant);
  const allBlocks = appendPerformanceBlock(plant, blocks);
  const structure = parseBlockStructure(allBlocks);
  const relaxed = parseBlockStructure(
    allBlocks.flatMap(([first, second]) =>
      second > 0 ? [[first, second]] : new Array<number[]>(Math.abs(first)).fill([1, 1]),
    ),
  );
  const history: number[] = [];
  const runIteration = (scaled: GeneralizedPlant): Omit<MuDesign, "history"> => {
    const design = synthesizeHinf(scaled, { tolerance: HINF_TOLERANCE });
    const closedLoop = closeLoop(plant, design.controller);
    return {
      controller: design.controller,
      closedLoop,
      mu: findUpperPeak(getRealization(closedLoop), structure).upper.bound,
    };
  };
  const runSilently = <T>(work: () => T): T => runWithHooks({ warn() {}, progress() {} }, work);
  let best = runSilently(() => runIteration(plant));
  history.push(best.mu);
  for (let latest = best, stalledCount = 0; history.length < maxIterations && stalledCount < 2 && relaxed.length > 1;) {
    reportProgress(
      `D-K iteration ${history.length + 1}, mu = ${formatNumber(best.mu)}`,
      history.length / maxIterations,
    );
    const loop = getRealization(latest.closedLoop);
    const next = runSilently(() =>
      tryCompute(() => runIteration(scaleUncertainChannels(plant, relaxed, fitScalings(loop, relaxed, fitOrder)))),
    );
    if (next instanceof SsmError) {
      emitWarning(
        "not-converged",
        `D-K iteration ${history.length + 1} failed, so the best earlier controller is returned: ${next.message}`,
      );
      break;
    }
    history.push(next.mu);
    stalledCount = next.mu > best.mu * (1 - MIN_IMPROVEMENT) ? stalledCount + 1 : 0;
    if (next.mu < best.mu) best = next;
    latest = next;
  }
  return { ...best, history };
}
