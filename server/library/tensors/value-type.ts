import { negate, transpose } from "../../core/algebra/arithmetic";
import { getStoredValues, isScalar, toFull, type Numeric } from "../../core/algebra/numeric";
import { countNonzeros } from "../../core/algebra/reductions";
import { SsmError } from "../../core/base/errors";
import { formatCount } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { formatShape, slice, Tensor, unfold } from "../../core/tensor/tensor";
import type { LibraryFunction } from "../../runtime/library";
import { withArguments } from "../../runtime/overloading/operands";
import { resolveSubscript } from "../../runtime/subscripts";
import { toJsonNumber, type Json, type Operator, type ValueType } from "../../runtime/value-type";
import { matrixValueType } from "../../runtime/value-types/matrix";
import {
  asNumeric,
  getMainValue,
  normalizeValue,
  toDetails,
  type CallArguments,
  type Value,
} from "../../runtime/values";
import { elementwise } from "../math/elementwise";
import { applyEinsteinOperator, overloadFoldedCall, withSparseHint } from "./operators";

const createTensorLike = ({ shape, rowModes }: Tensor, data: Value): Tensor =>
  new Tensor(asNumeric(getMainValue(data)) as Numeric, shape, rowModes);

/** An operand as a matrix whose entries lie as those of T's unfolding do. A scalar stays as it is. */
function alignOperand(T: Tensor, operand: Value): Value | undefined {
  const other = operand instanceof Tensor ? operand : asNumeric(operand);
  if (!other) return undefined;
  if (!(other instanceof Tensor) && isScalar(other)) return operand;
  const { shape } = Tensor.from(other);
  if (formatShape(shape) === formatShape(T.shape)) return unfold(Tensor.from(other), T.rowModes);
  throw new SsmError("shape", `the shapes ${formatShape(T.shape)} and ${formatShape(shape)} differ`);
}

function actsOnEntries(operator: Operator, left: Value, right: Value): boolean {
  const [isLeftNumber, isRightNumber] = [left, right].map(asNumeric).map((A) => A !== undefined && isScalar(A));
  if (operator === "*") return isLeftNumber || isRightNumber;
  if (operator === "/") return isRightNumber;
  return operator === "\\" ? isLeftNumber : operator !== "^";
}

function applyBinary(operator: Operator, left: Value, right: Value): Value | undefined {
  if (!actsOnEntries(operator, left, right)) return applyEinsteinOperator(operator, left, right);
  const T = (left instanceof Tensor ? left : right) as Tensor;
  const [A, B] = [alignOperand(T, left), alignOperand(T, right)];
  const result = A === undefined || B === undefined ? undefined : matrixValueType.binary(operator, A, B);
  return result && createTensorLike(T, result);
}

const KEEPING_SHAPE = new Set(["full", "sparse", ...(elementwise.functions ?? []).map(({ name }) => name)]);
const COUNTING = new Set(["nnz", "issparse"]);

/** Functions that do not care where an entry lies are applied to the unfolding. */
function overloadCall(callee: LibraryFunction, args: CallArguments): Value | undefined {
  const keepsShape = KEEPING_SHAPE.has(callee.name);
  const T = args.positional.map(getMainValue).find((argument) => argument instanceof Tensor);
  if (!T || !(keepsShape || COUNTING.has(callee.name))) return undefined;
  const unfolded = withArguments(args, (main) => {
    const aligned = alignOperand(T, main);
    return aligned === undefined ? undefined : normalizeValue(aligned);
  });
  const result = callee.invoke(unfolded);
  return keepsShape ? createTensorLike(T, result) : result;
}

function toJson({ shape, rowModes, unfolding }: Tensor): Json {
  const { re, im } = getStoredValues(toFull(unfolding));
  const data = Array.from(re, (part, k) =>
    im ? { re: toJsonNumber(part), im: toJsonNumber(im[k]) } : toJsonNumber(part),
  );
  return { kind: "tensor", shape, row_modes: rowModes, data };
}

const describeTensor = ({ shape, unfolding }: Tensor): string =>
  `${formatShape(shape)} ${unfolding.kind === "matrix" ? "" : `${unfolding.kind} `}tensor`;

export const tensorValueType: ValueType<Tensor> = {
  names: ["tensor"],
  typeDescription: (T) => `a ${describeTensor(T)}`,
  summary: (T) => `${describeTensor(T)}, ${formatCount(countNonzeros(getStoredValues(T.unfolding)), "nonzero")}`,
  text: (T, valueTypes) => `${describeTensor(T)}, which unfolds to\n${valueTypes.text(normalizeValue(T.unfolding))}`,
  json: toJson,
  hint: (_, label) => `unfold(${label}) is its matrix`,
  shape: (T) => T.shape,
  details: (T) => toDetails({ shape: Matrix.row(T.shape), row_modes: T.rowModes }),
  toPrimal: (T) => T.unfolding,
  index(T, subscripts) {
    if (subscripts.length !== T.shape.length) {
      const problem = `this tensor has ${T.shape.length} modes, so it takes ${T.shape.length} indices`;
      throw new SsmError("shape", `${problem}, not ${subscripts.length}`);
    }
    const indices = subscripts.map((subscript, mode) => {
      const selected = resolveSubscript(subscript, T.shape[mode], `mode-${mode + 1} index`, `mode-${mode + 1} indices`);
      return typeof subscript === "number" ? selected[0] : selected;
    });
    return slice(T, indices);
  },
  unary(operator, T) {
    if (operator === "-") return createTensorLike(T, negate(T.unfolding));
    const shape = [...T.columnShape, ...T.rowShape];
    return new Tensor(transpose(T.unfolding, operator === "'"), shape, T.columnShape.length);
  },
  binary: applyBinary,
  overloadCall: (callee, args) => overloadFoldedCall(callee, args) ?? withSparseHint(() => overloadCall(callee, args)),
};
