// The models of the Control System and System Identification Toolboxes.
import { getEntry } from "../../core/algebra/numeric";
import { multiply as multiplyComplex, polar, type Complex } from "../../core/base/complex";
import { SsmError } from "../../core/base/errors";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { toDense } from "../../core/sparse/sparse-matrix";
import { add, divide } from "../../core/systems/arithmetic";
import { FrequencyData } from "../../core/systems/frequency-data";
import { createPidController, fromStandardPidForm, type IntegrationRule, type PidGains } from "../../core/systems/pid";
import { toTransferFunction } from "../../core/systems/convert";
import type { SignalNames } from "../../core/systems/signals";
import { StateSpace, type StateMatrix } from "../../core/systems/state-space";
import { buildEntries, TransferFunction, ZeroPoleGain } from "../../core/systems/transfer-function";
import { getField, isKind, type LoadedData, type PidController } from "../data";
import { createCorruptFileError } from "../errors";
import type { StoredObject } from "./object-table";

const createMissingPropertyError = (name: string): SsmError =>
  createCorruptFileError(`the system has no valid \`${name}\``);

function toStateMatrix(data: LoadedData | undefined, name: string): StateMatrix {
  if (isKind(data, "matrix") || (isKind(data, "sparse") && !data.im)) return data;
  if (!isKind(data, "complex") && !isKind(data, "sparse")) throw createMissingPropertyError(name);
  throw new SsmError("file", `its \`${name}\` is complex, and a system's coefficients must be real`);
}

function toRealMatrix(data: LoadedData | undefined, name: string): Matrix {
  const stored = toStateMatrix(data, name);
  return stored.kind === "sparse" ? (toDense(stored) as Matrix) : stored;
}

/** What all forms share. */
interface SystemMetadata {
  readonly outputs: number;
  readonly inputs: number;
  readonly dt: number;
  readonly names: SignalNames;
  readDelays(delayKind: "Input" | "Output" | "IO" | "Internal"): number[];
}

function readSystemMetadata(system: StoredObject, model: StoredObject): SystemMetadata {
  const [unit = "seconds"] = system.getStrings("TimeUnit_") ?? [];
  if (unit !== "seconds")
    throw new SsmError("file", `its time is in ${unit}; convert it with chgTimeUnit(sys, 'seconds') before saving`);
  const [outputs, inputs] = toRealMatrix(system.get("IOSize_"), "IOSize_").data;
  if (![outputs, inputs].every((size) => Number.isInteger(size) && size >= 0))
    throw createMissingPropertyError("IOSize_");
  const [sampleTime = NaN] = toRealMatrix(model.get("Ts"), "Ts").data;
  const delay = model.get("Delay");
  return {
    outputs,
    inputs,
    // An unspecified sample time is −1, and MATLAB then counts in samples.
    dt: sampleTime === -1 ? 1 : sampleTime,
    names: {
      states: model.getStrings("StateName"),
      inputs: system.getStrings("InputName_"),
      outputs: system.getStrings("OutputName_"),
    },
    readDelays: (delayKind) => [...toRealMatrix(getField(delay, delayKind), `Delay.${delayKind}`).data],
  };
}

/** The channels of internal delays follow the inputs and the outputs in b, c and d. */
function readStateSpace(
  model: StoredObject,
  { outputs, inputs, dt, names, readDelays: delays }: SystemMetadata,
): StateSpace {
  const [A, E] = ["a", "e"].map((name) => toStateMatrix(model.get(name), name));
  const [b, c, d] = ["b", "c", "d"].map((name) => toRealMatrix(model.get(name), name));
  const times = delays("Internal");
  const [n, rows, cols] = [A.rows, outputs + times.length, inputs + times.length];
  if (b.rows !== n || c.cols !== n || b.cols !== cols || c.rows !== rows || d.rows !== rows || d.cols !== cols)
    throw createCorruptFileError("the system's matrices have inconsistent dimensions");
  type Range = readonly [start: number, end: number];
  const [x, y, z, u, w]: Range[] = [
    [0, n],
    [0, outputs],
    [outputs, rows],
    [0, inputs],
    [inputs, cols],
  ];
  const part = (M: Matrix, [top, bottom]: Range, [left, right]: Range): Matrix =>
    Matrix.build(bottom - top, right - left, (i, j) => M.get(top + i, left + j));
  const internal = {
    times,
    Bw: part(b, x, w),
    Cz: part(c, z, x),
    Dyw: part(d, y, w),
    Dzu: part(d, z, u),
    Dzw: part(d, z, w),
  };
  return new StateSpace({
    A,
    B: part(b, x, u),
    C: part(c, y, x),
    D: part(d, y, u),
    E: E.rows > 0 ? E : undefined,
    dt,
    names,
    delays: { input: delays("Input"), output: delays("Output"), internal },
  });
}

/** A property with a cell for each channel, the output changing fastest. */
function readChannelCells(
  model: StoredObject,
  { outputs, inputs }: SystemMetadata,
  name: string,
): readonly LoadedData[] {
  const cells = model.get(name);
  if (isKind(cells, "cells") && cells.items.length === outputs * inputs && cells.items.length > 0) return cells.items;
  throw createMissingPropertyError(name);
}

function readChannels<Parts>(
  { outputs, inputs, readDelays: delays }: SystemMetadata,
  partsAt: (k: number) => Parts,
): (Parts & { delay: number })[][] {
  const [input, output, own] = [delays("Input"), delays("Output"), delays("IO")];
  return buildEntries(outputs, inputs, (i, j) => ({
    ...partsAt(i + j * outputs),
    delay: input[j] + output[i] + own[i + j * outputs],
  }));
}

function readTransferFunction(model: StoredObject, frame: SystemMetadata): TransferFunction {
  const [num, den] = ["num", "den"].map((name) =>
    readChannelCells(model, frame, name).map((cell) => [...toRealMatrix(cell, name).data]),
  );
  return new TransferFunction(
    readChannels(frame, (k) => ({ num: num[k], den: den[k] })),
    frame.dt,
    frame.names,
  );
}

function readZeroPoleGain(model: StoredObject, frame: SystemMetadata): ZeroPoleGain {
  const [zeros, poles] = ["z", "p"].map((name) =>
    readChannelCells(model, frame, name).map((roots): Complex[] => {
      if (!isKind(roots, "matrix") && !isKind(roots, "complex")) throw createMissingPropertyError(name);
      return Array.from({ length: roots.rows * roots.cols }, (_, k) => getEntry(roots, k, 0));
    }),
  );
  const gains = toRealMatrix(model.get("k"), "k").data;
  const entries = readChannels(frame, (k) => ({ zeros: zeros[k], poles: poles[k], gain: gains[k] }));
  return new ZeroPoleGain(entries, frame.dt, frame.names);
}

/** The frequencies are stored in rad/s, whatever unit the object displays. Delays become part of the response. */
function readFrequencyData(model: StoredObject, frame: SystemMetadata): FrequencyData {
  const { outputs, inputs, dt, names } = frame;
  const w = [...toRealMatrix(model.get("Frequency"), "Frequency").data];
  const { values } = model.getArray("Response");
  if (values.rows !== outputs || values.cols !== inputs * w.length || values.rows * values.cols === 0)
    throw createMissingPropertyError("Response");
  const channels = readChannels(frame, () => ({}));
  const response = w.map((frequency, k) =>
    ComplexMatrix.build(outputs, inputs, (i, j) =>
      multiplyComplex(getEntry(values, i, j + k * inputs), polar(1, -frequency * channels[i][j].delay * (dt || 1))),
    ),
  );
  return new FrequencyData(response, w, dt, names);
}

/** By the first letter of MATLAB's `IFormula` and `DFormula`. */
const INTEGRATION_RULES = new Map<string, IntegrationRule>([
  ["F", "euler"],
  ["B", "backward"],
  ["T", "tustin"],
]);

function readPidGains(model: StoredObject): PidGains {
  const isStandardForm = model.className === "piddataS";
  const [kp, second, third, fourth] = (isStandardForm ? ["Kp", "Ti", "Td", "N"] : ["Kp", "Ki", "Kd", "Tf"]).map(
    (name) => {
      const [value = NaN] = toRealMatrix(model.get(name), name).data;
      if (Number.isNaN(value)) throw createMissingPropertyError(name);
      return value;
    },
  );
  return isStandardForm
    ? fromStandardPidForm(kp, second, third, third / fourth)
    : { kp, ki: second, kd: third, tf: fourth };
}

/** The integral and the derivative each have their own integration rule. */
function readPid(model: StoredObject, { dt, names }: SystemMetadata): PidController {
  const gains = readPidGains(model);
  const { kp, ki, kd, tf } = gains;
  const createPiTerm = (proportional: number, integral: number, formula: string): TransferFunction => {
    const rule = INTEGRATION_RULES.get(model.getStrings(formula)?.[0][0] ?? "F");
    if (!rule) throw createMissingPropertyError(formula);
    return createPidController({ kp: proportional, ki: integral, kd: 0, tf: 0 }, dt, rule);
  };
  const pi = createPiTerm(kp, ki, "IFormula");
  const controller = kd === 0 ? pi : add(pi, divide(Matrix.scalar(kd), createPiTerm(tf, 1, "DFormula")));
  return { kind: "pid", system: new TransferFunction(toTransferFunction(controller).entries, dt, names), gains };
}

/** An identified model keeps each coefficient array in a parameter object, whose name older releases write otherwise. */
const readParameter = (structure: StoredObject, name: string, olderName: string): Matrix =>
  toRealMatrix((structure.objects(name) ?? structure.objects(olderName))?.at(0)?.get("Value_"), name);

/** The model from the inputs to the outputs, without the noise model. */
function readIdentifiedStateSpace(model: StoredObject, { dt, names, readDelays }: SystemMetadata): StateSpace {
  const structure = model.objects("Structure")?.at(0);
  if (!structure) throw createMissingPropertyError("Structure");
  const [A, B, C, D] = ["A", "B", "C", "D"].map((name) => readParameter(structure, name, name.toLowerCase()));
  const delays = { input: readDelays("Input"), output: readDelays("Output") };
  return new StateSpace({ A, B, C, D, dt, names: { ...names, states: structure.getStrings("StateName") }, delays });
}

function readIdentifiedTransferFunction(model: StoredObject, frame: SystemMetadata): TransferFunction {
  const { outputs, inputs, dt, names } = frame;
  const structures = model.objects("Structure");
  if (!structures?.length || structures.length !== outputs * inputs) throw createMissingPropertyError("Structure");
  const ioDelays = structures.map((structure) => readParameter(structure, "IODelay", "ioDelay").data[0]);
  const readDelays: SystemMetadata["readDelays"] = (kind) => (kind === "IO" ? ioDelays : frame.readDelays(kind));
  const entries = readChannels({ ...frame, readDelays }, (k) => {
    const [num, den] = [
      readParameter(structures[k], "Numerator", "num"),
      readParameter(structures[k], "Denominator", "den"),
    ].map(({ data }) => [...data]);
    // Discrete coefficients are in ascending powers of 1/z.
    const padCoefficients = (coefficients: number[]): number[] =>
      dt > 0
        ? Array.from({ length: Math.max(num.length, den.length) }, (_, power) => coefficients[power] ?? 0)
        : coefficients;
    return { num: padCoefficients(num), den: padCoefficients(den) };
  });
  return new TransferFunction(entries, dt, names);
}

/** A system object has one model in `Data_`, or one for each member of an array of systems. */
const createSystemReader =
  (read: (model: StoredObject, frame: SystemMetadata) => LoadedData) =>
  (system: StoredObject): LoadedData[] => {
    const models = system.objects("Data_");
    if (!models) throw createMissingPropertyError("Data_");
    return models.map((model) => read(model, readSystemMetadata(system, model)));
  };

/** By class name. */
export const SYSTEM_READERS = Object.entries({
  ss: readStateSpace,
  tf: readTransferFunction,
  zpk: readZeroPoleGain,
  frd: readFrequencyData,
  pid: readPid,
  pidstd: readPid,
  idss: readIdentifiedStateSpace,
  idtf: readIdentifiedTransferFunction,
}).map(([className, read]) => [className, createSystemReader(read)] as const);
