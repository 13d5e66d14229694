// The figures of robust designs.
import type { Chart, Figure, Guide } from "../../../protocol/figure";
import { type Axis, type Series } from "../../../protocol/figure";
import { formatNumber } from "../../core/base/format";
import { computeComplexSingularValues } from "../../core/dense/svd";
import { computeFrequencyResponse } from "../../core/frequency/response";
import type { LoopShapingDesign } from "../../core/synthesis/loop-shaping";
import { computeLoopSensitivities, type LoopSensitivities } from "../../core/synthesis/loops";
import type { VerifiedDesign } from "../../core/synthesis/plant";
import { toSystem, type MixedWeights } from "../../core/synthesis/weights";
import { multiply } from "../../core/systems/arithmetic";
import type { LinearSystem } from "../../core/systems/linear-system";
import { computeSigmaItems, drawSigma } from "../figures/bode";
import { FREQUENCY_AXIS, toDecibels, toPlotValues, type LabeledSystem } from "../figures/layout";

/** The singular values of `systems` over one band, a series list for each. */
function createSigmaSeries(systems: readonly LabeledSystem[]): (readonly Series[])[] {
  return computeSigmaItems(systems).map((item) => drawSigma([item]).charts[0][0].series);
}

const createSigmaChart = (series: readonly Series[], title?: string): Chart => ({
  title,
  x: FREQUENCY_AXIS,
  y: { label: "Singular values", unit: "dB" },
  series,
});

const toDashed = (series: Series): Series => ({ ...series, style: "dashed" });

/** The singular values of `closedLoop`, below the level `gamma` if it is given. */
export function createClosedLoopFigure(closedLoop: LinearSystem, gamma = 0): Figure {
  const [series] = createSigmaSeries([{ label: "closed loop", system: closedLoop }]);
  const guides: Guide[] =
    gamma > 0 ? [{ type: "horizontal", y: toDecibels(gamma), label: `γ = ${formatNumber(gamma)}` }] : [];
  return { kind: "synthesis", title: "Closed loop from w to z", charts: [[{ ...createSigmaChart(series), guides }]] };
}

/** S, KS and T, each with the bound γ/σmin(W) that its weight W implies. */
export function createMixedSensitivityFigure(
  G: LinearSystem,
  { controller, gamma }: VerifiedDesign,
  { W1, W2, W3 }: MixedWeights,
): Figure {
  const { So, CSo, To } = computeLoopSensitivities(G, controller);
  const loops = [
    { label: "S", system: So(), weight: W1, weightName: "W1" },
    { label: "KS", system: CSo(), weight: W2, weightName: "W2" },
    { label: "T", system: To(), weight: W3, weightName: "W3" },
  ];
  const charts = createSigmaSeries(loops).map((series, index) => {
    const { label, weight, weightName } = loops[index];
    if (!weight) return [createSigmaChart(series, label)];
    const w = series[0].x.filter((frequency) => frequency !== null);
    const bounds = computeFrequencyResponse(toSystem(weight, controller.dt), w).map((response) =>
      toDecibels(gamma / Math.min(...computeComplexSingularValues(response))),
    );
    return [
      createSigmaChart(
        [...series, { name: `γ/|${weightName}|`, style: "dashed", x: w, y: toPlotValues(bounds) }],
        label,
      ),
    ];
  });
  return { kind: "synthesis", title: `Mixed sensitivity, γ = ${formatNumber(gamma)}`, charts };
}

/** The shaped plant, and the loop that its controller achieves. */
export function createLoopShapingFigure({ shapedPlant, shapedController, gamma }: LoopShapingDesign): Figure {
  const [shaped, achieved] = createSigmaSeries([
    { label: "shaped plant", system: shapedPlant },
    { label: "achieved loop", system: multiply(shapedPlant, shapedController) },
  ]);
  const chart = createSigmaChart([...shaped.map(toDashed), ...achieved]);
  return { kind: "synthesis", title: `Loop shaping, γ = ${formatNumber(gamma)}`, charts: [[chart]] };
}

/** The four closed loops at the plant output. */
export function createSensitivityFigure(loops: LoopSensitivities): Figure {
  const systems = (["So", "To", "PSi", "CSo"] as const).map((label) => ({ label, system: loops[label]() }));
  const charts = createSigmaSeries(systems).map((series, index) => createSigmaChart(series, systems[index].label));
  return { kind: "sensitivities", title: "Closed loops", charts: [charts.slice(0, 2), charts.slice(2)] };
}

const MU_AXIS: Axis = { label: "μ", min: 0 };

export function createMuFigure(w: readonly number[], upper: readonly number[], lower: readonly number[]): Figure {
  const indices = [...w.keys()].filter((index) => w[index] > 0).sort((a, b) => w[a] - w[b]);
  const select = (values: readonly number[]): (number | null)[] => toPlotValues(indices.map((index) => values[index]));
  const series: Series[] = [
    { name: "upper bound", style: "line", x: select(w), y: select(upper) },
    { name: "lower bound", style: "dashed", x: select(w), y: select(lower) },
  ];
  return { kind: "mu", title: "Structured singular value", charts: [[{ x: FREQUENCY_AXIS, y: MU_AXIS, series }]] };
}

export function createMuHistoryFigure(history: readonly number[]): Figure {
  const series: Series = { name: "peak μ", style: "bars", x: history.map((_, index) => index + 1), y: history };
  const chart: Chart = {
    x: { label: "Iteration" },
    y: MU_AXIS,
    series: [series],
    guides: [{ type: "horizontal", y: 1 }],
  };
  return { kind: "synthesis", title: "D-K iteration", charts: [[chart]] };
}
