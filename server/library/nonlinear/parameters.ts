// The parameter types that functions of nonlinear systems share, input signals included.
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount, formatList, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { ExpressionGraph } from "../../core/expression/graph";
import { ExpressionMatrix } from "../../core/expression/matrix";
import { NonlinearSystem } from "../../core/nonlinear/system";
import {
  createSimulationInput,
  findBreakpoints,
  interpolateInput,
  type InputFunction,
  type InputSignal,
} from "../../core/simulation/input";
import { findSwitchTimes } from "../../core/simulation/input-switches";
import { findSignal, type SignalNames, type Signals } from "../../core/systems/signals";
import { range } from "../../core/systems/wiring";
import type { ParameterType } from "../../runtime/declaration";
import { findClosestName, formatSuggestion } from "../../runtime/suggest";
import { getMainValue, getPresentation, List, type FunctionValue, type Presentation } from "../../runtime/values";
import { anyFunction, defineParameterType, either, finiteMatrix, finiteVector, text } from "../parameters";
import { linearSystem } from "../systems/parameters";

export const nonlinearSystem = defineParameterType("a nonlinear model", (main) =>
  main instanceof NonlinearSystem ? main : undefined,
);

export const anyModel = { ...either(nonlinearSystem, linearSystem), typeDescription: "a model or a linear system" };

/** One value for each of `length` signals. A scalar serves them all. */
export function broadcastSignalValues(
  values: readonly number[],
  length: number,
  typeDescription: string,
  parameter: string,
): Float64Array {
  if (values.length === length) return Float64Array.from(values);
  if (values.length === 1 && (length > 0 || values[0] === 0)) return new Float64Array(length).fill(values[0]);
  const problem = `the model has ${formatCount(length, typeDescription)}, but ${parameter} has ${formatCount(values.length, "value")}`;
  throw new SsmError("shape", problem, parameter);
}

export function createUnknownSignalError(
  name: string,
  typeDescription: string,
  known: readonly string[],
  parameter: string,
): SsmError {
  const stems = [...new Set(known.filter(Boolean).map((one) => one.replace(/\(\d+\)$/, "")))];
  const guess = findClosestName(name, stems);
  const all = stems.length > 0 ? `; it has ${formatList(stems.slice(0, 20).map((one) => `"${one}"`))}` : "";
  return new SsmError(
    "argument",
    `the model has no ${typeDescription} "${name}"${formatSuggestion(guess && `"${guess}"`) || all}`,
    parameter,
  );
}

export type NamedValue = readonly [name: string, values: readonly number[]];

export const namedValues = {
  ...defineParameterType('a list of names and values, such as {"level", 4, "valve", 0.5}', (main) => {
    if (!(main instanceof List) || main.items.length % 2 === 1) return undefined;
    const pairs = range(0, main.items.length / 2).map((k) => {
      const [name, value] = main.items.slice(2 * k, 2 * k + 2);
      return [text.read(getMainValue(name), name), finiteVector.read(getMainValue(value), value)];
    });
    return pairs.flat().includes(undefined) ? undefined : (pairs as unknown as NamedValue[]);
  }),
  completes: "signal" as const,
};

export type StateValues = (readonly number[] | readonly NamedValue[]) & Pick<Presentation, "delayHistories">;

const vectorOrNamedValues = either(finiteVector, namedValues);

export const stateValues: ParameterType<StateValues> = {
  ...vectorOrNamedValues,
  read(main, value) {
    const [values, { delayHistories }] = [vectorOrNamedValues.read(main, value), getPresentation(value)];
    return values && delayHistories ? Object.assign(values.slice(), { delayHistories }) : values;
  },
  typeDescription: 'a real vector without NaN or Inf, or a list of names and values such as {"angle", 0.5}',
  completes: "signal",
};

const isNamed = (values: StateValues): values is readonly NamedValue[] => typeof values[0] === "object";

/** One value for each state. Those that a list does not name are 0, as are the auxiliary ones that a vector omits. */
export function resolveStateValues(
  values: StateValues,
  system: { readonly states: number; readonly names: SignalNames; readonly auxiliaryStates?: readonly number[] },
  parameter: string,
): Float64Array {
  const [x, names] = [new Float64Array(system.states), system.names.states ?? []];
  if (!isNamed(values)) {
    const auxiliary = new Set(values.length === x.length ? [] : system.auxiliaryStates);
    const indices = range(0, x.length).filter((k) => !auxiliary.has(k));
    broadcastSignalValues(values, indices.length, "state", parameter).forEach((value, k) => (x[indices[k]] = value));
    return x;
  }
  for (const [name, entries] of values) {
    const indices = findSignal(names, name);
    if (indices.length === 0) throw createUnknownSignalError(name, "state", names, parameter);
    if (entries.length !== 1 && entries.length !== indices.length) {
      const sizes = `${formatCount(indices.length, "entry", "entries")}, but ${parameter} gives it ${formatCount(entries.length, "value")}`;
      throw new SsmError("shape", `"${name}" has ${sizes}`, parameter);
    }
    indices.forEach((index, k) => (x[index] = entries[k] ?? entries[0]));
  }
  return x;
}

export const MODEL_EXAMPLE = `model pendulum {
  states angle, speed
  inputs torque
  outputs angle
  der(angle) = speed
  der(speed) = torque - 9.81*sin(angle) - 0.5*speed
}`;

// An input signal, given as samples or as a function of time.

export const inputSignal = either(finiteMatrix, anyFunction);

function toInputFunction(system: Signals, u: Matrix | FunctionValue, t: readonly number[]): InputFunction {
  const { inputs } = system;
  if (u instanceof Matrix) {
    const samples = u.data.length === 1 ? Matrix.filled(t.length, inputs, u.data[0]) : u;
    return interpolateInput(t, createSimulationInput(system, samples, t).u);
  }
  return (time) => {
    const value = u.call(time);
    const values = typeof value === "number" && Number.isFinite(value) ? [value] : finiteVector.read(value, value);
    if (values?.length === 1) return new Float64Array(inputs).fill(values[0]);
    if (values?.length === inputs) return Float64Array.from(values);
    throw new SsmError(
      "argument",
      `u must give one finite number per input, but does not at t = ${formatNumber(time)}`,
      "u",
    );
  };
}

/** Empty if `u` cannot be recorded on the expression graph. */
function findInputSwitches(u: FunctionValue, t: readonly number[]): number[] {
  const recordInput = (graph: ExpressionGraph): readonly number[] => {
    const value = u.call(new ExpressionMatrix(graph, 1, 1, [0]));
    return value instanceof ExpressionMatrix ? value.entries : [];
  };
  const times = tryCompute(() => suppressWarnings(() => findSwitchTimes(recordInput, t[0], t[t.length - 1])));
  return times instanceof SsmError ? [] : times;
}

export function toInputSignal(system: Signals, u: Matrix | FunctionValue, t: readonly number[]): InputSignal {
  const evaluate = toInputFunction(system, u, t);
  // Samples have their breakpoints at the times `t`, and a discrete system reads its input only at its samples.
  const breakpoints = u instanceof Matrix || system.dt > 0 ? [] : findBreakpoints(evaluate, t, findInputSwitches(u, t));
  return { startTime: t[0], evaluate, breakpoints, isConstant: u instanceof Matrix && u.data.length === 1 };
}
