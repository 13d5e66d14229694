// The two forms of a linear system of fractional order. Both are continuous.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import type { Matrix } from "../../dense/matrix";
import type { Realization } from "../../systems/realization";
import { checkDelay, type SignalNames, type Signals } from "../../systems/signals";
import { StateSpace } from "../../systems/state-space";
import { ONE, ORDER_TOLERANCE, scale, type PowerSum } from "./power-sum";

/** A system has about as many poles as its highest order. */
const MAX_ORDER = 1000;

/** num/den, delayed, for one channel. The common power of s is cancelled, and nothing else. */
export class FractionalTransfer implements Signals {
  readonly kind = "fractional";
  readonly inputs = 1;
  readonly outputs = 1;
  readonly dt = 0;
  readonly names: SignalNames = {};
  readonly num: PowerSum;
  readonly den: PowerSum;
  readonly delay: number;

  constructor(num: PowerSum, den: PowerSum, delay = 0) {
    if (den.length === 0) throw new SsmError("argument", "the denominator is zero");
    const common = Math.min(num.at(-1)?.order ?? 0, den[den.length - 1].order);
    [this.num, this.den] = num.length === 0 ? [num, ONE] : [scale(num, 1, -common), scale(den, 1, -common)];
    this.delay = checkDelay(delay, 0);
    for (const { coefficient, order } of [...this.num, ...this.den]) {
      if (!Number.isFinite(coefficient))
        throw new SsmError("numeric", `the coefficient of s^${formatNumber(order)} overflows`);
      if (!(order <= MAX_ORDER)) {
        throw new SsmError("limit", `a fractional order may be up to ${MAX_ORDER}, not ${formatNumber(order)}`);
      }
    }
  }
}

/** Dᵅx = Ax + Bu, y = Cx + Du, with Caputo's derivative. */
export class FractionalStateSpace implements Signals, Realization {
  readonly kind = "fractional_ss";
  readonly dt = 0;
  readonly delay = 0;
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly D: Matrix;
  readonly inputs: number;
  readonly outputs: number;
  readonly names: SignalNames = {};
  /** The ordinary system with the same matrices. Its variable is w = sᵅ. */
  readonly base: StateSpace;

  constructor(
    { A, B, C, D }: Omit<Realization, "dt">,
    readonly alpha: number,
  ) {
    this.base = new StateSpace({ A, B, C, D });
    [this.A, this.B, this.C, this.D] = [A, B, C, D];
    [this.inputs, this.outputs] = [this.base.inputs, this.base.outputs];
  }
}

export type FractionalSystem = FractionalTransfer | FractionalStateSpace;

export const isFractionalTransfer = (value: unknown): value is FractionalTransfer =>
  value instanceof FractionalTransfer;

export const isFractionalStateSpace = (value: unknown): value is FractionalStateSpace =>
  value instanceof FractionalStateSpace;

export const isFractional = (value: unknown): value is FractionalSystem =>
  value instanceof FractionalTransfer || value instanceof FractionalStateSpace;

export const isProperFractional = (G: FractionalSystem): boolean =>
  G.kind === "fractional_ss" || (G.num[0]?.order ?? 0) <= G.den[0].order + ORDER_TOLERANCE;
