// The coefficients, roots and gains of a system's channels, in the layout that tf and zpk take.
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { toTransferFunction, toZeroPoleGain } from "../../core/systems/convert";
import type { LinearSystem } from "../../core/systems/linear-system";
import { mapEntries, type Rational } from "../../core/systems/transfer-function";
import { createList, type List, type Value } from "../../runtime/values";

/** A list for one output, and otherwise a list of such lists. */
function toChannelList(grid: readonly (readonly Value[])[]): List {
  return grid.length === 1 ? createList(grid[0]) : createList(grid.map(createList));
}

/** With leading zeros, so that the numerator and the denominator have the same length. */
export function getPaddedCoefficients(entry: Rational, part: "num" | "den"): number[] {
  const zeroCount = Math.max(entry.num.length, entry.den.length) - entry[part].length;
  return [...new Array<number>(zeroCount).fill(0), ...entry[part]];
}

export function listCoefficients(system: LinearSystem, part: "num" | "den"): List {
  const { entries } = toTransferFunction(system);
  return toChannelList(mapEntries(entries, (entry) => Matrix.row(getPaddedCoefficients(entry, part))));
}

export function listRoots(system: LinearSystem, part: "zeros" | "poles"): List {
  return toChannelList(mapEntries(toZeroPoleGain(system).entries, (entry) => ComplexMatrix.column(entry[part])));
}

export function getChannelGains(system: LinearSystem): Matrix {
  return Matrix.fromRows(mapEntries(toZeroPoleGain(system).entries, ({ gain }) => gain));
}
