// A nonlinear model and the systems that approximate it, under the same perturbation of each operating point.
import type { Figure } from "../../../protocol/figure";
import { formatOperatingPoint } from "../../checks/operating-points";
import { toContinuousPole } from "../../core/analysis/boundary";
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import { analyzeEquilibrium, findEquilibria } from "../../core/nonlinear/equilibria";
import { createOrigin } from "../../core/nonlinear/lifting/equations";
import { getSignalName, NonlinearSystem, type StateInputPoint } from "../../core/nonlinear/system";
import { isLinearSystem } from "../../core/systems/linear-system";
import { range } from "../../core/systems/wiring";
import { getOperatingPoint } from "../../library/nonlinear/deviations";
import type { Library } from "../../runtime/library";
import type { PlotSubject } from "../../runtime/plot";
import { getMainValue, normalizeValue, type Value } from "../../runtime/values";
import { callLibrary, getFunctionFigure, withDashedSeries } from "../panel/figures";
import * as z from "../../core/base/complex";

const MAX_POINTS = 3;
const MAX_INPUTS = 3;
/** A step is this fraction of the equilibrium input, which shows the curvature and seldom leaves the region of attraction. */
const STEP_FRACTION = 0.2;
/** Smaller disturbances are tried where the solution leaves the equations' domain. */
const PERTURBATION_SCALES = [1, 0.1, 0.01];

export interface Comparison {
  readonly model: PlotSubject;
  readonly others: readonly PlotSubject[];
  /** Where to start, besides the points of `others`. */
  readonly points?: readonly StateInputPoint[];
  /** Whether a point that has no linear system among `others` gets one. */
  readonly linearizes?: boolean;
  readonly maxFigureCount?: number;
}

const toColumn = (values: Float64Array): Value => (values.length > 0 ? normalizeValue(Matrix.column(values)) : 0);
const areEqual = (a: Float64Array, b: Float64Array): boolean =>
  a.length === b.length && maxAbs(a.map((value, k) => value - b[k])) <= 1e-8 * maxAbs(a);
const isSamePoint = (a: StateInputPoint, b: StateInputPoint): boolean => areEqual(a.x, b.x) && areEqual(a.u, b.u);

/** About an unstable point, the time in which a disturbance grows some hundredfold. */
function chooseHorizon(system: NonlinearSystem, point: StateInputPoint): { t?: number } {
  const behaviour = tryCompute(() => analyzeEquilibrium(system, point));
  if (behaviour instanceof SsmError || behaviour.stability !== "unstable") return {};
  const pole = toContinuousPole(behaviour.modes[0].pole, behaviour.linear.dt);
  return { t: Math.max(Number(Math.min(6 / pole.re, 200 / z.abs(pole)).toPrecision(1)), 10 * system.dt) };
}

function drawFirstValid(draw: (scaleFactor: number) => Figure): Figure {
  for (const scaleFactor of PERTURBATION_SCALES.slice(0, -1)) {
    const figure = tryCompute(() => draw(scaleFactor));
    if (!(figure instanceof SsmError)) return figure;
    if (figure.code !== "numeric") throw figure;
  }
  return draw(PERTURBATION_SCALES[PERTURBATION_SCALES.length - 1]);
}

/** A step of one input, or a displaced start when there is none. */
function createPerturbationFigure(
  library: Library,
  subjects: readonly PlotSubject[],
  point: StateInputPoint,
  input: number,
): Figure {
  const system = getMainValue(subjects[0].value) as NonlinearSystem;
  const { x, u } = point;
  const [horizon, origin] = [chooseHorizon(system, point), formatOperatingPoint(system, point)];
  const figure = drawFirstValid((scaleFactor) => {
    if (system.inputs === 0) {
      const shift = Number((0.1 * scaleFactor * (maxAbs(x) || 1)).toPrecision(1));
      const x0 = toColumn(x.map((value) => value + shift));
      const note = `Each state starts ${formatNumber(shift)} above ${origin}.`;
      return { ...getFunctionFigure(library, "initial", subjects, { ...horizon, x0 }), title: `near ${origin}`, note };
    }
    const amplitude = Number((scaleFactor * (STEP_FRACTION * Math.abs(u[input]) || 1)).toPrecision(1));
    const options = { ...horizon, x0: toColumn(x), u0: toColumn(u), input: input + 1, amplitude };
    const title = `${getSignalName(system, "inputs", input)} from ${formatNumber(u[input])} to ${formatNumber(u[input] + amplitude)}`;
    return {
      ...getFunctionFigure(library, "step", subjects, options),
      title,
      note: `A step of ${title}, at ${origin}.`,
    };
  });
  return withDashedSeries(
    figure,
    subjects.slice(1).map(({ label }) => label),
  );
}

export function createComparisonFigures(library: Library, comparison: Comparison): Figure[] {
  const { model, others, linearizes = false, maxFigureCount = Infinity } = comparison;
  const system = getMainValue(model.value) as NonlinearSystem;
  const findPoint = ({ value }: PlotSubject): StateInputPoint | undefined => {
    const point = getOperatingPoint(value);
    return point?.model === system ? point : undefined;
  };
  const provided = [...others.flatMap((other) => findPoint(other) ?? []), ...(comparison.points ?? [])];
  const distinct = provided.filter((point, k) => provided.findIndex((other) => isSamePoint(point, other)) === k);
  const origin = createOrigin(system);
  const points = distinct.length > 0 ? distinct.slice(0, MAX_POINTS) : [findEquilibria(system)[0] ?? origin];

  const getSubjectsAtPoint = (point: StateInputPoint): PlotSubject[] => {
    const here = others.filter((other) => isSamePoint(findPoint(other) ?? point, point));
    const lacksLinear = linearizes && !here.some(({ value }) => isLinearSystem(getMainValue(value)));
    if (!lacksLinear || (distinct.length === 0 && point === origin)) return [model, ...here];
    const value = tryCompute(() =>
      callLibrary(library, "linearize", [model], { x: toColumn(point.x), u: toColumn(point.u) }),
    );
    return [model, ...(value instanceof SsmError ? [] : [{ label: "linearised", value }]), ...here];
  };
  const inputs = range(0, Math.min(Math.max(system.inputs, 1), MAX_INPUTS));
  const experiments = points.flatMap((point) => inputs.map((input) => ({ point, input }))).slice(0, maxFigureCount);
  return suppressWarnings(() =>
    experiments.map(({ point, input }) => createPerturbationFigure(library, getSubjectsAtPoint(point), point, input)),
  );
}

/** Whether it is in coordinates of its own, and not in deviations from another model's operating point. */
export const isOwnModel = (value: Value): boolean =>
  getMainValue(value) instanceof NonlinearSystem && getOperatingPoint(value) === undefined;
