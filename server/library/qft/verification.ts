// The steps after the controllers are shaped: the best feedforward, and the verification of the design.
import type { Figure, Guide } from "../../../protocol/figure";
import { isStable } from "../../core/analysis/stability";
import { SsmError } from "../../core/base/errors";
import { emitWarning, throwIfCancelled } from "../../core/base/execution-context";
import { formatNumber } from "../../core/base/format";
import { lazy } from "../../core/base/memo";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { optimizeFeedforward } from "../../core/design/qft/feedforward";
import { computeUtilization, findMaximum } from "../../core/design/qft/templates";
import {
  computeAchievedPerformance,
  findUnstablePlants,
  isWithin,
  type AchievedPerformance,
} from "../../core/design/qft/verification";
import { multiply } from "../../core/systems/arithmetic";
import { isFrequencyData } from "../../core/systems/linear-system";
import { define, option, required } from "../../runtime/declaration";
import { createRecord, withDetails } from "../../runtime/values";
import { toDecibels } from "../figures/layout";
import { systemOrGain } from "../systems/parameters";
import {
  createFeedforwardFigure,
  createGainChart,
  formatFrequencyList,
  formatFrequencyName,
  type Gains,
} from "./figures";
import {
  createFrequencyPointData,
  disturbance,
  evaluateSisoValues,
  perInput,
  phaseMargin,
  plantsAndFrequencies,
  type QftArguments,
} from "./problem";

const EXAMPLE = "plants = plant_set(k => [k / (s + 1), 1 / (s + 2)], [1, 3])";

const design = {
  ...plantsAndFrequencies,
  controllers: required(perInput, "One for each control, in ui = −ci·y + fi·g·d."),
  disturbance,
};
const filters = option(perInput, "The fi, one for each control; 1 by default.");

/** "1.07, at 4 rad/s" */
function formatWorst(w: readonly number[], values: readonly number[]): string {
  const k = values.reduce((worst, value, j) => (value > values[worst] ? j : worst), 0);
  return `${formatNumber(values[k])}, at ${formatFrequencyName(w[k])}`;
}

export const qftFeedforward = define({
  name: "qft_feedforward",
  summary:
    "The best value of the master feedforward g at each frequency, as a complex row. " +
    "`plot` draws the region in which g must lie on a Nichols chart.",
  parameters: { ...design, filters },
  details: { ratio: "The least possible worst |e/d|/|W| at each frequency. A master exists where it is at most 1." },
  example: `${EXAMPLE}\nqft_feedforward(plants, [0.1, 1], {4}, disturbance=0.1)`,
  run(provided) {
    const { w } = provided;
    const best = createFrequencyPointData(provided).map((pointData) => {
      throwIfCancelled();
      if (pointData.tolerance !== undefined) return optimizeFeedforward(pointData, pointData.tolerance);
      throw new SsmError("argument", "a feedforward needs a specification: give disturbance");
    });
    const ratio = best.map((each) => each.ratio);
    const none = w.filter((_, k) => !isWithin(ratio[k], 1));
    const notes = [
      none.length > 0
        ? `No master is good enough at ${formatFrequencyList(none)}; the feedback must do more there.`
        : "A master exists at every frequency.",
      `With the best one, |e/d|/|W| reaches ${formatWorst(w, ratio)}.`,
    ];
    const figure = (): Figure => createFeedforwardFigure(w, best);
    return withDetails(ComplexMatrix.row(best.map(({ g }) => g)), { ratio: Matrix.row(ratio) }, { figure, notes });
  },
});

/** One specification: curves that must stay within a limit, if one is given. */
interface Measure {
  readonly label: string;
  readonly curves: readonly Gains[];
  readonly limit?: number;
}

const isMet = ({ curves, limit = Infinity }: Measure): boolean =>
  curves.every(({ values }) => values.every((value) => isWithin(value, limit)));

function formatMeasureNote(w: readonly number[], measure: Measure): string {
  const { label, curves, limit } = measure;
  const worst = w.map((_, k) => findMaximum(curves, ({ values }) => values[k]));
  const limitText =
    limit === undefined ? "" : `: ${isMet(measure) ? "within" : "over"} its limit of ${formatNumber(limit)}`;
  return `${label} reaches ${formatWorst(w, worst)}${limitText}.`;
}

function createCheckFigure(w: readonly number[], measures: readonly Measure[]): Figure {
  const charts = measures.map((measure) => {
    const { label, curves, limit } = measure;
    const line: Guide = { type: "horizontal", y: toDecibels(limit ?? 1), label: "limit", met: isMet(measure) };
    return createGainChart(label, w, curves, limit === undefined ? undefined : line);
  });
  return { kind: "qft-check", title: "Worst case over the plants", charts };
}

/** The feedforward lies outside the loop, so nothing stabilises it. */
function warnOfUnstableFeedforward({ master, filters: provided = [Matrix.scalar(1)] }: QftArguments): void {
  const paths = master ? provided.map((filter) => multiply(filter, master)) : [];
  if (paths.every((path) => isFrequencyData(path) || isStable(path))) return;
  emitWarning(
    "unstable",
    "the master or a filter is not stable, so the feedforward grows without bound whatever the loop does",
  );
}

export const qftCheck = define({
  name: "qft_check",
  summary: "What a finished design achieves for the worst plant at each frequency, and whether every loop is stable.",
  parameters: {
    ...design,
    phase_margin: phaseMargin,
    filters,
    master: option(systemOrGain, "The feedforward g; 0 by default."),
  },
  details: {
    ok: "Whether it is stable, and meets each given specification at the frequencies `w`.",
    stable: "Whether every plant's closed loop is stable. Delays are taken as Padé approximants of order 8.",
    unstable: "The numbers of the plants for which it is not.",
    ratio: "With `disturbance`: the worst |e/d|/|W| at each frequency.",
    peak: "For each loop, the worst |pi·ci/R| over the plants and frequencies.",
    effort: "The worst |ui/d|: a row for each control and a column for each frequency.",
    noise: "The worst |ci/R|, from sensor noise to ui, in the same layout.",
  },
  example: `${EXAMPLE}\nqft_check(plants, logspace(-2, 2, 50), {4}, disturbance=0.1, phase_margin=40, master=-0.25).ok`,
  run(provided) {
    const { plants, w, controllers, master = Matrix.scalar(0) } = provided;
    const frequencyPoints = createFrequencyPointData(provided);
    const results = evaluateSisoValues(master, w, "master", "master").map((g, k) => {
      throwIfCancelled();
      return computeAchievedPerformance(frequencyPoints[k], g);
    });
    warnOfUnstableFeedforward(provided);
    const byLoop = (name: Exclude<keyof AchievedPerformance, "error">): number[][] =>
      controllers.map((_, i) => results.map((result) => result[name][i]));
    const ratio = results.map(({ error }, k) => computeUtilization(error, frequencyPoints[k].tolerance ?? 1));
    const curves = [{ name: "disturbance", values: ratio }];
    const peaks = byLoop("peak").map((values, i) => ({ name: `loop ${i + 1}`, values }));
    const measures: Measure[] = [
      provided.disturbance ? { label: "|e/d|/|W|", curves, limit: 1 } : { label: "|e/d|", curves },
      { label: "|p·c/R|", curves: peaks, limit: frequencyPoints[0].peak },
    ];
    const unstable = lazy(() => findUnstablePlants(plants, controllers));
    const fields = {
      ok: () => measures.every(isMet) && unstable().length === 0,
      stable: () => unstable().length === 0,
      unstable: () => Matrix.row(unstable().map((v) => v + 1)),
      ratio: provided.disturbance && Matrix.row(ratio),
      peak: Matrix.row(peaks.map(({ values }) => findMaximum(values, (value) => value))),
      effort: Matrix.fromRows(byLoop("effort")),
      noise: Matrix.fromRows(byLoop("noise")),
    };
    return createRecord(fields, {
      figure: () => createCheckFigure(w, measures),
      notes: measures.map((m) => formatMeasureNote(w, m)),
    });
  },
});
