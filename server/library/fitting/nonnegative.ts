import { Matrix } from "../../core/dense/matrix";
import { getLastResidual } from "../../core/fitting/alternation";
import { factorNonnegative } from "../../core/fitting/nonnegative";
import { define, option, required } from "../../runtime/declaration";
import { createRecord } from "../../runtime/values";
import { denseMatrix, integer, nonnegativeInteger, nonnegativeNumber, createChoiceType } from "../parameters";
import { CONVERGENCE_DETAILS, getConvergenceDetails, getConvergencePresentation, RESTARTS } from "./alternation";

const METHODS = {
  hals: "Hierarchical alternating least squares: one component at a time. It is quick, and its cost never rises.",
  isra: "The multiplicative rule for least squares. It is slow, and keeps a zero entry at zero.",
  mult: 'MATLAB\'s name for "isra".',
  emml: "The multiplicative rule for the divergence Σ x·log(x/y) − x + y, which suits counts.",
  als: "Least squares, then clipping at 0. Its cost may rise.",
};

export const nnmf = define({
  name: "nnmf",
  summary: "Splits non-negative data into k additive parts: X ≈ W·H, with no negative entry in W or H.",
  parameters: {
    X: required(denseMatrix, "The data."),
    k: required(integer, "The number of parts."),
    method: option(createChoiceType(METHODS), "How to update the factors.", "hals"),
    w0: option(denseMatrix, "The starting W. With it there is one run."),
    h0: option(denseMatrix, "The starting H."),
    tol: option(
      nonnegativeNumber,
      "It stops when `residual` is this small, or the cost changes by less than this fraction; 0 runs all iterations.",
      1e-8,
    ),
    max_iter: option(nonnegativeInteger, "The maximum number of iterations in a run.", 1000),
    ...RESTARTS,
  },
  details: {
    W: "A column for each part, which sums to 1.",
    H: "A row for each part, the largest first.",
    cost: 'Half the sum of the squared misfits, or the divergence for `"emml"`.',
    costs: "Its history from the start on, as a row.",
    ...CONVERGENCE_DETAILS,
  },
  example: "nnmf([1 0; 0 1; 1 1; 2 1] * [1 0 2 1; 0 1 1 2], 2).W",
  run: ({ X, k, method, max_iter, ...options }) => {
    const rule = method === "mult" ? "isra" : method;
    const result = factorNonnegative(X, k, { ...options, method: rule, maxIterations: max_iter });
    const { W, H, costs } = result;
    return createRecord(
      { W, H, cost: getLastResidual(costs), costs: Matrix.row(costs), ...getConvergenceDetails(result) },
      getConvergencePresentation(result),
    );
  },
});
