import { SsmError } from "../../core/base/errors";
import { emitWarning } from "../../core/base/execution-context";
import { Matrix } from "../../core/dense/matrix";
import { closeUnityLoop, computePeakSensitivity, stabilizes } from "../../core/design/tuning/loop";
import {
  computeMeasuredAreas,
  computeModelAreas,
  tuneByMagnitudeOptimum,
} from "../../core/design/tuning/magnitude-optimum";
import { withNames } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { define, option, optional, required } from "../../runtime/declaration";
import { withDetails, type DetailSource } from "../../runtime/values";
import {
  either,
  finiteVector,
  nonnegativeInteger,
  nonnegativeNumber,
  positiveInteger,
  positiveNumber,
  refine,
} from "../parameters";
import { linearSystem } from "../systems/parameters";

const areaCount = required(
  refine(positiveInteger, "an integer from 1 to 1000", (count) => count <= 1000),
  "How many areas.",
);
const smallOrder = refine(nonnegativeInteger, "an integer from 0 to 30", (order) => order <= 30);

function getLoopDetails(C: LinearSystem, G: LinearSystem): DetailSource {
  const stable = stabilizes(C, G);
  if (!stable) {
    const cause = "the magnitude optimum does not suit strong zeros or light damping";
    emitWarning("unstable", `the tuned loop is unstable: ${cause}; try another order, a slower filter, or pidtune`);
  }
  return { closed_loop: () => closeUnityLoop(C, G), loop_stable: stable, ms: () => computePeakSensitivity(C, G) };
}

export const magnitudeOptimumFunctions = [
  define({
    name: "characteristic_areas",
    summary: "The row A0, A1, … of G(s) = A0 − A1·s + A2·s² − …, from which `pid_magnitude_optimum` tunes.",
    parameters: {
      G: required(linearSystem, "A continuous SISO system. It may have a delay."),
      count: areaCount,
    },
    example: "characteristic_areas(exp(-s) / (s + 1)^2, 4)",
    run: ({ G, count }) => Matrix.row(computeModelAreas(G, count)),
  }),
  define({
    name: "characteristic_areas",
    summary:
      "The same areas from a record that goes from one steady state to another, with an input of any shape. " +
      "Noise grows with each area: beyond the sixth, the record must be clean and well settled.",
    parameters: {
      u: required(finiteVector, "The input, starting before it changes."),
      y: required(finiteVector, "The output."),
      t: required(finiteVector, "The times."),
      count: areaCount,
    },
    example: "t = 0:0.01:30\nu = 1 - exp(-5*t)\ncharacteristic_areas(u, lsim(2 / (s + 1)^2, u, t).y, t, 4)",
    run: ({ u, y, t, count }) => Matrix.row(computeMeasuredAreas(u, y, t, count)),
  }),
  define({
    name: "pid_magnitude_optimum",
    summary:
      "The controller (K₋₁/s + K₀ + K₁·s + … + Kₘ·sᵐ)/(1 + tf·s)ⁿ that keeps the loop's gain at 1 up to the highest " +
      "frequency, for a stable process and without a search. Unlike that of `pid`, the filter acts on all terms.",
    parameters: {
      G: required(either(linearSystem, finiteVector), "The process, or at least 2m + 4 of its `characteristic_areas`."),
      order: optional(smallOrder, "m: 0 is PI, 1 is PID, 2 adds a second derivative.", 1),
      filter_order: option(smallOrder, "n: 0 for no filter, or at least m. The default is m."),
      tf: option(nonnegativeNumber, "The filter's time constant. By default it follows from `noise_gain`."),
      noise_gain: option(positiveNumber, "How much the controller may amplify sensor noise. The default is 10."),
      dt: option(positiveNumber, "The sample time of the noise, needed when n > m. The controller stays continuous."),
      tol: option(nonnegativeNumber, "The relative change of `tf` at which it has settled.", 1e-10),
      max_iter: option(positiveInteger, "The maximum number of iterations to find `tf`.", 200),
    },
    details: {
      gains: "K₋₁, K₀, …, Kₘ, as a row.",
      ki: "K₋₁",
      kp: "K₀",
      kd: "K₁, or 0 for a PI controller.",
      tf: "The filter's time constant.",
      areas: "The 2m + 4 areas of the process with the filter.",
      ie: "The integrated error after a reference step.",
      converged: "Whether `tf` settled.",
      iterations: "The passes that it took; 0 when `tf` is given.",
      residuals: "The relative change of `tf` in each pass.",
      closed_loop: "`feedback(C*G, 1)`. This and the next two need G to be a system.",
      loop_stable: "Whether that loop is stable.",
      ms: "The peak of the sensitivity 1/(1 + GC).",
    },
    example: "C = pid_magnitude_optimum(exp(-s) / (s + 1)^3, noise_gain=5)\n[C.gains, C.tf, C.ms]",
    run: ({ G, order, filter_order: filterOrder = order, tf, noise_gain, dt, tol, max_iter }) => {
      if (tf !== undefined && noise_gain !== undefined) {
        throw new SsmError("argument", "give tf or noise_gain, not both: each follows from the other", "noise_gain");
      }
      const request = { order, filterOrder, tf, noiseGain: noise_gain ?? 10, dt, tol, maxIterations: max_iter };
      const { controller, gains, areas, residuals, ...filter } = tuneByMagnitudeOptimum(G, request);
      const [ki, kp, kd = 0] = gains;
      const unused = filterOrder === 0 && Boolean(tf ?? noise_gain);
      return withDetails(
        Array.isArray(G) ? controller : withNames(controller, { outputs: G.names.inputs }),
        {
          gains: Matrix.row(gains),
          ...{ ki, kp, kd, ...filter },
          areas: Matrix.row(areas),
          ie: 1 / (areas[0] * ki),
          iterations: residuals.length,
          residuals: Matrix.row(residuals),
          ...(!Array.isArray(G) && getLoopDetails(controller, G)),
        },
        { notes: unused ? ["It has no filter, since filter_order is 0."] : [] },
      );
    },
  }),
];
