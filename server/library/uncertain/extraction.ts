// Evaluates a condition on linear fractional forms in place of its params, and collects the claims that it rests on.
import { computeLargestGain } from "../../core/analysis/peak-gain";
import { toContinuousPole } from "../../core/analysis/boundary";
import { abs, complex, polar } from "../../core/base/complex";
import { SsmError } from "../../core/base/errors";
import { subtractComplex } from "../../core/dense/entrywise";
import { computeEigenvalues } from "../../core/dense/schur";
import { evaluateRealization } from "../../core/frequency/evaluators";
import { computeFrequencyResponse } from "../../core/frequency/response";
import { toRangeValue } from "../../core/optimization/range-search";
import type { RobustnessClaim } from "../../core/synthesis/robustness/claim";
import type { LinearSystem } from "../../core/systems/linear-system";
import { scaleStates } from "../../core/systems/scaling";
import { realizeOnBox, selectOrigin, type UncertainVariable } from "../../core/uncertain/lft/box";
import { createNoLftError, Lft } from "../../core/uncertain/lft/lft";
import { UncertainModel } from "../../core/uncertain/lft/uncertain-model";
import { isAllTrue, toCondition } from "../../runtime/logic";
import { Uncertain, type UncertainScope } from "../../runtime/overloading/uncertain";
import type { ValueTypes } from "../../runtime/value-type";
import { getMainValue } from "../../runtime/values";
import type { Varying } from "../../runtime/varying/varying";

export interface LabeledClaim extends RobustnessClaim {
  /** The source text of the call that it stems from. */
  readonly label: string;
}

export interface Extraction {
  readonly claims: readonly LabeledClaim[];
  /** Why `claims` do not imply the condition. It is undefined if they do. */
  readonly limitation?: string;
}

/** Near both ends of the ranges, where an LFT loses the most digits. */
const CHECK_FRACTIONS = [0.02, 0.97];
/** The relative error that is accepted between an LFT and the ordinary system. */
const CHECK_TOLERANCE = 1e-6;

/** @throws SsmError unless the LFT of `system` has the response of its primal value, which was computed without it. */
function checkAgainstPrimal({ model, primal, scope }: Uncertain): void {
  const expected = primal as LinearSystem;
  const { dt } = expected;
  const realization = realizeOnBox(model.getLft(), scope.variables, { center: scope.point, radii: [] }, dt);
  if (!realization) throw createNoLftError("a divisor or a leading coefficient is 0 within the ranges");
  const actual = scaleStates(realization);
  const rates = computeEigenvalues(actual.A).map((pole) => abs(toContinuousPole(pole, dt)));
  const w = [1, ...rates]
    .flatMap((rate) => [0.83 * rate, 1.001 * rate])
    .filter((rate) => rate > 0 && rate * dt < Math.PI);
  const responses = computeFrequencyResponse(expected, w);
  const errors = evaluateRealization(
    actual,
    w.map((rate) => (dt > 0 ? polar(1, rate * dt) : complex(0, rate))),
  ).map((response, index) => computeLargestGain(subtractComplex(response, responses[index])));
  if (Math.max(0, ...errors) <= CHECK_TOLERANCE * Math.max(0, ...responses.map(computeLargestGain))) return;
  throw createNoLftError("its linear fractional form loses too many digits on these ranges");
}

function extractAtFraction(condition: Varying, valueTypes: ValueTypes, fraction: number): Extraction {
  const params = condition.params.filter(({ isDynamics }) => !isDynamics);
  const variables: UncertainVariable[] = [
    ...params.map(({ low, high }) => ({ isDynamic: false, low, high, origin: selectOrigin(low, high) })),
    ...condition.dynamics.map(() => ({ isDynamic: true, low: -1, high: 1, origin: 0 })),
  ];
  // Unequal fractions keep two params with equal ranges from cancelling.
  const point = variables.map((range, k) => toRangeValue({ ...range, value: 0 }, fraction + 0.02 / (k + 1)));
  const claims = new Map<UncertainModel, LabeledClaim>();
  const scope: UncertainScope = {
    variables,
    point,
    valueTypes,
    assume(uncertain, gainLimit, label) {
      const { model, primal } = uncertain;
      const known = claims.get(model);
      if (known && known.gainLimit <= gainLimit) return;
      if (!known) checkAgainstPrimal(uncertain);
      const system = gainLimit < Infinity ? model.getLft() : model.getLft().select([], []);
      claims.set(model, { system, dt: (primal as LinearSystem).dt, gainLimit, variables, label });
    },
  };
  const values = variables.map(({ low, high, origin }, label) =>
    low < high ? new Uncertain(UncertainModel.create(Lft.createVariable(label, origin)), point[label], scope) : low,
  );
  try {
    if (isAllTrue(toCondition(getMainValue(condition.substitute(values)), valueTypes)))
      return { claims: [...claims.values()] };
    return { claims: [], limitation: "the condition does not follow from stability and bounds on hinfnorm" };
  } catch (error) {
    if (!(error instanceof SsmError)) throw error;
    return { claims: [...claims.values()], limitation: error.message };
  }
}

/** The variables of the claims are the `param`s of `condition`, followed by its `dynamics`. */
export function extractClaims(condition: Varying, valueTypes: ValueTypes): Extraction {
  const integer = condition.params.find(({ isInteger }) => isInteger);
  if (integer) return { claims: [], limitation: `\`${integer.name}\` is an integer` };
  const first = extractAtFraction(condition, valueTypes, CHECK_FRACTIONS[0]);
  if (first.claims.length === 0) return first;
  const second = extractAtFraction(condition, valueTypes, CHECK_FRACTIONS[1]);
  return second.claims.length < first.claims.length || second.limitation ? second : first;
}
