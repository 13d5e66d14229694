// Narrows the default frequency range of a figure to the decades in which its curves show something.
import type { Figure, Guide, Series } from "../../../protocol/figure";
import { formatNumber } from "../../core/base/format";
import { withNote } from "./layout";

/** A decade is cut if all gains in it lie this far below 0 dB, and below the peak. */
const NEGLIGIBLE_DB = 120;
/** The same for a loop's margins, where the region of the crossover needs the space. */
const NEGLIGIBLE_LOOP_DB = 70;
/** A curve that varies by less than this, in dB or degrees, is flat. */
const FLAT_TOLERANCE = 1;
const MIN_DECADES = 2;

const getValuesBetween = ({ x, y }: Series, from: number, to: number): number[] =>
  y.filter(
    (value, index): value is number => value !== null && (x[index] as number) >= from && (x[index] as number) <= to,
  );

const getMax = (values: readonly number[]): number => values.reduce((max, value) => Math.max(max, value), -Infinity);

/**
 * A reduced model has far zeros, and pole-zero pairs that nearly cancel, to which its computed band extends.
 *
 * @param figure Has logarithmic frequency axes, and no frequencies that the user chose.
 */
export function narrowFrequencyRange(figure: Figure, hasMargins = false): Figure {
  const charts = figure.charts.flat();
  const all = charts.flatMap(({ series }) => series);
  const gains = charts.flatMap(({ y, series }) => (y.unit === "dB" ? series : []));
  const [first, last] = [
    Math.min(...all.map(({ x }) => x[0] ?? Infinity)),
    Math.max(...all.map(({ x }) => x.at(-1) ?? 0)),
  ];
  const floors = gains.map(
    (series) =>
      Math.min(0, getMax(getValuesBetween(series, first, last))) - (hasMargins ? NEGLIGIBLE_LOOP_DB : NEGLIGIBLE_DB),
  );
  const isNegligibleFrom = (from: number): boolean =>
    gains.every((series, index) => !(getMax(getValuesBetween(series, from, last)) > floors[index]));
  const isFlatUpTo = (to: number): boolean =>
    all.every((series) => {
      const values = getValuesBetween(series, first, to);
      return !series.band && values.every((value) => Math.abs(value - values[0]) < FLAT_TOLERANCE);
    });
  let [min, max] = [first, last];
  const isWide = (): boolean => max / min >= 0.99 * 10 ** (MIN_DECADES + 1);
  while (isWide() && isNegligibleFrom(max / 10)) max /= 10;
  // Half a flat decade stays, before the first corner.
  while (isWide() && isFlatUpTo(30 * min)) min *= 10;
  if (min === first && max === last) return figure;

  const isOutside = (guide: Guide): guide is Guide & { type: "span" } =>
    guide.type === "span" && (guide.x < min || guide.x > max);
  const narrowed = {
    ...figure,
    charts: figure.charts.map((row) =>
      row.map((chart) => ({
        ...chart,
        x: { ...chart.x, min, max },
        guides: chart.guides?.filter((guide) => !isOutside(guide)),
      })),
    ),
  };
  const omitted = charts.flatMap(({ guides = [] }) => guides.filter(isOutside));
  return omitted.reduce<Figure>(
    (noted, { label, x }) => withNote(noted, `${label} lies outside this range, at ${formatNumber(x, 3)} rad/s.`),
    narrowed,
  );
}
