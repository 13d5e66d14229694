// Parameterisations of one continuous channel: polynomial coefficients, and the time constants of a process model.
import { abs, type Complex } from "../base/complex";
import { SsmError } from "../base/errors";
import { multiply } from "../polynomial/polynomial";
import { findPolynomialRoots, fromRoots } from "../polynomial/roots";
import type { Rational } from "../systems/transfer-function";
import { range } from "../systems/wiring";

/** The typical sizes in the data, which bound parameters and difference steps away from zero. */
export interface ChannelUnits {
  readonly gain: number;
  readonly shortestTime: number;
  readonly longestTime: number;
}

/** A known delay in seconds, or the bounds of one to estimate. The upper bound may be infinite. */
export type DelayRequest = number | readonly [lower: number, upper: number];

/** The rational part of a channel. An estimated delay is one further parameter after these. */
export interface ChannelForm {
  readonly names: readonly string[];
  readonly delayName: string;
  readonly poleCount: number;
  /** The parameters in which the response is linear. */
  readonly linearIndices: readonly number[];
  toRational(parameters: Float64Array): Pick<Rational, "num" | "den">;
  /** Parameters with about these stable poles, and a zero response. */
  fromPoles(poles: readonly Complex[]): number[];
  getScales(parameters: Float64Array, units: ChannelUnits): number[];
  getLowerBounds(units: ChannelUnits): number[];
  /** The greatest real part of a pole. It is absent if the bounds keep the poles stable. */
  computeAbscissa?(parameters: Float64Array): number;
  /** The conventional one among the parameter vectors of the same model. */
  toCanonical?(parameters: Float64Array): Float64Array;
}

/**
 * The numerator, then the monic denominator without its leading 1, in falling powers of s.
 * @throws SsmError if `zeroCount` exceeds `poleCount`.
 */
export function createRationalForm(poleCount: number, zeroCount: number): ChannelForm {
  if (zeroCount > poleCount)
    throw new SsmError("argument", `nz must be at most np, but nz = ${zeroCount} and np = ${poleCount}`, "nz");
  const getDenominator = (parameters: Float64Array): number[] => [
    1,
    ...parameters.subarray(zeroCount + 1, zeroCount + 1 + poleCount),
  ];
  const createNames = (letter: string, count: number): string[] =>
    range(0, count).map((k) => `${letter}${count - 1 - k}`);
  return {
    names: [...createNames("b", zeroCount + 1), ...createNames("a", poleCount)],
    delayName: "delay",
    poleCount,
    linearIndices: range(0, zeroCount + 1),
    toRational: (parameters) => ({ num: [...parameters.subarray(0, zeroCount + 1)], den: getDenominator(parameters) }),
    fromPoles: (poles) => [...range(0, zeroCount + 1).fill(0), ...fromRoots([...poles]).slice(1)],
    getScales(parameters, { gain, longestTime }) {
      const magnitudes = findPolynomialRoots(getDenominator(parameters)).map((pole) =>
        Math.max(abs(pole), 1 / longestTime),
      );
      const den = magnitudes.reduce((product, magnitude) => multiply(product, [1, magnitude]), [1]);
      return [
        ...den.slice(poleCount - zeroCount).map((size, k) => Math.max(gain * size, Math.abs(parameters[k]))),
        ...den.slice(1),
      ];
    },
    getLowerBounds: () => range(0, zeroCount + 1 + poleCount).fill(-Infinity),
    computeAbscissa: (parameters) => Math.max(...findPolynomialRoots(getDenominator(parameters)).map(({ re }) => re)),
  };
}

/**
 * kp·(1 + tz·s)/((1 + tp1·s)…) for a `type` such as "P2DZ".
 * @throws SsmError if `type` is malformed or gives an improper model.
 */
export function createProcessForm(type: string): ChannelForm & { readonly hasDelay: boolean } {
  const [, digit, letters = ""] = /^P([0-3])([IDZU]*)$/.exec(type.toUpperCase()) ?? [];
  const [hasIntegrator, hasDelay, hasZero, hasPair] = [..."IDZU"].map((letter) => letters.includes(letter));
  const order = Number(digit);
  const reject = (problem: string): never => {
    throw new SsmError("argument", `the type "${type}" ${problem}`, "type");
  };
  if (!digit || new Set(letters).size < letters.length)
    reject('is unknown; write "P", 0 to 3 poles, then any of I, D, Z and U, as in "P1D"');
  if (hasPair && order < 2) reject("has U, which needs 2 or 3 poles");
  if (hasZero && order === 0 && !hasIntegrator) reject("has a zero and no pole, so it is improper");
  const realNames = ["tp1", "tp2", "tp3"].slice(hasPair ? 2 : 0, order);
  const names = ["kp", ...realNames, ...(hasPair ? ["tw", "zeta"] : []), ...(hasZero ? ["tz"] : [])];
  const pairIndex = 1 + realNames.length;
  return {
    names,
    delayName: "td",
    hasDelay,
    poleCount: order + Number(hasIntegrator),
    linearIndices: [0],
    toRational(parameters) {
      const [kp, tw, zeta] = [parameters[0], parameters[pairIndex], parameters[pairIndex + 1]];
      const factors = [
        ...realNames.map((_, k) => [parameters[1 + k], 1]),
        hasPair ? [tw * tw, 2 * zeta * tw, 1] : [1],
        hasIntegrator ? [1, 0] : [1],
      ];
      return {
        num: hasZero ? [kp * parameters[names.length - 1], kp] : [kp],
        den: factors.reduce((p, q) => multiply(p, q)),
      };
    },
    fromPoles(allPoles) {
      const poles = allPoles.toSorted((a, b) => abs(a) - abs(b)).slice(Number(hasIntegrator));
      const pairStart = poles[0]?.im === 0 && poles[1]?.im !== 0 && order === 3 ? 1 : 0;
      const pair = hasPair ? poles.splice(pairStart, 2) : [];
      // Equal time constants are a saddle point, from which no step separates them.
      const constants = poles.map((pole, k) => (pole.im === 0 ? 1 - 0.05 * k : 1.3 - 0.5 * k) / abs(pole));
      const tw = hasPair ? 1 / Math.sqrt(abs(pair[0]) * abs(pair[1])) : 0;
      return [
        0,
        ...constants,
        ...(hasPair ? [tw, (-(pair[0].re + pair[1].re) * tw) / 2] : []),
        ...(hasZero ? [0] : []),
      ];
    },
    getScales: (parameters, { gain, shortestTime, longestTime }) =>
      names.map((name, k) => {
        const minScales: Record<string, number> = { kp: gain / (hasIntegrator ? longestTime : 1), zeta: 0.1 };
        return Math.max(Math.abs(parameters[k]), minScales[name] ?? shortestTime);
      }),
    getLowerBounds: ({ shortestTime }) =>
      names.map((name) => (name === "kp" || name === "tz" ? -Infinity : name === "zeta" ? 0 : 1e-3 * shortestTime)),
    toCanonical(parameters) {
      const sorted = parameters.slice();
      sorted.subarray(1, pairIndex).sort().reverse();
      return sorted;
    },
  };
}

export const getChannelParameterNames = (form: ChannelForm, delay: DelayRequest): string[] => [
  ...form.names,
  ...(typeof delay === "number" ? [] : [form.delayName]),
];

export const toChannel = (form: ChannelForm, delay: DelayRequest, parameters: Float64Array): Rational => ({
  ...form.toRational(parameters),
  delay: typeof delay === "number" ? delay : parameters[form.names.length],
});

export const splitParameters = (parameters: Float64Array, length: number): Float64Array[] =>
  range(0, parameters.length / length).map((k) => parameters.subarray(k * length, (k + 1) * length));
