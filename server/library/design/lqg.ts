// MATLAB's LQG functions: kalman, lqgreg, lqg, lqry, lqrd, icare and idare.
import { SsmError } from "../../core/base/errors";
import { blockDiagonal, getRowRange, hstack } from "../../core/dense/blocks";
import { scaleColumns, transpose } from "../../core/dense/entrywise";
import { lu } from "../../core/dense/lu";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { computeSymmetricEigen } from "../../core/dense/symmetric-eigen";
import { toPlant } from "../../core/design/lqg";
import {
  connectRegulator,
  designKalmanEstimator,
  designLqg,
  designOutputLqr,
  designSampledLqr,
} from "../../core/design/lqg-forms";
import { transformCovariance } from "../../core/design/noise";
import { createRiccatiProblem, solveRiccati, type Weights } from "../../core/matrix-equations/riccati";
import type { RiccatiProblem } from "../../core/matrix-equations/riccati-problem";
import { checkSize, toSymmetricWeight } from "../../core/matrix-equations/weights";
import { select } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { toStateSpace } from "../../core/systems/to-state-space";
import { range } from "../../core/systems/wiring";
import {
  define,
  MAIN_VALUE,
  optional,
  required,
  type Declaration,
  type OutputContext,
} from "../../runtime/declaration";
import { resolveSubscript } from "../../runtime/subscripts";
import { withDetails, type Value } from "../../runtime/values";
import { either, finiteMatrix, finiteVector, createChoiceType, positiveNumber } from "../parameters";
import { linearSystem } from "../systems/parameters";
import { A, B, covariances, plant, weights } from "./parameters";
import { REGULATOR_DETAILS, REGULATOR_OUTPUTS, toRegulatorValue } from "./state-feedback";

const omitIfEmpty = (matrix?: Matrix): Matrix | undefined => (matrix?.data.length ? matrix : undefined);

const estimatorType = createChoiceType({
  current: "The estimates use the present measurement: x̂(k|k).",
  delayed: "They use the measurements up to the previous sample: x̂(k|k−1).",
});

/** As in MATLAB, a continuous estimator has empty matrices for these. */
const toDiscreteOutput =
  (name: string) =>
  ({ args, getDetail }: OutputContext<{ G: { dt: number } }>): Value =>
    args.G.dt > 0 ? getDetail(name) : new Matrix(0, 0);

const KALMAN_RESULTS = {
  details: {
    L: "The observer gain; in discrete time, the predictor gain.",
    P: "The covariance of the estimate's error; in discrete time, before a measurement.",
    Mx: "The gain from the innovation to x̂(k|k). Discrete time only.",
    Z: "The covariance after a measurement. Discrete time only.",
    My: "The gain from the innovation to ŷ(k|k). Discrete time only.",
  },
  outputs: {
    kest: MAIN_VALUE,
    L: "L",
    P: "P",
    Mx: toDiscreteOutput("Mx"),
    Z: toDiscreteOutput("Z"),
    My: toDiscreteOutput("My"),
  },
} as const;

function toEstimatorValue(G: LinearSystem, noise: Weights, type: "current" | "delayed"): Value {
  const form = type === "current" ? "current" : "predictor";
  const { estimator, L, P, update, outputGain } = designKalmanEstimator(
    toPlant(G),
    { ...noise, N: omitIfEmpty(noise.N) },
    form,
  );
  return withDetails(estimator, { L, P, Mx: update?.M, Z: update?.Z, My: outputGain });
}

const type = optional(estimatorType, "For a discrete plant: which estimates are formed.", "current");

const kalman = define({
  name: "kalman",
  summary:
    "The steady-state Kalman estimator, from [u; y] to [ŷ; x̂]. The last inputs of G, one for each row of Q, are the process noise w.",
  parameters: {
    G: plant,
    Q: required(finiteMatrix, "The covariance of w."),
    R: covariances.R,
    N: optional(either(finiteMatrix, estimatorType), "The covariance between w and v, or else `type`."),
    type,
  },
  ...KALMAN_RESULTS,
  example: "G = ss([0 1; -2 -1], [0 0; 1 1], [1 0])\n[kest, L, P] = kalman(G, 1, 0.01)",
  run: ({ G, Q, R, N, type }) =>
    typeof N === "string" ? toEstimatorValue(G, { Q, R }, N) : toEstimatorValue(G, { Q, R, N }, type),
});

const kalmanForChannels = define({
  name: "kalman",
  summary:
    "The same with the measured outputs and the known inputs given by index. The other inputs are the process noise.",
  parameters: {
    G: plant,
    Q: required(finiteMatrix, "The covariance of w."),
    R: covariances.R,
    N: required(finiteMatrix, "The covariance between w and v, or `[]`."),
    sensors: required(finiteVector, "The indices of the measured outputs."),
    known: required(finiteVector, "The indices of the known inputs."),
    type,
  },
  ...KALMAN_RESULTS,
  example: "G = ss([0 1; -2 -1], [0 0; 1 1], eye(2))\nkalman(G, 1, 0.01, [], 1, 2).L",
  run: ({ G, sensors, known, type, ...noise }) => {
    const outputs = resolveSubscript(Matrix.row(sensors), G.outputs, "output");
    const knownInputs = resolveSubscript(Matrix.row(known), G.inputs, "input");
    const noiseInputs = range(0, G.inputs).filter((input) => !knownInputs.includes(input));
    const Q = toSymmetricWeight(noise.Q, "Q", noiseInputs.length, "input that is not known");
    return toEstimatorValue(select(toStateSpace(G), outputs, [...knownInputs, ...noiseInputs]), { ...noise, Q }, type);
  },
});

/** With G = V·Λ·Vᵀ, the term XGX is that of further inputs V·√|Λ| with the weights −sign(Λ). */
function addQuadraticTerm(problem: RiccatiProblem, G: Matrix): RiccatiProblem {
  if (problem.discrete) throw new SsmError("argument", "G belongs to the continuous equation, `icare`", "G");
  const { values, vectors } = computeSymmetricEigen(toSymmetricWeight(G, "G", problem.A.rows, "state"));
  const { rows } = vectors;
  return {
    ...problem,
    B: hstack(
      problem.B,
      scaleColumns(
        vectors,
        values.map((value) => Math.sqrt(Math.abs(value))),
      ),
    ),
    R: blockDiagonal(
      problem.R,
      Matrix.build(rows, rows, (i, j) => (i !== j ? 0 : values[i] > 0 ? -1 : 1)),
    ),
    N: hstack(problem.N, new Matrix(rows, rows)),
  };
}

function defineImplicitRiccatiSolver(name: string, explicitName: string): Declaration {
  return define({
    name,
    summary: `\`${explicitName}\` with MATLAB's newer order of outputs, and a mass matrix E. \`[]\` selects a default.`,
    parameters: {
      A,
      B,
      Q: weights.Q,
      R: optional(finiteMatrix, "The weight on the inputs; the identity by default."),
      S: weights.N,
      E: optional(finiteMatrix, "An invertible mass matrix."),
      G: optional(finiteMatrix, "For `icare`: a symmetric matrix that adds the term E'·X·G·X·E."),
    },
    details: { K: "The gain of u = −K·x.", poles: "The closed-loop poles." },
    outputs: { X: MAIN_VALUE, K: "K", L: "poles" },
    example: `[X, K] = ${name}([1 1; 0 1], [0; 1], eye(2), 1)`,
    run: ({ A, B, Q, R, S, E, G }) => {
      const provided = { Q, R: omitIfEmpty(R) ?? Matrix.scalar(1), N: omitIfEmpty(S) };
      const input = omitIfEmpty(B) ?? new Matrix(A.rows, 0);
      const standard = createRiccatiProblem(A, input, provided, name === "idare");
      const quadratic = omitIfEmpty(G);
      const problem = quadratic ? addQuadraticTerm(standard, quadratic) : standard;
      const mass = omitIfEmpty(E);
      if (mass) checkSize(mass, "E", A.rows, A.rows, "like A");
      const factors = mass && lu(mass);
      if (factors?.singular) throw new SsmError("numeric", "E must be invertible, but it is singular", "E");
      // EᵀXE solves the equation of E⁻¹A and E⁻¹B.
      const { X, K, poles } = solveRiccati(
        factors ? { ...problem, A: factors.solve(A), B: factors.solve(problem.B) } : problem,
      );
      const solution = factors ? transformCovariance(transpose(factors.solve(Matrix.identity(A.rows))), X) : X;
      return withDetails(solution, { K: getRowRange(K, 0, input.cols), poles: ComplexMatrix.column(poles) });
    },
  });
}

export const implicitRiccatiSolvers = [
  defineImplicitRiccatiSolver("icare", "care"),
  defineImplicitRiccatiSolver("idare", "dare"),
];

const servoStructure = createChoiceType({ "2dof": "The inputs are [r; y].", "1dof": "The input is the error r − y." });

const regulator = { details: REGULATOR_DETAILS, outputs: REGULATOR_OUTPUTS };
const dt = required(positiveNumber, "The sample time in seconds.");

export const lqgFunctions = [
  define({
    name: "lqry",
    summary: "The gain K of u = −K·x that minimises the integral, or the sum, of y'Qy + 2y'Nu + u'Ru.",
    parameters: {
      G: plant,
      Q: required(finiteMatrix, "The weight on the outputs. A number stands for that multiple of the identity."),
      R: weights.R,
      N: optional(finiteMatrix, "The cross weight, with a row for each output and a column for each input."),
    },
    ...regulator,
    example: "lqry(ss([0 1; 0 0], [0; 1], [1 0]), 1, 0.1)",
    run: ({ G, ...provided }) => toRegulatorValue(designOutputLqr(toPlant(G), provided)),
  }),
  define({
    name: "lqrd",
    summary: "The discrete gain K that minimises the continuous cost of `lqr` when u = −K·x is held between samples.",
    parameters: { A, B, Q: weights.Q, R: weights.R, dt },
    ...regulator,
    example: "lqrd([0 1; 0 0], [0; 1], eye(2), 1, 0.1)",
    run: ({ A, B, dt, ...provided }) => toRegulatorValue(designSampledLqr(A, B, provided, dt)),
  }),
  define({
    name: "lqrd",
    summary: "The same with a cross weight.",
    parameters: { A, B, Q: weights.Q, R: weights.R, N: required(finiteMatrix, weights.N.summary), dt },
    ...regulator,
    example: "lqrd([0 1; 0 0], [0; 1], eye(2), 1, [0.1; 0], 0.1)",
    run: ({ A, B, dt, ...provided }) => toRegulatorValue(designSampledLqr(A, B, provided, dt)),
  }),
  kalman,
  kalmanForChannels,
  define({
    name: "lqgreg",
    summary: "The regulator from y to u = −K·x̂. Close the loop with `feedback(G, regulator, 1)`.",
    parameters: {
      kest: required(linearSystem, "The estimator, from `kalman`."),
      K: required(finiteMatrix, "The state feedback gain."),
    },
    example: "G = ss([0 1; -2 -1], [0; 1], [1 0])\nlqgreg(kalman(ss(G.A, [G.B, G.B], G.C), 1, 0.01), lqry(G, 1, 0.1))",
    run: ({ kest, K }) => connectRegulator(kest, K),
  }),
  define({
    name: "lqg",
    summary:
      "The LQG regulator from y to u, for noise w on the states and v on the outputs. Close the loop with " +
      "`feedback(G, regulator, 1)`. With QI it is a servo from [r; y] to u, which also integrates r − y.",
    parameters: {
      G: plant,
      QXU: required(finiteMatrix, "The weight on [x; u]."),
      QWV: required(finiteMatrix, "The covariance of [w; v]."),
      QI: optional(either(finiteMatrix, estimatorType), "The weight on the integral of r − y, or else `type`."),
      structure: optional(
        either(servoStructure, estimatorType),
        'The inputs of a servo, "2dof" by default; or else `type`.',
      ),
      type: optional(estimatorType, "For a discrete plant: which estimate is fed back.", "delayed"),
    },
    example: "lqg(ss([0 1; -2 -1], [0; 1], [1 0]), diag([1 1 0.1]), diag([1 1 0.01]))",
    run: ({ G, QXU, QWV, QI, structure, type }) =>
      designLqg(toPlant(G), QXU, QWV, {
        QI: typeof QI === "string" ? undefined : QI,
        readsError: structure === "1dof",
        form: [QI, structure, type].includes("current") ? "current" : "predictor",
      }),
  }),
];
