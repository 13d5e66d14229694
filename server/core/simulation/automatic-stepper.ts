// Chooses between the explicit pair and the implicit method as the stiffness of the problem changes.
import { norm } from "../algebra/norm";
import { DormandPrinceStepper } from "./dormand-prince";
import { SdirkStepper, type OdeProblem, type Tolerances } from "./sdirk";
import type { Stepper } from "./stepper";

/** The method changes after a net count of this many steps that favour the other one. */
const SWITCH_STEP_COUNT = 10;
/** After this many explicit steps that no stop time ended, the implicit method continues and applies its step limit. */
const MAX_EXPLICIT_STEPS = 1e6;

/** `advance` throws (`numeric`) if the solution cannot be continued. */
export class AutomaticStepper implements Stepper {
  readonly outputCount: number;
  private readonly explicit: DormandPrinceStepper;
  private implicit?: SdirkStepper;
  private current: Stepper;
  private switchScore = 0;
  private explicitStepCount = 0;
  /** Of the latest Jacobian: a bound on its eigenvalues. */
  private jacobianNorm = Infinity;

  constructor(
    private readonly problem: OdeProblem,
    x0: Float64Array,
    private readonly tolerances: Tolerances,
  ) {
    this.outputCount = problem.outputCount;
    this.current = this.explicit = new DormandPrinceStepper(problem, x0, tolerances);
  }

  get time(): number {
    return this.current.time;
  }

  get denseOutputEnd(): number {
    return this.current.time;
  }

  advance(stopTime: number): boolean {
    const { explicit, time } = this;
    if (this.switchScore >= SWITCH_STEP_COUNT) this.switchMethod();
    if (this.current === explicit) {
      if (this.explicitStepCount < MAX_EXPLICIT_STEPS && explicit.advance(stopTime)) {
        // No method can take a longer step than to the stop time.
        const isFree = explicit.time < stopTime;
        if (isFree) this.explicitStepCount++;
        this.switchScore = Math.max(0, this.switchScore + (isFree && explicit.isStabilityLimited ? 1 : -0.25));
        return true;
      }
      this.switchMethod();
    }
    this.current.advance(stopTime);
    const stepSize = this.time - time;
    this.switchScore = stepSize * this.jacobianNorm < 0.5 ? this.switchScore + 1 : 0;
    if (this.switchScore >= SWITCH_STEP_COUNT) explicit.stepSize = stepSize;
    return true;
  }

  interpolateState(time: number): Float64Array {
    return this.current.interpolateState(time);
  }

  interpolateOutputs(time: number): Float64Array {
    return this.current.interpolateOutputs(time);
  }

  restart(time: number, state: Float64Array): void {
    this.current.restart(time, this.current === this.explicit ? state : state.slice());
  }

  private switchMethod(): void {
    const { time, problem, explicit } = this;
    const state = this.interpolateState(time).slice();
    const computeJacobian: OdeProblem["computeJacobian"] = (x, u) => {
      const J = problem.computeJacobian(x, u);
      this.jacobianNorm = J.rows > 0 ? norm(J, 1) : 0;
      return J;
    };
    this.implicit ??= new SdirkStepper({ ...problem, computeJacobian }, state, this.tolerances);
    this.current = this.current === explicit ? this.implicit : explicit;
    this.current.restart(time, state);
    this.switchScore = 0;
  }
}
