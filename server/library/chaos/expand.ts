// What `chaos` and `chaos_gram` expand: a function with its variables, or an expression in ranged `param`s.
import { Interval } from "../../core/algebra/interval";
import { SsmError, tryCompute } from "../../core/base/errors";
import { emitWarning, runWithHooks, type Warning } from "../../core/base/execution-context";
import { formatNumber, formatSize } from "../../core/base/format";
import { ComplexMatrix, Matrix, toComplex } from "../../core/dense/matrix";
import { isLinearSystem } from "../../core/systems/linear-system";
import { ChaosBasis, createUniformVariable, Distribution, type Variable } from "../../core/uncertain/chaos/basis";
import { expandInChaos, getCenterValues } from "../../core/uncertain/chaos/expansion";
import { computeChaosDeviation } from "../../core/uncertain/chaos/statistics";
import {
  ChaosSystem,
  computeRandomGramian,
  createChaosSystem,
  toMemberSystem,
  type Family,
} from "../../core/uncertain/chaos/system";
import { define, optional, required, type Call, type Declaration } from "../../runtime/declaration";
import {
  asNumeric,
  createList,
  getMainValue,
  normalizeValue,
  withDetails,
  type FunctionValue,
  type Value,
} from "../../runtime/values";
import { formatParamValues } from "../../runtime/varying/varying";
import { denseMatrix } from "../parameters";
import { linearSystem } from "../systems/parameters";
import { getBasisDetails } from "./system-type";
import * as types from "../parameters";

export interface Source {
  readonly basis: ChaosBasis;
  /** Gives the value there to `read`. An error of either says where it arose. */
  at<T>(values: readonly number[], read: (value: Value) => T): T;
}

function withErrorContext<T>(where: () => string, work: () => T): T {
  const result = tryCompute(work);
  if (result instanceof SsmError) throw new SsmError(result.code, `at ${where()}: ${result.message}`);
  return result;
}

function fromFunction(f: FunctionValue, variables: readonly Variable[], degree: number): Source {
  const warned = new Set<string>();
  return {
    basis: new ChaosBasis(variables, degree),
    at(values, read) {
      const texts = (): string => values.map((value) => formatNumber(value)).join(", ");
      const where = (): string => (values.length === 1 ? `the value ${texts()}` : `the values ${texts()}`);
      const warnings: Warning[] = [];
      const evaluate = (): Value => f.call(normalizeValue(Matrix.column(values)));
      const result = withErrorContext(where, () =>
        read(runWithHooks({ warn: (warning) => warnings.push(warning) }, evaluate)),
      );
      for (const { code, message } of warnings) {
        if (!warned.has(code)) emitWarning(code, `at ${where()}: ${message}`);
        warned.add(code);
      }
      return result;
    },
  };
}

function fromParams(call: Call, degree: number): Source {
  const expression = call.varying("G");
  const { params } = expression;
  const integerParam = params.find((param) => param.isInteger && param.low < param.high);
  if (integerParam) {
    const problem = `the param ${integerParam.name} is an integer, so it cannot be a uniform variable`;
    throw new SsmError("argument", `${problem}; leave out its range, or give a function and variables`, "G");
  }
  const variables = params.map(({ low, high, name }) => createUniformVariable([low, high], name));
  return {
    basis: new ChaosBasis(variables, degree),
    at(values, read) {
      const value = getMainValue(expression.at(values));
      return withErrorContext(
        () => formatParamValues(params, values),
        () => read(value),
      );
    },
  };
}

function toSystemFamily(source: Source, call: Call): Family {
  return (values, read) =>
    source.at(values, (value) => {
      if (isLinearSystem(value) && !(value instanceof ChaosSystem)) return read(toMemberSystem(value));
      const hint = value instanceof ChaosSystem ? "; list all variables in one call" : call.valueTypes.hint(value, "G");
      throw new SsmError(
        "argument",
        `${call.name} needs a deterministic system, but gets ${call.valueTypes.typeDescription(value)}${hint}`,
      );
    });
}

const variable = types.defineParameterType("", (main) =>
  main instanceof Distribution || (main instanceof Interval && main.isScalar) ? main : undefined,
);

const variableList = types.defineParameterType(
  "a list of intervals, normal and lognormal variables, such as {1..3, normal(0, 1)}",
  (main, whole) => {
    const single = variable.read(main, whole);
    const all = single ? [single] : types.createListType(variable, "").read(main, whole);
    return all?.length ? all : undefined;
  },
);

const degree = optional(types.nonnegativeInteger, "The highest total degree of the polynomials.", 3);

interface Expander extends Pick<Declaration, "name" | "summary" | "details"> {
  /** What f must give. */
  readonly gives: string;
  readonly examples: readonly [withFunction: string, withParams: string];
  run(source: Source, call: Call): Value;
}

/** The function in both its forms. */
function defineExpansion({ gives, examples, run, ...common }: Expander): Declaration[] {
  return [
    define({
      ...common,
      parameters: {
        f: required(types.anyFunction, `From a column of the variables' values, or the one value, to ${gives}.`),
        variables: required(variableList, "Independent: each an interval `a..b` (uniform), `normal` or `lognormal`."),
        degree,
      },
      example: examples[0],
      run({ f, variables, degree }, call) {
        const all = variables.map((one) => (one instanceof Interval ? createUniformVariable(one.at(0)) : one));
        return run(fromFunction(f, all, degree), call);
      },
    }),
    define({
      ...common,
      summary: "The same, with the ranged `param`s that G depends on as uniform variables, in the order of the file.",
      parameters: {
        G: required(types.either(linearSystem, types.numeric), "It is evaluated again at each node."),
        degree,
      },
      example: examples[1],
      run: ({ degree }, call) => run(fromParams(call, degree), call),
    }),
  ];
}

export const BASIS_DETAILS = {
  terms: "The number of polynomials in the basis.",
  indices: "A row for each term, with its degree in each variable.",
};

export const MODEL_DETAILS = {
  mean: "Of a chaos model: the deterministic system whose outputs are the means.",
  mean_model: "Of a chaos model: the system of the mean matrices, with the states of one member.",
};

const VALUE_DETAILS = {
  std: "Of a number or a matrix: the standard deviation, entry by entry.",
  coefficients: "Of a number or a matrix: a list with the coefficient of each term.",
};

function toRandomValue(basis: ChaosBasis, coefficients: readonly ComplexMatrix[]): Value {
  return withDetails(coefficients[0], {
    std: computeChaosDeviation(
      coefficients.map(({ re }) => re),
      coefficients.map(({ im }) => im),
    ),
    coefficients: createList(coefficients),
    ...getBasisDetails(basis),
  });
}

function expandValue(source: Source, { rows, cols }: { rows: number; cols: number }, call: Call): Value {
  const { basis } = source;
  const size = rows * cols;
  const getEntries = (value: Value): Float64Array => {
    const M = denseMatrix.read(value, value);
    if (M?.rows !== rows || M.cols !== cols) {
      const sizes = `it is ${call.valueTypes.typeDescription(value)}, but in the middle ${formatSize({ rows, cols })}`;
      throw new SsmError("shape", `the value must keep its size: ${sizes}`);
    }
    const [{ re, im }, entries] = [toComplex(M), new Float64Array(2 * size)];
    entries.set(re.data);
    entries.set(im.data, size);
    if (entries.every(Number.isFinite)) return entries;
    throw new SsmError("numeric", "the value is not finite, so it has no mean");
  };
  const expansion = expandInChaos(basis, basis.degree, (values) => source.at(values, getEntries));
  const part = (term: number, first: number): Matrix =>
    new Matrix(rows, cols, expansion.getColumnView(term).slice(first, first + size));
  return toRandomValue(
    basis,
    basis.indices.map((_, term) => new ComplexMatrix(part(term, 0), part(term, size))),
  );
}

export const chaos = defineExpansion({
  name: "chaos",
  summary:
    "The polynomial chaos expansion of a function of random variables. A system gives a chaos model: one larger sparse " +
    "system whose states and outputs are a block for each term, the first being the mean. A number or a matrix gives its mean.",
  gives: "a system, a number or a matrix",
  details: { ...BASIS_DETAILS, ...MODEL_DETAILS, ...VALUE_DETAILS },
  examples: [
    "S = chaos(p => 1 / (s^2 + p(1)*s + p(2)), {0.4..0.8, lognormal(4, 0.5)})\nplot step(S)",
    "param tau = 1 in 0.5..2\nS = chaos(1 / (tau*s + 1))\nplot step(S)",
  ],
  run(source, call) {
    const middle = source.at(getCenterValues(source.basis), asNumeric);
    return middle ? expandValue(source, middle, call) : createChaosSystem(source.basis, toSystemFamily(source, call));
  },
});

export const chaosGram = defineExpansion({
  name: "chaos_gram",
  summary:
    "The mean of the controllability Gramian of a random system. It solves for n² unknowns a term, so n must be small.",
  gives: "a continuous system without E",
  details: {
    std: "The standard deviation, entry by entry.",
    coefficients: "A list with the coefficient of each term.",
    ...BASIS_DETAILS,
  },
  examples: ["P = chaos_gram(a => ss(-a, 1, 1), {1..3})\nP.std", "param a = 2 in 1..3\nchaos_gram(ss(-a, 1, 1))"],
  run: (source, call) =>
    toRandomValue(source.basis, computeRandomGramian(source.basis, toSystemFamily(source, call)).map(toComplex)),
});
