// What every system type has: channels, their names, and a time base.
import { SsmError } from "../base/errors";
import { formatCount, formatNumber } from "../base/format";

/** Each list is absent or complete; "" stands for a signal without a name. */
export interface SignalNames {
  readonly states?: readonly string[];
  readonly inputs?: readonly string[];
  readonly outputs?: readonly string[];
}

export interface Signals {
  /** How many inputs. */
  readonly inputs: number;
  /** How many outputs. */
  readonly outputs: number;
  /** The sample time, or 0 for continuous time. */
  readonly dt: number;
  readonly names: SignalNames;
}

export const isSiso = (system: Signals): boolean => system.inputs === 1 && system.outputs === 1;

/** "2 outputs and 1 input" */
export const formatChannels = ({ outputs, inputs }: Pick<Signals, "inputs" | "outputs">): string =>
  `${formatCount(outputs, "output")} and ${formatCount(inputs, "input")}`;

/** Returns `dt`. Throws an SsmError if it is negative or not finite. */
export function checkSampleTime(dt: number): number {
  if (dt >= 0 && Number.isFinite(dt)) return dt;
  throw new SsmError(
    "argument",
    `the sample time must be positive, or 0 for continuous time, but is ${formatNumber(dt)}`,
    "dt",
  );
}

/** A delay is in seconds, or an integer number of samples when the system is discrete. */
export function checkDelay(delay: number, dt: number, parameter = "delay"): number {
  if (!(delay >= 0 && Number.isFinite(delay))) {
    throw new SsmError("argument", `a delay must be finite and not negative, but is ${formatNumber(delay)}`, parameter);
  }
  if (dt === 0) return delay;
  const samples = Math.round(delay);
  if (Math.abs(delay - samples) <= 1e-9 * samples) return samples;
  throw new SsmError(
    "argument",
    `a discrete system's delay must be an integer number of samples, but is ${formatNumber(delay)}; ` +
      "for a fraction, delay the continuous system and use c2d",
    parameter,
  );
}

/** Drops lists that name nothing. */
export function checkNames(names: SignalNames, sizes: Partial<Record<keyof SignalNames, number>>): SignalNames {
  const result: Partial<Record<keyof SignalNames, readonly string[]>> = {};
  for (const group of ["states", "inputs", "outputs"] as const) {
    const [list, size] = [names[group], sizes[group]];
    if (!list || size === undefined) continue;
    if (list.length !== size) {
      const problem = `the system has ${formatCount(size, group.slice(0, -1))}, but ${group} has ${formatCount(list.length, "name")}`;
      throw new SsmError("shape", problem, group);
    }
    if (list.some((name) => name !== "")) result[group] = list;
  }
  return result;
}

/** "u" for one signal; "u(1)", "u(2)", … for a vector. */
export function createElementNames(name: string, size: number): string[] {
  return size === 1 ? [name] : Array.from({ length: size }, (_, k) => `${name}(${k + 1})`);
}

/** Where the signal of that name is, or the elements of the vector of that name. */
export function findSignal(names: readonly string[], name: string): number[] {
  const findIndices = (test: (candidate: string) => boolean): number[] =>
    names.flatMap((candidate, k) => (name !== "" && test(candidate) ? [k] : []));
  const exact = findIndices((candidate) => candidate === name);
  return exact.length > 0 ? exact : findIndices((candidate) => candidate.replace(/\(\d+\)$/, "") === name);
}
