// What a `model` block is when its equations are not linear.
import { SsmError, tryCompute } from "../../core/base/errors";
import type { ScalarFunction } from "../../core/expression/functions";
import { ExpressionGraph, type NodeId } from "../../core/expression/graph";
import { approximateJacobians, assembleJacobians, chooseFasterStorage } from "../../core/nonlinear/jacobians";
import { NonlinearSystem, type EquationGroup, type Jacobians } from "../../core/nonlinear/system";
import type { StateMatrix } from "../../core/systems/state-space";
import { range } from "../../core/systems/wiring";
import { getModelNames, type ModelEquations } from "./equations";
import { inferEquationLengths, RecordedEquations } from "./evaluator";
import { recordEquations } from "./recording";

export class NonlinearModel extends NonlinearSystem {
  readonly kind = "nonlinear";
  /** Every equation here has its `length`. */
  readonly equations: ModelEquations;
  private readonly parts: Record<EquationGroup, RecordedEquations>;

  constructor(model: ModelEquations) {
    const outputs = inferEquationLengths(model, [...model.dynamics, ...model.outputs]).slice(model.dynamics.length);
    const names = getModelNames(
      model,
      outputs.map(({ length = 1 }) => length),
    );
    super({
      states: names.states.length,
      inputs: names.inputs.length,
      outputs: names.outputs.length,
      dt: model.dt,
      names,
    });
    this.equations = { ...model, outputs };
    this.parts = { f: new RecordedEquations(model, model.dynamics), h: new RecordedEquations(model, outputs) };
  }

  f(x: Float64Array, u: Float64Array): Float64Array {
    return this.parts.f.evaluate(x, u);
  }

  h(x: Float64Array, u: Float64Array): Float64Array {
    return this.parts.h.evaluate(x, u);
  }

  override stateJacobian(x: Float64Array, u: Float64Array): StateMatrix {
    const A = tryCompute(() => this.parts.f.differentiate(x, u)(0, this.states));
    return A instanceof SsmError ? approximateJacobians(this, x, u).A : chooseFasterStorage(A);
  }

  jacobians(x: Float64Array, u: Float64Array): Jacobians {
    const exact = tryCompute(() =>
      assembleJacobians(this, this.parts.f.differentiate(x, u), this.parts.h.differentiate(x, u)),
    );
    return exact instanceof SsmError
      ? { ...approximateJacobians(this, x, u), unsupportedReason: exact.message }
      : exact;
  }

  override record(graph: ExpressionGraph, part: EquationGroup, x: readonly NodeId[], u: readonly NodeId[]): NodeId[] {
    const { equations } = this;
    const group = part === "f" ? equations.dynamics : equations.outputs;
    const nodes = tryCompute(() => recordEquations(graph, equations, group, undefined, [...x, ...u]));
    if (!(nodes instanceof SsmError)) return nodes;
    if (!graph.allowsOpaqueSystems) throw nodes;
    return super.record(graph, part, x, u);
  }

  override listCalls(x: Float64Array, u: Float64Array): ScalarFunction[] {
    return [this.parts.f, this.parts.h].flatMap((part) => part.listCalls(x, u));
  }

  override causeAt(x: Float64Array, u: Float64Array, part: EquationGroup, entry: number): string | undefined {
    return this.parts[part].causeAt(x, u, entry);
  }

  /** Those that an output's equation names, whichever way its choices go. */
  override feedthrough(): number[][] {
    const { inputs, outputs } = this.equations;
    let numbered = 0;
    const entries = inputs.map(({ length }) => range(numbered, (numbered += length)));
    return outputs.flatMap(({ length = 1, inputs: read = [] }) =>
      new Array<number[]>(length).fill(read.flatMap((k) => entries[k])),
    );
  }
}
