// Records a model's equations on the expression graph, by evaluating them on matrices of graph nodes.
import { SsmError, tryCompute } from "../../core/base/errors";
import { suppressWarnings } from "../../core/base/execution-context";
import { Matrix } from "../../core/dense/matrix";
import { COMPARISONS, SCALAR_FUNCTIONS, type ScalarFunction } from "../../core/expression/functions";
import type { ExpressionGraph, NodeId } from "../../core/expression/graph";
import {
  ExpressionMatrix,
  recordLeftDivision,
  recordPower,
  recordProduct,
  recordRightDivision,
  zipOperands,
  type Operand,
} from "../../core/expression/matrix";
import {
  createLinearRule,
  createNonsmoothError,
  MATRIX_RULES,
  type MatrixRule,
} from "../../core/expression/matrix-functions";
import { recordOpaqueCall } from "../../core/expression/opaque";
import { ParameterGraph } from "../../core/expression/parameter-graph";
import { approximateJacobian } from "../../core/optimization/finite-differences";
import type { Declaration } from "../declaration";
import type { LibraryFunction } from "../library";
import { toRealMatrix } from "../overloading/derivative-rule";
import { getArgument, indexGrid, joinGrids, withArguments } from "../overloading/operands";
import type { Operator, Size, ValueType } from "../value-type";
import { matrixValueType } from "../value-types/matrix";
import { asNumeric, getMainValue, normalizeValue, type CallArguments, type Value } from "../values";
import { checkEquationLength, createModelFrame, type Equation, type ModelEquations } from "./equations";
import { signalDescription } from "./linear-model";
import { applyParametricOperator, callWithParameters } from "./parametric-systems";

const ENTRYWISE_OPERATIONS = { "+": "add", "-": "subtract", ".*": "multiply", "./": "divide", ".^": "power" } as const;
const MATRIX_OPERATIONS = { "*": recordProduct, "/": recordRightDivision, "\\": recordLeftDivision, "^": recordPower };

const SIZE_FUNCTIONS = new Set(["size", "length", "numel", "ndims", "isempty"]);
/** The functions without a rule that are known not to be smooth, for which no rewriting helps. */
const NONSMOOTH_FUNCTIONS = new Set("sort round any all find nnz rank isnan isinf isfinite".split(" "));

const isKey = <T extends object>(table: T, key: PropertyKey): key is keyof T => Object.hasOwn(table, key);

const isExpression = (value: Value): value is ExpressionMatrix => value instanceof ExpressionMatrix;

/** At least one of `values` must be an expression. The graph of a model's signals goes before that of parameters. */
function findGraph(values: readonly Value[]): ExpressionGraph {
  const graphs = values.filter(isExpression).map(({ graph }) => graph);
  return graphs.find((graph) => !(graph instanceof ParameterGraph)) ?? graphs[0];
}

/** `undefined` if `value` is not a matrix. */
function toOperand(graph: ExpressionGraph, value: Value): Operand | undefined {
  if (!isExpression(value)) return asNumeric(value);
  if (value.graph === graph || !(value.graph instanceof ParameterGraph)) return value;
  return new ExpressionMatrix(graph, value.rows, value.cols, value.graph.copyNodes(value.entries, graph));
}

/** `undefined` if `value` is not a matrix. */
function toExpression(graph: ExpressionGraph, value: Value): ExpressionMatrix | undefined {
  const A = toOperand(graph, value);
  return A && ExpressionMatrix.from(graph, A);
}

/** A matrix of constants becomes numeric again, so that every function accepts it. */
const foldConstants = (X: ExpressionMatrix): Value => (X.isConstant ? normalizeValue(X.getValues()) : X);

/**
 * Records `record()`, or else `compute` on numbers as an opaque call, if the graph allows that. So one operation
 * without an expression does not hide the switches around it.
 */
function recordOrCall(values: readonly Value[], record: () => Value, compute: (values: Value[]) => Value): Value {
  const graph = findGraph(values);
  if (!graph.allowsOpaqueCalls) return record();
  const recorded = tryCompute(record);
  if (!(recorded instanceof SsmError)) return recorded;
  // A function or a list could hold further expressions.
  if (!values.every((value) => typeof value !== "object" || toOperand(graph, value))) throw recorded;
  const operands = values.flatMap((value) => (isExpression(value) ? value.entries : []));
  const computeAt = (point: Float64Array): Matrix => {
    let end = 0;
    const toNumbers = ({ rows, cols }: Size): Value =>
      normalizeValue(new Matrix(rows, cols, point.slice(end, (end += rows * cols))));
    return toRealMatrix(
      suppressWarnings(() => compute(values.map((one) => (isExpression(one) ? toNumbers(one) : one)))),
    );
  };
  const { rows, cols } = computeAt(Float64Array.from(operands, (node) => graph.values[node]));
  // The last result is a guard that the size is still the same.
  const resultCount = rows * cols + 1;
  const evaluate = (point: Float64Array): Float64Array => {
    const [result, entries] = [tryCompute(() => computeAt(point)), new Float64Array(resultCount).fill(NaN)];
    const isResized = !(result instanceof SsmError) && (result.rows !== rows || result.cols !== cols);
    if (!(result instanceof SsmError) && !isResized) entries.set(result.data);
    return entries.fill(Number(isResized), -1);
  };
  const computeJacobian = (point: Float64Array): Matrix =>
    approximateJacobian(evaluate, point, resultCount, { scales: point.map(() => 0.01) });
  const nodes = recordOpaqueCall(graph, { resultCount, evaluate, computeJacobian }, operands);
  graph.decideCondition(nodes[resultCount - 1]);
  return new ExpressionMatrix(graph, rows, cols, nodes.slice(0, -1));
}

function recordOperator(operator: Operator, left: Value, right: Value): Value | undefined {
  const graph = findGraph([left, right]);
  const [A, B] = [toOperand(graph, left), toOperand(graph, right)];
  if (!A || !B) return applyParametricOperator(operator, left, right);
  if (isKey(MATRIX_OPERATIONS, operator)) {
    return recordOrCall(
      [left, right],
      () => foldConstants(MATRIX_OPERATIONS[operator](graph, A, B)),
      ([a, b]) => matrixValueType.binary?.(operator, a, b) as Value,
    );
  }
  if (isKey(COMPARISONS, operator)) return zipOperands(graph, A, B, (a, b) => graph.call(COMPARISONS[operator], a, b));
  return foldConstants(zipOperands(graph, A, B, (a, b) => graph[ENTRYWISE_OPERATIONS[operator]](a, b)));
}

const recordScalarFunction = (f: ScalarFunction, [A, B]: readonly ExpressionMatrix[]): ExpressionMatrix =>
  f.arity === 1 ? A.map((a) => A.graph.call(f, a)) : A.zip(B, (a, b) => A.graph.call(f, a, b));

function findRule({ name, parameters, linear }: Declaration, argumentCount: number): MatrixRule {
  const names = Object.keys(parameters);
  if (Object.hasOwn(MATRIX_RULES, name)) return MATRIX_RULES[name];
  if (isKey(SCALAR_FUNCTIONS, name) && SCALAR_FUNCTIONS[name].arity === argumentCount)
    return ({ getMatrix }) =>
      recordScalarFunction(SCALAR_FUNCTIONS[name], names.slice(0, argumentCount).map(getMatrix));
  if (linear) return createLinearRule(names[0]);
  if (NONSMOOTH_FUNCTIONS.has(name)) throw createNonsmoothError(name);
  throw new SsmError("argument", `write ${name} with arithmetic and elementary functions`);
}

/** The function first runs on the values at the recording point, which validates the arguments and sizes the result. */
function recordByRule(graph: ExpressionGraph, callee: LibraryFunction, args: CallArguments): Value {
  const primalArgs = withArguments(args, (main) => (isExpression(main) ? normalizeValue(main.getValues()) : undefined));
  if (callee.name === "issparse" && graph.isSymbolic) return callee.invoke(primalArgs);
  const { declaration, binding } = callee.resolve(primalArgs);
  const rule = findRule(declaration, binding.keys.size);
  // The rule reports a numeric failure more precisely.
  const primal = tryCompute(() => suppressWarnings(() => callee.run(declaration, binding, primalArgs)));
  if (primal instanceof SsmError && primal.code !== "numeric") throw primal;

  const recordedParameters = new Set<string>();
  const readArgument = (parameter: string, key = binding.keys.get(parameter)?.[0]): ExpressionMatrix => {
    const X = key === undefined ? undefined : toExpression(graph, getArgument(args, key));
    if (!X) throw new SsmError("argument", `its argument ${parameter} is not a matrix`);
    recordedParameters.add(parameter);
    return X;
  };
  const result = rule({
    graph,
    args: binding.values,
    getResultSize() {
      if (primal instanceof SsmError) throw primal;
      return asNumeric(getMainValue(primal)) as Size;
    },
    getMatrix: (parameter) => readArgument(parameter),
    evaluateWith(parameter, replace) {
      const replacedArgs = withArguments(primalArgs, (_, key) =>
        binding.keys.get(parameter)?.includes(key) ? normalizeValue(replace(readArgument(parameter, key))) : undefined,
      );
      return toRealMatrix(suppressWarnings(() => callee.invoke(replacedArgs)));
    },
  });
  for (const [parameter, keys] of binding.keys) {
    if (!recordedParameters.has(parameter) && keys.some((key) => isExpression(getArgument(args, key))))
      throw new SsmError("argument", `its argument ${parameter} depends on a state or an input`);
  }
  return foldConstants(result);
}

function recordCall(callee: LibraryFunction, args: CallArguments): Value {
  const { name } = callee;
  if (SIZE_FUNCTIONS.has(name)) return callee.invokeAsDeclared(args);
  const values = [...args.positional, ...(args.named?.values() ?? [])].map(getMainValue);
  const graph = findGraph(values);
  // The common case needs no argument binding.
  if (!args.named && isKey(SCALAR_FUNCTIONS, name) && SCALAR_FUNCTIONS[name].arity === values.length) {
    const operands = values.map((value) => toExpression(graph, value));
    if (operands.every((X) => X !== undefined))
      return foldConstants(recordScalarFunction(SCALAR_FUNCTIONS[name], operands));
  }
  return recordOrCall(
    values,
    () => recordByRule(graph, callee, args),
    (numbers) => callee.invoke(withArguments(args, (main) => numbers[values.indexOf(main)])),
  );
}

export const expressionValueType: ValueType<ExpressionMatrix> = {
  ...signalDescription,
  names: ["expression"],
  toPrimal({ graph, rows, cols, entries }) {
    const values = Float64Array.from(entries, (node) => graph.decideCondition(node));
    return normalizeValue(new Matrix(rows, cols, values));
  },
  index: (X, subscripts) => foldConstants(new ExpressionMatrix(X.graph, ...indexGrid(X, subscripts))),
  unary: (operator, X) => (operator === "-" ? X.map((node) => X.graph.scale(-1, node)) : X.transpose()),
  binary: recordOperator,
  concatenate(grid) {
    const graph = findGraph(grid.flat());
    const joined = joinGrids(grid.map((row) => row.map((part) => toExpression(graph, part))));
    return joined && new ExpressionMatrix(graph, ...joined);
  },
  overloadCall: (callee, args) => callWithParameters(callee, args) ?? recordCall(callee, args),
};

/**
 * Records `equations` on `graph`, whose variables are the model's states followed by its inputs.
 *
 * @param variables The nodes of the states and inputs, if they are not the graph's variables.
 * @param mapError Converts an error that `equation` raises into the one to throw.
 * @returns For each equation, one node for each of its `length` entries.
 * @throws SsmError if an equation fails at the recording point or uses an operation that `graph` cannot represent.
 */
export function recordEquations(
  graph: ExpressionGraph,
  model: ModelEquations,
  equations: readonly Equation[],
  mapError: (error: unknown, equation: Equation) => unknown = (error) => error,
  variables?: readonly NodeId[],
): NodeId[] {
  const frame = createModelFrame(model, (first, rows) =>
    ExpressionMatrix.build(graph, { rows, cols: 1 }, (k) => variables?.[first + k] ?? first + k),
  );
  const recordEquation = (equation: Equation): NodeId[] => {
    graph.sourceLabel = equation.label;
    try {
      const X = toExpression(graph, equation.code(frame));
      if (!X) throw new SsmError("argument", "it is not a real vector");
      const length = checkEquationLength(equation, X);
      if (length !== equation.length) throw new SsmError("shape", "its length depends on a state or an input");
      return Array.from({ length }, (_, k) => X.at(k));
    } catch (error) {
      throw mapError(error, equation);
    }
  };
  return model.runInModelContext(() => equations.flatMap(recordEquation));
}
