// Controllability and observability. Each function comes twice: for a system, and for a pair of matrices.
import { createKrylovMatrix, toStaircaseForm } from "../../core/analysis/canonical";
import { removeIoDelays, restoreIoDelays } from "../../core/analysis/io-delays";
import { findDecoupledModes } from "../../core/analysis/modes";
import { transpose } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import type { Side } from "../../core/systems/controllability-tests";
import type { LinearSystem } from "../../core/systems/linear-system";
import type { Realization } from "../../core/systems/realization";
import { getExplicitForm, getProperSplit } from "../../core/systems/realize";
import { StateSpace } from "../../core/systems/state-space";
import { define, required, type Declaration, type LibraryPart } from "../../runtime/declaration";
import { withDetails, type Value } from "../../runtime/values";
import { finiteMatrix } from "../parameters";
import { linearSystem } from "../systems/parameters";

const A = required(finiteMatrix, "The state matrix.");
const G = required(linearSystem, "The system.");
const SYSTEM = "ss([-1 0; 0 -3], [1; 0], [1 1])";

function defineForSystemOrPair(
  name: string,
  side: Side,
  summary: string,
  run: (system: LinearSystem) => Value,
): Declaration[] {
  const pair =
    side === "inputs"
      ? define({
          name,
          summary,
          parameters: { A, B: required(finiteMatrix, "The input matrix.") },
          example: `${name}([0 1; 0 0], [0; 1])`,
          run: ({ A, B }) => run(new StateSpace({ A, B, C: new Matrix(0, A.cols) })),
        })
      : define({
          name,
          summary,
          parameters: { A, C: required(finiteMatrix, "The output matrix.") },
          example: `${name}([0 1; 0 0], [1 0])`,
          run: ({ A, C }) => run(new StateSpace({ A, B: new Matrix(A.rows, 0), C })),
        });
  return [define({ name, summary, parameters: { G }, example: `${name}(${SYSTEM})`, run: ({ G }) => run(G) }), pair];
}

const getDynamics = (system: LinearSystem): Realization => getProperSplit(removeIoDelays(system)).proper;
const getUserRealization = (system: LinearSystem): Realization => getExplicitForm(removeIoDelays(system));

const createControllabilityTest =
  (side: Side) =>
  (system: LinearSystem): boolean =>
    findDecoupledModes(getDynamics(system), side).length === 0;
const createStabilizabilityTest =
  (side: Side) =>
  (system: LinearSystem): boolean =>
    findDecoupledModes(getDynamics(system), side).every(({ stability }) => stability === "stable");

function defineStaircaseFunction(name: string, side: Side, adjective: string): Declaration {
  return define({
    name,
    summary: `The system in orthogonal staircase form, with its ${adjective} states last.`,
    parameters: { G },
    details: {
      T: "The orthogonal change of states: the new ones are T·x.",
      rank: `The number of ${adjective} states.`,
    },
    example: `${name}(${SYSTEM}).rank`,
    run: ({ G }) => {
      const { system, T, rank } = toStaircaseForm(getUserRealization(G), side);
      return withDetails(restoreIoDelays(G, system), { T, rank });
    },
  });
}

export const controllability: LibraryPart = {
  group: "Structure",
  functions: [
    ...defineForSystemOrPair(
      "controllable",
      "inputs",
      "Whether the inputs reach every mode. It does not use the rank of `ctrb`, so it is right for widely spread modes.",
      createControllabilityTest("inputs"),
    ),
    ...defineForSystemOrPair(
      "observable",
      "outputs",
      "Whether the outputs show every mode. It does not use the rank of `obsv`, so it is right for widely spread modes.",
      createControllabilityTest("outputs"),
    ),
    ...defineForSystemOrPair(
      "stabilizable",
      "inputs",
      "Whether the inputs reach every mode that does not decay. A pair of matrices is taken as continuous.",
      createStabilizabilityTest("inputs"),
    ),
    ...defineForSystemOrPair(
      "detectable",
      "outputs",
      "Whether the outputs show every mode that does not decay. A pair of matrices is taken as continuous.",
      createStabilizabilityTest("outputs"),
    ),
    ...defineForSystemOrPair(
      "ctrb",
      "inputs",
      "The matrix [B AB A²B …]. To test controllability, use `controllable`.",
      (system) => {
        const { A, B } = getUserRealization(system);
        return createKrylovMatrix(A, B);
      },
    ),
    ...defineForSystemOrPair(
      "obsv",
      "outputs",
      "The matrix [C; CA; CA²; …]. To test observability, use `observable`.",
      (system) => {
        const { A, C } = getUserRealization(system);
        return transpose(createKrylovMatrix(transpose(A), transpose(C)));
      },
    ),
    defineStaircaseFunction("ctrbf", "inputs", "controllable"),
    defineStaircaseFunction("obsvf", "outputs", "observable"),
  ],
};
