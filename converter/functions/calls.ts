// Converts a call. Only functions that have a rule are converted, since a name alone does not prove the same meaning.
import {
  applyArguments,
  createAtom,
  NUMERIC,
  selectField,
  UnsupportedError,
  type Code,
  type StaticType,
} from "../code";
import type { LocalFunction } from "../conversion";
import type { Scope } from "../scope";
import { CONTROL_RULES } from "./control";
import { DERIVED_RULES } from "./derived";
import { MATH_RULES } from "./math";
import { ODE_RULES } from "./ode";
import { RESPONSE_RULES } from "./responses";
import { splitWords, type Call, type Rule } from "./rule";
import { TEXT_RULES } from "./text";

export const RULES: ReadonlyMap<string, Rule> = new Map(
  Object.entries({ ...MATH_RULES, ...CONTROL_RULES, ...RESPONSE_RULES, ...ODE_RULES, ...TEXT_RULES, ...DERIVED_RULES }),
);

const REASONS_BY_NAMES = {
  "syms sym laplace ilaplace ztrans iztrans solve dsolve subs simplify expand collect factor vpa pretty limit int sym2poly poly2sym numden partfrac jacobian":
    "symbolic mathematics is not supported",
  "sim simset open_system load_system set_param get_param linmod linearize": "Simulink is not supported",
  "input ginput rlocfind keyboard menu sisotool rltool ltiview pidTuner controlSystemDesigner":
    "interactive input is not supported",
};
const UNSUPPORTED_REASONS: ReadonlyMap<string, string> = new Map(
  Object.entries(REASONS_BY_NAMES).flatMap(([names, reason]) =>
    splitWords(names).map((name) => [name, reason] as const),
  ),
);

export const isKnownFunction = (name: string, scope: Scope): boolean =>
  RULES.has(name) || scope.conversion.localFunctions.has(name);
export const isUnsupportedFunction = (name: string): boolean => UNSUPPORTED_REASONS.has(name);

function convertLocalCall({ name, outputs }: LocalFunction, call: Call): Code | Code[] {
  if (outputs.length < call.outputCount) throw new UnsupportedError(`\`${call.name}\` has ${outputs.length} outputs`);
  const result = applyArguments(createAtom(name), call.args);
  if (outputs.length === 1) return result;
  const record = call.outputCount > 1 ? call.scope.defineTemporary("result", result) : result;
  return outputs.map((output) => selectField(record, output, {}));
}

function applyRule(call: Call): Code | Code[] {
  const { name, scope } = call;
  const local = scope.conversion.findLocalFunction(name);
  if (local) return convertLocalCall(local, call);
  const rule = RULES.get(name);
  if (rule) return rule(call);
  const reason = UNSUPPORTED_REASONS.get(name);
  throw new UnsupportedError(
    reason ? `${reason} (\`${name}\`)` : `\`${name}\` is neither a variable nor a function that can be converted`,
  );
}

/** The call's first output. */
export function convertFunctionCall(call: Call): Code {
  const result = applyRule(call);
  return Array.isArray(result) ? result[0] : result;
}

/** An expression for each output, or one call to destructure. */
export function convertFunctionOutputs(call: Call): { values: Code[] } | { call: Code; types: StaticType[] } {
  const result = applyRule(call);
  if (Array.isArray(result)) return { values: result };
  const { kind } = result.type;
  const getType = (index: number): StaticType =>
    index === 0 || ((kind === "list" || result.type.isResponse) && index === 1) || result.type.count === 1
      ? result.type
      : kind === "system"
        ? {}
        : NUMERIC;
  return { call: result, types: Array.from({ length: call.outputCount }, (_, index) => getType(index)) };
}
