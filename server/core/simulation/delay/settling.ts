// Whether and when the response of a system with internal delays settles. It has no finite set of poles that would tell.
import { isStable } from "../../analysis/stability";
import { suppressWarnings } from "../../base/execution-context";
import { maxAbs } from "../../dense/norms";
import { getFrequencyFeatures } from "../../frequency/break-frequencies";
import { countUnstablePoles } from "../../frequency/delay-stability";
import type { LinearSystem } from "../../systems/linear-system";
import { hasDelayedLoop } from "../../systems/realize";
import { getSegmentEnd, takeUntilSettled, type ResponseSegment } from "../dense-output";
import { findSettlingTime } from "../horizon";
import { integrateDde, type DdeForcing } from "./dde-solver";
import { getDelayedLoop, getTotalDelay } from "./delayed-loop";

/** A response that is still moving after this many steps is not watched further. */
const MAX_SETTLING_STEP_COUNT = 5000;
/** One that does not settle is shown until it has grown this much, or for this many of its own time scales. */
const MAX_DISPLAYED_GROWTH = 30;
const DISPLAYED_TIME_SCALES = 15;

/** The steps until the outputs stay within `tolerance` of `finals`. */
export function integrateUntilSettled(
  system: LinearSystem,
  forcing: DdeForcing,
  finals: Float64Array,
  tolerance: number,
): Iterable<ResponseSegment[]> {
  const loop = getDelayedLoop(system);
  return takeUntilSettled(integrateDde(loop, forcing), finals, tolerance, 2 * getTotalDelay(loop));
}

function takeInitialSteps(steps: Iterable<ResponseSegment[]>): ResponseSegment[][] {
  const taken: ResponseSegment[][] = [];
  for (const segments of steps) if (taken.push(segments) === MAX_SETTLING_STEP_COUNT) break;
  return taken;
}

/**
 * A stable system settles. So does one whose poles at the origin are hidden, as the integrators of L/(1 + L) and of
 * (1 − exp(−s))/s are, and only a simulation shows that.
 */
export function doesResponseSettle(
  system: LinearSystem,
  forcing: DdeForcing,
  finals: () => Float64Array,
  tolerance: number,
): boolean {
  if (suppressWarnings(() => isStable(system))) return true;
  if ((hasDelayedLoop(system) && countUnstablePoles(system) !== "integrating") || maxAbs(finals()) === Infinity)
    return false;
  const steps = takeInitialSteps(integrateUntilSettled(system, forcing, finals(), tolerance));
  const sizes = steps.map((segments) => Math.max(...segments.map(({ values }) => maxAbs(values))));
  // A simulation also ends when it overflows.
  return steps.length < MAX_SETTLING_STEP_COUNT && sizes[sizes.length - 1] < 1e100;
}

export function estimateDelayedHorizon(system: LinearSystem, forcing: DdeForcing, finals: () => Float64Array): number {
  const loop = getDelayedLoop(system);
  if (doesResponseSettle(system, forcing, finals, 1e-3)) {
    const steps = takeInitialSteps(integrateUntilSettled(system, forcing, finals(), 1e-3));
    return Math.max(1.2 * findSettlingTime(steps), 1.5 * Math.max(...loop.times));
  }
  const scale = Math.max(2 * getTotalDelay(loop), 1 / (getFrequencyFeatures(system).band?.[0] ?? Infinity) / 4);
  let [early, end, taken] = [0, 0, 0];
  for (const segments of integrateDde(loop, forcing)) {
    const size = Math.max(...segments.map(({ values }) => maxAbs(values)));
    end = getSegmentEnd(segments[0]);
    if (segments[0].start < 2 * getTotalDelay(loop)) early = Math.max(early, size);
    if (
      size > MAX_DISPLAYED_GROWTH * early ||
      end > DISPLAYED_TIME_SCALES * scale ||
      ++taken === MAX_SETTLING_STEP_COUNT
    )
      break;
  }
  return end;
}
