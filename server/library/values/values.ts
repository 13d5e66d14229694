// Functions on values of any type: records, updates, folds and equality.
import { getStoredValues } from "../../core/algebra/numeric";
import { toTriplets } from "../../core/algebra/patterns";
import { createLimitError, limits } from "../../core/base/limits";
import { Matrix } from "../../core/dense/matrix";
import { isLinearSystem } from "../../core/systems/linear-system";
import { applyAssignment, assignPages } from "../../runtime/assignment";
import { estimateItemSize, toSequence } from "../../runtime/comprehensions";
import {
  define,
  namedRest,
  optional,
  required,
  rest,
  type ArgumentsOf,
  type Call,
  type LibraryPart,
} from "../../runtime/declaration";
import { countStep } from "../../runtime/frames";
import { applyBrackets } from "../../runtime/operators";
import { ALL, type Subscript } from "../../runtime/subscripts";
import { hasCapabilities } from "../../runtime/system-type";
import type { ValueTypes } from "../../runtime/value-type";
import { asNumeric, createRecord, getMainValue, List, RecordValue, type Value } from "../../runtime/values";
import { text, anyFunction, anyRecord, anyValue, defineParameterType } from "../parameters";
import { anyTensor } from "../tensors/parameters";
import { textFunctions } from "./text";

const valueWithDetails = defineParameterType("a value", (_, value) => value);
const subscript = defineParameterType<Subscript>("an index", (main) => (main === ":" ? ALL : main));
const replacement = required(valueWithDetails, "The new entries, or one for all. `[]` deletes entries of a matrix.");

const foldParameters = {
  f: required(anyFunction, "Takes the state and an item, and returns the next state."),
  initial: required(valueWithDetails, "The state before the first item."),
  items: required(anyValue, "The entries of a vector, the columns of a matrix or the items of a list."),
};

/** Returns the final state, and passes each new state to `onState`. */
function foldItems(
  { f, initial, items }: ArgumentsOf<typeof foldParameters>,
  call: Call,
  onState?: (state: Value) => void,
): Value {
  const sequence = toSequence(items, call.valueTypes, call.name);
  let state = initial;
  for (let index = 0; index < sequence.length; index++) {
    countStep();
    state = f.invoke({ positional: [state, sequence.at(index)] });
    onState?.(state);
  }
  return state;
}

function scanItems(args: ArgumentsOf<typeof foldParameters>, call: Call): Value {
  const states: Value[] = [];
  let elementCount = 0;
  foldItems(args, call, (state) => {
    states.push(state);
    elementCount += estimateItemSize(state);
    if (elementCount > limits.matrixElements)
      throw createLimitError("the states of scan are too large to hold", "matrixElements");
  });
  const [first, ...others] = (states.length > 0 ? states : [args.initial]).map(getMainValue);
  const getColumnLength = (state: Value): number | undefined => {
    const isMatrixLike = !(typeof state === "string" || state instanceof List || hasCapabilities(state));
    const size = isMatrixLike ? call.valueTypes.size(state) : undefined;
    return size?.cols === 1 ? size.rows : undefined;
  };
  const rowCount = getColumnLength(first);
  if (
    args.items instanceof List ||
    rowCount === undefined ||
    others.some((state) => getColumnLength(state) !== rowCount)
  )
    return new List(states);
  return states.length > 0 ? applyBrackets([[first, ...others]], call.valueTypes) : new Matrix(rowCount, 0);
}

function areEqual(first: Value, second: Value, valueTypes: ValueTypes): boolean {
  const [a, b] = [getMainValue(first), getMainValue(second)];
  const [A, B] = [asNumeric(a), asNumeric(b)];
  if (A && B) {
    if (A.rows !== B.rows || A.cols !== B.cols) return false;
    const read = A.kind === "sparse" || B.kind === "sparse" ? toTriplets : getStoredValues;
    const [left, right]: Partial<Record<"i" | "j" | "re" | "im", Int32Array | Float64Array>>[] = [read(A), read(B)];
    return (["i", "j", "re", "im"] as const).every(
      (part) =>
        left[part]?.length === right[part]?.length && (left[part]?.every((x, k) => x === right[part]?.[k]) ?? true),
    );
  }
  if (a instanceof List && b instanceof List)
    return a.items.length === b.items.length && a.items.every((item, k) => areEqual(item, b.items[k], valueTypes));
  if (a instanceof RecordValue && b instanceof RecordValue) {
    const hasEqualField = ([name, read]: [string, () => Value]): boolean => {
      const other = b.details.get(name);
      return other !== undefined && areEqual(read(), other(), valueTypes);
    };
    return a.details.size === b.details.size && [...a.details].every(hasEqualField);
  }
  if (!isLinearSystem(a) || !isLinearSystem(b)) return a === b;
  return JSON.stringify(valueTypes.json(a)) === JSON.stringify(valueTypes.json(b));
}

export const valueFunctions: LibraryPart = {
  group: "Records, updates and folds",
  functions: [
    define({
      name: "record",
      summary: "A record with the given fields, which are read as `gains.kp`.",
      parameters: {
        base: optional(anyRecord, "A record whose other fields are kept."),
        field: namedRest(valueWithDetails, "Any number of fields, each under its own name."),
      },
      isGeneric: true,
      example: "gains = record(kp=2, ki=0.5)\nrecord(gains, ki=1).ki",
      run: ({ base, field }) =>
        createRecord(
          new Map([...(base?.details ?? []), ...[...field].map(([name, value]) => [name, () => value] as const)]),
        ),
    }),
    define({
      name: "isfield",
      summary: "Whether a value is a record with this field.",
      parameters: { value: required(anyValue, "Any value."), name: required(text, "The field's name.") },
      isGeneric: true,
      example: 'isfield(record(kp=2), "ki")',
      run: ({ value, name }) => value instanceof RecordValue && value.details.has(name),
    }),
    define({
      name: "assign",
      summary:
        "A copy of A with `A(rows, columns)` replaced. The indices may use `:` and `end`; one past the end extends A with zeros.",
      parameters: {
        A: required(anyValue, "A matrix or a system."),
        rows: required(subscript, "The row indices."),
        columns: required(subscript, "The column indices."),
        value: replacement,
      },
      isGeneric: true,
      takesSubscripts: true,
      example: "assign(eye(3), end, :, [7, 8, 9])",
      run: ({ A, rows, columns, value }, call) => applyAssignment(A, [rows, columns], value, call.valueTypes),
    }),
    define({
      name: "assign",
      summary: "A copy of a tensor of three modes with `A(rows, columns, pages)` replaced. A matrix is its first page.",
      parameters: {
        A: required(anyTensor, "A tensor or a matrix."),
        rows: required(subscript, "The row indices."),
        columns: required(subscript, "The column indices."),
        pages: required(subscript, "The indices in the third mode."),
        value: required(anyTensor, "The new entries, or one for all."),
      },
      example: "assign(eye(2), :, :, 2, [1, 2; 3, 4])",
      run: ({ A, rows, columns, pages, value }) => assignPages(A, [rows, columns, pages], value),
    }),
    define({
      name: "assign",
      summary: "A copy of A with `A(index)` replaced.",
      parameters: {
        A: required(anyValue, "A matrix or a list."),
        index: required(subscript, "The indices, or a condition."),
        value: replacement,
      },
      example: "v = [3, -1, 2]\nassign(v, v < 0, 0)",
      run: ({ A, index, value }, call) => applyAssignment(A, [index], value, call.valueTypes),
    }),
    define({
      name: "fold",
      summary: "The final state of the loop `state = f(state, item)` over the items.",
      parameters: foldParameters,
      isGeneric: true,
      example: "fold((x, u) => 0.5*x + u, 0, [1, 1, 1])",
      run: (args, call) => foldItems(args, call),
    }),
    define({
      name: "scan",
      summary:
        "The state after each step of `fold`. Numbers and columns give a matrix with one column per step; other states, " +
        "or a list of items, give a list.",
      parameters: foldParameters,
      isGeneric: true,
      example: "scan((x, u) => 0.5*x + u, 0, [1, 1, 1])",
      run: scanItems,
    }),
    define({
      name: "isequal",
      summary: "Whether the values have the same size and contents. NaN equals nothing, and systems compare as stored.",
      parameters: {
        A: required(anyValue, "The first value."),
        others: rest(anyValue, "The values to compare it with."),
      },
      example: "isequal([1, 2], 1:2)",
      run: ({ A, others }, call) => others.every((other) => areEqual(A, other, call.valueTypes)),
    }),
    ...textFunctions,
  ],
};
