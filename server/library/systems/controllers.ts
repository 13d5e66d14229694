import { SsmError } from "../../core/base/errors";
import { createLimitedPid } from "../../core/nonlinear/blocks/anti-windup";
import { checkLimits } from "../../core/nonlinear/blocks/laws";
import { concatenate } from "../../core/systems/arithmetic";
import {
  createPidController,
  fromSeriesPidForm,
  fromStandardPidForm,
  type IntegrationRule,
  type PidGains,
} from "../../core/systems/pid";
import { define, option, optional, required, type Declaration } from "../../runtime/declaration";
import { withDetails, type Value } from "../../runtime/values";
import { limitRange } from "../nonlinear/blocks";
import { finiteNumber, nonnegativeNumber, createChoiceType, positiveNumber, realNumber, refine } from "../parameters";
import { sampleTime } from "./parameters";

const FILTER = "The time constant of the derivative's filter. With 0 the controller is improper.";
const SAMPLE_TIME = "The sample time in seconds; 0 is continuous time.";

const method = option(
  createChoiceType<IntegrationRule>({
    euler: "Forward differences: 1/s becomes dt/(z − 1).",
    backward: "Backward differences: 1/s becomes dt·z/(z − 1).",
    tustin: "The trapezoid rule.",
  }),
  'How a sampled controller sums and differences. The default is "euler", with a backward derivative when tf ≤ dt/2.',
);

const LIMIT_OPTIONS = {
  limits: option(
    limitRange,
    "Clips the output, with anti-windup by back-calculation. The result is a nonlinear model.",
  ),
  tracking_time: option(
    positiveNumber,
    "The time constant with which the integral tracks the clipped output. The default is √(Ti·Td), or Ti for a PI.",
  ),
};

const PARALLEL_FORM = {
  kp: required(finiteNumber, "The proportional gain."),
  ki: optional(finiteNumber, "The integral gain.", 0),
  kd: optional(finiteNumber, "The derivative gain.", 0),
  tf: optional(nonnegativeNumber, FILTER, 0),
};

const TIME_FORM = {
  kc: required(finiteNumber, "The gain."),
  ti: optional(
    refine(realNumber, "a positive number, or Inf", (ti) => ti > 0),
    "The integral time; Inf for none.",
    Infinity,
  ),
  td: optional(nonnegativeNumber, "The derivative time.", 0),
  tf: option(nonnegativeNumber, FILTER, 0),
  dt: option(sampleTime, SAMPLE_TIME, 0),
  method,
};

export const PID_DETAILS = {
  kp: "The proportional gain of the parallel form.",
  ki: "The integral gain.",
  kd: "The derivative gain.",
  tf: "The filter's time constant.",
};

export const PID_ALIASES = { Kp: "kp", Ki: "ki", Kd: "kd", Tf: "tf" };

export function createPidValue(gains: PidGains, dt: number, rule?: IntegrationRule): Value {
  const { kp, ki, kd, tf } = gains;
  return withDetails(createPidController(gains, dt, rule), { kp, ki, kd, tf }, { aliases: PID_ALIASES });
}

export const controllerFunctions: readonly Declaration[] = [
  define({
    name: "pid",
    summary: "The PID controller in parallel form, kp + ki/s + kd·s/(tf·s + 1).",
    parameters: {
      ...PARALLEL_FORM,
      dt: optional(sampleTime, SAMPLE_TIME, 0),
      method,
      ...LIMIT_OPTIONS,
    },
    details: { ...PID_DETAILS, linear: "With `limits`: the controller without them." },
    example: "C = pid(100, 200, 10, tf=0.001)",
    run({ kp, ki, kd, tf, dt, method: rule, limits, tracking_time: trackingTime }) {
      const gains = { kp, ki, kd, tf };
      if (!limits && trackingTime === undefined) return createPidValue(gains, dt, rule);
      if (!limits) throw new SsmError("argument", "tracking_time needs limits, such as limits=-1..1", "tracking_time");
      const controller = createLimitedPid(gains, checkLimits(limits, "limits"), { dt, rule, trackingTime });
      return withDetails(controller, { ...gains, linear: createPidValue(gains, dt, rule) });
    },
  }),
  define({
    name: "pid2",
    summary:
      "The PID controller with setpoint weights, from [r; y] to u = kp·(b·r − y) + ki/s·(r − y) + kd·s/(tf·s + 1)·(c·r − y).",
    parameters: {
      ...PARALLEL_FORM,
      b: optional(finiteNumber, "The setpoint's weight in the proportional term.", 1),
      c: optional(finiteNumber, "Its weight in the derivative term.", 1),
      dt: optional(sampleTime, SAMPLE_TIME, 0),
      method,
    },
    details: { ...PID_DETAILS, b: "The proportional setpoint weight.", c: "The derivative setpoint weight." },
    example: "C = pid2(2, 1, 0.5, 0.1, 0.7, 0)",
    run: ({ kp, ki, kd, tf, b, c, dt, method }) => {
      const setpointPath = createPidController({ kp: b * kp, ki, kd: c * kd, tf }, dt, method);
      const measurementPath = createPidController({ kp: -kp, ki: -ki, kd: -kd, tf }, dt, method);
      return withDetails(
        concatenate([[setpointPath, measurementPath]]),
        { kp, ki, kd, tf, b, c },
        { aliases: PID_ALIASES },
      );
    },
  }),
  define({
    name: "pidstd",
    summary: "The PID controller in standard form, kc·(1 + 1/(ti·s) + td·s/(tf·s + 1)).",
    parameters: TIME_FORM,
    details: PID_DETAILS,
    example: "C = pidstd(2, 4, 0.5, tf=0.05)",
    run: ({ kc, ti, td, tf, dt, ...provided }) =>
      createPidValue(fromStandardPidForm(kc, ti, td, tf), dt, provided.method),
  }),
  define({
    name: "pid_series",
    summary: "The PID controller in series form, kc·(1 + 1/(ti·s))·(td·s + 1)/(tf·s + 1).",
    parameters: { ...TIME_FORM, tf: optional(nonnegativeNumber, FILTER, 0) },
    details: PID_DETAILS,
    example: "C = pid_series(2, 4, 0.5, tf=0.05)",
    run: ({ kc, ti, td, tf, dt, ...provided }) =>
      createPidValue(fromSeriesPidForm(kc, ti, td, tf), dt, provided.method),
  }),
];
