import { SsmError } from "../../core/base/errors";
import { ComplexMatrix } from "../../core/dense/matrix";
import { designLqi, designLqr, toPlant, type Plant } from "../../core/design/lqg";
import { placePoles } from "../../core/design/placement/place";
import { createRiccatiProblem, solveRiccati, type RiccatiSolution } from "../../core/matrix-equations/riccati";
import type { LinearSystem } from "../../core/systems/linear-system";
import { define, MAIN_VALUE, option, required, type Declaration, type LibraryPart } from "../../runtime/declaration";
import { withDetails, type Value } from "../../runtime/values";
import { complexVector, finiteNumber, createChoiceType } from "../parameters";
import { A, B, plant, weights } from "./parameters";

const COST = "x'Qx + 2x'Nu + u'Ru";
export const REGULATOR_DETAILS = {
  P: "The solution of the Riccati equation: the least cost from x is x'Px.",
  poles: "The closed-loop poles.",
};
export const REGULATOR_OUTPUTS = { K: MAIN_VALUE, S: "P", e: "poles" } as const;
const PLACED = { poles: "The eigenvalues that A − B·K has in fact." };

export const toRegulatorValue = ({ K, X, poles }: RiccatiSolution): Value =>
  withDetails(K, { P: X, poles: ComplexMatrix.column(poles) });
const toPlacementValue = ({ K, poles }: ReturnType<typeof placePoles>): Value =>
  withDetails(K, { poles: ComplexMatrix.column(poles) });

/** For the functions whose name starts with d. */
export function toDiscretePlant(G: LinearSystem, name: string): Plant {
  if (G.dt > 0) return toPlant(G);
  throw new SsmError(
    "argument",
    `${name} is for discrete systems; use ${name.slice(1)}, or sample this one with c2d`,
    "G",
  );
}

const poles = required(complexVector, "One for each state, with complex ones in conjugate pairs. They may repeat.");
const placement = {
  poles,
  method: option(
    createChoiceType({
      robust: "Chooses eigenvectors that are as independent as they can be, so that the poles are least sensitive.",
      sylvester: "Solves a Sylvester equation with a random right side.",
    }),
    "How the freedom that several inputs leave is used.",
    "robust",
  ),
  seed: option(finiteNumber, 'The seed of the "sylvester" method.', 1),
};

export const stateFeedback = [
  define({
    name: "lqr",
    summary: `The gain K of u = −K·x that minimises the integral of ${COST}; for a discrete plant, the sum.`,
    parameters: { G: plant, ...weights },
    details: REGULATOR_DETAILS,
    outputs: REGULATOR_OUTPUTS,
    example: "G = ss([0 1; 0 0], [0; 1], [1 0])\nlqr(G, diag([10 1]), 0.1)",
    run: ({ G, ...provided }) => toRegulatorValue(designLqr(toPlant(G), provided)),
  }),
  define({
    name: "lqr",
    summary: `The gain K of u = −K·x that minimises the integral of ${COST} along x' = Ax + Bu.`,
    parameters: { A, B, ...weights },
    details: REGULATOR_DETAILS,
    outputs: REGULATOR_OUTPUTS,
    example: "K = lqr([0 1; 0 0], [0; 1], eye(2), 1)\nK.poles",
    run: ({ A, B, ...provided }) => toRegulatorValue(designLqr({ A, B, dt: 0 }, provided)),
  }),
  define({
    name: "dlqr",
    summary: `The gain K of u = −K·x that minimises the sum of ${COST} for a discrete plant.`,
    parameters: { G: plant, ...weights },
    details: REGULATOR_DETAILS,
    outputs: REGULATOR_OUTPUTS,
    example: "G = ss([1 0.1; 0 1], [0; 0.1], [1 0], dt=0.1)\ndlqr(G, eye(2), 1)",
    run: ({ G, ...provided }) => toRegulatorValue(designLqr(toDiscretePlant(G, "dlqr"), provided)),
  }),
  define({
    name: "dlqr",
    summary: `The gain K of u = −K·x that minimises the sum of ${COST} along x⁺ = Ax + Bu.`,
    parameters: { A, B, ...weights },
    details: REGULATOR_DETAILS,
    outputs: REGULATOR_OUTPUTS,
    example: "dlqr([1 0.1; 0 1], [0; 0.1], eye(2), 1)",
    run: ({ A, B, ...provided }) => toRegulatorValue(designLqr({ A, B, dt: 1 }, provided)),
  }),
  define({
    name: "lqi",
    summary:
      "The optimal gain of u = −K·[x; xi], where xi integrates the error r − y, so that y follows a constant r. " +
      "Q and N have rows for x, then for xi. In discrete time xi⁺ = xi + dt·(r − y).",
    parameters: { G: plant, ...weights },
    details: REGULATOR_DETAILS,
    outputs: REGULATOR_OUTPUTS,
    example: "lqi(ss(-1, 1, 1), diag([1 10]), 1)",
    run: ({ G, ...provided }) => toRegulatorValue(designLqi(toPlant(G), provided)),
  }),
  define({
    name: "place",
    summary:
      "The gain K that gives A − B·K these eigenvalues, with a warning if rounding makes them miss. " +
      "An observer's gain is `place(A', C', poles)'`.",
    parameters: { A, B, ...placement },
    details: PLACED,
    example: "place([0 1; 9.8 0], [0; 1], [-2+1i, -2-1i])",
    run: ({ A, B, poles, method, seed }) => toPlacementValue(placePoles({ A, B, dt: 0 }, poles, method, seed)),
  }),
  define({
    name: "place",
    summary: "The gain K of u = −K·x that gives the plant these poles.",
    parameters: { G: plant, ...placement },
    details: PLACED,
    example: "place(ss([0 1; 9.8 0], [0; 1], [1 0]), [-3, -3])",
    run: ({ G, poles, method, seed }) => toPlacementValue(placePoles(toPlant(G), poles, method, seed)),
  }),
  define({
    name: "acker",
    summary: "The gain K that gives A − B·K these eigenvalues, for one input, by Ackermann's formula.",
    parameters: { A, B, poles },
    details: PLACED,
    example: "acker([0 1; 0 0], [0; 1], [-5, -5])",
    run: ({ A, B, poles }) => toPlacementValue(placePoles({ A, B, dt: 0 }, poles, "ackermann")),
  }),
];

function defineRiccatiSolver(name: string, equation: string, example: string): Declaration {
  return define({
    name,
    summary: `The stabilising solution X of the Riccati equation ${equation}. Q and R may be indefinite.`,
    parameters: { A, B, ...weights },
    details: {
      K: "The gain of u = −K·x.",
      poles: "The eigenvalues of A − B·K.",
      residual: "What is left of the equation, relative to the size of its terms.",
    },
    outputs: { X: MAIN_VALUE, L: "poles", G: "K" },
    example,
    run: ({ A, B, ...provided }) => {
      const { X, K, poles, residual } = solveRiccati(createRiccatiProblem(A, B, provided, name === "dare"));
      return withDetails(X, { K, poles: ComplexMatrix.column(poles), residual });
    },
  });
}

export const riccatiEquations: LibraryPart = {
  group: "Matrix equations",
  functions: [
    defineRiccatiSolver(
      "care",
      "A'X + XA − (XB + N)R⁻¹(XB + N)' + Q = 0",
      "X = care([0 1; 0 0], [0; 1], eye(2), 1)\nX.poles",
    ),
    defineRiccatiSolver(
      "dare",
      "A'XA − X − (A'XB + N)(R + B'XB)⁻¹(A'XB + N)' + Q = 0",
      "X = dare([1 1; 0 1], [0; 1], eye(2), 1)\nX.K",
    ),
  ],
};
