// Systems that are given channel by channel: tf, zpk, frd, and s.
import { toComplex } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber, formatSize } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { toTransferFunction, toZeroPoleGain } from "../../core/systems/convert";
import { FrequencyData } from "../../core/systems/frequency-data";
import { isEntrywise, type LinearSystem } from "../../core/systems/linear-system";
import { getOrder } from "../../core/systems/order";
import { formatChannels, isSiso, type SignalNames } from "../../core/systems/signals";
import {
  buildEntries,
  toMonic,
  TransferFunction,
  ZeroPoleGain,
  type Rational,
} from "../../core/systems/transfer-function";
import { define, option, optional, required, type Declaration, type ParameterType } from "../../runtime/declaration";
import { getMainValue, type RecordValue } from "../../runtime/values";
import {
  complexVector,
  defineParameterType,
  denseMatrix,
  finiteMatrix,
  finiteVector,
  createListType,
  createChoiceType,
  positiveInteger,
  realMatrix,
  realVector,
  text,
} from "../parameters";
import { toFrequencyData } from "./operators";
import { linearSystem, sampleTime } from "./parameters";

export const LAPLACE_VARIABLE = TransferFunction.of([1, 0], [1]);

/** One value for all channels, a list for one output, or a list of such lists. */
function createPerChannel<T>(type: ParameterType<T>, typeDescription: string): ParameterType<T[][]> {
  const row = createListType(type, typeDescription);
  return defineParameterType(`${typeDescription}, or a list of them for each output`, (main, whole) => {
    const [one, many] = [type.read(main, whole), row.read(main, whole)];
    return one ? [[one]] : many ? [many] : createListType(row, typeDescription).read(main, whole);
  });
}

/** The size that the arguments agree on. One with a single entry fits any. */
function getChannelGrid(provided: Record<string, readonly (readonly unknown[])[]>): { rows: number; cols: number } {
  const sizes = Object.entries(provided).map(([name, grid]) => {
    const cols = grid.at(0)?.length ?? 0;
    if (cols > 0 && grid.every((row) => row.length === cols)) return { name, rows: grid.length, cols };
    throw new SsmError("shape", `${name} needs the same number of entries, one or more, for each output`, name);
  });
  const [first = sizes[0], ...others] = sizes.filter(({ rows, cols }) => rows * cols > 1);
  const other = others.find(({ rows, cols }) => rows !== first.rows || cols !== first.cols);
  if (!other) return first;
  const problem = `${first.name} is for ${formatSize(first)} channels, but ${other.name} for ${formatSize(other)}`;
  throw new SsmError("shape", problem, other.name);
}

const getGridEntry = <T>(grid: readonly (readonly T[])[], i: number, j: number): T => grid[i]?.[j] ?? grid[0][0];

const dt = optional(sampleTime, "The sample time in seconds; 0 is continuous time.", 0);
const delay = option(
  finiteMatrix,
  "In seconds, or samples when discrete. A matrix gives one per channel.",
  Matrix.scalar(0),
);
const G = required(linearSystem, "The system.");

/** Converts coefficients of ascending powers of z⁻¹ to those of descending powers of z. */
export function toDescendingPowers(num: readonly number[], den: readonly number[]): [num: number[], den: number[]] {
  const length = Math.max(...[num, den].map((p) => p.findLastIndex((coefficient) => coefficient !== 0) + 1));
  const resize = (p: readonly number[]): number[] => Array.from({ length }, (_, k) => p[k] ?? 0);
  return [resize(num), resize(den)];
}

function getSisoEntry(system: LinearSystem, name: string): Rational {
  if (isSiso(system)) return toMonic(toTransferFunction(system).entries[0][0]);
  const problem = `${name} needs a SISO system, but the system has ${formatChannels(system)}`;
  throw new SsmError("shape", `${problem}; choose one, as in ${name}(G(1, 1))`, "G");
}

function createPureDelay(exponent: LinearSystem): TransferFunction {
  const isEntry = exponent.dt === 0 && isSiso(exponent) && isEntrywise(exponent);
  const entry = isEntry ? getSisoEntry(exponent, "exp") : undefined;
  if (!entry || entry.den.length > 1 || entry.num.length > 2 || entry.delay > 0) {
    const hint = exponent.dt > 0 ? "in discrete time write z^-3" : "as in exp(-0.5*s)";
    throw new SsmError("argument", `exp of a system is a delay, so it takes a number times s: ${hint}`);
  }
  const [offset, slope = 0] = entry.num.toReversed();
  if (slope > 0)
    throw new SsmError("argument", `exp(${formatNumber(slope)}*s) would predict the future; a delay has a minus sign`);
  return TransferFunction.of([Math.exp(offset)], [1], 0, 0 - slope);
}

function createFrequencyData(
  response: ComplexMatrix,
  w: number[],
  outputs: number | undefined,
  sampled: number,
): FrequencyData {
  const isColumn = response.cols === 1 && response.rows === w.length;
  const [channels, length] = isColumn ? [1, w.length] : [response.rows, response.cols];
  const p = outputs ?? channels;
  if (channels === 0 || channels % p !== 0) {
    throw new SsmError(
      "shape",
      `the response has ${formatCount(channels, "row")}, which is no multiple of ${formatCount(p, "output")}`,
      "response",
    );
  }
  const values = response.entries();
  const matrices = Array.from({ length }, (_, k) =>
    ComplexMatrix.build(p, channels / p, (i, j) => values[i + j * p + k * channels]),
  );
  return new FrequencyData(matrices, w, sampled);
}

export const transferFunctions: readonly Declaration[] = [
  define({
    name: "tf",
    summary: "The transfer function num/den. Nothing is cancelled, and it may be improper.",
    parameters: {
      num: required(
        createPerChannel(realVector, "a row of real coefficients"),
        "Highest power first. `{{n11, n12}, {n21, n22}}` gives a MIMO system.",
      ),
      den: required(
        createPerChannel(realVector, "a row of real coefficients"),
        "Like `num`, or one row for all channels.",
      ),
      dt,
      delay,
      variable: option(
        createChoiceType({
          s: "Descending powers of s.",
          z: "Descending powers of z.",
          "z^-1": "Ascending powers of z⁻¹, as in `filt`.",
        }),
        "What the coefficients multiply. By default s, or z with a sample time.",
      ),
    },
    example: "G = tf([1 2], [1 3 2], delay=0.5)\nrow = tf({1, [1 0]}, [1 1])",
    run: (provided) => {
      const { num, den, variable } = provided;
      if (variable && (variable === "s") !== (provided.dt === 0))
        throw new SsmError(
          "argument",
          `variable "${variable}" does not fit dt = ${formatNumber(provided.dt)}`,
          "variable",
        );
      const delays = provided.delay.toRows();
      const { rows, cols } = getChannelGrid({ num, den, delay: delays });
      const entry = (i: number, j: number): Rational => {
        const written = [getGridEntry(num, i, j), getGridEntry(den, i, j)] as const;
        const [numerator, denominator] = variable === "z^-1" ? toDescendingPowers(...written) : written;
        return { num: numerator, den: denominator, delay: getGridEntry(delays, i, j) };
      };
      return new TransferFunction(buildEntries(rows, cols, entry), provided.dt);
    },
  }),
  define({
    name: "tf",
    summary: "A system as a transfer function. Hidden modes stay, each as a pole and a zero.",
    parameters: { G },
    example: "G = tf(ss([0 1; -2 -3], [0; 1], [1 0]))",
    run: (provided) => toTransferFunction(provided.G),
  }),
  define({
    name: "tf",
    summary: "The variable s or z, to write transfer functions as formulas.",
    parameters: {
      variable: required(createChoiceType({ s: "Continuous time.", z: "Discrete time; it needs dt." }), "Which one."),
      dt,
    },
    example: 'z = tf("z", dt=0.1)\nG = 0.5 / (z - 0.5)',
    run: (provided) => {
      if ((provided.variable === "z") === provided.dt > 0) return TransferFunction.of([1, 0], [1], provided.dt);
      throw new SsmError("argument", 's is continuous and takes no sample time, while z needs one: tf("z", dt=0.1)');
    },
  }),
  define({
    name: "tf",
    summary: "A gain, as a transfer function.",
    parameters: { K: required(finiteMatrix, "The gain."), dt: { ...dt, mode: "option" as const } },
    example: "K = tf([1 2; 3 4])",
    run: ({ K, ...provided }) =>
      new TransferFunction(
        buildEntries(K.rows, K.cols, (i, j) => ({ num: [K.get(i, j)], den: [1] })),
        provided.dt,
      ),
  }),
  define({
    name: "zpk",
    summary: "The system k·Π(s − z)/Π(s − p). It keeps its factors, so repeated and clustered roots stay exact.",
    parameters: {
      z: required(
        createPerChannel(complexVector, "a vector of zeros"),
        "Complex ones in conjugate pairs; `[]` for none.",
      ),
      p: required(createPerChannel(complexVector, "a vector of poles"), "Complex ones in conjugate pairs."),
      k: required(realMatrix, "The factor in front, which is not the DC gain. A matrix gives one per channel."),
      dt,
      delay,
    },
    example: "G = zpk(-2, [-1+1i, -1-1i], 5)",
    run: ({ z, p, ...provided }) => {
      const [k, delays] = [provided.k.toRows(), provided.delay.toRows()];
      const { rows, cols } = getChannelGrid({ z, p, k, delay: delays });
      const entries = buildEntries(rows, cols, (i, j) => ({
        zeros: getGridEntry(z, i, j),
        poles: getGridEntry(p, i, j),
        gain: getGridEntry(k, i, j),
        delay: getGridEntry(delays, i, j),
      }));
      return new ZeroPoleGain(entries, provided.dt);
    },
  }),
  define({
    name: "zpk",
    summary: "A system in factored form.",
    parameters: { G },
    example: "G = zpk((s + 2) / (s^2 + 4*s + 3))",
    run: (provided) => toZeroPoleGain(provided.G),
  }),
  define({
    name: "frd",
    summary: "A system known by its frequency response, for connections, margins and frequency plots.",
    parameters: {
      response: required(
        denseMatrix,
        "A column per frequency, and a row per channel with the output changing fastest.",
      ),
      w: required(finiteVector, "The frequencies in rad/s."),
      dt,
      outputs: option(positiveInteger, "How many outputs the rows are for. By default there is one input."),
    },
    details: { w: "The frequencies, ascending.", response: "The values at them." },
    example: "data = frd([1, 0.5-0.5i, 0.01-0.1i], [0.01, 1, 10])",
    run: ({ response, w, outputs, ...provided }) => createFrequencyData(toComplex(response), w, outputs, provided.dt),
  }),
  define({
    name: "frd",
    summary: "The response of a system at some frequencies, as data.",
    parameters: { G, w: required(finiteVector, "The frequencies in rad/s.") },
    example: "data = frd(1 / (s + 1), [0.1, 1, 10])",
    run: (provided) => toFrequencyData(provided.G, provided.w),
  }),
  define({
    name: "exp",
    summary: "`exp(-τ*s)` is an exact delay of τ seconds.",
    parameters: { x: required(linearSystem, "A negative number times `s`.") },
    example: "G = exp(-0.5*s) / (s + 1)",
    run: ({ x }) => createPureDelay(x),
  }),
  define({
    name: "num",
    summary: "The numerator of a SISO system, highest power first, scaled so that the denominator starts with 1.",
    parameters: { G },
    example: "num((4*s + 2) / (2*s + 6))",
    run: (provided) => Matrix.row(getSisoEntry(provided.G, "num").num),
  }),
  define({
    name: "den",
    summary: "The denominator of a SISO system, highest power first, starting with 1.",
    parameters: { G },
    example: "den((4*s + 2) / (2*s + 6))",
    run: (provided) => Matrix.row(getSisoEntry(provided.G, "den").den),
  }),
  define({
    name: "order",
    summary:
      "The number of states, or the degree of a transfer function as written. For a transfer matrix it is the " +
      "order of a minimal realization. Delays do not count.",
    parameters: { G },
    example: "order([1/(s + 1), 2/(s + 1)])",
    run: (provided) => getOrder(provided.G),
  }),
];

// Reads the struct that `ssm export` writes to a MAT file for a tf or zpk system.

export const isTransferRecord = ({ details }: RecordValue): boolean =>
  !details.has("A") &&
  [
    ["zeros", "poles", "gain"],
    ["num", "den"],
  ].some((names) => [...names, "delay"].every((name) => details.has(name)));

/** The factors take precedence: a struct has them beside `num` and `den` where those lose the model. */
export function readTransferRecord({ details }: RecordValue, dt: number): TransferFunction | ZeroPoleGain {
  const readField = <T>(name: string, type: ParameterType<T>): T | undefined => {
    const value = details.get(name)?.();
    return value === undefined ? undefined : type.read(getMainValue(value), value);
  };
  const createError = (name: string): SsmError =>
    new SsmError("argument", `the record's ${name} must hold one valid entry for each channel`, "record");
  const delays = readField("delay", finiteMatrix);
  if (!delays) throw createError("delay");
  const { rows, cols } = delays;
  const readChannels = <T>(name: string, type: ParameterType<T>): T[] => {
    const single = rows * cols === 1 ? readField(name, type) : undefined;
    const values = single ? [single] : readField(name, createListType(type, name));
    if (values?.length !== rows * cols) throw createError(name);
    return values;
  };
  const build = <Entry>(getEntry: (index: number) => Entry): (Entry & { delay: number })[][] =>
    buildEntries(rows, cols, (i, j) => ({ ...getEntry(i + j * rows), delay: delays.get(i, j) }));
  const [inputs, outputs] = ["inputs", "outputs"].map((name) => readField(name, createListType(text, "names")));
  const names: SignalNames = { inputs, outputs };
  if (!details.has("poles")) {
    const [num, den] = ["num", "den"].map((name) => readChannels(name, realVector));
    return new TransferFunction(
      build((k) => ({ num: num[k], den: den[k] })),
      dt,
      names,
    );
  }
  const [zeros, poles] = ["zeros", "poles"].map((name) => readChannels(name, complexVector));
  const gains = readField("gain", finiteMatrix)?.data;
  if (gains?.length !== rows * cols) throw createError("gain");
  return new ZeroPoleGain(
    build((k) => ({ zeros: zeros[k], poles: poles[k], gain: gains[k] })),
    dt,
    names,
  );
}
