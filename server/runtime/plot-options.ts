// The named arguments of a `plot`, and their checks.
import type { Color, ColorName, FrequencyUnit, Series } from "../../protocol/figure";
import { SsmError } from "../core/base/errors";
import { formatList } from "../core/base/format";
import { findClosestName, formatSuggestion } from "./suggest";
import type { ValueTypes } from "./value-type";
import { asNumeric, getMainValue, List, type Value } from "./values";

/** An infinite limit leaves that end of the axis automatic. */
export type AxisLimits = readonly [min: number, max: number];

export interface PlotOptions {
  readonly title?: string;
  readonly xlabel?: string;
  readonly ylabel?: string;
  readonly xscale?: "linear" | "log";
  readonly yscale?: "linear" | "log";
  readonly style?: Series["style"];
  /** On a frequency axis, in `frequency_unit`, or else in rad/s. */
  readonly xlim?: AxisLimits;
  /** One for each vertical quantity, from the top: magnitude, then phase. */
  readonly ylim?: readonly AxisLimits[];
  /** The names of the curves, in order. */
  readonly legend?: readonly string[];
  /** The colours of the curves, in order. An undefined entry leaves its curve to the palette. */
  readonly color?: readonly (Color | undefined)[];
  readonly frequency_unit?: FrequencyUnit;
  /** False leaves out the curved grid of a plane. */
  readonly grid?: boolean;
  /** The present value of the param across which a family is drawn. */
  readonly over?: number;
  /** The values of that param, in place of some across its range. */
  readonly values?: readonly number[];
}

/** Returns the checked value, or calls `reject` with a description of the valid ones. */
type OptionReader<T> = (value: Value, reject: (expected: string) => never) => T;

const formatChoices = (choices: readonly string[]): string =>
  formatList(
    choices.map((choice) => `"${choice}"`),
    "or",
  );

const readString: OptionReader<string> = (value, reject) => (typeof value === "string" ? value : reject("a string"));

const createChoiceReader =
  <T extends string>(...choices: T[]): OptionReader<T> =>
  (value, reject) =>
    choices.find((choice) => choice === value) ?? reject(formatChoices(choices));

const getItems = (value: Value): Value[] => (value instanceof List ? value.items.map(getMainValue) : [value]);

/** The rows of a real matrix with `columnCount` columns. A vector of that length is one row. */
function getRows(value: Value, columnCount: number): number[][] | undefined {
  const matrix = asNumeric(value);
  if (matrix?.kind !== "matrix" || matrix.data.length === 0) return undefined;
  if (matrix.data.length === columnCount) return [[...matrix.data]];
  return matrix.cols === columnCount ? matrix.toRows() : undefined;
}

function getAxisLimits(value: Value): AxisLimits[] | undefined {
  const rows = getRows(value, 2);
  return rows?.every(([min, max]) => min < max) ? rows.map(([min, max]) => [min, max]) : undefined;
}

const COLOR_NAMES: readonly ColorName[] = [
  "blue",
  "red",
  "green",
  "orange",
  "purple",
  "cyan",
  "magenta",
  "yellow",
  "gray",
  "black",
];
/** MATLAB's one-letter names. */
const COLOR_LETTERS = new Map<string, ColorName>([
  ["b", "blue"],
  ["r", "red"],
  ["g", "green"],
  ["c", "cyan"],
  ["m", "magenta"],
  ["y", "yellow"],
  ["k", "black"],
]);

const toHexByte = (intensity: number): string =>
  Math.round(255 * intensity)
    .toString(16)
    .padStart(2, "0");

const readColors: OptionReader<(Color | undefined)[]> = (value, reject) =>
  getItems(value).flatMap((item): (Color | undefined)[] => {
    if (item === "auto") return [undefined];
    if (typeof item === "string" && /^#([\da-f]{3}){1,2}$/i.test(item)) return [item as Color];
    const name = typeof item === "string" && (COLOR_LETTERS.get(item) ?? COLOR_NAMES.find((known) => known === item));
    if (name) return [name];
    const rows = getRows(item, 3);
    if (rows?.flat().every((intensity) => intensity >= 0 && intensity <= 1))
      return rows.map((row): Color => `#${row.map(toHexByte).join("")}`);
    return reject(`"#rrggbb", [r, g, b] from 0 to 1, ${formatChoices([...COLOR_NAMES, "auto"])}, or a list of them`);
  });

const MAX_FAMILY_SIZE = 50;

const READERS: { readonly [Name in keyof PlotOptions]-?: OptionReader<PlotOptions[Name]> } = {
  title: readString,
  xlabel: readString,
  ylabel: readString,
  xscale: createChoiceReader("linear", "log"),
  yscale: createChoiceReader("linear", "log"),
  style: createChoiceReader("line", "dashed", "stairs", "points", "bars"),
  xlim(value, reject) {
    const rows = getAxisLimits(value);
    return rows?.length === 1 ? rows[0] : reject("two increasing numbers, as in xlim=[0, 10]");
  },
  ylim: (value, reject) => getAxisLimits(value) ?? reject("two increasing numbers in each row, as in ylim=[0, 10]"),
  legend(value, reject) {
    const names = getItems(value);
    return names.every((name) => typeof name === "string")
      ? names
      : reject('a list of strings, as in legend={"open", "closed"}');
  },
  color: readColors,
  frequency_unit: createChoiceReader("rad/s", "Hz"),
  grid: (value, reject) => (typeof value === "boolean" ? value : reject("true or false")),
  over: (value, reject) => (typeof value === "number" ? value : reject("the name of a param that is a number")),
  values(value, reject) {
    const matrix = asNumeric(value);
    const entries = matrix?.kind === "matrix" ? [...new Set(matrix.data)] : [];
    return entries.length > 0 && entries.length <= MAX_FAMILY_SIZE && entries.every(Number.isFinite)
      ? entries
      : reject(`a vector of 1 to ${MAX_FAMILY_SIZE} finite numbers`);
  },
};

function readOption(name: string, value: Value, valueTypes: ValueTypes): PlotOptions[keyof PlotOptions] {
  if (!Object.hasOwn(READERS, name)) {
    const names = Object.keys(READERS);
    const ending = formatSuggestion(findClosestName(name, names)) || `; it has ${formatList(names)}`;
    throw new SsmError("argument", `plot has no option ${name}${ending}`);
  }
  return READERS[name as keyof PlotOptions](value, (expected) => {
    throw new SsmError("argument", `plot needs ${name} to be ${expected}, but it is ${valueTypes.summary(value)}`);
  });
}

/** @throws SsmError if a named argument is no option, or has an invalid value. */
export function readPlotOptions(
  args: readonly { readonly name?: string; readonly value: Value }[],
  valueTypes: ValueTypes,
): PlotOptions {
  return Object.fromEntries(
    args.flatMap(({ name, value }) => (name ? [[name, readOption(name, getMainValue(value), valueTypes)]] : [])),
  );
}
