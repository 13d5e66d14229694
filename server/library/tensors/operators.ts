// Tensors as linear operators.
import type { Numeric } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { sparseIdentity } from "../../core/sparse/sparse-matrix";
import {
  computeEinsteinProduct,
  getNonStateModes,
  getOperandShape,
  isSameShape,
  joinAlong,
  solveEinstein,
} from "../../core/tensor/einstein";
import { countEntries, fold, formatShape, Tensor, unfold, type Shape } from "../../core/tensor/tensor";
import { define, required, rest, type Declaration } from "../../runtime/declaration";
import type { LibraryFunction } from "../../runtime/library";
import { withArguments } from "../../runtime/overloading/operands";
import type { Operator } from "../../runtime/value-type";
import {
  asNumeric,
  createRecord,
  Detailed,
  getMainValue,
  normalizeValue,
  RecordValue,
  withDetails,
  type CallArguments,
  type Value,
} from "../../runtime/values";
import { nonnegativeInteger, positiveInteger, refine } from "../parameters";
import { anyTensor, sizes } from "./parameters";

const MAX_MODES = 64;

/** A*B and A\B, over the column and the row modes of the tensor A. */
export function applyEinsteinOperator(operator: Operator, left: Value, right: Value): Value | undefined {
  const [A, B] = [left, right].map((operand) => anyTensor.read(operand, operand));
  if (!A || !B || (operator !== "*" && operator !== "\\")) return undefined;
  if (left instanceof Tensor)
    return operator === "*" ? computeEinsteinProduct(A, B, A.columnShape.length) : solveEinstein(A, B);
  const hint = operator === "*" ? "write einstein(A, B, n) with n = 1 or 2" : "solve with unfold(B, 1)";
  throw new SsmError("argument", `a matrix does not say which modes of a tensor it acts on; ${hint}`);
}

export const einsteinFunctions: readonly Declaration[] = [
  define({
    name: "einstein",
    summary:
      "The Einstein product: sums over the last n modes of A and the first n of B. For a tensor A, `A*B` sums over its " +
      "column modes and `A\\B` undoes that; `trace`, `eig`, `inv`, `expm`, `lyap`, `dlyap`, `qr`, `svd`, `lyap_factor` " +
      "and `lyap_coupled` work on its unfolding and fold their results.",
    parameters: {
      A: required(anyTensor, "Its other modes become the row modes of the result."),
      B: required(anyTensor, "Its other modes follow."),
      n: required(nonnegativeInteger, "The number of contracted modes. They must agree one by one."),
    },
    example: "einstein(tensor(1:24, [2, 3, 2, 2]), eye(2), 2)",
    run: ({ A, B, n }) => computeEinsteinProduct(A, B, n),
  }),
  define({
    name: "tensor_eye",
    summary: "The sparse identity of the Einstein product, of shape [shape, shape].",
    parameters: { shape: required(sizes, "The shape of the arrays that it leaves as they are.") },
    example: "tensor_eye([2, 3]) * [1, 2, 3; 4, 5, 6]",
    run: ({ shape }) => fold(sparseIdentity(countEntries(shape)), [...shape, ...shape]),
  }),
  define({
    name: "cat",
    summary: "Joins tensors or matrices along one mode. They must agree in the others.",
    parameters: {
      mode: required(
        refine(positiveInteger, `an integer from 1 to ${MAX_MODES}`, (mode) => mode <= MAX_MODES),
        "It may be beyond their last: `cat(3, A, B)` stacks two matrices.",
      ),
      parts: rest(anyTensor, "The parts, in order."),
    },
    example: "cat(3, eye(2), ones(2, 2))",
    run: ({ mode, parts }) => joinAlong(mode - 1, parts),
  }),
];

// Matrix functions on tensors: check the modes, call the function on the unfoldings, and fold what it gives.

type Fold = (matrix: Numeric) => Tensor | Numeric;

interface Folding {
  /** Whether A must be of shape [J, J]. */
  readonly square: boolean;
  /** How to fold the result, and its details by name, given the row and column modes of A. */
  folds(rows: Shape, columns: Shape): { readonly main?: Fold; readonly details?: Readonly<Record<string, Fold>> };
}

export const createFold =
  (rows: Shape, columns: Shape): Fold =>
  (M) =>
    fold(M, [...rows, ...columns], rows.length);

/** Each column is an array of this shape. */
const createColumnFold =
  (shape: Shape): Fold =>
  (M) =>
    fold(M, [...shape, M.cols], shape.length);

const OPERATOR: Folding = { square: true, folds: (J) => ({ main: createFold(J, J) }) };

const FOLDINGS = new Map<string, Folding>([
  ...["inv", "expm", "lyap", "dlyap"].map((name) => [name, OPERATOR] as const),
  ["trace", { square: true, folds: () => ({}) }],
  ["eig", { square: true, folds: (J) => ({ details: { vectors: createColumnFold(J) } }) }],
  [
    "svd",
    {
      square: false,
      folds: (rows, columns) => ({ details: { U: createColumnFold(rows), V: createColumnFold(columns) } }),
    },
  ],
  [
    "qr",
    {
      square: false,
      folds: (rows, columns) => ({
        details: { Q: createColumnFold(rows), R: (R) => createFold([R.rows], columns)(R) },
      }),
    },
  ],
  ["lyap_factor", { square: true, folds: (J) => ({ main: createColumnFold(J) }) }],
  ["lyap_coupled", { square: true, folds: (J) => ({ details: { Zc: createColumnFold(J), Zo: createColumnFold(J) } }) }],
]);

const toTensor = (value: Value | undefined): Tensor | undefined => {
  const main = value === undefined ? undefined : getMainValue(value);
  const numeric = main instanceof Tensor || main === undefined ? main : asNumeric(main);
  return numeric && Tensor.from(numeric);
};

export function overloadFoldedCall(callee: LibraryFunction, args: CallArguments): Value | undefined {
  const folding = FOLDINGS.get(callee.name);
  const A = folding && toTensor(args.positional[0] ?? args.named?.get("A"));
  if (!folding || !A) return undefined;
  // These split A as a system does, whatever its own row modes.
  const isSystem = callee.name.startsWith("lyap_");
  const rows = folding.square ? getOperandShape(A, "A", isSystem ? undefined : A.rowModes) : A.rowShape;
  const names = Object.keys(callee.declarations[0].parameters);
  const unfolded = withArguments(args, (main, key) => {
    const name = typeof key === "number" ? names[key] : key;
    const T = ["A", "B", "C", "E", "Q"].includes(name) ? toTensor(main) : undefined;
    return T && normalizeValue(name === "A" ? unfold(T, rows.length) : unfoldOperand(T, name, rows));
  });
  const { main, details } = folding.folds(rows, A.shape.slice(rows.length));
  return refoldResult(
    withSparseHint(() => callee.invokeAsDeclared(unfolded)),
    main,
    details,
  );
}

function unfoldOperand(T: Tensor, name: string, J: Shape): Numeric {
  if (name === "C") return unfold(T, getNonStateModes(T, J, name, true).length);
  if (isSameShape(getNonStateModes(T, J, name), J) || name === "B") return unfold(T, J.length);
  throw new SsmError(
    "shape",
    `${name} must be ${formatShape([...J, ...J])} like A, but is ${formatShape(T.shape)}`,
    name,
  );
}

export function refoldResult(result: Value, main?: Fold, folds: Readonly<Record<string, Fold>> = {}): Value {
  const applyFold = (value: Value, change?: Fold): Value => {
    const matrix = change && asNumeric(getMainValue(value));
    return matrix ? normalizeValue(change(matrix)) : value;
  };
  if (!(result instanceof Detailed || result instanceof RecordValue)) return applyFold(result, main);
  const details = new Map([...result.details].map(([name, read]) => [name, () => applyFold(read(), folds[name])]));
  return result instanceof RecordValue
    ? createRecord(details, result.presentation)
    : withDetails(applyFold(result.main, main), details, result.presentation);
}

/** Adds a hint to the limit error for making a large operator dense. */
export function withSparseHint<Result>(compute: () => Result): Result {
  try {
    return compute();
  } catch (error) {
    if (!(error instanceof SsmError) || error.code !== "limit" || !/too large|dense/.test(error.message)) throw error;
    throw new SsmError("limit", `${error.message}; A \\ B and lyap_factor work on a sparse tensor as it is`);
  }
}
