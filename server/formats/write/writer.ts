// Types, errors and identifier conversion shared by all export formats.
import { getEntry, type Numeric } from "../../core/algebra/numeric";
import { hasInternalDelay, removeIoDelays, restoreIoDelays } from "../../core/analysis/io-delays";
import type { Complex } from "../../core/base/complex";
import { SsmError } from "../../core/base/errors";
import { throwIfCancelled } from "../../core/base/execution-context";
import { getColumnIndices, type SparseMatrix } from "../../core/sparse/sparse-matrix";
import { isLostInCoefficients, toZeroPoleGain } from "../../core/systems/convert";
import type { LinearSystem } from "../../core/systems/linear-system";
import { getRealization, isProper } from "../../core/systems/realize";
import { toStateSpace } from "../../core/systems/to-state-space";
import type { Data } from "../data";

export interface ExportValue {
  readonly name: string;
  readonly data: Data;
  /** Tells the user of something renamed or left out. */
  note(sentence: string): void;
}

export const createWriteError = (reason: string): SsmError => new SsmError("argument", reason);

export const createInternalDelayError = (): SsmError =>
  createWriteError("an internal delay has no state-space matrices; approximate it first, as in pade(G, 3)");

export const isNumeric = (data: Data): data is Numeric =>
  typeof data === "object" && ["matrix", "complex", "sparse"].includes(data.kind);

/** Truth values count as 0 and 1. */
export const asNumericData = (data: Data): Numeric | undefined =>
  isNumeric(data) ? data : typeof data === "object" && data.kind === "logical" ? data.flags : undefined;

/** Each row's entries as text. */
export function formatRows(M: Numeric, entry: (value: Complex) => string): string[][] {
  return Array.from({ length: M.rows }, (_, i) => {
    if (i % 256 === 0) throwIfCancelled();
    return Array.from({ length: M.cols }, (_, j) => entry(getEntry(M, i, j)));
  });
}

export const indentLines = (text: string, indent: string): string => indent + text.replaceAll("\n", `\n${indent}`);

/** The stored entries, with indices that start at `first`. */
export function getStoredTriplets(M: SparseMatrix, first: number): { i: Int32Array; j: Int32Array; values: Complex[] } {
  const [i, j] = [M.rowIndex.subarray(0, M.nonzeros), getColumnIndices(M)].map((index) => index.map((k) => k + first));
  return { i, j, values: Array.from(i, (_, k) => ({ re: M.re[k], im: M.im?.[k] ?? 0 })) };
}

/**
 * Octave and python-control expand even a zpk to coefficients, so a system that those would lose is written as scaled
 * state equations. With delays that belong to no one input or output, only MATLAB's zpk holds it.
 */
export function toPortableForm(system: LinearSystem, note: ExportValue["note"]): LinearSystem {
  if (!isLostInCoefficients(system)) return system;
  if (system.dt === 0 && hasInternalDelay(system)) return toZeroPoleGain(system);
  note("It is written as state equations, because polynomial coefficients would lose its poles or zeros.");
  const delayFree = removeIoDelays(system);
  return isProper(delayFree) ? restoreIoDelays(system, getRealization(delayFree)) : toStateSpace(system);
}

const GREEK =
  "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau upsilon phi chi psi omega".split(
    " ",
  );
const MAX_IDENTIFIER_LENGTH = 58;

const toWordSet = (text: string): ReadonlySet<string> => new Set(text.split(" "));

export const MATLAB_KEYWORDS = toWordSet(
  "break case catch classdef continue do else elseif end endfor endfunction endif endswitch endwhile for function " +
    "global if otherwise parfor persistent return spmd switch try until while",
);
export const PYTHON_KEYWORDS = toWordSet(
  "False None True and as assert async await break class continue def del elif else except finally for from global " +
    "if import in is lambda nonlocal not or pass raise return try while with yield",
);

function transliterate(letter: string): string {
  const word = GREEK[letter.toLowerCase().charCodeAt(0) - "α".charCodeAt(0)] ?? "_";
  return letter === letter.toLowerCase() ? word : word[0].toUpperCase() + word.slice(1);
}

/** ASCII, beginning with a letter: `ω₁` is `omega1`. */
export function toIdentifier(name: string, keywords: ReadonlySet<string> = new Set()): string {
  const ascii = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/\W/gu, transliterate)
    .slice(0, MAX_IDENTIFIER_LENGTH);
  return keywords.has(ascii) ? `${ascii}_` : /^[A-Za-z]/.test(ascii) ? ascii : `x${ascii}`;
}

/** One for each name, no two alike. The user is told of each change. */
export function toUniqueIdentifiers(
  names: readonly string[],
  keywords: ReadonlySet<string>,
  note: ExportValue["note"],
): string[] {
  const taken = new Set(names.filter((name) => toIdentifier(name, keywords) === name));
  return names.map((name, k) => {
    let changed = toIdentifier(name, keywords);
    if (changed === name) return name;
    while (taken.has(changed)) changed += `_${k + 1}`;
    taken.add(changed);
    note(`\`${name}\` is called \`${changed}\` there.`);
    return changed;
  });
}
