// Proves or refutes a claim on a box by branch and bound on mixed μ (Newlin and Young, "Mixed μ problems and branch and
// bound techniques", 1997). Scalings are validated over frequency intervals, and the halves of a box inherit only the
// intervals that remain.
import { complex } from "../../base/complex";
import { reportProgress } from "../../base/execution-context";
import { getRowRange } from "../../dense/blocks";
import { computeModuli } from "../../dense/entrywise";
import type { ComplexMatrix } from "../../dense/matrix";
import { frobeniusNorm } from "../../dense/norms";
import type { Band } from "../../frequency/sweep";
import type { Realization } from "../../systems/realization";
import type { VariableBox } from "../../uncertain/lft/box";
import { removeValidatedIntervals } from "../mu/peak";
import { applyScalings, balanceChannels, computeFrobeniusNorm } from "../mu/scalings";
import type { BlockStructure } from "../mu/structure";
import { findFeasibleScalings } from "../mu/upper-bound";
import { createPoleGrid, evaluateAtFrequency, getInteriorFrequency } from "../popov";
import { createMuProblem, findViolationAtCenter, type MuProblem, type RobustnessClaim, type Violation } from "./claim";

export type ProofResult =
  | { readonly status: "proved"; readonly boxCount: number }
  | { readonly status: "refuted"; readonly violation: Violation; readonly cost: number }
  | { readonly status: "undecided" };

/** The scalings are validated at this level. The gap to 1 covers the rounding error of the crossings. */
const LEVEL = 1 - 1e-7;
/** A box is split after this many intervals, since the scalings of its halves hold on wider ones. */
const getMaxIntervalCount = ({ A }: Realization): number => 10 + A.rows / 2;
/** A box is not split below this fraction of a range. */
const MIN_RELATIVE_RADIUS = 1e-9;

/** The work of one interval, in units of that of a small problem. */
const estimateIntervalCost = ({ system, structure }: MuProblem): number =>
  1 + (system.A.rows / 20) ** 2 + (system.D.rows / 8) ** 3 + structure.length / 8;

const balanceResponse = (M: ComplexMatrix, structure: BlockStructure): ComplexMatrix =>
  applyScalings(M, balanceChannels(M, structure));

/** The label of the real variable whose channels are most strongly coupled in `M`. Halving its range weakens them. */
function selectSplitVariable({ structure, labels }: MuProblem, M: ComplexMatrix): number | undefined {
  const moduli = computeModuli(balanceResponse(M, structure));
  let best: { label: number; coupling: number } | undefined;
  for (const [index, { type, rowStart, rowCount }] of structure.entries()) {
    const coupling = frobeniusNorm(getRowRange(moduli, rowStart, rowStart + rowCount));
    if (type === "real" && (!best || coupling > best.coupling)) best = { label: labels[index], coupling };
  }
  return best?.label;
}

function splitBox({ center, radii }: VariableBox, label: number): VariableBox[] {
  const radius = radii[label] / 2;
  return [-1, 1].map((sign) => ({
    center: center.with(label, center[label] + sign * radius),
    radii: radii.with(label, radius),
  }));
}

interface Subproblem {
  readonly box: VariableBox;
  readonly problem: MuProblem;
  /** The frequencies at which the claim is not yet proved on the box. */
  readonly intervals: readonly Band[];
  /** The frequency at which the bound failed on the enclosing box. */
  readonly w: number;
}

/** Where validation stopped. */
interface Remainder extends Pick<Subproblem, "intervals" | "w"> {
  readonly splitLabel: number | undefined;
}

/** Validates scalings on the intervals of `subproblem`. It returns undefined once none remain. */
function validateIntervals(subproblem: Subproblem, countInterval: () => void): Remainder | undefined {
  const { problem } = subproblem;
  const { system, structure } = problem;
  let { intervals, w } = subproblem;
  if (structure.length === 0) return undefined;
  const grid = createPoleGrid(system, 0.5).filter((w) => intervals.some(([low, high]) => low < w && w < high));
  const sweep = { w: grid, response: grid.map((w) => evaluateAtFrequency(system, w)) };
  for (let count = 1; ; count++) {
    countInterval();
    const response = evaluateAtFrequency(system, w);
    const scalings = count > getMaxIntervalCount(system) ? undefined : findFeasibleScalings(response, structure);
    if (!scalings) return { intervals, w, splitLabel: selectSplitVariable(problem, response) };
    intervals = removeValidatedIntervals(system, sweep, scalings, LEVEL, intervals);
    if (intervals.length === 0) return undefined;
    w = selectFrequency(intervals[count % intervals.length], grid);
  }
}

/** The median sample within `interval`, which is near the poles there, or else its midpoint. */
function selectFrequency([low, high]: Band, grid: readonly number[]): number {
  const inside = grid.filter((w) => low < w && w < high);
  if (inside.length > 2) return inside[inside.length >> 1];
  return low === 0 ? 0 : high === Infinity ? Infinity : getInteriorFrequency([low, high]);
}

/**
 * Decides `claim` on `box`. "proved" holds for every point of the box and every frequency, up to rounding error.
 *
 * @param maxCost The result is "undecided" after this much work, which counts about 1 for each interval of a small problem.
 */
export function proveClaim(claim: RobustnessClaim, box: VariableBox, maxCost: number): ProofResult {
  let [cost, boxCount] = [0, 0];
  const refuteAtCenter = ({ center }: VariableBox): ProofResult => ({
    status: "refuted",
    violation: { values: center.map((value) => complex(value)), w: 0 },
    cost,
  });
  const root = createMuProblem(claim, box);
  if (!root) return refuteAtCenter(box);
  const stack: Subproblem[] = [{ box, problem: root, intervals: [[0, Infinity]], w: 0 }];
  const countInterval = (): void =>
    reportProgress("Bounding mu over the ranges", (cost += estimateIntervalCost(root)) / maxCost);
  for (let current = stack.pop(); current; current = stack.pop()) {
    if (cost > maxCost) return { status: "undecided" };
    const remainder = validateIntervals(current, countInterval);
    if (!remainder) {
      boxCount++;
      continue;
    }
    const { intervals, w, splitLabel } = remainder;
    const violation = findViolationAtCenter(claim, current.box, [w]);
    if (violation) return { status: "refuted", violation, cost };
    if (splitLabel === undefined || current.box.radii[splitLabel] < MIN_RELATIVE_RADIUS * box.radii[splitLabel])
      return { status: "undecided" };
    const halves: (Subproblem & { gain: number })[] = [];
    for (const half of splitBox(current.box, splitLabel)) {
      const problem = createMuProblem(claim, half);
      if (!problem) return refuteAtCenter(half);
      const gain = computeFrobeniusNorm(balanceResponse(evaluateAtFrequency(problem.system, w), problem.structure));
      halves.push({ box: half, problem, intervals, w, gain });
    }
    // The half that is nearer to failing is taken first, which leads to a violation if there is one.
    stack.push(...halves.sort((a, b) => a.gain - b.gain));
  }
  return { status: "proved", boxCount };
}
