import { Matrix } from "../../core/dense/matrix";
import { computeBandwidth } from "../../core/frequency/crossings";
import { isClosedLoopStable } from "../../core/frequency/linear-model";
import { computeMargins, getAllMargins } from "../../core/frequency/margins";
import { checkSquareLoop, closeOtherLoops, computeDiskMargin, type DiskMargin } from "../../core/synthesis/disk-margin";
import { computeLoopSensitivities, openLoopAtBothSides } from "../../core/synthesis/loops";
import { multiply } from "../../core/systems/arithmetic";
import { isFrequencyData, isLinearSystem, type LinearSystem } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { range } from "../../core/systems/wiring";
import { define, optional, required, type Call, type LibraryPart, type OutputContext } from "../../runtime/declaration";
import { getFrequencyModel, type System } from "../../runtime/system-type";
import {
  createList,
  createRecord,
  List,
  RecordValue,
  type DetailSource,
  type Presentation,
  type Value,
} from "../../runtime/values";
import { createBodeFigure } from "../figures/bode";
import { finiteNumber, positiveNumber, refine } from "../parameters";
import { linearSystem, systemOrGain, systemWithCapabilities } from "../systems/parameters";

const OPEN_LOOP = "The open loop, which negative feedback closes.";
const loop = required(systemWithCapabilities, OPEN_LOOP);

const DETAILS = {
  gm: "The gain margin as a ratio: the factor that brings the loop to the stability boundary. Below 1, less gain does.",
  pm: "The phase margin in degrees, within (−180, 180].",
  dm: "The delay margin, in seconds.",
  w_gm: "Where the phase is −180°, in rad/s.",
  w_pm: "Where the gain is 1, in rad/s.",
  stable: "Whether the closed loop is stable, which the margins alone do not tell. `frd` data have no such field.",
};

const ALIASES = {
  GainMargin: "gm",
  PhaseMargin: "pm",
  DelayMargin: "dm",
  GMFrequency: "w_gm",
  PMFrequency: "w_pm",
  DMFrequency: "w_pm",
  Stable: "stable",
};

function withFigure(system: System, call: Call): Presentation {
  return {
    aliases: ALIASES,
    figure: (_, window) => createBodeFigure([{ label: call.label("L"), system }], { margins: true, window }),
  };
}

const createStabilityDetail = (L: System): (() => boolean) | undefined =>
  isFrequencyData(L) ? undefined : () => getAllMargins(getFrequencyModel(L)).stable() === true;

/** As in MATLAB, the frequency of a crossover that does not exist is NaN. */
const toCrossoverOutput =
  (margin: "gm" | "pm") =>
  ({ getDetail }: OutputContext<unknown>): Value =>
    getDetail(margin) === Infinity ? NaN : getDetail(`w_${margin}`);

const margin = define({
  name: "margin",
  summary:
    "The gain, phase and delay margins of a single loop, each at its worst crossing. Where there is no crossing, the " +
    "margin and its frequency are `Inf`.",
  parameters: { L: loop },
  details: DETAILS,
  outputs: { Gm: "gm", Pm: "pm", Wcg: toCrossoverOutput("gm"), Wcp: toCrossoverOutput("pm") },
  example: "margin(2 * exp(-0.3*s) / (s * (s + 1))).pm",
  run: ({ L }, call) => {
    const { gm, pm, dm, wGm, wPm } = computeMargins(getFrequencyModel(L));
    return createRecord({ gm, pm, dm, w_gm: wGm, w_pm: wPm, stable: createStabilityDetail(L) }, withFigure(L, call));
  },
});

/** The margins at every crossing of the SISO loop `L`. */
function toCrossingFields(L: System): DetailSource {
  const { gains, phases } = getAllMargins(getFrequencyModel(L));
  const row = <T>(items: readonly T[], value: (item: T) => number): Matrix => Matrix.row(items.map(value));
  return {
    gm: row(gains, ({ gm }) => gm),
    pm: row(phases, ({ pm }) => pm),
    dm: row(phases, ({ dm }) => dm),
    w_gm: row(gains, ({ w }) => w),
    w_pm: row(phases, ({ w }) => w),
    stable: createStabilityDetail(L),
  };
}

const allmargin = define({
  name: "allmargin",
  summary:
    "The margins at every crossing, as rows by ascending frequency. Of the infinitely many phase crossings of a delay it " +
    "lists the worst: at most 50, within 40 dB of each other.",
  parameters: { L: loop },
  details: {
    ...DETAILS,
    disk: "The disk margin, as `diskmargin(L)` gives it, for a loop of integer order.",
    loops: "For a MIMO loop, in place of the rows: a list of the margins of each loop, with the others closed.",
  },
  example: "allmargin(20 * (s + 1)^2 / (s^3 * (0.01*s + 1)^2)).gm",
  run: ({ L }, call) => {
    if (!isLinearSystem(L)) return createRecord(toCrossingFields(L), withFigure(L, call));
    const disk = (): RecordValue => createDiskRecord(L, 0);
    if (isSiso(L)) return createRecord({ ...toCrossingFields(L), disk }, withFigure(L, call));
    checkSquareLoop(L);
    const loops = (): List =>
      createList(
        range(0, L.outputs).map((index) =>
          createRecord(toCrossingFields(closeOtherLoops(L, index)), { aliases: ALIASES }),
        ),
      );
    return createRecord({ disk, loops, stable: isFrequencyData(L) ? undefined : () => isClosedLoopStable(L) });
  },
});

const DISK_DETAILS = {
  alpha:
    "The size of the disk, 1/‖S + (skew − 1)/2‖∞, where S is the sensitivity. With several loops, μ replaces the norm.",
  gm: "The largest factor by which the gain alone may rise.",
  gm_low: "The smallest factor to which the gain alone may fall.",
  pm: "How far the phase alone may change, in degrees.",
  w: "The frequency at which the loop is weakest, in rad/s.",
};

const skew = optional(finiteNumber, "0 allows as much more gain as less; 1 favours more, and −1 less.", 0);

const toDiskFields = ({ alpha, gains, phase, w }: DiskMargin): DetailSource => ({
  alpha,
  gm: gains[1],
  gm_low: gains[0],
  pm: phase,
  w,
});

/** The margin of all loops of `L` together, with the list of loop-at-a-time margins. */
function createDiskRecord(L: LinearSystem, skew: number, presentation?: Presentation): RecordValue {
  const loops = (): List =>
    createList(range(0, L.outputs).map((index) => createRecord(toDiskFields(computeDiskMargin(L, skew, [index])))));
  return createRecord({ ...toDiskFields(computeDiskMargin(L, skew)), loops }, presentation);
}

const diskmargin = define({
  name: "diskmargin",
  summary:
    "How far gain and phase may change together before the loop loses stability. With several loops, each may change " +
    "on its own at the same time; beyond three, the margin may be understated. An unstable loop has the margin 0, and " +
    "that of `frd` data is taken to be stable.",
  parameters: { L: required(linearSystem, OPEN_LOOP), skew },
  details: { ...DISK_DETAILS, loops: "A list of the margins of each loop alone, with the others closed." },
  example: "diskmargin(25 / (s^3 + 10*s^2 + 10*s + 10)).pm",
  run: ({ L, skew }, call) => createDiskRecord(L, skew, { figure: withFigure(L, call).figure }),
});

const plantDiskmargin = define({
  name: "diskmargin",
  summary: "The disk margin when gain and phase change at all inputs and all outputs of a plant at the same time.",
  parameters: {
    G: required(linearSystem, "The plant."),
    K: required(
      systemOrGain,
      "The controller, for negative feedback. Write a scalar gain as `tf(k)`, since a number here is `skew`.",
    ),
    skew,
  },
  details: {
    ...DISK_DETAILS,
    input: "The margin at the inputs alone: `diskmargin(K*G)`.",
    output: "The margin at the outputs alone: `diskmargin(G*K)`.",
  },
  example: "diskmargin(ss([0 10; -10 0], eye(2), [1 10; -10 1]), eye(2)).input.pm",
  run({ G, K, skew }) {
    const { Li, Lo } = computeLoopSensitivities(G, K);
    return createRecord({
      ...toDiskFields(computeDiskMargin(openLoopAtBothSides(G, K), skew)),
      input: () => createDiskRecord(Li(), skew),
      output: () => createDiskRecord(Lo(), skew),
    });
  },
});

export const loopMargins: LibraryPart = {
  group: "Frequency",
  functions: [
    define({
      name: "bandwidth",
      summary:
        "The first frequency, in rad/s, at which the gain is 3 dB below its DC value, or `Inf`. For a MIMO system " +
        "the gain is the largest singular value.",
      parameters: {
        G: required(systemWithCapabilities, "A system whose DC gain is finite and not 0."),
        drop: optional(
          refine(finiteNumber, "a number of dB other than 0", (dB) => dB !== 0),
          "The drop in dB, with either sign.",
          3,
        ),
      },
      example: "bandwidth(4 / (s^2 + 1.2*s + 4))",
      run: ({ G, drop }) => computeBandwidth(getFrequencyModel(G), Math.abs(drop)),
    }),
    define({
      name: "getGainCrossover",
      summary: "The frequencies in rad/s at which the gain of a SISO system crosses a level, as an ascending column.",
      parameters: {
        G: required(refine(linearSystem, "a SISO linear system", isSiso), "The system."),
        gain: required(positiveNumber, "The level, as a ratio."),
      },
      example: "getGainCrossover(10 / (s*(s + 1)), 1)",
      run: ({ G, gain }) => {
        const { phases } = getAllMargins(getFrequencyModel(multiply(Matrix.scalar(1 / gain), G)));
        return Matrix.column(phases.map(({ w }) => w));
      },
    }),
    margin,
    allmargin,
    diskmargin,
    plantDiskmargin,
  ],
};
