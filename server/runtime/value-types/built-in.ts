// The value types that the syntax itself produces: lists, records and functions, and the list of all built-in types.
import { SsmError, tryCompute } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { formatCount } from "../../core/base/format";
import { affineValueType } from "../model/linear-model";
import { parametricTransferValueType } from "../model/parametric-systems";
import { expressionValueType } from "../model/recording";
import { dualValueType } from "../overloading/dual";
import { resolveSubscript } from "../subscripts";
import type { ValueType } from "../value-type";
import { List, type FunctionValue, type RecordValue } from "../values";
import { matrixValueType } from "./matrix";

const DISPLAYED_NAMES = 8;

/** A value under its label: beside it when it fits on a line, otherwise indented below. */
export function formatLabeledValue(label: string, text: string): string {
  return text.includes("\n") ? `${label} =\n${text.replace(/^(?=.)/gm, "  ")}` : `${label} = ${text}`;
}

const listValueType: ValueType<List> = {
  names: ["list"],
  typeDescription: ({ items }) => `a list of ${formatCount(items.length, "item")}`,
  summary: ({ items }) => `list of ${formatCount(items.length, "item")}`,
  size: ({ items }) => ({ rows: 1, cols: items.length }),
  text({ items }, valueTypes) {
    throwIfCancelled();
    return items.map((item, k) => formatLabeledValue(`(${k + 1})`, valueTypes.text(item))).join("\n") || "{}";
  },
  json({ items }, valueTypes) {
    throwIfCancelled();
    return items.map((item) => valueTypes.json(item));
  },
  index({ items }, subscripts) {
    if (subscripts.length !== 1) throw new SsmError("shape", `a list takes one index, not ${subscripts.length}`);
    const picked = resolveSubscript(subscripts[0], items.length, "item").map((k) => items[k]);
    return typeof subscripts[0] === "number" ? picked[0] : new List(picked);
  },
  concatenate(grid) {
    const parts = grid.flat();
    return parts.every((part) => part instanceof List) ? new List(parts.flatMap((part) => part.items)) : undefined;
  },
};

function formatFieldNames({ details }: RecordValue): string {
  const names = [...details.keys()];
  return names.slice(0, DISPLAYED_NAMES).join(", ") + (names.length > DISPLAYED_NAMES ? ", …" : "");
}

// A field that has no value is an error only where it is used, so printing the record shows the error in that field.
const recordValueType: ValueType<RecordValue> = {
  names: ["record"],
  typeDescription: (value) => (value.details.size > 0 ? `a record of ${formatFieldNames(value)}` : "an empty record"),
  summary: (value) => value.presentation.summary ?? `record of ${formatFieldNames(value) || "nothing"}`,
  details: (value) => value.details,
  hint: ({ details }, label) =>
    details.size > 0 ? `pick a field, as in ${label}.${[...details.keys()][0]}` : undefined,
  text({ details }, valueTypes) {
    const lines = [...details].map(([name, read]) => {
      const field = tryCompute(read);
      return formatLabeledValue(name, field instanceof SsmError ? `(${field.message})` : valueTypes.text(field));
    });
    return `${lines.join("\n")}${lines.length > 1 ? "" : "\n"}`;
  },
  json({ details }, valueTypes) {
    const fields = [...details].map(([name, read]) => {
      const field = tryCompute(read);
      return [name, field instanceof SsmError ? { kind: "error", message: field.message } : valueTypes.json(field)];
    });
    return Object.fromEntries(fields);
  },
};

const functionValueType: ValueType<FunctionValue> = {
  names: ["function"],
  typeDescription: () => "a function",
  summary: (value) => value.signature,
  json: (value) => ({ kind: "function", signature: value.signature }),
  hint: (value) => `call it, as in ${value.signature}`,
};

/** The value types that the syntax itself produces. */
export const BUILT_IN_VALUE_TYPES: readonly ValueType[] = [
  matrixValueType,
  listValueType,
  recordValueType,
  functionValueType,
  affineValueType,
  expressionValueType,
  parametricTransferValueType,
  dualValueType,
];
