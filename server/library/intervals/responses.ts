// The responses of interval systems: the middle system as a line, over the band that 16 corners span.
import type { Figure } from "../../../protocol/figure";
import { lazy } from "../../core/base/memo";
import { hstack, vstack } from "../../core/dense/blocks";
import { Matrix } from "../../core/dense/matrix";
import { computeBodeCurves, computePolarCurve, type Frequencies } from "../../core/frequency/curves";
import { getLinearFrequencyModel } from "../../core/frequency/linear-model";
import type { Excitation } from "../../core/simulation/free-response";
import { mergeTimes } from "../../core/simulation/horizon";
import { checkFiniteResponse, getCommonHorizon, simulateUnitResponse } from "../../core/simulation/responses";
import type { LinearSystem } from "../../core/systems/linear-system";
import { isIntervalSystem, type IntervalSystem } from "../../core/uncertain/interval-system";
import { define, option, rest, type Call, type Declaration } from "../../runtime/declaration";
import { createRecord, type Value } from "../../runtime/values";
import { chooseFrequencies, drawBode } from "../figures/bode";
import { withNote, type LabeledSystem } from "../figures/layout";
import { drawNyquist, extendToLimits, passesPole, type NyquistItem } from "../figures/loop-curves";
import { createTimeFigure } from "../figures/time";
import { either, flag, createListType, refine } from "../parameters";
import { BODE_DETAILS, getBodeFields, getNyquistFields, NYQUIST_DETAILS } from "../responses/frequency";
import { frequencySpan, labelSystems, timeSpan } from "../responses/parameters";
import { checkSampleTimes } from "../responses/time";
import { linearSystem } from "../systems/parameters";
import { intervalSystem } from "./operands";
import { EXAMPLE_FAMILY } from "./systems";
import * as envelopes from "../../core/uncertain/envelope";

type System = IntervalSystem | LinearSystem;

const anySystem = either(intervalSystem, linearSystem);
const overlaid = rest(
  {
    ...either(
      anySystem,
      refine(createListType(anySystem, ""), "", (list) => list.length > 0),
    ),
    typeDescription: anySystem.typeDescription,
  },
  "One or more interval or fixed-coefficient systems, or lists of them.",
);

/** `system` is the middle one of a family. A fixed-coefficient system is its own only member. */
interface DisplayedFamily extends LabeledSystem {
  readonly members: readonly LinearSystem[];
  readonly isFamily: boolean;
  /** Whether it was computed, and so may hold members that are no true combination. */
  readonly encloses: boolean;
}

function toDisplayedFamilies(provided: readonly (System | System[])[], call: Call): DisplayedFamily[] {
  return labelSystems(provided, call).map(({ label, system }) => {
    const members = isIntervalSystem(system) ? envelopes.getSpanningMembers(system) : [system];
    const isFamily = isIntervalSystem(system);
    return { label, system: members[0], members, isFamily, encloses: isFamily && system.encloses };
  });
}

function addEnvelopeNote(figure: Figure, items: readonly DisplayedFamily[], more = ""): Figure {
  const corners = items.some(({ isFamily, system }) => isFamily && system.dt > 0) ? "corners" : "Kharitonov systems";
  const widened = items.some(({ encloses }) => encloses) ? " Interval arithmetic may have made it too wide." : "";
  const note = `The line is the middle system. The band spans the 16 ${corners}; other members may leave it.${widened}${more}`;
  return withNote(figure, note);
}

function computeTimeEnvelope(
  kind: Excitation,
  items: readonly DisplayedFamily[],
  provided: number | readonly number[] | undefined,
): Value {
  if (typeof provided === "object") checkSampleTimes(items, provided);
  const responses = items.map(({ members }) => members.map((member) => simulateUnitResponse(member, kind)));
  const leading = items.map(({ members }, k) => envelopes.getNominalResponse(members, responses[k]));
  const span = provided ?? getCommonHorizon(leading);
  const times = leading.map((response) => (typeof span === "number" ? response.times(span) : span));
  const sampled = (k: number, t: readonly number[]): envelopes.Envelope & { y: Matrix } => {
    const curves = responses[k].map((response) => response.at(t));
    return { y: curves[0], ...envelopes.computeEnvelope(curves) };
  };
  const own = items.map((_, k) => sampled(k, times[k]));
  const t = mergeTimes(times);
  const shared = lazy(() => own.map((curves, k) => (times[k].length === t.length ? curves : sampled(k, t))));
  const field = (name: "y" | "lower" | "upper") => (): Matrix =>
    checkFiniteResponse(hstack(...shared().map((curves) => curves[name])), t);
  const traces = items.map((item, k) => ({
    ...item,
    t: times[k],
    y: own[k].y,
    band: item.isFamily ? own[k] : undefined,
  }));
  return createRecord(
    { t: Matrix.column(t), y: field("y"), lower: field("lower"), upper: field("upper") },
    { figure: () => addEnvelopeNote(createTimeFigure(kind, traces), items) },
  );
}

function defineTimeFunction(name: Excitation): Declaration {
  return define({
    name,
    summary: `The ${name} response of an interval system's \`mid\`, over the band that its 16 Kharitonov systems span.`,
    parameters: { G: overlaid, t: timeSpan },
    details: {
      t: "The times, as a column.",
      y: "The outputs of the middle systems: one row per time and one column per channel.",
      lower: "The least of the 17 responses at each time. Other members may go below it.",
      upper: "The greatest.",
    },
    example: `${EXAMPLE_FAMILY}\n${name}(G)`,
    run: ({ G, t }, call) => computeTimeEnvelope(name, toDisplayedFamilies(G, call), t),
  });
}

/** Each with the frequencies that show all its members. */
function withFrequencies(
  items: readonly DisplayedFamily[],
  frequencies: Frequencies | undefined,
  margins = false,
): (DisplayedFamily & { at: Frequencies })[] {
  const band = chooseFrequencies(items, { frequencies, margins });
  return items.map((item) => ({
    ...item,
    at: item.isFamily ? { w: envelopes.mergeMemberFrequencies(item.members, band) } : band,
  }));
}

const bode = define({
  name: "bode",
  summary: "The gain and phase of an interval system's `mid`, over the bands that its 16 Kharitonov systems span.",
  parameters: {
    G: overlaid,
    w: frequencySpan,
    margins: option(flag, "Marks the margins of the middle system in the figure.", false),
  },
  details: {
    ...BODE_DETAILS,
    mag_lower: "The least of the 17 gains at each frequency. Other members may go below it.",
    mag_upper: "The greatest gain.",
    phase_lower: "The least phase.",
    phase_upper: "The greatest phase.",
  },
  example: `${EXAMPLE_FAMILY}\nbode(G)`,
  run: ({ G, w, margins }, call) => {
    const items = withFrequencies(toDisplayedFamilies(G, call), w, margins).map((item) => {
      const curves = computeBodeCurves(getLinearFrequencyModel(item.system), item.at);
      return {
        ...item,
        curves,
        band: item.isFamily ? envelopes.computeBodeEnvelope(item.members, curves.w) : undefined,
      };
    });
    const fields = getBodeFields(items);
    const shared = lazy(() =>
      items.map(({ members }) => envelopes.computeBodeEnvelope(members, Array.from(fields.w().data))),
    );
    const edge = (part: "magnitude" | "phase", side: "lower" | "upper") => (): Matrix =>
      vstack(...shared().map((bands) => bands[part][side]));
    const edges = {
      mag_lower: edge("magnitude", "lower"),
      mag_upper: edge("magnitude", "upper"),
      phase_lower: edge("phase", "lower"),
      phase_upper: edge("phase", "upper"),
    };
    const more = margins ? " The margins are those of the middle system." : "";
    return createRecord(
      { ...fields, ...edges },
      { figure: () => addEnvelopeNote(drawBode(items, margins), items, more) },
    );
  },
});

const nyquist = define({
  name: "nyquist",
  summary: "The Nyquist curve of an interval system's `mid`, over the area that its 16 Kharitonov systems span.",
  parameters: { G: overlaid, w: frequencySpan },
  details: NYQUIST_DETAILS,
  example: `${EXAMPLE_FAMILY}\nnyquist(G)`,
  run: ({ G, w }, call) => {
    const items = withFrequencies(toDisplayedFamilies(G, call), w).map((item) => ({
      ...item,
      curves: computePolarCurve(getLinearFrequencyModel(item.system), item.at),
    }));
    const shaded = (item: (typeof items)[number]): NyquistItem =>
      item.isFamily
        ? { ...item, region: envelopes.computeSweptPolygons(item.members, item.curves.w, passesPole) }
        : item;
    return createRecord(getNyquistFields(items), {
      figure: () => addEnvelopeNote(drawNyquist((w ? items : items.map(extendToLimits)).map(shaded)), items),
    });
  },
});

export const intervalResponses: readonly Declaration[] = [
  defineTimeFunction("step"),
  defineTimeFunction("impulse"),
  bode,
  nyquist,
];
