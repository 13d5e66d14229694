import { SsmError } from "../../core/base/errors";
import { differentiation, toDifferentiationSettings } from "../../core/reduction/classical/differentiation";
import { reduceFamily } from "../../core/reduction/interval-family";
import { getIntervalStability, isProvenStable } from "../../core/uncertain/interval-stability";
import { define, option, optional, required } from "../../runtime/declaration";
import { createList, withDetails } from "../../runtime/values";
import { nonnegativeInteger, createChoiceType, positiveNumber } from "../parameters";
import { getMethodOptions } from "../reduction/reduce";
import { intervalSystem, toIntervalRow } from "./operands";
import { EXAMPLE_FAMILY } from "./systems";

const method = {
  ...createChoiceType({ [differentiation.name]: differentiation.summary }),
  typeDescription: '"differentiation" for an interval system (the other methods take its .mid)',
};

export const reduceIntervalSystem = define({
  name: "reduce",
  summary: "An interval system of lower order. In continuous time it has the same range of DC gains.",
  parameters: {
    G: required(intervalSystem, "The family to reduce."),
    order: optional(nonnegativeInteger, "The degree of the denominator."),
    tol: option(positiveNumber, "Picks the smallest order that keeps stability and whose `error` is at most this."),
    method: option(method, "The one method for a family."),
    ...getMethodOptions(differentiation),
  },
  details: {
    method: "The name of the method that gave it.",
    stable: "Whether every member is stable.",
    error: "The peak gain of G.mid − R.mid. It is computed when first read.",
    table: "A list of the denominators from the full degree down to `order`.",
  },
  example: `${EXAMPLE_FAMILY}\nR = reduce(G, order=2, rule="exact")\nrequire R.stable`,
  run: ({ G, order, tol, ...options }) => {
    if (order === undefined && tol === undefined) {
      throw new SsmError("argument", "reducing an interval system needs order or tol, as in reduce(G, order=2)");
    }
    const { system, table, error } = reduceFamily(
      G,
      toDifferentiationSettings(order ?? G.order, options as object),
      tol,
    );
    const stable = (): boolean => isProvenStable(getIntervalStability(system));
    return withDetails(
      system,
      { method: differentiation.name, stable, error, table: createList(table.map(toIntervalRow)) },
      { original: G },
    );
  },
});
