import { expandContinuedFraction as expand, fromQuotients } from "../../analysis/series/continued-fraction";
import { addRealizations } from "../../analysis/split";
import { Matrix } from "../../dense/matrix";
import { times } from "../../dense/product";
import { select } from "../../systems/arithmetic";
import { isTransferFunction, type LinearSystem } from "../../systems/linear-system";
import { computeMinimalRealization } from "../../systems/minimal";
import type { Realization } from "../../systems/realization";
import { getExplicitForm } from "../../systems/realize";
import { StateSpace } from "../../systems/state-space";
import { mapEntries, TransferFunction } from "../../systems/transfer-function";
import { defineMethod } from "../method";
import {
  checkReducedDegree,
  getProblemChannels,
  MAX_POLYNOMIAL_DEGREE,
  withFeedthrough,
  type Channel,
} from "../polynomial/channel";

/** Chen and Shieh (1968). */
export const continuedFraction = defineMethod({
  name: "continued-fraction",
  summary: "Cuts the continued fraction of G after 2·`order` quotients: the Padé approximant, realized as a ladder.",
  requires: ["continuous"],
  preservesStability: false,
  stableAlternatives: ["routh", "least-squares-pade"],
  perChannel: true,
  maxAutoStates: MAX_POLYNOMIAL_DEGREE,
  sparse: "named",
  options: {},
  details: {
    quotients: "The quotients kept: a row for each channel, in the order (1,1), (1,2), …, padded with zeros.",
  },
  run(problem) {
    const { original, order } = problem;
    checkReducedDegree(order);
    const quotients = mapEntries(getProblemChannels(problem), (channel, i, j) => {
      const system = problem.sparse
        ? select(problem.sparse, [i], [j])
        : toChannelSystem(channel, isTransferFunction(original));
      return system ? expand(system, 2 * order).quotients : [];
    });
    const ladders = mapEntries(quotients, (h, i, j) =>
      embedChannel(getExplicitForm(h.length > 0 ? fromQuotients(h) : TransferFunction.of([0], [1])), i, j, original),
    );
    const rows = quotients.flat();
    return {
      model: new StateSpace(addRealizations(...ladders.flat())),
      details: {
        quotients: Matrix.build(rows.length, Math.max(...rows.map((h) => h.length)), (i, j) => rows[i][j] ?? 0),
      },
    };
  },
});

/** With its feedthrough, which the fraction expands too. Nothing for a channel that is 0. */
function toChannelSystem(channel: Channel, typed: boolean): LinearSystem | undefined {
  const { feedthrough, realization } = channel;
  if (typed && channel.order() <= MAX_POLYNOMIAL_DEGREE) {
    const { num, den } = withFeedthrough(channel.polynomials(), feedthrough);
    return num[0] === 0 ? undefined : TransferFunction.of(num, den);
  }
  const minimal = new StateSpace({ ...computeMinimalRealization(realization), D: Matrix.scalar(feedthrough) });
  return minimal.states === 0 && feedthrough === 0 ? undefined : minimal;
}

/** One channel as a system with all the inputs and outputs. */
function embedChannel(
  { A, B, C, D, dt }: Realization,
  output: number,
  input: number,
  { outputs, inputs }: { outputs: number; inputs: number },
): Realization {
  const to = Matrix.build(outputs, 1, (i) => Number(i === output));
  const from = Matrix.build(1, inputs, (_, j) => Number(j === input));
  return { A, B: times(B, from), C: times(to, C), D: times(to, D, from), dt };
}
