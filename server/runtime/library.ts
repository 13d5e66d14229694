// The predefined names, assembled from the parts that the runtime is handed.
import { SsmError } from "../core/base/errors";
import { ArgumentMismatch, bindArguments, formatSignature, type ArgumentKey, type Binding } from "./binding";
import type { Call, Constant, Declaration, LibraryPart } from "./declaration";
import { getEvaluationContext } from "./evaluation-context";
import { TOP_LAYOUT } from "./frames";
import type { DerivativeRule } from "./overloading/derivative-rule";
import type { TuningRule } from "./tuning/call-recorder";
import { ValueTypes } from "./value-type";
import { BUILT_IN_VALUE_TYPES } from "./value-types/built-in";
import { FunctionValue, getMainValue, List, normalizeValue, type CallArguments, type Value } from "./values";

/** An error that belongs to one argument of a call. */
export class ArgumentError extends SsmError {
  constructor(
    cause: Pick<SsmError, "code" | "message">,
    readonly callee: LibraryFunction,
    readonly key: ArgumentKey | undefined,
  ) {
    super(cause.code, cause.message);
  }
}

const countRequiredParameters = ({ parameters }: Declaration): number =>
  Object.values(parameters).filter(({ mode }) => mode === "required").length;

const getItems = (value: Value): readonly Value[] => (value instanceof List ? value.items : [value]);

export class LibraryFunction extends FunctionValue {
  readonly declarations: Declaration[] = [];
  derivative?: DerivativeRule;
  tuningRule?: TuningRule;

  constructor(
    readonly name: string,
    readonly group: string,
    private readonly valueTypes: ValueTypes,
  ) {
    super();
  }

  get signature(): string {
    return formatSignature(this.declarations[0]);
  }

  get takesSubscripts(): boolean {
    return this.declarations[0].takesSubscripts === true;
  }

  /** Dispatches the call to the value type of an argument that overloads it, if there is one. */
  invoke(args: CallArguments): Value {
    if (this.declarations[0].isGeneric) return this.invokeAsDeclared(args);
    const all = args.named ? [...args.positional, ...args.named.values()] : args.positional;
    for (const argument of this.declarations[0].isOverloadedByItems ? all.flatMap(getItems) : all) {
      const main = getMainValue(argument);
      const lifted = typeof main === "object" ? this.valueTypes.of(main).overloadCall?.(this, args) : undefined;
      if (lifted !== undefined) return lifted;
    }
    return this.invokeAsDeclared(args);
  }

  invokeAsDeclared(args: CallArguments): Value {
    const { declaration, binding } = this.resolve(args);
    return this.run(declaration, binding, args);
  }

  /** The first declaration that fits. */
  resolve(args: CallArguments): { declaration: Declaration; binding: Binding } {
    const mismatches: ArgumentMismatch[] = [];
    for (const declaration of this.declarations) {
      const binding = bindArguments(declaration, args, this.valueTypes);
      if (!(binding instanceof ArgumentMismatch)) return { declaration, binding };
      mismatches.push(binding);
    }
    // Of two equal fits, the one that was given enough arguments explains the error: ss(G), not ss(A, B, C).
    const maxFittedCount = Math.max(...mismatches.map(({ fitted }) => fitted));
    const hasEnough = (k: number): boolean => countRequiredParameters(this.declarations[k]) <= args.positional.length;
    const best =
      mismatches.find(({ fitted }, k) => fitted === maxFittedCount && hasEnough(k)) ??
      mismatches.find(({ fitted }) => fitted === maxFittedCount);
    throw new ArgumentError({ code: "argument", message: best?.explain() ?? "" }, this, best?.key);
  }

  run(declaration: Declaration, { values, keys }: Binding, args: CallArguments): Value {
    const run = getEvaluationContext();
    const recorder = run.trial?.recorder;
    const call: Call = {
      name: this.name,
      valueTypes: this.valueTypes,
      label: (parameter, index = 0) => args.label?.(keys.get(parameter)?.[index] ?? parameter) ?? parameter,
      isProvided: (parameter) => keys.has(parameter),
      outputCount: args.outputCount,
      nextSeed: () => run.nextSeed(),
      readFile: (path) => run.files.readFile(path),
      evaluateFile: (path) => run.files.evaluateFile(path),
      varying(parameter, options) {
        const source = args.source?.(keys.get(parameter)?.[0] ?? parameter);
        const varying = source && run.vary?.(source, run);
        if (varying?.dynamics.length && !options?.acceptsDynamics) {
          const problem = `\`${call.label(parameter)}\` depends on an ultidyn, which ${call.name} cannot vary`;
          throw new SsmError("argument", `${problem}; use the nominal model`, parameter);
        }
        if (varying?.params.length) return varying;
        const problem = `\`${call.label(parameter)}\` depends on no param with a range, so ${call.name} has nothing to vary`;
        throw new SsmError("argument", `${problem}; write one as in \`param k = 2 in 1..3\``, parameter);
      },
      getDynamicsSample(parameter) {
        const source = args.source?.(keys.get(parameter)?.[0] ?? parameter);
        if (source?.layout === TOP_LAYOUT) return run.trial?.getDynamicsSample(source.node);
        const problem = `each ${call.name} is one block of uncertainty, so it cannot be in a function, a let or a loop`;
        throw new SsmError("argument", `${problem}; define it above, as in \`delta = ${call.name}(W)\``);
      },
      varyTunables(...parameters) {
        const sources = parameters.flatMap((parameter) => args.source?.(keys.get(parameter)?.[0] ?? parameter) ?? []);
        if (run.varyTunables && sources.length > 0) return run.varyTunables(sources, run);
        throw new SsmError("argument", `${call.name} needs its arguments as expressions of a tunable`);
      },
      prefersContinuous: recorder?.prefersContinuous ?? false,
    };
    if (declaration.slack) run.slack = () => declaration.slack?.(values) ?? [];
    try {
      const compute = (): Value => normalizeValue(declaration.run(values, call));
      return recorder && this.tuningRule ? recorder.record(this.tuningRule, args, values, compute) : compute();
    } catch (error) {
      if (!(error instanceof SsmError) || error.parameter === undefined) throw error;
      throw new ArgumentError(error, this, keys.get(error.parameter)?.[0]);
    }
  }
}

export class Library {
  readonly valueTypes: ValueTypes;
  readonly functions = new Map<string, LibraryFunction>();
  readonly constants = new Map<string, Constant>();

  constructor(readonly parts: readonly LibraryPart[]) {
    this.valueTypes = new ValueTypes([...BUILT_IN_VALUE_TYPES, ...parts.flatMap((part) => part.valueTypes ?? [])]);
    for (const { group, functions = [], constants = [] } of parts) {
      for (const constant of constants) this.constants.set(constant.name, constant);
      for (const declaration of functions) {
        const entry =
          this.functions.get(declaration.name) ?? new LibraryFunction(declaration.name, group, this.valueTypes);
        entry.declarations.push(declaration);
        this.functions.set(declaration.name, entry);
      }
    }
    for (const [name, rule] of parts.flatMap((part) => Object.entries(part.derivatives ?? {}))) {
      const entry = this.functions.get(name);
      if (entry) entry.derivative = rule;
    }
    for (const [name, rule] of parts.flatMap((part) => Object.entries(part.tuningRules ?? {}))) {
      const entry = this.functions.get(name);
      if (entry) entry.tuningRule = { ...rule };
    }
  }

  get(name: string): Value | undefined {
    return this.functions.get(name) ?? this.constants.get(name)?.value;
  }

  names(): string[] {
    return [...this.functions.keys(), ...this.constants.keys()];
  }
}
