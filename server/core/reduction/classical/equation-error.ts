// Krajewski and Viaro, "On Model Reduction Based on Weighted Equations Errors" (2007), as a projection. That gives the
// transfer function of their normal equations without forming any power of A.
import { getControllabilityFactor } from "../../analysis/gramians";
import { getSchurForm } from "../../analysis/split";
import { SsmError } from "../../base/errors";
import { throwIfCancelled } from "../../base/execution-context";
import { formatCount } from "../../base/format";
import { blockDiagonal, getColumnRange, hstack, vstack } from "../../dense/blocks";
import { minus, negate, scale, scaleColumns, transpose } from "../../dense/entrywise";
import { solveLyapunovFactor } from "../../dense/lyapunov";
import { Matrix } from "../../dense/matrix";
import { frobeniusNorm, oneNorm } from "../../dense/norms";
import { times, transposeTimes } from "../../dense/product";
import { svd } from "../../dense/svd";
import { project, toDualSystem, type Realization } from "../../systems/realization";
import { StateSpace } from "../../systems/state-space";
import { range } from "../../systems/wiring";
import { defineMethod, type ReductionProblem } from "../method";
import { getLuFactors } from "../polynomial/channel";
import { getSingularMassReason } from "../truncation";

export const equationError = defineMethod({
  name: "equation-error",
  summary:
    "A stable model that keeps a chosen number of time moments and Markov parameters, with any number of channels and no iteration.",
  requires: ["continuous", "stable"],
  getUnsupportedReason: getSingularMassReason,
  preservesStability: true,
  maxAutoStates: 200,
  options: {
    moments: {
      type: "count",
      summary:
        "How many time moments to keep, from 0 to `order`/outputs; the rest are Markov parameters. Without it, the number of least H2 error.",
    },
    side: {
      type: "choice",
      summary: "On which side the denominator matrix stands.",
      choices: {
        left: "`order` is a multiple of the number of outputs.",
        right: "`order` is a multiple of the number of inputs.",
      },
      defaultValue: "left",
    },
    match_dc: { type: "flag", summary: "Keeps at least one time moment, which is the DC gain.", defaultValue: false },
  },
  details: {
    moments: "How many time moments it keeps.",
    markov: "How many Markov parameters it keeps.",
    cost: "The squared H2 norm of the weighted equation error.",
    h2_error: "The H2 norm of G − R.",
    h2_errors: "After a search, `h2_error` for 0, 1, … moments; `Inf` for a model that is left out or degenerate.",
  },
  run(problem, { moments, side, match_dc: matchDc }) {
    const onSide = (system: Realization): Realization => (side === "left" ? system : toDualSystem(system));
    const system = onSide(problem.realization);
    const degree = getDenominatorDegree(problem, side);
    checkMoments(moments, degree, matchDc);
    const fits = range(0, degree + 1).map((k) =>
      (moments === undefined ? k > 0 || !matchDc : k === moments) ? fitByProjection(system, k, degree - k) : undefined,
    );
    const errors = fits.map((fit) => (fit ? computeH2Distance(system, fit.model) : Infinity));
    const rounding = 1e-12 * frobeniusNorm(times(system.C, getControllabilityFactor(system)));
    const best = errors.findIndex((error) => error <= Math.min(...errors) * (1 + 1e-9) + rounding);
    const fit = fits[best];
    if (!fit) throw createDegenerateError(moments);
    return {
      model: new StateSpace(onSide(fit.model)),
      details: {
        moments: best,
        markov: degree - best,
        cost: fit.cost,
        h2_error: errors[best],
        h2_errors: moments === undefined ? Matrix.row(errors) : undefined,
      },
    };
  },
});

/** Of the denominator matrix. */
function getDenominatorDegree({ system, realization, order }: ReductionProblem, side: string): number {
  const [size, typeDescription, other] =
    side === "left" ? [system.outputs, "output", "right"] : [system.inputs, "input", "left"];
  const states = realization.A.rows;
  if (order >= Math.max(states, 1)) return Math.min(Math.ceil(order / size), Math.max(states, 1));
  if (order > 0 && order % size === 0) return order / size;
  const below = order - (order % size);
  const orders = below > 0 ? `${below} or ${below + size}` : size;
  const problem = `order must be ${size > 1 ? `a multiple of the ${formatCount(size, typeDescription)}` : "positive"}`;
  const otherSide = system.inputs === system.outputs ? "" : `, or side="${other}"`;
  throw new SsmError("argument", `${problem}: try ${orders}${otherSide}`, "order");
}

function checkMoments(moments: number | undefined, degree: number, matchDc: boolean): void {
  if (moments === 0 && matchDc) {
    throw new SsmError("argument", "match_dc needs at least one time moment, but moments is 0", "moments");
  }
  if (moments !== undefined && moments > degree) {
    throw new SsmError("argument", `moments is ${moments}, but this order can keep at most ${degree}`, "moments");
  }
}

function createDegenerateError(moments: number | undefined): SsmError {
  const [when, hint] =
    moments === undefined
      ? ["for every number of moments", 'try another order, or method="balanced"']
      : [`with moments=${moments}`, "choose another number of moments"];
  return new SsmError("numeric", `${when} the model has poles on the imaginary axis; ${hint}`, "moments");
}

/**
 * Projects on the Krylov space, orthogonally in the inner product of the Gramian ZZᵀ, so that A + Aᵀ + BBᵀ = 0 in the
 * result. That keeps poles out of the right half-plane, but not off the axis; there is then no model.
 */
function fitByProjection(
  system: Realization,
  moments: number,
  markov: number,
): { model: Realization; cost: number } | undefined {
  if (system.A.rows === 0) return { model: system, cost: 0 };
  const Z = getControllabilityFactor(system);
  const { Q, next } = computeKrylovBasis(system, moments, markov);
  const { U, values, V } = svd(transposeTimes(Z, Q));
  const weights = values.filter((value) => value > 1e-7 * values[0]).map((value) => 1 / value);
  const seen = getColumnRange(U, 0, weights.length);
  const model = project(system, scaleColumns(times(Q, getColumnRange(V, 0, weights.length)), weights), times(Z, seen));
  if (getSchurForm(model).values.some(({ re }) => re > -1e-11 * oneNorm(system.A))) return undefined;
  return { model, cost: frobeniusNorm(projectOntoComplement(seen, transposeTimes(Z, next))) ** 2 };
}

/** What Y has beyond the orthonormal columns of Q. */
const projectOntoComplement = (Q: Matrix, Y: Matrix): Matrix => minus(Y, times(Q, transposeTimes(Q, Y)));

/** An orthonormal basis of (Aᵀ)ⁱCᵀ for −moments ≤ i < markov, and what the next block adds to it. */
function computeKrylovBasis({ A, C }: Realization, moments: number, markov: number): { Q: Matrix; next: Matrix } {
  let Q = new Matrix(A.rows, 0);
  const append = (block: Matrix): Matrix => {
    throwIfCancelled();
    const before = Q.cols;
    for (const column of range(0, block.cols).map((j) => getColumnRange(block, j, j + 1))) {
      const rest = projectOntoComplement(Q, projectOntoComplement(Q, column));
      if (frobeniusNorm(rest) > 1e-10 * frobeniusNorm(column)) Q = hstack(Q, scale(rest, 1 / frobeniusNorm(rest)));
    }
    return getColumnRange(Q, before);
  };
  let [slow, fast, next] = [transpose(C), transpose(C), transpose(C)];
  for (let k = 0; k < moments; k++) slow = append(getLuFactors(A).solveTransposed(slow));
  for (let k = 0; k < markov; k++) {
    next = transposeTimes(A, projectOntoComplement(Q, next));
    fast = transposeTimes(A, append(fast));
  }
  return { Q, next: projectOntoComplement(Q, next) };
}

/** The two Schur forms side by side are that of the difference, so the large one serves every model. */
function computeH2Distance(system: Realization, model: Realization): number {
  if (system.A.rows === 0) return 0;
  const [first, second] = [getSchurForm(system), getSchurForm(model)];
  const joint = {
    U: blockDiagonal(first.U, second.U),
    T: blockDiagonal(first.T, second.T),
    values: [...first.values, ...second.values],
  };
  return frobeniusNorm(times(hstack(system.C, negate(model.C)), solveLyapunovFactor(joint, vstack(system.B, model.B))));
}
