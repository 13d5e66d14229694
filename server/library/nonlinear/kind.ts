// What the language can do with a nonlinear model.
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { select, series } from "../../core/nonlinear/interconnection";
import type { NonlinearSystem } from "../../core/nonlinear/system";
import type { ValueType } from "../../runtime/value-type";
import { toDetails } from "../../runtime/values";
import { getNameDetails, getSignalNames, resolveChannelIndices } from "../systems/system-type";
import { applyNonlinearBinary } from "./connecting";

/** "2 states, 1 input, 1 output" */
export function describeDimensions({ states, inputs, outputs, dt }: NonlinearSystem): string {
  const sampling = dt > 0 ? [`dt = ${formatNumber(dt)}`] : [];
  return [formatCount(states, "state"), formatCount(inputs, "input"), formatCount(outputs, "output"), ...sampling].join(
    ", ",
  );
}

/** Other kinds of nonlinear system start from this one. */
export const nonlinearValueType: ValueType<NonlinearSystem> = {
  names: ["nonlinear"],
  typeDescription: () => "a nonlinear model",
  summary: (system) => `nonlinear model: ${describeDimensions(system)}`,
  json: ({ kind, states, dt, names }) => ({ kind, order: states, dt, ...names }),
  hint: (_, label) => `${label} is nonlinear; use linearize(${label}, …) first`,
  size: ({ outputs, inputs }) => ({ rows: outputs, cols: inputs }),
  details: (system) => toDetails({ dt: system.dt, ...getNameDetails(system) }),
  views: () => ["step"],
  signals: getSignalNames,
  index: (system, subscripts) => select(system, ...resolveChannelIndices(system, subscripts)),
  unary: (operator, system) => (operator === "-" ? series(system, Matrix.scalar(-1)) : undefined),
  binary: applyNonlinearBinary,
};
