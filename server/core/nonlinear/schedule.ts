// The order in which the outputs of a diagram's blocks can be computed, and the error for an algebraic loop.
import { SsmError } from "../base/errors";
import type { SparseMatrix } from "../sparse/sparse-matrix";
import type { DiagramParts, Wiring } from "./diagram";
import type { NonlinearSystem } from "./system";

/** A block, and where its states, inputs and outputs begin among all. */
export interface PositionedBlock {
  readonly block: NonlinearSystem;
  readonly x: number;
  readonly v: number;
  readonly w: number;
}

/** The matrices of a wiring, transposed. */
export type WiringRows = Record<keyof Wiring, SparseMatrix>;

/** The `outputs` of a block that can be computed next, and the `inputs` that they read. */
interface ScheduleStep {
  readonly positioned: PositionedBlock;
  readonly outputs: readonly number[];
  readonly inputs: readonly number[];
}

export interface Schedule {
  /** A block comes again for outputs that had to wait. */
  readonly steps: readonly ScheduleStep[];
  /** For each output of a block, the external inputs that it reads at once. */
  readonly directInputs: readonly (readonly number[])[];
}

export const getRowSources = (rows: SparseMatrix, row: number): number[] => [
  ...rows.rowIndex.subarray(rows.columnStart[row], rows.columnStart[row + 1]),
];

/** @param cycle Outputs of blocks, in signal order. */
function createAlgebraicLoopError(
  cycle: readonly number[],
  blocks: readonly PositionedBlock[],
  { signals: { names, weights }, dt }: DiagramParts,
): SsmError {
  const labels = cycle.map((output) => {
    const { block, w } = blocks.findLast((one) => one.w <= output) as PositionedBlock;
    const isThisOutput = (k: number): boolean =>
      weights.toRows()[k].every((weight, column) => weight === Number(column === output));
    return (
      names.find((_, k) => isThisOutput(k)) || block.names.outputs?.[output - w] || `the output of ${block.description}`
    );
  });
  return new SsmError(
    "argument",
    `this loop is algebraic: ${[...labels, labels[0]].join(" → ")} has no state in between; ` +
      `put a ${dt > 0 ? "delay of one sample, 1/z," : "fast lag, such as 1/(0.001*s + 1),"} in the loop`,
  );
}

/** @throws SsmError, which names the signals, if an output depends on itself at once. */
export function scheduleOutputs(blocks: readonly PositionedBlock[], rows: WiringRows, parts: DiagramParts): Schedule {
  const feedthroughs = blocks.map(({ block }) => block.feedthrough());
  const findSources = (matrix: SparseMatrix): number[][] =>
    blocks.flatMap(({ v }, b) => feedthroughs[b].map((inputs) => inputs.flatMap((j) => getRowSources(matrix, v + j))));
  const [sources, externalSources] = [findSources(rows.loop), findSources(rows.input)];
  const directInputs = sources.map((): number[] | undefined => undefined);
  const steps: ScheduleStep[] = [];
  for (let knownCount = -1; knownCount < steps.length;) {
    knownCount = steps.length;
    blocks.forEach((positioned, b) => {
      const { w } = positioned;
      const outputs = [...feedthroughs[b].keys()].filter(
        (i) => !directInputs[w + i] && sources[w + i].every((source) => directInputs[source]),
      );
      for (const i of outputs)
        directInputs[w + i] = [
          ...new Set([...sources[w + i].flatMap((k) => directInputs[k] ?? []), ...externalSources[w + i]]),
        ];
      if (outputs.length > 0)
        steps.push({ positioned, outputs, inputs: [...new Set(outputs.flatMap((i) => feedthroughs[b][i]))] });
    });
  }
  let output = directInputs.indexOf(undefined);
  if (output < 0) return { steps, directInputs: directInputs as number[][] };
  const path: number[] = [];
  for (; !path.includes(output); output = sources[output].find((source) => !directInputs[source]) as number)
    path.push(output);
  throw createAlgebraicLoopError(path.slice(path.indexOf(output)).reverse(), blocks, parts);
}
