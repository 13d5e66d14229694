// The states during a response, in the user's coordinates. They are simulated as outputs, when someone asks for them.
import { blockDiagonal, getColumnRange, getRowRange, hstack, vstack } from "../dense/blocks";
import { transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { hasDelay, type LinearSystem } from "../systems/linear-system";
import type { Realization } from "../systems/realization";
import { getRealization, toUserStates } from "../systems/realize";
import { createUnitForcing, sampleDde } from "./delay/dde-solver";
import { getDelayedLoop, type DelayedLoop } from "./delay/delayed-loop";
import { simulateForcedLoop, simulateForcedRealization } from "./forced";
import { createFreeResponseSystem, createUnitResponseSystem, type Excitation } from "./free-response";
import type { SampledInput } from "./input";
import { createInitialStateForcing, toRealizationState } from "./responses";
import { sampleFreeResponse } from "./transition-stepper";

/** The same dynamics with the outputs [x; u], since with a singular E the user's states depend on both. */
function withStateOutputs({ A, B, dt }: Realization): Realization {
  const [n, m] = [B.rows, B.cols];
  const all = blockDiagonal(Matrix.identity(n), Matrix.identity(m));
  return { A, B, C: getColumnRange(all, 0, n), D: getColumnRange(all, n), dt };
}

function withLoopStateOutputs(loop: DelayedLoop): DelayedLoop {
  const displayed = withStateOutputs(loop.core);
  const [C, D] = [getRowRange(loop.core.C, loop.outputs), getRowRange(loop.core.D, loop.outputs)];
  return {
    ...loop,
    core: { ...displayed, C: vstack(displayed.C, C), D: vstack(displayed.D, D) },
    outputs: displayed.C.rows,
  };
}

/** Each of `simulateDelayFree` and `simulateDelayed` gives a row for each time, holding [x; u] for one run after another. */
function simulateUserStates(
  system: LinearSystem,
  simulateDelayFree: (realization: Realization) => Matrix,
  simulateDelayed: (loop: DelayedLoop) => Matrix,
): Matrix {
  const loop = system.dt === 0 && hasDelay(system) ? getDelayedLoop(system) : undefined;
  const model = loop?.model ?? system;
  const realization = getRealization(model);
  const all = transpose(
    loop ? simulateDelayed(withLoopStateOutputs(loop)) : simulateDelayFree(withStateOutputs(realization)),
  );
  const [n, width] = [realization.B.rows, realization.B.rows + realization.B.cols];
  const runs = Array.from({ length: all.rows / width }, (_, k) =>
    toUserStates(model, getRowRange(all, k * width, k * width + n), getRowRange(all, k * width + n, (k + 1) * width)),
  );
  return transpose(vstack(...runs));
}

/** A row for each time: the states for the first input, then those for the second, and so on. */
export function simulateUnitStates(system: LinearSystem, excitation: Excitation, t: readonly number[]): Matrix {
  const simulateInput = (loop: DelayedLoop, input: number): Matrix =>
    sampleDde(loop, createUnitForcing(loop, excitation, input), t);
  return simulateUserStates(
    system,
    (realization) => sampleFreeResponse(createUnitResponseSystem(realization, excitation), t),
    (loop) => hstack(...Array.from({ length: system.inputs }, (_, input) => simulateInput(loop, input))),
  );
}

export function simulateInitialStates(system: LinearSystem, x0: readonly number[], t: readonly number[]): Matrix {
  return simulateUserStates(
    system,
    (realization) => sampleFreeResponse(createFreeResponseSystem(realization, toRealizationState(system, x0)), t),
    (loop) => sampleDde(loop, createInitialStateForcing(loop, x0), t),
  );
}

export function simulateForcedStates(system: LinearSystem, simulationInput: SampledInput): Matrix {
  return simulateUserStates(
    system,
    (realization) =>
      simulateForcedRealization(realization, toRealizationState(system, simulationInput.x0), simulationInput),
    (loop) => simulateForcedLoop(loop, simulationInput),
  );
}
