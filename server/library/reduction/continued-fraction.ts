import { expandContinuedFraction, expandSeries, fromQuotients } from "../../core/analysis/series/continued-fraction";
import { Matrix } from "../../core/dense/matrix";
import { define, option, required, type Declaration } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import { either, finiteVector, positiveInteger, refine } from "../parameters";
import { linearSystem } from "../systems/parameters";

const coefficients = refine(finiteVector, "a real vector that is not empty, without NaN or Inf", (c) => c.length > 0);

export const continuedFractionFunctions: readonly Declaration[] = [
  define({
    name: "continued_fraction",
    summary:
      "The quotients [h1, h2, …] of G = 1/(h1 + s/(h2 + s/(h3 + …))). The first m of them keep m Taylor coefficients.",
    parameters: {
      G: required(
        either(linearSystem, coefficients),
        "A continuous system that is SISO, or Taylor coefficients at 0, lowest power first.",
      ),
      count: option(
        positiveInteger,
        "The maximum number of quotients. By default it runs until the fraction or the series ends.",
      ),
    },
    details: {
      table: "The table whose first column gives the quotients, lowest power first and padded with zeros.",
      complete: "Whether the fraction ended, so that it equals G.",
      rc: "Whether every quotient is positive, as the elements of an RC ladder are. Every truncation is then stable.",
    },
    example: "continued_fraction(tf([10 171 360], [1 71 702 720]))",
    run({ G, count }) {
      const { quotients, table, complete } = Array.isArray(G)
        ? expandSeries(G, count)
        : expandContinuedFraction(G, count);
      return withDetails(Matrix.row(quotients), {
        table: Matrix.build(table.length, table[0].length, (i, j) => table[i][j] ?? 0),
        complete,
        rc: quotients.every((quotient) => quotient > 0),
      });
    },
  }),
  define({
    name: "from_continued_fraction",
    summary:
      "The system 1/(h1 + s/(h2 + s/(h3 + …))): a ladder in state-space form for an even number of quotients, " +
      "and a transfer function with feedthrough for an odd number.",
    parameters: { h: required(coefficients, "The quotients.") },
    example: "from_continued_fraction([2, 1, 3, 5])",
    run: ({ h }) => fromQuotients(h),
  }),
];
