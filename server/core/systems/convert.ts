// To the forms that are given entry by entry. The way back is in to-state-space.ts.
import { SsmError, tryCompute } from "../base/errors";
import { throwIfCancelled } from "../base/execution-context";
import { memoize } from "../base/memo";
import { selectColumns, selectRows } from "../dense/blocks";
import { isZeroMatrix } from "../dense/entrywise";
import type { Matrix } from "../dense/matrix";
import { requiresFactoredExport, toFactored, toRational } from "./coefficients";
import { openDelays, unfoldDelays, withDelaysAsStates } from "./delay-channels";
import type { SplitForm } from "./descriptor";
import { factorize } from "./factorize";
import { isEntrywise, isTransferFunction, matchRepresentation, type LinearSystem } from "./linear-system";
import { findStructurallyMinimalStates } from "./minimal";
import { keepStates } from "./realization";
import { getProperSplit, type ProperSplit } from "./realize";
import { isSiso } from "./signals";
import type { StateSpace } from "./state-space";
import { createFrdModelError } from "./to-state-space";
import { buildEntries, mapEntries, TransferFunction, ZeroPoleGain, type Factored } from "./transfer-function";
import { range } from "./wiring";

/**
 * Converts `system` to zeros, poles and gain per channel. The result is memoized.
 *
 * @throws SsmError for frd data, or if a delay lies inside a loop or a sum.
 */
export const toZeroPoleGain = memoize((system: LinearSystem): ZeroPoleGain =>
  matchRepresentation(system, {
    zpk: (same) => same,
    tf: ({ entries, dt, names }) =>
      new ZeroPoleGain(
        mapEntries(entries, (entry) => toFactored(entry, dt)),
        dt,
        names,
      ),
    ss: (model) => new ZeroPoleGain(factorEntries(model), model.dt, model.names),
    frd: () => {
      throw createFrdModelError();
    },
  }),
);

/**
 * Converts `system` to polynomial coefficients per channel.
 *
 * @throws SsmError as `toZeroPoleGain` does, or if the coefficients are out of range.
 */
export function toTransferFunction(system: LinearSystem): TransferFunction {
  if (isTransferFunction(system)) return system;
  const { entries, dt, names } = toZeroPoleGain(system);
  return new TransferFunction(
    mapEntries(entries, (entry) => toRational(entry, dt)),
    dt,
    names,
  );
}

/** A transfer function that stores factors as zpk, for code that would otherwise read its coefficients. */
export function toStoredForm(system: LinearSystem): LinearSystem {
  const hasFactors = isTransferFunction(system) && system.entries.some((row) => row.some(({ factors }) => factors));
  return hasFactors ? toZeroPoleGain(system) : system;
}

/** Whether polynomial coefficients in a file would lose the model of a tf or zpk system. */
export function isLostInCoefficients(system: LinearSystem): boolean {
  if (!isEntrywise(system)) return false;
  const converted = tryCompute(() => toTransferFunction(system));
  return (
    converted instanceof SsmError || converted.entries.flat().some((entry) => requiresFactoredExport(entry, system.dt))
  );
}

function factorEntries(model: StateSpace): Factored[][] {
  const { dt } = model;
  const { system, inputs, outputs } = unfoldDelays(dt > 0 && model.delays.internal ? withDelaysAsStates(model) : model);
  const { core, times, input, output } = openDelays(system);
  if (times.length > 0) throw createInternalDelayError();
  const split = getProperSplit(core);
  return buildEntries(model.outputs, model.inputs, (i, j) => {
    throwIfCancelled();
    const findCopies = (sources: readonly number[], of: number): number[] =>
      range(0, sources.length).filter((k) => sources[k] === of);
    const terms = findCopies(outputs, i).flatMap((a) =>
      findCopies(inputs, j).map((b) => {
        const entry = factorize(extractChannel(split, a, b, !isSiso(system)), dt);
        return { ...entry, delay: entry.gain === 0 ? 0 : output[a] + input[b] };
      }),
    );
    const present = terms.filter(({ gain }) => gain !== 0);
    if (present.length > 1) throw createInternalDelayError();
    return present[0] ?? terms[0];
  });
}

function createInternalDelayError(): SsmError {
  return new SsmError(
    "argument",
    "a transfer function has one delay per channel, but this system has one inside a loop or a sum; " +
      "keep it as ss, or approximate the delays first, as in pade(G, 3)",
  );
}

/** @param pruned Leaves out the states that belong to other channels only, as told by exact zeros. */
function extractChannel({ proper, polynomial }: ProperSplit, i: number, j: number, pruned: boolean): SplitForm {
  const selectEntry = (M: Matrix): Matrix => selectColumns(selectRows(M, [i]), [j]);
  const { A, B, C, D, dt } = proper;
  const channel = { A, B: selectColumns(B, [j]), C: selectRows(C, [i]), D: selectEntry(D), dt };
  const states = pruned ? findStructurallyMinimalStates(channel) : range(0, A.rows);
  const powers = polynomial.map(selectEntry);
  return {
    ...(states.length < A.rows ? keepStates(channel, states) : channel),
    polynomial: powers.slice(0, powers.findLastIndex((P) => !isZeroMatrix(P)) + 1),
  };
}
