// Numbers as messages and hovers show them.
import type { Complex } from "./complex";
import { lazy } from "./memo";

export function formatNumber(value: number, digits = 4): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "NaN" : value > 0 ? "Inf" : "-Inf";
  const magnitude = Math.abs(value);
  if (Number.isInteger(value) && magnitude < 1e7) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return magnitude >= 1e-4 && magnitude < 1e6 ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

export function formatComplex({ re, im }: Complex, digits = 4): string {
  if (im === 0) return formatNumber(re, digits);
  if (re === 0) return `${formatNumber(im, digits)}i`;
  return `${formatNumber(re, digits)} ${im < 0 ? "-" : "+"} ${formatNumber(Math.abs(im), digits)}i`;
}

/** A pole or zero of a real system, with its conjugate: "-1 ± 2i". */
export function formatMode({ re, im }: Complex, digits = 4): string {
  if (im === 0) return formatNumber(re, digits);
  const frequency = `${formatNumber(Math.abs(im), digits)}i`;
  return re === 0 ? `±${frequency}` : `${formatNumber(re, digits)} ± ${frequency}`;
}

export const formatSize = ({ rows, cols }: { rows: number; cols: number }): string => `${rows}×${cols}`;

/** "1 state", "3 states". */
export const formatCount = (n: number, singular: string, plural = `${singular}s`): string =>
  `${n} ${n === 1 ? singular : plural}`;

/** British English has no comma before the conjunction. Loading its locale data is slow, so that waits for first use. */
const LIST_FORMATS = {
  and: lazy(() => new Intl.ListFormat("en-GB", { type: "conjunction" })),
  or: lazy(() => new Intl.ListFormat("en-GB", { type: "disjunction" })),
};

/** "a", "a and b", "a, b and c". */
export function formatList(items: readonly string[], conjunction: "and" | "or" = "and"): string {
  return LIST_FORMATS[conjunction]().format(items);
}

/** Rounded up to three digits, so that what is shown is still a bound. */
export function formatBound(bound: number): string {
  const nearest = Number(bound.toPrecision(3));
  return formatNumber(nearest < bound ? nearest + 10 ** (Math.floor(Math.log10(bound)) - 2) : nearest, 3);
}
