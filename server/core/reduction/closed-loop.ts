// Enns, "Model reduction with balanced realizations: an error bound and a frequency weighted generalization" (1984).
import { balanceFactors, type Balancing } from "../analysis/balancing";
import { isStableRealization } from "../analysis/boundary";
import { getControllabilityFactor } from "../analysis/gramians";
import { restoreIoDelays } from "../analysis/io-delays";
import { computePeakGain } from "../analysis/peak-gain";
import { splitStable, subtractRealizations } from "../analysis/split";
import { SsmError, tryCompute } from "../base/errors";
import { emitWarning, reportProgress } from "../base/execution-context";
import { formatNumber } from "../base/format";
import { getRowRange, hstack, vstack } from "../dense/blocks";
import { transpose } from "../dense/entrywise";
import { Matrix } from "../dense/matrix";
import { times } from "../dense/product";
import { qr } from "../dense/qr";
import { computeLoopSensitivities, fitController, type LoopSensitivities } from "../synthesis/loops";
import { multiply } from "../systems/arithmetic";
import type { LinearSystem } from "../systems/linear-system";
import { toDualSystem, type Realization } from "../systems/realization";
import { getRealization } from "../systems/realize";
import { formatChannels } from "../systems/signals";
import { defineMethod, type MethodResult } from "./method";
import { chooseOrder, reduceStablePart, truncateBalanced } from "./truncation";

/** The factor of the controllability Gramian of the states of `system`, when `weight` filters its input. */
function computeWeightedFactor(system: Realization, weight: Realization | undefined): Matrix {
  if (!weight) return getControllabilityFactor(system);
  const { A, B, C, D, dt } = system;
  const series = {
    A: vstack(hstack(A, times(B, weight.C)), hstack(new Matrix(weight.A.rows, A.rows), weight.A)),
    B: vstack(times(B, weight.D), weight.B),
    C: hstack(C, times(D, weight.C)),
    D: times(D, weight.D),
    dt,
  };
  return transpose(qr(transpose(getRowRange(getControllabilityFactor(series), 0, A.rows))).R);
}

interface LoopCandidate extends MethodResult {
  readonly loopError: number;
}

export const closedLoopReduction = defineMethod({
  name: "closed-loop",
  summary:
    "Reduces a controller by frequency-weighted balancing, so that its loop with `plant` changes least. `tol` bounds `loop_error`.",
  preservesStability: false,
  maxAutoStates: 0,
  handlesTolerance: () => true,
  options: {
    plant: { type: "system", summary: "The plant that the controller stabilises." },
    sign: { type: "number", summary: "1 for positive feedback.", defaultValue: -1 },
  },
  details: {
    loop_stable: "Whether the reduced controller stabilises `plant`.",
    loop_error: "The peak gain of the change of `feedback(G*K)`; `Inf` if the loop is unstable.",
  },
  run(problem, { plant, sign }) {
    if (!plant)
      throw new SsmError("argument", 'method "closed-loop" needs the plant of the controller: give plant=G', "method");
    if (Math.abs(sign) !== 1)
      throw new SsmError("argument", `sign must be 1 or -1, but is ${formatNumber(sign)}`, "sign");
    const closeWith = (K: LinearSystem): LoopSensitivities =>
      computeLoopSensitivities(plant, multiply(Matrix.scalar(-sign), K));
    fitController(plant, problem.original, "plant");
    const loops = closeWith(problem.original);
    const [S, V] = [loops.So(), loops.PSi()].map(getRealization);
    if (!isStableRealization(S)) {
      const feedbackType = `${sign > 0 ? "positive" : "negative"} feedback (sign=${sign})`;
      throw new SsmError("argument", `the controller does not stabilise plant under ${feedbackType}`, "plant");
    }
    if (problem.system.inputs !== plant.outputs) {
      throw new SsmError("shape", `the controller is SISO, but plant has ${formatChannels(plant)}`, "plant");
    }

    const { stable } = splitStable(problem.realization);
    const weightPairs = [
      [V, S],
      [V, undefined],
      [undefined, V],
    ];
    const balancings = weightPairs.map(([output, input]) =>
      balanceFactors({
        reachable: computeWeightedFactor(stable, input),
        observable: computeWeightedFactor(toDualSystem(stable), output && toDualSystem(output)),
      }),
    );
    const reduceWith = (balancing: Balancing, order: number, matchDc: boolean): LoopCandidate => {
      const result = reduceStablePart({ realization: problem.realization, order }, (part, target) => ({
        model: truncateBalanced(part, balancing, chooseOrder(balancing, target), matchDc),
      }));
      const reduced = getRealization(closeWith(restoreIoDelays(problem.original, result.model as Realization)).So());
      return {
        ...result,
        loopError: isStableRealization(reduced) ? computePeakGain(subtractRealizations(S, reduced)).gain : Infinity,
      };
    };
    const reduceToOrder = (order: number): LoopCandidate => {
      const results = [false, true].flatMap((matchDc) =>
        balancings.map((balancing) => tryCompute(() => reduceWith(balancing, order, matchDc))),
      );
      const candidates = results.filter((result): result is LoopCandidate => !(result instanceof SsmError));
      if (candidates.length === 0) throw results[0] as SsmError;
      return candidates.reduce((best, candidate) => (candidate.loopError < best.loopError ? candidate : best));
    };

    const { tol } = problem;
    const maxOrder = Math.min(problem.order, problem.states);
    let order = tol === undefined ? maxOrder : Math.min(maxOrder, problem.states - stable.A.rows);
    let best = reduceToOrder(order);
    while (tol !== undefined && best.loopError > tol && order < maxOrder) {
      reportProgress(`Trying order ${++order}`, order / maxOrder);
      best = reduceToOrder(order);
    }
    const { loopError, ...result } = best;
    if (loopError === Infinity) {
      emitWarning("unstable", `the controller of order ${order} does not stabilise plant; allow a higher order`);
    } else if (tol !== undefined && loopError > tol) {
      emitWarning(
        "not-converged",
        `tol=${formatNumber(tol)} was not reached: loop_error is ${formatNumber(loopError)} at order ${order}`,
      );
    }
    return { ...result, details: { loop_stable: loopError < Infinity, loop_error: loopError } };
  },
});
