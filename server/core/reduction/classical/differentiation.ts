import { complex, type Complex } from "../../base/complex";
import { shiftDiagonal } from "../../dense/entrywise";
import { Matrix } from "../../dense/matrix";
import { warnIfIllConditioned } from "../../systems/coefficients";
import { toStoredForm } from "../../systems/convert";
import { isTransferFunction, isZeroPoleGain } from "../../systems/linear-system";
import { isSiso } from "../../systems/signals";
import { StateSpace } from "../../systems/state-space";
import { mapEntries, TransferFunction, ZeroPoleGain } from "../../systems/transfer-function";
import { checkSettings, differentiate, type Settings } from "../../uncertain/differentiation";
import { defineMethod, updateProblem, type MethodOptions, type ReductionProblem } from "../method";
import { getProblemChannels, MAX_POLYNOMIAL_DEGREE, withFeedthrough, type Channel } from "../polynomial/channel";
import * as ipoly from "../../uncertain/interval-polynomial";

const OPTIONS = {
  rule: {
    type: "choice",
    summary: "How intervals pass through a step. All rules agree on a system without intervals.",
    defaultValue: "midpoint",
    choices: {
      midpoint: "Deveerasetty and Nagar's rule. It widens the intervals, so stability may be lost.",
      exact: "Just the reduced members. A stable continuous family stays stable.",
      routh: "The Routh table in interval arithmetic, which is much wider.",
      "dolgin-zeheb": "The same with Dolgin and Zeheb's quotient.",
    },
  },
  numerator: {
    type: "choice",
    summary: "How the numerator is found.",
    defaultValue: "differentiation",
    choices: {
      differentiation: "By the same steps as the denominator.",
      moments: "To keep `num_order` + 1 time moments.",
    },
  },
  num_order: { type: "count", summary: "The numerator's degree: `order` − 1, or `order` if G has feedthrough." },
  transform: {
    type: "choice",
    summary: 'In discrete time, the variable in which to differentiate. The default is `"shift"`.',
    choices: {
      none: "z itself. Neither the DC gain nor stability is kept.",
      shift: "z − 1.",
      bilinear: "(z − 1)/(z + 1). The numerator then has the degree `order`.",
    },
  },
} as const;

export function toDifferentiationSettings(order: number, options: Partial<MethodOptions<typeof OPTIONS>>): Settings {
  const {
    rule = OPTIONS.rule.defaultValue,
    numerator = OPTIONS.numerator.defaultValue,
    num_order: numOrder,
    transform,
  } = options;
  return { order, rule, numerator, numOrder, transform } as Settings;
}

/** G in the variable z − 1. Fast sampling crowds the poles at 1, where coefficients in z cannot hold them. */
function shiftToUnity(problem: ReductionProblem): ReductionProblem {
  const moved = (points: readonly Complex[]): Complex[] => points.map(({ re, im }) => complex(re - 1, im));
  const { original, realization } = problem;
  const system = isZeroPoleGain(original)
    ? new ZeroPoleGain(
        mapEntries(original.entries, ({ zeros, poles, gain }) => ({
          zeros: moved(zeros),
          poles: moved(poles),
          gain,
        })),
      )
    : new StateSpace({ ...realization, A: shiftDiagonal(realization.A, -1), dt: 0 });
  return updateProblem(problem, { original: system, system, sparse: undefined });
}

export const differentiation = defineMethod({
  name: "differentiation",
  summary:
    "Lowers each degree by p − s·p′/n. It is quick, keeps stability and the DC gain, and also reduces interval systems.",
  preservesStability: true,
  perChannel: true,
  maxAutoStates: MAX_POLYNOMIAL_DEGREE,
  options: OPTIONS,
  details: {
    table: "A list of the denominators from the full degree down to `order`; with several channels, one list for each.",
  },
  run(problem, options) {
    const { original, order, states } = problem;
    const settings = toDifferentiationSettings(order, options);
    checkSettings(settings, states, original.dt);
    const stored = toStoredForm(original);
    const shifted = original.dt > 0 && !isTransferFunction(stored) && settings.transform !== "none";
    const channels = (): Channel[][] => getProblemChannels(shifted ? shiftToUnity(problem) : problem);
    const ratios = isTransferFunction(stored)
      ? stored.entries
      : mapEntries(channels(), (channel) => withFeedthrough(channel.polynomials(), channel.feedthrough));
    const results = mapEntries(ratios, ({ num, den }) => {
      const fraction = { num: ipoly.toExactIntervals(num), den: ipoly.toExactIntervals(den) };
      if (den.length <= order && !shifted) return { ...fraction, table: [fraction.den] };
      // A channel of lower order is only taken back to z.
      const own = den.length <= order && {
        order: den.length - 1,
        numOrder: den.length - 1,
        transform: "shift" as const,
      };
      // With zero widths the rules are one, and this one never divides.
      return differentiate(fraction, original.dt, { ...settings, ...own, rule: "exact" }, shifted);
    });
    const tables = results.flat().map(({ table }) => table.map((den) => Matrix.row(ipoly.getLowerBounds(den))));
    const entries = mapEntries(results, ({ num, den }) => ({
      num: ipoly.getLowerBounds(num),
      den: ipoly.getLowerBounds(den),
    }));
    if (shifted) for (const { den } of entries.flat()) warnIfIllConditioned(den, original.dt);
    return {
      model: new TransferFunction(entries, original.dt),
      details: { table: isSiso(original) ? tables[0] : tables },
    };
  },
});
