import { SsmError } from "../../base/errors";
import { checkAllocationLimit } from "../../base/limits";
import { throwIfCancelled } from "../../base/execution-context";
import {
  clipToBox,
  compareByCost,
  Objective,
  type Box,
  type Candidate,
  type CostFunction,
  type DecisionVector,
} from "./search";

/** The first and the last size of the simplex, as fractions of the widths, and the evaluation limit per variable. */
const DEFAULT_SIMPLEX_OPTIONS = { firstSize: 0.01, lastSize: 1e-9, evaluationsPerVariable: 400 };

/**
 * A local search from `start` by a simplex (Nelder and Mead, 1965), which stays within `bounds`.
 * @param widths The scale of each coordinate. One of width 0 is fixed.
 */
export function nelderMead(
  objective: Objective,
  start: Candidate,
  widths: DecisionVector,
  bounds: Box,
  { firstSize, lastSize, evaluationsPerVariable } = DEFAULT_SIMPLEX_OPTIONS,
): Candidate {
  checkAllocationLimit(widths.length, widths.length + 1);
  const maxEvaluations = objective.evaluations + evaluationsPerVariable * widths.length;
  const evaluateAlong = (from: DecisionVector, to: DecisionVector, fraction: number): Candidate =>
    objective.evaluate(
      clipToBox(
        from.map((x, k) => x + fraction * (to[k] - x)),
        bounds,
      ),
    );
  const simplex = [start, ...objective.evaluateAll(createInitialVertices(start.point, widths, bounds, firstSize))].sort(
    compareByCost,
  );
  const last = simplex.length - 1;

  while (objective.evaluations < maxEvaluations && !isSmall(simplex, widths, lastSize)) {
    throwIfCancelled();
    const [best, worst] = [simplex[0], simplex[last]];
    const center = computeCentroid(simplex.slice(0, last));
    const reflected = evaluateAlong(center, worst.point, -1);
    if (reflected.cost < best.cost) {
      const expanded = evaluateAlong(center, worst.point, -2);
      simplex[last] = expanded.cost < reflected.cost ? expanded : reflected;
    } else if (reflected.cost < simplex[last - 1].cost) {
      simplex[last] = reflected;
    } else {
      const contracted = evaluateAlong(center, worst.point, reflected.cost < worst.cost ? -0.5 : 0.5);
      if (contracted.cost < worst.cost && contracted.cost <= reflected.cost) simplex[last] = contracted;
      else for (let k = 1; k <= last; k++) simplex[k] = evaluateAlong(best.point, simplex[k].point, 0.5);
    }
    simplex.sort(compareByCost);
  }
  return simplex[0];
}

const MAX_RESTARTS = 20;

/**
 * An unconstrained local search. A simplex can collapse away from a minimum, so it restarts until the cost stops falling.
 *
 * @throws SsmError if the cost is not finite at any point that was tried.
 */
export function searchFromPoint(cost: CostFunction, start: DecisionVector): Candidate & { converged: boolean } {
  const objective = new Objective(cost);
  const bounds = { lower: start.map(() => -Infinity), upper: start.map(() => Infinity) };
  const options = { firstSize: 0.05, lastSize: 1e-10, evaluationsPerVariable: 1000 };
  let best = objective.evaluate(start);
  for (let restart = 0; restart < MAX_RESTARTS; restart++) {
    const widths = best.point.map((x, k) => Math.max(Math.abs(x), Math.abs(start[k]) || 1));
    const previous = best;
    best = nelderMead(objective, previous, widths, bounds, options);
    if (best.cost === Infinity) throw new SsmError("numeric", "f is not finite at x0, nor near it", "x0");
    if (!(best.cost > -Infinity && best.point.every((x) => Math.abs(x) < 1e300))) return { ...best, converged: false };
    const hasMoved = best.point.some((x, k) => Math.abs(x - previous.point[k]) > 1e-8 * widths[k]);
    if (!hasMoved || previous.cost - best.cost <= 1e-14 * Math.abs(best.cost)) return { ...best, converged: true };
  }
  return { ...best, converged: false };
}

/** A step along each free axis, away from a bound that it would cross. */
function createInitialVertices(x: DecisionVector, widths: DecisionVector, bounds: Box, size: number): DecisionVector[] {
  return widths.flatMap((width, k) => {
    const step = x[k] + size * width <= bounds.upper[k] ? size * width : -size * width;
    return width > 0 ? [clipToBox(x.with(k, x[k] + step), bounds)] : [];
  });
}

/** Summed as offsets, so that a coordinate on which all agree stays exact. */
function computeCentroid(vertices: readonly Candidate[]): DecisionVector {
  return vertices[0].point.map(
    (x, k) => x + vertices.reduce((sum, { point }) => sum + (point[k] - x), 0) / vertices.length,
  );
}

function isSmall(simplex: readonly Candidate[], widths: DecisionVector, size: number): boolean {
  const best = simplex[0].point;
  return simplex.every(({ point }) => point.every((x, k) => Math.abs(x - best[k]) <= size * widths[k]));
}
