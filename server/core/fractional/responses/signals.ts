// Step, impulse and free responses of a fractional system as functions of time, each given by its Laplace transform.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { times } from "../../dense/product";
import { evaluateRealization } from "../../frequency/evaluators";
import type { Band } from "../../frequency/sweep";
import type { Excitation } from "../../simulation/free-response";
import type { InitialState } from "../../simulation/input";
import { checkInitialState } from "../../simulation/responses";
import { computeFractionalPoles } from "../systems/poles";
import { add, computePowerLimit, scale } from "../systems/power-sum";
import {
  FractionalStateSpace,
  isFractionalStateSpace,
  isFractionalTransfer,
  isProperFractional,
  type FractionalSystem,
} from "../systems/system";
import {
  computeFractionalDcGain,
  evaluateRatio,
  findCornerBand,
  getFractionalFeedthrough,
  principalPower,
} from "../systems/values";
import { invertLaplace, multiplyByPowerOfS, type LaplaceTransform } from "./inversion";

export interface LaplaceSignal {
  readonly transform: LaplaceTransform;
  readonly delay: number;
  /** The limit of each channel as t falls to 0. It may be infinite. */
  readonly start: Float64Array;
  /** Where each channel ends, if the signal settles. */
  final(): Float64Array;
  /** The system's lowest and highest corner frequency; with a ratio, the band outside which it is that near its asymptotes. */
  corners(ratio?: number): Band | undefined;
}

/** @param t The time since the delay ended. */
export function evaluateSignal({ transform, start }: LaplaceSignal, t: number): Float64Array {
  return t > 0 ? invertLaplace(transform, t) : t === 0 ? start : new Float64Array(start.length);
}

function toLaplaceTransform(G: FractionalSystem): LaplaceTransform {
  if (isFractionalTransfer(G) && !isProperFractional(G)) {
    const [above, below] = [G.num, G.den].map((sum) => formatNumber(sum[0].order));
    const problem = `the system is improper, with the order ${above} above and ${below} below, so it has no time response`;
    throw new SsmError("argument", `${problem}; add a filter such as 1/(0.01*s + 1)`, "G");
  }
  const at: LaplaceTransform["at"] = (points) => {
    if (isFractionalTransfer(G)) return points.map((s) => [evaluateRatio(G, s)]);
    const powers = points.map((s) => principalPower(s, G.alpha));
    return evaluateRealization(G, powers).map((value) => value.entries());
  };
  return { channels: G.inputs * G.outputs, poles: computeFractionalPoles(G), at };
}

const getTiming = (G: FractionalSystem): Pick<LaplaceSignal, "delay" | "corners"> => ({
  delay: G.delay,
  corners: (ratio) => findCornerBand(G, ratio),
});

export function createStepSignal(G: FractionalSystem): LaplaceSignal {
  const transform = multiplyByPowerOfS(toLaplaceTransform(G), -1);
  return {
    ...getTiming(G),
    transform,
    start: getFractionalFeedthrough(G).data,
    final: () => computeFractionalDcGain(G).data,
  };
}

/** The response is Σ C·Aᵏ·B·t^((k+1)α − 1)/Γ((k+1)α), so the first term that is not zero decides. */
function computeImpulseStart({ A, B, C, alpha }: FractionalStateSpace): Float64Array {
  const start = new Float64Array(C.rows * B.cols);
  for (let k = 1, reached = B; k <= A.rows && k * alpha < 1 + 1e-9; k++) {
    const rounding = A.rows * Number.EPSILON * maxAbs(C.data) * maxAbs(reached.data);
    times(C, reached).data.forEach((markov, c) => {
      if (Math.abs(markov) > rounding) start[c] ||= computePowerLimit(markov, 1 - k * alpha);
    });
    reached = times(A, reached);
  }
  return start;
}

/** The impulse that a feedthrough passes on is left out. */
function createImpulseSignal(G: FractionalSystem): LaplaceSignal {
  const transform = toLaplaceTransform(G);
  const common = { ...getTiming(G), final: () => new Float64Array(transform.channels) };
  if (isFractionalStateSpace(G)) {
    const strict = new FractionalStateSpace({ ...G, D: new Matrix(G.outputs, G.inputs) }, G.alpha);
    return { ...common, transform: toLaplaceTransform(strict), start: computeImpulseStart(G) };
  }
  const [{ den }, direct] = [G, getFractionalFeedthrough(G).data[0]];
  const num = direct === 0 ? G.num : add(G.num.slice(1), scale(den.slice(1), -direct));
  const start =
    num.length && computePowerLimit(num[0].coefficient / den[0].coefficient, num[0].order + 1 - den[0].order);
  const at: LaplaceTransform["at"] = (points) => points.map((s) => [evaluateRatio({ num, den }, s)]);
  return { ...common, transform: { ...transform, at }, start: Float64Array.of(start) };
}

export const createUnitSignal = (G: FractionalSystem, excitation: Excitation): LaplaceSignal =>
  excitation === "step" ? createStepSignal(G) : createImpulseSignal(G);

/** C·(sᵅ·I − A)⁻¹·s^(α − 1)·x0. Above the order 1 the initial slope is zero. */
export function createFreeSignal(G: FractionalSystem, x0: InitialState): LaplaceSignal {
  if (isFractionalTransfer(G)) {
    throw new SsmError(
      "argument",
      "a fractional transfer function has no state to start from; use fractional_ss",
      "x0",
    );
  }
  const B = checkInitialState(G.base, x0);
  const driven = new FractionalStateSpace({ A: G.A, B, C: G.C, D: new Matrix(G.outputs, 1) }, G.alpha);
  const transform = multiplyByPowerOfS(toLaplaceTransform(driven), G.alpha - 1);
  return { ...getTiming(G), transform, start: times(G.C, B).data, final: () => new Float64Array(G.outputs) };
}

/** The system whose outputs are the states of G. */
export function withStateOutputs(G: FractionalSystem): FractionalStateSpace {
  if (isFractionalTransfer(G)) {
    throw new SsmError("argument", "a fractional transfer function has no states; a fractional_ss has");
  }
  const { A, B, alpha } = G;
  return new FractionalStateSpace({ A, B, C: Matrix.identity(A.rows), D: new Matrix(A.rows, B.cols) }, alpha);
}
