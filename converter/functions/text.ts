// Functions that return text. Text from literals is folded, and other text is computed when the file is evaluated.
import { SsmError, tryCompute } from "../../server/core/base/errors";
import { formatRow, formatValues } from "../../server/core/base/printf";
import { createAtom, createString, getConstant, joinArguments, UnsupportedError, type Code } from "../code";
import { hasPlaceholder } from "../names";
import type { Scope } from "../scope";
import { checkArgumentCount, keepCall, shareRule, type Rule, type Rules } from "./rule";

const STRING = { kind: "string" } as const;

/** The value of a string or number that depends on no variable. */
export const getLiteral = (code: Code): string | number | undefined =>
  hasPlaceholder(code.text) ? undefined : (code.type.string ?? getConstant(code));

function foldText(compute: () => string, computed: Code): Code {
  const text = tryCompute(compute);
  if (text instanceof SsmError) throw new UnsupportedError(text.message);
  // A string literal has no line breaks.
  return /[\r\n]/.test(text) ? computed : createString(text);
}

export function joinText(parts: readonly Code[]): Code {
  const literals = parts.map(getLiteral);
  return literals.every((literal) => typeof literal === "string")
    ? createString(literals.join(""))
    : createAtom(`[${joinArguments(parts)}]`, STRING);
}

export function convertToText(value: Code, scope: Scope): Code {
  if (value.type.kind === "string") return value;
  const literal = getLiteral(value);
  return typeof literal === "number"
    ? createString(formatRow([literal]))
    : scope.callLibrary("num2str", [value], STRING);
}

const convertSprintf: Rule = (call) => {
  const [format, ...values] = call.args.map(getLiteral);
  const computed = keepCall(call, STRING);
  if (typeof format !== "string") return computed;
  const isConstant = values.every((value) => value !== undefined);
  // An invalid format is found here even if the values are computed.
  const folded = foldText(() => formatValues(format, isConstant ? values : []), computed);
  return isConstant ? folded : computed;
};

/** MATLAB's double-quoted strings, which `+` joins. */
export const toStringObject = (text: Code): Code => ({ ...text, type: { ...text.type, isStringObject: true } });

export const TEXT_RULES: Rules = {
  sprintf: convertSprintf,
  num2str: (call) => (call.args.length === 1 ? convertToText(call.args[0], call.scope) : keepCall(call, STRING)),
  ...shareRule("string int2str", (call) => {
    checkArgumentCount(call, 1);
    const { name, args, scope } = call;
    if (name === "string") return toStringObject(convertToText(args[0], scope));
    return convertToText(Number.isInteger(getLiteral(args[0])) ? args[0] : scope.callLibrary("round", args), scope);
  }),
  strcat: ({ args }) => {
    if (args.some(({ type }) => type.kind && type.kind !== "string"))
      throw new UnsupportedError("`strcat` is converted only for strings");
    const trim = (arg: Code): Code =>
      arg.type.string === undefined || arg.type.isStringObject ? arg : createString(arg.type.string.trimEnd());
    return joinText(args.map(trim));
  },
  newline: ({ scope }) => scope.callLibrary("sprintf", ['"\\n"'], STRING),
};
