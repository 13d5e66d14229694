// The steps before a design: templates, control allocation and bounds.
import { createHash } from "node:crypto";
import type { Figure } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { formatCount, formatNumber } from "../../core/base/format";
import { checkAllocationLimit } from "../../core/base/limits";
import { memoize } from "../../core/base/memo";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import { createBoundFunction, type Bound, type GainBounds, type Shaping } from "../../core/design/qft/bounds";
import { allocateControlEffort, type FrequencyPointData, type Template } from "../../core/design/qft/templates";
import { isAllowed } from "../../core/design/qft/verification";
import { concatenate, multiply, select } from "../../core/systems/arithmetic";
import { define, option, optional } from "../../runtime/declaration";
import { createRecord, Mask, withDetails } from "../../runtime/values";
import { finiteVector, positiveInteger, refine } from "../parameters";
import { createBoundsFigure, type NominalLoop } from "./bounds-figure";
import {
  createGainChart,
  createTemplatesFigure,
  formatFrequencyList,
  formatFrequencyName,
  getPointRange,
  toTemplatePoints,
} from "./figures";
import {
  computeCheckedTemplates,
  createFrequencyPointData,
  disturbance,
  perInput,
  phaseMargin,
  plantsAndFrequencies,
  toZeroBasedIndex,
} from "./problem";
import * as z from "../../core/base/complex";

const ONE_TURN = Array.from({ length: 73 }, (_, k) => 5 * k - 360);
const TWO_INPUTS = "plants = plant_set(q => [q(1) / (10*s + 1), 1 / (q(2)*s + 1), 1 / (s + 1)], [4, 6; 0.5, 1])";

function createSpreadNotes(w: readonly number[], templates: readonly (readonly z.Complex[])[]): string[] {
  const chartPoints = templates.map(toTemplatePoints);
  const widest = (axis: 0 | 1, unit: string): string => {
    const widths = chartPoints.map((each) => getPointRange(each, axis)).map(([low, high]) => Math.max(0, high - low));
    const k = widths.reduce((best, width, j) => (width > widths[best] ? j : best), 0);
    return `${formatNumber(widths[k], 3)}${unit} (at ${formatFrequencyName(w[k])})`;
  };
  return [`A row for each plant. The templates span up to ${widest(1, " dB")} and ${widest(0, "°")}.`];
}

export const qftTemplates = define({
  name: "qft_templates",
  summary:
    "The response of every plant at the design frequencies: a row for each plant and a column for each frequency. " +
    "`plot` draws them on a Nichols chart.",
  parameters: { ...plantsAndFrequencies, input: optional(positiveInteger, "Whose response.", 1) },
  example: `${TWO_INPUTS}\nqft_templates(plants, [0.1, 1], input=2)`,
  run({ plants, w, input }) {
    const all = computeCheckedTemplates(plants, w);
    const i = toZeroBasedIndex(input, all[0][0].length, "input", "input");
    const templates = all.map((template) => template.map((plant) => plant[i]));
    const values = ComplexMatrix.build(plants.length, w.length, (v, k) => templates[k][v]);
    return withDetails(
      values,
      {},
      { figure: () => createTemplatesFigure(w, templates), notes: createSpreadNotes(w, templates) },
    );
  },
});

export const qftAllocate = define({
  name: "qft_allocate",
  summary:
    "Shares the frequencies among the controls: a row for each, with 1 where it should work. The control that " +
    "rejects the disturbance with least effort works, and so does any within 6 dB and 90° of it.",
  parameters: plantsAndFrequencies,
  details: { effort: "The input that the strongest disturbance needs of the weakest plant, in the same layout." },
  example: `${TWO_INPUTS}\nqft_allocate(plants, [0.01, 0.4, 10])`,
  run({ plants, w }) {
    const allocations = createFrequencyPointData({ plants, w }).map((pointData) =>
      allocateControlEffort(pointData.plants),
    );
    const inputs = allocations[0].isActive.map((_, i) => ({
      name: `input ${i + 1}`,
      values: allocations.map(({ effort }) => effort[i]),
      marked: allocations.map(({ isActive }) => isActive[i]),
    }));
    const notes = inputs.map(({ marked }, i) => {
      const band = w.filter((_, k) => marked[k]);
      return `Input ${i + 1} ${band.length > 0 ? `works at ${formatFrequencyList(band)}` : "is not needed"}.`;
    });
    const note = "A dot marks an input that should work.";
    const figure = (): Figure => ({
      kind: "effort",
      title: "Effort",
      charts: [createGainChart("Effort", w, inputs)],
      note,
    });
    const effort = Matrix.fromRows(inputs.map(({ values }) => values));
    return withDetails(Matrix.fromRows(inputs.map(({ marked }) => marked.map(Number))), { effort }, { figure, notes });
  },
});

function formatLoopNote(w: readonly number[], met: readonly boolean[] | undefined): string {
  if (!met) return "Give controllers= to see the loop against them.";
  const violatedFrequencies = w.filter((_, k) => !met[k]);
  if (violatedFrequencies.length > 0)
    return `The loop breaks the bounds at ${formatFrequencyList(violatedFrequencies)}.`;
  return "The loop clears every bound. Whether it is stable is for qft_check to say.";
}

export const qftBounds = define({
  name: "qft_bounds",
  summary:
    "Where the nominal loop l = p·c of one control must lie for every plant to meet the specifications, with the " +
    "other controllers held. `plot` draws the bounds on a Nichols chart, and l over them.",
  parameters: {
    ...plantsAndFrequencies,
    loop: optional(positiveInteger, "Which control's loop is shaped.", 1),
    controllers: option(perInput, "One for each control, in ui = −ci·y; 0 by default."),
    disturbance,
    phase_margin: phaseMargin,
    filters: option(perInput, "One for each control. Giving them means that a master feedforward will be designed."),
    phases: option(
      refine(finiteVector, "one or more finite angles", (angles) => angles.length > 0),
      "In degrees; `-360:5:0` by default.",
    ),
    nominal: option(positiveInteger, "The number of the plant whose p makes l.", 1),
  },
  details: {
    w: "The frequencies.",
    phases: "The phases.",
    above: "In dB, a row for each frequency and a column for each phase: every larger |l| is allowed.",
    below: "Likewise: every smaller |l| is allowed.",
    met: "With `controllers`: whether they meet the specifications at each frequency.",
  },
  example: `${TWO_INPUTS}\nqft_bounds(plants, [0.1, 1], disturbance=0.2, phase_margin=40).above`,
  run({ phases = ONE_TURN, ...provided }, call) {
    const { plants, w, controllers, disturbance: W, phase_margin } = provided;
    if (!W && !phase_margin)
      throw new SsmError("argument", "bounds need a specification: give disturbance or phase_margin");
    const frequencyPoints = createFrequencyPointData(provided);
    const loop = toZeroBasedIndex(provided.loop, frequencyPoints[0].controllers.length, "loop", "control");
    const nominal = toZeroBasedIndex(provided.nominal, plants.length, "nominal", "plant");
    const zeroGainIndex = frequencyPoints.findIndex((pointData) => z.abs(pointData.plants[nominal][loop]) === 0);
    if (zeroGainIndex >= 0) {
      const problem = `input ${loop + 1} of the nominal plant ${nominal + 1} is 0 at ω = ${formatNumber(w[zeroGainIndex])}`;
      throw new SsmError("argument", `${problem}; choose another nominal, or move that frequency`, "nominal");
    }
    const exact = frequencyPoints.findIndex(({ tolerance }) => tolerance === 0);
    if (exact >= 0) {
      const problem = `disturbance is 0 at ω = ${formatNumber(w[exact])}, which no finite gain meets`;
      throw new SsmError("argument", `${problem}; move that frequency`, "disturbance");
    }
    checkAllocationLimit(w.length, phases.length);
    const hasFeedforward = provided.filters !== undefined && W !== undefined;
    const bounds = frequencyPoints.map((pointData) => getCachedBound(pointData, { loop, nominal, hasFeedforward }));
    const limits = bounds.map((bound) => phases.map(bound));
    const side = (name: "above" | "below"): Matrix =>
      Matrix.build(w.length, phases.length, (k, j) => limits[k][j][name]);
    const met = controllers && frequencyPoints.map((pointData) => isAllowed(pointData, hasFeedforward));
    const nominalLoop = (): NominalLoop | undefined =>
      met && {
        name: frequencyPoints[0].controllers.length > 1 ? `loop ${loop + 1}` : "loop",
        system: multiply(select(concatenate([[plants[nominal]]]), [0], [loop]), controllers[loop]),
        values: frequencyPoints.map((at) => z.multiply(at.plants[nominal][loop], at.controllers[loop])),
        met,
      };
    const specifications = [
      W &&
        `|e/d| within ${call.label("disturbance")} ${hasFeedforward ? "with a feedforward to come" : "by feedback alone"}`,
      phase_margin && `a phase margin of ${formatNumber(phase_margin)}°`,
    ].filter(Boolean);
    const subject = `Bounds on loop ${loop + 1} of plant ${nominal + 1} among ${formatCount(plants.length, "plant")}`;
    const fields = { w: Matrix.row(w), phases: Matrix.row(phases), above: side("above"), below: side("below") };
    return createRecord(
      { ...fields, met: met && Mask.of(Matrix.row(met.map(Number))) },
      {
        figure: () => createBoundsFigure(w, bounds, phases, nominalLoop()),
        notes: [`${subject}, for ${specifications.join(" and ")}.`, formatLoopNote(w, met)],
      },
    );
  },
});

// A call of qft_bounds depends on the controller being shaped, and its bounds do not. So they are remembered by the
// numbers that they do depend on, and a slider on that controller moves only the loop.

const MAX_BOUNDS = 256;
const MAX_PHASES = 1000;

/** Limits by phase for each bound, the least recently used first. They hold on to no plant. */
const boundCache = new Map<string, Map<number, GainBounds>>();

const getDigest = memoize((plants: Template): string => {
  const numbers = Float64Array.from(plants.flat().flatMap(({ re, im }) => [re, im]));
  return createHash("sha1").update(numbers).digest("base64");
});

function getCachedBound(pointData: FrequencyPointData, shaping: Shaping): Bound {
  const { plants, controllers, ...specification } = pointData;
  const key = JSON.stringify([getDigest(plants), controllers.toSpliced(shaping.loop, 1), specification, shaping]);
  const byPhase = boundCache.get(key) ?? new Map<number, GainBounds>();
  boundCache.delete(key);
  boundCache.set(key, byPhase);
  if (boundCache.size > MAX_BOUNDS) boundCache.delete([...boundCache.keys()][0]);
  let bound: Bound | undefined;
  return (phase) => {
    const angle = ((phase % 360) + 360) % 360;
    const limits = byPhase.get(angle) ?? (bound ??= createBoundFunction(pointData, shaping))(angle);
    if (byPhase.size < MAX_PHASES) byPhase.set(angle, limits);
    return limits;
  };
}
