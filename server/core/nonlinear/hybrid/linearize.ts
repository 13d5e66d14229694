// The linear system of a diagram with delays, sampled blocks or blocks with memory.
import { SsmError } from "../../base/errors";
import { formatList, formatNumber } from "../../base/format";
import {
  blockDiagonal,
  getColumnRange,
  getRowRange,
  hstack,
  selectColumns,
  selectRows,
  setBlock,
  vstack,
} from "../../dense/blocks";
import { minus, plus } from "../../dense/entrywise";
import { solve } from "../../dense/lu";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { interconnect } from "../../systems/arithmetic";
import { withDelaysAsStates } from "../../systems/delay-channels";
import { c2d } from "../../systems/sampling/c2d";
import { StateSpace, toDenseMatrix } from "../../systems/state-space";
import { toStateSpace } from "../../systems/to-state-space";
import { range, stackSystems } from "../../systems/wiring";
import { ElementBlock } from "../blocks/element-block";
import { SampledBlock } from "../blocks/sampled";
import { toDiagram, type BlockDiagram } from "../diagram";
import { LinearBlock, type NonlinearSystem } from "../system";

/** The longest common period of several sample times, in steps of their greatest common divisor. */
const MAX_PERIOD_STEPS = 10_000;

function linearizeBlock(block: NonlinearSystem, x: Float64Array, u: Float64Array): StateSpace {
  if (block instanceof LinearBlock) return block.model;
  if (block instanceof SampledBlock) return linearizeDiagram(block.discrete, x, u);
  const { A, B, C, D } = block.jacobians(x, u);
  if (!(block instanceof ElementBlock)) return new StateSpace({ A, B, C, D, dt: block.dt, names: block.names });
  const gain = StateSpace.gain(block.laws[0].isTransparent ? Matrix.identity(block.inputs) : D, block.dt);
  return new StateSpace({ ...gain, delays: { input: block.laws.map(({ delay = 0 }) => delay) } });
}

/** The greatest common divisor of the sample times, and their least common multiple in such steps. */
function findCommonPeriod(sampleTimes: readonly number[]): { step: number; stepCount: number } {
  const isInteger = (ratio: number): boolean => Math.abs(ratio - Math.round(ratio)) <= 1e-9 * ratio;
  const shortest = Math.min(...sampleTimes);
  const counts = range(1, MAX_PERIOD_STEPS + 1);
  const step =
    shortest / (counts.find((divisor) => sampleTimes.every((dt) => isInteger((dt * divisor) / shortest))) ?? NaN);
  const stepCount = counts.find((count) => sampleTimes.every((dt) => isInteger((count * step) / dt)));
  if (stepCount !== undefined) return { step, stepCount };
  const list = formatList([...new Set(sampleTimes)].map((dt) => formatNumber(dt)));
  throw new SsmError(
    "argument",
    `the sample times ${list} have no common period, so the loop has no time-invariant linearisation`,
  );
}

/**
 * Closes the loop over one common period, in which the external inputs are held.
 *
 * @param plant Continuous, from [r; the outputs of `controllers`] to [y; their inputs].
 */
function closeSampledLoop(plant: StateSpace, controllers: readonly StateSpace[]): StateSpace {
  const { step, stepCount } = findCommonPeriod(controllers.map(({ dt }) => dt));
  const P = withDelaysAsStates(toStateSpace(c2d(plant, step)));
  const K = stackSystems(controllers, step);
  const [m, p, n] = [P.inputs - K.outputs, P.outputs - K.inputs, P.states + K.states];
  // Each signal is a matrix that gives it from the states at the start of the period and from r.
  const start = Matrix.identity(n + m);
  let [plantState, controllerState] = [getRowRange(start, 0, P.states), getRowRange(start, P.states, n)];
  const r = getRowRange(start, n);
  let [held, y] = [new Matrix(K.outputs, n + m), new Matrix(p, n + m)];
  const heldToInputs = getColumnRange(getRowRange(P.D, p), m);
  for (let k = 0; k < stepCount; k++) {
    const selectDue = (size: "states" | "outputs", isDue: boolean): Matrix =>
      blockDiagonal(
        ...controllers.map((one) =>
          (k % Math.round(one.dt / step) === 0) === isDue
            ? Matrix.identity(one[size])
            : new Matrix(one[size], one[size]),
        ),
      );
    const readPlant = (holds: Matrix): Matrix => plus(times(P.C, plantState), times(P.D, vstack(r, holds)));
    const due = selectDue("outputs", true);
    const known = plus(
      times(K.C, controllerState),
      times(K.D, getRowRange(readPlant(new Matrix(K.outputs, n + m)), p)),
    );
    held = solve(
      minus(Matrix.identity(K.outputs), times(due, K.D, heldToInputs)),
      plus(times(due, known), times(selectDue("outputs", false), held)),
    );
    const signals = readPlant(held);
    if (k === 0) y = getRowRange(signals, 0, p);
    const next = plus(times(toDenseMatrix(K.A), controllerState), times(K.B, getRowRange(signals, p)));
    controllerState = plus(times(selectDue("states", true), next), times(selectDue("states", false), controllerState));
    plantState = plus(times(toDenseMatrix(P.A), plantState), times(P.B, vstack(r, held)));
  }
  const x = vstack(plantState, controllerState);
  const parts = {
    A: getColumnRange(x, 0, n),
    B: getColumnRange(x, n),
    C: getColumnRange(y, 0, n),
    D: getColumnRange(y, n),
  };
  const plantNames = range(0, P.states).map((k) => plant.names.states?.[k] ?? "");
  const states = [...plantNames, ...(K.names.states ?? range(0, K.states).map(() => ""))];
  return new StateSpace({ ...parts, dt: step * stepCount, names: { states } });
}

/** The other blocks, with the signals to and from the sampled ones as further outputs and inputs. */
function connectContinuousPart(
  { positionedBlocks, parts: { wiring }, dt }: BlockDiagram,
  linear: readonly StateSpace[],
): StateSpace {
  const listSignals = (first: "v" | "w", size: "inputs" | "outputs", isSampled: boolean): number[] =>
    positionedBlocks.flatMap((one) =>
      one.block instanceof SampledBlock === isSampled ? range(one[first], one[first] + one.block[size]) : [],
    );
  const [v, w] = [listSignals("v", "inputs", false), listSignals("w", "outputs", false)];
  const [sampledInputs, heldOutputs] = [listSignals("v", "inputs", true), listSignals("w", "outputs", true)];
  const readers = vstack(wiring.output, selectRows(wiring.loop, sampledInputs));
  const through = hstack(new Matrix(readers.rows, wiring.input.cols), selectColumns(readers, heldOutputs));
  setBlock(through, wiring.output.rows, 0, selectRows(wiring.input, sampledInputs));
  const blocks = linear.filter((_, k) => !(positionedBlocks[k].block instanceof SampledBlock));
  if (blocks.length === 0) return StateSpace.gain(through, dt);
  const loop = selectRows(wiring.loop, v);
  const input = hstack(selectRows(wiring.input, v), selectColumns(loop, heldOutputs));
  return toStateSpace(
    interconnect(blocks, { loop: selectColumns(loop, w), input, output: selectColumns(readers, w), through }, {}),
  );
}

/**
 * Linearises each block of `system` at its part of the point (x, u). Delays stay exact, and blocks with memory bring no
 * states. With sampled blocks the result is discrete, at their common period, with the continuous states first.
 */
export function linearizeDiagram(system: NonlinearSystem, x: Float64Array, u: Float64Array): StateSpace {
  const diagram = toDiagram(system);
  const { blocks } = diagram.parts;
  const linear = diagram.getBlockPoints(x, u).map((point, k) => linearizeBlock(blocks[k], ...point));
  const plant = connectContinuousPart(diagram, linear);
  const controllers = linear.filter((_, k) => blocks[k] instanceof SampledBlock);
  const closed = controllers.length > 0 ? closeSampledLoop(plant, controllers) : plant;
  const { inputs, outputs } = system.names;
  return new StateSpace({
    ...closed,
    dt: closed.dt || system.dt,
    names: { inputs, outputs, states: closed.names.states },
  });
}

/** For each of the `stateCount` states that `linearizeDiagram` gives, its index in `system`, or −1 for that of a delay. */
export function mapLinearStates(system: NonlinearSystem, stateCount: number): number[] {
  const auxiliary = new Set(system.auxiliaryStates);
  const [continuous, discrete] = [false, true].map((isSampled) =>
    toDiagram(system)
      .positionedBlocks.flatMap(({ block, x }) =>
        block instanceof SampledBlock === isSampled ? range(x, x + block.states) : [],
      )
      .filter((index) => !auxiliary.has(index)),
  );
  return range(0, stateCount).map((k) => continuous[k] ?? discrete[k - stateCount + discrete.length] ?? -1);
}
