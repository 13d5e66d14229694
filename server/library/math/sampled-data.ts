// Interpolation, fitting, integration and differentiation of sampled values.
import { multiply, subtract, transpose } from "../../core/algebra/arithmetic";
import { createIndexRange, reshape, select } from "../../core/algebra/indexing";
import { createInterpolant, type InterpolationMethod } from "../../core/algebra/interpolation";
import { norm } from "../../core/algebra/norm";
import { isVector, mapRealAndImaginary, toFull, type Dense, type Numeric } from "../../core/algebra/numeric";
import { applyAlongDimension, getDefaultDimension, type Dimension } from "../../core/algebra/reductions";
import { differentiateColumns, fitPolynomial, integrateColumns } from "../../core/algebra/sample-statistics";
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { sumValues, vectorNorm } from "../../core/dense/norms";
import { qr } from "../../core/dense/qr";
import { define, MAIN_VALUE, optional, required, type Declaration, type LibraryPart } from "../../runtime/declaration";
import { createRecord, withDetails, type Value } from "../../runtime/values";
import { finiteDense } from "../linear-algebra/parameters";
import {
  denseMatrix,
  either,
  finiteMatrix,
  finiteVector,
  nonnegativeInteger,
  createChoiceType,
  realMatrix,
  realNumber,
} from "../parameters";
import { dim } from "./parameters";

const interpolationParameters = {
  v: required(denseMatrix, "The values: a vector, or a matrix with one row for each sample point."),
  xq: required(realMatrix, "The query points."),
  method: optional(
    createChoiceType<InterpolationMethod>({
      linear: "Straight lines between the samples.",
      nearest: "The nearest sample.",
      previous: "The previous sample: a zero-order hold.",
      next: "The next sample.",
      pchip: "Piecewise cubic, without overshoot.",
      spline: "The not-a-knot cubic spline.",
    }),
    "How to interpolate.",
    "linear",
  ),
  extrapolation: optional(
    either(realNumber, createChoiceType({ extrap: "Continues the first and the last piece." })),
    'The value outside the sample points. The default is NaN, but `"extrap"` for `"pchip"` and `"spline"`.',
  ),
};

interface InterpolationArguments {
  readonly x?: readonly number[];
  readonly v: Dense;
  readonly xq: Matrix;
  readonly method: InterpolationMethod;
  readonly extrapolation?: number | "extrap";
}

function interpolate({ x, v, xq, method, extrapolation }: InterpolationArguments): Dense {
  const sampleCount = isVector(v) ? v.rows * v.cols : v.rows;
  const points = x ?? Array.from({ length: sampleCount }, (_, k) => k + 1);
  if (points.length !== sampleCount)
    throw new SsmError("shape", `x has ${points.length} sample points, but v has ${sampleCount} samples`, "v");
  if (sampleCount < 2) throw new SsmError("shape", `interp1 needs at least 2 samples, not ${sampleCount}`, "v");
  const order = points.map((_, k) => k).sort((a, b) => points[a] - points[b]);
  const knots = order.map((k) => points[k]);
  const duplicate = knots.find((knot, k) => knot === knots[k + 1]);
  if (duplicate !== undefined)
    throw new SsmError("argument", `x must have distinct entries, but ${formatNumber(duplicate)} is repeated`, "x");
  const fill = extrapolation ?? (method === "pchip" || method === "spline" ? "extrap" : NaN);
  return mapRealAndImaginary(v, (part) => {
    const partFill = v.kind === "complex" && part === v.im && fill !== "extrap" ? 0 : fill;
    const interpolants = Array.from({ length: part.data.length / sampleCount }, (_, col) => {
      const values = order.map((k) => part.data[col * sampleCount + k]);
      const interpolant = createInterpolant(knots, values, method);
      return (point: number): number =>
        partFill !== "extrap" && (point < knots[0] || point > knots[sampleCount - 1]) ? partFill : interpolant(point);
    });
    if (isVector(v)) return xq.map(interpolants[0]);
    return Matrix.build(xq.data.length, v.cols, (row, col) => interpolants[col](xq.data[row]));
  });
}

/** The abscissa of each of `count` samples, from a spacing or from the points themselves. */
function toPointReader(points: readonly number[], count: number, name: string): (index: number) => number {
  if (points.length === 1) return (index) => index * points[0];
  if (points.length === count) return (index) => points[index];
  throw new SsmError("shape", `${name} has ${points.length} entries, but there are ${count} samples`, name);
}

const samples = required(denseMatrix, "A vector, or a matrix with one set of samples in each column.");

function defineTrapezoidalRule(name: string, summary: string, isCumulative: boolean): Declaration[] {
  const run = ({ x = [1], y, dim = getDefaultDimension(y) }: { x?: number[]; y: Dense; dim?: Dimension }): Numeric =>
    applyAlongDimension(y, dim, (columns) => {
      const integrals = integrateColumns(toFull(columns), toPointReader(x, columns.rows, "x"));
      if (isCumulative) return integrals;
      if (columns.rows === 0) return new Matrix(1, Math.max(1, columns.cols));
      return select(integrals, [columns.rows - 1], createIndexRange(columns.cols));
    });
  return [
    define({
      name,
      summary: `${summary}, by the trapezoidal rule with unit spacing.`,
      parameters: { y: samples, dim },
      example: `${name}([0, 1, 4])`,
      linear: true,
      run,
    }),
    define({
      name,
      summary: "The same over given points.",
      parameters: { x: required(finiteVector, "The points, or their spacing."), y: samples, dim },
      example: `${name}([0, 1, 3], [0, 1, 4])`,
      run,
    }),
  ];
}

function differentiateAlong(F: Dense, dimension: Dimension, points: readonly number[], name: string): Numeric {
  return applyAlongDimension(F, dimension, (columns) =>
    differentiateColumns(toFull(columns), toPointReader(points, columns.rows, name)),
  );
}

function fitWithStatistics(x: readonly number[], y: Dense, degree: number, isCentered: boolean): Value {
  const mean = isCentered ? sumValues(x) / x.length : 0;
  const deviation = isCentered ? vectorNorm(x.map((point) => point - mean)) / Math.sqrt(x.length - 1) : 1;
  if (!(deviation > 0)) throw new SsmError("argument", "the output mu needs x to have two distinct entries", "x");
  const points = x.map((point) => (point - mean) / deviation);
  const coefficients = fitPolynomial(points, y, degree);
  const computeStatistics = (): Value => {
    const vandermonde = Matrix.build(x.length, degree + 1, (i, j) => points[i] ** (degree - j));
    const residuals = subtract(y, multiply(vandermonde, transpose(coefficients, false)));
    return createRecord({ R: qr(vandermonde).R, df: Math.max(x.length - degree - 1, 0), normr: norm(residuals, 2) });
  };
  return withDetails(coefficients, {
    S: computeStatistics,
    mu: isCentered ? Matrix.column([mean, deviation]) : undefined,
  });
}

export const sampledData: LibraryPart = {
  group: "Sampled data",
  functions: [
    define({
      name: "interp1",
      summary: "Interpolates samples. The result has the size of xq, or one row for each query point if v is a matrix.",
      parameters: {
        x: required(finiteVector, "The distinct sample points, in any order."),
        ...interpolationParameters,
      },
      example: "interp1([0, 1, 3], [0, 10, 0], 2)",
      run: interpolate,
    }),
    define({
      name: "interp1",
      summary: "Interpolates samples taken at 1, 2, 3 and so on.",
      parameters: interpolationParameters,
      example: "interp1([0, 10, 0], 1.5)",
      run: interpolate,
    }),
    define({
      name: "polyfit",
      summary: "The polynomial of degree n that fits the points in the least-squares sense, highest power first.",
      parameters: {
        x: required(finiteMatrix, "The sample points."),
        y: required(finiteDense, "The values, one for each point."),
        n: required(nonnegativeInteger, "The degree."),
      },
      details: {
        S: "A record with `R`, the triangular factor of the Vandermonde matrix; `df`, the degrees of freedom; and `normr`, the norm of the residuals.",
        mu: "With three outputs: the mean and standard deviation of x. The polynomial is then in (x − mu(1))/mu(2).",
      },
      outputs: { p: MAIN_VALUE, S: "S", mu: "mu" },
      example: "polyfit([0, 1, 2], [1, 3, 7], 2)",
      run: ({ x, y, n }, { outputCount }) => {
        const count = y.rows * y.cols;
        if (count !== x.data.length)
          throw new SsmError("shape", `x has ${x.data.length} entries, but y has ${count}`, "y");
        return fitWithStatistics(Array.from(x.data), toFull(reshape(y, count, 1)), n, outputCount === 3);
      },
    }),
    ...defineTrapezoidalRule("trapz", "The integral of samples", false),
    ...defineTrapezoidalRule("cumtrapz", "The running integral of samples", true),
    define({
      name: "gradient",
      summary:
        "The derivative of samples by central differences, one-sided at the ends. A matrix is differentiated along its rows.",
      parameters: {
        F: required(denseMatrix, "A vector or a matrix."),
        hx: optional(finiteVector, "The spacing, or the points.", [1]),
        hy: optional(finiteVector, "The same down the columns of a matrix. By default it is a scalar hx, or 1."),
      },
      details: { y: "The derivative down the columns." },
      outputs: { FX: MAIN_VALUE, FY: "y" },
      example: "gradient([1, 4, 9, 16], 0.5)",
      run: ({ F, hx, hy = hx.length === 1 ? hx : [1] }) =>
        withDetails(differentiateAlong(F, F.cols === 1 ? 1 : 2, hx, "hx"), {
          y: () => differentiateAlong(F, 1, hy, "hy"),
        }),
    }),
  ],
};
