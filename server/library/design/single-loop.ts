import type { Figure } from "../../../protocol/figure";
import { formatNumber } from "../../core/base/format";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { computeRootLocus, type RootLocus } from "../../core/design/root-locus";
import { tunePid } from "../../core/design/tuning/pid-tuning";
import { withNames } from "../../core/systems/arithmetic";
import { isFrequencyData } from "../../core/systems/linear-system";
import { define, MAIN_VALUE, option, optional, required } from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { refinePlaneFigure } from "../figures/refinement";
import { createRootLocusFigure } from "../figures/root-locus";
import { finiteVector, createChoiceType, positiveNumber, refine } from "../parameters";
import { PID_ALIASES } from "../systems/controllers";
import { linearSystem } from "../systems/parameters";

const controllerType = createChoiceType({
  pi: "Proportional and integral.",
  pid: "With a filtered derivative too.",
  pidf: 'The same as "pid".',
  pd: "Proportional and filtered derivative.",
  pdf: 'The same as "pd".',
});

export const singleLoop = [
  define({
    name: "rlocus",
    summary:
      "The root locus: the poles of `feedback(k*G, 1)` as the gain k grows. Its figure marks the poles at k = 1, and where stability changes.",
    parameters: {
      G: required(linearSystem, "The open loop, SISO."),
      gains: optional(finiteVector, "The gains. By default they run from 0, in steps that keep each branch smooth."),
    },
    details: { gains: "The gains, as a row.", poles: "A row for each branch and a column for each gain." },
    outputs: { r: "poles", k: "gains" },
    example: "rlocus(1 / (s * (s + 1) * (s + 2)), [1 6]).poles",
    run: ({ G, gains }, call) => {
      const locus = computeRootLocus(G, gains);
      const { samples } = locus;
      const name = call.label("G");
      return createRecord(
        {
          gains: Matrix.row(samples.map(({ gain }) => gain)),
          poles: ComplexMatrix.build(
            samples[0]?.poles.length ?? 0,
            samples.length,
            (branch, k) => samples[k].poles[branch],
          ),
        },
        {
          figure(_, window) {
            const draw = (drawn: RootLocus): Figure =>
              createRootLocusFigure(name, drawn, G.dt, {
                showAll: gains !== undefined,
                isZoomed: window?.plane !== undefined,
              });
            return refinePlaneFigure(draw(locus), gains ? undefined : window, (added) => draw(locus.withGains(added)));
          },
        },
      );
    },
  }),
  define({
    name: "pidtune",
    summary:
      "A PI, PD or PID controller C for which `feedback(C*G, 1)` is stable, with the phase margin asked for or more. " +
      "It warns when that margin cannot be had, and says why when no stable loop is found.",
    parameters: {
      G: required(
        linearSystem,
        "The plant, SISO. It may be integrating, delayed, unstable or discrete, or `frd` data of a plant with no unstable pole.",
      ),
      type: optional(controllerType, "The terms of the controller.", "pid"),
      bandwidth: optional(
        positiveNumber,
        "The crossover frequency in rad/s. By default it is that of the robust design with the most integral gain, " +
          "up to four times the plant's characteristic frequency.",
      ),
      phase_margin: option(
        refine(positiveNumber, "an angle above 0 and up to 90", (angle) => angle <= 90),
        "In degrees.",
        60,
      ),
    },
    details: {
      kp: "The proportional gain.",
      ki: "The integral gain.",
      kd: "The derivative gain.",
      tf: "The time constant of the derivative's filter.",
      bandwidth: "The crossover frequency it was tuned for.",
      pm: "The phase margin reached, in degrees.",
      gm: "The gain margin reached, as a ratio.",
      dm: "The delay margin reached, in seconds.",
    },
    outputs: {
      C: MAIN_VALUE,
      info: ({ getDetail }) =>
        createRecord({ Stable: true, CrossoverFrequency: getDetail("bandwidth"), PhaseMargin: getDetail("pm") }),
    },
    example: 'C = pidtune(exp(-0.5*s) / (s + 1)^2, "pi")\n[C.kp, C.ki, C.pm]',
    run: ({ G, type, bandwidth, phase_margin }) => {
      const tuning = tunePid(G, {
        type: type === "pidf" ? "pid" : type === "pdf" ? "pd" : type,
        bandwidth,
        phaseMargin: phase_margin,
      });
      const { pm, gm, dm } = tuning.margins;
      const reached = `phase margin ${formatNumber(pm, 3)}°, gain margin ${formatNumber(gm, 3)}`;
      return withDetails(
        withNames(tuning.controller, { outputs: G.names.inputs }),
        { ...tuning.gains, bandwidth: tuning.bandwidth, pm, gm, dm },
        {
          aliases: PID_ALIASES,
          notes: [
            `Tuned to cross over at ${formatNumber(tuning.bandwidth, 3)} rad/s: ${reached}.`,
            ...(isFrequencyData(G) ? ["Stability rests on the data, and on a plant with no unstable pole."] : []),
          ],
        },
      );
    },
  }),
];
