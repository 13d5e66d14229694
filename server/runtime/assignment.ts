// Indexed assignment as a function: a copy of a value with a part replaced, by MATLAB's rules.
import { assignEntries, type AssignmentLayout } from "../core/algebra/assignment";
import { toFull, type Numeric } from "../core/algebra/numeric";
import { SsmError } from "../core/base/errors";
import { formatSize } from "../core/base/format";
import { checkAllocationLimit } from "../core/base/limits";
import { Matrix } from "../core/dense/matrix";
import { formatShape, listLinearIndices, Tensor, unfold, type Shape } from "../core/tensor/tensor";
import { applyBrackets, applyIndex } from "./operators";
import { createIndexMatrix } from "./overloading/operands";
import { ALL, resolveSubscript, type Subscript } from "./subscripts";
import type { Size, ValueTypes } from "./value-type";
import { asNumeric, getMainValue, List, Mask, normalizeValue, type Value } from "./values";

const isBoolean = (value: Subscript): boolean => typeof value === "boolean" || value instanceof Mask;
const countEntries = ({ rows, cols }: Size): number => rows * cols;

/** Like `resolveSubscript`, but a numeric index may exceed `extent`, which then grows. */
function resolveGrowing(
  subscript: Subscript,
  extent: number,
  description: string,
): [indices: number[], extent: number] {
  const indices = resolveSubscript(
    subscript,
    subscript === ALL || isBoolean(subscript) ? extent : Infinity,
    description,
  );
  return [indices, indices.reduce((max, index) => Math.max(max, index + 1), extent)];
}

function getLinearLayout(size: Size, subscript: Subscript, valueSize: Size): AssignmentLayout {
  const [indices, length] = resolveGrowing(subscript, countEntries(size), "element");
  if (countEntries(valueSize) !== 1 && countEntries(valueSize) !== indices.length)
    throw new SsmError(
      "shape",
      `the index selects ${indices.length} entries, but value is ${formatSize(valueSize)}`,
      "value",
    );
  if (length === countEntries(size)) return { rows: size.rows, cols: size.cols, indices };
  if (size.rows === 1 || size.rows + size.cols === 0) return { rows: 1, cols: length, indices };
  if (size.cols === 1) return { rows: length, cols: 1, indices };
  throw new SsmError(
    "shape",
    `index ${length} is beyond a ${formatSize(size)} matrix; give a row and a column to extend it`,
  );
}

function getBlockLayout(size: Size, subscripts: readonly Subscript[], valueSize: Size): AssignmentLayout {
  // On a 0×0 matrix, `:` takes its extent from the value.
  const getExtent = (axis: "rows" | "cols", own: Subscript, other: Subscript): number => {
    if (own !== ALL || size.rows + size.cols > 0) return size[axis];
    return typeof other === "number" ? countEntries(valueSize) : valueSize[axis];
  };
  const [rowIndices, rows] = resolveGrowing(subscripts[0], getExtent("rows", subscripts[0], subscripts[1]), "row");
  const [colIndices, cols] = resolveGrowing(subscripts[1], getExtent("cols", subscripts[1], subscripts[0]), "column");
  const block = { rows: rowIndices.length, cols: colIndices.length };
  const isVectorPair = [block, valueSize].every((side) => side.rows === 1 || side.cols === 1);
  const fits = countEntries(block) === countEntries(valueSize) && (isVectorPair || block.rows === valueSize.rows);
  if (!fits && countEntries(valueSize) !== 1)
    throw new SsmError(
      "shape",
      `the indices select ${formatSize(block)} entries, but value is ${formatSize(valueSize)}`,
      "value",
    );
  checkAllocationLimit(block.rows, block.cols);
  return { rows, cols, indices: colIndices.flatMap((col) => rowIndices.map((row) => row + col * rows)) };
}

function deleteEntries(target: Value, size: Size, subscripts: readonly Subscript[], valueTypes: ValueTypes): Value {
  const extents = subscripts.length === 1 ? [countEntries(size)] : [size.rows, size.cols];
  const kept = subscripts.map((subscript, axis) => {
    const removed = new Set(resolveSubscript(subscript, extents[axis], "element"));
    return Array.from({ length: extents[axis] }, (_, k) => k + 1).filter((index) => !removed.has(index - 1));
  });
  if (subscripts.length === 1) return applyIndex(target, [Matrix.row(kept[0])], valueTypes);
  if (subscripts[1] === ALL || (subscripts[0] !== ALL && kept[1].length === 0))
    return applyIndex(target, [Matrix.row(kept[0]), ALL], valueTypes);
  if (kept[0].length === 0) return applyIndex(target, [ALL, Matrix.row(kept[1])], valueTypes);
  throw new SsmError("shape", "value = [] deletes entire rows or columns, so one index must be `:`", "value");
}

function assignItems({ items }: List, subscripts: readonly Subscript[], value: Value): List {
  if (subscripts.length !== 1) throw new SsmError("shape", `a list takes one index, not ${subscripts.length}`);
  const [indices, length] = resolveGrowing(subscripts[0], items.length, "item");
  const main = getMainValue(value);
  const values = typeof subscripts[0] !== "number" && main instanceof List ? main.items : [value];
  if (values.length !== 1 && values.length !== indices.length)
    throw new SsmError("shape", `the index selects ${indices.length} items, but value has ${values.length}`, "value");
  checkAllocationLimit(length, 1);
  const empty = new Matrix(0, 0);
  const result = Array.from({ length }, (_, index) => items[index] ?? empty);
  indices.forEach((index, k) => (result[index] = values[values.length === 1 ? 0 : k]));
  return new List(result);
}

/** For systems, model signals and dual numbers: the assignment is made on entry numbers, and the result is gathered. */
function assignByGathering(
  [target, size]: [Value, Size],
  layout: AssignmentLayout,
  [value, valueSize]: [Value, Size],
  valueTypes: ValueTypes,
): Value {
  const firstValueNumber = countEntries(size) + 1;
  const numbers = assignEntries(createIndexMatrix(size, 1), layout, createIndexMatrix(valueSize, firstValueNumber));
  const getEntry = (source: Value, { rows, cols }: Size, index: number): Value =>
    rows * cols === 1 ? source : applyIndex(source, [(index % rows) + 1, Math.floor(index / rows) + 1], valueTypes);
  const gather = (number: number): Value => {
    if (number >= firstValueNumber) return getEntry(value, valueSize, number - firstValueNumber);
    return number === 0 ? 0 : getEntry(target, size, number - 1);
  };
  const grid = (numbers as Matrix).toRows().map((row) => row.map(gather));
  return applyBrackets(grid, valueTypes);
}

/**
 * The tensor of three modes that is `target` with a block replaced. An index past the end extends it with zeros.
 * @throws SsmError if `value` is not a scalar, and its modes longer than 1 are not those of the block.
 */
export function assignPages(target: Tensor, subscripts: readonly Subscript[], value: Tensor): Tensor {
  if (target.shape.length > 3)
    throw new SsmError("shape", `A must have at most 3 modes, but it is ${formatShape(target.shape)}`, "A");
  const isEmpty = target.shape.every((size) => size === 0);
  const sizes = [target.shape[0], target.shape[1], target.shape.at(2) ?? Number(!isEmpty)];
  const squeeze = (shape: Shape): Shape => shape.filter((size) => size !== 1);
  // On an empty matrix, each `:` takes its extent from the value.
  const colonCount = subscripts.filter((subscript) => subscript === ALL).length;
  const valueSizes = [...(colonCount < value.shape.length ? squeeze(value.shape) : value.shape)];
  const modes = subscripts.map((subscript, mode) =>
    resolveGrowing(subscript, isEmpty && subscript === ALL ? (valueSizes.shift() ?? 1) : sizes[mode], "index"),
  );
  const [block, shape] = [modes.map(([indices]) => indices.length), modes.map(([, extent]) => extent)];
  if (squeeze(value.shape).length > 0 && formatShape(squeeze(value.shape)) !== formatShape(squeeze(block))) {
    const problem = `the indices select ${formatShape(block)} entries, but value is ${formatShape(value.shape)}`;
    throw new SsmError("shape", problem, "value");
  }
  const write = (A: Numeric, selections: number[][], entries: Numeric): Numeric => {
    const layout = { rows: shape[0] * shape[1], cols: shape[2], indices: listLinearIndices(shape, selections) };
    return assignEntries(A, layout, toFull(entries));
  };
  const original =
    sizes[0] === shape[0] && sizes[1] === shape[1]
      ? unfold(target, 2)
      : write(
          new Matrix(0, 0),
          sizes.map((size) => [...Array(size).keys()]),
          target.unfolding,
        );
  const selections = modes.map(([indices]) => indices);
  return new Tensor(write(original, selections, value.unfolding), shape);
}

/**
 * `target` with the part that `subscripts` select replaced by `replacement`. An index past the end extends a matrix
 * with zeros, and a 0×0 replacement deletes the selected entries, rows or columns.
 *
 * @throws SsmError if the sizes do not fit, or if `target` cannot be indexed.
 */
export function applyAssignment(
  target: Value,
  subscripts: readonly Subscript[],
  replacement: Value,
  valueTypes: ValueTypes,
): Value {
  if (target instanceof List) return assignItems(target, subscripts, replacement);
  const value = normalizeValue(getMainValue(replacement));
  const getSize = (operand: Value, name: string): Size => {
    const size = typeof operand === "string" || operand instanceof List ? undefined : valueTypes.size(operand);
    if (size) return size;
    throw new SsmError(
      "argument",
      `${name} must be a matrix or a system, but it is ${valueTypes.typeDescription(operand)}`,
      name,
    );
  };
  const [size, valueSize] = [getSize(target, "A"), getSize(value, "value")];
  if (valueSize.rows + valueSize.cols === 0) return deleteEntries(target, size, subscripts, valueTypes);
  const layout =
    subscripts.length === 1
      ? getLinearLayout(size, subscripts[0], valueSize)
      : getBlockLayout(size, subscripts, valueSize);
  const [A, values] = [asNumeric(target), asNumeric(value)];
  if (!A || !values) return assignByGathering([target, size], layout, [value, valueSize], valueTypes);
  const result = assignEntries(A, layout, toFull(values));
  return isBoolean(target) && isBoolean(value) ? Mask.of(result as Matrix) : result;
}
