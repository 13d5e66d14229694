// The options and details of the factorisations that improve one factor at a time.
import { formatCount, formatNumber } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { getLastResidual, type ConvergenceHistory } from "../../core/fitting/alternation";
import { option } from "../../runtime/declaration";
import type { DetailSource, Presentation } from "../../runtime/values";
import { createHistoryFigure } from "../figures/numerical-diagnostics";
import { finiteNumber, positiveInteger } from "../parameters";

export const RESTARTS = {
  replicates: option(positiveInteger, "Without a given start, the best of this many runs is kept.", 5),
  seed: option(finiteNumber, "The same seed gives the same result.", 0),
};

export const CONVERGENCE_DETAILS = {
  residual: "The Frobenius norm of the misfit, over that of the data.",
  residuals: "Its history, as a row; `plot` draws it.",
  iterations: "How often every factor was updated.",
  converged: "Whether `tol` was met.",
};

export function getConvergenceDetails({ residuals, iterations, converged }: ConvergenceHistory): DetailSource {
  return { residual: getLastResidual(residuals), residuals: Matrix.row(residuals), iterations, converged };
}

export function getConvergencePresentation({ residuals, iterations }: ConvergenceHistory): Presentation {
  return {
    figure: (label) => createHistoryFigure(label, residuals, iterations + 1 - residuals.length),
    notes: [
      `The misfit is ${formatNumber(getLastResidual(residuals), 3)} of the data, after ${formatCount(iterations, "iteration")}.`,
    ],
  };
}
