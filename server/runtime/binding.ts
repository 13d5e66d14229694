// Matches a call's arguments to a declaration's parameters.
import { getStoredValues, isFiniteNumeric, isScalar } from "../core/algebra/numeric";
import { formatCount, formatList } from "../core/base/format";
import type { Declaration, Parameter } from "./declaration";
import { findMatlabParameter } from "./matlab-names";
import { findClosestName, formatSuggestion } from "./suggest";
import type { ValueTypes } from "./value-type";
import { asNumeric, getMainValue, type CallArguments, type Value } from "./values";

/** An argument's position, or its name. */
export type ArgumentKey = number | string;

export interface Binding {
  readonly values: Record<string, unknown>;
  /** Which arguments each given parameter took. */
  readonly keys: ReadonlyMap<string, readonly ArgumentKey[]>;
}

export class ArgumentMismatch {
  /** @param fitted How many arguments fitted. Among declarations of one name, the best fit explains the error. */
  constructor(
    readonly fitted: number,
    readonly explain: () => string,
    readonly key?: ArgumentKey,
  ) {}
}

function formatDefaultValue(value: unknown): string | undefined {
  if (typeof value === "string") return `"${value}"`;
  if (typeof value === "number") return String(value).replace("Infinity", "Inf");
  return typeof value === "boolean" ? String(value) : undefined;
}

/** `G`, `[D]`, `tol=1e-6`, `systems…`. */
export function formatParameterLabel(name: string, { mode, defaultValue, isVariadic }: Parameter): string {
  if (isVariadic) return `${name}=…`;
  if (mode === "required") return name;
  if (mode === "rest") return `${name}…`;
  const label = formatDefaultValue(defaultValue) === undefined ? name : `${name}=${formatDefaultValue(defaultValue)}`;
  if (mode === "optional") return `[${label}]`;
  return label === name ? `${name}=` : label;
}

export function formatSignature({ name, parameters }: Declaration): string {
  const labels = Object.entries(parameters).map(([key, parameter]) => formatParameterLabel(key, parameter));
  return `${name}(${labels.join(", ")})`;
}

/** `[K, S, e] = lqr(…)`, if the declaration has multiple outputs. */
export function formatOutputs({ name, outputs }: Declaration): string | undefined {
  return outputs && `[${Object.keys(outputs).join(", ")}] = ${name}(…)`;
}

class Binder implements Binding {
  readonly values: Record<string, unknown> = {};
  readonly keys = new Map<string, ArgumentKey[]>();
  private fitted = 0;

  constructor(
    private readonly declaration: Declaration,
    private readonly args: CallArguments,
    private readonly valueTypes: ValueTypes,
  ) {}

  bindPositional(): ArgumentMismatch | undefined {
    const { positional } = this.args;
    let next = 0;
    for (const [name, parameter] of Object.entries(this.declaration.parameters)) {
      if (parameter.mode === "option" || next === positional.length) continue;
      if (!this.take(name, next, positional[next])) {
        const mayBeUnknownOption = parameter.mode === "optional" && !parameter.type.choices;
        if (this.startsPairs(next, mayBeUnknownOption)) return this.bindPairs(next);
        return this.wrongType(name, next, positional[next]);
      }
      next++;
      while (parameter.mode === "rest" && next < positional.length && this.take(name, next, positional[next])) next++;
    }
    if (next === positional.length) return undefined;
    const last = [...this.keys.keys()].at(-1);
    const endsInRest = last !== undefined && this.declaration.parameters[last].mode === "rest";
    if (this.startsPairs(next, !endsInRest)) return this.bindPairs(next);
    if (endsInRest) return this.wrongType(last, next, positional[next]);
    const explain = (): string =>
      `${this.declaration.name} takes ${formatCount(next, "argument")} by position, not ${positional.length}: ${formatSignature(this.declaration)}`;
    return new ArgumentMismatch(this.fitted, explain, next);
  }

  /** Whether the positional arguments from `index` on are MATLAB's `'Name', value` pairs. */
  private startsPairs(index: number, allowsUnknownName: boolean): boolean {
    const tail = this.args.positional.slice(index);
    if (tail.length % 2 !== 0 || tail.some((value, k) => k % 2 === 0 && typeof value !== "string")) return false;
    return allowsUnknownName || this.findParameterName(tail[0] as string, true) !== undefined;
  }

  private bindPairs(start: number): ArgumentMismatch | undefined {
    const { positional } = this.args;
    for (let index = start; index < positional.length; index += 2) {
      const mismatch = this.bindByName(positional[index] as string, index + 1, positional[index + 1]);
      if (mismatch) return mismatch;
    }
    return undefined;
  }

  bindNamed(): ArgumentMismatch | undefined {
    for (const [name, value] of this.args.named ?? []) {
      const mismatch = this.bindByName(name, name, value);
      if (mismatch) return mismatch;
    }
    return undefined;
  }

  /** @param isPair A name in quotes ignores case and underscores, as in MATLAB. */
  private findParameterName(written: string, isPair: boolean): string | undefined {
    const { parameters } = this.declaration;
    const names = Object.keys(parameters);
    return (
      names.find((name) => parameters[name].isVariadic) ??
      (Object.hasOwn(parameters, written) ? written : findMatlabParameter(written, names, isPair))
    );
  }

  private bindByName(written: string, key: ArgumentKey, value: Value): ArgumentMismatch | undefined {
    const { name: owner, parameters } = this.declaration;
    const name = this.findParameterName(written, typeof key === "number");
    if (name === undefined)
      return new ArgumentMismatch(
        this.fitted,
        () => this.unknownOption(written),
        typeof key === "number" ? key - 1 : key,
      );
    const { isVariadic, type } = parameters[name];
    const collected = isVariadic ? ((this.values[name] ??= new Map()) as Map<string, unknown>) : undefined;
    if (collected ? collected.has(written) : this.keys.has(name))
      return new ArgumentMismatch(this.fitted, () => `${owner} was given ${written} twice`, key);
    if (!collected) return this.take(name, key, value) ? undefined : this.wrongType(name, key, value, true);
    const entry = type.read(getMainValue(value), value);
    if (entry === undefined) return this.wrongType(name, key, value, true);
    collected.set(written, entry);
    this.keys.set(name, [key]);
    return undefined;
  }

  bindOmitted(): ArgumentMismatch | undefined {
    for (const [name, { mode, defaultValue, type }] of Object.entries(this.declaration.parameters)) {
      if (this.keys.has(name)) continue;
      if (mode === "required" || mode === "rest") {
        const explain = (): string =>
          `${this.declaration.name} needs ${name}, ${type.typeDescription}: ${formatSignature(this.declaration)}`;
        return new ArgumentMismatch(this.fitted, explain);
      }
      this.values[name] = defaultValue;
    }
    return undefined;
  }

  private take(name: string, key: ArgumentKey, argument: Value): boolean {
    const { type, mode } = this.declaration.parameters[name];
    const value = type.read(getMainValue(argument), argument);
    if (value === undefined) return false;
    if (mode === "rest") ((this.values[name] ??= []) as unknown[]).push(value);
    else this.values[name] = value;
    if (!this.keys.get(name)?.push(key)) this.keys.set(name, [key]);
    this.fitted++;
    return true;
  }

  private wrongType(name: string, key: ArgumentKey, argument: Value, isNamed = false): ArgumentMismatch {
    const explain = (): string => {
      const { type } = this.declaration.parameters[name];
      const main = getMainValue(argument);
      const label = this.args.label?.(key) ?? name;
      const hint =
        type.hint?.(main, label) ??
        (typeof main === "object" ? this.valueTypes.of(main).hint?.(main, label) : undefined);
      const guess = typeof main === "string" ? findClosestName(main, Object.keys(type.choices ?? {})) : undefined;
      const ending = hint ? `; ${hint}` : formatSuggestion(guess && `"${guess}"`);
      return `${this.declaration.name} needs ${name} to be ${type.typeDescription}, but it is ${this.valueTypes.typeDescription(main)}${describeInvalidEntries(main)}${ending}`;
    };
    // Naming a parameter that exists is a better fit than naming one that does not.
    return new ArgumentMismatch(this.fitted + (isNamed ? 0.5 : 0), explain, key);
  }

  private unknownOption(name: string): string {
    const { name: owner, parameters } = this.declaration;
    const names = Object.keys(parameters);
    const options = names.filter((key) => parameters[key].mode === "option" || parameters[key].mode === "optional");
    const ending =
      formatSuggestion(findClosestName(name, names)) || (options.length ? `; it has ${formatList(options)}` : "");
    return `${owner} has no option ${name}${ending}`;
  }
}

export function bindArguments(
  declaration: Declaration,
  args: CallArguments,
  valueTypes: ValueTypes,
): Binding | ArgumentMismatch {
  const binder = new Binder(declaration, args, valueTypes);
  return binder.bindPositional() ?? binder.bindNamed() ?? binder.bindOmitted() ?? binder;
}

/** What the size of a rejected matrix does not show. */
function describeInvalidEntries(value: Value): string {
  const matrix = asNumeric(value);
  if (!matrix || isScalar(matrix) || isFiniteNumeric(matrix)) return "";
  const { re, im } = getStoredValues(matrix);
  return ` that holds ${re.some(Number.isNaN) || im?.some(Number.isNaN) ? "NaN" : "Inf"}`;
}
