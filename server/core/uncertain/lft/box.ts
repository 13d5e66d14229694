// An LFT on a box of values of its variables.
import { getPrincipalSubmatrix } from "../../dense/balance";
import { selectColumns, selectRows } from "../../dense/blocks";
import { negate, plus, scaleColumns, scaleRows, shiftDiagonal } from "../../dense/entrywise";
import { lu } from "../../dense/lu";
import { times } from "../../dense/product";
import type { Realization } from "../../systems/realization";
import { range } from "../../systems/wiring";
import { INTEGRATOR, type Lft } from "./lft";

export interface UncertainVariable {
  /** Any stable SISO system whose gain is at most `high`, in place of a real number. Then `low` is −`high`. */
  readonly isDynamic: boolean;
  readonly low: number;
  readonly high: number;
  /** The value about which LFTs are expanded. */
  readonly origin: number;
}

/** Each variable is within its radius of its center. */
export interface VariableBox {
  readonly center: readonly number[];
  readonly radii: readonly number[];
}

/** The geometric mean where there is one: on a range of many decades it loses the fewest digits at both ends. */
export const selectOrigin = (low: number, high: number): number =>
  low * high > 0 ? Math.sign(low) * Math.sqrt(low * high) : (low + high) / 2;

/** The ranges of `variables`, each widened about its midpoint by `factor`. */
export const createVariableBox = (variables: readonly UncertainVariable[], factor = 1): VariableBox => ({
  center: variables.map(({ low, high }) => (low + high) / 2),
  radii: variables.map(({ low, high }) => (factor * (high - low)) / 2),
});

/** The variables whose radius in `box` is not 0, in order, each with its channels in `lft`. */
export const listVaryingChannels = (lft: Lft, { radii }: VariableBox): { label: number; channels: number[] }[] =>
  radii
    .map((radius, label) => ({ label, channels: radius > 0 ? lft.findChannels(label) : [] }))
    .filter(({ channels }) => channels.length > 0);

/**
 * The system at the center of `box`. Its first inputs and outputs are the channels of `listVaryingChannels`, scaled so
 * that the box is ‖Δ‖ ≤ 1. Those of `lft` follow.
 *
 * @returns undefined if a divisor or a leading coefficient is 0 there, or has changed sign since the origin.
 */
export function realizeOnBox(
  lft: Lft,
  variables: readonly UncertainVariable[],
  box: VariableBox,
  dt: number,
): Realization | undefined {
  const { matrix, labels } = lft;
  const closed = range(0, labels.length).filter((channel) => labels[channel] !== INTEGRATOR);
  const offsets = closed.map((channel) => box.center[labels[channel]] - variables[labels[channel]].origin);
  const loop = lu(shiftDiagonal(negate(scaleColumns(getPrincipalSubmatrix(matrix, closed), offsets)), 1));
  if (!(loop.determinant() > 0)) return undefined;
  const shifted = plus(
    matrix,
    times(scaleColumns(selectColumns(matrix, closed), offsets), loop.solve(selectRows(matrix, closed))),
  );

  const states = lft.findChannels(INTEGRATOR);
  const varying = listVaryingChannels(lft, box).flatMap(({ channels }) => channels);
  const [outputs, inputs] = [matrix.rows, matrix.cols].map((count) => [...varying, ...range(labels.length, count)]);
  const getScales = (indices: readonly number[]): number[] =>
    indices.map((index) => (index < labels.length ? Math.sqrt(box.radii[labels[index]]) : 1));
  const toStates = selectRows(shifted, states);
  const toOutputs = scaleRows(selectRows(shifted, outputs), getScales(outputs));
  const [B, D] = [toStates, toOutputs].map((rows) => scaleColumns(selectColumns(rows, inputs), getScales(inputs)));
  return { A: selectColumns(toStates, states), B, C: selectColumns(toOutputs, states), D, dt };
}
