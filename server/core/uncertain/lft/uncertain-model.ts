// Numbers, matrices and linear systems that depend rationally on uncertain variables, with their arithmetic.
// Each result has at least the modes that the same operation on ordinary systems gives, hidden ones included.
import { lazy } from "../../base/memo";
import { blockDiagonal, hstack, vstack } from "../../dense/blocks";
import { scale } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { hasDelay, isEntrywise, isFrequencyData, isStateSpace, type LinearSystem } from "../../systems/linear-system";
import { getRealization } from "../../systems/realize";
import { isSiso } from "../../systems/signals";
import type { Wiring } from "../../systems/wiring";
import {
  addFractions,
  closeFractionLoop,
  invertFraction,
  multiplyByImproperFraction,
  multiplyFractions,
  realizeFraction,
  toFraction,
  type Fraction,
} from "./fraction";
import {
  addLfts,
  checkLftSize,
  createConstantLft,
  createNoLftError,
  INTEGRATOR,
  interconnectLfts,
  invertLft,
  joinLfts,
  Lft,
  multiplyLfts,
  repeatLft,
  stackLfts,
} from "./lft";

export class UncertainModel {
  /**
   * @param lft Undefined for an improper system.
   * @param getFraction The form of a SISO transfer function, which is needed only where an operand is improper.
   */
  private constructor(
    readonly lft: Lft | undefined,
    readonly getFraction: () => Fraction | undefined,
  ) {}

  /** @throws SsmError if there is neither form. */
  static create(lft: Lft | undefined, getFraction: () => Fraction | undefined = () => undefined): UncertainModel {
    if (lft?.isScalar && !lft.labels.includes(INTEGRATOR))
      return new UncertainModel(lft, () => ({ numerators: [lft], denominators: [] }));
    if (lft) return new UncertainModel(lft, lazy(getFraction));
    const fraction = getFraction();
    if (!fraction) throw createImproperError();
    return new UncertainModel(realizeFraction(fraction), () => fraction);
  }

  get rows(): number {
    return this.lft?.rows ?? 1;
  }

  get cols(): number {
    return this.lft?.cols ?? 1;
  }

  get isScalar(): boolean {
    return this.lft?.isScalar ?? true;
  }

  /** @throws SsmError if the model is improper. */
  getLft(): Lft {
    if (this.lft) return this.lft;
    throw createImproperError();
  }
}

const createImproperError = (): Error =>
  createNoLftError("a system is improper, or a leading coefficient is 0 within the ranges");

export const createConstantModel = (value: number): UncertainModel => UncertainModel.create(createConstantLft(value));

/** @throws SsmError if `system` is data, has a continuous delay, is too large, or is improper and not a SISO tf. */
export function toUncertainModel(system: LinearSystem): UncertainModel {
  if (isFrequencyData(system)) throw createNoLftError("frequency data have no states");
  if (system.dt === 0 && hasDelay(system)) throw createNoLftError("the model has a delay, which pade approximates");
  if (isStateSpace(system)) checkLftSize(system.states, 0);
  const isFraction = isEntrywise(system) && isSiso(system) && !hasDelay(system);
  return isFraction
    ? UncertainModel.create(undefined, () => toFraction(system))
    : UncertainModel.create(Lft.fromRealization(getRealization(system)));
}

const combineFractions =
  (a: UncertainModel, b: UncertainModel, combine: (a: Fraction, b: Fraction) => Fraction) =>
  (): Fraction | undefined => {
    const [first, second] = [a.getFraction(), b.getFraction()];
    return first && second && combine(first, second);
  };

const createSizeError = (): Error => createNoLftError("the operands differ in size");

/** a + b. A scalar is added to each entry. */
export function addModels(a: UncertainModel, b: UncertainModel): UncertainModel {
  const { rows, cols } = a.isScalar ? b : a;
  const broadcast = ({ lft }: UncertainModel): Lft | undefined => {
    if (!lft || (lft.rows === rows && lft.cols === cols)) return lft;
    if (!lft.isScalar) throw createSizeError();
    return interconnectLfts([lft], { input: Matrix.filled(1, cols, 1), output: Matrix.filled(rows, 1, 1) });
  };
  const [first, second] = [a, b].map(broadcast);
  return UncertainModel.create(first && second && addLfts([first, second]), combineFractions(a, b, addFractions));
}

/** a·b. A scalar multiplies each entry, on the side where that takes fewer copies. */
export function multiplyModels(a: UncertainModel, b: UncertainModel): UncertainModel {
  if (a.cols !== b.rows || !a.isScalar || !b.isScalar) {
    if (a.cols === b.rows) return UncertainModel.create(multiplyLfts(a.getLft(), b.getLft()));
    if (!a.isScalar && !b.isScalar) throw createSizeError();
    const [scalar, wide] = (a.isScalar ? [a, b] : [b, a]).map((model) => model.getLft());
    return UncertainModel.create(
      wide.rows <= wide.cols
        ? multiplyLfts(repeatLft(scalar, wide.rows), wide)
        : multiplyLfts(wide, repeatLft(scalar, wide.cols)),
    );
  }
  const getFraction = combineFractions(a, b, multiplyFractions);
  if (a.lft && b.lft) return UncertainModel.create(multiplyLfts(a.lft, b.lft), getFraction);
  const [improper, other] = a.lft ? [b, a] : [a, b];
  const fraction = other.getFraction() ? undefined : improper.getFraction();
  return UncertainModel.create(fraction && multiplyByImproperFraction(fraction, other.getLft()), getFraction);
}

export const negateModel = (model: UncertainModel): UncertainModel => multiplyModels(createConstantModel(-1), model);

export function invertModel(model: UncertainModel): UncertainModel {
  if (model.rows !== model.cols) throw createNoLftError("a divisor is not square");
  return UncertainModel.create(model.lft && invertLft(model.lft), () => {
    const fraction = model.getFraction();
    return fraction && invertFraction(fraction);
  });
}

/** An LFT has about one copy of the base for each unit of the exponent. */
const MAX_EXPONENT = 32;

export function raiseModel(base: UncertainModel, exponent: number): UncertainModel {
  if (!Number.isInteger(exponent) || Math.abs(exponent) > MAX_EXPONENT)
    throw createNoLftError(`an exponent is not an integer from -${MAX_EXPONENT} to ${MAX_EXPONENT}`);
  if (exponent < 0) return invertModel(raiseModel(base, -exponent));
  if (exponent === 0) return UncertainModel.create(new Lft(Matrix.identity(base.rows)));
  return new Array<UncertainModel>(exponent).fill(base).reduce(multiplyModels);
}

/** [a, b; c, d]. Empty blocks are skipped. */
export function concatenateModels(grid: readonly (readonly UncertainModel[])[]): UncertainModel {
  const rows = grid
    .map((row) => row.map((model) => model.getLft()).filter(({ rows, cols }) => rows * cols > 0))
    .filter((row) => row.length > 0);
  return UncertainModel.create(stackLfts(rows.map(joinLfts)));
}

export const interconnectModels = (blocks: readonly UncertainModel[], wiring: Wiring): UncertainModel =>
  UncertainModel.create(
    interconnectLfts(
      blocks.map((block) => block.getLft()),
      wiring,
    ),
  );

/** As `feedback` of ordinary systems. */
export function closeModelLoop(G: UncertainModel, H: UncertainModel, sign: number): UncertainModel {
  const getFraction = (): Fraction | undefined =>
    combineFractions(G, multiplyModels(createConstantModel(-sign), H), closeFractionLoop)();
  if (!G.lft || !H.lft) return UncertainModel.create(undefined, getFraction);
  const fitOperand = (operand: Lft, other: Lft): Lft => (operand.isScalar ? repeatLft(operand, other.rows) : operand);
  const [forward, back] = [fitOperand(G.lft, H.lft), fitOperand(H.lft, G.lft)];
  const { rows: p, cols: m } = forward;
  const loop = vstack(hstack(new Matrix(m, p), scale(Matrix.identity(m), sign)), Matrix.identity(p, p + m));
  const wiring = { loop, input: Matrix.identity(m + p, m), output: Matrix.identity(p, p + m) };
  return UncertainModel.create(interconnectLfts([forward, back], wiring), getFraction);
}

/** The block-diagonal model of `blocks`. */
export const appendModels = (blocks: readonly UncertainModel[]): UncertainModel =>
  interconnectModels(blocks, {
    input: blockDiagonal(...blocks.map(({ cols }) => Matrix.identity(cols))),
    output: blockDiagonal(...blocks.map(({ rows }) => Matrix.identity(rows))),
  });
