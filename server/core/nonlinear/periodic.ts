// The periodic response of a nonlinear system to a periodic input.
import { emitWarning } from "../base/execution-context";
import { formatCount, formatNumber } from "../base/format";
import { getRowRange } from "../dense/blocks";
import { minus } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { vectorNorm } from "../dense/norms";
import type { DelayHistory } from "../simulation/delay/delay-line";
import type { InitialState, InputSignal, SimulationInput } from "../simulation/input";
import { findFixedPoint, type CyclingOptions, type FixedPoint } from "../solvers/extrapolation";
import { toDiagram } from "./diagram";
import { DiagramLayout } from "./hybrid/layout";
import { simulateScaled } from "./simulate";
import type { NonlinearSystem } from "./system";

/** Without extrapolation, one iteration is this many periods. */
const PERIODS_PER_ITERATION = 10;

export interface PeriodicState extends FixedPoint {
  readonly delayHistories?: readonly DelayHistory[];
}

/**
 * The initial state of the periodic response, as a fixed point of the map that simulates one period. The contents of a
 * continuous delay are no vector to extrapolate, so a system with one is simulated until its state repeats.
 *
 * @param input `t` spans one period, with both its ends, and `x0` is the initial guess.
 */
export function findPeriodicState(
  system: NonlinearSystem,
  input: SimulationInput<InputSignal> & { readonly x0: InitialState },
  options: CyclingOptions & { readonly tol: number; readonly maxIterations: number },
): PeriodicState {
  // Extrapolation takes differences of the iterates, so the map must be more accurate than the result.
  const tol = Math.min(1e-8, Math.max(1e-12, options.tol / 100));
  const simulatePeriod = (start: Matrix, histories?: readonly DelayHistory[]): [Matrix, readonly DelayHistory[]] => {
    const period = { ...input, x0: start.data, delayHistories: histories };
    const { x, delayHistories = [] } = simulateScaled(system, period, { tol, absTol: tol / 100 });
    return [Matrix.column(getRowRange(x, x.rows - 1, x.rows).data), delayHistories];
  };
  let x = Matrix.column(input.x0);
  const delays = system.isHybrid ? new DiagramLayout(toDiagram(system)).delays : [];
  if (delays.length === 0) return findFixedPoint((start) => simulatePeriod(start as Matrix)[0], x, options);

  // A change may stay inside the delays for their total length before it shows in the state.
  const totalDelay = delays.reduce((sum, { delay }) => sum + delay, 0);
  const requiredCount = 1 + Math.ceil(totalDelay / (input.t[input.t.length - 1] - input.t[0]));
  const residuals: number[] = [];
  let [evaluations, repeatCount] = [0, 0];
  let residual: number;
  let delayHistories: readonly DelayHistory[] | undefined;
  do {
    const previous = x;
    [x, delayHistories] = simulatePeriod(previous, delayHistories);
    residual = vectorNorm(minus(x, previous).data);
    repeatCount = residual <= options.tol * vectorNorm(x.data) ? repeatCount + 1 : 0;
    if (evaluations++ % PERIODS_PER_ITERATION === 0) residuals.push(residual);
  } while (repeatCount < requiredCount && evaluations <= PERIODS_PER_ITERATION * options.maxIterations);
  if ((evaluations - 1) % PERIODS_PER_ITERATION !== 0) residuals.push(residual);
  const converged = repeatCount >= requiredCount;
  if (!converged && options.tol > 0) {
    const problem = `the state does not repeat after ${formatCount(evaluations, "period")} (residual ${formatNumber(residual, 2)})`;
    emitWarning(
      "not-converged",
      `${problem}; raise max_iter, or replace the delay with pade if the motion is not stable`,
    );
  }
  return { x, delayHistories, residuals, evaluations, converged };
}
