import { mapEntries } from "../../core/algebra/entries";
import { isFiniteNumeric, toComplex, type Dense } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { ComplexMatrix } from "../../core/dense/matrix";
import { computeMaxMisfit, expandInBasis, NewtonForm, type HermiteNode } from "../../core/fitting/hermite";
import { isReal } from "../../core/polynomial/complex-polynomial";
import { define, option, required } from "../../runtime/declaration";
import { createList, withDetails, type Presentation, type Value } from "../../runtime/values";
import { createInterpolantFigure } from "../figures/interpolant";
import { complexVector, denseMatrix, either, createListType, refine } from "../parameters";
import * as z from "../../core/base/complex";

const finiteRow = refine(complexVector, "a vector without NaN or Inf", (row) =>
  row.every((entry) => Number.isFinite(z.abs(entry))),
);
const rows = createListType(finiteRow, "a list of vectors without NaN or Inf");

function getRows(Y: Dense): z.Complex[][] {
  const entries = toComplex(Y);
  return Array.from({ length: Y.rows }, (_, i) => Array.from({ length: Y.cols }, (_, j) => entries.get(i, j)));
}

function toNodes(x: readonly z.Complex[], data: readonly z.Complex[][]): HermiteNode[] {
  if (x.length === 0) throw new SsmError("shape", "x is empty, but there must be at least one node", "x");
  if (data.length !== x.length) {
    const hint = data.length === 1 && data[0].length === x.length ? "; transpose a row of values with .'" : "";
    const sizes = `${formatCount(x.length, "node")}, ${formatCount(data.length, "row")}`;
    throw new SsmError("shape", `Y needs one row per node: ${sizes}${hint}`, "Y");
  }
  const nodeIndices = new Map<string, number>();
  return x.map((node, m) => {
    if (data[m].length === 0) throw new SsmError("shape", `row ${m + 1} of Y is empty; each node needs a value`, "Y");
    const key = `${node.re} ${node.im}`;
    const duplicateIndex = nodeIndices.get(key);
    if (duplicateIndex !== undefined) {
      const problem = `nodes must be distinct, but x(${duplicateIndex + 1}) = x(${m + 1})`;
      throw new SsmError("argument", `${problem}; put derivatives in that node's row`, "x");
    }
    nodeIndices.set(key, m);
    return { x: node, derivatives: data[m] };
  });
}

function createStages(nodes: readonly HermiteNode[]): Value {
  const form = NewtonForm.interpolate(nodes);
  let terms = 0;
  return createList(
    nodes.map(({ derivatives }) => ComplexMatrix.row(form.toCoefficients((terms += derivatives.length)))),
  );
}

function toInterpolantValue(form: NewtonForm, nodes: readonly HermiteNode[]): Value {
  const width = nodes.reduce((max, { derivatives }) => Math.max(max, derivatives.length), 0);
  const computed = nodes.map(({ x }) => form.derivativesAt(x, width));
  return ComplexMatrix.build(nodes.length, width, (m, k) => nodes[m].derivatives[k] ?? computed[m][k]);
}

function createFigure(form: NewtonForm, nodes: readonly HermiteNode[]): Presentation["figure"] {
  if (!nodes.every(({ x, derivatives }) => isReal([x, ...derivatives]))) return undefined;
  const positions = nodes.map(({ x }) => x.re);
  const data = nodes.map(({ derivatives }) => derivatives[0].re);
  return (label) =>
    createInterpolantFigure(label, positions, [
      { data, at: (points) => points.map((x) => form.valueAt(z.complex(x)).re) },
    ]);
}

export const hermiteInterpolation = define({
  name: "hermite_interp",
  summary:
    "The polynomial with given values and derivatives, as a row with one coefficient for each datum. `plot` draws it through its nodes.",
  parameters: {
    x: required(finiteRow, "Distinct nodes, real or complex, in any order."),
    Y: required(
      either(refine(denseMatrix, "a matrix without NaN or Inf", isFiniteNumeric), rows),
      "For each node a row of the value and its derivatives, in rising order. In a list the rows may differ in length.",
    ),
    basis: option(rows, "Polynomials of degree 0, 1, 2, …, for `coefficients`. The default is the powers of x."),
    at: option(denseMatrix, "Points for `values`."),
  },
  details: {
    coefficients: "The polynomial in `basis`, lowest degree first.",
    stages: "A list whose entry m interpolates the first m nodes.",
    completed: "Y as a full matrix, its gaps filled with the polynomial's derivatives.",
    values: "The polynomial at the points `at`. They stay accurate at degrees where its coefficients do not.",
    residual: "The largest misfit of the coefficients in any condition, over the largest datum.",
  },
  example: "hermite_interp([0, 1], [0, 0, 0; 1, 0, 0])",
  run: ({ x, Y, basis, at }) => {
    const nodes = toNodes(x, Array.isArray(Y) ? Y : getRows(Y));
    const form = NewtonForm.interpolateInLejaOrder(nodes);
    const p = form.toCoefficients();
    const residual = computeMaxMisfit(p, nodes);
    const details = {
      coefficients: ComplexMatrix.row(basis ? expandInBasis(basis, p) : p.toReversed()),
      stages: () => createStages(nodes),
      completed: () => toInterpolantValue(form, nodes),
      values: at && mapEntries({ complex: (point) => form.valueAt(point) }, at),
      residual,
    };
    if (residual > 1e-6) {
      const problem = `the coefficients of this degree-${p.length - 1} polynomial lose accuracy`;
      const hint = at ? "use only the values from at=" : "evaluate it with at=";
      emitWarning("ill-conditioned", `${problem} (residual ${formatNumber(residual, 2)}); ${hint}`);
    }
    return withDetails(ComplexMatrix.row(p), details, { figure: createFigure(form, nodes) });
  },
});
