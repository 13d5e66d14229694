// The library's functions of vectors and matrices, expressed by scalar operations on the expression graph.
import { SsmError } from "../base/errors";
import { Matrix } from "../dense/matrix";
import { SCALAR_FUNCTIONS, type ScalarFunction } from "./functions";
import { NotAnalyticError, reducePairwise, type ExpressionGraph, type NodeId } from "./graph";
import { recordInterp1, recordInterp2 } from "./interpolation";
import { ExpressionMatrix, recordDeterminant, recordInverse, type Size } from "./matrix";

/** A call of a library function, whose arguments have been validated at the recording point. */
export interface MatrixCall {
  readonly graph: ExpressionGraph;
  /** By parameter, at the recording point. */
  readonly args: Readonly<Record<string, unknown>>;
  getResultSize(): Size;
  /** The argument of a numeric parameter. */
  getMatrix(parameter: string): ExpressionMatrix;
  /** The numeric result with each argument of `parameter` replaced. */
  evaluateWith(parameter: string, replace: (X: ExpressionMatrix) => Matrix): Matrix;
}

export type MatrixRule = (call: MatrixCall) => ExpressionMatrix;

/** A row or column. */
type Slice = readonly NodeId[];

/** Transforms each column or row of `X`, as selected by the call's `dim`. */
function mapSlices(X: ExpressionMatrix, call: MatrixCall, transform: (slice: Slice) => Slice): ExpressionMatrix {
  const [{ graph, args }, { rows, cols }] = [call, call.getResultSize()];
  const mapColumns = (Y: ExpressionMatrix): Slice =>
    Array.from({ length: Y.cols }, (_, j) => transform(Y.getColumn(j))).flat();
  if (args.dim === "all") return new ExpressionMatrix(graph, rows, cols, transform(X.entries));
  if ((args.dim ?? (X.rows === 1 ? 2 : 1)) === 1) return new ExpressionMatrix(graph, rows, cols, mapColumns(X));
  return new ExpressionMatrix(graph, cols, rows, mapColumns(X.transpose())).transpose();
}

const createSliceRule =
  (transform: (slice: Slice, call: MatrixCall) => Slice): MatrixRule =>
  (call) =>
    mapSlices(call.getMatrix("A"), call, (slice) => transform(slice, call));

const createCumulativeRule = (operation: "add" | "multiply"): MatrixRule =>
  createSliceRule((slice, { graph }) => {
    let total = slice[0];
    return slice.map((entry, k) => (total = k === 0 ? entry : graph[operation](total, entry)));
  });

/** For a function that only rearranges entries: applied to their indices, it returns the source of each entry. */
const createRearrangementRule =
  (parameter: string): MatrixRule =>
  ({ graph, evaluateWith }) => {
    const entries = [graph.constant(0)];
    const indices = evaluateWith(parameter, (X) => {
      const offset = entries.length;
      for (const entry of X.entries) entries.push(entry);
      return Matrix.build(X.rows, X.cols, (i, j) => offset + i + j * X.rows);
    });
    return ExpressionMatrix.build(graph, indices, (k) => entries[indices.data[k]]);
  };

/** For a function that is linear in `parameter`: its values on the unit matrices are its coefficients. */
export const createLinearRule =
  (parameter: string): MatrixRule =>
  ({ graph, getMatrix, getResultSize, evaluateWith }) => {
    const size = getResultSize();
    const sums = Array.from({ length: size.rows * size.cols }, (): [NodeId[], number[]] => [[], []]);
    getMatrix(parameter).entries.forEach((entry, index) => {
      const image = evaluateWith(parameter, (X) => Matrix.build(X.rows, X.cols, (i, j) => +(i + j * X.rows === index)));
      image.data.forEach((weight, k) => {
        if (weight === 0) return;
        sums[k][0].push(entry);
        sums[k][1].push(weight);
      });
    });
    return ExpressionMatrix.build(graph, size, (k) => graph.sum(...sums[k]));
  };

function createExtremumRule(f: ScalarFunction): MatrixRule {
  return (call) => {
    const [A, select] = [call.getMatrix("A"), (a: NodeId, b: NodeId): NodeId => call.graph.call(f, a, b)];
    if (call.graph.isSymbolic) throw createNonsmoothError(f.name);
    if (call.args.B !== undefined && call.args.dim === undefined) return A.zip(call.getMatrix("B"), select);
    return mapSlices(A, call, (slice) => [reducePairwise(slice, select)]);
  };
}

export const createNonsmoothError = (name: string): NotAnalyticError => new NotAnalyticError(`${name} is not smooth`);

const toScalar = (graph: ExpressionGraph, node: NodeId): ExpressionMatrix => new ExpressionMatrix(graph, 1, 1, [node]);

const buildBySubscripts = (
  graph: ExpressionGraph,
  rows: number,
  cols: number,
  getEntry: (i: number, j: number) => NodeId,
): ExpressionMatrix => ExpressionMatrix.build(graph, { rows, cols }, (k) => getEntry(k % rows, Math.floor(k / rows)));

function recordMean(graph: ExpressionGraph, slice: Slice): NodeId {
  const weights = slice.map(() => 1 / slice.length);
  return graph.sum(slice, weights);
}

function recordStandardDeviation(slice: Slice, { graph, args }: MatrixCall): Slice {
  const mean = recordMean(graph, slice);
  const divisor = args.population === true ? slice.length : Math.max(slice.length - 1, 1);
  return [graph.scale(divisor ** -0.5, graph.norm(slice.map((entry) => graph.subtract(entry, mean))))];
}

function recordDifferences(slice: Slice, { graph, args }: MatrixCall): Slice {
  let result = slice;
  for (let order = 0; order < (args.n as number) && result.length > 0; order++) {
    const previous = result;
    result = previous.slice(1).map((entry, k) => graph.subtract(entry, previous[k]));
  }
  return result;
}

function recordNorm({ graph, getMatrix, args: { p } }: MatrixCall): ExpressionMatrix {
  const { rows, cols, entries } = getMatrix("A");
  const order = p === "fro" ? 2 : rows === 1 || cols === 1 ? Number(p) : NaN;
  if (order === 2) return toScalar(graph, graph.norm(entries));
  if (order % 2 !== 0) throw createNonsmoothError("this norm");
  if (!graph.isSymbolic) throw new SsmError("argument", `the sum of powers of order ${order} may overflow`);
  const sum = graph.sum(entries.map((entry) => graph.power(entry, graph.constant(order))));
  return toScalar(graph, graph.power(sum, graph.constant(1 / order)));
}

const REARRANGEMENTS = ["diag", "tril", "triu", "repmat", "reshape", "flip", "flipud", "fliplr"];

/** By name in the language. A rule throws an SsmError if the graph cannot represent the call. */
export const MATRIX_RULES: Readonly<Record<string, MatrixRule>> = {
  ...Object.fromEntries(REARRANGEMENTS.map((name) => [name, createRearrangementRule("A")])),
  blkdiag: createRearrangementRule("blocks"),
  toeplitz({ graph, getMatrix, args }) {
    const [c, r] = [getMatrix("c").entries, getMatrix(args.r ? "r" : "c").entries];
    return buildBySubscripts(graph, c.length, r.length, (i, j) => (i >= j ? c[i - j] : r[j - i]));
  },
  hankel({ graph, getMatrix, args }) {
    const [c, r, zero] = [getMatrix("c").entries, args.r ? getMatrix("r").entries : undefined, graph.constant(0)];
    return buildBySubscripts(graph, c.length, (r ?? c).length, (i, j) => c[i + j] ?? r?.[i + j + 1 - c.length] ?? zero);
  },
  full: ({ getMatrix }) => getMatrix("A"),
  min: createExtremumRule(SCALAR_FUNCTIONS.min),
  max: createExtremumRule(SCALAR_FUNCTIONS.max),
  sum: createSliceRule((slice, { graph }) => [graph.sum(slice)]),
  mean: createSliceRule((slice, { graph }) => [recordMean(graph, slice)]),
  prod: createSliceRule((slice, { graph }) => [reducePairwise(slice, (a, b) => graph.multiply(a, b))]),
  std: createSliceRule(recordStandardDeviation),
  diff: createSliceRule(recordDifferences),
  cumsum: createCumulativeRule("add"),
  cumprod: createCumulativeRule("multiply"),
  trace({ graph, getMatrix }) {
    const { rows, cols, entries } = getMatrix("A");
    return toScalar(graph, graph.sum(Array.from({ length: Math.min(rows, cols) }, (_, k) => entries[k * (rows + 1)])));
  },
  dot(call) {
    const [{ graph }, a, b] = [call, call.getMatrix("a"), call.getMatrix("b")];
    const products = ExpressionMatrix.build(graph, a, (k) => graph.multiply(a.entries[k], b.entries[k]));
    return mapSlices(products, call, (slice) => [graph.sum(slice)]);
  },
  cross({ graph, getMatrix, getResultSize }) {
    const [a, b, size] = [getMatrix("a").entries, getMatrix("b").entries, getResultSize()];
    const stride = size.rows === 3 ? 1 : size.rows;
    return ExpressionMatrix.build(graph, size, (k) => {
      const axis = Math.floor(k / stride) % 3;
      const [i, j] = [1, 2].map((shift) => k + (((axis + shift) % 3) - axis) * stride);
      return graph.subtract(graph.multiply(a[i], b[j]), graph.multiply(a[j], b[i]));
    });
  },
  kron({ graph, getMatrix }) {
    const [A, B] = [getMatrix("A"), getMatrix("B")];
    return buildBySubscripts(graph, A.rows * B.rows, A.cols * B.cols, (i, j) => {
      const factor = A.entries[Math.floor(i / B.rows) + Math.floor(j / B.cols) * A.rows];
      return graph.multiply(factor, B.entries[(i % B.rows) + (j % B.cols) * B.rows]);
    });
  },
  conv({ graph, getMatrix, getResultSize }) {
    const [p, q] = [getMatrix("p").entries, getMatrix("q").entries];
    const [short, long] = p.length < q.length ? [p, q] : [q, p];
    return ExpressionMatrix.build(graph, getResultSize(), (k) =>
      graph.sum(short.flatMap((entry, i) => (i <= k && k - i < long.length ? graph.multiply(entry, long[k - i]) : []))),
    );
  },
  linspace({ graph, getMatrix, getResultSize }) {
    const [endpoints, size] = [[getMatrix("first").at(0), getMatrix("last").at(0)], getResultSize()];
    return ExpressionMatrix.build(graph, size, (k) => {
      const fraction = size.cols === 1 ? 1 : k / (size.cols - 1);
      return graph.sum(endpoints, [1 - fraction, fraction]);
    });
  },
  polyval({ graph, getMatrix }) {
    const coefficients = getMatrix("p").entries;
    return getMatrix("x").map((x) =>
      coefficients.reduce((sum, coefficient) => graph.add(graph.multiply(sum, x), coefficient), graph.constant(0)),
    );
  },
  interp1: recordInterp1,
  interp2: recordInterp2,
  norm: recordNorm,
  det: ({ graph, getMatrix }) => toScalar(graph, recordDeterminant(getMatrix("A"))),
  inv: ({ getMatrix }) => recordInverse(getMatrix("A")),
};
