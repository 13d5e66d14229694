import { getChannels } from "../../core/analysis/channels";
import { computeDcGain } from "../../core/analysis/dc-gain";
import { computeH2Norm, computeHinfNorm } from "../../core/analysis/norms";
import { isStable } from "../../core/analysis/stability";
import { lazy } from "../../core/base/memo";
import { isZeroMatrix } from "../../core/dense/entrywise";
import { Matrix } from "../../core/dense/matrix";
import { vectorNorm } from "../../core/dense/norms";
import { computeBodeCurves } from "../../core/frequency/curves";
import { getLinearFrequencyModel } from "../../core/frequency/linear-model";
import {
  computeDcError,
  computePerformanceIndices,
  type PerformanceIndex,
  type PerformanceIndexOptions,
} from "../../core/simulation/metrics/performance-indices";
import { subtract } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { buildEntries, TransferFunction } from "../../core/systems/transfer-function";
import {
  define,
  option,
  optional,
  required,
  type ArgumentsOf,
  type Declaration,
  type LibraryPart,
} from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { toDecibels } from "../figures/layout";
import { finiteVector, flag, createChoiceType, realNumber, refine } from "../parameters";
import { linearSystem, systemOrGain } from "../systems/parameters";

const PARAMETERS = {
  G: required(systemOrGain, "A system or a gain."),
  R: required(systemOrGain, "The system or gain to compare it with. For a loop's tracking error it is 1."),
  t_final: optional(
    refine(realNumber, "a time, 0 or more, or Inf", (t) => t >= 0),
    "The end of the integral.",
    Infinity,
  ),
  input: option(
    createChoiceType({ step: "Compares the step responses.", impulse: "Compares the impulse responses." }),
    "The test signal.",
    "step",
  ),
  transient: option(flag, "Measures each step response from its own final value, so that these may differ.", false),
};

const DC_ERROR = "G(0) − R(0), when both are stable.";
const CHANNELS = "The term of each channel, as an outputs × inputs matrix.";

const sumEntries = ({ data }: Matrix): number => data.reduce((sum, term) => sum + term, 0);

/** A gain as a system in the time base of `other`. The number 0 fits any size. */
function toSystem(operand: LinearSystem | Matrix, other: LinearSystem | Matrix): LinearSystem {
  if (operand.kind !== "matrix") return operand;
  const fitted = other.kind !== "matrix" && operand.data.length === 1 && isZeroMatrix(operand);
  const gain = fitted ? new Matrix(other.outputs, other.inputs) : operand;
  const entries = buildEntries(gain.rows, gain.cols, (i, j) => ({ num: [gain.get(i, j)], den: [1] }));
  return new TransferFunction(entries, other.kind === "matrix" ? 0 : other.dt);
}

function getComparedSystems(args: ArgumentsOf<typeof PARAMETERS>): {
  G: LinearSystem;
  R: LinearSystem;
  options: PerformanceIndexOptions;
} {
  const options = { end: args.t_final, excitation: args.input, transient: args.transient };
  return { G: toSystem(args.G, args.R), R: toSystem(args.R, args.G), options };
}

function defineIndexFunction(name: PerformanceIndex, integral: string): Declaration {
  return define({
    name,
    summary:
      `${integral}, where e is the difference of two step responses, summed over all channels. It is \`Inf\` if the ` +
      "final values differ or a system is not stable. For discrete systems it is dt times the sum over the samples.",
    parameters: PARAMETERS,
    details: { channels: CHANNELS, dc_error: DC_ERROR },
    example: `${name}(1 / (s^2 + s + 1), 1)`,
    run: (args) => {
      const { G, R, options } = getComparedSystems(args);
      const channels = computePerformanceIndices(G, R, options)(name);
      return withDetails(sumEntries(channels), { channels, dc_error: () => computeDcError(G, R) });
    },
  });
}

const computeEnergy = (system: LinearSystem): number => computeH2Norm(system) ** 2;

const ire = define({
  name: "ire",
  summary: "The impulse response energy ∫g², which is `h2norm(G)^2`.",
  parameters: { G: required(linearSystem, "A system.") },
  details: { channels: CHANNELS },
  example: "ire(1 / (s + 1))",
  run: ({ G }) =>
    withDetails(computeEnergy(G), {
      channels: () => new Matrix(G.outputs, G.inputs, Float64Array.from(getChannels(G), computeEnergy)),
    }),
});

/** What the error is measured against: the original's own transient, or its energy. */
function computeReferenceError(G: LinearSystem, options: PerformanceIndexOptions): number {
  if (options.excitation === "impulse") return computeEnergy(G) * (G.dt || 1);
  return isStable(G) ? sumEntries(computePerformanceIndices(G, toSystem(computeDcGain(G), G), options)("ise")) : 0;
}

function computeDecibelError(G: LinearSystem, R: LinearSystem, w: readonly number[]): number {
  const [original, other] = [G, R].map(
    (system) => computeBodeCurves(getLinearFrequencyModel(system), { w }).magnitude.data,
  );
  return (
    vectorNorm(original.map((gain, k) => (gain === other[k] ? 0 : toDecibels(gain) - toDecibels(other[k])))) /
    Math.sqrt(original.length)
  );
}

const allIndices = define({
  name: "error_indices",
  summary: "All the usual measures of how far a model is from its original.",
  parameters: {
    ...PARAMETERS,
    w: option(
      refine(finiteVector, "a vector of frequencies", (w) => w.length > 0),
      "The frequencies for `rmse_db`. The default is `logspace(-2, 2, 200)`.",
    ),
  },
  details: {
    ise: "∫e²",
    iae: "∫|e|",
    itae: "∫t|e|",
    itse: "∫t·e²",
    relative_ise: "`ise` over that of G against its own final value, or over the energy of G for impulses.",
    ire_original: "`ire(G)`",
    ire_reduced: "`ire(R)`",
    hinf: "`hinfnorm(G - R)`",
    dc_error: DC_ERROR,
    rmse_db: "The root mean square difference of the gains in dB, over `w` and all channels.",
  },
  example: "error_indices(1 / ((s + 1) * (0.1*s + 1)), 1 / (1.1*s + 1))",
  run: (args) => {
    const { G, R, options } = getComparedSystems(args);
    const indices = computePerformanceIndices(G, R, options);
    const ise = sumEntries(indices("ise"));
    const w = lazy(() => args.w ?? Array.from({ length: 200 }, (_, k) => 10 ** (-2 + (4 * k) / 199)));
    return createRecord({
      ise,
      iae: () => sumEntries(indices("iae")),
      itae: () => sumEntries(indices("itae")),
      itse: () => sumEntries(indices("itse")),
      relative_ise: () => (ise === 0 || ise === Infinity ? ise : ise / computeReferenceError(G, options)),
      ire_original: () => computeEnergy(G),
      ire_reduced: () => computeEnergy(R),
      hinf: () => computeHinfNorm(subtract(G, R)).gain,
      dc_error: isStable(G) && isStable(R) ? () => computeDcError(G, R) : undefined,
      rmse_db: () => computeDecibelError(G, R, w()),
    });
  },
});

export const errorMeasures: LibraryPart = {
  group: "Error indices",
  functions: [
    defineIndexFunction("ise", "The integral of the squared error, ∫e²"),
    defineIndexFunction("iae", "The integral of the absolute error, ∫|e|"),
    defineIndexFunction("itae", "The integral of the time-weighted absolute error, ∫t|e|"),
    defineIndexFunction("itse", "The integral of the time-weighted squared error, ∫t·e²"),
    ire,
    allIndices,
  ],
};
