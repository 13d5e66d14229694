import { computeHankelValues } from "../../core/analysis/balancing";
import { computeGramian } from "../../core/analysis/gramians";
import { computeH2Norm, computeHinfNorm, computeLinfNorm } from "../../core/analysis/norms";
import { SsmError } from "../../core/base/errors";
import { Matrix } from "../../core/dense/matrix";
import { define, MAIN_VALUE, optional, required, type LibraryPart } from "../../runtime/declaration";
import { withDetails } from "../../runtime/values";
import { createHankelFigure } from "../figures/numerical-diagnostics";
import { either, createChoiceType, positiveNumber, realNumber, refine } from "../parameters";
import { linearSystem } from "../systems/parameters";

const G = required(linearSystem, "The system.");
const gramianType = createChoiceType({
  c: "Controllability: AP + PA' + BB' = 0.",
  o: "Observability: A'Q + QA + C'C = 0.",
});

export const gramians: LibraryPart = {
  group: "Structure",
  functions: [
    define({
      name: "gram",
      summary: "A Gramian of a stable system, continuous or discrete.",
      parameters: { G, type: required(gramianType, "Which Gramian.") },
      example: 'gram(ss([-1 0; 1 -2], [1; 0], [0 1]), "c")',
      run: ({ G, type }) => computeGramian(G, type === "c" ? "inputs" : "outputs"),
    }),
    define({
      name: "hsvd",
      summary:
        "The Hankel singular values: how much each balanced state matters. They descend, with `Inf` for each mode that does not decay.",
      parameters: { G },
      example: "plot hsvd(ss(-diag(1:12), ones(12, 1), ones(1, 12)))",
      run: ({ G }, call) => {
        const [values, label] = [computeHankelValues(G), call.label("G")];
        return withDetails(Matrix.column(values), {}, { figure: () => createHankelFigure(label, values) });
      },
    }),
  ],
};

export const norms: LibraryPart = {
  group: "Frequency",
  functions: [
    define({
      name: "h2norm",
      summary:
        "The root of the impulse response's energy. It is `Inf` for an unstable system, and for a continuous one with feedthrough.",
      parameters: { G },
      example: "h2norm(1 / (s^2 + 2*s + 5))",
      run: ({ G }) => computeH2Norm(G),
    }),
    define({
      name: "hinfnorm",
      summary:
        "The peak gain over all frequencies, from eigenvalues and not from a grid, so no sharp peak is missed. It is `Inf` for an unstable system.",
      parameters: { G },
      details: { w: "The frequency of the peak, in rad/s; `NaN` for an unstable system." },
      outputs: { gain: MAIN_VALUE, w: "w" },
      example: "hinfnorm(1 / (s^2 + 0.02*s + 1)).w",
      run: ({ G }) => {
        const { gain, w } = computeHinfNorm(G);
        return withDetails(gain, { w });
      },
    }),
    define({
      name: "norm",
      summary:
        "`h2norm`, or with `Inf` the peak gain of `getPeakGain`. As in MATLAB, and unlike `hinfnorm`, that can be finite for an unstable system.",
      parameters: {
        G,
        p: optional(
          either(
            refine(realNumber, "2 or Inf", (p) => p === 2 || p === Infinity),
            createChoiceType({ inf: "The same as Inf." }),
          ),
          "Which norm.",
          2,
        ),
      },
      outputs: {
        gain: MAIN_VALUE,
        w: ({ args }) => {
          if (args.p !== 2) return computeLinfNorm(args.G).w;
          throw new SsmError("argument", "norm has a second output only with p = Inf");
        },
      },
      example: "norm(1 / (s + 1), Inf)",
      run: ({ G, p }) => (p === 2 ? computeH2Norm(G) : computeLinfNorm(G).gain),
    }),
    define({
      name: "getPeakGain",
      summary: "The peak gain over all frequencies, the L∞ norm. It does not test stability; `hinfnorm` does.",
      parameters: { G, tol: optional(positiveNumber, "Accepted as in MATLAB. The relative accuracy is always 1e-7.") },
      details: { w: "The frequency of the peak, in rad/s." },
      outputs: { gain: MAIN_VALUE, w: "w" },
      example: "getPeakGain(1 / (s^2 - 0.2*s + 1))",
      run: ({ G }) => {
        const { gain, w } = computeLinfNorm(G);
        return withDetails(gain, { w });
      },
    }),
  ],
};
