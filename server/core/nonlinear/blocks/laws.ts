// The equations and the describing function of each single-channel block.
import { complex, type Complex } from "../../base/complex";
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { COMPARISONS, SCALAR_FUNCTIONS } from "../../expression/functions";
import { recordClip, recordLookup } from "../../expression/piecewise";
import type { Limits } from "../system";
import {
  describeBacklash,
  describeQuantizer,
  describeRamp,
  describeRateLimiter,
  describeRelay,
} from "./describing-functions";
import type { ElementLaw } from "./element-block";

const nameCall = (name: string, ...values: number[]): Pick<ElementLaw, "name" | "description"> => ({
  name,
  description: `${name}(${values.map((value) => formatNumber(value)).join(", ")})`,
});

/** @throws SsmError, at `parameter`, unless the limits leave a finite value between them. */
export function checkLimits({ lower, upper }: Limits, parameter = "lower"): Limits {
  if (lower <= upper && lower < Infinity && upper > -Infinity) return { lower, upper };
  const values = `lower = ${formatNumber(lower)} and upper = ${formatNumber(upper)}`;
  throw new SsmError("argument", `the limits are inconsistent: no finite value lies between ${values}`, parameter);
}

const getTypicalAmplitude = (values: readonly number[]): number =>
  values.reduce((largest, value) => (Number.isFinite(value) ? Math.max(largest, Math.abs(value)) : largest), 0) || 1;

const describeClip = ({ lower, upper }: Limits, amplitude: number): number =>
  describeRamp(lower, amplitude) - describeRamp(upper, amplitude);

export function createSaturation(lower: number, upper: number): ElementLaw {
  const limits = checkLimits({ lower, upper });
  return {
    ...nameCall("saturation", lower, upper),
    limits,
    recordOutput: ({ graph, input }) => recordClip(graph, input, lower, upper),
    computeDescribingFunction: (amplitude) => complex(describeClip(limits, amplitude)),
    typicalAmplitude: getTypicalAmplitude([lower, upper]),
  };
}

export function createDeadzone(lower: number, upper: number): ElementLaw {
  const zone = checkLimits({ lower, upper });
  return {
    ...nameCall("deadzone", lower, upper),
    recordOutput: ({ graph, input }) => graph.subtract(input, recordClip(graph, input, lower, upper)),
    computeDescribingFunction: (amplitude) => complex(1 - describeClip(zone, amplitude)),
    typicalAmplitude: getTypicalAmplitude([lower, upper]),
  };
}

export const createQuantizer = (step: number): ElementLaw => ({
  ...nameCall("quantizer", step),
  isTransparent: true,
  recordOutput: ({ graph, input }) =>
    graph.scale(step, graph.call(SCALAR_FUNCTIONS.round, graph.divide(input, graph.constant(step)))),
  computeDescribingFunction: (amplitude) => complex(describeQuantizer(amplitude / step)),
  typicalAmplitude: step,
});

/** In continuous time the output moves towards the input at a limit, and follows it as a sliding mode. */
export function createRateLimiter(falling: number, rising: number): ElementLaw {
  if (!(falling < 0 && rising > 0)) {
    const values = `falling = ${formatNumber(falling)} and rising = ${formatNumber(rising)}`;
    const problem = `the limits are inconsistent: falling must be negative and rising positive, but ${values}`;
    throw new SsmError("argument", problem, falling < 0 ? "rising" : "falling");
  }
  return {
    ...nameCall("rate_limiter", ...(falling === -rising ? [rising] : [falling, rising])),
    stateRole: "integrated",
    typicalAmplitude: Math.min(-falling, rising),
    isTransparent: true,
    recordOutput: ({ graph, input, state, dt }) =>
      dt === 0 ? state : graph.add(state, recordClip(graph, graph.subtract(input, state), falling * dt, rising * dt)),
    recordDerivative: ({ graph, input, state }) =>
      graph.sum(
        [graph.call(COMPARISONS["<"], input, state), graph.call(COMPARISONS[">"], input, state)],
        [falling, rising],
      ),
    computeDescribingFunction(amplitude, frequency): Complex {
      if (frequency !== undefined)
        return describeRateLimiter(falling / (amplitude * frequency), rising / (amplitude * frequency));
      throw new SsmError("argument", "the describing function of a rate limiter depends on the frequency; give w", "w");
    },
  };
}

export const createBacklash = (width: number): ElementLaw => ({
  ...nameCall("backlash", width),
  stateRole: "memory",
  isTransparent: true,
  tracksReversals: true,
  recordOutput({ graph, input, state }) {
    const [lowest, highest] = [-width / 2, width / 2].map((offset) => graph.add(input, graph.constant(offset)));
    return graph.call(SCALAR_FUNCTIONS.min, graph.call(SCALAR_FUNCTIONS.max, state, lowest), highest);
  },
  computeDescribingFunction: (amplitude) => describeBacklash(width / 2 / amplitude),
  typicalAmplitude: width / 2 || 1,
});

/** Its state is 1 while the output is negative, and otherwise 0. */
export function createRelay(level: number, hysteresis: number): ElementLaw {
  const recordNextState: ElementLaw["recordOutput"] = ({ graph, input, state }) => {
    const isBelow = graph.call(COMPARISONS["<"], input, graph.constant(-hysteresis));
    const isAbove = graph.call(COMPARISONS[">"], input, graph.constant(hysteresis));
    return graph.add(isBelow, graph.multiply(state, graph.sum([graph.constant(1), isBelow, isAbove], [1, -1, -1])));
  };
  return {
    ...nameCall("relay", ...(hysteresis > 0 ? [level, hysteresis] : [level])),
    stateRole: "memory",
    recordNextState,
    recordOutput: (signals) =>
      signals.graph.sum([signals.graph.constant(1), recordNextState(signals)], [level, -2 * level]),
    computeDescribingFunction: (amplitude) => describeRelay(level / amplitude, hysteresis / amplitude),
    typicalAmplitude: hysteresis || Math.abs(level),
  };
}

/** @throws SsmError, at `parameter`, unless there are at least two breakpoints and they ascend strictly. */
export function checkBreakpoints(breakpoints: readonly number[], parameter: string): void {
  if (breakpoints.length < 2)
    throw new SsmError("shape", `${parameter} needs at least 2 breakpoints, but has ${breakpoints.length}`, parameter);
  const index = breakpoints.findIndex((value, k) => k > 0 && value <= breakpoints[k - 1]);
  if (index < 0) return;
  const entries = [index, index + 1].map((k) => `${parameter}(${k}) = ${formatNumber(breakpoints[k - 1])}`);
  throw new SsmError("argument", `${parameter} must be strictly increasing, but ${entries.join(" and ")}`, parameter);
}

export function createLookup(x: readonly number[], y: readonly number[]): ElementLaw {
  checkBreakpoints(x, "x");
  if (y.length !== x.length) throw new SsmError("shape", `x has ${x.length} values, but y has ${y.length}`, "y");
  const describeInterval = (k: number, amplitude: number): number =>
    ((y[k + 1] - y[k]) / (x[k + 1] - x[k])) * describeClip({ lower: x[k], upper: x[k + 1] }, amplitude);
  return {
    name: "lookup",
    description: `lookup with ${x.length} breakpoints`,
    recordOutput: ({ graph, input }) => recordLookup(graph, x, y, input),
    computeDescribingFunction: (amplitude) =>
      complex(x.slice(1).reduce((sum, _, k) => sum + describeInterval(k, amplitude), 0)),
    typicalAmplitude: getTypicalAmplitude(x),
  };
}

/** Only the hybrid simulator delays the signal. These equations are those of an equilibrium. */
export const createDelay = (delay: number): ElementLaw => ({
  name: "delay",
  description: `a delay of ${formatNumber(delay)} s`,
  stateRole: "history",
  isTransparent: true,
  delay,
  recordOutput: ({ state }) => state,
});
