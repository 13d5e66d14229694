// The blocks of a real loop: limits, quantization, hysteresis, tables, anti-windup and sampling.
import { Interval } from "../../core/algebra/interval";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { createAntiWindupController } from "../../core/nonlinear/blocks/anti-windup";
import { ElementBlock, type ElementLaw } from "../../core/nonlinear/blocks/element-block";
import {
  checkLimits,
  createBacklash,
  createDeadzone,
  createLookup,
  createQuantizer,
  createRateLimiter,
  createRelay,
  createSaturation,
} from "../../core/nonlinear/blocks/laws";
import { SampledBlock } from "../../core/nonlinear/blocks/sampled";
import { toDiagram } from "../../core/nonlinear/diagram";
import { toNonlinearSystem } from "../../core/nonlinear/interconnection";
import { LinearBlock, type Limits } from "../../core/nonlinear/system";
import { hasDelay } from "../../core/systems/linear-system";
import { StateSpace } from "../../core/systems/state-space";
import { range } from "../../core/systems/wiring";
import { define, optional, required } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import {
  defineParameterType,
  either,
  finiteMatrix,
  finiteVector,
  positiveNumber,
  realVector,
  refine,
} from "../parameters";
import { linearSystem } from "../systems/parameters";
import { anyModel } from "./parameters";

const limitValues = refine(
  realVector,
  "a number or a vector without NaN",
  (v) => v.length > 0 && !v.some(Number.isNaN),
);
const finiteValues = refine(finiteVector, "a finite number or vector", (v) => v.length > 0);
const positiveValues = refine(finiteValues, "a positive finite number, or a vector of them", (v) =>
  v.every((x) => x > 0),
);
const nonnegativeValues = refine(finiteValues, "a non-negative finite number, or a vector of them", (v) =>
  v.every((x) => x >= 0),
);

export const limitRange = defineParameterType<Limits>("a range such as -1..1, or [lower, upper]", (main) => {
  if (main instanceof Interval)
    return main.rows * main.cols === 1 ? { lower: main.lower.data[0], upper: main.upper.data[0] } : undefined;
  const values = limitValues.read(main, main);
  return values?.length === 2 ? { lower: values[0], upper: values[1] } : undefined;
});

/** The values of each channel, in the order of `parameters`. A scalar serves every channel. */
function splitChannels(parameters: Record<string, readonly number[]>, channelCount?: number): number[][] {
  const entries = Object.entries(parameters);
  const count = channelCount ?? Math.max(...entries.map(([, values]) => values.length));
  for (const [name, { length }] of entries) {
    if (length !== 1 && length !== count)
      throw new SsmError(
        "shape",
        `${name} has ${formatCount(length, "value")}, but the block has ${formatCount(count, "channel")}`,
        name,
      );
  }
  return range(0, count).map((k) => entries.map(([, values]) => values[k] ?? values[0]));
}

const createBlock = (
  createLaw: (...values: number[]) => ElementLaw,
  parameters: Record<string, readonly number[]>,
): ElementBlock => new ElementBlock(splitChannels(parameters).map((values) => createLaw(...values)));

const LIMITS = {
  lower: required(limitValues, "The lower limit, which may be `-Inf`. A vector gives one channel each."),
  upper: required(limitValues, "The upper limit, which may be `Inf`."),
};

const sampled = define({
  name: "sampled",
  summary:
    "A discrete system as a continuous block. It reads its input at t = k·dt and holds its output from that instant. " +
    "Blocks with different sample times can share a loop; at a common instant they run in signal order.",
  parameters: {
    K: required(
      { ...either(anyModel, finiteMatrix), typeDescription: "a model, a linear system or a gain" },
      "A discrete system, linear or not.",
    ),
    dt: optional(positiveNumber, "The sample time of a gain or a block that has none of its own."),
  },
  example: "loop = feedback(1/(s*(s + 1)) * sampled(pid(2, 0.5, dt=0.1)), 1)\nstep(loop, 10)",
  run({ K, dt }) {
    const system = toNonlinearSystem(K instanceof Matrix ? StateSpace.gain(K) : K);
    if (system.dt > 0 && (dt === undefined || Math.abs(dt - system.dt) <= 1e-12 * dt)) return new SampledBlock(system);
    if (dt !== undefined && system.adoptsTimeBase) return new SampledBlock(toDiagram(system).withTimeBase(dt));
    if (system.dt > 0)
      throw new SsmError(
        "argument",
        `K has the sample time ${formatNumber(system.dt)}, but dt = ${formatNumber(dt ?? 0)}; leave dt out`,
        "dt",
      );
    const hint = system.adoptsTimeBase
      ? "give its sample time, as in sampled(K, 0.1)"
      : "discretise it first, as in sampled(c2d(K, 0.1))";
    throw new SsmError("argument", `K is continuous; ${hint}`, "K");
  },
});

const antiWindup = define({
  name: "anti_windup",
  summary:
    "A linear controller with its output clipped, and its state conditioned on the clipped value so that it does not wind up.",
  parameters: { K: required(linearSystem, "A proper controller, continuous or discrete."), ...LIMITS },
  details: { linear: "K, which it equals within the limits." },
  example: "step(feedback(1/s * anti_windup(2 + 1/s, -0.5, 0.5), 1), 12, amplitude=3)",
  run({ K, lower, upper }) {
    if (K.dt === 0 && hasDelay(K))
      throw new SsmError("argument", "K has a continuous delay; connect that as a separate block", "K");
    const limits = splitChannels({ lower, upper }, K.outputs).map(([low, high]) =>
      checkLimits({ lower: low, upper: high }),
    );
    return withDetails(createAntiWindupController(LinearBlock.of(K).model, limits), { linear: K });
  },
});

export const blocks = [
  define({
    name: "saturation",
    summary: "A block that clips its input.",
    parameters: LIMITS,
    example: "step(feedback(1/s * saturation(-1, 1) * 5, 1), 5, amplitude=3)",
    run: ({ lower, upper }) => createBlock(createSaturation, { lower, upper }),
  }),
  define({
    name: "deadzone",
    summary: "A block whose output is 0 within the zone, and otherwise the excess over it.",
    parameters: LIMITS,
    example: "lsim(deadzone(-0.5, 0.5), t => sin(t), 0:0.1:7)",
    run: ({ lower, upper }) => createBlock(createDeadzone, { lower, upper }),
  }),
  define({
    name: "quantizer",
    summary: "A block that rounds its input to the nearest multiple of `step`.",
    parameters: { step: required(positiveValues, "The resolution. A vector gives one channel each.") },
    example: "lsim(quantizer(0.25), t => sin(t), 0:0.1:7)",
    run: ({ step }) => createBlock(createQuantizer, { step }),
  }),
  define({
    name: "rate_limiter",
    summary: "A block that follows its input exactly while the slope is within ±`rate`. It starts at 0.",
    parameters: { rate: required(positiveValues, "The largest slope, per second. A vector gives one channel each.") },
    example: "step(rate_limiter(2), 1)",
    run: ({ rate }) => createBlock((limit) => createRateLimiter(-limit, limit), { rate }),
  }),
  define({
    name: "rate_limiter",
    summary: "The same, with a limit for each direction.",
    parameters: {
      falling: required(finiteValues, "The lowest slope, which is negative."),
      rising: required(finiteValues, "The highest slope."),
    },
    example: "lsim(rate_limiter(-0.5, 2), t => sin(t), 0:0.1:7)",
    run: ({ falling, rising }) => createBlock(createRateLimiter, { falling, rising }),
  }),
  define({
    name: "backlash",
    summary: "A block whose output stays until the input is `width`/2 away, and then follows it. It starts at 0.",
    parameters: { width: required(nonnegativeValues, "The whole gap. A vector gives one channel each.") },
    example: "lsim(backlash(0.4), t => sin(t), 0:0.1:7)",
    run: ({ width }) => createBlock(createBacklash, { width }),
  }),
  define({
    name: "relay",
    summary:
      "A block that puts out +`amplitude` once its input exceeds `hysteresis`, and −`amplitude` once it is below −`hysteresis`. It starts positive.",
    parameters: {
      amplitude: required(positiveValues, "The size of the output. A vector gives one channel each."),
      hysteresis: optional(nonnegativeValues, "The switching threshold.", [0]),
    },
    example: "lsim(feedback(exp(-s)/s * relay(1, hysteresis=0.1), 1), 0, 0:0.1:10)",
    run: ({ amplitude, hysteresis }) => createBlock(createRelay, { amplitude, hysteresis }),
  }),
  define({
    name: "lookup",
    summary: "A block that interpolates a table linearly, and is constant past its ends.",
    parameters: {
      x: required(finiteVector, "The inputs, strictly increasing."),
      y: required(finiteVector, "The output at each."),
    },
    example: "lsim(lookup([0, 1, 2], [0, 1, 1.5]), t => t, 0:0.5:3)",
    run: ({ x, y }) => new ElementBlock([createLookup(x, y)]),
  }),
  antiWindup,
  sampled,
];
