// The generalized plant of a synthesis problem: its partition, its preconditions and its closed loop.
import { findNonStablePoles, isStableRealization } from "../analysis/boundary";
import { findDecoupledModes } from "../analysis/modes";
import { distance, abs } from "../base/complex";
import { SsmError, tryCompute } from "../base/errors";
import { suppressWarnings } from "../base/execution-context";
import { formatCount } from "../base/format";
import { getBlock, getColumnRange, getRowRange, hstack, vstack } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { describeMode } from "../matrix-equations/riccati";
import { lft } from "../systems/connections";
import { type Operand } from "../systems/forms/common-form";
import type { LinearSystem } from "../systems/linear-system";
import { toDualSystem, type Realization } from "../systems/realization";
import { getRealization, getStateNames } from "../systems/realize";
import { StateSpace } from "../systems/state-space";

/** A plant with inputs [w; u] and outputs [z; y]. */
export interface GeneralizedPlant {
  readonly system: LinearSystem;
  /** The size of y. */
  readonly measurementCount: number;
  /** The size of u. */
  readonly controlCount: number;
}

/** x' = Ax + B1·w + B2·u, z = C1·x + D11·w + D12·u, y = C2·x + D21·w + D22·u. */
export interface PlantBlocks extends Readonly<
  Record<"A" | "B1" | "B2" | "C1" | "C2" | "D11" | "D12" | "D21" | "D22", Matrix>
> {
  readonly dt: number;
}

/** A controller whose closed loop has been verified to be stable. */
export interface VerifiedDesign {
  readonly controller: StateSpace;
  readonly closedLoop: LinearSystem;
  /** The measured norm of `closedLoop`. */
  readonly gamma: number;
}

export function partitionRealization(
  { A, B, C, D, dt }: Realization,
  measurementCount: number,
  controlCount: number,
): PlantBlocks {
  const [row, col] = [D.rows - measurementCount, D.cols - controlCount];
  return {
    A,
    B1: getColumnRange(B, 0, col),
    B2: getColumnRange(B, col),
    C1: getRowRange(C, 0, row),
    C2: getRowRange(C, row),
    D11: getBlock(D, 0, row, 0, col),
    D12: getBlock(D, 0, row, col, D.cols),
    D21: getBlock(D, row, D.rows, 0, col),
    D22: getBlock(D, row, D.rows, col, D.cols),
    dt,
  };
}

export function assembleRealization({ A, B1, B2, C1, C2, D11, D12, D21, D22, dt }: PlantBlocks): Realization {
  return { A, B: hstack(B1, B2), C: vstack(C1, C2), D: vstack(hstack(D11, D12), hstack(D21, D22)), dt };
}

/** The transposed plant, whose control problem is the estimation problem of `blocks`. */
export function toDualPlant(blocks: PlantBlocks): PlantBlocks {
  return partitionRealization(toDualSystem(assembleRealization(blocks)), blocks.B2.cols, blocks.C2.rows);
}

/** @throws SsmError unless the partition of `plant` leaves at least one input w and one output z. */
export function checkPartition({ system, measurementCount, controlCount }: GeneralizedPlant): void {
  if (measurementCount >= system.outputs) {
    const problem = `nmeas is ${measurementCount}, but the plant has ${formatCount(system.outputs, "output")}`;
    throw new SsmError("shape", `${problem}; at least one must remain as a performance output`, "nmeas");
  }
  if (controlCount >= system.inputs) {
    const problem = `ncon is ${controlCount}, but the plant has ${formatCount(system.inputs, "input")}`;
    throw new SsmError("shape", `${problem}; at least one must remain as a disturbance input`, "ncon");
  }
}

/**
 * Checks that some controller stabilises `system`.
 * @throws SsmError that names a non-stable mode which is uncontrollable or unobservable.
 */
export function checkStabilizable(system: Realization, stateNames?: readonly string[]): void {
  const poles = findNonStablePoles(system);
  if (poles.length === 0) return;
  for (const side of ["inputs", "outputs"] as const) {
    const mode = findDecoupledModes(system, side).find(({ stability }) => stability !== "stable");
    if (!mode) continue;
    const problem =
      side === "inputs"
        ? `not stabilisable: ${describeMode(mode, stateNames)} is uncontrollable from the control inputs`
        : `not detectable: ${describeMode(mode, stateNames)} is unobservable from the measurements`;
    const isRepeated = poles.filter(({ pole }) => distance(pole, mode.pole) <= 1e-6 * abs(mode.pole)).length > 1;
    const hint = isRepeated
      ? "; it is repeated, as when a block is used twice, so apply minreal or build the plant with connect"
      : "";
    throw new SsmError("numeric", `the plant is ${problem}${hint}`);
  }
}

/**
 * The blocks of `plant`, with discrete delays as states.
 * @throws SsmError if the partition does not fit, or the plant is not rational, proper, stabilisable and detectable.
 */
export function getCheckedBlocks(plant: GeneralizedPlant): PlantBlocks {
  checkPartition(plant);
  const blocks = partitionRealization(getRealization(plant.system), plant.measurementCount, plant.controlCount);
  const { A, B2, C2, D22, dt } = blocks;
  checkStabilizable({ A, B: B2, C: C2, D: D22, dt }, getStateNames(plant.system));
  return blocks;
}

/** The loop u = K·y. Throws an SsmError if it is ill-posed. */
export const closeLoop = ({ system, controlCount, measurementCount }: GeneralizedPlant, K: Operand): LinearSystem =>
  lft(system, K, controlCount, measurementCount);

/**
 * Closes the loop with the result of `createController`, and measures it with `computeNorm`.
 * @returns undefined if there is no controller, or the loop is ill-posed or not stable.
 */
export function verifyController(
  plant: GeneralizedPlant,
  createController: () => Realization,
  computeNorm: (closedLoop: Realization) => number,
): VerifiedDesign | undefined {
  const { inputs, outputs } = plant.system.names;
  const names = { inputs: outputs?.slice(-plant.measurementCount), outputs: inputs?.slice(-plant.controlCount) };
  const verify = (): VerifiedDesign | undefined => {
    const controller = new StateSpace({ ...createController(), names });
    const closedLoop = closeLoop(plant, controller);
    const realization = getRealization(closedLoop);
    const gamma = isStableRealization(realization) ? computeNorm(realization) : Infinity;
    return Number.isFinite(gamma) ? { controller, closedLoop, gamma } : undefined;
  };
  const design = suppressWarnings(() => tryCompute(verify));
  return design instanceof SsmError ? undefined : design;
}

/** The error for a stabilisable and detectable plant for which every controller failed verification. */
export function createIllConditionedPlantError(): SsmError {
  const cause = "an unstable mode is nearly uncontrollable or unobservable, or the time scales are too far apart";
  return new SsmError("numeric", `no controller gives a loop that is stable in double precision: ${cause}`);
}
