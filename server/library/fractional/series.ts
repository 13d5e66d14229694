import { SsmError } from "../../core/base/errors";
import { formatCount, formatSize } from "../../core/base/format";
import { Matrix } from "../../core/dense/matrix";
import { maxAbs } from "../../core/dense/norms";
import {
  computeAdomianTerms,
  evaluateExpansion,
  sumExpansions,
  warnOfCancellation,
  warnOfGrowth,
} from "../../core/fractional/equations/series";
import { define, option, optional, required } from "../../runtime/declaration";
import { createRecord } from "../../runtime/values";
import { finiteMatrix, nonnegativeInteger, refine } from "../parameters";
import { broadcastValues, orderUpToOne, state } from "./functions";
import { createTrajectoryFigure } from "./trajectory-figure";

/** A scalar 0 stands for a missing part of any size. */
function checkOptionalSize(M: Matrix | undefined, rows: number, cols: number, parameter: string): Matrix | undefined {
  if (!M || (M.data.length === 1 && M.data[0] === 0)) return undefined;
  if (M.rows === rows && M.cols === cols) return M;
  const expected = `with ${formatCount(rows, "state")}, ${parameter} must be ${formatSize({ rows, cols })}`;
  throw new SsmError("shape", `${expected}, but it is ${formatSize(M)}`, parameter);
}

const JUMP = "The last correction holds a constant, so the sum does not start at x0.";

export const fractionalSeries = define({
  name: "fractional_series",
  summary:
    "The early solution of Dᵅx = A·x + M·dx/dt + H·kron(x, x) + b as a formula in powers of t, by Adomian's decomposition.",
  parameters: {
    A: required(finiteMatrix, "The linear part, n×n."),
    x0: required(state, "The state at t = 0."),
    alpha: required(orderUpToOne, "The order of Caputo's derivative."),
    terms: optional(nonnegativeInteger, "How many corrections are added to x0.", 3),
    quadratic: option(finiteMatrix, "H, which is n×n². By default it is 0."),
    rate: option(finiteMatrix, "M, which is n×n. By default it is 0."),
    source: option(state, "The constant b. By default it is 0."),
    t: option(
      refine(state, "a vector of times, 0 or more", (t) => t.every((time) => time >= 0)),
      "Times at which to sum the series.",
    ),
  },
  details: {
    powers: "The powers of t, as a rising row.",
    coefficients: "One row per state and one column per power.",
    t: "The times given, as a column.",
    x: "The sum, one row per time.",
    last_term: "The largest size of the last correction at those times: a guide to the error.",
  },
  example: "fractional_series(-0.5, 1, 0.8, rate=0.25, t=0.5).coefficients",
  run: ({ A, x0, alpha, terms: corrections, quadratic, rate, source, t }) => {
    const n = x0.length;
    const model = {
      A: checkOptionalSize(A, n, n, "A") ?? new Matrix(n, n),
      H: checkOptionalSize(quadratic, n, n * n, "quadratic"),
      M: checkOptionalSize(rate, n, n, "rate"),
      b: source && broadcastValues(source, n, "source", "state"),
      x0,
      alpha,
    };
    const terms = computeAdomianTerms(model, corrections);
    const sum = sumExpansions(terms);
    const formula = {
      powers: Matrix.row(sum.map(({ power }) => power)),
      coefficients: Matrix.build(n, sum.length, (i, k) => sum[k].vector[i]),
    };
    const notes = terms.slice(1).some((term) => term[0]?.power === 0) ? [JUMP] : [];
    if (!t) return createRecord(formula, { notes });
    warnOfGrowth(terms, n, maxAbs(t));
    const x = evaluateExpansion(sum, n, t);
    warnOfCancellation(sum, maxAbs(t), Math.max(maxAbs(x0), maxAbs(x.data)));
    return createRecord(
      { ...formula, t: Matrix.column(t), x, last_term: maxAbs(evaluateExpansion(terms[corrections], n, t).data) },
      { notes, figure: (label) => createTrajectoryFigure("Series solution", label, t, { x }) },
    );
  },
});
