// Converts MATLAB expressions to SSM text.
import {
  applyArguments,
  createAtom,
  createConstantType,
  createList,
  createNumber,
  createString,
  formatOperand,
  getConstant,
  NUMERIC,
  Precedence,
  SCALAR,
  selectField,
  UnsupportedError,
  type Code,
  type StaticType,
} from "./code";
import { convertFunctionCall, isKnownFunction } from "./functions/calls";
import { convertProperty } from "./functions/properties";
import { createConditional, noteDifference } from "./functions/rule";
import { convertToText, joinText, toStringObject } from "./functions/text";
import { convertCell, convertInfix, convertMatrix, convertPostfix, convertPrefix, convertRange } from "./operators";
import type { Scope } from "./scope";
import { collectField, createStructArrayType, toStructArray } from "./struct-arrays";
import { matchCall, type Expression, type ExpressionOf } from "./syntax/tree";

function convertNumber(text: string): Code {
  const normalized = text.replace(/[dD]/, "e").replace(/\.(?!\d)/, "");
  const value = Number(normalized);
  return createAtom(normalized, Number.isFinite(value) ? createConstantType(value) : SCALAR);
}

/** `3*i` and `j*3`, where the name is the imaginary unit, as the literal `3i`. */
function matchImaginaryLiteral({ operator, left, right }: ExpressionOf<"binary">, scope: Scope): Code | undefined {
  const [factor, unit] = left.type === "number" ? [left, right] : [right, left];
  if (operator !== "*" || factor.type !== "number" || /[ij]$/.test(factor.text) || unit.type !== "name")
    return undefined;
  return /^[ij]$/.test(unit.name) && !scope.findVariable(unit.name) ? convertNumber(`${factor.text}i`) : undefined;
}

export function convertLambda(
  parameters: readonly string[],
  body: Expression,
  scope: Scope,
): { parameters: string[]; body: Code } {
  const inner = scope.createChild("lambda");
  return { parameters: parameters.map((name) => inner.bindParameter(name)), body: convertExpression(body, inner) };
}

function convertHandle(name: string, scope: Scope): Code {
  const local = scope.conversion.findLocalFunction(name);
  if (local?.outputs.length === 1) return createAtom(local.name, { kind: "function" });
  const parameter = scope.conversion.names.getInternalName("value");
  const { text } = convertFunctionCall({
    name,
    args: [createAtom(parameter)],
    outputCount: 1,
    scope: scope.createChild("lambda"),
  });
  return { text: `${parameter} => ${text}`, precedence: Precedence.conditional, type: { kind: "function" } };
}

/** The variable that `name` reads, if it is one. After `load`, a name that is not a function is read from the file. */
export function resolveVariable(name: string, scope: Scope): Code | undefined {
  const variable = scope.readVariable(name);
  if (variable || !scope.loadedRecord || isKnownFunction(name, scope)) return variable;
  return selectField(scope.loadedRecord, name, {});
}

function inferElementType({ kind, numbers, items }: StaticType, subscripts: readonly Code[]): StaticType {
  const index = subscripts.length === 1 ? (getConstant(subscripts[0]) ?? 0) - 1 : -1;
  if (kind === "list")
    return items?.[index] ?? (items?.every((item) => item.kind === "string") ? { kind: "string" } : {});
  if (kind !== "numeric") return kind === "system" ? { kind } : {};
  if (numbers?.[index] !== undefined) return createConstantType(numbers[index]);
  return subscripts.every(({ type }) => type.count === 1) ? SCALAR : NUMERIC;
}

const isSingleton = (subscript: Expression): boolean => subscript.type === "number" && Number(subscript.text) === 1;

export function convertSubscripts(args: readonly Expression[], scope: Scope): Code[] {
  return args.map((arg) => (arg.type === "colon" ? createAtom(":") : convertExpression(arg, scope)));
}

/** `T(i, j, k)`. SSM drops each mode with a scalar subscript, so a row of a page would be a column. */
function convertTensorIndex(target: Code, subscripts: readonly Code[], scope: Scope): Code {
  const slice = applyArguments(target, subscripts, inferElementType(NUMERIC, subscripts));
  const [rows, columns, pages] = subscripts;
  const isRange = ({ text, precedence }: Code): boolean => text === ":" || precedence === Precedence.range;
  if (subscripts.length !== 3 || isRange(rows) || columns.type.count === 1 || isRange(pages)) return slice;
  if (rows.type.count === 1) return convertPostfix(".'", slice);
  return scope.callLibrary("reshape", [slice, scope.callLibrary("numel", [rows]), "[]"], NUMERIC);
}

/** `y(:, i, j)` of a time response, whose pages stand side by side in SSM. */
function convertChannelIndex(target: Code, outputCount: Code, [times, outputs, input]: readonly Code[]): Code {
  if (input.type.count !== 1 || /\bend\b/.test(outputs.text + input.text))
    throw new UnsupportedError("the third subscript of a time response must be the number of one input");
  const columns = outputs.text === ":" ? convertRange([createNumber(1), outputCount]) : outputs;
  const offset = convertInfix(convertInfix(input, "-", createNumber(1)), "*", outputCount, "");
  return applyArguments(target, [times, input.text === "1" ? columns : convertInfix(columns, "+", offset)], NUMERIC);
}

/** `mag(1, 1, :)` and `mag(1, :)`. Whether the response is a column or a tensor is known only from its value. */
function convertResponseIndex(target: Code, args: readonly Expression[], scope: Scope): Code {
  const subscripts = convertSubscripts(args, scope);
  const asWritten = convertTensorIndex(target, subscripts, scope);
  if (!args.slice(0, -1).every((arg) => isSingleton(arg) || arg.type === "colon")) return asWritten;
  const column = applyArguments(target, subscripts.slice(-1), NUMERIC);
  const isTensor = convertInfix(scope.callLibrary("ndims", [target]), "==", createNumber(3));
  return createConditional(isTensor, asWritten, args.length === 2 ? convertPostfix(".'", column) : column, NUMERIC);
}

function convertIndex(target: Code, args: readonly Expression[], scope: Scope): Code {
  const { kind, string, fields, outputCountText } = target.type;
  if (target.type.isResponse && args.length > 1) return convertResponseIndex(target, args, scope);
  if (kind === "record" && args.every(isSingleton)) return target;
  const subscripts = convertSubscripts(args, scope);
  if (target.type.isStructArray) {
    const selected =
      args.length === 2 && args.some(isSingleton) ? [subscripts[Number(isSingleton(args[0]))]] : subscripts;
    const isRange = args.some(({ type }) => type === "colon" || type === "range");
    return applyArguments(target, selected, isRange ? target.type : { kind: "record", fields });
  }
  if (kind === "string") {
    const character = args.length === 1 ? string?.[(getConstant(subscripts[0]) ?? 0) - 1] : undefined;
    if (character === undefined) throw new UnsupportedError("a string is indexed with a computed subscript");
    return createString(character);
  }
  if (args.length === 3 && outputCountText) return convertChannelIndex(target, createAtom(outputCountText), subscripts);
  if (args.length > 2 && kind !== "list" && kind !== "function" && (kind || args.some(({ type }) => type === "colon")))
    return convertTensorIndex(target, subscripts, scope);
  if (kind === "system" && args.length === 1 && isSingleton(args[0]))
    return applyArguments(target, ["1", "1"], target.type);
  if (kind !== "list") return applyArguments(target, subscripts, inferElementType(target.type, subscripts));
  if (subscripts.some(({ type }) => type.count !== 1))
    throw new UnsupportedError("a cell array is indexed with a range");
  return createList([convertContent(target, args, scope)]);
}

function convertContent(target: Code, args: readonly Expression[], scope: Scope): Code {
  if (args.some(({ type }) => type === "colon" || type === "range")) {
    if (args.length === 1 && target.type.count === 1) return applyArguments(target, ["1"], target.type.items?.[0]);
    if (args.length === 1 && args[0].type === "colon" && target.type.count === undefined)
      return scope.callHelper("get_only_item", [target]);
    throw new UnsupportedError("a comma-separated list, as in c{:}, is not supported");
  }
  const subscripts = convertSubscripts(args, scope);
  if (target.type.isGrid) {
    if (args.length !== 2) throw new UnsupportedError("a two-dimensional cell array needs two subscripts");
    return applyArguments(applyArguments(target, [subscripts[0]]), [subscripts[1]]);
  }
  const selected =
    args.length === 2 && args.some(isSingleton) ? [subscripts[isSingleton(args[0]) ? 1 : 0]] : subscripts;
  return applyArguments(target, selected, inferElementType({ ...target.type, kind: "list" }, selected));
}

export function convertArguments(args: readonly Expression[], scope: Scope): Code[] {
  return args.map((arg) => convertExpression(arg, scope));
}

function convertReference(expression: Expression, scope: Scope): Code {
  const call = matchCall(expression);
  const variable = call && resolveVariable(call.name, scope);
  if (call && !variable) {
    const args = isKnownFunction(call.name, scope) ? convertArguments(call.args, scope) : [];
    return convertFunctionCall({ ...call, args, outputCount: 1, scope });
  }
  if (expression.type !== "index") return variable as Code;
  return convertIndex(variable ?? convertExpression(expression.target, scope), expression.args, scope);
}

function mayBeUnderdetermined(operator: string, { type: left }: Code, { type: right }: Code): boolean {
  if (operator === "/") return right.count !== 1 && (right.isColumn === true || right.shape === "tall");
  return operator === "\\" && left.kind !== "system" && left.count !== 1 && !left.isColumn && left.shape !== "square";
}

function convertBinary({ operator, spacing, ...operands }: ExpressionOf<"binary">, scope: Scope): Code {
  const [left, right] = convertArguments([operands.left, operands.right], scope);
  if (operator === "+" && (left.type.isStringObject || right.type.isStringObject))
    return toStringObject(joinText([left, right].map((part) => convertToText(part, scope))));
  if (mayBeUnderdetermined(operator, left, right))
    noteDifference(
      { scope },
      `if the equations have many solutions, \`${operator}\` gives the shortest, and MATLAB one with the most zeros`,
    );
  return convertInfix(left, operator, right, spacing);
}

function convertBrackets(literal: ExpressionOf<"matrix" | "cell">, scope: Scope): Code {
  const entries = literal.rows.flatMap((row) => row.items);
  const [first] = entries;
  if (entries.length === 1 && first.type === "field" && first.target.type === "name") {
    const structs = scope.readVariable(first.target.name);
    if (structs?.type.isStructArray) return collectField(structs, first.name, literal.type === "cell", scope);
  }
  const rows = literal.rows.map((row) => convertArguments(row.items, scope));
  const isStringArray = entries.length > 1 && entries.some((entry) => entry.type === "string" && entry.isDoubleQuoted);
  if (literal.type === "cell" || isStringArray) return convertCell(rows);
  const parts = rows.flat();
  const structs = parts.find(({ type }) => type.kind === "record" || type.isStructArray);
  if (structs) {
    const lists = parts.map((part) => toStructArray(part, scope));
    return createAtom(`[${lists.join(", ")}]`, createStructArrayType(structs.type.fields));
  }
  if (parts.some(({ type }) => type.kind === "list")) throw new UnsupportedError("cell arrays are concatenated");
  return convertMatrix({ ...literal, type: "matrix" }, rows);
}

/** @throws UnsupportedError */
export function convertExpression(expression: Expression, scope: Scope): Code {
  const convert = (operand: Expression): Code => convertExpression(operand, scope);
  switch (expression.type) {
    case "number":
      return convertNumber(expression.text);
    case "string":
      return expression.isDoubleQuoted
        ? toStringObject(createString(expression.value))
        : createString(expression.value);
    case "name":
    case "index":
      return convertReference(expression, scope);
    case "content":
      return convertContent(convert(expression.target), expression.args, scope);
    case "field":
      return convertProperty(convert(expression.target), expression.name, scope);
    case "group": {
      const operand = convert(expression.operand);
      return createAtom(formatOperand(operand), operand.type);
    }
    case "prefix":
      return convertPrefix(expression.operator, convert(expression.operand));
    case "postfix":
      return convertPostfix(expression.operator, convert(expression.operand));
    case "binary":
      return matchImaginaryLiteral(expression, scope) ?? convertBinary(expression, scope);
    case "range":
      return convertRange(expression.parts.map(convert));
    case "matrix":
    case "cell":
      return convertBrackets(expression, scope);
    case "handle":
      return convertHandle(expression.name, scope);
    case "lambda": {
      const { parameters, body } = convertLambda(expression.parameters, expression.body, scope);
      const head = parameters.length === 1 ? parameters[0] : `(${parameters.join(", ")})`;
      return { text: `${head} => ${body.text}`, precedence: Precedence.conditional, type: { kind: "function" } };
    }
    case "end":
      return createAtom("end", SCALAR);
    default:
      throw new UnsupportedError("syntax error: an expression is missing or invalid");
  }
}
