// `carleman` and `lift`, which transform a nonlinear model into matrices.
import { SsmError } from "../../core/base/errors";
import { isZeroMatrix } from "../../core/dense/entrywise";
import { NotAnalyticError, type ExpressionGraph, type NodeId } from "../../core/expression/graph";
import { createBilinearSystem, QuadraticBilinear } from "../../core/nonlinear/bilinear/system";
import { describeAffineRule } from "../../core/nonlinear/lifting/analytic-graph";
import { liftByCarleman } from "../../core/nonlinear/lifting/carleman";
import { toLiftable, type Liftable } from "../../core/nonlinear/lifting/equations";
import { liftExactly } from "../../core/nonlinear/lifting/lift";
import { getSignalName, type NonlinearSystem, type StateInputPoint } from "../../core/nonlinear/system";
import { sparseZeros } from "../../core/sparse/sparse-matrix";
import { getDelayTimes, isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { toStateSpace } from "../../core/systems/to-state-space";
import { define, option, optional, required, type Declaration } from "../../runtime/declaration";
import { findErrorOrigin, RelatedLocationError } from "../../runtime/error-location";
import type { Equation, ModelEquations } from "../../runtime/model/equations";
import { NonlinearModel } from "../../runtime/model/nonlinear-model";
import { recordEquations } from "../../runtime/model/recording";
import { createList, withDetails, type DetailSource, type Value } from "../../runtime/values";
import { anyModel, broadcastSignalValues } from "../nonlinear/parameters";
import { finiteVector, positiveInteger } from "../parameters";
import { createSurrogateOperatingPoint, Embedding, isOrigin, type Derivation } from "./derivation";

/** Names the unliftable term, which is in another statement than the failing call. */
function locateUnliftableTerm(error: unknown, model: ModelEquations, equation: Equation): unknown {
  const origin = findErrorOrigin(model.locate(error, equation));
  if (!origin || origin.cause.code === "limit") return origin?.cause ?? error;
  const { cause, text, location: place } = origin;
  const problem = cause instanceof NotAnalyticError ? cause.message : `cannot be lifted: ${cause.message}`;
  return new RelatedLocationError(cause.code, `in ${equation.label}, ${text} ${problem}`, place);
}

function recordModel(graph: ExpressionGraph, model: ModelEquations): NodeId[] {
  return recordEquations(graph, model, [...model.dynamics, ...model.outputs], (error, equation) =>
    locateUnliftableTerm(error, model, equation),
  );
}

/** A `model` whose equations happen to be linear is a state-space system by now. */
function fromLinearSystem(provided: LinearSystem): QuadraticBilinear {
  const reject = (problem: string): never => {
    throw new SsmError("argument", problem, "M");
  };
  if (provided.dt > 0) reject("only a model in continuous time can be lifted");
  if (getDelayTimes(provided).length > 0) reject("a delay cannot be lifted; replace it first, as in pade(G, 3)");
  const system = toStateSpace(provided);
  const { A, B, C, D, E, states: n, inputs, names } = system;
  if (!isZeroMatrix(D)) {
    const name = getSignalName(system, "inputs", Math.floor(D.data.findIndex(Boolean) / D.rows));
    reject(`an output may not use the input ${name}: ${describeAffineRule(name)}`);
  }
  const N = Array.from({ length: inputs }, () => sparseZeros(n, n));
  return new QuadraticBilinear({ ...createBilinearSystem({ A, N, B, C, E }).linear, N, names });
}

export function getLiftable(system: NonlinearSystem | LinearSystem): Liftable {
  if (system instanceof QuadraticBilinear) return toLiftable(system);
  if (system instanceof NonlinearModel) {
    return { system, record: (graph) => recordModel(graph, system.equations) };
  }
  if (isLinearSystem(system)) return toLiftable(fromLinearSystem(system));
  throw new SsmError("argument", "a connection of systems has no equations to lift; write it as one model", "M");
}

const M = required(anyModel, "A `model`, or a bilinear or quadratic-bilinear system. It must be affine in its inputs.");

const EQUILIBRIUM_PARAMETERS = {
  x: option(finiteVector, "The states at the equilibrium point, as from `trim`. The default is 0."),
  u: option(finiteVector, "The inputs there. The default is 0."),
};

const EMBED = "A function from a state of M to the state of the result, for use as `x0`.";
const EXAMPLE_MODEL = "model M { states x; inputs u; outputs y = 2*x; der(x) = -3*x + x*cos(x) + u }";

function toPoint({ system }: Liftable, x: readonly number[] = [0], u: readonly number[] = [0]): StateInputPoint {
  return {
    x: broadcastSignalValues(x, system.states, "state", "x"),
    u: broadcastSignalValues(u, system.inputs, "input", "u"),
  };
}

function toLiftedValue(lifting: Derivation, details?: DetailSource): Value {
  const { source, equilibrium } = lifting;
  const { y } = createSurrogateOperatingPoint(lifting);
  const isShifted = !isOrigin(equilibrium) || y.some(Boolean);
  const notes = isShifted ? ["Its states, inputs and outputs are deviations from the equilibrium point."] : [];
  const embed = new Embedding(equilibrium.x.length, lifting.embed);
  return withDetails(lifting.system, { embed, ...details }, { original: source, notes });
}

export const transformations: readonly Declaration[] = [
  define({
    name: "carleman",
    summary:
      "Carleman's bilinear approximation of a model, with the state [x; x ⊗ x; …] and order n + n² + … + n^degree. " +
      "Its error for an input of size ε is of order ε^(degree + 1). Its signals are deviations from the equilibrium point.",
    parameters: {
      M,
      degree: optional(positiveInteger, "The highest power of the states that is kept.", 2),
      ...EQUILIBRIUM_PARAMETERS,
    },
    details: { embed: EMBED },
    example: `${EXAMPLE_MODEL}\ncarleman(M, degree=3).A`,
    run({ M, degree, x, u }) {
      const model = getLiftable(M);
      const equilibrium = toPoint(model, x, u);
      return toLiftedValue({
        ...liftByCarleman(model, equilibrium, degree),
        method: "carleman",
        source: M,
        equilibrium,
        degree,
      });
    },
  }),
  define({
    name: "lift",
    summary:
      "An exact quadratic-bilinear form of a model, whose further states are functions of the model's. " +
      "Its signals are deviations from the equilibrium point.",
    parameters: {
      M,
      ...EQUILIBRIUM_PARAMETERS,
      max_states: option(positiveInteger, "Gives up beyond this many states. The default is 50 + 20n."),
    },
    details: { embed: EMBED, variables: 'What each state stands for, as a list of strings such as "x*cos(x)".' },
    example: `${EXAMPLE_MODEL}\nlift(M).variables`,
    run({ M, x, u, max_states }) {
      const model = getLiftable(M);
      const equilibrium = toPoint(model, x, u);
      const lifting = liftExactly(model, equilibrium, max_states);
      return toLiftedValue(
        { ...lifting, method: "lift", source: M, equilibrium },
        { variables: createList(lifting.variables) },
      );
    },
  }),
];
