// The parts of a block diagram that are summed in one junction, as a system of their own.
import { hstack, selectColumns, selectRows } from "../dense/blocks";
import { isZeroMatrix } from "../dense/entrywise";
import { closeDelays, openDelays } from "./delay-channels";
import { STATE_SPACE_FORM } from "./forms/state-space-form";
import type { StateSpace } from "./state-space";
import { createSelectionMatrix, range, type Wiring } from "./wiring";

export interface SummedPaths {
  readonly partIndices: readonly number[];
  /** From the signals that enter these parts to the junction's outputs. It is derived as a parallel connection. */
  readonly system: StateSpace;
}

/**
 * Ever larger loop-free sets of `parts` that reach the rest of the diagram through the part at `junctionIndex` alone.
 * There are none unless two parts feed that one.
 */
export function* listSummedPaths(
  parts: readonly StateSpace[],
  { loop, input, output }: Wiring,
  junctionIndex: number,
): Generator<SummedPaths> {
  if (!loop) return;
  const all = range(0, parts.length);
  const [inputRows, outputColumns] = (["inputs", "outputs"] as const).map((side) => {
    let end = 0;
    return parts.map((part) => range(end, (end += part[side])));
  });
  const feeds = (from: number, to: number): boolean =>
    inputRows[to].some((row) => outputColumns[from].some((column) => loop.get(row, column) !== 0));
  if (feeds(junctionIndex, junctionIndex) || all.filter((k) => feeds(k, junctionIndex)).length < 2) return;
  const members = [junctionIndex];
  const feedsOnlyMembers = (part: number): boolean =>
    !members.includes(part) &&
    members.some((member) => feeds(part, member)) &&
    all.every((other) => members.includes(other) || !feeds(part, other)) &&
    isZeroMatrix(selectColumns(output, outputColumns[part])) &&
    !feeds(junctionIndex, part);
  for (let added = all.filter(feedsOnlyMembers); added.length > 0; added = all.filter(feedsOnlyMembers)) {
    members.push(...added);
    const [rows, columns] = [inputRows, outputColumns].map((indices) => members.flatMap((member) => indices[member]));
    const outside = range(0, loop.cols).filter((column) => !columns.includes(column));
    const operands = members.map((member) => parts[member]);
    const joined = STATE_SPACE_FORM.interconnect(operands, {
      loop: selectColumns(selectRows(loop, rows), columns),
      input: selectRows(hstack(selectColumns(loop, outside), input), rows),
      output: createSelectionMatrix(range(0, parts[junctionIndex].outputs), columns.length),
    });
    const system = closeDelays({ ...openDelays(joined), derivation: { operation: "parallel", operands } }, {});
    yield { partIndices: [...members], system };
  }
}
