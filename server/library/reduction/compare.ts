// `compare`, and the table that it gives.
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { compareMethods, type Comparison, type ComparisonRow, type MeasuredRow } from "../../core/reduction/compare";
import { METHODS } from "../../core/reduction/registry";
import { StateSpace } from "../../core/systems/state-space";
import { define, option, optional, required } from "../../runtime/declaration";
import { resolveSubscript } from "../../runtime/subscripts";
import { toJsonNumber, type Json, type ValueType } from "../../runtime/value-type";
import { createList, Mask, toDetails, type Value } from "../../runtime/values";
import { createSigmaFigure } from "../figures/bode";
import { createListType, nonnegativeInteger, refine } from "../parameters";
import { linearSystem } from "../systems/parameters";
import { createMethodParameterType, toReducedValue } from "./reduce";

interface Column {
  readonly heading: string;
  readonly summary: string;
  read(row: MeasuredRow): number | boolean;
}

const COLUMNS: Readonly<Record<string, Column>> = {
  states: { heading: "states", summary: "The number of states.", read: ({ reduction }) => reduction.states },
  stable: { heading: "stable", summary: "Whether the result is stable.", read: ({ reduction }) => reduction.stable },
  error: { heading: "H∞ error", summary: "The peak gain of G − R.", read: ({ reduction }) => reduction.error() },
  h2_error: {
    heading: "H2 error",
    summary: "The H2 norm of G − R; `Inf` if their continuous feedthrough differs.",
    read: ({ reduction }) => reduction.h2Error(),
  },
  dc_error: {
    heading: "DC error",
    summary: "The gain of G − R at zero frequency.",
    read: ({ reduction }) => reduction.dcError(),
  },
  seconds: {
    heading: "seconds",
    summary: "The time to reduce. Factorizations that methods share are counted once.",
    read: ({ seconds }) => seconds,
  },
};

function formatCells(row: ComparisonRow): string[] {
  if (!row.reduction) return [row.method, row.reason];
  const formatCell = (value: number | boolean): string =>
    typeof value === "number" ? formatNumber(value) : value ? "yes" : "no";
  return [row.method, ...Object.values(COLUMNS).map(({ read }) => formatCell(read(row)))];
}

function formatTable({ rows }: Comparison): string {
  const lines = [["method", ...Object.values(COLUMNS).map(({ heading }) => heading)], ...rows.map(formatCells)];
  // A line's last cell may run on, as a reason does.
  const widths = lines[0].map((_, k) => Math.max(...lines.map((line) => (k < line.length - 1 ? line[k].length : 0))));
  return lines
    .map((line) =>
      line
        .map((cell, k) => cell.padEnd(widths[k]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

function toRowJson(row: ComparisonRow): Json {
  if (!row.reduction) return { method: row.method, reason: row.reason };
  const entry = (value: number | boolean): Json => (typeof value === "number" ? toJsonNumber(value) : value);
  return {
    method: row.method,
    ...Object.fromEntries(Object.entries(COLUMNS).map(([name, { read }]) => [name, entry(read(row))])),
  };
}

export const comparisonValueType: ValueType<Comparison> = {
  names: ["comparison"],
  typeDescription: () => "a comparison of reduction methods",
  summary: ({ rows, order }) =>
    `${formatCount(rows.length, "reduction method")} at order ${order}, "${rows[0].method}" first`,
  text: formatTable,
  json: ({ rows, order }) => ({ kind: "comparison", order, rows: rows.map(toRowJson) }),
  size: ({ rows }) => ({ rows: rows.length, cols: 1 }),
  figures({ rows, order }) {
    const errors = rows.flatMap((row) =>
      row.reduction ? { label: row.method, system: new StateSpace(row.reduction.difference()) } : [],
    );
    if (errors.length === 0) throw new SsmError("argument", "no method gave a model, so there is no error to draw");
    return [{ ...createSigmaFigure(errors), title: `Errors at order ${order}` }];
  },
  details({ rows }) {
    const column = ({ read }: Column, missing: number): Matrix =>
      Matrix.column(rows.map((row) => (row.reduction ? Number(read(row)) : missing)));
    return toDetails({
      method: createList(rows.map(({ method }) => method)),
      ...Object.fromEntries(Object.entries(COLUMNS).map(([name, spec]) => [name, column(spec, NaN)])),
      stable: Mask.of(column(COLUMNS.stable, 0)),
      reason: createList(rows.map((row) => (row.reduction ? "" : row.reason))),
    });
  },
  index({ rows, system }, [subscript, ...more]): Value {
    const selected =
      typeof subscript === "string"
        ? rows.filter(({ method }) => method === subscript)
        : resolveSubscript(subscript, rows.length, "row").map((k) => rows[k]);
    if (selected.length !== 1 || more.length > 0) {
      throw new SsmError(
        "argument",
        `pick one row, by its number or by its method, as in (1) or ("${rows[0].method}")`,
      );
    }
    const [row] = selected;
    if (row.reduction) return toReducedValue(row.reduction, system);
    throw new SsmError("argument", `method "${row.method}" gave no model: ${row.reason}`);
  },
};

const method = createMethodParameterType(METHODS);
const methods = refine(
  createListType(method, ""),
  'a list of methods, such as {"balanced", "irka"}',
  (items) => items.length > 0,
);

export const compareFunction = define({
  name: "compare",
  summary:
    "Reduces a system by several methods and ranks them by peak error. Indexing the table by row or by method gives that model, and `plot` overlays the errors.",
  parameters: {
    G: required(linearSystem, "The system to reduce."),
    order: optional(nonnegativeInteger, "The maximum number of states. The default is that of `reduce`."),
    methods: option(
      { ...methods, choices: method.choices },
      "The default is every method that suits a model of this size.",
    ),
  },
  details: {
    method: "The methods, as a list, best first. The other details have an entry for each.",
    ...Object.fromEntries(Object.entries(COLUMNS).map(([name, { summary }]) => [name, summary])),
    reason: "Why a method gave no model, whose figures are then `NaN`; otherwise an empty string.",
  },
  example:
    'G = ss(-diag(1:8), ones(8, 1), ones(1, 8))\ntable = compare(G, order=2, methods={"balanced", "hankel", "modal"})\nbest = table(1)',
  run: ({ G, order, methods }) => compareMethods(G, { order, methods }),
});
