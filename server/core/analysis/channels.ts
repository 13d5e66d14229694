import { memoize } from "../base/memo";
import { select } from "../systems/arithmetic";
import type { LinearSystem } from "../systems/linear-system";
import { isSiso, type Signals } from "../systems/signals";

/** One value for each channel, the output changing fastest, which is the order of a matrix's entries. */
export function mapChannels<T>({ outputs, inputs }: Signals, value: (output: number, input: number) => T): T[] {
  return Array.from({ length: outputs * inputs }, (_, k) => value(k % outputs, Math.floor(k / outputs)));
}

/** Each channel as a system of its own. */
export const getChannels = memoize((system: LinearSystem): LinearSystem[] =>
  isSiso(system) ? [system] : mapChannels(system, (i, j) => select(system, [i], [j])),
);
