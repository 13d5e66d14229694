// Sums, products and loops in which a fractional system takes part.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import { Matrix } from "../../dense/matrix";
import { feedback } from "../../systems/connections";
import { toTransferFunction } from "../../systems/convert";
import { getSignals, type Operand } from "../../systems/forms/common-form";
import { hasDelay, isFrequencyData, isStatic, type LinearSystem } from "../../systems/linear-system";
import { getRealization, isProper } from "../../systems/realize";
import { formatChannels, isSiso } from "../../systems/signals";
import { toStateSpace } from "../../systems/to-state-space";
import { TransferFunction } from "../../systems/transfer-function";
import {
  FractionalStateSpace,
  FractionalTransfer,
  isFractional,
  isFractionalStateSpace,
  isFractionalTransfer,
  type FractionalSystem,
} from "./system";
import * as ordinary from "../../systems/arithmetic";
import * as sums from "./power-sum";

export type MixedOperand = FractionalSystem | Operand;
/** A transfer function whose orders are all integers is a linear system. */
export type AnySystem = FractionalSystem | LinearSystem;

const createUnsupportedError = (message: string): SsmError => new SsmError("argument", message);

/**
 * Converts `operand` to a fractional transfer function.
 * @throws SsmError if it is not SISO, is discrete, or is frd data.
 */
export function asTransfer(operand: MixedOperand): FractionalTransfer {
  if (isFractionalTransfer(operand)) return operand;
  const [part, q] = isFractionalStateSpace(operand) ? [operand.base, operand.alpha] : [operand, 1];
  if (!isSiso(getSignals(part))) {
    const problem = `a fractional transfer function is SISO, but this has ${formatChannels(getSignals(part))}`;
    throw new SsmError("shape", `${problem}; several channels mix only as fractional_ss of one order, or as gains`);
  }
  if (part.kind === "matrix") return new FractionalTransfer(sums.fromPolynomial([part.data[0]]), sums.ONE);
  if (isFrequencyData(part)) throw createUnsupportedError("a fractional system joins frd data as frd(G, data.w)");
  if (part.dt > 0 && !isStatic(part)) {
    throw createUnsupportedError("a fractional system is continuous, so it cannot be joined to a discrete one");
  }
  const { num, den, delay } = toTransferFunction(part).entries[0][0];
  return new FractionalTransfer(sums.fromPolynomial(num, q), sums.fromPolynomial(den, q), delay);
}

/** `G` as an ordinary transfer function if all its orders are integers, or else unchanged. */
export function toIntegerOrderIfPossible(G: FractionalTransfer): FractionalTransfer | TransferFunction {
  if (!sums.hasIntegerOrders(G.num) || !sums.hasIntegerOrders(G.den)) return G;
  return TransferFunction.of(sums.toPolynomial(G.num), sums.toPolynomial(G.den), 0, G.delay);
}

/** `join` applied in the variable w = sᵅ, if all parts are state spaces of one order or gains and the result is proper. */
export function combineInCommonOrder(
  parts: readonly MixedOperand[],
  join: (bases: Operand[]) => LinearSystem,
): FractionalStateSpace | undefined {
  const alpha = parts.find((part) => isFractionalStateSpace(part))?.alpha;
  const bases = parts.map((part): Operand | undefined => {
    if (part.kind === "matrix") return part;
    if (isFractional(part)) {
      return isFractionalStateSpace(part) && Math.abs(part.alpha - Number(alpha)) <= sums.ORDER_TOLERANCE
        ? part.base
        : undefined;
    }
    return isStatic(part) || (alpha === 1 && !isFrequencyData(part) && !hasDelay(part)) ? part : undefined;
  });
  if (alpha === undefined || !bases.every((base) => base !== undefined)) return undefined;
  const joined = toStateSpace(join(bases));
  if (!isProper(joined)) return undefined;
  const { A, B, C, D, E } = joined;
  return new FractionalStateSpace(!E && A.kind === "matrix" ? { A, B, C, D } : getRealization(joined), alpha);
}

type Rule = (a: FractionalTransfer, b: FractionalTransfer) => FractionalTransfer;
type Operation = (a: MixedOperand, b: MixedOperand) => AnySystem;

const createOperation =
  (combineBases: (a: Operand, b: Operand) => LinearSystem, combineTransfers: Rule): Operation =>
  (a, b) =>
    combineInCommonOrder([a, b], ([first, second]) => combineBases(first, second)) ??
    toIntegerOrderIfPossible(combineTransfers(asTransfer(a), asTransfer(b)));

const haveSameDelay = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-12 * Math.max(a, b);

const addTransfers: Rule = (a, b) => {
  if (a.num.length === 0 || b.num.length === 0) return a.num.length === 0 ? b : a;
  if (!haveSameDelay(a.delay, b.delay)) {
    const delays = `${formatNumber(a.delay)} and ${formatNumber(b.delay)} s`;
    throw createUnsupportedError(
      `a fractional system has one delay, but these terms have ${delays}; replace them by pade(G, n)`,
    );
  }
  if (sums.areEqual(a.den, b.den)) return new FractionalTransfer(sums.add(a.num, b.num), a.den, a.delay);
  const num = sums.add(sums.multiply(a.num, b.den), sums.multiply(b.num, a.den));
  return new FractionalTransfer(num, sums.multiply(a.den, b.den), a.delay);
};

const multiplyTransfers: Rule = (a, b) =>
  new FractionalTransfer(sums.multiply(a.num, b.num), sums.multiply(a.den, b.den), a.delay + b.delay);

const divideTransfers: Rule = (a, b) => {
  if (b.num.length === 0) throw createUnsupportedError("the divisor is zero");
  const delay = haveSameDelay(a.delay, b.delay) ? 0 : a.delay - b.delay;
  if (delay < 0) throw createUnsupportedError("dividing by a delay is not causal");
  return new FractionalTransfer(sums.multiply(a.num, b.den), sums.multiply(a.den, b.num), delay);
};

export const add = createOperation(ordinary.add, addTransfers);
export const subtract = createOperation(ordinary.subtract, (a, b) =>
  addTransfers(a, new FractionalTransfer(sums.scale(b.num, -1), b.den, b.delay)),
);
export const multiply = createOperation(ordinary.multiply, multiplyTransfers);
export const divide = createOperation(ordinary.divide, divideTransfers);
export const leftDivide = createOperation(ordinary.leftDivide, (a, b) => divideTransfers(b, a));

/** y = G·u with u = r + sign·H·y. */
export function closeLoop(forward: MixedOperand, feedbackPath: MixedOperand, sign = -1): AnySystem {
  const loop: Rule = (G, H) => {
    if (G.num.length === 0 || H.num.length === 0) return G;
    if (G.delay + H.delay > 0) {
      throw createUnsupportedError(
        "a fractional loop cannot contain a delay; replace it by pade(G, n), or close the loop around oustaloup(G). " +
          "margin(L).stable tests the exact loop",
      );
    }
    const den = sums.add(sums.multiply(G.den, H.den), sums.scale(sums.multiply(G.num, H.num), -sign));
    if (den.length === 0) throw new SsmError("numeric", "the loop has no solution: its return difference is zero");
    return new FractionalTransfer(sums.multiply(G.num, H.den), den);
  };
  return createOperation((G, H) => feedback(G, H, sign), loop)(forward, feedbackPath);
}

/** c·sᵃ to any power. */
function raiseMonomial({ num, den, delay }: FractionalTransfer, exponent: number): FractionalTransfer {
  const [gain, order] = [num[0].coefficient / den[0].coefficient, (num[0].order - den[0].order) * exponent];
  if (gain < 0 && !Number.isInteger(exponent)) {
    throw createUnsupportedError(
      `a negative multiple of s has no real power ${formatNumber(exponent)}; put the sign outside`,
    );
  }
  if (delay * exponent < 0) throw createUnsupportedError("a negative power of a delay is not causal");
  const term = (coefficient: number, power: number): sums.PowerSum => [{ coefficient, order: Math.max(0, power) }];
  return new FractionalTransfer(term(gain ** exponent, order), term(1, -order), delay * exponent + 0);
}

function raiseToIntegerPower(G: FractionalTransfer, exponent: number): FractionalTransfer {
  const one = asTransfer(Matrix.scalar(1));
  if (exponent <= 0) return exponent === 0 ? one : divideTransfers(one, raiseToIntegerPower(G, -exponent));
  const half = raiseToIntegerPower(G, Math.floor(exponent / 2));
  return exponent % 2 === 0 ? multiplyTransfers(half, half) : multiplyTransfers(multiplyTransfers(half, half), G);
}

/**
 * `base` to the power `exponent`.
 * @throws SsmError if `exponent` is not finite, or is not an integer while `base` is not of the form c·sᵃ.
 */
export function power(base: AnySystem, exponent: number): AnySystem {
  if (!Number.isFinite(exponent))
    throw createUnsupportedError(`a system cannot be raised to the power ${formatNumber(exponent)}`);
  if (Number.isInteger(exponent)) {
    const inStateSpace = combineInCommonOrder([base], ([G]) => ordinary.power(G as LinearSystem, exponent));
    return inStateSpace ?? toIntegerOrderIfPossible(raiseToIntegerPower(asTransfer(base), exponent));
  }
  const G = base.dt === 0 && !isFrequencyData(base) && isSiso(base) ? asTransfer(base) : undefined;
  if (G?.num.length === 0 && exponent > 0) return toIntegerOrderIfPossible(G);
  if (G?.num.length === 1 && G.den.length === 1) return toIntegerOrderIfPossible(raiseMonomial(G, exponent));
  const rule = "only a multiple of a power of s can be raised to a fractional power";
  throw createUnsupportedError(`${rule} such as ${formatNumber(exponent)}; any other system needs an integer exponent`);
}
