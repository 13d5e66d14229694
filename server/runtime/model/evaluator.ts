// A model's equations as functions of (x, u). They are replayed from a tape if they can be recorded, and otherwise
// evaluated on numbers or dual numbers.
import { getStoredValues, toFull } from "../../core/algebra/numeric";
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { tryWithinLimits } from "../../core/base/limits";
import { memoize } from "../../core/base/memo";
import { getSuspensionDepth } from "../../core/base/suspension";
import { areAllFinite } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { Dual, type Gradient } from "../../core/derivatives/dual";
import type { ScalarFunction } from "../../core/expression/functions";
import { ExpressionGraph } from "../../core/expression/graph";
import { ExpressionMatrix } from "../../core/expression/matrix";
import { ProgramGraph } from "../../core/expression/program-graph";
import { Tape, TapeJacobian } from "../../core/expression/tape";
import { getJacobianBlock, type JacobianBlockReader } from "../../core/nonlinear/jacobians";
import { concatenateVectors } from "../../core/nonlinear/system";
import type { Frame } from "../frames";
import { toDualResult, withDifferentiation } from "../overloading/dual";
import { asNumeric, normalizeValue } from "../values";
import { checkEquationLength, createModelFrame, type Equation, type ModelEquations } from "./equations";
import { recordEquations } from "./recording";

/** @param point The states, then the inputs. */
const createNumericFrame = (model: ModelEquations, point: Float64Array): Frame =>
  createModelFrame(model, (first, length) => normalizeValue(Matrix.column(point.subarray(first, first + length))));

/** The entries of one equation. Those that are not real are NaN. */
function getEntries(model: ModelEquations, equation: Equation, frame: Frame): Float64Array {
  const value = equation.code(frame);
  const A = asNumeric(value);
  if (!A)
    throw new SsmError(
      "argument",
      `${equation.label} must be real, but it is ${model.valueTypes.typeDescription(value)}`,
    );
  const { re, im } = getStoredValues(toFull(A));
  const entries = new Float64Array(checkEquationLength(equation, A));
  for (let k = 0; k < entries.length; k++) {
    const at = re.length === 1 ? 0 : k;
    entries[k] = im?.[at] ? NaN : re[at];
  }
  return entries;
}

/** All entries of the equations, whose lengths are known. One that has no value at this point is NaN. */
function evaluateEquations(model: ModelEquations, equations: readonly Equation[], point: Float64Array): Float64Array {
  const frame = createNumericFrame(model, point);
  const values = new Float64Array(equations.reduce((sum, { length = 1 }) => sum + length, 0)).fill(NaN);
  let first = 0;
  model.runInModelContext(() => {
    for (const equation of equations) {
      const entries = tryCompute(() => getEntries(model, equation, frame));
      if (!(entries instanceof SsmError) && entries.length === equation.length) values.set(entries, first);
      first += equation.length ?? 1;
    }
  });
  return values;
}

/** What stops the equations at this point, if anything does. */
function findEquationError(
  model: ModelEquations,
  equations: readonly Equation[],
  point: Float64Array,
): string | undefined {
  const frame = createNumericFrame(model, point);
  const result = tryCompute(() =>
    model.runInModelContext(() => equations.map((equation) => getEntries(model, equation, frame))),
  );
  return result instanceof SsmError ? `"${result.message}"` : undefined;
}

function differentiateEquations(
  model: ModelEquations,
  equations: readonly Equation[],
  point: Float64Array,
): Gradient[] {
  return model.runInModelContext(() =>
    withDifferentiation(() => {
      const frame = createModelFrame(model, (first, length) =>
        Dual.variables(Matrix.column(point.subarray(first, first + length)), first),
      );
      return equations.flatMap((equation) => {
        const value = toDualResult(equation.code(frame), equation.label, model.valueTypes);
        return Array.from({ length: checkEquationLength(equation, value) }, (_, k) => value.at(k));
      });
    }),
  );
}

/** Points at which the equations are tried for their sizes. Most are defined at one of them. */
const PROBES: readonly ((position: number) => number)[] = [
  (k) => 0.3 + 0.4 / (k + 1),
  () => 0,
  (k) => k + 2,
  (k) => -0.3 - 0.4 / (k + 1),
];

/** The length of an equation that has no numeric value because it reads run-time parameters. */
function inferParametricLength(model: ModelEquations, equation: Equation, variableCount: number): number | undefined {
  const graph = new ProgramGraph(variableCount, true);
  const frame = createModelFrame(model, (first, rows) =>
    ExpressionMatrix.build(graph, { rows, cols: 1 }, (k) => first + k),
  );
  const value = equation.code(frame);
  const isParametric = value instanceof ExpressionMatrix && (value.graph !== graph || graph.parameterNames.size > 0);
  return isParametric ? checkEquationLength(equation, value) : undefined;
}

/** The equations with their lengths. An error that occurs at every probe point is thrown as an error of the model. */
export function inferEquationLengths(model: ModelEquations, equations: readonly Equation[]): Equation[] {
  const length = [...model.states, ...model.inputs].reduce((sum, port) => sum + port.length, 0);
  const frames = PROBES.map((probe) =>
    createNumericFrame(
      model,
      Float64Array.from({ length }, (_, k) => probe(k)),
    ),
  );
  return equations.map((equation) => {
    let firstError: SsmError | undefined;
    for (const frame of frames) {
      const entries = tryCompute(() => suppressWarnings(() => getEntries(model, equation, frame)));
      if (!(entries instanceof SsmError)) return { ...equation, length: entries.length };
      firstError ??= entries;
    }
    if (firstError?.code === "numeric" && equation.length !== undefined) return equation;
    const recordedLength = tryCompute(() => inferParametricLength(model, equation, length));
    if (typeof recordedLength === "number") return { ...equation, length: recordedLength };
    throw model.locate(firstError, equation);
  });
}

/** Each is for one way through the equations' choices. */
const KEPT_TAPES = 8;

const getTapeJacobian = memoize((tape: Tape) => new TapeJacobian(tape));

function recordTape(model: ModelEquations, equations: readonly Equation[], point: Float64Array): Tape {
  const graph = new ExpressionGraph(point);
  return new Tape(graph, recordEquations(graph, model, equations));
}

export class RecordedEquations {
  /** By suspension depth, because a tape holds the values of its last run. The latest used first. */
  private readonly tapes: Tape[][] = [];
  private isRecordable = true;

  constructor(
    private readonly model: ModelEquations,
    private readonly equations: readonly Equation[],
  ) {}

  evaluate(x: Float64Array, u: Float64Array): Float64Array {
    const tape = this.runTape(x, u);
    return tape && !tape.hasDomainError
      ? tape.getResults()
      : evaluateEquations(this.model, this.equations, concatenateVectors(x, u));
  }

  /** Throws when the equations use a function that has no derivative. */
  differentiate(x: Float64Array, u: Float64Array): JacobianBlockReader {
    const tape = this.runTape(x, u);
    const taped = tape && !tape.hasDomainError ? getTapeJacobian(tape) : undefined;
    // Dual numbers know that an inactive branch has no derivative at all, where the tape takes 0·Inf.
    if (taped?.update()) return (first, length) => taped.getBlock(first, length);
    const gradients = differentiateEquations(this.model, this.equations, concatenateVectors(x, u));
    return (first, length) => getJacobianBlock(gradients, first, length);
  }

  listCalls(x: Float64Array, u: Float64Array): ScalarFunction[] {
    return this.runTape(x, u)?.nodes.functions.filter((f) => f !== undefined) ?? [];
  }

  causeAt(x: Float64Array, u: Float64Array, entry: number): string | undefined {
    return (
      this.runTape(x, u)?.describeNonFiniteResult(entry) ??
      findEquationError(this.model, this.equations, concatenateVectors(x, u))
    );
  }

  private runTape(x: Float64Array, u: Float64Array): Tape | undefined {
    if (!this.isRecordable) return undefined;
    const depth = getSuspensionDepth();
    const tapes = this.tapes[depth] ?? [];
    const k = tapes.findIndex((tape) => tape.run(x, u));
    if (k === 0) return tapes[0];
    const tape = k > 0 ? tapes[k] : this.recordTape(x, u);
    if (tape) this.tapes[depth] = [tape, ...tapes.filter((other) => other !== tape)].slice(0, KEPT_TAPES);
    return tape;
  }

  private recordTape(x: Float64Array, u: Float64Array): Tape | undefined {
    const point = concatenateVectors(x, u);
    const tape = tryWithinLimits(() => tryCompute(() => recordTape(this.model, this.equations, point)));
    if (typeof tape !== "string" && !(tape instanceof SsmError)) return tape.run(x, u) ? tape : undefined;
    // Where the equations themselves fail, the recording may work at another point.
    this.isRecordable = !areAllFinite(evaluateEquations(this.model, this.equations, point));
    return undefined;
  }
}
