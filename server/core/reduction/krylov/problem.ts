// The model, attainable orders and result details that the Krylov methods share.
import { SsmError } from "../../base/errors";
import { formatList } from "../../base/format";
import { memoize } from "../../base/memo";
import { withDelaysAsStates } from "../../systems/delay-channels";
import { hasDelay, isStateSpace } from "../../systems/linear-system";
import type { Realization } from "../../systems/realization";
import { getShiftedSolver } from "../../systems/shifted-solver";
import { StateSpace } from "../../systems/state-space";
import { toStateSpace } from "../../systems/to-state-space";
import type { ReductionProblem } from "../method";

/** A transfer function has no states of its own, and its companion form is too badly scaled to project. */
const getScaledModel = memoize(({ A, B, C, D, dt }: Realization) => new StateSpace({ A, B, C, D, dt }));

/** The model in the user's own states, sparse if it was, and with its E. */
export function getOriginalModel(problem: ReductionProblem): StateSpace {
  const { sparse, system, original } = problem;
  if (!isStateSpace(original)) return getScaledModel(problem.realization);
  const model = sparse ?? toStateSpace(system);
  return hasDelay(model) ? withDelaysAsStates(model) : model;
}

export function describeSingularMass(problem: ReductionProblem): string | undefined {
  return getShiftedSolver(getOriginalModel(problem)).mass() ? undefined : "needs an E that is not singular";
}

/**
 * The order at which to stop, when the steps add `growths` states in turn and then start again. It is infinite when
 * there is no order to stop at short of the whole space. A suggested order is rounded up, and a given one must fit.
 */
export function findAttainableOrder(
  problem: ReductionProblem,
  states: number,
  growths: readonly number[],
  rule: string,
): number {
  const { order, hasOrder, isOrderSuggested } = problem;
  if (!hasOrder || order >= states || growths.includes(0)) return Infinity;
  let [below, above] = [0, 0];
  for (let k = 0; above < order; k++) [below, above] = [above, above + growths[k % growths.length]];
  if (above === order || isOrderSuggested) return above;
  const nearest = below > 0 ? [below, above] : [above, above + growths[1 % growths.length]];
  throw new SsmError(
    "argument",
    `order must be ${rule}, such as ${formatList(nearest.map(String), "or")}, not ${order}`,
    "order",
  );
}

export const describeOrderMultiple = (inputs: number): string => `a multiple of the ${inputs} inputs`;

export const KRYLOV_DETAILS = {
  iterations: "The number of block steps.",
  V: "The basis of the reduced states: x ≈ V·xr.",
};

export const TWO_SIDED_DETAILS = {
  converged: "Whether it got as far as `order` or a tolerance asked.",
  W: "The left basis.",
};
