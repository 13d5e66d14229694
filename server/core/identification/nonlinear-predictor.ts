// The simulated outputs of a nonlinear model on measured inputs, and the estimation of its initial states.
import { getColumnViews, getRowRange } from "../dense/blocks";
import { Matrix } from "../dense/matrix";
import { maxAbs } from "../dense/norms";
import { simulate } from "../nonlinear/simulate";
import type { NonlinearSystem } from "../nonlinear/system";
import { solveNonlinearLeastSquares } from "../optimization/least-squares";
import { interpolateInput } from "../simulation/input";
import { range } from "../systems/wiring";
import { computeChannelScales, type Experiment, type IdentificationData } from "./data";
import type { Sampling } from "./innovation-model";
import { collectSuccessful } from "./minimization";
import type { Predictor } from "./prediction-error";

const RELATIVE_TOLERANCE = 1e-7;

/** The relative step of a difference of simulations. It exceeds the integrator's error by a wide margin. */
export const SIMULATION_DIFFERENCE_STEP = 1e-4;

/**
 * A column per output. Steps end at each sample, where a held input jumps.
 * @throws SsmError (`numeric`) if the solution diverges or leaves the domain of the equations.
 */
export function simulateExperiment(
  system: NonlinearSystem,
  { y, u }: Experiment,
  x0: Float64Array,
  { dt, intersample }: Sampling,
): Float64Array[] {
  const t = range(0, u.rows).map((k) => k * dt);
  const samples = t.map((_, k) => getRowRange(u, k, k + 1).data);
  const isHeld = intersample === "zoh" && system.dt === 0;
  // The last stage of a step is at the next sample time, and must still see the previous input.
  const getHeldInput = (time: number): Float64Array =>
    samples[Math.min(u.rows - 1, Math.max(0, Math.ceil(time / dt - 1e-9) - 1))];
  const input = { t, x0, u: { startTime: 0, evaluate: isHeld ? getHeldInput : interpolateInput(t, u) } };
  const outputScale = Math.min(1, maxAbs(y.data.filter(Number.isFinite)) || 1);
  const result = simulate(system, input, { tol: RELATIVE_TOLERANCE, absTol: 1e-2 * RELATIVE_TOLERANCE * outputScale });
  const needsCurrentInput = isHeld && system.feedthrough().some((inputs) => inputs.length > 0);
  return getColumnViews(
    needsCurrentInput
      ? Matrix.fromRows(samples.map((sample, k) => system.h(getRowRange(result.x, k, k + 1).data, sample)))
      : result.y,
  );
}

/** A predictor without free states, from the simulated outputs of each experiment. */
export const createSimulationPredictor = (simulateOutputs: (experiment: Experiment) => Float64Array[]): Predictor => ({
  stateCount: 0,
  computeFreeResponses: () => [],
  computeErrors: (experiment) =>
    simulateOutputs(experiment).map((outputs, i) => outputs.map((value, k) => experiment.y.get(k, i) - value)),
});

/** A state that gives the first measured outputs and is as near to an equilibrium as they allow. */
export function guessInitialState(
  system: NonlinearSystem,
  data: IdentificationData,
  { y, u }: Experiment,
): Float64Array {
  const [input, scales] = [getRowRange(u, 0, 1).data, computeChannelScales(data, "y")];
  const firstOutputs = getColumnViews(y).map((column) => column.find(Number.isFinite) ?? 0);
  const computeResidual = (x: Float64Array): Float64Array => {
    const drift = system.f(x, input).map((value, k) => (system.dt > 0 ? value - x[k] : value * data.dt));
    const mismatch = system.h(x, input).map((value, i) => (value - firstOutputs[i]) / scales[i]);
    return Float64Array.of(...mismatch, ...drift.map((value) => (1e-3 * value) / Math.max(...scales)));
  };
  const starts = [0, Math.min(...scales)].map((value) => new Float64Array(system.states).fill(value));
  const solutions = collectSuccessful(
    starts.map((start) => () => solveNonlinearLeastSquares({ computeResidual }, start, { maxIterations: 50 })),
  );
  return (
    solutions.reduce((best, other) => (other.cost < 0.5 * best.cost - 1e-20 ? other : best), solutions[0])?.x ??
    starts[0]
  );
}

/** The magnitude of each entry of an initial state, for its difference step. */
export function getStateScales(x0: Float64Array, data: IdentificationData): number[] {
  const minScale =
    1e-2 * (maxAbs(x0) || 1) * Math.min(1, ...computeChannelScales(data, "y").map((rms) => rms / (maxAbs(x0) || 1)));
  return Array.from(x0, (entry) => Math.max(Math.abs(entry), minScale));
}
