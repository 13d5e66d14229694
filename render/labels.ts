// Text labels for numbers, quantities and requirement results.
import type { RequirementRow } from "../protocol/panel";

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

export const formatDecimal = (value: number): string => String(value).replaceAll("-", "−");

/** With all the digits that it has, unless `digits` says how many. */
export function formatExponential(value: number, digits?: number): string {
  if (value === 0) return "0";
  return value
    .toExponential(digits && digits - 1)
    .replace("e+", "e")
    .replaceAll("-", "−");
}

export function formatAxisNumber(value: number, digits = 4): string {
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6 ? formatDecimal(rounded) : formatExponential(rounded);
}

export const toSuperscript = (digits: string): string => digits.replace(/\d/g, (digit) => SUPERSCRIPTS[Number(digit)]);

/** "10⁻³". */
export function formatPowerOfTen(exponent: number): string {
  return `10${exponent < 0 ? "⁻" : ""}${toSuperscript(String(Math.abs(exponent)))}`;
}

/** "3 dB", "45°". */
export function formatQuantity(value: number, unit = "", digits = 4): string {
  return `${formatAxisNumber(value, digits)}${unit === "" || unit === "°" ? "" : " "}${unit}`;
}

export const VERDICT_LABELS = { met: "Met", failed: "Not met", unknown: "Not checked" } as const;

/** "2 of 3 met", "1 of 1 met, 2 not checked". */
export function formatRequirementCounts(rows: readonly RequirementRow[]): string {
  const [met, unknown] = ["met", "unknown"].map(
    (requested) => rows.filter(({ verdict }) => verdict === requested).length,
  );
  const checked = rows.length - unknown;
  return [checked > 0 && `${met} of ${checked} met`, unknown > 0 && `${unknown} not checked`]
    .filter(Boolean)
    .join(", ");
}
