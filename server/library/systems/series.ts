import { concatenate } from "../../core/algebra/indexing";
import { computeMarkovParameters, computeTimeMoments } from "../../core/analysis/series/moments";
import { abs } from "../../core/base/complex";
import { getDcPoint } from "../../core/systems/factorize";
import { define, optional, required, type Declaration } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import { complexNumber, positiveInteger, refine } from "../parameters";
import { linearSystem } from "./parameters";

const SERIES = {
  G: required(linearSystem, "The system."),
  n: required(positiveInteger, "How many terms. For a MIMO system their blocks stand side by side."),
};

export const seriesFunctions: readonly Declaration[] = [
  define({
    name: "time_moments",
    summary:
      "The Taylor coefficients [c0, c1, …] of G(s) = c0 + c1·(s − point) + …, lowest power first. " +
      "They govern the slow response; c0 is the DC gain.",
    parameters: {
      ...SERIES,
      point: optional(
        refine(complexNumber, "a finite number", (point) => Number.isFinite(abs(point))),
        "Where to expand; it may be complex. The default is 0, or 1 in discrete time.",
      ),
    },
    example: "time_moments((s + 3) / (s + 2), 4)",
    run: ({ G, n, point }) => concatenate([computeTimeMoments(G, n, point ?? getDcPoint(G.dt))]),
  }),
  define({
    name: "markov",
    summary:
      "The Markov parameters [m1, m2, …] of G(s) = D + m1/s + m2/s² + …. They govern the first instants of a " +
      "response; in discrete time they are the pulse response.",
    parameters: SERIES,
    details: { D: "The feedthrough." },
    example: "markov((s + 3) / (s + 2), 4)",
    run: ({ G, n }) => {
      const { D, parameters } = computeMarkovParameters(G, n);
      return withDetails(concatenate([parameters]), { D });
    },
  }),
];
