// The relation between a lifted or reduced system and its original model.
//
// The states that exact lifting adds are functions of the others, but the lifted equations do not enforce that. They
// have spurious equilibria, so equilibria are computed on the original model.
import { SsmError } from "../../core/base/errors";
import { emitWarning, suppressWarnings } from "../../core/base/execution-context";
import { Matrix } from "../../core/dense/matrix";
import type { Lifting } from "../../core/nonlinear/lifting/equations";
import { linearize } from "../../core/nonlinear/linearize";
import { concatenateVectors, getSignalName, NonlinearSystem, type StateInputPoint } from "../../core/nonlinear/system";
import { trim, type Equilibrium, type TrimProblem } from "../../core/nonlinear/trim";
import type { LinearSystem } from "../../core/systems/linear-system";
import type { StateSpace } from "../../core/systems/state-space";
import { FunctionValue, getMainValue, normalizeValue, type CallArguments, type Value } from "../../runtime/values";
import { getOperatingPoint, markDeviations, type OperatingPoint } from "../nonlinear/deviations";
import { broadcastSignalValues } from "../nonlinear/parameters";
import { finiteVector } from "../parameters";

/** From a state of a model to the state of a system that stands for it. */
export class Embedding extends FunctionValue {
  readonly signature = "embed(x)";

  constructor(
    private readonly states: number,
    private readonly map: Lifting["embed"],
  ) {
    super();
  }

  invoke({ positional, named }: CallArguments): Value {
    const [provided, ...others] = [...positional, ...(named?.values() ?? [])];
    const x =
      provided === undefined || others.length > 0 ? undefined : finiteVector.read(getMainValue(provided), provided);
    if (!x) throw new SsmError("argument", "embed(x) takes one state of the model, a real vector without NaN or Inf");
    return normalizeValue(Matrix.column(this.map(broadcastSignalValues(x, this.states, "state", "x"))));
  }
}

export const isOrigin = ({ x, u }: StateInputPoint): boolean => !x.some(Boolean) && !u.some(Boolean);

export interface Derivation extends Lifting {
  readonly method: "lift" | "carleman" | "loewner";
  readonly source: NonlinearSystem | LinearSystem;
  /** In the coordinates of `source`. */
  readonly equilibrium: StateInputPoint;
  /** Of Carleman's method. */
  readonly degree?: number;
}

const derivations = new WeakMap<NonlinearSystem | LinearSystem, Derivation>();

export const getDerivation = (system: NonlinearSystem | LinearSystem): Derivation | undefined =>
  derivations.get(system);

/** Whether it has, or descends from, states that exact lifting added. Their poles and equilibria are not the model's. */
export function hasAddedStates(system: NonlinearSystem | LinearSystem): boolean {
  const derivation = getDerivation(system);
  if (!derivation) return false;
  const { method, source } = derivation;
  const isGrown = source instanceof NonlinearSystem && derivation.system.states > source.states;
  return (method === "lift" && isGrown) || hasAddedStates(source);
}

/** The model's own linearisation at the equilibrium, for a system whose poles would mislead or cost more: those that lifting gave. */
export function getLinearizedModel(system: NonlinearSystem): StateSpace | undefined {
  const point = getDerivation(system) && getOperatingPoint(system);
  if (!(point?.model instanceof NonlinearSystem)) return undefined;
  const { model, x, u } = point;
  if (!hasAddedStates(system) && model.states >= system.states) return undefined;
  return suppressWarnings(() => linearize(model, x, u).system);
}

/** Lets it be drawn beside `source`, or beside the model that `source` stands for in its turn. */
export function createSurrogateOperatingPoint(derivation: Derivation): Required<OperatingPoint> {
  const { system, embed, source, equilibrium } = derivation;
  const earlier = isOrigin(equilibrium) ? getOperatingPoint(source) : undefined;
  const first = earlier?.embed;
  const y =
    source instanceof NonlinearSystem ? source.h(equilibrium.x, equilibrium.u) : new Float64Array(system.outputs);
  const point =
    earlier && first
      ? { ...earlier, embed: (x: Float64Array) => embed(first(x)) }
      : { model: source, ...equilibrium, y, embed };
  markDeviations(system, point);
  derivations.set(system, derivation);
  return point;
}

/** Solves the same problem for the model, whose states are the first of the lifted ones. */
function solveThroughModel(
  { system, equilibrium, embed }: Derivation,
  model: NonlinearSystem,
  problem: TrimProblem,
): Equilibrium {
  const n = model.states;
  const tied = [...problem.pinned].find((k) => k >= n && k < system.states);
  if (tied !== undefined) {
    const name = getSignalName(system, "states", tied);
    throw new SsmError("argument", `${name} follows from the model's own states; pin those instead`, "fix");
  }
  const y = model.h(equilibrium.x, equilibrium.u);
  const result = findLiftedEquilibrium(model, {
    ...problem,
    x: equilibrium.x.map((value, k) => value + problem.x[k]),
    u: equilibrium.u.map((value, k) => value + problem.u[k]),
    pinned: new Set([...problem.pinned].map((k) => (k < n ? k : k - system.states + n))),
    demands: new Map([...(problem.demands ?? [])].map(([k, value]) => [k, value + y[k]])),
  });
  const [x, u] = [embed(result.x), result.u.map((value, k) => value - equilibrium.u[k])];
  return { ...result, x, u, y: system.h(x) };
}

/** As `trim`, but among the equilibria that mean something. */
export function findLiftedEquilibrium(system: NonlinearSystem, problem: TrimProblem): Equilibrium {
  const derivation = hasAddedStates(system) ? getDerivation(system) : undefined;
  if (derivation?.method === "lift" && derivation.source instanceof NonlinearSystem)
    return solveThroughModel(derivation, derivation.source, problem);
  const result = trim(system, problem);
  if (derivation && concatenateVectors(result.x, result.u).some(Boolean)) {
    const cause = "this system comes from a lifting, and has equilibria that its model has not";
    emitWarning("ill-conditioned", `${cause}; trim the model, or read the end of a step response`);
  }
  return result;
}
