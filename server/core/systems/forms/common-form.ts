// Selects one representation for all operands of an arithmetic operation.
import { SsmError } from "../../base/errors";
import { formatNumber } from "../../base/format";
import type { Matrix } from "../../dense/matrix";
import { CoefficientRangeError } from "../coefficients";
import { isStateSpace, isStatic, matchRepresentation, type LinearSystem } from "../linear-system";
import { eliminateMassMatrix } from "../realize";
import type { SignalNames, Signals } from "../signals";
import { StateSpace } from "../state-space";
import { TransferFunction } from "../transfer-function";
import type { Wiring } from "../wiring";
import { DATA_FORM } from "./data-form";
import { STATE_SPACE_FORM } from "./state-space-form";
import { FACTORED_FORM, RATIONAL_FORM } from "./transfer-forms";

/**
 * What one representation supplies to arithmetic. Sizes and sample times have been checked, and signal names are set
 * afterwards. An operation that is absent or returns nothing is done in state-space form.
 */
export interface Form<S extends LinearSystem> {
  /** Mixed operands take the form of the highest rank. */
  readonly rank: number;
  /** A system of this or a lower rank. */
  from(system: LinearSystem): S;
  gain(K: Matrix, like: S): S;
  relabel(system: S, dt: number, names: SignalNames): S;
  transpose(system: S): S;
  /** The parts side by side, with the wiring around them. */
  interconnect(parts: readonly S[], wiring: Wiring): S | undefined;
  /** G·H */
  product(G: S, H: S): S | undefined;
  inverse(system: S): S | undefined;
  /** G/H for SISO systems, where that exists although H has no inverse. */
  quotient?(G: S, H: S): S;
  /** G + weight·H for SISO systems, where that is faster than `interconnect`. */
  sum?(G: S, H: S, weight: number): S | undefined;
  /** For SISO systems, where that is better than `interconnect`. */
  feedback?(G: S, H: S, sign: number): S | undefined;
}

/** A system, or a gain that takes the form and the sample time of the systems beside it. */
export type Operand = LinearSystem | Matrix;

export const getForm = (system: LinearSystem): Form<LinearSystem> =>
  matchRepresentation<Form<LinearSystem>>(system, {
    tf: () => RATIONAL_FORM,
    zpk: () => FACTORED_FORM,
    ss: () => STATE_SPACE_FORM,
    frd: () => DATA_FORM,
  });

export function getSignals(operand: Operand): Signals {
  return operand.kind === "matrix" ? { outputs: operand.rows, inputs: operand.cols, dt: 0, names: {} } : operand;
}

type Operation = (form: Form<LinearSystem>, parts: LinearSystem[]) => LinearSystem | undefined;

/** Runs the operation in the richest form among the operands, or in state space if that form cannot hold the result. */
export function applyInCommonForm(
  operands: readonly Operand[],
  names: SignalNames,
  operation: Operation,
): LinearSystem {
  const systems = operands.filter((operand) => operand.kind !== "matrix");
  const dt = getCommonSampleTime(systems);
  const highestRanked =
    systems.toSorted((a, b) => getForm(b).rank - getForm(a).rank).at(0) ?? TransferFunction.of([1], [1]);
  const run = (form: Form<LinearSystem>, like: LinearSystem): LinearSystem | undefined => {
    const withCommonSampleTime = (part: LinearSystem): LinearSystem =>
      part.dt === dt ? part : form.relabel(part, dt, {});
    const parts = operands.map((part) =>
      withCommonSampleTime(part.kind === "matrix" ? form.gain(part, like) : form.from(part)),
    );
    return operation(form, parts);
  };
  const runInHighestRankedForm = (): LinearSystem | undefined => {
    try {
      return run(getForm(highestRanked), highestRanked);
    } catch (error) {
      if (!(error instanceof CoefficientRangeError)) throw error;
      return run(FACTORED_FORM, highestRanked);
    }
  };
  let result = runInHighestRankedForm() ?? run(STATE_SPACE_FORM, highestRanked);
  if (!result) throw new Error("state space holds every connection");
  // An E that only served to hold an improper part on the way is no concern of the user's.
  const hasMassMatrix = systems.some((system) => isStateSpace(system) && system.E);
  if (result instanceof StateSpace && !hasMassMatrix) result = eliminateMassMatrix(result);
  return getForm(result).relabel(result, dt, { inputs: names.inputs, outputs: names.outputs });
}

export const getCommonSampleTime = (systems: readonly LinearSystem[]): number =>
  resolveSampleTime(
    systems,
    systems.filter((system) => !isStatic(system)),
  );

/** @param dynamic Those of `systems` that are no mere gains, which fit any sample time. */
export function resolveSampleTime(systems: readonly { dt: number }[], dynamic: readonly { dt: number }[]): number {
  const dt = dynamic.at(0)?.dt ?? systems.find((system) => system.dt > 0)?.dt ?? 0;
  const other = dynamic.find((system) => Math.abs(system.dt - dt) > 1e-12 * dt)?.dt;
  if (other === undefined) return dt;
  const [first, second] = [dt, other].map((time) => formatNumber(time, 13));
  if (dt > 0 && other > 0) {
    throw new SsmError(
      "argument",
      `sample times ${first} and ${second} differ; resample one system with d2d, or simulate both with sampled(K)`,
    );
  }
  const sampled = dt > 0 ? first : second;
  throw new SsmError(
    "argument",
    `one system is continuous and the other has the sample time ${sampled}; sample the first with c2d(G, ${sampled}), or simulate the second with sampled(K)`,
  );
}
