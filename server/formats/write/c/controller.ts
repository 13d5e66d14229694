// Exports a discrete system as C89 without allocation or recursion, after checking its arithmetic against the model.
import { isStable } from "../../../core/analysis/stability";
import { formatCount, formatNumber } from "../../../core/base/format";
import { lazy } from "../../../core/base/memo";
import { Matrix } from "../../../core/dense/matrix";
import { createAntiWindupController } from "../../../core/nonlinear/blocks/anti-windup";
import { SampledBlock } from "../../../core/nonlinear/blocks/sampled";
import { LinearBlock, NonlinearSystem } from "../../../core/nonlinear/system";
import type { RealType } from "../../../core/optimization/active-set";
import { isFrequencyData, isLinearSystem, isStatic, type LinearSystem } from "../../../core/systems/linear-system";
import { StateSpace } from "../../../core/systems/state-space";
import { createWriteError, toUniqueIdentifiers, type ExportValue } from "../writer";
import { implementInFixedPoint, type FixedType } from "./fixed-point";
import { chooseOutputLimits, FINITE_SAMPLE_COUNT } from "./fixed-point-scaling";
import { implementInFloatingPoint } from "./floating-point";
import { formatHeader, formatSource, formatTestProgram, type Implementation } from "./interface";
import { getCascadeForm, getFormNames, recordLinearProgram } from "./linear-forms";
import { recordProgram } from "./program";
import { checkDeviation, createTestVectors, measureDeviation, type TestVectors } from "./self-check";

export interface ModelExport extends Omit<ExportValue, "data"> {
  readonly model: LinearSystem | NonlinearSystem | Matrix;
}

export interface CodeOptions {
  readonly precision: RealType | FixedType;
  /** The largest magnitude of an input. */
  readonly inputRange?: number;
}

export interface GeneratedCode {
  readonly header: string;
  readonly source: string;
  formatTest(): string;
  /** One sentence on the accuracy and the cost. */
  readonly report: string;
}

/** The self-check has as many samples as fit its budget of operations. */
const CHECK = { minSampleCount: 200, maxSampleCount: 10_000, operationBudget: 2e7 };
const TEST_SAMPLE_COUNT = 200;
/** The test's tolerance allows for another order of operations and another math library on the target. */
const TEST_TOLERANCE = { errorFactor: 8, double: 1e-9, float: 1e-5, q31: 1e-9, q15: 1e-5 };
/** 16 bits resolve 3e-5 of the worst case, which can be far above the peak of a test. */
const MAX_Q15_ERROR = 0.01;
/** The conditioning of a QP varies with its active set, so it needs a margin to the tolerance of the self-check. */
const MAX_FLOAT_QP_ERROR = 1e-4;

function chooseSampleCount({ states, inputs, outputs, kind }: NonlinearSystem): number {
  const operationCount = (states + inputs) * (states + outputs) + (kind === "linear" ? 1 : 2000);
  return Math.round(
    Math.min(Math.max(CHECK.operationBudget / operationCount, CHECK.minSampleCount), CHECK.maxSampleCount),
  );
}

/** Whether `value` is a continuous system with dynamics, which has no step function. */
export function needsSampleTime(value: unknown): boolean {
  if (value instanceof NonlinearSystem) return value.dt === 0 && value.states > 0 && !(value instanceof SampledBlock);
  return isLinearSystem(value) && !isFrequencyData(value) && value.dt === 0 && !isStatic(value);
}

function checkIsDiscrete(system: LinearSystem | NonlinearSystem, name: string): void {
  if (!needsSampleTime(system)) return;
  const hint =
    system instanceof NonlinearSystem
      ? "give its parts a sample time, or export an .fmu"
      : `sample it first, as in c2d(${name}, 0.01)`;
  throw createWriteError(`C code is for a discrete system; ${hint}`);
}

/** The value as a system; a sampled block gives the discrete system inside it. */
export function getExportedSystem(model: ModelExport["model"]): LinearSystem | NonlinearSystem {
  if (model instanceof Matrix) return StateSpace.gain(model);
  const system = model instanceof SampledBlock ? model.discrete : model;
  return system instanceof LinearBlock ? system.model : system;
}

const toCascadeBlock = (system: LinearSystem): LinearBlock =>
  LinearBlock.of(new StateSpace({ ...getCascadeForm(system), names: getFormNames(system) }));

/** An integer cannot follow an integrator for ever, so its output saturates, with anti-windup. */
function limitIntegrators(system: LinearSystem, inputRange: number, { name, note }: ModelExport): NonlinearSystem {
  const block = toCascadeBlock(system);
  const limits = chooseOutputLimits(recordProgram(block, {}), inputRange);
  note(
    `${name} integrates, so its output saturates at ±${limits.map((limit) => formatNumber(limit)).join(", ±")}, which takes over ` +
      `${FINITE_SAMPLE_COUNT} samples to reach. Export anti_windup(${name}, lower, upper) for other limits.`,
  );
  return createAntiWindupController(
    block.model,
    limits.map((limit) => ({ lower: -limit, upper: limit })),
  );
}

function implementSystem(
  prefix: string,
  system: LinearSystem | NonlinearSystem,
  { precision, inputRange }: CodeOptions,
  getVectors: () => TestVectors,
  note: ModelExport["note"],
): Implementation {
  if (precision === "double" || precision === "float") {
    const program =
      system instanceof NonlinearSystem
        ? recordProgram(system, { usesIncrements: precision === "float", hasParameters: true })
        : recordLinearProgram(system, precision, getVectors());
    const implementation = implementInFloatingPoint(prefix, program, precision);
    if (precision === "double" || !implementation.hasRoutines) return implementation;
    const { relativeError } = measureDeviation(implementation.createStep(), getVectors());
    if (relativeError <= MAX_FLOAT_QP_ERROR) return implementation;
    note(
      `The QP is solved in double, since float changes an output by ${formatNumber(100 * relativeError, 2)} % of its peak.`,
    );
    return implementInFloatingPoint(prefix, program, precision, "double");
  }
  if (inputRange === undefined)
    throw createWriteError(`${precision} needs the largest magnitude of an input; give --input-range`);
  const block = system instanceof NonlinearSystem ? system : toCascadeBlock(system);
  return implementInFixedPoint(prefix, recordProgram(block, { usesIncrements: true }), precision, inputRange);
}

/**
 * Generates the files of a discrete system or a gain.
 *
 * @throws SsmError if an equation cannot be generated, or the generated arithmetic does not follow the model.
 */
export function generateC(subject: ModelExport, options: CodeOptions): GeneratedCode {
  const { name, model, note } = subject;
  const { precision, inputRange = 1 } = options;
  let system = getExportedSystem(model);
  checkIsDiscrete(system, name);
  if ((precision === "q31" || precision === "q15") && !(system instanceof NonlinearSystem) && !isStable(system))
    system = limitIntegrators(system, inputRange, subject);
  const [prefix] = toUniqueIdentifiers([name], new Set(), note);
  const reference = system instanceof NonlinearSystem ? system : LinearBlock.of(system);
  const simulate = (sampleCount: number): TestVectors => createTestVectors(reference, sampleCount, inputRange);
  const getVectors = lazy(() => simulate(chooseSampleCount(reference)));
  const implementation = implementSystem(prefix, system, options, getVectors, note);

  const deviation = measureDeviation(
    implementation.createStep(),
    getVectors(),
    precision === "q15" ? MAX_Q15_ERROR : undefined,
  );
  const hint =
    precision === "double" ? "the model amplifies rounding errors" : `use ${precision === "q15" ? "q31" : "double"}`;
  checkDeviation(reference, deviation, precision, hint);
  const { operationCount, stateBytes, hasRoutines, guarantee } = implementation;
  const report =
    `The largest error in ${formatCount(getVectors().inputs.length, "test sample")} is ${formatNumber(deviation.relativeError, 2)} of the peak output. ` +
    `A step takes ${formatCount(operationCount, "operation")}${hasRoutines ? " and a QP" : ""}, and the state ${stateBytes} bytes.` +
    (guarantee ? ` ${guarantee}` : "");
  return {
    header: formatHeader(prefix, implementation, report),
    source: formatSource(prefix, implementation, report),
    report,
    formatTest() {
      const testVectors = simulate(TEST_SAMPLE_COUNT);
      const tolerances = measureDeviation(implementation.createStep(), testVectors).maxErrors.map(
        (error, i) => TEST_TOLERANCE.errorFactor * error + TEST_TOLERANCE[precision] * testVectors.peaks[i],
      );
      return formatTestProgram(prefix, implementation, testVectors, tolerances);
    },
  };
}
