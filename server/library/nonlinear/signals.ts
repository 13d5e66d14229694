// The signals of a simulated model that can be read by name, as in `run.torque`.
import { lazy } from "../../core/base/memo";
import { selectColumns } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import { toDiagram } from "../../core/nonlinear/diagram";
import { listNamedSignals, select, withSignalsAsOutputs } from "../../core/nonlinear/interconnection";
import { NonlinearSystem } from "../../core/nonlinear/system";
import type { ResponseSegment } from "../../core/simulation/dense-output";
import { findSignal } from "../../core/systems/signals";
import { range } from "../../core/systems/wiring";
import { toDetails, withDetails, type Value } from "../../runtime/values";
import { createTimeFigure, type Trace } from "../figures/time";
import { SmoothResponse } from "../responses/step-info";
import { simulateOwn, simulateSegments, type OverlayInput, type Response } from "./overlay";

/** Beyond this many steps for each time, a plot that followed the steps would show nothing more. */
const MAX_REFINEMENT = 20;

/**
 * @param mayRefine Lets the curve follow the integrator's steps where they were finer than the times `t`, or where
 *   the outputs can jump.
 */
export function toTrace(
  { label, system, y, steps, segments }: Response,
  t: readonly number[],
  mayRefine: boolean,
): Trace {
  const model = system instanceof NonlinearSystem ? system : undefined;
  const trace = { label, system, t, y, limits: range(0, y.cols).map((output) => model?.getOutputLimits?.(output)) };
  const isFiner = model?.isHybrid ? steps < MAX_REFINEMENT * t.length : steps >= 2 * t.length;
  if (!mayRefine || !segments || !isFiner || y.cols === 0 || steps === 0) return trace;
  return { ...trace, ...toPolyline(segments(), y) };
}

/** A sample within a step is left out if it is this close to the chord, relative to the largest value of the output. */
const CHORD_TOLERANCE = 1e-4;

/** The samples of the steps that a line plot needs. A time comes twice where an output jumps. */
function toPolyline(chains: readonly (readonly ResponseSegment[])[], y: Matrix): Pick<Trace, "t" | "y"> {
  const tolerances = chains.map((_, i) => CHORD_TOLERANCE * maxAbs(y.getColumnView(i)));
  const [t, columns] = [[] as number[], chains.map((): number[] => [])];
  chains[0].forEach(({ start, step, values: { length } }, index) => {
    let [isJump, isCurved] = [index === 0, false];
    for (let i = 0; i < chains.length; i++) {
      const { values } = chains[i][index];
      const slope = (values[length - 1] - values[0]) / (length - 1);
      isJump ||= Math.abs(values[0] - columns[i][t.length - 1]) > 1e-3 * tolerances[i];
      for (let k = 1; k < length - 1; k++) isCurved ||= Math.abs(values[k] - values[0] - k * slope) > tolerances[i];
    }
    for (let k = isJump ? 0 : 1; k < length; k++) {
      if (!isCurved && k > 0 && k < length - 1) continue;
      t.push(start + k * step);
      for (let i = 0; i < chains.length; i++) columns[i].push(chains[i][index].values[k]);
    }
  });
  return { t, y: Matrix.build(t.length, chains.length, (k, i) => columns[i][k]) };
}

/** Without the index of a vector's entry, each once. */
const listStems = (names: readonly string[]): string[] => [
  ...new Set(names.filter(Boolean).map((name) => name.replace(/\(\d+\)$/, ""))),
];

/**
 * Each named signal and state of the model of `response`, with a row per time. They are computed when first read.
 * `plot` and `stepinfo` take one as they take a response.
 */
export function createSignalDetails(
  response: Response,
  input: OverlayInput,
  mayRefine: boolean,
): Map<string, () => Value> {
  const { system } = response;
  const details = new Map<string, () => Value>();
  if (!(system instanceof NonlinearSystem)) return details;
  const { t } = input;
  const toSignalValue = (signal: Response): Value => {
    const figure = (): ReturnType<typeof createTimeFigure> => ({
      ...createTimeFigure("lsim", [toTrace(signal, t, mayRefine)]),
      title: signal.label,
    });
    const fields = toDetails({ t: Matrix.column(t), y: signal.y });
    const smooth = new SmoothResponse(fields, {}, (column) => signal.segments?.()[column], input.tol);
    return withDetails(signal.y, { t: Matrix.column(t) }, { figure, response: smooth });
  };

  const stateNames = system.names.states ?? [];
  for (const name of listStems(stateNames)) {
    details.set(name, () => {
      const columns = findSignal(stateNames, name);
      const names = { outputs: columns.map((k) => stateNames[k]) };
      const signals = { inputs: 1, outputs: columns.length, dt: system.dt, names };
      const y = selectColumns(response.x(), columns);
      const smooth = new SmoothResponse(toDetails({ t: Matrix.column(t), y }), {}, () => undefined, input.tol);
      const figure = (): ReturnType<typeof createTimeFigure> => ({
        ...createTimeFigure("lsim", [{ label: name, system: signals, t, y }]),
        title: name,
      });
      return withDetails(y, { t: Matrix.column(t) }, { figure, response: smooth });
    });
  }

  const { names } = listNamedSignals(toDiagram(system));
  const getProbed = lazy(() => withSignalsAsOutputs(system));
  const simulateProbed = lazy(() => response.outputsAndSignals ?? simulateOwn(getProbed(), input).y);
  for (const name of listStems(names)) {
    details.set(name, () => {
      const outputs = findSignal(system.names.outputs ?? [], name);
      const [source, columns] =
        outputs.length > 0 ? [system, outputs] : [getProbed(), findSignal(names, name).map((k) => system.outputs + k)];
      const selected = select(source, columns, range(0, system.inputs));
      // Only these signals have their switches located, since an encoder may have many thousands.
      const segments =
        outputs.length > 0
          ? () => {
              const chains = response.segments?.();
              return columns.map((k) => chains?.[k] ?? []);
            }
          : lazy(() => simulateSegments(selected, input));
      const y = selectColumns(outputs.length > 0 ? response.y : simulateProbed(), columns);
      return toSignalValue({ ...response, label: name, system: selected, y, segments: response.segments && segments });
    });
  }
  return details;
}
