import { Matrix } from "../../core/dense/matrix";
import { parafac, tucker, TUCKER_METHODS } from "../../core/tensor/decompositions";
import { fold, toRealTensor, type RealTensor, type Tensor } from "../../core/tensor/tensor";
import { define, option, required } from "../../runtime/declaration";
import { createList, withDetails, type Value } from "../../runtime/values";
import {
  CONVERGENCE_DETAILS,
  getConvergenceDetails,
  getConvergencePresentation,
  RESTARTS,
} from "../fitting/alternation";
import {
  finiteMatrix,
  flag,
  createListType,
  nonnegativeInteger,
  nonnegativeNumber,
  createChoiceType,
  positiveInteger,
} from "../parameters";
import { anyTensor, sizes } from "./parameters";

const T = required(anyTensor, "Real data.");
const tol = option(
  nonnegativeNumber,
  "It stops when `residual` is this small, or changes by less than this fraction in a sweep; 0 runs all sweeps.",
  1e-10,
);

const foldLike = ({ rowModes }: Tensor, { data, shape }: RealTensor): Value =>
  fold(Matrix.wrapColumn(data), shape, rowModes);

export const decompositions = [
  define({
    name: "parafac",
    summary:
      "The sum of a few outer products that best fits a tensor (PARAFAC, or CP), by alternating least squares. The value is the fitted tensor.",
    parameters: {
      T,
      rank: required(positiveInteger, "The number of outer products."),
      start: option(createListType(finiteMatrix, "a list of real matrices"), "A starting factor for each mode."),
      nonnegative: option(flag, "Whether to keep every factor non-negative.", false),
      tol,
      max_iter: option(positiveInteger, "The maximum number of sweeps in a run.", 1000),
      ...RESTARTS,
    },
    details: {
      weights: "The size of each component, as a descending row.",
      factors:
        "A list with a matrix for each mode, and in it a column of length 1 for each component. In all but the last, a column's largest entry is positive.",
      ...CONVERGENCE_DETAILS,
    },
    example: "parafac(tensor((i, j, k) => i*j*k + sin(i)*cos(j)/k, [4, 3, 3]), 2).weights",
    run: ({ T, rank, max_iter, ...options }) => {
      const result = parafac(toRealTensor(T, "parafac"), rank, { ...options, maxIterations: max_iter });
      const details = {
        weights: Matrix.row(result.weights),
        factors: createList(result.factors),
        ...getConvergenceDetails(result),
      };
      return withDetails(foldLike(T, result.fit), details, getConvergencePresentation(result));
    },
  }),
  define({
    name: "tucker",
    summary: "A small core tensor times an orthonormal basis in each mode. The value is the fitted tensor.",
    parameters: {
      T,
      ranks: required(sizes, "The size of the core in each mode."),
      method: option(createChoiceType(TUCKER_METHODS), "How to find the bases.", "hooi"),
      tol,
      max_iter: option(nonnegativeInteger, "The maximum number of sweeps.", 200),
    },
    details: {
      core: "The tensor of shape `ranks`.",
      factors: "A list with the basis of each mode. A column's largest entry is positive.",
      singular_values: "A list with those of each mode of T. They show which ranks to ask for.",
      bound: "What the discarded singular values allow `residual` to be at most.",
      ...CONVERGENCE_DETAILS,
    },
    example: "tucker(tensor((i, j, k) => 1/(i + j + k), [6, 5, 4]), [2, 2, 2]).residual",
    run: ({ T, ranks, method, tol, max_iter }) => {
      const result = tucker(toRealTensor(T, "tucker"), ranks, method, { tol, maxIterations: max_iter });
      const details = {
        core: foldLike(T, result.core),
        factors: createList(result.factors),
        singular_values: createList(result.singularValues.map((values) => Matrix.column(values))),
        bound: result.bound,
        ...getConvergenceDetails(result),
      };
      return withDetails(foldLike(T, result.fit), details, getConvergencePresentation(result));
    },
  }),
];
