// Sirovich, "Turbulence and the dynamics of coherent structures" (1987).
import { getControllabilityFactor, getObservabilityFactor } from "../analysis/gramians";
import { SsmError } from "../base/errors";
import { getColumnRange, hstack } from "../dense/blocks";
import { scaleColumns, scaleRows, transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { computeColumnNorms, vectorNorm } from "../dense/norms";
import { times } from "../dense/product";
import { svd } from "../dense/svd";
import { simulateForcedRealization } from "../simulation/forced";
import { createSimulationInput } from "../simulation/input";
import { project, type Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { defineMethod, type ReductionProblem } from "./method";

export const pod = defineMethod({
  name: "pod",
  summary:
    "Proper orthogonal decomposition: projects on the dominant directions of the states under inputs that you choose.",
  requires: ["stable"],
  preservesStability: false,
  maxAutoStates: 600,
  options: {
    u: {
      type: "matrix",
      summary: "The input to simulate, a row for each time. Without it, a step at each input in turn.",
    },
    t: {
      type: "vector",
      summary: "The times of the snapshots. Without them, the whole impulse response of each input counts.",
    },
    scale_states: {
      type: "flag",
      summary:
        "Measures each state by the output energy that it releases, so that units do not matter; `false` takes the states as they are.",
      defaultValue: true,
    },
  },
  details: {
    singular_values: "The singular values of the snapshots.",
    energy: "The fraction of the snapshots' energy that the kept directions hold.",
  },
  run(problem, { u, t, scale_states: scaleStates }) {
    const system = getRealization(problem.system);
    const snapshots = collectSnapshots(problem, u, t);
    const weights = scaleStates ? computeOutputEnergies(system) : system.scaling;
    const { U, values, V } = svd(scaleRows(snapshots, weights));
    const rank = values.filter((value) => value > 1e-13 * values[0]).length;
    if (rank === 0 && u)
      throw new SsmError("argument", "this input leaves the states at zero, so it shows no direction to keep", "u");
    const order = Math.min(problem.order, rank);
    // The right basis is U/weights, taken from the snapshots because a weight may be zero.
    const right = scaleColumns(
      times(snapshots, getColumnRange(V, 0, order)),
      values.map((value) => 1 / value),
    );
    const energy = rank === 0 ? 1 : (vectorNorm(values.subarray(0, order)) / vectorNorm(values)) ** 2;
    return {
      model: project(system, scaleRows(getColumnRange(U, 0, order), weights), right),
      details: { singular_values: Matrix.column(values), energy },
    };
  },
});

/** The root of the output energy that a unit of each state releases. */
function computeOutputEnergies(system: Realization): number[] {
  return computeColumnNorms(transpose(getObservabilityFactor(system)));
}

/** A column for each state vector. */
function collectSnapshots({ system, realization }: ReductionProblem, u?: Matrix, provided?: readonly number[]): Matrix {
  // Snapshots X of the impulse responses, ever denser and longer, tend to XXᵀ = the reachability Gramian.
  if (!u && !provided) return getControllabilityFactor(realization);
  const samples = u && (system.inputs === 1 ? u.data.length : u.rows);
  const t = provided ?? (system.dt > 0 ? Array.from({ length: samples ?? 0 }, (_, k) => k * system.dt) : undefined);
  if (!t) throw new SsmError("argument", "u needs its times: add t=, with one for each row of u", "u");
  if (t.length < 2 || t.some((time, k) => time <= t[k - 1])) {
    throw new SsmError("argument", "t must hold at least two times, in ascending order", "t");
  }
  const n = realization.A.rows;
  const everyState = { ...realization, C: Matrix.identity(n), D: new Matrix(n, system.inputs) };
  const createStepInput = (input: number): Matrix =>
    Matrix.build(t.length, system.inputs, (_, j) => Number(j === input));
  const inputs = u ? [u] : Array.from({ length: system.inputs }, (_, input) => createStepInput(input));
  return hstack(
    ...inputs.map((input) =>
      transpose(simulateForcedRealization(everyState, new Matrix(n, 1), createSimulationInput(system, input, t))),
    ),
  );
}
