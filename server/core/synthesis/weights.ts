// Weighting functions, and the generalized plant of mixed-sensitivity design.
import { toImageFrequency } from "../analysis/bilinear";
import { findNonStablePoles } from "../analysis/boundary";
import { SsmError } from "../base/errors";
import { formatCount, formatMode, formatNumber } from "../base/format";
import { hstack, vstack, blockDiagonal } from "../dense/blocks";
import { plus, negate } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { frobeniusNorm } from "../dense/norms";
import { times } from "../dense/product";
import { repeatOnDiagonal } from "../systems/arithmetic";
import { getCommonSampleTime, getSignals, type Operand } from "../systems/forms/common-form";
import type { LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getProperSplit, getRealization, getStateNames, isProper } from "../systems/realize";
import { formatChannels, isSiso } from "../systems/signals";
import { StateSpace } from "../systems/state-space";
import { TransferFunction } from "../systems/transfer-function";
import type { GeneralizedPlant } from "./plant";

/**
 * The first-order weight with these gains at DC, at `frequency` and at infinity (the Nyquist frequency if `dt` > 0).
 * @throws SsmError unless |`gain`| is strictly between the other two, and `frequency` is below the Nyquist frequency.
 */
export function createWeight(
  dcGain: number,
  frequency: number,
  gain: number,
  highGain: number,
  dt: number,
): TransferFunction {
  const ratio = (highGain ** 2 - gain ** 2) / (gain ** 2 - dcGain ** 2);
  if (!(ratio > 0 && ratio < Infinity)) {
    const limits = `dc_gain = ${formatNumber(dcGain)} and hf_gain = ${formatNumber(highGain)}`;
    throw new SsmError(
      "argument",
      `the gain at crossover, ${formatNumber(gain)}, must be strictly between ${limits}`,
      "crossover",
    );
  }
  if (frequency * dt >= Math.PI) {
    const problem = `crossover = ${formatNumber(frequency)} rad/s must be below the Nyquist frequency, ${formatNumber(Math.PI / dt)} rad/s`;
    throw new SsmError("argument", problem, "crossover");
  }
  const pole = toImageFrequency(frequency, dt) * Math.sqrt(ratio);
  if (dt === 0) return TransferFunction.of([highGain, dcGain * pole], [1, pole]);
  // s = (z − 1)/(z + 1)
  const num = [dcGain * pole + highGain, dcGain * pole - highGain].map((value) => value / (pole + 1));
  return TransferFunction.of(num, [1, (pole - 1) / (pole + 1)], dt);
}

/** The weights on the error, the control and the output. An absent one adds no performance output. */
export type MixedWeights = Readonly<Partial<Record<"W1" | "W2" | "W3", Operand>>>;

/** `operand` as a system with the sample time `dt`, which must be its own unless it is static. */
export function toSystem(operand: Operand, dt: number): LinearSystem {
  if (operand.kind === "matrix") return StateSpace.gain(operand, dt);
  return operand.dt === dt ? operand : StateSpace.gain(getRealization(operand).D, dt);
}

/** @throws SsmError if the sample times of `operands` differ. */
export const getOperandSampleTime = (...operands: (Operand | undefined)[]): number =>
  getCommonSampleTime(operands.filter((operand) => operand !== undefined && operand.kind !== "matrix"));

/**
 * The weight `name` for a signal with `size` elements, on its `side`. A SISO weight is repeated.
 * @throws SsmError if it has another size.
 */
export function fitWeight(
  weight: Operand,
  name: string,
  side: "inputs" | "outputs",
  size: number,
  dt: number,
): LinearSystem {
  const system = toSystem(isSiso(getSignals(weight)) ? repeatOnDiagonal(weight, size) : weight, dt);
  if (system[side] === size) return system;
  const expected = formatCount(size, side.slice(0, -1));
  throw new SsmError("shape", `${name} must be SISO or have ${expected}, but it has ${formatChannels(system)}`, name);
}

/** @throws SsmError if `system`, the parameter `name`, is improper. */
export function checkProperWeight(system: LinearSystem, name: string): void {
  if (!isProper(system))
    throw new SsmError("argument", `${name} is improper; add a fast pole for each excess zero`, name);
}

/** The output equation of Σ polynomial[k]·sᵏ⁺¹·G in the states of G, by Horner's rule. */
function differentiateOutputs(
  G: Realization,
  polynomial: readonly Matrix[],
  outputCount: number,
): Pick<Realization, "C" | "D"> {
  let [C, D] = [new Matrix(outputCount, G.A.rows), new Matrix(outputCount, G.B.cols)];
  let roundingScale = 0;
  for (const coefficient of polynomial.toReversed()) {
    if (frobeniusNorm(plus(D, times(coefficient, G.D))) > 1e-12 * roundingScale) {
      throw new SsmError(
        "argument",
        "W3*G is improper; W3 may have only as many excess zeros as G has excess poles",
        "W3",
      );
    }
    const sum = plus(C, times(coefficient, G.C));
    [C, D] = [times(sum, G.A), times(sum, G.B)];
    roundingScale = frobeniusNorm(sum) * frobeniusNorm(G.B);
  }
  return { C, D };
}

/**
 * The plant [W1, −W1·G; 0, W2; 0, W3·G; I, −G], with the states of G once.
 * @throws SsmError if there is no weight, a size or a sample time does not fit, or W1, W2 or W3·G is improper.
 */
export function augmentPlant(plant: Operand, weights: MixedWeights): GeneralizedPlant {
  const dt = getOperandSampleTime(plant, ...Object.values(weights));
  const G = getRealization(toSystem(plant, dt));
  const [n, m, p] = [G.A.rows, G.B.cols, G.C.rows];
  const error = { C: negate(G.C), D: hstack(Matrix.identity(p), negate(G.D)) };
  const signals = {
    W1: error,
    W2: { C: new Matrix(m, n), D: hstack(new Matrix(m, p), Matrix.identity(m)) },
    W3: { C: G.C, D: hstack(new Matrix(p, p), G.D) },
  };
  const parts = (["W1", "W2", "W3"] as const).flatMap((name) => {
    if (!weights[name]) return [];
    const weight = fitWeight(weights[name], name, "inputs", signals[name].C.rows, dt);
    if (name !== "W3") checkProperWeight(weight, name);
    const { proper, polynomial } = getProperSplit(weight);
    const { A, B, C, D } = proper;
    const derivative = differentiateOutputs(G, polynomial, C.rows);
    return {
      A,
      C,
      stateGain: times(B, signals[name].C),
      inputGain: times(B, signals[name].D),
      plantC: plus(times(D, signals[name].C), derivative.C),
      D: plus(times(D, signals[name].D), hstack(new Matrix(C.rows, p), derivative.D)),
    };
  });
  if (parts.length === 0) throw new SsmError("argument", "at least one of the weights W1, W2 and W3 is required");
  const stack = (key: keyof (typeof parts)[number]): Matrix => vstack(...parts.map((part) => part[key]));
  const [weightA, weightC] = (["A", "C"] as const).map((key) => blockDiagonal(...parts.map((part) => part[key])));
  const stateNames = getStateNames(toSystem(plant, dt));
  const system = new StateSpace({
    A: vstack(hstack(G.A, new Matrix(n, weightA.rows)), hstack(stack("stateGain"), weightA)),
    B: vstack(hstack(new Matrix(n, p), G.B), stack("inputGain")),
    C: vstack(hstack(stack("plantC"), weightC), hstack(error.C, new Matrix(p, weightA.rows))),
    D: vstack(stack("D"), error.D),
    dt,
    names: { states: stateNames && [...stateNames, ...new Array<string>(weightA.rows).fill("")] },
  });
  return { system, measurementCount: p, controlCount: m };
}

/** @throws SsmError if a weight is not stable: its states are outside the loop, so no controller can stabilise them. */
export function checkStableWeights(weights: MixedWeights): void {
  for (const [name, weight] of Object.entries(weights)) {
    const mode = weight && weight.kind !== "matrix" && findNonStablePoles(getProperSplit(weight).proper).at(0);
    if (!mode) continue;
    const example = weight.dt > 0 ? "z - 0.9999 for z - 1" : "s + 1e-4 for s";
    const hint = `shift the pole into the stable region, for example with ${example}`;
    throw new SsmError("argument", `${name} must be stable, but has a pole at ${formatMode(mode.pole)}; ${hint}`, name);
  }
}
