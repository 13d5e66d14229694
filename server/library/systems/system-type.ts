// The value types and capabilities of linear systems.
import { computePoles, computeZeros } from "../../core/analysis/poles";
import { SsmError } from "../../core/base/errors";
import { formatList } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { getLinearFrequencyModel } from "../../core/frequency/linear-model";
import { simulateForcedResponse } from "../../core/simulation/forced";
import { computeStepMetrics } from "../../core/simulation/metrics/step-info";
import { simulateInitialResponse, simulateUnitResponse } from "../../core/simulation/responses";
import { simulateForcedStates, simulateInitialStates, simulateUnitStates } from "../../core/simulation/states";
import { negate, select, transpose } from "../../core/systems/arithmetic";
import { replaceDelays } from "../../core/systems/delay-channels";
import { isLargeSparse, matchRepresentation, type LinearSystem } from "../../core/systems/linear-system";
import { findSignal, isSiso, type Signals } from "../../core/systems/signals";
import { getMassMatrix, StateSpace } from "../../core/systems/state-space";
import { conjugateTranspose } from "../../core/systems/substitute";
import { toStateSpace } from "../../core/systems/to-state-space";
import type { EntryMatrix } from "../../core/systems/transfer-function";
import { ALL, resolveSubscript, type Subscript } from "../../runtime/subscripts";
import { findClosestName, formatSuggestion } from "../../runtime/suggest";
import type { CapabilityProviders } from "../../runtime/system-type";
import type { ValueType } from "../../runtime/value-type";
import {
  asNumeric,
  createList,
  getMainValue,
  List,
  toDetails,
  type DetailSource,
  type Value,
} from "../../runtime/values";
import { getChannelGains, listCoefficients, listRoots } from "./channel-data";
import { describeSystemType, formatSystem, formatSystemSummary, toResponseRows, toSystemJson } from "./format";
import { applySystemBinary, concatenateSystems } from "./operators";

export const linearSystemValueType: ValueType<LinearSystem> = {
  names: ["ss", "tf", "zpk"],
  typeDescription: describeSystemType,
  summary: formatSystemSummary,
  text: formatSystem,
  json: toSystemJson,
  size: ({ outputs, inputs }) => ({ rows: outputs, cols: inputs }),
  details: (system) => toDetails({ ...getOwnDetails(system), dt: system.dt, ...getNameDetails(system) }),
  aliases: (system) => toDetails(getMatlabProperties(system)),
  signals: getSignalNames,
  // A large sparse model has too many poles to compute.
  views: (system) => ["step", "bode", ...(isLargeSparse(system) ? [] : ["pzmap"])],
  index: (system, subscripts) => select(system, ...resolveChannelIndices(system, subscripts)),
  unary: (operator, system) => ({ "-": negate, "'": conjugateTranspose, ".'": transpose })[operator](system),
  binary: applySystemBinary,
  concatenate: concatenateSystems,
};

export const frequencyDataValueType: ValueType<LinearSystem> = {
  ...linearSystemValueType,
  names: ["frd"],
  views: () => ["bode"],
};

export const linearCapabilities: CapabilityProviders<LinearSystem> = {
  frequencyResponse: getLinearFrequencyModel,
  timeResponse: (G) => ({
    simulateUnitResponse: (excitation) => simulateUnitResponse(G, excitation),
    simulateUnitStates: (excitation, t) => simulateUnitStates(G, excitation, t),
    simulateInitialResponse: (x0) => simulateInitialResponse(G, x0),
    simulateInitialStates: (x0, t) => simulateInitialStates(G, x0, t),
    simulateForcedResponse: (input) => simulateForcedResponse(G, input),
    simulateForcedStates: (input) => simulateForcedStates(G, input),
    computeStepMetrics: (thresholds) => computeStepMetrics(G, thresholds),
  }),
  polesAndZeros: (G) => ({ computePoles: () => computePoles(G), computeZeros: () => computeZeros(G) }),
};

/** The matrices cannot represent a delay inside a loop, so they are those with such delays at zero. */
export function toUndelayedModel(system: LinearSystem): StateSpace {
  const full = toStateSpace(system);
  const inner = new StateSpace({ ...full, delays: { internal: full.delays.internal } });
  return replaceDelays(inner, () => StateSpace.gain(Matrix.scalar(1), system.dt));
}

function getMatrixDetails(system: LinearSystem): DetailSource {
  const model = (): StateSpace => toUndelayedModel(system);
  return {
    A: () => model().A,
    B: () => model().B,
    C: () => model().C,
    D: () => model().D,
    E: () => getMassMatrix(model()),
  };
}

function getOwnDetails(system: LinearSystem): DetailSource {
  const entryDetails = (G: LinearSystem & EntryMatrix<{ delay: number }>): DetailSource => ({
    ...getMatrixDetails(G),
    delay: () => Matrix.build(G.outputs, G.inputs, (i, j) => G.entries[i][j].delay),
  });
  return matchRepresentation(system, {
    ss: (G) => ({
      ...getMatrixDetails(G),
      input_delay: () => Matrix.row(G.delays.input),
      output_delay: () => Matrix.row(G.delays.output),
      internal_delay: () => Matrix.row(G.delays.internal?.times ?? []),
    }),
    tf: entryDetails,
    zpk: entryDetails,
    frd: ({ w, response }) => ({ w: () => Matrix.row(w), response: () => toResponseRows(response) }),
  });
}

function getMatlabProperties(system: LinearSystem): DetailSource {
  const { A, B, C, D, E, delay, input_delay, output_delay } = getOwnDetails(system);
  const { inputs, outputs, states } = getNameDetails(system);
  const toColumn = (row: DetailSource[string]): DetailSource[string] =>
    typeof row === "function" ? () => Matrix.wrapColumn((asNumeric(row()) as Matrix).data) : undefined;
  const num = (): Value => listCoefficients(system, "num");
  const den = (): Value => listCoefficients(system, "den");
  const [z, p, k] = [() => listRoots(system, "zeros"), () => listRoots(system, "poles"), () => getChannelGains(system)];
  return {
    ...{ Ts: system.dt, a: A, b: B, c: C, d: D, e: E },
    ...{ num, den, Numerator: num, Denominator: den, z, p, k, Z: z, P: p, K: k },
    ...{ InputName: inputs, OutputName: outputs, StateName: states, IODelay: delay, ioDelay: delay },
    // A tf or zpk has one delay per channel, which is its input delay if it is SISO.
    InputDelay: toColumn(input_delay) ?? (isSiso(system) ? delay : undefined),
    OutputDelay: toColumn(output_delay),
  };
}

export function getNameDetails({ names }: Signals): DetailSource {
  const createNameList = (provided?: readonly string[]): (() => List) | undefined =>
    provided && (() => createList(provided));
  return {
    inputs: createNameList(names.inputs),
    outputs: createNameList(names.outputs),
    states: createNameList(names.states),
  };
}

/** The outputs and the inputs that an index picks. */
export function resolveChannelIndices(system: Signals, subscripts: readonly Subscript[]): [number[], number[]] {
  const resolveSide = (subscript: Subscript, side: "inputs" | "outputs"): number[] =>
    resolveSignals(system, side, subscript);
  const [first, second] = subscripts;
  if (subscripts.length === 2) return [resolveSide(first, "outputs"), resolveSide(second, "inputs")];
  const severalChannels = system.inputs * system.outputs > 1;
  if (subscripts.length === 1 && severalChannels && system.inputs === 1) return [resolveSide(first, "outputs"), [0]];
  if (subscripts.length === 1 && severalChannels && system.outputs === 1) return [[0], resolveSide(first, "inputs")];
  throw new SsmError(
    "argument",
    "a system is indexed by output and input, as in G(1, 2); for its value at a point use evalfr(G, point)",
  );
}

function resolveSignals(system: Signals, side: "inputs" | "outputs", subscript: Subscript): number[] {
  const typeDescription = side.slice(0, -1);
  if (subscript instanceof List)
    return subscript.items.flatMap((item) => resolveSignals(system, side, getMainValue(item)));
  if (subscript === ALL || typeof subscript !== "string")
    return resolveSubscript(subscript, system[side], typeDescription);
  const result = findSignal(system.names[side] ?? [], subscript);
  if (result.length > 0) return result;
  const known = system.names[side]?.filter(Boolean) ?? [];
  const other = side === "inputs" ? "outputs" : "inputs";
  const guess = findClosestName(subscript, known);
  let ending = formatSuggestion(guess && `"${guess}"`) || `; it has ${formatList(known.map((name) => `"${name}"`))}`;
  if (known.length === 0) ending = `; its ${side} have no names, which named(G, ${side}=…) gives`;
  if (system.names[other]?.includes(subscript)) ending = "; the output comes first, then the input";
  throw new SsmError("argument", `the system has no ${typeDescription} "${subscript}"${ending}`);
}

export function getSignalNames({ names }: Signals): Record<"inputs" | "outputs", string[]> {
  return { inputs: names.inputs?.filter(Boolean) ?? [], outputs: names.outputs?.filter(Boolean) ?? [] };
}
