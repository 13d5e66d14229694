// Inverse problems: deconvolution, minimum-energy inputs and resolution matrices.
import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { formatCount, formatNumber } from "../../core/base/format";
import { checkAllocationLimit } from "../../core/base/limits";
import { lazy } from "../../core/base/memo";
import { transpose } from "../../core/dense/entrywise";
import { Matrix, toComplex } from "../../core/dense/matrix";
import { vectorNorm } from "../../core/dense/norms";
import { computeMinimumEnergyInput, computePulseResolution, deconvolve } from "../../core/simulation/inverse-problems";
import { getDefaultIterationLimit, type Solution, type StoppingCriteria } from "../../core/solvers/iterative/driver";
import {
  computeFlowResolution,
  computeKrylovResolution,
  computeSvdResolution,
  type Resolution,
} from "../../core/solvers/resolution";
import { hasDelay, isStateSpace } from "../../core/systems/linear-system";
import { define, option, required } from "../../runtime/declaration";
import { withDetails, type Value } from "../../runtime/values";
import { createResolutionFigure } from "../figures/numerical-diagnostics";
import {
  defineParameterType,
  finiteVector,
  flag,
  nonnegativeInteger,
  nonnegativeNumber,
  createChoiceType,
  positiveInteger,
  positiveNumber,
} from "../parameters";
import { column, finiteNumeric } from "./solver";

/** Above this length the resolution, which takes an SVD, is computed only when it is read. */
const ALWAYS_RESOLVED = 500;
const DETERMINED = 0.99;
/** The fraction of a target's length that may be missed in silence. */
const REACHED = 1e-6;

const STOPPING = {
  tol: option(positiveNumber, "The relative residual at which `lsqr` stops.", 1e-10),
  max_iter: option(positiveInteger, "The maximum number of steps of `lsqr`."),
};

const RUN_DETAILS = {
  converged: "Whether `lsqr` reached `tol`.",
  iterations: "The steps that it took.",
};

const toStoppingCriteria = (args: { tol: number; max_iter?: number }, unknowns: number): StoppingCriteria => ({
  tol: args.tol,
  maxIterations: args.max_iter ?? getDefaultIterationLimit(unknowns),
});

function getRunDetails({ status, history, final }: Solution, suggestedFix: string): Record<string, Value> {
  const [converged, { iterations }] = [status === "converged", history];
  if (!converged)
    emitWarning("not-converged", `lsqr stopped short of tol after ${formatCount(iterations, "step")}; ${suggestedFix}`);
  return { converged, iterations, misfit: final.residual };
}

function warnIfUndetermined({ data }: Matrix): void {
  const undeterminedIndices = Array.from(data.keys()).filter((k) => data[k] < DETERMINED);
  if (undeterminedIndices.length === 0) return;
  const [first, last] = [undeterminedIndices[0] + 1, undeterminedIndices[undeterminedIndices.length - 1] + 1];
  const which = first === last ? `sample ${first}` : `${undeterminedIndices.length} samples, from ${first} to ${last}`;
  const suggestedFix = "use a richer or longer input, or a shorter length";
  emitWarning("ill-conditioned", `the input does not determine ${which}, of the response; ${suggestedFix}`);
}

const deconvolution = define({
  name: "deconvolve",
  summary:
    "The pulse response h(0), h(1), … of a SISO system that best explains a record of its input and output, which starts from rest. `era` makes a system of it.",
  parameters: {
    y: required(finiteVector, "The output, evenly sampled."),
    u: required(finiteVector, "The input at the same times."),
    length: required(positiveInteger, "The number of samples to estimate. The response should have died away by then."),
    damp: option(nonnegativeNumber, "Adds `damp^2*norm(h)^2` to the square that is minimised, against noise.", 0),
    ...STOPPING,
  },
  details: {
    ...RUN_DETAILS,
    misfit: "The part of y that is left unexplained, over `norm(y)`.",
    resolution: "For each sample, from 0 to 1, how far this input determines it.",
  },
  example: "u = randn(200, 1, seed=1)\ny = lsim(tf(1, [1 -0.5], dt=1), u, 0:199).y\ndeconvolve(y, u, 30)",
  run({ y, u, length, damp, ...args }) {
    if (y.length !== u.length) {
      throw new SsmError("shape", `y has ${formatCount(y.length, "sample")} but u has ${u.length}`, "y");
    }
    if (length > u.length) {
      throw new SsmError(
        "argument",
        `length is ${length}, but the record has ${formatCount(u.length, "sample")}`,
        "length",
      );
    }
    const input = Float64Array.from(u);
    const solution = deconvolve(Float64Array.from(y), input, length, damp, toStoppingCriteria(args, length));
    const resolution = lazy(() => (checkAllocationLimit(length, length), computePulseResolution(input, length)));
    if (length <= ALWAYS_RESOLVED) warnIfUndetermined(resolution());
    return withDetails(solution.x, { ...getRunDetails(solution, "raise max_iter or damp"), resolution });
  },
});

const sampledModel = defineParameterType(
  "a discrete state-space system without delays, as c2d(ss(G), dt) gives",
  (main) => (isStateSpace(main) && main.dt > 0 && !hasDelay(main) ? main : undefined),
);

const minEnergy = define({
  name: "least_energy_input",
  summary:
    "The input with the least sum of squares that takes a discrete system from rest to a state, a row per sample.",
  parameters: {
    G: required(sampledModel, "A dense or sparse model."),
    x: required(finiteVector, "The state to reach."),
    steps: required(positiveInteger, "The number of samples in which to reach it."),
    ...STOPPING,
  },
  details: {
    ...RUN_DETAILS,
    misfit: "The distance that is left to x, over `norm(x)`.",
    energy: "The sum of the squares of the input.",
  },
  example: "least_energy_input(ss([1 0.1; 0 1], [0.005; 0.1], [1 0], 0, dt=0.1), [1; 0], 20)",
  run({ G, x, steps, ...args }) {
    if (x.length !== G.states) {
      throw new SsmError(
        "shape",
        `x has ${formatCount(x.length, "value")} but G has ${formatCount(G.states, "state")}`,
        "x",
      );
    }
    checkAllocationLimit(steps, G.inputs);
    const solution = computeMinimumEnergyInput(G, Float64Array.from(x), steps, toStoppingCriteria(args, G.states));
    const [{ data }, { residual }] = [toComplex(solution.x).re, solution.final];
    if (solution.status === "converged" && residual > Math.max(REACHED, args.tol)) {
      const outcome = `this input comes nearest, and misses by ${formatNumber(100 * residual, 3)} %`;
      emitWarning("not-converged", `x cannot be reached in ${formatCount(steps, "step")}: ${outcome}`);
    }
    const details = { ...getRunDetails(solution, "raise max_iter or tol"), energy: vectorNorm(data) ** 2 };
    return withDetails(transpose(new Matrix(G.inputs, steps, data)), details);
  },
});

export const INVERSE_PROBLEMS = [deconvolution, minEnergy];

const LOST_ORTHOGONALITY = 1e-4;

function toResolutionValue({ x, model, data, rank, krylov }: Resolution): Value {
  if (krylov && krylov.orthogonality > LOST_ORTHOGONALITY) {
    const problem = `the Lanczos basis is no longer orthogonal (by ${formatNumber(krylov.orthogonality, 2)}), so the resolution is wrong`;
    const suggestedFix = { title: "Keep the basis orthogonal with Arnoldi's method", options: { method: '"arnoldi"' } };
    emitWarning("ill-conditioned", `${problem}; use method="arnoldi"`, [suggestedFix]);
  }
  const details = {
    rank,
    model_diagonal: () => model.diagonal(),
    data_diagonal: () => data.diagonal(),
    iterations: krylov?.basis.cols,
    converged: krylov?.converged,
    residuals: krylov && Matrix.row(krylov.residuals),
    basis: krylov?.basis,
    orthogonality: krylov?.orthogonality,
    model_resolution: () => model.matrix(),
    data_resolution: () => data.matrix(),
  };
  return withDetails(x, details, { figure: (label) => createResolutionFigure(label, model, x.rows) });
}

export const resolution = define({
  name: "resolution",
  summary:
    "The least-squares estimate x from `M*x ≈ t`, with the matrices that say how well the data determine each unknown. `plot` draws the model resolution.",
  parameters: {
    M: required(finiteNumeric, "A dense or sparse matrix of any rank, such as a Jacobian or `obsv(G)`."),
    t: required(column, "The data, one for each row of M."),
    method: option(
      createChoiceType({
        arnoldi: "The Krylov space of `M'*M`, kept orthogonal.",
        lanczos: "The same by a three-term recurrence, which can lose orthogonality.",
        svd: "The pseudo-inverse, for reference.",
        flow: "The continuous iteration `dX/dη = M'*(I - M*X)`, stopped at `time`.",
      }),
      "How the approximate inverse X is built.",
      "arnoldi",
    ),
    tol: option(nonnegativeNumber, "The relative residual of the normal equations at which to stop.", 1e-8),
    max_iter: option(
      nonnegativeInteger,
      "The maximum number of steps. Stopping early regularises, so it draws no warning.",
    ),
    complete: option(flag, "Explores every direction that M sees, not only those that t excites.", false),
    cutoff: option(
      nonnegativeNumber,
      "Squared singular values at or below this fraction of the largest are dropped.",
      1e-12,
    ),
    time: option(positiveNumber, 'Where `"flow"` stops.'),
  },
  details: {
    model_resolution: "`X*M`: the estimate is this matrix times the true x. The identity is perfect.",
    data_resolution: "`M*X`: the fitted data are this matrix times t.",
    model_diagonal: "The diagonal of `model_resolution`, found without forming it.",
    data_diagonal: "The diagonal of `data_resolution`, found without forming it.",
    rank: 'The directions resolved; not for `"flow"`.',
    basis: "The Krylov basis V.",
    orthogonality: "How far `V'*V` is from the identity.",
    iterations: "The columns of V.",
    converged: "Whether the recomputed residual of the normal equations is within `tol`.",
    residuals: "That residual over `norm(M'*t)`, at x = 0 and after each step.",
  },
  example: "resolution([1 1 0; 0 0 1; 1 1 1], [2; 1; 3], complete=true).model_diagonal",
  run({ M, t, method, tol, max_iter, complete, cutoff, time }) {
    if (t.rows !== M.rows) {
      const sizes = `${formatCount(M.rows, "row")}, ${formatCount(t.rows, "entry", "entries")}`;
      throw new SsmError("shape", `t needs one entry per row of M: ${sizes}`, "t");
    }
    if (complete && method === "lanczos")
      throw new SsmError("argument", 'complete=true needs method="arnoldi"', "complete");
    if (method === "flow") {
      if (time === undefined) throw new SsmError("argument", 'method "flow" needs time=', "method");
      return toResolutionValue(computeFlowResolution(M, t, time));
    }
    if (time !== undefined) throw new SsmError("argument", 'time= needs method="flow"', "time");
    if (method === "svd") return toResolutionValue(computeSvdResolution(M, t, cutoff));
    return toResolutionValue(
      computeKrylovResolution(M, t, { method, tol, maxIterations: max_iter ?? M.cols, complete, cutoff }),
    );
  },
});
