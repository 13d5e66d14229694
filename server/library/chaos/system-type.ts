// Which functions and operators keep a chaos model one, and which it rejects. The rest see its Galerkin system.
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { formatCount } from "../../core/base/format";
import { vstack } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { getSignals } from "../../core/systems/forms/common-form";
import { isSiso } from "../../core/systems/signals";
import { StateSpace } from "../../core/systems/state-space";
import type { ChaosBasis, Distribution } from "../../core/uncertain/chaos/basis";
import { ChaosSystem, getMeanModel, selectMeanOutputs } from "../../core/uncertain/chaos/system";
import { ArgumentError, type LibraryFunction } from "../../runtime/library";
import { withArguments } from "../../runtime/overloading/operands";
import type { Operator, UnaryOperator, ValueType } from "../../runtime/value-type";
import {
  Detailed,
  getMainValue,
  toDetails,
  withDetails,
  type CallArguments,
  type DetailSource,
  type Value,
} from "../../runtime/values";
import { withSampleTime } from "../systems/format";
import { asOperand } from "../systems/operators";
import { linearSystemValueType } from "../systems/system-type";

/** Their result stands for the same random response as their argument. */
const KEEPING_OUTPUTS = ["reduce", "minreal", "balreal", "canon", "ss2ss", "c2d", "d2c", "d2d", "pade"];

/** They would treat each coefficient as a response of its own, and their answers would read as those of members. */
const UNSUPPORTED_FUNCTIONS = ["stepinfo", "bandwidth", "nyquist", "nichols", "feedback", "lft", "inv"];

/** The position of x0. */
const STARTS = new Map([
  ["initial", 1],
  ["lsim", 3],
]);

function formatConversionHint(label = ""): string {
  const mean = /^[\p{L}\p{N}_]+$/u.test(label) ? `${label}.mean` : "its .mean";
  return `a chaos model's outputs are coefficients, so do this to the system inside chaos(…), or use ${mean} for the mean response`;
}

/** The advice that ends a message is for a deterministic system, and would mislead here. */
const withConversions = ({ code, message }: SsmError, label?: string): SsmError =>
  new SsmError(code, `${message.split("; ")[0]}; ${formatConversionHint(label)}`);

function toChaosLike(S: ChaosSystem, result: Value): Value {
  const main = getMainValue(result);
  if (!(main instanceof StateSpace) || main instanceof ChaosSystem || main.outputs !== S.outputs) return result;
  const kept = new ChaosSystem(main, S.basis);
  return result instanceof Detailed ? withDetails(kept, result.details, result.presentation) : kept;
}

/** An initial state of a member's size is not random, so it is the first block. */
function withDeterministicInitialState(S: ChaosSystem, { name }: LibraryFunction, args: CallArguments): CallArguments {
  if (!S.statesInBlocks) return args;
  const size = S.states / S.basis.terms;
  const widened = withArguments(args, (main, key) => {
    const start = typeof main === "number" ? Matrix.scalar(main) : main;
    const fits = (key === "x0" || key === STARTS.get(name)) && start instanceof Matrix && start.data.length === size;
    return fits ? vstack(Matrix.column(start.data), new Matrix(S.states - size, 1)) : undefined;
  });
  return { ...args, ...widened };
}

function overloadChaosCall(callee: LibraryFunction, args: CallArguments): Value | undefined {
  const keyedArguments = [...args.positional.entries(), ...(args.named ?? [])];
  const [key, valueWithDetails] = keyedArguments.find(([, value]) => getMainValue(value) instanceof ChaosSystem) as [
    number | string,
    Value,
  ];
  const [S, label] = [getMainValue(valueWithDetails) as ChaosSystem, args.label?.(key)];
  const instead = (system: Value): CallArguments => withArguments(args, (main) => (main === S ? system : undefined));
  if (callee.name === "ss") return callee.invoke(instead(new StateSpace(S)));
  if (UNSUPPORTED_FUNCTIONS.includes(callee.name) && S.basis.terms > 1) {
    const message = `${callee.name} needs a deterministic system; ${formatConversionHint(label)}`;
    throw new ArgumentError({ code: "argument", message }, callee, key);
  }
  const result = tryCompute(() => callee.invokeAsDeclared(withDeterministicInitialState(S, callee, args)));
  if (!(result instanceof SsmError)) return KEEPING_OUTPUTS.includes(callee.name) ? toChaosLike(S, result) : result;
  const servesMean = (): boolean =>
    !(suppressWarnings(() => tryCompute(() => callee.invoke(instead(selectMeanOutputs(S))))) instanceof SsmError);
  throw result.code !== "numeric" && servesMean()
    ? new ArgumentError(withConversions(result, label), callee, key)
    : result;
}

/** A summand with the outputs of one member is not random, so it joins the first block. */
function toSummand(value: Value, S: ChaosSystem): Value | undefined {
  if (value instanceof ChaosSystem) return value.basis === S.basis ? value : undefined;
  const operand = asOperand(value);
  const [own, { outputs, inputs }] = [operand && getSignals(operand), S.signals];
  if (own?.outputs !== outputs || own.inputs !== inputs) return undefined;
  return S.basis.terms === 1
    ? value
    : linearSystemValueType.concatenate?.([[value], [new Matrix(S.outputs - outputs, inputs)]]);
}

/** The operands of an operation that is linear in the outputs and treats all blocks alike, so that it keeps the type. */
function getStructurePreservingOperands(
  operator: Operator,
  left: Value,
  right: Value,
  S: ChaosSystem,
): [Value, Value] | undefined {
  if (operator === "+" || operator === "-") {
    const [first, second] = [toSummand(left, S), toSummand(right, S)];
    return first === undefined || second === undefined ? undefined : [first, second];
  }
  if (left === S)
    return (operator === "*" || operator === "/") && !(right instanceof ChaosSystem) ? [left, right] : undefined;
  const factor = asOperand(left);
  return operator === "*" && factor && isSiso(getSignals(factor)) ? [left, right] : undefined;
}

function applyChaosBinary(operator: Operator, left: Value, right: Value): Value | undefined {
  const S = (left instanceof ChaosSystem ? left : right) as ChaosSystem;
  const keeping = getStructurePreservingOperands(operator, left, right, S);
  const result = tryCompute(() => linearSystemValueType.binary?.(operator, ...(keeping ?? [left, right])));
  if (result instanceof SsmError) throw keeping ? result : withConversions(result);
  return keeping && result !== undefined ? toChaosLike(S, result) : result;
}

function applyChaosUnary(operator: UnaryOperator, S: ChaosSystem): Value | undefined {
  const result = linearSystemValueType.unary?.(operator, S);
  return operator === "-" && result !== undefined ? toChaosLike(S, result) : result;
}

// Chaos models in the language: state-space systems whose outputs are the coefficients of a random response.

export const getBasisDetails = ({ terms, indices }: ChaosBasis): DetailSource => ({
  terms,
  indices: () => Matrix.fromRows(indices),
});

export function formatChaosBrief({ basis, states, dt }: ChaosSystem): string {
  return withSampleTime(`chaos model, ${formatCount(basis.terms, "term")}, ${formatCount(states, "state")}`, dt);
}

export const chaosValueType: ValueType<ChaosSystem> = {
  ...linearSystemValueType,
  names: ["chaos"],
  typeDescription: () => "a chaos model",
  summary: formatChaosBrief,
  text: (S, valueTypes) => `${formatChaosBrief(S)}, as a\n${valueTypes.text(new StateSpace(S))}`,
  details: (S) =>
    new Map([
      ...toDetails({
        ...getBasisDetails(S.basis),
        mean: () => selectMeanOutputs(S),
        mean_model: S.statesInBlocks ? () => getMeanModel(S) : undefined,
      }),
      ...(linearSystemValueType.details?.(S) ?? []),
    ]),
  unary: applyChaosUnary,
  binary: applyChaosBinary,
  overloadCall: overloadChaosCall,
};

export const distributionValueType: ValueType<Distribution> = {
  names: ["distribution"],
  typeDescription: ({ law }) => `a ${law} variable`,
  summary: ({ text }) => text,
  json: ({ law, mean, std }) => ({ kind: law, mean, std }),
  hint: () => "compute with it inside a function, as in chaos(p => 2*p, {normal(1, 0.1)})",
  details: ({ mean, std }) => toDetails({ mean, std }),
};
