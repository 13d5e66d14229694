// Delays at the inputs and outputs leave Gramians, norms and reductions alone, so they are set aside and put back.
import { toTransferFunction, toZeroPoleGain } from "../systems/convert";
import { isStateSpace, isTransferFunction, type LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getDelayDecomposition, getRealization } from "../systems/realize";
import { isSiso } from "../systems/signals";
import { StateSpace } from "../systems/state-space";
import { createDelayError } from "./poles";

/** Whether it has a continuous delay that belongs to no one input or output. */
export const hasInternalDelay = (system: LinearSystem): boolean =>
  system.dt === 0 && getDelayDecomposition(system).times.length > 0;

/** The system without its input and output delays. A discrete one with inner delays keeps them all, to become states. */
export function removeIoDelays(system: LinearSystem): LinearSystem {
  if (hasInternalDelay(system)) throw createDelayError("a delay inside a system has no finite set of states");
  const { core, times } = getDelayDecomposition(system);
  return times.length > 0 ? system : core;
}

export const getDelayFreeRealization = (system: LinearSystem): Realization => getRealization(removeIoDelays(system));

/** A model of the delay-free part of `original`, with that system's delays and the names of its inputs and outputs. */
export function restoreIoDelays(
  original: LinearSystem,
  { A, B, C, D, dt }: Realization,
  states?: readonly string[],
): StateSpace {
  const { times, input, output } = getDelayDecomposition(original);
  const delays = times.length > 0 ? {} : { input, output };
  return new StateSpace({ A, B, C, D, dt, delays, names: { ...original.names, states } });
}

/** As `restoreIoDelays`, but a SISO transfer function keeps its representation. */
export function restoreOriginalForm(original: LinearSystem, model: Realization): LinearSystem {
  const system = restoreIoDelays(original, model);
  if (isStateSpace(original) || !isSiso(original)) return system;
  return isTransferFunction(original) ? toTransferFunction(system) : toZeroPoleGain(system);
}
