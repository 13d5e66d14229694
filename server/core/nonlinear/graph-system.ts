// A system whose equations are given on the expression graph, without conditions, and are evaluated by replaying it.
import { lazy } from "../base/memo";
import type { ScalarFunction } from "../expression/functions";
import { ExpressionGraph, type NodeId } from "../expression/graph";
import { Tape, TapeJacobian } from "../expression/tape";
import { range } from "../systems/wiring";
import { assembleJacobians, type JacobianBlockReader } from "./jacobians";
import { NonlinearSystem, type EquationGroup, type Jacobians } from "./system";

/** The tape of f or h, whose variables are the states and then the inputs. `system` must have no conditions. */
export function recordSystemTape(system: NonlinearSystem, part: EquationGroup): Tape {
  const { states, inputs } = system;
  const graph = new ExpressionGraph(new Float64Array(states + inputs));
  return new Tape(graph, system.record(graph, part, range(0, states), range(states, states + inputs)));
}

export function evaluateTape(tape: Tape, x: Float64Array, u: Float64Array): Float64Array {
  tape.run(x, u);
  return tape.getResults();
}

export abstract class GraphSystem extends NonlinearSystem {
  readonly kind = "nonlinear";
  private readonly getTape = { f: lazy(() => recordSystemTape(this, "f")), h: lazy(() => recordSystemTape(this, "h")) };

  abstract override record(
    graph: ExpressionGraph,
    part: EquationGroup,
    x: readonly NodeId[],
    u: readonly NodeId[],
  ): NodeId[];

  f(x: Float64Array, u: Float64Array): Float64Array {
    return evaluateTape(this.getTape.f(), x, u);
  }

  h(x: Float64Array, u: Float64Array): Float64Array {
    return evaluateTape(this.getTape.h(), x, u);
  }

  override listCalls(): ScalarFunction[] {
    return [this.getTape.f(), this.getTape.h()].flatMap(({ nodes }) => nodes.functions.filter((f) => f !== undefined));
  }

  jacobians(x: Float64Array, u: Float64Array): Jacobians {
    const differentiate = (tape: Tape): JacobianBlockReader => {
      const jacobian = new TapeJacobian(tape);
      tape.run(x, u);
      jacobian.update();
      return (first, length) => jacobian.getBlock(first, length);
    };
    return assembleJacobians(this, differentiate(this.getTape.f()), differentiate(this.getTape.h()));
  }
}
