// A script that defines one name, in MATLAB with the Control System Toolbox or in Octave with its control package.
import { isScalar, type Numeric } from "../../core/algebra/numeric";
import type { Complex } from "../../core/base/complex";
import {
  isLargeSparse,
  isLinearSystem,
  matchRepresentation,
  type LinearSystem,
} from "../../core/systems/linear-system";
import type { StateSpace } from "../../core/systems/state-space";
import type { EntryMatrix } from "../../core/systems/transfer-function";
import type { Data } from "../data";
import { toComplexLiteral, toNumberLiteral } from "../source";
import {
  createInternalDelayError,
  formatRows,
  getStoredTriplets,
  indentLines,
  MATLAB_KEYWORDS,
  toPortableForm,
  toUniqueIdentifiers,
  type ExportValue,
} from "./writer";

const MAX_LINE_LENGTH = 100;

const formatComplexLiteral = (value: Complex): string =>
  Number.isFinite(value.im)
    ? toComplexLiteral(value)
    : `complex(${toNumberLiteral(value.re)}, ${toNumberLiteral(value.im)})`;

/** Control characters cannot stand inside quotes. */
function formatStringLiteral(text: string): string {
  const pieces = text
    .split(/(\p{Cc})/u)
    .map((piece, k) => (k % 2 ? `char(${piece.charCodeAt(0)})` : `'${piece.replaceAll("'", "''")}'`));
  return pieces.length === 1 ? pieces[0] : `[${pieces.join(", ")}]`;
}

function formatGrid(rows: readonly (readonly string[])[], [open, close] = "[]"): string {
  const lines = rows.map((row) => row.join(", "));
  const inline = lines.join("; ");
  return inline.length <= MAX_LINE_LENGTH || lines.length === 1
    ? open + inline + close
    : `${open}\n${indentLines(lines.join("\n"), "  ")}\n${close}`;
}

function formatCall(name: string, args: readonly string[]): string {
  const inline = args.join(", ");
  return inline.length <= MAX_LINE_LENGTH
    ? `${name}(${inline})`
    : `${name}( ...\n${indentLines(args.join(", ...\n"), "  ")})`;
}

const formatRow = (values: ArrayLike<number>): string => formatGrid([Array.from(values, toNumberLiteral)]);

function formatMatrixLiteral(M: Numeric): string {
  if (M.kind === "sparse") {
    const { i, j, values } = getStoredTriplets(M, 1);
    return formatCall("sparse", [
      formatRow(i),
      formatRow(j),
      formatGrid([values.map(formatComplexLiteral)]),
      `${M.rows}`,
      `${M.cols}`,
    ]);
  }
  if (M.rows * M.cols === 0) return `zeros(${M.rows}, ${M.cols})`;
  const rows = formatRows(M, formatComplexLiteral);
  return isScalar(M) ? rows[0][0] : formatGrid(rows);
}

/** The function that makes a system, its arguments before the sample time, and its properties after. */
type Construction = readonly [maker: string, args: string[], properties: Record<string, string | false>];

function getStateSpaceParts(system: StateSpace, note: ExportValue["note"]): Construction {
  const { A, B, C, D, E, delays } = system;
  if (delays.internal) throw createInternalDelayError();
  const staysSparse = isLargeSparse(system);
  if (staysSparse) note("A sparse model of this size needs sparss, which MATLAB has and Octave lacks.");
  const matrices = [A, B, C, D, E].flatMap((M) =>
    !M ? [] : M.kind === "sparse" && !staysSparse ? `full(${formatMatrixLiteral(M)})` : formatMatrixLiteral(M),
  );
  const properties = {
    InputDelay: delays.input.some(Boolean) && formatRow(delays.input),
    OutputDelay: delays.output.some(Boolean) && formatRow(delays.output),
  };
  if (staysSparse) return ["sparss", E ? matrices : [...matrices, `speye(${A.rows})`], properties];
  return [E ? "dss" : "ss", matrices, properties];
}

function formatSystemLiteral(system: LinearSystem, note: ExportValue["note"]): string {
  const perChannel = <Entry>(
    { entries }: EntryMatrix<Entry>,
    part: (entry: Entry) => string,
    brackets = "{}",
  ): string => {
    const parts = entries.map((entriesOfRow) => entriesOfRow.map(part));
    return system.inputs * system.outputs === 1 ? parts[0][0] : formatGrid(parts, brackets);
  };
  const delays = (G: EntryMatrix<{ delay: number }>): Construction[2] => ({
    IODelay:
      G.entries.flat().some(({ delay }) => delay > 0) && perChannel(G, ({ delay }) => toNumberLiteral(delay), "[]"),
  });
  const list = (values: readonly Complex[]): string => formatGrid([values.map(formatComplexLiteral)]);
  const [constructorName, args, lags] = matchRepresentation<Construction>(system, {
    ss: (G) => getStateSpaceParts(G, note),
    tf: (G) => [
      "tf",
      [perChannel(G, ({ num }) => formatRow(num)), perChannel(G, ({ den }) => formatRow(den))],
      delays(G),
    ],
    zpk(G) {
      const roots = [perChannel(G, ({ zeros }) => list(zeros)), perChannel(G, ({ poles }) => list(poles))];
      return ["zpk", [...roots, perChannel(G, ({ gain }) => toNumberLiteral(gain), "[]")], delays(G)];
    },
    frd: ({ w, response, outputs, inputs }) => [
      "frd",
      [
        formatCall("reshape", [list(response.flatMap((at) => at.entries())), formatRow([outputs, inputs, w.length])]),
        formatRow(w),
      ],
      {},
    ],
  });
  if (Object.values(lags).some(Boolean))
    note("The delays need MATLAB. For Octave, approximate them first, as in pade(G, 3).");
  const { inputs, outputs, states } = system.names;
  const named = (names?: readonly string[]): string | undefined =>
    names && formatGrid([names.map(formatStringLiteral)], "{}");
  // sparss has no names for its states.
  const properties = {
    ...lags,
    InputName: named(inputs),
    OutputName: named(outputs),
    StateName: constructorName !== "sparss" && named(states),
  };
  const settings = Object.entries(properties).flatMap(([property, value]) => (value ? `'${property}', ${value}` : []));
  return formatCall(constructorName, [...args, ...(system.dt > 0 ? [toNumberLiteral(system.dt)] : []), ...settings]);
}

function formatValueLiteral(data: Data, note: ExportValue["note"]): string {
  if (typeof data === "string") return formatStringLiteral(data);
  if (isLinearSystem(data)) return formatSystemLiteral(toPortableForm(data, note), note);
  if (data.kind === "logical") return `logical(${formatMatrixLiteral(data.flags)})`;
  if (data.kind === "cells") return formatGrid([data.items.map((item) => formatValueLiteral(item, note))], "{}");
  if (data.kind !== "fields") return formatMatrixLiteral(data);
  const names = toUniqueIdentifiers([...data.fields.keys()], MATLAB_KEYWORDS, note);
  // Without the braces, a cell array would make an array of structs.
  return formatCall(
    "struct",
    [...data.fields.values()].map((read, k) => `'${names[k]}', {${formatValueLiteral(read(), note)}}`),
  );
}

export function writeMatlab({ name, data, note }: ExportValue): string {
  const [variable] = toUniqueIdentifiers([name], MATLAB_KEYWORDS, note);
  const needs = isLinearSystem(data) ? " In Octave, run pkg load control first." : "";
  return `% Written by SSM.${needs}\n${variable} = ${formatValueLiteral(data, note)};\n`;
}
