// The stability test of a linear system, and the distance from instability.
import { countUnstablePoles } from "../frequency/delay-stability";
import {
  asSparseModel,
  isLargeSparse,
  isStateSpace,
  isTransferFunction,
  type LinearSystem,
} from "../systems/linear-system";
import { hasDelayedLoop } from "../systems/realize";
import { describeStabilityUncertainty, isAsymptoticallyStable } from "./boundary";
import { createUndecidedStabilityError, getSparseStability } from "./large/stability";
import { computeDamping, findNonStableSystemPoles, getPoleRealization, getRationalPart } from "./poles";

/**
 * Tests `system` for asymptotic stability, including its uncontrollable and unobservable modes.
 * @returns false, with an `ill-conditioned` warning, if a pole is within its error bound of the stability boundary.
 * @throws SsmError if `system` is large and sparse, and the sparse test is inconclusive.
 */
export function isStable(system: LinearSystem): boolean {
  if (system.dt === 0 && hasDelayedLoop(system)) return countUnstablePoles(system) === 0;
  const sparse = isStateSpace(system) ? asSparseModel(getRationalPart(system)) : undefined;
  const stability = sparse && getSparseStability(sparse).stability;
  if (stability) return stability === "stable";
  if (sparse && isLargeSparse(sparse)) throw createUndecidedStabilityError(sparse);
  const poles = findNonStableSystemPoles(system);
  if (!describeStabilityUncertainty(poles)) return poles.length === 0;
  return isAsymptoticallyStable(getPoleRealization(system), isTransferFunction(system), poles);
}

/** Two modes with damping ratios below this can destabilize each other in a narrow range where their frequencies meet. */
const LIGHT_DAMPING = 0.3;

/**
 * Quantities that a search drives toward 0 to find a loss of stability. The first two are the least decay rate and the
 * least damping ratio. Either minimum hides every other pole, so three more follow for each pole in order of natural
 * frequency: its relative distance to the next lightly damped frequency, its damping ratio and its decay rate.
 * There are none without a list of poles.
 */
export function computeStabilitySlack(system: LinearSystem): number[] {
  if (isLargeSparse(system) || (system.dt === 0 && hasDelayedLoop(system))) return [];
  const modes = computeDamping(system).toSorted((a, b) => a.wn - b.wn);
  const lightModes = modes.filter(({ zeta }) => zeta < LIGHT_DAMPING);
  const perPole = modes.flatMap((mode) => {
    const index = lightModes.indexOf(mode);
    // The mode's conjugate is adjacent to it, so the next pair is two entries on.
    const gap = index < 0 ? Infinity : Math.log((lightModes[index + 2]?.wn ?? Infinity) / mode.wn);
    return [gap, mode.zeta, mode.wn * mode.zeta].map((slack) => (Number.isNaN(slack) ? Infinity : slack));
  });
  return [Math.min(...modes.map(({ wn, zeta }) => wn * zeta)), Math.min(...modes.map(({ zeta }) => zeta)), ...perPole];
}
