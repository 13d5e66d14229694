import type { Figure, PlotWindow } from "../../../protocol/figure";
import { SsmError } from "../../core/base/errors";
import { lazy } from "../../core/base/memo";
import { vstack } from "../../core/dense/blocks";
import { ComplexMatrix, Matrix } from "../../core/dense/matrix";
import {
  computeBodeCurves,
  computePolarCurve,
  computeSigmaCurves,
  type Frequencies,
} from "../../core/frequency/curves";
import type { FrequencyModel } from "../../core/frequency/model";
import { hasCovariance } from "../../core/identification/estimate";
import { asSparseModel, isFrequencyData, isStateSpace } from "../../core/systems/linear-system";
import { isSiso } from "../../core/systems/signals";
import { Tensor } from "../../core/tensor/tensor";
import { define, option, required, type LibraryPart, type OutputContext } from "../../runtime/declaration";
import { getFrequencyModel, type System } from "../../runtime/system-type";
import { asNumeric, createRecord, type DetailSource, type Value } from "../../runtime/values";
import {
  chooseFrequencies,
  computeBodeItems,
  computeSigmaItems,
  containsNoise,
  createBodeFigure,
  createSigmaFigure,
  drawSigma,
  getNoiseFloors,
  type BodeItem,
} from "../figures/bode";
import type { LabeledSystem } from "../figures/layout";
import { drawNichols, drawNyquist, extendToLimits, type NyquistItem } from "../figures/loop-curves";
import { withFrequencyDrafts } from "../figures/partial-figures";
import { mergeSorted, refinePlaneFigure } from "../figures/refinement";
import { BODE_DEVIATION_DETAILS, computeBodeDeviations } from "../identification/confidence";
import { complexNumber, finiteVector, flag, refine } from "../parameters";
import { systemWithCapabilities } from "../systems/parameters";
import { frequencySpan, labelSystems, overlaid } from "./parameters";

const FREQUENCIES = "The frequencies in rad/s, as a row.";
export const BODE_DETAILS = {
  w: FREQUENCIES,
  mag: "The gain as a ratio, not in dB: one row per channel, the output changing fastest.",
  phase: "The phase in degrees, continuous from its low-frequency value whichever frequencies are asked for.",
};

export const NYQUIST_DETAILS = {
  w: FREQUENCIES,
  re: "The real part: one row per channel, the output changing fastest.",
  im: "The imaginary part.",
};

/** A row for each channel and a column for each frequency. */
function toChannelRows({ outputs, inputs }: System, response: readonly ComplexMatrix[]): ComplexMatrix {
  const rows = ComplexMatrix.zeros(outputs * inputs, response.length);
  response.forEach(({ re, im }, k) => {
    rows.re.data.set(re.data, k * rows.rows);
    rows.im.data.set(im.data, k * rows.rows);
  });
  return rows;
}

/** Each system is drawn at its own frequencies. The data of several are at all of these. */
function createSharedCurves<Curves extends { w: readonly number[] }>(
  items: readonly (LabeledSystem<System> & { curves: Curves })[],
  compute: (system: System, w: readonly number[]) => Curves,
): () => Curves[] {
  return lazy(() => {
    const own = items.map(({ curves }) => curves);
    if (own.every(({ w }) => w === own[0].w)) return own;
    const data = items.filter(({ system }) => isFrequencyData(system)).map(({ curves }) => curves.w);
    const isCovered = (w: number): boolean => data.every((known) => w >= known[0] && w <= known[known.length - 1]);
    const w = [...new Set(own.flatMap((curves) => curves.w))].filter(isCovered).sort((a, b) => a - b);
    return items.map(({ system }) => compute(system, w));
  });
}

export function getBodeFields(items: readonly BodeItem[]): Record<"w" | "mag" | "phase", () => Matrix> {
  const shared = createSharedCurves(items, (system, w) => computeBodeCurves(getFrequencyModel(system), { w }));
  // What the figure omits as the noise of an interpolant is solved for here. A sweep has done that for a SISO model.
  const curves = lazy(() =>
    shared().map((swept, index) => {
      const { system } = items[index];
      const { w, magnitude, isSwept } = swept;
      const isInterpolated = isSwept && isStateSpace(system) && asSparseModel(system) && !isSiso(system);
      return isInterpolated && containsNoise(magnitude, getNoiseFloors(system, magnitude, true))
        ? computeBodeCurves(getFrequencyModel(system), { w })
        : swept;
    }),
  );
  return {
    w: () => Matrix.row(curves()[0].w),
    mag: () => vstack(...curves().map(({ magnitude }) => magnitude)),
    phase: () => vstack(...curves().map(({ phase }) => phase())),
  };
}

export function getNyquistFields(items: readonly NyquistItem[]): DetailSource {
  const curves = createSharedCurves(items, (system, shared) =>
    computePolarCurve(getFrequencyModel(system), { w: shared }),
  );
  const rows = lazy(() => curves().map(({ response }, k) => toChannelRows(items[k].system, response)));
  const part = (name: "re" | "im") => () => vstack(...rows().map((values) => values[name]));
  return { w: () => Matrix.row(curves()[0].w), re: part("re"), im: part("im") };
}

function computeNicholsItems(systems: readonly LabeledSystem<System>[], provided?: Frequencies): BodeItem[] {
  const frequencies = chooseFrequencies(systems, { frequencies: provided });
  return systems.map((item) => {
    const chosen = "w" in frequencies ? frequencies : computePolarCurve(getFrequencyModel(item.system), frequencies, 2);
    return { ...item, curves: computeBodeCurves(getFrequencyModel(item.system), { w: chosen.w }) };
  });
}

export function computeNyquistItems(systems: readonly LabeledSystem<System>[], provided?: Frequencies): NyquistItem[] {
  const frequencies = chooseFrequencies(systems, { frequencies: provided });
  return systems.map((item) => ({ ...item, curves: computePolarCurve(getFrequencyModel(item.system), frequencies) }));
}

/** `item`, recomputed with those of the `added` frequencies that lie within its own. Measured data stay as they are. */
function withFrequencies<Item extends LabeledSystem<System> & { curves: { w: readonly number[] } }>(
  item: Item,
  added: readonly number[],
  compute: (model: FrequencyModel, frequencies: Frequencies) => Item["curves"],
): Item {
  const { w } = item.curves;
  const inner = added.filter((frequency) => frequency > w[0] && frequency < w[w.length - 1]);
  return isFrequencyData(item.system)
    ? item
    : { ...item, curves: compute(getFrequencyModel(item.system), { w: mergeSorted(w, inner) }) };
}

type ResponseOutput = OutputContext<{ G: readonly (System | System[])[] }>;

function getFrequencyColumn({ getDetail }: ResponseOutput): Value {
  return Matrix.wrapColumn((asNumeric(getDetail("w")) as Matrix).data);
}

/** A column for a SISO system, and an outputs × inputs × frequencies tensor for any other. */
const toChannelOutput =
  (name: string) =>
  ({ args, getDetail }: ResponseOutput): Value => {
    const [system, ...others] = args.G.flat();
    if (others.length > 0) throw new SsmError("argument", `multiple outputs need one system, not ${others.length + 1}`);
    const { data, cols } = asNumeric(getDetail(name)) as Matrix;
    if (isSiso(system)) return Matrix.wrapColumn(data);
    return cols === 1
      ? new Matrix(system.outputs, system.inputs, data)
      : new Tensor(Matrix.wrapColumn(data), [system.outputs, system.inputs, cols]);
  };

const evalfr = define({
  name: "evalfr",
  summary: "The transfer matrix at one point of the s-plane, or of the z-plane when discrete. It is `Inf` at a pole.",
  parameters: {
    G: required(systemWithCapabilities, "Any system."),
    point: required(
      refine(complexNumber, "a finite number", ({ re, im }) => Number.isFinite(re + im)),
      "A complex number.",
    ),
  },
  example: "evalfr(1 / (s + 1), 2i)",
  run: ({ G, point }) => getFrequencyModel(G).evaluate([point])[0],
});

const freqresp = define({
  name: "freqresp",
  summary:
    "The complex frequency response: one column per frequency and one row per channel, the output changing fastest. " +
    "Between its own frequencies, `frd` data follow the straight lines of a Bode plot.",
  parameters: {
    G: required(systemWithCapabilities, "Any system."),
    w: required(finiteVector, "The frequencies, in rad/s."),
  },
  example: "freqresp(exp(-s) / (s + 1), [0.1 1 10])",
  run: ({ G, w }) => toChannelRows(G, getFrequencyModel(G).computeResponse(w)),
});

const bode = define({
  name: "bode",
  summary: "Gain and phase against frequency.",
  parameters: {
    G: overlaid,
    w: frequencySpan,
    margins: option(flag, "Marks the gain and phase margins in the figure.", false),
  },
  details: { ...BODE_DETAILS, ...BODE_DEVIATION_DETAILS },
  outputs: { mag: toChannelOutput("mag"), phase: toChannelOutput("phase"), w: getFrequencyColumn },
  example: "bode(10 / (s * (s + 1) * (s + 5)), margins=true)",
  run: ({ G, w, margins }, call) => {
    const systems = labelSystems(G, call);
    const items = withFrequencyDrafts(systems, createBodeFigure, () =>
      computeBodeItems(systems, { frequencies: w, margins }),
    );
    const fields = getBodeFields(items);
    const deviations = lazy(() => items.map(({ system }) => computeBodeDeviations(system, [...fields.w().data])));
    const getDeviations = (part: "magnitude" | "phase"): DetailSource[string] =>
      items.some(({ system }) => hasCovariance(system))
        ? () => vstack(...deviations().map((entry) => entry[part]))
        : undefined;
    return createRecord(
      { ...fields, mag_std: getDeviations("magnitude"), phase_std: getDeviations("phase") },
      { figure: (_, window) => createBodeFigure(systems, { frequencies: w, margins, window }, items) },
    );
  },
});

const bodemag = define({
  name: "bodemag",
  summary: "Gain against frequency: `bode` without its phase chart.",
  parameters: { G: overlaid, w: frequencySpan },
  details: { w: BODE_DETAILS.w, mag: BODE_DETAILS.mag },
  example: "bodemag(1 / (s^2 + 0.2*s + 1))",
  run: ({ G, w }, call) => {
    const systems = labelSystems(G, call);
    const items = computeBodeItems(systems, { frequencies: w });
    const { w: frequencies, mag } = getBodeFields(items);
    const createFigure = (_: string, window?: PlotWindow): Figure => {
      const figure = createBodeFigure(systems, { frequencies: w, window }, items);
      // The rows of charts alternate between magnitude and phase.
      return {
        ...figure,
        kind: "bodemag",
        title: "Bode magnitude plot",
        charts: figure.charts.filter((_, row) => row % 2 === 0),
      };
    };
    return createRecord({ w: frequencies, mag }, { figure: createFigure });
  },
});

const nichols = define({
  name: "nichols",
  summary: "Gain against phase, with the critical points marked.",
  parameters: { G: overlaid, w: frequencySpan },
  details: BODE_DETAILS,
  outputs: { mag: toChannelOutput("mag"), phase: toChannelOutput("phase"), w: getFrequencyColumn },
  example: "nichols(10 / (s * (s + 1) * (s + 5)))",
  run: ({ G, w }, call) => {
    const systems = labelSystems(G, call);
    const items = withFrequencyDrafts(
      systems,
      (known) => drawNichols(computeNicholsItems(known)),
      () => computeNicholsItems(systems, w),
    );
    const redraw = (added: readonly number[]): Figure =>
      drawNichols(items.map((item) => withFrequencies(item, added, computeBodeCurves)));
    return createRecord(getBodeFields(items), {
      figure: (_, window) => refinePlaneFigure(drawNichols(items), w && "w" in w ? undefined : window, redraw),
    });
  },
});

const nyquist = define({
  name: "nyquist",
  summary: "The frequency response as a curve in the complex plane. The figure adds its mirror image and the point −1.",
  parameters: { G: overlaid, w: frequencySpan },
  details: NYQUIST_DETAILS,
  outputs: { re: toChannelOutput("re"), im: toChannelOutput("im"), w: getFrequencyColumn },
  example: "nyquist(2 * exp(-0.3*s) / (s + 1))",
  run: ({ G, w }, call) => {
    const systems = labelSystems(G, call);
    const items = withFrequencyDrafts(
      systems,
      (known) => drawNyquist(computeNyquistItems(known)),
      () => computeNyquistItems(systems, w),
    );
    const createFigure = (_: string, window?: PlotWindow): Figure => {
      const drawn = w ? items : items.map(extendToLimits);
      const redraw = (added: readonly number[]): Figure =>
        drawNyquist(drawn.map((item) => withFrequencies(item, added, computePolarCurve)));
      return refinePlaneFigure(drawNyquist(drawn), w && "w" in w ? undefined : window, redraw, true);
    };
    return createRecord(getNyquistFields(items), { figure: createFigure });
  },
});

const sigma = define({
  name: "sigma",
  summary: "The singular values of the frequency response: the largest and smallest gain over all input directions.",
  parameters: { G: overlaid, w: frequencySpan },
  details: { w: FREQUENCIES, values: "One column of descending singular values per frequency, as ratios." },
  outputs: { sv: "values", w: getFrequencyColumn },
  example: "sigma([1/(s + 1), 2/(s + 2); 0, 1/(s + 3)])",
  run: ({ G, w }, call) => {
    const systems = labelSystems(G, call);
    const items = withFrequencyDrafts(systems, createSigmaFigure, () => computeSigmaItems(systems, w));
    const curves = createSharedCurves(items, (system, shared) =>
      computeSigmaCurves(getFrequencyModel(system), { w: shared }),
    );
    return createRecord(
      { w: () => Matrix.row(curves()[0].w), values: () => vstack(...curves().map(({ values }) => values)) },
      { figure: (_, window) => drawSigma(window?.frequency ? computeSigmaItems(systems, w, window) : items) },
    );
  },
});

export const frequency: LibraryPart = {
  group: "Frequency",
  functions: [evalfr, freqresp, bode, bodemag, nyquist, nichols, sigma],
};
