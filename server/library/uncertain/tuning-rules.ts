// What the tuner knows of the analysis functions: which system must be stable, and a first-order model of the result.
import type { Linearization } from "../../core/analysis/linearization/dense-form";
import type { Prediction } from "../../runtime/tuning/call-recorder";
import { linearizeMargins, type NearbyMargins } from "../../core/analysis/linearization/margins";
import { linearizeH2Norm, linearizeHinfNorm } from "../../core/analysis/linearization/norms";
import { linearizePoles } from "../../core/analysis/linearization/poles";
import { linearizeStepMetrics, type NearbyStepMetric } from "../../core/analysis/linearization/step-metrics";
import { computeHinfNorm } from "../../core/analysis/norms";
import { isStable } from "../../core/analysis/stability";
import { lazy } from "../../core/base/memo";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { getDataStability, hasClosedLoop } from "../../core/frequency/data-loops";
import { feedback } from "../../core/systems/connections";
import { isFrequencyData, isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import type { CallModel, TuningRule } from "../../runtime/tuning/call-recorder";
import { createRecord, getMainValue, normalizeValue, RecordValue, withDetails, type Value } from "../../runtime/values";
import { recordedStepMetrics } from "../responses/step-info";

/** Measured data have a stability to test only if a loop was closed around them. */
const asTestableSystem = (value: unknown): LinearSystem | undefined =>
  isLinearSystem(value) && (!isFrequencyData(value) || hasClosedLoop(value)) ? value : undefined;

const isSystemStable = (system: LinearSystem): boolean =>
  isFrequencyData(system) ? getDataStability(system).isStable : isStable(system);

const isFiniteResult = (result: Value | undefined): boolean =>
  result !== undefined && getMainValue(result) !== Infinity;

/** For a function of `G` that fails, or is Inf, if that is unstable. */
const NEEDS_STABLE_SYSTEM: TuningRule = {
  getSystem: ({ G }) => asTestableSystem(G),
  isStable: (system, result) => (!isFrequencyData(system) && isFiniteResult(result)) || isSystemStable(system),
};

const NEEDS_STABLE_LOOP: TuningRule = {
  getSystem: ({ L }) => (isLinearSystem(L) ? feedback(L, Matrix.identity(L.outputs)) : undefined),
  isStable: isSystemStable,
};

function toCallModel<T>(
  linearization: Linearization<T> | undefined,
  predict: (figure: T, computeExactly: () => Value) => Prediction,
  parameter = "G",
): CallModel | undefined {
  if (!linearization) return undefined;
  return (args, computeExactly) => {
    const system = args[parameter];
    const figure = isLinearSystem(system) ? linearization(system) : undefined;
    return figure === undefined ? undefined : predict(figure, computeExactly);
  };
}

/** A record with the fields of `original`. Those that `predictField` does not give are computed exactly on request. */
function predictRecord(
  original: RecordValue,
  predictField: (name: string) => number | undefined,
  computeExactly: () => Value,
): Prediction {
  const getExactRecord = lazy(() => computeExactly() as RecordValue);
  const getField = (name: string): Value => predictField(name) ?? getExactRecord().details.get(name)?.() ?? NaN;
  const fields = new Map([...original.details.keys()].map((name) => [name, () => getField(name)]));
  return { result: createRecord(fields, original.presentation) };
}

const HINF_NORM: TuningRule = {
  ...NEEDS_STABLE_SYSTEM,
  linearize({ G }, result) {
    if (!isLinearSystem(G) || !isFiniteResult(result)) return undefined;
    const peak = computeHinfNorm(G);
    return toCallModel(linearizeHinfNorm(G, peak), ([gain, ...branches]) => ({
      result: withDetails(gain, { w: peak.w }),
      branches,
    }));
  },
  hasBranches: true,
};

const H2_NORM: TuningRule = {
  ...NEEDS_STABLE_SYSTEM,
  linearize: ({ G }, norm) =>
    isLinearSystem(G) && typeof norm === "number" && norm < Infinity
      ? toCallModel(linearizeH2Norm(G, norm), (result) => ({ result }))
      : undefined,
};

const STEP_METRIC_NAMES = new Map<string, NearbyStepMetric>([
  ["rise_time", "riseTime"],
  ["settling_time", "settlingTime"],
  ["overshoot", "overshoot"],
  ["undershoot", "undershoot"],
]);

const STEP_INFO: TuningRule = {
  ...NEEDS_STABLE_SYSTEM,
  linearize({ G }, result) {
    const metrics = result instanceof RecordValue ? recordedStepMetrics.get(result) : undefined;
    if (!metrics || !isLinearSystem(G)) return undefined;
    return toCallModel(linearizeStepMetrics(G, metrics[0]), (predictMetric, computeExactly) => {
      const predictField = (field: string): number | undefined => {
        const name = STEP_METRIC_NAMES.get(field);
        return name && predictMetric(name);
      };
      return predictRecord(result as RecordValue, predictField, computeExactly);
    });
  },
};

const MARGIN: TuningRule = {
  ...NEEDS_STABLE_LOOP,
  linearize({ L }, result) {
    if (!(result instanceof RecordValue) || !isLinearSystem(L)) return undefined;
    const predict = ({ gain, phase }: NearbyMargins, computeExactly: () => Value): Prediction => {
      const fields = new Map(Object.entries({ gm: gain?.margin, w_gm: gain?.w, pm: phase?.margin, w_pm: phase?.w }));
      return predictRecord(result, (name) => fields.get(name), computeExactly);
    };
    return toCallModel(linearizeMargins(L), predict, "L");
  },
};

export const TUNING_RULES: Record<string, TuningRule> = {
  stable: {
    getSystem: ({ G }) => asTestableSystem(G),
    isStable: (_, result) => result === true,
    isStabilityTest: true,
  },
  pole: {
    linearize: ({ G }) =>
      isLinearSystem(G)
        ? toCallModel(linearizePoles(G), (poles) => ({ result: normalizeValue(ComplexMatrix.column(poles)) }))
        : undefined,
  },
  hinfnorm: HINF_NORM,
  h2norm: H2_NORM,
  norm: {
    ...HINF_NORM,
    linearize: (args, result) => (args.p === 2 ? H2_NORM : HINF_NORM).linearize?.(args, result),
  },
  stepinfo: STEP_INFO,
  margin: MARGIN,
  ...Object.fromEntries(["ise", "iae", "itse", "itae"].map((name) => [name, NEEDS_STABLE_SYSTEM])),
  ...Object.fromEntries(["allmargin", "diskmargin"].map((name) => [name, NEEDS_STABLE_LOOP])),
  bandwidth: { ...NEEDS_STABLE_SYSTEM, isStable: isSystemStable },
  // It needs no more than to be computed once, so that analyses of the same loop share their work.
  feedback: {},
};
