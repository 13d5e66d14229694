// Converts assignments: to a variable, to a part of one, and of several outputs.
import { createAtom, createString, EMPTY_MATRIX, NUMERIC, selectField, UnsupportedError, type Code } from "./code";
import { convertArguments, convertExpression, convertLambda, convertSubscripts, resolveVariable } from "./expressions";
import { convertFunctionOutputs, isKnownFunction } from "./functions/calls";
import { assignProperty, convertProperty, MAX_TRACKED_FIELD_COUNT } from "./functions/properties";
import { createConditional } from "./functions/rule";
import type { Scope } from "./scope";
import { createStructArrayType, getStructSubscript, toStructArray } from "./struct-arrays";
import { findReadNames } from "./syntax/dataflow";
import { getRootName, matchCall, type Expression, type ExpressionOf } from "./syntax/tree";

/**
 * The value that `target` has now, or `undefined` if the assignment creates it.
 * @param isStruct Whether the assignment sets a field of it.
 */
function readTarget(target: Expression, isStruct: boolean, scope: Scope): Code | undefined {
  if (target.type === "name") return scope.readVariable(target.name);
  if (!("target" in target)) return undefined;
  const container = readTarget(target.target, target.type === "field", scope);
  if (!container) return undefined;
  const { kind, fields, hasAllFields } = container.type;
  if (target.type === "index" && isStruct && kind !== "system") {
    const index = convertExpression(getStructSubscript(target), scope);
    return scope.callHelper("get_struct", [toStructArray(container, scope), index], { kind: "record" });
  }
  if (target.type !== "field") return convertExpression(target, scope);
  const field = convertProperty(container, target.name, scope);
  if (kind === "system" || fields?.has(target.name)) return field;
  if (hasAllFields) return undefined;
  const isPresent = scope.callLibrary("isfield", [container, createString(target.name)]);
  return createConditional(isPresent, field, isStruct ? scope.callLibrary("record", []) : EMPTY_MATRIX, {});
}

function assignElements(
  target: ExpressionOf<"index" | "content">,
  current: Code | undefined,
  value: Code,
  scope: Scope,
): Code {
  const { args } = target;
  if (target.type === "index" && (value.type.kind === "record" || (current?.type.isStructArray && !value.type.kind))) {
    const index = convertExpression(getStructSubscript(target), scope);
    const fields = new Map(
      [...(current?.type.fields ?? []), ...(value.type.fields ?? [])].slice(-MAX_TRACKED_FIELD_COUNT),
    );
    return scope.callHelper("set_struct", [toStructArray(current, scope), index, value], createStructArrayType(fields));
  }
  if (args.length < 1 || args.length > (target.type === "index" && value.type.kind !== "system" ? 3 : 2))
    throw new UnsupportedError(`an assignment with ${args.length} subscripts is not supported`);
  const subscripts = convertSubscripts(args, scope);
  if (target.type === "content") {
    const indices = subscripts.length === 1 ? subscripts : subscripts.filter(({ text }) => text !== "1");
    if (indices.length > 1 || current?.type.isGrid)
      throw new UnsupportedError("an assignment to a two-dimensional cell array is not supported");
    // MATLAB turns an empty matrix into a cell array.
    const items =
      current && current.type.kind !== "list"
        ? `if ${scope.callLibrary("isempty", [current]).text} then {} else ${current.text}`
        : current;
    return scope.callLibrary("assign", [items ?? "{}", indices[0] ?? "1", value], { kind: "list" });
  }
  const kinds = [current?.type.kind, value.type.kind];
  if (kinds.some((kind) => kind === "list" || kind === "record" || kind === "string"))
    throw new UnsupportedError("this indexed assignment of strings, structs or cell arrays is not supported");
  return scope.callLibrary("assign", [current ?? EMPTY_MATRIX, ...subscripts, value], {
    kind: kinds.includes("system") ? "system" : value.type.kind,
  });
}

/** Defines the next version of the variable that `target` is, or is a part of. */
export function assignValue(target: Expression, value: Code, scope: Scope): void {
  if (target.type === "name") return scope.define(target.name, value);
  if (!("target" in target)) return;
  const current = readTarget(target.target, target.type === "field", scope);
  const updated =
    target.type === "field"
      ? assignProperty(current, target.name, value, scope)
      : assignElements(target, current, value, scope);
  assignValue(target.target, updated, scope);
}

function convertOutputs(targets: readonly Expression[], value: Expression, scope: Scope): void {
  const call = matchCall(value);
  if (!call || resolveVariable(call.name, scope))
    throw new UnsupportedError("several outputs need a call of a named function");
  const args = isKnownFunction(call.name, scope) ? convertArguments(call.args, scope) : [];
  const outputs = convertFunctionOutputs({ ...call, args, outputCount: targets.length, scope });
  if ("values" in outputs) {
    if (outputs.values.length < targets.length)
      throw new UnsupportedError(`\`${call.name}\` is converted with at most ${outputs.values.length} outputs`);
    // In a block, a new version can hide the one that a later output reads.
    const isReassigned =
      scope.kind === "block" && targets.some((target) => findReadNames(value).includes(getRootName(target) ?? ""));
    const values = outputs.values
      .slice(0, targets.length)
      .map((output) => (isReassigned ? scope.defineTemporary("output", output) : output));
    return targets.forEach((target, index) => assignValue(target, values[index], scope));
  }
  const { names } = scope.conversion;
  const patterns = targets.map((target, index) => {
    if (target.type === "name") return scope.declare(target.name, outputs.types[index] ?? NUMERIC);
    return target.type === "ignored" ? "~" : names.createUniqueName(`${getRootName(target)}_part`);
  });
  scope.addStatement(`[${patterns.join(", ")}] = ${outputs.call.text}`);
  targets.forEach((target, index) => {
    if ("target" in target) assignValue(target, createAtom(patterns[index], outputs.types[index] ?? NUMERIC), scope);
  });
}

export function convertAssignment(targets: readonly Expression[], value: Expression, scope: Scope): void {
  const [target] = targets;
  if (targets.length > 1) convertOutputs(targets, value, scope);
  else if (target.type === "name" && value.type === "lambda" && scope.kind === "script") {
    const { parameters, body } = convertLambda(value.parameters, value.body, scope);
    scope.addStatement(`${scope.declare(target.name, { kind: "function" })}(${parameters.join(", ")}) = ${body.text}`);
  } else assignValue(target, convertExpression(value, scope), scope);
}

/** MATLAB's `load file` and `load file a b`. */
export function convertLoad(args: readonly Expression[], scope: Scope): void {
  const [path, ...names] = convertArguments(args, scope).map(({ type }) => type.string ?? "");
  if (!path || names.some((name) => !/^[A-Za-z]\w*$/.test(name)))
    throw new UnsupportedError("`load` needs a literal file name, and no options");
  const [, stem, extension = ".mat"] = /([^/\\]*?)(\.\w+)?$/.exec(path) ?? [];
  const file = convertExpression({ type: "string", value: path.endsWith(extension) ? path : path + extension }, scope);
  const content = scope.callLibrary("load", [file]);
  if (extension.toLowerCase() !== ".mat")
    return scope.define(stem.replace(/\W/g, "_").replace(/^(?![A-Za-z])/, "X"), content);
  const record = scope.defineTemporary("data", content);
  for (const name of names) scope.define(name, selectField(record, name, {}));
  if (names.length > 0) return;
  scope.invalidateVariables();
  scope.loadedRecord = record;
}
