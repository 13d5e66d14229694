// Stability of a continuous loop with delays in it, by the argument principle.
//
// Its poles are the stable poles of the core that the loop does not move, and the zeros of
//     f(s) = det(I − H(s)·Δ(s)) · Π (s − p)/(s − p̃),
// where H leads from the delays' outputs to their inputs, p are the core's other poles, and p̃ stable surrogates.
// f has no pole in the right half-plane, so its turning along the axis counts its zeros there. Removable poles
// are divided out of f.
import * as z from "../base/complex";
import { computePoles } from "../analysis/poles";
import { SsmError } from "../base/errors";
import { formatNumber } from "../base/format";
import { memoize } from "../base/memo";
import { Random } from "../base/random";
import { computeModuli, scaleByComplex } from "../dense/entrywise";
import { ComplexMatrix } from "../dense/matrix";
import { oneNorm } from "../dense/norms";
import { multiplyComplex } from "../dense/product";
import type { LinearSystem } from "../systems/linear-system";
import { getDelayDecomposition } from "../systems/realize";
import { toStateSpace } from "../systems/to-state-space";
import { getFrequencyFeatures } from "./break-frequencies";
import { computeReturnDifference, getComplexBlock, withDelayedColumns } from "./core-response";
import { isolateRoot } from "./laurent-series";
import { countRemovablePoles, getRemovablePoles } from "./removable-poles";
import { computeFrequencyResponse, evaluateTransferMatrix } from "./response";
import { createInitialGrid, SEARCH_RESOLUTION } from "./sweep";
import { computeWindingAngle } from "./winding";

/**
 * How many poles lie in the right half-plane (Inf if too many to count). "integrating": none does, but some lie at the
 * origin. "marginal": one lies elsewhere on the axis, or too near it to tell.
 */
export type DelayedStability = number | "integrating" | "marginal";

/** The loop may keep a gain near 1 over at most this many radians of its delays. */
const MAX_RIPPLE = 1e5;
const ARC_STEP_COUNT = 8;

/**
 * Counts the right-half-plane poles of a continuous `system` with a delayed loop.
 * @throws SsmError if the loop gain stays near or above 1 over more than MAX_RIPPLE radians of its delays.
 */
export const countUnstablePoles = memoize((system: LinearSystem): DelayedStability => {
  const { core, times } = getDelayDecomposition(system);
  const features = getFrequencyFeatures(system);
  const [low, high] = features.band ?? [1, 1];
  const getLoop = (H: ComplexMatrix): ComplexMatrix =>
    getComplexBlock(H, system.outputs, H.rows, system.inputs, H.cols);
  const evaluateLoop = (w: readonly number[]): ComplexMatrix[] => computeFrequencyResponse(core, w).map(getLoop);
  const model = toStateSpace(system);
  const removable = getRemovablePoles(model);
  const factors = [
    ...computePoles(core).flatMap((pole) => (pole.re >= 0 ? { pole, exponent: 1 } : [])),
    ...removable.flatMap(({ pole, count }) => (z.abs(pole) > 0 ? { pole, exponent: -count } : [])),
  ].map((factor) => ({ ...factor, surrogate: z.complex(-Math.max(z.abs(factor.pole), low)) }));
  const delayedLoop = (s: z.Complex): ComplexMatrix =>
    withDelayedColumns(getLoop(evaluateTransferMatrix(core, [s])[0]), times, s, 0);
  const f = (s: z.Complex): z.Complex =>
    factors.reduce(
      (product, { pole, exponent, surrogate }) => {
        const ratio = z.divide(z.subtract(s, pole), z.subtract(s, surrogate));
        return z.multiply(product, exponent === 1 ? ratio : z.exp(z.scale(z.log(ratio), exponent)));
      },
      computeReturnDifference(delayedLoop(s)),
    );

  const smallGain = findSmallGainFrequency(
    evaluateLoop,
    times,
    createInitialGrid({ ...features, ripple: 0 }, [1e-3 * low, 1e7 * high], SEARCH_RESOLUTION),
  );
  if (typeof smallGain !== "object") return smallGain;
  // The path passes the origin on its right, along a circle that encloses no other zero of f.
  const origin = isolateRoot(model, z.complex(0));
  const start = origin.radius / 2;
  const end = Math.max(smallGain.w, low, origin.radius, ...factors.map(({ pole }) => 1.1 * pole.im));
  const angles = Array.from({ length: ARC_STEP_COUNT + 1 }, (_, k) => (k * Math.PI) / 2 / ARC_STEP_COUNT);
  const aroundOrigin = computeWindingAngle((angle) => f(z.polar(start, angle)), angles);
  // At a factor's own pole on the axis, f is 0/0 or 0·Inf.
  const isRegular = (w: number): boolean => factors.every(({ pole }) => z.distance(pole, z.complex(0, w)) > 1e-5 * w);
  const computeAxisWinding = (to: number): number =>
    computeWindingAngle(
      (w) => f(z.complex(0, w)),
      createInitialGrid(features, [start, to], { step: 0.2, closest: 1e-4 }).filter(isRegular),
    );
  if (end * features.ripple > MAX_RIPPLE) {
    // The core's poles and zeros can undo only a few of the clockwise turns, so with many the rest does not matter.
    if (computeAxisWinding(2000 / features.ripple) < -Math.PI * (4 * core.states + 20)) return Infinity;
    const problem = `the loop's gain is near or above 1 up to ${formatNumber(end)} rad/s, too many turns of its delay to count`;
    throw new SsmError("limit", `${problem}; add roll-off, or use pade`);
  }
  const along = computeAxisWinding(end);
  // From there on, and round the large half-circle, det(I − t·HΔ) has no zero for t ≤ 1, so it just unwinds to 1.
  const last = delayedLoop(z.complex(0, end));
  const unwinding = computeWindingAngle(
    (t) => computeReturnDifference(scaleByComplex(last, z.complex(t))),
    [1, 0.75, 0.5, 0.25, 0],
  );
  const rest = factors.reduce(
    (sum, { pole, exponent, surrogate }) =>
      sum + exponent * (Math.atan2(end, -surrogate.re) - Math.atan2(end - pole.im, -pole.re)),
    0,
  );
  const count = Math.round(-(aroundOrigin + along + unwinding + rest) / Math.PI);
  if (!(count >= 0)) return "marginal";
  if (count > 0) return count;
  return origin.multiplicity > countRemovablePoles(removable, z.complex(0)) ? "integrating" : 0;
});

/**
 * The frequency above which the loop's gain stays below 1, whatever the phases of the delays. If there is none, an
 * endless chain of poles lies in the right half-plane or nears the axis (Hale and Verduyn Lunel, 2002).
 */
function findSmallGainFrequency(
  evaluateLoop: (w: readonly number[]) => ComplexMatrix[],
  times: readonly number[],
  w: readonly number[],
): { w: number } | DelayedStability {
  const loops = evaluateLoop(w);
  const last = loops[loops.length - 1];
  const bound = (H: ComplexMatrix): number => estimateSpectralRadius(new ComplexMatrix(computeModuli(H)));
  const gain = bound(last) < 0.99 ? bound : (H: ComplexMatrix): number => computeWorstSpectralRadius(H, times);
  const limit = gain(last);
  if (limit >= 1 - 1e-9) return limit > 1 + 1e-6 ? Infinity : "marginal";
  const lastHighGainIndex = loops.findLastIndex((H) => !(gain(H) <= (1 + limit) / 2));
  return { w: w[Math.min(lastHighGainIndex + 1, w.length - 1)] };
}

/** The largest spectral radius of H·Δ over a sample of the delays' phases. Equal delays have equal phases. */
function computeWorstSpectralRadius(H: ComplexMatrix, times: readonly number[]): number {
  const distinct = [...new Set(times)];
  const random = new Random(1);
  let worst = 0;
  for (let trial = 0; trial < Math.min(256, 16 ** (distinct.length - 1)); trial++) {
    // Real signs come first, as they are the worst case for a real matrix more often than not.
    const signs = trial < 2 ** (distinct.length - 1);
    const phases = distinct.map((_, k) => Math.PI * (signs ? (trial >> k) & 1 : 2 * random.uniform()));
    const rotated = ComplexMatrix.build(H.rows, H.cols, (i, j) =>
      z.multiply(H.get(i, j), z.polar(1, phases[distinct.indexOf(times[j])])),
    );
    worst = Math.max(worst, estimateSpectralRadius(rotated));
  }
  return worst;
}

/** ‖Mᵏ‖^(1/k) for a large k, which tends to the spectral radius from above. */
function estimateSpectralRadius(M: ComplexMatrix): number {
  if (M.rows === 1) return z.abs(M.get(0, 0));
  let [power, logRadius] = [M, 0];
  for (let squarings = 0; squarings < 12; squarings++) {
    const size = oneNorm(computeModuli(power));
    if (size === 0) return 0;
    logRadius += Math.log(size) / 2 ** squarings;
    const unit = scaleByComplex(power, z.complex(1 / size));
    power = multiplyComplex(unit, unit);
  }
  return Math.exp(logRadius);
}
