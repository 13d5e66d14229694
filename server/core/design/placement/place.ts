// Pole placement: separates the uncontrollable modes, runs the algorithms and verifies the result.
import { findDecoupledModes } from "../../analysis/modes";
import { SsmError, tryCompute } from "../../base/errors";
import { emitWarning } from "../../base/execution-context";
import { formatComplex } from "../../base/format";
import { Random } from "../../base/random";
import { invertEntries, isFiniteMatrix, minus, scaleColumns } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { maxAbs } from "../../dense/norms";
import { times, timesTranspose } from "../../dense/product";
import { computeEigenvalues } from "../../dense/schur";
import { describeMode, toPairRealization } from "../../matrix-equations/riccati";
import { checkSquareParameter, checkStateDimension } from "../../matrix-equations/weights";
import { getDcPoint } from "../../systems/factorize";
import { computeReachableSubspace } from "../../systems/reachable";
import { project } from "../../systems/realization";
import { equilibrate } from "../../systems/scaling";
import type { StateInputPair } from "../lqg";
import { placeByAckermann, placeByDeflation, placeBySylvester, placeRobustly } from "./methods";
import {
  checkRequestedPoles,
  computeInputScaling,
  computePoleSpread,
  findWorstPlacementError,
  normalizePair,
  toTargetPoles,
  type InputPair,
  type NormalPair,
  type PlacementError,
  type TargetPole,
} from "./problem";
import * as z from "../../base/complex";

export type PlacementMethod = "robust" | "sylvester" | "ackermann";

type PlacementAlgorithm = (pair: NormalPair, targets: readonly TargetPole[], random: Random) => Matrix | undefined;

/** What each method tries, in turn, until the poles are met. */
const PLACEMENT_ALGORITHMS: Record<PlacementMethod, (inputs: number) => PlacementAlgorithm[]> = {
  // One input leaves no eigenvector to choose.
  robust: (inputs) => (inputs > 1 ? [placeRobustly, placeByDeflation] : [placeByAckermann, placeByDeflation]),
  sylvester: () => [placeBySylvester, placeBySylvester, placeBySylvester],
  ackermann: () => [placeByAckermann],
};

/** A placement error this far below the tolerance ends the search. */
const EARLY_EXIT_SEVERITY = 1e-5;

/**
 * Computes the gain of u = −Kx that gives A − BK the eigenvalues `poles`, and returns the achieved ones too. Warns if
 * they differ by more than the tolerance.
 *
 * @throws SsmError if `poles` is not a self-conjugate set with one pole per state, or omits an uncontrollable mode.
 */
/**
 * Computes the gain of u = −Kx that gives A − BK the eigenvalues `poles`, and returns the achieved ones too. Warns if
 * they differ by more than the tolerance.
 *
 * @throws SsmError if `poles` is not a self-conjugate set with one pole per state, or omits an uncontrollable mode.
 */
export function placePoles(
  plant: StateInputPair,
  poles: readonly z.Complex[],
  method: PlacementMethod,
  seed = 1,
): { K: Matrix; poles: z.Complex[] } {
  const { A, B, dt } = plant;
  checkSquareParameter(A, "A");
  checkStateDimension(B, "B", "rows", A.rows);
  if (method === "ackermann" && B.cols !== 1) {
    throw new SsmError("shape", `Ackermann's formula is for one input, and this plant has ${B.cols}; use place`, "B");
  }
  checkRequestedPoles(poles, A.rows);
  toTargetPoles(poles);

  const { part, movable, restore } = extractControllablePart(plant, poles);
  const gain = movable.length > 0 ? findBestGain(part, movable, method, dt, new Random(seed)) : new Matrix(B.cols, 0);
  const K = restore(gain);
  const placed = computeEigenvalues(minus(A, times(B, K))).sort(z.compareDescending);
  const placementError = poles.length > 0 ? findWorstPlacementError(poles, placed, getDcPoint(dt)) : undefined;
  if (placementError && placementError.severity > 1) {
    emitWarning(
      "ill-conditioned",
      `the pole asked for at ${formatComplex(placementError.requested, 6)} came out at ${formatComplex(placementError.placed, 6)}: ` +
        "these poles are too sensitive to rounding; move fewer of them far, spread them out, or use lqr",
    );
  }
  return { K, poles: placed };
}

/** Sets aside the modes that no input reaches. They must be among the poles. */
function extractControllablePart(
  { A, B, dt, names }: StateInputPair,
  poles: readonly z.Complex[],
): { part: InputPair; movable: z.Complex[]; restore: (K: Matrix) => Matrix } {
  const pair = toPairRealization(A, B, dt > 0);
  const fixed = findDecoupledModes(pair, "inputs");
  const movable = [...poles];
  if (fixed.length === 0) return { part: pair, movable, restore: (K) => K };

  const { system, scaling } = equilibrate(pair);
  for (const mode of fixed) {
    const gaps = movable.map((pole) => z.distance(pole, mode.pole));
    const nearest = gaps.indexOf(Math.min(...gaps));
    if (gaps[nearest] > 5e-4 * z.abs(mode.pole) + 1e-8 * maxAbs(system.A.data)) {
      const problem = `(A, B) is not controllable: ${describeMode(mode, names?.states)} cannot be reached`;
      const hint = mode.stability === "stable" ? "; list it among the poles to leave it where it is" : "";
      throw new SsmError("numeric", problem + hint);
    }
    movable.splice(nearest, 1);
  }
  const basis = computeReachableSubspace(system, "inputs");
  const restore = (K: Matrix): Matrix => scaleColumns(timesTranspose(K, basis), invertEntries(scaling));
  return { part: project(system, basis, basis), movable, restore };
}

function findBestGain(
  pair: InputPair,
  poles: readonly z.Complex[],
  method: PlacementMethod,
  dt: number,
  random: Random,
): Matrix {
  const [targets, spread] = [toTargetPoles(poles), computePoleSpread(pair.A, poles)];
  let best: { K: Matrix; placementError: PlacementError } | undefined;
  // Stiff plants can lose their slow poles in the first units, which are set by the fastest rate.
  for (const scaling of [
    computeInputScaling(pair, spread),
    equilibrate(toPairRealization(pair.A, pair.B, dt > 0)).scaling,
  ]) {
    const normal = normalizePair(pair, Float64Array.from(scaling), spread);
    for (const algorithm of PLACEMENT_ALGORITHMS[method](normal.B.cols)) {
      const gain = tryCompute(() => algorithm(normal, targets, random));
      if (!gain || gain instanceof SsmError) continue;
      const K = normal.restore(gain);
      const closed = minus(pair.A, times(pair.B, K));
      if (!isFiniteMatrix(closed)) continue;
      const placementError = findWorstPlacementError(poles, computeEigenvalues(closed), getDcPoint(dt));
      if (!best || placementError.severity < best.placementError.severity) best = { K, placementError };
      // With several inputs the attempts give different gains, so the first is kept unless it is poor.
      if (best.placementError.severity < (normal.B.cols > 1 ? 0.01 : EARLY_EXIT_SEVERITY)) return best.K;
    }
  }
  if (best) return best.K;
  const hint = method === "robust" ? "use lqr" : "use place with its default method";
  throw new SsmError("numeric", `no gain was found: the plant is too close to uncontrollable for these poles; ${hint}`);
}
