// The roots of a block that can be dragged, and the coefficient values that follow a drag of one.
import type { LoopRoot, ShapingGesture } from "../../../protocol/shaping";
import { toContinuousPole } from "../../core/analysis/boundary";
import * as z from "../../core/base/complex";
import { getDcPoint } from "../../core/systems/factorize";
import type { BlockModel, BlockValue } from "./block-model";
import { RANKS } from "./coefficients";
import { BlockFitter, matchAll, matchOneRoot, matchRoots, type Fit, type TargetPath } from "./fitting";

type Side = "zeros" | "poles";
export type RootGesture = Extract<ShapingGesture, { rootIndex: number }>;

/** Rounding splits a repeated root by up to this fraction of its distance from the DC point. */
const CLUSTER_TOLERANCE = 1e-4;
/** A pair of poles and a pair of zeros form a notch if their frequencies differ by less than this fraction. */
const NOTCH_TOLERANCE = 0.02;
const MAX_DAMPING = 0.999;
/** A root stays below this fraction of the Nyquist frequency. */
const MAX_NYQUIST_FRACTION = 0.999;

const getSide = ({ kind }: LoopRoot): Side => (kind === "zero" ? "zeros" : "poles");

function areCoincident(a: z.Complex, b: z.Complex, dt: number): boolean {
  return z.distance(a, b) <= CLUSTER_TOLERANCE * z.distance(a, getDcPoint(dt));
}

/** The zeros and then the poles, each from the left. A repeated root is listed once, and an integrator not at all. */
export function listRoots(value: BlockValue): LoopRoot[] {
  const { dt } = value;
  return (["zero", "pole"] as const).flatMap((kind) =>
    value[kind === "zero" ? "zeros" : "poles"]
      .map((root) => (areCoincident(root, z.conj(root), dt) ? z.complex(root.re) : root))
      .filter((root, index, all) => root.im >= 0 && all.findIndex((other) => areCoincident(root, other, dt)) === index)
      .filter((root) => z.distance(root, getDcPoint(dt)) > (dt > 0 ? 1e-12 : 0))
      .sort((a, b) => a.re - b.re || a.im - b.im)
      .map(({ re, im }): LoopRoot => {
        const equivalent = toContinuousPole({ re, im }, dt);
        const frequency = z.abs(equivalent);
        if (dt > 0 && !(frequency < Math.PI / dt)) return { kind, re, im };
        return { kind, re, im, frequency, damping: im > 0 ? -equivalent.re / frequency : undefined };
      }),
  );
}

function scaleRoot(root: LoopRoot, dt: number, frequencyFactor: number, dampingFactor: number): z.Complex {
  const equivalent = toContinuousPole(root, dt);
  const frequency = Math.min(
    frequencyFactor * z.abs(equivalent),
    dt > 0 ? (MAX_NYQUIST_FRACTION * Math.PI) / dt : Infinity,
  );
  const present = -equivalent.re / z.abs(equivalent);
  const maxDamping = Math.max(MAX_DAMPING, Math.abs(present));
  const damping =
    root.im > 0 ? Math.max(-maxDamping, Math.min(maxDamping, dampingFactor * present)) : Math.sign(present);
  const scaled = z.complex(-damping * frequency, frequency * Math.sqrt(1 - damping ** 2));
  return dt > 0 ? z.exp(z.scale(scaled, dt)) : scaled;
}

/** Where each root that takes part in `gesture` lies at a fraction of it. The dragged one is first. */
function getRootPaths(
  roots: readonly LoopRoot[],
  dt: number,
  gesture: RootGesture,
): [LoopRoot, (fraction: number) => z.Complex][] {
  const root = roots[gesture.rootIndex];
  if (gesture.type === "move-root") {
    const offset = z.subtract(z.complex(gesture.re, root.im > 0 ? Math.abs(gesture.im) : 0), root);
    return [[root, (fraction) => z.add(root, z.scale(offset, fraction))]];
  }
  const { frequencyFactor, dampingFactor } = gesture;
  const isNotchPartner = ({ kind, im, frequency = NaN }: LoopRoot): boolean =>
    kind !== root.kind && im > 0 && root.im > 0 && Math.abs(frequency / (root.frequency ?? NaN) - 1) < NOTCH_TOLERANCE;
  return [root, ...roots.filter(isNotchPartner).slice(0, 1)].map((moved) => [
    moved,
    (fraction) => scaleRoot(moved, dt, frequencyFactor ** fraction, moved === root ? dampingFactor ** fraction : 1),
  ]);
}

/** The indices in `roots` of `root` and its conjugate: of one copy, or of all if it is repeated. */
function findCopies(roots: readonly z.Complex[], root: z.Complex, dt: number, selectsAll: boolean): number[] {
  return [root, ...(root.im > 0 ? [z.conj(root)] : [])].flatMap((point) => {
    const indices = [...roots.keys()].filter((index) => areCoincident(point, roots[index], dt));
    // A repeated real root that rounding made complex cannot be separated.
    return selectsAll || (root.im === 0 && indices.some((index) => roots[index].im !== 0))
      ? indices
      : indices.slice(0, 1);
  });
}

/** Undefined if no coefficient can follow the gesture. The other roots stay where the block's form lets them. */
export function fitRootGesture(model: BlockModel, gesture: RootGesture): Fit | undefined {
  const { nominal, sharedNames } = model;
  const { dt } = nominal;
  const paths = getRootPaths(listRoots(nominal), dt, gesture);
  const [[root, getPosition]] = paths;
  if (z.distance(root, getPosition(1)) <= 1e-9 * z.abs(root))
    return { values: model.coefficients.map(({ value }) => value) };
  const side = getSide(root);
  const createPath =
    (movesAllCopies: boolean): TargetPath =>
    (fraction) => {
      const target = { ...nominal, zeros: [...nominal.zeros], poles: [...nominal.poles] };
      for (const [moved, getMovedPosition] of paths) {
        const [roots, to] = [target[getSide(moved)], getMovedPosition(fraction)];
        const offset = z.subtract(to, moved);
        // The copies keep their rounding errors for a small step, which is compared with the nominal block.
        const move = (copy: z.Complex): z.Complex =>
          fraction === 1
            ? moved.im > 0 && copy.im < 0
              ? z.conj(to)
              : to
            : z.add(copy, copy.im < 0 ? z.conj(offset) : offset);
        for (const index of findCopies(roots, moved, dt, movesAllCopies)) roots[index] = move(roots[index]);
      }
      return target;
    };
  const [single, all] = [false, true].map((selectsAll) => findCopies(nominal[side], root, dt, selectsAll));
  const targets = [false, ...(all.length > single.length ? [true] : [])].map(createPath);
  const matchBothSides = matchAll(matchRoots("zeros"), matchRoots("poles"));
  const attempts = [
    ...[matchBothSides, matchRoots(side)].flatMap((condition) =>
      targets.map((path) => [path, condition, RANKS.unit] as const),
    ),
    [targets[targets.length - 1], matchOneRoot(side, single[0]), RANKS.unit] as const,
    // Where a shared name is the natural coefficient, another one must not stand in for it.
    ...(sharedNames.size > 0 ? [] : targets.map((path) => [path, matchBothSides, RANKS.structural] as const)),
  ];
  const fitter = new BlockFitter(model);
  for (const [path, condition, maxRank] of attempts) {
    const fit = fitter.fit(path, condition, maxRank);
    if (fit) return fit;
  }
  return undefined;
}
