// Creates the panel's figures through library calls, so they match those of the file, and overlays them.
import type { Axis, Chart, Figure, PlotWindow, Range } from "../../../protocol/figure";
import type { Library } from "../../runtime/library";
import type { PlotSubject } from "../../runtime/plot";
import type { AxisLimits, PlotOptions } from "../../runtime/plot-options";
import { getPresentation, type Value } from "../../runtime/values";

type Options = Readonly<Record<string, Value>>;

export function callLibrary(
  library: Library,
  name: string,
  subjects: readonly PlotSubject[],
  options: Options = {},
): Value {
  const callee = library.functions.get(name);
  if (!callee) throw new Error(`the library has no function ${name}`);
  return callee.invoke({
    positional: subjects.map(({ value }) => value),
    named: new Map(Object.entries(options)),
    label: (key) => (typeof key === "number" ? subjects[key]?.label : undefined),
  });
}

/** What `plot name(subjects…)` draws. */
export function getFunctionFigure(
  library: Library,
  name: string,
  subjects: readonly PlotSubject[],
  options?: Options,
  window?: PlotWindow,
): Figure {
  const { figure } = getPresentation(callLibrary(library, name, subjects, options));
  if (!figure) throw new Error(`${name} returned no figure`);
  return figure(subjects.map(({ label }) => label).join(", "), window);
}

export function mapCharts(figure: Figure, change: (chart: Chart) => Chart): Figure {
  return { ...figure, charts: figure.charts.map((row) => row.map(change)) };
}

const isOffAxis = ({ scale }: Axis, value: number | null): boolean => scale === "log" && value !== null && value <= 0;

export function hasPoints({ charts }: Figure): boolean {
  const shows = (overrideAxis: Axis, value: number | null): boolean =>
    value !== null && !isOffAxis(overrideAxis, value);
  return charts
    .flat()
    .some(({ x, y, series }) => series.some((one) => one.x.some((at, k) => shows(x, at) && shows(y, one.y[k]))));
}

/** What stands in the place of a chart without points. */
export const getEmptyChartText = ({ kind, note }: Figure): string =>
  note ?? (kind === "pzmap" ? "There are no poles or zeros." : "There is no finite value to draw.");

/** Figures of one outline can share their charts. */
function getFigureSignature({ charts }: Figure): string {
  const overrideAxis = ({ unit, label, scale }: Axis): string[] => [label, unit ?? "", scale ?? "linear"];
  return JSON.stringify(charts.map((row) => row.map(({ x, y }) => [overrideAxis(x), overrideAxis(y)])));
}

/** Where either chart cuts its curves short, the axis that shows what both would alone. */
function mergeAxes(charts: readonly Chart[], overrideAxis: "x" | "y"): Axis {
  const end = (side: "min" | "max", pick: typeof Math.min, none: number): number | undefined => {
    if (charts.every((chart) => chart[overrideAxis][side] === undefined)) return undefined;
    const reach = ({ series }: Chart): number =>
      series
        .flatMap((one) =>
          [one[overrideAxis], (overrideAxis === "y" && one.band?.[side === "min" ? "lower" : "upper"]) || []].flat(),
        )
        .reduce<number>((far, value) => pick(far, value ?? far), none);
    return pick(...charts.map((chart) => chart[overrideAxis][side] ?? reach(chart)));
  };
  return { ...charts[0][overrideAxis], min: end("min", Math.min, Infinity), max: end("max", Math.max, -Infinity) };
}

export function renameSeries(figure: Figure, rename: (name: string) => string): Figure {
  const loop = figure.loop && { ...figure.loop, series: rename(figure.loop.series) };
  return mapCharts({ ...figure, loop }, (chart) => ({
    ...chart,
    series: chart.series.map((series) => ({ ...series, name: rename(series.name) })),
    guides: chart.guides?.map((guide) => (guide.series ? { ...guide, series: rename(guide.series) } : guide)),
  }));
}

export const getSeriesNames = (figure: Figure): Set<string> =>
  new Set(figure.charts.flat().flatMap((chart) => chart.series.map(({ name }) => name)));

function mergeFigures(first: Figure, second: Figure): Figure {
  const charts = first.charts.map((row, r) =>
    row.map((chart, c): Chart => {
      const other = second.charts[r][c];
      const guides = new Map(
        [...(chart.guides ?? []), ...(other.guides ?? [])].map((guide) => [JSON.stringify(guide), guide]),
      );
      const [x, y] = [mergeAxes([chart, other], "x"), mergeAxes([chart, other], "y")];
      return { ...chart, x, y, series: [...chart.series, ...other.series], guides: [...guides.values()] };
    }),
  );
  return { ...first, charts, note: first.note ?? second.note };
}

/** Draws figures with the same axes in one. A curve whose name is taken is named after its source text. */
export function overlayFigures(figures: readonly { readonly label: string; readonly figure: Figure }[]): Figure[] {
  const groups = new Map<string, Figure>();
  for (const { label, figure } of figures) {
    const earlier = groups.get(getFigureSignature(figure));
    const taken = earlier && getSeriesNames(earlier);
    const distinct = (name: string): string =>
      !taken?.has(name) ? name : getSeriesNames(figure).size === 1 ? label : `${name} of ${label}`;
    groups.set(getFigureSignature(figure), earlier ? mergeFigures(earlier, renameSeries(figure, distinct)) : figure);
  }
  return [...groups.values()];
}

/** Dashes the lines of these names, so that a model that they cover still shows. */
export function withDashedSeries(figure: Figure, names: readonly string[]): Figure {
  return mapCharts(figure, (chart) => ({
    ...chart,
    series: chart.series.map((series) =>
      series.style === "line" && names.includes(series.name) ? { ...series, style: "dashed" } : series,
    ),
  }));
}

function withLegend(figure: Figure, legend: readonly string[]): Figure {
  const names = new Map([...getSeriesNames(figure)].map((name, index) => [name, legend[index]]));
  return renameSeries(figure, (name) => names.get(name) ?? name);
}

function withColors(figure: Figure, colors: NonNullable<PlotOptions["color"]>): Figure {
  const byName = new Map([...getSeriesNames(figure)].map((name, index) => [name, colors[index]]));
  return mapCharts(figure, (chart) => ({
    ...chart,
    series: chart.series.map((series) => ({ ...series, color: byName.get(series.name) ?? series.color })),
  }));
}

/** The `xlim` of `options` in the unit of `axis`. */
function getHorizontalLimits(axis: Axis, { xlim, frequency_unit }: PlotOptions): AxisLimits | undefined {
  const factor = frequency_unit === "Hz" && axis.unit === "rad/s" ? 2 * Math.PI : 1;
  return xlim && [factor * xlim[0], factor * xlim[1]];
}

/** The times and the frequencies that `figures` span, or those of `options.xlim` where it is finite. */
export function getXWindow(figures: readonly Figure[], options: PlotOptions = {}): PlotWindow {
  const getRange = (unit: string): Range | undefined => {
    const charts = figures.flatMap((figure) => figure.charts.flat()).filter(({ x }) => x.unit === unit);
    if (charts.length === 0) return undefined;
    const ends = charts.flatMap(({ series }) => series.flatMap(({ x }) => [x[0] ?? [], x.at(-1) ?? []].flat()));
    const extent = { ...charts[0].x, min: Math.min(...ends), max: Math.max(...ends) };
    const { min = NaN, max = NaN } = withAxisLimits(extent, getHorizontalLimits(extent, options));
    return min < max ? [min, max] : undefined;
  };
  return { time: getRange("s"), frequency: getRange("rad/s") };
}

/** The figures that `draw` gives for the `zoomed` window, or else for the one that `xlim` selects. */
export function drawVisiblePart(
  draw: (window?: PlotWindow) => Figure[],
  options: PlotOptions,
  zoomed: PlotWindow | undefined,
): Figure[] {
  return draw(zoomed ?? (options.xlim && getXWindow(draw(), options)));
}

function withAxisLimits(axis: Axis, limits: AxisLimits | undefined): Axis {
  const [min, max] = (limits ?? []).map((limit) =>
    Number.isFinite(limit) && !isOffAxis(axis, limit) ? limit : undefined,
  );
  return limits ? { ...axis, min: min ?? axis.min, max: max ?? axis.max } : axis;
}

export function withOptions(figure: Figure, options: PlotOptions): Figure {
  const { title, xlabel, ylabel, xscale, yscale, style, ylim, legend, color } = options;
  // A label given by the user names its own unit. Frequencies keep theirs, which the panel may convert.
  const overrideAxis = (baseAxis: Axis, label?: string, scale?: Axis["scale"]): Axis => ({
    ...baseAxis,
    label: label ?? baseAxis.label,
    unit: label === undefined || baseAxis.unit === "rad/s" ? baseAxis.unit : undefined,
    scale: scale ?? baseAxis.scale,
  });
  const quantities = [...new Set(figure.charts.flat().map(({ y }) => y.label))];
  const colored = color ? withColors(figure, color) : figure;
  const changed = mapCharts(legend ? withLegend(colored, legend) : colored, (chart) => ({
    ...chart,
    x: withAxisLimits(overrideAxis(chart.x, xlabel, xscale), getHorizontalLimits(chart.x, options)),
    y: withAxisLimits(overrideAxis(chart.y, ylabel, yscale), ylim?.[quantities.indexOf(chart.y.label)]),
    grid: options.grid === false ? undefined : chart.grid,
    series: chart.series.map((series) =>
      style && ["line", "stairs"].includes(series.style) ? { ...series, style } : series,
    ),
  }));
  const isCut = changed.charts
    .flat()
    .some(({ x, y, series }) =>
      series.some((one) => one.x.some((value) => isOffAxis(x, value)) || one.y.some((value) => isOffAxis(y, value))),
    );
  const note = [figure.note, isCut && "A logarithmic axis leaves out values of 0 or less."].filter(Boolean).join(" ");
  return { ...changed, title: title ?? figure.title, frequencyUnit: options.frequency_unit, note: note || undefined };
}
