// The registry of system types. A function asks for a capability of its argument, never for the argument's type.
import type { Complex } from "../core/base/complex";
import { SsmError } from "../core/base/errors";
import type { Matrix } from "../core/dense/matrix";
import type { FrequencyModel } from "../core/frequency/model";
import type { Excitation } from "../core/simulation/free-response";
import type { SimulationInput } from "../core/simulation/input";
import type { StepMetrics, StepThresholds } from "../core/simulation/metrics/step-info";
import type { TimeResponse } from "../core/simulation/responses";
import type { Signals } from "../core/systems/signals";
import type { ValueType } from "./value-type";
import { getMainValue, type ObjectValue, type Value } from "./values";

/** A value with inputs, outputs and a sample time. */
export type System = ObjectValue & Signals;

/** The time responses of one system. Each matrix has one row per time. */
export interface TimeModel {
  simulateUnitResponse(excitation: Excitation): TimeResponse;
  simulateUnitStates(excitation: Excitation, t: readonly number[]): Matrix;
  simulateInitialResponse(x0: readonly number[]): TimeResponse;
  simulateInitialStates(x0: readonly number[], t: readonly number[]): Matrix;
  simulateForcedResponse(input: SimulationInput): Matrix;
  simulateForcedStates(input: SimulationInput): Matrix;
  /** One entry per channel. */
  computeStepMetrics(thresholds: StepThresholds): StepMetrics[];
}

export interface PoleZeroModel {
  computePoles(): readonly Complex[];
  computeZeros(): readonly Complex[];
}

interface Capabilities {
  /** Serves `bode`, `nyquist`, `nichols`, `sigma`, `margin`, `bandwidth`, `freqresp` and `evalfr`. */
  frequencyResponse: FrequencyModel;
  /** Serves `step`, `impulse`, `initial`, `lsim` and `stepinfo`. */
  timeResponse: TimeModel;
  /** Serves `pole`, `zero` and `pzmap`. */
  polesAndZeros: PoleZeroModel;
}

const CAPABILITY_DESCRIPTIONS: Record<keyof Capabilities, string> = {
  frequencyResponse: "a frequency response",
  timeResponse: "a time response",
  polesAndZeros: "poles and zeros",
};

/** For each capability that a type has, the function that provides it for one system. */
export type CapabilityProviders<T> = { readonly [Name in keyof Capabilities]?: (system: T) => Capabilities[Name] };

/** The descriptor of a system type. Higher layers declare two more members: `rules` (checks) and `features` (editor). */
export interface SystemType<T extends ObjectValue = ObjectValue> {
  /** The names, operators and formatting of its values. */
  readonly valueType: ValueType<T>;
  readonly capabilities?: CapabilityProviders<T>;
  /** Replaces the default error for a capability that the type lacks. */
  createCapabilityError?(): SsmError;
}

const systemTypesByName = new Map<string, SystemType>();

/**
 * Makes `type` known to the evaluator, the library, the checks and the editor.
 *
 * @throws Error if one of `type.valueType.names` is already registered.
 */
export function registerSystemType<T extends ObjectValue>(type: SystemType<T>): void {
  for (const name of type.valueType.names) {
    if (systemTypesByName.has(name)) throw new Error(`the system type "${name}" is already registered`);
    // The lookup by name guarantees that the descriptor receives only values of type T.
    systemTypesByName.set(name, type as unknown as SystemType);
  }
}

/** The descriptor for `value`, or `undefined` if it is not a system. */
export function findSystemType(value: Value): SystemType | undefined {
  const main = getMainValue(value);
  return typeof main === "object" ? systemTypesByName.get(main.variant ?? main.kind) : undefined;
}

/** Whether `value` is a system whose type declares capabilities. */
export const hasCapabilities = (value: Value): value is System => findSystemType(value)?.capabilities !== undefined;

/**
 * The implementation of the capability `name` for `system`.
 *
 * @throws SsmError if the type of `system` lacks that capability.
 */
export function getCapability<Name extends keyof Capabilities>(system: System, name: Name): Capabilities[Name] {
  const type = findSystemType(system);
  if (!type) throw new Error(`the system type "${system.kind}" is not registered`);
  const providers: CapabilityProviders<System> = type.capabilities ?? {};
  const provideCapability = providers[name];
  if (provideCapability) return provideCapability(system);
  const typeDescription = type.valueType.typeDescription(system);
  throw (
    type.createCapabilityError?.() ??
    new SsmError("argument", `this needs ${CAPABILITY_DESCRIPTIONS[name]}, which ${typeDescription} does not have`)
  );
}

export const getFrequencyModel = (system: System): FrequencyModel => getCapability(system, "frequencyResponse");
