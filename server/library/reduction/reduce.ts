// `reduce`, with the options of the reduction methods as its parameters.
import { SsmError } from "../../core/base/errors";
import { formatList } from "../../core/base/format";
import { ALL_METHODS } from "../../core/reduction/compare";
import type {
  Detail,
  MethodOptions,
  OptionSpec,
  OptionSpecs,
  OptionValues,
  ReductionMethod,
} from "../../core/reduction/method";
import { reduceModel } from "../../core/reduction/reduce";
import type { Reduction } from "../../core/reduction/result";
import type { LinearSystem } from "../../core/systems/linear-system";
import {
  define,
  option,
  optional,
  required,
  type Call,
  type Parameter,
  type Parameters,
  type ParameterType,
} from "../../runtime/declaration";
import { createList, getMainValue, withDetails, type Detailed, type Value } from "../../runtime/values";
import { nonnegativeInteger, createChoiceType, positiveNumber } from "../parameters";
import { linearSystem, signalNames } from "../systems/parameters";
import * as types from "../parameters";

export const stateList = {
  ...types.either(types.finiteVector, signalNames),
  typeDescription: 'indices or names, as in [2 3] or {"w", "i"}',
};

const isBand = (w: number[]): boolean => w.length === 2 && w[0] >= 0 && w[0] < w[1];
export const band = types.defineParameterType<readonly [number, number]>(
  "two ascending frequencies, as in [1, 100]",
  (main, valueWithDetails) => {
    const w = types.realVector.read(main, valueWithDetails);
    return w && isBand(w) ? [w[0], w[1]] : undefined;
  },
);

const TYPES: {
  readonly [Type in Exclude<keyof OptionValues, "choice" | "shifts">]: ParameterType<OptionValues[Type]>;
} = {
  flag: types.flag,
  number: types.finiteNumber,
  nonnegative: types.refine(types.realNumber, "a number, 0 or more", (value) => value >= 0),
  count: types.nonnegativeInteger,
  positiveCount: types.positiveInteger,
  band,
  vector: types.finiteVector,
  complexVector: types.complexVector,
  complexVectors: types.createListType(types.complexVector, "a list of vectors"),
  matrix: types.finiteMatrix,
  system: linearSystem,
  states: stateList,
};

function toParameterType({ type, choices = {} }: OptionSpec): ParameterType<OptionValues[keyof OptionValues]> {
  if (type === "shifts") return { ...types.either(types.createChoiceType(choices), types.complexVector), choices };
  return type === "choice" ? types.createChoiceType(choices) : TYPES[type];
}

const formatMethodNames = (methods: readonly ReductionMethod[], conjunction?: "and" | "or"): string =>
  formatList(
    methods.map(({ name }) => `"${name}"`),
    conjunction,
  );

/** One text for a name that several methods use: each meaning once, after the methods that give it that meaning. */
function mergeOptionDescriptions(getDescription: (method: ReductionMethod) => string | undefined): string {
  const texts = new Set(ALL_METHODS.map(getDescription).filter((text) => text !== undefined));
  return [...texts]
    .map((text) => `${formatMethodNames(ALL_METHODS.filter((method) => getDescription(method) === text))}: ${text}`)
    .join(" ");
}

function describeOption(spec: OptionSpec | undefined): string | undefined {
  if (spec?.defaultValue === undefined) return spec?.summary;
  return `${spec.summary} The default is \`${spec.defaultValue === Infinity ? "Inf" : JSON.stringify(spec.defaultValue)}\`.`;
}

/** It takes what any of the methods would, unread, because the type and default depend on the method chosen. */
function createSharedOption(name: string): Parameter<Value | undefined> {
  const accepted = ALL_METHODS.flatMap(({ options }) => (name in options ? toParameterType(options[name]) : []));
  const choices = accepted.flatMap((type) => Object.entries(type.choices ?? {}));
  const type: ParameterType<Value> = {
    typeDescription: [...new Set(accepted.map(({ typeDescription }) => typeDescription))].join(" or "),
    read: (main, valueWithDetails) =>
      accepted.some((one) => one.read(main, valueWithDetails) !== undefined) ? valueWithDetails : undefined,
    choices: choices.length > 0 ? Object.fromEntries(choices) : undefined,
  };
  return option(
    type,
    mergeOptionDescriptions(({ options }) => describeOption(options[name])),
  );
}

const METHOD_OPTIONS = Object.fromEntries(
  ALL_METHODS.flatMap(({ options }) => Object.keys(options)).map((name) => [name, createSharedOption(name)]),
);

export function getMethodOptions({ options }: ReductionMethod): Parameters {
  return Object.fromEntries(
    Object.entries(options).map(([name, spec]) => [name, option(toParameterType(spec), describeOption(spec) ?? "")]),
  );
}

/** The options that were given, as this method reads them. */
function readOptions(
  method: ReductionMethod,
  provided: Readonly<Record<string, Value | undefined>>,
  call: Call,
): MethodOptions<OptionSpecs> {
  const read = ([name, value]: [string, Value | undefined]): [string, OptionValues[keyof OptionValues]][] => {
    if (value === undefined) return [];
    if (!(name in method.options)) {
      const supportingMethods = formatMethodNames(
        ALL_METHODS.filter(({ options }) => name in options),
        "or",
      );
      throw new SsmError(
        "argument",
        `method "${method.name}" has no option ${name}; it goes with ${supportingMethods}`,
        name,
      );
    }
    const type = toParameterType(method.options[name]);
    const checked = type.read(getMainValue(value), value);
    if (checked !== undefined) return [[name, checked]];
    throw new SsmError(
      "argument",
      `method "${method.name}" needs ${name} to be ${type.typeDescription}, but it is ${call.valueTypes.typeDescription(value)}`,
      name,
    );
  };
  return Object.fromEntries(Object.entries(provided).flatMap(read));
}

export function createMethodParameterType<M extends Pick<ReductionMethod, "name" | "summary">>(
  methods: readonly M[],
): ParameterType<M> {
  return {
    typeDescription: `the name of a method, such as "${methods[0].name}"`,
    choices: Object.fromEntries(methods.map(({ name, summary }) => [name, summary])),
    read: (main) => methods.find(({ name }) => name === main),
  };
}

const toValue = (detail: Detail): Value =>
  Array.isArray(detail) ? createList(detail.map(toValue)) : (detail as Value);

export function toReducedValue(
  { system, method, stable, error, isErrorExact: errorExact, bound, details, notes }: Reduction,
  original: LinearSystem,
): Detailed {
  const own = Object.entries(details ?? {}).flatMap(([name, detail]) =>
    detail === undefined ? [] : [[name, () => toValue(typeof detail === "function" ? detail() : detail)] as const],
  );
  return withDetails(
    system,
    { method, stable, error, error_exact: errorExact, bound, ...Object.fromEntries(own) },
    { notes, original },
  );
}

const ownDetails = ALL_METHODS.flatMap(({ details }) => Object.keys(details)).map(
  (name) => [name, mergeOptionDescriptions(({ details }) => details[name])] as const,
);

const COMMON_PARAMETERS = {
  G: required(linearSystem, "The system to reduce."),
  order: optional(
    nonnegativeInteger,
    "The maximum number of states. Unstable and marginal poles that are kept count toward it.",
  ),
  tol: option(positiveNumber, "Picks the smallest order whose `bound`, or else measured `error`, is at most this."),
  method: option(createMethodParameterType(ALL_METHODS), `How to reduce. The default is "${ALL_METHODS[0].name}".`),
};

const COMMON_DETAILS = {
  method: "The name of the method that gave it.",
  stable: "Whether it is stable.",
  error: "The peak gain of G − R, without the unstable part that both share. It is computed when first read.",
  error_exact: "Whether `error` is the true peak, not that of a sweep.",
  bound: "A guaranteed bound on `error`, where the method has one.",
};

export const reduceFunction = define({
  name: "reduce",
  summary:
    "A model with fewer states and nearly the same response. It keeps the sample time, the delays and the names of inputs and outputs. " +
    "Without `order` or `tol`, it takes the smallest order that balanced truncation guarantees to be within 1 % of the peak gain.",
  parameters: { ...COMMON_PARAMETERS, ...METHOD_OPTIONS },
  details: { ...COMMON_DETAILS, ...Object.fromEntries(ownDetails) },
  example: "G = ss(-diag(1:20), ones(20, 1), ones(1, 20))\nR = reduce(G, order=4)\nrequire R.error <= R.bound",
  forMethod(name = ALL_METHODS[0].name) {
    const method = ALL_METHODS.find((each) => each.name === name);
    return (
      method && {
        parameters: { ...COMMON_PARAMETERS, ...getMethodOptions(method) },
        details: { ...COMMON_DETAILS, ...method.details },
      }
    );
  },
  run: ({ G, order, tol, method = ALL_METHODS[0], ...others }, call) => {
    const options = readOptions(method, others as Record<string, Value | undefined>, call);
    return toReducedValue(reduceModel(G, method, { order, tol, options }), G);
  },
});

export const balredFunction = define({
  name: "balred",
  summary: "Balanced reduction with MATLAB's default, which keeps the DC gain: `reduce` with `match_dc=true`.",
  parameters: {
    G: COMMON_PARAMETERS.G,
    order: required(nonnegativeInteger, COMMON_PARAMETERS.order.summary),
    method: optional(
      createChoiceType({ matchdc: "Holds the removed states in their steady state.", truncate: "Holds them at zero." }),
      "How states are removed; MATLAB's `StateElimMethod`.",
      "matchdc",
    ),
  },
  details: COMMON_DETAILS,
  example: "balred(ss(-diag(1:8), ones(8, 1), ones(1, 8)), 2)",
  run: ({ G, order, method }) =>
    toReducedValue(reduceModel(G, ALL_METHODS[0], { order, options: { match_dc: method === "matchdc" } }), G),
});
