import { SsmError } from "../../core/base/errors";
import { reportProgress } from "../../core/base/execution-context";
import { formatCount, formatList, formatNumber, formatSize } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { define, optional, required, type Call } from "../../runtime/declaration";
import { createList, getMainValue, normalizeValue, withDetails, type Value } from "../../runtime/values";
import { formatParamValues, type RangedParam } from "../../runtime/varying/varying";
import { anyFunction, finiteMatrix, finiteVector, refine } from "../parameters";
import { systemOrGain } from "../systems/parameters";

export const MAX_PLANT_COUNT = 20_000;

type Range = Pick<RangedParam, "name" | "low" | "high">;

const points = optional(
  refine(finiteVector, "an integer, 1 or more, or a row of them", (row) =>
    row.every((size) => Number.isInteger(size) && size > 0),
  ),
  "How many values of each range, ends included: one number, or one for each. 1 takes the middle. The default is 3.",
);

const details = { values: "A row for each plant, with a column for each range.", names: "The name of each column." };

function createGrid(ranges: readonly Range[], provided: readonly number[]): number[][] {
  if (provided.length !== 1 && provided.length !== ranges.length) {
    const names = formatList(ranges.map(({ name }) => name));
    throw new SsmError(
      "shape",
      `points has ${provided.length} entries, but the ranges are those of ${names}`,
      "points",
    );
  }
  const sizes = ranges.map((_, k) => provided[k] ?? provided[0]);
  const total = sizes.reduce((product, size) => product * size, 1);
  if (total > MAX_PLANT_COUNT) {
    const problem = `${formatCount(ranges.length, "range")} would give ${formatNumber(total)} plants`;
    throw new SsmError("limit", `${problem}, and a set holds ${MAX_PLANT_COUNT}; lower points`, "points");
  }
  return ranges.reduce<number[][]>(
    (grid, { low, high }, k) => {
      const parts = Array.from({ length: sizes[k] }, (_, j) => (sizes[k] === 1 ? 0.5 : j / (sizes[k] - 1)));
      return grid.flatMap((point) => parts.map((part) => [...point, low * (1 - part) + high * part]));
    },
    [[]],
  );
}

function createPlantSet(
  ranges: readonly Range[],
  sizes: readonly number[],
  at: (q: number[]) => Value,
  call: Call,
): Value {
  const grid = createGrid(ranges, sizes);
  const plants = grid.map((q, v) => {
    reportProgress("Building the plants", v / grid.length);
    const plant = getMainValue(at(q));
    if (systemOrGain.read(plant, plant)) return plant;
    const result = `at ${formatParamValues(ranges, q)} it is ${call.valueTypes.typeDescription(plant)}`;
    throw new SsmError("argument", `each plant must be ${systemOrGain.typeDescription}, but ${result}`);
  });
  const spans = ranges.map(({ name, low, high }) => `${name} in ${formatNumber(low)}..${formatNumber(high)}`);
  return withDetails(
    createList(plants),
    { values: Matrix.fromRows(grid), names: createList(ranges.map(({ name }) => name)) },
    {
      notes: [
        `${formatCount(plants.length, "plant")} over ${formatList(spans)}.`,
        `Plant 1 has ${formatParamValues(ranges, grid[0])}.`,
      ],
    },
  );
}

export const plantSets = [
  define({
    name: "plant_set",
    summary: "The list of `f(q)` over a grid of q. The last entry of q varies fastest.",
    parameters: {
      f: required(anyFunction, "Gives a plant for a column q."),
      ranges: required(finiteMatrix, "A row `[low, high]` for each entry of q."),
      points,
    },
    details,
    example: "plant_set(q => [q(1) / (s + q(2)), 1], [1, 3; 0.5, 2])",
    run({ f, ranges, points: sizes = [3] }, call) {
      if (ranges.cols !== 2 || ranges.rows === 0) {
        const problem = `ranges needs a row [low, high] for each entry of q, but it is ${formatSize(ranges)}`;
        throw new SsmError("shape", problem, "ranges");
      }
      const named = ranges.toRows().map(([low, high], k) => ({ name: `q(${k + 1})`, low, high }));
      const reversed = named.find(({ low, high }) => low > high);
      if (reversed)
        throw new SsmError(
          "argument",
          `the range of ${reversed.name} has low above high (${formatNumber(reversed.low)} > ${formatNumber(reversed.high)})`,
          "ranges",
        );
      return createPlantSet(named, sizes, (q) => f.call(normalizeValue(Matrix.column(q))), call);
    },
  }),
  define({
    name: "plant_set",
    summary: "The list of `G` over a grid of the ranged `param`s that it depends on. The last one varies fastest.",
    parameters: { G: required(systemOrGain, "The plant."), points },
    details,
    example: "param k = 2 in 1..3\nplant_set([k / (s + 1), 1])",
    run({ points: sizes = [3] }, call) {
      const G = call.varying("G");
      return createPlantSet(G.params, sizes, (q) => G.at(q), call);
    },
  }),
];
