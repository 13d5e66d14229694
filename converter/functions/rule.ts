// What a conversion rule for a MATLAB function takes and returns.
import { createAtom, NUMERIC, Precedence, UnsupportedError, type Code, type StaticType } from "../code";
import type { Scope } from "../scope";

export interface Call {
  readonly name: string;
  readonly args: readonly Code[];
  /** At least 1. */
  readonly outputCount: number;
  readonly scope: Scope;
}

/** One expression, which is destructured if there are several outputs, or an expression for each output. */
export type Rule = (call: Call) => Code | Code[];
export type Rules = Readonly<Record<string, Rule>>;

export const splitWords = (words: string): string[] => words.trim().split(/\s+/);

/** The same rule for each of the space-separated `names`. */
export function shareRule(names: string, rule: Rule): Rules {
  return Object.fromEntries(splitWords(names).map((name) => [name, rule]));
}

/** The call as it is written. */
export function keepCall({ name, args, scope }: Call, type: StaticType = NUMERIC): Code {
  return scope.callLibrary(name, args, type);
}

export function checkArgumentCount({ name, args }: Call, ...counts: number[]): void {
  if (!counts.includes(args.length))
    throw new UnsupportedError(`\`${name}\` is converted with ${counts.join(" or ")} arguments, not ${args.length}`);
}

/** `value` itself if it can be repeated in the text at no cost, and otherwise a name for it. */
export function reuseValue(value: Code, name: string, scope: Scope): Code {
  return /[\s(]/.test(value.text) && scope.kind !== "lambda" ? scope.defineTemporary(name, value) : value;
}

export function createConditional(condition: Code, whenTrue: Code, whenFalse: Code, type: StaticType): Code {
  return {
    ...createAtom(`if ${condition.text} then ${whenTrue.text} else ${whenFalse.text}`, type),
    precedence: Precedence.conditional,
  };
}

export function noteDifference({ scope }: Pick<Call, "scope">, message: string): void {
  scope.conversion.addNote("may-differ", message);
}

/** For a function whose value in SSM is not MATLAB's first output. With several outputs, the call is destructured. */
export function selectFirstOutput(result: Code, { outputCount }: Call): Code {
  return outputCount > 1 ? result : { ...result, text: `(let [first, ~] = ${result.text} in first)` };
}
