// `ultidyn`: unmodelled dynamics. A search puts a first-order all-pass in their place, which reaches every gain and phase.
import { isStable } from "../../core/analysis/stability";
import { abs, angle, type Complex } from "../../core/base/complex";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { getSignals, type Operand } from "../../core/systems/forms/common-form";
import { formatChannels, isSiso } from "../../core/systems/signals";
import { TransferFunction } from "../../core/systems/transfer-function";
import { define, option, required } from "../../runtime/declaration";
import { applyBinary } from "../../runtime/operators";
import { Uncertain } from "../../runtime/overloading/uncertain";
import { normalizeValue, withDetails } from "../../runtime/values";
import { defineParameterType } from "../parameters";
import { sampleTime, systemOrGain } from "../systems/parameters";
import { toPrimal } from "./uncertain-type";

/** gain·(w − s)/(w + s), by Tustin's rule if `dt` > 0. */
function createAllPass(gain: number, w: number, dt: number): TransferFunction {
  const den = dt > 0 ? [w + 2 / dt, w - 2 / dt] : [1, w];
  const num = dt > 0 ? den.toReversed() : [-1, w];
  return TransferFunction.of(
    num.map((coefficient) => gain * coefficient),
    den,
    dt,
  );
}

/** The gain and the corner frequency of the all-pass that has `response` at the frequency `w` of the continuous image. */
export function fitAllPass(response: Complex, w: number, dt: number): [gain: number, corner: number] {
  if (w === 0 || w === Infinity) return [w === 0 ? response.re : -response.re, 1];
  const sign = response.im > 0 ? -1 : 1;
  const lag = Math.max(
    1e-6,
    Math.min(Math.PI - 1e-6, sign > 0 ? Math.abs(angle(response)) : Math.PI - angle(response)),
  );
  return [sign * Math.min(1, abs(response)), ((dt > 0 ? 2 / dt : 1) * w) / Math.tan(lag / 2)];
}

const weightType = defineParameterType<Operand | Uncertain>(systemOrGain.typeDescription, (main, whole) =>
  main instanceof Uncertain ? main : systemOrGain.read(main, whole),
);

/** @returns The sample time of the block. */
function checkWeight(weight: Operand, providedDt: number | undefined): number {
  const signals = getSignals(weight);
  if (!isSiso(signals)) {
    const hint = "for one block on each channel, write append(ultidyn(W1), ultidyn(W2))";
    throw new SsmError("shape", `weight must be SISO, but it has ${formatChannels(signals)}; ${hint}`, "weight");
  }
  if (weight.kind !== "matrix" && weight.kind !== "frd" && !isStable(weight))
    throw new SsmError("argument", "weight must be stable; shift its poles off the stability boundary", "weight");
  if (weight.kind === "matrix" || (providedDt ?? signals.dt) === signals.dt) return providedDt ?? signals.dt;
  const problem = `dt = ${formatNumber(providedDt ?? 0)} differs from the weight's ${formatNumber(signals.dt)}`;
  throw new SsmError("argument", problem, "dt");
}

export const ultidyn = define({
  name: "ultidyn",
  summary:
    "Unmodelled dynamics: any stable SISO system whose gain is at most that of `weight` at each frequency. `robust` " +
    "and `worst_case` vary it as they do a ranged `param`; everywhere else it is 0.",
  parameters: {
    weight: required(weightType, "A stable SISO system, or a number."),
    dt: option(sampleTime, "The sample time, for a number as the weight of a discrete plant."),
  },
  isGeneric: true,
  example: "G = (1 + ultidyn(makeweight(0.2, 5, 2))) / (s + 1)\nrequire robust(stable(feedback(2*G, 1)))",
  run({ weight, dt: providedDt }, call) {
    const primal = toPrimal(weight);
    const dt = checkWeight(systemOrGain.read(primal, primal) as Operand, providedDt);
    const sample = call.getDynamicsSample("weight");
    if (sample === undefined) {
      const notes = ["Unmodelled dynamics: this is the nominal value, which only robust and worst_case vary."];
      return withDetails(TransferFunction.of([0], [1], dt), {}, { notes });
    }
    const block =
      sample instanceof Matrix
        ? createAllPass(sample.data[0], sample.data[1], dt)
        : applyBinary("*", sample, TransferFunction.of([1], [1], dt), call.valueTypes);
    return applyBinary("*", normalizeValue(weight), block, call.valueTypes);
  },
});
