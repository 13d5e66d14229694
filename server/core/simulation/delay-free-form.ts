import { findNonStablePoles, isStableRealization } from "../analysis/boundary";
import { mapChannels } from "../analysis/channels";
import { memoize } from "../base/memo";
import type { LinearSystem } from "../systems/linear-system";
import { computeMinimalRealization } from "../systems/minimal";
import type { Realization } from "../systems/realization";
import { getDelayDecomposition, getRealization, isProper } from "../systems/realize";

/** A system whose delays only shift each channel's response. */
export interface DelayFreeForm {
  readonly realization: Realization;
  /** In seconds, for each channel. */
  readonly delays: readonly number[];
}

/** `undefined` when a continuous delay lies inside the system. Discrete ones become states there. */
export const getDelayFreeForm = memoize((system: LinearSystem): DelayFreeForm | undefined => {
  const { core, times, input, output } = getDelayDecomposition(system);
  if (times.length > 0 && system.dt === 0) return undefined;
  if (times.length > 0 || !isProper(core)) {
    return { realization: getRealization(system.dt > 0 ? system : core), delays: mapChannels(system, () => 0) };
  }
  return {
    realization: getRealization(core),
    delays: mapChannels(system, (i, j) => (output[i] + input[j]) * (system.dt || 1)),
  };
});

/** Without the modes that neither decay nor show in the output, which do not keep a response from settling. */
export const removeHiddenNonStableModes = memoize((system: Realization): Realization =>
  isStableRealization(system) ? system : computeMinimalRealization(system),
);

/** Without hidden modes that grow, as rounding would excite them. */
export const removeHiddenUnstableModes = (system: Realization): Realization =>
  findNonStablePoles(system).some(({ stability }) => stability === "unstable")
    ? removeHiddenNonStableModes(system)
    : system;
