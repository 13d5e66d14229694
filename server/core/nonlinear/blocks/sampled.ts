// A discrete system between a sampler and a zero-order hold.
import { subtract } from "../../algebra/arithmetic";
import { formatNumber } from "../../base/format";
import { scale } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { toDenseMatrix } from "../../systems/state-space";
import { NonlinearSystem, type Jacobians, type Limits } from "../system";

/** Only the hybrid simulator samples it. f is the mean rate of the state over a sample, which is 0 at an equilibrium. */
export class SampledBlock extends NonlinearSystem {
  readonly kind = "nonlinear";

  /** @param discrete Its `dt` is positive. */
  constructor(readonly discrete: NonlinearSystem) {
    const { states, inputs, outputs, names } = discrete;
    super({ states, inputs, outputs, dt: 0, names });
  }

  override get auxiliaryStates(): readonly number[] {
    return this.discrete.auxiliaryStates;
  }

  override get isHybrid(): boolean {
    return true;
  }

  override get adoptsTimeBase(): boolean {
    return false;
  }

  override get description(): string {
    return `${this.discrete.description}, sampled every ${formatNumber(this.discrete.dt)} s`;
  }

  override toEquilibriumForm(): SampledBlock {
    return new SampledBlock(this.discrete.toEquilibriumForm());
  }

  override getOutputLimits(output: number): Limits | undefined {
    return this.discrete.getOutputLimits?.(output);
  }

  override feedthrough(): number[][] {
    return this.discrete.feedthrough();
  }

  f(x: Float64Array, u: Float64Array): Float64Array {
    return this.discrete.f(x, u).map((next, k) => (next - x[k]) / this.discrete.dt);
  }

  h(x: Float64Array, u: Float64Array): Float64Array {
    return this.discrete.h(x, u);
  }

  jacobians(x: Float64Array, u: Float64Array): Jacobians {
    const { A, B, C, D, unsupportedReason } = this.discrete.jacobians(x, u);
    const change = subtract(toDenseMatrix(A), Matrix.identity(this.states)) as Matrix;
    return { A: scale(change, 1 / this.discrete.dt), B: scale(B, 1 / this.discrete.dt), C, D, unsupportedReason };
  }
}
