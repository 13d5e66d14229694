import { append, multiply, withNames } from "../arithmetic";
import { lft } from "../connections";
import { openDelays } from "../delay-channels";
import { hasDelay, matchRepresentation, type LinearSystem } from "../linear-system";
import { createFrdModelError, toStateSpace } from "../to-state-space";
import { mapEntries, TransferFunction, ZeroPoleGain } from "../transfer-function";

/** `system` with each delay at its nearest multiple of `step`. */
export function roundDelays(system: LinearSystem, step: number): LinearSystem {
  const round = (delay: number): number => Math.round(delay / step) * step;
  const roundEntry = <Entry extends { delay: number }>(entry: Entry): Entry => ({
    ...entry,
    delay: round(entry.delay),
  });
  const createDelays = (delays: readonly number[]): LinearSystem =>
    append(delays.map((delay) => toStateSpace(TransferFunction.of([1], [1], system.dt, round(delay)))));
  return matchRepresentation<LinearSystem>(system, {
    tf: ({ entries, dt, names }) => new TransferFunction(mapEntries(entries, roundEntry), dt, names),
    zpk: ({ entries, dt, names }) => new ZeroPoleGain(mapEntries(entries, roundEntry), dt, names),
    ss: (model) => {
      if (!hasDelay(model)) return model;
      const { core, times, input, output } = openDelays(model);
      const inner = times.length > 0 ? lft(core, createDelays(times), times.length, times.length) : core;
      return withNames(multiply(createDelays(output), multiply(inner, createDelays(input))), model.names);
    },
    frd: () => {
      throw createFrdModelError();
    },
  });
}
