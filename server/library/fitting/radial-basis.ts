import { isVector } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatSize } from "../../core/base/format";
import { getRowRange } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { times } from "../../core/dense/product";
import { sumWeightedGradients } from "../../core/derivatives/dual";
import { RADIAL_KERNELS, RadialBasis } from "../../core/fitting/radial-basis";
import { define, option, required, type ArgumentsOf, type Call } from "../../runtime/declaration";
import { LibraryFunction } from "../../runtime/library";
import type { PartialDerivative } from "../../runtime/overloading/derivative-rule";
import { withDetails, type Presentation } from "../../runtime/values";
import { createInterpolantFigure } from "../figures/interpolant";
import { either, finiteMatrix, createChoiceType, positiveInteger, positiveNumber, realMatrix } from "../parameters";

type KernelName = keyof typeof RADIAL_KERNELS;
const KERNELS = Object.fromEntries(Object.entries(RADIAL_KERNELS).map(([name, { summary }]) => [name, summary]));

const points = required(finiteMatrix, "A row for each point, in any dimension. A vector means points on a line.");

const SHAPE = {
  kernel: option(
    createChoiceType(KERNELS as Record<KernelName, string>),
    "The radial function.",
    "inverse-multiquadric",
  ),
  width: option(
    either(positiveNumber, createChoiceType({ hardy: "0.815 times the minimum distance between points." })),
    "The kernel's length. The default is 3 times the mean distance from a point to its nearest neighbour.",
  ),
};

const BASIS_DETAILS = { width: "The width used.", condition: "An estimate of the equations' condition number." };

const toColumnIfRow = (A: Matrix): Matrix => (isVector(A) ? new Matrix(A.data.length, 1, A.data) : A);

const createBasis = (provided: Matrix, { kernel, width }: ArgumentsOf<typeof SHAPE>): RadialBasis =>
  RadialBasis.create(toColumnIfRow(provided), RADIAL_KERNELS[kernel], width);

/** A row for each point. One point may also be a column, as a model's state is. */
function toPoints(X: Matrix, dimensions: number): Matrix {
  if (X.cols === dimensions) return X;
  if (isVector(X) && (dimensions === 1 || X.rows === dimensions)) {
    return new Matrix(X.data.length / dimensions, dimensions, X.data);
  }
  const expected = dimensions === 1 ? "a vector of points" : `a row of ${dimensions} coordinates for each point`;
  throw new SsmError("shape", `this interpolant takes ${expected}, but X is ${formatSize(X)}`, "X");
}

/** It is declared as the library's functions are, so it is checked, differentiated and rejected as they are. */
function createInterpolant(basis: RadialBasis, coefficients: Matrix, call: Call): LibraryFunction {
  const dimensions = basis.points.cols;
  const differentiatePoints: PartialDerivative = (X) => {
    const at = toPoints(X.value, dimensions);
    const derivatives = Array.from({ length: dimensions }, (_, axis) =>
      times(basis.evaluateOperator(axis, at), coefficients),
    );
    return Array.from(derivatives[0].data, (_, k) =>
      sumWeightedGradients(
        derivatives.map(({ data }) => data[k]),
        derivatives.map((_, axis) => X.entries[(k % at.rows) + axis * at.rows]),
      ),
    );
  };
  const f = new LibraryFunction("interpolant", "", call.valueTypes);
  f.derivative = { X: differentiatePoints };
  f.declarations.push(
    define({
      name: f.name,
      summary: "The interpolant, with a row for each point.",
      parameters: { X: required(realMatrix, points.summary) },
      example: "",
      run: ({ X }) => times(basis.evaluateOperator("value", toPoints(X, dimensions)), coefficients),
    }),
  );
  return f;
}

function createFigure(basis: RadialBasis, coefficients: Matrix, values: Matrix): Presentation["figure"] {
  if (basis.points.cols > 1) return undefined;
  const curves = Array.from({ length: values.cols }, (_, j) => ({
    data: Array.from(values.getColumnView(j)),
    at: (x: readonly number[]) =>
      Array.from(
        times(basis.evaluateOperator("value", Matrix.column(x)), Matrix.column(coefficients.getColumnView(j))).data,
      ),
  }));
  return (label) => createInterpolantFigure(label, Array.from(basis.points.data), curves);
}

export const radialBasis = [
  define({
    name: "rbf",
    summary:
      "A smooth function through scattered points, by radial basis functions. `f(X)` takes points in the same form and gives a row for each; it can be differentiated. On a line, `plot` draws it.",
    parameters: {
      points,
      values: required(finiteMatrix, "A row for each point, with any number of columns; or a vector."),
      ...SHAPE,
    },
    details: { weights: "The weight of each point's kernel.", ...BASIS_DETAILS },
    example: "gain = rbf([0; 10; 25; 40], [2; 1.6; 1.1; 0.9])\ngain(18)",
    run: ({ points, values, ...shape }, call) => {
      const n = toColumnIfRow(points).rows;
      const data = values.rows === n ? values : toColumnIfRow(values);
      if (data.rows !== n) {
        const sizes = `${formatCount(n, "point")}, ${formatCount(data.rows, "row")}`;
        throw new SsmError("shape", `values needs one row per point: ${sizes}`, "values");
      }
      const basis = createBasis(points, shape);
      const coefficients = basis.fitCoefficients(data);
      return withDetails(
        createInterpolant(basis, coefficients, call),
        { weights: getRowRange(coefficients, 0, n), width: basis.width, condition: basis.condition },
        { figure: createFigure(basis, coefficients, data) },
      );
    },
  }),
  define({
    name: "rbf_diff",
    summary:
      "The matrix that takes values at scattered points to a derivative of their `rbf` interpolant there. It turns a heat or flow equation into a model with no mesh.",
    parameters: {
      points,
      operator: required(
        either(positiveInteger, createChoiceType({ laplacian: "The sum of the second derivatives." })),
        "The number of a coordinate, for the first derivative along it.",
      ),
      ...SHAPE,
    },
    details: BASIS_DETAILS,
    example: "x = linspace(0, 1, 9)'\nrbf_diff(x, 1) * x.^2",
    run: ({ points, operator, ...shape }) => {
      const { cols } = toColumnIfRow(points);
      if (operator !== "laplacian" && operator > cols) {
        const problem = `the points have ${formatCount(cols, "coordinate")}, so there is no coordinate ${operator}`;
        throw new SsmError("argument", problem, "operator");
      }
      const basis = createBasis(points, shape);
      const D = basis.differentiationMatrix(operator === "laplacian" ? operator : operator - 1);
      return withDetails(D, { width: basis.width, condition: basis.condition });
    },
  }),
];
