// Rational models of delays.
import * as z from "../base/complex";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { findPolynomialRoots } from "../polynomial/roots";
import { concatenate, multiply, withNames } from "./arithmetic";
import { replaceDelays } from "./delay-channels";
import { checkDegreeLimit } from "./forms/entry-form";
import { getDelayTimes, hasDelay, isTransferFunction, matchRepresentation, type LinearSystem } from "./linear-system";
import { toStateSpace } from "./to-state-space";
import { mapEntries, TransferFunction, ZeroPoleGain } from "./transfer-function";
import { range } from "./wiring";

/** Beyond it the poles can no longer be found from the coefficients. */
const MAX_ORDER = 40;

/** The monic denominator of degree `order` of the Padé approximant of e^(−τs) whose numerator has `otherOrder`. */
function computePadeDenominator(delay: number, order: number, otherOrder: number): number[] {
  const coefficients = [1];
  for (let k = 1; k <= order; k++)
    coefficients.push((coefficients[k - 1] * (otherOrder + k) * (order - k + 1)) / k / delay);
  return coefficients;
}

function createRationalPade(delay: number, order: number, numeratorOrder: number): TransferFunction {
  const den = computePadeDenominator(delay, order, numeratorOrder);
  if (!(den[order] > 1e-300 && den[order] < Infinity)) {
    const problem = `at order ${order}, the coefficients for a delay of ${formatNumber(delay)} s leave the range of numbers`;
    throw new SsmError("numeric", `${problem}; lower the order, or convert with zpk or ss first`, "n");
  }
  // The numerator is the denominator of the approximant with the degrees exchanged, at −s.
  const mirrored = computePadeDenominator(delay, numeratorOrder, order);
  const gain = den[order] / mirrored[numeratorOrder];
  const num = mirrored.map((coefficient, k) => gain * ((numeratorOrder - k) % 2 === 0 ? coefficient : -coefficient));
  return TransferFunction.of(num, den);
}

function createFactoredPade(delay: number, order: number, numeratorOrder: number): ZeroPoleGain {
  const [den, mirrored] = [
    computePadeDenominator(1, order, numeratorOrder),
    computePadeDenominator(1, numeratorOrder, order),
  ];
  const findRoots = (p: number[], sign: number): z.Complex[] =>
    findPolynomialRoots(p).map((root) => z.scale(root, sign / delay));
  const gain = ((-1) ** numeratorOrder * den[order]) / mirrored[numeratorOrder] / delay ** (order - numeratorOrder);
  return ZeroPoleGain.of(findRoots(mirrored, -1), findRoots(den, 1), gain);
}

/**
 * Every delay replaced by its Padé approximant of these degrees. A discrete delay is rational already, and stays exact.
 *
 * @throws SsmError if `numeratorOrder` exceeds `order`, or `order` is too high to be accurate.
 */
export function pade(system: LinearSystem, order: number, numeratorOrder = order): LinearSystem {
  if (numeratorOrder > order)
    throw new SsmError("argument", `num_order must be at most n = ${order}, but it is ${numeratorOrder}`, "num_order");
  if (order > MAX_ORDER) {
    throw new SsmError("argument", `the order is ${order}, but above ${MAX_ORDER} rounding spoils the result`, "n");
  }
  if (system.dt > 0) return absorbDelay(system);
  const surrogate = isTransferFunction(system) ? createRationalPade : createFactoredPade;
  return substituteDelayModels(system, (delay) => surrogate(delay, order, numeratorOrder));
}

/** A discrete system with its delays as poles at the origin. */
export function absorbDelay(system: LinearSystem): LinearSystem {
  if (system.dt === 0 && hasDelay(system)) {
    throw new SsmError(
      "argument",
      "a continuous delay is no finite number of poles; approximate it with pade, or sample the system with c2d first",
    );
  }
  getDelayTimes(system).forEach(checkDegreeLimit);
  return substituteDelayModels(system, (samples) =>
    TransferFunction.of([1], [1, ...range(0, samples).fill(0)], system.dt),
  );
}

/** Each delay gives way to a rational system, of a form no richer than the system's own. */
function substituteDelayModels(system: LinearSystem, surrogate: (delay: number) => LinearSystem): LinearSystem {
  if (!hasDelay(system)) return system;
  const entrywise = (channels: { bare: LinearSystem; delay: number }[][]): LinearSystem => {
    const grid = mapEntries(channels, ({ bare, delay }) => (delay > 0 ? multiply(bare, surrogate(delay)) : bare));
    return withNames(concatenate(grid), system.names);
  };
  return matchRepresentation(system, {
    ss: (model) => replaceDelays(model, (delay) => toStateSpace(surrogate(delay))),
    tf: ({ entries, dt }) =>
      entrywise(
        mapEntries(entries, (e) => ({ bare: new TransferFunction([[{ ...e, delay: 0 }]], dt), delay: e.delay })),
      ),
    zpk: ({ entries, dt }) =>
      entrywise(mapEntries(entries, (e) => ({ bare: ZeroPoleGain.of(e.zeros, e.poles, e.gain, dt), delay: e.delay }))),
    frd: (data) => data,
  });
}
