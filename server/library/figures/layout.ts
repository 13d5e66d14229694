// Layout shared by system figures: labels, the channel grid, JSON-safe series and the note on chaos models.
import type { Axis, Chart, Figure } from "../../../protocol/figure";
import { formatCount } from "../../core/base/format";
import { hasCovariance } from "../../core/identification/estimate";
import type { LinearSystem } from "../../core/systems/linear-system";
import type { Signals } from "../../core/systems/signals";
import { ChaosSystem } from "../../core/uncertain/chaos/system";

export interface LabeledSystem<System extends Signals = LinearSystem> {
  /** Its name in the legend. */
  readonly label: string;
  readonly system: System;
}

/** The part of a chart that one channel of one system adds. `channel` counts with the output changing fastest. */
export interface ChannelItem<T> {
  readonly item: T;
  readonly channel: number;
}

export const FREQUENCY_AXIS: Axis = { label: "Frequency", unit: "rad/s", scale: "log" };

export const toDecibels = (gain: number): number => 20 * Math.log10(gain);

export function toPlotValues(values: ArrayLike<number>): (number | null)[] {
  const plotValues: (number | null)[] = [];
  for (let k = 0; k < values.length; k++) plotValues.push(Number.isFinite(values[k]) ? values[k] : null);
  return plotValues;
}

export interface Grid {
  /** The most outputs and inputs to show. */
  readonly maxGridSize: readonly [outputs: number, inputs: number];
  /** The response has no input: it is one column of outputs. */
  readonly outputsOnly?: boolean;
}

/**
 * A row of charts for each output and a column for each input; a smaller system fills the top left corner.
 * @param draw The charts of one channel, from top to bottom.
 */
export function createChannelGrid<T extends LabeledSystem<Signals>>(
  items: readonly T[],
  { maxGridSize: most, outputsOnly }: Grid,
  draw: (channelItems: readonly ChannelItem<T>[]) => Chart[],
): Pick<Figure, "charts" | "note"> {
  const getInputs = ({ system }: T): number => (outputsOnly ? 1 : system.inputs);
  const [outputs, inputs] = [Math.max(...items.map(({ system }) => system.outputs)), Math.max(...items.map(getInputs))];
  const [rows, cols] = [Math.min(outputs, most[0]), Math.min(inputs, most[1])];
  const name = (side: "inputs" | "outputs", k: number): string =>
    items.map(({ system }) => system.names[side]?.[k]).find(Boolean) ?? `${side === "inputs" ? "u" : "y"}${k + 1}`;
  const createChannelCharts = (i: number, j: number): Chart[] => {
    const present = items.filter((item) => i < item.system.outputs && j < getInputs(item));
    const [first, ...others] = draw(present.map((item) => ({ item, channel: i + j * item.system.outputs })));
    const title = outputsOnly ? name("outputs", i) : `${name("inputs", j)} → ${name("outputs", i)}`;
    return [outputs * inputs > 1 ? { ...first, title } : first, ...others];
  };
  const charts = Array.from({ length: rows }, (_, i) => {
    const columns = Array.from({ length: cols }, (_, j) => createChannelCharts(i, j));
    return columns[0].map((_, level) => columns.map((column) => column[level]));
  }).flat();
  if (rows === outputs && cols === inputs) return { charts };
  const displayed = outputsOnly
    ? `${rows} of ${formatCount(outputs, "output")}`
    : `${rows}×${cols} of the ${outputs}×${inputs} channels`;
  return { charts, note: `Only the first ${displayed} are shown. Index the system to see others.` };
}

/** The indices of at most `maxPointCount` points, in order: the ends, and the lowest and highest of each stretch. */
export function decimateMinMax(y: ArrayLike<number>, maxPointCount: number): number[] {
  if (y.length <= maxPointCount) return new Array<number>(y.length).fill(0).map((_, k) => k);
  const width = Math.ceil((2 * y.length) / (maxPointCount - 2));
  const kept = new Set([0]);
  for (let first = 0; first < y.length; first += width) {
    let [low, high] = [first, first];
    for (let k = first; k < Math.min(first + width, y.length); k++) {
      if (y[k] < y[low]) low = k;
      if (y[k] > y[high]) high = k;
    }
    kept.add(Math.min(low, high)).add(Math.max(low, high));
  }
  return [...kept.add(y.length - 1)];
}

/** With one more sentence below it. */
export const withNote = (figure: Figure, note: string): Figure => ({
  ...figure,
  note: [figure.note, note].filter(Boolean).join(" "),
});

/** With the one term of degree 0 there is no spread to show. */
export const hasSpread = (system: Signals): system is ChaosSystem =>
  system instanceof ChaosSystem && system.basis.terms > 1;

export function withSpreadNote(figure: Figure, items: readonly LabeledSystem<Signals>[]): Figure {
  if (["step", "bode"].includes(figure.kind) && items.some(({ system }) => hasCovariance(system)))
    figure = withNote(figure, "The band of an estimate is two standard deviations to each side.");
  if (!items.some(({ system }) => hasSpread(system))) return figure;
  const note = "A chaos model's line is its mean, and the band is two standard deviations to each side.";
  return withNote(figure, note);
}
