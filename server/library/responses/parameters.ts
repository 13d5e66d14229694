// The parameter types that responses share: systems, times, frequencies and inputs.
import type { Series } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import type { Frequencies } from "../../core/frequency/curves";
import { optional, required, rest, type Call } from "../../runtime/declaration";
import type { FunctionValue } from "../../runtime/values";
import { createInputSeries } from "../figures/time";
import {
  anyFunction,
  defineParameterType,
  either,
  finiteMatrix,
  finiteVector,
  createListType,
  positiveNumber,
  refine,
} from "../parameters";
import { systemWithCapabilities } from "../systems/parameters";

const systemList = refine(
  createListType(systemWithCapabilities, "a list of systems"),
  "a list of systems",
  (list) => list.length > 0,
);

export const overlaid = rest(
  { ...either(systemWithCapabilities, systemList), typeDescription: systemWithCapabilities.typeDescription },
  "One or more systems, or lists of them. They share a figure, and their channels follow each other in the data.",
);

/** The systems of the parameter `G`, each under its source text. */
export function labelSystems<System extends object>(
  provided: readonly (System | System[])[],
  call: Call,
): { label: string; system: System }[] {
  return provided.flatMap((item, index) => {
    const label = call.label("G", index);
    return Array.isArray(item)
      ? item.map((system, k) => ({ system, label: `${label}(${k + 1})` }))
      : { system: item, label };
  });
}

export const increasingTimes = refine(
  finiteVector,
  "a vector of increasing times",
  (t) => t.length > 0 && t.every((time, k) => k === 0 || time > t[k - 1]),
);

export const timeSpan = optional(
  {
    ...either(positiveNumber, increasingTimes),
    typeDescription: "a positive final time, or a vector of increasing times",
  },
  "The final time, or all the times, in seconds. By default they are chosen to show the dynamics.",
);

const band = refine(createListType(positiveNumber, ""), "", (ends) => ends.length === 2 && ends[0] < ends[1]);

const frequencies = defineParameterType<Frequencies>(
  "a vector of frequencies, or a band {low, high}",
  (main, whole) => {
    const [w, ends] = [finiteVector.read(main, whole), band.read(main, whole)];
    return w?.length ? { w } : ends && { band: [ends[0], ends[1]] };
  },
);

export const frequencySpan = optional(
  frequencies,
  "The frequencies in rad/s, or a band `{low, high}`. By default they are chosen to show every corner and resonance.",
);

export const inputSignal = required(
  either(finiteMatrix, anyFunction),
  "The input: one row per time and one column per input, or a function of time.",
);

export function sampleInput(u: Matrix | FunctionValue, t: readonly number[]): Matrix {
  if (u instanceof Matrix) return u;
  const rows = t.map((time) => {
    const value = u.call(time);
    return finiteVector.read(value, value);
  });
  const bad = rows.findIndex((row) => !row || row.length !== rows[0]?.length);
  if (bad < 0) return Matrix.fromRows(rows as number[][]);
  throw new SsmError(
    "argument",
    `u must give one finite number per input, but does not at t = ${formatNumber(t[bad])}`,
    "u",
  );
}

/** A single input is drawn with the outputs. */
export const getInputSeries = (call: Call, t: readonly number[], { data }: Matrix): Series[] =>
  data.length === t.length ? [createInputSeries(call.label("u"), t, data)] : [];
