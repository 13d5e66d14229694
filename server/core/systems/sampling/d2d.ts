import { SsmError, tryCompute } from "../../base/errors";
import { plus } from "../../dense/entrywise";
import { times } from "../../dense/product";
import { toTransferFunction, toZeroPoleGain } from "../convert";
import { isTransferFunction, isZeroPoleGain, type LinearSystem } from "../linear-system";
import { getOrder } from "../order";
import { absorbDelay } from "../pade";
import type { Realization } from "../realization";
import { getExplicitForm, getStateNames } from "../realize";
import { StateSpace } from "../state-space";
import { toStateSpace } from "../to-state-space";
import { c2d } from "./c2d";
import { d2c } from "./d2c";
import { getSamplingRule, toSampleCount, type SamplingOptions } from "./methods";

/**
 * The same system at another sample time, by way of continuous time. A pole at z = 0 may bar that way and a negative
 * one raises the order, but an input held over an integer number of samples does not need it.
 */
export function d2d(system: LinearSystem, dt: number, options: SamplingOptions = {}): LinearSystem {
  if (dt === system.dt) return system;
  const [rule, { whole: sampleCount, fraction }] = [getSamplingRule(options, dt), toSampleCount(dt, system.dt)];
  const isHeldMultiple = rule.family === "hold" && rule.hold === "zoh" && fraction === 0 && sampleCount > 0;
  const continuous = tryCompute(() => d2c(system, options));
  if (continuous instanceof SsmError) {
    if (continuous.code !== "numeric" || !isHeldMultiple) throw continuous;
  } else if (!isHeldMultiple || getOrder(continuous) <= getOrder(system)) return c2d(continuous, dt, options);
  const model = toStateSpace(absorbDelay(system));
  const names = { ...system.names, states: getStateNames(model) };
  const slow = new StateSpace({ ...holdForSamples(getExplicitForm(model), sampleCount), dt, names });
  return isTransferFunction(system) ? toTransferFunction(slow) : isZeroPoleGain(system) ? toZeroPoleGain(slow) : slow;
}

/** Aⁿ and (I + A + … + Aⁿ⁻¹)B, by squaring. */
function holdForSamples(system: Realization, samples: number): Realization {
  if (samples === 1) return system;
  const odd = samples % 2 === 1;
  const first = holdForSamples(system, odd ? samples - 1 : samples / 2);
  const then = odd ? system : first;
  return { ...system, A: times(then.A, first.A), B: plus(times(then.A, first.B), then.B) };
}
