// Lyapunov equations too large to be dense, and the Krylov process behind some of their solvers.
import { createOperatorPair } from "../../core/analysis/large/krylov-operators";
import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { formatCount, formatSize } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { transposeTimes } from "../../core/dense/product";
import { computeSingularValues } from "../../core/dense/svd";
import { AXES } from "../../core/krylov/adaptive-shifts";
import { blockLanczos, type BlockRelation } from "../../core/krylov/block-processes";
import { computeAdiFactor } from "../../core/matrix-equations/adi";
import {
  computeKrylovGramians,
  isTwoSided,
  KRYLOV_SOLVERS,
  type KrylovGramians,
} from "../../core/matrix-equations/krylov-lyapunov";
import { getShiftedSolver, type Pencil } from "../../core/systems/shifted-solver";
import { define, option, required, type LibraryPart } from "../../runtime/declaration";
import { createRecord, withDetails, type DetailSource } from "../../runtime/values";
import { finiteMatrix, nonnegativeNumber, createChoiceType, positiveInteger } from "../parameters";
import { band } from "../reduction/reduce";
import { realStored, toPencil } from "./large";

const A = required(realStored, "A stable square matrix.");
const B = required(finiteMatrix, "A few columns, with as many rows as A.");
const C = required(finiteMatrix, "A few rows, with as many columns as A.");

const SETTINGS = {
  E: option(realStored, 'The mass matrix, the identity by default. Only "adi" lets it be singular.'),
  tol: option(
    nonnegativeNumber,
    "The residual to reach, relative to B'·B in the Frobenius norm. 0 asks for exactly `max_iter` steps.",
    1e-10,
  ),
  max_iter: option(positiveInteger, "The maximum number of steps.", 100),
  shifts: option(createChoiceType(AXES), 'For the rational methods: where shifts are sought; "real" by default.'),
  band: option(band, "For the rational methods: the range of the shifts, as `[low, high]` in rad/s."),
  every: option(positiveInteger, "For the block methods: the steps between checks; 5 by default."),
};

const DETAILS = {
  converged: "Whether `tol` was reached.",
  iterations: "The steps taken.",
  residuals: "The relative residual after each step of ADI; for the other methods, a bound on it at each check.",
  shifts: "The shift of each step. A complex one stands for its conjugate too.",
};

function checkDimensions({ A }: Pencil, B: Matrix, C?: Matrix): void {
  const reject = (name: string, need: string, M: Matrix): never => {
    throw new SsmError(
      "shape",
      `${name} must have ${formatCount(A.rows, need)} like A, but it is ${formatSize(M)}`,
      name,
    );
  };
  if (B.rows !== A.rows) reject("B", "row", B);
  if (C && C.cols !== A.rows) reject("C", "column", C);
}

const getProgressDetails = ({
  converged,
  iterations,
  residuals,
  shifts,
}: Omit<KrylovGramians, "factors" | "trueResiduals">): DetailSource => ({
  converged,
  iterations,
  residuals: Matrix.row(residuals),
  shifts: shifts && ComplexMatrix.row(shifts),
});

const lyapFactor = define({
  name: "lyap_factor",
  summary:
    "A factor Z with few columns, such that X = Z·Z' solves A·X·E' + E·X·A' + B·B' = 0. A sparse A stays sparse, " +
    "and X is never formed.",
  parameters: {
    A,
    B,
    method: option(
      createChoiceType({ adi: "Low-rank ADI, with shifts that it chooses itself.", ...KRYLOV_SOLVERS }),
      "How to solve.",
      "adi",
    ),
    ...SETTINGS,
    C: option(finiteMatrix, "For the Lanczos methods, which work from both sides: as many rows as B has columns."),
  },
  details: { ...DETAILS, residual: "The true relative residual of Z." },
  example: "Z = lyap_factor(tridiag(1000, 1, -2, 1), ones(1000, 1))\nZ.residual",
  run({ A, B, C, E, method, max_iter: maxIter, ...options }, call) {
    const pencil = toPencil(A, E);
    checkDimensions(pencil, B, C);
    if (C && !isTwoSided(method)) throw new SsmError("argument", `method "${method}" has no use for C`, "C");
    if (method !== "adi") {
      const result = computeKrylovGramians(pencil, { B, C }, method, { ...options, maxIter });
      return withDetails(result.factors[0], {
        ...getProgressDetails(result),
        residual: () => result.trueResiduals()[0],
      });
    }
    const unsupportedOption = ["shifts", "band", "every"].find((name) => call.isProvided(name));
    if (unsupportedOption)
      throw new SsmError("argument", `method "adi" has no option ${unsupportedOption}`, unsupportedOption);
    const { Z, ...run } = computeAdiFactor(pencil, B, options.tol, maxIter);
    return withDetails(Z, {
      ...getProgressDetails({ ...run, iterations: run.residuals.length }),
      residual: () => run.residual(),
    });
  },
});

const lyapCoupled = define({
  name: "lyap_coupled",
  summary:
    "Factors of both Gramians by Krylov projection: A·P·E' + E·P·A' + B·B' = 0 and A'·Q·E + E'·Q·A + C'·C = 0. " +
    "The Lanczos methods solve both in one run; the others report the longer of two.",
  parameters: {
    A,
    B,
    C,
    method: option(createChoiceType(KRYLOV_SOLVERS), "How to solve.", "rational-arnoldi"),
    ...SETTINGS,
  },
  details: {
    Zc: "P ≈ Zc·Zc'.",
    Zo: "Q ≈ Zo·Zo'.",
    hsv: "The Hankel singular values that the factors hold, as a descending column.",
    ...DETAILS,
    residual: "The true relative residuals of Zc and Zo, as a row.",
  },
  example: "S = lyap_coupled(tridiag(500, 1, -3, 1), ones(500, 1), 1:500)\nS.hsv(1:3)",
  run({ A, B, C, E, method, max_iter: maxIter, ...options }) {
    const pencil = toPencil(A, E);
    checkDimensions(pencil, B, C);
    const result = computeKrylovGramians(pencil, { B, C }, method, { ...options, maxIter });
    const [Zc, Zo] = result.factors;
    return createRecord({
      Zc,
      Zo,
      hsv: () => Matrix.column(computeSingularValues(transposeTimes(Zo, getShiftedSolver(pencil).timesE(Zc)))),
      ...getProgressDetails(result),
      residual: () => Matrix.row(result.trueResiduals()),
    });
  },
});

const blockLanczosFunction = define({
  name: "block_lanczos",
  summary: "The block tridiagonal T = W'·A·V of the block Lanczos process started from B and C', with W'·V = I.",
  parameters: {
    A: required(realStored, "A square matrix."),
    B,
    C,
    steps: required(positiveInteger, "The block steps to take."),
  },
  details: {
    V: "The right basis.",
    W: "The left basis.",
    next_v: "The last block of A·V − V·T; the others are zero.",
    next_w: "The last block of A'·W − W·T'.",
  },
  example: "block_lanczos(tridiag(50, 1, -2, 0.5), ones(50, 1), 1:50, 4)",
  run({ A, B, C, steps }) {
    const pencil = toPencil(A);
    checkDimensions(pencil, B, C);
    let [last, stepCount]: [readonly BlockRelation[] | undefined, number] = [undefined, 0];
    for (last of blockLanczos(createOperatorPair(pencil, B, C, "block Lanczos", "a square part of the system")))
      if (++stepCount === steps) break;
    if (!last) throw new SsmError("numeric", "block Lanczos breakdown at step 1: B or C is zero");
    if (stepCount < steps)
      emitWarning(
        "not-converged",
        `the space is invariant after ${formatCount(stepCount, "step")}, so T is smaller than ${steps} steps would make it`,
      );
    const [right, left] = last;
    return withDetails(right.H, { V: right.V, W: left.V, next_v: right.remainder, next_w: left.remainder });
  },
});

export const lowRank: LibraryPart = {
  group: "Large matrices",
  functions: [lyapFactor, lyapCoupled, blockLanczosFunction],
};
