// Values as .ssm source, with every digit.
import { getEntry, type Numeric } from "../core/algebra/numeric";
import type { Complex } from "../core/base/complex";
import { SsmError } from "../core/base/errors";
import { getColumnIndices } from "../core/sparse/sparse-matrix";
import { isLostInCoefficients, toZeroPoleGain } from "../core/systems/convert";
import { matchRepresentation, type LinearSystem } from "../core/systems/linear-system";
import type { StateSpace } from "../core/systems/state-space";
import type { EntryMatrix, ZeroPoleGain } from "../core/systems/transfer-function";

export const toNumberLiteral = (value: number): string => String(value).replace("Infinity", "Inf").replace("e+", "e");

export function toComplexLiteral({ re, im }: Complex): string {
  if (im === 0) return toNumberLiteral(re);
  if (!Number.isFinite(im))
    throw new SsmError("argument", "an imaginary part of NaN or Inf cannot be written as a number");
  return `${re === 0 ? "" : toNumberLiteral(re)}${im < 0 || re === 0 ? "" : "+"}${toNumberLiteral(im)}i`;
}

export const toStringLiteral = (text: string): string => `"${text.replaceAll('"', '""')}"`;

export const toRowLiteral = (entries: readonly string[]): string =>
  entries.length === 1 ? entries[0] : `[${entries.join(", ")}]`;
const formatRealRow = (values: ArrayLike<number>): string => toRowLiteral(Array.from(values, toNumberLiteral));

export function toMatrixLiteral(A: Numeric): string {
  if (A.kind === "sparse") {
    const positions = [A.rowIndex.subarray(0, A.nonzeros), getColumnIndices(A)].map((index) =>
      formatRealRow(index.map((k) => k + 1)),
    );
    const values = Array.from({ length: A.nonzeros }, (_, k) => toComplexLiteral({ re: A.re[k], im: A.im?.[k] ?? 0 }));
    return `sparse(${positions.join(", ")}, ${toRowLiteral(values)}, ${A.rows}, ${A.cols})`;
  }
  if (A.rows * A.cols === 0) return A.rows + A.cols === 0 ? "[]" : `zeros(${A.rows}, ${A.cols})`;
  const row = (i: number): string[] => Array.from({ length: A.cols }, (_, j) => toComplexLiteral(getEntry(A, i, j)));
  return A.rows === 1
    ? toRowLiteral(row(0))
    : `[${Array.from({ length: A.rows }, (_, i) => row(i).join(", ")).join("; ")}]`;
}

type Options = Record<string, string | false | undefined>;

function formatCall(name: string, positional: readonly string[], options: Options): string {
  const named = Object.entries(options).flatMap(([option, text]) => (text ? `${option}=${text}` : []));
  return `${name}(${[...positional, ...named].join(", ")})`;
}

const formatIfNonzero = (...values: readonly number[]): string | false => values.some(Boolean) && formatRealRow(values);

function toStateSpaceSource({ A, B, C, D, E, dt, delays }: StateSpace): string {
  if (delays.internal)
    throw new SsmError("argument", "an internal delay has no state-space matrices; approximate it with pade first");
  return formatCall("ss", [A, B, C, D].map(toMatrixLiteral), {
    E: E && toMatrixLiteral(E),
    dt: formatIfNonzero(dt),
    input_delay: formatIfNonzero(...delays.input),
    output_delay: formatIfNonzero(...delays.output),
  });
}

function toEntriesSource<Entry extends { delay: number }>(
  name: string,
  { entries, dt }: EntryMatrix<Entry>,
  argumentsOf: (entry: Entry) => string[],
): string {
  const rows = entries.map((row) =>
    row.map((entry) =>
      formatCall(name, argumentsOf(entry), { dt: formatIfNonzero(dt), delay: formatIfNonzero(entry.delay) }),
    ),
  );
  return rows.length === 1 ? toRowLiteral(rows[0]) : `[${rows.map((row) => row.join(", ")).join("; ")}]`;
}

export function toSystemSource(system: LinearSystem): string {
  const roots = (values: readonly Complex[]): string => toRowLiteral(values.map(toComplexLiteral));
  const getFactoredSource = (G: ZeroPoleGain): string =>
    toEntriesSource("zpk", G, ({ zeros, poles, gain }) => [roots(zeros), roots(poles), toNumberLiteral(gain)]);
  const delayFreeSource = matchRepresentation(system, {
    ss: toStateSpaceSource,
    tf: (G) =>
      isLostInCoefficients(G)
        ? `tf(${getFactoredSource(toZeroPoleGain(G))})`
        : toEntriesSource("tf", G, ({ num, den }) => [formatRealRow(num), formatRealRow(den)]),
    zpk: getFactoredSource,
    frd: ({ w, response, dt, inputs, outputs }) => {
      const channel = (i: number, j: number): string =>
        formatCall("frd", [roots(response.map((at) => at.get(i, j))), formatRealRow(w)], { dt: formatIfNonzero(dt) });
      const rows = Array.from({ length: outputs }, (_, i) => Array.from({ length: inputs }, (_, j) => channel(i, j)));
      return rows.length === 1 ? toRowLiteral(rows[0]) : `[${rows.map((row) => row.join(", ")).join("; ")}]`;
    },
  });
  const names = Object.entries(system.names).map(([group, list]) => [
    group,
    `{${(list as string[]).map(toStringLiteral).join(", ")}}`,
  ]);
  return names.length > 0 ? formatCall("named", [delayFreeSource], Object.fromEntries(names)) : delayFreeSource;
}
