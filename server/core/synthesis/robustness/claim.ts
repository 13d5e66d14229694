// A claim about an uncertain system as a problem in μ, and its test at one point of the real variables.
import { toContinuousImage } from "../../analysis/bilinear";
import { isStableRealization } from "../../analysis/boundary";
import { computeLargestGain } from "../../analysis/peak-gain";
import { complex, type Complex } from "../../base/complex";
import { isFiniteMatrix, scaleRows } from "../../dense/entrywise";
import type { ComplexMatrix } from "../../dense/matrix";
import { evaluateRealization } from "../../frequency/evaluators";
import type { Realization } from "../../systems/realization";
import { scaleStates } from "../../systems/scaling";
import { range } from "../../systems/wiring";
import { listVaryingChannels, realizeOnBox, type UncertainVariable, type VariableBox } from "../../uncertain/lft/box";
import type { Lft } from "../../uncertain/lft/lft";
import { computeLowerBound } from "../mu/lower-bound";
import { parseBlockStructure, type BlockStructure } from "../mu/structure";
import { computeUpperBound } from "../mu/upper-bound";
import { createPoleGrid, evaluateAtFrequency } from "../popov";

/** That `system` is stable, and has a peak gain below `gainLimit`. For stability alone it has no inputs or outputs. */
export interface RobustnessClaim {
  readonly system: Lft;
  readonly dt: number;
  readonly gainLimit: number;
  readonly variables: readonly UncertainVariable[];
}

/** Values of the variables at which a claim is false. */
export interface Violation {
  /** Of a dynamic variable: its response at `w`. */
  readonly values: readonly Complex[];
  /** In the continuous image of a discrete system. */
  readonly w: number;
}

/** The claim holds on a box exactly if μ of the stable, continuous `system` is below 1 at every frequency. */
export interface MuProblem {
  readonly system: Realization;
  readonly structure: BlockStructure;
  /** The variable of each block. The performance block, which is last, has none. */
  readonly labels: readonly number[];
}

/** @returns undefined if the system at the center of `box` is ill-posed or not stable. */
export function createMuProblem(claim: RobustnessClaim, box: VariableBox): MuProblem | undefined {
  const { system: lft, variables, dt, gainLimit } = claim;
  const centered = realizeOnBox(lft, variables, box, dt);
  if (!centered || ![centered.A, centered.B, centered.C, centered.D].every(isFiniteMatrix)) return undefined;
  const { C, D } = centered;
  const weights = range(0, C.rows).map((row) => (row < C.rows - lft.rows ? 1 : 1 / gainLimit));
  const scaled = scaleStates({ ...centered, C: scaleRows(C, weights), D: scaleRows(D, weights) });
  if (!isStableRealization(scaled)) return undefined;
  const varying = listVaryingChannels(lft, box);
  const structure = parseBlockStructure([
    ...varying.map(({ label, channels }) => [variables[label].isDynamic ? channels.length : -channels.length, 0]),
    ...(lft.rows > 0 ? [[lft.cols, lft.rows]] : []),
  ]);
  return { system: toContinuousImage(scaled), structure, labels: varying.map(({ label }) => label) };
}

const GRID_STEP = 0.3;

/** The responses of the dynamic variables of `problem`, by label, that make I − M·Δ singular within ‖Δ‖ ≤ 1. */
function findComplexPerturbation(M: ComplexMatrix, { structure, labels }: MuProblem): Map<number, Complex> | undefined {
  if (labels.length === 0) return computeLargestGain(M) >= 1 ? new Map() : undefined;
  const upper = computeUpperBound(M, structure, 1);
  if (upper.bound < 1) return undefined;
  const { bound, delta } = computeLowerBound(M, structure, upper);
  if (bound < 1) return undefined;
  // At a norm of exactly 1/bound the claim would fail only to rounding error.
  const factor = Math.min(bound, 1.02);
  return new Map(
    labels.map((label, index) => {
      const { re, im } = delta.get(structure[index].columnStart, structure[index].rowStart);
      return [label, complex(factor * re, factor * im)];
    }),
  );
}

/**
 * Tests `claim` with the real variables at the center of `box`, and the dynamic ones within their radii.
 *
 * @param frequencies Where the gain and the dynamic variables are tested; by default, on a grid over the poles.
 * @returns A violation is certain, but one between the frequencies is missed.
 */
export function findViolationAtCenter(
  claim: RobustnessClaim,
  { center, radii }: VariableBox,
  frequencies?: readonly number[],
): Violation | undefined {
  const dynamicRadii = radii.map((radius, label) => (claim.variables[label].isDynamic ? radius : 0));
  const problem = createMuProblem(claim, { center, radii: dynamicRadii });
  if (!problem) return { values: center.map((value) => complex(value)), w: 0 };
  if (problem.structure.length === 0) return undefined;
  const { system } = problem;
  const grid = frequencies ?? [0, ...createPoleGrid(system, GRID_STEP)];
  const responses = frequencies
    ? grid.map((w) => evaluateAtFrequency(system, w))
    : evaluateRealization(
        system,
        grid.map((w) => complex(0, w)),
      );
  for (const [index, response] of responses.entries()) {
    const perturbation = findComplexPerturbation(response, problem);
    if (!perturbation) continue;
    const values = center.map((value, label) => {
      const { re, im } = perturbation.get(label) ?? complex(0);
      return complex(value + radii[label] * re, radii[label] * im);
    });
    return { values, w: grid[index] };
  }
  return undefined;
}
