// A block as a function from the values of its coefficients to its gain, zeros and poles.
import type { Expression } from "../../../grammar/tree";
import * as z from "../../core/base/complex";
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { lazy } from "../../core/base/memo";
import { ComplexMatrix } from "../../core/dense/matrix";
import { toZeroPoleGain } from "../../core/systems/convert";
import { isFrequencyData, isLinearSystem, isStateSpace, isTransferFunction } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import type { Factored } from "../../core/systems/transfer-function";
import { Compiler } from "../../runtime/compiler";
import type { Evaluation } from "../../runtime/evaluation";
import { TOP_FRAME, TOP_LAYOUT, type CompiledExpression, type FrameLayout } from "../../runtime/frames";
import { applyBinary } from "../../runtime/operators";
import { getMainValue, type Value } from "../../runtime/values";
import { getDefinitionValue, type Block, type SourceExpression } from "./blocks";
import type { Coefficients } from "./coefficients";

/** A block of higher order is a model, not a hand-written compensator. */
const MAX_ORDER = 20;
const MAX_COEFFICIENT_COUNT = 60;

export interface BlockValue extends Factored {
  /** The sample time; 0 for a continuous block, and for a number. */
  readonly dt: number;
}

export interface BlockModel extends Coefficients {
  readonly nominal: BlockValue;
  /** Undefined where the block has no value, or one of another order or sample time. */
  evaluate(values: ArrayLike<number>): BlockValue | undefined;
}

type Substitution = (compileOriginal: () => CompiledExpression, compiler: Compiler) => CompiledExpression;

class SubstitutingCompiler extends Compiler {
  constructor(
    evaluation: Evaluation,
    { owner }: SourceExpression,
    private readonly substitutions: ReadonlyMap<Expression, Substitution>,
  ) {
    super(
      evaluation.home,
      owner.statement,
      evaluation.engine.library,
      (input) => evaluation.outcome(input).value as Value,
    );
  }

  override compile(node: Expression, layout: FrameLayout): CompiledExpression {
    const compileOriginal = (): CompiledExpression => super.compile(node, layout);
    return this.substitutions.get(node)?.(compileOriginal, this) ?? compileOriginal();
  }
}

export function evaluateExpression(evaluation: Evaluation, source: SourceExpression): Value {
  return new SubstitutingCompiler(evaluation, source, new Map()).operand(source.expression, TOP_LAYOUT)(TOP_FRAME);
}

function toBlockValue(value: Value): BlockValue {
  const system = getMainValue(value);
  if (typeof system === "number") return { zeros: [], poles: [], gain: system, delay: 0, dt: 0 };
  if (!isLinearSystem(system) || isFrequencyData(system) || !isSiso(system))
    throw new SsmError("argument", "it is not a rational SISO system");
  const order = isStateSpace(system)
    ? system.states
    : isTransferFunction(system)
      ? system.entries[0][0].den.length - 1
      : system.entries[0][0].poles.length;
  if (order > MAX_ORDER) throw new SsmError("argument", `its order is above ${MAX_ORDER}`);
  return { ...toZeroPoleGain(system).entries[0][0], dt: system.dt };
}

/** @throws SsmError, whose message completes "cannot be dragged:", if `block` has no numbers, or is not rational. */
export function createBlockModel(evaluation: Evaluation, block: Block, found: Coefficients): BlockModel {
  const { coefficients, expansions, obstacle } = found;
  const problem = block.problem ?? (coefficients.length === 0 ? obstacle : undefined);
  if (problem) throw new SsmError("argument", problem);
  if (coefficients.length > MAX_COEFFICIENT_COUNT)
    throw new SsmError("argument", `it has more than ${MAX_COEFFICIENT_COUNT} numbers`);

  let current: ArrayLike<number> = coefficients.map(({ value }) => value);
  const substitutions = new Map<Expression, Substitution>();
  for (const factor of block.otherFactors) substitutions.set(factor, () => () => 1);
  for (const [name, definition] of expansions)
    substitutions.set(name, (_, compiler) => compiler.compile(definition, TOP_LAYOUT));
  coefficients.forEach(({ occurrences, isImplicit }, index) => {
    for (const { node } of occurrences)
      substitutions.set(node, (compileOriginal, { valueTypes }) => {
        if (node.type === "number" && node.imaginary) return () => ComplexMatrix.scalar(z.complex(0, current[index]));
        if (!isImplicit) return () => current[index];
        const term = compileOriginal();
        return (frame) =>
          current[index] === 1 ? term(frame) : applyBinary("*", current[index], getMainValue(term(frame)), valueTypes);
      });
  });
  const getCode = lazy(() =>
    new SubstitutingCompiler(evaluation, block, substitutions).compile(block.expression, TOP_LAYOUT),
  );
  const compute = (): BlockValue => suppressWarnings(() => toBlockValue(getCode()(TOP_FRAME)));
  // A plant may be slow to build, and is described far more often than it is dragged.
  const isWholeDefinition = block.otherFactors.size === 0 && block.expression === getDefinitionValue(block.owner);
  const nominal = isWholeDefinition
    ? suppressWarnings(() => toBlockValue(evaluation.outcome(block.owner).value as Value))
    : compute();
  return {
    ...found,
    nominal,
    evaluate(values) {
      current = values;
      const value = tryCompute(compute);
      if (value instanceof SsmError || value.dt !== nominal.dt) return undefined;
      return value.zeros.length === nominal.zeros.length && value.poles.length === nominal.poles.length
        ? value
        : undefined;
    },
  };
}
