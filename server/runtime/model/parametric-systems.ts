// The operators and functions that build systems from run-time parameters. Anything else fails on such a value.
import { SsmError } from "../../core/base/errors";
import { Matrix } from "../../core/dense/matrix";
import { ExpressionMatrix } from "../../core/expression/matrix";
import { ParameterGraph } from "../../core/expression/parameter-graph";
import { ParametricSaturation, ParametricStateSpace, ParametricTransfer } from "../../core/nonlinear/blocks/parametric";
import { parallel, series, type ConnectionOperand } from "../../core/nonlinear/interconnection";
import { NonlinearSystem } from "../../core/nonlinear/system";
import { toTransferFunction } from "../../core/systems/convert";
import { isLinearSystem } from "../../core/systems/linear-system";
import type { StateSpace } from "../../core/systems/state-space";
import type { LibraryFunction } from "../library";
import { getArgument, withArguments } from "../overloading/operands";
import type { Operator, ValueType } from "../value-type";
import { asNumeric, getMainValue, normalizeValue, type CallArguments, type Value } from "../values";

const CONNECTING_FUNCTIONS = new Set("feedback series parallel append blkdiag named sampled".split(" "));

export const isParameterExpression = (value: Value): value is ExpressionMatrix =>
  value instanceof ExpressionMatrix && value.graph instanceof ParameterGraph;

const isParametric = (value: Value): value is ExpressionMatrix | ParametricTransfer =>
  value instanceof ParametricTransfer || isParameterExpression(value);

/** `undefined` unless `value` is a scalar, or a SISO transfer function that its coefficients describe completely. */
function toTransfer(graph: ParameterGraph, value: Value): ParametricTransfer | undefined {
  if (value instanceof ParametricTransfer) return value;
  const one = [graph.constant(1)];
  if (typeof value === "number") return new ParametricTransfer(graph, [graph.constant(value)], one);
  if (isParameterExpression(value))
    return value.entries.length === 1 ? new ParametricTransfer(graph, value.entries, one) : undefined;
  if (!isLinearSystem(value) || (value.kind !== "tf" && value.kind !== "zpk")) return undefined;
  if (value.inputs * value.outputs !== 1 || value.names.inputs || value.names.outputs) return undefined;
  const { num, den, delay, factors } = toTransferFunction(value).entries[0][0];
  const toNodes = (polynomial: readonly number[]): number[] => polynomial.map((entry) => graph.constant(entry));
  return factors ? undefined : new ParametricTransfer(graph, toNodes(num), toNodes(den), value.dt, delay);
}

/** `value` as a block, if it holds parameters. A scalar gain is repeated for `size` channels. */
export function toParametricBlock(value: Value, size = 1): NonlinearSystem | undefined {
  if (value instanceof ParametricTransfer) return value.toBlock();
  if (!isParameterExpression(value)) return undefined;
  const { graph, entries } = value;
  const getDiagonalEntry = (index: number): number => (index % (size + 1) === 0 ? entries[0] : graph.constant(0));
  const gain = entries.length > 1 ? value : ExpressionMatrix.build(graph, { rows: size, cols: size }, getDiagonalEntry);
  return new ParametricStateSpace(gain, 0, 0);
}

function toConnectionOperand(value: Value, size?: number): ConnectionOperand | undefined {
  if (value instanceof NonlinearSystem || isLinearSystem(value)) return value;
  const gain = asNumeric(value);
  return gain instanceof Matrix ? gain : toParametricBlock(value, size);
}

/** `undefined` unless one operand holds parameters and the result is a system. */
export function applyParametricOperator(operator: Operator, left: Value, right: Value): Value | undefined {
  const graph = [left, right].find(isParametric)?.graph;
  if (!(graph instanceof ParameterGraph)) return undefined;
  const [G, H] = [toTransfer(graph, left), toTransfer(graph, right)];
  if (operator === "/" && H)
    return applyParametricOperator(
      "*",
      left,
      isParameterExpression(right) ? right.map((node) => graph.divide(graph.constant(1), node)) : H.invert(),
    );
  if (G && H && operator === "*") return G.multiply(H);
  if (G && H && G.delay === H.delay && (operator === "+" || operator === "-"))
    return G.add(operator === "+" ? H : H.negate());
  if (G && operator === "^" && typeof right === "number" && Number.isInteger(right) && right !== 0)
    return new Array<ParametricTransfer>(Math.abs(right))
      .fill(right > 0 ? G : G.invert())
      .reduce((a, b) => a.multiply(b));
  const [A, B] = [
    toConnectionOperand(left, (right as Partial<NonlinearSystem>).outputs),
    toConnectionOperand(right, (left as Partial<NonlinearSystem>).inputs),
  ];
  if (!A || !B) return undefined;
  if (operator === "*") return series(B, A);
  if (A instanceof Matrix || B instanceof Matrix) return undefined;
  return operator === "+" || operator === "-" ? parallel(A, B, operator === "+" ? 1 : -1) : undefined;
}

/** The call of a constructor, with its result at the default values. */
interface ConstructorCall {
  readonly graph: ParameterGraph;
  readonly nominal: Value;
  /** 0 if the argument is missing. */
  getMatrix(parameter: string): ExpressionMatrix;
  /** The result for these numbers in place of some arguments. */
  evaluateWith(values: Readonly<Record<string, number>>): Value;
}

/** For each function, the arguments that may hold parameters, and those that may be present as numbers. */
const CONSTRUCTORS: Record<
  string,
  { symbolic: string[]; numeric: string[]; build(call: ConstructorCall): Value | undefined }
> = {
  tf: {
    symbolic: ["num", "den"],
    numeric: ["dt"],
    build: ({ graph, nominal, getMatrix }) =>
      new ParametricTransfer(graph, getMatrix("num").entries, getMatrix("den").entries, (nominal as StateSpace).dt),
  },
  ss: {
    symbolic: ["A", "B", "C", "D"],
    numeric: ["dt"],
    build({ graph, nominal, getMatrix }) {
      const { states: n, inputs, outputs, dt } = nominal as StateSpace;
      const [A, B, C, D] = ["A", "B", "C", "D"].map(getMatrix);
      const matrix = ExpressionMatrix.build(graph, { rows: n + outputs, cols: n + inputs }, (index) => {
        const [i, j] = [index % (n + outputs), Math.floor(index / (n + outputs))];
        if (i < n) return j < n ? A.at(i + j * n) : B.at(i + (j - n) * n);
        return j < n ? C.at(i - n + j * outputs) : D.at(i - n + (j - n) * outputs);
      });
      return new ParametricStateSpace(matrix, n, dt);
    },
  },
  pid: {
    symbolic: ["kp", "ki", "kd"],
    numeric: ["tf", "dt", "method"],
    // It is linear in its gains.
    build: ({ graph, getMatrix, evaluateWith }) =>
      ["kp", "ki", "kd"]
        .filter((name) => !getMatrix(name).isConstant || getMatrix(name).getValues().data[0] !== 0)
        .map((name) => {
          const term = toTransfer(graph, evaluateWith({ kp: 0, ki: 0, kd: 0, [name]: 1 }));
          if (!term) throw new SsmError("argument", "the coefficients of this pid are ill-conditioned");
          return term.multiply(new ParametricTransfer(graph, getMatrix(name).entries, [graph.constant(1)]));
        })
        .reduce((sum, term) => sum.add(term)),
  },
  saturation: {
    symbolic: ["lower", "upper"],
    numeric: [],
    build: ({ graph, nominal, getMatrix }) =>
      (nominal as NonlinearSystem).inputs === 1
        ? new ParametricSaturation(graph, [getMatrix("lower").at(0), getMatrix("upper").at(0)])
        : undefined,
  },
};

/** `undefined` unless `callee` builds or connects systems, with parameters only where it supports them. */
export function callWithParameters(callee: LibraryFunction, args: CallArguments): Value | undefined {
  const values = [...args.positional, ...(args.named?.values() ?? [])].map(getMainValue);
  const graph = values.find(isParametric)?.graph;
  if (!(graph instanceof ParameterGraph)) return undefined;
  if (CONNECTING_FUNCTIONS.has(callee.name))
    return callee.invoke(withArguments(args, (main) => toParametricBlock(main)));
  if (!Object.hasOwn(CONSTRUCTORS, callee.name)) return undefined;
  if (values.length === 1 && values[0] instanceof ParametricTransfer) return values[0];
  const { symbolic, numeric, build } = CONSTRUCTORS[callee.name];
  const nominalArgs = withArguments(args, (main) =>
    isParameterExpression(main) ? normalizeValue(main.getValues()) : undefined,
  );
  const { keys } = callee.resolve(nominalArgs).binding;
  const getValue = (parameter: string): Value =>
    keys.has(parameter) ? getArgument(args, keys.get(parameter)?.[0] ?? 0) : 0;
  const isSupported = (parameter: string): boolean =>
    symbolic.includes(parameter)
      ? isParameterExpression(getValue(parameter)) || asNumeric(getValue(parameter)) !== undefined
      : numeric.includes(parameter) && !isParametric(getValue(parameter));
  if (![...keys.keys()].every(isSupported)) return undefined;
  return build({
    graph,
    nominal: getMainValue(callee.invoke(nominalArgs)),
    getMatrix(parameter) {
      const value = getValue(parameter);
      return isParameterExpression(value) ? value : ExpressionMatrix.from(graph, asNumeric(value) as Matrix);
    },
    evaluateWith(replacements) {
      const byKey = new Map([...keys].map(([parameter, [key]]) => [key, replacements[parameter]]));
      return getMainValue(callee.invoke(withArguments(nominalArgs, (_, key) => byKey.get(key))));
    },
  });
}

export const parametricTransferValueType: ValueType<ParametricTransfer> = {
  names: ["parametric-transfer"],
  typeDescription: () => "a transfer function with run-time parameters",
  summary: () => "transfer function with run-time parameters",
  json: ({ kind }) => ({ kind }),
  unary: (operator, G) => (operator === "-" ? G.negate() : undefined),
  binary: applyParametricOperator,
  overloadCall: callWithParameters,
};
